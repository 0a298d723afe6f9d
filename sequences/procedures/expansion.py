"""Static expansion: fill and close; then evacuate, seal, expand and settle, n times; then measure."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from sequences.answers import PASSED
from sequences.commands import Enter, Steps, SwitchEmission, Yielding
from sequences.events import Samples
from sequences.model.gas_balance import mean_flows, returning_to, valves_around
from sequences.procedures.blank import Timetable, expand_blank, try_start_volume
from sequences.states import State
from sequences.steps.checks import check_rise, gauges_that_see, isolate_gauges
from sequences.steps.filling import fill
from sequences.steps.measuring import (
    CHECK_READINGS,
    FILL_READINGS,
    RISE_READINGS,
    Zeros,
    read_residual,
    read_settled,
    residual_monitor,
    seen_by,
    zero_gauges,
    zero_of,
    zero_references,
)
from sequences.steps.points import JobContext, Point
from sequences.steps.references import check_references, check_witnesses, read_shut_in
from sequences.steps.zeroing import close_zeros, pump_idle_branches, watch_zeros
from sequences.waits.basic import Pause
from sequences.waits.leak_watch import LeakCheck
from sequences.waits.settling import Stable

RATE_READINGS = 30  # of a monitor that may be pumping the gas away
CYCLE_READINGS = 6
_NEGLIGIBLE = 1e-4  # of the pressure
_SEALED = 120.0  # s for which a rise adds up, roughly
_WORTH_A_BLANK = 2.0  # times U, of a bound
_AFTER_A_MOVE = 5.0  # s


@dataclass(frozen=True)
class Expansion:
    path: str
    pressure: float  # expected afterwards
    settle: float  # the least wait, in s
    carriers: tuple[str, ...] = ()  # volumes beyond the path that are filled too, for the next expansion to start from
    cycles: int = 0  # of the next start volume's valve, for the reference to show what it displaces


@dataclass(frozen=True)
class ExpansionPoint(Point):
    fill_settle: float  # s for the fill to cool: half before it is shut in, and half after
    expansions: tuple[Expansion, ...]
    has_blank: bool = field(default=False, kw_only=True)
    can_have_blank: bool = field(default=False, kw_only=True)  # if the seals held more than was planned

    @property
    def effort(self) -> float:
        return (1.4 if self.has_blank else 1.0) * (1 + 0.02 * len(self.expansions))

    def paths(self) -> list[str]:
        return [expansion.path for expansion in self.expansions]


def measure_by_expansion(context: JobContext, point: ExpansionPoint) -> Steps:
    """Measures one point between its zeros, and then its blank."""
    zeros: Zeros = {}
    point = replace(point, gauges=(*point.gauges, *point.witnesses))  # they are zeroed and read like the others
    times, paths = Timetable(), [context.rig.paths[name] for name in point.paths()]
    suspects = yield from generate_and_read(context, point, zeros, times)
    yield from isolate_gauges(context, paths[-1].into, point.gauges, suspects)
    yield from close_all_zeros(context, point, zeros)
    gas = point.target * context.rig.size(paths[-1].volumes)
    if point.has_blank or (point.can_have_blank and times.given_back > _WORTH_A_BLANK * point.relative_U * gas):
        yield from expand_blank(context, point, paths, times, zeros, point.expansions[-1].settle)
    elif not times.is_tight:
        yield from try_start_volume(context, point, paths[-1], times)


def generate_and_read(
    context: JobContext, point: ExpansionPoint, zeros: Zeros, times: Timetable
) -> Yielding[list[str]]:
    """Fills, expands and reads. Gives the gauges that have yet to show that they are not frozen."""
    known, paths = context.known, [context.rig.paths[name] for name in point.paths()]
    for path in paths:
        yield from context.rough_ahead(context.branches(path.into, point.gauges).union(path.into), path.start)
    yield from pump_idle_branches(context, point, paths[-1].into)
    for volumes, pressures in _zeroed_together(context, point):
        yield from watch_zeros(context, point, volumes, pressures)
    yield from zero_references(context, paths[0].start, point.references, zeros)
    times.filled = known.now
    suspects = yield from fill_start_volume(context, point, zeros)
    sealed_at = known.now
    for number, (expansion, path) in enumerate(zip(point.expansions, paths, strict=True), 1):
        is_last, times.last_shut = number == len(paths), known.now
        gauges = point.gauges if is_last else ()
        vessel = context.branches(path.into, gauges).union(path.into, expansion.carriers)
        returning = returning_to(known, path.start)
        times.vessel_load = yield from evacuate_and_seal(
            context, vessel, path.start, gauges, zeros, expansion.pressure, point.relative_U
        )
        settled = yield from expand(context, frozenset(path.start), vessel, expansion, gauges, returned=returning)
        times.last_expanded = settled.expanded_at or 0.0
        flows = [(settled.returning or {})[name] for name in path.start]
        times.given_back = sum(flows) * (times.last_expanded - times.last_shut)
        times.first_expanded = times.first_expanded or times.last_expanded
        if is_last:
            yield Enter(State.MEASURE)
        counts = dict.fromkeys(
            settled.gauges, RATE_READINGS if _is_pumped(settled) else CHECK_READINGS
        ) | context.counts(name for name in gauges if name in settled.gauges)
        sample = yield from read_settled(context, "settled", counts, settled, zeros, for_result=is_last)
        if not is_last:
            yield Enter(State.CLOSE)
            yield from _cycle(context, point.reference, paths[number].start, vessel.union(path.start), expansion.cycles)
            yield from context.isolate(paths[number].start)
    yield from check_witnesses(context, sample, point, expansion.pressure, zeros)
    # Where gauges pump, a longer look could not tell a leak from that. The rate that was read is corrected for.
    if point.relative_U and not _is_pumped(settled):
        watched_from = max(settled.began, sample.began - context.waits.window)
        yield (watch := LeakCheck(settled, watched_from, sealed_at, point.relative_U))
        times.is_tight = watch.verdict is PASSED
    return suspects + [name for name in sample.unchanged() if name in point.gauges]


def _is_pumped(settled: Stable) -> bool:
    """Tells whether gauges may take enough of the gas to matter."""
    return settled.loss * _SEALED > 10 * _NEGLIGIBLE


def close_all_zeros(context: JobContext, point: ExpansionPoint, zeros: Zeros) -> Steps:
    for volumes, pressures in _zeroed_together(context, point):
        yield from close_zeros(context, point, volumes, pressures, zeros)
    yield from context.shut_branches(context.rig.paths[point.paths()[-1]].into, point.gauges)


def _zeroed_together(context: JobContext, point: ExpansionPoint) -> list[tuple[frozenset[str], dict[str, float]]]:
    """Gives the volumes that are pumped as one, each with its gauges and the pressures that they read."""
    first, last = (context.rig.paths[point.paths()[end]] for end in (0, -1))
    tested = context.branches(last.into, point.gauges).union(last.into), dict.fromkeys(point.gauges, point.target)
    filled = seen_by(context, first.start, point.references), dict.fromkeys(point.references, point.fill)
    both = tested[0] | filled[0] | last.volumes
    is_one = context.topology.is_joined(both) and any(context.rig.gauges[name].is_zeroed for name in point.references)
    return [(both, tested[1] | filled[1])] if is_one else [tested, filled]


def _cycle(context: JobContext, gauge: str, start: Collection[str], whole: frozenset[str], cycles: int) -> Steps:
    """Reads a gauge in `start` with its valve open and shut in turn, which shows the gas that the valve displaces."""
    for half in range(2 * cycles + 1 if cycles else 0):
        for valve in valves_around(context.rig, start, whole) if half else ():
            yield from context.close(valve) if half % 2 else context.open(valve)
            yield Pause(_AFTER_A_MOVE if half % 2 else 1.0)
        yield from context.sample(Samples("cycle"), {gauge: CYCLE_READINGS})


def fill_start_volume(
    context: JobContext, point: ExpansionPoint, zeros: Zeros, line: Collection[str] = (), held: Collection[str] = ()
) -> Yielding[list[str]]:
    """Fills the start volume, reads the references with `line` open to it too, and shuts it.

    Gives the references back that have yet to show that they are not frozen.
    """
    rig, reference = context.rig, point.reference
    start = frozenset(rig.paths[point.expansions[0].path].start)
    seen = seen_by(context, start, point.references).union(line)
    shut_in = max(point.fill_settle / 2, context.waits.after_fill)
    yield Enter(State.FILL)
    yield from fill(context, seen, point.fill, reference, zero_of(zeros, reference), point.fill_settle / 2, held)

    yield Enter(State.CLOSE)
    yield from context.isolate(seen)
    yield (settled := Stable.of_gas_in(context.known, seen, point.references, point.fill, context.waits, shut_in))
    sample = yield from read_settled(context, "fill", dict.fromkeys(point.references, FILL_READINGS), settled, zeros)
    yield from check_references(context, sample, point.references, zeros)
    yield from context.isolate(start)
    yield from read_shut_in(context, point, start, settled, zeros)
    return sample.unchanged() if seen != start else []


def evacuate_and_seal(
    context: JobContext,
    vessel: frozenset[str],
    held: Collection[str],
    gauges: tuple[str, ...],
    zeros: Zeros,
    pressure: float,
    relative_U: float,
) -> Yielding[float | None]:
    """Readies `vessel` for `pressure`, zeroing `gauges` on the way and leaving the gas in `held` alone.

    Gives what flows into it, in Pa m³/s, if a monitor inside has read that.
    """
    yield Enter(State.EVACUATE)
    if gauges:
        yield from context.evacuate_with_gauges(vessel, gauges, held)
        yield from zero_gauges(context, gauges, vessel, zeros)
    else:
        yield from context.evacuate(vessel, held, steady=False)
    monitor = residual_monitor(context, vessel) or (yield from _ready_typed_monitor(context, vessel, held, pressure))

    yield Enter(State.SEAL)
    is_inside = not monitor or context.rig.gauges[monitor].volume in vessel
    # A monitor on the pumping line tells the vessel's pressure only once the pump is shut off.
    yield from context.shut_pumps_off(min(vessel))
    if is_inside:
        yield from context.isolate(vessel.union(held))
    watched = context.known.section(min(vessel)).volumes
    sample = yield from read_residual(context, "residual", vessel, RISE_READINGS, {}, monitor)
    yield check_rise(context.known, sample, monitor, watched, (relative_U or _NEGLIGIBLE) * pressure / 2 / _SEALED)
    yield from context.isolate(vessel.union(held))
    for name in context.topology.gauges_on(vessel):
        # It has done its work, and would only pump the gas away.
        if name in context.known.emitting and context.rig.gauges[name].role == "monitor":
            yield SwitchEmission(name, False)
    line = sample.trends.get(monitor)
    return line.slope * context.rig.size(watched) if line and is_inside else None


def _ready_typed_monitor(
    context: JobContext, vessel: frozenset[str], held: Collection[str], pressure: float
) -> Yielding[str]:
    """Gives a monitor for the operator to read, if the bound on the residual would matter beside `pressure`."""
    rig, bound, way = context.rig, context.known.highest(vessel), context.way_from(vessel, held)
    for name in context.topology.gauges_on(vessel) if bound > _NEGLIGIBLE * pressure else ():
        gauge = rig.gauges[name]
        if way and gauge.role == "monitor" and rig.is_typed(name) and gauge.zero_band < bound < gauge.range[1]:
            yield from context.light(name, way.pump) if gauge.kind == "ion" else ()
            return name
    return ""


def expand(
    context: JobContext,
    start: frozenset[str],
    vessel: frozenset[str],
    expansion: Expansion,
    gauges: tuple[str, ...],
    within: float = 1.0,
    returned: Mapping[str, float] | None = None,
) -> Yielding[Stable]:
    """Joins `start` and `vessel`, and lets the gas settle. `returned` is what seals gave back when it was shut in."""
    known, whole = context.known, start | vessel
    returning = mean_flows(returned or {}, returning_to(known, whole))
    yield Enter(State.EXPAND)
    for valve in context.topology.inner_valves(whole):
        yield from context.open(valve)
    expanded_at = round(known.section(min(whole)).disturbed, 3)

    yield Enter(State.SETTLE)
    readable = yield from context.light_again(gauges)
    seeing = list(dict.fromkeys([*readable, *gauges_that_see(context, whole, expansion.pressure)]))
    settled = Stable.of_gas_in(known, whole, seeing, expansion.pressure, context.waits, expansion.settle, within)
    settled.expanded_at, settled.returning = expanded_at, returning
    yield settled
    return settled
