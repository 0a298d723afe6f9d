"""Each thermometer's sensor, its distance from the others, and its drift."""

import math
import statistics
from collections.abc import Iterator, Mapping

from sequences.answers import Answer
from sequences.commands import Steps
from sequences.diagnostics.checks import Aspect, Check
from sequences.diagnostics.findings import Findings
from sequences.diagnostics.readings import AtMost
from sequences.model.channels import Channel
from sequences.model.state import RigState
from sequences.operator.manual_readings import read_thermometer
from sequences.operator.prompts import Conversation, Dialogue
from sequences.waits.basic import Pause

_WATCH, _LONGEST_WATCH = 60.0, 300.0  # s that it takes to see a drift
_SWEEPS = 4
_HOUR = 3600.0
_CONDITIONING = 0.5 * 2 * math.pi / 600  # K/s: air conditioning of ±0.5 K in 10 min
_ALIKE = 12  # sweeps; a working thermometer's last digits never repeat for this long


class _TypeTemperatures(Conversation):
    def dialogue(self, known: RigState, channels: Mapping[str, Channel]) -> Dialogue[None]:
        for name in filter(known.rig.is_typed, known.rig.thermometers):
            yield from read_thermometer(known, channels[name])


def watch(known: RigState, findings: Findings) -> Steps:
    """Watches the thermometers for drift, before gas that comes and goes has warmed or cooled a wall."""
    polled = [name for name in known.rig.thermometers if not known.rig.is_typed(name)]
    for name in known.rig.thermometers.keys() - polled:
        findings.excuse(name, "it is typed in, and was read only once", Aspect.DRIFT)
    yield _TypeTemperatures()
    if polled:
        yield Pause(_WATCH)
        yield AtMost(_LONGEST_WATCH - _WATCH, lambda: all(len(known.history[name]) >= _SWEEPS for name in polled))
    for name in polled:
        if known.history[name] and all(seen.value is not None for seen in known.history[name]):
            for check in _drift(known, name):
                findings.add(check)


def thermometer_checks(known: RigState) -> Iterator[Check]:
    """Checks each sensor and its distance from the others, by the readings that the engine takes all the time."""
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
        yield Check(Aspect.GRADIENT.of(name), Answer.of(passed), detail, abs(apart), limit, "K")


def _sensor(known: RigState, name: str) -> Check:
    subject, history = Aspect.SENSOR.of(name), list(known.history[name])
    bad = next((seen for seen in reversed(history) if seen.value is None), None)
    if bad:
        ohms = "" if bad.raw.value is None else f" at {bad.raw.value:.4g} ohm"
        return Check(subject, Answer.NO, f"it reads {bad.describe('K')}{ohms}: its sensor is open or shorted")
    value, (low, high) = history[-1].value or 0.0, known.rig.limits.temperature
    detail = f"it reads {value - 273.15:.3f} °C; the limits are {low - 273.15:g} to {high - 273.15:g} °C"
    if len(history) >= _ALIKE and history[-1].step < 1e-4 and len({seen.value for seen in history[-_ALIKE:]}) == 1:
        return Check(subject, Answer.NO, f"it is frozen at {value - 273.15:.4f} °C", value, None, "K")
    return Check(subject, Answer.of(low <= value <= high), detail, value, low if value < low else high, "K")


def _drift(known: RigState, name: str) -> Iterator[Check]:
    times, values = zip(*((seen.time, seen.value or 0.0) for seen in known.history[name]), strict=True)
    if len(times) < _SWEEPS or times[-1] - times[0] < _WATCH / 2:
        return
    slope, intercept = statistics.linear_regression(times, values)
    scatter = statistics.stdev(value - slope * time - intercept for time, value in zip(times, values, strict=True))
    u = max(scatter, known.history[name][-1].step) / (statistics.pstdev(times) * math.sqrt(len(times)))
    limit = known.rig.limits.max_gradient / _HOUR + 4 * u
    if known.rig.thermometers[name].volume in known.topology.atmosphere:
        limit += _CONDITIONING  # it hangs in the room's air
    detail = f"it drifts by {slope * _HOUR:+.2f} ± {2 * u * _HOUR:.2f} K/h over {times[-1] - times[0]:.0f} s"
    yield Check(Aspect.DRIFT.of(name), Answer.of(abs(slope) <= limit), detail, slope, limit, "K/s")
