"""The procedures that a job can name: how each is planned, carried out and evaluated."""

from typing import Any

from config.job import Job
from rig.methods.added_volume import evaluate_added_volume, plan_added_volume
from rig.methods.base import Method
from rig.methods.comparison import evaluate_comparison, plan_comparison
from rig.methods.expansion import evaluate_expansion, plan_expansion
from rig.methods.orifice import evaluate_orifice, plan_orifice
from rig.methods.ratio import evaluate_ratio, plan_ratio
from sequences.procedures.added_volume import AddedVolumePoint, measure_added_volume
from sequences.procedures.comparison import ComparisonPoint, measure_by_comparison
from sequences.procedures.expansion import ExpansionPoint, measure_by_expansion
from sequences.procedures.orifice import OrificePoint, measure_by_orifice
from sequences.procedures.ratio import RatioPoint, measure_ratio
from sequences.steps.points import Point

METHODS = {
    "expansion": Method(ExpansionPoint, plan_expansion, measure_by_expansion, evaluate_expansion),
    "comparison": Method(ComparisonPoint, plan_comparison, measure_by_comparison, evaluate_comparison),
    "orifice": Method(OrificePoint, plan_orifice, measure_by_orifice, evaluate_orifice),
    "ratio": Method(RatioPoint, plan_ratio, measure_ratio, evaluate_ratio),
    "added-volume": Method(AddedVolumePoint, plan_added_volume, measure_added_volume, evaluate_added_volume),
}


def method_of(job: Job, named: str | None) -> Method:
    """The method that a point names, or else the job's."""
    return METHODS[named or job.procedure]


def point_from(job: Job, plan: dict[str, Any]) -> Point:
    return method_of(job, plan.get("method")).point.from_record(plan)
