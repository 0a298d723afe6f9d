"""Calibrating a spinning rotor: its residual drag, and its effective accommodation coefficient σ."""

from collections.abc import Sequence

from rig.metrology.inputs import Inputs, value_of
from rig.metrology.lines import Fit, Line, fit_line
from rig.metrology.quantity import Quantity

CONSTANT_BELOW = 0.01  # Pa; σ is as good as σ0 there
LINEAR_UP_TO = 2.1  # Pa: about 2 Pa, with room for a point that overshoots that target


def effective_sigma(pressure: Quantity, deceleration: Quantity, residual_drag: Quantity, factor: Quantity) -> Quantity:
    """Gives σ.

    `factor` is the rotor's `pressure_per_deceleration`. σ holds only with the diameter and density in it.
    """
    return factor * (deceleration - residual_drag) / pressure


def sigma_line(
    inputs: Inputs, name: str, pressures: Sequence[Quantity], sigmas: Sequence[Quantity], fit: Fit = fit_line
) -> Line:
    """Fits σ0 as `level`, and the slope for each pascal, to the points up to LINEAR_UP_TO.

    Make the σ from the same uncertain `pressures`: then the standard's error stays whole in σ0.
    """
    points = [(p, sigma) for p, sigma in zip(pressures, sigmas, strict=True) if value_of(p) <= LINEAR_UP_TO]
    places = [value_of(p) for p, _ in points]
    if len(set(places)) < 2:
        raise ValueError("σ0 and its slope need two pressures or more, up to 2 Pa")
    # An error in p also moves its point along the line.
    slope = value_of(fit(Inputs(), name, places, [sigma for _, sigma in points]).slope)
    return fit(inputs, name, places, [sigma - slope * (p - value_of(p)) for p, sigma in points])


def drag_line(inputs: Inputs, name: str, frequencies: Sequence[float], drags: Sequence[Quantity], at: float) -> Line:
    """Fits the residual drag at the frequency `at`, and its change for each hertz, to readings at base pressure."""
    return fit_line(inputs, f"{name}: residual drag", frequencies, drags, at)
