"""Following zeros through a run: a long first look, the wait for a gauge to warm up, and a zero after each point."""

from collections.abc import Collection, Mapping

from sequences.answers import PASSED, Verdict, beyond_the_rig, failed
from sequences.commands import Enter, Steps, ZeroFound
from sequences.errors import Cause
from sequences.events import Samples, WarmingUp
from sequences.model.zero_shift import zero_wander
from sequences.safety.trapped_gas import EMPTIED
from sequences.states import State
from sequences.steps.filling import empty_supply_line
from sequences.steps.measuring import FILL_READINGS, Zeros, note_zeros
from sequences.steps.points import JobContext, Point
from sequences.waits.basic import reading_interval
from sequences.waits.leak_checks import SeatCheck
from sequences.waits.sampling import Sample

FIRST_WATCH, WATCH, CLOSING_ZERO = "first zero watch", "zero watch", "closing zero"  # labels of samples
_LOOK = 150.0  # s; a watch has at least two
_POINT = 300.0  # s from one zero to the next, roughly
_USUAL_U = 5e-4


def watch_zeros(context: JobContext, point: Point, volumes: frozenset[str], pressures: Mapping[str, float]) -> Steps:
    """Shows, once in a run, how the zeros of CDGs on `volumes` move, and waits for those that are warming up.

    Each gauge is to read its entry in `pressures`. One whose zero could not matter there is left alone.
    """
    rig, known = context.rig, context.known
    matters = {name: (point.relative_U or _USUAL_U) * pressure / 4 for name, pressure in pressures.items()}
    gauges = [n for n in pressures if _has_a_zero(context, n) and rig.is_watched(n) and rig.gauges[n].kind == "cdg"]
    if not any(zero_wander(rig.gauges[n]) * _POINT / 4 > matters[n] for n in set(gauges) - context.zeros_watched):
        return
    yield from context.evacuate_with_gauges(volumes, [name for name in gauges if name in point.gauges])
    yield Enter(State.ZERO)
    counts = {name: max(round(_LOOK / reading_interval(rig, name)), 3) for name in gauges}
    looks: list[Sample] = []
    began, warming = known.now, dict.fromkeys(gauges, 0.0)
    while warming and (len(looks) < 2 or known.now - began < context.waits.warm_up):
        looks.append((yield from context.sample(Samples(WATCH if looks else FIRST_WATCH), counts, is_a_watch=True)))
        yield from note_zeros(context, {}, gauges, looks[-1])
        if len(looks) > 1:
            drifts = {name: _drift(name, looks[-3:]) for name in gauges}
            limits = {name: max(zero_wander(rig.gauges[name]) / 2, matters[name] / _POINT) for name in gauges}
            warming = {name: drift for name, drift in drifts.items() if abs(drift) > limits[name]}
            yield from (WarmingUp(name, drift) for name, drift in warming.items())
    for name, drift in warming.items():
        text = f"the zero of {name} still drifts by {3600 * drift:+.2g} Pa/h after waits.warm_up, which may widen U"
        yield beyond_the_rig(Cause.DRIFT, name, text)
    context.zeros_watched |= set(gauges)


def _drift(gauge: str, looks: list[Sample]) -> float:
    first, last = looks[0], looks[-1]
    if gauge not in first.trends or gauge not in last.trends:
        return 0.0
    return (last.trends[gauge].mean - first.trends[gauge].mean) / (last.ended - first.ended)


def _has_a_zero(context: JobContext, gauge: str) -> bool:
    """Tells whether a gauge is read again after a point. A null gauge's range is too small to be worth its bypass."""
    rated = context.rig.gauges[gauge]
    return rated.is_zeroed and rated.kind in ("cdg", "srg")


def close_zeros(
    context: JobContext, point: Point, volumes: frozenset[str], pressures: Mapping[str, float], zeros: Zeros
) -> Steps:
    """Pumps `volumes` and reads the zeros there again, of the gauges that have read their entries in `pressures`."""
    gauges = [name for name in pressures if _has_a_zero(context, name)]
    if not gauges:
        return
    yield Enter(State.EVACUATE)
    yield from _prove_seats(context)
    # The next point would have to stop the pumps again for it.
    yield from empty_supply_line(context) if context.hand_valves else ()
    tested = [name for name in gauges if name in point.gauges]
    # A zero that has jumped must not be taken for gas that will not go.
    yield from (ZeroFound(name, None) for name in tested)
    yield from context.evacuate_with_gauges(volumes, tested) if tested else context.evacuate(volumes, steady=False)
    yield Enter(State.ZERO)
    counts = dict.fromkeys(gauges, FILL_READINGS) | context.counts(tested)
    sample = yield from context.sample(Samples(CLOSING_ZERO), counts, at_base=True)
    for name in gauges:
        verdict = _check_zero(context, name, zeros[name], sample, pressures[name], point.relative_U or _USUAL_U)
        if verdict is not PASSED:
            context.zeros_watched.discard(name)
            yield from note_zeros(context, {}, [name], sample)
        yield verdict
    yield from note_zeros(context, {}, gauges, sample)


def _prove_seats(context: JobContext) -> Steps:
    """Has the branches that were shut on gas show that they keep it, before they are opened for their zeros."""
    known = context.known
    if shut_in := dict(known.held):
        lowest = min(held.pressure for held in shut_in.values())
        beyond = known.section(next(iter(shut_in.values())).beyond).volumes
        yield from context.evacuate(beyond, to=max(0.8 * EMPTIED * lowest, context.rig.limits.base_pressure))
        yield SeatCheck(shut_in)


def _check_zero(context: JobContext, name: str, opening: Sample, closing: Sample, pressure: float, U: float) -> Verdict:
    """Checks that a CDG's zero has not moved by more than a healthy one does, if that would matter."""
    gauge, before, after = context.rig.gauges[name], opening.trends.get(name), closing.trends.get(name)
    if gauge.rotor or not (before and after):
        return PASSED  # what a rotor's drag has done goes into U
    usual = (2 * zero_wander(gauge) + 4 * gauge.zero_drift) * (closing.ended - opening.began)
    usual += 6 * after.scatter + before.step + after.step
    if abs(moved := after.mean - before.mean) <= max(usual + 2e-4 * pressure, U * pressure / 2):
        return PASSED
    return failed(Cause.READING, name, f"the zero of {name} has moved by {moved:+.2g} Pa during the point")


def pump_idle_branches(context: JobContext, point: Point, vessel: Collection[str]) -> Steps:
    """Empties the branches of the job's other gauges, whose gas a leaking valve would add unseen."""
    topology, routes = context.topology, {}
    for name in (name for name in context.job.gauges if name not in point.gauges):
        route = topology.branch(vessel, name)
        if route and context.hand_valves.isdisjoint(hop.valve for hop in route):
            routes[name] = context.branches(vessel, [name])
    idle = [name for name, volumes in routes.items() if context.known.highest(volumes) > max(point.target, 10.0)]
    if idle:
        yield from context.evacuate(context.branches(vessel, idle).union(vessel), to=max(point.target, 10.0) / 10)
