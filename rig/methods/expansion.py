"""Static expansion: the chains to a target, ranked by their uncertainty, and a point from its readings."""

import math
from collections import Counter
from dataclasses import replace

from config.chains import Chain, chains_to, fill_range, gauges_at
from config.job import Job
from config.topology import Topology, volumes_of
from rig.methods.base import (
    Candidate,
    Measured,
    OutOfReach,
    best_first,
    expected_reading,
    expected_zero,
    fresh_apparatus,
    room_temperatures,
    settling,
)
from rig.methods.samples import Attempt
from rig.metrology.apparatus import Apparatus
from rig.metrology.certificates import certified
from rig.metrology.generated import Generation, Step, generated_pressure
from rig.metrology.inputs import value_of
from rig.metrology.readings import Mean, SampleMeans
from sequences.procedures.expansion import RISE_READINGS, Expansion, ExpansionPoint

_SHORTLIST = 10  # chains that get the full equation, of those that a rough sum favours
_EVACUATING, _SEALED, _MEASURING = 120.0, 45.0, 60.0  # s, roughly; they only weigh outgassing


def plan_expansion(
    topology: Topology, job: Job, target: float, gauges: tuple[str, ...] | None = None
) -> list[Candidate]:
    gauges = tuple(gauges_at(topology.rig, job, target)) if gauges is None else gauges
    possible = list(chains_to(topology, target, list(gauges)))
    chains = [chain for chain in possible if _spares_fixed_gauges(topology, chain)]
    if not chains:
        why = "would expose a gauge that has no valve of its own" if possible else "misses it"
        raise OutOfReach(f"every chain of expansions to {target:.3g} Pa {why}")
    chains.sort(key=lambda chain: _rough_uncertainty(topology, chain))
    shortest = sorted(chains, key=lambda chain: len(chain.paths))[: _SHORTLIST if job.max_U else 0]
    shortlist = dict.fromkeys(chains[:_SHORTLIST] + shortest)
    return best_first([_plan(topology, job, target, gauges, chain) for chain in shortlist])


def _spares_fixed_gauges(topology: Topology, chain: Chain) -> bool:
    rig, pressure = topology.rig, chain.fill
    exposed = [(frozenset(rig.paths[chain.paths[0]].start), pressure)]
    for path in (rig.paths[name] for name in chain.paths):
        exposed.append((path.volumes, pressure := pressure / path.ratio))
    return all(
        1.05 * p <= rig.gauges[name].max_pressure for volumes, p in exposed for name in topology.gauges_on(volumes)
    )


def _rough_uncertainty(topology: Topology, chain: Chain) -> float:
    rig = topology.rig
    certificate = rig.gauges[chain.reference].certificate
    assert certificate
    paths = [rig.paths[name] for name in chain.paths]
    ratios = [count * rig.paths[name].u_ratio / rig.paths[name].ratio for name, count in Counter(chain.paths).items()]
    thermal = sum(math.hypot(*(rig.volumes[side[-1]].u_temperature for side in (p.start, p.into))) for p in paths) / 296
    return math.hypot(certified(certificate, chain.fill)[1] / chain.fill, thermal, *ratios)


def _plan(topology: Topology, job: Job, target: float, gauges: tuple[str, ...], chain: Chain) -> Candidate:
    rig, waits = topology.rig, job.waits
    expansions, pressure = [], chain.fill
    for name in chain.paths:
        pressure /= rig.paths[name].ratio
        settle = settling(rig, job, pressure, rig.paths[name].volumes, waits.after_expansion)
        expansions.append(Expansion(name, pressure, settle))
    fill_settle = settling(rig, job, chain.fill, rig.paths[chain.paths[0]].start, 0.0)
    vessel = rig.vessel_of(chain.paths[-1])
    point = ExpansionPoint(0, 0, target, gauges, vessel, chain.fill, chain.reference, fill_settle, tuple(expansions))
    expected = generated_pressure(fresh_apparatus(rig, job), _expected_readings(topology, point), waits).pressure
    return Candidate.expecting(_with_branches(topology, point, value_of(expected)), expected)


def _with_branches(topology: Topology, point: ExpansionPoint, expected: float) -> ExpansionPoint:
    """Open branches take their share of the gas: fill a little higher where the range allows."""
    low, high = fill_range(topology.rig, point.reference)
    fill = min(max(point.fill * point.target / expected, low), high)
    *earlier, last = (replace(step, pressure=step.pressure * fill / point.fill) for step in point.expansions)
    return replace(point, fill=fill, expansions=(*earlier, replace(last, pressure=expected * fill / point.fill)))


def _expected_readings(topology: Topology, point: ExpansionPoint) -> Generation:
    rig = topology.rig
    temperatures = room_temperatures(rig)
    now, steps = point.fill_settle + _MEASURING, []
    fill = expected_reading(rig, point.reference, point.fill, now)
    for expansion in point.expansions:
        path, is_last = rig.paths[expansion.path], expansion is point.expansions[-1]
        branches = branches_of(topology, expansion.path, point.gauges) if is_last else ()
        way = topology.deep_route(path.into, path.start)
        assert way
        monitor = topology.monitor_of(path.into, way)
        rise = rig.gas_load(path.into + branches) / rig.size(path.into + branches)
        residual = rig.pumps[way.pump].lowest_pressure + rise * RISE_READINGS
        now += _EVACUATING
        sealed = SampleMeans(now, now, temperatures, {monitor: Mean(residual, now, slope=rise)}, monitor)
        now += _SEALED + (_MEASURING if is_last else 0.0)
        steps.append(Step(expansion.path, branches, sealed, SampleMeans(now, now, temperatures)))
    return Generation(point.reference, expected_zero(rig, point.reference), fill, tuple(steps))


def branches_of(topology: Topology, path: str, gauges: tuple[str, ...]) -> tuple[str, ...]:
    into = topology.rig.paths[path].into
    return tuple(sorted({volume for name in gauges for volume in volumes_of(topology.branch(into, name) or ())}))


def evaluate_expansion(apparatus: Apparatus, job: Job, plan: ExpansionPoint, attempt: Attempt) -> Measured:
    rig, paths = apparatus.rig, plan.paths()
    branches = [()] * (len(paths) - 1) + [branches_of(Topology(rig), paths[-1], plan.gauges)]
    seen = attempt.snapshots(rig, "residual"), attempt.snapshots(rig, "settled")
    steps = tuple(Step(*parts) for parts in zip(paths, branches, *seen, strict=True))
    (fill,) = attempt.snapshots(rig, "fill")
    generation = Generation(plan.reference, attempt.snapshot(rig, "reference zero"), fill, steps)
    generated = generated_pressure(apparatus, generation, job.waits)
    return Measured.with_gauges(apparatus, plan, generated, steps[-1].settled, attempt.snapshot(rig, "zero"))
