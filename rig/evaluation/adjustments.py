"""Which runs came before an adjustment of a gauge, and which after it. Their results never make one mean."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from config.errors import InputError, Problem
from rig.evaluation.stored_run import StoredRun
from rig.records.notes import gauge_key, notes_on
from rig.records.store import Record, number_of

_CHANGING = ("adjustment", "repair")  # the kinds of note after which a gauge has other errors


@dataclass(frozen=True)
class Adjustment:
    kind: str
    date: str
    text: str
    runs_before: int  # how many of the runs came before it


def adjustments_of(record: Record, runs: Sequence[StoredRun], name: str) -> list[Adjustment]:
    """Gives the gauge's adjustments and repairs from the first run to the day of the last, in their order.

    `runs` are the gauge's own, the oldest first.
    """
    gauge = runs[-1].setup.rig.gauges[name]
    subject = gauge_key(gauge.kind, name, gauge.model, gauge.serial)
    notes = [note for note in notes_on(record, subject, runs[0].run.simulated) if note["kind"] in _CHANGING]
    # A note cannot be taken back, so one that names its run stands for any of that day that does not.
    placed = {note["date"] for note in notes if note.get("after")}
    found = []
    for note in (note for note in notes if note.get("after") or note["date"] not in placed):
        sides = [_is_before(run, note) for run in runs]
        if None in sides and len(runs) > 1:
            unsure = ", ".join(run.name for run, side in zip(runs, sides, strict=True) if side is None)
            command = f"rig note {name} {note['kind']} --on {note['date']} --after RUN"
            message = f"may have come before or after run {unsure}: name the last run before it, with {command}"
            raise InputError(Problem("", f"the {note['kind']} of {name} on {note['date']}", message))
        count = sum(map(bool, sides))
        if 0 < count < len(runs) or (count and note["date"] <= _days(runs[-1])[1]):
            found.append(Adjustment(note["kind"], note["date"], note["text"], count))
    return sorted(found, key=lambda each: each.runs_before)


def split_at(runs: Sequence[StoredRun], cuts: Sequence[int]) -> list[list[StoredRun]]:
    """Gives the runs in groups, which end after so many runs as each of `cuts` says."""
    ends = sorted({*cuts, len(runs)})
    return [list(runs[first:end]) for first, end in zip([0, *ends], ends, strict=False)]


def unadjusted_groups(record: Record, runs: Sequence[StoredRun]) -> list[list[StoredRun]]:
    """Gives the runs in groups, within each of which no gauge was adjusted."""
    cuts = []
    for name in dict.fromkeys(name for run in runs for name in run.setup.job.gauges):
        own = [run for run in runs if name in run.setup.job.gauges]
        found = adjustments_of(record, own, name)
        cuts += [runs.index(own[each.runs_before]) for each in found if each.runs_before < len(own)]
    return split_at(runs, cuts)


def _is_before(run: StoredRun, note: dict[str, Any]) -> bool | None:
    """Tells whether the whole run came before the noted event; None if the record cannot tell."""
    if after := note.get("after"):
        return number_of(run.name) <= number_of(after)
    first, last = _days(run)
    if not first <= note["date"] <= last:
        return bool(last < note["date"])
    # The time of a note tells of the event only if it was made on the same day.
    if note["noted_utc"][:10] != note["date"]:
        return None
    if note["noted_utc"] < run.run.started_utc:
        return False
    return True if _ended(run) <= note["noted_utc"] else None


def _days(run: StoredRun) -> tuple[str, str]:
    began = min([run.run.started_utc, *(attempt.utc for attempt in run.attempts())])
    return began[:10], _ended(run)[:10]


def _ended(run: StoredRun) -> str:
    """Gives the time of the last point. A simulated run's clock runs ahead of the calendar, so it ends as it begins."""
    last = max((attempt.utc for attempt in run.attempts()), default=run.run.started_utc)
    return min(last, run.run.started_utc) if run.run.simulated else last
