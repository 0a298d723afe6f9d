"""Whether the readings of a point agree with what the valves should have done."""

from collections.abc import Collection, Mapping

from sequences.commands import Steps
from sequences.errors import Spoiled
from sequences.model.state import RigState
from sequences.safety.trapped_gas import EMPTIED
from sequences.steps.points import JobContext
from sequences.waits.leak_checks import SeatCheck
from sequences.waits.sampling import Sample
from sequences.waits.settling import Responds, Stable

_PLAN_TOLERANCE = 0.025  # the fill is set within 1 %, and the branches take their share


def gauges_that_see(context: JobContext, volumes: Collection[str], pressure: float) -> list[str]:
    """The gauges on `volumes` that can read `pressure`: the rig's own, and the job's if they are quick."""
    known = context.known
    return [
        name
        for name in known.topology.gauges_on(volumes)
        if ((gauge := known.rig.gauges[name]).is_own or (name in context.job.gauges and not gauge.is_slow))
        and known.rig.is_watched(name)
        and (gauge.kind != "ion" or name in known.emitting)
        and 2 * max(gauge.range[0], gauge.zero_band) < pressure < gauge.range[1] / (1 + gauge.largest_error)
    ]


def check_rise(known: RigState, sample: Sample, monitor: str, volumes: frozenset[str]) -> float | None:
    """The rate of rise in Pa/s, if the monitor could tell it."""
    line = sample.trends.get(monitor)
    if line is None:
        return None
    rig = known.rig
    allowed = rig.limits.max_outgassing_factor * rig.gas_load(volumes) / rig.size(volumes)
    if line.excess_slope(0.0, 5) > allowed:
        raise Spoiled(
            f"the pressure in {' + '.join(sorted(volumes))} changes by {line.slope:.2g} Pa/s when sealed, where "
            f"outgassing explains {allowed:.2g} Pa/s at most: air leaks in, or a valve leaks"
        )
    return line.slope if rig.is_watched(monitor) and not rig.gauges[monitor].is_linear else None


def check_pressure(
    known: RigState,
    sample: Sample,
    zeros: Mapping[str, Sample],
    pressure: float,
    only: Collection[str] | None = None,
    within: float = 1.0,
) -> None:
    for name, line in sample.trends.items():
        if only is not None and name not in only:
            continue
        gauge = known.rig.gauges[name]
        zero = zeros[name].trends.get(name) if name in zeros else None
        if zero:
            drift = gauge.zero_drift * (sample.ended - zeros[name].began)
            slack = 6 * (line.u_mean + zero.u_mean + drift) + line.step + zero.step
        else:
            slack = gauge.zero_band + 6 * line.u_mean + line.step
        reading = line.mean - (zero.mean if zero else 0.0)
        factor = within * ((1 + gauge.largest_error) ** 2 + _PLAN_TOLERANCE)
        if not pressure / factor - slack <= reading <= pressure * factor + slack:
            raise Spoiled(
                f"{name} reads {reading:.4g} Pa where there should be {pressure:.4g} Pa: a valve leaks or is not "
                f"where it says, or the gauge is further off than its `accuracy` of {gauge.largest_error:.1%}"
            )


def check_certified(known: RigState, sample: Sample, reference: str, zero: float) -> None:
    certificate, line = known.rig.gauges[known.rig.standard_of(reference)].certificate, sample.trends.get(reference)
    if certificate and line:
        low, high = certificate.span
        # The reading is not yet corrected, so keep clear of the ends by the errors there.
        below, above = (abs(certificate.points[end].error) if certificate.points else 0.0 for end in (0, -1))
        if not low + below <= line.mean - zero <= high - above:
            raise Spoiled(
                f"{reference} reads {line.mean - zero:.5g} Pa, outside its certificate's {low:g} to {high:g} Pa"
            )


def check_drift(sample: Sample, settled: Stable) -> None:
    for name, line in sample.trends.items():
        if name in settled.gauges and line.span and line.excess_slope(settled.rise, 5) > 1.5 * settled.allowed_drift():
            drift = line.slope / settled.pressure
            raise Spoiled(f"{name} drifted by {drift:+.1e} of the pressure a second while it was being read")


def isolate_gauges(
    context: JobContext, chamber: Collection[str], gauges: Collection[str], suspects: Collection[str]
) -> Steps:
    """Shuts the branches of `gauges` on their gas, and proves `suspects` alive without undoing that test."""
    known = context.known
    yield from context.shut_branches(chamber, gauges)
    if shut_in := [name for name in suspects if name in known.held and name in gauges]:
        section, base = known.section(min(chamber)), context.rig.limits.base_pressure
        before = {name: known.history[name][-1].raw.value for name in suspects}
        yield from context.evacuate(section.volumes, to=max(0.8 * EMPTIED * section.low, base))
        yield SeatCheck(shut_in)
        suspects = [name for name in suspects if known.history[name][-1].raw.value == before[name]]
    yield from prove_alive(context, suspects)
    yield from context.shut_branches(chamber, gauges)


def prove_alive(context: JobContext, gauges: Collection[str]) -> Steps:
    """A gauge whose readings were all equal may have frozen before the pressure settled. Let it show a fall."""
    known, before = context.known, {name: context.known.history[name][-1].raw.value for name in gauges}
    for name in gauges:
        if known.history[name][-1].raw.value == before[name]:
            section = known.section(context.rig.gauges[name].volume)
            step = max(known.history[name][-1].step, context.rig.gauges[name].resolution)
            lower = min(0.8 * section.low, section.low - 2 * step)
            yield from context.evacuate(section.volumes, to=max(lower, context.rig.limits.base_pressure))
            yield Responds(name, before[name])
