"""Named input quantities. One measurement equation serves the GUM budget and the Monte Carlo check."""

import math
from dataclasses import dataclass

import GTC
import numpy as np

from rig.metrology.quantity import Quantity

COVERAGE = 95.45  # per cent: what k = 2 gives for a normal distribution
_MANY = 1e5  # degrees of freedom that are as good as infinite


class Inputs:
    """Input quantities by name. The same name gives the same one, so an error that acts twice is counted as one."""

    def __init__(self) -> None:
        self._known: dict[tuple[str, str], Quantity] = {}

    def __call__(self, name: str, value: float, u: float, dof: float = math.inf, *, of: str = "") -> Quantity:
        """Gives the input `name`. `of` tells apart independent errors of one kind, such as each reading's noise."""
        if u == 0:
            return value
        if (name, of) not in self._known:
            self._known[name, of] = self._make(name, value, u, dof)
        return self._known[name, of]

    def _make(self, name: str, value: float, u: float, dof: float) -> Quantity:
        return GTC.ureal(value, u, dof, label=name)


class Draws(Inputs):
    """Inputs as Monte Carlo samples: normal, or Student's t for a mean of few readings (JCGM 101, 6.4.9)."""

    def __init__(self, trials: int, seed: int) -> None:
        super().__init__()
        self._trials = trials
        self._random = np.random.default_rng(seed)

    def _make(self, name: str, value: float, u: float, dof: float) -> Quantity:
        if dof < _MANY:
            return value + u * self._random.standard_t(dof, self._trials)
        return self._random.normal(value, u, self._trials)


@dataclass(frozen=True)
class Estimate:
    value: float
    u: float
    dof: float
    k: float
    budget: tuple[tuple[str, float], ...]  # each input's share of u, the largest first

    @property
    def U(self) -> float:
        return self.k * self.u


def value_of(quantity: Quantity) -> float:
    if isinstance(quantity, float):
        return float(quantity)
    return float(np.mean(quantity)) if isinstance(quantity, np.ndarray) else float(GTC.value(quantity))


def coverage_factor(dof: float, percent: float = COVERAGE) -> float:
    if dof > _MANY and percent == COVERAGE:
        return 2.0
    # Rounding can leave one degree of freedom a hair under 1, which GTC refuses.
    return float(GTC.reporting.k_factor(max(dof, 1.0), percent))


def estimate(quantity: Quantity) -> Estimate:
    """Gives a quantity's value, u and budget, with k from the effective degrees of freedom (Welch-Satterthwaite)."""
    if isinstance(quantity, int | float):
        return Estimate(quantity, 0.0, math.inf, 2.0, ())
    shares: dict[str, float] = {}
    for influence in GTC.reporting.budget(quantity, trim=0):
        shares[influence.label] = math.hypot(shares.get(influence.label, 0.0), influence.u)
    budget = tuple(sorted(((name, u) for name, u in shares.items() if u), key=lambda line: (-line[1], line[0])))
    dof = quantity.df if quantity.u else math.inf
    return Estimate(quantity.x, quantity.u, dof, coverage_factor(dof), budget)
