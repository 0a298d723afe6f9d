"""The pressure that a chain of expansions generates."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from config.job import Waits
from config.topology import Topology, volumes_of
from rig.metrology.apparatus import Apparatus
from rig.metrology.expansion import Charge, Part, added_size, expanded_pressure
from rig.metrology.gains import (
    GIVEN_BACK,
    UNEXPLAINED,
    Blank,
    blank_load,
    displaced,
    given_back,
    pumping,
    quickening,
    rates_seen,
    step_on_shutting,
    unseen_load,
)
from rig.metrology.inputs import value_of
from rig.metrology.quantity import Quantity
from rig.metrology.readings import SampleMeans
from rig.metrology.reconciling import chi_squared, covariances, reconciled
from rig.metrology.references import reference_pressure
from sequences.model.gas_balance import discharges, valves_around

_TO_SHUT, _TO_OPEN, _U_MOMENT = 1.0, 2.0, 0.3  # s from a reading to a valve's move
_SOONER, _U_SOONER = 2.0, 1.0  # times the blank's flow, in the steps that came sooner after the fill
_U_TAKEN_UP = 1e-9  # m³
_U_RESTING = 1e-6  # 1/s
_ROUNDS = 3


@dataclass(frozen=True)
class Step:
    path: str
    branches: tuple[str, ...]  # volumes open to the large side beyond those of the path
    sealed: SampleMeans
    settled: SampleMeans
    cycles: tuple[SampleMeans, ...] = ()  # afterwards, with the next start volume open and shut in turn


@dataclass(frozen=True)
class Generation:
    reference: str
    reference_zero: SampleMeans | None
    fill: SampleMeans
    steps: tuple[Step, ...]
    companions: tuple[str, ...] = ()
    zero: SampleMeans | None = None  # of the gauges under test
    blank: Blank | None = None
    compared: SampleMeans | None = None  # where the companions read the fill, if that was before it was shut in


@dataclass(frozen=True)
class Generated:
    """The generated pressure, at the centre of `volume` and in the middle of the last snapshot."""

    pressure: Quantity
    volume: str
    rise: Quantity  # Pa/s
    fill: Quantity
    walls: float = 0.0  # Pa/s: what the walls of the vessel have added since it was sealed


class Side(NamedTuple):
    """Volumes at one pressure (taken to height zero) when `snapshot` was read. Sizes are in any one unit."""

    sizes: Mapping[str, Quantity]
    pressure: Quantity
    snapshot: SampleMeans
    measured_at: float
    rise: Quantity  # Pa/s, if they stood alone
    is_evacuated: bool = False
    change: Quantity = 0.0  # of that rise, once they are joined to others


def generated_pressure(apparatus: Apparatus, generation: Generation, waits: Waits) -> Generated:
    rig, closed, steps = apparatus.rig, generation.fill, generation.steps
    fill = reference_pressure(
        apparatus, generation.reference, closed, generation.reference_zero, generation.companions, generation.compared
    )
    pressure = shut_in(apparatus, steps[0].path, generation.reference, fill) * unsettled(apparatus, closed, waits)
    getters = {pump.inlet for pump in rig.pumps.values() if pump.kind == "getter"}
    from_walls: Quantity = 0.0  # the part of `pressure` that a getter would take
    walls = _Walls(apparatus, generation)
    displacements: list[Quantity] = []  # what was seen, less what was expected
    for before, step in zip((None, *steps), steps, strict=False):
        small, large = path_sizes(apparatus, step.path, apparatus.ratio(step.path), step.branches)
        if before:
            pressure = _shut_again(apparatus, before, small, pressure, displacements)
        start = held(apparatus, small, pressure, closed, walls.load(small, step))
        vessel = evacuated(apparatus, large, step.sealed, walls.load(large, step))
        # What seals give back is the job's own gas, which a getter leaves. And it dies away: its rate after the
        # expansion does not tell how much had come before.
        own, later = (walls.returned(small, step, when) / rig.size(tuple(small)) for when in ("", " later"))
        start = start._replace(change=later - own)
        walls.have_held(small, value_of(pressure))
        if getters & {*small, *large}:
            left = apparatus.past_getter()
            start = start._replace(pressure=pressure - from_walls * (1 - left), rise=own + (start.rise - own) * left)
            is_measured = getters & {*large} and apparatus.measured_rise(step.sealed, large) is not None
            vessel, from_walls = vessel._replace(rise=vessel.rise * (1.0 if is_measured else left)), 0.0
        elif getters:
            foreign = start._replace(pressure=from_walls, rise=start.rise - own, change=0.0)
            from_walls = joined(apparatus, (foreign, vessel), step.settled)[0]
        pressure, rise = joined(
            apparatus, (start, vessel), step.settled, generation.zero if step is steps[-1] else None
        )
        closed = step.settled
        pressure = pressure * unsettled(apparatus, closed, waits)
        walls.have_held(large, value_of(pressure))
        if step is not steps[-1] and apparatus.model > 1:
            # The gas stays where it is, and goes on being pumped, until the next start volume is shut.
            until = (step.cycles[-1] if step.cycles else closed).ended + _TO_SHUT
            more, closed = rise * (until - closed.time), replace(closed, began=until, ended=until)
            pressure, from_walls = pressure + more, from_walls + (0.0 if getters & {*small, *large} else more)
    chamber = rig.vessel_of(steps[-1].path)
    return Generated(pressure * apparatus.at_centre(chamber, closed), chamber, rise, fill, value_of(vessel.rise))


class _Walls:
    """What flows from the walls and seals of volumes that no monitor watches, as a chain goes on."""

    def __init__(self, apparatus: Apparatus, generation: Generation) -> None:
        self._apparatus = apparatus
        self._highest: dict[str, float] = {}
        rig, last = apparatus.rig, generation.steps[-1]
        self._last, self._start = last, frozenset(rig.paths[last.path].start)
        vessel = (*rig.paths[last.path].into, *last.branches)
        rise = apparatus.measured_rise(last.sealed, vessel)
        self._wetness = None if rise is None else value_of(rise) * rig.size(vessel) / (rig.gas_load(vessel) or 1.0)
        self._blank = None
        if generation.blank:
            water = value_of(unseen_load(apparatus, self._start, self._wetness))
            self._blank = blank_load(apparatus, generation.blank, last.settled, water)

    def have_held(self, volumes: Collection[str], pressure: float) -> None:
        self._highest |= {name: max(pressure, self._highest.get(name, 0.0)) for name in volumes}

    def load(self, volumes: Collection[str], step: Step) -> Quantity:
        """Gives it in Pa m³/s."""
        if (blank := self._by_the_blank(volumes, step)) is not None:
            return blank
        return unseen_load(self._apparatus, volumes, self._wetness) + self.returned(volumes, step)

    def returned(self, volumes: Collection[str], step: Step, when: str = "") -> Quantity:
        """Gives the part of it that comes back from seals and trapped volumes, where that is only bounded."""
        if self._by_the_blank(volumes, step) is not None:
            return 0.0
        most = step.settled.returning or {name: GIVEN_BACK * pressure for name, pressure in self._highest.items()}
        return sum(given_back(self._apparatus, most.get(name, 0.0), name + when) for name in volumes)

    def _by_the_blank(self, volumes: Collection[str], step: Step) -> Quantity | None:
        """Gives the flow into the last start volume, which a blank stands for."""
        if self._blank is None or not self._start.issuperset(volumes):
            return None
        if step is self._last:
            return self._blank
        sooner = _SOONER + self._apparatus.error("blank expansion", _U_SOONER, "earlier steps")
        return self._blank * sooner if self._highest else None


def shut_in(apparatus: Apparatus, path: str, reference: str, fill: Quantity) -> Quantity:
    """Gives the pressure that a start volume is to expand, of a `fill` that was read.

    A gauge inside has read what its valve displaces. Its seals go on taking up gas, and give some back later.
    """
    rig, rated = apparatus.rig, apparatus.rig.paths[path]
    size = rig.size(rated.start)
    if apparatus.model > 1:
        fill = fill * (1 + apparatus.error("gas that seals take up", _U_TAKEN_UP / size, path))
    if rig.gauges[reference].volume in rated.start:
        return fill
    if closing := rated.valve_closing:
        error = apparatus.error(f"valve closing of {path}", closing.u)
        return fill * (1 + closing.constant + closing.per_Pa * value_of(fill) + error)
    line = volumes_of(Topology(rig).sight(rated.start, reference) or ()).union(rated.start)
    return fill * (1 + sum(displaced(apparatus, v, rated.start) for v in valves_around(rig, rated.start, line)) / size)


def _shut_again(
    apparatus: Apparatus, before: Step, start: Collection[str], pressure: Quantity, misfits: list[Quantity]
) -> Quantity:
    """Gives the pressure in `start` once it has been shut off from the rest of the step `before`.

    What cycling its valve has shown is added to `misfits`, for the later steps too.
    """
    rig = apparatus.rig
    valves = valves_around(rig, start, rig.paths[before.path].volumes.union(before.branches))
    share = sum(displaced(apparatus, valve, start) for valve in valves) / rig.size(tuple(start))
    if before.cycles and apparatus.model > 1:
        (gauge,) = before.cycles[0].gauges
        seen = step_on_shutting(apparatus, list(before.cycles), gauge, valves[0]) / value_of(pressure)
        misfits.append(seen - share)
    return pressure * (1 + reconciled(share, misfits))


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


def held(
    apparatus: Apparatus,
    sizes: Mapping[str, Quantity],
    pressure: Quantity,
    closed: SampleMeans,
    load: Quantity | None = None,
) -> Side:
    """Gives volumes that hold gas, into which `load` flows, in Pa m³/s."""
    load = unseen_load(apparatus, sizes, None) if load is None else load
    return Side(sizes, pressure, closed, closed.time, load / apparatus.rig.size(tuple(sizes)))


def evacuated(
    apparatus: Apparatus, sizes: Mapping[str, Quantity], sealed: SampleMeans, load: Quantity | None = None
) -> Side:
    side = held(apparatus, sizes, apparatus.residual(sealed), sealed, load)
    measured, monitor = apparatus.measured_rise(sealed, sizes), sealed.gauges.get(sealed.monitor)
    side = side._replace(measured_at=monitor.time if monitor else sealed.time, is_evacuated=True)
    return side if measured is None else side._replace(rise=measured)


def joined(
    apparatus: Apparatus, sides: Collection[Side], settled: SampleMeans, zero: SampleMeans | None = None
) -> tuple[Quantity, Quantity]:
    """Gives the pressure at height zero once `sides` have been joined and have settled, and its rate of rise.

    `zero` lets linear gauges tell that rate too.
    """
    rig, charges, rise = apparatus.rig, [], 0.0
    volumes = tuple(name for side in sides for name in side.sizes)
    expanded_at = settled.expanded_at or min(max(side.snapshot.ended for side in sides) + _TO_OPEN, settled.time)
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
        size, apart = rig.size(tuple(side.sizes)), expanded_at - side.measured_at
        pumps = () if side.is_evacuated else discharges(rig, side.sizes, side.snapshot.gauges)
        kept = math.e ** (-apart * pumping(apparatus, pumps, size, value_of(side.pressure), side.measured_at))
        share = size / rig.size(volumes)
        charges.append(Charge(parts, side.pressure * kept, side.rise * share * apart))
        rise = rise + (side.rise + side.change) * share
    pressure = expanded_pressure(charges, apparatus.compressibility)
    return as_it_changes(apparatus, pressure, rise, volumes, settled, zero, settled.time - expanded_at)


def as_it_changes(
    apparatus: Apparatus,
    pressure: Quantity,
    rise: Quantity,
    volumes: tuple[str, ...],
    seen: SampleMeans,
    zero: SampleMeans | None,
    seconds: float,
) -> tuple[Quantity, Quantity]:
    """Gives `pressure` and its rate of change after `seconds` of the walls' `rise`, and of the gauges' pumping.

    What is known of both beforehand is weighed against the rate that the gauges have `seen`.
    """
    rig, now, of = apparatus.rig, value_of(pressure + rise * seconds), f"{apparatus.run} {seen.time!r}"
    if apparatus.model == 1 or now <= 0:
        return pressure + rise * seconds, rise
    loss = pumping(apparatus, discharges(rig, volumes, seen.gauges), rig.size(volumes), now, seen.time)
    seconds = seconds + apparatus.error("moment of the expansion", _U_MOMENT, of) if seconds else 0.0
    blur = apparatus.error("rate of change", _U_RESTING, of)  # a drifting temperature is no gas gained
    # A rotor tells the rate best, and its readings begin before the others.
    early = max((seen.time - mean.time for name, mean in seen.gauges.items() if rig.gauges[name].rotor), default=0.0)
    for _ in range(_ROUNDS):
        misfits = [rate - (rise / now - loss + blur) for rate in rates_seen(apparatus, seen, zero, now, value_of(rise))]
        other: Quantity = 0.0
        discord, most = 0.0, UNEXPLAINED + 2 * (len(misfits) - 1)
        if chi_squared(misfits) > most:
            other = apparatus.error("unexplained gain or loss", max(abs(value_of(misfit)) for misfit in misfits), of)
            misfits = [misfit - other for misfit in misfits]
            discord = left if (left := chi_squared(misfits)) > most else 0.0
        start, gained, lost, other = (reconciled(each, misfits) for each in (pressure, rise, loss, other))
        # Nothing tells since when an unexplained change has been going on, nor which of two gauges to believe.
        doubt = math.sqrt(value_of(other) ** 2 + discord * covariances([other - lost])[0, 0])
        onset = apparatus.error("unexplained gain or loss", doubt, f"{of} onset")
        on_average = lost - quickening(apparatus, seen, zero, now, max(value_of(lost), 0.0)) * (seconds / 2 - early)
        half_way = math.e ** ((other + onset - on_average) * seconds / 2)
        result = (start * half_way + gained * seconds) * half_way
        before, now = now, value_of(result)
        if abs(now / before - 1) < 1e-3 or now <= 0:
            break
    return result, gained + (other - lost) * result
