"""All that the console shows. Other threads write here and never wait; the display reads when it likes."""

from collections import deque
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import StrEnum
from typing import NamedTuple

from config.rig import Rig
from rig.console.trace import Trace
from rig.evaluation.results import RunResult
from rig.records.events import Entry
from rig.records.outcome import Outcome
from rig.runs.status_file import RigStatus
from sequences.events import (
    Answered,
    Asked,
    Disturbed,
    Entered,
    Event,
    LinkLost,
    LinkRestored,
    MoveRefused,
    Paused,
    PointAccepted,
    PointSpoiled,
    PointStarted,
    Sending,
    Stage,
    WarmingUp,
    Withdrawn,
)

_LOG_LINES = 300
_MOVES = 100  # kept apart, or they would push the alarms out of the log


class Mode(StrEnum):
    CONNECTING = "CONNECTING"
    STANDING_BY = "STANDING BY"
    RUNNING = "RUNNING"
    STOPPING = "MAKING SAFE"
    WATCHING = "WATCHING"
    APART = "NOT CONNECTED"


class LogLine(NamedTuple):
    at: datetime
    text: str
    is_alarm: bool


@dataclass
class RunProgress:
    run: str
    doing: str  # said of a run that has no points
    total: int
    left: dict[int, float]  # the planned duration of each point still to be taken
    planned: float
    number: int = 0  # of the point in hand
    target: float = 0.0
    attempt: int = 1
    began: float = 0.0
    is_held: bool = False
    status: str = "running"

    def seconds_left(self, now: float) -> float:
        left = dict(self.left)
        spent = min(max(now - self.began, 0.0), 0.95 * left.get(self.number, 0.0))
        return sum(left.values()) - spent

    def point(self) -> str:
        return f"point {self.number}/{self.total} ({self.target:g} Pa)" if self.number else ""


