"""Second thoughts on a finished run: a point set aside, corrected files, or a newer model. Each is one more event."""

from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from config.certificate_tables import refuse_simulated
from config.errors import InputError, Problem
from config.loader import load_job, load_rig
from rig.evaluation.corrections import CorrectedSetup
from rig.evaluation.evaluate import RunData, evaluate_runs
from rig.evaluation.model_change import moved_results
from rig.evaluation.results import MovedResult
from rig.evaluation.stored_run import StoredRun
from rig.metrology.apparatus import MODEL
from rig.metrology.certificates import OutsideCertificate
from rig.metrology.ratio import NoRatio
from rig.records.events import Change, PointRejected, Reevaluated
from rig.records.store import Record


@dataclass(frozen=True)
class Rejection:
    point: int
    by: str
    reason: str
    target_Pa: float


@dataclass(frozen=True)
class MovedPoint:
    point: int
    target_Pa: float
    p_Pa: float
    U_Pa: float
    p_before_Pa: float


@dataclass(frozen=True)
class Reevaluation:
    evaluation: int
    by: str
    reason: str
    changes: list[Change]
    ignored: list[str]  # the keys that differ too, and cannot be corrected
    points: list[MovedPoint]
    model: int
    moved: tuple[MovedResult, ...]


def reject_point(record: Record, stored: StoredRun, point: int, by: str, reason: str) -> Rejection:
    accepted = {each.plan.number: each for each in stored.attempts() if each.spoiled is None}
    if point not in accepted:
        there = f"its points are {', '.join(map(str, accepted))}" if accepted else "it has none"
        raise InputError(Problem("POINT", "", f"run {stored.name} has no accepted point {point}; {there}"))
    if earlier := accepted[point].rejected:
        message = f"{point} was set aside already, by {earlier.event.by}: {earlier.event.reason}"
        raise InputError(Problem("POINT", "", message))
    record.annotate(stored.run, PointRejected(point, by, reason))
    return Rejection(point, by, reason, accepted[point].plan.target)


def evaluate_again(
    record: Record, stored: StoredRun, rig: Path | None, job: Path | None, by: str, reason: str
) -> Reevaluation:
    """Records an evaluation by today's model, with any corrected files. Nothing is recorded unless it gives results."""
    correction = CorrectedSetup(stored.setup.snapshot())
    if rig:
        given = load_rig(rig)
        correction.take(given.rig, str(rig), given.files["rig"])
    if job:
        given = load_job(job)
        correction.take(given.job, str(job), given.files["job"])
    if not (rig or job or stored.outcome.model < MODEL):
        message = "has been evaluated by today's model: give the corrected file, as --rig FILE, --job FILE or both"
        raise InputError(Problem("", f"run {stored.name}", message))
    if stored.outcome.model < MODEL:
        correction.changes.append(Change("model", stored.outcome.model, MODEL))
    if not correction.changes:
        rest = f"; {', '.join(correction.ignored)} cannot be corrected" if correction.ignored else ""
        raise InputError(Problem(str(rig or job), "", f"corrects nothing in run {stored.name}{rest}"))
    setup = correction.setup()
    if not stored.run.simulated:
        refuse_simulated(setup.rig)
    try:
        after = evaluate_runs([RunData(stored.name, setup, stored.entries)])
    except OutsideCertificate as error:
        raise InputError(
            Problem(str(rig or ""), "", f"a certificate does not cover run {stored.name}: {error}")
        ) from error
    except NoRatio as error:
        raise InputError(Problem("", f"run {stored.name}", f"would have no result: {error}")) from error
    before = evaluate_runs([stored.data])
    record.annotate(
        stored.run,
        Reevaluated(by, reason, tuple(correction.changes), version("expansion-rig"), setup.snapshot(), MODEL),
    )
    points = [
        MovedPoint(new.point, new.target_Pa, new.p_Pa, new.U_Pa, old.p_Pa)
        for old, new in zip(before.points, after.points, strict=True)
    ]
    number, moved = stored.outcome.evaluation + 1, moved_results(before, after)
    return Reevaluation(number, by, reason, correction.changes, correction.ignored, points, MODEL, moved)
