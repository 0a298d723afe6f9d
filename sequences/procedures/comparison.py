"""Comparison: a reference gauge and the gauges under test read one closed chamber together."""

from dataclasses import dataclass

from sequences.commands import Enter, Steps
from sequences.states import State
from sequences.steps.checks import isolate_gauges
from sequences.steps.filling import fill
from sequences.steps.measuring import Zeros, read_settled, seen_by, zero_gauges, zero_of
from sequences.steps.points import JobContext, Point
from sequences.steps.references import check_references
from sequences.steps.zeroing import close_zeros, watch_zeros
from sequences.waits.settling import Stable


@dataclass(frozen=True)
class ComparisonPoint(Point):
    settle: float


def measure_by_comparison(context: JobContext, point: ComparisonPoint) -> Steps:
    rig, chamber, reference = context.rig, [point.volume], point.reference
    every = (*point.references, *point.gauges)
    whole = seen_by(context, chamber, point.references) | context.branches(chamber, point.gauges)
    zeros: Zeros = {}
    pressures = dict.fromkeys(every, point.fill)
    yield from watch_zeros(context, point, whole, pressures)
    yield from context.evacuate_with_gauges(whole, every)
    drifting = [name for name in every if name in point.gauges or rig.gauges[name].is_zeroed]
    yield from zero_gauges(context, drifting, whole, zeros)

    yield Enter(State.FILL)
    yield from fill(context, whole, point.fill, reference, zero_of(zeros, reference), hold=point.settle / 2)
    yield from context.isolate(whole)

    yield Enter(State.SETTLE)
    yield (settled := Stable.of_gas_in(context.known, whole, every, point.fill, context.waits, point.settle / 2))

    yield Enter(State.MEASURE)
    sample = yield from read_settled(context, "settled", context.counts(every), settled, zeros)
    yield from check_references(context, sample, point.references, zeros)
    yield from isolate_gauges(context, chamber, every, sample.unchanged())
    yield from close_zeros(context, point, whole, pressures, zeros)
    yield from context.shut_branches(chamber, every)
