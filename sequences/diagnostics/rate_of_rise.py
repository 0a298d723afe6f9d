"""A sealed section watched for a while, and what that says of its walls and of the valves around it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from sequences.answers import Answer
from sequences.diagnostics.blame import Symptom
from sequences.diagnostics.checks import Aspect, Check, Subject

AIR = 9e4  # Pa in the room, at the least
_BLUNTEST_SEAT, _BLUNTEST_SHARE = 1e-6, 5e-5  # m³/s, and 1/s
_BLUNTEST_LEAK = 5e-6  # Pa m³/s


def bluntest_seat(size: float) -> float:
    """Gives the seat leak, in m³/s, that a test of a section of `size` must not miss if it is to prove anything."""
    return max(_BLUNTEST_SEAT, _BLUNTEST_SHARE * size)


def bluntest_leak(outgassing: float) -> float:
    """Gives the leak above `outgassing`, in Pa m³/s, that a test must not miss if it is to prove anything."""
    return max(_BLUNTEST_LEAK, outgassing)


@dataclass
class RiseTest:
    """One rate-of-rise test of a sealed section, and what it says of the walls and of the valves around."""

    volumes: frozenset[str]
    size: float
    gauge: str
    pressure: float
    rate: float  # Pa/s
    u_rate: float  # with the gauge's own accuracy
    u_size: float
    blur: float  # Pa/s that noise and the last digit could feign or hide; infinite if the gauge gave no reading
    outgassing: float  # Pa m³/s: the most that the rig file admits, with what else a sound section may gain or lose
    has_gas: bool = False  # then it is watched for a fall too
    is_sudden: bool = False  # most of the change came before the watch, so `rate` is only a lower bound
    pumped: float = 0.0  # Pa m³/s that its gauges may take away unseen
    time: float = 0.0  # of its middle
    behind: dict[str, tuple[float, float]] = field(default_factory=dict)  # the pressure beyond each shut valve

    @property
    def throughput(self) -> float:
        return self.rate * self.size

    @property
    def limit(self) -> float:
        return self.outgassing + self.blur * self.size

    @property
    def unseen(self) -> float:
        """The flow that it could have missed, in Pa m³/s."""
        return self.blur * self.size + self.pumped

    @property
    def tightness(self) -> Answer:
        if math.isinf(self.blur):
            return Answer.CANNOT_TELL
        return Answer.of(max(self.throughput, -self.throughput - self.pumped if self.has_gas else 0.0) <= self.limit)

    @property
    def is_leaking(self) -> bool:
        return self.tightness is Answer.NO

    def symptom(self) -> Symptom:
        flow, own = abs(self.throughput) - self.blur * self.size - self.pumped * (self.rate < 0), self.pressure
        needs: dict[Subject, float] = {}
        if self.rate > 0:
            # Air from the room would go on coming.
            needs = {} if self.is_sudden else {Aspect.LEAK.of(name): flow for name in sorted(self.volumes)}
            drives = {valve: high for valve, (_, high) in self.behind.items() if high > 2 * own}
            drives = {valve: high for valve, high in drives.items() if not (self.is_sudden and self._is_vent(valve))}
        else:
            drives = {valve: own - low for valve, (low, _) in self.behind.items() if low < own / 2}
        needs |= {Aspect.SEAT.of(valve): flow / drive for valve, drive in drives.items()}
        return Symptom(self.describe(), needs, None if needs else Aspect.RESPONSE.of(self.gauge))

    def ceilings(self) -> Iterator[tuple[Subject, float]]:
        if self.is_sudden:
            return
        if not self.has_gas:
            yield from ((Aspect.LEAK.of(name), self._flow(1) + self.unseen) for name in self.volumes)
        for valve, drive in self._drives():
            yield Aspect.SEAT.of(valve), (self._flow(drive) + self.unseen) / abs(drive)

    def seats(self) -> Iterator[Check]:
        """Gives checks of the valves that had gas on one side only. Outgassing is counted against each of them."""
        for valve, drive in self._drives():
            limit = (self.limit + self.pumped) / abs(drive)
            if limit <= bluntest_seat(self.size):
                detail = f"with {abs(drive):.3g} Pa across it, {self.describe()}"
                yield Check(
                    Aspect.SEAT.of(valve), self.tightness, detail, self._flow(drive) / abs(drive), limit, "m3/s"
                )

    def leak(self, volume: str, remark: str = "") -> Check:
        figures = {
            "section": sorted(self.volumes),
            "gauge": self.gauge,
            "rate_Pa_per_s": self.rate,
            "U_rate_Pa_per_s": 2 * self.u_rate,
            "throughput_Pa_m3_per_s": self.throughput,
            "U_throughput_Pa_m3_per_s": self._expanded(),
        }
        detail = self.describe() + remark
        return Check(Aspect.LEAK.of(volume), self.tightness, detail, self.throughput, self.limit, "Pa m3/s", figures)

    def describe(self) -> str:
        moves = f"sealed, {' + '.join(sorted(self.volumes))} {'rises' if self.rate > 0 else 'falls'}"
        if self.is_sudden:
            return f"{moves} at once from {self.pressure:.2g} Pa, by {self.gauge}"
        return (
            f"{moves} by {abs(self.rate):.2e} ± {2 * self.u_rate:.1e} Pa/s, which is "
            f"{abs(self.throughput):.2e} ± {self._expanded():.1e} Pa m3/s (k = 2), by {self.gauge}"
        )

    def _is_vent(self, valve: str) -> bool:
        return self.behind[valve][0] >= AIR

    def _expanded(self) -> float:
        return 2 * math.hypot(self.u_rate * self.size, self.rate * self.u_size)

    def _flow(self, direction: float) -> float:
        return max(math.copysign(1, direction) * self.throughput, 0.0)

    def _drives(self) -> Iterator[tuple[str, float]]:
        """Gives the least pressure across each valve: positive if it would drive gas in."""
        for valve, (low, high) in self.behind.items():
            if low > 2 * self.pressure:
                yield valve, low - self.pressure
            elif self.has_gas and high < self.pressure / 2:
                yield valve, high - self.pressure
