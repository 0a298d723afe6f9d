"""Gathering the readings that a result is made of, and refusing those that cannot be trusted."""

import math
import statistics
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

from drivers.reading import Status
from sequences.errors import Cause, Spoiled, Trouble
from sequences.events import RawReading, Samples
from sequences.model.channels import Channel, Observation
from sequences.model.state import RigState
from sequences.model.trend import Trend, trend, usual_scatter
from sequences.operator.manual_readings import TYPED_READINGS, TypedGauge, read_thermometer
from sequences.operator.prompts import ANSWERING, Conversation, Dialogue
from sequences.waits.basic import reading_interval

_RECENT_SWEEP = 8.0  # s; a temperature this fresh is as good as one taken now
_OUTLIER = 10  # standard deviations


@dataclass
class Sample(Conversation):
    """Until each gauge has given its count of new readings, and each thermometer one. Few are typed in."""

    counts: Mapping[str, int]
    may_be_under_range: bool = False
    at_rest_since: float = math.inf  # a spinning rotor's readings count from then, and not only from now
    with_typed_temperatures: bool = False  # else the last ones that were typed stand
    readings: dict[str, list[Observation]] = field(default_factory=dict)
    trends: dict[str, Trend] = field(default_factory=dict)
    ended: float = 0.0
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
            history = known.history[name]
            if history and not (gathered and history[-1] is gathered[-1]):
                for seen in known.since(name, self._counts_from(known, name)):
                    if not gathered or seen.time > gathered[-1].time:
                        gathered.append(self._accepted(name, seen))
        if self._waiting_for():
            return False
        self.ended = known.now
        for name in self.counts:
            if line := trend(self.readings[name], known.rig.gauges[name]):
                self.trends[name] = line
                self._refuse_outliers(known, name, line)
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
        readings = {
            name: tuple(
                RawReading(round((seen.began + seen.time) / 2, 3), seen.raw.value, seen.raw.step, seen.raw.frequency)
                for seen in gathered
            )
            for name, gathered in self.readings.items()
        }
        return replace(event, began=round(self.began, 3), ended=round(self.ended, 3), readings=readings)

    def _cause(self, sensor: str) -> Cause:
        return Cause.READING if sensor in self.counts else Cause.TEMPERATURE

    def _counts_from(self, known: RigState, name: str) -> float:
        if name not in self.counts:
            return self.began - (0.0 if name in self._thermometers else _RECENT_SWEEP)
        return min(self.began, self.at_rest_since) if known.rig.gauges[name].rotor else self.began

    def _waiting_for(self) -> list[str]:
        return [name for name, gathered in self.readings.items() if len(gathered) < self.counts.get(name, 1)]

    def _accepted(self, name: str, seen: Observation) -> Observation:
        if seen.value is None and not (self.may_be_under_range and seen.status is Status.UNDER_RANGE):
            raise Spoiled(self._cause(name), name, f"{name} reads {seen.describe()}")
        return seen

    def _refuse_outliers(self, known: RigState, name: str, line: Trend) -> None:
        """Spoils the point if a reading jumps.

        Each step is held against the median rate of change, so that one wild value cannot hide itself.
        """
        readings = self.readings[name]
        values = [seen.value or 0.0 for seen in readings]
        jumps = [((b.value or 0.0) - (a.value or 0.0), b.time - a.time) for a, b in pairwise(readings)]
        rate = statistics.median(jump / seconds for jump, seconds in jumps)
        misses = [abs(jump - rate * seconds) for jump, seconds in jumps]
        floor = max(1.5 * usual_scatter(known.rig.gauges[name], max(map(abs, values))), line.step)
        # An instrument renews its value by its own clock, so one poll may get the last value again, or miss one.
        renewal = abs(rate) * max(seconds for _, seconds in jumps)
        if max(misses) > renewal + _OUTLIER * max(1.5 * statistics.median(misses), floor):
            text = f"the readings of {name} jump by {max(misses):.3g} Pa, far beyond their scatter"
            raise Spoiled(Cause.READING, name, text)
