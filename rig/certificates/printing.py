"""What the terminal says of certificates, and of the evaluations that they rest on."""

from collections.abc import Iterable

from rig.evaluation.results import (
    RunResult,
)
from rig.records.certificates import Issued
from rig.terminal.output import say


def print_written(certificates: Iterable[Issued]) -> None:
    for each in certificates:
        what = f"Certificate {each.number}" if each.number else "Draft"
        notes = ["simulated"] if each.simulated else []
        notes += ["issued before, written again"] if each.new is False else []
        say(f"{what} for {each.gauge}{_remarks(each, notes)}: {each.pdf}")


def print_revisions(report: RunResult) -> None:
    if corrections := report.corrections:
        say(f"\nThis is evaluation {report.evaluation} of {len(corrections) + 1}; --evaluation N gives another.")
    for each in corrections:
        say(f"Evaluation {each.evaluation}, by {each.by} on {each.utc[:10]}: {each.reason}")
    for number, issued in enumerate(report.certificates):
        start = "" if number else "\n"
        say(f"{start}Certificate {issued.number} for {issued.gauge}, of {issued.issued_utc:.10}{_remarks(issued, [])}")


def _remarks(certificate: Issued, notes: list[str]) -> str:
    verb = "replaces" if certificate.number else "would replace"
    notes = notes + [f"{verb} {number}" for number in certificate.replaces]
    notes += [f"REPLACED by {certificate.replaced_by}"] if certificate.replaced_by else []
    return f" ({'; '.join(notes)})" if notes else ""
