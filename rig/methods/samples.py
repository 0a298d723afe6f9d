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
from rig.metrology.zeros import ZeroHistory, loads_of
from rig.records.events import Entry, PointRejected
from sequences.events import NotShown, RawReading, Samples
from sequences.steps.points import Point
from sequences.steps.zeroing import CLOSING_ZERO, FIRST_WATCH, WATCH

_FINE_DIGIT = 2e-3  # K
_LEAST_SETTLING = 45.0  # s
_OPENING = ("zero", "reference zero")


@dataclass
class Attempt:
    plan: Point
    samples: list[Samples] = field(default_factory=list)
    not_shown: list[NotShown] = field(default_factory=list)
    spoiled: str | None = None  # the reason
    utc: str = ""
    rejected: Entry[PointRejected] | None = None
    earlier: list[Samples] = field(default_factory=list)  # of the run's earlier attempts

    def snapshots(self, rig: Rig, label: str) -> list[SampleMeans]:
        return [self._with_later_zeros(rig, sample) for sample in self.samples if sample.label == label]

    def snapshot(self, rig: Rig, label: str) -> SampleMeans | None:
        return next(iter(self.snapshots(rig, label)), None)

    def _with_later_zeros(self, rig: Rig, sample: Samples) -> SampleMeans:
        """Gives a sample's means. Those of an opening zero come with what else the gauge has shown in vacuum."""
        means = means_of(rig, sample)
        if sample.label not in _OPENING:
            return means
        gauges, all_samples = dict(means.gauges), [*self.earlier, *self.samples]
        for name in (name for name in gauges if rig.gauges[name].is_zeroed):
            later = (
                s for s in self.samples if s.label == CLOSING_ZERO and s.began > sample.began and name in s.readings
            )
            if (closing := next(later, None)) and rig.gauges[name].kind == "cdg":
                gauges[name] = replace(gauges[name], history=_zero_history(rig, name, all_samples))
            elif closing:
                gauges[name] = replace(gauges[name], closing=_gauge_mean(rig, name, _kept(closing, name)))
        return replace(means, gauges=gauges)


def _zero_history(rig: Rig, name: str, samples: Sequence[Samples]) -> ZeroHistory:
    """Gives a CDG's zeros since it was last watched afresh, as after a restart."""
    gauge, own = rig.gauges[name], sorted((s for s in samples if name in s.readings), key=lambda s: s.began)
    own = own[max((index for index, sample in enumerate(own) if sample.label == FIRST_WATCH), default=0) :]
    stretches, loads, step = [], [], gauge.resolution
    for sample, following in zip(own, [*own[1:], own[-1]], strict=True):
        rows = [row for row in _in_pascals(gauge, _kept(sample, name)) if row.value is not None]
        if sample.label in (*_OPENING, FIRST_WATCH, WATCH, CLOSING_ZERO) and len(rows) > 1:
            stretches.append(tuple((row.time, row.value or 0.0) for row in rows))
            step = max(step, rows[-1].step)
        elif rows:
            # Nothing records when the gas left, so it is taken to have stayed as long as it can have.
            loads.append((max(sample.ended, following.began - _LEAST_SETTLING), rows[-1].value or 0.0))
    # A blank's fill is not read, but loads the gauge as the real one did.
    loads += [(s.emptied_at, max(p for _, p in loads)) for s in samples if s.emptied_at and loads and gauge.is_own]
    for ended, pressure in sorted({borne for s in own if (borne := (s.loads or {}).get(name))}):
        is_known = any(other > pressure / 2 and abs(at - ended) < 2 * _LEAST_SETTLING for at, other in loads)
        loads += [] if is_known or ended < own[0].began else [(ended, pressure)]
    least = max(gauge.scatter / 10, step / math.sqrt(12), 1e-9 * gauge.range[1])
    return ZeroHistory(tuple(stretches), loads_of(loads, gauge.range[1]), own[0].began, gauge.range[1], least)


def _kept(sample: Samples, name: str) -> list[RawReading]:
    left_out = (sample.left_out or {}).get(name, ())
    return [row for index, row in enumerate(sample.readings[name]) if index not in left_out]


def means_of(rig: Rig, sample: Samples) -> SampleMeans:
    temperatures, gauges, rounded = {}, {}, {}
    for name in sample.readings:
        rows = _kept(sample, name)
        values = [row.value for row in rows if row.value is not None]
        if sensor := rig.thermometers.get(name):
            temperatures[name] = statistics.fmean(temperature(sensor, value) for value in values)
            if not sensor.is_resistance and (step := rows[-1].step) > _FINE_DIGIT:
                rounded[name] = Mean(temperatures[name], rows[-1].time, u_resolution=step / math.sqrt(12))
        elif len(values) == len(rows) and (mean := _gauge_mean(rig, name, rows)):
            gauges[name] = mean
    monitor, balances = sample.monitor or "", sample.balances or {}
    means = SampleMeans(sample.began, sample.ended, temperatures, gauges, monitor, sample.at_most_Pa, balances, rounded)
    return replace(means, expanded_at=sample.expanded_at, returning=sample.returning, shut_at=sample.shut_at)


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


def _in_pascals(gauge: Gauge, rows: Sequence[RawReading]) -> Sequence[RawReading]:
    if not gauge.analog:
        return rows
    shown = [gauge_reading(gauge, Reading.good(row.value or 0.0, "V", row.time, step=row.step)) for row in rows]
    return [RawReading(each.time, each.value, each.step, None) for each in shown]


def _mean_of_voltages(gauge: Gauge, rows: Sequence[RawReading]) -> Mean | None:
    assert gauge.analog
    shown = _in_pascals(gauge, rows)
    if any(each.value is None for each in shown):
        return None
    mean = mean_of(shown, gauge.resolution)
    u_volts = gauge.analog.u_meter * statistics.fmean(row.value or 0.0 for row in rows)
    return replace(mean, u_meter=sensitivity(gauge.analog, mean.value) * u_volts)
