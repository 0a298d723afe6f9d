"""The most of a healthy rig's gas that is gained and lost unasked. docs/metrology.md has the sources."""

import math
from collections.abc import Collection, Mapping

from config.rig import Rig
from sequences.model.state import RigState
from sequences.model.walls import most_gas_load

_PUMPING = 1e-4  # m³/s, of a discharge
_DISCHARGE_BELOW = 1.5  # Pa


def most_water(rig: Rig, volumes: Collection[str]) -> float:
    """Gives the most water, in Pa m³/s, that comes off the walls of `volumes`."""
    return most_gas_load(rig, volumes) - rig.limits.max_outgassing_factor * rig.gas_load(tuple(volumes))


def most_gain(known: RigState, volumes: frozenset[str]) -> float:
    """Gives the most, in Pa m³/s, that water and the gas of earlier pressures may add to `volumes`, with a margin."""
    return 2 * (most_water(known.rig, volumes) + known.soakage.returning(volumes))


def healthy_load(known: RigState, volumes: frozenset[str]) -> float:
    """Gives the most, in Pa m³/s, that flows into `volumes` with no leak: that gain, and the stated outgassing."""
    return known.rig.limits.max_outgassing_factor * known.rig.gas_load(volumes) + most_gain(known, volumes)


def returning_to(known: RigState, volumes: Collection[str]) -> dict[str, float]:
    """Gives the most that seals and trapped spaces now give back to each volume, in Pa m³/s."""
    return {name: known.soakage.returning([name], known.section(name).lower) for name in sorted(volumes)}


def mean_flows(first: Mapping[str, float], last: Mapping[str, float]) -> dict[str, float]:
    """Gives the means of flows that die away."""
    return {name: math.sqrt(flow * first.get(name, flow)) for name, flow in last.items()}


def most_loss(size: float, pressure: float) -> float:
    """Gives the largest share of the gas in `size` m³ that one discharge gauge pumps away in a second."""
    return _PUMPING / size * min(_DISCHARGE_BELOW / pressure, 1.0) ** 4 if pressure > 0 else 0.0


def discharges(rig: Rig, volumes: Collection[str], lit: Collection[str]) -> list[str]:
    """Gives the gauges that pump in `volumes`: the wide-range ones, and the ion gauges among those that are `lit`."""
    return [
        name
        for name, gauge in rig.gauges.items()
        if gauge.volume in volumes and (gauge.kind == "wide-range" or (gauge.kind == "ion" and name in lit))
    ]


def valves_around(rig: Rig, start: Collection[str], whole: Collection[str]) -> list[str]:
    """Gives the valves that shut `start` off from the rest of `whole`."""
    return [
        name
        for name, valve in rig.valves.items()
        if not valve.gas and set(valve.between) <= set(whole) and len(set(valve.between).intersection(start)) == 1
    ]
