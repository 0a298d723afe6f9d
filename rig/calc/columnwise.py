"""Budgets for whole columns at once. With uncertain numbers, an expansion would take a millisecond a row."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from config.tables.reader import Row
from rig.calc.options import Options
from rig.calc.real_gas import REAL_GAS, virial_uncertainty
from rig.metrology.quantity import Quantity

Columns = dict[str, Quantity]
_IMAGINARY_STEP = 1e-80


def values_and_uncertainties(rows: Sequence[Row], names: Sequence[str], options: Options) -> tuple[Columns, Columns]:
    """Gives the values and uncertainties of the inputs `names`, and of the error of the gas's virial coefficient."""
    values: Columns = {name: np.array([row.values.get(name, 0.0) for row in rows]) for name in names}
    us: Columns = {name: np.array([row.values.get(f"u_{name}", 0.0) for row in rows]) for name in names}
    # Alone in a budget, the gas's small share would pass for the whole uncertainty.
    values[REAL_GAS], us[REAL_GAS] = np.zeros(len(rows)), virial_uncertainty(options) * (sum(us.values()) > 0)
    return values, us


def changes(equation: Callable[[Columns], Quantity], values: Columns, steps: Mapping[str, Quantity]) -> Columns:
    """Gives each input's step times the result's derivative by it. A complex step makes that derivative exact."""
    return {
        name: equation(values | {name: values[name] + 1j * _IMAGINARY_STEP * step}).imag / _IMAGINARY_STEP
        for name, step in steps.items()
    }
