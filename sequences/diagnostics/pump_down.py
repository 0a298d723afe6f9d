"""One zone, opened up valve by valve from its pump outwards, so that each step brings in one untried part."""

from collections.abc import Collection
from contextlib import suppress

from config.topology import Hop, volumes_of
from sequences.commands import Steps, SwitchPump, Yielding
from sequences.diagnostics.checks import Aspect, Check
from sequences.diagnostics.pumps import open_foreline, start_turbo
from sequences.diagnostics.rate_of_rise import Hold
from sequences.diagnostics.readings import Approach, Watch, intervals, is_steady, most_sensitive
from sequences.diagnostics.steps import Handling, Obstructed
from sequences.model.bounds import EQUALISING, UNKNOWN
from sequences.model.zones import Zone, frontier, is_pipework, only_way
from sequences.waits.basic import Pause, Until, shown
from sequences.waits.pumping import SlowedDown

_CROSSOVER = 0.8  # of a turbo pump's highest inlet pressure
_UNDER_BASE = 20  # so far under the base pressure, a gate valve soon shows that it is shut
_STEP = 1.25  # a change of a reading by this factor is no noise
_BASE_WINDOW, _BASE_PATIENCE = 60.0, 600.0  # s
_STIRRING = 0.05  # Pa m³ that no foreline gauge can miss
_BASE_LOOK = 12.0  # s


