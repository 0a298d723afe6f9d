"""How far the zero of a healthy linear gauge may move in a while, whatever its stated drift. The sizes are assumed."""

from config.sensors import Gauge

_WITH_THE_ROOM = 5e-5  # of its range
_WARMING = 420.0  # s: the quickest that a CDG's zero may run through its band, as it warms up or recovers


def zero_shift(gauge: Gauge, seconds: float = 0.0) -> float:
    """Gives the most that its zero moves in `seconds`, in Pa."""
    warming = gauge.zero_band * min(seconds / _WARMING, 1.0) if gauge.kind == "cdg" else 0.0
    return _WITH_THE_ROOM * gauge.range[1] + warming
