"""Which band of the laboratory's accredited scope a result falls in, and the least U that it may claim."""

import math
from typing import NamedTuple

from config.rig import CapabilityBand, Rig
from rig.methods.base import Measured
from rig.metrology.capability import Band, capability


class Claim(NamedTuple):
    cmc: float | None  # None outside the scope
    least: float | None  # None if the laboratory states no CMC


def claim_at(rig: Rig, point: Measured, kind: str, pressure: float) -> Claim:
    """Gives the CMC, in Pa, of the band that holds the point's target. Outside, the nearest band's share of p holds."""
    if point.apparatus.model == 1:
        cmc = capability(map(_band, rig.cmc), pressure)
        return Claim(cmc, cmc)
    if not rig.cmc:
        return Claim(None, None)
    plan = point.plan

    def edge(band: CapabilityBand) -> float:
        return min(max(plan.target, band.range[0]), band.range[1])

    def rank(band: CapabilityBand) -> tuple[float, ...]:
        # Of two that hold a target: the more particular, then the one under a boundary, then the wider claim.
        distance, is_above = abs(math.log(edge(band) / plan.target)), band.range[0] >= plan.target
        share = _band(band).at(edge(band)) / edge(band)
        return band.misfits(plan.method, plan.gas, kind), distance, -band.conditions, is_above, -share

    nearest = min(rig.cmc, key=rank)
    if any(rank(nearest)[:2]):
        return Claim(None, _band(nearest).at(edge(nearest)) / edge(nearest) * abs(pressure))
    return Claim(cmc := _band(nearest).at(pressure), cmc)


def _band(band: CapabilityBand) -> Band:
    return Band(*band.range, band.U_relative, band.U_absolute, band.combine == "quadrature")
