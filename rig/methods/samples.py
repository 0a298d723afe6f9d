"""The attempts at points that a run's events tell of, and the means of their raw readings."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from config.rig import Rig
from config.sensors import Gauge
from drivers.gauges.analog import gauge_reading, sensitivity
from drivers.reading import Reading
from drivers.thermometers.scales import temperature
from rig.metrology.readings import Mean, SampleMeans, mean_of, resolution_uncertainty
from rig.records.events import Entry, PointRejected
from sequences.events import NotShown, RawReading, Samples
from sequences.steps.points import Point

_FINE_DIGIT = 2e-3  # K


@dataclass
class Attempt:
    plan: Point
    samples: list[Samples] = field(default_factory=list)
    not_shown: list[NotShown] = field(default_factory=list)
    spoiled: str | None = None  # the reason
    utc: str = ""
    rejected: Entry[PointRejected] | None = None

    def snapshots(self, rig: Rig, label: str) -> list[SampleMeans]:
        return [means_of(rig, sample) for sample in self.samples if sample.label == label]

    def snapshot(self, rig: Rig, label: str) -> SampleMeans | None:
        return next(iter(self.snapshots(rig, label)), None)


def means_of(rig: Rig, sample: Samples) -> SampleMeans:
    temperatures, gauges, rounded = {}, {}, {}
    for name, rows in sample.readings.items():
        values = [row.value for row in rows if row.value is not None]
        if sensor := rig.thermometers.get(name):
            temperatures[name] = statistics.fmean(temperature(sensor, value) for value in values)
            if not sensor.is_resistance and (step := rows[-1].step) > _FINE_DIGIT:
                rounded[name] = Mean(temperatures[name], rows[-1].time, u_resolution=step / math.sqrt(12))
        elif len(values) == len(rows) and (mean := _gauge_mean(rig, name, rows)):
            gauges[name] = mean
    monitor, balances = sample.monitor or "", sample.balances or {}
    return SampleMeans(sample.began, sample.ended, temperatures, gauges, monitor, sample.at_most_Pa, balances, rounded)


def _gauge_mean(rig: Rig, name: str, rows: Sequence[RawReading]) -> Mean | None:
    gauge = rig.gauges[name]
    if gauge.analog:
        return _mean_of_voltages(gauge, rows)
    resolution = 0.0 if gauge.rotor else gauge.resolution
    mean = mean_of(rows, resolution)
    if rig.is_typed(name):
        # So few readings cannot be trusted to hold the rounding in their scatter.
        return replace(mean, u_resolution=resolution_uncertainty(max(resolution, *(row.step for row in rows)), 0.0))
    return mean


def _mean_of_voltages(gauge: Gauge, rows: Sequence[RawReading]) -> Mean | None:
    assert gauge.analog
    shown = [gauge_reading(gauge, Reading.good(row.value or 0.0, "V", row.time, step=row.step)) for row in rows]
    if any(each.value is None for each in shown):
        return None
    mean = mean_of([(each.time, each.value, each.step, None) for each in shown], gauge.resolution)
    u_volts = gauge.analog.u_meter * statistics.fmean(row.value or 0.0 for row in rows)
    return replace(mean, u_meter=sensitivity(gauge.analog, mean.value) * u_volts)
