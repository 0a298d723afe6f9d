"""The volume of a gauge's branch: known gas is shut in it, and then expanded into the evacuated vessel."""

from dataclasses import dataclass

from sequences.commands import Enter, Steps
from sequences.procedures.blank import Timetable
from sequences.procedures.expansion import (
    Expansion,
    ExpansionPoint,
    close_all_zeros,
    evacuate_and_seal,
    expand,
    generate_and_read,
    measure_by_expansion,
)
from sequences.states import State
from sequences.steps.measuring import CHECK_READINGS, Zeros, read_settled
from sequences.steps.points import JobContext, Point


@dataclass(frozen=True)
class AddedVolumePoint(Point):
    low: ExpansionPoint  # calibrates the gauge where it will have to read the released gas
    high: ExpansionPoint  # fills the branch

    def paths(self) -> list[str]:
        return self.low.paths() + self.high.paths()


def measure_added_volume(context: JobContext, point: AddedVolumePoint) -> Steps:
    yield from measure_by_expansion(context, point.low)
    yield from context.start_afresh(all_went_well=True)
    zeros: Zeros = {}
    last = point.high.expansions[-1].path
    vessel = context.rig.paths[last].volumes
    branches = context.branches(vessel, point.gauges)
    yield from generate_and_read(context, point.high, zeros, Timetable())
    yield from context.shut_branches(vessel, point.gauges)

    yield from evacuate_and_seal(context, vessel, branches, (), {}, point.low.target, point.relative_U)
    release = Expansion(last, point.low.target, context.waits.after_expansion)
    settled = yield from expand(context, branches, vessel, release, point.gauges)
    yield Enter(State.MEASURE)
    counts = dict.fromkeys(settled.gauges, CHECK_READINGS) | context.counts(point.gauges)
    yield from read_settled(context, "released", counts, settled, {})
    yield from close_all_zeros(context, point.high, zeros)
