"""What is known of the gas while a driven valve shuts: it may seal well before its switch or its time says so."""

import math

from sequences.model.bounds import Contradiction
from sequences.model.state import RigState

_WALLS = 0.1  # Pa: more than walls add to a branch while its valve travels


class ShuttingValveBounds:
    """The bounds around a shutting valve. They may not fall: a pump or a gauge may by now speak for one side only."""

    def __init__(self, known: RigState, valve: str) -> None:
        self._known = known
        self._end = known.rig.valves[valve].between[0]
        self._upper = known.section(self._end).upper

    def review(self, contradictions: list[Contradiction]) -> list[Contradiction]:
        """Gives the contradictions that stand. A small branch may be filling from its walls already."""
        section = self._known.section(self._end)
        section.upper = max(section.upper, self._upper)
        section.highest_plausible = max(section.highest_plausible, section.upper)
        beside = [found for found in contradictions if found.gauge.volume in section.volumes]
        excused = [found for found in beside if found.is_above and (found.seen.value or math.inf) < _WALLS]
        return [found for found in contradictions if found not in excused]
