"""The volume of a gauge's branch: known gas is shut in it, and then expanded into the evacuated vessel."""

from dataclasses import dataclass

from sequences.commands import Enter, Steps
from sequences.procedures.expansion import Expansion, ExpansionPoint, evacuate_and_seal, expand, measure_by_expansion
from sequences.states import State
from sequences.steps.measuring import read_settled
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
    yield from measure_by_expansion(context, point.high, lose_no_gas=True)

    last = point.high.expansions[-1].path
    vessel = context.rig.paths[last].volumes
    rise = yield from evacuate_and_seal(
        context, vessel, context.branches(vessel, point.gauges), (), {}, point.low.target
    )
    release = Expansion(last, point.low.target, context.waits.after_expansion)
    settled = yield from expand(context, context.branches(vessel, point.gauges), vessel, release, point.gauges, rise)
    yield Enter(State.MEASURE)
    yield from read_settled(context, "released", context.counts(point.gauges), settled, {})
    yield from context.shut_branches(vessel, point.gauges)
