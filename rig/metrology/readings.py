"""Means of readings, with their type A uncertainty."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from rig.metrology.zeros import ZeroHistory
from sequences.events import BalanceLoad

_ENOUGH = 10  # readings, to tell a correlation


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
    scatter: float = 0.0  # of one reading about the line
    effective: float = 0.0  # how many independent readings they are worth; 0 if `u` says it all
    span: float = 0.0
    spread: float = 0.0  # root of the summed squares of the times about their mean
    curvature: float = 0.0  # the second derivative
    u_curvature: float = math.inf  # for each unit of scatter
    about_curve: float = 0.0  # the scatter of one reading about the parabola
    history: ZeroHistory | None = None  # of a CDG's zero: all that it has shown in vacuum, afterwards too
    closing: "Mean | None" = None  # of another gauge's zero: the one after the point

    @property
    def u_level(self) -> float:
        """The mean's u, with a steady change taken out and correlation put in."""
        return self.scatter / math.sqrt(self.effective) if self.effective else self.u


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
    expanded_at: float | None = None  # as in `Samples`
    returning: Mapping[str, float] | None = None
    shut_at: float | None = None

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
    misses = [value - intercept - slope * time for time, value in zip(times, values, strict=True)]
    about_line = math.sqrt(math.fsum(miss * miss for miss in misses) / (count - 2))
    effective, spread = effective_number(misses), math.sqrt(count * statistics.pvariance(times))
    step = max(resolution, *steps)
    # The part of t²/2 that no line explains.
    squares = [(time - times[0]) ** 2 / 2 for time in times]
    tilt, level = statistics.linear_regression(times, squares)
    bow = [square - level - tilt * time for time, square in zip(times, squares, strict=True)]
    bowed = math.fsum(each * each for each in bow)
    curvature = math.fsum(each * miss for each, miss in zip(bow, misses, strict=True)) / bowed
    left = math.fsum((miss - curvature * each) ** 2 for each, miss in zip(bow, misses, strict=True))
    # Flicker between two digits scatters enough for the usual rule, yet its mean can be 0.4 steps off.
    is_dithered = max(values) - min(values) > 1.5 * step
    return Mean(
        statistics.fmean(values),
        statistics.fmean(times),
        scatter / math.sqrt(count),
        count - 1,
        resolution_uncertainty(step, scatter if is_dithered else 0.0),
        slope,
        about_line / spread,
        statistics.fmean(frequency or 0.0 for frequency in frequencies),
        scatter=about_line,
        effective=effective,
        span=times[-1] - times[0],
        spread=spread,
        curvature=curvature,
        u_curvature=bowed**-0.5,
        about_curve=math.sqrt(left / max(count - 3, 1)),
    )


def effective_number(misses: Sequence[float]) -> float:
    """Gives how many independent readings these are worth, by their autocorrelation (Zhang, Metrologia 43, S276).

    It is taken to fall off geometrically. One that chance explains counts as none.
    """
    count, squares = len(misses), math.fsum(miss * miss for miss in misses)
    if count < _ENOUGH or not squares:
        return count
    # Taking a line out lowers it by about 2/n.
    correlation = min(math.fsum(a * b for a, b in pairwise(misses)) / squares + 2 / count, 0.95)
    if correlation < 1.65 / math.sqrt(count):
        return count
    return max(count * (1 - correlation) / (1 + correlation), 2.0)


def resolution_uncertainty(step: float, scatter: float) -> float:
    """Gives u from rounding, unless a larger scatter already holds it (Yoshida et al., CCM.P-P1, appendix 2)."""
    u = step / math.sqrt(12)
    return u if u > scatter else 0.0
