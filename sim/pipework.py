"""What the simulator needs to know of a rig's layout, worked out apart from the controller's own view of it."""

from collections.abc import Collection, Iterable

from config.rig import ExpansionPath, Rig

Pipe = tuple[str, str]  # two volumes that can be joined


def ways_from(start: str, pipes: Iterable[Pipe], avoiding: Collection[str] = ()) -> dict[str, list[str]]:
    """Gives, for each volume that the pipes lead to, nearest first, the volumes on the shortest way there."""
    both_ways = [pipe for one, other in pipes for pipe in ((one, other), (other, one))]
    ways, reached = {start: [start]}, [start]
    for here in reached:
        for one, other in both_ways:
            if one == here and other not in ways and other not in avoiding:
                ways[other] = [*ways[here], other]
                reached.append(other)
    return ways


def backing_of(rig: Rig, name: str) -> tuple[str | None, list[str]]:
    """Gives the nearest pump that can take this one's exhaust, and the volumes from its outlet to that pump's inlet."""
    pump = rig.pumps[name]
    if pump.outlet is None:
        return None, []
    rooms = {volume for volume, rated in rig.volumes.items() if rated.atmosphere}
    chambers = {volume for path in rig.paths.values() for volume in path.volumes}
    ways = ways_from(pump.outlet, _valved(rig), {pump.inlet, rig.fill.volume, *rooms, *chambers})
    takers = [other for other, rated in rig.pumps.items() if rated.inlet in ways and not rated.captures]
    # A backing pump wins a tie, since a pump beside this one may be just as near.
    taker = min(takers, key=lambda n: (len(ways[rig.pumps[n].inlet]), not rig.pumps[n].is_backing), default=None)
    return taker, ways[rig.pumps[taker].inlet] if taker else [pump.outlet]


def forelines(rig: Rig) -> set[str]:
    exhausts = {volume for name in rig.pumps for volume in backing_of(rig, name)[1]}
    return exhausts | {pump.inlet for pump in rig.pumps.values() if pump.is_backing}


def filling_valves(rig: Rig, path: ExpansionPath) -> list[str]:
    """Gives the valves that shut a path's start off from the gas supply, bar those that an expansion goes through."""
    fill_side = ways_from(rig.fill.volume, _valved(rig), path.volumes).keys()
    return [
        name
        for name, valve in rig.valves.items()
        if (ends := set(valve.between)) & set(path.start)
        and ends & fill_side
        and not any(ends <= other.volumes for other in rig.paths.values())
    ]


def _valved(rig: Rig) -> list[Pipe]:
    return [valve.between for valve in rig.valves.values() if not valve.gas]
