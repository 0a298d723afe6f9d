"""Gas data, and how far a gas is from ideal."""

import math
from dataclasses import dataclass

from rig.metrology.quantity import Quantity

GAS_CONSTANT = 8.314462618  # J/(mol K)
GRAVITY = 9.80665  # m/s²
_REFERENCE_TEMPERATURE = 296.15
_VDW_ROUNDS = 12


@dataclass(frozen=True)
class Gas:
    """The data of one gas. B and the viscosity are from CoolProp 8.1.0.

    a and b are handbook values, or from the critical point. Neon's viscosity is a rounded handbook value.
    """

    molar_mass: float  # kg/mol
    a: float  # Pa m⁶/mol²
    b: float  # m³/mol
    B: float  # m³/mol at 296.15 K
    B_slope: float  # m³/(mol K)
    u_B: float
    molar_heat: float  # at constant volume, in units of R
    conductivity: float  # W/(m K); it only sets the least settling time
    viscosity: float  # Pa s at 296.15 K and low density
    viscosity_power: float  # of the temperature

    def compressibility(
        self, pressure: Quantity, temperature: Quantity, model: str, B_error: Quantity = 0.0
    ) -> Quantity:
        """Gives Z = pV/(nRT), by the model "virial", "vdw" or "ideal"."""
        thermal = GAS_CONSTANT * temperature
        if model == "virial":
            B = self.B + B_error + self.B_slope * (temperature - _REFERENCE_TEMPERATURE)
            return 1 + B * pressure / thermal
        z: Quantity = 1.0
        if model == "vdw":
            for _ in range(_VDW_ROUNDS):
                density = pressure / (z * thermal)
                z = 1 / (1 - self.b * density) - self.a * density / thermal
        return z

    def viscosity_at(self, temperature: Quantity) -> Quantity:
        return self.viscosity * (temperature / _REFERENCE_TEMPERATURE) ** self.viscosity_power

    def fall_per_metre(self, temperature: float) -> float:
        """Gives the relative fall of pressure with height."""
        return self.molar_mass * GRAVITY / (GAS_CONSTANT * temperature)

    def relaxation_time(self, pressure: float, volume: float) -> float:
        """Gives the time constant with which the gas takes the wall's temperature.

        It is for conduction alone in a sphere: convection only shortens it.
        """
        radius = math.cbrt(3 * volume / (4 * math.pi))
        heat_per_volume = pressure / _REFERENCE_TEMPERATURE * self.molar_heat
        return radius**2 * heat_per_volume / (math.pi**2 * self.conductivity)


GASES = {
    "N2": Gas(28.0134e-3, 0.1370, 38.7e-6, -5.302e-6, 0.1974e-6, 0.5e-6, 2.5, 0.0256, 17.657e-6, 0.772),
    "Ar": Gas(39.948e-3, 0.1355, 32.01e-6, -15.965e-6, 0.2069e-6, 0.5e-6, 1.5, 0.0176, 22.480e-6, 0.833),
    "He": Gas(4.002602e-3, 0.00346, 23.8e-6, 11.853e-6, -0.0041e-6, 0.2e-6, 1.5, 0.154, 19.751e-6, 0.685),
    "Ne": Gas(20.179e-3, 0.0208, 16.72e-6, 11.490e-6, 0.0205e-6, 0.5e-6, 1.5, 0.049, 31.6e-6, 0.68),
    "Kr": Gas(83.798e-3, 0.2325, 39.6e-6, -51.514e-6, 0.4001e-6, 1e-6, 1.5, 0.0094, 25.151e-6, 0.909),
    "Xe": Gas(131.293e-3, 0.41907, 51.54e-6, -130.580e-6, 0.8570e-6, 3e-6, 1.5, 0.0054, 22.871e-6, 0.963),
    "H2": Gas(2.01588e-3, 0.02453, 26.51e-6, 14.501e-6, 0.0203e-6, 0.5e-6, 2.5, 0.185, 8.858e-6, 0.692),
    "air": Gas(28.96546e-3, 0.13530, 36.38e-6, -8.518e-6, 0.1994e-6, 0.5e-6, 2.5, 0.0261, 18.337e-6, 0.779),
}
