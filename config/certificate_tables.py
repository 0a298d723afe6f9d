"""A certificate whose points stand in a table or a DCC beside the rig file."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

from config import checks, units
from config.errors import InputError, Problem
from config.fields import folded, not_negative, positive
from config.rig import Rig
from config.sensors import Certificate
from config.tables.reader import Column, read_table, refuse

_COLUMNS = (
    Column("pressure", (units.PRESSURE,), check=positive),
    Column("error", (units.PRESSURE,), relative_to="pressure"),
    Column("U", (units.PRESSURE,), check=not_negative, relative_to="pressure"),
    Column("k", (units.NUMBER,), required=False),
)
# Where a table is faulty, these let the rest of the rig be checked. The load fails all the same.
_STAND_INS = [{"pressure": pressure, "U": "1 Pa"} for pressure in ("1e-30 Pa", "1e30 Pa")]


def resolve_tables(rig: dict[str, Any], path: Path) -> Iterator[Problem]:
    """Writes each table's rows into `points`, so that the record's snapshot is complete without the file."""
    for name, gauge in checks.table(rig, "gauges").items():
        certificate = checks.table(gauge, "certificate") if isinstance(gauge, dict) else {}
        if not isinstance(certificate.get("table"), str):
            continue
        key, file = f"gauges.{name}.certificate.table", path.parent / certificate["table"].strip().replace("\\", "/")
        if "points" in certificate:
            yield Problem(str(path), key, "give either a table or points, not both")
            continue
        certificate["points"] = _STAND_INS
        if not file.is_file():
            yield Problem(str(path), key, f"there is no file {str(file)!r}; the name is relative to the rig file")
            continue
        try:
            k = certificate.get("k", Certificate.model_fields["k"].default)
            if file.suffix.lower() == ".xml":
                certificate |= _from_dcc(file, k, gauge, certificate)
            else:
                certificate["points"] = _points(file, k)
        except InputError as error:
            yield from error.problems


def refuse_simulated(rig: Rig) -> None:
    """Refuses, for a real run, any certificate that comes from a simulation."""
    message = "comes from a simulation, and cannot correct a real gauge"
    refuse(
        Problem(gauge.certificate.table, f"gauges.{name}.certificate", message)
        for name, gauge in rig.gauges.items()
        if gauge.certificate and gauge.certificate.simulated
    )


def _from_dcc(file: Path, k: Any, gauge: dict[str, Any], written: dict[str, Any]) -> dict[str, Any]:
    """Reads a certificate's figures from a DCC. Each U is restated for the rig file's k."""
    from config.dcc import read_dcc

    dcc = read_dcc(file)
    serial, number = str(gauge.get("serial", "")), str(written.get("number", ""))
    if serial and folded(serial) not in map(folded, dcc.identifications):
        known_as = ", ".join(f"'{text}'" for text in dcc.identifications) or "unnamed"
        raise InputError(Problem(str(file), "", f"is for the item {known_as}, but the gauge's serial is '{serial}'"))
    if number and folded(number) != folded(dcc.number):
        raise InputError(Problem(str(file), "", f"is certificate '{dcc.number}', but the rig file has '{number}'"))
    if dcc.gas and folded(gas := str(written.get("gas", dcc.gas))) != folded(dcc.gas):
        raise InputError(Problem(str(file), "", f"was made in {dcc.gas}, but the rig file has '{gas}'"))
    if dcc.is_heated and ("heated" not in gauge or written.get("includes_transpiration") is False):
        message = "is for a heated head and includes its transpiration: give the gauge `heated`, and correct no more"
        raise InputError(Problem(str(file), "", message))
    factor = _number(k) or 1.0  # a faulty k is reported with the rest of the rig file
    points = [{"pressure": f"{p!r} Pa", "error": f"{e!r} Pa", "U": f"{factor * u!r} Pa"} for p, e, u in dcc.points]
    facts = {"number": dcc.number, "issuer": written.get("issuer") or dcc.issuer}
    facts |= {"gas": dcc.gas} if dcc.gas else {}
    # It matters only to a heated head. The rig file's stands: errors may be stated at another than the room's.
    if dcc.temperature and "heated" in gauge and "temperature" not in written:
        facts["temperature"] = f"{dcc.temperature:.10g} K"
    return facts | {"points": points} | ({"simulated": True} if dcc.simulated else {})


def _points(file: Path, k: Any) -> list[dict[str, str]]:
    table = read_table(file, _COLUMNS)
    rows = sorted(table.rows, key=lambda row: row.values["pressure"])
    problems = [
        table.problem(second.number, "pressure", f"repeats row {first.number}: give each pressure once")
        for first, second in pairwise(rows)
        if first.values["pressure"] == second.values["pressure"]
    ]
    problems += [
        table.problem(row.number, "k", f"is {row.values['k']:g}, but the certificate has k = {k} in the rig file")
        for row in table.rows
        if "k" in row.values and _number(k) != row.values["k"]
    ]
    refuse(problems)
    return [{key: f"{row.values[key]!r} Pa" for key in ("pressure", "error", "U")} for row in rows]


def _number(written: Any) -> float | None:
    try:
        return units.parse_number(str(written))
    except ValueError:
        return None
