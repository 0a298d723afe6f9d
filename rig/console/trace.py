"""The last hour of pressures."""

import math
from collections import deque
from typing import NamedTuple

from config.rig import Rig
from config.topology import Topology
from rig.console.wording import best_reading, telling
from rig.runs.status_file import RigStatus

HOUR = 3600  # s
_MOST_REFERENCES = 2  # in one plot
_GAP = 10.0  # s, left between one connection and the next


class Curve(NamedTuple):
    name: str
    points: list[tuple[float, float | None]]  # time, and the logarithm of the pressure in Pa where there is one


class Trace:
    def __init__(self, rig: Rig) -> None:
        self._rig, self._topology = rig, Topology(rig)
        vessels = [name for name in rig.volumes if name not in self._topology.dead_ends] or list(rig.volumes)
        self._chamber = max(vessels, key=lambda name: rig.volumes[name].volume)
        self._references = [name for name, gauge in rig.gauges.items() if gauge.role == "reference"]
        self._rows: deque[tuple[float, dict[str | None, float]]] = deque(maxlen=HOUR)
        self._offset: float | None = None  # each connection has a clock of its own

    def add(self, now: RigStatus) -> None:
        last = self._rows[-1][0] if self._rows else -_GAP
        if not now.state:
            if self._offset is not None:
                self._rows.append((last, {}))
            self._offset = None
            return
        if self._offset is None:
            self._offset = last + _GAP - now.time
        if now.time + self._offset >= last + 0.99:
            rig = self._rig
            joined = self._topology.spread(self._chamber, [name for name, at in now.valves.items() if at == "open"])
            values: dict[str | None, float | None] = {name: telling(rig, now, name) for name in rig.gauges}
            values[None] = best_reading(rig, now, [self._chamber]) or best_reading(rig, now, joined)
            self._rows.append((now.time + self._offset, {key: math.log10(p) for key, p in values.items() if p}))

    def series(self, gauge: str | None) -> list[Curve]:
        """Gives one gauge's curve; or else the main chamber's, by the best gauge that sees it, and the references'."""
        rows = list(self._rows)
        gauges, latest = self._rig.gauges, rows[-1][1] if rows else {}
        # Of many, those that tell now, and of these the ones that read nearest to their full scale.
        best = sorted(self._references, key=lambda name: (name not in latest, gauges[name].range[1]))[:_MOST_REFERENCES]
        keys = [gauge] if gauge else [None, *(name for name in self._references if name in best)]
        return [Curve(key or self._chamber, [(time, row.get(key)) for time, row in rows]) for key in keys]
