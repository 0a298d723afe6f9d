"""Gathering the readings that a result is made of, and refusing those that cannot be trusted."""

import math
import statistics
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import islice

from drivers.reading import Status
from sequences.errors import Cause, Spoiled, Trouble
from sequences.events import RawReading, Samples
from sequences.model.channels import Channel, Observation
from sequences.model.scatter import averaging_helps, largest_jump, lone_spike
from sequences.model.state import RigState
from sequences.model.trend import Trend, trend
from sequences.operator.manual_readings import TYPED_READINGS, TypedGauge, read_thermometer
from sequences.operator.prompts import ANSWERING, Conversation, Dialogue
from sequences.waits.basic import reading_interval

_RECENT_SWEEP = 8.0  # s; a temperature this fresh is as good as one taken now
_WILD_TEMPERATURE = 0.06  # K from one sweep to the next
_FOR_EACH_WILD_ONE = 30  # good readings, after the first


@dataclass
class Sample(Conversation):
    """Until each gauge has given its count of new readings, and each thermometer one. Few are typed in."""

    counts: Mapping[str, int]
    may_be_under_range: bool = False
    at_rest_since: float = math.inf  # a spinning rotor's readings count from then, and not only from now
    with_typed_temperatures: bool = False  # else the last ones that were typed stand
    is_a_watch: bool = False  # its length is what counts, so it is not cut short
    readings: dict[str, list[Observation]] = field(default_factory=dict)
    trends: dict[str, Trend] = field(default_factory=dict)
    ended: float = 0.0
    _left_out: dict[str, list[Observation]] = field(default_factory=dict)  # lone wild readings
    _typed: list[str] = field(default_factory=list)
    _watched: list[str] = field(default_factory=list)
    _thermometers: list[str] = field(default_factory=list)  # that are to be typed in

    def begin(self, known: RigState) -> None:
        super().begin(known)
        rig = known.rig
        self._typed = [name for name in self.counts if rig.is_typed(name)]
        self._watched = [name for name in self.counts if rig.is_watched(name)]
        self.counts = {**self.counts, **dict.fromkeys(self._typed, TYPED_READINGS)}
        self.timeout = 120.0 + 70.0 * max((n for g, n in self.counts.items() if rig.gauges[g].is_slow), default=0)
        self.timeout += 3.0 * max(self.counts.values(), default=0)
        typed = [name for name in rig.thermometers if rig.is_typed(name)]
        self._thermometers = typed if self.with_typed_temperatures else []
        self.readings = {name: [] for name in (*self.counts, *rig.thermometers) if name not in typed}
        self.readings |= {name: [] for name in self._thermometers}
        self.readings |= {n: [seen] for n in typed if n not in self._thermometers and (seen := known.latest(n))}

    def dialogue(self, known: RigState, channels: Mapping[str, Channel]) -> Dialogue[None]:
        for name in self._typed:
            yield from TypedGauge(known, channels[name]).read()
        for name in self._thermometers:
            yield from read_thermometer(known, channels[name])

    def needs_operator(self) -> bool:
        return bool(self._typed or self._thermometers)

    def is_met(self, known: RigState) -> bool:
        for name, gathered in self.readings.items():
            history, left_out = known.history[name], self._left_out.get(name, [])
            last = max((seen.time for seen in (*gathered[-1:], *left_out)), default=-math.inf)
            if history and history[-1].time > last:
                for seen in known.since(name, self._counts_from(known, name)):
                    if seen.time > last:
                        self._gather(known, name, seen)
        if self._waiting_for():
            return False
        for name in self._watched:
            if (spike := lone_spike(self.readings[name], known.rig.gauges[name])) and self._may_leave_out(name):
                self.readings[name].remove(spike)
                self._left_out.setdefault(name, []).append(spike)
                return False
        self.ended = known.now
        for name in self.counts:
            if line := trend(self.readings[name], known.rig.gauges[name]):
                self.trends[name] = line
                self._refuse_jumps(known, name)
        return True

    def shortfall(self, known: RigState) -> Trouble:
        missing = self._waiting_for()
        text = f"there are too few readings: {'; '.join(map(known.describe, missing))}"
        return Trouble(self._cause(missing[0]), missing[0], text)

    def rehearse(self, known: RigState) -> float:
        each = {
            name: (count + 0.7) * reading_interval(known.rig, name) - (self.began - self._counts_from(known, name))
            for name, count in self.counts.items()
        }
        return max(sum(each[name] for name in self._typed) + ANSWERING * len(self._thermometers), *each.values(), 1.0)

    def unchanged(self) -> list[str]:
        """Gives the polled gauges whose readings are all the same: steady under their resolution, or frozen."""
        polled = (name for name in self.trends if name in self._watched)
        return [name for name in polled if len({seen.raw.value for seen in self.readings[name]}) == 1]

    def filled_into(self, event: Samples) -> Samples:
        """Gives `event` with these readings, as the instruments gave them."""
        wild = self._left_out
        every = {n: sorted([*kept, *wild.get(n, ())], key=lambda seen: seen.time) for n, kept in self.readings.items()}
        readings = {
            name: tuple(
                RawReading(round((seen.began + seen.time) / 2, 3), seen.raw.value, seen.raw.step, seen.raw.frequency)
                for seen in gathered
            )
            for name, gathered in every.items()
        }
        left_out = {name: tuple(sorted(map(every[name].index, wild[name]))) for name in wild} or None
        began, ended = round(self.began, 3), round(self.ended, 3)
        return replace(event, began=began, ended=ended, readings=readings, left_out=left_out)

    def _cause(self, sensor: str) -> Cause:
        return Cause.READING if sensor in self.counts else Cause.TEMPERATURE

    def _counts_from(self, known: RigState, name: str) -> float:
        if name not in self.counts:
            return self.began - (0.0 if name in self._thermometers else _RECENT_SWEEP)
        return min(self.began, self.at_rest_since) if known.rig.gauges[name].rotor else self.began

    def _waiting_for(self) -> list[str]:
        return [
            name
            for name, gathered in self.readings.items()
            if len(gathered) < self.counts.get(name, 1) and (self.is_a_watch or averaging_helps(gathered))
        ]

    def _gather(self, known: RigState, name: str, seen: Observation) -> None:
        is_bad = seen.value is None and not (self.may_be_under_range and seen.status is Status.UNDER_RANGE)
        if is_bad and (known.rig.is_typed(name) or not self._may_leave_out(name)):
            raise Spoiled(self._cause(name), name, f"{name} reads {seen.describe()}")
        if is_bad or (name not in self.counts and _is_wild_temperature(known, name, seen)):
            self._left_out.setdefault(name, []).append(seen)
        else:
            self.readings[name].append(seen)

    def _may_leave_out(self, name: str) -> bool:
        return len(self._left_out.get(name, ())) <= len(self.readings[name]) // _FOR_EACH_WILD_ONE

    def _refuse_jumps(self, known: RigState, name: str) -> None:
        if jump := largest_jump(self.readings[name], known.rig.gauges[name]):
            raise Spoiled(
                Cause.READING, name, f"the readings of {name} jump by {jump:.3g} Pa, far beyond their scatter"
            )


def _is_wild_temperature(known: RigState, name: str, seen: Observation) -> bool:
    """Tells whether a reading is far from the median of itself and the two before. A real step stands the next time."""
    if known.rig.is_typed(name):
        return False
    values = (each.value for each in reversed(known.history[name]) if each.time <= seen.time and each.value is not None)
    recent = list(islice(values, 3))
    return len(recent) == 3 and abs(recent[0] - statistics.median(recent)) > _WILD_TEMPERATURE + 2 * seen.step
