"""All that the console shows. Other threads write here and never wait; the display reads when it likes."""

from collections import deque
from dataclasses import dataclass, field
from datetime import UTC, datetime
from enum import StrEnum
from typing import Any, NamedTuple

from config.rig import Rig
from rig.console.trace import Trace
from rig.runs.status_file import RigStatus

_LOG_LINES = 300
_MOVES = 100  # kept apart, or they would push the alarms out of the log


class Mode(StrEnum):
    CONNECTING = "CONNECTING"
    STANDING_BY = "STANDING BY"
    RUNNING = "RUNNING"
    STOPPING = "MAKING SAFE"
    WATCHING = "WATCHING"
    APART = "NOT CONNECTED"


class Entry(NamedTuple):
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
    plan: dict[str, Any] = field(default_factory=dict)  # of the point in hand
    attempt: int = 1
    began: float = 0.0
    is_held: bool = False
    status: str = "running"

    def seconds_left(self, now: float) -> float:
        left = dict(self.left)
        spent = min(max(now - self.began, 0.0), 0.95 * left.get(self.plan.get("number", 0), 0.0))
        return sum(left.values()) - spent

    def point(self) -> str:
        return f"point {self.plan['number']}/{self.total} ({self.plan['target']:g} Pa)" if self.plan else ""


class Board:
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
        self.report: dict[str, Any] | None = None
        self.log: deque[Entry] = deque(maxlen=_LOG_LINES)
        self.moves: deque[Entry] = deque(maxlen=_MOVES)
        self.unacknowledged: deque[str] = deque(maxlen=_LOG_LINES)
        self.unsafe: tuple[str, ...] = ()  # what the last way to the safe state could not confirm

    def turn_to(self, rig: Rig, simulated: bool) -> None:
        """A watched or a resumed run brings its own rig file."""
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
        self.log.append(Entry((at or datetime.now(UTC)).astimezone(), text, is_alarm))
        if is_alarm and at is None:
            self.unacknowledged.append(text)

    def begin_run(self, run: str, left: dict[int, float], total: int, planned: float, kind: str = "") -> None:
        self.progress = RunProgress(run, kind, total, dict(left), planned)
        self.results_due, self.unsafe = (run, len(left)) if total else None, ()
        self.unacknowledged.clear()  # they would seem to be about this run
        if self.report and self.report["run"] != run:
            self.report = None

    def event(self, kind: str, data: dict[str, Any], time: float, past: datetime | None = None) -> None:
        """`past` is for one that happened before we began to watch: it is logged, but rings no alarm."""
        progress = self.progress
        if progress and progress.status == "running":
            self._follow(progress, kind, data, time)
        point = progress.point().replace("point", "Point") if progress else ""
        match kind:
            case "point_started":
                self.note(f"{point} begins" + f", attempt {data['attempt']}" * (data["attempt"] > 1), at=past)
            case "point_accepted":
                self.note(f"{point} is done", at=past)
            case "point_spoiled":
                self.note(f"{point} is spoiled: {data['reason']}", is_alarm=True, at=past)
            case "action":
                self.moves.append(Entry((past or datetime.now(UTC)).astimezone(), data["action"], False))
            case "link_lost":
                self.note(f"Instrument {data['instrument']} was lost: {data['error']}", is_alarm=True, at=past)
            case "link_restored":
                self.note(f"Instrument {data['instrument']} answers again", at=past)
            case "question":
                self.note(f"Asked: {data['text']}", at=past)
            case "answer":
                self.note(f"Answered: {data['text']}", at=past)
            case "question_withdrawn":
                self.note(f"Withdrawn, do NOT act on it now: {data['text']}", is_alarm=True, at=past)
            case "upset":
                self.note(data["reason"], is_alarm=True, at=past)
            case "refused":
                self.note(f"Refused to {data['action']}: {data['reason']}", at=past)
            case "paused":
                self.note("Paused, with the valves shut and no gas measured", at=past)

    def ended(self, what: str, status: str, reason: str, unsafe: tuple[str, ...], *, is_expected: bool) -> None:
        if self.progress and self.progress.status == "running":
            self.progress.status = status
        ending = {"completed": "is complete", "interrupted": "was interrupted"}.get(status, status)
        self.settle(f"{what} {ending}{': ' * bool(reason)}{reason.rstrip('.')}.", unsafe, is_expected=is_expected)

    def settle(self, why: str, unsafe: tuple[str, ...], *, is_expected: bool) -> None:
        """After a way to the safe state."""
        self.unsafe = unsafe
        self.go_blind()
        state = "The safe state was NOT confirmed." if unsafe else "The rig was made safe."
        self.note(f"{state} {why}".strip(), is_alarm=not is_expected)
        for trouble in unsafe:
            self.log.append(self.log[-1]._replace(text=f"CHECK THE RIG: {trouble}", is_alarm=True))

    def standing_alarms(self) -> list[str]:
        """These go when their cause goes, and cannot be acknowledged."""
        now = self.now
        return [
            *(f"CHECK THE RIG: {trouble}" for trouble in self.unsafe),
            *(f"Valve {name} is not where it was told to be" for name, at in now.valves.items() if at == "astray"),
            *(f"Pump {name}: {said}" for name, state in now.pumps.items() if (said := state.fault or state.warning)),
            *(f"Instrument {name} does not answer: {error}" for name, error in now.lost.items()),
            *([f"Not fit to measure: {now.obstacle}"] if now.obstacle else []),
            *([self.trouble] if self.trouble else []),
        ]

    def _follow(self, progress: RunProgress, kind: str, data: dict[str, Any], time: float) -> None:
        if kind == "point_started":
            progress.plan, progress.attempt, progress.began = data["plan"], data["attempt"], time
        elif kind == "stage":
            progress.doing = data["stage"]
        elif kind == "point_accepted":
            progress.left.pop(data["point"], None)
            self.results_due = progress.run, len(progress.left)
        if kind in ("paused", "state"):
            progress.is_held = kind == "paused"
