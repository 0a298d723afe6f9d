"""Proofs with gas that a valve has shut."""

from collections.abc import Collection
from dataclasses import dataclass, field

from drivers.reading import Status
from sequences.answers import PASSED, Verdict, beyond_the_rig, failed, unread
from sequences.commands import Proof
from sequences.errors import Cause, Failure
from sequences.model.bounds import EQUALISING
from sequences.model.channels import Observation
from sequences.model.state import RigState
from sequences.safety.trapped_gas import DRAINING, is_emptied

_PROVING_RISE, _SLOW_PROVING_RISE = 1.15, 1.03
_LAGGING = 5.0  # s
_STANDING = 10.0  # s in which a high-vacuum pump takes a pressure far above its base down by a large factor
_SEAT_PATIENCE = 600.0  # s


@dataclass
class SeatCheck(Proof):
    """Until the guards have seen whether `gauges` keep their gas. They end the run if one does not."""

    gauges: Collection[str]

    def judge(self, known: RigState) -> Verdict | None:
        pending = {name: known.held[name] for name in self.gauges if name in known.held}
        for name, held in pending.items():
            if held.emptied_at or is_emptied(known, held):
                text = f"{known.describe(name)}, so nothing shows that valve {held.valve} has shut"
                return unread(name, text) if known.now - self.began > _SEAT_PATIENCE else None
        for held in pending.values():
            text = f"{held.beyond} was not pumped far enough to show that valve {held.valve} has shut"
            return beyond_the_rig(Cause.SEAT, held.valve, text)
        return PASSED

    def rehearse(self, known: RigState) -> float:
        return DRAINING


def _is_usable(seen: Observation) -> bool:
    return seen.value is not None or seen.status is Status.UNDER_RANGE


def unprovable(valve: str) -> str:
    return (
        f"no monitor can show that {valve} has really shut: if its switch lies, the pump behind it gets the next load"
    )


@dataclass
class GateShutCheck(Proof):
    """Until gas shows whether `valve` is shut: with a turbo pump behind it, the pressure could not rise or stand."""

    valve: str
    monitors: list[str]
    patience: float
    minimum = EQUALISING
    _first: dict[str, Observation] = field(default_factory=dict)

    def begin(self, known: RigState) -> None:
        super().begin(known)
        # A slow gauge's last reading was taken while the pump was still at work.
        last = {name: known.latest(name) for name in self.monitors if not known.rig.gauges[name].is_slow}
        self._first = {name: seen for name, seen in last.items() if seen and _is_usable(seen)}

    def judge(self, known: RigState) -> Verdict | None:
        standing: list[str] = []  # the monitors that show no rise yet
        silent: list[str] = []  # and those that show nothing
        for name in self.monitors:
            first, last = self._lowest_at_first(known, name), known.latest(name)
            if first is None:
                silent += [name] if self._should_read(known, name) else []
            elif before := self._starting_point(known, name, first):
                base = known.rig.limits.base_pressure
                if last and last.value and self._is_off_the_pump(before, last.value, last.time - first.time, base):
                    return PASSED
                (standing if last and _is_usable(last) else silent).append(name)
        if not (standing or silent):
            return beyond_the_rig(Cause.SEAT, self.valve, unprovable(self.valve))
        if (waited := known.now - self.began) <= self.minimum + self.patience:
            return None
        readings = "; ".join(known.describe(name) for name in self.monitors)
        if not standing:
            return unread(silent[0], f"nothing shows whether valve {self.valve} has shut: {readings}", Failure)
        text = (
            f"after {waited:.0f} s, no pressure rises behind valve {self.valve} ({readings}): it is not shut, "
            "the gauge is frozen, or the walls give off far less gas than the rig file's `outgassing`"
        )
        return failed(Cause.SEAT, self.valve, text, Failure)

    def _should_read(self, known: RigState, name: str) -> bool:
        """Tells whether to wait for a monitor. One in too much gas is given the time that an open gate would need."""
        gauge = known.rig.gauges[name]
        if gauge.kind == "ion" and name not in known.emitting:
            return False
        return known.section(gauge.volume).upper <= gauge.range[1] or known.now - self.began < _STANDING

    def _lowest_at_first(self, known: RigState, name: str) -> Observation | None:
        """Gives the reading to start from. The pump went on working while the valve travelled, and a gauge lags."""
        usable = [seen for seen in known.since(name, self.began) if _is_usable(seen)]
        early = [seen for seen in usable if seen.time <= self.began + _LAGGING]
        if first := self._first.get(name) or next(iter(usable), None):
            first = self._first[name] = min([first, *early], key=lambda seen: seen.value or 0.0)
        return first

    def _starting_point(self, known: RigState, name: str, first: Observation) -> float | None:
        """Gives the pressure that must rise or stand, or None if this monitor can prove nothing either way."""
        gauge = known.rig.gauges[name]
        if (first.value or 0.0) < known.rig.limits.base_pressure and not self._can_rise(
            known, name, first.value or 0.0
        ):
            return None
        if first.value and first.value > (2 * gauge.zero_band if gauge.is_linear else 0.0):
            return first.value
        return self._lowest_shown(known, name) if self._time_to_show(known, name) else None

    def _can_rise(self, known: RigState, name: str, pressure: float) -> bool:
        """Tells whether the stated outgassing would show on top of `pressure` in time. A getter takes it up."""
        section = known.section(known.rig.gauges[name].volume)
        rise = known.rig.gas_load(section.volumes) / section.size * self.patience
        return (
            section.volumes.isdisjoint(known.topology.open_getters) and rise > 4 * (_SLOW_PROVING_RISE - 1) * pressure
        )

    @staticmethod
    def _lowest_shown(known: RigState, name: str) -> float:
        gauge = known.rig.gauges[name]
        return 2 * gauge.zero_band if gauge.is_linear else gauge.range[0]

    def _time_to_show(self, known: RigState, name: str) -> float | None:
        """Gives the time for the stated outgassing to rise into a monitor's range; None if that may be too long."""
        section = known.section(known.rig.gauges[name].volume)
        seconds = (
            _PROVING_RISE
            * self._lowest_shown(known, name)
            * section.size
            / (known.rig.gas_load(section.volumes) or 1e-30)
        )
        return seconds if 4 * seconds < self.patience else None

    @staticmethod
    def _is_off_the_pump(before: float, now: float, seconds: float, base: float) -> bool:
        """Tells whether the pressure has stood or risen as it could not on a pump.

        Near the base pressure a pump lowers it only slowly, and outgassing raises it only slowly.
        """
        has_stood = now >= 0.95 * before and (
            (now >= 10 * base and seconds >= _STANDING) or (now >= base and seconds >= 120)
        )
        return has_stood or now >= before * (_PROVING_RISE if seconds < 120 else _SLOW_PROVING_RISE)

    def rehearse(self, known: RigState) -> float:
        times = [
            seconds
            for name in self.monitors
            if (seconds := self._time_to_show(known, name)) and self._can_rise(known, name, 0.0)
        ]
        if not times:
            known.caution(unprovable(self.valve))
        return max(self.minimum + 1, min(times, default=0.0))
