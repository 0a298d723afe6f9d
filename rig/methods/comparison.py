"""Comparison with a reference gauge: its plan, and a point from its readings."""

from config.chains import gauges_at
from config.errors import suggest
from config.job import Job
from config.topology import Topology, volumes_of
from rig.methods.base import (
    Candidate,
    Measured,
    OutOfReach,
    best_first,
    companions_of,
    expected_pressure,
    fresh_apparatus,
    references_for,
    settling,
    why_no_reference,
)
from rig.methods.samples import Attempt
from rig.metrology.apparatus import Apparatus
from rig.metrology.generated import Generated
from sequences.procedures.comparison import ComparisonPoint

_READ_AFTER = 200.0  # s from a zero to its reading, roughly
_LONGEST_SETTLING = 600.0  # s; gauges that are read together need no more, and the drift is checked anyway


def plan_comparison(topology: Topology, job: Job, target: float) -> list[Candidate]:
    rig = topology.rig
    rooms = [name for name in rig.volumes if name not in topology.dead_ends]
    chamber = job.chamber or max(rooms, key=lambda name: rig.volumes[name].volume)
    if job.procedure != "comparison":
        chamber = _smallest_chamber(topology, rooms, gauges_at(rig, job, target)) or chamber
    if chamber not in rooms:
        raise OutOfReach(f"the job's chamber '{chamber}' is none that can be sealed; {suggest(chamber, rooms)}")
    gauges = _on_chamber(topology, chamber, gauges_at(rig, job, target))
    way = topology.deep_route([chamber])
    if topology.fill_route([chamber]) is None or way is None:
        raise OutOfReach(f"'{chamber}' must have a way to the gas supply and one to a pump")
    settle = min(settling(rig, job, target, [chamber], 2 * job.waits.after_fill), _LONGEST_SETTLING)
    choices = []
    for name in references_for(topology, [chamber], target):
        companions = companions_of(topology, [chamber], name, target)
        point = ComparisonPoint(0, 0, target, gauges, chamber, target, name, settle, companions=companions)
        expected = expected_pressure(fresh_apparatus(rig, job), name, target, _READ_AFTER, companions)
        choices.append(Candidate.expecting(point, expected))
    if not choices:
        raise OutOfReach(why_no_reference(rig, target))
    return best_first(choices)


def _smallest_chamber(topology: Topology, rooms: list[str], gauges: list[str]) -> str | None:
    """The volume where `gauges` and the gas supply meet with the least gas. Their own branches come last."""
    rig, sizes = topology.rig, {}
    for room in rooms:
        ways = [topology.fill_route([room]), *(topology.branch([room], name) for name in gauges)]
        if all(way is not None for way in ways):
            volumes = frozenset({room}).union(*(volumes_of(way or ()) for way in ways))
            sizes[room] = rig.size(volumes), len(topology.neighbours[room]) == 1, -len(topology.thermometers_on([room]))
    return min(sizes, key=sizes.__getitem__, default=None)


def _on_chamber(topology: Topology, chamber: str, gauges: list[str]) -> tuple[str, ...]:
    if elsewhere := [name for name in gauges if topology.branch([chamber], name) is None]:
        raise OutOfReach(f"{', '.join(elsewhere)} cannot be opened to '{chamber}'")
    return tuple(gauges)


def evaluate_comparison(apparatus: Apparatus, job: Job, plan: ComparisonPoint, attempt: Attempt) -> Measured:
    (settled,), zero = attempt.snapshots(apparatus.rig, "settled"), attempt.snapshot(apparatus.rig, "zero")
    pressure = apparatus.reference_pressure(plan.reference, settled, zero, plan.companions) * apparatus.at_centre(
        plan.volume, settled
    )
    return Measured.with_gauges(apparatus, plan, Generated(pressure, plan.volume, 0.0, pressure), settled, zero)
