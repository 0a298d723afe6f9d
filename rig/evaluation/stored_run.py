"""Everything that the record can tell of one job's run."""

from dataclasses import dataclass, replace

from config.errors import InputError, Problem
from config.loader import Setup
from rig.evaluation.evaluate import RunData, evaluate_runs
from rig.evaluation.model_change import model_change
from rig.evaluation.results import Correction, JobOutcome, RunResult
from rig.methods.registry import METHODS, OF_POINTS, finished_attempts
from rig.methods.samples import Attempt
from rig.metrology.apparatus import MODEL
from rig.records.certificates import certificates_of
from rig.records.errors import RecordError
from rig.records.events import Entry, Reevaluated, RunEnded, RunResumed, RunStarted
from rig.records.outcome import last_ending, outcome_of
from rig.records.store import Record, Run
from rig.records.verify import require_sound
from sequences.events import Connected, Event


@dataclass(frozen=True)
class StoredRun:
    """A run as one of its evaluations sees it. Each has its files, and its version of the measurement model."""

    run: Run
    start: RunStarted
    setup: Setup
    entries: list[Entry[Event]]
    outcome: JobOutcome

    @property
    def name(self) -> str:
        return self.run.run

    @property
    def data(self) -> RunData:
        return RunData(self.name, self.setup, self.entries, self.outcome.model)

    def attempts(self) -> list[Attempt]:
        return finished_attempts(self.setup.job, self.entries)


def stored_run(record: Record, name: str, evaluation: int | None = None, *, verify: bool = True) -> StoredRun:
    """Reads a run for its latest evaluation, or for an earlier one as it stood when the next was made."""
    run = record.find(name)
    if verify:
        require_sound(record, run.run)
    if run.kind not in METHODS:
        raise InputError(Problem("", run.run, f"is a run of kind '{run.kind}', which has no points and no results"))
    start, outcome = record.start_of(run.run), outcome_of(record, run)
    # A live run goes on meanwhile.
    entries = [e for e in record.events(run.run, *OF_POINTS, RunResumed, RunEnded, Connected) if e.seq <= run.events]
    again = [entry for entry in record.events(run.run, Reevaluated) if entry.seq <= run.events]
    evaluation = len(again) + 1 if evaluation is None else evaluation
    if not 1 <= evaluation <= len(again) + 1:
        there = f"evaluations 1 to {len(again) + 1}" if again else "only evaluation 1"
        raise InputError(Problem("--evaluation", "", f"run {run.run} has {there}"))
    if evaluation <= len(again):
        following = again[evaluation - 1]
        entries = [entry for entry in entries if entry.seq < following.seq]
        ended = last_ending("interrupted", (entry.event for entry in entries))
        run, outcome = replace(run, status=ended.status), replace(outcome, **vars(ended), duration_s=following.time)
    basis = again[evaluation - 2].event if evaluation > 1 else start
    if basis.model > MODEL:
        known = f"version {basis.model} of the measurement model, but this version of rig knows only up to {MODEL}"
        raise RecordError(f"run {run.run} was evaluated by {known}: upgrade rig")
    setup = Setup.restore(basis.setup)
    job_outcome = JobOutcome(
        **vars(outcome),
        procedure=run.kind,
        rig=setup.rig.name,
        planned_points=len(start.points),
        warnings=start.warnings,
        evaluation=evaluation,
        model=basis.model,
        corrections=tuple(
            Correction(number, each.utc, each.event.by, each.event.reason, each.event.changes)
            for number, each in enumerate(again, 2)
        ),
    )
    return StoredRun(run, start, setup, entries, job_outcome)


def run_result(record: Record, name: str, evaluation: int | None = None, *, verify: bool = True) -> RunResult:
    stored = stored_run(record, name, evaluation, verify=verify)
    certificates = tuple(certificates_of(record, stored.name))
    report = evaluate_runs([stored.data])
    change = model_change([stored.data], report)
    return RunResult(**vars(stored.outcome), **vars(report), certificates=certificates, model_change=change)
