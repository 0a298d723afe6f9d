"""Reading gauges for a result: first their zeros, later the settled pressure."""

from collections.abc import Collection, Mapping

from config.topology import volumes_of
from sequences.commands import Enter, Steps, Yielding, ZeroFound
from sequences.events import Samples
from sequences.model.state import RigState
from sequences.model.trend import Trend
from sequences.operator.manual_readings import FloatPiston
from sequences.states import State
from sequences.steps.checks import check_drift, check_pressure
from sequences.steps.points import JobContext
from sequences.waits.sampling import Sample
from sequences.waits.settling import Stable

FILL_READINGS = 12
RISE_READINGS = 10
CHECK_READINGS = 3  # of a gauge that is read only for plausibility
Zeros = dict[str, Sample]  # by gauge


def zero_of(zeros: Zeros, gauge: str) -> float:
    line = zeros[gauge].trends.get(gauge) if gauge in zeros else None
    return line.mean if line else 0.0


def zero_gauges(context: JobContext, gauges: Collection[str], volumes: frozenset[str], zeros: Zeros) -> Steps:
    """Reads the gauges at base pressure, with `volumes` on the pump. For an ion gauge this is its background."""
    yield Enter(State.ZERO)
    yield from _open_bypasses(context, gauges)
    sample = yield from read_residual(context, "zero", volumes, FILL_READINGS, context.counts(gauges))
    yield from note_zeros(context, zeros, gauges, sample)


def residual_monitor(context: JobContext, volumes: frozenset[str]) -> str:
    """Gives the gauge that tells the residual pressure of `volumes`: on them, or else open to them. Empty if none."""
    topology = context.topology
    joined = context.known.section(min(volumes)).volumes - topology.pump_volumes
    return next(iter(topology.base_monitors(volumes) or topology.base_monitors(joined)), "")


def read_residual(
    context: JobContext, label: str, volumes: frozenset[str], count: int, beside: Mapping[str, int], monitor: str = ""
) -> Yielding[Sample]:
    """Reads the residual pressure in `volumes`. With no monitor, its bound goes into the record instead."""
    if monitor := monitor or residual_monitor(context, volumes):
        return (yield from context.sample(Samples(label, monitor=monitor), {monitor: count, **beside}, at_base=True))
    return (yield from context.sample(Samples(label, at_most_Pa=context.known.highest(volumes)), beside, at_base=True))


def read_settled(
    context: JobContext,
    label: str,
    counts: Mapping[str, int],
    settled: Stable,
    zeros: Zeros,
    *,
    for_result: bool = True,
) -> Yielding[Sample]:
    """Reads and checks the settled pressure.

    Typed thermometers are read only `for_result`. A pressure balance is floated first.
    """
    rig, floated = context.rig, {}
    for name in counts:
        if rig.gauges[standard := rig.standard_of(name)].kind == "piston" and rig.is_typed(standard):
            floated[name] = FloatPiston(name, settled.pressure, settled.within)
            yield floated[name]
    sample = yield from context.sample(
        Samples(
            label,
            balances={name: piston.typed for name, piston in floated.items()} or None,
            expanded_at=settled.expanded_at,
            returning=settled.returning,
            loads=_earlier_loads(context.known, counts, settled.pressure) or None,
        ),
        {name: count for name, count in counts.items() if name not in floated or rig.gauges[name].role == "null"},
        at_rest_since=settled.at_rest_since(context.known),
        with_typed_temperatures=for_result,
    )
    for name, piston in floated.items() if sample.ended else ():
        line = sample.trends.get(name, Trend(0.0, 0.0, 0.0, 1, 0.0, 0.0, 0.0))
        sample.trends[name] = line._replace(mean=line.mean + piston.pressure)
    yield check_pressure(context.known, sample, zeros, settled.pressure, within=settled.leeway(context.known.now))
    yield check_drift(context.known, sample, settled)
    return sample


def _earlier_loads(known: RigState, gauges: Collection[str], pressure: float) -> dict[str, tuple[float, float]]:
    """Gives the far higher pressures that CDGs among `gauges` have lately borne, read or not."""
    loads = {name: load for name, load in known.loads.items() if name in gauges}
    return {name: (load.ended, load.pressure) for name, load in loads.items() if load.left_at(known.now) > 2 * pressure}


def seen_by(context: JobContext, start: Collection[str], references: Collection[str]) -> frozenset[str]:
    """Gives `start`, with the way from there to `references`."""
    return frozenset(start).union(*(volumes_of(context.topology.sight(start, name) or ()) for name in references))


def zero_references(context: JobContext, start: Collection[str], references: Collection[str], zeros: Zeros) -> Steps:
    yield from context.evacuate(seen_by(context, start, references), steady=False)
    yield from read_reference_zeros(context, references, zeros)


def read_reference_zeros(context: JobContext, references: Collection[str], zeros: Zeros) -> Steps:
    if drifting := [name for name in references if context.rig.gauges[name].is_zeroed]:
        yield Enter(State.ZERO)
        yield from _open_bypasses(context, drifting)
        sample = yield from context.sample(Samples("reference zero"), dict.fromkeys(drifting, FILL_READINGS))
        yield from note_zeros(context, zeros, drifting, sample)


def note_zeros(context: JobContext, zeros: Zeros, gauges: Collection[str], sample: Sample) -> Steps:
    zeros |= dict.fromkeys(gauges, sample)
    for name in gauges:
        if context.rig.gauges[name].is_linear and name in sample.trends:
            yield ZeroFound(name, sample.trends[name].mean)


def _open_bypasses(context: JobContext, gauges: Collection[str]) -> Steps:
    for name in gauges:
        if context.rig.gauges[name].role == "null":
            yield from context.confirm(f"Open the bypass of {name}, so that it shows its zero.", name)
