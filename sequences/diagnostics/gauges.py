"""Each gauge's zero, noise and unit, and whether it agrees with the others where their ranges overlap."""

import math
import statistics
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from config.sensors import Gauge
from drivers.reading import Status
from sequences.answers import Answer
from sequences.commands import Steps, Yielding
from sequences.diagnostics.blame import MARGIN, Symptom
from sequences.diagnostics.checks import Aspect, Check
from sequences.diagnostics.findings import Findings
from sequences.diagnostics.readings import is_steady, largest_factor, last_digit, span_of
from sequences.diagnostics.steps import DiagnosticPumping
from sequences.model.channels import FILL_SENSOR, Observation
from sequences.model.state import RigState, limits_of
from sequences.model.trend import trend, usual_scatter

_ZERO_WATCH, _LEVEL_WATCH = 20.0, 6.0  # s
_NOISIEST = 5.0  # times its usual scatter
_MOST_WATCHES = 8  # while the pressure is still falling, or a gauge seems noisy
_FEW, _ENOUGH = 4, 8  # readings: that can show a gauge to be quiet, and to be noisy
_ROOM = 293.0  # K


class _Level(NamedTuple):
    name: str
    factor: float
    slack: float
    pressure: float = 0.0


class Gauges:
    """The checks of the gauges' zeros, noise and agreement."""

    def __init__(self, pumping: DiagnosticPumping) -> None:
        self.pumping = pumping
        self.known, self.rig, self.findings = pumping.known, pumping.rig, pumping.findings
        self._zeros: dict[str, tuple[float, float]] = {}  # each with its time
        self._compared: set[str] = set()

    def take_zeros(self, volume: str, pump: str) -> Steps:
        """Checks the zero and noise of the gauges on the section of `volume`, which is on `pump`."""
        known, pumping = self.known, self.pumping
        section = known.section(volume)
        yield from pumping.light_up(section.volumes, pump)
        names = [name for name in pumping.gauges_on(section.volumes) if not self._is_unlit(name)]
        linear = [name for name in names if self.rig.is_watched(name) and self.rig.gauges[name].is_linear]
        noisy: list[str] = []
        for _ in range(_MOST_WATCHES):
            residual = section.upper
            readings = yield from pumping.read(linear, _ZERO_WATCH, _ENOUGH if noisy else _FEW)
            noisy = [name for name in linear if (check := self._noise(name, readings[name])) and not check.passed]
            if not (noisy or any(self._is_falling(name, readings[name]) for name in linear)):
                break
        readings |= yield from pumping.read([name for name in names if name not in linear], 2.0, least=1)
        for name in names:
            span, seen = span_of(known, name), known.latest(name)
            if seen and seen.is_dark:
                continue
            if (span is None and not readings[name]) or (span and span[1] == math.inf):
                pumping.doubt_gauge(name, self.rig.pumps[pump].inlet, f"with pump {pump} on it")
            elif self.rig.gauges[name].is_linear and readings[name]:
                self._judge_noise(name, readings[name])
                self._judge_zero(name, readings[name], residual)

    def compare(self, volume: str, pressure: float, *, anew: bool = False) -> Steps:
        """Holds each gauge against the best other one, on the sealed section of `volume` at about `pressure`.

        Unless it is to be done `anew`, nothing is read if all have been compared before.
        """
        section = self.known.section(volume)
        names = [name for name in self.pumping.gauges_on(section.volumes) if not self._is_unlit(name)]
        levels = [level for name in names if (level := self._level(name, pressure))]
        levels += [
            _Level(FILL_SENSOR, limits.factor, limits.band)
            for limits in section.gauges_seeing
            if limits.name == FILL_SENSOR and 5 * limits.band < pressure
        ]
        wanted = {level.name for level in levels} - {FILL_SENSOR}
        if len(levels) < 2 or (wanted <= self._compared and not anew):
            return
        polled = [level for level in levels if level.name == FILL_SENSOR or not self.rig.is_typed(level.name)]
        if len(polled) > 1:
            levels = [level for level in levels if level in polled or level.name not in self._compared]
        self._compared |= wanted
        for is_last in (False, True):
            pairs = yield from self._pairs(levels, volume, pressure)
            if is_last or all(_agree(*pair) for pair in pairs):
                break
            yield from self.pumping.settle(volume, again=True)
        for pair in pairs:
            self._judge(*pair)

    def _pairs(self, levels: Collection[_Level], volume: str, pressure: float) -> Yielding[list[tuple[_Level, _Level]]]:
        known, began, read = self.known, self.known.now, []
        names = [level.name for level in levels if level.name != FILL_SENSOR]
        readings = yield from self.pumping.read(names, _LEVEL_WATCH, least=2)
        for level in levels:
            seen = readings.get(level.name, known.since(level.name, began))
            mean = statistics.fmean([each.value or 0.0 for each in seen] or [0.0])
            mean -= self._zeros.get(level.name, (0.0, 0.0))[0]
            if level.name != FILL_SENSOR and not pressure / 10 < mean < pressure * 10:
                self.pumping.doubt_gauge(level.name, volume, f"where there is about {pressure:.2g} Pa")
            elif seen:
                read.append(level._replace(pressure=mean, slack=level.slack + seen[-1].step))
        read.sort(key=lambda level: level.factor + level.slack / pressure)
        return [(each, read[each is read[0]]) for each in read if len(read) > 1 and each.name != FILL_SENSOR]

    def _is_falling(self, name: str, readings: list[Observation]) -> bool:
        gauge = self.rig.gauges[name]
        line = trend(readings, gauge)
        if line is None or line.slope >= 0 or gauge.rotor:
            return False
        wandering = self.pumping.wander.between(name, readings[0].time, readings[-1].time) / line.span
        return line.excess_slope(0.0, 4) > 4 * gauge.zero_drift + wandering

    def _noise(self, name: str, readings: list[Observation]) -> Check | None:
        return noise_check(name, self.rig.gauges[name], readings)

    def _judge_noise(self, name: str, readings: list[Observation]) -> None:
        gauge, check = self.rig.gauges[name], self._noise(name, readings)
        if check is None:
            return
        # Where the rig file states no noise, the gauge may be far quieter than is usual.
        steps = 30 if gauge.noise is None and not gauge.rotor else 3
        usual = usual_scatter(gauge, readings[-1].value or 0.0)
        if check.value == 0 and usual > steps * max(gauge.resolution, *(seen.step for seen in readings)):
            self.findings.suspect(f"{self.known.describe(name)}, with no scatter at all", [Aspect.RESPONSE.of(name)])
        elif check.answer is Answer.CANNOT_TELL:
            self.findings.excuse(name, check.detail, Aspect.NOISE)
        else:
            self.findings.add(check)

    def _judge_zero(self, name: str, readings: list[Observation], residual: float) -> None:
        """Judges a gauge's zero. `residual` is the most that the pump may have left."""
        gauge, mean = self.rig.gauges[name], statistics.fmean(seen.value or 0.0 for seen in readings)
        if residual > gauge.zero_band:
            self.findings.excuse(name, f"the pressure is known only to be under {residual:.2g} Pa", Aspect.ZERO)
            return
        if gauge.is_zeroed:
            self._zeros[name] = mean, self.known.now
        blur = 4 * gauge.scatter / math.sqrt(len(readings)) + last_digit(self.known, name)
        limit = gauge.zero_band + residual + blur
        detail = f"on the pump, under {residual:.2g} Pa, it reads {mean:.3g} Pa"
        self.findings.add(Check(Aspect.ZERO.of(name), Answer.of(abs(mean) <= limit), detail, mean, limit, "Pa"))

    def _judge(self, level: _Level, other: _Level) -> None:
        pair = [Aspect.AGREEMENT.of(each.name) for each in (level, other) if each.name != FILL_SENSOR]
        allowed, ratio = _allowed(level, other), level.pressure / other.pressure
        detail = f"{level.name} reads {level.pressure:.4g} Pa where {other.name} reads {other.pressure:.4g} Pa"
        if not _agree(level, other):
            size = MARGIN * abs(math.log(ratio)) if ratio > 0 else math.inf
            self.findings.symptoms.append(Symptom(detail, dict.fromkeys(pair, size)))
            return
        for subject in pair:
            self.findings.cap(subject, math.log(allowed))
        sharpest = self.findings.measured.get(pair[0])
        if sharpest is None or 1.1 * (allowed - 1) < float(sharpest.limit or 0.0):
            self.findings.add(Check(pair[0], Answer.YES, detail, ratio - 1, allowed - 1))

    def _is_unlit(self, name: str) -> bool:
        return self.rig.gauges[name].kind == "ion" and name not in self.known.lit

    def _level(self, name: str, pressure: float) -> _Level | None:
        """Gives how closely a gauge should read `pressure`; None if it cannot."""
        gauge = self.rig.gauges[name]
        limits = limits_of(name, gauge)
        slack, factor = limits.band, largest_factor(self.known, name, pressure)
        if name in self._zeros:
            then, now = self._zeros[name][1] - _ZERO_WATCH, self.known.now
            drift = 4 * gauge.zero_drift * (now - then) + self.pumping.wander.between(name, then, now + _LEVEL_WATCH)
            slack = 4 * gauge.scatter + last_digit(self.known, name) + drift
        if gauge.heated:
            # Thermal transpiration fades once the mean free path is well under the bore of the tube.
            fading = 1 + gauge.heated.tube_diameter * pressure / 0.1
            factor *= 1 + (math.sqrt(gauge.heated.temperature / _ROOM) - 1) / fading
        # `pressure` comes from nominal volumes.
        top = limits.top / (1.3 if gauge.is_linear else 2 * limits.factor)
        return _Level(name, factor, slack) if max(5 * slack, 2 * gauge.range[0]) < pressure < top else None


