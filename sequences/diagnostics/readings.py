"""What the gauges say, and the waits that gather it."""

import math
from collections import deque
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from config.rig import Rig
from drivers.reading import Status
from sequences.commands import Wait
from sequences.model.bounds import UNKNOWN
from sequences.model.cathodes import BURNS_BELOW, gauges_speed
from sequences.model.channels import FILL_SENSOR, Channel, Observation
from sequences.model.sensitivity import may_be_off_by, stretches
from sequences.model.state import RigState
from sequences.model.trend import usual_scatter
from sequences.operator.manual_readings import TypedGauge
from sequences.operator.prompts import Conversation, Dialogue

_PROGRESS = 0.95
_ABOUT = 1.5
_ALIKE = 10  # readings
_SLOW_PATIENCE = 180.0  # s
_DISPLAY = 1e-4  # of its full scale: the last digit of a display that has not been read yet
_LOGARITHMIC_DIGIT = 0.01


def intervals(known: RigState, volume: str, *, rotors: bool = False) -> dict[str, tuple[float, float]]:
    """Gives where the pressure lies by each gauge on the section of `volume`."""
    return {
        limits.name: interval
        for limits in known.section(volume).gauges_seeing
        if (rotors or limits.name == FILL_SENSOR or not known.rig.gauges[limits.name].rotor)
        if (seen := known.latest(limits.name))
        if (interval := limits.interval(seen))
    }


def is_working(known: RigState, name: str) -> bool:
    """Tells whether a gauge gives readings, or will once it has struck. A typed one is taken to."""
    if known.rig.gauges[name].kind == "ion" and name not in known.lit:
        return False
    seen = known.latest(name)
    return known.rig.is_typed(name) or has_reading(known, name) or bool(seen and seen.is_striking)


def has_reading(known: RigState, name: str) -> bool:
    """Tells whether it has just shown a pressure, or that the pressure is beyond one end of its range.

    Under-range from a cold cathode that has not struck is no reading.
    """
    seen = known.latest(name)
    return seen is not None and not seen.is_dark and seen.status in (Status.OK, Status.UNDER_RANGE, Status.OVER_RANGE)


def why_unreadable(rig: Rig, name: str) -> str:
    gauge = rig.gauges[name]
    if gauge.role == "null":
        return "a null gauge shows only the difference from its balance"
    return "a pressure balance has no display" if gauge.kind == "piston" and rig.is_typed(name) else ""


def last_digit(known: RigState, name: str) -> float:
    gauge, history = known.rig.gauges[name], known.history[name]
    usual = _DISPLAY * gauge.range[1] if gauge.is_linear and not gauge.rotor and known.rig.is_typed(name) else 0.0
    return max(gauge.resolution, history[-1].step if history and gauge.is_linear else usual)


def blur_of(known: RigState, name: str, pressure: float) -> float:
    """Gives how far two readings of one `pressure` may be apart."""
    gauge = known.rig.gauges[name]
    digit = last_digit(known, name) if gauge.is_linear else _LOGARITHMIC_DIGIT * pressure
    return 6 * usual_scatter(gauge, pressure) + 1.5 * digit


def largest_factor(known: RigState, name: str, *pressures: float) -> float:
    """Gives the factor by which a sound gauge may be off at about these pressures, or between them."""
    gauge, low, high = known.rig.gauges[name], min(pressures) / _ABOUT, max(pressures) * _ABOUT
    tops = [each.top for each in stretches(gauge, known.gas) if low < each.top < high]
    return max(may_be_off_by(gauge, pressure, known.gas) for pressure in (*tops, high))


def pumped_by_gauges(known: RigState, volumes: Collection[str], pressure: float) -> float:
    """Gives the most that the gauges on `volumes` take away at `pressure`, in Pa m³/s."""
    return pressure * gauges_speed(known.rig, volumes, known.emitting) if pressure < BURNS_BELOW else 0.0


def span_of(known: RigState, name: str) -> tuple[float, float] | None:
    """Gives what its last reading stands for, with no regard to its calibration."""
    gauge, history = known.rig.gauges[name], known.history[name]
    if not history:
        return None
    seen = history[-1]
    if seen.status is Status.OVER_RANGE or (seen.value or 0.0) > 1.1 * gauge.range[1]:
        return 0.9 * gauge.range[1], math.inf
    if seen.is_dark:
        return known.limits(name).interval(seen)
    if seen.value is None:
        return (0.0, 1.1 * gauge.range[0]) if seen.status is Status.UNDER_RANGE else None
    half = blur_of(known, name, abs(seen.value)) / 2
    return seen.value - half, seen.value + half


