"""Means of readings, with their type A uncertainty."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sequences.events import BalanceLoad


@dataclass(frozen=True)
class Mean:
    """The mean of one gauge over one stretch of time, in Pa, or in 1/s for a spinning rotor."""

    value: float
    time: float
    u: float = 0.0
    dof: float = math.inf
    u_resolution: float = 0.0
    slope: float = 0.0
    u_slope: float = 0.0
    frequency: float = 0.0
    u_meter: float = 0.0  # with its sign: what one standard uncertainty of the scanner's voltage does to `value`


@dataclass(frozen=True)
class SampleMeans:
    """Everything read at one step. A gauge that was under its range has no mean."""

    began: float
    ended: float
    temperatures: Mapping[str, float]
    gauges: Mapping[str, Mean] = field(default_factory=dict)
    monitor: str = ""
    at_most: float | None = None  # the bound on the pressure, where no monitor reads it
    balances: Mapping[str, BalanceLoad] = field(default_factory=dict)  # as typed, by reference
    rounded: Mapping[str, Mean] = field(default_factory=dict)  # the thermometers whose last digit matters

    @property
    def tells_residual(self) -> bool:
        return bool(self.monitor) or self.at_most is not None

    @property
    def time(self) -> float:
        return (self.began + self.ended) / 2


def mean_of(rows: Sequence[Sequence[Any]], resolution: float) -> Mean:
    times, values, steps, frequencies = zip(*rows, strict=True)
    count, scatter = len(values), statistics.stdev(values)
    slope, intercept = statistics.linear_regression(times, values)
    misses = math.fsum((value - intercept - slope * time) ** 2 for time, value in zip(times, values, strict=True))
    step = max(resolution, *steps)
    # Flicker between two digits scatters enough for the usual rule, yet its mean can be 0.4 steps off.
    is_dithered = max(values) - min(values) > 1.5 * step
    return Mean(
        statistics.fmean(values),
        statistics.fmean(times),
        scatter / math.sqrt(count),
        count - 1,
        resolution_uncertainty(step, scatter if is_dithered else 0.0),
        slope,
        math.sqrt(misses / (count - 2) / (count * statistics.pvariance(times))),
        statistics.fmean(frequency or 0.0 for frequency in frequencies),
    )


def resolution_uncertainty(step: float, scatter: float) -> float:
    """Gives u from rounding, unless a larger scatter already holds it (Yoshida et al., CCM.P-P1, appendix 2)."""
    u = step / math.sqrt(12)
    return u if u > scatter else 0.0
