"""A snapshot's values as words. What is not known is never shown as a number."""

import math
from collections.abc import Collection
from typing import NamedTuple

from config.rig import Rig
from rig.runs.status_file import Position, RigStatus

GOOD, BUSY, BAD, QUIET, VALUE = "bold green", "bold yellow", "bold reverse red", "dim", "bold cyan"
UNKNOWN = "--"
# The sign, not the colour, tells the state.
VALVES: dict[Position, tuple[str, str]] = {
    "open": ("○", "bold reverse green"),
    "shut": ("╳", ""),
    "moving": ("~", "bold reverse yellow"),
    "mismatched": ("!", BAD),
    "unknown": ("?", QUIET),
}


class Words(NamedTuple):
    text: str
    style: str = ""


def pascals(value: float, digits: int = 3) -> str:
    rounded = abs(float(f"{value:.{digits}g}"))
    if 1000 <= rounded < 1e6:
        return f"{_digits(value / 1000, digits)} kPa"
    if 0.1 <= rounded < 1000 or value == 0:
        return f"{_digits(value, digits)} Pa"
    return f"{value:.{digits - 2}e} Pa".replace("e-0", "e-")


def _digits(value: float, digits: int) -> str:
    return f"{value:#.{digits}g}".rstrip(".")


def _at_most(value: float) -> str:
    """Words an upper bound, rounded up so that it stays one."""
    if not 0 < value < 1e6:
        return UNKNOWN
    step = 10.0 ** (math.floor(math.log10(value)) - (value >= 0.1))
    value = math.ceil(value / step - 1e-9) * step
    if value < 0.1:
        return f"<{value:.0e} Pa".replace("e-0", "e-")
    return f"<{value / 1000:g} kPa" if value >= 1000 else f"<{value:g} Pa"


def in_range(rig: Rig, now: RigStatus, gauge: str) -> float | None:
    sensed, (low, high) = now.sensors.get(gauge), rig.gauges[gauge].range
    return sensed.value if sensed and sensed.value is not None and low <= sensed.value <= 1.1 * high else None


def telling(rig: Rig, now: RigStatus, gauge: str) -> float | None:
    """Gives a reading in range, unless the gauge's own zero could account for it."""
    value = in_range(rig, now, gauge)
    return value if value and value > rig.gauges[gauge].zero_band else None


def best_reading(rig: Rig, now: RigStatus, volumes: Collection[str]) -> float | None:
    """Gives the best reading among the gauges on `volumes` that can tell. A slow one lags, so it comes last."""
    able = [name for name, gauge in rig.gauges.items() if gauge.volume in volumes and telling(rig, now, name)]
    able.sort(key=lambda name: (rig.gauges[name].is_slow, rig.gauges[name].largest_error))
    return in_range(rig, now, able[0]) if able else None


def cylinders(rig: Rig) -> set[str]:
    return {end for valve in rig.valves.values() if valve.gas for end in valve.between} - {rig.fill.volume}


def volume_pressure(rig: Rig, now: RigStatus, volume: str) -> Words:
    if volume in cylinders(rig):
        return Words("cylinder", QUIET)
    if value := best_reading(rig, now, [volume]):
        return Words(pascals(value), VALUE)
    return Words(_at_most(now.ceilings.get(volume, 0.0)), QUIET)


def volume_temperature(now: RigStatus, thermometers: Collection[str]) -> Words:
    """Words the mean of the thermometers, but only if all of them read: a dead one must show."""
    sensed = [now.sensors[name] for name in thermometers if name in now.sensors]
    values = [each.value for each in sensed if each.value is not None]
    if len(values) == len(thermometers):
        return Words(f"{sum(values) / len(values) - 273.15:.1f}°C")
    is_broken = any(each.value is None and each.status != "no reading" for each in sensed)
    return Words("FAULT", BAD) if is_broken else Words(f"{UNKNOWN}°C", QUIET)


def sensor(rig: Rig, now: RigStatus, name: str) -> Words:
    sensed = now.sensors.get(name)
    if sensed is None:
        return Words("not read" if now.sensors else UNKNOWN, QUIET)
    if sensed.value is None and rig.is_typed(name):
        return Words("by eye", QUIET)
    if sensed.value is None:
        return Words(sensed.status, BAD if sensed.status in ("fault", "frozen") else QUIET)
    if name in rig.thermometers:
        return Words(f"{sensed.value - 273.15:.3f} °C")
    if in_range(rig, now, name) is None:
        return Words("under range" if sensed.value < rig.gauges[name].range[0] else "over range", QUIET)
    gauge = rig.gauges[name]
    steady = math.ceil(math.log10(sensed.value / gauge.scatter)) + 1 if gauge.scatter else 3
    return Words(pascals(sensed.value, min(max(steady, 3), 5)), VALUE if telling(rig, now, name) else QUIET)


def gas_supply(now: RigStatus) -> Words:
    if now.setpoint is None:
        return Words("off" if now.state else UNKNOWN, QUIET)
    return Words(f"to {pascals(now.setpoint)}", BUSY)


def pump(rig: Rig, now: RigStatus, name: str, *, brief: bool = False) -> Words:
    """Words a pump's state. Only a drive gives a speed. Brackets mark what only the rig file, or a person, has said."""
    state, control = now.pumps.get(name), rig.pump_control(name)
    if state is None:
        return Words(UNKNOWN, QUIET)
    if state.fault:
        return Words("FAULT", BAD)
    if state.running:
        trend, style = ("", GOOD) if state.at_speed else ("↑", BUSY)
    else:
        trend, style = ("↓", BUSY) if state.speed else ("", "")
    if control != "drive" or not (state.running or state.speed):
        word = "on" if state.running else "off"
        return Words(f"({word})" if control in ("hand", "none") and not trend else word + trend, style)
    speed = f"{state.speed / state.nominal_speed:.0%}" if brief and state.nominal_speed else f"{state.speed:.0f} Hz"
    return Words(speed + trend, style)
