"""What the scatter of a gauge's readings tells: that one is wild, that they jump, or that more would not help."""

import statistics
from collections.abc import Sequence
from itertools import pairwise

from config.sensors import Gauge
from sequences.model.channels import Observation
from sequences.model.trend import usual_scatter

_OUTLIER = 10  # standard deviations
_BLOCKS = 8  # that an Allan variance is taken from
_LEAST_BLOCK = 8  # readings


def largest_jump(readings: Sequence[Observation], gauge: Gauge) -> float:
    """Gives the largest step from one reading to the next, if it is far beyond their scatter; else 0.

    Each step is held against the median rate of change, so that one wild value cannot hide itself.
    """
    values = [seen.value for seen in readings if seen.value is not None]
    if len(values) < max(len(readings), 3):
        return 0.0
    steps = [(b - a, y.time - x.time) for (a, b), (x, y) in zip(pairwise(values), pairwise(readings), strict=True)]
    rate = statistics.median(step / seconds for step, seconds in steps)
    misses = [abs(step - rate * seconds) for step, seconds in steps]
    last_digit = max(gauge.resolution, statistics.median(seen.step for seen in readings))
    floor = max(1.5 * usual_scatter(gauge, abs(statistics.median(values))), last_digit)
    usual = 1.5 * statistics.median(misses)
    # An instrument renews its value by its own clock, so one poll may get the last value again, or miss one.
    renewal = abs(rate) * max(seconds for _, seconds in steps)
    return max(misses) if max(misses) > renewal + _OUTLIER * max(usual, floor) else 0.0


def lone_spike(readings: Sequence[Observation], gauge: Gauge) -> Observation | None:
    """Gives the one reading without which the others do not jump, if there is such a one."""
    if not largest_jump(readings, gauge):
        return None
    middle = statistics.median(seen.value or 0.0 for seen in readings)
    for wild in sorted(readings, key=lambda seen: -abs((seen.value or 0.0) - middle)):
        if not largest_jump([seen for seen in readings if seen is not wild], gauge):
            return wild
    return None


def averaging_helps(readings: Sequence[Observation]) -> bool:
    """Tells whether the Allan variance still falls with the length of a block, as it does in white noise."""
    values, length = [seen.value for seen in readings if seen.value is not None], len(readings) // _BLOCKS
    if length < _LEAST_BLOCK or len(values) < len(readings):
        return True
    return _allan_variance(values, length) < _allan_variance(values, length // _LEAST_BLOCK)


def _allan_variance(values: Sequence[float], length: int) -> float:
    means = [statistics.fmean(values[start : start + length]) for start in range(0, len(values) - length + 1, length)]
    return statistics.fmean((b - a) ** 2 for a, b in pairwise(means)) / 2
