"""A JSON log beside the record, for log collectors: every event, and what the engine did between them."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import structlog
from structlog.typing import FilteringBoundLogger

from rig.records.events import Entry, RunEnded
from sequences.events import Event, LinkLost, LinkRestored, MoveRefused, PointSpoiled, PointStarted

_BULKY = ("readings", "setup")  # are in the record only
_PROCESSORS: list[Any] = [
    structlog.processors.add_log_level,
    structlog.processors.TimeStamper(fmt="iso", utc=True),
    structlog.processors.format_exc_info,
    structlog.processors.JSONRenderer(),
]


class RunLog:
    """One run's JSON log.

    `logger` has the run bound, and the point while there is one. A full disk loses lines, and stops nothing.
    """

    def __init__(self, folder: Path, run: str, simulated: bool) -> None:
        self.path = folder / "logs" / f"{run}.jsonl"
        self.path.parent.mkdir(exist_ok=True)
        self._file = self.path.open("a", encoding="utf-8")
        wrapper = structlog.make_filtering_bound_logger(0)
        self.logger: FilteringBoundLogger = structlog.wrap_logger(self, _PROCESSORS, wrapper).bind(
            run=run, simulated=simulated
        )

    def entry(self, entry: Entry[Event]) -> None:
        event = entry.event
        if isinstance(event, PointStarted):
            self.logger = self.logger.bind(point=event.point)
        elif isinstance(event, RunEnded):
            self.logger = self.logger.try_unbind("point")
        logger = (
            self.logger.bind(instrument=event.instrument) if isinstance(event, LinkLost | LinkRestored) else self.logger
        )
        is_bad = isinstance(event, PointSpoiled | LinkLost | MoveRefused) or (
            isinstance(event, RunEnded) and (event.status == "failed" or bool(event.unsafe))
        )
        brief = {key: value for key, value in event.to_record().items() if key not in _BULKY}
        (logger.warning if is_bad else logger.info)(entry.kind, time_s=entry.time, data=brief)

    def msg(self, line: str) -> None:
        """Writes one rendered line, for structlog."""
        with suppress(OSError, ValueError):
            self._file.write(line + "\n")
            self._file.flush()

    debug = info = warning = error = msg

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()