class Explorer:
    def __init__(self, handling: Handling, zone: Zone) -> None:
        self.handling = handling
        self.zone = zone
        self.known, self.rig, self.topology = handling.known, handling.rig, handling.topology
        self.findings = handling.findings
        self.reached = [zone.hub, *sorted(zone.core - {zone.hub})]  # the nearest to the pump first
        self.inlet: str | None = None  # the valve to the gas supply, once it has been stroked
        self.gate = zone.deep.route[-1].valve
        self.pump = self.rig.pumps[zone.deep.pump]
        self._pumped: float | None = None  # what the core showed when it was last shut off from its pump

    def pressure(self) -> float:
        return shown(self.known, self.handling.gauge_on(self.zone.core))

    def explore(self) -> Steps:
        """Leaves all that can be reached on the pump."""
        handling, zone = self.handling, self.zone
        yield from self.gather(zone.core)
        if zone.rough and zone.rough.pump in handling.working and is_pipework(self.topology, zone.core):
            yield from self._rough(to_its_base=True)
        yield from self._clear()
        if zone.rough and not zone.has_own_rough and self.gate in self.known.open_valves:
            # Through a roughing valve that stays open, the gas of the next volume would reach the foreline.
            hold = yield from self.hold(_BASE_LOOK)
            if hold.is_sudden:
                raise Obstructed(f"valve {zone.rough.route[-1].valve} may not be shut")
        tried: set[str] = set()
        while hops := [hop for hop in frontier(self.topology, self.reached) if hop.valve not in tried]:
            # Fragile gauges come last, when the others have had the chance to show gas that has not gone.
            hop = min(hops, key=lambda hop: self._is_fragile(hop.volume))
            tried.add(hop.valve)
            if hop.volume in zone.volumes or hop.volume == self.rig.fill.volume:
                yield from self._take_in(hop)
            # A second way in empties a volume that no gauge sees, should the first have stayed shut.
            for valve in sorted(set(self.usable_valves()) - tried - self.known.open_valves - handling.jammed):
                tried.add(valve)
                yield from self._expect_any_gas()
                with suppress(Obstructed):
                    yield from handling.open(valve)
                yield from self._clear()
        yield from self.gather(self.reached)
        yield from self.evacuate()

    def gather(self, volumes: Collection[str]) -> Steps:
        """Makes one section of `volumes`, with the pumps shut off before any gas moves."""
        handling = self.handling
        shut = [valve for valve in self.topology.inner_valves(volumes) if valve not in self.known.open_valves]
        if shut:
            yield from self.seal()
        for hop in frontier(self.topology, sorted(volumes)):
            if hop.volume not in self.topology.pump_volumes:
                yield from handling.close(hop.valve)
        for valve in shut:
            # One that is jammed leaves the others to be tried; there may be a way around it.
            with suppress(Obstructed):
                yield from handling.open(valve)

    def way_to(self, volumes: Collection[str]) -> frozenset[str]:
        """The core, `volumes`, and what lies between them."""
        ways = self.topology.spread(self.zone.hub, self.usable_valves())
        return self.zone.core.union(volumes, *(volumes_of(ways.get(name, ())) for name in volumes))

    def usable_valves(self) -> list[str]:
        stuck = {*self.findings.blamed(Aspect.OPENING), *(self.handling.jammed - self.known.open_valves)}
        return [valve for valve in self.topology.inner_valves(self.reached) if valve not in stuck]

    def seal(self) -> Steps:
        """Shuts every pump off. Gas must show that a turbo pump's gate is shut."""
        for hop in frontier(self.topology, sorted(self.zone.volumes)):
            if hop.volume in self.topology.pump_volumes and hop.valve in self.known.open_valves:
                if hop.valve in self.handling.jammed:
                    raise Obstructed(f"valve {hop.valve} does not close")
                self._pumped = self.pressure() if most_sensitive(self.known, self.zone.core) else None
                if (self._pumped or 0.0) > self.rig.limits.base_pressure:
                    yield from self.handling.put_out(self.topology.gauges_on(self.zone.volumes))
                yield from self.handling.close(hop.valve)

    def hold(self, seconds: float) -> Yielding[Hold]:
        """Seals the section of the core, and watches it."""
        self._pumped = None
        yield from self.seal()
        return (yield from self.handling.hold(self.zone.core, seconds, self._pumped))

    def admit(self, valve: str) -> Yielding[tuple[float, float]]:
        """Opens a valve into the sealed core, and gives the pressure there before and after."""
        known = self.known
        yield from self.seal()
        name, before = self.handling.gauge_on(self.zone.core), self.pressure()
        raw = known.history[name][-1].raw.value
        yield from self.handling.open(valve)
        yield Until(lambda: known.history[name][-1].began > known.section(self.zone.hub).disturbed + 1, 60.0)
        if raw is not None:
            # The turbo pump's safety is about to rest on this gauge.
            yield Until(lambda: known.history[name][-1].raw.value != raw, 60.0)
            if known.history[name][-1].raw.value == raw and before < self.rig.limits.base_pressure:
                self.findings.suspect(f"{known.describe(name)} whatever is opened", [Aspect.RESPONSE.of(name)])
                raise Obstructed(f"{name} cannot be believed")
        return before, self.pressure()

    def evacuate(self, *, patiently: bool = False) -> Steps:
        """Pumps the section of the core until it is well under the base pressure, or hardly falls any more."""
        handling, known, hub, pump = self.handling, self.known, self.zone.hub, self.zone.deep.pump
        if self.pump.needs_backing and self.gate not in known.open_valves:
            yield from self._cross_over()
        if pump not in handling.working:
            raise Obstructed(f"pump {pump} is not running")
        before = self.pressure()
        yield from handling.open(self.gate)
        began, base = known.now, self.rig.limits.base_pressure

        def descend(goal: float, window: float, longest: float) -> Approach:
            return Approach(lambda: self.pressure() <= goal, lambda: (self.pressure(),), window, longest)

        monitors = self.topology.base_monitors(known.section(hub).volumes)
        for _ in range(1 + any(self.rig.gauges[name].kind == "ion" for name in monitors)):
            yield from handling.light_up(monitors, pump)
            yield descend(base / _UNDER_BASE, handling.stall(hub, pump), _BASE_PATIENCE)
        handling.note_speed(hub, pump, began)
        after = self.pressure()
        if after < before / 2:
            handling.saw_pumping(pump, self._seen_through(self.gate))
            if self.pump.outlet and before * known.section(hub).size > _STIRRING:
                self.findings.stirred.update(self.topology.gauges_on([self.pump.outlet]))
        elif after > 100 * base and not self.findings.opens(self.gate):
            gauge = handling.gauge_on(self.zone.core)
            causes = [Aspect.OPENING.of(valve) for valve in self._seen_through(self.gate)]
            causes += [Aspect.RESPONSE.of(gauge)] * is_steady(known, gauge)
            self.findings.suspect(f"with pump {pump} on {hub}, {known.describe(gauge)} and does not fall", causes)
            raise Obstructed(f"pump {pump} does not bring {hub} down")
        self._cap_leaks(after * self.pump.speed)
        if patiently:
            yield descend(base, _BASE_WINDOW, _BASE_PATIENCE)

    def _take_in(self, hop: Hop) -> Steps:
        handling, known = self.handling, self.known
        yield from self._expect_any_gas()
        if obstacle := handling.obstacle(hop.valve):
            self.findings.excuses[Aspect.OPENING.of(hop.valve)] = obstacle
            return
        near = next(end for end in self.rig.valves[hop.valve].between if end != hop.volume)
        if self._is_fragile(hop.volume) and near not in self.topology.spread(self.zone.hub, self.usable_valves()):
            return
        is_supply = hop.volume == self.rig.fill.volume
        try:
            before, after = yield from self.admit(hop.valve)
            floor = self.rig.gauges[handling.gauge_on(self.zone.core)].zero_band
            is_gas = max(before, after) > max(100 * self.rig.limits.base_pressure, 2 * floor)
            if is_gas and not 1 / _STEP < after / before < _STEP:
                self.findings.saw_open(hop.valve, f"on opening it, {before:.2g} Pa became {after:.2g} Pa")
            if is_supply:
                yield from handling.close(hop.valve)
            yield from self._clear()
            yield from self._expect_vacuum(hop.volume)
        except Obstructed:
            if hop.valve in handling.jammed & known.open_valves or not self._can_go_on():
                raise
            yield from handling.close(hop.valve)
            known.section(hop.volume).assume(0.0, UNKNOWN)
            yield from self._clear()
            return
        if is_supply:
            self.inlet = hop.valve
            return
        self.reached.append(hop.volume)
        if self._is_fragile(hop.volume) and len(self.topology.neighbours[hop.volume]) == 1:
            # Nobody knows yet what the next volume holds.
            yield from handling.close(hop.valve)
            yield from self._clear()

    def _expect_any_gas(self) -> Steps:
        """Behind a valve that only seemed to open there may be more than the interlocks know of."""
        yield from self.seal()
        yield from self.handling.put_out(self.topology.gauges_on(self.zone.volumes))

    def _is_fragile(self, volume: str) -> bool:
        return any(self.rig.gauges[name].max_pressure < UNKNOWN for name in self.topology.gauges_on([volume]))

    def _can_go_on(self) -> bool:
        doubted = {*self.handling.jammed, *self.findings.blamed(Aspect.SEAT, Aspect.OPENING)}
        return self.gate not in doubted and most_sensitive(self.known, self.zone.core) is not None

    def _clear(self) -> Steps:
        """A turbo pump that is at rest stays so until all has been roughed."""
        is_resting = self.pump.needs_backing and self.zone.deep.pump not in self.handling.working
        if not is_resting:
            yield from self.evacuate()
        elif self._is_too_high():
            yield from self._rough()

    def _expect_vacuum(self, volume: str) -> Steps:
        known = self.known
        gauges = [name for name in self.topology.gauges_on([volume]) if self.rig.gauges[name].kind != "ion"]
        set_aside = known.frozen.keys() & set(self.findings.blamed(Aspect.RESPONSE))
        gauges = [name for name in gauges if name not in set_aside and not self.rig.is_typed(name)]
        if not gauges:
            return
        yield (watch := Watch(gauges, 2.0, least=1))
        pressure = self.pressure()
        for name in gauges:
            span = intervals(known, volume, rotors=True).get(name)
            is_mute = name in known.frozen or (span is None and not watch.good(name))
            if is_mute or (span and span[0] > max(10 * pressure, self.pump.max_inlet / 10)):
                self.handling.doubt_gauge(name, self.zone.hub, f"while {self.zone.hub} is at {pressure:.2g} Pa")

    def _is_too_high(self, *, by_bound: bool = True) -> bool:
        """For the turbo pump, by any gauge or by the interlocks' own bound."""
        spans = intervals(self.known, self.zone.hub).values()
        pressures = [min((high for _, high in spans), default=UNKNOWN), *(low for low, _ in spans)]
        return max(*pressures, self.known.section(self.zone.hub).high * by_bound) > self.pump.max_inlet

    def _cross_over(self) -> Steps:
        # The bound follows the gauges only once those have settled.
        yield Until(lambda: not self._is_too_high() or self._is_too_high(by_bound=False), 20.0)
        for _ in range(3):
            if self._is_too_high():
                yield from self._rough()
        if self.zone.deep.pump in self.handling.may_start - self.handling.working:
            yield from start_turbo(self.handling, self.zone.deep.pump)

    def _rough(self, *, to_its_base: bool = False) -> Steps:
        handling, hub, turbo = self.handling, self.zone.hub, self.zone.deep.pump
        yield from self.seal()
        if way := self.zone.rough:
            pump, valve = way.pump, way.route[-1].valve
        else:
            pump, valve = self.topology.backing[turbo].pump, self.gate
        if pump not in handling.working:
            raise Obstructed(f"pump {pump} is not running")
        if way is None and self.known.may_be_spinning(turbo):
            handling.working.discard(turbo)
            yield SwitchPump(turbo, False)
            yield SlowedDown(turbo, handling.waits.evacuation_timeout)
        borrowed = [name for name, backing in self.topology.backing.items() if way and backing.pump == pump]
        borrowed = [name for name in borrowed if self.topology.backing[name].route[0].valve in self.known.open_valves]
        for name in borrowed:
            yield from handling.close(self.topology.backing[name].route[0].valve)
        yield from handling.put_out(self.topology.gauges_on(self.known.section(hub).volumes))
        obstruction = None
        try:
            before = self.pressure()
            yield from handling.open(valve)
            if self.pressure() < before / 2:
                handling.saw_pumping(pump, self._seen_through(valve))
            yield from handling.pump_to(hub, pump, _CROSSOVER * self.pump.max_inlet, self._seen_through(valve))
            if to_its_base:
                yield from self._note_rough_base(pump, valve, before)
        except Obstructed as error:
            obstruction = error
        yield from handling.close(valve)
        for name in borrowed:
            yield from open_foreline(handling, name)
        if obstruction:
            raise obstruction
        yield Pause(EQUALISING + 1)

    def _note_rough_base(self, pump: str, valve: str, before: float) -> Steps:
        yield Pause(_BASE_LOOK)
        gauge, pressure = self.handling.gauge_on(self.zone.core), self.pressure()
        ultimate = self.rig.pumps[pump].lowest_pressure
        if not 1 / _STEP**3 < pressure / before < _STEP**3:
            self.findings.saw_open(valve, f"on opening it, {before:.2g} Pa became {pressure:.2g} Pa")
        if self.findings.opens(valve):
            limit = 4 * ultimate
            detail = f"{self.known.describe(gauge)}; the pump is rated for {ultimate:g} Pa"
            self.findings.add(Check(Aspect.BASE.of(pump), pressure <= limit, detail, pressure, limit, "Pa"))
            self._cap_leaks(pressure * self.rig.pumps[pump].speed)

    def _seen_through(self, valve: str) -> list[str]:
        """It, and the valves between it and the gauge of the core."""
        start = next(end for end in self.rig.valves[valve].between if end in self.zone.volumes)
        home = self.rig.gauges[self.handling.gauge_on(self.zone.core)].volume
        return [valve, *only_way(self.topology, start, home, self.known.open_valves)]

    def _cap_leaks(self, flow: float) -> None:
        """No leak is larger than what the pump takes away."""
        volumes = sorted(self.known.section(self.zone.hub).volumes)
        for name in volumes:
            self.findings.cap(Aspect.LEAK.of(name), flow)
        for hop in frontier(self.topology, volumes):
            if hop.volume in self.topology.atmosphere:
                self.findings.cap(Aspect.SEAT.of(hop.valve), flow / UNKNOWN)
