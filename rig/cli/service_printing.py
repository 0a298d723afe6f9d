"""The documents of the technician's commands, for people."""

import textwrap
from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import Any

from rig.cli.attending import state_of_the_rig
from rig.operations.bake import BakeResult
from rig.operations.diagnose import DiagnosticResult
from rig.operations.service import ServiceResult
from rig.records.events import CheckMade, Entry
from rig.records.outcome import Outcome
from rig.reports.rounding import duration
from rig.reports.tables import SIMULATED
from rig.runs.work import Watcher, Work
from rig.terminal.output import console, print_table, say
from sequences.engine.engine import Engine
from sequences.events import BakeAlarm, Event, Holding, LinkLost, LinkRestored, Overridden, Stage

_BEFORE = 2  # earlier results in a table
_SCALES = {"K/s": ("K/h", 3600.0), "": ("%", 100.0)}
_OUTCOMES = {
    "pumped": "Pumped",
    "vented": "Opened to the air",
    "unseen": "No gauge shows that it got there, only the time",
    "not_pumped": "Not pumped, as no pump reaches it without risk to a gauge, or its gauge is not mounted",
    "kept_shut": "Kept shut",
    "pumps_off": "Pumps that were not needed, and are off",
    "stopped": "Pumps that are off",
    "left_running": "Still running, as they have no instrument or back a pump that has none",
    "left_open": "Foreline valves left open for them",
}
Document = Mapping[str, Any]


class Narrator(Watcher):
    """A plain line on standard error for each stage, and for whatever holds the work up."""

    def __init__(self, simulated: bool) -> None:
        self._mark = "[simulated] " if simulated else ""

    def begin(self, run: str, work: Work, engine: Engine) -> None:
        say(f"{self._mark}Run {run}", stderr=True)

    def event(self, entry: Entry[Event]) -> None:
        match entry.event:
            case Stage(text):
                pass
            case Overridden(action):
                text = f"OVERRIDING the interlocks to {action}"
            case LinkLost(instrument, error):
                text = f"holding: instrument {instrument}: {error}"
            case LinkRestored(instrument):
                text = f"instrument {instrument} answers again"
            case Holding(what, seconds) if seconds is not None:
                text = f"holding {what} for {duration(seconds)}; Ctrl-C lets go"
            case BakeAlarm(message=message):
                text = f"ALARM: {message}"
            case _:
                return
        minutes, rest = divmod(int(entry.time), 60)
        say(
            f"{self._mark}{minutes:3d}:{rest:02d} {text}",
            "bold red" if isinstance(entry.event, BakeAlarm) else "",
            stderr=True,
        )


def print_diagnostic(report: DiagnosticResult) -> None:
    checks = report.checks
    _print_heading(report)
    for kind, group in groupby(checks, lambda check: check.name.partition(f" {check.part}:")[0]):
        if kind == "volume":
            _print_rises(list(group))
        else:
            headers = [kind.capitalize(), "Check", "Result", "Value", "Limit", "Before"]
            print_table("", headers, _rows(group), left=(0, 1, 2))
        if kind == "valve":
            _paragraph("Strokes: " + ", ".join(f"{name}\N{NO-BREAK SPACE}{n}" for name, n in report.strokes.items()))
    by_reason: dict[str, list[str]] = {}
    for each in report.unchecked:
        by_reason.setdefault(each.reason, []).append(each.name)
    for reason, names in by_reason.items():
        _paragraph(f"Not checked, as {reason}: {'; '.join(names) if len(names) <= 8 else f'{len(names)} checks'}.")
    for check in checks:
        if check.warning:
            _paragraph(f"WATCH {check.name}: {check.warning}.", "yellow")
    failed = [check for check in checks if not check.passed]
    for check in failed:
        _paragraph(f"FAILED {check.name}", "bold red")
        for text in (check.detail, check.advice):
            _paragraph(text.rstrip(".") + ("" if text.endswith("?") else "."), indent="  ")
    unchecked = f", {len(report.unchecked)} not made" if report.unchecked else ""
    if report.passed:
        verdict = f"PASSED: {len(checks)} checks{unchecked}."
    elif failed:
        verdict = f"FAILED: {len(failed)} of {len(checks)} checks{unchecked}."
    else:
        verdict = f"NO VERDICT: {report.reason or 'it is still going on'}."
    _paragraph(("[simulated] " if report.simulated else "") + verdict, "bold green" if report.passed else "bold red")


def print_work(report: ServiceResult) -> None:
    """Prints a run of manual work as the record has it."""
    _print_heading(report)
    rows = [[f"{each.time_s:.0f}", each.action] for each in report.actions]
    print_table("", ["Time/s", "Action"], rows, left=(1,))
    for each in report.overrides:
        _paragraph(f"Override by {each.by}, to {each.action}: {each.reason}", "yellow")
        for rule in each.rules:
            _paragraph(f"Rule '{rule.rule}': {rule.reason}.", indent="  ")
    _print_what_became(report)
    if report.reason:
        _paragraph(f"Why it ended: {report.reason}")


