"""The axes of a plot: where a value lies along one, from 0 to 1, and where its ticks go."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

_MARGIN = 0.07  # of the span, at each end
_MOST_TICKS = 7
_DAY = 86400.0
_TIME_STEPS = (60.0, 600.0, 3600.0, _DAY / 4, _DAY, 2 * _DAY, 7 * _DAY, 14 * _DAY)
_MONTH_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 1200)


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: dict[float, str]
    is_logarithmic: bool = False

    def at(self, value: float) -> float:
        return ((math.log10(value) if self.is_logarithmic else value) - self.low) / (self.high - self.low)

    def marks(self) -> list[tuple[float, str]]:
        return [(self.at(value), label) for value, label in self.ticks.items() if 0 <= self.at(value) <= 1]


def linear_axis(values: Sequence[float]) -> Axis:
    low, high = _ends(values, 0.0 if min(values) < max(values) else abs(values[0]) or 1.0)
    power = math.floor(math.log10((high - low) / _MOST_TICKS))
    step = next(s for digit in (1, 2, 5, 10) if (high - low) / (s := digit * 10.0**power) <= _MOST_TICKS)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    return Axis(low, high, {v: f"{v:.{decimals}f}".replace("-", "−") for v in _multiples(low, high, step)})


def pressure_axis(pressures: Sequence[float]) -> Axis:
    low, high = _ends([math.log10(pressure) for pressure in pressures], 0.7)
    digits = (1,) if high - low > 2.5 else (1, 2, 5) if high - low > 1 else range(1, 10)
    values = [float(f"{digit}e{power}") for power in range(math.floor(low), math.ceil(high) + 1) for digit in digits]
    return Axis(low, high, {value: f"{value:g}".replace("e-0", "e-") for value in values}, is_logarithmic=True)


def time_axis(stamps: Sequence[float]) -> Axis:
    """Gives an axis of dates for `stamps`, which are POSIX times."""
    low, high = _ends(stamps, 3600.0)
    if step := next((step for step in _TIME_STEPS if (high - low) / step <= _MOST_TICKS), None):
        moments = [datetime.fromtimestamp(stamp, UTC) for stamp in _multiples(low, high, step)]
        form = "%Y-%m-%d" if step >= _DAY else "%m-%d %H:%M"
    else:
        first, last = (12 * (end := datetime.fromtimestamp(stamp, UTC)).year + end.month - 1 for stamp in (low, high))
        months = next(months for months in _MONTH_STEPS if (last - first) / months <= _MOST_TICKS)
        moments = [datetime(int(m // 12), int(m % 12) + 1, 1, tzinfo=UTC) for m in _multiples(first, last, months)]
        form = "%Y-%m"
    return Axis(low, high, {moment.timestamp(): moment.strftime(form) for moment in moments})


def _ends(values: Sequence[float], least_span: float) -> tuple[float, float]:
    low, high = min(values), max(values)
    reach = max((0.5 + _MARGIN) * (high - low), 0.5 * least_span)
    return (low + high) / 2 - reach, (low + high) / 2 + reach


def _multiples(low: float, high: float, step: float) -> list[float]:
    return [number * step for number in range(math.ceil(low / step), math.floor(high / step) + 1)]
