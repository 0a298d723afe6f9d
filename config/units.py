"""Numbers and units as people type them, turned into SI."""

import math
import re
import unicodedata
from dataclasses import dataclass, field
from functools import lru_cache

_TORR = 101325 / 760
MINUS_SIGNS = {ord(sign): "-" for sign in "−–‐‑"}
_NUMBER = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ '’.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", re.ASCII)
_NUMBER_THEN_UNIT = re.compile(r"([+-]?[\d.,]+(?:[ '’]\d{3}[\d.,]*)*(?:[eE][+-]?\d+)?)\s*(.*)", re.DOTALL)
_RAISED_AFTER_DIGIT = re.compile(r"\d[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]")


class AmbiguousUnit(ValueError):
    pass


@dataclass(frozen=True)
class Dimension:
    """A kind of quantity and its units. The first unit is the SI one."""

    name: str
    example: str
    factors: dict[str, float]
    offsets: dict[str, float] = field(default_factory=dict)

    def __hash__(self) -> int:
        return hash(self.name)

    @property
    def si_unit(self) -> str:
        return next(iter(self.factors))

    def to_si(self, value: float, unit: str) -> float:
        return self.known_to_si(value, self.find_unit(unit))

    def known_to_si(self, value: float, known: str) -> float:
        """Converts to SI from the unit `known`, which is in our spelling."""
        return value * self.factors[known] + self.offsets.get(known, 0.0)

    def find_unit(self, unit: str) -> str:
        """Gives our spelling of `unit`. Letter case is forgiven only where it cannot change the meaning."""
        matches = self._matches(unit)
        if len(matches) > 1:
            raise AmbiguousUnit(f"the unit '{unit}' could be {' or '.join(matches)}: write one of them")
        if not matches:
            raise ValueError(f"'{unit}' is not a unit of {self.name}; use {', '.join(self.factors)}")
        return matches[0]

    def spells(self, unit: str, known: str) -> bool:
        return self._matches(unit) == [known]

    def _matches(self, unit: str) -> list[str]:
        typed = _unit_key(unit)
        return [known for known in self.factors if _unit_key(known) == typed] or [
            known for known in self.factors if _unit_key(known).casefold() == typed.casefold()
        ]


@lru_cache(maxsize=1024)
def _unit_key(unit: str) -> str:
    plain = unicodedata.normalize("NFKC", unit.replace("º", "°")).replace("μ", "u").translate(MINUS_SIGNS)
    plain = re.sub(r"(?i)(?<![a-z])per(?![a-z])", "/", plain)
    return re.sub(r"[\s·⋅*^_]", "", plain)


def u_or_U(name: str) -> str:
    """Gives the message for a name that is `name` but for the case of its first letter."""
    meant, other = ("a standard", "an expanded") if name[0] == "u" else ("an expanded", "a standard")
    return f"{name[0].swapcase()} means {other} uncertainty, but {meant} one is wanted: give that as '{name}'"


def _plain(text: str) -> str:
    if text.isascii():
        return text.strip()
    # Normalising would turn 10³ into 103.
    if _RAISED_AFTER_DIGIT.search(text):
        raise ValueError(f"'{text}' has a raised exponent: write it like 1e-3")
    return unicodedata.normalize("NFKC", text.replace("º", "°")).translate(MINUS_SIGNS).replace("\u200b", "").strip()


def _ungrouped(plain: str) -> str:
    """Drops the marks between thousands, where they can be nothing else."""
    grouped = _GROUPED.fullmatch(plain)
    return plain.replace(grouped[1], "") if grouped and not _MAYBE_THOUSANDS.fullmatch(plain) else plain


def parse_number(text: str, *, decimal_comma: bool = False, decimal_point: bool = True) -> float:
    """Reads a finite number. `1,000` is refused unless the comma is known to be a decimal one, and `1.000` likewise."""
    plain = _plain(text)
    if (doubt := _MAYBE_THOUSANDS.fullmatch(plain)) and not (decimal_comma if doubt[1] == "," else decimal_point):
        either = f"{plain.replace(',', '.')}{'' if decimal_point else '0'} or {plain.replace(doubt[1], '')}"
        raise ValueError(f"'{text}' could mean {either}: write one of them")
    plain = _ungrouped(plain)
    if not _NUMBER.fullmatch(plain):
        raise ValueError(f"'{text}' is not a number")
    value = float(plain.replace(",", "."))
    if not math.isfinite(value):
        raise ValueError(f"'{text}' is too large")
    return value


