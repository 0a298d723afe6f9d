"""Gas data for the simulator alone, in another form than the evaluation uses.

Molar mass, heat capacity ratio, transport and virial coefficients are fitted to CoolProp 8.1.0 from 270 K to
330 K. CoolProp has no transport data for neon and krypton: those are rounded handbook values. So are the
sensitivities of an ion gauge and of a Pirani gauge.
"""

from typing import NamedTuple

GAS_CONSTANT = 1.380649e-23 * 6.02214076e23
GRAVITY = 9.81
ATMOSPHERE = 101000.0  # Pa
REACTIVE = "reactive"  # what a getter takes of the walls' gas and of air, traced as one gas
AIR = {REACTIVE: 0.99}
ION_SENSITIVITY = {"N2": 1.0, "Ar": 1.3, "He": 0.18, "Ne": 0.3, "Kr": 1.9, "Xe": 2.9, "H2": 0.46, "air": 1.0}
PIRANI_SENSITIVITY = {"N2": 1.0, "Ar": 0.62, "He": 1.15, "Ne": 0.72, "Kr": 0.41, "Xe": 0.34, "H2": 1.8, "air": 1.0}


class Gas(NamedTuple):
    molar_mass: float  # kg/mol
    gamma: float
    conductivity: float  # W/(m K)
    viscosity: float  # Pa s
    second_virial: tuple[float, float, float]  # cm³/mol, as a polynomial in 300 K/T − 1
    third_virial: float  # cm⁶/mol²

    def compressibility(self, density: float, temperature: float) -> float:
        """Gives Z at a density in mol/m³."""
        x = 300.0 / temperature - 1.0
        b0, b1, b2 = self.second_virial
        return 1.0 + density * (1e-6 * (b0 + x * (b1 + x * b2)) + density * 1e-12 * self.third_virial)


GASES = {
    "N2": Gas(0.02801348, 1.400, 0.0256, 1.77e-05, (-4.554, -57.386, -10.447), 1419),
    "Ar": Gas(0.039948, 1.667, 0.0176, 2.25e-05, (-15.181, -60.160, -10.980), 1068),
    "He": Gas(0.004002602, 1.667, 0.154, 1.97e-05, (11.837, 1.254, -1.449), 107),
    "Ne": Gas(0.020179, 1.667, 0.049, 3.15e-05, (11.568, -5.938, -1.913), 204),
    "Kr": Gas(0.083798, 1.667, 0.0094, 2.52e-05, (-49.999, -116.281, -23.933), 2454),
    "Xe": Gas(0.131293, 1.667, 0.00543, 2.29e-05, (-127.339, -248.259, -85.908), 4590),
    "H2": Gas(0.00201588, 1.405, 0.185, 8.86e-06, (14.578, -5.844, -2.454), 279),
    "air": Gas(0.02896546, 1.400, 0.0261, 1.83e-05, (-7.762, -57.978, -10.466), 1823),
}
