"""How much of each volume's gas has come off the walls. Volumes that stand open to each other mix at once."""

from collections.abc import Callable, Collection

from sim.gases import GAS_CONSTANT
from sim.vessel import Vessel


class WallsGas:
    """What keeps `Vessel.from_walls` up to date."""

    def __init__(self, vessels: Collection[Vessel], joined_to: Callable[[Vessel], list[Vessel]]) -> None:
        self._vessels = vessels
        self._joined_to = joined_to
        self._groups: list[list[Vessel]] = []
        self._before: list[tuple[float, float]] = []  # moles in each group: the walls', and all

    def regroup(self) -> None:
        """Says that a valve has opened or shut."""
        self._groups = []

    def before_flow(self, seconds: float) -> None:
        for vessel in () if self._groups else self._vessels:
            if not any(vessel in group for group in self._groups):
                self._groups.append(self._joined_to(vessel))
        self._before = []
        for group in self._groups:
            walls = total = 0.0
            for vessel in group:
                fresh, air = (
                    load * seconds / (GAS_CONSTANT * vessel.wall) for load in (vessel.outgassing, vessel.leak)
                )
                walls += fresh + vessel.from_walls * max(vessel.amount - fresh - air, 0.0)
                total += vessel.amount
            self._before.append((walls, total))

    def after_flow(self) -> None:
        """A pump takes all gases alike, and what a supply adds is none of the walls'."""
        for group, (walls, total) in zip(self._groups, self._before, strict=True):
            share = min(walls / max(total, sum(vessel.amount for vessel in group)), 1.0)
            for vessel in group:
                vessel.from_walls = share
