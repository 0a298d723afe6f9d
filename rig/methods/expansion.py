"""Static expansion: the chains to a target, ranked by their uncertainty, and a point from its readings."""

import math
from collections import Counter
from dataclasses import replace
from functools import partial
from itertools import pairwise

from config.chains import Chain, carriers, chains_to, fill_range, gauges_at, ratios_of
from config.job import Job
from config.topology import Topology, volumes_of
from rig.methods.base import (
    Candidate,
    Measured,
    OutOfReach,
    companions_of,
    expected_reading,
    expected_zero,
    flowing,
    fresh_apparatus,
    room_temperatures,
    settling,
    u_certified,
    witnessed,
    witnesses_of,
)
from rig.methods.method import Method
from rig.methods.samples import Attempt
from rig.metrology.apparatus import Apparatus
from rig.metrology.generated import Generation, Step, generated_pressure
from rig.metrology.inputs import value_of
from rig.metrology.readings import Mean, SampleMeans
from sequences.model.pump_down import pump_down_by
from sequences.procedures.expansion import RISE_READINGS, Expansion, ExpansionPoint, measure_by_expansion
from sequences.waits.pumping import UNSEEN_BASE

_SHORTLIST = 10  # chains that get the full equation, of those that a rough sum favours
_EVACUATING, _SEALED, _MEASURING = 120.0, 45.0, 60.0  # s, roughly; they only weigh outgassing
_GAS_MODELS = {
    "virial": "as a real gas, by its second virial coefficient",
    "vdw": "as a van der Waals gas",
    "ideal": "as an ideal gas",
}


def plan_expansion(
    topology: Topology, job: Job, target: float, gauges: tuple[str, ...] | None = None
) -> list[Candidate]:
    gauges = tuple(gauges_at(topology.rig, job, target)) if gauges is None else gauges
    possible = list(chains_to(topology, job, target, gauges))
    exposed = {chain: _exposed_gauge(topology, chain, gauges) for chain in possible}
    chains = [chain for chain in possible if not exposed[chain]]
    if not chains:
        why = (
            f"would give {exposed[possible[0]]} more than it bears: fit a valve before it" if possible else "misses it"
        )
        raise OutOfReach(f"every chain of expansions to {target:.3g} Pa {why}")
    chains.sort(key=lambda chain: (_is_last_resort(topology, chain), _rough_uncertainty(topology, chain)))
    # The members of a group on one volume are read together, whichever of them leads.
    leaders: dict[object, Chain] = {}
    for chain in chains:
        gauge = topology.rig.gauges[chain.reference]
        leaders.setdefault((chain.paths, gauge.group or chain.reference, gauge.volume), chain)
    chains = list(leaders.values())
    shortest = sorted(chains, key=lambda chain: len(chain.paths))[:_SHORTLIST]
    planned = {
        chain: _plan(topology, job, target, gauges, chain)
        for chain in chains[:_SHORTLIST] + shortest[: None if job.max_U else 2]
    }
    return [planned[c] for c in sorted(planned, key=lambda c: (_is_last_resort(topology, c), planned[c].relative_U))]


def _filled(topology: Topology, chain: Chain) -> frozenset[str]:
    """Gives all that is brought to the fill pressure."""
    start = topology.rig.paths[chain.paths[0]].start
    seen = volumes_of(topology.sight(start, chain.reference) or ()).union(start)
    return seen | volumes_of(topology.fill_route(seen) or ())


def _is_last_resort(topology: Topology, chain: Chain) -> bool:
    """Tells whether the fill takes in a whole vessel, which costs gas and hours, or needs a hand after all."""
    rig = topology.rig
    others = _filled(topology, chain) - set(rig.paths[chain.paths[0]].start)
    return rig.is_unsteerable(chain.reference) or any(rig.vessel_of(name) in others for name in rig.paths)


def _exposed_gauge(topology: Topology, chain: Chain, gauges: tuple[str, ...]) -> str:
    """Gives a gauge that cannot be valved off from more gas than it bears; empty if there is none."""
    rig, pressure = topology.rig, chain.fill
    exposed = [(_filled(topology, chain), pressure)]
    for name, ratio in zip(chain.paths, ratios_of(topology, chain.paths), strict=True):
        exposed.append((rig.paths[name].volumes, pressure := pressure / ratio))
    exposed.append((frozenset(branches_of(topology, chain.paths[-1], gauges)), pressure))
    return next(
        (n for volumes, p in exposed for n in topology.gauges_on(volumes) if 1.05 * p > rig.gauges[n].max_pressure), ""
    )


def _rough_uncertainty(topology: Topology, chain: Chain) -> float:
    rig = topology.rig
    paths = [rig.paths[name] for name in chain.paths]
    ratios = [count * rig.paths[name].u_ratio / rig.paths[name].ratio for name, count in Counter(chain.paths).items()]
    thermal = sum(math.hypot(*(rig.volumes[side[-1]].u_temperature for side in (p.start, p.into))) for p in paths) / 296
    return math.hypot(u_certified(rig, chain.reference, chain.fill) / chain.fill, thermal, *ratios)


