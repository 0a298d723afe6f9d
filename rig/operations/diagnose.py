"""A diagnostic as a recorded run."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from config.loader import Setup
from rig.operations.part_history import DIAG, PartHistory, title_of
from rig.records.events import CheckMade, CheckNotMade, Diagnosed
from rig.records.outcome import Outcome
from rig.records.store import Record
from rig.runs.runner import Runner
from rig.runs.work import Work, mounted
from rig.station.station import Station, is_simulated
from sequences.answers import Answer
from sequences.commands import Steps
from sequences.diagnostics.checks import Aspect, Check
from sequences.diagnostics.diagnosis import Diagnosis
from sequences.engine.engine import Ending, Engine, Journal
from sequences.engine.policy import Policy
from sequences.errors import Cause, Trouble


@dataclass(frozen=True, kw_only=True)
class DiagnosticResult(Outcome):
    passed: bool
    checks: tuple[CheckMade, ...]
    unchecked: tuple[CheckNotMade, ...]
    strokes: Mapping[str, int]  # by valve


def run_diagnostic(
    record: Record, runner: Runner, setup: Setup, kind: str, without: Collection[str] = ()
) -> DiagnosticResult:
    """Runs the diagnostic `kind`, one of `sequences.diagnostics.diagnosis.KINDS`."""
    work = _DiagnosticWork(
        setup, kind, without, PartHistory(record, setup.rig.name, is_simulated(setup, runner.simulate))
    )
    return _result(runner.carry_out(record, work), work.verdict)


def stored_diagnostic(record: Record, outcome: Outcome) -> DiagnosticResult:
    return _result(outcome, next((entry.event for entry in record.events(outcome.run, Diagnosed)), Diagnosed()))


def _result(outcome: Outcome, verdict: Diagnosed) -> DiagnosticResult:
    return DiagnosticResult(
        **vars(outcome),
        passed=verdict.passed,
        checks=verdict.checks,
        unchecked=verdict.unchecked,
        strokes=verdict.strokes,
    )


class _DiagnosticWork(Work):
    def __init__(self, setup: Setup, kind: str, without: Collection[str], history: PartHistory) -> None:
        doing = (
            "shut the valves and read the thermometers"
            if kind == "thermometers"
            else "move valves, run pumps and admit gas"
        )
        doing += ", and let air into the pipework at the vent" if kind in ("valves", "all") else ""
        super().__init__(
            setup, DIAG, title_of(setup.rig.name, kind), doing, mounted(setup, without), holder=f"rig diag {kind}"
        )
        self.verdict = Diagnosed()
        self._wanted, self._history = kind, history

    def prepare(self, station: Station) -> Policy:
        units = {
            name: str(unit) for name in self.setup.rig.gauges if (unit := self._history.last_good(Aspect.UNIT.of(name)))
        }
        self._diagnosis = Diagnosis(station.instruments, self._wanted, units)
        return self._diagnosis.policy

    def steps(self, engine: Engine) -> Steps:
        return self._diagnosis.steps()

    def conclude(self, ending: Ending, note: Journal) -> Ending:
        if ending.error:
            return ending
        checks, (strokes, bookmark) = self._diagnosis.verdict(ending), self._history.strokes()
        failed = [check.subject for check in checks if check.failed]
        self.verdict = Diagnosed(
            ending.status == "completed" and not failed,
            tuple(self._as_made(check) for check in checks if check.answer is not Answer.CANNOT_TELL),
            tuple(
                CheckNotMade(str(check.subject), check.detail) for check in checks if check.answer is Answer.CANNOT_TELL
            ),
            dict.fromkeys(self.setup.rig.valves, 0) | strokes,
            bookmark,
        )
        note(self.verdict)
        leaking = [subject.part for subject in failed if subject.aspect is Aspect.SEAT]
        doubts = (
            Trouble(Cause.SEAT, name, f"valve {name} may not be shut, whatever its switches say") for name in leaking
        )
        ending = replace(ending, unsafe=(*ending.unsafe, *doubts))
        if ending.status == "completed" and failed:
            trouble = Trouble(Cause.DIAGNOSIS, failed[0].part, "; ".join(map(str, failed)))
            return replace(ending, status="failed", troubles=(trouble,))
        return ending

    def _as_made(self, check: Check) -> CheckMade:
        subject, history = check.subject, self._history
        return CheckMade(
            name=str(subject),
            passed=check.passed,
            detail=check.detail,
            part=subject.part,
            value=check.value,
            limit=check.limit,
            unit=check.unit,
            advice="" if check.passed else subject.advice,
            warning=history.remark(subject, check.value, check.unit) if check.passed else "",
            previous=history.previous(subject),
            figures=check.figures,
        )
