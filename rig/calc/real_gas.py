"""The gas model in a calculation, and what a reader must know about it."""

from collections.abc import Iterator

from config.tables.reader import Table
from rig.calc.options import Options
from rig.metrology.expansion import Compressibility
from rig.metrology.gases import GASES
from rig.metrology.quantity import Quantity

REAL_GAS = "real gas"  # its line in a budget
_FITTED = (288.0, 308.2)  # K
_CHECKED_UP_TO = 2e5  # Pa
_NEGLIGIBLE = 1e-6


def virial_uncertainty(options: Options) -> float:
    """Gives u of the virial coefficient. The other models count as exact, so that published budgets can be matched."""
    return GASES[options.gas].u_B if options.gas_model == "virial" else 0.0


def compressibility(options: Options, virial_error: Quantity) -> Compressibility:
    gas = GASES[options.gas]
    return lambda pressure, temperature: gas.compressibility(pressure, temperature, options.gas_model, virial_error)


def gas_notes(table: Table, options: Options) -> Iterator[str]:
    gas, model = GASES[options.gas], options.gas_model
    fills = [(row.values["p0"], row.values["T_start"]) for row in table.rows]
    missed = max(abs(gas.compressibility(*fill, model) - gas.compressibility(*fill, "virial")) for fill in fills)
    if missed > _NEGLIGIBLE:
        yield f"The {model} model differs from the virial one by up to {1e6 * missed:.0f} ppm here. That is not in U."
    if model == "virial" and any(p > _CHECKED_UP_TO or not _FITTED[0] <= t <= _FITTED[1] for p, t in fills):
        yield "The virial model is good from 15 to 35 °C and up to 200 kPa. Some rows lie outside: U may be too small."
