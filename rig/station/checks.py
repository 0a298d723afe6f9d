"""What links, and the drivers `analog`, `manual` and `dosing-valve`, need of a rig file."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from config.checks import Finding
from config.fields import folded
from config.reading.parsing import parse_model
from config.rig import Instrument, Rig
from drivers.base import DosingDriver, FillDriver, Measurand, PumpDriver, Sensor, Settings, ValveController
from drivers.manual import Manual
from drivers.registry import driver_class, is_built_in
from drivers.wires import make_wire
from rig.station.wiring import uses_of

_DOSING, _ITS_COUPLER = "dosing-valve", "wago-750"
_LONGEST_BLINDNESS = 2.0  # s
_ROLES: dict[type[Any], str] = {
    Sensor: "read gauges or thermometers",
    ValveController: "drive valves",
    PumpDriver: "drive a pump",
    FillDriver: "fill a volume",
    DosingDriver: "dose gas",
}

_HINTS: dict[Measurand | None, str] = {
    Measurand.TEMPERATURE: ": give the sensor's coefficients as `cvd` or `its90`",
    Measurand.PRESSURE: ": for a voltage output, give the gauge an `analog` table",
}


def check_drivers(rig: Rig, *, links: bool = True) -> Iterator[Finding]:
    """Gives the mistakes that only the drivers can see. Opens nothing. Those of `links` must not keep a rig unsafe."""
    yield from broken_rules(rig)
    kinds, settings = {}, {}
    for name, instrument in rig.instruments.items():
        if instrument.driver == "analog":
            continue
        try:
            kind = kinds[name] = driver_class(instrument.driver)
        except LookupError as error:
            yield f"instruments.{name}.driver", str(error)
            continue
        parsed = parse_model(kind.settings_model, instrument.settings, "", versioned=False)
        yield from ((f"instruments.{name}.settings.{problem.key}", problem.message) for problem in parsed.problems)
        if parsed.model and instrument.address and kind is not Manual:
            settings[name] = parsed.model
        try:
            if kind is not Manual:
                make_wire(kind.transport, instrument.address, parsed.model or kind.settings_model())
        except ValueError as error:
            yield f"instruments.{name}.address", str(error)
    if links:
        yield from link_mistakes(rig, settings)
    for name, gauge in rig.gauges.items():
        able = kinds.get(gauge.instrument)
        if gauge.kind == "ion" and able and issubclass(able, Sensor) and able.set_emission is Sensor.set_emission:
            yield (
                f"gauges.{name}.kind",
                "is 'ion', but its driver cannot switch emission: if the controller protects it, use 'wide-range'",
            )
    for key, instrument_name, role, measurand in uses_of(rig):
        used = kinds.get(instrument_name)
        if used and used is not Manual:
            driver = f"'{instrument_name}' has the driver {rig.instruments[instrument_name].driver}"
            if not issubclass(used, role):
                is_relay = role is PumpDriver and issubclass(used, ValveController)
                yield (
                    key,
                    f"{driver}, which cannot {_ROLES[role]}" + (": for a relay, give its `output`" if is_relay else ""),
                )
            elif issubclass(used, Sensor) and measurand not in used.measurands:
                yield key, f"{driver}, which gives no readings in {measurand}" + _HINTS.get(measurand, "")


def broken_rules(rig: Rig) -> Iterator[Finding]:
    for name, instrument in rig.instruments.items():
        if instrument.driver == "analog":
            yield (
                f"instruments.{name}.driver",
                "an analogue gauge is no instrument of its own: give the gauge its scanner as `instrument`, the "
                '`channel`, and a table like analog = { pressure = "1 Torr", voltage = "10 V" }',
            )
        if rig.is_manual(name) and (instrument.address or instrument.serial):
            yield f"instruments.{name}", "the operator has no address or serial number: leave them out"
    yield from _manual_mistakes(rig)
    if supply := rig.instruments.get(rig.fill.instrument):
        yield from _dosing_mistakes(rig, supply)


def link_mistakes(rig: Rig, settings: Mapping[str, Settings]) -> Iterator[Finding]:
    longest = max(_LONGEST_BLINDNESS, rig.limits.watchdog / 4)
    for name, own in settings.items():
        instrument = rig.instruments[name]
        if own.timeout > longest:
            yield (
                f"instruments.{name}.settings.timeout",
                f"would keep the guards and the watchdog waiting: give {longest:g} s at most, or raise limits.watchdog",
            )
        others = [other for other in settings if other != name and rig.instruments[other].address == instrument.address]
        # A plug-in may call its place on a bus anything.
        if others and is_built_in(instrument.driver) and not {"bus_address", "unit_id"} & dict(own).keys():
            yield (
                f"instruments.{name}.address",
                f"is also that of {others[0]}, but {instrument.driver} needs a port of its own. "
                "Gauges on one controller are one instrument, each with its `channel`",
            )


def _manual_mistakes(rig: Rig) -> Iterator[Finding]:
    for name, valve in rig.valves.items():
        if rig.is_manual(valve.instrument) and (valve.open_input, valve.closed_input) != (None, None):
            yield f"valves.{name}", "a hand valve's switches cannot be read: leave out open_input and closed_input"
    for name, pump in rig.pumps.items():
        if rig.is_manual(pump.instrument) and pump.output is not None:
            yield f"pumps.{name}.output", "a pump that is switched by hand has no relay: leave it out"
    for name, gauge in rig.gauges.items():
        if gauge.piston and not rig.is_typed(name):
            yield f"gauges.{name}.piston", "is for a load that is typed in: an instrument gives the pressure itself"
        if rig.is_typed(name) and gauge.analog:
            yield f"gauges.{name}.analog", "needs a scanner as the gauge's instrument"


def _dosing_mistakes(rig: Rig, supply: Instrument) -> Iterator[Finding]:
    if (supply.driver == _DOSING) != (rig.fill.flow is not None):
        yield (
            "fill.flow",
            f'the driver {_DOSING}, and no other, needs its range of flow, like ["5e-6 mbar L/s", "1250 mbar L/s"]',
        )
    if supply.driver != _DOSING:
        return
    driving = {valve.instrument for valve in rig.valves.values()}
    couplers = [each for name, each in rig.instruments.items() if name in driving and each.driver == _ITS_COUPLER]
    is_judged = driving and all(name in rig.instruments and _is_known(rig.instruments[name].driver) for name in driving)
    if is_judged and not any(_place(coupler) == _place(supply) for coupler in couplers):
        yield (
            f"instruments.{rig.fill.instrument}.address",
            f"must be that of a {_ITS_COUPLER} that drives valves, spelled the same and with the same unit_id and "
            "framing: it is that coupler's watchdog that shuts the dosing valve if this program dies",
        )


def _is_known(driver: str) -> bool:
    with suppress(LookupError):
        return bool(driver_class(driver))
    return False


def _place(instrument: Instrument) -> tuple[str, ...]:
    settings = {folded(key): folded(str(value)) for key, value in instrument.settings.items()}
    return instrument.address, settings.get("unit_id", "1"), settings.get("framing", "tcp")
