"""Between runs: the rig is read and guarded, and parts are moved by hand. Only a spell with such moves is recorded."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from config.loader import Setup
from rig.operations.service import BY_HAND
from rig.runs.work import Work, mounted
from rig.station.backend import Checkpoint
from rig.station.station import Station
from sequences.commands import Action, Move, Steps, SwitchEmission, SwitchPump
from sequences.engine.engine import Ending, Engine, Journal
from sequences.engine.policy import Policy
from sequences.errors import Cause, Refusal, Spoiled, Trouble
from sequences.events import Disturbed, Stage
from sequences.model.state import RigState
from sequences.safety.interlocks import refusals
from sequences.steps.valving import Valving
from sequences.waits.basic import Pause

HANDING_OVER = Trouble(Cause.STOP_REQUEST, "", "a run begins")
_BREATH = 0.02  # s of real time in each round, or a fast simulation would race through its idle hours


class Choice(NamedTuple):
    """A part, the move that it could make now, and what forbids that."""

    part: str
    action: Action
    refusals: list[Refusal]


@dataclass
class MoveRequest:
    action: Action
    refusals: list[Refusal] = field(default_factory=list)
    outcome: str = ""  # empty while it waits


class Standby(Work):
    """The work between runs: reading and guarding the rig, and the moves that are asked for.

    `checkpoint` is the simulated rig as it was left, and afterwards as this leaves it.
    """

    def __init__(self, setup: Setup, has_job: bool, checkpoint: Checkpoint | None, ready: Callable[[], None]) -> None:
        title, doing = f"{setup.rig.name}: by hand, at the console", "take control of the valves and pumps"
        under_test = setup.job.gauges if has_job else mounted(setup)
        super().__init__(setup, BY_HAND, title, doing, under_test, is_recorded_at_once=False, holder="rig console")
        self.checkpoint = checkpoint
        self.choices: list[Choice] = []
        self.stopped_by: Trouble | None = None
        self._ready = ready
        self._request: MoveRequest | None = None
        self._asked = threading.Event()

    def ask(self, action: Action) -> MoveRequest | None:
        """Leaves a request, from any thread. Gives None while the last move goes on."""
        if self._asked.is_set():
            return None
        self._request = MoveRequest(action)
        self._asked.set()
        return self._request

    def prepare(self, station: Station) -> Policy:
        self._station = station
        if self.checkpoint:
            station.backend.restore(self.checkpoint)
        return Policy(on_refusal=Spoiled)

    def steps(self, engine: Engine) -> Steps:
        self._ready()
        while True:
            try:
                self._list_choices(engine.known)
                if self._asked.wait(_BREATH) and self._request:
                    yield from self._carry_out(engine.known, self._request)
                yield Pause(0.5)
            except Spoiled as disturbance:
                yield Disturbed(str(disturbance))

    def conclude(self, ending: Ending, note: Journal) -> Ending:
        """Calls the standby completed if it was told to stop, since it has no end of its own."""
        self.checkpoint = self._station.backend.checkpoint()
        if ending.status != "interrupted":
            return ending
        self.stopped_by = ending.troubles[0]
        # A run takes the hand valves over as they stand.
        taken = (
            self._station.instruments.manual_parts.towards_safety().values() if self.stopped_by == HANDING_OVER else ()
        )
        return replace(ending, status="completed", unsafe=tuple(each for each in ending.unsafe if each not in taken))

    def _carry_out(self, known: RigState, request: MoveRequest) -> Steps:
        action, outcome = request.action, "failed"
        try:
            yield Stage("moving parts by hand")
            yield action
            if isinstance(action, Move) and not action.open:
                # Gas may be let in next, so a valve before a turbo pump must first prove that it is shut.
                yield from Valving(known, self.setup.job.waits).close(action.valve)
            outcome = "done"
        except Spoiled as error:
            if error.cause is not Cause.INTERLOCK:
                raise
            request.refusals, outcome = refusals(known, action), "refused"
        finally:
            self._list_choices(known)
            self._asked.clear()
            request.outcome = outcome

    def _list_choices(self, known: RigState) -> None:
        rig = known.rig
        ions = [name for name, gauge in rig.gauges.items() if gauge.kind == "ion" and name in known.in_use]
        switched = [name for name in rig.pumps if rig.pump_control(name) != "none"]
        moves: list[tuple[str, Action]] = [
            *((name, Move(name, name not in known.open_valves)) for name in rig.valves),
            *((name, SwitchPump(name, not ((state := known.pump(name)) and state.running))) for name in switched),
            *((name, SwitchEmission(name, name not in known.emitting)) for name in ions),
        ]
        self.choices = [Choice(name, action, refusals(known, action)) for name, action in moves]
