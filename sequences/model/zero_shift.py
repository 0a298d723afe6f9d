"""How the zero of a healthy linear gauge may move, whatever its stated drift. The sizes are assumed."""

import math
from typing import NamedTuple

from config.sensors import Gauge

WARM_UP, QUICKEST_WARM_UP = 1e-3, 400.0  # of a CDG's range; and its shortest time constant, in s
ROOM_SWING, ROOM_PERIOD = 2.5e-5, 600.0  # of its range, either way: 5e-5 for each kelvin, and 0.5 K; s
CREEP = 1e-4  # of the pressure that it last had
_CREEPING = 250.0  # s in which that dies away, at the slowest
_NEARLY_WARM = 3.4e-7  # of its range, in a second


class Load(NamedTuple):
    """A pressure that a CDG has borne, and when it last did."""

    ended: float
    pressure: float

    def left_at(self, now: float) -> float:
        """Gives how much of that pressure may still make its zero creep."""
        return self.pressure * math.exp((self.ended - now) / _CREEPING)


def zero_shift(gauge: Gauge, seconds: float = 0.0) -> float:
    """Gives the most that its zero moves in `seconds`, in Pa. A CDG's may run through its whole band."""
    warming = gauge.zero_band * min(seconds / QUICKEST_WARM_UP, 1.0) if gauge.kind == "cdg" else 0.0
    return 2 * ROOM_SWING * gauge.range[1] + warming


def zero_wander(gauge: Gauge) -> float:
    """Gives the fastest, in Pa/s, that the zero of a CDG moves once it has been waited for."""
    share = 2 * math.pi * ROOM_SWING / ROOM_PERIOD + _NEARLY_WARM
    return share * gauge.range[1] if gauge.kind in ("cdg", "differential-cdg") else 0.0
