"""Results in the form that `--json` gives. Every table, export and certificate is made from this."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from config.loader import Setup
from rig.evaluation.figures import gauge_figures, uncertainty
from rig.evaluation.summary import Series, summarise
from rig.methods.base import Measured
from rig.methods.registry import method_of, point_from
from rig.methods.samples import Attempt, finished_attempts
from rig.metrology.apparatus import Apparatus
from rig.metrology.inputs import Inputs, estimate, value_of
from rig.records.events import Event

KINDS = ("point_started", "samples", "point_accepted", "point_spoiled", "point_rejected")


class RunData(NamedTuple):
    run: str
    setup: Setup
    events: Iterable[Event]  # at least those of KINDS


def evaluate(setup: Setup, events: Iterable[Event]) -> dict[str, Any]:
    return evaluate_runs([RunData("", setup, events)])


def evaluate_runs(runs: Sequence[RunData]) -> dict[str, Any]:
    """Runs of one procedure and gas, the oldest first. The standard's errors are common to them all."""
    inputs, series = Inputs(), Series()
    points, spoiled, rejected = [], [], []
    for run, setup, events in runs:
        rig, job = setup.rig, setup.job
        apparatus = Apparatus(rig, job.gas, job.gas_model, inputs, run)
        quiet = Apparatus(rig, job.gas, job.gas_model, inputs, run, noisy=False)
        is_repeated = len(runs) > 1 or job.runs * job.repeats > 1 or len(set(job.targets)) < len(job.targets)
        for attempt in finished_attempts(events):
            heading = {"run": run, "point": attempt.plan["number"], "target_Pa": attempt.plan["target"]}
            if attempt.spoiled is not None:
                spoiled.append(heading | {"reason": attempt.spoiled})
                continue
            measured = measure(apparatus, setup, attempt)
            figures = heading | _point(measured) | {"method": measured.plan.method or job.procedure, "utc": attempt.utc}
            if attempt.rejected:
                rejected.append(figures | attempt.rejected)
            else:
                points.append(figures)
                series.add(measured, measure(quiet, setup, attempt) if is_repeated else measured)
    setup = runs[-1].setup
    lists = {"points": points, "spoiled": spoiled, "rejected": rejected}
    return {"gas": setup.job.gas, "gas_model": setup.job.gas_model, **lists, **summarise(series, setup, inputs)}


def measure(apparatus: Apparatus, setup: Setup, attempt: Attempt) -> Measured:
    point = point_from(setup.job, attempt.plan)
    return method_of(setup.job, point.method).evaluate(apparatus, setup.job, point, attempt)


def _point(measured: Measured) -> dict[str, Any]:
    plan, generated = measured.plan, measured.generated
    pressure = estimate(generated.pressure)
    figures = {
        "pass": plan.run,
        "p_Pa": pressure.value,
        **uncertainty(pressure),
        "expansions": len(plan.paths()),
        "paths": plan.paths(),
        "reference": plan.reference or None,
        "references": list(plan.references),
        "fill_Pa": value_of(generated.fill),
        "T_K": value_of(measured.apparatus.temperature(generated.volume, (), measured.snapshot)),
        "rise_Pa_per_s": value_of(generated.rise),
        "gauges": {name: gauge_figures(measured, name) for name in measured.gauges},
    }
    for key, quantity in (("ratio", measured.ratio), ("volume_m3", measured.volume)):
        if quantity is not None:
            result = estimate(quantity)
            figures |= {key: result.value, f"u_{key}": result.u, f"U_{key}": result.U}
    return figures