def is_steady(known: RigState, name: str) -> bool:
    """Tells whether its last readings are all alike, so that nothing shows it to be alive."""
    return (
        known.rig.is_typed(name)
        or len({(seen.status, seen.raw.value) for seen in list(known.history[name])[-_ALIKE:]}) <= 1
    )


def is_frozen(known: RigState, name: str) -> bool:
    """Tells whether a gauge is steady in a way that no valve explains. Asked only of one that should have moved."""
    history, gauge = known.history[name], known.rig.gauges[name]
    if gauge.rotor or known.rig.is_typed(name) or len(history) < _ALIKE or not is_steady(known, name):
        return False
    seen = history[-1]
    if seen.value is None:
        return seen.status is Status.FAULT or (seen.status is Status.OVER_RANGE and gauge.range[1] >= 0.9 * UNKNOWN)
    return seen.value > 1.1 * gauge.range[1] or usual_scatter(gauge, seen.value) > max(seen.step, gauge.resolution)


@dataclass
class Watch(Wait):
    """Until `gauges` have given readings for `seconds`, and a slow one at `least` so many if it gives them."""

    gauges: Collection[str]
    seconds: float
    least: int = 4
    most_rise: float = math.inf  # Pa; more than this ends it early
    readings: dict[str, list[Observation]] = field(default_factory=dict)
    timeout = math.inf

    def is_met(self, known: RigState) -> bool:
        for name in self.gauges:
            gathered, history = self.readings.setdefault(name, []), known.history[name]
            if history and history[-1].began >= self.began and not (gathered and gathered[-1] is history[-1]):
                gathered.append(history[-1])
            if len(gathered) > 3 and (gathered[-1].value or 0.0) - (gathered[0].value or 0.0) > self.most_rise:
                return True
        waited = known.now - self.began
        return waited >= self.seconds and (
            waited >= _SLOW_PATIENCE or all(self._has_enough(known, name) for name in self.gauges)
        )

    def longest(self, known: RigState) -> float:
        return max([self.seconds, *(_SLOW_PATIENCE for name in self.gauges if known.rig.gauges[name].is_slow)])

    def _has_enough(self, known: RigState, name: str) -> bool:
        gauge = known.rig.gauges[name]
        # A rotor reports faults until it has recovered from too much gas.
        return not gauge.is_slow or len(self.good(name) if gauge.rotor else self.readings[name]) >= self.least

    def good(self, name: str) -> list[Observation]:
        return [seen for seen in self.readings[name] if seen.value is not None]


@dataclass
class Glance(Conversation):
    """Until the operator has typed one reading of each of `gauges`."""

    gauges: Collection[str]

    def dialogue(self, known: RigState, channels: Mapping[str, Channel]) -> Dialogue[None]:
        for name in self.gauges:
            yield from TypedGauge(known, channels[name]).glance()


@dataclass
class AtMost(Wait):
    """Until `has_arrived`, but for no longer than `seconds`. Nothing fails if it has not."""

    seconds: float
    has_arrived: Callable[[], bool]
    timeout = math.inf

    def is_met(self, known: RigState) -> bool:
        return self.has_arrived() or known.now - self.began >= self.seconds


@dataclass
class Approach(Wait):
    """Until `has_arrived`, or until none of `distances` has shrunk for `window` seconds."""

    has_arrived: Callable[[], bool]
    distances: Callable[[], tuple[float, ...]]
    window: float
    longest: float = 3600.0
    timeout = math.inf
    _trail: deque[tuple[float, tuple[float, ...]]] = field(default_factory=deque)

    def is_met(self, known: RigState) -> bool:
        if self.has_arrived() or known.now - self.began > self.longest:
            return True
        self._trail.append((known.now, self.distances()))
        if known.now - self._trail[0][0] < self.window:
            return False
        _, before = self._trail.popleft()
        return not any(now < _PROGRESS * then for now, then in zip(self._trail[-1][1], before, strict=True))


def supply_pressure(known: RigState) -> float:
    return known.value(FILL_SENSOR) or 0.0
