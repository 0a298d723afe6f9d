"""Static expansion: the chains to a target, ranked by their uncertainty, and a point from its readings."""

import math
from collections import Counter
from dataclasses import replace
from functools import partial
from itertools import islice, pairwise

from config.chains import Chain, carriers, chains_to, fill_range, gauges_at, ratios_of
from config.job import Job
from config.rig import Rig
from config.topology import Topology, volumes_of
from rig.methods.base import (
    Candidate,
    Measured,
    OutOfReach,
    best_first,
    companions_of,
    flowing,
    fresh_apparatus,
    settling,
    u_certified,
    witnessed,
    witnesses_of,
)
from rig.methods.expected import branches_of, expected_generation
from rig.methods.method import Method
from rig.methods.samples import Attempt, means_of
from rig.metrology.apparatus import Apparatus
from rig.metrology.gains import UNSEEN_GAS, Blank, displacement_line
from rig.metrology.generated import Generation, Step, generated_pressure
from rig.metrology.inputs import Estimate, estimate, value_of
from rig.metrology.quantity import Quantity
from sequences.model.gas_balance import valves_around
from sequences.model.trend import usual_scatter
from sequences.procedures.blank import BLANK_LABELS
from sequences.procedures.expansion import Expansion, ExpansionPoint, measure_by_expansion

_SHORTLIST = 10  # chains that get the full equation, of those that a rough sum favours
_WORTH_A_BLANK, _MATTERS = 0.8, 0.4  # of u: a bound that is worth a blank expansion, or the cycling of a valve
_CYCLES, _WORTH_CYCLING = 3, 4e-4  # of a valve; and the most noise, over the pressure, that lets them tell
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
    last_resorts = [planned.pop(chain) for chain in list(planned) if _is_last_resort(topology, chain)]
    choices = best_first(topology.rig, planned.values()) + best_first(topology.rig, last_resorts)
    # The walls may add as much as U to the target.
    sure = gauges_at(topology.rig, job, target, margin=choices[0].relative_U)
    fewer = tuple(name for name in gauges if name in sure or topology.rig.gauges[name].kind != "ion")
    return choices if fewer == gauges else plan_expansion(topology, job, target, fewer)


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
    expected = _expected(topology, job, point)
    filled, start = _with_branches(topology, point, value_of(expected)), rig.paths[chain.paths[0]].start
    companions = companions_of(topology, job.gas, start, point.reference, filled.fill, is_shut_in=True)
    fuller = replace(_with_checks(topology, point, estimate(expected)), companions=companions)
    fuller = replace(fuller, witnesses=witnesses_of(topology, fuller, job.gas) if job.procedure == "expansion" else ())
    is_changed, point = replace(fuller, can_have_blank=False) != point, fuller
    if is_changed:
        point = _with_branches(topology, point, value_of(expected))
        expected = _expected(topology, job, point)
    return Candidate.expecting(_with_branches(topology, point, value_of(expected)), expected)


def _expected(topology: Topology, job: Job, point: ExpansionPoint) -> Quantity:
    apparatus = fresh_apparatus(topology.rig, job)
    return generated_pressure(apparatus, expected_generation(topology, point), job.waits).pressure


