"""One loop that moves a world's time on and carries the bytes of all its ports."""

import math
import time
from collections.abc import Callable
from selectors import DefaultSelector

from sim.port import Port
from sim.serving.clock_port import ClockPort, TruthSource
from sim.serving.outlets import Outlet, SocketOutlet, TerminalOutlet
from sim.serving.pace import Pace
from sim.world import World

_LOOK = 0.02  # s between looks at what no selector reports


class Server:
    """A served world. It stands still until its first client comes, so that a fault at 60 s is not over by then."""

    def __init__(self, world: World, speed: float, truth_source: TruthSource) -> None:
        self._world = world
        self._pace = Pace(speed, world.now())
        self._selector = DefaultSelector()
        self._outlets: list[Outlet] = []
        self._next_look = 0.0
        self.clock_port = ClockPort(self._selector, self._pace, truth_source, world.operator)

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *_: object) -> None:
        for outlet in self._outlets:
            outlet.close()
        self.clock_port.close()
        self._selector.close()

    def on_socket(self, port: Port, *, shared: bool = False) -> int:
        self._outlets.append(outlet := SocketOutlet(port, self._selector, self._world.now, shared))
        return outlet.number

    def on_terminal(self, port: Port) -> str:
        self._outlets.append(outlet := TerminalOutlet(port, self._selector, self._world.now))
        return outlet.path

    def serve(self, until: Callable[[], object]) -> None:
        has_begun, before = False, time.perf_counter()
        while not until():
            ready = self._selector.select(self._time_to_spare() if has_begun else _LOOK)
            real = time.perf_counter()
            if has_begun:
                self._pass_time(real - before)
            before = real
            for key, _ in ready:
                key.data()
            for outlet in self._outlets:
                outlet.tend()
                # The world is in real time while that client waits, and a cable's delay would undo the speed.
                at_once = self._pace.is_hurried_by_a_client and not outlet.port.delay
                outlet.deliver(math.inf if at_once else self._pace.now)
            self.clock_port.wake()
            has_begun = has_begun or self.clock_port.has_been_used or any(o.has_been_used for o in self._outlets)

    def _pass_time(self, real_seconds: float) -> None:
        self._pace.elapse(real_seconds)
        now = self._pace.now
        self._world.sleep_until(now)
        if now >= self._next_look:
            self._next_look = now + _LOOK
            for outlet in self._outlets:
                outlet.port.advance(now)

    def _time_to_spare(self) -> float:
        arrivals = [arrival for outlet in self._outlets if (arrival := outlet.port.next_arrival()) is not None]
        first = min([*arrivals, *self.clock_port.sleepers.values()], default=math.inf)
        return min(self._pace.real_seconds_to(first), _LOOK)
