"""The parts of a rig that valves can join, each with the place from which it is explored."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from config.topology import Hop, PumpRoute, Topology, volumes_of
from sequences.model.state import RigState

_PIPEWORK = 5e-3  # m³


@dataclass(frozen=True)
class Zone:
    volumes: frozenset[str]
    hub: str  # next to the pump that reaches the lowest pressure
    core: frozenset[str]  # the hub, and the ways from it to a monitor gauge and to a roughing pump
    deep: PumpRoute
    rough: PumpRoute | None
    has_own_rough: bool  # a roughing pump that backs no turbo pump


def zones_of(topology: Topology, left_shut: Collection[str] = ()) -> Iterator[Zone]:
    """Volumes that no pump reaches, or no gauge of the rig's own sees, belong to none."""
    rig = topology.rig
    free = [name for name in rig.volumes if name not in topology.dead_ends and name not in left_shut]
    inner = topology.inner_valves(free)
    for volumes in dict.fromkeys(frozenset(topology.spread(name, inner)) for name in free):
        deep = topology.deep_route(volumes, left_shut)
        own = [name for name in topology.gauges_on(volumes) if rig.gauges[name].role != "test"]
        own = [name for name in own if not (rig.is_typed(name) or rig.gauges[name].rotor)]
        if deep is None or not own:
            continue
        hub = next(end for end in rig.valves[deep.route[-1].valve].between if end in volumes)
        ways = topology.spread(hub, inner)
        monitors = [name for name in topology.base_monitors(volumes) if name in own]
        monitors = monitors or [min(own, key=lambda name: rig.gauges[name].zero_band)]
        routes = sorted((ways[rig.gauges[name].volume] for name in monitors), key=len)
        core = {hub} | volumes_of(routes[0])
        rough = topology.rough_route(core, left_shut)
        core |= volumes_of(rough.route[:-1] if rough else ())
        is_own = rough is not None and all(way.pump != rough.pump for way in topology.backing.values())
        yield Zone(volumes, hub, frozenset(core), deep, rough, is_own)


def unmounted_branches(known: RigState) -> frozenset[str]:
    """The branches of the test gauges that are not being read: they may be open to the room."""
    unread = {gauge.volume for name, gauge in known.rig.gauges.items() if name not in known.in_use}
    return frozenset(volume for volume in unread if len(known.topology.neighbours[volume]) == 1)


def frontier(topology: Topology, volumes: Collection[str]) -> list[Hop]:
    """The ways out of `volumes`, in their order."""
    return [hop for name in volumes for hop in topology.neighbours[name] if hop.volume not in volumes]


def only_way(topology: Topology, start: str, goal: str, open_valves: Collection[str]) -> list[str]:
    """The open valves that gas from `start` to `goal` has no way around."""
    route = topology.spread(start, open_valves).get(goal, ())
    return [hop.valve for hop in route if goal not in topology.spread(start, set(open_valves) - {hop.valve})]


def is_pipework(topology: Topology, volumes: frozenset[str]) -> bool:
    """Whether air, or what comes back from a roughing pump, may be let in without spoiling a chamber."""
    return not volumes & (topology.chambers | fine_inlets(topology)) and topology.rig.size(volumes) <= _PIPEWORK


def fine_inlets(topology: Topology) -> set[str]:
    """The volumes on either side of a restriction."""
    return {end for restriction in topology.rig.restrictions.values() for end in restriction.between}
