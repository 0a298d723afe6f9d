"""Measuring an expansion ratio: the expansion equation, solved for the size of the large side."""

import math
from collections.abc import Callable, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from rig.metrology.expansion import Compressibility, Stroke, after_stroke
from rig.metrology.inputs import Estimate, Inputs, estimate, value_of
from rig.metrology.lines import Fit, fit_line
from rig.metrology.quantity import Quantity

_MOST_ROUNDS = 50
_NUDGE = 1e-6  # relative step of a derivative
_ROUNDS_FOR_DRAWS = 5


class NoRatio(ValueError):
    """No ratio above 1 explains the pressures."""


class RatioTrend(NamedTuple):
    """A ratio's dependence on the fill.

    `slope` is the ratio's change for each pascal of fill. A real one means a nonlinear gauge or a wrong Z.
    """

    slope: Estimate

    @property
    def is_significant(self) -> bool:
        return 0 < self.slope.U < abs(self.slope.value)


def single_step_ratio(
    stroke: Stroke, expanded: Quantity, compressibility: Compressibility, residual: Quantity = 0.0
) -> Quantity:
    """Gives the ratio from the pressures before and after one expansion (Kataoka)."""
    return accumulated_ratio([stroke], expanded, compressibility, residual)


def accumulated_ratio(
    strokes: Sequence[Stroke], reached: Quantity, compressibility: Compressibility, residual: Quantity = 0.0
) -> Quantity:
    """Gives the ratio from the pressure `reached` by several strokes with no pumping between them (Astrua et al.).

    The gas stays in the large side, so a stroke's `large_before` is the last one's `large_after`.
    """

    def pressure(ratio: Quantity) -> Quantity:
        held = residual
        for stroke in strokes:
            held = after_stroke(stroke, ratio, compressibility, held)
        return held

    start, end = value_of(residual), value_of(reached)
    fill = fmean(value_of(stroke.fill * stroke.large_after / stroke.small_before) for stroke in strokes)
    if not start < end < fill:
        raise NoRatio("the pressure after the expansion must lie between the residual pressure and the fill")
    ideal = -1 / math.expm1(math.log1p(-(end - start) / (fill - start)) / len(strokes))
    if not value_of(ratio := solve(pressure, reached, ideal)) > 1:
        raise NoRatio("no ratio above 1 gives these pressures at these temperatures")
    return ratio


def solve(equation: Callable[[Quantity], Quantity], wanted: Quantity, guess: float) -> Quantity:
    """Gives the size at which `equation` comes to `wanted`, by Newton's method.

    The root is found on values, and the uncertainties go through the last step. Draws each need a few steps more.
    """
    for _ in range(_MOST_ROUNDS):
        reached = equation(guess)
        slope = (value_of(equation(guess * (1 + _NUDGE))) - value_of(reached)) / (guess * _NUDGE)
        if not slope:
            break
        root = guess + (wanted - reached) / slope
        if abs(value_of(root) / guess - 1) < _NUDGE:
            for _ in range(_ROUNDS_FOR_DRAWS if isinstance(root, np.ndarray) else 0):
                root = root + (wanted - equation(root)) / slope
            return root
        guess = max(value_of(root), guess / 2)
    raise NoRatio("no ratio gives these pressures at these temperatures")


def ratio_trend(
    inputs: Inputs, name: str, fills: Sequence[float], ratios: Sequence[Quantity], fit: Fit = fit_line
) -> RatioTrend:
    """Fits the ratio against the fill. It needs two different fills or more."""
    return RatioTrend(estimate(fit(inputs, name, fills, ratios).slope))
