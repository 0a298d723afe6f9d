"""Cold cathodes: they are slow to strike, show under-range until then, and pump once they burn."""

from collections.abc import Collection

from config.rig import Rig
from config.sensors import Gauge
from drivers.reading import Status
from sequences.model.channels import Observation

BURNS_BELOW = 3.0  # Pa: a wide-range gauge has its high voltage on up to about 1 Pa, and may misjudge that
_SPEED = 1e-4  # m³/s at most (Mukugi et al., Vacuum 44, 591, 1993)
_PIRANI_ENDS = 5e-3  # Pa: a lower reading is the cold cathode's
_NEAR_THE_END = 100.0  # times the lower end of its range


def must_strike(gauge: Gauge) -> bool:
    """Tells whether it may have a cold cathode."""
    return gauge.kind == "wide-range" or (gauge.kind == "ion" and gauge.role == "monitor")


def gauges_speed(rig: Rig, volumes: Collection[str], emitting: Collection[str]) -> float:
    """Gives the most that the gauges on `volumes` pump under `BURNS_BELOW`, in m³/s."""
    there = ((name, gauge) for name, gauge in rig.gauges.items() if gauge.volume in volumes)
    return _SPEED * sum(gauge.kind == "wide-range" or name in emitting for name, gauge in there)


class Cathode:
    """The watch on one gauge's discharge. Under-range is true only if it was seen to go there through its range."""

    def __init__(self, gauge: Gauge) -> None:
        bottom = gauge.range[0]
        self._near_the_end = _NEAR_THE_END * bottom
        if gauge.kind == "wide-range":
            self._near_the_end = min(self._near_the_end, max(_PIRANI_ENDS, 3 * bottom))
        self._is_near_the_end = False
        self._dark_since: float | None = None

    def may_have_gone_out(self) -> None:
        self._is_near_the_end = False

    def mark(self, seen: Observation) -> Observation:
        """Gives the reading back, with the time for which the gauge has been dark if it is."""
        if seen.status is Status.UNDER_RANGE and not self._is_near_the_end:
            self._dark_since = seen.time if self._dark_since is None else self._dark_since
            return seen._replace(dark_for=seen.time - self._dark_since)
        if seen.status in (Status.OK, Status.OVER_RANGE, Status.OFF):
            self._is_near_the_end = seen.value is not None and seen.value < self._near_the_end
            self._dark_since = None
        return seen
