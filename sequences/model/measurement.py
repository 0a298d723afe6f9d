"""A pressure as a run knows it, before the evaluation."""

from typing import NamedTuple


class Measurement(NamedTuple):
    """A pressure with its standard uncertainty. `slack` bounds what only the evaluation corrects. All in Pa."""

    pressure: float
    u: float
    slack: float
