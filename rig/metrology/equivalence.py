"""Whether a result agrees with a reference value."""

import math
from typing import NamedTuple

from rig.metrology.inputs import estimate
from rig.metrology.quantity import Quantity

_ROUNDING = 1e-9  # so that an En of exactly 1 in decimal figures passes


class Equivalence(NamedTuple):
    """A degree of equivalence: `d` is the result less the reference value, and `U` its expanded uncertainty."""

    d: float
    U: float

    @property
    def En(self) -> float:
        return self.d / self.U

    @property
    def is_satisfactory(self) -> bool:
        return abs(self.En) <= 1 + _ROUNDING


def stated_equivalence(value: float, expanded: float, reference: float, expanded_reference: float) -> Equivalence:
    """Compares two independent results, each with its expanded uncertainty."""
    return Equivalence(value - reference, math.hypot(expanded, expanded_reference))


def equivalence(result: Quantity, reference: Quantity) -> Equivalence:
    """Compares a result with a reference, with k = 2. What the two share, such as their traceability, cancels."""
    difference = estimate(result - reference)
    return Equivalence(difference.value, 2 * difference.u)
