"""What a document must say of itself on every page."""

from collections.abc import Sequence

from rig.evaluation.stored_run import StoredRun
from rig.reports.tables import SIMULATED

UNFINISHED = "UNFINISHED: a run has not taken all its points."
DRAFT = "DRAFT: not issued, and not valid as a certificate."


def marks_of(runs: Sequence[StoredRun]) -> dict[str, str]:
    marks = {"simulated": SIMULATED} if any(run.run.simulated for run in runs) else {}
    return marks | ({"unfinished": UNFINISHED} if any(run.run.status != "completed" for run in runs) else {})
