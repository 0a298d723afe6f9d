"""From a platinum thermometer's resistance to its temperature."""

import math
from collections.abc import Callable

from config.sensors import CallendarVanDusen, Its90, Thermometer

_ICE_POINT = 273.15
_CVD_RANGE = (-200.0, 850.0)  # °C, IEC 60751
# The reference function below starts at 0 °C, and two deviation coefficients reach to the tin point.
_ITS90_RANGE = (0.0, 231.928)
# Ci of the ITS-90 (Preston-Thomas, Metrologia 27 (1990) 3).
_REFERENCE_COEFFICIENTS = (
    2.78157254,
    1.64650916,
    -0.13714390,
    -0.00649767,
    -0.00234444,
    0.00511868,
    0.00187982,
    -0.00204472,
    -0.00046122,
    0.00045724,
)
_ROUNDING = 1e-4  # K by which a value rounded for a table may lie beyond the end of a range
_TOLERANCE = 1e-9  # K
_MAX_STEPS = 30


def temperature(sensor: Thermometer, raw: float) -> float:
    """Gives a sensor's corrected temperature in kelvin, from its ohms or kelvins.

    Raises ValueError for what no such sensor can show.
    """
    if sensor.is_resistance:
        return _from_resistance(sensor, raw) + sensor.correction
    if not _CVD_RANGE[0] <= raw - _ICE_POINT <= _CVD_RANGE[1]:
        raise ValueError(f"{raw:g} K is no temperature of a rig: is the sensor shorted or open?")
    return raw + sensor.correction


def _from_resistance(sensor: Thermometer, ohms: float) -> float:
    if sensor.cvd is not None:
        celsius, (low, high) = _callendar_van_dusen(sensor.cvd, ohms), _CVD_RANGE
    else:
        assert sensor.its90 is not None
        celsius, (low, high) = _its90(sensor.its90, ohms), _ITS90_RANGE
    if not low - _ROUNDING <= celsius <= high + _ROUNDING:
        raise ValueError(
            f"{ohms:g} ohm is not a temperature from {low:g} to {high:g} °C for this sensor: "
            "is it shorted or open, or are its coefficients wrong?"
        )
    return celsius + _ICE_POINT


def _callendar_van_dusen(sensor: CallendarVanDusen, ohms: float) -> float:
    """Gives the temperature in °C, or NaN if there is no solution."""
    a, b, c = sensor.A, sensor.B, sensor.C
    rise = ohms / sensor.R0 - 1
    discriminant = a * a + 4 * b * rise
    if not discriminant >= 0:
        return math.nan
    without_c = 2 * rise / (a + math.sqrt(discriminant))
    if rise >= 0:
        return without_c
    return _solve(lambda t: t * (a + t * (b + c * (t - 100) * t)) - rise, without_c)


def _its90(sensor: Its90, ohms: float) -> float:
    """Gives °C, or NaN, by solving the reference function: its published inverse is good to only 0.13 mK."""
    ratio = ohms / sensor.Rtpw
    # Far outside the range the polynomials turn back, and would give a believable second solution.
    if not 0.9 < ratio < 2:
        return math.nan
    reference = ratio - (ratio - 1) * (sensor.a + sensor.b * (ratio - 1))
    return _solve(lambda t: _reference_ratio(t) - reference, (reference - 1) / 0.00397)


def _reference_ratio(celsius: float) -> float:
    x = (celsius - 481) / 481
    total = 0.0
    for coefficient in reversed(_REFERENCE_COEFFICIENTS):
        total = total * x + coefficient
    return total


def _solve(excess: Callable[[float], float], guess: float) -> float:
    """Gives the root near `guess`, by the secant method; NaN if none is found."""
    previous, t = guess + 0.01, guess
    previous_excess = excess(previous)
    for _ in range(_MAX_STEPS):
        current_excess = excess(t)
        if current_excess == previous_excess:
            break
        step = current_excess * (t - previous) / (current_excess - previous_excess)
        previous, previous_excess, t = t, current_excess, t - step
        if abs(step) < _TOLERANCE:
            return t
    return math.nan
