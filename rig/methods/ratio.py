"""The measurement of a ratio: its plan, and the expansion equation solved for it."""

import math

from config.errors import suggest
from config.job import Job
from config.topology import Topology, volumes_of
from rig.methods.base import (
    Candidate,
    Measured,
    OutOfReach,
    expected_pressure,
    fresh_apparatus,
    references_for,
    settling,
    solve,
    why_no_reference,
)
from rig.methods.samples import Attempt
from rig.metrology.apparatus import Apparatus
from rig.metrology.generated import Generated, evacuated, held, joined, path_sizes, unsettled
from rig.metrology.quantity import Quantity
from sequences.procedures.expansion import Expansion
from sequences.procedures.ratio import RatioPoint

_STROKE = 250.0  # s, roughly


def plan_ratio(topology: Topology, job: Job, fill: float) -> list[Candidate]:
    rig, name = topology.rig, job.path or ""
    if name not in rig.paths:
        raise OutOfReach(f"the rig has no path '{name}'; {suggest(name, rig.paths)}")
    path = rig.paths[name]
    supply = topology.fill_route(path.start)
    if supply is None or any(hop.volume in path.into for hop in supply):
        raise OutOfReach(f"the gas supply does not reach the start of {name} without passing through the rest of it")
    pressures = [fill * -math.expm1(count * math.log1p(-1 / path.ratio)) for count in range(1, job.accumulate + 1)]
    references = references_for(topology, path.start, fill)
    readers = [
        reader
        for reader in references_for(topology, path.volumes, pressures[-1], is_set=False)
        if rig.gauges[reader].volume in path.volumes or reader in references_for(topology, path.start, pressures[-1])
    ]
    if not references:
        raise OutOfReach(why_no_reference(rig, fill))
    if not readers:
        # A gauge outside the path reads it only once the filling device has brought its line to that pressure.
        is_inside = any(rig.gauges[name].volume in path.volumes for name in references)
        why = why_no_reference(rig, pressures[-1], is_set=not is_inside)
        raise OutOfReach(f"for the pressure that is reached, {why}: fill higher, or raise `accumulate`")
    # One gauge for both pressures lets its gain cancel.
    reader = references[0] if references[0] in readers else readers[0]
    expansions = tuple(
        Expansion(name, p, settling(rig, job, p, path.volumes, job.waits.after_expansion)) for p in pressures
    )
    fill_settle = settling(rig, job, fill, path.start, 0.0)
    point = RatioPoint(0, 0, fill, (), rig.vessel_of(name), fill, references[0], fill_settle, expansions, reader)
    reached = expected_pressure(fresh_apparatus(rig, job), reader, pressures[-1], _STROKE * len(pressures))
    return [Candidate.expecting(point, reached)]


def evaluate_ratio(apparatus: Apparatus, job: Job, plan: RatioPoint, attempt: Attempt) -> Measured:
    rig, name = apparatus.rig, plan.expansions[0].path
    zero, line_seen = attempt.snapshot(rig, "reference zero"), attempt.snapshot(rig, "line")
    (sealed,), (final,) = attempt.snapshots(rig, "residual"), attempt.snapshots(rig, "settled")
    strokes = [
        (
            apparatus.reference_pressure(plan.reference, closed, zero) * unsettled(apparatus, closed, job.waits),
            closed,
            after,
        )
        for closed, after in zip(attempt.snapshots(rig, "fill"), attempt.snapshots(rig, "step"), strict=True)
    ]
    line = volumes_of(Topology(rig).sight(rig.paths[name].volumes, plan.reader) or ())

    def reached(ratio: Quantity) -> Quantity:
        small, large = path_sizes(apparatus, name, ratio)
        vessel = evacuated(apparatus, large, sealed)
        for fill, closed, after in strokes:
            pressure, _ = joined(apparatus, (held(apparatus, small, fill, closed), vessel), after)
            vessel = held(apparatus, large, pressure, after)
        sides = [held(apparatus, small | large, vessel.pressure, vessel.snapshot)]
        if line_seen:
            sizes = {
                volume: size for volume, size in path_sizes(apparatus, name, ratio, line)[1].items() if volume in line
            }
            sides.append(held(apparatus, sizes, apparatus.reference_pressure(plan.reader, line_seen, zero), line_seen))
        return joined(apparatus, sides, final)[0]

    pressure = apparatus.reference_pressure(plan.reader, final, zero) * unsettled(apparatus, final, job.waits)
    generated = Generated(pressure * apparatus.at_centre(plan.volume, final), plan.volume, 0.0, strokes[0][0])
    return Measured(apparatus, plan, generated, final, {}, ratio=solve(reached, pressure, rig.paths[name].ratio))
