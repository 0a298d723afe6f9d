"""How well a gauge of each kind repeats, from one visit of a pressure to the next, unless it is known better."""

import math

# Relative standard uncertainties. Those of CDGs, ion, Pirani and quartz gauges are from PTB's analysis code
# (github.com/wactbprot/vpy). A wide-range gauge is taken for a Pirani gauge, and the rotor's figure is assumed.
_OF_A_CDG = ((9.5, 8e-4), (35.0, 3e-4), (95.0, 2e-4), (math.inf, 1e-4))  # up to so many Pa
_OF_OTHERS = {"ion": 8e-3, "pirani": 8e-3, "wide-range": 8e-3, "quartz": 5e-5, "srg": 3e-4}


def usual_repeatability(kind: str, pressure: float) -> float:
    return _OF_OTHERS.get(kind) or next(u for top, u in _OF_A_CDG if pressure <= top)
