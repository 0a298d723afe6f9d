"""From the words of `rig read` to what is to be read. Opens nothing."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from config.errors import InputError, Problem
from config.reading.parsing import parse_model
from drivers.base import DosingDriver, Driver, Measurand, PumpDriver, Sensor, Settings, ValveController
from drivers.gauges.mks_srg3 import Srg3
from drivers.gauges.mks_srg3_display import Srg3Display
from drivers.link import Wire
from drivers.manual import Manual
from drivers.registry import driver_class
from drivers.unloadable import Unloadable
from drivers.wires import is_serial_line, make_wire


@dataclass(frozen=True)
class Request:
    driver: str
    address: str
    kind: type[Driver[Any]]
    settings: Settings
    wire: Wire
    channel: int | None  # None for a pump or a filling device
    unit: str
    insists_on_unit: bool


def parse_request(driver: str, address: str, channel: int | None, unit: str | None, pairs: Sequence[str]) -> Request:
    kind, address = _kind(driver), address.strip()
    given = dict(map(_setting, pairs))
    if "framing" in kind.settings_model.model_fields and kind.transport == "modbus" and is_serial_line(address):
        given.setdefault("framing", "rtu")
    parsed = parse_model(kind.settings_model, given, "--set", versioned=False)
    if parsed.problems or parsed.model is None:
        raise InputError(*parsed.problems)
    try:
        wire = make_wire(kind.transport, address, parsed.model)
    except ValueError as error:
        raise InputError(Problem("ADDRESS", "", str(error))) from None
    return Request(
        driver, address, kind, parsed.model, wire, _channel(kind, channel), _unit(kind, unit), unit is not None
    )


def _kind(driver: str) -> type[Driver[Any]]:
    try:
        kind = driver_class(driver)
    except LookupError as error:
        raise InputError(Problem("DRIVER", "", str(error))) from None
    if issubclass(kind, Unloadable):
        raise InputError(Problem("DRIVER", "", kind.reason))
    if kind is Manual:
        raise InputError(Problem("DRIVER", "", "'manual' is the operator, who is asked only during a run"))
    # With no rig file to give the gas and the rotor, only the gauge's own settings lead to a pressure.
    return Srg3Display if kind is Srg3 else kind


def _setting(pair: str) -> tuple[str, Any]:
    """Parses `key=value`. The value is read as in a rig file, but text needs no quotation marks."""
    key, equals, text = (part.strip() for part in pair.partition("="))
    if not (key and equals):
        raise InputError(Problem("--set", pair, "write it as KEY=VALUE, like baud=19200"))
    try:
        return key, tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return key, text


def _channel(kind: type[Driver[Any]], asked: int | None) -> int | None:
    if issubclass(kind, Sensor):
        return kind.default_channel if asked is None else asked
    if issubclass(kind, ValveController):
        return asked or 0
    if asked not in (None, 1):
        raise InputError(Problem("--channel", "", "this instrument has no channels; on a bus, use --set bus_address=N"))
    return None


def _unit(kind: type[Driver[Any]], asked: str | None) -> str:
    if issubclass(kind, Sensor):
        units = [measurand.value for measurand in kind.measurands]
    elif issubclass(kind, ValveController):
        units = [""]
    elif issubclass(kind, DosingDriver):
        units = [Measurand.VOLTAGE.value]
    else:
        units = ["Hz" if issubclass(kind, PumpDriver) else Measurand.PRESSURE.value]
    for unit in units:
        if asked is None or asked.casefold() == unit.casefold():
            return unit
    raise InputError(Problem("--unit", str(asked), f"this driver reads in {' or '.join(units) or 'no unit'}"))
