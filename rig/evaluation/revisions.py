"""Second thoughts on a finished run: a point set aside, or corrected files. Each is one more event."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

from config.certificate_tables import refuse_simulated
from config.errors import InputError, Problem
from config.loader import load_job, load_rig
from rig.evaluation.corrections import Correction
from rig.evaluation.evaluate import RunData, evaluate_runs
from rig.evaluation.stored_run import REEVALUATED, StoredRun
from rig.methods.samples import finished_attempts
from rig.metrology.certificates import OutsideCertificate
from rig.records.store import Record


def reject_point(record: Record, stored: StoredRun, point: int, by: str, reason: str) -> dict[str, Any]:
    accepted = {each.plan["number"]: each for each in finished_attempts(stored.events) if each.spoiled is None}
    if point not in accepted:
        there = f"its points are {', '.join(map(str, accepted))}" if accepted else "it has none"
        raise InputError(Problem("POINT", "", f"run {stored.name} has no accepted point {point}; {there}"))
    if earlier := accepted[point].rejected:
        raise InputError(
            Problem("POINT", "", f"{point} was set aside already, by {earlier['by']}: {earlier['reason']}")
        )
    event = {"point": point, "by": by, "reason": reason}
    record.annotate(stored.run, "point_rejected", event)
    return event | {"target_Pa": accepted[point].plan["target"]}


def evaluate_again(
    record: Record, stored: StoredRun, rig: Path | None, job: Path | None, by: str, reason: str
) -> dict[str, Any]:
    """Nothing is recorded unless the run can be evaluated with the corrections."""
    correction = Correction(stored.setup.snapshot())
    if rig:
        given = load_rig(rig)
        correction.take(given.rig, str(rig), given.files["rig"])
    if job:
        given = load_job(job)
        correction.take(given.job, str(job), given.files["job"])
    if not correction.changes:
        rest = f"; {', '.join(correction.ignored)} cannot be corrected" if correction.ignored else ""
        raise InputError(Problem(str(rig or job), "", f"corrects nothing in run {stored.name}{rest}"))
    setup = correction.setup()
    if not stored.run.simulated:
        refuse_simulated(setup.rig)
    try:
        after = evaluate_runs([RunData(stored.name, setup, stored.events)])
    except OutsideCertificate as error:
        raise InputError(Problem(str(rig), "", f"a certificate does not cover run {stored.name}: {error}")) from error
    before = evaluate_runs([stored.data])
    event = {"by": by, "reason": reason, "changes": correction.changes}
    record.annotate(stored.run, REEVALUATED, event | {"software": version("expansion-rig"), "setup": setup.snapshot()})
    points = [
        {key: new[key] for key in ("point", "target_Pa", "p_Pa", "U_Pa")} | {"p_before_Pa": old["p_Pa"]}
        for old, new in zip(before["points"], after["points"], strict=True)
    ]
    return {"evaluation": stored.evaluation + 1, **event, "ignored": correction.ignored, "points": points}
