"""A diagnostic as a recorded run."""

from dataclasses import replace
from typing import Any

from rig.operations.part_history import DIAG, VERDICT, PartHistory, title_of
from rig.records.store import Record
from rig.runs.runner import RecordedRun
from rig.runs.service_run import ServiceRun, as_it_ended, heading
from sequences.commands import Steps
from sequences.diagnostics.checks import Aspect, Check
from sequences.diagnostics.diagnosis import Diagnosis
from sequences.diagnostics.engine import DiagnosticEngine
from sequences.engine.engine import Ending

_NO_VERDICT: dict[str, Any] = {"passed": False, "checks": [], "unchecked": [], "strokes": {}}


def run_diagnostic(record: Record, visit: ServiceRun, kind: str) -> dict[str, Any]:
    """`kind` is one of `sequences.diagnostics.diagnosis.KINDS`. Gives the document of `rig diag --json`."""
    rig = visit.setup.rig
    # Read before the watchdog is armed, however long that takes.
    history = PartHistory(record, rig.name, bool(visit.simulate or rig.served))
    units = {name: unit for name in rig.gauges if (unit := history.last_good(Aspect.UNIT.of(name)))}
    with visit.recorded(record, DIAG, title_of(rig.name, kind), f"rig diag {kind}") as recorded:
        diagnosis = Diagnosis(recorded.station.instruments, kind, units)
        engine = recorded.engine = _Judging(recorded, diagnosis, history)
        ending = recorded.carry_out(diagnosis.steps())
        return diagnostic_report(record, recorded.run) | engine.verdict | as_it_ended(recorded, ending)


def diagnostic_report(record: Record, name: str, *, verify: bool = False) -> dict[str, Any]:
    report = heading(record, name, verify=verify)
    verdict = next((event.data for event in record.events(report["run"], [VERDICT])), _NO_VERDICT)
    return report | {key: verdict[key] for key in _NO_VERDICT}


class _Judging(DiagnosticEngine):
    """Gives its verdict once the rig is safe, and before the run's end is recorded."""

    def __init__(self, recorded: RecordedRun, diagnosis: Diagnosis, history: PartHistory) -> None:
        super().__init__(recorded.station.instruments, recorded.note, diagnosis.findings, recorded.controls)
        self.verdict = _NO_VERDICT
        self._recorded, self._diagnosis, self._history = recorded, diagnosis, history

    def run(self, procedure: Steps) -> Ending:
        ending = super().run(procedure)
        try:
            return ending if ending.error else self._judge(ending)
        except Exception as error:
            return replace(ending, status="failed", reason=str(error), error=error)

    def _judge(self, ending: Ending) -> Ending:
        verdict = self._diagnosis.verdict(ending)
        strokes, bookmark = self._history.strokes()
        self.verdict = {
            "passed": ending.status == "completed" and not verdict.failed,
            "checks": [self._as_record(check) for check in verdict.checks],
            "unchecked": [{"name": str(subject), "reason": reason} for subject, reason in verdict.unchecked.items()],
            "strokes": dict.fromkeys(self.known.rig.valves, 0) | strokes,
        }
        self._recorded.note(VERDICT, self.verdict | {"bookmark": bookmark})
        if ending.status == "completed" and verdict.failed:
            return replace(ending, status="failed", reason="; ".join(str(check.subject) for check in verdict.failed))
        return ending

    def _as_record(self, check: Check) -> dict[str, Any]:
        subject = check.subject
        return {
            "name": str(subject),
            "passed": check.passed,
            "detail": check.detail,
            "part": subject.part,
            "value": check.value,
            "limit": check.limit,
            "unit": check.unit,
            "advice": "" if check.passed else subject.advice,
            "warning": self._history.remark(subject, check.value, check.unit) if check.passed else "",
            "previous": self._history.previous(subject),
            "figures": dict(check.figures),
        }
