"""Each thermometer's sensor, its distance from the others, and its drift."""

import math
import statistics
from collections.abc import Iterator

from sequences.diagnostics.checks import Aspect, Check
from sequences.model.state import RigState

WATCH = 60.0  # s that it takes to see a drift
_HOUR = 3600.0
_ALIKE = 12  # sweeps; a working thermometer's last digits never repeat for this long


def thermometer_checks(known: RigState) -> Iterator[Check]:
    """From the readings that the engine takes all the time."""
    latest = {}
    for name in known.rig.thermometers:
        if known.history[name]:
            yield (sensor := _sensor(known, name))
            if sensor.passed and isinstance(sensor.value, float):
                latest[name] = sensor.value
    if len(latest) < 2:
        return
    limit, middle = known.rig.limits.max_gradient, statistics.median(latest.values())
    furthest = max(abs(value - middle) for value in latest.values())
    for name, value in latest.items():
        other = max(latest, key=lambda other: abs(latest[other] - value))
        apart = value - latest[other]
        # Of two that are too far apart, the one that also stands apart from the rest is at fault.
        passed = abs(apart) <= limit or abs(value - middle) < furthest / 2
        detail = f"it is {apart:+.3f} K from {other}, and {value - middle:+.3f} K from the median"
        yield Check(Aspect.GRADIENT.of(name), passed, detail, abs(apart), limit, "K")


def drift_checks(known: RigState) -> Iterator[Check]:
    for name in known.rig.thermometers:
        if known.history[name] and all(seen.value is not None for seen in known.history[name]):
            yield from _drift(known, name)


def _sensor(known: RigState, name: str) -> Check:
    subject, history = Aspect.SENSOR.of(name), list(known.history[name])
    bad = next((seen for seen in reversed(history) if seen.value is None), None)
    if bad:
        ohms = "" if bad.raw.value is None else f" at {bad.raw.value:.4g} ohm"
        return Check(subject, False, f"it reads {bad.describe('K')}{ohms}: its sensor is open or shorted")
    value, (low, high) = history[-1].value or 0.0, known.rig.limits.temperature
    detail = f"it reads {value - 273.15:.3f} °C; the limits are {low - 273.15:g} to {high - 273.15:g} °C"
    if len(history) >= _ALIKE and history[-1].step < 1e-4 and len({seen.value for seen in history[-_ALIKE:]}) == 1:
        return Check(subject, False, f"it is frozen at {value - 273.15:.4f} °C", value, None, "K")
    return Check(subject, low <= value <= high, detail, value, low if value < low else high, "K")


def _drift(known: RigState, name: str) -> Iterator[Check]:
    times, values = zip(*((seen.time, seen.value or 0.0) for seen in known.history[name]), strict=True)
    if len(times) < 4 or times[-1] - times[0] < WATCH / 2:
        return
    slope, intercept = statistics.linear_regression(times, values)
    scatter = statistics.stdev(value - slope * time - intercept for time, value in zip(times, values, strict=True))
    u = max(scatter, known.history[name][-1].step) / (statistics.pstdev(times) * math.sqrt(len(times)))
    limit = known.rig.limits.max_gradient / _HOUR + 4 * u
    detail = f"it drifts by {slope * _HOUR:+.2f} ± {2 * u * _HOUR:.2f} K/h over {times[-1] - times[0]:.0f} s"
    yield Check(Aspect.DRIFT.of(name), abs(slope) <= limit, detail, slope, limit, "K/s")
