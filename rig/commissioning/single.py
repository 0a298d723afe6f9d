"""One reading from one instrument, with no rig file."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from config.rig import Instrument, Rig
from drivers.base import DosingDriver, Driver, FillDriver, Measurand, PumpDriver, Sensor, ValveController
from drivers.clock import Clock, SystemClock
from drivers.link import Link, Wire
from drivers.reading import Identity, Reading, Status
from rig.commissioning.causes import explain
from rig.commissioning.readings import PATIENCE, await_readings, handed_back, overdue, pump_speed
from rig.commissioning.request import Request
from rig.station.locks import HardwareClaim, HardwareInUse

# A result that is under way is passed over, and one takes up to 60 s, with a pause to speed the rotor up.
_ROTOR_PATIENCE = 180.0  # s


def read_once(request: Request, trace: Path | None = None) -> dict[str, Any]:
    """Reads the instrument, and gives the document of `rig read`. Its failure is not raised: it becomes the status."""
    clock, identity = SystemClock(), None
    with ExitStack() as stack:
        try:
            stack.enter_context(HardwareClaim([request.address], "rig read"))
        except HardwareInUse as holder:
            return _document(request, Reading.bad(Status.FAULT, request.unit, 0.0, f"the port is busy: {holder}"))
        wire = stack.enter_context(_traced(request, trace, clock)) if trace else request.wire
        link = stack.enter_context(closing(Link(wire, clock, request.settings.timeout)))
        try:
            driver = request.kind(link, request.settings)
            identity = driver.connect()
            with handed_back(driver):
                reading = _take(driver, request)
        except Exception as error:  # a plug-in may raise anything
            cause = explain(error, request.address, request.settings)
            reading = Reading.bad(Status.FAULT, request.unit, clock.now(), cause)
    if request.insists_on_unit and reading.unit != request.unit:
        reading = Reading.bad(Status.FAULT, request.unit, reading.time, f"it is set to read in {reading.unit}")
    return _document(request, reading, identity)


@contextmanager
def _traced(request: Request, path: Path, clock: Clock) -> Iterator[Wire]:
    from rig.station.tracing import traced

    # It is traced as a rig of one instrument, which has its driver's name.
    settings = request.settings.model_dump(mode="json", exclude_unset=True)
    instrument = Instrument(driver=request.driver, address=request.address, settings=settings)
    alone = Rig.model_construct(instruments={request.driver: instrument})  # type: ignore[call-arg]
    with traced(lambda *_: request.wire, path, alone, clock, simulated=False) as wires:
        yield wires(request.driver, request.settings)


def _take(driver: Driver[Any], request: Request) -> Reading:
    channel, clock = request.channel or 0, driver.link.clock
    if isinstance(driver, Sensor):
        driver.watch({channel: Measurand(request.unit)})
        patience = _ROTOR_PATIENCE if Measurand.DECELERATION in driver.measurands else PATIENCE
        readings = await_readings(driver, [channel], patience)
        return readings.get(channel) or overdue(request.unit, clock.now(), patience)
    if isinstance(driver, ValveController):
        is_on = driver.read_inputs(channel + 1)[channel]
        return Reading.good(int(is_on), "", clock.now())._replace(detail=f"the input is {'on' if is_on else 'off'}")
    if isinstance(driver, PumpDriver):
        return pump_speed(driver)
    if isinstance(driver, DosingDriver):
        return driver.drive()
    assert isinstance(driver, FillDriver)
    return driver.pressure()


def _document(request: Request, reading: Reading, identity: Identity | None = None) -> dict[str, Any]:
    return {
        "status": reading.status,
        "value": reading.value,
        "unit": reading.unit,
        "detail": reading.detail,
        "driver": request.driver,
        "address": request.address,
        "channel": request.channel,
        "identity": identity and asdict(identity),
    }
