"""The engine for a technician's own moves."""

import math
from dataclasses import replace

from drivers.operator import Operator, Question, Task
from sequences.commands import Action, Note, Steps
from sequences.engine.engine import Controls, Ending, Engine, Journal
from sequences.engine.instruments import Instruments
from sequences.safety.interlocks import Refusal, refusals
from sequences.waits.basic import Pause, Until


class ServiceEngine(Engine):
    """Keeps every rule that refused a move, and lets one move past them if a reason is on record."""

    def __init__(self, instruments: Instruments, journal: Journal, controls: Controls | None = None) -> None:
        super().__init__(instruments, journal, controls)
        self.refused: list[Refusal] = []
        self.overridden: list[Refusal] = []
        self._override: tuple[Action, str, str] | None = None
        self._is_holding = False

    def override(self, action: Action, reason: str, by: str) -> None:
        """The guards are not overridden: they still end the run at the first hazard that they see."""
        self._override = action, reason, by

    def run(self, procedure: Steps) -> Ending:
        ending = super().run(procedure)
        if self._is_holding and ending.status == "interrupted" and ending.reason.endswith("keyboard"):
            return replace(ending, status="completed", reason="")
        return ending

    def hold(self, what: str, seconds: float | None, holder: Operator | None = None) -> Steps:
        """For `seconds`, or else until `holder` answers. Ctrl-C is as good a way to let go."""
        if seconds is not None:
            yield Note("holding", {"what": what, "for_s": seconds})
            self._is_holding = True
            yield Pause(seconds)
        elif holder and not holder.absence():
            yield Note("holding", {"what": what, "for_s": None})
            self._is_holding = True
            holder.post(Question(f"Holding {what}. Press Enter to let go.", Task.CONFIRM))
            yield Until(lambda: holder.poll() is not None or holder.absence(), math.inf)
        self._is_holding = False

    def _require_allowed(self, action: Action) -> None:
        refused = refusals(self.known, action)
        if refused and self._override and self._override[0] == action:
            if not self.overridden:
                self.overridden, (_, reason, by) = refused, self._override
                rules = [vars(refusal) for refusal in refused]
                self.execute(Note("override", {"action": str(action), "reason": reason, "by": by, "rules": rules}))
            return
        self.refused = refused
        super()._require_allowed(action)
