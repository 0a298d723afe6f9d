"""The reduction of a comparison between laboratories. Equations are those of Yoshida et al., CCM.P-P1."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from rig.metrology.averages import average
from rig.metrology.inputs import Inputs, estimate, value_of
from rig.metrology.quantity import Quantity

Averaging = Literal["common", "published"]


def normalised(ratio: Quantity, at_anchor: Quantity, anchor: Quantity) -> Quantity:
    """Gives k: a gauge's calibration ratio, scaled so that it is `anchor` where it was `at_anchor` (11, 12).

    The three carry their type A uncertainties, which gives 15 and 16.
    """
    return ratio / at_anchor * anchor


def relative_shift(factors: Sequence[float]) -> float:
    """Gives the shift between the pilot's cycles. Half of it is the uncertainty from long-term shift (9)."""
    return (max(factors) - min(factors)) / factors[0]


@dataclass(frozen=True)
class Prediction:
    """What one gauge would have read in one cycle, had the standard made exactly the target. All in Pa."""

    reading: Quantity  # with its type A uncertainty
    u_standard: float
    u_shift: float

    def quantity(self, standard: Quantity) -> Quantity:
        """Gives the reading with its errors. `standard` is the standard's, in units of its uncertainty (7, 8, 17)."""
        return self.reading + self.u_standard * standard + Inputs()("long-term shift", 0.0, self.u_shift)

    @property
    def u(self) -> float:
        return estimate(self.quantity(_unit_error())).u


def predict(factor: Quantity, target: float, u_standard: float, u_shift: float, *, scaled: bool) -> Prediction:
    """Predicts a reading from a calibration ratio or K (3, 13), and relative uncertainties.

    An error of the standard moves the reading by `factor` times as much. Equation 7 leaves that out: not `scaled`.
    """
    reading = value_of(factor) * target
    return Prediction(factor * target, u_standard * (reading if scaled else target), u_shift * reading)


def laboratory_mean(gauges: Sequence[Sequence[Prediction]], averaging: Averaging) -> Quantity:
    """Averages over each gauge's cycles, and over the gauges (4 to 6, 14, 18, 19).

    As published, every term is independent, although one standard made all the pressures. The report prints the 2
    of equations 18 and 19 under the root, but its results need it outside.
    """
    standard = _unit_error()

    def term(prediction: Prediction) -> Quantity:
        if averaging == "common":
            return prediction.quantity(standard)
        return Inputs()("one gauge in one cycle", value_of(prediction.reading), prediction.u)

    return average([average([term(prediction) for prediction in cycles]) for cycles in gauges])


def _unit_error() -> Quantity:
    return Inputs()("standard", 0.0, 1.0)
