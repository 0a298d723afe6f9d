"""Proving with gas that a gauge's own valve has shut: what was shut in must stay when the other side is pumped.

The bounds cannot show this at a low pressure, since they must allow for a gauge's unknown zero. A fall needs none.
"""

from collections.abc import Iterator
from itertools import combinations

from drivers.reading import Status
from sequences.errors import Cause, Trouble
from sequences.model.bounds import EQUALISING, Regime
from sequences.model.cathodes import BURNS_BELOW, gauges_speed
from sequences.model.state import Held, RigState
from sequences.model.zero_shift import zero_shift

EMPTIED = 0.25  # of the pressure that was shut in: the other side is then low enough to tell
_SIGMAS = 8
_AT_REST = 0.1  # of the fall that is looked for, from one reading to the next
DRAINING = 2 * EQUALISING  # s


def gas_shut_in(known: RigState, valve: str, at_rest_since: float) -> Iterator[tuple[str, Held]]:
    """Gives what `valve`, just shut on gas at rest, has left with each gauge that could see half of it go."""
    rig, ends = known.rig, known.rig.valves[valve].between
    for near, beyond in (ends, ends[::-1]):
        if len(known.topology.neighbours[near]) > 1 or any(near in r.between for r in rig.restrictions.values()):
            continue
        gauges = known.topology.gauges_on([near])
        # A hot filament pumps, and so does a cold cathode at a low pressure.
        lowest = BURNS_BELOW if gauges_speed(rig, [near], ()) else 0.0
        for name in gauges if known.emitting.isdisjoint(gauges) else ():
            gauge, seen = rig.gauges[name], known.latest(name)
            if gauge.is_linear and not rig.is_typed(name) and seen and seen.value and seen.began > at_rest_since:
                half = _least_pressure(known, name, seen.value) / 2
                step = max(seen.step, gauge.resolution)
                noise = _SIGMAS * gauge.scatter + 2 * step
                # A gauge that lags may still be showing gas that has gone.
                before = list(known.history[name])[-2:][0].value or 0.0
                is_at_rest = gauge.is_slow or before - seen.value <= noise + _AT_REST * half
                if is_at_rest and half > max(noise + zero_shift(gauge), lowest / 2):
                    yield name, Held(valve, beyond, 2 * half, seen.value - half, shut_at=seen.time)


def _least_pressure(known: RigState, name: str, reading: float) -> float:
    """Gives a pressure that this gauge's volume surely holds. What its reading has lately risen by needs no zero."""
    gauge = known.rig.gauges[name]
    section = known.section(gauge.volume)
    lowest = min(seen.value for seen in known.history[name] if seen.value is not None)
    risen = (reading - lowest - _SIGMAS * gauge.scatter - gauge.resolution) / (1 + gauge.largest_error)
    shown = reading - known.limits(name).zero[1] - gauge.zero_band
    return max(section.lower, shown, min(risen, section.upper))


def is_emptied(known: RigState, held: Held) -> bool:
    return known.section(held.beyond).upper < EMPTIED * held.pressure


def escapes(known: RigState) -> Iterator[Trouble]:
    """Gives each valve that has let its gauge's gas go. It is judged just after the other side was emptied."""
    for name, held in list(known.held.items()):
        seen = known.latest(name)
        tells = seen and (seen.value is not None or seen.status is Status.UNDER_RANGE)
        if held.valve in known.open_valves:
            del known.held[name]
        elif held.emptied_at is None:
            held.emptied_at = known.now if is_emptied(known, held) else None
        elif seen and tells and seen.began > held.emptied_at + DRAINING and not held.is_blurred:
            if seen.value is not None and seen.value < held.least and _may_be_its_zero(known, name, held):
                held.is_blurred = True
                continue
            del known.held[name]
            if seen.value is None or seen.value < held.least:
                text = (
                    f"{known.describe(name)}, although {held.pressure:.2g} Pa was shut in with it: "
                    f"it has fallen with {held.beyond}, so valve {held.valve} leaks or is not shut"
                )
                yield Trouble(Cause.SEAT, held.valve, text)


def _may_be_its_zero(known: RigState, name: str, held: Held) -> bool:
    """Tells whether the gauge has all along fallen no faster than a healthy zero may."""
    gauge = known.rig.gauges[name]
    course = [(seen.time, seen.value) for seen in known.since(name, held.shut_at) if seen.value is not None]
    noise = _SIGMAS * gauge.scatter + max(known.history[name][-1].step, gauge.resolution)
    start = [(held.shut_at, held.least + held.pressure / 2)]
    pairs = combinations(start + course, 2)
    return bool(course) and all(
        before - after < noise + zero_shift(gauge, end - began) for (began, before), (end, after) in pairs
    )


def lone_barriers(known: RigState) -> Iterator[str]:
    """Gives the shut valves that alone keep from the most fragile gauge of a volume more than it bears."""
    by_limit = sorted(known.rig.gauges.items(), key=lambda item: -item[1].max_pressure)
    for name, gauge in {gauge.volume: (name, gauge) for name, gauge in by_limit}.values():
        for hop in known.topology.neighbours[gauge.volume]:
            beyond = known.section(hop.volume)
            if beyond.regime is not Regime.VENTED and beyond.lower > gauge.max_pressure:
                yield (
                    f"valve {hop.valve} alone keeps more than {gauge.max_pressure:.3g} Pa from {name}: "
                    "if it fails to shut, that may not show in time"
                )
