"""From the raw readings in the record to means with their type A uncertainty."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from config.rig import Rig
from config.sensors import Gauge
from drivers.gauges.analog import gauge_reading, sensitivity
from drivers.reading import Reading
from drivers.thermometers.scales import temperature

_FINE_DIGIT = 2e-3  # K


@dataclass(frozen=True)
class Mean:
    """Of one gauge over one stretch of time, in Pa, or in 1/s for a spinning rotor."""

    value: float
    time: float
    u: float = 0.0
    dof: float = math.inf
    u_resolution: float = 0.0
    slope: float = 0.0
    u_slope: float = 0.0
    frequency: float = 0.0
    u_meter: float = 0.0  # with its sign: what one standard uncertainty of the scanner's voltage does to `value`


@dataclass(frozen=True)
class SampleMeans:
    """Everything read at one step. A gauge that was under its range has no mean."""

    began: float
    ended: float
    temperatures: Mapping[str, float]
    gauges: Mapping[str, Mean] = field(default_factory=dict)
    monitor: str = ""
    at_most: float | None = None  # the bound on the pressure, where no monitor reads it
    balances: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # as typed, by reference
    rounded: Mapping[str, Mean] = field(default_factory=dict)  # the thermometers whose last digit matters

    @property
    def tells_residual(self) -> bool:
        return bool(self.monitor) or self.at_most is not None

    @property
    def time(self) -> float:
        return (self.began + self.ended) / 2

    @classmethod
    def from_record(cls, rig: Rig, event: Mapping[str, Any]) -> "SampleMeans":
        temperatures, gauges, rounded = {}, {}, {}
        for name, rows in event["readings"].items():
            if name in rig.thermometers:
                temperatures[name] = statistics.fmean(temperature(rig.thermometers[name], row[1]) for row in rows)
                if not rig.thermometers[name].is_resistance and (step := rows[-1][2]) > _FINE_DIGIT:
                    rounded[name] = Mean(temperatures[name], rows[-1][0], u_resolution=step / math.sqrt(12))
            elif all(row[1] is not None for row in rows) and (mean := _gauge_mean(rig, name, rows)):
                gauges[name] = mean
        return cls(
            event["began"],
            event["ended"],
            temperatures,
            gauges,
            event.get("monitor", ""),
            event.get("at_most_Pa"),
            event.get("balances", {}),
            rounded,
        )


def _gauge_mean(rig: Rig, name: str, rows: Sequence[Sequence[Any]]) -> Mean | None:
    gauge = rig.gauges[name]
    if gauge.analog:
        return _mean_of_voltages(gauge, rows)
    resolution = 0.0 if gauge.rotor else gauge.resolution
    mean = mean_of(rows, resolution)
    if rig.is_typed(name):
        # So few readings cannot be trusted to hold the rounding in their scatter.
        return replace(mean, u_resolution=resolution_uncertainty(max(resolution, *(row[2] for row in rows)), 0.0))
    return mean


def _mean_of_voltages(gauge: Gauge, rows: Sequence[Sequence[Any]]) -> Mean | None:
    assert gauge.analog
    shown = [gauge_reading(gauge, Reading.good(volts, "V", time, step=step)) for time, volts, step, _ in rows]
    if any(each.value is None for each in shown):
        return None
    mean = mean_of([(each.time, each.value, each.step, None) for each in shown], gauge.resolution)
    u_volts = gauge.analog.u_meter * statistics.fmean(row[1] for row in rows)
    return replace(mean, u_meter=sensitivity(gauge.analog, mean.value) * u_volts)


def mean_of(rows: Sequence[Sequence[Any]], resolution: float) -> Mean:
    times, values, steps, frequencies = zip(*rows, strict=True)
    count, scatter = len(values), statistics.stdev(values)
    slope, intercept = statistics.linear_regression(times, values)
    misses = math.fsum((value - intercept - slope * time) ** 2 for time, value in zip(times, values, strict=True))
    step = max(resolution, *steps)
    # Flicker between two digits scatters enough for the usual rule, yet its mean can be 0.4 steps off.
    is_dithered = max(values) - min(values) > 1.5 * step
    return Mean(
        statistics.fmean(values),
        statistics.fmean(times),
        scatter / math.sqrt(count),
        count - 1,
        resolution_uncertainty(step, scatter if is_dithered else 0.0),
        slope,
        math.sqrt(misses / (count - 2) / (count * statistics.pvariance(times))),
        statistics.fmean(frequency or 0.0 for frequency in frequencies),
    )


def resolution_uncertainty(step: float, scatter: float) -> float:
    """Scatter larger than the rounding already holds it (Yoshida et al., CCM.P-P1, appendix 2)."""
    u = step / math.sqrt(12)
    return u if u > scatter else 0.0
