"""Waits for a pump to reach its speed, or to bring a pressure down."""

import math
from dataclasses import dataclass

from drivers.reading import PumpState, Status
from sequences.commands import Wait
from sequences.errors import Failure
from sequences.model.state import SPINNING, RigState
from sequences.waits.settling import recent_trend

_NEAR_BASE = 5e-3  # 1/s; a pressure that falls more slowly than this has as good as arrived
_BASE_WINDOW = 8.0  # s


def _readings(known: RigState, volume: str) -> str:
    names = [witness.name for witness in known.section(volume).witnesses]
    return "; ".join(known.describe(name) for name in names) or "no gauge sees it"


def _likely_cause(known: RigState, volume: str) -> str:
    """Why a section that is being pumped does not come down."""
    witnesses = known.section(volume).witnesses
    intervals = {w: interval for w in witnesses if (seen := known.latest(w.name)) and (interval := w.interval(seen))}
    lowest = min((high for _, high in intervals.values()), default=math.inf)
    for witness, (low, _) in intervals.items():
        if low > max(10 * lowest, 100 * known.rig.limits.base_pressure):
            valves = [hop.valve for hop in known.topology.neighbours[witness.volume] if hop.valve in known.open_valves]
            return f"{witness.name} is frozen or faulty, or a valve is not open: {', '.join(valves)}"
    return "look for a leak, or a valve that is not where it says"


def _pumping_time(known: RigState, volume: str, pump: str, to: float) -> float:
    section, rated = known.section(volume), known.rig.pumps[pump]
    # Valves and pipes leave a turbo pump about a fifth of its speed; a backing pump keeps most of its own.
    constant = max(section.size / (rated.speed * (0.2 if rated.needs_backing else 0.85)), 0.7)
    return constant * math.log(max(section.high / to, 1.0))


@dataclass
class AtSpeed(Wait):
    pump: str
    timeout: float
    on_timeout = Failure

    def is_met(self, known: RigState) -> bool:
        state = known.pump(self.pump)
        return bool(state and state.at_speed and known.is_pumping(self.pump))

    def shortfall(self, known: RigState) -> str:
        state = known.pump(self.pump)
        return f"pump {self.pump} is not at speed" + (
            f": {state.speed:g} of {state.nominal_speed:g} Hz" if state else ""
        )

    def rehearse(self, known: RigState) -> float:
        if self.is_met(known):
            return 0.0
        known.pumps[self.pump] = PumpState(True, True, 1.0, 1.0, known.now)
        known.regroup()
        rated = known.rig.pumps[self.pump]
        known.section(rated.inlet).assume(0.0, 3 * rated.lowest_pressure)
        return rated.spin_up_time + 2


@dataclass
class SlowedDown(Wait):
    pump: str
    timeout: float
    on_timeout = Failure

    def is_met(self, known: RigState) -> bool:
        return not known.may_be_spinning(self.pump)

    def shortfall(self, known: RigState) -> str:
        return f"pump {self.pump} is still above {SPINNING:.0%} of its speed"

    def rehearse(self, known: RigState) -> float:
        known.pumps[self.pump] = PumpState(False, False, 0.0, 1.0, known.now)
        known.regroup()
        return 1.5 * known.rig.pumps[self.pump].spin_up_time


@dataclass
class Below(Wait):
    """Until `volume`, on `pump`, is known to be under `pressure`."""

    volume: str
    pump: str
    pressure: float
    timeout: float

    def is_met(self, known: RigState) -> bool:
        return known.section(self.volume).high <= self.pressure

    def shortfall(self, known: RigState) -> str:
        volumes = sorted(known.section(self.volume).volumes - known.topology.pump_volumes) or [self.volume]
        return (
            f"pump {self.pump} has not brought {' + '.join(volumes)} under {self.pressure:.3g} Pa "
            f"({_readings(known, self.volume)}): {_likely_cause(known, self.volume)}"
        )

    def rehearse(self, known: RigState) -> float:
        seconds = _pumping_time(known, self.volume, self.pump, self.pressure / 2)
        section = known.section(self.volume)
        can_tell = section.pump_down or any(w.is_own and w.band * w.factor < self.pressure for w in section.witnesses)
        if section.high > self.pressure and not can_tell:
            volumes = " + ".join(sorted(section.volumes - known.topology.pump_volumes))
            raise Failure(f"no gauge of the rig's own can show that {volumes} is under {self.pressure:.3g} Pa")
        section.assume(0.0, min(section.high, self.pressure))
        return seconds


@dataclass
class AtBase(Below):
    """Until the monitors are under the base pressure and, if `steady`, have almost stopped falling."""

    steady: bool = True

    def is_met(self, known: RigState) -> bool:
        section = known.section(self.volume)
        for witness in section.witnesses:
            seen = known.latest(witness.name)
            interval = witness.interval(seen) if seen and seen.began > section.disturbed else None
            if interval and interval[0] > self.pressure:
                return False
        monitors = known.topology.base_monitors(section.volumes)
        return bool(monitors) and all(self._has_arrived(known, name) for name in monitors)

    def _has_arrived(self, known: RigState, name: str) -> bool:
        seen = known.latest(name)
        if seen is None or seen.began < self.began or known.now - self.began < self._least_time():
            return False
        if seen.value is None or seen.value > self.pressure:
            return seen.status is Status.UNDER_RANGE
        if not self.steady:
            return True
        line = recent_trend(known, name, self.began, _BASE_WINDOW)
        return line is not None and line.excess_slope(0.0, 2) <= _NEAR_BASE * abs(line.mean)

    def _least_time(self) -> float:
        return _BASE_WINDOW if self.steady else 0.0

    def rehearse(self, known: RigState) -> float:
        section, pump = known.section(self.volume), known.rig.pumps[self.pump]
        volumes = " + ".join(sorted(section.volumes - known.topology.pump_volumes))
        if not known.topology.base_monitors(section.volumes):
            raise Failure(f"no monitor gauge can show that {volumes} is under limits.base_pressure")
        if (lowest := known.rig.gas_load(section.volumes) / pump.speed) > self.pressure:
            raise Failure(
                f"the outgassing of {volumes} holds it at {lowest:.2g} Pa or more, above limits.base_pressure"
            )
        seconds = _pumping_time(known, self.volume, self.pump, self.pressure / (3000 if self.steady else 30))
        known.section(self.volume).assume(0.0, self.pressure / 100)
        return seconds + self._least_time()
