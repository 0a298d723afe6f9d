"""How fast a served world runs.

Alone, it runs at its full speed. While a client that keeps time by it is awake, it runs in real time, so that
time-outs, watchdogs and a busy computer are just what they are on a real rig. Only the clients' sleep is hurried.
"""

import math
from collections.abc import Hashable

_LONGEST_LEAP = 10.0  # s; a world that cannot keep up with its speed still answers in between


class Pace:
    def __init__(self, speed: float, now: float = 0.0) -> None:
        self.speed = speed
        self.now = now
        self._wakings: dict[Hashable, float] = {}  # in the past, for a client that is awake

    @property
    def is_hurried_by_a_client(self) -> bool:
        return bool(self._wakings) and self.speed > 1

    def sleep(self, client: Hashable, until: float) -> None:
        self._wakings[client] = until

    def leave(self, client: Hashable) -> None:
        self._wakings.pop(client, None)

    def elapse(self, real_seconds: float) -> None:
        hurried = min(self.now + min(real_seconds * self.speed, _LONGEST_LEAP), self._first_waking())
        self.now = max(self.now + real_seconds, hurried)

    def real_seconds_to(self, moment: float) -> float:
        """Gives the real seconds to `moment`, or to the end of this leap if that comes first."""
        rate = self.speed if self.now < self._first_waking() else 1.0
        return min(max(moment - self.now, 0.0), _LONGEST_LEAP) / rate

    def _first_waking(self) -> float:
        return min(self._wakings.values(), default=math.inf)
