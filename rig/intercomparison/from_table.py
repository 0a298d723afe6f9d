"""A cycle's data from a table of readings or of calibration ratios."""

import datetime
import re
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

from config import units
from config.errors import Problem, suggest
from config.fields import folded, not_negative, positive
from config.intercomparison import Comparison
from config.tables.reader import Column, Row, Table, read_table, refuse
from rig.intercomparison.data import CalibrationRatio, CycleData, Point, ProtocolReading
from rig.metrology.averages import Convention, type_a

_PRESSURE = (units.PRESSURE,)
COLUMNS = (
    Column("target", _PRESSURE, check=positive),
    Column("gauge"),
    Column("u_standard", _PRESSURE, check=positive, relative_to="target"),
    Column("ratio", (units.NUMBER,), required=False, check=positive),
    Column("u_A", (units.NUMBER,), required=False, check=not_negative, relative_to="ratio", may_be_empty=True),
    Column("p", _PRESSURE, required=False, check=positive),
    Column("reading", _PRESSURE, required=False),
    Column("zero", _PRESSURE, required=False),
    Column("run", required=False),
    Column("date", required=False),
    *(Column(name, required=False, may_be_empty=True) for name in ("remark", "remarks")),
)
_DATES = (
    re.compile(r"(?P<year>\d{4})[-/.年](?P<month>\d\d?)[-/.月](?P<day>\d\d?)(?!\d)"),
    re.compile(r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4})(?!\d)"),
)


def read_cycle_table(path: Path, comparison: Comparison) -> CycleData:
    table = read_table(path, COLUMNS)
    refuse(table.problem(table.header_row, *fault) for fault in _header_faults(table))
    names = {folded(name): name for name in comparison.gauges}
    refuse(table.problem(row.number, *fault) for row in table.rows for fault in _row_faults(table, row, names))
    groups: dict[Point, list[Row]] = {}
    for row in table.rows:
        groups.setdefault((names[folded(row.values["gauge"])], row.values["target"]), []).append(row)
    refuse(_repeated_means(table, groups))
    data = CycleData({point: _calibration(table, rows, comparison.type_a) for point, rows in groups.items()})
    if table.ignored:
        data.warnings.append(f"columns that were not used: {', '.join(table.ignored)}")
    return data


def _header_faults(table: Table) -> Iterator[tuple[str, str]]:
    given = table.headings.keys()
    if ("ratio" in given) == ("reading" in given) or ("reading" in given and "p" not in given):
        yield "", "needs either the column 'ratio', or the columns 'p [Pa]' and 'reading [Pa]'"
    elif "reading" in given and "u_A" in given:
        yield "u_A", "belongs with a ratio; that of readings is worked out from their scatter"


def _row_faults(table: Table, row: Row, names: dict[str, str]) -> Iterator[tuple[str, str]]:
    values = row.values
    if folded(values["gauge"]) not in names:
        hint = suggest(values["gauge"], names.values())
        yield "gauge", f"'{values['gauge']}' is not among the comparison's gauges; {hint}"
    if "date" in values and not _day(values["date"]):
        yield "date", f"'{values['date']}' is no date that can be read in one way only: write it like 2030-12-31"
    if _ratio(row) <= 0:
        yield "reading", "must be above the gauge's zero"
    if _u_standard(table, row) >= 1:
        yield "u_standard", "is as large as the pressure itself: is the header's unit right?"


def _repeated_means(table: Table, groups: dict[Point, list[Row]]) -> Iterator[Problem]:
    for first, *others in groups.values():
        if others and any("u_A" in row.values for row in (first, *others)):
            message = f"repeats the gauge and target of row {first.number}, but a ratio with u_A is their whole mean"
            yield table.problem(others[0].number, "", message)


def _day(text: str) -> str | None:
    for pattern in _DATES:
        if found := pattern.match(text):
            try:
                return datetime.date(*(int(found[part]) for part in ("year", "month", "day"))).isoformat()
            except ValueError:
                return None
    return None


def _ratio(row: Row) -> float:
    """Gives a calibration ratio, by equations 2 and 10."""
    values = row.values
    return float(values["ratio"] if "ratio" in values else (values["reading"] - values.get("zero", 0)) / values["p"])


def _u_standard(table: Table, row: Row) -> float:
    is_share = table.headings["u_standard"].dimension is units.FRACTION
    return float(row.values["u_standard"] / row.values["target" if is_share or "p" not in row.values else "p"])


def _reading(row: Row) -> ProtocolReading:
    day = _day(row.values.get("date", ""))
    return ProtocolReading(row.values.get("run", day), day, row.values.get("p"), row.values.get("zero"))


def _calibration(table: Table, rows: list[Row], convention: Convention) -> CalibrationRatio:
    readings = tuple(map(_reading, rows))
    runs: dict[str | None, list[float]] = {}
    for row, reading in zip(rows, readings, strict=True):
        runs.setdefault(reading.run, []).append(_ratio(row))
    u_A = type_a(list(runs.values()), convention)[0] if len(rows) > 1 else rows[0].values.get("u_A")
    return CalibrationRatio(
        fmean(map(fmean, runs.values())), u_A, fmean(_u_standard(table, row) for row in rows), readings
    )
