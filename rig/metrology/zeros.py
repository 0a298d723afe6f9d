"""A CDG's zero at a moment when gas hid it, from all that it has shown in vacuum during the run.

The zero is taken as a Gaussian process: white noise, flicker, a smooth wander, warm-up, creep after each pressure, and
perhaps one jump. How large the flicker and the wander are is not stated anywhere. So a range of sizes is tried, each
weighted by how well it explains the readings (Rasmussen and Williams, Gaussian Processes for Machine Learning, 5.2).
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sequences.model.zero_shift import CREEP

Array = NDArray[np.float64]
Stretch = tuple[tuple[float, float], ...]  # times and readings, with no gap between them

_MOST_BLOCKS = 64
_SHORT_BLOCK, _LONG_BLOCK = 10.0, 40.0  # s
_FLICKER_TIMES = (3.0, 15.0, 70.0, 300.0)  # s
_FLICKERS = (0.05, 0.2, 0.45, 0.8, 1.4, 2.5, 5.0)  # times the white noise
_WANDER_TIMES = (130.0, 320.0)  # s: those of air conditioning that cycles in 10 to 30 min
_WANDERS = 4e-5 / 2.2 ** np.arange(8)  # of the full scale
_WARMING = ((120.0, 2e-4), (500.0, 6e-4), (2000.0, 1e-3))  # time constants in s, with u as shares of the full scale
_CREEP_TIMES = (70.0, 250.0)  # s
_STEADY_DRIFT = 3e-7  # of the full scale, in a second
_JUMP, _CHANCE_OF_A_JUMP = 5e-4, 0.01  # of the full scale; on either side of a reading
_COVERAGE = 0.9545
_erf = np.vectorize(math.erf)


class Zero(NamedTuple):
    """The zero's mean and slope during a reading. Their u hold the slow part of that reading's noise too."""

    value: float
    u: float
    slope: float
    u_slope: float


@dataclass(frozen=True)
class ZeroHistory:
    """What one gauge has shown in vacuum since `began`, and the `loads` that it has borne: each its end and size."""

    stretches: tuple[Stretch, ...]
    loads: tuple[tuple[float, float], ...]
    began: float
    full_scale: float
    least_noise: float  # of one reading

    def during(self, middle: float, span: float) -> Zero:
        return _zero_during(self, middle, max(span, 2.0))

    def peak_before(self, time: float) -> float:
        """Gives the highest pressure that it has borne since it was last in vacuum."""
        emptied = max((stretch[-1][0] for stretch in self.stretches if stretch[-1][0] < time), default=self.began)
        return max((pressure for ended, pressure in self.loads if emptied < ended < time), default=0.0)

    @cached_property
    def white_noise(self) -> float:
        """The Allan deviation of single readings."""
        steps = np.concatenate([np.diff([value for _, value in stretch]) for stretch in self.stretches])
        return max(math.sqrt(float(np.mean(steps**2)) / 2), self.least_noise)

    def blocks(self) -> Array:
        """Gives rows of time, width, count and mean: of the latest readings, in short blocks."""
        return np.array([block for stretch in self.stretches for block in _blocks_of(stretch)][-_MOST_BLOCKS:])


def _blocks_of(stretch: Stretch) -> Iterator[tuple[float, float, float, float]]:
    rows = np.array(stretch)
    span = rows[-1, 0] - rows[0, 0]
    count = min(max(round(span / (_LONG_BLOCK if span > 100 else _SHORT_BLOCK)), 2), len(rows))
    for part in np.array_split(rows, count):
        yield part[:, 0].mean(), max(np.ptp(part[:, 0]), 0.1), len(part), part[:, 1].mean()


@lru_cache(maxsize=256)
def _zero_during(history: ZeroHistory, middle: float, span: float) -> Zero:
    # The reading's two halves follow the blocks: their mean and their difference are what is asked for.
    known, white = history.blocks(), history.white_noise
    count, level = len(known), float(known[:, 3].mean())
    times = np.append(known[:, 0], [middle - span / 4, middle + span / 4])
    widths = np.append(known[:, 1], [span / 2, span / 2])
    scale = history.full_scale / white  # all below is in units of the white noise
    shapes = np.array([*_shapes(history, times, middle)]) / white
    fixed = shapes.T @ shapes + np.diag(np.append(1 / known[:, 2], [0.0, 0.0]))
    flicker, apart = _flicker(times, widths), np.subtract.outer(times, times)
    wanders = [np.exp(-((apart / time) ** 2) / 2) for time in _WANDER_TIMES]
    kernels = np.array(
        [fixed + f * f * flicker + (a * scale) ** 2 * wander for f in _FLICKERS for a in _WANDERS for wander in wanders]
    )
    asked = np.array([[0.5, 0.5], [-2 / span, 2 / span]])
    seen, jump = (known[:, 3] - level) / white, (known[:, 0] > middle) * 1.0
    between = kernels[:, :count, count:] @ asked.T
    sides = np.concatenate([np.broadcast_to(np.stack([seen, jump], 1), (len(kernels), count, 2)), between], 2)
    products = sides.transpose(0, 2, 1) @ np.linalg.solve(kernels[:, :count, :count], sides)
    fit = -(products[:, 0, 0] + np.linalg.slogdet(kernels[:, :count, :count])[1]) / 2
    means = products[:, 0, 2:]
    variances = np.diagonal(asked @ kernels[:, count:, count:] @ asked.T - products[:, 2:, 2:], axis1=1, axis2=2)
    # The same again with a jump of unknown size, just after the reading and just before it.
    u2_jump = 1 / (products[:, 1, 1] + (_JUMP * scale) ** -2)
    size = products[:, 0, 1] * u2_jump
    jumped = fit + (size**2 / u2_jump + np.log(u2_jump / (_JUMP * scale) ** 2)) / 2 + math.log(_CHANCE_OF_A_JUMP)
    levers = [np.array([is_before, 0.0]) - products[:, 1, 2:] for is_before in (0.0, 1.0)]
    fits = np.concatenate([fit, jumped, jumped])
    means = np.concatenate([means, *(means + lever * size[:, None] for lever in levers)])
    variances = np.concatenate([variances, *(variances + lever**2 * u2_jump[:, None] for lever in levers)])
    weights = np.exp(fits - fits.max())
    (value, u), (slope, u_slope) = (_mixed(weights, means[:, each], variances[:, each]) for each in (0, 1))
    return Zero(level + value * white, u * white, slope * white, u_slope * white)


def _shapes(history: ZeroHistory, times: Array, middle: float) -> Iterator[Array]:
    """Gives each shape of unknown size that the zero may have, for one standard uncertainty of that size."""
    yield np.full_like(times, 1e-3 * history.full_scale)
    yield _STEADY_DRIFT * history.full_scale * (times - middle)
    for time, share in _WARMING:
        yield share * history.full_scale * np.exp((history.began - times) / time)
    for ended, pressure in history.loads:
        for time in _CREEP_TIMES:
            yield CREEP / math.sqrt(3) * pressure * np.exp(-np.abs(times - ended) / time) * (times > ended)


def _flicker(times: Array, widths: Array) -> Array:
    """Gives the covariances of the means, over blocks that do not overlap, of flicker noise with a variance of 1."""
    gaps = np.maximum(np.abs(np.subtract.outer(times, times)) - np.add.outer(widths, widths) / 2, 0.0)
    total = np.zeros_like(gaps)
    for time in _FLICKER_TIMES:
        kept = -np.expm1(-widths / time) * time / widths
        part = np.outer(kept, kept) * np.exp(-gaps / time)
        np.fill_diagonal(part, 2 * (1 - kept) * time / widths)
        total += part
    return total / len(_FLICKER_TIMES)


def _mixed(weights: Array, means: Array, variances: Array) -> tuple[float, float]:
    """Gives the mean of a mixture of normal distributions, and half of the half width that holds 95.45 % of it."""
    likely = weights > 1e-4
    weights, means = weights[likely] / weights[likely].sum(), means[likely]
    spreads, mean = np.sqrt(2 * np.maximum(variances[likely], 1e-12)), float(weights @ means)
    low, high = 0.0, float(np.max(np.abs(means - mean) + 2 * spreads))
    while high - low > 0.01 * high:
        half = (low + high) / 2
        inside = weights @ (_erf((mean + half - means) / spreads) - _erf((mean - half - means) / spreads)) / 2
        low, high = (half, high) if inside < _COVERAGE else (low, half)
    return mean, high / 2


def loads_of(readings: Sequence[tuple[float, float]], full_scale: float) -> tuple[tuple[float, float], ...]:
    """Gives those of a gauge's readings under gas whose creep could be seen at all."""
    return tuple((ended, pressure) for ended, pressure in readings if pressure > 1e-3 * full_scale)
