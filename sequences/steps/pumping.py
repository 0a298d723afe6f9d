"""Evacuating volumes: by which pumps, and in which order, whatever gas they hold.

The pump that is to reach the base pressure takes only a little gas. The rest goes, by the first way that there is,
to a backing pump through a bypass; to another high-vacuum pump that takes more; or through that pump, stopped.
"""

import math
from collections.abc import Collection

from config.pumps import INERT_GASES
from config.topology import PumpRoute, volumes_of
from drivers.operator import Task
from sequences.answers import beyond_the_rig
from sequences.commands import Caution, Steps, SwitchEmission, TakeAsPumped, Yielding
from sequences.errors import Cause, Failure, Spoiled
from sequences.model.bounds import EQUALISING, GRACE, UNKNOWN
from sequences.model.pump_down import crossover, pump_down_by
from sequences.operator.prompts import Confirm
from sequences.safety.interlocks import refusals
from sequences.safety.trapped_gas import EMPTIED
from sequences.steps.pump_switching import CROSSOVER, PumpSwitching
from sequences.waits.basic import Pause
from sequences.waits.leak_checks import SeatCheck
from sequences.waits.pumping import AtBase, Below

_MOST_ROUGHINGS = 6  # that seem to have arrived, until the gas has evened out
_MOST_RELIEFS = 4  # for one valve
_WARMING = 10.0  # s for a filament
_ROUGHED = 4.0  # times its ultimate pressure: the lowest to which a backing pump is asked to rough
_PORTION = 600.0  # s of roughing, after which the gas is let even out and the gauges are asked
_THROTTLED = 1.5  # a gauge that may read this much too low does not speak for its section
_SLOWER = 2.0  # times as long that an evacuation may take, for the sake of a monitor or of fewer prompts
_PIPEWORK = 5e-3  # m³


