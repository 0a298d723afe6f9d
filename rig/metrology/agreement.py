"""One pressure from several measurements of it, with a wider uncertainty where they disagree."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from rig.metrology.apparatus import Apparatus
from rig.metrology.inputs import Draws, value_of
from rig.metrology.quantity import Quantity
from rig.metrology.reconciling import covariances

_BY_CHANCE = 2.5  # standard deviations, which one sound gauge in 80 exceeds


def agreed(apparatus: Apparatus, measure: Callable[[Apparatus], Mapping[str, Quantity]]) -> Quantity:
    """Gives the generalised least squares mean of the pressures that `measure` gives by name.

    Where one lies further from the mean than chance explains, nothing tells which is right. The excess is then
    the half width of a further error, so that U reaches each of them.
    """
    # The weights are the same with and without noise, and for Monte Carlo draws.
    measured = measure(apparatus)
    is_full = apparatus.noisy and not isinstance(apparatus.inputs, Draws)
    known = measured if is_full else measure(apparatus.afresh())
    weights = _weights(list(known.values()))

    def mean(pressures: Mapping[str, Quantity]) -> Quantity:
        return sum(pressure * weight for pressure, weight in zip(pressures.values(), weights, strict=True) if weight)

    centre = mean(known)
    misfits = [pressure - centre for pressure in known.values()]
    excess = math.sqrt(max(0.0, *(misfit.x**2 - (_BY_CHANCE * misfit.u) ** 2 for misfit in misfits)))
    line, level = f"disagreement of {' and '.join(sorted(known))}", value_of(centre)
    return mean(measured) * (1 + apparatus.error(line, excess / level / math.sqrt(3)))


def _weights(pressures: Sequence[Quantity]) -> list[float]:
    """Gives the weights of the least uncertain mean that lies among the pressures.

    Strongly correlated certificates would give one a negative weight, and so extrapolate on a correlation that is
    only assumed. That one is left out.
    """
    matrix, kept = covariances(pressures), list(range(len(pressures)))
    while True:
        part = matrix[np.ix_(kept, kept)]
        scale = np.sqrt(np.diag(part))
        # The ridge shares the weight equally among pressures that have all their errors in common.
        found = np.linalg.solve(part / np.outer(scale, scale) + 1e-14 * np.eye(len(kept)), 1 / scale) / scale
        if found.min() >= 0:
            weights = dict(zip(kept, found / found.sum(), strict=True))
            return [float(weights.get(index, 0.0)) for index in range(len(pressures))]
        del kept[int(found.argmin())]