def decimal_mark(text: str) -> str:
    """Gives the point or the comma, if the number that begins `text` shows one to be the decimal mark."""
    try:
        number = split_quantity(text)[0]
    except ValueError:
        return ""
    if _MAYBE_THOUSANDS.fullmatch(number) or not _NUMBER.fullmatch(number := _ungrouped(number)):
        return ""
    return "," if "," in number else "." if "." in number else ""


def split_quantity(text: str) -> tuple[str, str]:
    """Gives the number and the unit as text. Either may be empty."""
    match = _NUMBER_THEN_UNIT.fullmatch(_plain(text))
    return (match[1], match[2]) if match else ("", "")


def parse_quantity(text: str, dimension: Dimension) -> float:
    """Gives the SI value of a number with its unit, such as `30 kPa`."""
    number, unit = split_quantity(text)
    if not number:
        raise ValueError(f"'{text}' is not a {dimension.name}: write it like \"{dimension.example}\"")
    if not unit:
        raise ValueError(f"'{text}' has no unit: write it like \"{dimension.example}\"")
    value = dimension.to_si(parse_number(number), unit)
    if not math.isfinite(value):
        raise ValueError(f"'{text}' is too large")
    return value


_PRESSURE_UNITS = {
    "Pa": 1.0,
    "µPa": 1e-6,
    "mPa": 1e-3,
    "hPa": 1e2,
    "kPa": 1e3,
    "MPa": 1e6,
    "µbar": 0.1,
    "mbar": 1e2,
    "bar": 1e5,
    "Torr": _TORR,
    "mTorr": _TORR / 1000,
    "psi": 0.45359237 * 9.80665 / 0.0254**2,
}
_SECONDS = {"s": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0, "d": 86400.0}

PRESSURE = Dimension("pressure", "30 kPa", _PRESSURE_UNITS)
PRESSURE_RATE = Dimension(
    "pressure per time",
    "1e-6 Pa/s",
    {
        f"{unit}/{per}": _PRESSURE_UNITS[unit] / _SECONDS[per]
        for unit in ("Pa", "kPa", "mbar", "Torr")
        for per in ("s", "min", "h")
    },
)
VOLUME = Dimension("volume", "68 L", {"m3": 1.0, "L": 1e-3, "dm3": 1e-3, "mL": 1e-6, "cm3": 1e-6})
LENGTH = Dimension("length", "0.3 m", {"m": 1.0, "cm": 1e-2, "mm": 1e-3})
AREA = Dimension("area", "9.8 cm2", {"m2": 1.0, "cm2": 1e-4, "mm2": 1e-6})
MASS = Dimension("mass", "10.0213 kg", {"kg": 1.0, "g": 1e-3, "mg": 1e-6})
ACCELERATION = Dimension("acceleration", "9.81254 m/s2", {"m/s2": 1.0})
TIME = Dimension("time", "30 s", _SECONDS)
TEMPERATURE = Dimension(
    "temperature",
    "23 °C",
    {"K": 1.0, "°C": 1.0, "degC": 1.0, "C": 1.0},
    {"°C": 273.15, "degC": 273.15, "C": 273.15},
)
TEMPERATURE_STEP = Dimension(
    "temperature difference", "0.05 K", {"K": 1.0, "mK": 1e-3, "°C": 1.0, "degC": 1.0, "C": 1.0}
)
RESISTANCE = Dimension("resistance", "100 ohm", {"ohm": 1.0, "Ω": 1.0})
VOLTAGE = Dimension("voltage", "10 V", {"V": 1.0, "mV": 1e-3})
DENSITY = Dimension("density", "7.7 g/cm3", {"kg/m3": 1.0, "g/cm3": 1e3})
FLOW_SPEED = Dimension("volume per time", "60 L/s", {"m3/s": 1.0, "L/s": 1e-3, "m3/h": 1 / 3600})
THROUGHPUT = Dimension(
    "throughput", "1e-9 Pa m3/s", {"Pa m3/s": 1.0, "Pa L/s": 1e-3, "mbar L/s": 0.1, "Torr L/s": _TORR / 1000}
)
RATE = Dimension("rate", "2e-6 /s", {"/s": 1.0, "1/s": 1.0, "s-1": 1.0, "/min": 1 / 60, "%/min": 0.01 / 60})
FRACTION = Dimension("fraction", "0.2 %", {"%": 1e-2, "ppm": 1e-6})
NUMBER = Dimension("pure number", "10", {"": 1.0, "1": 1.0, "-": 1.0})
