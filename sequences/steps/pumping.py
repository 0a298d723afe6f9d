"""The moves that every procedure is made of, worked out from the rig's layout."""

import math
from collections.abc import Collection

from config.job import Waits
from config.topology import PumpRoute, volumes_of
from sequences.commands import Move, SetFill, Steps, SwitchEmission, SwitchPump
from sequences.errors import Failure
from sequences.model.bounds import EQUALISING, Regime
from sequences.model.state import RigState
from sequences.safety.interlocks import refusals
from sequences.safety.trapped_gas import hold_gas
from sequences.waits.basic import Pause
from sequences.waits.leak_checks import GateShutCheck, unprovable
from sequences.waits.pumping import AtBase, AtSpeed, Below, SlowedDown

_CROSSOVER = 0.8  # of a turbo pump's highest inlet pressure
_MOST_ROUGHINGS = 6
_WARMING = 10.0  # s for a filament


class Pumping:
    def __init__(self, known: RigState, waits: Waits) -> None:
        self.known = known
        self.rig = known.rig
        self.topology = known.topology
        self.waits = waits
        self.keep_open: frozenset[str] = frozenset()  # valves that `isolate` leaves alone

    def open(self, valve: str) -> Steps:
        if valve not in self.known.open_valves:
            yield from self.spare_filaments(Move(valve, True))
            yield Move(valve, True)

    def spare_filaments(self, action: Move | SetFill) -> Steps:
        for refusal in refusals(self.known, action):
            if refusal.rule == "emission" and refusal.part in self.known.emitting:
                yield SwitchEmission(refusal.part, False)

    def close(self, valve: str) -> Steps:
        if valve in self.known.open_valves:
            section = self.known.section(self.rig.valves[valve].between[0])
            yield Move(valve, False)
            if section.regime is Regime.SEALED:
                hold_gas(self.known, valve, section.disturbed + EQUALISING)
        if valve in self.known.unproven:
            yield from self._prove_shut(valve)

    def isolate(self, volumes: Collection[str] = ()) -> Steps:
        """Shuts every valve but those inside `volumes` and the forelines; those on a pump first."""
        keep = {*self.topology.inner_valves(volumes), *self.topology.foreline_valves, *self.keep_open}
        ends = self.topology.dead_ends
        for valve in sorted(self.rig.valves, key=lambda name: ends.isdisjoint(self.rig.valves[name].between)):
            if valve not in keep:
                yield from self.close(valve)

    def join(self, volumes: frozenset[str], held: Collection[str] = ()) -> Steps:
        """Makes `volumes` one section. Where their gas is too much for that, the parts are first pumped alone."""
        yield from self.isolate(volumes)
        relieved: set[str] = set()
        while closed := [v for v in self.topology.inner_valves(volumes) if v not in self.known.open_valves]:
            allowed = [v for v in closed if all(r.rule == "emission" for r in refusals(self.known, Move(v, True)))]
            if allowed or closed[0] in relieved:
                yield from self.open((allowed or closed)[0])
                continue
            relieved.add(closed[0])
            sides = [self.known.section(end).volumes for end in self.rig.valves[closed[0]].between]
            for side, other in sorted((sides, sides[::-1]), key=lambda pair: -self.known.highest(pair[0])):
                if self.topology.deep_route(side, {*held, *other}):
                    yield from self.evacuate(side, {*held, *other}, to=0.0)
            yield from self.isolate(volumes)

    def start_pumps(self) -> Steps:
        for name, pump in self.rig.pumps.items():
            if not pump.needs_backing:
                yield from self._start(name)
        for turbo in self.topology.backing:
            yield from self._restore_backing(turbo)
            yield from self._start_turbo(turbo)

    def evacuate(
        self, volumes: frozenset[str], held: Collection[str] = (), to: float = 0.0, *, steady: bool = True
    ) -> Steps:
        """Pumps `volumes`, rough first and then turbo, to `to` or else to base, and leaves them on the pump.

        Only the zero of a gauge that can see the base pressure needs that to be `steady`.
        """
        way = self.topology.deep_route(volumes, held)
        if way is None:
            raise Failure(f"no pump can be reached from {', '.join(sorted(volumes))}")
        body, here = volumes | volumes_of(way.route[:-1]), min(volumes)
        body |= self.topology.way_to_a_monitor(body, held)
        pump = self.rig.pumps[way.pump]
        yield from self.join(body, held)
        for _ in range(_MOST_ROUGHINGS):
            if not pump.needs_backing or self.known.highest(body) <= pump.max_inlet:
                break
            yield from self._rough(body, held, way, max(to, _CROSSOVER * pump.max_inlet))
            if self.known.highest(body) <= to:
                return
        if self.known.highest(body) <= to:
            return
        yield from self.open(way.route[-1].valve)
        if to:
            yield Below(here, way.pump, to, self.waits.evacuation_timeout)
            return
        for name in self.topology.base_monitors(body):
            if self.rig.gauges[name].kind == "ion":
                yield from self.light(name, way.pump)
        yield AtBase(here, way.pump, self.rig.limits.base_pressure, self.waits.evacuation_timeout, steady)

    def evacuate_with_gauges(
        self, volumes: frozenset[str], gauges: Collection[str], held: Collection[str] = ()
    ) -> Steps:
        """The gauges' own valves stay shut until the pressure is inside their ranges."""
        rated = [self.rig.gauges[name] for name in gauges]
        bare = volumes - {gauge.volume for gauge in rated if len(self.topology.neighbours[gauge.volume]) == 1}
        gentle = min((gauge.range[1] for gauge in rated), default=math.inf)
        if bare and bare != volumes and self.known.highest(bare) > gentle:
            yield from self.evacuate(bare, held, to=gentle)
        yield from self.evacuate(volumes, held)
        way = self.topology.deep_route(volumes, held)
        for name in gauges:
            if way and self.rig.gauges[name].kind == "ion":
                yield from self.light(name, way.pump)

    def light(self, gauge: str, pump: str) -> Steps:
        """Switches an ion gauge on once `pump` has made that safe."""
        rated = self.rig.gauges[gauge]
        if gauge not in self.known.emitting:
            yield Below(rated.volume, pump, rated.range[1], self.waits.evacuation_timeout)
            yield SwitchEmission(gauge, True)
            yield Pause(_WARMING)

    def _rough(self, body: frozenset[str], held: Collection[str], deep: PumpRoute, to: float) -> Steps:
        here, timeout = min(body), self.waits.evacuation_timeout
        way = self.topology.rough_route(body, held)
        if way is None:
            # With no bypass, the gas must go through the turbo pump, which must not be turning.
            yield SwitchPump(deep.pump, False)
            yield SlowedDown(deep.pump, timeout)
            yield from self.open(deep.route[-1].valve)
            yield Below(here, self.topology.backing[deep.pump].pump, to, timeout)
            yield from self._start_turbo(deep.pump)
            return
        borrowed = [turbo for turbo, backing in self.topology.backing.items() if backing.pump == way.pump]
        yield from self.join(body | volumes_of(way.route[:-1]), held)
        for turbo in borrowed:
            yield Move(self.topology.backing[turbo].route[0].valve, False)
        yield from self.open(way.route[-1].valve)
        yield Below(here, way.pump, to, timeout)
        yield from self.isolate(body)
        for turbo in borrowed:
            yield from self._restore_backing(turbo)
        yield Pause(EQUALISING + 1)

    def _start(self, pump: str) -> Steps:
        if pump not in self.known.pumps_started:
            yield SwitchPump(pump, True)
        yield AtSpeed(pump, 4 * self.rig.pumps[pump].spin_up_time + 30)

    def _restore_backing(self, turbo: str) -> Steps:
        backing = self.topology.backing[turbo]
        inlet = self.rig.pumps[backing.pump].inlet
        if backing.route and not self.topology.gauges_on([self.rig.pumps[turbo].outlet or ""]):
            valve = backing.route[0].valve
            self.known.cautions.add(f"no gauge can show that {valve} has really opened to back {turbo}: fit one there")
        for hop in reversed(backing.route):
            if hop.valve not in self.known.open_valves:
                yield Below(inlet, backing.pump, self.rig.pumps[turbo].max_outlet / 5, self.waits.evacuation_timeout)
                yield from self.open(hop.valve)

    def _start_turbo(self, turbo: str) -> Steps:
        pump, backing = self.rig.pumps[turbo], self.topology.backing[turbo].pump
        if turbo not in self.known.pumps_started:
            yield Below(pump.outlet or "", backing, pump.max_outlet / 2, self.waits.evacuation_timeout)
            if self.known.highest([pump.inlet]) > pump.max_inlet and not self.known.is_pumping(turbo):
                yield SlowedDown(turbo, self.waits.evacuation_timeout)
            yield Below(pump.inlet, backing, _CROSSOVER * pump.max_inlet, self.waits.evacuation_timeout)
        yield from self._start(turbo)

    def _prove_shut(self, valve: str) -> Steps:
        """One valve stands between a turbo pump and the next load of gas, so its switch is not enough."""
        ends = self.rig.valves[valve].between
        for name, pump in self.rig.pumps.items():
            if pump.needs_backing and pump.inlet in ends and self.known.may_be_spinning(name):
                before = self.known.section(ends[0] if ends[1] == pump.inlet else ends[1])
                monitors = self.topology.base_monitors(before.volumes)
                if monitors and pump.inlet not in before.volumes:
                    yield GateShutCheck(valve, monitors, self.waits.timeout)
                elif self.known.is_pumping(name) and not monitors and valve == self.known.last_moved:
                    self.known.cautions.add(unprovable(valve))
        self.known.unproven.discard(valve)
