"""One quantity over time: its shifts, its drift, and whether it keeps within its limits."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from rig.metrology.inputs import Inputs, estimate
from rig.metrology.lines import fit_line

YEAR = 365.25 * 86400  # s
_SHORTEST_SPAN = 30 / 365.25  # years; over less, a drift for each year would only be magnified noise


def seconds_of(utc: str) -> float:
    return datetime.fromisoformat(utc).timestamp()


def controlled(entries: Sequence[dict[str, Any]], limit: float | None) -> dict[str, Any]:
    """Gives a quantity's shifts, drift and flags.

    `entries` have utc, value and U, the oldest first. Without `limit`, a shift's own U is its limit.
    """
    first, rows = entries[0], []
    for number, entry in enumerate(entries):
        shift = entry["value"] - first["value"] if number else None
        most = (math.hypot(entry["U"], first["U"]) if limit is None else limit) if number else None
        flags = ["shift"] if shift is not None and most is not None and abs(shift) > most else []
        flags += ["tolerance"] if entry["is_out_of_tolerance"] else []
        step = entry["value"] - entries[number - 1]["value"] if number else None
        facts = {key: value for key, value in entry.items() if key != "is_out_of_tolerance"}
        rows.append(facts | {"step": step, "shift": shift, "limit": most, "flags": flags})
    return {"calibrations": rows, **_drift(entries), "flagged": any(row["flags"] for row in rows)}


def _drift(entries: Sequence[dict[str, Any]]) -> dict[str, float | None]:
    """Gives the drift per year. Its U is from the scatter about the line, so that takes three calibrations."""
    years = [(seconds_of(entry["utc"]) - seconds_of(entries[0]["utc"])) / YEAR for entry in entries]
    if years[-1] < _SHORTEST_SPAN:
        return {"drift_per_year": None, "U_drift_per_year": None}
    values, expanded = ([entry[key] for entry in entries] for key in ("value", "U"))
    slope = estimate(fit_line(Inputs(), "drift", years, values, u=expanded).slope)
    return {"drift_per_year": slope.value, "U_drift_per_year": slope.U if len(entries) > 2 else None}
