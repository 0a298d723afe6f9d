"""What the engine and its procedures put into the record. Kinds and field names are part of the record's format."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from config.documents import as_json, optional
from drivers.operator import Task
from drivers.reading import Identity
from sequences.errors import Cause, Refusal
from sequences.states import State

Names = tuple[str, ...]


@dataclass(frozen=True)
class Event:
    """Something that goes into the record, under its `KIND` and with its fields as keys."""

    KIND: ClassVar[str]

    def to_record(self) -> dict[str, Any]:
        return dict(as_json(self))


@dataclass(frozen=True)
class Connected(Event):
    KIND = "connected"
    instruments: Mapping[str, Identity]
    watchdogs: Mapping[str, bool]


@dataclass(frozen=True)
class LinkLost(Event):
    KIND = "link_lost"
    instrument: str
    error: str


@dataclass(frozen=True)
class LinkRestored(Event):
    KIND = "link_restored"
    instrument: str


@dataclass(frozen=True)
class Entered(Event):
    KIND = "state"
    state: State


@dataclass(frozen=True)
class Stage(Event):
    """What work that has no points is now doing, in words."""

    KIND = "stage"
    stage: str


@dataclass(frozen=True)
class Paused(Event):
    KIND = "paused"


@dataclass(frozen=True)
class Holding(Event):
    KIND = "holding"
    what: str
    for_s: float | None  # None: until a person lets go


@dataclass(frozen=True)
class Sending(Event):
    """An action that is about to be sent: in words, and with its own fields."""

    KIND = "action"
    action: str
    valve: str | None = optional()
    open: bool | None = optional()
    pump: str | None = optional()
    pressure: float | None = optional()
    gauge: str | None = optional()
    on: bool | None = optional()
    zero: float | None = optional()

    def to_record(self) -> dict[str, Any]:
        stops_filling = self.valve is None and self.on is None and self.pressure is None
        return super().to_record() | ({"pressure": None} if stops_filling else {})


@dataclass(frozen=True)
class ValveMoved(Event):
    KIND = "valve"
    valve: str
    open: bool
    travel_s: float


@dataclass(frozen=True)
class MoveRefused(Event):
    """An action that the interlocks refused. `rule` and `reason` are those of the first of `rules`."""

    KIND = "refused"
    action: str
    rule: str
    reason: str
    rules: tuple[Refusal, ...] = ()


@dataclass(frozen=True)
class Overridden(Event):
    KIND = "override"
    action: str
    reason: str
    by: str
    rules: tuple[Refusal, ...]


@dataclass(frozen=True)
class NotShown(Event):
    """A check that this rig has no gauge for, so that the work went on without it."""

    KIND = "not_shown"
    cause: Cause
    part: str
    reason: str


@dataclass(frozen=True)
class Asked(Event):
    KIND = "question"
    text: str
    task: Task
    part: str = ""
    wanted: float | None = None
    complaint: str = ""


@dataclass(frozen=True)
class Answered(Event):
    KIND = "answer"
    text: str


@dataclass(frozen=True)
class Withdrawn(Event):
    KIND = "question_withdrawn"
    text: str


@dataclass(frozen=True)
class StartedPumped(Event):
    KIND = "start_pumped"
    below_Pa: float
    denied_by: str


@dataclass(frozen=True)
class Flushed(Event):
    KIND = "flushed"
    gas: str


@dataclass(frozen=True)
class PointStarted(Event):
    KIND = "point_started"
    point: int
    attempt: int
    plan: Mapping[str, Any]  # as the record has it: only its method knows its type


class RawReading(NamedTuple):
    time: float  # at its middle
    value: float | None  # in the instrument's own SI unit, before any correction
    step: float  # the worth of its last digit
    frequency: float | None  # of a spinning rotor


@dataclass(frozen=True)
class BalanceLoad:
    """What was typed for a pressure balance: its load, or else the pressure that it stands for."""

    step: float
    pressure_Pa: float | None = optional()
    load_kg: float | None = optional()
    T_K: float | None = optional()
    residual_Pa: float | None = optional()


@dataclass(frozen=True)
class Samples(Event):
    """The readings of one step of a point, by sensor."""

    KIND = "samples"
    label: str
    began: float = 0.0
    ended: float = 0.0
    readings: Mapping[str, tuple[RawReading, ...]] = field(default_factory=dict)
    monitor: str | None = optional()  # that reads the residual pressure
    at_most_Pa: float | None = optional()  # the bound on it, where none does
    balances: Mapping[str, BalanceLoad] | None = optional()  # by reference
    flow_Pa_m3_per_s: float | None = optional()
    flow_step: float | None = optional()
    flow_T_K: float | None = optional()
    left_out: Mapping[str, tuple[int, ...]] | None = optional()  # by sensor: its lone wild readings, counted from 0
    expanded_at: float | None = optional()  # when the gas that is read here was let in
    returning: Mapping[str, float] | None = optional()  # Pa m³/s by volume: the most that seals gave back before that
    loads: Mapping[str, tuple[float, float]] | None = optional()  # by CDG: when it last bore much more gas, and Pa
    path: str | None = optional()  # of a blank expansion
    shut_at: float | None = optional()  # when its start volume was shut, empty
    emptied_at: float | None = optional()  # and when its fill left it


@dataclass(frozen=True)
class WarmingUp(Event):
    """A gauge whose zero still drifts, so that the run waits for it."""

    KIND = "warming_up"
    gauge: str
    drift_Pa_per_s: float

    def describe(self) -> str:
        return f"Waiting for {self.gauge} to warm up: its zero drifts by {3600 * self.drift_Pa_per_s:+.2g} Pa/h"


@dataclass(frozen=True)
class PointAccepted(Event):
    KIND = "point_accepted"
    point: int
    attempt: int


@dataclass(frozen=True)
class PointSpoiled(Event):
    KIND = "point_spoiled"
    point: int
    attempt: int
    reason: str
    cause: Cause | None = None
    part: str = ""


@dataclass(frozen=True)
class Disturbed(Event):
    """What would have spoiled a point, had one been under way."""

    KIND = "upset"
    reason: str


@dataclass(frozen=True)
class WorkDone(Event):
    """What pumping down, venting or shutting down did to which volumes, pumps and valves."""

    KIND = "outcome"
    pumped: Names | None = optional()
    vented: Names | None = optional()
    unseen: Names | None = optional()
    not_pumped: Names | None = optional()
    pumps_off: Names | None = optional()
    kept_shut: Names | None = optional()
    stopped: Names | None = optional()
    left_running: Names | None = optional()
    left_open: Names | None = optional()


@dataclass(frozen=True)
class BakeReadings(Event):
    KIND = "bake_readings"
    temperatures_K: Mapping[str, float | None]
    pressures_Pa: Mapping[str, float | None]


@dataclass(frozen=True)
class BakeAlarm(Event):
    KIND = "bake_alarm"
    gauge: str
    message: str


@dataclass(frozen=True)
class BakeEnded(Event):
    KIND = "bake_ended"
    hottest_K: Mapping[str, float]
    alarms: Names
