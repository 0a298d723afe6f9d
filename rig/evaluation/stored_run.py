"""Everything that the record can tell of one run."""

from dataclasses import dataclass, replace
from typing import Any

from config.errors import InputError, Problem
from config.loader import Setup
from rig.evaluation.evaluate import KINDS, RunData, evaluate_runs
from rig.methods.registry import METHODS
from rig.records.certificates import certificates_of
from rig.records.events import Event, RecordError
from rig.records.store import Record, Run
from rig.records.verify import flaws_of

REEVALUATED = "reevaluated"
_ENDINGS = ("run_resumed", "run_ended")


@dataclass(frozen=True)
class StoredRun:
    """A run as one of its evaluations sees it. The first uses the run's own files; a later one, corrected files."""

    run: Run
    start: dict[str, Any]
    setup: Setup
    events: list[Event]
    corrections: list[dict[str, Any]]  # one for each evaluation after the first, later ones included
    evaluation: int
    duration: float

    @property
    def name(self) -> str:
        return self.run.run

    @property
    def data(self) -> RunData:
        return RunData(self.name, self.setup, self.events)

    def heading(self) -> dict[str, Any]:
        run = self.run
        ending: dict[str, Any] = next((event.data for event in reversed(self.events) if event.kind in _ENDINGS), {})
        was_killed = run.status == "interrupted" and "status" not in ending
        reason = "the program was killed, or could not write its record" if was_killed else ending.get("reason", "")
        return {
            "run": run.run,
            "status": run.status,
            "reason": reason,
            "unsafe": ending.get("unsafe", []),
            "simulated": run.simulated,
            "procedure": run.kind,
            "rig": self.setup.rig.name,
            "started_utc": run.started_utc,
            "duration_s": self.duration,
            "planned_points": len(self.start["points"]),
            "warnings": self.start.get("warnings", []),
            "evaluation": self.evaluation,
            "corrections": self.corrections,
        }


def stored_run(record: Record, name: str, evaluation: int | None = None, *, verify: bool = True) -> StoredRun:
    """By default the latest evaluation. An earlier one is as it stood when the next was made."""
    run = record.find(name)
    if verify and (flaws := flaws_of(record, run.run)):
        raise RecordError(f"the record of run {run.run} is damaged, so no result is given: {flaws[0]}")
    if run.kind not in METHODS:
        raise InputError(Problem("", run.run, f"is a run of kind '{run.kind}', which has no points and no results"))
    start, duration = record.start_of(run.run), record.elapsed(run.run)
    # A live run goes on meanwhile.
    events = [e for e in record.events(run.run, [*KINDS, *_ENDINGS, "connected", REEVALUATED]) if e.seq <= run.events]
    again = [event for event in events if event.kind == REEVALUATED]
    evaluation = len(again) + 1 if evaluation is None else evaluation
    if not 1 <= evaluation <= len(again) + 1:
        there = f"evaluations 1 to {len(again) + 1}" if again else "only evaluation 1"
        raise InputError(Problem("--evaluation", "", f"run {run.run} has {there}"))
    if evaluation <= len(again):
        following = again[evaluation - 1]
        events, duration = [event for event in events if event.seq < following.seq], following.time
        statuses = [event.data.get("status", "interrupted") for event in events if event.kind in _ENDINGS]
        run = replace(run, status=statuses[-1] if statuses else "interrupted")
    setup = Setup.restore([start, *(event.data for event in again)][evaluation - 1]["setup"])
    corrections = [
        {"evaluation": number, "utc": event.utc} | {key: event.data[key] for key in ("by", "reason", "changes")}
        for number, event in enumerate(again, 2)
    ]
    return StoredRun(run, start, setup, events, corrections, evaluation, duration)


def run_report(record: Record, name: str, evaluation: int | None = None, *, verify: bool = False) -> dict[str, Any]:
    stored = stored_run(record, name, evaluation, verify=verify)
    return stored.heading() | evaluate_runs([stored.data]) | {"certificates": certificates_of(record, stored.name)}
