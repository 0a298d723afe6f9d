"""Correcting a reference gauge by its certificate."""

import math

from config.certified import in_span, interpolation_uncertainty, stands_for, stated_error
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
    return stated_error(certificate, pressure)


def varying_error(inputs: Inputs, line: str, pressure: float) -> Quantity:
    """Gives an error of 0 ± 1: the same at one pressure, and unrelated at pressures a decade or more apart."""
    node, onward = divmod(2 * math.log10(pressure), 1)
    lower, upper = (inputs(line, 0.0, 1.0, of=str(int(node) + step)) for step in (0, 1))
    return lower * math.cos(onward * math.pi / 2) + upper * math.sin(onward * math.pi / 2)


def corrected(
    inputs: Inputs, name: str, certificate: Certificate, reading: Quantity, shared: str = "", slack: float = 0.0
) -> Quantity:
    """Gives the pressure for a reading.

    A certificate's points share most of their error, whose name may be `shared`. `slack` is how far, in Pa, the
    corrections that the run could not make may have moved a reading out of the span.
    """
    pressure = stands_for(certificate, value_of(reading))
    if abs(in_span(certificate, pressure) - pressure) <= slack:
        pressure = in_span(certificate, pressure)
    error, u = certified(certificate, pressure)
    drift = certificate.u_drift * inputs(f"{name}: drift since calibration", 0.0, 1.0)
    common = math.sqrt(1 - certificate.nonlinearity**2) * inputs(shared or f"{name}: certificate", 0.0, 1.0)
    own = varying_error(inputs, f"{name}: nonlinearity", pressure)
    between = interpolation_uncertainty(certificate, pressure) * inputs(f"{name}: interpolation", 0.0, 1.0)
    return (reading - error + u * (common + certificate.nonlinearity * own) + between) * (1 + drift)
