"""From the events of runs to their results."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

from config.loader import Setup
from rig.evaluation.additions import repeatable, with_own_lines, with_repeatability
from rig.evaluation.gauges import gauge_at_point, gauge_result
from rig.evaluation.heated import HeatedGauge
from rig.evaluation.results import Evaluation, PointResult, RejectedPoint, SpoiledAttempt
from rig.methods.base import Measured
from rig.methods.method import budget_of, dof_of
from rig.methods.registry import METHODS, finished_attempts
from rig.methods.samples import Attempt
from rig.methods.series import Series
from rig.metrology.apparatus import MODEL, Apparatus
from rig.metrology.inputs import Inputs, estimate, value_of
from rig.records.events import Entry
from sequences.events import Event


class RunData(NamedTuple):
    run: str
    setup: Setup
    entries: Iterable[Entry[Event]]  # at least those of its points
    model: int = MODEL


def evaluate(setup: Setup, entries: Iterable[Entry[Event]]) -> Evaluation:
    return evaluate_runs([RunData("", setup, entries)])


def evaluate_runs(runs: Sequence[RunData]) -> Evaluation:
    """Evaluates runs of one procedure, gas and model, the oldest first. They share the standard's errors."""
    inputs, series = Inputs(), Series()
    finished, spoiled = [], []
    for run, setup, entries, model in runs:
        job = setup.job
        apparatus = cache(partial(Apparatus, setup.rig, gas_model=job.gas_model, inputs=inputs, run=run, model=model))
        is_repeated = len(runs) > 1 or job.runs * job.repeats > 1 or len(set(job.targets)) < len(job.targets)
        for attempt in finished_attempts(job, entries):
            plan = attempt.plan
            if attempt.spoiled is not None:
                spoiled.append(SpoiledAttempt(run, plan.number, plan.target, attempt.spoiled))
                continue
            measured = measure(apparatus(plan.gas), setup, attempt)
            finished.append((attempt, with_repeatability(measured, job, measured.gauges)))
            if not attempt.rejected:
                series.add(
                    measured, measure(apparatus(plan.gas, noisy=False), setup, attempt) if is_repeated else measured
                )
    setup, series = runs[-1].setup, repeatable(series, {each.run: each.setup.job for each in runs})
    heated = {
        name: HeatedGauge.of(name, series.of_gauge(name), setup.job, inputs)
        for name in {name: None for _, p in finished for name in p.gauges if p.apparatus.rig.gauges[name].heated}
    }
    points, rejected = [], []
    for attempt, measured in finished:
        point = _point(measured, attempt, heated)
        if entry := attempt.rejected:
            why = entry.event
            rejected.append(RejectedPoint(**vars(point), by=why.by, reason=why.reason, rejected_utc=entry.utc))
        else:
            points.append(point)
    names = dict.fromkeys(name for point in series.points for name in point.gauges)
    gauges = {name: gauge_result(series.of_gauge(name), name, setup, inputs, heated.get(name)) for name in names}
    own = [METHODS[name].summarise(part, setup, inputs) for name, part in series.split(lambda p: p.plan.method).items()]
    return Evaluation(
        gas=setup.job.gas,
        gas_model=setup.job.gas_model,
        points=tuple(points),
        spoiled=tuple(spoiled),
        rejected=tuple(rejected),
        type_a=setup.job.type_a,
        gauges=gauges,
        **{key: value for results in own for key, value in vars(results).items() if value is not None},
    )


def measure(apparatus: Apparatus, setup: Setup, attempt: Attempt) -> Measured:
    return with_own_lines(METHODS[attempt.plan.method].evaluate(apparatus, setup.job, attempt.plan, attempt))


def _point(measured: Measured, attempt: Attempt, heated: Mapping[str, HeatedGauge]) -> PointResult:
    plan, generated = measured.plan, measured.generated
    pressure = estimate(generated.pressure)
    point = PointResult(
        run=measured.apparatus.run,
        point=plan.number,
        target_Pa=plan.target,
        pass_=plan.run,
        p_Pa=pressure.value,
        u_Pa=pressure.u,
        U_Pa=pressure.U,
        k=pressure.k,
        dof=dof_of(pressure),
        budget=budget_of(pressure, "Pa"),
        expansions=len(plan.paths()),
        paths=tuple(plan.paths()),
        reference=plan.reference or None,
        references=plan.references + plan.witnesses,
        fill_Pa=value_of(generated.fill),
        T_K=value_of(measured.apparatus.temperature(generated.volume, (), measured.snapshot)),
        rise_Pa_per_s=value_of(generated.rise),
        gauges={name: gauge_at_point(measured, name, heated.get(name)) for name in measured.gauges},
        utc=attempt.utc,
        method=plan.method,
        gas=plan.gas,
        not_shown=tuple(dict.fromkeys(attempt.not_shown)),
    )
    if measured.ratio is not None:
        ratio = estimate(measured.ratio)
        point = replace(point, ratio=ratio.value, u_ratio=ratio.u, U_ratio=ratio.U)
    if measured.volume is not None:
        volume = estimate(measured.volume)
        point = replace(point, volume_m3=volume.value, u_volume_m3=volume.u, U_volume_m3=volume.U)
    return point
