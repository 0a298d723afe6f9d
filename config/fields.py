"""Field types for the files. A quantity is written with its unit and held as an SI float."""

import re
import unicodedata
from collections.abc import Collection
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, model_validator

from config import units


class TomlTable(BaseModel):
    """A table of a file: immutable, and intolerant of unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _forgive_keys(cls, table: Any) -> Any:
        return with_known_keys(table, cls.model_fields) if isinstance(table, dict) else table


def folded(word: str) -> str:
    """Gives what is left of a key or a choice when letter case, stray spaces and full-width letters are forgiven."""
    return re.sub(r"[\s-]+", "_", unicodedata.normalize("NFKC", word).strip().casefold())


def with_known_keys(table: dict[str, Any], known: Collection[str]) -> dict[str, Any]:
    """Respells a table's keys as ours. `u` is never taken for `U`, nor is a second spelling of one key dropped."""
    if all(key in known for key in table):
        return table
    spelled, result = {folded(name): name for name in known}, {}
    for key, value in table.items():
        name = spelled.get(folded(key), key)
        is_other_uncertainty = name.split("_")[0] in ("u", "U") and key.strip()[0] != name[0]
        result[key if is_other_uncertainty or name in table or name in result else name] = value
    return result


def _reader(dimension: units.Dimension) -> BeforeValidator:
    def read(value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            raise ValueError(f'expected a {dimension.name}, like "{dimension.example}"')
        return units.parse_quantity(str(value), dimension)

    return BeforeValidator(read)


def _writer(dimension: units.Dimension) -> PlainSerializer:
    return PlainSerializer(lambda value: f"{value!r} {dimension.si_unit}", return_type=str)


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError("expected a number")
    return units.parse_number(str(value))


def _whole(value: Any) -> Any:
    if isinstance(value, str | float) and (number := _number(value)).is_integer():
        return int(number)
    return value


def _flag(value: Any) -> Any:
    return {"true": True, "false": False}.get(folded(value), value) if isinstance(value, str) else value


def _fraction(value: Any) -> float:
    if isinstance(value, str) and not value.strip()[-1:].isdigit():
        return units.parse_quantity(value, units.FRACTION)
    return _number(value)


def positive(value: float) -> float:
    if value <= 0:
        raise ValueError("must be above zero")
    return value


def not_negative(value: float) -> float:
    if value < 0:
        raise ValueError("must not be negative")
    return value


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] >= ends[1]:
        raise ValueError("give the lower end first, then a higher one")
    return ends


def one_of(*words: str) -> BeforeValidator:
    """Forgives letter case and stray spaces in a choice among `words`."""
    spelled = {folded(word): word for word in words}
    return BeforeValidator(lambda value: spelled.get(folded(value), value) if isinstance(value, str) else value)


POSITIVE = AfterValidator(positive)
NOT_NEGATIVE = AfterValidator(not_negative)

Number = Annotated[float, BeforeValidator(_number)]
SignedFraction = Annotated[float, BeforeValidator(_fraction)]
Fraction = Annotated[SignedFraction, NOT_NEGATIVE]
Repeatability = Annotated[Fraction, Field(lt=0.5)]  # a relative standard deviation
Count = Annotated[int, Field(strict=True, ge=1), BeforeValidator(_whole)]
Index = Annotated[int, Field(strict=True, ge=0), BeforeValidator(_whole)]
Flag = Annotated[bool, Field(strict=True), BeforeValidator(_flag)]

SignedPressure = Annotated[float, _reader(units.PRESSURE), _writer(units.PRESSURE)]
SmallPressure = Annotated[SignedPressure, NOT_NEGATIVE]
Pressure = Annotated[SignedPressure, POSITIVE]
PressureRange = Annotated[tuple[SmallPressure, Pressure], AfterValidator(_rising)]
SignedPressureRange = Annotated[tuple[SignedPressure, Pressure], AfterValidator(_rising)]
PressureRate = Annotated[float, _reader(units.PRESSURE_RATE), _writer(units.PRESSURE_RATE), NOT_NEGATIVE]
Capacity = Annotated[float, _reader(units.VOLUME), _writer(units.VOLUME), NOT_NEGATIVE]
Height = Annotated[float, _reader(units.LENGTH), _writer(units.LENGTH)]
Length = Annotated[Height, POSITIVE]
Duration = Annotated[float, _reader(units.TIME), _writer(units.TIME), NOT_NEGATIVE]
Temperature = Annotated[float, _reader(units.TEMPERATURE), _writer(units.TEMPERATURE), POSITIVE]
TemperatureRange = Annotated[tuple[Temperature, Temperature], AfterValidator(_rising)]
TemperatureChange = Annotated[float, _reader(units.TEMPERATURE_STEP), _writer(units.TEMPERATURE_STEP)]
TemperatureStep = Annotated[TemperatureChange, NOT_NEGATIVE]
Area = Annotated[float, _reader(units.AREA), _writer(units.AREA), POSITIVE]
Acceleration = Annotated[float, _reader(units.ACCELERATION), _writer(units.ACCELERATION), POSITIVE]
Resistance = Annotated[float, _reader(units.RESISTANCE), _writer(units.RESISTANCE), POSITIVE]
Voltage = Annotated[float, _reader(units.VOLTAGE), _writer(units.VOLTAGE)]
Density = Annotated[float, _reader(units.DENSITY), _writer(units.DENSITY), POSITIVE]
FlowSpeed = Annotated[float, _reader(units.FLOW_SPEED), _writer(units.FLOW_SPEED), POSITIVE]
Throughput = Annotated[float, _reader(units.THROUGHPUT), _writer(units.THROUGHPUT), NOT_NEGATIVE]
Rate = Annotated[float, _reader(units.RATE), _writer(units.RATE), NOT_NEGATIVE]
