"""The events that begin, end and revise a run, and how any event is read back. The engine's are in `sequences`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Generic, Literal, TypeVar

from pydantic import TypeAdapter

from config.documents import optional
from sequences.errors import Cause
from sequences.events import Event, Names

E = TypeVar("E", bound=Event, covariant=True)
RunStatus = Literal["running", "completed", "failed", "interrupted"]


@dataclass(frozen=True)
class Entry(Generic[E]):
    """An event in its place in a run."""

    seq: int  # from 1; this, not any clock, gives the order
    time: float  # s on the rig's clock, counted from the start of the run
    utc: str
    event: E

    @property
    def kind(self) -> str:
        return self.event.KIND


@dataclass(frozen=True)
class Simulate:
    """Which simulated rig is used, with which faults, and at how many times real time."""

    seed: int
    faults: Names = ()
    speed: float | None = None


@dataclass(frozen=True)
class RunStarted(Event):
    KIND = "run_started"
    kind: str
    title: str
    simulated: bool
    software: str = ""
    setup: Mapping[str, Any] = field(default_factory=dict)  # for Setup.restore
    rig_file: str = ""
    points: tuple[Mapping[str, Any], ...] = ()  # each as in PointStarted
    durations_s: tuple[float, ...] = ()
    warnings: Names = ()
    simulation: Simulate | None = None  # in the run's own process
    served: Simulate | None = None  # by another
    gauges: Names | None = optional()  # that a bake-out watches
    model: int = 1  # the version of the measurement model that evaluates a job

    @property
    def rig_name(self) -> str:
        return str(self.setup.get("rig", {}).get("name", ""))


@dataclass(frozen=True)
class RunResumed(Event):
    KIND = "run_resumed"
    software: str
    addresses: Mapping[str, str]
    faults: Names = ()


@dataclass(frozen=True)
class RunEnded(Event):
    KIND = "run_ended"
    status: RunStatus
    reason: str = ""
    unsafe: Names = ()
    cause: Cause | None = None
    part: str = ""
    had_the_rig: bool = True  # if not, nothing was moved


@dataclass(frozen=True)
class Cleared(Event):
    """Somebody has checked the rig after this run."""

    KIND = "cleared"
    by: str
    reason: str


@dataclass(frozen=True)
class PointRejected(Event):
    KIND = "point_rejected"
    point: int
    by: str
    reason: str


@dataclass(frozen=True)
class Change:
    key: str
    before: Any
    after: Any


@dataclass(frozen=True)
class Reevaluated(Event):
    KIND = "reevaluated"
    by: str
    reason: str
    changes: tuple[Change, ...]
    software: str
    setup: Mapping[str, Any]
    model: int = 1


@dataclass(frozen=True)
class EarlierCheck:
    run: str
    utc: str
    passed: bool
    value: float | str | None


@dataclass(frozen=True)
class CheckMade:
    name: str
    passed: bool
    detail: str
    part: str
    value: float | str | None
    limit: float | str | None
    unit: str
    advice: str
    warning: str
    previous: tuple[EarlierCheck, ...]
    figures: Mapping[str, Any]


@dataclass(frozen=True)
class CheckNotMade:
    name: str
    reason: str


@dataclass(frozen=True)
class Bookmark:
    """The event up to which the valves' strokes have been counted."""

    row: int
    hash: str


@dataclass(frozen=True)
class Diagnosed(Event):
    KIND = "verdict"
    passed: bool = False
    checks: tuple[CheckMade, ...] = ()
    unchecked: tuple[CheckNotMade, ...] = ()
    strokes: Mapping[str, int] = field(default_factory=dict)
    bookmark: Bookmark | None = None


_CLASSES = {each.KIND: each for each in Event.__subclasses__()}


def from_record(kind: str, data: Mapping[str, Any]) -> Event | None:
    """Gives the event that was stored so, or None for a kind that only a newer version knows. Raises ValueError."""
    return _reader(kind).validate_python(data) if kind in _CLASSES else None


@cache
def _reader(kind: str) -> TypeAdapter[Event]:
    return TypeAdapter(_CLASSES[kind])
