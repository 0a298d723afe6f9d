"""Means of repeated measurements, with their type A uncertainty."""

import math
import statistics
from collections.abc import Iterable, Sequence
from typing import Literal

from rig.metrology.inputs import Inputs, value_of
from rig.metrology.quantity import Quantity
from rig.metrology.readings import resolution_uncertainty

# "mean" is the GUM's s/√N. "one-run" is s itself, as in Yoshida et al., CCM.P-P1, appendix 1.
Convention = Literal["mean", "one-run"]


def total(quantities: Iterable[Quantity]) -> Quantity:
    """Adds the quantities in pairs: one by one, uncertain numbers would take quadratic time."""
    terms = list(quantities) or [0.0]
    while len(terms) > 1:
        terms = [terms[i] + terms[i + 1] if i + 1 < len(terms) else terms[i] for i in range(0, len(terms), 2)]
    return terms[0]


def average(quantities: Sequence[Quantity]) -> Quantity:
    """Gives the mean. An error that the quantities share stays whole; their own errors average out."""
    return total(quantities) / len(quantities)


def type_a(runs: Sequence[Sequence[float]], convention: Convention = "mean") -> tuple[float, float]:
    """Gives the standard uncertainty of the mean of `runs`, and its degrees of freedom.

    Readings of one run share its offset, so only the runs' means count. A lone run has only its readings to go by.
    """
    values = runs[0] if len(runs) == 1 else [statistics.fmean(run) for run in runs]
    if len(values) < 2:
        return 0.0, math.inf
    scatter = statistics.stdev(values)
    return scatter if convention == "one-run" else scatter / math.sqrt(len(values)), len(values) - 1


def mean_of_runs(
    inputs: Inputs,
    name: str,
    runs: Sequence[Sequence[Quantity]],
    *,
    of: str = "",
    convention: Convention = "mean",
    step: float = 0.0,
) -> Quantity:
    """Gives the mean, in which each run counts alike.

    The scatter is added to what the quantities carry, so they should hold no noise.

    `step` is the last digit of the readings. It counts unless they scatter by more, within runs or between them.
    """
    values = [[value_of(quantity) for quantity in run] for run in runs]
    mean = average([average(run) for run in runs])
    mean = mean + inputs(f"{name}: repeatability", 0.0, *type_a(values, convention), of=of)
    if step:
        within = math.sqrt(statistics.fmean(type_a([run], "one-run")[0] ** 2 for run in values))
        scatter = max(within, type_a(values, "one-run")[0])
        mean = mean + inputs(f"{name}: resolution", 0.0, resolution_uncertainty(step, scatter), of=of)
    return mean
