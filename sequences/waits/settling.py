"""Waits for a pressure to come to rest, or for a gauge to follow it."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from config.job import Waits
from drivers.reading import Status
from sequences.answers import PASSED, Verdict, failed, unread
from sequences.commands import Proof, Wait
from sequences.errors import Cause, Trouble
from sequences.model.gas_balance import discharges, most_gain, most_loss
from sequences.model.state import RigState
from sequences.model.trend import Trend, trend
from sequences.model.zero_shift import zero_wander
from sequences.waits.basic import reading_interval

_CREEPING = 2e-6  # 1/s, of the highest pressure that a CDG has lately seen
_MARGIN = 1.5  # on the most that a healthy rig gains and loses
_EARLIER = 120.0  # s of gains and losses before the wait
_RESPONDING = 70.0  # s: more than the longest measurement of a spinning rotor


@dataclass
class Stable(Wait):
    """Until none of `gauges` drifts by more than the job allows, outgassing apart.

    A typed gauge is not asked: it is given the time that another would need to show a drift.
    """

    gauges: Collection[str]
    pressure: float
    rise: float  # Pa/s expected from outgassing
    u_rise: float
    waits: Waits
    minimum: float
    within: float = 1.0  # the factor by which `pressure` may be off, if it rests on a ratio that is yet to be measured
    gain: float = 0.0  # Pa/s: the most that walls and seals may add beyond `rise`
    loss: float = 0.0  # 1/s: the most that gauges may pump away
    expanded_at: float | None = None
    returning: Mapping[str, float] | None = None  # as in `Samples`
    _peaks: dict[str, float] = field(default_factory=dict)

    @classmethod
    def of_gas_in(
        cls,
        known: RigState,
        volumes: frozenset[str],
        gauges: Collection[str],
        pressure: float,
        waits: Waits,
        minimum: float,
        within: float = 1.0,
    ) -> "Stable":
        """Makes the wait for gas that is shut in `volumes`, with all that a healthy rig may do to it."""
        rig, size = known.rig, known.rig.size(volumes)
        rise, loss = (
            rig.gas_load(volumes) / size,
            most_loss(size, pressure) * len(discharges(rig, volumes, known.emitting)),
        )
        return cls(gauges, pressure, rise, rise, waits, minimum, within, most_gain(known, volumes) / size, loss)

    def __post_init__(self) -> None:
        self.timeout = self.waits.timeout

    def is_met(self, known: RigState) -> bool:
        return not any(self._is_restless(known, name) for name in self.gauges)

    def at_rest_since(self, known: RigState) -> float:
        """Gives, once it is met, the start of the stretch that showed no drift, but not inside the least wait."""
        return max(self.began + self.minimum, known.now - self.waits.window)

    def allowed_drift(self) -> float:
        return self.waits.stability * self.pressure + 3 * self.u_rise

    def unexplained(self, known: RigState, name: str, line: Trend, sigmas: float) -> float:
        """Gives by how many Pa/s a gauge drifts beyond what its noise, its zero, the walls and the gauges explain."""
        gauge, lost = known.rig.gauges[name], self.loss * self.pressure
        # A logarithmic gauge may make too much of a change.
        half = _MARGIN * (self.gain + lost) / 2 * (1 if gauge.is_linear else 4)
        return line.excess_slope(self.rise + (self.gain - lost) / 2, sigmas) - half - self.wander(known, name, line)

    def wander(self, known: RigState, name: str, line: Trend) -> float:
        """Gives the drift, in Pa/s, that a healthy CDG may show by itself."""
        if not (usual := zero_wander(known.rig.gauges[name])):
            return 0.0
        if name not in self._peaks:
            self._peaks[name] = max((seen.value or 0.0 for seen in known.history[name]), default=0.0)
        return usual + _CREEPING * max(self._peaks[name] - self.pressure, 0.0) + 2 * line.scatter / line.span

    def leeway(self, now: float) -> float:
        """Gives the factor by which the pressure may by `now` be off its plan."""
        rate = self.loss + (self.rise + self.gain) / self.pressure
        return self.within * math.exp(min(rate * (now - self.began + _EARLIER), 5.0))

    def cause(self, line: Trend) -> str:
        """Says what the direction of a drift suggests."""
        if line.slope > self.rise:
            return "air leaks in, or a valve leaks"
        return "a valve leaks gas away, or something pumps it"

    def shortfall(self, known: RigState) -> Trouble:
        name = next((name for name in self.gauges if self._is_restless(known, name)), next(iter(self.gauges)))
        line = recent_trend(known, name, self.began, self.waits.window)
        drift = (
            f" and drifts by {line.slope / self.pressure:+.1e} of the pressure a second: {self.cause(line)}"
            if line
            else ""
        )
        text = f"the pressure has not settled: {known.describe(name)}{drift}"
        return Trouble(Cause.DRIFT, name, text)

    def rehearse(self, known: RigState) -> float:
        rig, window = known.rig, self.waits.window
        each = (
            self.minimum + window if not rig.is_watched(n) else max(3.7 * reading_interval(rig, n), window + 2)
            for n in self.gauges
        )
        return max([self.minimum, *each])

    def _is_restless(self, known: RigState, name: str) -> bool:
        if not known.rig.is_watched(name):
            return known.now - self.began < self.minimum + self.waits.window
        line = recent_trend(known, name, self.began, self.waits.window)
        return line is None or self.unexplained(known, name, line, 3) > self.allowed_drift()


def recent_trend(known: RigState, name: str, since: float, window: float) -> Trend | None:
    """Fits a line over the last `window` seconds, or a slow gauge's last three readings.

    None until there are enough.
    """
    if known.now - since < window or known.latest(name) is None:
        return None
    readings = known.since(name, max(since, known.now - window))
    return trend(readings if len(readings) >= 3 else known.since(name, since)[-3:], known.rig.gauges[name])


@dataclass
class Responds(Proof):
    """Until `gauge`, whose gas is being pumped away, has shown that it is not frozen at the raw value `stuck_at`."""

    gauge: str
    stuck_at: float | None

    def judge(self, known: RigState) -> Verdict | None:
        seen = known.history[self.gauge][-1]
        if seen.has_left(self.stuck_at):
            return PASSED
        if known.now - self.began <= _RESPONDING:
            return None
        if seen.value is None:
            return unread(self.gauge, f"{known.describe(self.gauge)}, so nothing shows that it was not frozen")
        text = f"{known.describe(self.gauge)} although its gas was pumped away: it is frozen"
        return failed(Cause.READING, self.gauge, text)


@dataclass
class Background(Wait):
    """Until the ion gauges are under `highest` and have stopped falling."""

    gauges: list[str]
    highest: float
    waits: Waits

    def __post_init__(self) -> None:
        # So low a pressure must wait for the seals to give up their gas.
        self.timeout = 4 * self.waits.evacuation_timeout

    def is_met(self, known: RigState) -> bool:
        return all(self._is_low_and_steady(known, name) for name in self.gauges)

    def shortfall(self, known: RigState) -> Trouble:
        readings = "; ".join(known.describe(name) for name in self.gauges)
        text = f"the background is not steady under {self.highest:.2g} Pa, twice the lowest target ({readings}): bake?"
        return Trouble(Cause.DRIFT, self.gauges[0], text)

    def rehearse(self, known: RigState) -> float:
        return 2.5 * self.waits.window

    def _is_low_and_steady(self, known: RigState, name: str) -> bool:
        if known.rig.is_typed(name):
            return known.now - self.began >= 10 * self.waits.window  # nobody is asked, so it is given ample time
        seen = known.latest(name)
        if seen and seen.status is Status.UNDER_RANGE:
            return True
        line = recent_trend(known, name, self.began, self.waits.window)
        return bool(line and line.mean < self.highest and line.excess_slope(0.0, 2) <= 0)
