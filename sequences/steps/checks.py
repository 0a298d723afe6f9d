"""Checks that the readings of a point agree with what the valves should have done. Their verdicts are yielded."""

from collections.abc import Collection, Mapping

from config.rig import ExpansionPath
from sequences.answers import PASSED, Verdict, beyond_the_rig, failed, unread
from sequences.commands import Steps
from sequences.errors import Cause
from sequences.model.gas_balance import healthy_load
from sequences.model.sensitivity import may_be_off_by
from sequences.model.state import RigState
from sequences.model.zero_shift import zero_wander
from sequences.safety.trapped_gas import EMPTIED
from sequences.steps.points import JobContext, Point
from sequences.waits.leak_checks import SeatCheck
from sequences.waits.sampling import Sample
from sequences.waits.settling import Responds, Stable

_PLAN_TOLERANCE = 0.025  # the fill is set within 1 %, and the branches take their share
_RISES_ALIKE = 0.5  # relative: how far two readings of one rate of rise may differ


def gauges_that_see(context: JobContext, volumes: Collection[str], pressure: float) -> list[str]:
    """Gives the gauges on `volumes` that can read `pressure`: the rig's own, and the job's if they are quick."""
    known = context.known
    return [
        name
        for name in known.topology.gauges_on(volumes)
        if ((gauge := known.rig.gauges[name]).is_own or (name in context.job.gauges and not gauge.is_slow))
        and known.rig.is_watched(name)
        and (gauge.kind != "ion" or name in known.emitting)
        and 2 * max(gauge.range[0], gauge.zero_band) < pressure < gauge.range[1] / (1 + gauge.largest_error)
    ]


def check_rise(
    known: RigState, sample: Sample, monitor: str, volumes: frozenset[str], bearable: float = 0.0
) -> Verdict:
    """Checks that the sealed `volumes` gain no more gas than healthy walls give off, or than is `bearable` in Pa/s."""
    rig, names = known.rig, " + ".join(sorted(volumes))
    if (line := sample.trends.get(monitor)) is None:
        return beyond_the_rig(Cause.DRIFT, monitor, f"no monitor read the rate of rise in {names}")
    healthy = healthy_load(known, volumes) / rig.size(volumes)
    if line.slope > 0 and line.excess_slope(0.0, 5) > max(healthy, bearable):
        text = (
            f"the pressure in {names} rises by {line.slope:.2g} Pa/s when sealed, where walls, water and seals "
            f"explain {healthy:.2g} Pa/s at most: air leaks in, or a valve leaks"
        )
        return failed(Cause.DRIFT, monitor, text)
    return PASSED


def check_start_volume(
    known: RigState, sample: Sample, monitor: str, path: ExpansionPath, vessel_load: float | None, bearable: float
) -> Verdict:
    """Checks that a path's start volume adds no more to `vessel_load` than healthy walls do, or than is `bearable`.

    Both are in Pa m³/s.
    """
    rig, start = known.rig, frozenset(path.start)
    names, size = " + ".join(sorted(start)), rig.size(path.volumes)
    if (line := sample.trends.get(monitor)) is None or vessel_load is None:
        return beyond_the_rig(Cause.DRIFT, monitor, f"{monitor} could not read whether gas leaks into {names}")
    healthy = healthy_load(known, start)
    healthy += 2 * known.soakage.returning(path.into) + _RISES_ALIKE * abs(vessel_load)
    more = line.slope * size - vessel_load
    if more > 0 and line.excess_slope(vessel_load / size, 5) * size > max(healthy, bearable):
        text = (
            f"with {names} open to it, the vessel gains {more:.2g} Pa m³/s more than before the point, where walls, "
            f"water and seals explain {healthy:.2g}: air leaks in, or a valve leaks"
        )
        return failed(Cause.DRIFT, monitor, text)
    return PASSED


def check_blank(
    known: RigState,
    point: Point,
    start: frozenset[str],
    vessel: frozenset[str],
    monitor: str,
    samples: tuple[Sample, Sample],
    healthy: float,
) -> Verdict:
    """Checks that a blank expansion has brought no more gas than a `healthy` start volume gives off, in Pa m³."""
    rig, names = known.rig, " + ".join(sorted(start))
    before, after = (sample.trends.get(monitor) for sample in samples)
    if not (before and after):
        return beyond_the_rig(Cause.DRIFT, monitor, f"{monitor} could not read the blank expansion from {names}")
    brought = after.mean - before.mean - max(before.slope, after.slope) * (samples[1].ended - samples[0].began)
    if brought > max(healthy / rig.size(start | vessel), point.relative_U * point.target / 2):
        text = (
            f"a blank expansion from {names} gives {brought / point.target:.1%} of the pressure, more than its walls "
            "and seals explain: air leaks in there, or one of its valves leaks"
        )
        return failed(Cause.DRIFT, monitor, text)
    return PASSED


