"""Waits that prove with gas that a valve has shut, or that no leak matters."""

from collections.abc import Collection
from dataclasses import dataclass, field

from drivers.reading import Status
from sequences.commands import Wait
from sequences.errors import Failure, Spoiled
from sequences.model.bounds import EQUALISING
from sequences.model.channels import Observation
from sequences.model.state import RigState
from sequences.model.trend import Trend, trend, usual_scatter
from sequences.safety.trapped_gas import DRAINING, is_emptied
from sequences.waits.basic import reading_interval
from sequences.waits.settling import Stable

_PROVING_RISE, _SLOW_PROVING_RISE = 1.15, 1.03
_LAGGING = 5.0  # s
_SIGMAS = 4
_LONGEST = 300.0  # s of watching, the readings for the result included
_MATTERS = 1.5  # times U


@dataclass
class SeatCheck(Wait):
    """Until the guards have seen whether `gauges` keep their gas, where they can."""

    gauges: Collection[str]

    def is_met(self, known: RigState) -> bool:
        held = [known.held[name] for name in self.gauges if name in known.held]
        return not any(each.emptied_at or is_emptied(known, each) for each in held)

    def shortfall(self, known: RigState) -> str:
        return "; ".join(known.describe(name) for name in self.gauges)

    def rehearse(self, known: RigState) -> float:
        return DRAINING


def unprovable(valve: str) -> str:
    return (
        f"no monitor can show that {valve} has really shut: if its switch lies, the pump behind it gets the next load"
    )


@dataclass
class GateShutCheck(Wait):
    """Until gas shows that `valve` is shut: with a turbo pump behind it, the pressure could not rise or stand."""

    valve: str
    monitors: list[str]
    timeout: float
    minimum = EQUALISING
    on_timeout = Failure
    _first: dict[str, Observation | None] = field(default_factory=dict)

    def begin(self, known: RigState) -> None:
        super().begin(known)
        # A slow gauge's last reading was taken while the pump was still at work.
        self._first = {name: known.latest(name) for name in self.monitors if not known.rig.gauges[name].is_slow}

    def is_met(self, known: RigState) -> bool:
        base = known.rig.limits.base_pressure
        may_yet_tell = False
        for name in self.monitors:
            if name not in self._first and (fresh := known.since(name, self.began)):
                self._first[name] = fresh[0]
            first, last = self._lowest_at_first(known, name), known.latest(name)
            may_yet_tell |= name not in self._first
            if first and (before := self._starting_point(known, name, first)):
                may_yet_tell = True
                if last and last.value and self._is_off_the_pump(before, last.value, last.time - first.time, base):
                    return True
        return not may_yet_tell

    def _lowest_at_first(self, known: RigState, name: str) -> Observation | None:
        """The pump went on working while the valve travelled, and a gauge lags."""
        if first := self._first.get(name):
            early = [seen for seen in known.since(name, self.began) if seen.time <= self.began + _LAGGING]
            usable = [seen for seen in early if seen.value is not None or seen.status is Status.UNDER_RANGE]
            first = self._first[name] = min([first, *usable], key=lambda seen: seen.value or 0.0)
        return first

    def _starting_point(self, known: RigState, name: str, first: Observation) -> float | None:
        """None if this monitor can prove nothing either way."""
        gauge = known.rig.gauges[name]
        if (first.value or 0.0) < known.rig.limits.base_pressure and not self._can_rise(
            known, name, first.value or 0.0
        ):
            return None
        if first.value and first.value > (2 * gauge.zero_band if gauge.is_linear else 0.0):
            return first.value
        is_below = first.status is Status.UNDER_RANGE or first.value is not None
        return self._lowest_shown(known, name) if is_below and self._time_to_show(known, name) else None

    def _can_rise(self, known: RigState, name: str, pressure: float) -> bool:
        """Whether the stated outgassing would show on top of `pressure` in time. A getter takes it up."""
        section = known.section(known.rig.gauges[name].volume)
        rise = known.rig.gas_load(section.volumes) / section.size * self.timeout
        return (
            section.volumes.isdisjoint(known.topology.open_getters) and rise > 4 * (_SLOW_PROVING_RISE - 1) * pressure
        )

    @staticmethod
    def _lowest_shown(known: RigState, name: str) -> float:
        gauge = known.rig.gauges[name]
        return 2 * gauge.zero_band if gauge.is_linear else gauge.range[0]

    def _time_to_show(self, known: RigState, name: str) -> float | None:
        """For the stated outgassing to rise into a monitor's range; None if that might take longer than we wait."""
        section = known.section(known.rig.gauges[name].volume)
        seconds = (
            _PROVING_RISE
            * self._lowest_shown(known, name)
            * section.size
            / (known.rig.gas_load(section.volumes) or 1e-30)
        )
        return seconds if 4 * seconds < self.timeout else None

    @staticmethod
    def _is_off_the_pump(before: float, now: float, seconds: float, base: float) -> bool:
        """Near the base pressure a pump lowers it only slowly, and outgassing raises it only slowly."""
        has_stood = now >= 0.95 * before and ((now >= 10 * base and seconds >= 10) or (now >= base and seconds >= 120))
        return has_stood or now >= before * (_PROVING_RISE if seconds < 120 else _SLOW_PROVING_RISE)

    def shortfall(self, known: RigState) -> str:
        readings = "; ".join(known.describe(name) for name in self.monitors)
        return (
            f"no pressure rises behind valve {self.valve} ({readings}): it is not shut, the gauge is frozen, "
            "or the walls give off far less gas than the rig file's `outgassing`"
        )

    def rehearse(self, known: RigState) -> float:
        times = [
            seconds
            for name in self.monitors
            if (seconds := self._time_to_show(known, name)) and self._can_rise(known, name, 0.0)
        ]
        if not times:
            known.cautions.add(unprovable(self.valve))
        return max(self.minimum + 1, min(times, default=0.0))


