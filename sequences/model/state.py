"""All that the engine knows of the rig at one moment. No input or output."""

import math
from collections import deque
from collections.abc import Collection
from dataclasses import dataclass, replace

from config.rig import Rig
from config.sensors import Gauge
from config.topology import Topology
from drivers.reading import PumpState, Status
from sequences.model.bounds import GRACE, UNKNOWN, Contradiction, GaugeLimits, Regime, Section
from sequences.model.cathodes import BURNS_BELOW, Cathode, gauges_speed, must_strike
from sequences.model.channels import FILL_SENSOR, Observation
from sequences.model.pump_clock import PumpClock
from sequences.model.pump_down import Pipework
from sequences.model.sensitivity import stretches
from sequences.model.walls import Soakage, fresh_branches, most_gas_load
from sequences.model.zero_shift import Load

SPINNING = 0.5  # of its nominal speed: above this, gas can harm a turbo pump
AT_REST = 0.1  # of its nominal speed: under this, it may be started as if from rest
STANDSTILL = 0.01  # of its nominal speed: under this, it no longer compresses gas to speak of
OVERSHOOT = 1.03  # of a filling device
_SEEPAGE = 10.0  # times a restriction's stated conductance, at most
_HISTORY = 600  # readings of each sensor
_STALE = 5.0  # s
STALE_QUARTZ = 10.0  # s: it counts for up to 3 s, and a reading that has changed waits for the next
_STALE_WHEN_SLOW = 150.0  # s, for a scanner or a spinning rotor
_STALE_WHEN_IDLE = 10.0  # s, for a pump or a filling device: they are asked only every few rounds
_WALL_GAS = 1000.0  # times the base pressure
_SPREADING = 3.0  # time constants after which gas counts as evenly spread
_AIR = UNKNOWN / 4  # Pa: a gauge that reads beyond this would show air
_AS_RECEIVED = 0.05  # of its range: how far the zero of a customer's gauge may be off, until it has been read


@dataclass
class Held:
    """Gas that `valve` has shut in with a gauge."""

    valve: str
    beyond: str  # the volume on its other side
    pressure: float
    least: float  # the gauge shows more, unless half of it has gone
    emptied_at: float | None = None  # when the other side was
    shut_at: float = math.inf
    is_blurred: bool = False  # the gauge has fallen, but by no more than its zero may have


