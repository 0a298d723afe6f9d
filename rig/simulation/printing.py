"""A validation as a table."""

from typing import Any

from rig.reports.tables import SIMULATED
from rig.terminal.output import print_table, say


def print_validation(result: dict[str, Any]) -> None:
    say(SIMULATED, "yellow")
    rows = []
    for point in result["points"]:
        if point["coverage"] is None:
            rows.append([f"{point['target_Pa']:g}", "never reached", "", "", "", "", "FAIL"])
            continue
        check = point["monte_carlo"]
        verdicts = [
            ("agrees" if check["agrees"] else "differs") if check else "",
            "pass" if point["passed"] else "FAIL",
        ]
        rows.append([f"{point['target_Pa']:g}", "pressure", *_cells(point), *verdicts])
        more = {what: point[what] for what in ("ratio", "volume") if what in point}
        more |= {f"error of {name}": figures for name, figures in point["gauges"].items()}
        rows += [["", what, *_cells(figures), "", ""] for what, figures in more.items()]
    title = f"{result['trials']} simulated rigs" + (f", without: {result['without']}" if result["without"] else "")
    print_table(title, ["Target/Pa", "Of", "Covered", "Bias/u", "Spread/u", "Monte Carlo", ""], rows, left=(1, 5, 6))
    for trial in result["failed_trials"][:5]:
        say(f"Seed {trial['seed']} did not finish: {trial['reason']}")
    low, high = result["allowed_coverage"]
    verdict = "The uncertainties hold" if result["passed"] else "The validation FAILED"
    say(f"\n{verdict}. With {result['trials']} trials, coverage may lie from {low:.1%} to {high:.1%}.", "bold")


def _cells(figures: dict[str, float]) -> list[str]:
    return [f"{figures['coverage']:.1%}", f"{figures['bias_over_u']:+.2f}", f"{figures['spread_over_u']:.2f}"]
