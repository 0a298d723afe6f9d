"""What is known of the gas while a hand valve may, or may not yet, have been turned."""

from collections.abc import Iterator

from sequences.model.bounds import GRACE, Contradiction, Regime
from sequences.model.state import RigState

_TRANSIENT = 2.0  # gas that rushes in is hot


class ManualValveBounds:
    """The bounds beside a hand valve that may or may not have been turned.

    Both sides keep the bounds that they had, since no gauge can now say which volumes it speaks for.
    """

    def __init__(self, known: RigState, valve: str) -> None:
        self._known = known
        self._ends = known.rig.valves[valve].between
        self._began = self._time = known.now
        sides = {end: known.section(end) for end in self._ends}
        self._bounds = {end: (side.lower, side.upper, side.highest_plausible) for end, side in sides.items()}
        self._disturbed = {end: side.disturbed for end, side in sides.items()}
        known.release_held(valve)

    def review(self, contradictions: list[Contradiction]) -> list[Contradiction]:
        """Gives the contradictions that stand: beside the valve, only a pressure that neither position explains."""
        known = self._known
        seconds, self._time = known.now - self._time, known.now
        for end, (low, high, ceiling) in self._bounds.items():
            side = known.section(end)
            high, ceiling = high + side.rise * seconds, ceiling + side.rise * seconds
            if side.disturbed != self._disturbed[end]:
                # A pump has stopped, or other valves have dropped.
                self._disturbed[end] = side.disturbed
                low, high, ceiling = 0.0, max(high, side.upper), max(ceiling, side.highest_plausible)
            side.lower, side.upper, side.highest_plausible = self._bounds[end] = low, high, ceiling
        beside = frozenset().union(*(known.section(end).volumes for end in self._ends))
        elsewhere = [found for found in contradictions if found.gauge.volume not in beside]
        return [*elsewhere, *self._too_high(*self._ends), *self._too_high(*self._ends[::-1])]

    def _too_high(self, entry: str, source: str) -> Iterator[Contradiction]:
        known = self._known
        near, far = known.section(entry), known.section(source)
        is_fed = far.regime in (Regime.FILLING, Regime.VENTED)
        share = 0.0 if near is far else 1.0 if is_fed else far.size / (far.size + known.rig.size((entry,)))
        most = near.highest_plausible + share * far.highest_plausible
        for limits in near.gauges_seeing:
            seen = known.latest(limits.name)
            is_fresh = seen and seen.began > max(self._began, near.disturbed + GRACE)
            shown = limits.interval(seen) if seen and is_fresh else None
            if seen and shown and shown[0] > _TRANSIENT * most + known.rig.limits.base_pressure:
                yield Contradiction(limits, seen, 0.0, most, True)
