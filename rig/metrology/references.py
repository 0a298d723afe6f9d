"""The pressure that reference gauges and pressure balances give."""

import math
from collections.abc import Collection

from config.rig import Rig
from rig.metrology.apparatus import Apparatus
from rig.metrology.certificates import certified, corrected
from rig.metrology.quantity import Quantity
from rig.metrology.readings import SampleMeans
from sequences.events import BalanceLoad


def certificate_error(rig: Rig, name: str) -> str:
    """Gives the name of the error that all points of a gauge's certificate share. One standard served a whole group."""
    return f"group {group}: certificate" if (group := rig.gauges[name].group) else f"{name}: certificate"


def reference_pressure(
    apparatus: Apparatus, name: str, snapshot: SampleMeans, zero: SampleMeans | None, companions: Collection[str] = ()
) -> Quantity:
    """Gives a reference's pressure at height zero; with `companions`, the mean of all, weighted by certificate."""
    if name in snapshot.balances:
        return _by_balance(apparatus, name, snapshot, zero)
    if not companions:
        return _by_gauge(apparatus, name, snapshot, zero)
    pressures = {each: _by_gauge(apparatus, each, snapshot, zero) for each in (name, *companions)}
    weights = {}
    for each in pressures:
        certificate = apparatus.rig.gauges[each].certificate
        assert certificate
        low, high = certificate.span
        weights[each] = certified(certificate, min(max(snapshot.gauges[name].value, low), high))[1] ** -2
    return sum(pressures[each] * weight for each, weight in weights.items()) / sum(weights.values())


def _by_gauge(apparatus: Apparatus, name: str, snapshot: SampleMeans, zero: SampleMeans | None) -> Quantity:
    certificate = apparatus.rig.gauges[name].certificate
    assert certificate
    reading = snapshot.gauges[name]
    if zero and name in zero.gauges:
        shown = apparatus.above_zero(name, reading, zero.gauges[name])
        shown = shown + (apparatus.residual(zero) if zero.tells_residual else 0.0)
    else:
        shown = apparatus.mean(name, reading)
    pressure = seen = corrected(apparatus.inputs, name, certificate, shown, certificate_error(apparatus.rig, name))
    if not certificate.includes_transpiration:
        temperature = apparatus.temperature(apparatus.rig.gauges[name].volume, (), snapshot)
        for _ in range(4):
            pressure = seen / apparatus.transpiration(name, pressure, temperature)
    return pressure / apparatus.at_gauge(name, snapshot)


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
