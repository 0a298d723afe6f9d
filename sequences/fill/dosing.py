"""Steers a dosing valve by the filling gauge. No input or output.

The valve's flow grows about exponentially with its opening, and is known only to a factor of a hundred. So the
opening is counted in decades of nominal flow, and moved by how far the measured rise is from the wanted one. That is
the gap to the target over a time longer than the watchdog's: if this program dies, the valve is shut in time.
"""

import math

from config.chains import FILL_TOLERANCE
from config.rig import Rig
from sequences.commands import Admit
from sequences.errors import Cause, Trouble
from sequences.fill.waits import overshoot
from sequences.model.channels import Observation
from sequences.model.state import STALE_QUARTZ, RigState
from sequences.model.trend import trend, usual_scatter
from sequences.waits.basic import reading_interval

_AIM, _ARRIVED = 1.004, 0.9995  # of the target; aiming past it ends the approach in finite time
_LAG = 1.5  # s for the valve to move and the gauge to follow
_CLOSING = 2.0  # s
_MOST_READINGS = 20  # in one estimate of the rise
_UNCHANGED = 8  # equal readings that a gauge with noise in its last digit never gives
_DOUBT = 100.0  # the real flow may be this far from the nominal one
# In decades of nominal flow. One of them is taken to be 0.4 to 2.5 real ones.
_FLATTEST, _STEEPEST = 0.4, 2.5
_HEAD_START, _BOLD_STEP, _SMALL_STEP, _LEAST_CLOSING = 3.0, 0.7, 0.15, 0.25


def why_not_dosable(rig: Rig, gauge: str, size: float, pressure: float) -> str:
    assert rig.fill.flow
    rated = rig.gauges[gauge]
    if not rig.is_watched(gauge):
        return f"a dosing valve needs a gauge that is read all the time, and {gauge} is typed in"
    if usual_scatter(rated, pressure) + rated.resolution / 2 > FILL_TOLERANCE / 4 * pressure:
        return f"{gauge} is too noisy or too coarse to steer a dosing valve to {pressure:.4g} Pa"
    if rig.fill.flow[0] / size * (_LAG + 2 * reading_interval(rig, gauge)) > FILL_TOLERANCE / 4 * pressure:
        return f"the dosing valve's least flow is too much for {pressure:.4g} Pa in {size * 1e3:.3g} L"
    return ""


def dosing_time(rig: Rig, gauge: str, size: float, pressure: float) -> float:
    """Gives roughly the seconds that a healthy dosing valve takes for a fill."""
    assert rig.fill.flow
    return 9 * _time_constant(rig, gauge) + pressure / min(rig.fill.rate, rig.fill.flow[1] / size / 2)


def _time_constant(rig: Rig, gauge: str) -> float:
    return 1.5 * (rig.limits.watchdog + _CLOSING) + 4 * reading_interval(rig, gauge)


