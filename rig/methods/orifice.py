"""Continuous expansion: its plan, and a point from its readings."""

from dataclasses import replace

from config.certified import other_gas
from config.chains import gauges_at
from config.job import Job
from config.topology import Topology
from rig.methods.base import (
    Candidate,
    Measured,
    OutOfReach,
    best_first,
    companions_of,
    expected_pressure,
    fresh_apparatus,
    references_for,
    room_temperatures,
    why_no_reference,
)
from rig.methods.method import Method
from rig.methods.samples import Attempt
from rig.metrology.apparatus import Apparatus
from rig.metrology.flow import (
    STATED_AT,
    metered_flow,
    pressure_from_flow,
    pressure_from_inlet,
    pumping_speed,
    reduction,
    speed_factor,
)
from rig.metrology.gains import unseen_load
from rig.metrology.generated import Generated
from rig.metrology.inputs import value_of
from rig.metrology.quantity import Quantity
from rig.metrology.readings import SampleMeans
from rig.metrology.reconciling import reconciled
from rig.metrology.references import reference_pressure
from sequences.procedures.orifice import IDLE_INLETS, OrificePoint, measure_by_orifice

_READ_AFTER = 200.0  # s from a zero to its reading, roughly
_MOST_DECAY = 0.6  # of a flow from seals, between a look at it and the reading
_STEADY_AFTER = 12  # time constants of a pumped chamber
_FLOWS = {
    "inlet": "The flow came through a known conductance, from a pressure measured by a reference gauge.",
    "flowmeter": "The flow was measured by a flowmeter.",
}


def plan_orifice(topology: Topology, job: Job, target: float) -> list[Candidate]:
    rig, apparatus = topology.rig, fresh_apparatus(topology.rig, job)
    pumped = [r.between[0] for r in rig.restrictions.values() if r.back_streaming]
    chambers = [name for name in pumped if all(topology.branch([name], gauge) is not None for gauge in job.gauges)]
    if not chambers:
        raise OutOfReach("the gauges must be on a chamber with a pumping orifice: a restriction with `back_streaming`")
    slowest = max(rig.size((name,)) / value_of(pumping_speed(apparatus, name)) for name in pumped)
    settle = max(job.waits.after_fill, _STEADY_AFTER * slowest / speed_factor(job.gas))
    gauges = tuple(gauges_at(rig, job, target))
    point = OrificePoint(0, 0, target, gauges, chambers[0], 0.0, "", "", settle, 2 * min(job.targets))
    if job.flow == "flowmeter":
        return [_from_flowmeter(apparatus, point)]
    choices, reasons = [], []
    for inlet in topology.inlets():
        try:
            choices.append(_through_inlet(topology, apparatus, replace(point, inlet=inlet)))
        except OutOfReach as reason:
            reasons.append(f"by {inlet}, {reason}")
    if not choices:
        raise OutOfReach("; ".join(reasons) or "the gas supply reaches no inlet restriction")
    return best_first(rig, choices)


def _through_inlet(topology: Topology, apparatus: Apparatus, point: OrificePoint) -> Candidate:
    rig = topology.rig
    source = rig.restrictions[point.inlet].between[0]
    upstream = _pressure_needed(apparatus, source, point)
    if not (references := references_for(topology, [source], upstream)):
        raise OutOfReach(why_no_reference(rig, upstream))
    gas = apparatus.gas_name
    reference = min(references, key=lambda name: bool(other_gas(rig.gauges[name], gas, upstream)))
    companions = companions_of(topology, gas, [source], reference, upstream)
    reading = expected_pressure(apparatus, reference, upstream, _READ_AFTER, companions)
    pressure = pressure_from_inlet(
        apparatus, point.inlet, reading, point.volume, SampleMeans(0, 0, room_temperatures(rig))
    )
    point = replace(point, fill=upstream, reference=reference, companions=companions)
    seepage = sum(value_of(share) / rig.size((stub,)) for stub, share in _idle_inlets(apparatus, point).items())
    return Candidate.expecting(replace(point, seepage=seepage), pressure)


def _idle_inlets(apparatus: Apparatus, point: OrificePoint) -> dict[str, Quantity]:
    """Gives the volume behind each other inlet, with the share of its pressure that reaches the chamber."""
    rig = apparatus.rig
    stubs = [rig.restrictions[name].between[0] for name in Topology(rig).inlets() if name != point.inlet]
    return {stub: share for stub in stubs if (share := reduction(apparatus, stub, point.volume, "")) is not None}


