"""A coverage interval from Monte Carlo draws (JCGM 101), as a check on the GUM's linear one."""

from typing import NamedTuple

import numpy as np

from rig.metrology.inputs import COVERAGE, Estimate
from rig.metrology.quantity import Quantity


class Interval(NamedTuple):
    mean: float
    u: float
    low: float
    high: float

    def distance_from(self, result: Estimate) -> float:
        """Gives the distance of the worse of its ends from those of value ± U (JCGM 101, 8.2)."""
        return max(abs(result.value - result.U - self.low), abs(result.value + result.U - self.high))


def interval(draws: Quantity) -> Interval:
    """Gives the interval of an equation run on `Draws`. It leaves out as much on one side as on the other."""
    tail = (100 - COVERAGE) / 2
    low, high = np.percentile(draws, [tail, 100 - tail])
    return Interval(float(np.mean(draws)), float(np.std(draws)), float(low), float(high))
