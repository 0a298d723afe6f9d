"""How a run of any kind ended: its status and reason, what was left unsafe, and the exit code that follows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from config.documents import as_json, optional
from rig.records.events import Cleared, RunEnded, RunResumed, RunStatus
from rig.records.store import Record, Run
from sequences.errors import Cause
from sequences.events import Event, Names

KILLED = "the program was killed, or could not write its record"
LEFT_AS_IT_WAS = f"{KILLED}, so nothing shows that the rig was made safe"


@dataclass(frozen=True)
class Truth:
    """The simulator's own account of a run: the harm done, and whether its valves really stand in the safe state."""

    damage: Names
    safe: bool


@dataclass(frozen=True)
class JobTruth(Truth):
    """The simulator's own account of a job. The lists have an item for each accepted point."""

    true_Pa: tuple[float, ...]
    true_errors_Pa: tuple[Mapping[str, float], ...]
    true_ratios: Mapping[str, float]
    true_volumes_m3: Mapping[str, float]
    impurity: tuple[float, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """How a run of any kind ended: its status and reason, and what it left unsafe."""

    run: str
    status: RunStatus
    reason: str
    cause: Cause | None
    part: str
    unsafe: Names  # what its last ending could not make safe
    check_the_rig: Names  # the same of all its endings, until somebody has cleared it
    had_the_rig: bool
    simulated: bool
    kind: str
    title: str
    started_utc: str
    duration_s: float
    sim: Truth | None = optional()

    @classmethod
    def of(cls, run: Run, ended: RunEnded, duration: float, check_the_rig: Names) -> "Outcome":
        facts = {key: getattr(run, key) for key in ("run", "simulated", "kind", "title", "started_utc")}
        return cls(**facts, **vars(ended), duration_s=duration, check_the_rig=check_the_rig)

    @property
    def exit_code(self) -> int:
        if self.status == "interrupted":
            return 130
        return int(self.status != "completed" or bool(self.unsafe))

    def as_json(self) -> dict[str, object]:
        """Gives the document that `--json` prints."""
        return dict(as_json(self))


def outcome_of(record: Record, run: Run) -> Outcome:
    endings = [
        entry.event for entry in record.events(run.run, RunResumed, RunEnded, Cleared) if entry.seq <= run.events
    ]
    return Outcome.of(run, last_ending(run.status, endings), record.elapsed(run.run), _uncleared(run, endings))


def last_ending(status: RunStatus, events: Iterable[Event]) -> RunEnded:
    """Gives the ending that stands after `events`. A run that goes on, or was killed, has recorded none."""
    marks = [event for event in events if isinstance(event, RunResumed | RunEnded)]
    if marks and isinstance(marks[-1], RunEnded):
        return marks[-1]
    return RunEnded(status, KILLED if status == "interrupted" else "")


def rigs_to_check(record: Record, runs: Iterable[Run]) -> dict[str, Names]:
    """Gives, for each of `runs` that may have left its rig unsafe and has not been cleared, what is to be checked."""
    endings = record.endings()
    return {run.run: troubles for run in runs if (troubles := _uncleared(run, endings.get(run.run, ())))}


def rig_to_check(record: Record, rig: str, simulated: bool) -> dict[str, Names]:
    """Gives what `rigs_to_check` does, for the runs on one rig."""
    found = rigs_to_check(record, (run for run in record.runs() if run.simulated == simulated))
    return {run: troubles for run, troubles in found.items() if record.start_of(run).rig_name == rig}


def _uncleared(run: Run, endings: Iterable[Event]) -> Names:
    troubles: list[str] = []
    is_open, was_killed = True, False
    for event in endings:
        if isinstance(event, RunResumed):
            is_open, was_killed = True, was_killed or is_open
        elif isinstance(event, RunEnded):
            is_open, was_killed = False, was_killed and not event.had_the_rig
            troubles += event.unsafe
        else:
            troubles, is_open, was_killed = [], False, False
    if run.status != "running" and (is_open or was_killed):
        troubles.append(LEFT_AS_IT_WAS)
    return tuple(dict.fromkeys(troubles))
