"""Whether a certificate that was issued still holds, and if not, what has changed."""

import hashlib
from collections.abc import Iterator
from typing import Any

from config.laboratory import Letterhead
from rig.certificates.calibration import Calibration
from rig.certificates.circumstances import correction_text, rejection_text
from rig.certificates.content import Content
from rig.records.certificates import Issued


def basis_of(calibration: Calibration, letterhead: Letterhead, content: Content) -> dict[str, Any]:
    """Gives what a certificate rests on, to tell later whether it still holds.

    A new version's wording, or a point that only another gauge read, is no reason for an amendment.
    """
    laboratory = letterhead.laboratory.model_dump_json(exclude={"logo", "fonts"}, exclude_defaults=True)
    runs = {
        run.name: {
            "evaluation": run.outcome.evaluation,
            "completed": run.run.status == "completed",
            "points": [point.point for point in stage.points if point.run == run.name],
            "rejected": [point.point for point in stage.rejected if point.run == run.name],
        }
        for stage in calibration.stages
        for run in stage.runs
    }
    digest = hashlib.sha256(laboratory.encode() + letterhead.logo).hexdigest()
    results = {key: content[key] for key in ("rows", "fit")}
    results |= {"earlier": [stage["rows"] for stage in content["earlier"]]} if calibration.earlier else {}
    return {"runs": runs, "laboratory": digest, "results": results}


def predecessors(calibration: Calibration, issued: dict[str, Issued]) -> dict[str, Issued]:
    """Gives the gauge's certificates that are in force and rest on any of the same runs."""
    names = {run.name for run in calibration.all_runs}
    return {
        number: each
        for number, each in issued.items()
        if each.gauge == calibration.name and not each.replaced_by and names & set(each.runs)
    }


def amendment_of(
    calibration: Calibration, basis: dict[str, Any], replaced: dict[str, Issued], bases: list[Any], reason: str
) -> dict[str, Any] | None:
    """Gives what a certificate says of those that it replaces, which rested on `bases`."""
    if not replaced:
        return None
    named = " and ".join(f"{number} of {each.issued_utc:.10}" for number, each in replaced.items())
    changes = ([reason] if reason else []) + [text for old in bases for text in _changes(calibration, old, basis)]
    return {
        "replaces": list(replaced),
        "statement": f"Amendment: this document replaces certificate{'s' if len(replaced) > 1 else ''} {named}.",
        "changes": list(dict.fromkeys(changes)),
    }


def _changes(calibration: Calibration, old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    if old["runs"].keys() != new["runs"].keys():
        yield f"The results now rest on run{'s' if len(new['runs']) > 1 else ''} {', '.join(new['runs'])}."
    for run in calibration.all_runs:
        before, now = old["runs"].get(run.name), new["runs"][run.name]
        if before is None:
            continue
        if set(now["points"]) - set(before["points"]) or now["completed"] != before["completed"]:
            yield f"Run {run.name} has been continued."
        for point in (point for stage in calibration.stages for point in stage.rejected):
            if point.run == run.name and point.point not in before["rejected"]:
                yield rejection_text(point)
        yield from (correction_text(run.name, each) for each in run.outcome.corrections[before["evaluation"] - 1 :])
    if old["laboratory"] != new["laboratory"]:
        yield "The laboratory's details or wording have changed."
    if old["results"] == new["results"]:
        yield "The results are unchanged."
    elif len(old["results"].get("earlier", ())) != len(calibration.earlier):
        yield "The results before and after an adjustment of the gauge are stated apart."
    elif old["runs"] == new["runs"]:
        yield "The results have been worked out again by another version of the software."
