"""Measuring a ratio: one expansion, or several with no pumping between them, and a reference reads the result."""

from dataclasses import dataclass, replace
from typing import Literal

from config.rig import Rig
from config.topology import Topology, volumes_of
from sequences.commands import Enter, Steps, Yielding
from sequences.events import Samples
from sequences.procedures.expansion import ExpansionPoint, evacuate_and_seal, expand, fill_start_volume
from sequences.states import State
from sequences.steps.checks import check_certified, prove_alive
from sequences.steps.filling import fill
from sequences.steps.measuring import (
    CHECK_READINGS,
    FILL_READINGS,
    Zeros,
    read_reference_zeros,
    read_settled,
    seen_by,
    zero_of,
)
from sequences.steps.points import JobContext
from sequences.steps.zeroing import close_zeros, watch_zeros
from sequences.waits.settling import Stable

UNMEASURED = 1.5  # the factor by which the rig file's ratio may be off: it only plans the fills
_EMPTY = 1e-3  # of the pressure that is reached
# How a reader outside the path gets to see the gas. Its line is:
#   open: a branch of the large side, open all along;
#   fill: brought to nearly the same pressure by the filling device, so that its volume hardly matters;
#   pump: evacuated;
#   share: left at the fill pressure, and measured against the start volume by sharing its gas with it.
LineUse = Literal["open", "fill", "pump", "share"]


@dataclass(frozen=True)
class RatioPoint(ExpansionPoint):
    """A point that measures a ratio. Its target is the fill."""

    reader: str  # the reference gauge for the pressure that is reached
    line_use: LineUse = "fill"
    filled_line: tuple[str, ...] = ()  # what holds the fill pressure when it is shared

    def relied_on(self, rig: Rig) -> list[tuple[str, float]]:
        shared, diluted = shared_pressures(rig, self, self.line(Topology(rig)))
        sharing = [(self.reference, shared)] if self.line_use == "share" else []
        return [*super().relied_on(rig), *sharing, (self.reader, diluted)]

    def line(self, topology: Topology) -> frozenset[str]:
        """Gives the volumes from the path to the reader."""
        path = topology.rig.paths[self.expansions[0].path]
        if self.line_use == "open":
            return volumes_of(topology.branch(path.into, self.reader) or ())
        return volumes_of(topology.sight(path.volumes, self.reader) or ()).union(self.filled_line)


def shared_pressures(rig: Rig, point: RatioPoint, line: frozenset[str]) -> tuple[float, float]:
    """Gives what to expect when the filled line is opened to the start volume, and then when all is joined."""
    last = point.expansions[-1]
    path = rig.paths[last.path]
    filled, whole = (rig.size(volumes) / rig.size(path.start) for volumes in (point.filled_line, line))
    return (
        (point.fill * filled + last.pressure) / (filled + 1),
        (point.fill * filled + last.pressure * path.ratio) / (whole + path.ratio),
    )


def measure_ratio(context: JobContext, point: RatioPoint) -> Steps:
    path, line = context.rig.paths[point.expansions[0].path], point.line(context.topology)
    start, vessel = frozenset(path.start), frozenset(path.into).union(line if point.line_use == "open" else ())
    zeros: Zeros = {}
    suspects: list[str] = []
    yield from context.rough_ahead(vessel, start)
    *apart, seen = _pumped_for_zeros(context, point, start)
    pressures = {point.reference: point.fill, point.reader: point.expansions[-1].pressure}
    for volumes in apart:
        yield from context.evacuate(volumes, steady=False)
    yield from watch_zeros(context, point, seen, pressures)
    yield from context.evacuate(seen, steady=False)
    yield from read_reference_zeros(context, sorted(pressures), zeros)
    for number, expansion in enumerate(point.expansions):
        suspects = yield from fill_start_volume(context, point, zeros, point.filled_line, vessel if number else ())
        if number == 0:
            yield from evacuate_and_seal(context, vessel, start, (), zeros, pressures[point.reader], point.relative_U)
        else:
            yield Enter(State.SEAL)
        settled = yield from expand(context, start, vessel, expansion, (), UNMEASURED)
        checks = dict.fromkeys(settled.gauges, CHECK_READINGS)
        yield from read_settled(context, "step", checks, settled, zeros, for_result=False)

    if line and point.line_use != "open":
        settled = yield from _join_line(context, point, line, zeros)
    yield Enter(State.MEASURE)
    sample = yield from read_settled(context, "settled", context.counts([point.reader]), settled, zeros)
    yield check_certified(context.known, sample, point.reader, zero_of(zeros, point.reader))
    yield from prove_alive(context, sorted({*suspects, *sample.unchanged()}))
    for volumes in apart if context.rig.gauges[point.reference].is_zeroed else ():
        yield from context.evacuate(volumes, steady=False)
    yield from close_zeros(context, point, seen, pressures, zeros)


def _pumped_for_zeros(context: JobContext, point: RatioPoint, start: frozenset[str]) -> list[frozenset[str]]:
    """Gives what is pumped as one. Two vessels are not: through a start volume's narrow valves, that takes days."""
    filled, read = (seen_by(context, start, [name]) for name in (point.reference, point.reader))
    vessels = {context.rig.vessel_of(name) for name in context.rig.paths}
    return [filled, read] if vessels & filled and vessels & (read - filled) else [filled | read]


def _join_line(context: JobContext, point: RatioPoint, line: frozenset[str], zeros: Zeros) -> Yielding[Stable]:
    """Brings the reader's line to a known pressure, and opens it to the path."""
    rig, last = context.rig, point.expansions[-1]
    path = rig.paths[last.path]
    if point.line_use == "fill":
        yield Enter(State.FILL)
        yield from fill(context, line, last.pressure, point.reader, zero_of(zeros, point.reader), 0.0, path.volumes)
        yield Enter(State.CLOSE)
        yield from context.isolate(line | path.volumes)
        yield from _read_line(context, "line", point.reader, line, last.pressure, zeros)
    elif point.line_use == "pump":
        yield Enter(State.CLOSE)
        yield Enter(State.EVACUATE)
        yield from context.evacuate(line, path.volumes, to=_EMPTY * last.pressure)
        yield from context.isolate(line | path.volumes)
        yield from context.sample(Samples("line", at_most_Pa=context.known.highest(line)), {})
        last = replace(last, pressure=shared_pressures(rig, point, line)[1])
    else:
        shared, pressure = shared_pressures(rig, point, line)
        yield Enter(State.CLOSE)
        yield from context.isolate(path.start)
        yield from context.join(sharing := frozenset(path.start).union(point.filled_line), path.into)
        yield from _read_line(context, "shared", point.reference, sharing, shared, zeros, point.fill_settle)
        last = replace(last, pressure=pressure)
        # The large side first, or a reader of low range would meet the fill.
        for valve in context.topology.inner_valves(sharing | path.volumes):
            yield from context.open(valve)
    yield Enter(State.SEAL)
    return (yield from expand(context, line, path.volumes, last, (point.reader,), UNMEASURED))


def _read_line(
    context: JobContext, label: str, gauge: str, line: frozenset[str], pressure: float, zeros: Zeros, wait: float = 0.0
) -> Steps:
    least = max(wait, context.waits.after_fill)
    yield (settled := Stable.of_gas_in(context.known, line, [gauge], pressure, context.waits, least, UNMEASURED))
    sample = yield from read_settled(context, label, {gauge: FILL_READINGS}, settled, zeros)
    yield check_certified(context.known, sample, gauge, zero_of(zeros, gauge))