def _plan(topology: Topology, job: Job, target: float, gauges: tuple[str, ...], chain: Chain) -> Candidate:
    rig, waits = topology.rig, job.waits
    expansions: list[Expansion] = []
    pressure = chain.fill
    carried = [carriers(topology, *pair) or () for pair in pairwise(chain.paths)]
    for name, ratio, beyond in zip(chain.paths, ratios_of(topology, chain.paths), [*carried, ()], strict=True):
        pressure /= ratio
        # What is left over in the start volume counts many times over if the next expansion starts from there.
        excess = 1.0 if len(expansions) == len(chain.paths) - 1 else ratio
        least = max(waits.after_expansion, flowing(topology, job, rig.paths[name].volumes.union(beyond), excess))
        settle = settling(rig, job, pressure, rig.paths[name].volumes, least)
        expansions.append(Expansion(name, pressure, settle, beyond))
    fill_settle = settling(rig, job, chain.fill, rig.paths[chain.paths[0]].start, 0.0)
    vessel = rig.vessel_of(chain.paths[-1])
    point = ExpansionPoint(0, 0, target, gauges, vessel, chain.fill, chain.reference, fill_settle, tuple(expansions))
    expected = generated_pressure(fresh_apparatus(rig, job), _expected_readings(topology, point), waits).pressure
    filled, start = _with_branches(topology, point, value_of(expected)), rig.paths[chain.paths[0]].start
    companions = companions_of(topology, job.gas, start, point.reference, filled.fill, is_shut_in=True)
    point = replace(point, companions=companions)
    point = replace(point, witnesses=witnesses_of(topology, point, job.gas) if job.procedure == "expansion" else ())
    if point.companions or point.witnesses:
        point = replace(filled, companions=point.companions, witnesses=point.witnesses)
        expected = generated_pressure(fresh_apparatus(rig, job), _expected_readings(topology, point), waits).pressure
    point = _with_branches(topology, point, value_of(expected))
    return Candidate.expecting(point, expected)


def _with_branches(topology: Topology, point: ExpansionPoint, expected: float) -> ExpansionPoint:
    """Fills a little higher where the range allows, since open branches take their share of the gas."""
    low, high = fill_range(topology.rig, point.reference)
    fill = min(max(point.fill * point.target / expected, low), high)
    *earlier, last = (replace(step, pressure=step.pressure * fill / point.fill) for step in point.expansions)
    return replace(point, fill=fill, expansions=(*earlier, replace(last, pressure=expected * fill / point.fill)))


def _expected_readings(topology: Topology, point: ExpansionPoint) -> Generation:
    rig = topology.rig
    temperatures = room_temperatures(rig)
    now, steps = point.fill_settle + _MEASURING, []
    fill = expected_reading(rig, point.references, point.fill, now)
    for expansion in point.expansions:
        path, is_last = rig.paths[expansion.path], expansion is point.expansions[-1]
        branches = (
            branches_of(topology, expansion.path, point.gauges + point.witnesses) if is_last else expansion.carriers
        )
        way = topology.deep_route(path.into, path.start)
        assert way
        monitor = topology.monitor_of(path.into, way)
        rise = rig.gas_load(path.into + branches) / rig.size(path.into + branches)
        residual = rig.pumps[way.pump].lowest_pressure + rise * RISE_READINGS
        now += _EVACUATING
        if monitor:
            sealed = SampleMeans(now, now, temperatures, {monitor: Mean(residual, now, slope=rise)}, monitor)
        else:
            bound = max(
                pump_down_by(topology, path.into + branches, way).lowest, UNSEEN_BASE * rig.limits.base_pressure
            )
            sealed = SampleMeans(
                now, now, temperatures, at_most=bound + rig.limits.max_outgassing_factor * rise * RISE_READINGS
            )
        now += _SEALED + (_MEASURING if is_last else 0.0)
        steps.append(Step(expansion.path, branches, sealed, SampleMeans(now, now, temperatures)))
    return Generation(point.reference, expected_zero(rig, point.references), fill, tuple(steps), point.companions)


def branches_of(topology: Topology, path: str, gauges: tuple[str, ...]) -> tuple[str, ...]:
    into = topology.rig.paths[path].into
    return tuple(sorted({volume for name in gauges for volume in volumes_of(topology.branch(into, name) or ())}))


def evaluate_expansion(apparatus: Apparatus, job: Job, plan: ExpansionPoint, attempt: Attempt) -> Measured:
    rig, paths = apparatus.rig, plan.paths()
    branches = [
        *(step.carriers for step in plan.expansions[:-1]),
        branches_of(Topology(rig), paths[-1], plan.gauges + plan.witnesses),
    ]
    seen = attempt.snapshots(rig, "residual"), attempt.snapshots(rig, "settled")
    steps = tuple(Step(*parts) for parts in zip(paths, branches, *seen, strict=True))
    (fill,) = attempt.snapshots(rig, "fill")
    generation = Generation(plan.reference, attempt.snapshot(rig, "reference zero"), fill, steps, plan.companions)
    if shut_in := attempt.snapshot(rig, "shut in"):
        generation = replace(generation, fill=shut_in, compared=fill)
    generate = partial(generated_pressure, generation=generation, waits=job.waits)
    generated = witnessed(apparatus, generate, plan.witnesses, steps[-1].settled, attempt.snapshot(rig, "zero"))
    return Measured.with_gauges(apparatus, plan, generated, steps[-1].settled, attempt.snapshot(rig, "zero"))


def _principle(job: Job) -> str:
    return (
        "Gas at a pressure measured by a reference gauge was expanded, once or several times, from a small volume into "
        "a larger, evacuated one. The calibration pressure p follows from the filling pressure, the volume ratios and "
        "the temperatures. It is corrected for the volume of the gauges' branches, hydrostatic head, residual gas and "
        f"outgassing. The gas was treated {_GAS_MODELS[job.gas_model]}."
    )


EXPANSION = Method(
    ExpansionPoint,
    plan_expansion,
    measure_by_expansion,
    evaluate_expansion,
    title="Static expansion",
    principle=_principle,
)
