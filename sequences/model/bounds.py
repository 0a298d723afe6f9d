"""What the pressure in each volume can be, also where no gauge sees it.

Volumes joined by open valves form a section. A section's bounds follow from what was let into it, from the time
that it has been pumped, and from the gauges on it. A gauge that contradicts them shows that a valve, or the gauge,
is not doing what it says.

For example, 1 L known to be under 10 kPa is opened to 9 L under 1 Pa: the section is then under 1001 Pa. On a pump,
that bound follows a gauge down to the end of its range, and from there falls at the slowest rate that the pump and
the valves allow. While a gauge that should be reading is silent, it does not fall at all.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from drivers.reading import Status
from sequences.model.cathodes import BURNS_BELOW
from sequences.model.channels import Observation
from sequences.model.pump_down import PumpDown
from sequences.model.sensitivity import Stretch

UNKNOWN = 110e3  # Pa: a volume that nothing is known of may have been vented
EQUALISING = 3.0  # s for gas to spread through a section
GRACE = 15.0  # s after which every gauge must agree with it
_THERMAL = 1.5  # gas heated or cooled by a move is off by up to this factor for a while
_STEADY = 0.05  # relative change from one reading to the next
_REPEATED = 1.5  # s within which an instrument may give one result twice
_LATELY, _KEPT = 5.0, 8  # s over which a reading is seen to move, and the readings that span them
_PUMPED_MARGIN = 1.3
_THROTTLED = 100.0  # a gauge near a pump may read this much lower than the chamber beyond it


@dataclass(frozen=True)
class GaugeLimits:
    """A gauge as evidence. It may be off by `factor` either way, and by `band` about its zero."""

    name: str
    volume: str
    factor: float
    band: float
    top: float
    is_own: bool
    is_slow: bool = False
    may_be_silent: bool = False  # an ion gauge that is off, or a rotor in too much gas
    stretches: tuple[Stretch, ...] = (Stretch(math.inf, 1.0),)  # how much further it may be off, and where
    zero: tuple[float, float] = (0.0, 0.0)  # between which its zero lies

    @property
    def least(self) -> float:
        """The lowest pressure that it can show a volume to be under."""
        return self.at_most(0.0)

    def at_most(self, reading: float) -> float:
        """Gives the highest pressure at which it could show no more than `reading`."""
        return self._true_for(0.0, max(reading, self.band) - min(self.zero[0], 0.0))[1]

    def interval(self, seen: Observation) -> tuple[float, float] | None:
        # A spinning rotor gives no sign that it has saturated.
        if seen.status is Status.OVER_RANGE or (seen.value or 0.0) > 1.1 * self.top:
            return self._true_for(self.top - max(self.zero[1], 0.0), math.inf)
        if seen.value is not None:
            low, high = seen.value - self.zero[1] - self.band, seen.value - self.zero[0] + self.band
            return self._true_for(max(low, 0.0), high) if high >= 0 else None
        if seen.is_dark:
            # Only the Pirani of a wide-range gauge tells anything.
            return None if self.may_be_silent else (0.0, max(BURNS_BELOW, self.least))
        if seen.status is Status.UNDER_RANGE:
            return 0.0, self.least
        return None

    def _true_for(self, low: float, high: float) -> tuple[float, float]:
        """Gives the pressures at which it could show something between `low` and `high`."""
        ends, bottom = [], 0.0
        for top, further in self.stretches:
            least, most = max(low / (self.factor * further), bottom), min(high * self.factor * further, top)
            ends += [least, most] if least <= most else []
            bottom = top
        return ends[0], ends[-1]


Evidence = list[tuple[GaugeLimits, Observation, tuple[float, float]]]  # each gauge, its reading, and where that lies


class Regime(Enum):
    SEALED = auto()
    PUMPED = auto()
    FILLING = auto()
    VENTED = auto()
    ADRIFT = auto()  # on a pump that may be standing still, and letting air back


class Contradiction(NamedTuple):
    gauge: GaugeLimits
    seen: Observation
    low: float
    high: float
    is_above: bool


@dataclass
class Section:
    """Volumes that stand open to each other, with the bounds on the pressure of their gas."""

    volumes: frozenset[str]
    size: float
    largest: str  # of its volumes
    gauges_seeing: tuple[GaugeLimits, ...]
    regime: Regime
    gas_load: float  # Pa m³/s: the most that its walls give off
    returning: float = 0.0  # and the most that its seals give back just now
    lower: float = 0.0
    upper: float = UNKNOWN
    highest_plausible: float = UNKNOWN  # the most that a gauge could show without contradiction
    disturbed: float = -math.inf
    unconfirmed_by: list[str] = field(default_factory=list)  # the quick gauges that do not agree yet
    is_evening_out: bool = False  # one of those is still coming closer
    pump_down: PumpDown | None = None  # if a pump is known to be at work on it
    last_resort: PumpDown | None = None  # for a chamber that gas may be fed to, once its monitor has stayed dark
    throttling: Mapping[str, float] = field(default_factory=dict)  # as in PumpDown; also while a pump runs up
    is_bare: bool = False  # only a pump's own pipework, which needs no gauge
    spreading: float = 0.0  # s that gas may need to pass its narrow valves, if that is far beyond GRACE
    _shown: dict[str, list[Observation]] = field(default_factory=dict)  # each gauge's last readings

    @property
    def rise(self) -> float:
        """The most that its walls and seals can add, in Pa/s."""
        return (self.gas_load + self.returning) / self.size if self.size else 0.0

    def assume(self, low: float, high: float) -> None:
        self.lower, self.upper, self.highest_plausible = low, high, high

    def inherit(self, parts: Iterable[tuple[float, "Section"]], now: float) -> None:
        """Takes over the gas of earlier sections, each with the size that it brings."""
        parts = list(parts)
        self.disturbed = max(part.disturbed for _, part in parts)
        if any(part.volumes != self.volumes or part.regime != self.regime for _, part in parts):
            self.disturbed = now
        if self.regime is Regime.VENTED:
            # Venting may take minutes.
            self.assume(0.0 if self.size else UNKNOWN / 2, max(UNKNOWN, *(part.upper for _, part in parts)))
        else:
            self.lower = sum(size * part.lower for size, part in parts) / self.size
            self.upper = sum(size * part.upper for size, part in parts) / self.size
            self.highest_plausible = sum(size * part.highest_plausible for size, part in parts) / self.size
        if self.regime not in (Regime.SEALED, Regime.VENTED):
            self.lower = 0.0

    def update(
        self, seconds: float, now: float, fresh: Mapping[str, Observation], setpoint: float, floor: float
    ) -> Contradiction | None:
        """Moves the bounds on by `seconds` and by the `fresh` readings, and gives any contradiction.

        `floor` is the rise too small to be worth contradicting.
        """
        evidence = [
            (limits, seen, interval)
            for limits in self.gauges_seeing
            if (seen := fresh.get(limits.name))
            and seen.began >= self.disturbed + (EQUALISING if limits.is_slow else 1.0)
            and (interval := limits.interval(seen))
        ]
        if self.regime is Regime.SEALED:
            self.upper += self.rise * seconds
            self.highest_plausible += self.rise * seconds
            return self._weigh(evidence, now, floor)
        if self.regime is Regime.PUMPED:
            self._fall(evidence, seconds)
        elif self.regime is not Regime.VENTED:
            self._follow(evidence, setpoint)
        return None

    def _weigh(self, evidence: Evidence, now: float, floor: float) -> Contradiction | None:
        since = now - self.disturbed
        self.unconfirmed_by = [limits.name for limits in self.gauges_seeing if not limits.is_slow] if since < 2 else []
        self.is_evening_out = False
        for limits, seen, (low, high) in evidence:
            # Beyond its range a rotor shows too little, never too much.
            least = max(low, (seen.value or 0.0) / limits.factor) if high == math.inf else low
            is_above = least > self.highest_plausible * _THERMAL + floor
            if is_above or high < self.lower / _THERMAL:
                is_coming = not limits.is_slow and self._is_coming(limits, seen, is_above)
                self.is_evening_out |= is_coming
                # A slow gauge's reading may date from when the gas was still on its way.
                is_late = seen.began - self.disturbed >= max(self.spreading, GRACE * limits.is_slow)
                if since >= GRACE and is_late and not is_coming:
                    found = Contradiction(limits, seen, self.lower, self.upper, is_above)
                    self.assume(0.0, max(self.upper, min(high, max(UNKNOWN, low))))
                    return found
                self.unconfirmed_by.append(limits.name)
            elif since < GRACE and not self._is_steady(limits, seen, floor):
                self.unconfirmed_by.append(limits.name)
            elif since >= max(EQUALISING, self.spreading):
                self._narrow(limits, low, high)
        return None

    def _is_steady(self, limits: GaugeLimits, seen: Observation, floor: float) -> bool:
        """Tells whether a reading has come to rest.

        While gas is on its way, one gauge does not speak for the section.
        """
        earlier = self._before(limits, seen)
        if limits.is_slow or seen.value is None:
            return True
        before = earlier[-1].value if earlier else None
        return before is not None and abs(seen.value - before) <= _STEADY * abs(before) + limits.band + floor

    def _is_coming(self, limits: GaugeLimits, seen: Observation, is_above: bool) -> bool:
        """Tells whether a reading outside the bounds is on its way to them, as behind a narrow valve."""
        earlier = [other.value for other in self._before(limits, seen) if other.time <= seen.time - _LATELY]
        if seen.value is None or not earlier or earlier[-1] is None:
            return False
        return (earlier[-1] - seen.value) * (1 if is_above else -1) > _STEADY * abs(earlier[-1])

    def _before(self, limits: GaugeLimits, seen: Observation) -> list[Observation]:
        """Notes `seen`, and gives the gauge's earlier readings. One that is only given again is not among them."""
        shown = self._shown.setdefault(limits.name, [])
        if not shown or seen.time > shown[-1].time + (_REPEATED if seen.value == shown[-1].value else 0.0):
            shown[:] = [*shown[-_KEPT:], seen]
        return shown[:-1]

    def _narrow(self, limits: GaugeLimits, low: float, high: float) -> None:
        # A customer's gauge can raise the bound, but lowers it only where nothing at all is known.
        if not limits.is_own and self.upper < UNKNOWN:
            self.upper = max(self.upper, low)
        elif low > self.upper or high < self.lower:
            self.lower, self.upper = low, min(high, max(UNKNOWN, low))
        else:
            self.lower, self.upper = max(self.lower, low), min(self.upper, high)
            self.highest_plausible = min(self.highest_plausible, high)
        self.highest_plausible = max(self.highest_plausible, self.upper)

    def lowest_shown(self) -> float:
        """Gives the lowest pressure under which the rig's own gauges here can show it to be, with no filament lit."""
        shown = (w.least for w in self.gauges_seeing if w.is_own and not w.may_be_silent)
        return _PUMPED_MARGIN * min(shown, default=math.inf)

    def _fall(self, evidence: Evidence, seconds: float) -> None:
        own = {limits: interval for limits, _, interval in evidence if limits.is_own}
        telling = {limits.name for limits, seen, _ in evidence if not seen.is_striking}
        awaited = [w for w in self.gauges_seeing if w.is_own and not w.may_be_silent and w.name not in telling]
        is_blinded = not self.is_bare and any(limits.least < self.upper for limits in awaited)
        bound = min((high * self.throttling.get(w.volume, 1.0) for w, (_, high) in own.items()), default=math.inf)
        best = min((high for _, high in own.values()), default=math.inf)
        is_dark = any(limits.is_own and seen.is_dark and not seen.is_striking for limits, seen, _ in evidence)
        if pump_down := self.pump_down or (self.last_resort if is_dark else None):
            self.upper = min(pump_down.after(self.upper, 0.0 if is_blinded else seconds), _PUMPED_MARGIN * bound)
        elif bound < math.inf:
            self.upper = max(min(self.upper, _PUMPED_MARGIN * bound), _PUMPED_MARGIN * best)
        plausible = _THROTTLED * min(self.upper, _PUMPED_MARGIN * best)
        if reading := {limits: low for limits, (low, high) in own.items() if low > 0 and high < math.inf}:
            shown = [_PUMPED_MARGIN * best]
            # A reading that the pump's ultimate pressure explains, as the time does, needs only its plain accuracy.
            floor = pump_down.floor if pump_down and not is_blinded else 0.0
            shown += [(low * w.factor + 2 * w.band) * math.sqrt(w.factor) for w, low in reading.items() if low <= floor]
            self.upper = max(self.upper, min(shown))
        # A gauge that shows more than the time or the best gauge allows is the one to believe.
        # Two that only just disagree are both a little off, so then it is believed by degrees.
        if denials := [
            min(high, UNKNOWN, low * (low / best) ** 2 if low > best > 0 else math.inf)
            for _, _, (low, high) in evidence
            if low > min(self.upper, best)
        ]:
            self.upper = max(self.upper, _PUMPED_MARGIN * max(denials))
            plausible = _THROTTLED * self.upper
        self.highest_plausible = max(self.upper, plausible)

    def _follow(self, evidence: Evidence, setpoint: float) -> None:
        before = self.upper
        best = min((high for limits, _, (_, high) in evidence if limits.is_own), default=math.inf)
        if best < math.inf:
            self.upper = max([best, *(min(high, UNKNOWN) for _, _, (low, high) in evidence if low > best)])
        elif self.regime is Regime.ADRIFT:
            self.upper = max(self.upper, UNKNOWN)
        if self.regime is Regime.FILLING:
            # A controller can empty its own line long before a chamber beyond it follows.
            sees_bulk = any(limits.is_own and limits.volume == self.largest for limits, _, _ in evidence)
            self.upper = max(self.upper, setpoint, 0.0 if sees_bulk else before)
        self.highest_plausible = self.upper