class RigState:
    """All that the engine knows of the rig at one moment: valves, pumps, readings and each section's bounds."""

    def __init__(self, rig: Rig, now: float = 0.0, gas: str = "N2") -> None:
        self.rig = rig
        self.gas = gas
        self.topology = Topology(rig)
        self.now = now
        self.open_valves: set[str] = set()  # those not known to be shut
        self.unproven: set[str] = set(rig.valves)  # shut, but on the word of their switches alone
        self.held: dict[str, Held] = {}  # by gauge, until it has shown whether its valve is shut
        self.cautions: set[str] = set()  # what the layout cannot guard against, found on the way
        self.last_moved = ""
        self.filled: set[str] = set()  # the volumes that gas from the supply may have reached
        self.in_use = frozenset({*rig.gauges, *rig.thermometers})  # the sensors that are being read
        self.pumps: dict[str, PumpState] = {}  # as their drives report
        self.clocks = {n: PumpClock(pump, True) for n, pump in rig.pumps.items() if rig.pump_control(n) == "none"}
        self.pumps_started: set[str] = set()
        self.pumps_stopped: set[str] = set()
        self._ion_gauges = frozenset(name for name, gauge in rig.gauges.items() if gauge.kind == "ion")
        self.emitting = set(self._ion_gauges)  # those not known to be off
        self.lit: set[str] = set()  # those that we switched on
        self.setpoint: float | None = None
        self.zeros: dict[str, float] = {}  # what linear gauges last showed in vacuum
        self.loads = {name: Load(now, 0.0) for name, gauge in rig.gauges.items() if gauge.kind == "cdg"}  # that count
        self.frozen: dict[str, float | None] = {}  # gauges not believed until they leave this raw value
        self.history: dict[str, deque[Observation]] = {
            name: deque(maxlen=_HISTORY) for name in (*rig.gauges, *rig.thermometers, FILL_SENSOR)
        }
        slow = [*rig.thermometers, *(name for name, gauge in rig.gauges.items() if gauge.is_slow)]
        self._typed_thermometers = [name for name in rig.thermometers if rig.is_typed(name)]
        self._stale_after = dict.fromkeys(slow, _STALE_WHEN_SLOW) | dict.fromkeys(self._typed_thermometers, math.inf)
        quartz = [name for name, gauge in rig.gauges.items() if gauge.kind == "quartz"]
        self._stale_after = dict.fromkeys(quartz, STALE_QUARTZ) | self._stale_after | {FILL_SENSOR: _STALE_WHEN_IDLE}
        self._cathodes = {n: Cathode(g) for n, g in rig.gauges.items() if must_strike(g) and rig.is_watched(n)}
        self._limits = self._all_limits()
        self._fresh = fresh_branches(rig)
        self.soakage = Soakage(rig.volumes)
        self._as_found: float | None = None  # the highest pressure that the rig was seen to have stood at
        self._layout: object = None
        self.sections: list[Section] = []
        self._section_of: dict[str, Section] = {}
        self.regroup()

    def section(self, volume: str) -> Section:
        return self._section_of[volume]

    def highest(self, volumes: Collection[str]) -> float:
        return max(self._section_of[volume].upper for volume in volumes)

    def limits(self, name: str) -> GaugeLimits:
        """Gives a gauge as evidence, in the gas in use and with what is known of its zero."""
        gauge = self.rig.gauges[name]
        limits = limits_of(name, gauge, self.gas)
        if gauge.role != "test" or gauge.kind not in ("cdg", "quartz"):
            return limits
        unknown = _AS_RECEIVED * gauge.range[1]
        return replace(limits, zero=(self.zeros[name],) * 2 if name in self.zeros else (-unknown, unknown))

    def has_struck(self, name: str) -> bool:
        """Tells whether a gauge has no need to strike, has done so, or has been waited for long enough.

        After such a wait its under-range still proves nothing: only `highest` tells the pressure then.
        """
        seen = self.history[name][-1] if self.history[name] else None
        return name not in self._cathodes or bool(seen and not seen.is_striking and seen.status is not Status.OFF)

    def observe(self, name: str, seen: Observation) -> None:
        if cathode := self._cathodes.get(name):
            if self.section(self.rig.gauges[name].volume).upper > BURNS_BELOW:
                cathode.may_have_gone_out()
            seen = cathode.mark(seen)
        self.history[name].append(seen)
        if seen.status is Status.OK and name in self._ion_gauges:
            self.emitting.add(name)  # also if someone has lit it at its panel
        elif seen.status is Status.OFF:
            self.emitting.discard(name)
        if name in self.frozen and seen.has_left(self.frozen[name]):
            del self.frozen[name]

    def latest(self, name: str) -> Observation | None:
        """Gives the last reading, unless it is stale or comes from a gauge that has frozen."""
        history = self.history[name]
        if history and name not in self.frozen:
            seen = history[-1]
            if self.now - seen.time <= self._stale_after.get(name, _STALE):
                return seen
        return None

    def value(self, name: str) -> float | None:
        seen = self.latest(name)
        return seen.value if seen else None

    def describe(self, name: str) -> str:
        seen = self.history[name][-1] if self.history[name] else None
        if seen is None or not (self.latest(name) or name in self.frozen):
            return f"{name} gives no reading"
        shown = seen.describe("K" if name in self.rig.thermometers else "Pa")
        return f"{name} {'is frozen at' if name in self.frozen else 'reads'} {shown}"

    def since(self, name: str, moment: float) -> list[Observation]:
        """Gives the readings that were begun at or after `moment`, the oldest first."""
        recent = []
        for seen in reversed(self.history[name]):
            if seen.began < moment:
                break
            recent.append(seen)
        return recent[::-1]

    def pump(self, name: str) -> PumpState | None:
        if clock := self.clocks.get(name):
            return clock.state(self.now)
        state = self.pumps.get(name)
        return state if state and self.now - state.time <= _STALE_WHEN_IDLE else None

    def is_pumping(self, name: str) -> bool:
        state = self.pump(name)
        if state is None or state.fault or name in self.pumps_stopped:
            return False
        return state.running and state.speed >= SPINNING * state.nominal_speed

    def may_be_spinning(self, name: str, share: float = SPINNING) -> bool:
        """Tells whether a pump may be driven, or above that `share` of its speed.

        For a diffusion pump: heated, or still hot.
        """
        state = self.pump(name)
        return not (state and not state.running and state.speed < share * state.nominal_speed)

    def is_at_speed(self, name: str) -> bool:
        state = self.pump(name)
        return bool(state and state.at_speed and self.is_pumping(name))

    def is_backed(self, name: str) -> bool:
        """Tells whether a pump that works, and is itself backed, is open to its foreline."""
        outlet = self.topology.spread(self.rig.pumps[name].outlet or "", self.open_valves)
        below = self.topology.stages(name)[1:]
        return any(
            pump.inlet in outlet
            and self.is_pumping(other)
            and (pump.is_backing or (other in below and self.is_backed(other)))
            for other, pump in self.rig.pumps.items()
        )

    def set_pump(self, name: str, running: bool, *, is_settled: bool = False) -> None:
        """Notes the state of a pump with no drive. Unless it `is_settled`, it counts as switched just now."""
        clock = self.clocks.get(name)
        if is_settled or clock is None or clock.running != running:
            self.clocks[name] = PumpClock(self.rig.pumps[name], running, -math.inf if is_settled else self.now)

    def note_pump(self, name: str, state: PumpState) -> None:
        self.pumps[name] = state

    def told_pump(self, name: str, to_run: bool) -> None:
        now, before = (self.pumps_started, self.pumps_stopped) if to_run else (self.pumps_stopped, self.pumps_started)
        now.add(name)
        before.discard(name)

    def set_emission(self, gauge: str, on: bool, *, is_confirmed: bool) -> None:
        """Notes a filament's switching. It may be hot from the moment that it is told to be, until it is known off."""
        if cathode := self._cathodes.get(gauge):
            cathode.may_have_gone_out()
        if on:
            (self.lit if is_confirmed else self.emitting).add(gauge)
        else:
            (self.emitting if is_confirmed else self.lit).discard(gauge)

    def set_fill(self, setpoint: float | None) -> None:
        self.setpoint = setpoint
        self.regroup()
        if setpoint is not None:
            supply = self.section(self.rig.fill.volume)
            supply.assume(0.0, max(supply.upper, setpoint * OVERSHOOT))

    def note_zero(self, gauge: str, zero: float | None) -> None:
        if zero is None:
            self.zeros.pop(gauge, None)
        else:
            self.zeros[gauge] = zero
        self._renew_limits()

    def use_gas(self, gas: str) -> None:
        self.gas = gas
        self._renew_limits()

    def caution(self, text: str) -> None:
        self.cautions.add(text)

    def waive_proofs(self, valves: Collection[str]) -> None:
        self.unproven.difference_update(valves)

    def note_held(self, gauge: str, held: Held) -> None:
        self.held[gauge] = held

    def release_held(self, valve: str) -> None:
        """Expects no gas to stay behind `valve` any more: it may be open from now on."""
        self.held = {gauge: held for gauge, held in self.held.items() if held.valve != valve}

    def forget_typed_temperatures(self) -> None:
        for name in self._typed_thermometers:
            self.history[name].clear()

    def take_as_pumped(self, pressure: float, volumes: Collection[str] = ()) -> str:
        """Takes `volumes`, or else all, to hold no more. If a gauge denies it, gives its name instead."""
        sealed = [
            section for section in [*map(self.section, volumes)] or self.sections if section.regime is Regime.SEALED
        ]
        for limits in (limits for section in sealed for limits in section.gauges_seeing):
            if (seen := self.latest(limits.name)) and (shown := limits.interval(seen)) and shown[0] > pressure:
                return limits.name
        for section in sealed:
            section.lower, section.upper = min(section.lower, pressure), min(section.upper, pressure)
        return ""

    def set_valve(self, name: str, is_open: bool) -> None:
        if is_open and self._as_found is None and any(self.history.values()):
            self._note_as_found()
        if is_open != (name in self.open_valves):
            self.last_moved = name
        if is_open:
            self.open_valves.add(name)
        elif name in self.open_valves:
            self.open_valves.remove(name)
            self.unproven.add(name)
        self.regroup()

    def forget_pressure(self, volume: str) -> None:
        self.section(volume).assume(0.0, max(UNKNOWN, self.rig.fill.range[1]))

    def forget_pressures(self) -> None:
        """Takes every volume to hold anything, for when valves may have moved unseen."""
        for section in self.sections:
            self.forget_pressure(section.largest)
            section.disturbed = self.now

    def advance(self, now: float) -> list[Contradiction]:
        seconds, self.now = now - self.now, now
        self.regroup()
        self._seep(seconds)
        self._bound_forelines()
        self._sorb(seconds)
        for name, load in self.loads.items():
            if (borne := self.section(self.rig.gauges[name].volume).lower) > load.left_at(now):
                self.loads[name] = Load(now, borne)
        for section in map(self.section, self.topology.open_getters):
            # So little may be all the walls' gas, which the getter takes.
            section.lower = section.lower if section.lower > _WALL_GAS * self.rig.limits.base_pressure else 0.0
        fresh = {limits.name: seen for limits in self._limits if (seen := self.latest(limits.name))}
        setpoint = (self.setpoint or 0.0) * OVERSHOOT
        floor = self.rig.limits.base_pressure
        return [found for s in self.sections if (found := s.update(seconds, now, fresh, setpoint, floor))]

    def regroup(self) -> None:
        """Forms the sections anew if a valve, a pump or the filling device has changed."""
        pumping = frozenset(name for name in self.rig.pumps if self.is_pumping(name))
        slow_turbos = frozenset(
            name
            for name, pump in self.rig.pumps.items()
            if pump.outlet and (state := self.pump(name)) and state.speed < SPINNING * state.nominal_speed
            # By the clock, one that runs up is at least so fast: it may be no pipe any more.
            if not (state.running and name in self.clocks)
        )
        at_speed = frozenset(name for name in pumping if self.is_at_speed(name))
        layout = (frozenset(self.open_valves), pumping, at_speed, slow_turbos, self.setpoint is None)
        if layout == self._layout:
            return
        self._layout = layout
        before, self._section_of, self.sections = self._section_of, {}, []
        for volume in self.rig.volumes:
            if volume not in self._section_of:
                section = self._new_section(self._joined(volume, slow_turbos), pumping, slow_turbos)
                if before:
                    sizes = [(self.rig.volumes[name].volume, before[name]) for name in sorted(section.volumes)]
                    section.inherit(sizes, self.now)
                if section.regime is Regime.FILLING or not self.filled.isdisjoint(section.volumes):
                    self.filled |= section.volumes
                self.sections.append(section)
                self._section_of |= dict.fromkeys(section.volumes, section)
        if not before:
            self.forget_pressures()

    def _bound_forelines(self) -> None:
        """Lowers the bound on the foreline of a pump that is found at its speed: there is no air in it."""
        for name in self.topology.backing:
            pump = self.rig.pumps[name]
            foreline = self.section(pump.outlet or "")
            if foreline.upper >= UNKNOWN and foreline.regime is Regime.SEALED and self.is_at_speed(name):
                foreline.upper = pump.max_outlet

    def _note_as_found(self) -> None:
        inside = [section for section in self.sections if section.volumes.isdisjoint(self.topology.dead_ends)]
        seen = [s.upper for s in inside if s.upper < UNKNOWN or any(w.is_own and w.top > _AIR for w in s.gauges_seeing)]
        self._as_found = max(seen, default=UNKNOWN)
        for section in self.sections:
            self.soakage.saturate(section.volumes, self._soaking(section, self._as_found))

    def _soaking(self, section: Section, as_found: float) -> float:
        """Gives the pressure that its seals stand in.

        A volume that no gauge saw is taken to have stood like the rest, unless a customer's gauge was mounted there.
        """
        has_more = section.regime is Regime.VENTED or not self.filled.isdisjoint(section.volumes)
        is_mounted = not self._fresh.isdisjoint(section.volumes)
        return section.upper if has_more or is_mounted else min(section.upper, as_found)

    def _sorb(self, seconds: float) -> None:
        """Lets seals take gas up and give it back, and gauges pump it."""
        for section in self.sections:
            if self._as_found is not None:
                self.soakage.follow(section.volumes, self._soaking(section, self._as_found), seconds)
            section.returning = self.soakage.returning(section.volumes, section.lower)
            if section.pump_down:
                section.pump_down.returning = section.returning
            elif section.last_resort:
                section.last_resort.returning = section.returning + self._fed_to(section)
            if 0 < section.lower < BURNS_BELOW:
                speed = gauges_speed(self.rig, section.volumes, self.emitting)
                section.lower *= math.exp(-speed * seconds / section.size)

    def _fed_to(self, section: Section) -> float:
        """Gives the most that the fine inlets let into `section`, in Pa m³/s."""
        return sum(
            _SEEPAGE * inlet.conductance * self.section(inlet.between[0]).upper
            for inlet in self.rig.restrictions.values()
            if inlet.between[1] in section.volumes and inlet.between[0] not in section.volumes
        )

    def _all_limits(self) -> list[GaugeLimits]:
        rig = self.rig
        limits = [self.limits(name) for name in rig.gauges if rig.is_watched(name)]
        if rig.fill_only_raises:
            return limits
        band = max(5 * rig.fill.accuracy, 1e-5 * rig.fill.range[1])
        return [*limits, GaugeLimits(FILL_SENSOR, rig.fill.volume, 1.03, band, rig.fill.range[1], is_own=True)]

    def _renew_limits(self) -> None:
        self._limits = self._all_limits()
        for section in self.sections:
            section.gauges_seeing = tuple(limits for limits in self._limits if limits.volume in section.volumes)

    def _seep(self, seconds: float) -> None:
        """Lets gas pass each fine restriction either way, and faster than stated where the flow is not molecular."""
        for restriction in self.rig.restrictions.values():
            one, other = (self.section(volume) for volume in restriction.between)
            for source, sink in ((one, other), (other, one)):
                if source is not sink and sink.regime is Regime.SEALED:
                    share = min(_SEEPAGE * restriction.conductance * seconds / sink.size, 1.0)
                    sink.lower *= 1 - share
                    sink.upper += max(source.upper - sink.upper, 0.0) * share
                    sink.highest_plausible += max(source.highest_plausible - sink.highest_plausible, 0.0) * share

    def _joined(self, volume: str, slow_turbos: frozenset[str]) -> frozenset[str]:
        """Gives the volumes that stand open to `volume`.

        A pumping orifice is as good as an open valve, and a turbo pump at low speed is only a pipe.
        """
        pipes = [{self.rig.pumps[name].inlet, self.rig.pumps[name].outlet or ""} for name in sorted(slow_turbos)]
        pipes += [set(orifice.between) for orifice in self.rig.restrictions.values() if orifice.back_streaming]
        joined = set(self.topology.spread(volume, self.open_valves))
        for ends in pipes * len(pipes):
            if ends & joined:
                joined.update(*(self.topology.spread(end, self.open_valves) for end in ends))
        return frozenset(joined)

    def _new_section(self, volumes: frozenset[str], pumping: frozenset[str], slow_turbos: frozenset[str]) -> Section:
        rig = self.rig
        size = rig.size(volumes)
        on_it = [
            name
            for name, pump in rig.pumps.items()
            if pump.inlet in volumes and name not in slow_turbos and pump.kind != "getter"
        ]
        working = [name for name in on_it if name in pumping]
        if volumes & self.topology.atmosphere:
            regime = Regime.VENTED
        elif rig.fill.volume in volumes and self.setpoint is not None:
            regime = Regime.FILLING
        elif working or any(rig.pumps[name].needs_backing and self.pump(name) for name in on_it):
            regime = Regime.PUMPED
        elif any(not rig.pumps[name].captures for name in on_it):
            regime = Regime.ADRIFT
        else:
            regime = Regime.SEALED
        gauges_seeing = tuple(limits for limits in self._limits if limits.volume in volumes)
        largest = max(sorted(volumes), key=lambda name: rig.volumes[name].volume)
        section = Section(
            volumes,
            size,
            largest,
            gauges_seeing,
            regime,
            most_gas_load(rig, volumes),
            is_bare=volumes <= self.topology.pump_volumes,
        )
        valves = self.open_valves.intersection(self.topology.inner_valves(volumes)) if len(volumes) > 1 else set()
        if regime is Regime.SEALED and valves:
            spreading = _SPREADING * Pipework(self.topology, largest, valves).lag()
            section.spreading = spreading if spreading > 2 * GRACE else 0.0
        # Time says nothing of a chamber that gas seeps into, nor of what a pump does before it is at speed.
        is_fed = any(restriction.between[1] in volumes for restriction in rig.restrictions.values())
        if able := [name for name in working if section.is_bare or (self.is_at_speed(name) and not is_fed)]:
            pump = min(able, key=lambda name: (rig.pumps[name].captures, rig.pumps[name].lowest_pressure))
            section.pump_down = Pipework(self.topology, rig.pumps[pump].inlet, valves, sorted(slow_turbos)).on(pump)
            section.throttling = section.pump_down.throttling
        elif regime is Regime.PUMPED and not is_fed and (pump := next(iter(working or on_it), "")):
            pipework = Pipework(self.topology, rig.pumps[pump].inlet, valves, sorted(slow_turbos))
            section.throttling = pipework.on(pump).throttling
        elif pump := next(filter(self.is_at_speed, working), ""):
            orifices = [name for name, r in rig.restrictions.items() if volumes.issuperset(r.between)]
            pipework = Pipework(self.topology, rig.pumps[pump].inlet, valves, sorted(slow_turbos), orifices)
            section.last_resort = pipework.on(pump)
        return section


def limits_of(name: str, gauge: Gauge, gas: str = "N2") -> GaugeLimits:
    return GaugeLimits(
        name,
        gauge.volume,
        (1 + gauge.largest_error) ** 2,
        gauge.zero_band + 6 * gauge.scatter + gauge.resolution,
        gauge.range[1],
        is_own=gauge.is_own,
        is_slow=gauge.is_slow,
        may_be_silent=gauge.kind in ("ion", "srg"),
        stretches=stretches(gauge, gas),
    )
