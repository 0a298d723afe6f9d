"""Reading gauges for a result: first their zeros, later the settled pressure."""

from collections.abc import Collection, Mapping

from config.topology import volumes_of
from sequences.commands import Enter, Steps, Yielding
from sequences.states import State
from sequences.steps.checks import check_drift, check_pressure
from sequences.steps.points import JobContext
from sequences.waits.sampling import Sample
from sequences.waits.settling import Stable

FILL_READINGS = 12
CHECK_READINGS = 3  # of a gauge that is read only for plausibility
Zeros = dict[str, Sample]  # by gauge


def zero_of(zeros: Zeros, gauge: str) -> float:
    line = zeros[gauge].trends.get(gauge) if gauge in zeros else None
    return line.mean if line else 0.0


def zero_gauges(context: JobContext, gauges: Collection[str], monitor: str, zeros: Zeros) -> Steps:
    """At base pressure, on the pump. For an ion gauge this is its background."""
    yield Enter(State.ZERO)
    counts = {monitor: FILL_READINGS} | context.counts(gauges)
    sample = yield from context.sample("zero", counts, at_base=True, monitor=monitor)
    zeros |= dict.fromkeys(gauges, sample)


def read_settled(
    context: JobContext, label: str, counts: Mapping[str, int], settled: Stable, zeros: Zeros
) -> Yielding[Sample]:
    sample = yield from context.sample(label, counts, at_rest_since=settled.at_rest_since(context.known))
    check_pressure(context.known, sample, zeros, settled.pressure)
    check_drift(sample, settled)
    return sample


def seen_by(context: JobContext, start: Collection[str], references: Collection[str]) -> frozenset[str]:
    """`start`, with the way from there to `references`."""
    return frozenset(start).union(*(volumes_of(context.topology.sight(start, name) or ()) for name in references))


def zero_references(context: JobContext, start: Collection[str], references: Collection[str], zeros: Zeros) -> Steps:
    yield from context.evacuate(seen_by(context, start, references), steady=False)
    if drifting := [name for name in references if context.rig.gauges[name].kind != "quartz"]:
        yield Enter(State.ZERO)
        sample = yield from context.sample("reference zero", dict.fromkeys(drifting, FILL_READINGS))
        zeros |= dict.fromkeys(drifting, sample)
