"""The volume that a gauge or a fitting adds to an expansion path."""

from rig.metrology.quantity import Quantity


def added_volume(known_volume: Quantity, ratio: Quantity, ratio_without: Quantity = 1.0) -> Quantity:
    """Gives the volume from an expansion out of `known_volume`: into the branch alone, or with and without it."""
    return known_volume * (ratio - ratio_without)
