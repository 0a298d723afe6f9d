"""What a certificate says of a pressure between its points, and whether it holds in the job's gas."""

import math
from bisect import bisect
from collections.abc import Sequence

from config.sensors import Certificate, Gauge

VISCOUS = 3000.0  # Pa; above this, transpiration is under 1e-5 in any gas
USUAL_TEMPERATURE = 296.15  # K, for the shape of a heated head's errors where its certificate states none
_CREEP = 1e-4  # of the reading, assumed: the most that creep and hysteresis move a CDG
# Assumed: the most by which a gauge's relative error changes from zero to full scale.
_BOW = {"cdg": 1e-3, "quartz": 1e-4}


def along_points(certificate: Certificate, values: Sequence[float], pressure: float) -> float:
    """Interpolates `values`, one for each of the certificate's points, in a straight line."""
    index = point_above(certificate, pressure)
    low, high = (point.pressure for point in certificate.points[index - 1 : index + 1])
    return values[index - 1] + (values[index] - values[index - 1]) / (high - low) * (pressure - low)


def point_above(certificate: Certificate, pressure: float) -> int:
    """Gives the index of the point that ends the stretch in which `pressure` lies."""
    pressures = [point.pressure for point in certificate.points]
    return min(max(bisect(pressures, pressure), 1), len(pressures) - 1)


def in_span(certificate: Certificate, pressure: float) -> float:
    """Gives the nearest pressure that the certificate covers."""
    return min(max(pressure, certificate.span[0]), certificate.span[1])


def stated_error(certificate: Certificate, pressure: float) -> tuple[float, float]:
    """Gives the gauge's error and its standard uncertainty at `pressure`, or at the nearer end of the span."""
    pressure = in_span(certificate, pressure)
    error, expanded = 0.0, certificate.U_relative * pressure + certificate.U_absolute
    if points := certificate.points:
        error = along_points(certificate, [point.error for point in points], pressure)
        expanded += along_points(certificate, [point.U for point in points], pressure)
    return error, expanded / certificate.k


def stands_for(certificate: Certificate, reading: float) -> float:
    """Gives the pressure at which the gauge shows `reading`."""
    pressure = reading
    for _ in range(3):
        pressure = reading - stated_error(certificate, pressure)[0]
    return pressure


def interpolation_uncertainty(certificate: Certificate, pressure: float) -> float:
    """Gives u from how far a parabola through a third point lies off the straight line, taken as a half width."""
    rows = [(point.pressure, point.error) for point in certificate.points]
    misses = [0.0]
    for (x0, y0), (x1, y1), (x2, y2) in zip(rows, rows[1:], rows[2:], strict=False):
        if x0 <= pressure <= x2:
            curvature = ((y2 - y1) / (x2 - x1) - (y1 - y0) / (x1 - x0)) / (x2 - x0)
            misses.append(abs(curvature * (pressure - x1) * (pressure - (x0 if pressure < x1 else x2))))
    return max(misses) / math.sqrt(3)


def u_unseen_curvature(gauge: Gauge, pressure: float) -> float:
    """Gives u, in Pa, of the bow between the points of a certificate that has only two, and so cannot show it."""
    if not gauge.certificate or len(gauge.certificate.points) != 2:
        return 0.0
    low, high = (point.pressure for point in gauge.certificate.points)
    return _BOW.get(gauge.kind, 0.0) * max((pressure - low) * (high - pressure), 0.0) / gauge.range[1] / math.sqrt(3)


def u_creep(gauge: Gauge) -> float:
    """Gives the relative u from creep and hysteresis, which a certificate made on rising pressure does not hold."""
    if gauge.certificate and gauge.certificate.u_creep is not None:
        return gauge.certificate.u_creep
    return _CREEP / math.sqrt(3) if gauge.kind == "cdg" else 0.0


def u_unread_zero(gauge: Gauge) -> float:
    """Gives u, in Pa, of the zero of a CDG that is used without reading it."""
    return gauge.warm_zero_band / math.sqrt(3) if gauge.kind == "cdg" and not gauge.is_zeroed else 0.0


def other_gas(gauge: Gauge, gas: str, pressure: float) -> str | None:
    """Gives the gas of a certificate whose transpiration is not that of `gas` at `pressure`.

    It is empty if the certificate names none, and None if the certificate holds.
    """
    certificate = gauge.certificate
    if not (gauge.heated and certificate and certificate.includes_transpiration and 0 < pressure < VISCOUS):
        return None
    return None if certificate.gas.lower() == gas.lower() else certificate.gas