class DosingLoop:
    """The control loop of one fill through a dosing valve."""

    def __init__(self, known: RigState, admit: Admit) -> None:
        rig = known.rig
        assert rig.fill.flow
        size = known.section(rig.fill.volume).size
        self.is_over = False
        self.trouble: Trouble | None = None
        self._known = known
        self._admit = admit
        self._gauge = rig.gauges[admit.gauge]
        self._time_constant = _time_constant(rig, admit.gauge)
        self._patience = max(4 * reading_interval(rig, admit.gauge) + 1, STALE_QUARTZ * (self._gauge.kind == "quartz"))
        self._began = self._moved = self._steered = known.now
        self._deadline = known.now + 10 * dosing_time(rig, admit.gauge, size, admit.target)
        # Flows are held as the rise that they give, in Pa/s.
        self._least_nominal = rig.fill.flow[0] / size
        self._decades = math.log10(rig.fill.flow[1] / rig.fill.flow[0])
        self._level: float | None = None  # decades above the least nominal flow
        self._rise = 0.0  # as believed
        self._sure_rise = 0.0  # as measured, less all doubt
        self._has_closed_in = False
        self._last_change: Observation | None = None
        self._unseen = 0.0  # Pa that must have come in since then

    def give_up(self, cause: Cause, part: str, text: str) -> None:
        if not self.is_over:
            self.is_over, self.trouble = True, Trouble(cause, part, text)

    def opening(self) -> float | None:
        """Gives the opening for this round: from 0 to 1, or None to shut the valve. Called once a round."""
        known, admit = self._known, self._admit
        seen = known.latest(admit.gauge)
        if trouble := overshoot(known, admit, self._began):
            self.give_up(*trouble)
        elif seen is None or seen.value is None or known.now - seen.time > self._patience:
            self.give_up(
                Cause.READING, admit.gauge, f"the dosing valve has lost its gauge: {known.describe(admit.gauge)}"
            )
        elif self._is_frozen(seen):
            self.give_up(
                Cause.READING,
                admit.gauge,
                f"{known.describe(admit.gauge)} again and again, for all its noise: it is frozen",
            )
        elif known.now > self._deadline:
            self.give_up(
                Cause.SUPPLY,
                self._known.rig.fill.instrument,
                f"the fill does not reach {admit.target:.5g} Pa ({known.describe(admit.gauge)}): too little gas?",
            )
        elif not self.is_over:
            self._require_response(seen)
            self._steer(seen)
        return None if self.is_over or self._level is None else self._level / self._decades

    def _steer(self, seen: Observation) -> None:
        known, target = self._known, self._admit.target
        most = self._measure_rise()
        ahead = self._rise * (known.now - (seen.began + seen.time) / 2 + _LAG)
        pressure = (seen.value or 0.0) - self._admit.zero + ahead
        if pressure >= _ARRIVED * target:
            self.is_over = True
            return
        wanted = min((_AIM * target - pressure) / self._time_constant, known.rig.fill.rate)
        if self._level is None:
            self._level = min(max(math.log10(wanted / self._least_nominal) - _HEAD_START, 0.0), self._decades)
        elif self._rise > wanted:
            self._has_closed_in = True
            self._turn(-max(math.log10(self._rise / wanted) / _FLATTEST, _LEAST_CLOSING))
        elif most is not None and most < wanted / 1.5:
            # Near the end, gas that cools hides some of the inflow: a bold step could be far too much.
            self._turn(min(math.log10(wanted / most) / _STEEPEST, _SMALL_STEP if self._has_closed_in else _BOLD_STEP))

    def _measure_rise(self) -> float | None:
        """Gives the most that the rise can be, once there are enough readings since the valve last moved."""
        line = trend(self._known.since(self._admit.gauge, self._moved + _LAG)[-_MOST_READINGS:], self._gauge)
        if line is None:
            return None
        doubt = 2 * line.scatter / line.spread + line.step / line.span
        self._rise = max(min(self._rise, line.slope + doubt), line.slope - doubt, 0.0)
        if line.slope > 2 * doubt:
            self._sure_rise = (line.slope - doubt) / 3
        return abs(line.slope) + doubt

    def _turn(self, decades: float) -> None:
        assert self._level is not None
        level = min(max(self._level + decades, 0.0), self._decades)
        decades, self._level = level - self._level, level
        if decades:
            self._moved = self._known.now
            self._rise *= 10 ** (decades if decades > 0 else _FLATTEST * decades)
            self._sure_rise *= 10 ** (decades if decades > 0 else _STEEPEST * decades)

    def _is_frozen(self, seen: Observation) -> bool:
        recent = [each.raw.value for each in self._known.since(self._admit.gauge, self._began)[-_UNCHANGED:]]
        is_noisy = (self._gauge.noise or 0.0) >= 2 * max(seen.step, self._gauge.resolution) > 0
        return is_noisy and recent == [seen.raw.value] * _UNCHANGED

    def _require_response(self, seen: Observation) -> None:
        """Gives up if the gauge does not follow: a frozen or valved-off one would have the valve open ever wider."""
        known, gauge, value = self._known, self._gauge, seen.value or 0.0
        seconds, self._steered = known.now - self._steered, known.now
        noise = 6 * usual_scatter(gauge, value) + max(seen.step, gauge.resolution)
        before = self._last_change
        if before is None or self._level is None or abs(value - (before.value or 0.0)) > noise:
            self._last_change, self._unseen = seen, 0.0
            return
        self._unseen += max(self._sure_rise, self._least_nominal * 10**self._level / _DOUBT) * seconds
        cooling = FILL_TOLERANCE / 4 * abs(value - self._admit.zero)
        if self._unseen > 3 * noise + cooling and len(known.since(self._admit.gauge, before.began)) > 2:
            self.give_up(
                Cause.SUPPLY,
                self._known.rig.fill.instrument,
                f"the dosing valve is {self._level / self._decades:.0%} open, but nothing changes "
                f"({known.describe(self._admit.gauge)}): the gas supply is empty or shut, the gauge is frozen, "
                "a valve between them is not open, or fill.flow is far too high",
            )
