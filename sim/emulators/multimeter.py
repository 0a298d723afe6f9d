"""What a scanning multimeter finds on its channels. A gauge head gives 0 to 10 V."""

import math

from sim.emulators import scpi
from sim.parts import Hookup

OVERLOAD = 9.9e37
TEMPERATURE_UNITS = ("C", "F", "K")
_A, _B, _C = 3.9083e-3, -5.775e-7, -4.183e-12  # IEC 60751


def measure(hookup: Hookup, channel: int, span: float, *, volts: bool) -> float:
    """Gives volts or ohms; beyond 120 % of the range `span`, the overload code."""
    value = _voltage(hookup, channel) if volts else _resistance(hookup, channel)
    return value if abs(value) <= 1.2 * span else math.copysign(OVERLOAD, value)


def platinum_temperature(hookup: Hookup, channel: int, unit: str, nominal: float = 100.0) -> float:
    """Gives the temperature by IEC 60751, for `nominal` ohms at 0 °C; outside -200 °C to 850 °C, the overload code."""
    ratio = _resistance(hookup, channel) / nominal
    if ratio < _platinum_ratio(-200.0):
        return -OVERLOAD
    if ratio > _platinum_ratio(850.0):
        return OVERLOAD
    celsius = 0.0
    while abs(step := (ratio - _platinum_ratio(celsius)) / (_A + 2 * _B * celsius)) > 1e-10:
        celsius += step
    return from_celsius(celsius, unit)


def from_celsius(celsius: float, unit: str) -> float:
    return {"C": celsius, "F": 32 + 1.8 * celsius, "K": celsius + 273.15}[unit]


def next_temperature_unit(unit: str) -> str:
    return TEMPERATURE_UNITS[(TEMPERATURE_UNITS.index(unit) + 1) % len(TEMPERATURE_UNITS)]


def round_up(text: str, steps: tuple[float, ...], lowest: float) -> float:
    wanted = scpi.number(text, lowest, steps[-1])
    return next(step for step in steps if step >= wanted)


def _platinum_ratio(celsius: float) -> float:
    below_zero = _C * (celsius - 100) * celsius**3 if celsius < 0 else 0.0
    return 1 + _A * celsius + _B * celsius**2 + below_zero


def _resistance(hookup: Hookup, channel: int) -> float:
    resistor = hookup.resistors.get(channel)
    return math.inf if resistor is None else resistor.resistance()


def _voltage(hookup: Hookup, channel: int) -> float:
    if source := hookup.voltages.get(channel):
        return source()
    if head := hookup.heads.get(channel):
        return 10 * head.indicate().pressure / head.full_scale
    return 0.0 if channel in hookup.resistors else math.inf
