"""Where the test gas should be: if all is sound, and if any one valve never opens or never shuts.

A gauge that moves as it should clears each valve whose fault would have made it move otherwise. One that does not
points to the faults that would explain it. So a valve can be proved by a gauge that is several volumes away.
"""

import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

from sequences.diagnostics.checks import Aspect, Subject
from sequences.diagnostics.readings import largest_factor, pumped_by_gauges, span_of
from sequences.diagnostics.wander import Wander
from sequences.model.state import RigState
from sequences.model.walls import most_gas_load

_NOMINAL = 1.6  # nominal volumes, and a fill, are good to this factor
_THERMAL = 1.5e-3  # of the pressure
_LATE = 0.05  # of a step: what may still arrive during the next one
Span = tuple[float, float]


class _Mark(NamedTuple):
    """A gauge's reading, with all that was expected of it then."""

    span: Span
    time: float
    expected: dict[Subject | None, float]
    other_gas: float
    lost: float
    step: float
    owed: float  # Pa of earlier steps that it has not shown yet


class Ledger:
    """Where the test gas should be: if all is sound, and if any one valve never opens or never shuts."""

    def __init__(self, known: RigState, volumes: frozenset[str], wander: Wander) -> None:
        self.volumes = volumes
        self._wander = wander
        self._known, self._rig, self._time = known, known.rig, known.now
        self._valves = known.topology.inner_valves(volumes)
        faults = [aspect.of(valve) for valve in self._valves for aspect in (Aspect.OPENING, Aspect.SEAT)]
        self._cases: dict[Subject | None, dict[str, float]] = {
            fault: dict.fromkeys(volumes, 0.0) for fault in (None, *faults)
        }
        self._other_gas = {name: known.section(name).upper for name in volumes}  # at most
        self._lost = dict.fromkeys(volumes, 0.0)  # at most, to gauges that pump
        self._marks: dict[str, _Mark] = {}

    def pressure(self, volume: str) -> float:
        return self._cases[None][volume]

    def span(self, volume: str) -> Span:
        return max(self.pressure(volume) - self._lost[volume], 0.0) / 1.2, 1.2 * self.pressure(
            volume
        ) + self._other_gas[volume]

    def follow(self) -> None:
        """Brings the ledger up to date after a valve has moved, or time has passed."""
        rig, seconds, self._time = self._rig, self._known.now - self._time, self._known.now
        for name in self.volumes:
            load = most_gas_load(rig, [name]) + self._known.soakage.returning([name])
            self._other_gas[name] += load / rig.volumes[name].volume * seconds
        for fault, pressures in (*self._cases.items(), (None, self._other_gas), (None, self._lost)):
            for section in self._sections(fault):
                size = rig.size(section)
                seeping = sum(each.conductance for each in rig.restrictions.values() if each.between[0] in section)
                mean = sum(pressures[name] * rig.volumes[name].volume for name in section) / size
                pressures |= dict.fromkeys(section, mean * math.exp(-seeping * seconds / size))
        for section in self._sections(None):
            if (left := self.pressure(min(section)) - self._lost[min(section)]) > 0:
                speed = pumped_by_gauges(self._known, section, left / _NOMINAL) * _NOMINAL / left
                gone = -left * math.expm1(-speed * seconds / rig.size(section))
                self._lost |= {name: self._lost[name] + gone for name in section}
        self._other_gas = {name: min(most, self._known.section(name).upper) for name, most in self._other_gas.items()}

    def fill(self, volume: str, pressure: float) -> None:
        """Notes that the section of `volume` has been brought to `pressure`."""
        for fault, pressures in self._cases.items():
            pressures |= dict.fromkeys(self._known.topology.spread(volume, self._open(fault)), pressure)
        self._other_gas |= dict.fromkeys(self._known.section(volume).volumes, 0.0)
        self._lost |= dict.fromkeys(self._known.section(volume).volumes, 0.0)

    def rescale(self, volume: str, share: float) -> None:
        """Notes that a pump has left this `share` of the gas in the section of `volume`."""
        for pressures in (*self._cases.values(), self._lost):
            pressures |= {name: share * pressures[name] for name in self._known.section(volume).volumes & self.volumes}
        self._marks.clear()

    def empty(self, but: Collection[str]) -> None:
        """Notes that all volumes `but` these have been on a pump, or may have."""
        for name in self.volumes.difference(but):
            self.fill(name, 0.0)
        self._other_gas |= {name: self._known.section(name).upper for name in self.volumes.difference(but)}
        self._marks.clear()

    def has_mark(self, gauge: str) -> bool:
        return gauge in self._marks

    def mark(self, gauge: str) -> None:
        """Takes a gauge's last reading as the one that the next will be held against."""
        if span := span_of(self._known, gauge):
            volume = self._rig.gauges[gauge].volume
            expected = {fault: pressures[volume] for fault, pressures in self._cases.items()}
            step, owed = (abs(self.step(gauge)), self._owed(gauge)) if gauge in self._marks else (0.0, 0.0)
            self._marks[gauge] = _Mark(
                span, self._known.now, expected, self._other_gas[volume], self._lost[volume], step, owed
            )

    def step(self, gauge: str, fault: Subject | None = None) -> float:
        """Gives by how much the pressure at a gauge should have changed since its mark."""
        return self._cases[fault][self._rig.gauges[gauge].volume] - self._marks[gauge].expected[fault]

    def would_clear(self, gauge: str) -> list[str]:
        """Gives the valves that a new reading could show to have opened."""
        mark, top = self._marks[gauge], self._rig.gauges[gauge].range[1]
        low, high = (min(end + self.step(gauge), top) - end for end in mark.span)
        blur = mark.span[1] - mark.span[0]
        return self._cleared(gauge, (min(low, high) - blur, max(low, high) + blur))

    def is_as_expected(self, gauge: str) -> bool:
        return _overlap(self._seen(gauge), self._allowed(gauge, None))

    def cleared(self, gauge: str) -> list[str]:
        """Gives the valves that its last reading shows to have opened."""
        return self._cleared(gauge, self._seen(gauge))

    def suspects(self, gauge: str) -> Iterator[Subject]:
        """Gives the faults that would explain its last reading. A seat may leak by any amount up to standing open."""
        seen, sound = self._seen(gauge), self._allowed(gauge, None)
        for fault in filter(None, self._cases):
            low, high = self._allowed(gauge, fault)
            if fault.aspect is Aspect.SEAT:
                low, high = min(low, sound[0]), max(high, sound[1])
            if _overlap(seen, (low, high)):
                yield fault

    def _cleared(self, gauge: str, seen: Span) -> list[str]:
        return [v for v in self._valves if not _overlap(seen, self._allowed(gauge, Aspect.OPENING.of(v)))]

    def _seen(self, gauge: str) -> Span:
        (low, high), before = span_of(self._known, gauge) or (-math.inf, math.inf), self._marks[gauge].span
        return low - before[1], high - before[0]

    def _factor(self, gauge: str) -> float:
        before = self._marks[gauge].expected[None]
        return _NOMINAL * largest_factor(self._known, gauge, before, before + self.step(gauge))

    def _owed(self, gauge: str) -> float:
        """Gives the change that may still come: a small step is not waited for behind a narrow valve."""
        step, (low, high) = self.step(gauge), self._seen(gauge)
        shown = high if step > 0 else -low
        if shown < abs(step) / self._factor(gauge):
            return self._marks[gauge].owed + abs(step) * self._factor(gauge)
        rated, span = self._rig.gauges[gauge], span_of(self._known, gauge)
        # The step is only nominal, so after a fall the reading itself tells better how much is left.
        left = span[1] - self.pressure(rated.volume) if span and step < 0 and span[1] < math.inf else 0.0
        return max(max(abs(step) - shown, left) - _LATE * abs(step), 0.0) if rated.is_linear else 0.0

    def _allowed(self, name: str, fault: Subject | None) -> Span:
        gauge, mark, step = self._rig.gauges[name], self._marks[name], self.step(name, fault)
        factor = self._factor(name)
        slack = _THERMAL * max(mark.expected[fault], mark.expected[fault] + step) + _LATE * mark.step + mark.owed
        slack += 4 * gauge.zero_drift * (self._known.now - mark.time)
        slack += self._wander.between(name, mark.time, self._known.now)
        least, most = step - self._lost[gauge.volume], step + mark.lost
        low, high = min(least / factor, least * factor), max(most / factor, most * factor)
        return low - slack - factor * mark.other_gas, high + slack + factor * self._other_gas[gauge.volume]

    def _open(self, fault: Subject | None) -> set[str]:
        valves = self._known.open_valves.intersection(self._valves)
        if fault is None:
            return valves
        return valves | {fault.part} if fault.aspect is Aspect.SEAT else valves - {fault.part}

    def _sections(self, fault: Subject | None) -> Iterator[frozenset[str]]:
        valves, left = self._open(fault), set(self.volumes)
        while left:
            yield (section := frozenset(self._known.topology.spread(min(left), valves)))
            left -= section


def _overlap(one: Span, other: Span) -> bool:
    return one[0] <= other[1] and other[0] <= one[1]
