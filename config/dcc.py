"""Reads a gauge's errors from a Digital Calibration Certificate (PTB's DCC 3, with D-SI units)."""

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from lxml import etree

from config.errors import InputError, Problem
from config.reading.text import read_bytes

NAMESPACES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
# The names of PTB's good-practice examples, then our own.
REFERENCE, MEASURED, ERROR = "basic_referenceValue", "basic_measuredValue", "basic_measurementError"
SIMULATED, DRAFT = "rig_simulated", "rig_draft"
GAS, HEAD_TEMPERATURE = "rig_gas", "rig_headTemperature"  # of influence conditions

_MAX_BYTES = 50_000_000  # a DCC may carry its PDF
_PREFIXES = {"": 1.0, "nano": 1e-9, "micro": 1e-6, "milli": 1e-3, "hecto": 1e2, "kilo": 1e3, "mega": 1e6}
_BASES = {
    r"\pascal": 1.0,
    r"\bar": 1e5,
    r"\newton\metre\tothe{-2}": 1.0,
}
_PASCALS = {
    ("\\" + prefix if prefix else "") + base: factor * size
    for prefix, factor in _PREFIXES.items()
    for base, size in _BASES.items()
} | {r"\kilogram\metre\tothe{-1}\second\tothe{-2}": 1.0}
_FRACTIONS = {r"\one": 1.0, r"\percent": 1e-2, r"\ppm": 1e-6}
_KELVIN_AT_ZERO = {r"\kelvin": 0.0, r"\degreecelsius": 273.15}
# The gas's own temperature, which our certificates name so; or else the room's.
_TEMPERATURES = (
    "dcc:name/dcc:content[translate(normalize-space(), 'GT', 'gt') = 'gas temperature']",
    "contains(concat(' ', @refType, ' '), ' basic_temperature ')",
)
_EXPANDED, _STANDARD = ("valueExpandedMU", "uncertainty"), ("valueStandardMU", "standardUnc")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([Ee][-+]?\d{1,2})?", re.ASCII)
# A condition "before adjustment" either holds the old table itself, or marks the result that it stands in as old.
_SUPERSEDED = (
    "ancestor-or-self::*/dcc:influenceConditions[not(*[starts-with(normalize-space(dcc:status), 'after')])]"
    f"/*[starts-with(normalize-space(dcc:status), 'before') and not(.//*[contains(@refType, '{ERROR}')])]"
)


class DccPoint(NamedTuple):
    """A certified error, in Pa. `u` is a standard uncertainty, as each point may have its own coverage factor."""

    pressure: float
    error: float
    u: float


@dataclass(frozen=True)
class Dcc:
    number: str
    issuer: str
    identifications: list[str]  # of the item
    simulated: bool
    gas: str  # its symbol, if we issued the certificate
    is_heated: bool
    points: list[DccPoint]
    temperature: float | None = None  # K, of the gas: the middle of its range


class _Fault(Exception):
    def __init__(self, element: Any, message: str) -> None:
        super().__init__(message)
        self.place = f"line {element.sourceline}"


def read_dcc(path: Path) -> Dcc:
    parser = etree.XMLParser(resolve_entities=False, load_dtd=False, no_network=True, remove_comments=True)
    try:
        root = etree.fromstring(read_bytes(path, _MAX_BYTES).lstrip(b" \t\r\n"), parser)
        return _certificate(root)
    except etree.XMLSyntaxError as error:
        raise InputError(Problem(str(path), "", f"is not well-formed XML: {error.msg}")) from error
    except _Fault as fault:
        raise InputError(Problem(str(path), fault.place, str(fault))) from fault


def _certificate(root: Any) -> Dcc:
    if root.getroottree().docinfo.doctype:
        raise _Fault(root, "follows a DOCTYPE, which a DCC does not have and which is never read: take it out")
    if root.tag != f"{{{NAMESPACES['dcc']}}}digitalCalibrationCertificate":
        raise _Fault(root, "is not a Digital Calibration Certificate")
    marks = {mark: each for each in _find(root, "*/dcc:statements/*") for mark in each.get("refType", "").split()}
    if DRAFT in marks:
        raise _Fault(marks[DRAFT], "is a draft: give the certificate that was issued")
    return Dcc(
        next(iter(_texts(root, "*/dcc:coreData/dcc:uniqueIdentifier")), ""),
        next(iter(_texts(root, "*/dcc:calibrationLaboratory/dcc:contact/dcc:name/dcc:content")), ""),
        _texts(root, "*/dcc:items//dcc:identification/dcc:value"),
        SIMULATED in marks,
        "".join(_texts(root, f".//dcc:influenceCondition[@refType='{GAS}']/dcc:data")[:1]).split("(")[-1].strip(") "),
        bool(_find(root, f".//dcc:influenceCondition[@refType='{HEAD_TEMPERATURE}']")),
        _points(root),
        _temperature(root),
    )


def _temperature(root: Any) -> float | None:
    for test in _TEMPERATURES:
        conditions = f".//dcc:influenceCondition[{test}][not(starts-with(normalize-space(dcc:status), 'before'))]"
        kelvins = [
            float(value) + _KELVIN_AT_ZERO[unit]
            for real in _find(root, f"{conditions}[not({_SUPERSEDED})]/dcc:data//si:real")
            for value, unit in zip(_texts(real, "si:value"), _texts(real, "si:unit"), strict=False)
            if unit in _KELVIN_AT_ZERO and _NUMBER.fullmatch(value)
        ]
        if kelvins:
            return fmean((min(kelvins), max(kelvins)))
    return None


