"""The readings that a healthy rig is expected to give in a chain of expansions, for the planner."""

import math
from collections.abc import Collection
from dataclasses import replace

from config.rig import Rig
from config.topology import Topology, volumes_of
from rig.methods.base import expected_reading, expected_zero, room_temperatures
from rig.metrology.gains import GIVEN_BACK, Blank
from rig.metrology.generated import Generation, Step
from rig.metrology.readings import Mean, SampleMeans
from sequences.model.gas_balance import discharges, most_loss
from sequences.model.pump_down import pump_down_by
from sequences.model.trend import usual_scatter
from sequences.procedures.expansion import RATE_READINGS, Expansion, ExpansionPoint
from sequences.steps.measuring import RISE_READINGS
from sequences.waits.pumping import UNSEEN_BASE

_ROUGHED = 1.0  # Pa
_EVACUATING, _SEALED, _MEASURING = 100.0, 60.0, 60.0  # s, roughly; they only weigh what is gained and lost


def expected_generation(topology: Topology, point: ExpansionPoint) -> Generation:
    rig = topology.rig
    temperatures = room_temperatures(rig)
    now, steps = point.fill_settle + _MEASURING, []
    fill = expected_reading(rig, point.references, point.fill, now)
    before = None
    for expansion in point.expansions:
        path, is_last = rig.paths[expansion.path], expansion is point.expansions[-1]
        branches = (
            branches_of(topology, expansion.path, point.gauges + point.witnesses) if is_last else expansion.carriers
        )
        now += _EVACUATING * (2 if is_last and point.gauges else 1) + _roughing(topology, expansion.path, before)
        before = expansion
        sealed = _sealed(topology, expansion.path, branches, now)
        now += _SEALED + (_MEASURING / 4 if is_last else 0.0)
        seen = _seen(rig, path.volumes.union(branches), point.gauges if is_last else (), expansion.pressure, now)
        settled = SampleMeans(now, now, temperatures, seen)
        still = Mean(expansion.pressure, now, scatter=usual_scatter(rig.gauges[point.reference], expansion.pressure))
        cycles = tuple(
            replace(settled, gauges={point.reference: replace(still, time=now + half)})
            for half in range(2 * expansion.cycles + 1 if expansion.cycles else 0)
        )
        steps.append(Step(expansion.path, branches, sealed, settled, cycles))
    zero = SampleMeans(now, now, temperatures, {name: Mean(0.0, now) for name in point.gauges})
    blank = _blank(rig, point, steps[-1].sealed) if point.has_blank else None
    reference_zero = expected_zero(rig, point.references)
    return Generation(point.reference, reference_zero, fill, tuple(steps), point.companions, zero, blank)


def branches_of(topology: Topology, path: str, gauges: tuple[str, ...]) -> tuple[str, ...]:
    into = topology.rig.paths[path].into
    return tuple(sorted({volume for name in gauges for volume in volumes_of(topology.branch(into, name) or ())}))


def _roughing(topology: Topology, name: str, before: Expansion | None) -> float:
    """Gives the time to pump away what the expansion `before` has left in the large side of a path."""
    rig, path = topology.rig, topology.rig.paths[name]
    if before is None:
        return 0.0
    gas = before.pressure * rig.size(rig.paths[before.path].volumes.intersection(path.into))
    size = rig.size(path.into)
    if (way := topology.rough_route(path.into, path.start)) is None:
        deep = topology.deep_route(path.into, path.start)
        pump = rig.pumps[deep.pump] if deep else None
        # With no way around it, the pump is stopped and started again.
        return pump.run_down_time + pump.spin_up_time if pump and gas / size > pump.max_inlet else 0.0
    return size / rig.pumps[way.pump].speed * math.log(max(gas / size / _ROUGHED, 1.0))


def _sealed(topology: Topology, name: str, branches: tuple[str, ...], now: float) -> SampleMeans:
    rig, path = topology.rig, topology.rig.paths[name]
    way, vessel = topology.deep_route(path.into, path.start), path.into + branches
    assert way
    rise = rig.gas_load(vessel) / rig.size(vessel)
    if monitor := topology.monitor_of(path.into, way):
        residual = Mean(rig.pumps[way.pump].lowest_pressure + rise * RISE_READINGS, now, slope=rise)
        return SampleMeans(now, now, room_temperatures(rig), {monitor: residual}, monitor)
    bound = max(pump_down_by(topology, vessel, way).lowest, UNSEEN_BASE * rig.limits.base_pressure)
    bound += rig.limits.max_outgassing_factor * rise * RISE_READINGS
    return SampleMeans(now, now, room_temperatures(rig), at_most=bound)


def _seen(rig: Rig, volumes: frozenset[str], tested: Collection[str], pressure: float, now: float) -> dict[str, Mean]:
    """Gives the readings that tell the rate of change, where gauges that pump make that worth knowing."""
    pumps = discharges(rig, volumes, tested)
    if not pumps or most_loss(rig.size(volumes), pressure) < 1e-6:
        return {}
    rise, span = rig.gas_load(volumes) / rig.size(volumes), _MEASURING if tested else float(RATE_READINGS)
    spreads = {name: math.sqrt(span**3 / 12 / (10 if rig.gauges[name].is_slow else 1)) for name in (*pumps, *tested)}
    return {name: Mean(pressure, now, slope=rise, span=span, spread=spread) for name, spread in spreads.items()}


def _blank(rig: Rig, point: ExpansionPoint, sealed: SampleMeans) -> Blank:
    """Gives a blank with a quarter of the most that seals give back."""
    path, before = rig.paths[point.paths()[-1]], sealed.gauges[sealed.monitor]
    gas = (rig.gas_load(path.start) + GIVEN_BACK * point.fill / 4) * _EVACUATING / rig.size(path.volumes)
    after = {sealed.monitor: replace(before, value=before.value + gas)}
    return Blank(
        sealed,
        replace(sealed, gauges=after, expanded_at=sealed.time, shut_at=sealed.time - _EVACUATING),
        point.paths()[-1],
    )
