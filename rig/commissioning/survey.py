"""Every instrument of a rig, identified and read once. Nothing is moved, switched on or armed."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import asdict
from typing import Any, NamedTuple

from config.errors import Problem
from drivers.base import DosingDriver, FillDriver, Measurand, PumpDriver, Sensor
from drivers.reading import Reading, Status
from drivers.valves.modbus_io import IdleExpiry
from rig.commissioning.causes import explain
from rig.commissioning.readings import PATIENCE, await_readings, handed_back, overdue, pump_speed
from sequences.answers import Answer
from sequences.engine.connection import Connection
from sequences.engine.instruments import Instruments
from sequences.engine.valve_bank import ValveBank

# A gauge is rightly out of range or off on a rig that stands idle; a thermometer never is.
_FAULTY = (Status.FAULT, Status.STALE)


class _Finding(NamedTuple):
    name: str
    status: str
    value: float | None = None
    unit: str = ""
    detail: str = ""
    failed: bool = False

    @classmethod
    def of(cls, name: str, reading: Reading) -> "_Finding":
        failed = reading.status in _FAULTY or (reading.unit == "K" and reading.value is None)
        return cls(name, reading.status, reading.value, reading.unit, reading.detail, failed)


def survey(instruments: Instruments) -> dict[str, Any]:
    """Identifies and reads each instrument in turn, since a failure on a shared bus puts it out of step for all."""
    with closing(instruments):
        examined = [_examine(instruments, device) for device in instruments.devices.values()]
    problems = [
        asdict(Problem("", f"instruments.{instrument['name']}", message))
        for instrument in examined
        for message in instrument["problems"]
    ]
    return {"ok": not problems, "problems": problems, "instruments": examined}


def _examine(instruments: Instruments, device: Connection) -> dict[str, Any]:
    instrument = instruments.rig.instruments[device.name]
    findings: list[_Finding] = []
    problems: list[str] = []
    try:
        with handed_back(device.driver):
            device.introduce()
            findings += _read(instruments, device)
    except Exception as error:  # a plug-in may raise anything
        problems.append(explain(error, instrument.address, device.driver.settings))
    problems += [f"{each.name}: {each.detail or each.status}" for each in findings if each.failed]
    return {
        "name": device.name,
        "driver": instrument.driver,
        "address": instrument.address,
        "ok": not problems,
        "identity": device.identity and asdict(device.identity),
        "readings": [{key: value for key, value in each._asdict().items() if key != "failed"} for each in findings],
        "problems": problems,
    }


def _read(instruments: Instruments, device: Connection) -> Iterator[_Finding]:
    driver = device.driver
    if driver.transport == "none":
        return
    if isinstance(driver, Sensor):
        yield from _channels(instruments, device.name, driver)
    elif device.name in instruments.banks:
        yield from _valves(instruments.banks[device.name])
    elif isinstance(driver, PumpDriver):
        pump = next(name for name, pump in instruments.rig.pumps.items() if pump.instrument == device.name)
        yield _Finding.of(pump, pump_speed(driver))
    elif isinstance(driver, FillDriver):
        yield _Finding.of(instruments.rig.fill.volume, driver.pressure())
    elif isinstance(driver, DosingDriver):
        yield _Finding.of("output", driver.drive())


def _channels(instruments: Instruments, instrument: str, sensor: Sensor[Any]) -> Iterator[_Finding]:
    channels = [channel for channel in instruments.channels if channel.instrument == instrument]
    wanted = {channel.number: channel.measurand for channel in channels}
    is_rotor = Measurand.DECELERATION in wanted.values()
    sensor.watch(wanted)
    # One poll shows whether a rotor is measuring; its result may be a minute away.
    readings = await_readings(sensor, wanted, 0.0 if is_rotor else PATIENCE)
    for channel in channels:
        unit = "K" if channel.name in instruments.rig.thermometers else "Pa"
        if channel.number in readings:
            seen = channel.observe(readings[channel.number])
            finding = _Finding.of(channel.name, seen.raw._replace(value=seen.value, status=seen.status, unit=unit))
            # A sound rotor reports a fault too, until the rig has been pumped down.
            yield finding._replace(failed=False) if is_rotor else finding
        elif is_rotor:
            yield _Finding(channel.name, "measuring", None, unit, "its result was not waited for")
        else:
            yield _Finding.of(channel.name, overdue(unit, instruments.clock.now(), PATIENCE))


def _valves(bank: ValveBank) -> Iterator[_Finding]:
    try:
        bank.told_open = bank.read_outputs()
    except IdleExpiry:
        yield _Finding("watchdog", Status.OFF, detail="it has expired, so no valve or relay was read; a run clears it")
        return
    bank.read_switches()
    for name, is_open in bank.told_open.items():
        if bank.is_as_told(name) is Answer.NO:
            yield _Finding(name, Status.FAULT, detail=bank.describe(name), failed=True)
        else:
            yield _Finding(name, Status.OK, int(is_open), detail="open" if is_open else "closed")
    for name, is_on in bank.switched_on.items():
        if is_on and not bank.is_running(name):
            detail = "its relay is on, but its contact says that it does not run"
            yield _Finding(name, Status.FAULT, detail=detail, failed=True)
        else:
            yield _Finding(name, Status.OK, int(is_on), detail=f"its relay is {'on' if is_on else 'off'}")
