"""The parts of a rig that are pumped together, and the ways between volumes."""

from collections.abc import Collection
from dataclasses import dataclass

from config.topology import Hop, Topology, volumes_of
from sequences.model.state import RigState

_PIPEWORK = 5e-3  # m³


@dataclass(frozen=True)
class Zone:
    """The volumes whose best way to the base pressure ends in the same valve."""

    volumes: frozenset[str]
    pump: str
    gate: str
    hub: str  # the volume before the gate


def zones_of(topology: Topology, left_shut: Collection[str] = ()) -> list[Zone]:
    """Divides the rig into zones. Volumes that no pump reaches through a valve belong to none."""
    rig, members = topology.rig, dict[tuple[str, Hop], set[str]]()
    supply = {rig.fill.volume} if topology.supply_is_pumped else set()
    for name in rig.volumes:
        is_free = (name in supply or name not in topology.dead_ends) and name not in left_shut
        if is_free and (way := topology.deep_route([name], left_shut)) and way.route:
            members.setdefault((way.pump, way.route[-1]), set()).update({name}, volumes_of(way.route[:-1]))
    return [
        Zone(frozenset(volumes), pump, gate.valve, min(set(rig.valves[gate.valve].between) - {gate.volume}))
        for (pump, gate), volumes in members.items()
    ]


def unmounted_branches(known: RigState) -> frozenset[str]:
    """Gives the branches of the test gauges that are not being read: they may be open to the room."""
    unread = {gauge.volume for name, gauge in known.rig.gauges.items() if name not in known.in_use}
    return frozenset(volume for volume in unread if len(known.topology.neighbours[volume]) == 1)


def frontier(topology: Topology, volumes: Collection[str]) -> list[Hop]:
    """Gives the ways out of `volumes`, in their order."""
    return [hop for name in volumes for hop in topology.neighbours[name] if hop.volume not in volumes]


def only_way(topology: Topology, start: str, goal: str, open_valves: Collection[str]) -> list[str]:
    """Gives the open valves that gas from `start` to `goal` has no way around."""
    route = topology.spread(start, open_valves).get(goal, ())
    return [hop.valve for hop in route if goal not in topology.spread(start, set(open_valves) - {hop.valve})]


def is_pipework(topology: Topology, volumes: frozenset[str]) -> bool:
    """Tells whether air, or what comes back from a roughing pump, may be let in without spoiling a chamber."""
    return not volumes & (topology.chambers | fine_inlets(topology)) and topology.rig.size(volumes) <= _PIPEWORK


def fine_inlets(topology: Topology) -> set[str]:
    """Gives the volumes on either side of a restriction."""
    return {end for restriction in topology.rig.restrictions.values() for end in restriction.between}
