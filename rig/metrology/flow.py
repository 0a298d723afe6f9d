"""Continuous expansion: the steady pressure that a molecular flow makes in a network of restrictions."""

import math

from rig.metrology.apparatus import Apparatus
from rig.metrology.gases import GASES
from rig.metrology.quantity import Quantity
from rig.metrology.readings import SampleMeans

STATED_AT = 296.15  # K; conductances in the rig file are for nitrogen at this temperature
_NOT_QUITE_MOLECULAR = 1e-3  # relative uncertainty of a conductance at the end of its molecular range


def speed_factor(gas: str) -> float:
    """Gives a molecular conductance in this gas, over that in nitrogen."""
    return math.sqrt(GASES["N2"].molar_mass / GASES[gas].molar_mass)


def conductance(apparatus: Apparatus, name: str) -> Quantity:
    stated = apparatus.rig.restrictions[name]
    return stated.conductance * (1 + apparatus.error(f"conductance of {name}", stated.u_conductance))


def pumping_speed(apparatus: Apparatus, volume: str, came_by: str = "") -> Quantity:
    """Gives the speed of all ways out of `volume` but the one that the gas `came_by`. A valved-off inlet is none."""
    total: Quantity = 0.0
    for name, restriction in apparatus.rig.restrictions.items():
        if name == came_by or volume not in restriction.between:
            continue
        if restriction.back_streaming is None:
            total = total + _onward(apparatus, name, volume)
        elif restriction.between[0] == volume:
            error = apparatus.error(f"back-streaming of {name}", restriction.u_back_streaming)
            total = total + conductance(apparatus, name) * (1 - restriction.back_streaming - error)
    return total


def reduction(apparatus: Apparatus, volume: str, chamber: str, came_by: str) -> Quantity | None:
    """Gives the pressure in `chamber` over that in `volume`, at one temperature; None if gas does not get there."""
    if volume == chamber:
        return 1.0
    for name, restriction in apparatus.rig.restrictions.items():
        if name != came_by and restriction.back_streaming is None and volume in restriction.between:
            beyond = _other_end(apparatus, name, volume)
            if (further := reduction(apparatus, beyond, chamber, name)) is not None:
                own = conductance(apparatus, name)
                return further * own / (own + pumping_speed(apparatus, beyond, name))
    return None


def pressure_from_inlet(
    apparatus: Apparatus, inlet: str, upstream: Quantity, chamber: str, seen: SampleMeans
) -> Quantity:
    """Gives the rise in `chamber`, at height zero. In molecular flow it is p/√T that a restriction compares."""
    stated = apparatus.rig.restrictions[inlet]
    source = stated.between[0]
    share = upstream * (1 / stated.molecular_up_to)
    viscous = 1 + share * apparatus.error(f"flow through {inlet} not quite molecular", _NOT_QUITE_MOLECULAR)
    warmer = apparatus.temperature(chamber, (), seen) / apparatus.temperature(source, (), seen)
    return upstream * viscous * reduction(apparatus, source, chamber, "") * warmer**0.5


def metered_flow(apparatus: Apparatus, typed: float, step: float, time: float) -> Quantity:
    assert apparatus.rig.flowmeter
    rounding = apparatus.noise("flowmeter: resolution", step / math.sqrt(12), time)
    return typed * (1 + apparatus.error("flowmeter", apparatus.rig.flowmeter.u)) + rounding


def pressure_from_flow(
    apparatus: Apparatus, flow: Quantity, flow_temperature: Quantity, entry: str, chamber: str, seen: SampleMeans
) -> Quantity:
    """Gives the rise in `chamber` from a flowmeter's throughput into `entry`, stated at `flow_temperature`."""
    temperature = apparatus.temperature(chamber, (), seen)
    speed = pumping_speed(apparatus, entry) * speed_factor(apparatus.gas_name) * (temperature / STATED_AT) ** 0.5
    return flow * (temperature / flow_temperature) / speed * reduction(apparatus, entry, chamber, "")


def _onward(apparatus: Apparatus, name: str, volume: str) -> Quantity:
    own, beyond = conductance(apparatus, name), pumping_speed(apparatus, _other_end(apparatus, name, volume), name)
    return own * beyond / (own + beyond)


def _other_end(apparatus: Apparatus, name: str, volume: str) -> str:
    one, other = apparatus.rig.restrictions[name].between
    return other if one == volume else one
