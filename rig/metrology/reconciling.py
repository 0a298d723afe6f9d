"""Improving a quantity by further readings that depend on some of the same errors: generalised least squares."""

from collections.abc import Sequence

import GTC
import numpy as np
from numpy.typing import NDArray

from rig.metrology.inputs import value_of
from rig.metrology.quantity import Quantity


def reconciled(quantity: Quantity, misfits: Sequence[Quantity]) -> Quantity:
    """Gives the least uncertain `quantity`, given that each misfit, a reading less its prediction, is truly zero."""
    if not misfits:
        return quantity
    matrix = covariances([quantity, *misfits])
    weights = _solved(matrix[1:, 1:], matrix[0, 1:])
    return quantity - sum(float(weight) * misfit for weight, misfit in zip(weights, misfits, strict=True))


def chi_squared(misfits: Sequence[Quantity]) -> float:
    """Gives how far the misfits are from zero, with as many degrees of freedom as there are misfits."""
    values = np.array([value_of(misfit) for misfit in misfits])
    return float(values @ _solved(covariances(misfits), values)) if misfits else 0.0


def covariances(quantities: Sequence[Quantity]) -> NDArray[np.float64]:
    matrix = np.zeros((len(quantities), len(quantities)))
    for row, one in enumerate(quantities):
        for column, other in enumerate(quantities[: row + 1]):
            if isinstance(one, np.ndarray) and isinstance(other, np.ndarray):
                matrix[row, column] = matrix[column, row] = np.mean((one - one.mean()) * (other - other.mean()))
            elif not any(isinstance(each, int | float) for each in (one, other)):
                matrix[row, column] = matrix[column, row] = GTC.get_covariance(one, other)
    return matrix


def _solved(matrix: NDArray[np.float64], vector: NDArray[np.float64]) -> NDArray[np.float64]:
    # Scaled to correlations, as the misfits may differ by many powers of ten.
    scale = np.sqrt(np.diag(matrix))
    scale[scale == 0] = 1.0
    return np.linalg.pinv(matrix / np.outer(scale, scale), 1e-12, hermitian=True) @ (vector / scale) / scale