class Board:
    """All that the console shows."""

    def __init__(self, rig: Rig, simulated: bool) -> None:
        self.rig, self.simulated = rig, simulated
        self.mode = Mode.CONNECTING
        self.now = RigStatus()
        self.trace = Trace(rig)
        self.speed: float | None = None  # of a simulation
        self.others_answer = True  # the questions: a simulated operator, or one at another terminal
        self.is_stop_asked = False  # of another process
        self.trouble = ""  # that keeps us from seeing its rig
        self.progress: RunProgress | None = None
        self.results_due: tuple[str, int] | None = None  # the run, and how many points it has left
        self.report: RunResult | None = None
        self.log: deque[LogLine] = deque(maxlen=_LOG_LINES)
        self.moves: deque[LogLine] = deque(maxlen=_MOVES)
        self.unacknowledged: deque[str] = deque(maxlen=_LOG_LINES)
        self.unsafe: tuple[str, ...] = ()  # what the last way to the safe state could not confirm
        self.uncleared: tuple[str, ...] = ()  # the same of earlier runs, until somebody has cleared it

    def turn_to(self, rig: Rig, simulated: bool) -> None:
        """Turns the board to `rig`: a watched or a resumed run brings its own rig file."""
        if simulated != self.simulated or rig.gauges != self.rig.gauges or rig.volumes != self.rig.volumes:
            self.trace, self.progress, self.results_due, self.report = Trace(rig), None, None, None
        self.now, self.simulated = RigStatus(), simulated
        if rig != self.rig:
            self.rig = rig

    def show(self, now: RigStatus) -> None:
        if (progress := self.progress) and progress.is_held:
            progress.began += max(now.time - self.now.time, 0.0) if self.now.state else 0.0
            progress.is_held = now.pause_asked or not self.now.pause_asked  # a watcher's snapshot may lag its events
        self.now = now
        self.trace.add(now)

    def go_blind(self) -> None:
        self.show(RigStatus())

    def note(self, text: str, *, is_alarm: bool = False, at: datetime | None = None) -> None:
        self.log.append(LogLine((at or datetime.now(UTC)).astimezone(), text, is_alarm))
        if is_alarm and at is None:
            self.unacknowledged.append(text)

    def begin_run(self, run: str, left: dict[int, float], total: int, planned: float, kind: str = "") -> None:
        self.progress = RunProgress(run, kind, total, dict(left), planned)
        self.results_due, self.unsafe = (run, len(left)) if total else None, ()
        self.unacknowledged.clear()  # they would seem to be about this run
        if self.report and self.report.run != run:
            self.report = None

    def event(self, entry: Entry[Event], past: datetime | None = None) -> None:
        """Shows an event. One from the `past`, before we began to watch, is logged but rings no alarm."""
        progress = self.progress
        if progress and progress.status == "running":
            self._follow(progress, entry)
        point = progress.point().replace("point", "Point") if progress else ""
        match entry.event:
            case PointStarted(attempt=attempt):
                self.note(f"{point} begins" + (f", attempt {attempt}" if attempt > 1 else ""), at=past)
            case PointAccepted():
                self.note(f"{point} is done", at=past)
            case PointSpoiled(reason=reason):
                self.note(f"{point} is spoiled: {reason}", is_alarm=True, at=past)
            case Sending(action):
                self.moves.append(LogLine((past or datetime.now(UTC)).astimezone(), action, False))
            case LinkLost(instrument, error):
                self.note(f"Instrument {instrument} was lost: {error}", is_alarm=True, at=past)
            case LinkRestored(instrument):
                self.note(f"Instrument {instrument} answers again", at=past)
            case WarmingUp() as waiting:
                self.note(waiting.describe(), at=past)
            case Asked(text):
                self.note(f"Asked: {text}", at=past)
            case Answered(text):
                self.note(f"Answered: {text}", at=past)
            case Withdrawn(text):
                self.note(f"Withdrawn, do NOT act on it now: {text}", is_alarm=True, at=past)
            case Disturbed(reason):
                self.note(reason, is_alarm=True, at=past)
            case MoveRefused(action, reason=reason):
                self.note(f"Refused to {action}: {reason}", at=past)
            case Paused():
                self.note("Paused, with the valves shut and no gas measured", at=past)

    def ended(self, outcome: Outcome, *, is_expected: bool) -> None:
        if self.progress and self.progress.status == "running":
            self.progress.status = outcome.status
        how = {"completed": "is complete", "interrupted": "was interrupted"}.get(outcome.status, outcome.status)
        why = f"Run {outcome.run} {how}" + (f": {outcome.reason.rstrip('.')}." if outcome.reason else ".")
        self.settle(why, outcome.unsafe, is_expected=is_expected, had_the_rig=outcome.had_the_rig)

    def settle(self, why: str, unsafe: tuple[str, ...], *, is_expected: bool, had_the_rig: bool = True) -> None:
        """Shows how a way to the safe state has ended."""
        self.go_blind()
        if not had_the_rig:
            self.note(f"Nothing was moved. {why}", is_alarm=not is_expected)
            return
        self.unsafe = unsafe
        state = "The safe state was NOT confirmed." if unsafe else "The rig was made safe."
        self.note(f"{state} {why}".strip(), is_alarm=not is_expected)
        for trouble in unsafe:
            self.log.append(self.log[-1]._replace(text=f"CHECK THE RIG: {trouble}", is_alarm=True))

    def to_check(self) -> list[str]:
        return list(dict.fromkeys((*self.unsafe, *self.uncleared)))

    def standing_alarms(self) -> list[str]:
        """Lists the alarms that go when their cause goes, and cannot be acknowledged."""
        now = self.now
        return [
            *(f"CHECK THE RIG: {trouble}" for trouble in self.to_check()),
            *(f"Valve {name} is not where it was told to be" for name, at in now.valves.items() if at == "mismatched"),
            *(f"Pump {name}: {said}" for name, state in now.pumps.items() if (said := state.fault or state.warning)),
            *(f"Instrument {name} does not answer: {error}" for name, error in now.lost.items()),
            *([f"Not fit to measure: {now.obstacle}"] if now.obstacle else []),
            *([self.trouble] if self.trouble else []),
        ]

    def _follow(self, progress: RunProgress, entry: Entry[Event]) -> None:
        match entry.event:
            case PointStarted(number, attempt, plan):
                progress.number, progress.target = number, plan["target"]
                progress.attempt, progress.began = attempt, entry.time
            case Stage(stage):
                progress.doing = stage
            case PointAccepted(number):
                progress.left.pop(number, None)
                self.results_due = progress.run, len(progress.left)
            case Paused() | Entered():
                progress.is_held = isinstance(entry.event, Paused)
