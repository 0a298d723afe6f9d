"""A cycle's data from runs in a record."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from config.errors import InputError, Problem
from config.fields import folded
from config.intercomparison import Comparison, beside
from config.sensors import Gauge
from rig.evaluation.adjustments import unadjusted_groups
from rig.evaluation.evaluate import RunData, evaluate_runs
from rig.evaluation.results import (
    GaugeAtTarget,
    PointResult,
)
from rig.evaluation.stored_run import stored_run
from rig.intercomparison.data import CalibrationRatio, CycleData, ProtocolReading
from rig.methods.registry import CALIBRATING
from rig.metrology.apparatus import MODEL
from rig.records.errors import RecordError
from rig.records.folder import data_folder
from rig.records.store import Record


class RunReader:
    """A reader of cycles from runs. It remembers them, since all must be of the same gauges in the same gas."""

    def __init__(self, path: Path, comparison: Comparison, data: Path | None) -> None:
        self._path, self._comparison, self._data = path, comparison, data
        self._cycle_of: dict[str, str] = {}  # by a run's last hash, which a copy of its record shares
        self._facts: dict[str, tuple[str, str]] = {}
        self._rotors: dict[str, float] = {}

    def read(self, cycle: str) -> CycleData:
        stated, data = self._comparison.cycles[cycle], CycleData()
        with Record(beside(self._path, stated.data) if stated.data else data_folder(self._data)) as record:
            if not record.path.exists():
                raise self._mistake(cycle, f"there is no record in {str(record.folder)!r}: give its folder as `data`")
            runs = sorted((self._run(record, cycle, name, data) for name in stated.runs), key=lambda run: run.run)
            stored = [stored_run(record, run.run, verify=False) for run in runs]
            if len(groups := unadjusted_groups(record, stored)) > 1:
                raise self._mistake(cycle, f"a gauge was adjusted after run {groups[0][-1].name}: make two cycles")
            evaluated = evaluate_runs(runs)
        for own_name, summary in evaluated.gauges.items():
            gauges = [run.setup.rig.gauges[own_name] for run in runs if own_name in run.setup.job.gauges]
            name = self._transfer_name(own_name, gauges[-1])
            if name is None:
                data.warnings.append(f"{own_name} is not among the comparison's gauges, and was left out")
                continue
            scale = self._admit(cycle, name, own_name, gauges, data)
            for result in summary.results:
                data.points[name, result.target_Pa] = _calibration(own_name, result, evaluated.points, scale)
        return data

    def _run(self, record: Record, cycle: str, name: str, data: CycleData) -> RunData:
        try:
            stored = stored_run(record, name, verify=True)
        except RecordError as error:  # runs in different records may have the same name
            raise RecordError(f"cycle {cycle}: {error}") from error
        run, setup = stored.run, stored.setup
        if run.head in self._cycle_of:
            raise self._mistake(cycle, f"run {run.run} is in cycle {self._cycle_of[run.head]} already")
        if run.kind not in CALIBRATING:
            raise self._mistake(cycle, f"run {run.run} is of the kind '{run.kind}', which calibrates no gauge")
        self._cycle_of[run.head] = cycle
        self._require_same(cycle, "the gas", setup.job.gas)
        self._require_same(cycle, f"the procedure of cycle {cycle}", run.kind)
        self._require_same(cycle, f"the version of the measurement model in cycle {cycle}", str(stored.outcome.model))
        if stored.outcome.model < MODEL:
            data.warnings.append(f"run {run.run} was evaluated by an earlier measurement model: see rig show {run.run}")
        data.hashes[run.run] = run.head
        data.simulated |= run.simulated
        if run.status != "completed":
            data.warnings.append(f"run {run.run} is not complete ({run.status}); its accepted points were used")
        if stored.outcome.corrections:
            data.warnings.append(
                f"run {run.run} was corrected afterwards; its evaluation {stored.outcome.evaluation} was used"
            )
        job = setup.job.model_copy(update={"type_a": self._comparison.type_a})
        return RunData(run.run, replace(setup, job=job), stored.entries, stored.outcome.model)

    def _transfer_name(self, own_name: str, gauge: Gauge) -> str | None:
        listed = self._comparison.gauges.items()
        by_serial = (name for name, each in listed if each.serial and folded(each.serial) == folded(gauge.serial))
        by_name = (name for name, each in listed if not each.serial and folded(name) == folded(own_name))
        return next(by_serial, None) or next(by_name, None)

    def _admit(self, cycle: str, name: str, own_name: str, gauges: list[Gauge], data: CycleData) -> float:
        """Checks a gauge against the first cycle, and gives the factor that refers its ratios to the rotor there."""
        self._require_same(cycle, f"the name of {name} in cycle {cycle}", own_name)
        for gauge in gauges:
            self._require_same(cycle, f"the kind of {name}", gauge.kind)
            if gauge.serial:
                self._require_same(cycle, f"the serial number of {name}", gauge.serial)
            if rotor := gauge.rotor:
                figures = f"{rotor.diameter:.9g} m, {rotor.density:.9g} kg/m3, σ = {rotor.accommodation:.9g}"
                self._require_same(cycle, f"the rotor of {name} in cycle {cycle}", figures)
        if gauge.kind == "ion":
            data.ion_gauges.add(name)
        if rotor is None:
            return 1.0
        own = rotor.diameter * rotor.density / rotor.accommodation
        scale = self._rotors.setdefault(name, own) / own
        if not math.isclose(scale, 1):
            data.warnings.append(
                f"the rig file states another rotor for {name} than in the first cycle made of runs, "
                f"so its ratios were multiplied by {scale:.6g}"
            )
        return scale

    def _require_same(self, cycle: str, what: str, value: str) -> None:
        first, where = self._facts.setdefault(what, (value, cycle))
        if folded(first) != folded(value):
            there = "another of its runs" if where == cycle else f"cycle {where}"
            raise self._mistake(cycle, f"{what} is '{value}' here, but '{first}' in {there}: it must be the same")

    def _mistake(self, cycle: str, message: str) -> InputError:
        return InputError(Problem(str(self._path), f"cycles.{cycle}.runs", message))


def _calibration(name: str, result: GaugeAtTarget, points: Sequence[PointResult], scale: float) -> CalibrationRatio:
    points = [point for point in points if point.target_Pa == result.target_Pa and name in point.gauges]
    standard = {line.name for point in points for line in point.budget}
    # The scatter of the runs, and what of the gauge's own errors no scatter shows, such as its resolution.
    own = [line.contribution for line in result.budget if line.name not in standard]
    readings = tuple(
        ProtocolReading(f"{point.run} {point.pass_}", point.utc[:10], point.p_Pa, point.gauges[name].zero_Pa)
        for point in points
    )
    u_standard = fmean(point.u_Pa / point.p_Pa for point in points)
    return CalibrationRatio(scale * result.ratio, scale * math.hypot(*own) / result.p_Pa, u_standard, readings)
