"""What the terminal says of certificates, and of the evaluations that they rest on."""

from typing import Any

from rig.terminal.output import say


def print_written(certificates: list[dict[str, Any]]) -> None:
    for each in certificates:
        what = f"Certificate {each['number']}" if each["number"] else "Draft"
        notes = ["simulated"] * each["simulated"] + ["issued before, written again"] * (not each.get("new", True))
        say(f"{what} for {each['gauge']}{_remarks(each, notes)}: {each['pdf']}")


def print_revisions(report: dict[str, Any]) -> None:
    if corrections := report["corrections"]:
        say(f"\nThis is evaluation {report['evaluation']} of {len(corrections) + 1}; --evaluation N gives another.")
    for each in corrections:
        say(f"Evaluation {each['evaluation']}, by {each['by']} on {each['utc'][:10]}: {each['reason']}")
    for number, each in enumerate(report["certificates"]):
        start = "" if number else "\n"
        say(
            f"{start}Certificate {each['number']} for {each['gauge']}, of {each['issued_utc'][:10]}{_remarks(each, [])}"
        )


def _remarks(certificate: dict[str, Any], notes: list[str]) -> str:
    verb = "replaces" if certificate["number"] else "would replace"
    notes = notes + [f"{verb} {number}" for number in certificate["replaces"]]
    notes += [f"REPLACED by {certificate['replaced_by']}"] * bool(certificate["replaced_by"])
    return f" ({'; '.join(notes)})" if notes else ""
