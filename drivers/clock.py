"""Time, passed in so that a simulator can replace it."""

import time
from datetime import UTC, datetime
from typing import Protocol


class Clock(Protocol):
    def now(self) -> float:
        """Gives seconds on a clock that is never adjusted. Every wait and rate uses this."""

    def sleep(self, seconds: float) -> None: ...

    def utc(self) -> datetime:
        """Gives the time of day, for stamps only."""


class SystemClock:
    def __init__(self, start: float = 0.0) -> None:
        self._origin = time.monotonic() - start

    def now(self) -> float:
        return time.monotonic() - self._origin

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0))

    def utc(self) -> datetime:
        return datetime.now(UTC)