def noise_check(name: str, gauge: Gauge, readings: Sequence[Observation]) -> Check | None:
    """Checks the scatter about a line, since a sensitive gauge still sees the pressure fall. None with no line."""
    if (line := trend(readings, gauge)) is None:
        return None
    subject, values = Aspect.NOISE.of(name), [seen.value or 0.0 for seen in readings]
    scatter = min(statistics.stdev(values), line.scatter)
    limit = _NOISIEST * usual_scatter(gauge, line.mean) + line.step
    if scatter > limit and len(values) < _ENOUGH:
        return Check(subject, Answer.CANNOT_TELL, f"it gave only {len(values)} readings on the pump")
    if scatter > limit and all(later < earlier for earlier, later in pairwise(values)):
        return Check(subject, Answer.CANNOT_TELL, "the pressure was still falling")
    detail = f"the standard deviation of {len(values)} readings on the pump is {scatter:.2g} Pa"
    return Check(subject, Answer.of(scatter <= limit), detail, scatter, limit, "Pa")


def _allowed(level: _Level, other: _Level) -> float:
    return level.factor * other.factor + (level.slack + other.slack) / abs(other.pressure)


def _agree(level: _Level, other: _Level) -> bool:
    return 1 / _allowed(level, other) <= level.pressure / other.pressure <= _allowed(level, other)


