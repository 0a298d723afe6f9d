"""A comparison file with the data of all its cycles, brought to common targets."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from config.errors import InputError, Problem
from config.intercomparison import SAME_TARGET, Comparison, beside, load_comparison
from config.tables.reader import refuse
from rig.intercomparison.data import CycleData, pascals
from rig.intercomparison.from_runs import RunReader
from rig.intercomparison.from_table import read_cycle_table


@dataclass(frozen=True)
class Study:
    file: str
    comparison: Comparison
    targets: list[float]
    cycles: dict[str, CycleData]

    def mistake(self, key: str, message: str) -> InputError:
        return InputError(Problem(self.file, key, message))

    def target(self, key: str, pressure: float) -> float:
        """Gives the target that the file means by `pressure`."""
        nearest = _nearest(pressure, self.targets)
        if _apart(pressure, nearest) > math.log(SAME_TARGET):
            raise self.mistake(key, f"{pressure:g} Pa is not among the targets: {pascals(self.targets)}")
        return nearest


def load_study(path: Path, data: Path | None = None) -> Study:
    """Loads a comparison file and its cycles. `data` is the record's folder for the cycles that name none."""
    comparison = load_comparison(path)
    cycles = _read_cycles(path, comparison, data)
    study = Study(str(path), comparison, sorted(comparison.targets) or _pilots_targets(comparison, cycles), cycles)
    for cycle in cycles.values():
        _bring_to_targets(study, cycle)
    refuse(Problem(study.file, key, message) for key, message in _gaps(study))
    return study


def _read_cycles(path: Path, comparison: Comparison, data: Path | None) -> dict[str, CycleData]:
    reader, cycles = RunReader(path, comparison, data), {}
    problems: list[Problem] = []
    for name, cycle in comparison.cycles.items():
        try:
            cycles[name] = read_cycle_table(beside(path, cycle.table), comparison) if cycle.table else reader.read(name)
        except InputError as error:
            problems += error.problems
    refuse(problems)
    return cycles


def _pilots_targets(comparison: Comparison, cycles: dict[str, CycleData]) -> list[float]:
    targets: list[float] = []
    own = [data for name, data in cycles.items() if comparison.cycles[name].laboratory == comparison.pilot]
    for target in (target for data in own for target in data.targets):
        if all(_apart(target, known) > math.log(SAME_TARGET) for known in targets):
            targets.append(target)
    return sorted(targets)


def _apart(one: float, other: float) -> float:
    return abs(math.log(one / other))


def _nearest(pressure: float, among: Sequence[float]) -> float:
    return min(among, key=lambda other: _apart(pressure, other), default=pressure)


def _bring_to_targets(study: Study, cycle: CycleData) -> None:
    """Files a cycle's points under the common targets. It may have missed them, as far as the protocol lets it."""
    measured, cycle.points = cycle.points, {}
    strays = []
    for name, gauge in study.comparison.gauges.items():
        aims = [aim for each, aim in measured if each == name]
        low, high = gauge.range or (0.0, math.inf)
        for aim in sorted(aims):
            target = _nearest(aim, study.targets)
            if abs(aim / target - 1) > study.comparison.protocol.within + 1e-9 or aim != _nearest(target, aims):
                strays.append(aim)
            elif low / SAME_TARGET <= target <= high * SAME_TARGET:
                cycle.points[name, target] = measured[name, aim]
    if strays:
        cycle.warnings.append(f"points at {pascals(strays)} stand for no target of the comparison, and were left out")


def _gaps(study: Study) -> Iterator[tuple[str, str]]:
    for name, cycle in study.cycles.items():
        if not cycle.points:
            why = "".join(f"; {warning}" for warning in cycle.warnings)
            yield f"cycles.{name}", f"has no point of the comparison's gauges at its targets{why}"
        for (gauge, target), calibration in cycle.points.items():
            if calibration.ratio <= 0:
                yield f"cycles.{name}", f"{gauge} read no more than its zero at {target:g} Pa: narrow its `range`"
    read = {gauge for cycle in study.cycles.values() for gauge, _ in cycle.points}
    for name in study.comparison.gauges:
        if name not in read:
            yield f"gauges.{name}", "is in the data of no cycle: check its name, `serial` and `range`"
