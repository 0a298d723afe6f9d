"""What the operator sees while a job runs. It goes to standard error, so results can be piped."""

from typing import Any

from rich.console import RenderableType
from rich.live import Live

from rig.reports.rounding import duration
from rig.terminal.operator import TerminalOperator
from rig.terminal.output import console, plain
from sequences.engine.engine import Engine
from sequences.states import State

_BAR = 16


class Progress:
    """A live line on a terminal; elsewhere, a plain line for each point."""

    def __init__(self, durations: dict[int, float], total: int, simulated: bool) -> None:
        self._left = dict(durations)
        self._planned = sum(durations.values())
        self._total = total
        self._mark = "[simulated] " if simulated else ""
        self._console = console(stderr=True)
        self._plan: dict[str, Any] = {}
        self._began = 0.0
        self._engine: Engine | None = None
        self._live: Live | None = None

    def begin(self, run: str, engine: Engine) -> None:
        self._engine = engine
        self._line(f"Run {run}: {len(self._left)} of {self._total} points to take, about {duration(self._planned)}")
        self._go_live()

    def event(self, kind: str, data: dict[str, Any]) -> None:
        assert self._engine
        if kind == "point_started":
            self._plan, self._began = data["plan"], self._engine.known.now
        elif kind == "point_accepted":
            del self._left[data["point"]]
            left = f", about {duration(sum(self._left.values()))} left" if self._left else ""
            self._line(f"{self._point()} done{left}")
        elif kind == "point_spoiled":
            self._line(f"{self._point()} spoiled: {data['reason']}")
        elif kind == "link_lost":
            self._line(f"Holding: instrument {data['instrument']}: {data['error']}")
        elif kind == "link_restored":
            self._line(f"Instrument {data['instrument']} answers again")
        elif kind == "question" and isinstance(self._engine.instruments.operator, TerminalOperator):
            self.end()  # or it would wipe out what is being typed
        elif kind in ("answer", "question_withdrawn"):
            self._go_live()

    def end(self) -> None:
        if self._live:
            self._live.stop()
            self._live = None

    def _go_live(self) -> None:
        if self._console.is_terminal and not self._live:
            self._live = Live(console=self._console, get_renderable=self._status, transient=True, refresh_per_second=8)
            self._live.start()

    def _line(self, text: str) -> None:
        self._console.print(plain(self._mark + text), soft_wrap=True)

    def _point(self) -> str:
        return f"Point {self._plan['number']}/{self._total} ({self._plan['target']:g} Pa)"

    def _status(self) -> RenderableType:
        if not (self._engine and self._plan):
            return plain(f"{self._mark}Connecting")
        left = dict(self._left)
        spent = min(self._engine.known.now - self._began, 0.95 * left.get(self._plan["number"], 0.0))
        remaining = sum(left.values()) - spent
        filled = round(_BAR * (1 - remaining / self._planned))
        return plain(
            f"{self._mark}{self._point()} {'#' * filled}{'.' * (_BAR - filled)} {duration(remaining)} left\n"
            f"  {self._engine.state.value:<10} {self._pressure(self._engine)}"
        )

    def _pressure(self, engine: Engine) -> str:
        known = engine.known
        if question := engine.desk.question:
            return f"operator: {question.text}"
        if engine.state in (State.FILL, State.CLOSE):
            reference = self._plan["reference"]
            return known.describe(reference) if known.history.get(reference) else ""
        vessel = known.section(max(known.topology.chambers, key=lambda name: known.rig.volumes[name].volume))
        able = [witness for witness in vessel.witnesses if (known.value(witness.name) or 0.0) > 3 * witness.band]
        return known.describe(min(able, key=lambda witness: witness.factor).name) if able else ""
