"""What came into the start volume while the gas waited there: by a blank expansion, or else by a rate of rise.

A blank is the last expansion once more, from a start volume that holds only what its walls give off. It was filled as
before, so that its seals and trapped spaces give back as much as they did then.
"""

from dataclasses import dataclass

from config.rig import ExpansionPath
from sequences.commands import Enter, Steps
from sequences.events import Samples
from sequences.model.bounds import Regime
from sequences.model.gas_balance import healthy_load, mean_flows, returning_to, valves_around
from sequences.states import State
from sequences.steps.checks import check_blank, check_start_volume
from sequences.steps.filling import fill
from sequences.steps.measuring import RISE_READINGS, Zeros, read_residual, residual_monitor, seen_by, zero_of
from sequences.steps.points import JobContext, Point
from sequences.waits.basic import Pause

BLANK_LABELS = _SEALED, _EXPANDED = "blank residual", "blank"
_SEALING = 30.0  # s from the pump to the expansion


@dataclass
class Timetable:
    """When a point's gas was moved, for its blank to follow."""

    filled: float = 0.0  # the start of the fill
    first_expanded: float = 0.0
    last_shut: float = 0.0
    last_expanded: float = 0.0
    given_back: float = 0.0  # Pa m³: the most that seals can have added between those two
    vessel_load: float | None = None  # Pa m³/s into the sealed vessel before that, where a monitor read it
    is_tight: bool = False  # the generated pressure has shown that no leak matters


def expand_blank(
    context: JobContext, point: Point, paths: list[ExpansionPath], times: Timetable, zeros: Zeros, settle: float
) -> Steps:
    known, first, last = context.known, frozenset(paths[0].start), paths[-1]
    start, vessel, emptied_at = frozenset(last.start), frozenset(last.into), None
    yield from context.start_afresh(all_went_well=True)
    if first & start:
        seen = seen_by(context, first, point.references)
        yield Enter(State.FILL)
        until = known.now + times.first_expanded - times.filled
        yield from fill(context, seen, point.fill, point.reference, zero_of(zeros, point.reference), 0.0)
        yield Enter(State.CLOSE)
        yield from context.isolate(first)
        yield Pause(max(until - known.now, 0.0))
        emptied_at = known.now
    yield Enter(State.EVACUATE)
    yield from context.evacuate(start, steady=False)
    if emptied_at:
        yield Pause(max(emptied_at + times.last_shut - times.first_expanded - known.now, 0.0))
    for valve in valves_around(context.rig, start, known.section(min(start)).volumes):
        yield from context.close(valve)
    returned = returning_to(known, start)
    shut_at, most = known.now, healthy_load(known, start)
    yield from context.evacuate(vessel, start, steady=False)
    yield Pause(max(shut_at + times.last_expanded - times.last_shut - _SEALING - known.now, 0.0))

    yield Enter(State.SEAL)
    monitor = residual_monitor(context, vessel)
    yield from context.shut_pumps_off(min(vessel))
    yield from context.isolate(start | vessel)
    before = yield from read_residual(context, _SEALED, vessel, RISE_READINGS, {}, monitor)
    returning = mean_flows(returned, returning_to(known, start))
    yield Enter(State.EXPAND)
    for valve in context.topology.inner_valves(start | vessel):
        yield from context.open(valve)
    expanded_at = known.section(min(vessel)).disturbed
    yield Enter(State.SETTLE)
    yield Pause(settle / 3)
    yield Enter(State.MEASURE)
    event = Samples(
        _EXPANDED,
        monitor=monitor,
        path=point.paths()[-1],
        returning=returning,
        expanded_at=expanded_at,
        shut_at=shut_at,
        emptied_at=emptied_at,
    )
    after = yield from context.sample(event, {monitor: RISE_READINGS}, at_base=True)
    yield check_blank(known, point, start, vessel, monitor, (before, after), most * (expanded_at - shut_at))


def try_start_volume(context: JobContext, point: Point, path: ExpansionPath, times: Timetable) -> Steps:
    """Seals the pumped vessel with the start volume open to it, and looks for a rise that the vessel alone had not.

    At the point itself, a monitor's pumping or a gauge's zero can hide a leak there.
    """
    known, rig, whole = context.known, context.rig, path.volumes
    monitor = residual_monitor(context, whole)
    section = known.section(min(path.into))
    is_pumped = section.regime is Regime.PUMPED and whole <= section.volumes
    can_tell = monitor and not rig.gauges[monitor].is_linear and rig.gauges[monitor].volume in path.into
    # Neither a person nor a pump's stopping is asked for.
    is_cheap = not context.hand_valves and (is_pumped or context.topology.rough_route(whole))
    if not (can_tell and is_cheap and point.relative_U):
        return
    yield Enter(State.EVACUATE)
    if not (is_pumped and (rig.gauges[monitor].kind != "ion" or monitor in known.emitting)):
        yield from context.evacuate(whole, steady=False)
    yield Enter(State.SEAL)
    yield from context.shut_pumps_off(min(whole))
    yield from context.isolate(whole)
    sample = yield from read_residual(context, "closing rise", whole, RISE_READINGS, {}, monitor)
    bearable = point.relative_U / 2 * point.target * rig.size(whole) / (times.last_expanded - times.last_shut)
    yield check_start_volume(known, sample, monitor, path, times.vessel_load, bearable)
