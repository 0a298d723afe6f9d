"""Each gauge's zero, noise and unit, and whether it agrees with the others where their ranges overlap."""

import math
import statistics
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from drivers.reading import Status
from sequences.commands import Steps
from sequences.diagnostics.blame import MARGIN, Symptom
from sequences.diagnostics.checks import Aspect, Check
from sequences.diagnostics.findings import Findings
from sequences.diagnostics.readings import Watch, intervals, is_steady
from sequences.diagnostics.steps import Handling, Obstructed
from sequences.model.bounds import GaugeLimits
from sequences.model.channels import FILL_SENSOR
from sequences.model.state import RigState
from sequences.model.trend import trend, usual_scatter

_ZERO_WATCH, _LEVEL_WATCH = 20.0, 6.0  # s
_NOISIEST = 5.0  # times its usual scatter


class _Level(NamedTuple):
    witness: GaugeLimits
    pressure: float
    slack: float


class Gauges:
    def __init__(self, handling: Handling, in_use: frozenset[str]) -> None:
        self.handling = handling
        self.known, self.rig, self.findings = handling.known, handling.rig, handling.findings
        self._in_use = in_use
        self._zeros: dict[str, float] = {}

    def take_zeros(self, volume: str, pump: str, *, is_at_base: bool) -> Steps:
        """Of the gauges on the section of `volume`, which is on `pump`."""
        known = self.known
        yield from self.handling.light_up(self._on(volume), pump)
        names = [name for name in self._on(volume) if self.rig.gauges[name].kind != "ion" or name in known.emitting]
        if not names:
            return
        yield (watch := Watch(names, _ZERO_WATCH))
        for name in names:
            gauge = self.rig.gauges[name]
            span = intervals(known, volume, rotors=True).get(name)
            if (span is None and not watch.good(name)) or (span and span[1] == math.inf):
                self._doubt(name, volume, f"with pump {pump} on it")
            elif gauge.is_linear and (line := trend(watch.good(name), gauge)):
                values = [seen.value or 0.0 for seen in watch.good(name)]
                scatter, usual = statistics.stdev(values), usual_scatter(gauge, line.mean)
                if scatter == 0 and usual > 3 * line.step:
                    self.findings.suspect(f"{known.describe(name)}, with no scatter at all", [Aspect.RESPONSE.of(name)])
                    continue
                limit, count = _NOISIEST * usual + line.step, f"of {len(values)} readings"
                detail = f"the standard deviation {count} on the pump is {scatter:.2g} Pa"
                self.findings.add(Check(Aspect.NOISE.of(name), scatter <= limit, detail, scatter, limit, "Pa"))
                if is_at_base:
                    self._zeros[name], band = line.mean, gauge.zero_band
                    detail = f"the mean {count} at base pressure is {line.mean:.3g} Pa"
                    self.findings.add(
                        Check(Aspect.ZERO.of(name), abs(line.mean) <= band, detail, line.mean, band, "Pa")
                    )

    def compare(self, volume: str, pressure: float) -> Steps:
        """The section of `volume` is sealed with about `pressure` in it. Each is held against the best other one."""
        witnesses = [
            witness
            for witness in self.known.section(volume).witnesses
            if witness.name in (*self._on(volume), FILL_SENSOR) and self._reads(witness, pressure)
        ]
        if len(witnesses) < 2:
            return
        gauges = [witness.name for witness in witnesses if witness.name != FILL_SENSOR]
        yield (watch := Watch(gauges, _LEVEL_WATCH, least=2))
        levels = []
        for witness in witnesses:
            name = witness.name
            readings = self.known.since(name, watch.began) if name == FILL_SENSOR else watch.good(name)
            mean = statistics.fmean([seen.value or 0.0 for seen in readings] or [0.0]) - self._zeros.get(name, 0.0)
            if name != FILL_SENSOR and not pressure / 10 < mean < pressure * 10:
                self._doubt(name, volume, f"where there is about {pressure:.2g} Pa")
            elif readings:
                levels.append(_Level(witness, mean, self._slack(witness) + readings[-1].step))
        for level in levels:
            others = [other for other in levels if other is not level]
            if others and level.witness.name != FILL_SENSOR:
                self._judge(level, min(others, key=lambda other: other.witness.factor + other.slack / pressure))

    def _judge(self, level: _Level, other: _Level) -> None:
        name, partner = level.witness.name, other.witness.name
        pair = [Aspect.AGREEMENT.of(each) for each in (name, partner) if each != FILL_SENSOR]
        allowed = level.witness.factor * other.witness.factor + (level.slack + other.slack) / abs(other.pressure)
        ratio = level.pressure / other.pressure
        detail = f"{name} reads {level.pressure:.4g} Pa where {partner} reads {other.pressure:.4g} Pa"
        if not 1 / allowed <= ratio <= allowed:
            size = MARGIN * abs(math.log(ratio)) if ratio > 0 else math.inf
            self.findings.symptoms.append(Symptom(detail, dict.fromkeys(pair, size)))
            return
        for subject in pair:
            self.findings.cap(subject, math.log(allowed))
        sharpest = self.findings.measured.get(pair[0])
        if sharpest is None or 1.1 * (allowed - 1) < float(sharpest.limit or 0.0):
            self.findings.add(Check(pair[0], True, detail, ratio - 1, allowed - 1))

    def _on(self, volume: str) -> list[str]:
        doubted = self.findings.blamed(Aspect.RESPONSE)
        names = self.handling.topology.gauges_on(self.known.section(volume).volumes)
        return [name for name in names if name in self._in_use and name not in doubted]

    def _reads(self, witness: GaugeLimits, pressure: float) -> bool:
        gauge = self.rig.gauges.get(witness.name)
        if gauge and (pressure < 2 * gauge.range[0] or (gauge.kind == "ion" and witness.name not in self.known.lit)):
            return False
        # `pressure` may come from a monitor, and be that far off.
        top = witness.top if witness.factor < 1.05 else witness.top / 2
        return 5 * self._slack(witness) < pressure < top

    def _slack(self, witness: GaugeLimits) -> float:
        if witness.name not in self._zeros:
            return witness.band
        gauge = self.rig.gauges[witness.name]
        return 4 * gauge.scatter + gauge.resolution + 4 * gauge.zero_drift * 1800

    def _doubt(self, name: str, volume: str, occasion: str) -> None:
        with suppress(Obstructed):
            self.handling.doubt_gauge(name, volume, occasion)


