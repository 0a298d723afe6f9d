"""Watching a bake-out. Heaters are not driven: a gauge that gets too hot is reported, for someone to act on."""

from contextlib import suppress
from dataclasses import dataclass, field

from sequences.commands import Steps
from sequences.errors import Spoiled
from sequences.events import BakeAlarm, BakeEnded, BakeReadings
from sequences.model.state import RigState
from sequences.procedures.service import pump_shares, shares_of_pumps
from sequences.steps.pumping import Pumping
from sequences.waits.basic import Pause

_LOOK_EVERY = 10.0  # s
_RECORD_EVERY = 300.0  # s
_HYSTERESIS = 2.0  # K


@dataclass
class Bake:
    thermometers: dict[str, list[str]]  # by gauge
    hottest: dict[str, float] = field(default_factory=dict)
    alarms: list[str] = field(default_factory=list)
    _in_alarm: set[str] = field(default_factory=set)

    def watch(self, pumping: Pumping, duration: float) -> Steps:
        known = pumping.known
        homes = sorted({known.rig.gauges[name].volume for name in self.thermometers} - known.topology.dead_ends)
        yield from pump_shares(pumping, shares_of_pumps(known.topology, homes), stay_on=True)
        began, recorded = known.now, -_RECORD_EVERY
        while known.now - began < duration:
            # Hot walls give off more gas than the rig file says, which spoils nothing here.
            with suppress(Spoiled):
                yield Pause(_LOOK_EVERY)
            for gauge in self.thermometers:
                yield from self._look_at(known, gauge)
            if known.now - recorded >= _RECORD_EVERY:
                recorded = known.now
                temperatures = {name: known.value(name) for name in known.rig.thermometers}
                pressures = {name: known.value(name) for name in known.rig.gauges}
                yield BakeReadings(temperatures, pressures)
        yield BakeEnded(self.hottest, tuple(self.alarms))

    def _look_at(self, known: RigState, gauge: str) -> Steps:
        limit = known.rig.gauges[gauge].max_bake
        assert limit
        values = {name: known.value(name) for name in self.thermometers[gauge]}
        now = max((value for value in values.values() if value is not None), default=0.0)
        if now:
            self.hottest[gauge] = max(now, self.hottest.get(gauge, 0.0))
        blind = [known.describe(name) for name, value in values.items() if value is None and known.history[name]]
        if (now > limit or blind) and gauge not in self._in_alarm:
            trouble = f"is at {now - 273.15:.0f} °C" if now > limit else f"cannot be watched ({blind[0]})"
            self.alarms.append(f"gauge {gauge} {trouble}, and bears {limit - 273.15:.0f} °C: turn the heaters down")
            self._in_alarm.add(gauge)
            yield BakeAlarm(gauge, self.alarms[-1])
        elif now < limit - _HYSTERESIS and not blind:
            self._in_alarm.discard(gauge)
