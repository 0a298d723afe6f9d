"""What the operator sees while a job runs. It goes to standard error, so results can be piped."""

from rich.console import RenderableType
from rich.live import Live

from rig.records.events import Entry
from rig.reports.rounding import duration
from rig.runs.work import Watcher, Work
from rig.terminal.operator import TerminalOperator
from rig.terminal.output import console, plain
from sequences.engine.engine import Engine
from sequences.events import (
    Answered,
    Asked,
    Event,
    LinkLost,
    LinkRestored,
    PointAccepted,
    PointSpoiled,
    PointStarted,
    WarmingUp,
    Withdrawn,
)
from sequences.states import State
from sequences.steps.points import Point

_BAR = 16


class Progress(Watcher):
    """A job's progress: a live line on a terminal; elsewhere, a plain line for each point."""

    def __init__(self, simulated: bool) -> None:
        self._mark = "[simulated] " if simulated else ""
        self._console = console(stderr=True)
        self._point: Point | None = None
        self._began = 0.0
        self._live: Live | None = None

    def begin(self, run: str, work: Work, engine: Engine) -> None:
        self._engine, self._points, self._left = engine, work.plan.points if work.plan else (), work.points_left()
        self._planned = sum(self._left.values())
        self._line(
            f"Run {run}: {len(self._left)} of {len(self._points)} points to take, about {duration(self._planned)}"
        )
        self._go_live()

    def event(self, entry: Entry[Event]) -> None:
        match entry.event:
            case PointStarted(number):
                self._point, self._began = self._points[number - 1], entry.time
            case PointAccepted(number):
                del self._left[number]
                left = f", about {duration(sum(self._left.values()))} left" if self._left else ""
                self._line(f"{self._named(number)} done{left}")
            case PointSpoiled(number, reason=reason):
                self._line(f"{self._named(number)} spoiled: {reason}")
            case LinkLost(instrument, error):
                self._line(f"Holding: instrument {instrument}: {error}")
            case LinkRestored(instrument):
                self._line(f"Instrument {instrument} answers again")
            case WarmingUp() as waiting:
                self._line(waiting.describe())
            case Asked() if isinstance(self._engine.instruments.operator, TerminalOperator):
                self.end()  # or it would wipe out what is being typed
            case Answered() | Withdrawn():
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

    def _named(self, number: int) -> str:
        return f"Point {number}/{len(self._points)} ({self._points[number - 1].target:g} Pa)"

    def _status(self) -> RenderableType:
        if (point := self._point) is None:
            return plain(f"{self._mark}Connecting")
        left = dict(self._left)
        spent = min(self._engine.known.now - self._began, 0.95 * left.get(point.number, 0.0))
        remaining = sum(left.values()) - spent
        filled = round(_BAR * (1 - remaining / self._planned))
        return plain(
            f"{self._mark}{self._named(point.number)} {'#' * filled:.<{_BAR}} {duration(remaining)} left\n"
            f"  {self._engine.state.value:<10} {self._pressure(point)}"
        )

    def _pressure(self, point: Point) -> str:
        engine, known = self._engine, self._engine.known
        if question := engine.prompts.question:
            return f"operator: {question.text}"
        if engine.state in (State.FILL, State.CLOSE):
            return known.describe(point.reference) if known.history.get(point.reference) else ""
        # The engine's thread may be forming the sections anew.
        gauges_seeing = [
            w for section in list(known.sections) if point.volume in section.volumes for w in section.gauges_seeing
        ]
        able = [limits for limits in gauges_seeing if (known.value(limits.name) or 0.0) > 3 * limits.band]
        return known.describe(min(able, key=lambda limits: limits.factor).name) if able else ""