@dataclass
class LeakCheck(Wait):
    """Until the best gauge would have shown a drift that, since `sealed_at`, adds up to more than U can bear.

    Noise and the last digit can hide such a drift in a short look. If five minutes would not do, it does not wait.
    """

    settled: Stable
    watched_from: float
    sealed_at: float
    relative_U: float

    def is_met(self, known: RigState) -> bool:
        settled, needs = self.settled, []
        for name in settled.gauges:
            line = trend(known.since(name, self.watched_from), known.rig.gauges[name])
            if line is None or not known.rig.is_watched(name):
                continue
            # So long a look also resolves the drift of the gauge's own zero.
            allowed = settled.allowed_drift() + _SIGMAS * known.rig.gauges[name].zero_drift
            if line.excess_slope(settled.rise, _SIGMAS) > allowed:
                drift = f"{line.slope / settled.pressure:+.1e} of the pressure a second"
                raise Spoiled(f"{name} drifts by {drift}: air leaks in, a valve leaks, or its `zero_drift` is larger")
            needs.append(self._span_needed(known, line) - line.span)
        watched, more = known.now - self.watched_from, min(needs, default=0.0)
        return more <= 0 or watched + more > _LONGEST

    def shortfall(self, known: RigState) -> str:
        return self.settled.shortfall(known)

    def rehearse(self, known: RigState) -> float:
        watched, spans = known.now - self.watched_from, []
        for name in self.settled.gauges:
            gauge, interval = known.rig.gauges[name], reading_interval(known.rig, name)
            spread = (watched**3 / (12 * interval)) ** 0.5
            line = Trend(0.0, 0.0, usual_scatter(gauge, self.settled.pressure), 0, watched, spread, gauge.resolution)
            spans.append(self._span_needed(known, line))
        needed = min(spans, default=0.0)
        return needed - watched if watched < needed <= _LONGEST else 0.0

    def _span_needed(self, known: RigState, line: Trend) -> float:
        """Noise hides less as the span to the power 1.5, and rounding as the span."""
        bearable = _MATTERS * self.relative_U * self.settled.pressure / (known.now - self.sealed_at)
        noise, rounding = _SIGMAS * line.scatter / line.spread, 1.5 * line.step / line.span
        span = line.span
        while noise * (line.span / span) ** 1.5 + rounding * line.span / span > bearable and span <= _LONGEST:
            span *= 1.05
        return span
