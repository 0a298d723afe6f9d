"""Static expansion: fill and close; then evacuate, seal, expand and settle, n times; then measure."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from sequences.commands import Enter, Steps, Yielding
from sequences.states import State
from sequences.steps.checks import check_rise, gauges_that_see, isolate_gauges
from sequences.steps.filling import fill
from sequences.steps.measuring import (
    CHECK_READINGS,
    FILL_READINGS,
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
from sequences.waits.leak_watch import LeakCheck
from sequences.waits.settling import Stable

RISE_READINGS = 10
_NEGLIGIBLE = 1e-4  # of the pressure


@dataclass(frozen=True)
class Expansion:
    path: str
    pressure: float  # expected afterwards
    settle: float  # the least wait, in s
    carriers: tuple[str, ...] = ()  # volumes beyond the path that are filled too, for the next expansion to start from


@dataclass(frozen=True)
class ExpansionPoint(Point):
    fill_settle: float  # s for the fill to cool: half before it is shut in, and half after
    expansions: tuple[Expansion, ...]

    def paths(self) -> list[str]:
        return [expansion.path for expansion in self.expansions]


def measure_by_expansion(context: JobContext, point: ExpansionPoint, *, lose_no_gas: bool = False) -> Steps:
    """Fills, expands and measures one point.

    With `lose_no_gas`, the branches are shut on the very pressure that was measured.
    """
    zeros: Zeros = {}
    point = replace(point, gauges=(*point.gauges, *point.witnesses))  # they are zeroed and read like the others
    paths = [context.rig.paths[name] for name in point.paths()]
    for path in paths:
        yield from context.rough_ahead(context.branches(path.into, point.gauges).union(path.into), path.start)
    yield from zero_references(context, paths[0].start, point.references, zeros)
    suspects = yield from fill_start_volume(context, point, zeros)
    sealed_at = context.known.now
    for number, (expansion, path) in enumerate(zip(point.expansions, paths, strict=True), 1):
        gauges = point.gauges if number == len(paths) else ()
        vessel = context.branches(path.into, gauges).union(path.into, expansion.carriers)
        rise = yield from evacuate_and_seal(context, vessel, path.start, gauges, zeros, expansion.pressure)
        settled = yield from expand(context, frozenset(path.start), vessel, expansion, gauges, rise)
        if number == len(paths):
            yield Enter(State.MEASURE)
        counts = dict.fromkeys(settled.gauges, CHECK_READINGS) | context.counts(gauges)
        sample = yield from read_settled(context, "settled", counts, settled, zeros, for_result=number == len(paths))
        if number < len(paths):
            yield Enter(State.CLOSE)
            yield from context.isolate(paths[number].start)
    yield from check_witnesses(context, sample, point, expansion.pressure, zeros)
    if point.relative_U:
        yield LeakCheck(settled, max(settled.began, sample.began - context.waits.window), sealed_at, point.relative_U)
    if lose_no_gas:
        yield from context.shut_branches(paths[-1].into, point.gauges)
        return
    suspects += [name for name in sample.unchanged() if name in point.gauges]
    yield from isolate_gauges(context, paths[-1].into, point.gauges, suspects)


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
    rise = rig.gas_load(seen) / rig.size(seen)
    yield (settled := Stable(point.references, point.fill, rise, rise, context.waits, shut_in))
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
) -> Yielding[float | None]:
    """Readies `vessel` for `pressure`, zeroing `gauges` on the way and leaving the gas in `held` alone.

    Gives the rate of rise, if it was measured.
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
    yield check_rise(context.known, sample, monitor, watched)
    yield from context.isolate(vessel.union(held))
    line = sample.trends.get(monitor)
    can_tell = line and is_inside and context.rig.is_watched(monitor) and not context.rig.gauges[monitor].is_linear
    return line.slope if line and can_tell else None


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
    vessel_rise: float | None,
    within: float = 1.0,
) -> Yielding[Stable]:
    rig, whole = context.rig, start | vessel
    yield Enter(State.EXPAND)
    for valve in context.topology.inner_valves(whole):
        yield from context.open(valve)

    yield Enter(State.SETTLE)
    rise = u_rise = rig.gas_load(whole) / rig.size(whole)
    if vessel_rise is not None:
        rise = (vessel_rise * rig.size(vessel) + rig.gas_load(start)) / rig.size(whole)
        u_rise = max(rise, u_rise) / 4
    seeing = list(dict.fromkeys([*gauges, *gauges_that_see(context, whole, expansion.pressure)]))
    yield (settled := Stable(seeing, expansion.pressure, rise, u_rise, context.waits, expansion.settle, within))
    return settled