def _with_checks(topology: Topology, point: ExpansionPoint, expected: Estimate) -> ExpansionPoint:
    """Adds a blank expansion and the cycling of valves, where the rig can do them and a bound would matter."""
    rig, lines, paths = topology.rig, dict(expected.budget), [topology.rig.paths[name] for name in point.paths()]
    monitors = [name for name in topology.base_monitors(paths[-1].into) if not rig.gauges[name].is_linear]
    is_wired = not any(map(rig.is_manual, (rig.fill.instrument, *(valve.instrument for valve in rig.valves.values()))))
    can_blank = len(paths) > 1 and monitors and is_wired and not topology.open_getters
    has_blank = (
        bool(can_blank) and math.hypot(*(lines.get(name, 0.0) for name in UNSEEN_GAS)) > _WORTH_A_BLANK * expected.u
    )
    u = math.hypot(*(line for name, line in lines.items() if not (has_blank and name in UNSEEN_GAS)))
    expansions, gauge, cycled = list(point.expansions), rig.gauges[point.reference], set()
    for index, (step, following) in enumerate(zip(point.expansions, paths[1:], strict=False)):
        valves = valves_around(rig, following.start, paths[index].volumes.union(step.carriers))
        if len(valves) != 1 or valves[0] in cycled or rig.is_manual(rig.valves[valves[0]].instrument):
            continue
        bound = lines.get(displacement_line(valves[0]), 0.0)
        noise = math.hypot(usual_scatter(gauge, step.pressure), gauge.resolution) / step.pressure
        sees = gauge.volume in following.start and rig.is_watched(point.reference) and not gauge.is_slow
        if sees and bound > _MATTERS * u and noise < _WORTH_CYCLING and step.pressure > gauge.range[0]:
            expansions[index] = replace(step, cycles=_CYCLES)
            cycled.add(valves[0])
    # Only a start volume that takes the fill can be loaded again as it was.
    is_reloaded = bool(can_blank) and not set(paths[0].start).isdisjoint(paths[-1].start)
    return replace(point, has_blank=has_blank, can_have_blank=is_reloaded, expansions=tuple(expansions))


def _with_branches(topology: Topology, point: ExpansionPoint, expected: float) -> ExpansionPoint:
    """Fills a little higher where the range allows, since open branches take their share of the gas."""
    low, high = fill_range(topology.rig, point.reference)
    fill = min(max(point.fill * point.target / expected, low), high)
    *earlier, last = (replace(step, pressure=step.pressure * fill / point.fill) for step in point.expansions)
    return replace(point, fill=fill, expansions=(*earlier, replace(last, pressure=expected * fill / point.fill)))


def evaluate_expansion(apparatus: Apparatus, job: Job, plan: ExpansionPoint, attempt: Attempt) -> Measured:
    rig, paths = apparatus.rig, plan.paths()
    branches = [
        *(step.carriers for step in plan.expansions[:-1]),
        branches_of(Topology(rig), paths[-1], plan.gauges + plan.witnesses),
    ]
    seen = attempt.snapshots(rig, "residual"), attempt.snapshots(rig, "settled")
    cycles = iter(attempt.snapshots(rig, "cycle"))
    cycled = [tuple(islice(cycles, 2 * step.cycles + 1 if step.cycles else 0)) for step in plan.expansions]
    steps = tuple(Step(*parts) for parts in zip(paths, branches, *seen, cycled, strict=True))
    (fill,) = attempt.snapshots(rig, "fill")
    zero, blank = attempt.snapshot(rig, "zero"), _last_blank(rig, plan, attempt)
    reference_zero = attempt.snapshot(rig, "reference zero")
    generation = Generation(plan.reference, reference_zero, fill, steps, plan.companions, zero, blank)
    if shut_in := attempt.snapshot(rig, "shut in"):
        generation = replace(generation, fill=shut_in, compared=fill)
    generate = partial(generated_pressure, generation=generation, waits=job.waits)
    generated = witnessed(apparatus, generate, plan.witnesses, steps[-1].settled, zero)
    return Measured.with_gauges(apparatus, plan, generated, steps[-1].settled, zero)


def _last_blank(rig: Rig, plan: ExpansionPoint, attempt: Attempt) -> Blank | None:
    """Gives the point's own blank expansion, or else the run's last one from the same start volume."""
    start = set(rig.paths[plan.paths()[-1]].start)
    for samples in (attempt.samples, attempt.earlier):
        for sealed, expanded in reversed(list(pairwise(samples))):
            if (sealed.label, expanded.label) == BLANK_LABELS and set(expanded.returning or ()) == start:
                return Blank(
                    means_of(rig, sealed), means_of(rig, expanded), expanded.path or "", samples is attempt.samples
                )
    return None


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
