"""The measurement of a ratio: its plan, and the expansion equation solved for it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from GTC.reporting import u_component

from config.errors import suggest
from config.job import Job
from config.loader import Setup
from config.topology import Topology, volumes_of
from rig.methods.base import (
    Candidate,
    Measured,
    OutOfReach,
    expected_pressure,
    flowing,
    fresh_apparatus,
    references_for,
    settling,
    u_certified,
    why_no_reference,
)
from rig.methods.method import Method, MethodResults, RatioResult, budget_of, dof_of
from rig.methods.samples import Attempt
from rig.methods.series import Series
from rig.metrology.apparatus import ALL_THERMOMETERS, Apparatus
from rig.metrology.averages import average
from rig.metrology.gains import displaced
from rig.metrology.generated import Generated, evacuated, held, joined, path_sizes, shut_in, unsettled
from rig.metrology.inputs import Inputs, estimate, value_of
from rig.metrology.lines import best_line, fit_line
from rig.metrology.quantity import Quantity
from rig.metrology.ratio import ratio_trend, solve
from rig.metrology.readings import SampleMeans
from rig.metrology.references import certificate_error, reference_pressure
from sequences.model.gas_balance import valves_around
from sequences.procedures.expansion import Expansion
from sequences.procedures.ratio import RatioPoint, measure_ratio, shared_pressures

_MOST_REFERENCES = 3
_LINE_MISMATCH = 0.02  # of the pressure: how near the filling device brings a line
_STROKE = 250.0  # s, roughly


def plan_ratio(topology: Topology, job: Job, fill: float) -> list[Candidate]:
    rig, name = topology.rig, job.path or ""
    if name not in rig.paths:
        raise OutOfReach(f"the rig has no path '{name}'; {suggest(name, rig.paths)}")
    path = rig.paths[name]
    if topology.fill_route(path.start, path.into) is None:
        raise OutOfReach(
            f"the gas supply does not reach the start of {name} without passing through the rest of it: "
            "add a valve from the fill line to that volume"
        )
    references = [
        reference
        for reference in references_for(topology, path.start, fill)
        if volumes_of(topology.sight(path.start, reference) or ()).isdisjoint(path.into)
    ]
    if not references:
        raise OutOfReach(why_no_reference(rig, fill))
    pressures = [fill * -math.expm1(count * math.log1p(-1 / path.ratio)) for count in range(1, job.accumulate + 1)]
    least = max(job.waits.after_expansion, flowing(topology, job, path.volumes, path.ratio))
    expansions = tuple(Expansion(name, p, settling(rig, job, p, path.volumes, least)) for p in pressures)
    fill_settle = settling(rig, job, fill, path.start, 0.0)
    ranked = []
    for reference, reader in product(references[:_MOST_REFERENCES], rig.references()):
        plain = RatioPoint(0, 0, fill, (), rig.vessel_of(name), fill, reference, fill_settle, expansions, reader)
        for point, reached, u_line in _ways_to_read(topology, plain):
            if reader in references_for(topology, path.volumes, reached, is_set=False):
                pressure = expected_pressure(fresh_apparatus(rig, job), reader, reached, _STROKE * len(pressures))
                relative_U = math.hypot(Candidate.expecting(point, pressure).relative_U, 2 * u_line)
                # One gauge for both pressures lets its gain cancel.
                U_fill = 0.0 if reader == reference else 2 * u_certified(rig, reference, fill) / fill
                ranked.append((math.hypot(relative_U, U_fill), Candidate(point, relative_U)))
    if not ranked:
        why = why_no_reference(rig, pressures[-1], is_set=False)
        raise OutOfReach(f"for the pressure that is reached, {why}: fill higher, or raise `accumulate`")
    return [candidate for _, candidate in sorted(ranked, key=lambda pair: pair[0])]


def _ways_to_read(topology: Topology, point: RatioPoint) -> Iterator[tuple[RatioPoint, float, float]]:
    """Gives each way for the reader to see the gas, with the pressure then, and the relative u that its line adds."""
    rig, last = topology.rig, point.expansions[-1]
    path = rig.paths[last.path]
    line = point.line(topology)
    if not line:
        yield point, last.pressure, 0.0
        return
    seen = volumes_of(topology.sight(path.start, point.reference) or ()).union(path.start)
    filled = seen | volumes_of(topology.fill_route(seen, path.into) or ())

    def diluted(point: RatioPoint) -> tuple[RatioPoint, float, float]:
        line = point.line(topology)
        unknown = tuple(line - set(point.filled_line))
        u_size = math.hypot(*(rig.volumes[name].volume_uncertainty for name in unknown))
        u_start = math.hypot(*(rig.volumes[name].volume_uncertainty for name in path.start)) / rig.size(path.start)
        u_line = math.hypot(u_size, u_start * rig.size(unknown)) / rig.size(path.volumes | line)
        return point, shared_pressures(rig, point, line)[1], u_line

    branch = topology.branch(path.into, point.reader)
    if branch is not None and filled.isdisjoint(volumes_of(branch)):
        yield diluted(replace(point, line_use="open"))
        return
    pumped = diluted(replace(point, line_use="pump"))
    can_be_set = point.reader in references_for(topology, path.volumes, last.pressure)
    if can_be_set and not rig.fill_only_raises and topology.fill_route(line, path.volumes) is not None:
        yield point, last.pressure, _LINE_MISMATCH * pumped[2]
    if topology.deep_route(line, path.volumes):
        yield pumped
    sharing = replace(point, line_use="share", filled_line=tuple(sorted((seen | (line & filled)) - set(path.start))))
    shared = shared_pressures(rig, sharing, line)[0]
    if sharing.filled_line and point.reference in references_for(topology, path.start, shared, is_set=False):
        # The fall on sharing is the smaller, the larger the line is.
        size = rig.size(sharing.filled_line) / rig.size(path.start)
        u_shared = (
            u_certified(rig, point.reference, shared) / shared * size * (1 + size) / (size + len(point.expansions))
        )
        _, reached, u_line = diluted(sharing)
        yield sharing, reached, math.hypot(u_line, u_shared)


def evaluate_ratio(apparatus: Apparatus, job: Job, plan: RatioPoint, attempt: Attempt) -> Measured:
    rig, name = apparatus.rig, plan.expansions[0].path
    zero, line = attempt.snapshot(rig, "reference zero"), plan.line(Topology(rig))
    line_seen, shared_seen = attempt.snapshot(rig, "line"), attempt.snapshot(rig, "shared")
    (sealed,), (final,) = attempt.snapshots(rig, "residual"), attempt.snapshots(rig, "settled")
    fills, steps = attempt.snapshots(rig, "fill"), attempt.snapshots(rig, "step")

    def read(gauge: str, snapshot: SampleMeans) -> Quantity:
        return reference_pressure(apparatus, gauge, snapshot, zero) * unsettled(apparatus, snapshot, job.waits)

    filled = [read(plan.reference, closed) for closed in fills]

    def reached(ratio: Quantity) -> Quantity:
        small, large = path_sizes(apparatus, name, ratio, line)
        outside = {volume: large.pop(volume) for volume in sorted(line) if plan.line_use != "open"}
        vessel = evacuated(apparatus, large, sealed)
        for fill, closed, after in zip(filled, fills, steps, strict=True):
            if after is not steps[0]:
                # The valve has pushed some of the vessel's gas back, to be lost in the next fill.
                back = sum(displaced(apparatus, valve, small) for valve in valves_around(rig, small, {*small, *large}))
                vessel = vessel._replace(pressure=vessel.pressure * (1 - back / rig.size(tuple(large))))
            start = held(apparatus, small, shut_in(apparatus, name, plan.reference, fill), closed)
            vessel = held(apparatus, large, joined(apparatus, (start, vessel), after)[0], after)
        sides = [held(apparatus, small | large, vessel.pressure, vessel.snapshot)]
        if line_seen and line_seen.tells_residual:
            sides.append(evacuated(apparatus, outside, line_seen))
        elif line_seen:
            sides.append(
                held(apparatus, outside, reference_pressure(apparatus, plan.reader, line_seen, zero), line_seen)
            )
        elif shared_seen:
            start, pressure = (
                held(apparatus, small, vessel.pressure, vessel.snapshot),
                read(plan.reference, shared_seen),
            )
            sizes = {volume: rig.size((volume,)) / rig.size(rig.paths[name].start) for volume in plan.filled_line}

            def scaled(factor: Quantity) -> dict[str, Quantity]:
                return {volume: size * factor for volume, size in sizes.items()}

            def shared(factor: Quantity) -> Quantity:
                return joined(apparatus, (held(apparatus, scaled(factor), filled[-1], fills[-1]), start), shared_seen)[
                    0
                ]

            sides = [vessel, held(apparatus, small | scaled(solve(shared, pressure, 1.0)), pressure, shared_seen)]
            if empty := {volume: size for volume, size in outside.items() if volume not in sizes}:
                sides.append(held(apparatus, empty, 0.0, fills[0]))
        return joined(apparatus, sides, final)[0]

    pressure = read(plan.reader, final)
    generated = Generated(pressure * apparatus.at_centre(plan.volume, final), plan.volume, 0.0, filled[0])
    return Measured(apparatus, plan, generated, final, {}, ratio=solve(reached, pressure, rig.paths[name].ratio))


def summarise_ratio(series: Series, setup: Setup, inputs: Inputs) -> MethodResults:
    """Gives the mean of all fills. Two or three of them are too few to replace the noise by their scatter."""
    rig, points, path = setup.rig, series.points, setup.job.path or ""
    mean = average(ratios := [point.ratio for point in points])
    if len(series.runs(lambda point: point.ratio)) > 1:
        mean = series.mean(lambda point: point.ratio, inputs, "ratio", setup.job.type_a)
    lasting = [certificate_error(rig, name) for name in rig.gauges]
    lasting += [*(f"thermometer {name}" for name in rig.thermometers), ALL_THERMOMETERS]
    shared = {name: part for name in lasting if (part := float(u_component(mean, inputs(name, 0.0, 1.0))))}
    result, stated = estimate(mean), rig.paths[path]
    uncertainty = result.u, result.U, result.k, dof_of(result), budget_of(result, "")
    ratio = RatioResult(path, result.value, 1 / result.value, *uncertainty, shared, stated.ratio, stated.u_ratio)
    if len({point.plan.target for point in points}) > 1:
        fit = fit_line if points[0].apparatus.model == 1 else best_line
        trend = ratio_trend(inputs, "ratio", [value_of(point.generated.fill) for point in points], ratios, fit)
        slope = trend.slope
        ratio = replace(ratio, slope_per_Pa=slope.value, U_slope_per_Pa=slope.U, has_trend=trend.is_significant)
    return MethodResults(ratio=ratio)


RATIO = Method(RatioPoint, plan_ratio, measure_ratio, evaluate_ratio, summarise_ratio)
