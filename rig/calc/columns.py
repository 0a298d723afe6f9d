"""Columns that several kinds of table have, and their cells as uncertain quantities."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from config import units
from config.fields import not_negative, positive
from config.tables.reader import Column, Row, Table
from rig.metrology.inputs import Inputs
from rig.metrology.quantity import Quantity

SAME_PRESSURE = 1.05  # the highest over the lowest of pressures that count as one
_COLDEST, _HOTTEST = 150.0, 500.0  # K; room temperature under the wrong unit falls outside
_HIGHEST_FILL = 1e6  # Pa


def measured(
    name: str, dimension: units.Dimension, check: Callable[[float], object] | None = None, *, required: bool = True
) -> tuple[Column, Column]:
    """Gives the column of an input, and its `u_` column."""
    column = Column(name, (dimension,), required, check)
    step = units.TEMPERATURE_STEP if dimension is units.TEMPERATURE else dimension
    return column, replace(
        column, name=f"u_{name}", dimensions=(step,), required=False, check=not_negative, relative_to=name
    )


def temperature(name: str) -> tuple[Column, Column]:
    def check(kelvin: float) -> None:
        if not _COLDEST <= kelvin <= _HOTTEST:
            raise ValueError(f"must lie between {_COLDEST:g} and {_HOTTEST:g} K: is the header's unit right?")

    return measured(name, units.TEMPERATURE, check)


def fill(name: str) -> tuple[Column, Column]:
    def check(pascals: float) -> None:
        if positive(pascals) > _HIGHEST_FILL:
            raise ValueError("the gas models hold only up to 1 MPa")

    return measured(name, units.PRESSURE, check)


def cell(inputs: Inputs, row: Row, name: str, of: str = "") -> Quantity:
    """Gives a cell with its uncertainty.

    A `u_` column is one error, common to all rows with the same `of`, in the size that each row states.
    """
    value, u = row.values.get(name, 0.0), row.values.get(f"u_{name}")
    return value + u * inputs(name, 0.0, 1.0, of=of) if u else value


def states_uncertainty(table: Table) -> bool:
    return any(value for row in table.rows for name, value in row.values.items() if name.startswith("u_"))


def pressure_groups(pressures: Sequence[float]) -> list[list[int]]:
    """Gives the indices of the pressures that count as one, from the lowest group up."""
    groups: list[list[int]] = []
    for index in sorted(range(len(pressures)), key=pressures.__getitem__):
        if not groups or pressures[index] > SAME_PRESSURE * pressures[groups[-1][0]]:
            groups.append([])
        groups[-1].append(index)
    return [sorted(group) for group in groups]
