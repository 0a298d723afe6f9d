"""Continuous expansion: gas from a reservoir flows through a fine inlet into a chamber pumped through an orifice."""

import math
from dataclasses import dataclass

from config.topology import volumes_of
from config.units import TEMPERATURE, THROUGHPUT
from sequences.answers import beyond_the_rig, failed
from sequences.commands import Enter, Steps
from sequences.errors import Cause, Spoiled
from sequences.events import Samples
from sequences.model.gas_balance import most_gain
from sequences.states import State
from sequences.steps.checks import check_drift, check_pressure
from sequences.steps.filling import fill
from sequences.steps.measuring import Zeros, read_reference_zeros, seen_by, zero_of
from sequences.steps.points import JobContext, Point
from sequences.steps.references import check_references
from sequences.steps.zeroing import close_zeros, watch_zeros
from sequences.waits.basic import Pause
from sequences.waits.pumping import Below
from sequences.waits.sampling import Sample
from sequences.waits.settling import Background, Responds, Stable

IDLE_INLETS = "idle inlets"  # the label of a sample
_LOOK, _TO_THE_READING, _RESPITE = 90, 240.0, 600.0  # readings; s; s
_MOST_LOOKS = 12
_MOST_SEEPING = 5.0  # times what is bearable: the most that a look lets pass
_REPEATS = 0.05  # of an ion gauge's background, at the worst


@dataclass(frozen=True)
class OrificePoint(Point):
    """A point by continuous expansion. With no `inlet`, the gas comes from the flowmeter, at the throughput `flow`."""

    inlet: str  # the restriction that the gas enters by
    settle: float
    highest_background: float
    flow: float = 0.0
    seepage: float = 0.0  # Pa in the chamber for each Pa m³ of gas behind the idle inlets


def measure_by_orifice(context: JobContext, point: OrificePoint) -> Steps:
    rig, references = context.rig, point.references
    chamber = context.branches([point.volume], point.gauges) | {point.volume}
    context.keep_open = frozenset(context.topology.inner_valves(chamber))
    zeros: Zeros = {}
    # Every inlet is emptied, or the gas of an earlier point would go on flowing through it.
    if inlets := [rig.restrictions[name].between[0] for name in context.topology.inlets()]:
        line = frozenset(inlets).union(*(volumes_of(context.topology.route([inlets[0]], end) or ()) for end in inlets))
        line = seen_by(context, line, references)
        yield from watch_zeros(context, point, line, dict.fromkeys(references, point.fill))
        yield from context.evacuate(line, steady=False)
    yield Enter(State.ZERO)
    if not point.inlet:
        yield from context.confirm("Shut off the flow from the flowmeter.", "flowmeter", 0.0)
    yield from _read_background(context, point, zeros)
    yield from read_reference_zeros(context, references, zeros)
    yield Enter(State.FILL)
    yield from (_through_inlet if point.inlet else _from_flowmeter)(context, point, zeros)


def _through_inlet(context: JobContext, point: OrificePoint, zeros: Zeros) -> Steps:
    rig, reference, inlet = context.rig, point.reference, context.rig.restrictions[point.inlet]
    reservoir, zero = seen_by(context, inlet.between[:1], point.references), zero_of(zeros, reference)
    yield from fill(context, reservoir, point.fill, reference, zero, hold=context.waits.after_fill / 2)
    yield from context.isolate(reservoir)

    yield Enter(State.SETTLE)
    draining = inlet.conductance / rig.size(reservoir)
    yield (upstream := Stable(point.references, point.fill, 0.0, draining * point.fill, context.waits, point.settle))
    gain = _bearable(point) if point.seepage else 0.0
    yield (steady := Stable(point.gauges, point.target, 0.0, draining * point.target, context.waits, 0.0, gain=gain))

    yield Enter(State.MEASURE)
    sample = yield from context.sample(
        Samples("settled"), context.counts((*point.references, *point.gauges)), with_typed_temperatures=True
    )
    for wait in (upstream, steady):
        yield check_pressure(context.known, sample, zeros, wait.pressure, wait.gauges)
        yield check_drift(context.known, sample, wait)
    yield from check_references(context, sample, point.references, zeros)
    yield from _prove_alive(context, reservoir, sample)
    yield from close_zeros(context, point, reservoir, {reference: point.fill}, zeros)
    if context.known.section(min(reservoir)).pump_down is None:
        yield from context.evacuate(reservoir, steady=False)
    yield from _check_background(context, point, zeros, sample)


def _check_background(context: JobContext, point: OrificePoint, zeros: Zeros, read: Sample) -> Steps:
    """Checks, with the flow stopped, that the background is what it was: a leak that began since looks like flow."""
    rig, known = context.rig, context.known
    gauges = [name for name in point.gauges if rig.is_watched(name) and name in zeros[name].trends]
    gauges = [name for name in gauges if not rig.gauges[name].is_slow] or gauges
    if not gauges:
        yield beyond_the_rig(Cause.DRIFT, "", "no gauge could show that the background stayed as it was")
        return
    yield Pause(point.settle / 2)
    after = yield from context.sample(Samples("closing background"), context.counts(gauges), at_base=True)
    idle = _idle_inlets(context, point)
    seeping = min(most_gain(known, idle) * point.seepage, _MOST_SEEPING * _bearable(point)) if idle else 0.0
    for name in (name for name in gauges if name in after.trends and name in read.trends):
        before, now = zeros[name].trends[name], after.trends[name]
        gain = (read.trends[name].mean - before.mean) / point.target
        allowed = (seeping + 4 * rig.gauges[name].zero_drift) * (after.ended - zeros[name].began)
        allowed += point.relative_U * point.target / 2 + _REPEATS * abs(before.mean / gain) * (
            not rig.gauges[name].rotor
        )
        if abs(change := (now.mean - before.mean) / gain) > allowed + 5 * math.hypot(before.u_mean, now.u_mean) / gain:
            text = f"the background at {name} has changed by {change:+.2g} Pa during the point: does air leak in?"
            yield failed(Cause.DRIFT, name, text)


