"""Whether the measurements kept to the protocol of CCM.P-P1. A breach is reported, and changes no figure."""

from collections.abc import Iterator
from typing import NamedTuple

from config.intercomparison import Comparison
from rig.intercomparison.data import CycleData, pascals
from rig.intercomparison.study import Study
from sequences.answers import Answer

_HIGHEST_BACKGROUND = 2  # times the cycle's lowest target


class ProtocolCheck(NamedTuple):
    """Whether a cycle kept to one rule of the protocol."""

    cycle: str
    name: str
    answer: Answer
    detail: str


def check_protocol(study: Study) -> Iterator[ProtocolCheck]:
    comparison = study.comparison
    for name, cycle in study.cycles.items():
        yield ProtocolCheck(name, "target", *_near_target(cycle, comparison.protocol.within))
        if verdict := _background(cycle, comparison):
            yield ProtocolCheck(name, "background", *verdict)
        yield ProtocolCheck(name, "runs", *_runs_and_days(cycle, comparison.protocol.runs))


def _near_target(cycle: CycleData, within: float) -> tuple[Answer, str]:
    misses = [
        (abs(reading.pressure / target - 1), target)
        for (_, target), found in cycle.points.items()
        for reading in found.readings
        if reading.pressure is not None
    ]
    if not misses:
        return Answer.CANNOT_TELL, "the generated pressures are not given"
    worst = f"up to {100 * max(misses)[0]:.3g} % off target"
    if far := [target for miss, target in misses if miss > within + 1e-9]:
        return Answer.NO, f"{worst}, and more than {100 * within:g} % at {pascals(far)}"
    return Answer.YES, worst


def _background(cycle: CycleData, comparison: Comparison) -> tuple[Answer, str] | None:
    """Judges the backgrounds, of ion gauges only: the zero of an SRG or a CDG is no pressure."""
    seen = [
        (reading.background, gauge)
        for (gauge, _), found in cycle.points.items()
        if gauge in cycle.ion_gauges or comparison.gauges[gauge].role == "normalised"
        for reading in found.readings
    ]
    if not seen:
        return None
    if not (known := [(background, gauge) for background, gauge in seen if background is not None]):
        return Answer.CANNOT_TELL, "the backgrounds are not given"
    (highest, gauge), limit = max(known), _HIGHEST_BACKGROUND * cycle.targets[0]
    return Answer.of(highest < limit), f"up to {highest:.3g} Pa ({gauge}); twice the lowest target is {limit:g} Pa"


def _runs_and_days(cycle: CycleData, wanted: int) -> tuple[Answer, str]:
    counts = []
    for (gauge, target), found in cycle.points.items():
        day_of = {reading.run: reading.day for reading in reversed(found.readings)}  # on which it began
        if None in day_of:
            return Answer.CANNOT_TELL, "neither runs nor dates are given"
        counts.append((len(day_of), len(set(day_of.values()) - {None}), gauge, target))
    runs, _, gauge, target = min(counts)
    if runs < wanted:
        return Answer.NO, f"only {runs} of {wanted} runs, as of {gauge} at {target:g} Pa"
    days = min(count[1] for count in counts)
    if not days:
        return (
            (Answer.CANNOT_TELL, f"{runs} runs, but their dates are not given")
            if wanted > 1
            else (Answer.YES, f"{runs} of 1 runs")
        )
    if days < wanted:
        mark = "simulated " if cycle.simulated else ""
        return Answer.NO, f"{runs} {mark}runs, but on only {days} of {wanted} different days"
    return Answer.YES, f"{runs} of {wanted} runs, on different days"
