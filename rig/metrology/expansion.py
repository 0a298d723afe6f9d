"""The measurement equation of a static expansion: the amount of gas is conserved, but for what the walls add.

Runs, the planner, Monte Carlo and `rig calc` all come here.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from rig.metrology.quantity import Quantity

Compressibility = Callable[[Quantity, Quantity], Quantity]  # Z from pressure and temperature
_ROUNDS = 3  # Z depends on the result, weakly


class Part(NamedTuple):
    """A volume that takes part, in any unit of size, with its temperatures before and after."""

    size: Quantity
    before: Quantity
    after: Quantity


class Charge(NamedTuple):
    """The gas in some parts before they are joined to others. `gained` is what their walls add to the result."""

    parts: Sequence[Part]
    pressure: Quantity
    gained: Quantity = 0.0


class Stroke(NamedTuple):
    """One expansion between two volumes: the pressure shut in the small one, and both temperatures before and after."""

    fill: Quantity
    small_before: Quantity
    large_before: Quantity
    small_after: Quantity
    large_after: Quantity

    @classmethod
    def between(cls, fill: Quantity, start: Quantity, end: Quantity) -> "Stroke":
        """Makes a stroke where only the gas's temperatures at the start and at the end are known."""
        return cls(fill, start, end, end, end)


def expanded_pressure(charges: Sequence[Charge], compressibility: Compressibility) -> Quantity:
    amount = sum(
        part.size * charge.pressure / (compressibility(charge.pressure, part.before) * part.before)
        for charge in charges
        for part in charge.parts
    )
    parts = [part for charge in charges for part in charge.parts]
    room = sum(part.size / part.after for part in parts)
    temperature = sum(part.size for part in parts) / room
    pressure = ideal = amount / room
    for _ in range(_ROUNDS):
        pressure = ideal * compressibility(pressure, temperature)
    return pressure + sum(charge.gained for charge in charges)


def after_stroke(
    stroke: Stroke, ratio: Quantity, compressibility: Compressibility, residual: Quantity = 0.0, gained: Quantity = 0.0
) -> Quantity:
    """Gives the pressure after one expansion into a large volume that held `residual`."""
    small = Charge([Part(1.0, stroke.small_before, stroke.small_after)], stroke.fill)
    large = Charge([Part(ratio - 1, stroke.large_before, stroke.large_after)], residual, gained)
    return expanded_pressure((small, large), compressibility)


def after_repeats(
    stroke: Stroke,
    ratio: Quantity,
    count: int,
    compressibility: Compressibility,
    residual: Quantity = 0.0,
    gained: Quantity = 0.0,
) -> Quantity:
    """Gives the pressure after `count` expansions by one ratio, with pumping between, and `gained` in the last.

    After the first, the temperatures stay as they are.
    """
    for left in reversed(range(count)):
        pressure = after_stroke(stroke, ratio, compressibility, residual, 0.0 if left else gained)
        stroke = stroke._replace(fill=pressure, small_before=stroke.small_after, large_before=stroke.large_after)
    return stroke.fill


def added_size(added_volume: Quantity, start_volume: Quantity) -> Quantity:
    """Gives what a branch on the large side adds to the ratio."""
    return added_volume / start_volume
