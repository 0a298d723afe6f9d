"""The spinning rotor gauge."""

import math

from rig.metrology.gases import GAS_CONSTANT, Gas
from rig.metrology.quantity import Quantity


def pressure_per_deceleration(gas: Gas, diameter: float, density: float, temperature: Quantity) -> Quantity:
    """Gives the factor in Pa s, for an accommodation coefficient of 1 (Yoshida et al., CCM.P-P1, equation A1)."""
    mean_speed = (8 * GAS_CONSTANT * temperature / (math.pi * gas.molar_mass)) ** 0.5
    return math.pi * density * diameter / 20 * mean_speed
