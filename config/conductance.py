"""The least that valves and pumps are taken to pass. It bounds a pressure that no gauge reads, so it errs low."""

import math

from config.rig import Rig

# A bore of 0.11 of the smaller volume's width passes 116 m/s times its area of nitrogen as a thin orifice, and
# about 0.13 of that as a valve with its pipe. For 1 L this gives 1.5 L/s.
_PER_AREA = 0.15  # m/s
# Gas is handled through tubing, down to 4 mm by 25 cm, which is chosen to empty a small volume in a few seconds.
_TUBE, _EMPTYING, _SMALL = 3e-5, 3.3, 2.5e-3  # m³/s, s, m³
_PUMP_VALVE = 0.02  # of its pump's speed
_STATED = 0.5  # of a figure in the rig file, which is for nitrogen: xenon passes at 0.46 of that


def least_conductance(rig: Rig, name: str) -> float:
    """Gives the least conductance of an open valve with its pipes, in m³/s."""
    valve = rig.valves[name]
    if valve.conductance:
        return _STATED * valve.conductance
    smaller = min(rig.volumes[end].volume or math.inf for end in valve.between)
    usual = _PER_AREA * math.pow(smaller, 2 / 3)
    if any(_handles_gas(rig, end) for end in valve.between):
        usual = min(usual, max(_TUBE, smaller / _EMPTYING))
    on_pumps = (_PUMP_VALVE * p.speed for p in rig.pumps.values() if p.needs_backing and p.inlet in valve.between)
    return max([usual, *on_pumps])


def _handles_gas(rig: Rig, volume: str) -> bool:
    """Tells whether it is a small start volume, the supply line, or the line next to that."""
    if rig.volumes[volume].volume > _SMALL or any(volume in (p.inlet, p.outlet) for p in rig.pumps.values()):
        return False
    is_on_supply = any({volume, rig.fill.volume} <= {*valve.between} for valve in rig.valves.values())
    return is_on_supply or any(volume in path.start for path in rig.paths.values())


def least_speed(rig: Rig, pump: str) -> float:
    """Gives a pump's least speed at its inlet, in m³/s."""
    return _STATED * rig.pumps[pump].speed
