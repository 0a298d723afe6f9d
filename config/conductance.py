"""The least that valves and pumps are taken to pass. It bounds a pressure that no gauge reads, so it errs low."""

import math

from config.rig import Rig

# A bore of 0.15 of the smaller volume's width passes 116 m/s times its area of nitrogen as a thin orifice, and
# about 0.13 of that as a valve with its pipe. For 1 L this gives 2.7 L/s.
_PER_AREA = 0.27  # m/s
_PUMP_VALVE = 0.1  # of its pump's speed
_STATED = 0.5  # of a figure in the rig file, which is for nitrogen: xenon passes at 0.46 of that


def least_conductance(rig: Rig, name: str) -> float:
    """Of an open valve with its pipes, in m³/s."""
    valve = rig.valves[name]
    if valve.conductance:
        return _STATED * valve.conductance
    smaller = min(rig.volumes[end].volume or math.inf for end in valve.between)
    on_pumps = (_PUMP_VALVE * p.speed for p in rig.pumps.values() if p.needs_backing and p.inlet in valve.between)
    return max([_PER_AREA * math.pow(smaller, 2 / 3), *on_pumps])


def least_speed(rig: Rig, pump: str) -> float:
    """At its inlet, in m³/s."""
    return _STATED * rig.pumps[pump].speed
