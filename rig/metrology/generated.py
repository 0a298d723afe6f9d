"""The pressure that a chain of expansions generates."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from config.job import Waits
from rig.metrology.apparatus import Apparatus
from rig.metrology.expansion import Charge, Part, added_size, expanded_pressure
from rig.metrology.quantity import Quantity
from rig.metrology.readings import SampleMeans
from rig.metrology.references import reference_pressure


@dataclass(frozen=True)
class Step:
    path: str
    branches: tuple[str, ...]  # volumes open to the large side beyond those of the path
    sealed: SampleMeans
    settled: SampleMeans


@dataclass(frozen=True)
class Generation:
    reference: str
    reference_zero: SampleMeans | None
    fill: SampleMeans
    steps: tuple[Step, ...]
    companions: tuple[str, ...] = ()
    compared: SampleMeans | None = None  # where they read the fill, if that was before it was shut in


@dataclass(frozen=True)
class Generated:
    """The generated pressure, at the centre of `volume` and in the middle of the last snapshot."""

    pressure: Quantity
    volume: str
    rise: Quantity  # Pa/s
    fill: Quantity


class Side(NamedTuple):
    """Volumes at one pressure (taken to height zero) when `snapshot` was read. Sizes are in any one unit."""

    sizes: Mapping[str, Quantity]
    pressure: Quantity
    snapshot: SampleMeans
    measured_at: float
    rise: Quantity  # Pa/s, if they stood alone


def generated_pressure(apparatus: Apparatus, generation: Generation, waits: Waits) -> Generated:
    closed = generation.fill
    fill = reference_pressure(
        apparatus, generation.reference, closed, generation.reference_zero, generation.companions, generation.compared
    )
    pressure = apparatus.shut_in(generation.steps[0].path, generation.reference, fill) * unsettled(
        apparatus, closed, waits
    )
    getters = {pump.inlet for pump in apparatus.rig.pumps.values() if pump.kind == "getter"}
    from_walls: Quantity = 0.0  # the part of `pressure` that a getter would take
    for step in generation.steps:
        small, large = path_sizes(apparatus, step.path, apparatus.ratio(step.path), step.branches)
        start, vessel = held(apparatus, small, pressure, closed), evacuated(apparatus, large, step.sealed)
        if getters & {*small, *large}:
            left = apparatus.past_getter()
            start = start._replace(pressure=pressure - from_walls * (1 - left), rise=start.rise * left)
            is_measured = getters & {*large} and apparatus.measured_rise(step.sealed, large) is not None
            vessel, from_walls = vessel._replace(rise=vessel.rise * (1.0 if is_measured else left)), 0.0
        elif getters:
            from_walls = joined(apparatus, (start._replace(pressure=from_walls), vessel), step.settled)[0]
        pressure, rise = joined(apparatus, (start, vessel), step.settled)
        closed = step.settled
        pressure = pressure * unsettled(apparatus, closed, waits)
    chamber = apparatus.rig.vessel_of(generation.steps[-1].path)
    return Generated(pressure * apparatus.at_centre(chamber, closed), chamber, rise, fill)


def unsettled(apparatus: Apparatus, snapshot: SampleMeans, waits: Waits) -> Quantity:
    """Gives a factor of 1, as uncertain as the stability criterion lets it be."""
    return 1 + apparatus.noise("settling", waits.stability * waits.window / math.sqrt(3), snapshot.time)


def path_sizes(
    apparatus: Apparatus, name: str, ratio: Quantity, branches: Collection[str] = ()
) -> tuple[dict[str, Quantity], dict[str, Quantity]]:
    """Gives the sizes of the start volumes and of the rest, in units of the start volume.

    Nominal sizes only share each side out.
    """
    rig = apparatus.rig
    path = rig.paths[name]
    start_volume = sum(apparatus.volume(volume) for volume in path.start)
    small = {volume: rig.size((volume,)) / rig.size(path.start) for volume in path.start}
    large = {volume: (ratio - 1) * (rig.size((volume,)) / rig.size(path.into)) for volume in path.into}
    return small, large | {volume: added_size(apparatus.volume(volume), start_volume) for volume in sorted(branches)}


def held(apparatus: Apparatus, sizes: Mapping[str, Quantity], pressure: Quantity, closed: SampleMeans) -> Side:
    return Side(sizes, pressure, closed, closed.time, apparatus.outgassing(sizes) / apparatus.rig.size(tuple(sizes)))


def evacuated(apparatus: Apparatus, sizes: Mapping[str, Quantity], sealed: SampleMeans) -> Side:
    side = held(apparatus, sizes, apparatus.residual(sealed), sealed)
    measured, monitor = apparatus.measured_rise(sealed, sizes), sealed.gauges.get(sealed.monitor)
    return side._replace(
        measured_at=monitor.time if monitor else sealed.time, rise=side.rise if measured is None else measured
    )


def joined(apparatus: Apparatus, sides: Collection[Side], settled: SampleMeans) -> tuple[Quantity, Quantity]:
    """Gives the pressure at height zero once `sides` have been joined and have settled, and its rate of rise."""
    rig, charges, rise = apparatus.rig, [], 0.0
    whole = sum(rig.size(tuple(side.sizes)) for side in sides)
    for side in sides:
        parts = [
            # A higher volume holds less gas at the same pressure at height zero.
            Part(
                size * apparatus.at_centre(name, settled),
                before=apparatus.temperature(name, side.sizes, side.snapshot),
                after=apparatus.temperature(name, side.sizes, settled),
            )
            for name, size in side.sizes.items()
        ]
        share = side.rise * (rig.size(tuple(side.sizes)) / whole)
        charges.append(Charge(parts, side.pressure, share * (settled.time - side.measured_at)))
        rise = rise + share
    return expanded_pressure(charges, apparatus.compressibility), rise