def response_checks(known: RigState, findings: Findings) -> Iterator[Check]:
    for name, gauge in known.rig.gauges.items():
        history, subject = known.history[name], Aspect.RESPONSE.of(name)
        if history and history[-1].status is Status.FAULT and not gauge.rotor and is_steady(known, name):
            yield Check(subject, Answer.NO, known.describe(name))
        elif name in findings.changed:
            yield Check(subject, Answer.YES, "its readings are valid, and they change", "alive")
        elif name in findings.stirred and history:
            yield Check(subject, Answer.NO, f"{known.describe(name)} all the time, although gas was pumped past it")
        else:
            findings.excuses.setdefault(subject, "nothing made its reading change")


def unit_checks(known: RigState, findings: Findings, earlier: Mapping[str, str]) -> Iterator[Check]:
    """Checks each gauge's panel unit.

    `earlier` has each gauge's unit when this check last passed. It counts where the rig file states none.
    """
    for name, gauge in known.rig.gauges.items():
        subject, units = Aspect.UNIT.of(name), findings.units.get(name)
        if not units:
            findings.excuses.setdefault(subject, "it gave no reading with a unit")
            continue
        wanted = gauge.unit or earlier.get(name) or units[0]
        source = "the rig file has" if gauge.unit else "it used to show" if name in earlier else "it began with"
        passed = all(unit.casefold() == wanted.casefold() for unit in units)
        detail = f"its panel shows {', then '.join(units)}; {source} {wanted}"
        yield Check(subject, Answer.of(passed), detail, units[-1], wanted)
