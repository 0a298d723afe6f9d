"""Results as JSON keys, and as figures for people."""

import math
from collections.abc import Sequence
from typing import Any

from rich.cells import cell_len

from rig.metrology.inputs import Estimate
from rig.reports.rounding import to_uncertainty, two_digits
from rig.terminal.output import print_table, say

Document = dict[str, Any]
NO_UNCERTAINTY = "The file states no uncertainty (no u_ column)"
_MOST_ROWS_LAID_OUT = 300  # Rich takes a millisecond for each
_ROUNDING_NOISE = 1e-12


def uncertainty_keys(result: Estimate, suffix: str) -> Document:
    return {f"u_{suffix}": result.u, f"U_{suffix}": result.U}


def coverage_keys(result: Estimate, contribution: str) -> Document:
    return {
        "k": result.k,
        "dof": result.dof if math.isfinite(result.dof) else None,
        "budget": [{"name": name, contribution: share} for name, share in result.budget],
    }


def figures(value: float | None, expanded: float, *, signed: bool = False) -> tuple[str, str]:
    """Gives a value rounded to its uncertainty, and that uncertainty. A dash stands for what is not known."""
    if value is None:
        return "-", "-"
    if expanded <= _ROUNDING_NOISE * abs(value) or not expanded:
        return f"{value:{'+' if signed else ''}.7g}", "-"
    return to_uncertainty(value, expanded, signed=signed), two_digits(expanded)


def plus_minus(value: float, expanded: float) -> str:
    shown, uncertainty = figures(value, expanded)
    return shown if uncertainty == "-" else f"{shown} ± {uncertainty}"


def print_rows(title: str, headers: Sequence[str], rows: Sequence[Sequence[str]], left: Sequence[int] = ()) -> None:
    if len(rows) <= _MOST_ROWS_LAID_OUT:
        print_table(title, headers, rows, left=left)
        return
    widths = [max(map(cell_len, column)) for column in zip(headers, *rows, strict=True)]

    def padded(number: int, text: str) -> str:
        gap = " " * (widths[number] - cell_len(text))
        return text + gap if number in left else gap + text

    say(f"\n{title}", "bold")
    say("\n".join("  ".join(padded(*cell) for cell in enumerate(row)).rstrip() for row in (headers, *rows)))
