"""Comparison with a reference gauge: its plan, a point from its readings, and how the gauges differ."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations

from config.chains import gauges_at
from config.errors import suggest
from config.job import Job
from config.loader import Setup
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
from rig.methods.method import Alignment, Difference, Method, MethodResults
from rig.methods.samples import Attempt
from rig.methods.series import Series
from rig.metrology.apparatus import Apparatus
from rig.metrology.differences import deviations
from rig.metrology.gains import unseen_load
from rig.metrology.generated import Generated, as_it_changes
from rig.metrology.inputs import Inputs, estimate, value_of
from rig.metrology.quantity import Quantity
from rig.metrology.references import reference_pressure
from sequences.procedures.comparison import ComparisonPoint, measure_by_comparison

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
        companions = companions_of(topology, job.gas, [chamber], name, target)
        point = ComparisonPoint(0, 0, target, gauges, chamber, target, name, settle, companions=companions)
        expected = expected_pressure(fresh_apparatus(rig, job), name, target, _READ_AFTER, companions)
        choices.append(Candidate.expecting(point, expected))
    if not choices:
        raise OutOfReach(why_no_reference(rig, target))
    return best_first(rig, choices)


def _smallest_chamber(topology: Topology, rooms: list[str], gauges: list[str]) -> str | None:
    """Gives the volume where `gauges` and the gas supply meet with the least gas. Their own branches come last."""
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
    rig = apparatus.rig
    (settled,), zero = attempt.snapshots(rig, "settled"), attempt.snapshot(rig, "zero")
    read = reference_pressure(apparatus, plan.reference, settled, zero, plan.companions)
    rise: Quantity = 0.0
    if apparatus.model > 1:
        # The gauges are not read at quite the same moment, and the pressure may be changing.
        volumes = tuple({plan.volume, *(rig.gauges[name].volume for name in settled.gauges)})
        walls = unseen_load(apparatus, volumes, None) / rig.size(volumes)
        rise = as_it_changes(apparatus, value_of(read), walls, volumes, settled, zero, 0.0)[1]
        if mean := settled.gauges.get(plan.reference):
            read = read + rise * (settled.time - mean.time + apparatus.lag(plan.reference))
    pressure = read * apparatus.at_centre(plan.volume, settled)
    return Measured.with_gauges(apparatus, plan, Generated(pressure, plan.volume, rise, pressure), settled, zero)


def summarise_comparison(series: Series, setup: Setup, inputs: Inputs) -> MethodResults:
    if len({name for point in series.points for name in point.gauges}) < 2:
        return MethodResults()
    return MethodResults(differences=tuple(_differences(series, setup, inputs)), alignment=tuple(_alignment(series)))


def _differences(series: Series, setup: Setup, inputs: Inputs) -> Iterator[Difference]:
    """Gives the difference of each pair at each target.

    The reference's error is no part of it: the gauges read the same gas.
    """
    for target, part, pressure in series.by_target():
        for first, second in combinations(_read_at_all(part), 2):
            pick = partial(_difference, first, second)
            result = estimate(part.mean(pick, inputs, f"{first} − {second}", setup.job.type_a))
            yield Difference(target, pressure, (first, second), result.value, result.u, result.U)


def _alignment(series: Series) -> Iterator[Alignment]:
    for target, part, pressure in series.by_target():
        if len(common := _read_at_all(part)) > 1:
            found = deviations({name: [point.gauges[name].reading for point in part.points] for name in common})
            yield Alignment(target, pressure, {name: -value_of(deviation) for name, deviation in found.items()})


def _read_at_all(series: Series) -> list[str]:
    return [name for name in series.points[0].gauges if all(name in point.gauges for point in series.points)]


def _difference(first: str, second: str, point: Measured) -> Quantity:
    return point.gauges[first].reading - point.gauges[second].reading


def _principle(job: Job) -> str:
    return (
        "The gauge and a reference gauge read the same gas in one closed chamber. The calibration pressure p is the "
        "reference gauge's reading, corrected by its certificate and for hydrostatic head."
    )


COMPARISON = Method(
    ComparisonPoint,
    plan_comparison,
    measure_by_comparison,
    evaluate_comparison,
    summarise_comparison,
    title="Direct comparison with a reference gauge",
    principle=_principle,
)
