"""Which volumes the valves can join, and by which way."""

from collections import deque
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from config.conductance import least_conductance, least_speed
from config.rig import Rig

_HOLDING, _WORTH_HOLDING = 0.6, 10.0  # of the time that a pump may go unbacked; s
_FOLDINGS = 10  # time constants in a usual evacuation
_DRIVEN_MOVE, _HAND_MOVE = 5.0, 40.0  # s to open a valve and shut it again


class Hop(NamedTuple):
    """One step of a route: through `valve` into `volume`."""

    valve: str
    volume: str


Route = tuple[Hop, ...]


def volumes_of(route: Iterable[Hop]) -> frozenset[str]:
    return frozenset(hop.volume for hop in route)


@dataclass(frozen=True)
class PumpRoute:
    pump: str
    route: Route


class Topology:
    """A rig as a graph of volumes and valves, in which routes to pumps, gauges and the gas supply are found."""

    def __init__(self, rig: Rig) -> None:
        self.rig = rig
        self.gas_valves = {name: valve.gas for name, valve in rig.valves.items() if valve.gas}
        self.neighbours: dict[str, list[Hop]] = {name: [] for name in rig.volumes}
        for name, valve in rig.valves.items():
            one, other = valve.between
            if one in rig.volumes and other in rig.volumes and not valve.gas:
                self.neighbours[one].append(Hop(name, other))
                self.neighbours[other].append(Hop(name, one))
        self.atmosphere = frozenset(name for name, volume in rig.volumes.items() if volume.atmosphere)
        self.chambers = frozenset(volume for path in rig.paths.values() for volume in path.volumes)
        measured_in = self.chambers | {gauge.volume for gauge in rig.gauges.values() if gauge.role == "test"}
        # By volume: the getters that have no valve of their own, and so stay open to the gas.
        self.open_getters = {p.inlet: n for n, p in rig.pumps.items() if p.kind == "getter" and p.inlet in measured_in}
        ends = {volume for pump in rig.pumps.values() for volume in (pump.inlet, pump.outlet) if volume}
        self.pump_volumes = frozenset(ends - self.open_getters.keys())
        cylinders = {end for name in self.gas_valves for end in rig.valves[name].between}
        # Gas is never sent through these on its way to somewhere else.
        self.dead_ends = self.atmosphere | self.pump_volumes | cylinders | {rig.fill.volume}
        # Whether the supply line is laid out to be evacuated, while the filling device is idle.
        self.supply_is_pumped = bool(
            rig.fill_only_raises
            or self.gas_valves
            or len(self.neighbours.get(rig.fill.volume, ())) > 1
            or any(gauge.volume == rig.fill.volume and gauge.role != "monitor" for gauge in rig.gauges.values())
        )
        self.backing = {name: way for name, p in rig.pumps.items() if p.outlet and (way := self._backer_of(name))}
        self.foreline_valves = frozenset(hop.valve for way in self.backing.values() for hop in way.route)
        self._pump_routes: dict[tuple[frozenset[str], frozenset[str]], list[PumpRoute]] = {}

    @cached_property
    def conductances(self) -> dict[str, float]:
        """The least conductance of each valve that joins two volumes, in m³/s."""
        return {hop.valve: least_conductance(self.rig, hop.valve) for hops in self.neighbours.values() for hop in hops}

    def route(
        self, start: Collection[str], goal: str, avoid: Collection[str] = (), through: Collection[str] = ()
    ) -> Route | None:
        """Gives the way with the fewest valves; empty if `goal` is in `start`. It passes no dead end but `through`."""
        reached: dict[str, Route] = dict.fromkeys(sorted(start), ())
        queue = deque(reached)
        while queue and goal not in reached:
            here = queue.popleft()
            for hop in self.neighbours.get(here, ()):
                if hop.volume not in reached and hop.volume not in avoid:
                    reached[hop.volume] = (*reached[here], hop)
                    if hop.volume not in self.dead_ends or hop.volume in through:
                        queue.append(hop.volume)
        return reached.get(goal)

    def spread(self, start: str, valves: Collection[str]) -> dict[str, Route]:
        """Gives every volume that `start` is joined to when `valves` are open, with the way there."""
        reached: dict[str, Route] = {start: ()}
        queue = deque(reached)
        while queue:
            here = queue.popleft()
            for hop in self.neighbours[here]:
                if hop.valve in valves and hop.volume not in reached:
                    reached[hop.volume] = (*reached[here], hop)
                    queue.append(hop.volume)
        return reached

    def inner_valves(self, volumes: Collection[str]) -> list[str]:
        valves = self.rig.valves.items()
        return [name for name, valve in valves if not valve.gas and all(end in volumes for end in valve.between)]

    def is_joined(self, volumes: Collection[str]) -> bool:
        return len(self.spread(min(volumes), self.inner_valves(volumes))) == len(volumes)

    def fill_route(self, start: Collection[str], avoid: Collection[str] = ()) -> Route | None:
        """Gives the way to the gas supply, past no other chamber if there is such a way."""
        supply = self.rig.fill.volume
        direct = self.route(start, supply, self.chambers.union(avoid))
        return self.route(start, supply, avoid) if direct is None else direct

    def branch(self, volumes: Collection[str], gauge: str) -> Route | None:
        """Gives the way from `volumes` to a gauge, through pipes that are no chamber, pump or supply."""
        home = self.rig.gauges[gauge].volume
        return self.route(volumes, home, self.chambers | self.dead_ends)

    def sight(self, volumes: Collection[str], gauge: str) -> Route | None:
        """Gives the way from a start volume to the gauge that reads its filling."""
        supply = {self.rig.fill.volume}
        return self.route(volumes, self.rig.gauges[gauge].volume, self.dead_ends - supply, supply)

    def pump_routes(self, volumes: Collection[str], avoid: Collection[str] = ()) -> list[PumpRoute]:
        """Gives the quickest way to each pump that can be reached, the quickest first."""
        key = frozenset(volumes), frozenset(avoid)
        if key not in self._pump_routes:
            quickest: dict[str, PumpRoute] = {}
            for way in sorted(self._ways_to_pumps(*key, ()), key=lambda way: self._cost(key[0], way)):
                quickest.setdefault(way.pump, way)
            self._pump_routes[key] = list(quickest.values())
        return self._pump_routes[key]

    def deep_route(self, volumes: Collection[str], avoid: Collection[str] = ()) -> PumpRoute | None:
        """Gives the way to the pump that is to bring `volumes` to the base pressure."""
        pumps, base = self.rig.pumps, self.rig.limits.base_pressure
        ways = [way for way in self.pump_routes(volumes, avoid) if not pumps[way.pump].captures]
        return min(ways, key=lambda w: (pumps[w.pump].is_backing, pumps[w.pump].lowest_pressure >= base), default=None)

    def rough_route(self, volumes: Collection[str], avoid: Collection[str] = ()) -> PumpRoute | None:
        """Gives the way to a backing pump that can take a load of gas while the pumps that it serves run on."""
        ways = [way for way in self.pump_routes(volumes, avoid) if self.rig.pumps[way.pump].is_backing]
        able = [way for way in ways if all(self.holding_valve(name) for name in self.served_by(way.pump))]
        return min(able, key=lambda way: bool(self.served_by(way.pump)), default=None)

    def stages(self, pump: str) -> list[str]:
        """Gives `pump`, the pump that backs it, and so on down to the one that exhausts to the room."""
        stages = [pump]
        while stages[-1] in self.backing and self.backing[stages[-1]].pump not in stages:
            stages.append(self.backing[stages[-1]].pump)
        return stages

    def served_by(self, pump: str) -> list[str]:
        """Gives the pumps whose gas goes through `pump`, the furthest from it first."""
        served = [name for name in self.backing if pump in self.stages(name)[1:]]
        return sorted(served, key=lambda name: -len(self.stages(name)))

    def holding_valve(self, pump: str) -> str | None:
        """Gives the foreline valve behind which a pump can run on for a while; None if it has none, or may not."""
        last = self.stages(pump)[-2:][0]
        route = self.backing[last].route if last in self.backing else ()
        return route[0].valve if route and self.holding_time(pump) >= _WORTH_HOLDING else None

    def holding_time(self, pump: str) -> float:
        """Gives the seconds for which its backing pump can be lent, less those that the valves there may take."""
        rig, (last, backing) = self.rig, self.stages(pump)[-2:]
        valves = [rig.valves[hop.valve] for hop in self.neighbours[rig.pumps[backing].inlet]]
        slowest = max((_HAND_MOVE if rig.is_manual(v.instrument) else v.max_travel for v in valves), default=0.0)
        return _HOLDING * rig.pumps[last].max_unbacked - 2 * slowest

    def gauges_on(self, volumes: Collection[str]) -> list[str]:
        return [name for name, gauge in self.rig.gauges.items() if gauge.volume in volumes]

    def thermometers_on(self, volumes: Collection[str]) -> list[str]:
        return [name for name, sensor in self.rig.thermometers.items() if sensor.volume in volumes]

    def base_monitors(self, volumes: Collection[str]) -> list[str]:
        """Gives the rig's own gauges on `volumes` that can tell the base pressure unaided, the most sensitive first."""
        rig = self.rig
        able = [
            name
            for name in self.gauges_on(volumes)
            if rig.gauges[name].is_own
            and rig.is_watched(name)
            and rig.gauges[name].zero_band < rig.limits.base_pressure
        ]
        return sorted(able, key=lambda name: rig.gauges[name].zero_band)

    def way_to_a_monitor(self, volumes: Collection[str], avoid: Collection[str]) -> frozenset[str]:
        """Gives the fewest further volumes to open so that a monitor sees the base pressure of `volumes`."""
        homes = (self.rig.gauges[name].volume for name in self.base_monitors(self.rig.volumes))
        routes = (self.route(volumes, home, self.dead_ends.union(avoid)) for home in homes)
        shortest: Route = min((route for route in routes if route is not None), key=len, default=())
        return volumes_of(shortest)

    def monitor_of(self, volumes: Collection[str], way: PumpRoute) -> str:
        """Gives the gauge that tells their residual pressure: on them, or else on the way to the pump.

        Empty if none.
        """
        return next(iter(self.base_monitors(volumes) or self.base_monitors(volumes_of(way.route[:-1]))), "")

    def inlets(self) -> list[str]:
        """Gives the restrictions that gas from the supply can be put behind."""
        return [
            name
            for name, restriction in self.rig.restrictions.items()
            if restriction.back_streaming is None and self.fill_route(restriction.between[:1]) is not None
        ]

    def pump_behind(self, chamber: str) -> str:
        """Gives the pump behind the orifice of `chamber`; empty if there is none."""
        behind = [r.between[1] for r in self.rig.restrictions.values() if r.back_streaming and r.between[0] == chamber]
        return next((name for name, pump in self.rig.pumps.items() if pump.inlet in behind), "")

    def _backer_of(self, name: str) -> PumpRoute | None:
        """Gives the nearest pump on its foreline. A second turbo pump there stands in tandem with it."""
        pumps = self.rig.pumps
        outlet, forelines = pumps[name].outlet or "", {pump.outlet for pump in pumps.values() if pump.outlet}
        avoid = self.chambers | {pumps[name].inlet}
        ways = [
            PumpRoute(other, route)
            for other, pump in pumps.items()
            if other != name and not pump.captures
            if (route := self.route([outlet], pump.inlet, avoid, forelines)) is not None
        ]
        return min(ways, key=lambda way: (len(way.route), not pumps[way.pump].is_backing), default=None)

    def _ways_to_pumps(self, reached: frozenset[str], avoid: frozenset[str], route: Route) -> Iterator[PumpRoute]:
        ends = [route[-1].volume] if route else sorted(reached)
        for name, pump in self.rig.pumps.items():
            if pump.inlet in ends and pump.inlet in self.pump_volumes:
                yield PumpRoute(name, route)
        if route and ends[0] in self.dead_ends and not (ends[0] == self.rig.fill.volume and self.supply_is_pumped):
            return
        for hop in (hop for end in ends for hop in self.neighbours.get(end, ())):
            if hop.volume not in reached and hop.volume not in avoid:
                yield from self._ways_to_pumps(reached | {hop.volume}, avoid, (*route, hop))

    def _cost(self, volumes: frozenset[str], way: PumpRoute) -> float:
        """Gives roughly the seconds that an evacuation takes by this way."""
        rig, size, constant, moves = self.rig, self.rig.size(volumes), 0.0, 0.0
        for hop in way.route:
            constant += size / self.conductances[hop.valve]
            size += rig.volumes[hop.volume].volume
            moves += _HAND_MOVE if rig.is_manual(rig.valves[hop.valve].instrument) else _DRIVEN_MOVE
        return _FOLDINGS * (constant + size / least_speed(rig, way.pump)) + moves
