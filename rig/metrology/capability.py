"""A laboratory's calibration and measurement capability (CMC), as a floor under what it reports."""

import math
from collections.abc import Iterable
from typing import NamedTuple


class Band(NamedTuple):
    """A band from `low` to `high` Pa, whose least expanded uncertainty is `relative`·p and `absolute` together."""

    low: float
    high: float
    relative: float
    absolute: float = 0.0
    in_quadrature: bool = False

    def at(self, pressure: float) -> float:
        parts = self.relative * pressure, self.absolute
        return math.hypot(*parts) if self.in_quadrature else sum(parts)


def capability(bands: Iterable[Band], pressure: float) -> float | None:
    """Gives the CMC at `pressure`.

    A pressure on a boundary belongs to the lower band. Outside all bands there is no accredited claim.
    """
    holding = [band for band in bands if band.low <= pressure <= band.high]
    return min(holding).at(pressure) if holding else None
