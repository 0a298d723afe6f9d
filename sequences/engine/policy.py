"""What differs between a job, manual work and a diagnostic. The defaults are a job's."""

from dataclasses import dataclass
from typing import NamedTuple

from sequences.commands import Action
from sequences.errors import CutShort, Failure, Forbidden
from sequences.events import Event
from sequences.model.bounds import Contradiction


class Override(NamedTuple):
    """One action that may pass the interlocks. The guards still end the run at the first hazard that they see."""

    action: Action
    reason: str
    by: str


@dataclass
class Policy:
    """What each setback leads to. A Spoiled is thrown into the procedure; any other error ends the run."""

    on_refusal: type[CutShort] = Forbidden
    on_jam: type[CutShort] = Failure
    on_timeout: type[CutShort] | None = None  # in the place of what a wait in vain, or a failed proof, asks for
    override: Override | None = None

    def on_contradiction(self, found: Contradiction, objection: CutShort) -> CutShort | None:
        """Gives what a gauge that contradicts the bounds leads to, if to anything."""
        return objection

    def hear(self, event: Event) -> None:
        """Takes note of each event once it is in the record."""

    def after_tick(self, seconds: float) -> None:
        """Takes note of each round of readings, which took that long."""
