"""The pressure that reference gauges and pressure balances give."""

import math
from collections.abc import Collection, Sequence

from config.certified import stated_error, u_creep, u_unread_zero, u_unseen_curvature
from config.rig import Rig
from rig.metrology.agreement import agreed
from rig.metrology.apparatus import Apparatus
from rig.metrology.certificates import corrected
from rig.metrology.heated_references import less_transpiration
from rig.metrology.inputs import value_of
from rig.metrology.quantity import Quantity
from rig.metrology.readings import SampleMeans
from sequences.events import BalanceLoad

# Of the reading. The run has held that inside the span, but with no closing zero and at the certificate's temperature.
_NEAR_THE_SPAN = 0.02


def certificate_error(rig: Rig, name: str) -> str:
    """Gives the name of the error that all points of a gauge's certificate share. One standard served a whole group."""
    return f"group {group}: certificate" if (group := rig.gauges[name].group) else f"{name}: certificate"


def reference_pressure(
    apparatus: Apparatus,
    name: str,
    snapshot: SampleMeans,
    zero: SampleMeans | None,
    companions: Collection[str] = (),
    compared: SampleMeans | None = None,
) -> Quantity:
    """Gives a reference's pressure at height zero; with `companions`, the mean of all.

    If they read the gas together only earlier, in `compared`, the reference carries their mean over to `snapshot`.
    """
    if not companions:
        return (_by_balance if name in snapshot.balances else _by_gauge)(apparatus, name, snapshot, zero)
    if apparatus.model == 1 and not compared:
        return _weighted_by_certificate(apparatus, (name, *companions), snapshot, zero)

    def by_each(apparatus: Apparatus) -> dict[str, Quantity]:
        found = {each: reference_pressure(apparatus, each, compared or snapshot, zero) for each in (name, *companions)}
        change = reference_pressure(apparatus, name, snapshot, zero) / found[name] if compared else 1.0
        return {each: pressure * change for each, pressure in found.items()}

    return agreed(apparatus, by_each)


def _weighted_by_certificate(
    apparatus: Apparatus, names: Sequence[str], snapshot: SampleMeans, zero: SampleMeans | None
) -> Quantity:
    weights = {}
    for name in names:
        certificate = apparatus.rig.gauges[name].certificate
        assert certificate
        weights[name] = stated_error(certificate, snapshot.gauges[names[0]].value)[1] ** -2
    return sum(_by_gauge(apparatus, n, snapshot, zero) * weight for n, weight in weights.items()) / sum(
        weights.values()
    )


def _by_gauge(apparatus: Apparatus, name: str, snapshot: SampleMeans, zero: SampleMeans | None) -> Quantity:
    gauge, reading = apparatus.rig.gauges[name], snapshot.gauges[name]
    assert gauge.certificate
    if zero and name in zero.gauges and (gauge.is_zeroed or apparatus.model == 1):
        shown = apparatus.above_zero(name, reading, zero.gauges[name])
        shown = shown + (apparatus.residual(zero) if zero.tells_residual else 0.0)
    else:
        shown = apparatus.mean(name, reading)
    if apparatus.model == 1:
        seen = corrected(apparatus.inputs, name, gauge.certificate, shown, certificate_error(apparatus.rig, name))
    else:
        seen = _in_use(apparatus, name, shown, snapshot)
    pressure = seen
    if not gauge.certificate.includes_transpiration:
        temperature = apparatus.temperature(gauge.volume, (), snapshot)
        for _ in range(4):
            pressure = seen / apparatus.transpiration(name, pressure, temperature)
    return pressure / apparatus.at_gauge(name, snapshot)


def _in_use(apparatus: Apparatus, name: str, shown: Quantity, snapshot: SampleMeans) -> Quantity:
    """Gives the pressure for a reading by the gauge's certificate, and by what that cannot hold."""
    gauge = apparatus.rig.gauges[name]
    certificate, excess = gauge.certificate, 0.0
    assert certificate
    if gauge.heated and certificate.includes_transpiration:
        certificate, excess = less_transpiration(apparatus, name, value_of(shown), snapshot)
    shared, slack = certificate_error(apparatus.rig, name), _NEAR_THE_SPAN * abs(value_of(shown))
    pressure = corrected(apparatus.inputs, name, certificate, shown - excess, shared, slack)
    bow = apparatus.error(f"{name}: interpolation", u_unseen_curvature(gauge, value_of(pressure)))
    unread = apparatus.error(f"{name}: zero, which is not read", u_unread_zero(gauge))
    return (pressure + bow + unread) * (1 + apparatus.error(f"{name}: creep and hysteresis", u_creep(gauge)))


def _by_balance(apparatus: Apparatus, reference: str, snapshot: SampleMeans, zero: SampleMeans | None) -> Quantity:
    """Gives the pressure by `reference`, which is a pressure balance, or the null gauge before one."""
    name = apparatus.rig.standard_of(reference)
    certificate = apparatus.rig.gauges[name].certificate
    assert certificate
    shown = _under_piston(apparatus, name, snapshot.balances[reference], snapshot.time)
    pressure = corrected(apparatus.inputs, name, certificate, shown) / apparatus.at_gauge(name, snapshot)
    if name == reference:
        return pressure
    assert zero
    gain = 1 + apparatus.error(f"{reference}: gain", apparatus.rig.gauges[reference].largest_error / 2)
    difference = apparatus.above_zero(reference, snapshot.gauges[reference], zero.gauges[reference])
    return pressure + difference * gain / apparatus.at_gauge(reference, snapshot)


def _under_piston(apparatus: Apparatus, name: str, typed: BalanceLoad, time: float) -> Quantity:
    rounding = apparatus.error(f"{name}: resolution", typed.step / math.sqrt(12), f"{apparatus.run} {time!r}")
    if typed.pressure_Pa is not None:
        return typed.pressure_Pa + rounding
    piston = apparatus.rig.gauges[name].piston
    assert piston and typed.load_kg is not None and typed.T_K is not None and typed.residual_Pa is not None
    weight = (
        1 + apparatus.error(f"{name}: masses", piston.u_load) + apparatus.error(f"{name}: gravity", piston.u_gravity)
    )
    return piston.pressure(
        (typed.load_kg + rounding) * weight,
        typed.T_K + apparatus.error(f"{name}: temperature", piston.u_temperature),
        typed.residual_Pa * (1 + apparatus.error(f"{name}: pressure over the masses", piston.u_residual)),
    )
