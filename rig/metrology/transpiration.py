"""Thermal transpiration: at low pressure, a heated head sees more than the chamber holds."""

import math
from typing import NamedTuple

from config.units import PRESSURE
from rig.metrology.gases import GAS_CONSTANT, GASES
from rig.metrology.inputs import value_of
from rig.metrology.quantity import Quantity

# A, B and C for Torr and mm, after Takaishi and Sensui, Trans. Faraday Soc. 59, 2503 (1963). They were not read
# from the paper itself. Those of Ar and He are supported only by their agreement with Šetina's equation.
_TAKAISHI_SENSUI = {
    "N2": (1.2e6, 1000.0, 14.0),
    "H2": (1.24e5, 800.0, 10.6),
    "Ar": (1.08e6, 808.0, 15.6),
    "He": (1.5e5, 115.0, 19.0),
}
_TORR_MILLIMETRE = PRESSURE.factors["Torr"] * 1e-3
_MODEL_SPREAD = 0.062  # set so that twice the uncertainty just covers the difference between the two models


class Head(NamedTuple):
    """A head at `temperature`, joined to the chamber by a tube of this `bore`."""

    temperature: Quantity
    bore: Quantity


def takaishi_sensui(gas: str, pressure: Quantity, chamber: Quantity, head: Head) -> Quantity:
    """Gives the share of the full effect: 1 in molecular flow, 0 in viscous flow."""
    a, b, c = _TAKAISHI_SENSUI[gas]
    x = 2 * pressure * head.bore / (_TORR_MILLIMETRE * (chamber + head.temperature))
    return 1 / (a * x**2 + b * x + c * x**0.5 + 1)


def setina(gas: str, pressure: Quantity, chamber: Quantity, head: Head) -> Quantity:
    """Gives the same share for any gas, after Šetina, Metrologia 36, 623 (1999)."""
    mean, data = (chamber + head.temperature) / 2, GASES[gas]
    path_times_pressure = data.viscosity_at(mean) * (math.pi * GAS_CONSTANT * mean / (2 * data.molar_mass)) ** 0.5
    x = head.bore * pressure / path_times_pressure
    return 1 / (0.0181 * x**2 + 0.229 * x + 0.211 * x**0.5 + 1)


def transpiration(gas: str, pressure: Quantity, chamber: Quantity, head: Head, model_error: Quantity = 0.0) -> Quantity:
    """Gives the head's pressure over the chamber's `pressure`; `chamber` is its temperature.

    `model_error` is an input of 0 ± 1. It stands for the model's own error, which vanishes at both limits.
    """
    share: Quantity = 1.0
    if value_of(pressure) > 0:
        model = takaishi_sensui if gas in _TAKAISHI_SENSUI else setina
        share = model(gas, (pressure * pressure) ** 0.5, chamber, head)  # a draw near zero may be negative
    between = value_of(share) * (1 - value_of(share))
    return 1 + full_effect(chamber, head) * (share + model_error * _MODEL_SPREAD * math.sqrt(between))


def full_effect(chamber: Quantity, head: Head) -> Quantity:
    """Gives the share by which the head's pressure exceeds the chamber's in molecular flow."""
    return (head.temperature / chamber) ** 0.5 - 1
