"""A history as tables in the terminal, and as control charts."""

from pathlib import Path
from typing import Any

from rig.history.control import seconds_of
from rig.reports.axes import Axis, time_axis
from rig.reports.files import file_stem, output_folder, write_file
from rig.reports.plots import Bar, Plot, laid_out, sheets
from rig.reports.rounding import to_uncertainty, two_digits
from rig.reports.tables import SIMULATED
from rig.terminal.output import print_table, say

_LABELS = {"relative_error": "Error/%", "sigma": "σ_eff", "sigma0": "σ0", "ratio": "Ratio"}
_STRIP = ".[...|...]."  # the limits, and the first calibration between them


def print_history(history: dict[str, Any]) -> None:
    say(_title(history), "bold")
    if history["simulated"]:
        say(SIMULATED, "yellow")
    for series in history["series"]:
        headers = ["Date", "Run", _LABELS[series["quantity"]], "U", "Shift", "Limit", "Chart", "Flag"]
        rows = [_row(entry, _scale(series)) for entry in series["calibrations"]]
        print_table(_heading(series), headers, rows, left=(0, 1, 6, 7))
        if series["drift_per_year"] is not None:
            say(_drift(series))
    if events := history["events"]:
        rows = [[event[key] for key in ("date", "kind", "text", "by")] for event in events]
        print_table("Events", ["Date", "What", "Note", "By"], rows, left=range(4))
    entries = [entry for series in history["series"] for entry in series["calibrations"]]
    if unfinished := dict.fromkeys(entry["run"] for entry in entries if entry["status"] != "completed"):
        say(f"\nUnfinished: run {', '.join(unfinished)}.")
    if history["flagged"]:
        say("\nOUTSIDE ITS LIMITS: see the flags. Shifts are from the first calibration.", "bold red")
    elif any(entry["shift"] is not None for entry in entries):
        say("\nWithin its limits. Shifts are from the first calibration.")
    else:
        say("\nNo pressure has been calibrated twice, so there is no shift." if entries else "\nThere is no result.")


def _title(history: dict[str, Any]) -> str:
    serial = f", serial {history['serial']}" if history["serial"] else ""
    return f"History of {'path' if history['kind'] == 'path' else 'gauge'} {history['name']}{serial}"


def _heading(series: dict[str, Any]) -> str:
    where = f"{series['target_Pa']:g} Pa" if series["target_Pa"] else _LABELS[series["quantity"]]
    rotor, kelvin = series["rotor"] and f"rotor of {series['rotor']}", series["reference_temperature_K"]
    return ", ".join(filter(None, (where, series["gas"], rotor, kelvin and f"stated at {kelvin - 273.15:.6g} °C")))


def _scale(series: dict[str, Any]) -> float:
    return 100.0 if series["quantity"] == "relative_error" else 1.0


def _row(entry: dict[str, Any], scale: float) -> list[str]:
    expanded, shift, limit = scale * entry["U"], entry["shift"], entry["limit"]
    value = to_uncertainty(scale * entry["value"], expanded, signed=scale > 1)
    moved = (
        ["", ""] if shift is None else [to_uncertainty(scale * shift, expanded, signed=True), two_digits(scale * limit)]
    )
    strip = _strip(shift / limit if limit else 0.0)
    return [entry["utc"][:10], entry["run"], value, two_digits(expanded), *moved, strip, ", ".join(entry["flags"])]


def _strip(share: float) -> str:
    """Draws a shift as a mark between its limits. `share` is the shift over its limit."""
    middle = len(_STRIP) // 2
    place = middle + (round(share * (middle - 1)) if abs(share) <= 1 else middle if share > 0 else -middle)
    return _STRIP[:place] + ("o" if abs(share) <= 1 else "X") + _STRIP[place + 1 :]


def _drift(series: dict[str, Any]) -> str:
    scale, unit = _scale(series), " %" if _scale(series) > 1 else ""
    drift, expanded = scale * series["drift_per_year"], scale * (series["U_drift_per_year"] or 0.0)
    if not expanded:
        return f"Drift: {drift:+.2g}{unit} a year"
    return f"Drift: {to_uncertainty(drift, expanded, signed=True)} ± {two_digits(expanded)}{unit} a year"


def write_charts(history: dict[str, Any], out: Path) -> tuple[list[str], list[str]]:
    """Writes the control charts, and gives the files and warnings."""
    if not history["series"]:
        return [], ["there is no result to chart"]
    kinds: dict[str, list[str]] = {}
    for event in history["events"]:
        kinds.setdefault(event["date"], []).append(event["kind"])
    events = [(seconds_of(f"{day}T12:00Z"), ", ".join(dict.fromkeys(each))) for day, each in kinds.items()]
    times = [seconds_of(entry["utc"]) for series in history["series"] for entry in series["calibrations"]]
    axis = time_axis(times + [time for time, _ in events])
    plots = [(_heading(series), _chart(series, axis, events)) for series in history["series"]]
    caption = (
        "Bars are U. The line is the first calibration, and the dashed lines are the limits. Flagged points are red."
    )
    images, warnings = sheets(_title(history), [SIMULATED] if history["simulated"] else [], plots, caption)
    stem = file_stem("history-simulated" if history["simulated"] else "history", history["name"], history["serial"])
    return [write_file(output_folder(out) / f"{stem}.{form}", image) for form, image in images.items()], warnings


def _chart(series: dict[str, Any], axis: Axis, events: list[tuple[float, str]]) -> Plot:
    scale, entries = _scale(series), series["calibrations"]
    bars = [
        Bar(seconds_of(e["utc"]), scale * e["value"], scale * e["U"], "flagged" if e["flags"] else "full")
        for e in entries
    ]
    centre = bars[0].y
    widths = [(bar.x, scale * entry["limit"]) for bar, entry in zip(bars[1:], entries[1:], strict=True)]
    widths = [(axis.low, widths[0][1]), *widths, (axis.high, widths[-1][1])] if widths else []
    limits = [[(time, centre + side * width) for time, width in widths] for side in (-1, 1) if widths]
    return laid_out(
        axis,
        bars,
        ("Date (UTC)", _LABELS[series["quantity"]]),
        shown=[value for curve in limits for _, value in curve],
        lines=[[(axis.low, centre), (axis.high, centre)]],
        limits=limits,
        events=events,
    )
