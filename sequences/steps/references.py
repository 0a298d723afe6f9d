"""Checks that all the references which read one gas agree on its pressure.

They catch what no sound gauge does. The evaluation knows more, and puts a smaller disagreement into U.
"""

import math
from collections.abc import Collection, Mapping
from itertools import combinations

from config import certified
from config.rig import Rig
from config.sensors import Gauge
from sequences.answers import PASSED, Verdict, failed
from sequences.commands import Steps
from sequences.errors import Cause
from sequences.model.measurement import Measurement
from sequences.model.zero_shift import CREEP, QUICKEST_WARM_UP, ROOM_SWING, WARM_UP
from sequences.steps.checks import check_certified
from sequences.steps.measuring import FILL_READINGS, Zeros, read_settled, zero_of
from sequences.steps.points import JobContext, Point
from sequences.waits.sampling import Sample
from sequences.waits.settling import Stable

_SIGMAS = 4.2  # by chance, a pair differs by more 3 times in 100 000
_FALL_PER_METRE = 5.3e-4  # of the pressure, in xenon
_LIGHT_GASES = ("He", "Ne", "H2")
_FREE_PATH, _FREE_PATH_IF_LIGHT = 0.008, 0.022  # Pa m: the most of the mean free path times the pressure
_OFF_BETWEEN_POINTS = 1.3  # times the modelled transpiration


def check_references(context: JobContext, sample: Sample, references: Collection[str], zeros: Zeros) -> Steps:
    """Checks that each reference reads inside its certificate, and that they agree. The first leads."""
    for name in references:
        yield check_certified(context.known, sample, name, zero_of(zeros, name))
    found = _measurements(context, sample, references, zeros)
    context.filled = next(iter(found.values()), None)
    if len(references) > 1:
        yield _agreement(found, Cause.READING, "")


def read_shut_in(context: JobContext, point: Point, start: Collection[str], fill: Stable, zeros: Zeros) -> Steps:
    """Reads a reference in the start volume again, once that is shut off from its companions: a valve moves gas."""
    gauges = context.rig.gauges
    if gauges[point.reference].volume in start and any(gauges[n].volume not in start for n in point.companions):
        waits = context.waits
        yield (settled := Stable([point.reference], fill.pressure, fill.rise, fill.u_rise, waits, waits.after_fill))
        sample = yield from read_settled(context, "shut in", {point.reference: FILL_READINGS}, settled, zeros)
        yield from check_references(context, sample, [point.reference], zeros)


def check_witnesses(context: JobContext, sample: Sample, point: Point, planned: float, zeros: Zeros) -> Steps:
    """Checks the references that read the expanded gas against the fill, which was `planned` to give that pressure."""
    for name in point.witnesses:
        yield check_certified(context.known, sample, name, zero_of(zeros, name))
    if point.witnesses and (fill := context.filled):
        pressure = planned * fill.pressure / point.fill
        # The plan took all volumes to be equally warm.
        unequal = len(point.paths()) * context.rig.limits.max_gradient / context.rig.limits.temperature[0]
        u = math.hypot(fill.u / fill.pressure, point.relative_U / 2)
        expanded = Measurement(pressure, pressure * u, pressure * (fill.slack / fill.pressure + unequal))
        found = _measurements(context, sample, point.witnesses, zeros) | {f"{point.reference} by expansion": expanded}
        yield _agreement(found, Cause.PRESSURE, ", or a ratio is wrong, or a valve leaks")


def _agreement(found: Mapping[str, Measurement], cause: Cause, other_reasons: str) -> Verdict:
    def allowed(one: str, other: str) -> float:
        return _SIGMAS * math.hypot(found[one].u, found[other].u) + found[one].slack + found[other].slack

    def apart(one: str, other: str) -> float:
        return abs(found[one].pressure - found[other].pressure)

    pairs = [pair for pair in combinations(found, 2) if apart(*pair) > allowed(*pair)]
    if not pairs:
        return PASSED
    worst = max(pairs, key=lambda pair: apart(*pair) / allowed(*pair))
    odd = [name for name in found if all(name in pair for pair in pairs)]
    values = ", ".join(f"{name} gives {each.pressure:.6g} Pa" for name, each in found.items())
    text = (
        f"the references disagree: {values}. That is {apart(*worst):.3g} Pa apart, where their uncertainties allow "
        f"{allowed(*worst):.3g} Pa: {odd[0] if len(odd) == 1 else 'one'} has drifted since it was calibrated"
    )
    return failed(cause, odd[0] if len(odd) == 1 and cause is Cause.READING else worst[0], text + other_reasons)


