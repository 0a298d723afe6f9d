"""Straight lines through uncertain points."""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from rig.metrology.averages import total
from rig.metrology.inputs import Inputs, value_of
from rig.metrology.quantity import Quantity


class Line(NamedTuple):
    """A straight line. `level` is its value at the origin that was asked for."""

    level: Quantity
    slope: Quantity


def fit_line(inputs: Inputs, name: str, x: Sequence[float], y: Sequence[Quantity], origin: float = 0.0) -> Line:
    """Fits by least squares, as a weighted sum of `y`, so that an error common to the points does not average out.

    From three points on, their scatter about the line is added: to level and slope each, as if independent.
    """
    if len(set(x)) < 2:
        raise ValueError("a line needs points at two places or more")
    count, middle = len(x), statistics.fmean(x)
    squares = math.fsum((place - middle) ** 2 for place in x)
    slope = total(value * ((place - middle) / squares) for place, value in zip(x, y, strict=True))
    level = total(y) / count + slope * (origin - middle)
    if count == 2:
        return Line(level, slope)
    a, b = value_of(level), value_of(slope)
    misses = math.fsum((value_of(value) - a - b * (place - origin)) ** 2 for place, value in zip(x, y, strict=True))
    scatter, label = math.sqrt(misses / (count - 2)), f"{name}: scatter about the line"
    u_level = scatter * math.sqrt(1 / count + (origin - middle) ** 2 / squares)
    return Line(
        level + inputs(label, 0.0, u_level, count - 2, of=f"level at {origin!r}"),
        slope + inputs(label, 0.0, scatter / math.sqrt(squares), count - 2, of="slope"),
    )