def _points(root: Any) -> list[DccPoint]:
    tables = [
        table
        for table in _find(root, "*/dcc:measurementResult/dcc:results/dcc:result/dcc:data/descendant-or-self::*")
        if _quantities(table, REFERENCE)
        and _quantities(table, ERROR)
        and not _find(table, "ancestor::dcc:influenceCondition | ancestor::dcc:metaData")
        and not _find(table, _SUPERSEDED)
    ]
    if not tables:
        raise _Fault(root, f"has no result with {REFERENCE} and {ERROR} that still holds: give the points as a table")
    parts = [_rows(table) for table in tables]
    is_row_by_row = all(len(part) <= 1 for part in parts) and len({table.getparent() for table in tables}) == 1
    if len(tables) > 1 and not is_row_by_row:
        raise _Fault(tables[1], "begins a second table of errors, and we cannot tell which holds: give it as a table")
    points = sorted(point for part in parts for point in part)
    for first, second in pairwise(points):
        if first.pressure == second.pressure:
            raise _Fault(tables[0], f"has {first.pressure:g} Pa twice: give a table with each pressure once")
    return points


def _rows(table: Any) -> list[DccPoint]:
    reference = _numbers_of(table, REFERENCE, _PASCALS)
    count = len(_words(reference, "value"))
    pressures = _in_pascals(reference, "value", [1.0] * count)
    if min(pressures) < 0:
        raise _Fault(reference, "has a pressure below zero, but absolute pressures are needed")
    error = _numbers_of(table, ERROR, _PASCALS | _FRACTIONS)
    errors = _in_pascals(error, "value", pressures)
    name = next((name for name in (*_EXPANDED, *_STANDARD) if _words(error, name)), None)
    if name is None:
        raise _Fault(error, "states no uncertainty of the errors")
    factors = _column(error, "coverageFactor", count) if name in _EXPANDED else [1.0] * count
    if min(factors) < 1:
        raise _Fault(error, "has a coverage factor under 1")
    standard = [u / k for u, k in zip(_in_pascals(error, name, pressures), factors, strict=True)]
    points = [DccPoint(*row) for row in zip(pressures, errors, standard, strict=True)]
    if _quantities(table, MEASURED):
        _check_readings(table, points)
    # A zero check is no calibration point: each run reads the zero anew.
    return [point for point in points if point.pressure > 0]


def _check_readings(table: Any, points: list[DccPoint]) -> None:
    """Catches a wrong unit, and corrections that were given for errors."""
    try:
        measured = _numbers_of(table, MEASURED, _PASCALS)
    except _Fault:
        return  # a voltage, say
    for point, reading in zip(points, _in_pascals(measured, "value", [1.0] * len(points)), strict=True):
        if abs(reading - point.pressure - point.error) > 2 * point.u:
            difference = f"the reading less the reference is {reading - point.pressure:.4g} Pa"
            raise _Fault(measured, f"at {point.pressure:g} Pa {difference}, but the error is {point.error:.4g} Pa")


def _numbers_of(table: Any, kind: str, known: dict[str, float]) -> Any:
    """Finds the numbers of one quantity. A hybrid gives them in several units: the first that we know is taken."""
    first, *others = _quantities(table, kind)
    if others:
        raise _Fault(others[0], f"is a second {kind}, and we cannot tell which holds: give the points as a table")
    forms = _find(first, "(. | si:hybrid)/*[self::si:real or self::si:realListXMLList]")
    for form in forms:
        if (names := _words(form, "unit")) and all(name in known for name in names):
            return form
    if not (names := [name for form in forms for name in _words(form, "unit")]):
        raise _Fault(first, f"{kind} has no si:real or si:realListXMLList with a unit")
    unknown = next(name for name in names if name not in known)
    raise _Fault(first, f"{kind} is in {unknown}, but must be a pressure, such as \\pascal or \\milli\\bar")


def _in_pascals(form: Any, name: str, pressures: list[float]) -> list[float]:
    """Gives a column in pascals. A fraction is one of `pressures`."""
    names = _spread(form, "unit", len(pressures))
    sizes = [_PASCALS.get(unit) or _FRACTIONS[unit] * p for unit, p in zip(names, pressures, strict=True)]
    return [value * size for value, size in zip(_column(form, name, len(sizes)), sizes, strict=True)]


def _column(form: Any, name: str, count: int) -> list[float]:
    words = _spread(form, name, count)
    if wrong := next((word for word in words if not _NUMBER.fullmatch(word)), None):
        raise _Fault(form, f"'{wrong[:40]}' in si:{name} is not a number")
    return [float(word) for word in words]


def _spread(form: Any, name: str, count: int) -> list[str]:
    """Gives `count` entries of a list: one unit, uncertainty or coverage factor may stand for all the values."""
    words = _words(form, name)
    if len(words) == 1 and name != "value":
        return words * count
    if not words or len(words) != count:
        raise _Fault(form, f"si:{name} has {len(words)} entries, but there are {count} reference values")
    return words


def _words(form: Any, name: str) -> list[str]:
    return " ".join(_texts(form, f".//si:{name} | .//si:{name}XMLList")).split()


def _quantities(table: Any, kind: str) -> list[Any]:
    return [each for each in _find(table, "dcc:quantity") if kind in each.get("refType", "").split()]


def _texts(element: Any, path: str) -> list[str]:
    return ["".join(each.itertext()).strip() for each in _find(element, path)]


def _find(element: Any, path: str) -> list[Any]:
    return list(element.xpath(path, namespaces=NAMESPACES))
