"""Measuring a ratio: one expansion, or several with no pumping between them, and a reference reads the result."""

from dataclasses import dataclass

from sequences.commands import Enter, Steps, Yielding
from sequences.procedures.expansion import ExpansionPoint, evacuate_and_seal, expand, fill_start_volume
from sequences.states import State
from sequences.steps.checks import check_certified, prove_alive
from sequences.steps.filling import fill
from sequences.steps.measuring import (
    CHECK_READINGS,
    FILL_READINGS,
    Zeros,
    read_settled,
    seen_by,
    zero_of,
    zero_references,
)
from sequences.steps.points import JobContext
from sequences.waits.settling import Stable


@dataclass(frozen=True)
class RatioPoint(ExpansionPoint):
    """Its target is the fill."""

    reader: str  # the reference gauge for the pressure that is reached


def measure_ratio(context: JobContext, point: RatioPoint) -> Steps:
    path = context.rig.paths[point.expansions[0].path]
    start, vessel = frozenset(path.start), frozenset(path.into)
    zeros: Zeros = {}
    suspects: list[str] = []
    yield from zero_references(context, start, sorted({point.reference, point.reader}), zeros)
    for number, expansion in enumerate(point.expansions):
        suspects = yield from fill_start_volume(context, point, zeros)
        if number == 0:
            yield from evacuate_and_seal(context, vessel, start, (), zeros)
        else:
            yield Enter(State.SEAL)
        settled = yield from expand(context, start, vessel, expansion, (), None)
        yield from read_settled(context, "step", dict.fromkeys(settled.gauges, CHECK_READINGS), settled, zeros)

    whole = seen_by(context, path.volumes, [point.reader])
    if whole != path.volumes:
        settled = yield from _join_fill_line(context, point, whole, zeros)
    yield Enter(State.MEASURE)
    sample = yield from read_settled(context, "settled", context.counts([point.reader]), settled, zeros)
    check_certified(context.known, sample, point.reader, zero_of(zeros, point.reader))
    yield from prove_alive(context, sorted({*suspects, *sample.unchanged()}))


def _join_fill_line(context: JobContext, point: RatioPoint, whole: frozenset[str], zeros: Zeros) -> Yielding[Stable]:
    """The reader sits outside the path. Brought to nearly the same pressure first, its line adds next to nothing."""
    last = point.expansions[-1]
    path = context.rig.paths[last.path]
    line = whole - path.volumes
    yield Enter(State.FILL)
    yield from fill(context, line, last.pressure, point.reader, zero_of(zeros, point.reader), hold=0.0)
    yield Enter(State.CLOSE)
    yield from context.isolate(whole)
    rise = context.rig.gas_load(line) / context.rig.size(line)
    yield (settled := Stable([point.reader], last.pressure, rise, rise, context.waits, context.waits.after_fill))
    yield from read_settled(context, "line", {point.reader: FILL_READINGS}, settled, zeros)
    yield Enter(State.SEAL)
    return (yield from expand(context, line, path.volumes, last, (point.reader,), None))