def _from_flowmeter(apparatus: Apparatus, point: OrificePoint) -> Candidate:
    if (meter := apparatus.rig.flowmeter) is None:
        raise OutOfReach("the job asks for a flowmeter, but the rig file has none")
    speed = value_of(pumping_speed(apparatus, meter.into)) * speed_factor(apparatus.gas_name)
    flow = _pressure_needed(apparatus, meter.into, point) * speed
    if not meter.range[0] <= flow <= meter.range[1]:
        raise OutOfReach(
            f"it needs {flow:.3g} Pa m³/s, and the flowmeter gives {meter.range[0]:g} to {meter.range[1]:g}"
        )
    room = SampleMeans(0, 0, room_temperatures(apparatus.rig))
    pressure = pressure_from_flow(
        apparatus, metered_flow(apparatus, flow, 0.0, 0.0), STATED_AT, meter.into, point.volume, room
    )
    return Candidate.expecting(replace(point, flow=flow), pressure)


def _pressure_needed(apparatus: Apparatus, source: str, point: OrificePoint) -> float:
    """Gives the pressure that the point needs in `source`, with the flow molecular in every restriction."""
    if (factor := reduction(apparatus, source, point.volume, "")) is None:
        raise OutOfReach(f"no gas gets from '{source}' to '{point.volume}'")
    needed = point.target / value_of(factor)
    for name, restriction in apparatus.rig.restrictions.items():
        before = needed * value_of(reduction(apparatus, source, restriction.between[0], "") or 0.0)
        if before > restriction.molecular_up_to:
            raise OutOfReach(f"the flow through {name} would not be molecular, with {before:.3g} Pa before it")
    return needed


def evaluate_orifice(apparatus: Apparatus, job: Job, plan: OrificePoint, attempt: Attempt) -> Measured:
    """Evaluates a point. The pressure is the rise above the background, as ISO 27894 and CCM.P-P1 have it."""
    rig = apparatus.rig
    (settled,) = attempt.snapshots(rig, "settled")
    (zero,) = attempt.snapshots(rig, "zero")
    if plan.inlet:
        at_zero = attempt.snapshot(rig, "reference zero")
        upstream = reference_pressure(apparatus, plan.reference, settled, at_zero, plan.companions)
        pressure = pressure_from_inlet(apparatus, plan.inlet, upstream, plan.volume, settled)
        pressure = pressure * apparatus.at_centre(plan.volume, settled)
    else:
        typed, upstream = attempt.samples[-1], 0.0
        assert rig.flowmeter and typed.flow_Pa_m3_per_s and typed.flow_step is not None and typed.flow_T_K
        flow = metered_flow(apparatus, typed.flow_Pa_m3_per_s, typed.flow_step, settled.time)
        pressure = pressure_from_flow(apparatus, flow, typed.flow_T_K, rig.flowmeter.into, plan.volume, settled)
    if plan.inlet:
        pressure = pressure + _seeping(apparatus, plan, attempt, value_of(pressure))
    return Measured.with_gauges(apparatus, plan, Generated(pressure, plan.volume, 0.0, upstream), settled, zero)


def _seeping(apparatus: Apparatus, plan: OrificePoint, attempt: Attempt, pressure: float) -> Quantity:
    """Gives what the gas that gathers behind the idle inlets has added since the background was read."""
    rig, looks = apparatus.rig, attempt.snapshots(apparatus.rig, IDLE_INLETS)
    (settled,), (zero,) = attempt.snapshots(rig, "settled"), attempt.snapshots(rig, "zero")
    stubs = _idle_inlets(apparatus, plan).items()
    rise = sum(share * unseen_load(apparatus, [stub], None) / rig.size((stub,)) for stub, share in stubs)
    seen = {name: mean for name, mean in looks[-1].gauges.items() if name in zero.gauges} if looks else {}
    if not seen:
        return rise * (settled.time - zero.ended)
    # The gauges tell, each by its own sensitivity. What they saw may be dying away.
    of = f"{apparatus.run} {zero.time!r}"
    rise = rise + apparatus.error("gas behind the idle inlets", pressure / (settled.time - zero.time), of)
    misfits = [
        (mean.slope + apparatus.error(f"{name}: rate of change", mean.u_slope, of))
        * (pressure / (settled.gauges[name].value - zero.gauges[name].value))
        - rise
        for name, mean in seen.items()
    ]
    lasting = 1 - apparatus.bounded("gas behind the idle inlets", _MOST_DECAY, f"{of} decay")
    return reconciled(rise, misfits) * lasting * (settled.time - zero.time)


def _principle(job: Job) -> str:
    return (
        "A steady molecular flow of gas passed through the chamber and left it through a pumping orifice. The "
        "calibration pressure p is the rise above the background. It follows from the flow, the conductances and the "
        f"temperatures. {_FLOWS[job.flow]}"
    )


ORIFICE = Method(
    OrificePoint,
    plan_orifice,
    measure_by_orifice,
    evaluate_orifice,
    title="Continuous expansion (orifice flow)",
    principle=_principle,
)