def _measurements(context: JobContext, sample: Sample, names: Collection[str], zeros: Zeros) -> dict[str, Measurement]:
    rig, gas = context.rig, context.job.gas
    lowest = min(map(rig.gauge_height, names), default=0.0)
    return {name: _measurement(rig, gas, name, sample, zeros, lowest) for name in names if name in sample.trends}


def _measurement(rig: Rig, gas: str, name: str, sample: Sample, zeros: Zeros, height: float) -> Measurement:
    """Gives the pressure at `height` by one reference, corrected by its certificate alone."""
    gauge, standard, line = rig.gauges[name], rig.gauges[rig.standard_of(name)], sample.trends[name]
    certificate = standard.certificate
    assert certificate
    zero = zeros[name].trends.get(name) if gauge.is_zeroed and name in zeros else None
    pressure = certified.stands_for(certificate, line.mean - (zero.mean if zero else 0.0))
    # Noise may be correlated, so a mean is taken to be no better than one reading.
    parts = [
        certified.stated_error(certificate, pressure)[1],
        certified.interpolation_uncertainty(certificate, pressure),
        certified.u_unseen_curvature(standard, pressure),
        certified.u_unread_zero(gauge),
        pressure * math.hypot(certificate.u_drift, certified.u_creep(standard), _u_beside_certificate(gauge)),
        line.scatter,
    ]
    slack = line.step + abs(line.slope) * (sample.ended - sample.began) + _transpiration(rig, gauge, gas, pressure)
    slack += pressure * _FALL_PER_METRE * abs(rig.gauge_height(rig.standard_of(name)) - height)
    if zero:
        since = sample.ended - zeros[name].began
        parts += [zero.scatter, gauge.zero_drift * since]
        slack += zero.step + _wander(gauge, since)
    return Measurement(pressure, math.hypot(*parts), slack)


def _u_beside_certificate(gauge: Gauge) -> float:
    """Gives the relative u of what else a reading passes through: a voltmeter, or a balance's masses."""
    if gauge.analog:
        return gauge.analog.u_meter * (1 if gauge.analog.per_decade is None else 25 / abs(gauge.analog.per_decade))
    return math.hypot(gauge.piston.u_load, gauge.piston.u_gravity) if gauge.piston else 0.0


def _wander(gauge: Gauge, seconds: float) -> float:
    """Gives the most, in Pa, that a sound gauge's zero moves in that time."""
    if gauge.kind not in ("cdg", "differential-cdg"):
        return 0.0
    most = gauge.range[1] * (WARM_UP * -math.expm1(-seconds / QUICKEST_WARM_UP) + 2 * ROOM_SWING + CREEP)
    return min(most, 2 * gauge.zero_band)


def _transpiration(rig: Rig, gauge: Gauge, gas: str, pressure: float) -> float:
    """Gives the most, in Pa, by which a heated head's transpiration differs from what its certificate corrects."""
    heated, certificate = gauge.heated, gauge.certificate
    if not (heated and certificate and pressure > 0):
        return 0.0
    full = abs(math.sqrt(heated.temperature / rig.limits.temperature[0]) - 1)

    def excess(pressure: float) -> float:
        # After Šetina, Metrologia 36, 623 (1999).
        x = heated.tube_diameter * pressure / (_FREE_PATH_IF_LIGHT if gas in _LIGHT_GASES else _FREE_PATH)
        return pressure * full / (0.0181 * x**2 + 0.229 * x + 1)

    at_points = [excess(point.pressure) for point in certificate.points]
    chord = certified.along_points(certificate, at_points, pressure) if at_points else 0.0
    return _OFF_BETWEEN_POINTS * max(excess(pressure), chord)
