"""Measured points taken together, and their means over repeats and runs."""

import statistics
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import TypeVar

from rig.methods.base import Measured
from rig.metrology.averages import Convention, average, mean_of_runs, type_a
from rig.metrology.inputs import Inputs, estimate, value_of
from rig.metrology.quantity import Quantity

K = TypeVar("K", bound=Hashable)
Pick = Callable[[Measured], Quantity]


@dataclass
class Series:
    """Measured points, each twice: with its noise, and without, for where the scatter of repeats holds that."""

    pairs: list[tuple[Measured, Measured]] = field(default_factory=list)

    def add(self, noisy: Measured, quiet: Measured) -> None:
        self.pairs.append((noisy, quiet))

    @property
    def points(self) -> list[Measured]:
        return [noisy for noisy, _ in self.pairs]

    def split(self, key: Callable[[Measured], K]) -> dict[K, "Series"]:
        parts: dict[K, Series] = {}
        for pair in self.pairs:
            parts.setdefault(key(pair[0]), Series()).pairs.append(pair)
        return parts

    def by_target(self) -> list[tuple[float, "Series", float]]:
        """Gives each target, the lowest first, with its points and their mean pressure."""
        parts = sorted(self.split(lambda point: point.plan.target).items())
        return [(t, part, statistics.fmean(value_of(p.generated.pressure) for p in part.points)) for t, part in parts]

    def of_gauge(self, name: str) -> "Series":
        return Series([pair for pair in self.pairs if name in pair[0].gauges])

    @property
    def repeats(self) -> int:
        """How many values the scatter is taken from: the runs' means, or a lone run's points."""
        passes = len(self.runs(lambda point: 0.0))
        return passes if passes > 1 else len(self.pairs)

    def runs(self, pick: Pick, *, noisy: bool = False) -> list[list[Quantity]]:
        """Gives the picked quantities run by run. A run is one pass through the targets."""
        passes = self.split(lambda point: (point.apparatus.run, point.plan.run)).values()
        return [[pick(pair[0 if noisy else 1]) for pair in each.pairs] for each in passes]

    def mean(self, pick: Pick, inputs: Inputs, name: str, convention: Convention) -> Quantity:
        """Gives the mean with the scatter of the runs, or else with their known noise and rounding if that is more."""
        if len(self.pairs) == 1:
            return pick(self.pairs[0][0])
        runs = self.runs(pick)
        values = [[value_of(quantity) for quantity in run] for run in runs]
        noisy, quiet = (average([average(run) for run in each]) for each in (self.runs(pick, noisy=True), runs))
        # Two or three points may agree by chance far better than they were measured.
        if type_a(values, convention)[0] < estimate(noisy - quiet).u:
            return noisy
        return mean_of_runs(inputs, name, runs, of=repr(values), convention=convention)