def print_outcome(report: ServiceResult, what: str, done: str) -> None:
    """Prints the outcome of work that has just ended."""
    mark = "[simulated] " if report.simulated else ""
    if report.status == "completed":
        _paragraph(mark + (f"Done: {what}. But the rig is NOT in its safe state." if report.unsafe else done))
        _print_what_became(report)
    elif report.refusals:
        _paragraph(f"{mark}REFUSED to {what}:", "bold red")
        for each in report.refusals:
            _paragraph(f"Rule '{each.rule}': {each.reason}.", indent="  ")
            _paragraph(f"To make it safe: {each.remedy[0].lower()}{each.remedy[1:]}.", indent="    ")
    else:
        how = "Cut short" if report.status == "interrupted" else f"FAILED to {what}"
        _paragraph(f"{mark}{how}: {report.reason}", "bold red")
    if report.status != "completed":
        say(state_of_the_rig(report))


def print_bake(result: BakeResult) -> None:
    mark = "[simulated] " if result.simulated else ""
    how = "ended with the rig NOT in its safe state" if result.unsafe else result.status
    say(f"{mark}Bake-out {result.run}: {how}. {result.reason}".strip())
    for name, hottest in result.hottest_K.items():
        say(f"  {name} reached {hottest - 273.15:.1f} °C")


def print_status(document: Document) -> None:
    mark = "[simulated] " if document["simulated"] else ""
    if document["in_use_by"]:
        _paragraph(f"{mark}The rig {document['rig']} is in use by {document['in_use_by']}, so it was not read.")
        say("To watch it: rig console. To stop it: rig safe.")
        return
    say(f"{mark}The rig {document['rig']}. Nothing was moved.", "bold")
    rows = [[name, _state(each), str(document["strokes"][name])] for name, each in document["valves"].items()]
    print_table("", ["Valve", "Position", "Strokes"], rows, left=(0, 1))
    for key, headers in {
        "pumps": "Pump State",
        "gauges": "Gauge Reading",
        "thermometers": "Thermometer Reading",
    }.items():
        print_table("", headers.split(), ([name, _state(each)] for name, each in document[key].items()), left=(0, 1))
    for each in document["diagnostics"]:
        verdict = "passed" if each.passed else "NOT passed" + "".join(f"; {name}" for name in each.failed)
        when = each.utc[:16].replace("T", " ")
        _paragraph(
            f"Last diagnostic ({each.kind}): run {each.run}, {when} UTC, {verdict}.", "" if each.passed else "bold red"
        )
    for problem in document["problems"]:
        say(f"error: {mark}{problem['key']}: {problem['message']}", stderr=True)


def _print_heading(report: Outcome) -> None:
    say(f"Run {report.run}, {report.title}: {report.status}, {duration(report.duration_s)}", "bold")
    if report.simulated:
        say(SIMULATED, "yellow")


def _print_what_became(report: ServiceResult) -> None:
    for key, parts in vars(report.outcome).items():
        if parts:
            _paragraph(f"{_OUTCOMES[key]}: {', '.join(parts)}.", indent="  ")


def _rows(checks: Iterable[CheckMade]) -> Iterable[list[str]]:
    part = ""
    for check in checks:
        unit, scale = _SCALES.get(check.unit, (check.unit, 1.0))
        value, limit = _figure(check.value, scale), _figure(check.limit, scale)
        value += f" {unit}" if isinstance(check.value, float | int) else ""
        what = check.name.rpartition(": ")[2]
        yield ["" if check.part == part else check.part, what, _result(check), value, limit, _before(check, scale)]
        part = check.part


def _print_rises(checks: list[CheckMade]) -> None:
    rows = []
    for check in checks:
        figures, load = check.figures, _figure(check.value)
        rate = f"{figures['rate_Pa_per_s']:.2e}" if figures else ""
        share = (
            f"{abs(figures['U_throughput_Pa_m3_per_s'] / check.value):.0%}"
            if figures and isinstance(check.value, float) and check.value
            else ""
        )
        rows.append([check.part, _result(check), rate, load, share, _figure(check.limit), _before(check)])
    print_table("", ["Rise with", "Result", "Pa/s", "Pa m3/s", "U", "Limit", "Before"], rows, left=(0, 1))


def _result(check: CheckMade) -> str:
    return "FAIL" if not check.passed else "watch" if check.warning else "pass"


def _before(check: CheckMade, scale: float = 1.0) -> str:
    """Words a check's earlier results, the latest first. A word that has not changed is not repeated."""
    words = [
        "FAIL"
        if not each.passed
        else "same"
        if isinstance(each.value, str) and each.value == check.value
        else _figure(each.value, scale) or "pass"
        for each in check.previous[:_BEFORE]
    ]
    return " ".join(words[:1] if set(words) == {"same"} else words)


def _figure(value: object, scale: float = 1.0) -> str:
    if not isinstance(value, float | int):
        return "" if value is None else str(value)
    size = abs(value * scale)
    return format(value * scale, ".1e" if 0 < size < 0.01 else ".5g" if size >= 200 else ".3g")


def _state(reading: Document) -> str:
    value, unit, detail = reading["value"], reading["unit"], reading["detail"]
    if value is None:
        return ": ".join(filter(None, (reading["status"].replace("_", "-"), detail)))
    shown = f"{value - 273.15:.3f} °C" if unit == "K" else f"{value:z.5g} {unit}" if unit else ""
    return ", ".join(filter(None, (shown, detail)))


def _paragraph(text: str, style: str = "", indent: str = "") -> None:
    """Prints a paragraph: one line in a pipe; on a terminal, folded between words."""
    screen = console()
    if screen.is_terminal:
        text = textwrap.fill(
            text, screen.width - 1, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
        )
    else:
        text = indent + text
    say(("" if indent else "\n") + text.replace("\N{NO-BREAK SPACE}", " "), style)
