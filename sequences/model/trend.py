"""Straight lines through readings."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from config.sensors import Gauge
from sequences.model.channels import Observation

_RELATIVE_NOISE = {"cdg": 3e-6, "quartz": 3e-6, "piston": 3e-6, "differential-cdg": 3e-6, "srg": 5e-5}
_RELATIVE_NOISE_IF_LOGARITHMIC = 4e-3


class Trend(NamedTuple):
    """A straight line through a gauge's readings, with their scatter about it."""

    mean: float
    slope: float
    scatter: float  # of one reading about the line, and no less than such a gauge has
    readings: int
    span: float
    spread: float  # root of the summed squares of the times about their mean
    step: float

    @property
    def u_mean(self) -> float:
        return self.scatter / math.sqrt(self.readings)

    def excess_slope(self, expected: float, sigmas: float) -> float:
        """Gives how far the slope is from `expected`, beyond what noise and a change of the last digit explain."""
        return abs(self.slope - expected) - sigmas * self.scatter / self.spread - 1.5 * self.step / self.span


def trend(readings: Sequence[Observation], gauge: Gauge) -> Trend | None:
    """Fits a line through the readings. None unless there are at least three and all are good."""
    values = [seen.value for seen in readings if seen.value is not None]
    if len(values) < 3 or len(values) < len(readings):
        return None
    count = len(values)
    middle = sum(seen.time for seen in readings) / count
    times = [seen.time - middle for seen in readings]
    mean = sum(values) / count
    squares = sum(time * time for time in times)
    slope = sum(time * (value - mean) for time, value in zip(times, values, strict=True)) / squares
    misses = sum((value - mean - slope * time) ** 2 for time, value in zip(times, values, strict=True))
    step = max(gauge.resolution, *(seen.step for seen in readings))
    scatter = max(math.sqrt(misses / (count - 2)), usual_scatter(gauge, mean))
    return Trend(mean, slope, scatter, count, times[-1] - times[0], math.sqrt(squares), step)


def usual_scatter(gauge: Gauge, pressure: float) -> float:
    return math.hypot(gauge.scatter, _RELATIVE_NOISE.get(gauge.kind, _RELATIVE_NOISE_IF_LOGARITHMIC) * pressure)
