"""One gauge's calibration, from one run or several."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

from config.errors import InputError, Problem, suggest
from config.job import Item, Job
from config.rig import Rig
from config.sensors import Gauge
from rig.evaluation.adjustments import Adjustment, adjustments_of, split_at
from rig.evaluation.evaluate import evaluate_runs
from rig.evaluation.model_change import model_change
from rig.evaluation.results import (
    Evaluation,
    GaugeAtTarget,
    GaugeResult,
    ModelChange,
    PointResult,
    RejectedPoint,
)
from rig.evaluation.stored_run import StoredRun
from rig.methods.registry import CALIBRATING
from rig.methods.samples import Attempt
from rig.records.store import Record


@dataclass(frozen=True)
class Calibration:
    """One gauge's calibration, from one run or several. Descriptions and the tolerance are the newest run's.

    If the gauge was adjusted between the runs, this is how it was left, and `earlier` holds how it was before.
    """

    name: str
    runs: list[StoredRun]
    report: Evaluation
    earlier: tuple["Calibration", ...] = ()
    adjustments: tuple[Adjustment, ...] = ()  # that followed these runs

    @property
    def stages(self) -> tuple["Calibration", ...]:
        return *self.earlier, self

    @property
    def all_runs(self) -> list[StoredRun]:
        return [run for stage in self.stages for run in stage.runs]

    @property
    def rig(self) -> Rig:
        return self.runs[-1].setup.rig

    @property
    def job(self) -> Job:
        return self.runs[-1].setup.job

    @property
    def gauge(self) -> Gauge:
        return self.rig.gauges[self.name]

    @property
    def item(self) -> Item:
        return self.job.gauges[self.name]

    @property
    def figures(self) -> GaugeResult:
        return self.report.gauges[self.name]

    @property
    def results(self) -> tuple[GaugeAtTarget, ...]:
        return self.figures.results

    @property
    def simulated(self) -> bool:
        return self.runs[0].run.simulated

    @property
    def points(self) -> list[PointResult]:
        return [point for point in self.report.points if self.name in point.gauges]

    @property
    def rejected(self) -> list[RejectedPoint]:
        return [point for point in self.report.rejected if self.name in point.gauges]

    @property
    def model(self) -> int:
        return self.runs[-1].outcome.model

    @cached_property
    def model_change(self) -> ModelChange | None:
        """What today's model would make of this gauge's results, if an earlier one gave them."""
        change = model_change([run.data for run in self.runs], self.report)
        if change is None:
            return None
        moved = tuple(each for each in change.moved if each.gauge == self.name and each.point is None)
        return replace(change, moved=moved) if moved or change.refusal else None

    def attempts(self, run: StoredRun) -> list[Attempt]:
        return [attempt for attempt in run.attempts() if self.name in attempt.plan.gauges]


def calibrations_in(
    record: Record, runs: Sequence[StoredRun], wanted: Sequence[str] = ()
) -> tuple[list[Calibration], list[str]]:
    """Gives the calibration of every gauge, or of those `wanted`; and warnings of the gauges that have no result."""
    last = runs[-1]
    if last.run.kind not in CALIBRATING:
        message = f"is a run of kind '{last.run.kind}', which calibrates no gauge; see it with: rig show {last.name}"
        raise InputError(Problem("", last.name, message))
    known = list(dict.fromkeys(name for run in runs for name in run.setup.job.gauges))
    if unknown := [name for name in wanted if name not in known]:
        raise InputError(*(Problem("--gauge", name, f"was not under test; {suggest(name, known)}") for name in unknown))

    @cache
    def evaluated(names: tuple[str, ...]) -> Evaluation:
        return evaluate_runs([run.data for run in runs if run.name in names])

    found, warnings = [], []
    for name in dict.fromkeys(wanted or known):
        own = [run for run in runs if name in run.setup.job.gauges]
        adjustments, stages = adjustments_of(record, own, name), []
        for group in split_at(own, [each.runs_before for each in adjustments]):
            following = tuple(each for each in adjustments if each.runs_before == own.index(group[-1]) + 1)
            stages.append(Calibration(name, group, evaluated(tuple(run.name for run in group)), (), following))
        if not (empty := [stage for stage in stages if name not in stage.report.gauges]):
            found.append(replace(stages[-1], earlier=tuple(stages[:-1])))
        elif len(empty) < len(stages):
            message = f"has no accepted point of {name}, and stands alone on its side of an adjustment: leave it out"
            raise InputError(Problem("", f"run {', '.join(run.name for run in empty[0].runs)}", message))
        else:
            warnings.append(f"{name} has no accepted point, so it gets no certificate")
    if not found:
        raise InputError(Problem("", last.name, "no gauge has an accepted point, so there is nothing to certify"))
    return found, warnings
