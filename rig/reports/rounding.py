"""Numbers rounded to their uncertainty."""

import math
from decimal import ROUND_CEILING, ROUND_HALF_UP, Decimal


def last_place(uncertainty: float) -> int:
    """Gives the power of ten of the second significant digit."""
    return math.floor(math.log10(float(f"{uncertainty:.1e}"))) - 1


def to_uncertainty(value: float, uncertainty: float, *, signed: bool = False) -> str:
    """Rounds `value` to the place of the second significant digit of `uncertainty`."""
    sign = "+" if signed else ""
    if not uncertainty > 0:
        return f"{value:{sign}.6g}"
    place = last_place(uncertainty)
    rounded = Decimal(repr(value)).quantize(Decimal(1).scaleb(place), ROUND_HALF_UP) + 0  # + 0 turns −0 into 0
    if place >= -7:
        return f"{rounded:{sign}.{max(-place, 0)}f}"
    return f"{rounded:{sign}e}" if rounded else f"{rounded:{sign}f}"


def two_digits(uncertainty: float) -> str:
    return to_uncertainty(uncertainty, uncertainty)


def not_below(uncertainty: float, least: float) -> float:
    """Gives `uncertainty`; or, where its two digits would be under `least`, the first two digits that are not."""
    floor = Decimal(f"{least:.12g}")  # 0.2 % must not become 0.21 % by the last bit of a division
    if Decimal(two_digits(uncertainty)) >= floor:
        return uncertainty
    return float(floor.quantize(Decimal(1).scaleb(floor.adjusted() - 1), ROUND_CEILING))


def duration(seconds: float) -> str:
    minutes = round(seconds / 60)
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{minutes} min" if minutes < 60 else f"{minutes // 60} h {minutes % 60:02d} min"
