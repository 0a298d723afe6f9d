"""A first reading from a driver that is connected."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from drivers.base import Driver, PumpDriver, Sensor
from drivers.reading import Reading, Status
from drivers.thermometers.scanner import Scanner

PATIENCE = 30.0  # s for an instrument that answers, but has no result yet
_POLL = 0.25  # s


@contextmanager
def handed_back(driver: Driver[Any]) -> Iterator[None]:
    """Frees the instrument's keys afterwards, if it is still listening."""
    try:
        yield
    finally:
        with suppress(Exception):
            if driver.link.trusted:
                driver.release()


def await_readings(sensor: Sensor[Any], channels: Collection[int], patience: float) -> dict[int, Reading]:
    """Gives the readings that come in time, which for a scanner counts from the end of its sweep.

    A dead instrument raises at its first time-out.
    """
    clock = sensor.link.clock
    deadline = clock.now() + patience + (sensor.longest_sweep() if isinstance(sensor, Scanner) else 0.0)
    readings: dict[int, Reading] = {}
    while True:
        readings |= {channel: reading for channel, reading in sensor.poll().items() if channel in channels}
        if len(readings) == len(channels) or clock.now() >= deadline:
            return readings
        clock.sleep(_POLL)


def overdue(unit: str, now: float, patience: float) -> Reading:
    return Reading.bad(Status.STALE, unit, now, f"it answers, but gave no new result within {patience:g} s")


def pump_speed(pump: PumpDriver[Any]) -> Reading:
    state = pump.state()
    if state.fault:
        return Reading.bad(Status.FAULT, "Hz", state.time, f"{state.fault}; it turns at {state.speed:g} Hz")
    motor = "at speed" if state.at_speed else "running, not at speed" if state.running else "the motor is off"
    return Reading.good(state.speed, "Hz", state.time)._replace(detail="; ".join(filter(None, (motor, state.warning))))
