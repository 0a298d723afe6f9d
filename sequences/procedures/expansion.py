"""Static expansion: fill and close; then evacuate, seal, expand and settle, n times; then measure."""

from collections.abc import Collection
from dataclasses import dataclass

from sequences.commands import Enter, Steps, Yielding
from sequences.states import State
from sequences.steps.checks import check_certified, check_rise, gauges_that_see, isolate_gauges
from sequences.steps.filling import fill
from sequences.steps.measuring import (
    CHECK_READINGS,
    FILL_READINGS,
    Zeros,
    read_settled,
    seen_by,
    zero_gauges,
    zero_of,
    zero_references,
)
from sequences.steps.points import JobContext, Point
from sequences.waits.leak_checks import LeakCheck
from sequences.waits.settling import Stable

RISE_READINGS = 10


@dataclass(frozen=True)
class Expansion:
    path: str
    pressure: float  # expected afterwards
    settle: float  # the least wait, in s


@dataclass(frozen=True)
class ExpansionPoint(Point):
    fill_settle: float  # s for the fill to cool: half before it is shut in, and half after
    expansions: tuple[Expansion, ...]

    def paths(self) -> list[str]:
        return [expansion.path for expansion in self.expansions]


def measure_by_expansion(context: JobContext, point: ExpansionPoint, *, lose_no_gas: bool = False) -> Steps:
    """With `lose_no_gas`, the branches are shut on the very pressure that was measured."""
    zeros: Zeros = {}
    paths = [context.rig.paths[name] for name in point.paths()]
    yield from zero_references(context, paths[0].start, [point.reference], zeros)
    suspects = yield from fill_start_volume(context, point, zeros)
    sealed_at = context.known.now
    for number, (expansion, path) in enumerate(zip(point.expansions, paths, strict=True), 1):
        gauges = point.gauges if number == len(paths) else ()
        vessel = context.branches(path.into, gauges).union(path.into)
        rise = yield from evacuate_and_seal(context, vessel, path.start, gauges, zeros)
        settled = yield from expand(context, frozenset(path.start), vessel, expansion, gauges, rise)
        if number == len(paths):
            yield Enter(State.MEASURE)
        counts = dict.fromkeys(settled.gauges, CHECK_READINGS) | context.counts(gauges)
        sample = yield from read_settled(context, "settled", counts, settled, zeros)
        if number < len(paths):
            yield Enter(State.CLOSE)
            yield from context.isolate(paths[number].start)
    if point.relative_U:
        yield LeakCheck(settled, max(settled.began, sample.began - context.waits.window), sealed_at, point.relative_U)
    if lose_no_gas:
        yield from context.shut_branches(paths[-1].into, point.gauges)
        return
    suspects += [name for name in sample.unchanged() if name in point.gauges]
    yield from isolate_gauges(context, paths[-1].into, point.gauges, suspects)


def fill_start_volume(context: JobContext, point: ExpansionPoint, zeros: Zeros) -> Yielding[list[str]]:
    """Gives the reference gauge back if it has yet to show that it is not frozen."""
    rig, reference = context.rig, point.reference
    start = frozenset(rig.paths[point.expansions[0].path].start)
    seen, zero = seen_by(context, start, [reference]), zero_of(zeros, reference)
    shut_in = max(point.fill_settle / 2, context.waits.after_fill)
    yield Enter(State.FILL)
    yield from fill(context, seen, point.fill, reference, zero, hold=point.fill_settle / 2)

    yield Enter(State.CLOSE)
    yield from context.isolate(seen)
    rise = rig.gas_load(seen) / rig.size(seen)
    yield (settled := Stable([reference], point.fill, rise, rise, context.waits, shut_in))
    sample = yield from read_settled(context, "fill", {reference: FILL_READINGS}, settled, zeros)
    check_certified(context.known, sample, reference, zero)
    yield from context.isolate(start)
    return sample.unchanged() if seen != start else []


def evacuate_and_seal(
    context: JobContext, vessel: frozenset[str], held: Collection[str], gauges: tuple[str, ...], zeros: Zeros
) -> Yielding[float | None]:
    """Zeroes `gauges` on the way, and leaves the gas in `held` alone. Gives the rate of rise, if it was measured."""
    rig, topology = context.rig, context.topology
    way = topology.deep_route(vessel, held)
    assert way, "the rig file was checked"
    monitor = topology.monitor_of(vessel, way)
    yield Enter(State.EVACUATE)
    if gauges:
        yield from context.evacuate_with_gauges(vessel, gauges, held)
        yield from zero_gauges(context, gauges, monitor, zeros)
    else:
        yield from context.evacuate(vessel, held, steady=False)

    yield Enter(State.SEAL)
    is_inside = rig.gauges[monitor].volume in vessel
    # A monitor on the pumping line tells the vessel's pressure only once the pump is shut off.
    yield from context.close(way.route[-1].valve)
    if is_inside:
        yield from context.isolate(vessel.union(held))
    watched = context.known.section(min(vessel)).volumes
    sample = yield from context.sample("residual", {monitor: RISE_READINGS}, at_base=True, monitor=monitor)
    measured = check_rise(context.known, sample, monitor, watched)
    yield from context.isolate(vessel.union(held))
    return measured if is_inside else None


def expand(
    context: JobContext,
    start: frozenset[str],
    vessel: frozenset[str],
    expansion: Expansion,
    gauges: tuple[str, ...],
    vessel_rise: float | None,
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
    yield (settled := Stable(seeing, expansion.pressure, rise, u_rise, context.waits, expansion.settle))
    return settled
