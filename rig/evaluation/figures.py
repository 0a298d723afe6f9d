"""The figures that are given for a gauge, at one point or as the mean of several."""

import math
from collections.abc import Callable
from typing import Any

from config.sensors import Gauge
from rig.methods.base import Measured
from rig.metrology.inputs import Estimate, estimate, value_of
from rig.metrology.quantity import Quantity

# Gives one quantity of a point; for several points, the mean of that quantity.
Combine = Callable[[Callable[[Measured], Quantity]], Quantity]


def uncertainty(result: Estimate, unit: str = "_Pa") -> dict[str, Any]:
    return {
        f"u{unit}": result.u,
        f"U{unit}": result.U,
        "k": result.k,
        "dof": result.dof if math.isfinite(result.dof) else None,
        "budget": [{"name": name, f"contribution{unit}": share} for name, share in result.budget],
    }


def gauge_figures(measured: Measured, name: str) -> dict[str, Any]:
    seen = measured.gauges[name]
    pressure = value_of(measured.generated.pressure)
    figures = errors(measured.apparatus.rig.gauges[name], name, pressure, lambda pick: pick(measured))
    return {"indication_Pa": seen.shown, "zero_Pa": seen.zero.value * seen.scale, **figures}


def errors(gauge: Gauge, name: str, pressure: float, combine: Combine) -> dict[str, Any]:
    """Points at slightly different pressures are combined by their relative errors."""

    def relative(point: Measured, explained: Quantity = 1.0) -> Quantity:
        generated = point.generated.pressure
        return (point.gauges[name].reading / explained - generated) / value_of(generated)

    def transpiration(point: Measured) -> Quantity:
        temperature = point.apparatus.temperature(point.generated.volume, (), point.snapshot)
        return point.apparatus.transpiration(name, point.generated.pressure, temperature)

    error = estimate(combine(relative) * pressure)
    ratio = estimate(combine(lambda point: point.gauges[name].ratio))
    figures: dict[str, Any] = {
        "reading_Pa": pressure + error.value,
        "error_Pa": error.value,
        "relative_error": error.value / pressure,
        **uncertainty(error),
        "ratio": ratio.value,
        "u_ratio": ratio.u,
        "U_ratio": ratio.U,
        "correction_factor": 1 / ratio.value if ratio.value else None,
    }
    if gauge.rotor:
        nominal = gauge.rotor.accommodation
        figures |= {"sigma": nominal * ratio.value, "u_sigma": nominal * ratio.u, "U_sigma": nominal * ratio.U}
    if gauge.heated:
        cold = estimate(combine(lambda point: relative(point, transpiration(point))) * pressure)
        figures |= {
            "includes_transpiration": True,
            "error_without_transpiration_Pa": cold.value,
            "U_without_transpiration_Pa": cold.U,
        }
    return figures
