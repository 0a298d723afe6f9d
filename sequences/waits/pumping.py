"""Waits for a pump to reach its speed, or to bring a pressure down."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from drivers.reading import Status
from sequences.commands import Wait
from sequences.errors import Cause, Failure, Trouble
from sequences.model.bounds import EQUALISING
from sequences.model.channels import STRIKING
from sequences.model.pump_clock import LATE
from sequences.model.state import SPINNING, RigState
from sequences.model.trend import usual_scatter
from sequences.waits.settling import recent_trend

_NEAR_BASE = 5e-3  # 1/s; a pressure that falls more slowly than this has as good as arrived
_BASE_WINDOW = 8.0  # s
_NOISIEST = 0.02  # of its reading: the most of a monitor's scatter that is taken for noise
_AMPLE = {True: 20.0, False: 50.0}  # times their least, which usual valves pass: to a backing pump, or to another
_COASTING = 3.0  # times its run-up, which a turbo pump on its own drive usually takes to stop
UNSEEN_BASE = 0.01  # of the base pressure: a residual that nothing reads goes into U whole, so it is pumped further
_LEVEL_WINDOW = 20.0  # s of readings that show a pressure to have levelled out above the base pressure
_LEVEL = 1e-3  # 1/s; a fall that counts as level, however slow the pump may be


def _readings(known: RigState, volume: str) -> str:
    names = [limits.name for limits in known.section(volume).gauges_seeing]
    return "; ".join(known.describe(name) for name in names) or "no gauge sees it"


def _likely_cause(known: RigState, volume: str, pump: str) -> str:
    """Says why a section that is being pumped does not come down."""
    gauges_seeing = known.section(volume).gauges_seeing
    intervals = {
        w: interval for w in gauges_seeing if (seen := known.latest(w.name)) and (interval := w.interval(seen))
    }
    lowest = min((high for _, high in intervals.values()), default=math.inf)
    for limits, (low, _) in intervals.items():
        if low > max(10 * lowest, 100 * known.rig.limits.base_pressure):
            valves = [hop.valve for hop in known.topology.neighbours[limits.volume] if hop.valve in known.open_valves]
            return f"{limits.name} is frozen or faulty, or a valve is not open: {', '.join(valves)}"
    if unseen := [name for name in known.topology.stages(pump) if known.rig.pump_control(name) != "drive"]:
        return f"see that {' and '.join(unseen)} is running; else look for a leak, or a valve that is not where it says"
    return "look for a leak, or a valve that is not where it says"


def _pumping_time(known: RigState, volume: str, pump: str, to: float, *, is_seen: bool = False) -> float:
    """Gives what a healthy rig takes until its section is known to be under `to`."""
    section, rated = known.section(volume), known.rig.pumps[pump]
    # Valves and pipes leave a turbo pump about a fifth of its speed; a backing pump keeps most of its own.
    constant = max(section.size / (rated.speed * (0.2 if rated.needs_backing else 0.85)), 0.7)
    if (slowest := section.pump_down) is None:
        return constant * math.log(max(section.upper / to, 1.0))
    unseen_from = min(to if is_seen else max(section.lowest_shown(), to), section.upper)
    constant = max(constant, slowest.constant / _AMPLE[rated.is_backing])
    unseen = slowest.time_from(unseen_from, max(to, 1.1 * slowest.floor)) if unseen_from > to else 0.0
    # Near its ultimate pressure a pump slows.
    ultimate = min(rated.lowest_pressure, unseen_from / 2) if rated.is_backing else 0.0
    return constant * math.log(max((section.upper - ultimate) / (unseen_from - ultimate), 1.0)) + unseen


def _names(known: RigState, volume: str) -> str:
    return " + ".join(sorted(known.section(volume).volumes - known.topology.pump_volumes) or [volume])


@dataclass
class AtSpeed(Wait):
    """Until `pump` is at its speed, or hot."""

    pump: str
    timeout: float
    on_timeout = Failure

    def is_met(self, known: RigState) -> bool:
        return known.is_at_speed(self.pump)

    def shortfall(self, known: RigState) -> Trouble:
        state = known.pump(self.pump)
        speed = f": {state.speed:g} of {state.nominal_speed:g} Hz" if state and self.pump not in known.clocks else ""
        return Trouble(Cause.STOPPED, self.pump, f"pump {self.pump} is not at speed{speed}")

    def rehearse(self, known: RigState) -> float:
        if self.is_met(known):
            return 0.0
        clock = known.clocks[self.pump]
        usual = clock.pump.spin_up_time * (1.0 if known.rig.pump_control(self.pump) == "drive" else LATE)
        left = max(usual - (known.now - clock.since), 0.0)
        known.set_pump(self.pump, True, is_settled=True)
        known.regroup()
        return left + 2


@dataclass
class SlowedDown(Wait):
    """Until `pump` is off, and under that `share` of its speed or heat."""

    pump: str
    timeout: float
    share: float = SPINNING  # of its speed
    on_timeout = Failure

    def is_met(self, known: RigState) -> bool:
        return not known.may_be_spinning(self.pump, self.share)

    def shortfall(self, known: RigState) -> Trouble:
        return Trouble(Cause.PUMPING, self.pump, f"pump {self.pump} is still above {self.share:.0%} of its speed")

    def rehearse(self, known: RigState) -> float:
        if self.is_met(known):
            return 0.0
        clock, control = known.clocks[self.pump], known.rig.pump_control(self.pump)
        rated, is_watched_by_hand = clock.pump, clock.pump.kind == "turbo" and control in ("hand", "none")
        coasting = _COASTING * rated.spin_up_time if control == "drive" and not rated.run_down else rated.run_down_time
        seconds = (clock.state(known.now).speed - self.share) * coasting
        left = 0.0 if is_watched_by_hand else 0.99 * self.share
        # The clock is set to show that speed when the wait is over.
        clock.since = known.now + seconds - (1 - left) * rated.run_down_time
        return seconds


@dataclass
class Below(Wait):
    """Until `volume`, on `pump`, is known to be under `pressure`; or, without failing, for one `portion` of time."""

    volume: str
    pump: str
    pressure: float
    timeout: float
    portion: float = math.inf
    lasted: float = 0.0
    was_needed: bool = False

    def begin(self, known: RigState) -> None:
        super().begin(known)
        section = known.section(self.volume)
        self.was_needed = section.upper > self.pressure
        if slowest := section.pump_down:
            self.timeout = max(self.timeout, 2 * slowest.time_from(section.upper, max(self.pressure, slowest.lowest)))

    def is_met(self, known: RigState) -> bool:
        self.lasted = known.now - self.began
        return known.section(self.volume).upper <= self.pressure or self._is_base(known) or self.lasted >= self.portion

    def _is_base(self, known: RigState) -> bool:
        """Tells whether only the base pressure is asked for, and the monitors show it. It is stated as they read."""
        section = known.section(self.volume)
        if section.pump_down or self.pressure != known.rig.limits.base_pressure:
            return False
        shown = [known.latest(name) for name in known.topology.base_monitors(section.volumes)]
        fresh = [seen.value if seen and seen.began > section.disturbed + EQUALISING else None for seen in shown]
        return bool(fresh) and all(value and value < self.pressure for value in fresh)

    def shortfall(self, known: RigState) -> Trouble:
        return Trouble(
            Cause.PUMPING,
            self.pump,
            f"pump {self.pump} has not brought {_names(known, self.volume)} under {self.pressure:.3g} Pa "
            f"({_readings(known, self.volume)}): {_likely_cause(known, self.volume, self.pump)}",
        )

    def rehearse(self, known: RigState) -> float:
        section, names = known.section(self.volume), _names(known, self.volume)
        if not self.was_needed:
            return 0.0
        is_seen = any(w.is_own and w.least < self.pressure for w in section.gauges_seeing if not w.may_be_silent)
        if not is_seen and not (section.pump_down and section.pump_down.floor < self.pressure):
            raise Failure(
                Cause.LAYOUT,
                self.volume,
                f"nothing can show that {self.pump} has brought {names} under {self.pressure:.3g} Pa: "
                "fit a monitor there that reads so low, or state the `conductance` of its valves and its `outgassing`",
            )
        if not (is_seen or section.is_bare):
            known.caution(_timed(known, self.volume))
        seconds = _pumping_time(
            known, self.volume, self.pump, self.pressure / 2.5 if is_seen else self.pressure, is_seen=is_seen
        )
        self.lasted = min(seconds, self.portion)
        share = self.lasted / seconds if seconds else 1.0
        section.assume(0.0, self.pressure * (section.upper / self.pressure) ** (1 - share))
        return self.lasted


@dataclass
class AtBase(Below):
    """Until the monitors are under the base pressure and, if `steady`, have almost stopped falling.

    A higher pressure will do if it has levelled out and the walls' gas explains it. With no monitor, the time tells.
    """

    steady: bool = True
    awaited: Sequence[str] = ()  # the monitor that is to read the residual pressure, if not the most sensitive one

    def begin(self, known: RigState) -> None:
        super().begin(known)
        self.timeout += STRIKING

    def is_met(self, known: RigState) -> bool:
        section = known.section(self.volume)
        monitors = known.topology.base_monitors(section.volumes)
        for limits in section.gauges_seeing:
            seen = known.latest(limits.name)
            interval = limits.interval(seen) if seen and seen.began > section.disturbed else None
            if interval and interval[0] > self._explained(known, limits.volume):
                return False
        if (unseen := self._unseen_goal(known)) and section.upper > unseen:
            return False
        needed = [*(self.awaited or monitors[:1]), *filter(known.has_struck, monitors)]
        return bool(monitors or unseen) and all(self._has_arrived(known, name) for name in needed)

    def _explained(self, known: RigState, volume: str) -> float:
        """Gives the highest pressure in `volume` that will do."""
        pump_down = known.section(self.volume).pump_down
        return max(self.pressure, pump_down.lowest_in(volume) if pump_down else 0.0)

    def _unseen_goal(self, known: RigState) -> float:
        """Gives what the bound must fall to where no monitor reads the volumes themselves; else 0."""
        section = known.section(self.volume)
        if not section.pump_down or known.topology.base_monitors(section.volumes - known.topology.pump_volumes):
            return 0.0
        return max(section.pump_down.lowest, UNSEEN_BASE * self.pressure)

    def _has_arrived(self, known: RigState, name: str) -> bool:
        seen, section = known.latest(name), known.section(self.volume)
        if seen is None or seen.began < self.began or known.now - self.began < self._least_time():
            return False
        if seen.is_dark:
            # Once it has been waited for in vain, the pumping time must bear it out.
            lowest = section.pump_down.lowest if section.pump_down else 0.0
            return not seen.is_striking and section.upper <= max(self.pressure, lowest)
        if seen.value is None or seen.value > self._explained(known, known.rig.gauges[name].volume):
            return seen.status is Status.UNDER_RANGE
        if not self.steady and seen.value <= self.pressure:
            return True
        is_under = seen.value <= self.pressure
        line = recent_trend(known, name, self.began, _BASE_WINDOW if is_under else _LEVEL_WINDOW)
        if line is None:
            return False
        # A steep fall bends away from a line, and that must not pass for noise that hides it.
        most = max(usual_scatter(known.rig.gauges[name], line.mean), _NOISIEST * abs(line.mean))
        line = line._replace(scatter=min(line.scatter, most))
        # Gas that is still being pumped away falls at least twice as fast as this.
        level = min(max(0.5 / section.pump_down.constant, _LEVEL), _NEAR_BASE) if section.pump_down else _LEVEL
        return line.excess_slope(0.0, 2) <= (_NEAR_BASE if is_under else level) * abs(line.mean)

    def _least_time(self) -> float:
        return _BASE_WINDOW if self.steady else 0.0

    def rehearse(self, known: RigState) -> float:
        section, pump, names = known.section(self.volume), known.rig.pumps[self.pump], _names(known, self.volume)
        if unseen := self._unseen_goal(known):
            known.caution(_timed(known, self.volume))
            seconds = _pumping_time(known, self.volume, self.pump, unseen)
            section.assume(0.0, unseen)
            return seconds + self._least_time()
        if not known.topology.base_monitors(section.volumes):
            text = f"no monitor gauge can show that {names} is under limits.base_pressure: fit one there"
            raise Failure(Cause.LAYOUT, self.volume, text)
        if (lowest := known.rig.gas_load(section.volumes) / pump.speed) > self.pressure:
            raise Failure(
                Cause.LAYOUT,
                self.volume,
                f"the outgassing of {names} holds it at {lowest:.2g} Pa or more, above limits.base_pressure: "
                f"raise that limit to {10 * lowest:.1g} Pa, or state a lower `outgassing`",
            )
        seconds = _pumping_time(
            known, self.volume, self.pump, self.pressure / (3000 if self.steady else 30), is_seen=True
        )
        section.assume(0.0, self.pressure / 100)
        return seconds + self._least_time()


def _timed(known: RigState, volume: str) -> str:
    volumes = known.section(volume).volumes - known.topology.pump_volumes
    largest = max(sorted(volumes) or [volume], key=lambda name: known.rig.volumes[name].volume)
    return (
        f"no gauge follows {largest} all the way down: the pumping time bounds its pressure, "
        "so a pump or valve that fails may go unseen"
    )
