"""Straight lines through uncertain points."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import chdtri

from rig.metrology.averages import total
from rig.metrology.inputs import Inputs, estimate, value_of
from rig.metrology.quantity import Quantity
from rig.metrology.reconciling import covariances

_BY_CHANCE = 0.01  # points miss their line by more than their uncertainties explain, if chance does so less often


class Line(NamedTuple):
    """A straight line. `level` is its value at the origin that was asked for."""

    level: Quantity
    slope: Quantity


Fit = Callable[[Inputs, str, Sequence[float], Sequence[Quantity]], Line]


def fit_line(
    inputs: Inputs,
    name: str,
    x: Sequence[float],
    y: Sequence[Quantity],
    origin: float = 0.0,
    *,
    u: Sequence[float] = (),
) -> Line:
    """Fits by least squares, as a weighted sum of `y`, so that an error common to the points does not average out.

    The points weigh as 1/`u`², if each has one, and else alike. From three points on, their scatter about the line is
    added: to level and slope each, as if independent.
    """
    if len(set(x)) < 2:
        raise ValueError("a line needs points at two places or more")
    count, weights = len(x), [(min(u) / each) ** 2 for each in u] if u and all(u) else [1.0] * len(x)
    rows, whole = list(zip(weights, x, y, strict=True)), math.fsum(weights)
    middle = math.fsum(weight * place for weight, place, _ in rows) / whole
    squares = math.fsum(weight * (place - middle) ** 2 for weight, place, _ in rows)
    slope = total(value * (weight * (place - middle) / squares) for weight, place, value in rows)
    level = total(value * weight for weight, _, value in rows) / whole + slope * (origin - middle)
    if count == 2:
        return Line(level, slope)
    a, b = value_of(level), value_of(slope)
    misses = math.fsum(weight * (value_of(value) - a - b * (place - origin)) ** 2 for weight, place, value in rows)
    scatter, label = math.sqrt(misses / (count - 2)), f"{name}: scatter about the line"
    u_level = scatter * math.sqrt(1 / whole + (origin - middle) ** 2 / squares)
    return Line(
        level + inputs(label, 0.0, u_level, count - 2, of=f"level at {origin!r}"),
        slope + inputs(label, 0.0, scatter / math.sqrt(squares), count - 2, of="slope"),
    )


def weighted_line(inputs: Inputs, name: str, x: Sequence[float], y: Sequence[Quantity]) -> Line:
    """Fits points whose uncertainties do not hold their noise: by those as weights, and with their scatter."""
    return fit_line(inputs, name, x, y, u=[estimate(value).u for value in y])


def best_line(inputs: Inputs, name: str, x: Sequence[float], y: Sequence[Quantity]) -> Line:
    """Fits points whose uncertainties hold their noise, by generalised least squares: a further point never harms.

    Only if they miss the line by more than those explain is the rest added, as a scatter that all points have alike.
    """
    values, known, freedom = np.array([value_of(value) for value in y]), covariances(y), len(x) - 2
    if freedom < 1 or len(set(x)) < 2 or not known.any():
        return fit_line(inputs, name, x, y)
    design = np.column_stack([np.ones(len(x)), x])

    def solved(scatter: float) -> tuple[NDArray[np.float64], float]:
        """Gives each point's part in the level and in the slope, and χ²."""
        # The last term keeps points that differ by no error of their own from being singular.
        matrix = known + np.diag(scatter**2 + 1e-10 * np.diag(known))
        weighted = np.linalg.solve(matrix, design).T
        parts = np.linalg.solve(weighted @ design, weighted)
        misses = values - design @ parts @ values
        return parts, float(misses @ np.linalg.solve(matrix, misses))

    scatter = 0.0
    if solved(0.0)[1] > chdtri(freedom, _BY_CHANCE):
        most = len(x) * float(np.ptp(values))
        scatter = brentq(lambda guess: solved(guess)[1] - freedom, 0.0, most, xtol=1e-9 * most)
    level, slope = (
        total(float(part) * value for part, value in zip(parts, y, strict=True))
        + inputs(f"{name}: scatter about the line", 0.0, scatter * math.hypot(*parts), freedom, of=which)
        for which, parts in zip(("level", "slope"), solved(scatter)[0], strict=True)
    )
    return Line(level, slope)
