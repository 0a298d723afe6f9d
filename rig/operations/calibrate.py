"""Starting and resuming a job."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from config.documents import as_json
from config.loader import Setup
from rig.evaluation.results import RunResult
from rig.evaluation.stored_run import run_result
from rig.methods.registry import point_from
from rig.metrology.apparatus import MODEL
from rig.planning.plan import Plan, procedure_for
from rig.records.events import RunStarted, Simulate
from rig.records.store import Record
from rig.reports.rounding import duration
from rig.runs.preflight import setup_to_resume
from rig.runs.runner import Runner
from rig.runs.work import Earlier, Work
from sequences.commands import Steps
from sequences.engine.engine import Engine
from sequences.events import PointAccepted, Sending


@dataclass
class _JobWork(Work):
    switched: Mapping[str, bool] | None = None  # how each pump was last switched, if the run has moved anything

    def first_event(self, simulated: bool) -> RunStarted:
        assert self.plan
        start, plan = super().first_event(simulated), self.plan
        return replace(
            start, points=as_json(plan.points), durations_s=plan.durations, warnings=plan.warnings, model=MODEL
        )

    def steps(self, engine: Engine) -> Steps:
        assert self.plan
        left = [point for point in self.plan.points if point.number not in self.done]
        return procedure_for(self.setup, engine.known, left, engine.guards.unfit_to_measure, switched=self.switched)


def start_job(record: Record, runner: Runner, setup: Setup, plan: Plan) -> RunResult:
    job = setup.job
    title = f"{setup.rig.name}: {', '.join(job.gauges) or job.path or 'no gauge under test'}"
    doing = f"move valves and pumps for about {duration(sum(plan.durations))}"
    work = _JobWork(
        setup, job.procedure, title, doing, job.gauges, plan, warnings=[*plan.warnings], holder=f"rig run, {title}"
    )
    return _result(record, runner, work)


def resume_job(record: Record, runner: Runner, earlier: Earlier, rewired: Setup | None = None) -> RunResult:
    """Goes on from the run's own snapshot and plan. `rewired` gives new addresses and line settings, no more.

    A run that was simulated in its own process goes on so, with its seed and the runner's faults and speed.
    """
    run, start = earlier.run, earlier.start
    setup, warnings = setup_to_resume(earlier, rewired)
    runner.simulate = start.simulation and replace(runner.simulate or Simulate(0), seed=start.simulation.seed)
    plan = Plan(tuple(point_from(setup.job, point) for point in start.points), start.durations_s, start.warnings)
    done = {entry.event.point for entry in record.events(run.run, PointAccepted)}
    actions = [entry.event for entry in record.events(run.run, Sending)]
    switched = {action.pump: bool(action.on) for action in actions if action.pump} if actions else None
    doing = f"move valves and pumps to finish run {run.run}"
    work = _JobWork(
        setup,
        run.kind,
        run.title,
        doing,
        setup.job.gauges,
        plan,
        done,
        earlier,
        warnings=warnings,
        holder=f"rig resume {run.run}",
        switched=switched,
    )
    return _result(record, runner, work)


def _result(record: Record, runner: Runner, work: Work) -> RunResult:
    outcome = runner.carry_out(record, work)
    return replace(run_result(record, outcome.run), **vars(outcome))