def check_pressure(
    known: RigState,
    sample: Sample,
    zeros: Mapping[str, Sample],
    pressure: float,
    only: Collection[str] | None = None,
    within: float = 1.0,
) -> Verdict:
    """Checks that each gauge of the sample, or `only` those, shows about `pressure`."""
    lines = {name: line for name, line in sample.trends.items() if only is None or name in only}
    if not lines:
        return beyond_the_rig(Cause.PRESSURE, "", f"no gauge could show that there was about {pressure:.2g} Pa")
    for name, line in lines.items():
        gauge = known.rig.gauges[name]
        zero = zeros[name].trends.get(name) if name in zeros else None
        if zero:
            drift = (6 * gauge.zero_drift + 3 * zero_wander(gauge)) * (sample.ended - zeros[name].began)
            slack = 6 * (line.u_mean + zero.u_mean) + drift + line.step + zero.step
        else:
            slack = gauge.zero_band + 6 * line.u_mean + line.step
        reading = line.mean - (zero.mean if zero else 0.0)
        factor = within * (may_be_off_by(gauge, pressure, known.gas) + _PLAN_TOLERANCE)
        if not pressure / factor - slack <= reading <= pressure * factor + slack:
            text = (
                f"{name} reads {reading:.4g} Pa where there should be {pressure:.4g} Pa: a valve leaks or is not "
                f"where it says, or the gauge is further off than its `accuracy` of {gauge.largest_error:.1%}"
            )
            return failed(Cause.PRESSURE, name, text)
    return PASSED


def check_certified(known: RigState, sample: Sample, reference: str, zero: float) -> Verdict:
    """Checks that a reference gauge reads inside the span of its certificate."""
    certificate, line = known.rig.gauges[known.rig.standard_of(reference)].certificate, sample.trends.get(reference)
    if not (certificate and line):
        return unread(reference, f"{known.describe(reference)}, so nothing shows that its certificate applies")
    low, high = certificate.span
    # The reading is not yet corrected, so keep clear of the ends by the errors there.
    below, above = (abs(certificate.points[end].error) if certificate.points else 0.0 for end in (0, -1))
    if not low + below <= line.mean - zero <= high - above:
        text = f"{reference} reads {line.mean - zero:.5g} Pa, outside its certificate's {low:g} to {high:g} Pa"
        return failed(Cause.PRESSURE, reference, text)
    return PASSED


def check_drift(known: RigState, sample: Sample, settled: Stable) -> Verdict:
    """Checks that the pressure stayed settled while it was being read."""
    lines = {name: line for name, line in sample.trends.items() if name in settled.gauges and line.span}
    if not lines:
        return beyond_the_rig(Cause.DRIFT, "", f"no gauge could show that {settled.pressure:.2g} Pa stood still")
    for name, line in lines.items():
        if settled.unexplained(known, name, line, 5) > 1.5 * settled.allowed_drift():
            drift = f"{line.slope / settled.pressure:+.1e} of the pressure a second"
            return failed(
                Cause.DRIFT, name, f"{name} drifted by {drift} while it was being read: {settled.cause(line)}"
            )
    return PASSED


def isolate_gauges(
    context: JobContext, chamber: Collection[str], gauges: Collection[str], suspects: Collection[str]
) -> Steps:
    """Shuts the branches of `gauges` on their gas, and proves `suspects` alive without undoing that test."""
    known = context.known
    yield from context.shut_branches(chamber, gauges)
    if shut_in := [name for name in suspects if name in known.held and name in gauges]:
        section, base = known.section(min(chamber)), context.rig.limits.base_pressure
        before = _last_values(known, suspects)
        yield from context.evacuate(section.volumes, to=max(0.8 * EMPTIED * section.lower, base))
        yield SeatCheck(shut_in)
        suspects = [name for name in suspects if not known.history[name][-1].has_left(before[name])]
    yield from prove_alive(context, suspects)
    yield from context.shut_branches(chamber, gauges)


def prove_alive(context: JobContext, gauges: Collection[str]) -> Steps:
    """Has each gauge show a fall. One whose readings were all equal may have frozen before the pressure settled."""
    known, before = context.known, _last_values(context.known, gauges)
    for name in gauges:
        if not known.history[name][-1].has_left(before[name]):
            section = known.section(context.rig.gauges[name].volume)
            step = max(known.history[name][-1].step, context.rig.gauges[name].resolution)
            lower = min(0.8 * section.lower, section.lower - 2 * step)
            yield from context.evacuate(section.volumes, to=max(lower, context.rig.limits.base_pressure))
            yield Responds(name, before[name])


def _last_values(known: RigState, gauges: Collection[str]) -> dict[str, float | None]:
    return {
        name: next((seen.raw.value for seen in reversed(known.history[name]) if seen.value is not None), None)
        for name in gauges
    }
