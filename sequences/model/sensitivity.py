"""How far a healthy gauge may be off beyond its `accuracy`: by the gas, and by where in its range it reads."""

import math
from typing import NamedTuple

from config.sensors import ION_SENSITIVITY, Gauge

# Readings over the true pressure, for a gauge that is set for nitrogen. Rounded handbook values.
_PIRANI = {"Ar": 0.6, "He": 1.25, "Ne": 0.7, "Kr": 0.42, "Xe": 0.33, "H2": 2.0}
WALLS_GAS = 1.6  # for a cold cathode in water and hydrogen; assumed, as are the rest
_HANDOVER = 2.0  # for a wide-range gauge, where its sensors meet and where its Pirani flattens out
SENSORS_MEET = 0.02, 4.0  # Pa
_FLATTENS = 5e3  # Pa
_CONVECTS = 2e3  # Pa: above this, a Pirani's curve in another gas has little to do with nitrogen's
_OTHER_CURVE = 50.0  # argon at 100 kPa shows as 3 kPa


class Stretch(NamedTuple):
    """A stretch of true pressures, from the one before it up to `top`, in which a gauge may be off by `factor`."""

    top: float
    factor: float


def stretches(gauge: Gauge, gas: str) -> tuple[Stretch, ...]:
    """Gives them in rising order.

    A gas's factor counts either way: the controller may be set for that gas, and the gauge may be in air.
    """
    ion, pirani = (max(table.get(gas, 1.0), 1 / table.get(gas, 1.0)) for table in (ION_SENSITIVITY, _PIRANI))
    dense = _OTHER_CURVE if gas in _PIRANI else 1.0
    match gauge.kind:
        case "ion":
            return (Stretch(math.inf, ion * (WALLS_GAS if gauge.is_own else 1.0)),)
        case "pirani":
            return Stretch(_CONVECTS, pirani), Stretch(math.inf, dense)
        case "wide-range":
            return (
                Stretch(SENSORS_MEET[0], ion * WALLS_GAS),
                Stretch(SENSORS_MEET[1], max(ion, pirani) * _HANDOVER),
                Stretch(_CONVECTS, pirani),
                Stretch(_FLATTENS, dense),
                Stretch(math.inf, max(dense, _HANDOVER)),
            )
    return (Stretch(math.inf, 1.0),)


def may_be_off_by(gauge: Gauge, pressure: float, gas: str) -> float:
    """Gives the factor by which a healthy gauge may read too high or too low at `pressure`, its `accuracy` included."""
    return (1 + gauge.largest_error) ** 2 * next(each.factor for each in stretches(gauge, gas) if pressure <= each.top)


def ion_sensitivity(gas: str) -> float:
    """Gives what an ion gauge that is set for nitrogen shows of a pressure of `gas`."""
    return ION_SENSITIVITY.get(gas, 1.0)
