"""How far the zero of a sound gauge may move while it is watched. The sizes are assumed, and meant to be ordinary."""

import math

from drivers.reading import Status
from sequences.model.state import RigState
from sequences.model.zero_shift import CREEP, QUICKEST_WARM_UP, ROOM_PERIOD, ROOM_SWING, WARM_UP

_WARMING, _CREEPING = (QUICKEST_WARM_UP, 700.0, 1200.0, 2000.0, 3600.0), (60.0, 130.0, 300.0)  # s
_MOST_LOAD = 5.0  # times its range: then the diaphragm rests on its stop
_BANDS_IN_RANGE = 200.0  # a gauge that is trusted further down wanders so much less


class Wander:
    """What warming up, the room and creep can do to a CDG that was switched on no later than the diagnostic began."""

    def __init__(self, known: RigState) -> None:
        self.began = known.now
        self._known = known

    def between(self, name: str, start: float, end: float) -> float:
        """Gives the most that a gauge's zero moves from `start` to `end`, in Pa, beyond its stated drift."""
        gauge, seconds = self._known.rig.gauges[name], end - start
        if gauge.kind != "cdg":
            return 0.0
        top = gauge.range[1]
        share = min(_BANDS_IN_RANGE * gauge.zero_band / top, 1.0) if gauge.trusted_down_to else 1.0
        warming = WARM_UP * _decay(start - self.began, seconds, _WARMING)
        room = ROOM_SWING * min(2 * math.pi * seconds / ROOM_PERIOD, 2.0)
        loads = [
            (_MOST_LOAD * top if seen.status is Status.OVER_RANGE else abs(seen.value or 0.0), seen.time)
            for seen in list(self._known.history[name])[::-5]
        ]
        creep = max((load * _decay(start - time, seconds, _CREEPING) for load, time in loads), default=0.0)
        return share * (top * (warming + room) + CREEP * creep)


def _decay(age: float, seconds: float, time_constants: tuple[float, ...]) -> float:
    """Gives the largest share of a decay that can pass within `seconds`, when it is `age` old."""
    return max(math.exp(-max(age, 0.0) / each) * -math.expm1(-seconds / each) for each in time_constants)
