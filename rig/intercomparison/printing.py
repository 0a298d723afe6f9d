"""A comparison's results for people."""

from itertools import groupby

from rig.calc.output import print_rows
from rig.intercomparison.results import Document
from rig.reports.rounding import to_uncertainty
from rig.reports.tables import SIMULATED, print_warnings
from rig.terminal.output import say

_VERDICTS = {True: "yes", False: "NO", None: "not known"}
_CHECKS = {"target": "Near target", "background": "Background", "runs": "Runs and days"}


def simulation_notice(document: Document) -> str:
    simulated = [name for name, cycle in document["cycles"].items() if cycle["simulated"]]
    if len(simulated) == len(document["cycles"]):
        return SIMULATED
    return f"SIMULATED in part: {', '.join(simulated)}." if simulated else ""


def print_comparison(document: Document) -> None:
    heading = (document["title"], "bold"), (simulation_notice(document), "yellow"), (document["note"], "")
    for text, style in heading:
        if text:
            say(text, style)
    _print_shifts(document)
    _print_checks(document)
    results = document["results"]
    for (laboratory, reference), pair in groupby(results, lambda row: (row["laboratory"], row["reference"])):
        headers = ["Target/Pa", "p/target", "p_ref/target", "d/Pa", "U(d)/Pa", "d/%", "En", "Satisfactory"]
        print_rows(f"{laboratory} against {reference} (ref)", headers, [_result(row) for row in pair])
    say(f"\n{sum(row['satisfactory'] for row in results)} of {len(results)} satisfactory.", "bold")
    say("\n".join(document["notes"]))
    print_warnings(document["warnings"])


def _print_shifts(document: Document) -> None:
    rows = []
    for name, gauge in document["gauges"].items():
        shift = "not known" if gauge["relative_shift"] is None else f"{100 * gauge['relative_shift']:.2f}"
        rows.append([name, "dropped" if gauge["dropped"] else gauge["role"], shift])
    title = f"Mean shift between the cycles of {document['pilot']}"
    if document["anchor_Pa"]:
        title += ", after normalising"
    print_rows(title, ["Gauge", "Role", "Shift/%"], rows, range(2))


def _print_checks(document: Document) -> None:
    """Prints which cycles kept to the protocol. What was broken is told among the warnings."""
    kept = {(check["cycle"], check["name"]): _VERDICTS[check["passed"]] for check in document["checks"]}
    rows = [[cycle, *(kept.get((cycle, name), "-") for name in _CHECKS)] for cycle in document["cycles"]]
    print_rows("Protocol kept", ["Cycle", *_CHECKS.values()], rows, range(4))


def _result(row: Document) -> list[str]:
    target, percent = row["target_Pa"], 100 / row["p_ref_Pa"]
    return [
        f"{target:g}",
        to_uncertainty(row["p_Pa"] / target, row["u_Pa"] / target),
        to_uncertainty(row["p_ref_Pa"] / target, row["u_ref_Pa"] / target),
        f"{row['d_Pa']:+.2e}",
        f"{row['U_d_Pa']:.1e}",
        to_uncertainty(row["d_Pa"] * percent, row["U_d_Pa"] * percent, signed=True),
        f"{row['En']:+.2f}",
        _VERDICTS[row["satisfactory"]],
    ]
