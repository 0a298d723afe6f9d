"""Runs as files for other programs: tables as CSV, xlsx or JSON, and plots as PNG or SVG."""

import csv
import io
import json
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from config.documents import as_json
from config.errors import InputError, Problem
from rig.evaluation.evaluate import evaluate_runs
from rig.evaluation.model_change import model_change
from rig.evaluation.results import (
    Evaluation,
)
from rig.evaluation.stored_run import StoredRun
from rig.reports.axes import pressure_axis
from rig.reports.export_tables import Row, tables_of
from rig.reports.files import distinct, file_stem, output_folder, printable, write_file
from rig.reports.marks import marks_of
from rig.reports.model_change import change_text
from rig.reports.plots import Bar, Plot, gauge_plot, laid_out, sheets

FORMATS = ("csv", "xlsx", "json", "png", "svg")
_STARTS_A_FORMULA = ("=", "+", "-", "@")
_MOST_SHEET_ROWS = 1_048_575  # Excel's, less the header


def export(runs: Sequence[StoredRun], formats: Collection[str], out: Path) -> tuple[list[str], list[str]]:
    """Writes the files, and gives them and warnings. Several runs are evaluated together, as for a certificate."""
    report = evaluate_runs([run.data for run in runs])
    tables = tables_of(runs, report)
    stem = runs[0].name if len(runs) == 1 else f"{runs[0].name}_to_{runs[-1].name}"
    files: dict[str, bytes] = {}
    warnings = [] if report.points else ["there is no accepted point"]
    change = model_change([run.data for run in runs], report)
    if change and (change.moved or change.refusal):
        warnings.append("\n  ".join(change_text(change, [run.name for run in runs])))
    if "csv" in formats:
        files |= {f"{stem}_{name}.csv": _csv(rows) for name, rows in tables.items()}
    if "xlsx" in formats:
        files[f"{stem}.xlsx"] = _workbook(tables)
    if "json" in formats:
        heading = {"simulated": runs[0].run.simulated, "runs": [as_json(run.outcome) for run in runs]}
        document = heading | as_json(report) | {"readings": tables.get("readings", [])}
        document |= {"model_change": as_json(change)} if change else {}
        files[f"{stem}.json"] = json.dumps(document, indent=1, allow_nan=False).encode()
    plots = _plots(runs, report)
    names = distinct(file_stem(stem, name) for name, _, _ in plots)
    for name, (_, title, plot) in zip(names, plots, strict=True):
        caption = f"Run {', '.join(run.name for run in runs)}; {report.gas}. Bars are expanded uncertainties U."
        if any(bar["style"] == "open" for bar in plot["bars"]):
            caption += " Open circles lie outside the CMC's range."
        images, trouble = sheets(title, list(marks_of(runs).values()), [("", plot)], caption, formats)
        files |= {f"{name}.{form}": image for form, image in images.items()}
        warnings += trouble
    output_folder(out)
    return [write_file(out / name, content) for name, content in files.items()], warnings


def _columns(rows: list[Row]) -> list[str]:
    return list(dict.fromkeys(key for row in rows for key in row))


def _csv(rows: list[Row]) -> bytes:
    """Gives rows as CSV, with a byte-order mark, without which Excel reads a code page."""
    text = io.StringIO()
    writer = csv.DictWriter(text, _columns(rows))
    writer.writeheader()
    writer.writerows({key: _csv_cell(value) for key, value in row.items()} for row in rows)
    return text.getvalue().encode("utf-8-sig")


def _csv_cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(_STARTS_A_FORMULA) else text


def _workbook(tables: dict[str, list[Row]]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        typed = WriteOnlyCell(sheet, printable(value))
        typed.data_type = "s"  # or =1+1 would be a formula, and #N/A an error
        if value.lstrip().startswith(_STARTS_A_FORMULA):
            typed.quotePrefix = True  # it stays text when the cell is edited
        return typed

    if any(len(rows) > _MOST_SHEET_ROWS for rows in tables.values()):
        raise InputError(Problem("--format", "xlsx", "there are more readings than a sheet can hold: use csv"))
    book, file = Workbook(write_only=True), io.BytesIO()
    for name, rows in tables.items():
        sheet, columns = book.create_sheet(name), _columns(rows)
        sheet.freeze_panes = "A2"
        for number, column in enumerate(columns, 1):
            sheet.column_dimensions[get_column_letter(number)].width = max(15, len(column) + 2)
        sheet.append(columns)
        for row in rows:
            sheet.append([cell(row.get(column)) for column in columns])
    book.save(file)
    return file.getvalue()


def _plots(runs: Sequence[StoredRun], report: Evaluation) -> list[tuple[str, str, Plot]]:
    """Gives the plots, each with its file's name and its title."""
    items = {name: item for run in runs for name, item in run.setup.job.gauges.items()}
    plots = [
        (
            name,
            ", ".join(filter(None, (name, gauge.model, gauge.serial))),
            gauge_plot(gauge, items[name].tolerance),
        )
        for name, gauge in report.gauges.items()
    ]
    if not (points := report.points):
        return plots
    if report.ratio:
        bars = [Bar(point.fill_Pa, point.ratio, point.U_ratio) for point in points if point.ratio and point.U_ratio]
        name, title, labels = "ratio", f"Ratio of {report.ratio.path}", ("Filling pressure / Pa", "Ratio")
    else:
        bars = [Bar(p.target_Pa, 100 * (p.p_Pa / p.target_Pa - 1), 100 * p.U_Pa / p.target_Pa) for p in points]
        name, title, labels = "pressure", "Generated pressure", ("Target / Pa", "Departure from the target / %")
    return [*plots, (name, title, laid_out(pressure_axis([bar.x for bar in bars]), bars, labels))]
