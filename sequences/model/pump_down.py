"""How slowly a pump may bring a section down, and how much gas it may be opened to.

Where no gauge reads the pressure, these bounds stand in for one. They hold only if the pump runs and the valves are
where they say, which is the guard that such a rig goes without.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from config.conductance import least_speed
from config.topology import PumpRoute, Topology, volumes_of
from sequences.model.walls import most_gas_load

_AT_REST = 0.02  # of its rated speed: what a turbo or diffusion pump passes when it is only a pipe
_HEAVY_GAS = 0.45  # of an orifice's conductance for nitrogen: what it passes of xenon
_ULTIMATE = 2.0  # times the rated ultimate pressure, which a pump in service may not better
_ARRIVED = 2.2  # times the floor: as near as a gauge that reads high can show the pressure to be
_CHOKED_FROM = 0.03, 0.3  # Pa; somewhere between these, a diffusion pump's throughput stops growing
_VISCOUS = 5.0  # times its molecular conductance, which a foreline valve passes at the least when it is loaded
_LOADED = 0.8  # of a backing pump's rated speed
_FORELINE_MARGIN = 0.9


class _Pipe(NamedTuple):
    resistance: float  # s/m³
    beyond: str  # the volume at its far end


@dataclass
class PumpDown:
    """The slowest fall of the highest pressure in a section."""

    constant: float  # s
    ultimate: float  # Pa: the most that the pump alone leaves
    floors: Mapping[str, float]  # by volume: the most that the pump and the walls leave there, in Pa
    resistances: Mapping[str, float]  # by volume: the most that any further gas load adds, in Pa for each Pa m³/s
    mean_resistance: float  # weighted by their sizes
    choking: float  # s more for each pascal
    max_inlet: float  # Pa; it is opened to no more, so it chokes on no more
    throttling: Mapping[str, float]  # by volume: how many times its pressure another may have
    returning: float = 0.0  # Pa m³/s: the most that seals give back just now

    def floor_in(self, volume: str) -> float:
        return self.floors[volume] + self.returning * self.resistances[volume]

    @property
    def floor(self) -> float:
        """The most that is left in the section, in Pa. The gas from seals counts as if spread over all of it."""
        return max(self.floors.values()) + self.returning * self.mean_resistance

    @property
    def lowest(self) -> float:
        """The lowest pressure that is worth waiting for."""
        return _ARRIVED * self.floor

    def lowest_in(self, volume: str) -> float:
        return _ARRIVED * self.floor_in(volume)

    def after(self, pressure: float, seconds: float) -> float:
        floor = self.floor
        excess = max(pressure - floor, 0.0)
        return floor + excess * math.exp(-seconds / (self.constant + self.choking * min(pressure, self.max_inlet)))

    def time_from(self, start: float, end: float) -> float:
        """Gives the seconds of the fall from `start` to `end`; infinite if it cannot be known ever to get there."""
        if start <= end:
            return 0.0
        if end <= self.floor:
            return math.inf
        top = max(self.max_inlet, end)
        choked = min(start, top) - end + self.max_inlet * math.log(max(start / top, 1.0))
        return self.constant * math.log((start - self.floor) / (end - self.floor)) + self.choking * choked


class Pipework:
    """Joined volumes as a tree from `root`. A second way between two of them is left out, which errs slow."""

    def __init__(
        self,
        topology: Topology,
        root: str,
        valves: Collection[str],
        at_rest: Collection[str] = (),
        orifices: Collection[str] = (),
    ) -> None:
        """Builds the tree. `valves` are the open ones, and `at_rest` the pumps that are only pipes."""
        rig = self._rig = topology.rig
        pipes = [({*rig.valves[name].between}, topology.conductances[name]) for name in sorted(valves)]
        pipes += [({rig.pumps[n].inlet, rig.pumps[n].outlet or ""}, _AT_REST * rig.pumps[n].speed) for n in at_rest]
        pipes += [
            ({*rig.restrictions[name].between}, _HEAVY_GAS * rig.restrictions[name].conductance) for name in orifices
        ]
        pipes.sort(key=lambda pipe: -pipe[1])
        self._ways: dict[str, tuple[_Pipe, ...]] = {root: ()}
        for here in (queue := [root]):
            for ends, conductance in pipes:
                if here in ends and (beyond := min(ends - {here}, default=here)) not in self._ways:
                    self._ways[beyond] = (*self._ways[here], _Pipe(1 / conductance, beyond))
                    queue.append(beyond)
        self._behind = {name: [name] for name in self._ways}
        for name, way in self._ways.items():
            for pipe in way[:-1]:
                self._behind[pipe.beyond].append(name)

    def lag(self, behind: str = "") -> float:
        """Gives the longest time constant with which a volume follows the root. Elmore's sum bounds it from above.

        With `behind`, the part of it that this volume does not share.
        """
        shared = self._ways.get(behind, ())
        return max(self._lag([pipe for pipe in way if pipe not in shared]) for way in self._ways.values())

    def on(self, pump: str) -> PumpDown:
        """Gives the slowest pump-down with `pump` at the root."""
        rig, rated = self._rig, self._rig.pumps[pump]
        volumes, speed = tuple(self._ways), least_speed(rig, pump)
        size = rig.size(volumes)
        passing = {name: most_gas_load(rig, behind) for name, behind in self._behind.items()}
        ultimate = _ULTIMATE * rated.lowest_pressure
        at_the_pump = ultimate + most_gas_load(rig, volumes) / speed
        floors = {
            name: at_the_pump + sum(pipe.resistance * passing[pipe.beyond] for pipe in way)
            for name, way in self._ways.items()
        }
        resistances = {name: 1 / speed + sum(pipe.resistance for pipe in way) for name, way in self._ways.items()}
        is_choked = rated.kind == "diffusion" and len(volumes) > 1
        choking = size / (rated.speed * _CHOKED_FROM[0]) if is_choked else 0.0
        gauged = {gauge.volume for gauge in rig.gauges.values()} | {rig.fill.volume}
        throttling = {name: self._throttling(name, rated.speed, size) for name in volumes if name in gauged}
        return PumpDown(
            size / speed + self.lag(),
            ultimate,
            floors,
            resistances,
            sum(rig.volumes[name].volume * resistances[name] for name in volumes) / size,
            choking,
            rated.max_inlet,
            throttling,
        )

    def _lag(self, way: Collection[_Pipe]) -> float:
        return sum(pipe.resistance * self._rig.size(tuple(self._behind[pipe.beyond])) for pipe in way)

    def _throttling(self, volume: str, speed: float, size: float) -> float:
        """Gives the most by which the pressure elsewhere may exceed that in `volume`.

        A volume that lags little keeps pace with the rest. At worst, all the gas comes from it.
        """
        factors = []
        for way in self._ways.values():
            apart = [pipe for pipe in way if pipe not in self._ways[volume]]
            lagging = self._lag(apart) * speed / size
            alone = 1 + speed * sum(pipe.resistance for pipe in apart)
            factors.append(min(1 / (1 - lagging), alone) if lagging < 1 else alone)
        return max(factors)


def pump_down_by(topology: Topology, volumes: Collection[str], way: PumpRoute) -> PumpDown:
    """Gives what is to be expected of `volumes`, once they are joined and on the pump of `way`."""
    valves = topology.inner_valves(volumes_of(way.route).union(volumes))
    return Pipework(topology, topology.rig.pumps[way.pump].inlet, valves).on(way.pump)


def throughput_limit(topology: Topology, pump: str, size: float) -> float:
    """Gives the highest pressure in `size` that `pump`, at its full speed, can pass on without flooding a foreline."""
    rig, rated, limit = topology.rig, topology.rig.pumps[pump], math.inf
    for upper, lower in pairwise(topology.stages(pump)):
        backer, route = rig.pumps[lower], topology.backing[upper].route
        bearable = [rig.pumps[name].max_outlet for name, way in topology.backing.items() if way.pump == lower]
        most = _FORELINE_MARGIN * min(*bearable, math.inf if backer.is_backing else backer.max_inlet)
        valves = sum(1 / (_VISCOUS * topology.conductances[hop.valve]) for hop in route)
        speed = 1 / (valves + 1 / (_LOADED * backer.speed if backer.is_backing else least_speed(rig, lower)))
        if rated.kind == "diffusion" and rated.speed * _CHOKED_FROM[1] / speed <= most:
            continue
        # The gas comes in at one rate and leaves at another. This is the top of that curve, for each pascal before.
        foreline = rig.volumes[rig.pumps[upper].outlet or ""].volume
        ratio = (rated.speed / size) / (speed / foreline)
        peak = size / foreline * (ratio ** (1 / (1 - ratio)) if abs(ratio - 1) > 1e-6 else 1 / math.e)
        limit = min(limit, most / peak)
    return limit


def crossover(topology: Topology, pump: str, size: float) -> float:
    """Gives the highest pressure in `size` to which the running `pump` may be opened."""
    return min(topology.rig.pumps[pump].max_inlet, throughput_limit(topology, pump, size))
