"""Which readings to believe. A flipped bit can leave a reply well formed, so none is believed on its own word."""

import math
import statistics
from collections import deque
from collections.abc import Callable
from itertools import pairwise

from config.rig import Rig
from drivers.reading import PumpState, Status
from sequences.model.channels import Observation
from sequences.model.trend import usual_scatter

MOST_READS = 3  # in one round: of three, two are right
_SCATTERS = 8  # by which two readings of one value may differ
_MOST_RESTLESS = 0.02  # of the reading: however fast it has been changing, a larger step is confirmed
_THERMOMETER_SCATTER = 1e-3  # K
_CONTROLLER_SCATTER = 2e-6  # of its range
_SPEEDS_ALIKE = 0.04  # of a pump's nominal speed, or of a rotor's
_OUT_OF_RANGE = {Status.UNDER_RANGE: -math.inf, Status.OVER_RANGE: math.inf}


class Confirmer:
    """Passes one sensor's readings on, and holds back one that is unlike the last until the next bears it out."""

    def __init__(self, rig: Rig, name: str) -> None:
        self._gauge = rig.gauges.get(name)
        self._is_thermometer = name in rig.thermometers
        self._scatter = _THERMOMETER_SCATTER if self._is_thermometer else _CONTROLLER_SCATTER * rig.fill.range[1]
        self._believed: deque[Observation] = deque(maxlen=8)
        self._doubted: Observation | None = None
        self._before: Observation | None = None  # what came ahead of the doubted one

    def take(self, seen: Observation) -> Observation | None:
        """Gives the newest reading that `seen` confirms: itself, the one that was held back, or none."""
        last, doubted, before = self._believed[-1] if self._believed else None, self._doubted, self._before
        # Nothing is measured until the thermometers are fit, so their first sweep can do no harm.
        if (self._are_alike(seen, last) if last else self._is_thermometer) or (
            doubted and self._are_alike(seen, doubted)
        ):
            self._doubted = None
            self._believed.append(seen)
            return seen
        self._before, self._doubted = doubted or last, seen
        if before and doubted and _lies_between(before, doubted, seen):
            self._believed.append(doubted)
            return doubted
        return None

    def _are_alike(self, one: Observation, other: Observation) -> bool:
        if one.value is None or other.value is None:
            return one.status is other.status
        if not _spin_alike(one, other):
            return False
        gap, size = abs(one.value - other.value), min(abs(one.value), abs(other.value))
        scatter = usual_scatter(self._gauge, size) if self._gauge else self._scatter
        digit = max(min(one.step, other.step), self._gauge.resolution if self._gauge else 0.0)
        beyond = gap - _SCATTERS * scatter - 1.5 * digit
        return beyond <= 0 or beyond <= min(_SCATTERS * self._usual_step(), _MOST_RESTLESS * size)

    def _usual_step(self) -> float:
        values = [seen.value for seen in self._believed if seen.value is not None]
        return statistics.median_low(abs(b - a) for a, b in pairwise(values)) if len(values) > 2 else 0.0


def confirmed_state(read: Callable[[], PumpState], last: PumpState | None) -> PumpState:
    """Reads a pump's state until it is like the last one, or like one that has just been read."""
    earlier = [last] if last else []
    for _ in range(MOST_READS):
        state = read()
        if any(_states_alike(state, other) for other in earlier):
            break
        earlier.append(state)
    return state


def _states_alike(one: PumpState, other: PumpState) -> bool:
    is_same = one._replace(speed=other.speed, time=other.time) == other
    return is_same and abs(one.speed - other.speed) <= _SPEEDS_ALIKE * one.nominal_speed


def _spin_alike(one: Observation, other: Observation) -> bool:
    return math.isclose(one.raw.frequency or 0.0, other.raw.frequency or 0.0, rel_tol=_SPEEDS_ALIKE)


def _lies_between(before: Observation, seen: Observation, after: Observation) -> bool:
    """Tells whether the sensor must have passed through that value, on its way from the one to the other."""
    first, last = (_OUT_OF_RANGE.get(e.status, math.nan) if e.value is None else e.value for e in (before, after))
    if seen.value is None or not (_spin_alike(seen, before) or _spin_alike(seen, after)):
        return False
    return first <= seen.value <= last or first >= seen.value >= last
