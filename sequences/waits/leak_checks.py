"""Proofs with gas that a valve has shut."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field

from drivers.reading import Status
from sequences.answers import PASSED, Verdict, beyond_the_rig, failed, unread
from sequences.commands import Proof
from sequences.errors import Cause, Failure
from sequences.model.bounds import EQUALISING
from sequences.model.cathodes import BURNS_BELOW, gauges_speed
from sequences.model.channels import Observation
from sequences.model.pump_down import Pipework, PumpDown
from sequences.model.sensitivity import may_be_off_by
from sequences.model.state import RigState
from sequences.safety.trapped_gas import DRAINING, is_emptied

_PROVING_RISE, _SLOW_PROVING_RISE = 1.15, 1.03
_LAGGING = 5.0  # s
_STANDING = 10.0  # s in which a high-vacuum pump takes a pressure far above its base down by a large factor
_GLANCE = 30.0  # s for which a pressure is watched that need neither rise nor stand
_DRAINED = 10.0  # a fall by this factor is no error of a gauge, nor gas that evens out
_SEAT_PATIENCE = 600.0  # s


@dataclass
class SeatCheck(Proof):
    """Until the guards have seen whether `gauges` keep their gas. They end the run if one does not."""

    gauges: Collection[str]

    def judge(self, known: RigState) -> Verdict | None:
        pending = {name: known.held[name] for name in self.gauges if name in known.held}
        for name, held in pending.items():
            if not held.is_blurred and (held.emptied_at or is_emptied(known, held)):
                text = f"{known.describe(name)}, so nothing shows that valve {held.valve} has shut"
                return unread(name, text) if known.now - self.began > _SEAT_PATIENCE else None
        for name, held in pending.items():
            why = (
                f"the zero of {name} may move too much"
                if held.is_blurred
                else f"{held.beyond} was not pumped far enough"
            )
            text = f"{why} to show that valve {held.valve} has shut"
            return beyond_the_rig(Cause.SEAT, held.valve, text)
        return PASSED

    def rehearse(self, known: RigState) -> float:
        return DRAINING


def _is_usable(seen: Observation) -> bool:
    return seen.value is not None or (seen.status is Status.UNDER_RANGE and not seen.is_dark)


def unprovable(valve: str) -> str:
    return (
        f"no monitor can show that {valve} has really shut: if its switch lies, the pump behind it gets the next load"
    )


@dataclass
class GateShutCheck(Proof):
    """Until gas shows whether `valve` is shut: with a turbo pump behind it, the pressure could not rise or stand.

    A monitor that pumps can make it fall all the same. It is sure to rise only from the level that the pump had
    held it at. If it `may_repeat`, the check ends with no verdict where a second one from that level would tell more.
    """

    valve: str
    monitors: list[str]
    patience: float
    was_level: bool = True
    may_repeat: bool = False
    minimum = EQUALISING
    undecided: list[str] = field(default_factory=list)  # the monitors that neither showed a rise nor had to
    _from: dict[str, float] = field(default_factory=dict)  # when each monitor that was dark can first be believed
    _open: PumpDown = field(init=False)  # what the pump would do, were the valve open
    _drained: set[str] = field(default_factory=set)
    _first: dict[str, Observation] = field(default_factory=dict)

    def begin(self, known: RigState) -> None:
        super().begin(known)
        ends = known.rig.valves[self.valve].between
        pump = next(name for name, pump in known.rig.pumps.items() if pump.needs_backing and pump.inlet in ends)
        inner = known.topology.inner_valves(known.section(known.rig.gauges[self.monitors[0]].volume).volumes)
        valves = {self.valve, *known.open_valves.intersection(inner)}
        self._open = Pipework(known.topology, known.rig.pumps[pump].inlet, valves).on(pump)
        # A slow gauge's last reading was taken while the pump was still at work.
        last = {name: known.latest(name) for name in self.monitors if not known.rig.gauges[name].is_slow}
        self._first = {name: seen for name, seen in last.items() if seen and _is_usable(seen)}

    def is_met(self, known: RigState) -> bool:
        is_over = super().is_met(known)
        if self.undecided and self.may_repeat:
            self.verdict = None
        return is_over

    def judge(self, known: RigState) -> Verdict | None:
        standing: list[str] = []  # the monitors that show no rise yet
        silent: list[str] = []  # and those that show nothing
        undecided: list[str] = []
        is_early = False
        for name in self.monitors:
            if (last := known.latest(name)) and last.is_dark:
                self._first.pop(name, None)
                self._from[name] = last.time + _LAGGING
                is_early |= last.is_striking
                silent += [name] if self._time_to_show(known, name) else []
            elif (first := self._lowest_at_first(known, name)) is None:
                silent += [name] if self._should_read(known, name) else []
                is_early |= known.now < self._from.get(name, -math.inf) + _LAGGING
            elif before := self._starting_point(known, name, first):
                if last and last.value and self._is_off_the_pump(known, name, before, first.time):
                    return PASSED
                if not (last and _is_usable(last)):
                    silent.append(name)
                elif self._must_rise(known, name, before) or self._has_drained(known, name, first, last):
                    standing.append(name)
                else:
                    undecided.append(name)
                    is_early |= last.time - first.time < _GLANCE
        if is_early:
            return None
        if not standing and (undecided or not silent):
            self.undecided = undecided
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
        usable = [seen for seen in known.since(name, self._from.get(name, self.began)) if _is_usable(seen)]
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

    def _must_rise(self, known: RigState, name: str, pressure: float) -> bool:
        """Tells whether the walls surely give off more than the monitors take at `pressure`."""
        gauge = known.rig.gauges[name]
        volumes = known.section(gauge.volume).volumes
        least = known.rig.gas_load(volumes) / 4
        if self.was_level:
            # The pump was taking all that they gave off.
            ultimate = self._open.ultimate * may_be_off_by(gauge, pressure, known.gas)
            least = max(least, (pressure - ultimate) / self._open.resistances[gauge.volume] / 2)
        elif not self._can_rise(known, name, pressure):
            return False
        return least > pressure * gauges_speed(known.rig, volumes, known.emitting)

    def _has_drained(self, known: RigState, name: str, first: Observation, last: Observation) -> bool:
        """Tells whether far more gas has gone than the monitors can take. A second look is better, where allowed."""
        section = known.section(known.rig.gauges[name].volume)
        left = math.exp(-gauges_speed(known.rig, section.volumes, known.emitting) * _GLANCE / section.size)
        if last.time - first.time <= _GLANCE and (last.value or 0.0) * _DRAINED < left * (first.value or 0.0):
            self._drained.add(name)
        return name in self._drained and not self.may_repeat

    def _is_off_the_pump(self, known: RigState, name: str, before: float, since: float) -> bool:
        """Tells whether the pressure has risen from `before`, or has stood as it could not on the pump.

        Near the base pressure a pump lowers it only slowly, and outgassing raises it only slowly.
        """
        gauge, readings = known.rig.gauges[name], known.since(name, self.began)
        last, section = known.history[name][-1], known.section(gauge.volume)
        now = last.value or 0.0
        if now >= before * (_PROVING_RISE if last.time - since < 120 else _SLOW_PROVING_RISE):
            return True
        earlier = [seen for seen in readings if since <= seen.time <= last.time - _STANDING and seen.value]
        self._open.returning = section.returning
        on_the_pump = self._open.floor_in(gauge.volume) * may_be_off_by(gauge, now, known.gas)
        if not earlier or now < max(10 * known.rig.limits.base_pressure, on_the_pump):
            return False
        # Twice their speed, since a wide-range gauge's error changes as the pressure falls.
        speed = 2 * gauges_speed(known.rig, section.volumes, known.emitting) if section.lower < BURNS_BELOW else 0.0
        falling = min(speed / section.size, 0.5 / self._open.constant) * (last.time - earlier[-1].time)
        return now >= 0.95 * (earlier[-1].value or 0.0) * math.exp(-falling)

    def rehearse(self, known: RigState) -> float:
        times = [
            seconds
            for name in self.monitors
            if (seconds := self._time_to_show(known, name)) and self._can_rise(known, name, 0.0)
        ]
        if not times:
            known.caution(unprovable(self.valve))
        return max(self.minimum + 1, min(times, default=0.0))