def response_checks(known: RigState, findings: Findings) -> Iterator[Check]:
    for name, gauge in known.rig.gauges.items():
        history, subject = known.history[name], Aspect.RESPONSE.of(name)
        if history and history[-1].status is Status.FAULT and not gauge.rotor and is_steady(known, name):
            yield Check(subject, False, known.describe(name))
        elif name in findings.changed:
            yield Check(subject, True, "its readings are valid, and they change", "alive")
        elif name in findings.stirred and history:
            yield Check(subject, False, f"{known.describe(name)} all the time, although gas was pumped past it")
        else:
            findings.excuses.setdefault(subject, "nothing made its reading change")


def unit_checks(known: RigState, findings: Findings, earlier: Mapping[str, str]) -> Iterator[Check]:
    """`earlier` has each gauge's unit when this check last passed. It counts where the rig file states none."""
    for name, gauge in known.rig.gauges.items():
        subject, units = Aspect.UNIT.of(name), findings.units.get(name)
        if not units:
            findings.excuses.setdefault(subject, "it gave no reading with a unit")
            continue
        wanted = gauge.unit or earlier.get(name) or units[0]
        source = "the rig file has" if gauge.unit else "it used to show" if name in earlier else "it began with"
        passed = all(unit.casefold() == wanted.casefold() for unit in units)
        detail = f"its panel shows {', then '.join(units)}; {source} {wanted}"
        yield Check(subject, passed, detail, units[-1], wanted)
