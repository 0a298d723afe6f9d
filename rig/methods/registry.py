"""The methods by their names, and the attempts of a run with each point in its method's own type."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from config.job import Job
from rig.methods.added_volume import ADDED_VOLUME
from rig.methods.comparison import COMPARISON
from rig.methods.expansion import EXPANSION
from rig.methods.orifice import ORIFICE
from rig.methods.ratio import RATIO
from rig.methods.samples import Attempt
from rig.records.events import Entry, PointRejected
from sequences.events import Event, NotShown, PointAccepted, PointSpoiled, PointStarted, Samples
from sequences.procedures.blank import BLANK_LABELS
from sequences.steps.points import Point

METHODS = {
    "expansion": EXPANSION,
    "comparison": COMPARISON,
    "orifice": ORIFICE,
    "ratio": RATIO,
    "added-volume": ADDED_VOLUME,
}
CALIBRATING = tuple(name for name, method in METHODS.items() if method.principle)
_REMEMBERED = 120  # samples before an attempt: hours of zeros
OF_POINTS = (PointStarted, Samples, NotShown, PointAccepted, PointSpoiled, PointRejected)


def point_from(job: Job, plan: Mapping[str, Any]) -> Point:
    """Gives the point that was recorded as `plan`. In the first format, its method and gas are the job's."""
    named = {"method": plan.get("method") or job.procedure, "gas": plan.get("gas") or job.gas}
    return _reader(named["method"]).validate_python({**plan, **named})


def finished_attempts(job: Job, entries: Iterable[Entry[Event]]) -> list[Attempt]:
    """Gives the accepted and the spoiled attempts. One that a crash cut short is neither, and counts for nothing."""
    finished: list[Attempt] = []
    earlier: list[Samples] = []
    attempt = None
    for entry in entries:
        match event := entry.event:
            case PointStarted():
                attempt = Attempt(point_from(job, event.plan), earlier=earlier[-_REMEMBERED:])
            case Samples() if attempt:
                attempt.samples.append(event)
                earlier.append(event)
            case NotShown() if attempt:
                attempt.not_shown.append(event)
            case PointAccepted() | PointSpoiled() if attempt:
                attempt.spoiled, attempt.utc = event.reason if isinstance(event, PointSpoiled) else None, entry.utc
                finished.append(attempt)
                if attempt.spoiled is not None:
                    # Its blank may have found the very leak that spoiled it.
                    earlier = [s for s in earlier if s.label not in BLANK_LABELS or s not in attempt.samples]
                attempt = None
            case PointRejected():
                for each in (each for each in finished if each.plan.number == event.point):
                    each.rejected = Entry(entry.seq, entry.time, entry.utc, event)
    return finished


@cache
def _reader(method: str) -> TypeAdapter[Point]:
    return TypeAdapter(METHODS[method].point)
