"""Aligning gauges that see one pressure (Zhou, Quan and Yang, 2015). This does not calibrate them."""

from collections.abc import Mapping, Sequence
from itertools import combinations

from rig.metrology.averages import average
from rig.metrology.quantity import Quantity


def deviations(readings: Mapping[str, Sequence[Quantity]]) -> dict[str, Quantity]:
    """Gives each gauge's mean reading less the mean of all. The gauges were read together, each equally often."""
    if len({len(repeats) for repeats in readings.values()}) != 1:
        raise ValueError("each gauge needs the same number of readings")
    means = {name: average(repeats) for name, repeats in readings.items()}
    common = average(list(means.values()))
    return {name: mean - common for name, mean in means.items()}


def differences(values: Mapping[str, Quantity]) -> dict[tuple[str, str], Quantity]:
    """Gives the first less the second, for each pair of deviations or errors."""
    return {(first, second): values[first] - values[second] for first, second in combinations(values, 2)}