class Pumping(PumpSwitching):
    """The steps that evacuate volumes: by which pumps, and in which order, whatever gas they hold."""

    def join(self, volumes: frozenset[str], held: Collection[str] = (), *, but: Collection[str] = ()) -> Steps:
        """Makes `volumes` one section. Gas that would be too much for a part of it is pumped away first."""
        yield from self.isolate(volumes, but=but)
        relieved: list[str] = []
        while closed := [v for v in self.topology.inner_valves(volumes) if v not in self.known.open_valves]:
            allowed = [valve for valve in closed if not self.objections(valve)]
            if allowed or relieved.count(closed[0]) == _MOST_RELIEFS:
                yield from self.open((allowed or closed)[0])
                continue
            relieved.append(closed[0])
            yield from self._relieve(closed[0], held)
            yield from self.isolate(volumes)

    def evacuate(
        self, volumes: frozenset[str], held: Collection[str] = (), to: float = 0.0, *, steady: bool = True
    ) -> Steps:
        """Pumps `volumes` to `to`, or else to base, leaving the gas in `held` alone. They may be left on the pump.

        Only the zero of a gauge that can see the base pressure needs that to be `steady`.
        """
        volumes -= self.topology.pump_volumes
        way = self.way_from(volumes, held)
        if way is None:
            raise Failure(Cause.LAYOUT, min(volumes), f"no pump can be reached from {', '.join(sorted(volumes))}")
        yield from self._prove_seats(self._body(volumes, way, held), held)
        yield from self._evacuate_by(way, volumes, held, to, steady=steady)

    def evacuate_with_gauges(
        self, volumes: frozenset[str], gauges: Collection[str], held: Collection[str] = ()
    ) -> Steps:
        """Pumps `volumes` with `gauges`, whose own valves stay shut until the pressure is inside their ranges."""
        rated = [self.rig.gauges[name] for name in gauges]
        branches = {gauge.volume for gauge in rated if len(self.topology.neighbours[gauge.volume]) == 1}
        bare = volumes - (branches - self.topology.chambers)
        gentle = min((gauge.range[1] for gauge in rated), default=math.inf)
        if bare and bare != volumes and self.known.highest(bare) > gentle:
            yield from self.evacuate(bare, held, to=gentle)
        yield from self.evacuate(volumes, held)
        way = self.way_from(volumes, held)
        for name in gauges:
            if way and self.rig.gauges[name].kind == "ion":
                yield from self.light(name, way.pump)

    def rough_ahead(self, volumes: frozenset[str], held_later: Collection[str]) -> Steps:
        """Pumps them now, if later, with gas in `held_later`, that could be done only by stopping a pump."""
        if (way := self.way_from(volumes, held_later)) and self.rig.pumps[way.pump].needs_backing:
            limit = self._crossover(way, volumes)
            later, now = (self._way_to_prepump(volumes, held, way, limit) for held in (held_later, ()))
            if self.known.highest(volumes) > limit and now and not later:
                yield from self.evacuate(volumes, to=CROSSOVER * limit)

    def light(self, gauge: str, pump: str) -> Steps:
        """Switches an ion gauge on once `pump` has made that safe."""
        rated = self.rig.gauges[gauge]
        if gauge not in self.known.emitting:
            yield from self.await_below(rated.volume, pump, rated.lit_up_to(self.known.gas))
            yield SwitchEmission(gauge, True)
            yield Pause(_WARMING)

    def light_again(self, gauges: Collection[str]) -> Yielding[list[str]]:
        """Lights those of `gauges` that were put out for the gas that has come, if it allows. Gives the readable ones.

        How much would come was known only as a bound, which the monitors may since have lowered.
        """
        known = self.known
        dark = [name for name in gauges if self.rig.gauges[name].kind == "ion" and name not in known.emitting]
        yield from [Pause(GRACE)] if dark else ()
        for name in dark:
            if refused := refusals(known, SwitchEmission(name, True)):
                yield beyond_the_rig(Cause.EMISSION, name, f"{name} is not read at this point: {refused[0].reason}")
            else:
                yield SwitchEmission(name, True)
                yield Pause(_WARMING)
        return [name for name in gauges if name not in dark or name in known.emitting]

    def way_from(self, volumes: Collection[str], held: Collection[str]) -> PumpRoute | None:
        return self.topology.deep_route(volumes, self._barred(held))

    def _barred(self, held: Collection[str]) -> set[str]:
        """Gives the volumes that no gas may be led through."""
        return {*held, *(self.topology.open_getters if self.known.gas not in INERT_GASES else ())}

    def _prove_seats(self, body: frozenset[str], held: Collection[str]) -> Steps:
        """Has the gas that is shut in with a gauge prove its valve, before `body` brings more than the gauge bears."""
        known = self.known
        for name, gas in list(known.held.items()):
            gauge, side = self.rig.gauges[name], known.section(gas.beyond).volumes - self.topology.pump_volumes
            full = {volume for volume in body if known.highest([volume]) > gauge.max_pressure}
            is_at_risk = full and gas.beyond in body - full and gauge.volume not in body and not gas.emptied_at
            if is_at_risk and name in known.held and (way := self.way_from(side, {*held, *full})):
                to = max(CROSSOVER * EMPTIED * gas.pressure, self.rig.limits.base_pressure)
                yield from self._evacuate_by(way, side, {*held, *full}, to)
                yield SeatCheck([name])

    def _evacuate_by(
        self, way: PumpRoute, volumes: frozenset[str], held: Collection[str], to: float, *, steady: bool = True
    ) -> Steps:
        known, pump, gate = self.known, self.rig.pumps[way.pump], way.route[-1].valve
        body, here = self._body(volumes, way, held), min(volumes)
        ion_pumps = [] if to else self._ion_pumps_for(way, body)
        for ion in [ion for ion in ion_pumps if not known.is_at_speed(ion.pump)]:
            # Its own volume is pumped with the rest, and it is started once that allows it.
            (valve, inlet), beside = ion.route[0], self.rig.valves[ion.route[0].valve].between
            yield from self.stop(ion.pump)
            yield from self.isolate(beside) if self.objections(valve) else ()
            if self.objections(valve):
                ion_pumps.remove(ion)
            else:
                yield from self.open(valve)
                body |= {inlet}
        # A gate that a person works is left open where the pump can take what is to be let in.
        is_gentle = pump.needs_backing and known.highest(body) <= self._crossover(way, body)
        yield from self.join(body, held, but=[gate] if gate in self.hand_valves and is_gentle else ())
        if known.highest(body) <= to:
            return
        if pump.needs_backing:
            yield from self._cross_over(way, body, held, to)
        elif self.topology.served_by(way.pump):
            yield from self._rough(way, body, held, max(to, _ROUGHED * pump.lowest_pressure))
            return
        if known.highest(body) <= to:
            return
        yield from self.start(way.pump)
        yield from self.open(gate)
        if to:
            pump_down = known.section(here).pump_down
            yield from self.await_below(here, way.pump, max(to, pump_down.lowest if pump_down else 0.0))
            return
        for name in self.topology.base_monitors(known.section(here).volumes):
            if self.rig.gauges[name].kind == "ion":
                yield from self.light(name, way.pump)
        for ion in ion_pumps:
            yield from self.await_below(here, way.pump, self.rig.pumps[ion.pump].max_inlet / 2)
            yield from self.start(ion.pump)
            yield from self.open(ion.route[0].valve)
        base, awaited = self.rig.limits.base_pressure, self.topology.base_monitors(volumes)[:1]
        yield AtBase(here, way.pump, base, self.waits.evacuation_timeout, steady=steady, awaited=awaited)

    def _body(self, volumes: frozenset[str], way: PumpRoute, held: Collection[str]) -> frozenset[str]:
        """Gives all that is pumped with `volumes`: the way, a monitor near by, and what hand valves stand open to."""
        topology, barred = self.topology, self._barred(held)
        body = volumes | volumes_of(way.route[:-1])
        barred_by_hand = barred | (
            topology.dead_ends - ({self.rig.fill.volume} if topology.supply_is_pumped else set())
        )
        hand_open = self.hand_valves & self.known.open_valves
        left_open = [name for name in hand_open if barred_by_hand.isdisjoint(self.rig.valves[name].between)]
        attached = [volumes_of(route) for name in sorted(body) for route in topology.spread(name, left_open).values()]
        slowest = _SLOWER * pump_down_by(topology, body, way).constant + _WARMING
        to_monitor = topology.way_to_a_monitor(body, barred)
        is_near = self.rig.size(to_monitor) <= max(self.rig.size(body), _PIPEWORK)
        for more in (*([to_monitor] if is_near else ()), *attached):
            if not more <= body and pump_down_by(topology, body | more, way).constant <= slowest:
                body |= more
        return body

    def _crossover(self, way: PumpRoute, volumes: frozenset[str]) -> float:
        return crossover(self.topology, way.pump, self.rig.size(volumes | volumes_of(way.route)))

    def _cross_over(self, deep: PumpRoute, body: frozenset[str], held: Collection[str], to: float) -> Steps:
        """Brings `body` under `to`, or to where the pump of `deep` can take over."""
        goal = max(to, self._crossover(deep, body))
        if self.known.highest(body) <= goal:
            return
        way = self._way_to_prepump(body, held, deep, goal)
        if way and self.rig.pumps[way.pump].is_backing:
            yield from self._rough(way, body, held, goal)
        elif way:
            yield from self._evacuate_by(way, body, held, CROSSOVER * goal)
            yield from self.isolate(body)
        else:
            *through, backing = self.topology.stages(deep.pump)
            rating = self.rig.valves[deep.route[-1].valve].max_difference or math.inf
            bypasses = [
                w for w in self.topology.pump_routes(body, self._barred(held)) if self.rig.pumps[w.pump].is_backing
            ]
            if bypasses and self.known.highest(body) > rating:
                yield from self._rough(bypasses[0], body, held, rating / 2)
            goal = max(to, self.starting_pressure(deep.pump) / CROSSOVER)
            yield from self._rough(PumpRoute(backing, deep.route), body, held, goal, through)
            if self.known.highest(body) > to:
                yield from self.open(deep.route[-1].valve)
                yield from self.start(deep.pump)

    def _way_to_prepump(
        self, body: frozenset[str], held: Collection[str], deep: PumpRoute, goal: float
    ) -> PumpRoute | None:
        """Gives the way that brings `body` under `goal` with no pump stopped, if there is one."""
        topology, pumps, barred = self.topology, self.rig.pumps, self._barred(held)
        rough = topology.rough_route(body, barred)
        rough = None if rough and self._is_a_detour(rough, body, deep) else rough
        roughed = _ROUGHED * pumps[rough.pump].lowest_pressure if rough else math.inf
        if roughed <= goal:
            return rough
        ways = [w for w in topology.pump_routes(body, barred) if pumps[w.pump].needs_backing and w.pump != deep.pump]
        left = max(min(roughed, self.known.highest(body)), goal)
        return next((w for w in ways if self._crossover(w, body) > left and not self._is_a_detour(w, body, deep)), None)

    def _is_a_detour(self, way: PumpRoute, body: frozenset[str], deep: PumpRoute) -> bool:
        """Tells whether `way` may be so narrow that it is better to stop the pump of `deep`, and somebody can."""
        rig, pump = self.rig, self.rig.pumps[deep.pump]
        is_attended = any(map(rig.is_manual, rig.instruments))
        can_stop = is_attended or all(rig.pump_control(name) != "none" for name in self.topology.stages(deep.pump)[:-1])
        stopping = pump.spin_up_time + pump.run_down_time / 2
        return can_stop and pump_down_by(self.topology, body, way).constant > stopping

    def _rough(
        self, way: PumpRoute, body: frozenset[str], held: Collection[str], goal: float, through: Collection[str] = ()
    ) -> Steps:
        """Pumps `body` under `goal` with a backing pump, in portions. Only a way `through` pumps is left open."""
        known, here, valve = self.known, min(body - self.topology.pump_volumes), way.route[-1].valve
        line, pumped, patience, arrivals = body | volumes_of(way.route[:-1]), 0.0, 0.0, 0
        while not patience or (known.highest(body) > goal and arrivals < _MOST_ROUGHINGS):
            to_gauge = self._way_to_a_more_sensitive_gauge(line, way, held, goal)
            yield from self.join(line | to_gauge, held, but=[valve] if through else ())
            unbacked = yield from self.spare(way.pump, through)
            if through and self.objections(valve):
                # The gas before a pump is known to go only once that pump is known to be at rest.
                yield from self.await_below(way.route[-1].volume, way.pump, goal)
            yield from self.open(valve)
            portion = min([self._time_between_looks(here, goal), *map(self.topology.holding_time, unbacked)])
            yield (wait := Below(here, way.pump, CROSSOVER * goal, self.waits.evacuation_timeout, portion))
            has_arrived, shortfall = known.section(here).upper <= wait.pressure, wait.shortfall(known)
            pumped, patience = pumped + wait.lasted, patience or wait.timeout
            arrivals += has_arrived
            stays_open = has_arrived and any(wait.pressure <= self.rig.pumps[name].max_inlet for name in through)
            yield from () if stays_open else self.close(valve)
            yield from self.restore_backing(unbacked)
            yield from self.look_before_going_on(wait) if has_arrived else ()
            if stays_open:
                return
            yield Pause(1 + (EQUALISING if has_arrived else max(known.section(here).spreading, EQUALISING)))
            if pumped > patience and known.highest(body) > goal:
                raise Spoiled(shortfall.cause, shortfall.part, f"after {pumped:.0f} s, {shortfall.text}")
        yield from self.isolate(body)

    def _time_between_looks(self, volume: str, goal: float) -> float:
        """Gives how long to pump between readings: behind narrow valves, a gauge tells only with the pump shut off."""
        section = self.known.section(volume)
        able = [w for w in section.gauges_seeing if w.is_own and not w.may_be_silent and w.least < goal]
        return _PORTION if able and min(section.throttling.get(w.volume, 1.0) for w in able) > _THROTTLED else math.inf

    def _way_to_a_more_sensitive_gauge(
        self, line: frozenset[str], way: PumpRoute, held: Collection[str], goal: float
    ) -> frozenset[str]:
        """Gives the branch of the gauge that reads lowest, of those that bear the gas, unless one on `line` will do."""
        topology, gauges, pressure = self.topology, self.rig.gauges, self.known.highest(line)
        is_slow = pump_down_by(topology, line, way).constant > _PORTION / 2
        routes = {}
        for name, gauge in gauges.items():
            route = topology.route(line, gauge.volume, topology.chambers | topology.dead_ends | set(held))
            if route is not None and gauge.is_own and self.rig.is_watched(name) and gauge.kind not in ("ion", "srg"):
                bears = all(
                    gauges[other].max_pressure > 2 * pressure for other in topology.gauges_on(volumes_of(route))
                )
                if bears and (is_slow or self.hand_valves.isdisjoint(hop.valve for hop in route)):
                    routes[name] = route
        best = min(routes, key=lambda name: (max(gauges[name].zero_band, goal / 3), len(routes[name])), default=None)
        return volumes_of(routes[best]) if best else frozenset()

    def _relieve(self, valve: str, held: Collection[str]) -> Steps:
        """Pumps the gas on one side of `valve` away, with what it could harm on the other side shut off."""
        known, refused = self.known, self.objections(valve)
        sides = [known.section(end).volumes - self.topology.pump_volumes for end in self.rig.valves[valve].between]
        if not all(sides):
            return
        low, high = sorted(sides, key=lambda side: (refused[0].volume not in side, known.highest(side)))
        fragile = {volume for refusal in refused for volume in ([refusal.volume] if refusal.volume else low)} - high
        to = min((refusal.most_Pa for refusal in refused if refusal.most_Pa), default=0.0) / 2
        if known.highest(low) > 2 * to > 0 and self.way_from(low, {*held, *high}):
            # Its own gas is not known to be harmless either, and would only come back.
            yield from self.evacuate(low, {*held, *high}, to)
        elif fragile and self.way_from(high, {*held, *fragile}):
            yield from self.evacuate(high, {*held, *fragile}, to)
        elif known.highest(low) > to / 50 and self.way_from(low, {*held, *high}):
            # All that is left is to make the most room for it.
            yield from self.evacuate(low, {*held, *high}, to / 100)
        elif to and known.filled.isdisjoint(high) and not self._is_mounted_in_air(high):
            yield from self._ask_whether_pumped(high, 2 * to, refused[0].part)

    def _is_mounted_in_air(self, volumes: frozenset[str]) -> bool:
        """Tells whether they are the branch of a customer's gauge that bears air, and so usually start vented."""
        gauges = [self.rig.gauges[name] for name in self.topology.gauges_on(volumes)]
        return any(gauge.role == "test" for gauge in gauges) and all(gauge.max_pressure > UNKNOWN for gauge in gauges)

    def _ask_whether_pumped(self, volumes: frozenset[str], pressure: float, part: str) -> Steps:
        """Asks for a person's word: a last resort, for gas from before the run that nothing can show or take away."""
        names, largest = " + ".join(sorted(volumes)), self.known.section(min(volumes)).largest
        yield Caution(
            f"{names} can be pumped only past {part}: unless a gauge shows it, an operator is asked to confirm that it "
            f"holds under {pressure:.3g} Pa. `start_below` in the job says so beforehand"
        )
        text = f"Make sure that {names} has not been vented, and holds under {pressure:.3g} Pa: more could harm {part}."
        yield Confirm(text, largest, pressure, Task.CONFIRM_PUMPED)
        yield TakeAsPumped(pressure, volumes)

    def _ion_pumps_for(self, deep: PumpRoute, body: frozenset[str]) -> list[PumpRoute]:
        """Gives the ion pumps beside `body` that must help, as the other pump alone may not reach base pressure."""
        pumps, lowest = self.rig.pumps, pump_down_by(self.topology, body, deep).lowest
        return [
            way
            for way in self.topology.pump_routes(body)
            if (ion := pumps[way.pump]).kind == "ion" and len(way.route) == 1
            if ion.lowest_pressure < pumps[deep.pump].lowest_pressure
            if self.rig.limits.base_pressure < lowest < ion.max_inlet / 4
        ]