def _idle_inlets(context: JobContext, point: OrificePoint) -> frozenset[str]:
    """Gives the volumes behind the inlets that a point does not use."""
    restrictions = context.rig.restrictions
    reservoir = seen_by(context, restrictions[point.inlet].between[:1], point.references)
    return frozenset(restrictions[name].between[0] for name in context.topology.inlets()) - reservoir


def _bearable(point: OrificePoint) -> float:
    """Gives the rise, in Pa/s, that adds up to U by the time of the reading."""
    return point.relative_U * point.target / _TO_THE_READING


def _from_flowmeter(context: JobContext, point: OrificePoint, zeros: Zeros) -> Steps:
    yield from context.confirm(
        f"Let {point.flow:.3g} Pa m3/s flow from the flowmeter, within 10 %.", "flowmeter", point.flow
    )
    yield Enter(State.SETTLE)
    yield (steady := Stable(point.gauges, point.target, 0.0, 0.0, context.waits, point.settle))

    yield Enter(State.MEASURE)
    near = (0.9 * point.flow, 1.1 * point.flow)
    flow = yield from context.ask("What is the flow?", "flowmeter", THROUGHPUT, near, point.flow)
    text, part = "At which temperature is that flow stated?", "flowmeter temperature"
    temperature = yield from context.ask(text, part, TEMPERATURE, (273.15, 323.15), 296.15)
    typed = Samples("settled", flow_Pa_m3_per_s=flow.value, flow_step=flow.step, flow_T_K=temperature.value)
    sample = yield from context.sample(typed, context.counts(point.gauges), with_typed_temperatures=True)
    yield check_pressure(context.known, sample, zeros, point.target * flow.value / point.flow)
    yield check_drift(context.known, sample, steady)
    yield from context.confirm("Shut off the flow from the flowmeter.", "flowmeter", 0.0)
    yield from _prove_alive(context, frozenset(), sample)


def _prove_alive(context: JobContext, reservoir: frozenset[str], sample: Sample) -> Steps:
    """Proves alive each gauge whose readings were all equal: it must follow the fall when the flow stops."""
    if stuck := {name: sample.readings[name][-1].raw.value for name in sample.unchanged()}:
        if reservoir:
            yield from context.evacuate(reservoir, to=0.8 * context.known.section(min(reservoir)).lower)
        for name, value in stuck.items():
            yield Responds(name, value)


def _read_background(context: JobContext, point: OrificePoint, zeros: Zeros) -> Steps:
    rig, pump = context.rig, context.topology.pump_behind(point.volume)
    for valve in sorted(context.keep_open):
        yield from context.open(valve)
        yield Below(point.volume, pump, rig.limits.base_pressure, context.waits.evacuation_timeout)
    ion_gauges = [name for name in point.gauges if rig.gauges[name].kind == "ion"]
    for name in ion_gauges:
        yield from context.light(name, pump)
    yield Background(ion_gauges, point.highest_background, context.waits)
    if point.inlet:
        yield from _shut_idle_inlets(context, point, [name for name in ion_gauges if rig.is_watched(name)])
    sample = yield from context.sample(Samples("zero"), context.counts(point.gauges), at_base=True)
    zeros |= dict.fromkeys(point.gauges, sample)


def _shut_idle_inlets(context: JobContext, point: OrificePoint, gauges: list[str]) -> Steps:
    """Shuts the other inlets off while they are pumped, once `gauges` show that little gas gathers behind them.

    Their seals give back the gas of earlier points for a long time, and all of it seeps into the chamber.
    """
    rig, known, idle, bearable = context.rig, context.known, _idle_inlets(context, point), _bearable(point)
    valves = [name for name, valve in rig.valves.items() if name in known.open_valves and idle & set(valve.between)]
    for _ in range(_MOST_LOOKS):
        for valve in valves:
            yield from context.close(valve)
        if not (gauges and idle) or most_gain(known, idle) * point.seepage < bearable / 10:
            return
        look = yield from context.sample(
            Samples(IDLE_INLETS), dict.fromkeys(gauges, _LOOK), at_base=True, is_a_watch=True
        )
        stated = rig.limits.max_outgassing_factor * rig.gas_load(idle) * point.seepage
        if all(
            line.slope < 0 or line.excess_slope(0.0, 3) < max(2 * bearable, stated) for line in look.trends.values()
        ):
            return
        for valve in valves:
            yield from context.open(valve)
        yield Pause(_RESPITE)
    text = f"gas goes on gathering in {' + '.join(sorted(idle))} and seeps in: air leaks in there, or a valve leaks"
    raise Spoiled(Cause.DRIFT, min(idle), text)
