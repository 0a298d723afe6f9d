"""The volume of a gauge's branch: its plan, and the expansion equation solved for it."""

from dataclasses import replace

from config.chains import gauges_at
from config.job import Job
from config.loader import Setup
from config.topology import Topology
from rig.methods.base import Candidate, Measured, OutOfReach
from rig.methods.expansion import evaluate_expansion, plan_expansion
from rig.methods.expected import branches_of
from rig.methods.method import AddedVolume, Method, MethodResults, budget_of, dof_of
from rig.methods.samples import Attempt
from rig.methods.series import Series
from rig.metrology.apparatus import Apparatus
from rig.metrology.generated import evacuated, held, joined, path_sizes
from rig.metrology.indication import indication
from rig.metrology.inputs import Inputs, estimate
from rig.metrology.quantity import Quantity
from rig.metrology.ratio import solve
from sequences.procedures.added_volume import AddedVolumePoint, measure_added_volume
from sequences.procedures.blank import BLANK_LABELS
from sequences.procedures.expansion import ExpansionPoint
from sequences.steps.zeroing import CLOSING_ZERO


def plan_added_volume(topology: Topology, job: Job, target: float) -> list[Candidate]:
    rig, gauges = topology.rig, tuple(job.gauges)
    high, relative_U = plan_expansion(topology, job, target, gauges)[0]
    assert isinstance(high, ExpansionPoint)
    path = high.expansions[-1].path
    if not (branch := branches_of(topology, path, gauges)):
        raise OutOfReach(f"{gauges[0]} sits on the vessel itself, so it has no branch to measure")
    released = target * rig.size(branch) / rig.size(rig.paths[path].volumes | set(branch))
    if not (gauges_at(rig, job, target) and gauges_at(rig, job, released)):
        raise OutOfReach(f"{gauges[0]} must read both that and the {released:.3g} Pa which its branch then gives")
    low = plan_expansion(topology, job, released, gauges)[0].point
    assert isinstance(low, ExpansionPoint)
    return [
        Candidate(AddedVolumePoint(0, 0, target, gauges, high.volume, high.fill, high.reference, low, high), relative_U)
    ]


def evaluate_added_volume(apparatus: Apparatus, job: Job, plan: AddedVolumePoint, attempt: Attempt) -> Measured:
    rig, (gauge,), path = apparatus.rig, plan.gauges, plan.high.expansions[-1].path
    samples = attempt.samples
    ends = [index + 1 for index, sample in enumerate(samples) if sample.label == "settled"]
    cut = ends[len(plan.low.expansions) - 1]
    while samples[cut].label in (CLOSING_ZERO, *BLANK_LABELS):
        cut += 1
    first = replace(attempt, samples=samples[:cut])
    # The second point's zeros are closed only when its gas has been released.
    closing = [sample for sample in samples[ends[-1] :] if sample.label == CLOSING_ZERO]
    release = replace(attempt, samples=[sample for sample in samples[ends[-1] :] if sample not in closing])
    others = [*attempt.earlier, *first.samples, *release.samples]
    second = replace(attempt, samples=[*samples[cut : ends[-1]], *closing], earlier=others)
    low, high = (
        evaluate_expansion(apparatus, job, plan.low, first),
        evaluate_expansion(apparatus, job, plan.high, second),
    )
    (sealed,), (released,), (zero,) = (
        release.snapshots(rig, "residual"),
        release.snapshots(rig, "released"),
        second.snapshots(rig, "zero"),
    )
    # The first point told how the gauge reads at about this pressure.
    shown = indication(apparatus, gauge, low.generated, released, zero).reading
    pressure = shown / low.gauges[gauge].ratio / apparatus.at_centre(plan.volume, released)
    trapped = high.generated.pressure / apparatus.at_centre(plan.volume, high.snapshot)
    branch = branches_of(Topology(rig), path, plan.gauges)
    start_volume = sum(apparatus.volume(volume) for volume in rig.paths[path].start)
    small, large = path_sizes(apparatus, path, apparatus.ratio(path))
    vessel = evacuated(apparatus, small | large, sealed)

    def reached(volume: Quantity) -> Quantity:
        sizes = {name: volume / start_volume * (rig.size((name,)) / rig.size(branch)) for name in branch}
        return joined(apparatus, (held(apparatus, sizes, trapped, high.snapshot), vessel), released, zero)[0]

    return replace(high, plan=plan, gauges={}, volume=solve(reached, pressure, rig.size(branch)))


def summarise_added_volume(series: Series, setup: Setup, inputs: Inputs) -> MethodResults:
    mean = estimate(series.mean(lambda point: point.volume, inputs, "volume", setup.job.type_a))
    gauge = series.points[0].plan.gauges[0]
    return MethodResults(
        added_volume=AddedVolume(gauge, mean.value, mean.u, mean.U, mean.k, dof_of(mean), budget_of(mean, "m3"))
    )


ADDED_VOLUME = Method(
    AddedVolumePoint, plan_added_volume, measure_added_volume, evaluate_added_volume, summarise_added_volume
)
