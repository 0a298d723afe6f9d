"""Correcting a reference gauge by its certificate."""

import math

import numpy as np

from config.sensors import Certificate
from rig.metrology.inputs import Inputs, value_of
from rig.metrology.quantity import Quantity


class OutsideCertificate(ValueError):
    pass


def certified(certificate: Certificate, pressure: float) -> tuple[float, float]:
    """Gives the gauge's error at `pressure` and its standard uncertainty: interpolated, never extrapolated."""
    low, high = certificate.span
    if not low <= pressure <= high:
        raise OutsideCertificate(f"{pressure:.6g} Pa is outside the certificate's range of {low:g} to {high:g} Pa")
    error, expanded = 0.0, certificate.U_relative * pressure + certificate.U_absolute
    if points := certificate.points:
        pressures = [point.pressure for point in points]
        error = float(np.interp(pressure, pressures, [point.error for point in points]))
        expanded += float(np.interp(pressure, pressures, [point.U for point in points]))
    return error, expanded / certificate.k


def interpolation_uncertainty(certificate: Certificate, pressure: float) -> float:
    """Gives u from how far a parabola through a third point lies off the straight line, taken as a half width."""
    rows = [(point.pressure, point.error) for point in certificate.points]
    misses = [0.0]
    for (x0, y0), (x1, y1), (x2, y2) in zip(rows, rows[1:], rows[2:], strict=False):
        if x0 <= pressure <= x2:
            curvature = ((y2 - y1) / (x2 - x1) - (y1 - y0) / (x1 - x0)) / (x2 - x0)
            misses.append(abs(curvature * (pressure - x1) * (pressure - (x0 if pressure < x1 else x2))))
    return max(misses) / math.sqrt(3)


def _varying_error(inputs: Inputs, name: str, pressure: float) -> Quantity:
    """Gives an error of 0 ± 1: the same at one pressure, and unrelated at pressures a decade or more apart."""
    node, onward = divmod(2 * math.log10(pressure), 1)
    lower, upper = (inputs(f"{name}: nonlinearity", 0.0, 1.0, of=str(int(node) + step)) for step in (0, 1))
    return lower * math.cos(onward * math.pi / 2) + upper * math.sin(onward * math.pi / 2)


def corrected(inputs: Inputs, name: str, certificate: Certificate, reading: Quantity, shared: str = "") -> Quantity:
    """Gives the pressure for a reading.

    A certificate's points share most of their error, whose name may be `shared`.
    """
    low, high = certificate.span
    shown = pressure = value_of(reading)
    for _ in range(3):
        pressure = shown - certified(certificate, min(max(pressure, low), high))[0]
    error, u = certified(certificate, pressure)
    drift = certificate.u_drift * inputs(f"{name}: drift since calibration", 0.0, 1.0)
    common = math.sqrt(1 - certificate.nonlinearity**2) * inputs(shared or f"{name}: certificate", 0.0, 1.0)
    own = _varying_error(inputs, name, pressure)
    between = interpolation_uncertainty(certificate, pressure) * inputs(f"{name}: interpolation", 0.0, 1.0)
    return (reading - error + u * (common + certificate.nonlinearity * own) + between) * (1 + drift)
