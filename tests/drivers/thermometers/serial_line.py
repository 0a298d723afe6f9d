"""A scanner's driver and emulator on a serial line, on which each byte takes its time in either direction."""

from collections import deque

from drivers.link import Link
from drivers.registry import driver_class
from sim.emulators.registry import emulator_class
from tests.drivers.emulated import powered
from tests.drivers.transcript import FakeClock

_STEP = 0.002  # s


class SerialLine:
    """It is the wire, and also the clock: the instrument works while the driver sleeps."""

    def __init__(self, name, parts, **settings):
        kind = driver_class(name)
        self.emulator = powered(emulator_class(name), **parts)
        chosen = kind.settings_model(**settings)
        self.driver = kind(Link(self, self, chosen.timeout), chosen)
        self._clock = FakeClock()
        self._outward, self._inward = deque(), deque()  # each byte, with the time at which it arrives

    def now(self):
        return self._clock.now()

    def sleep(self, seconds):
        end = self.now() + seconds
        while self.now() < end:
            self._clock.time = min(self.now() + _STEP, end)
            reply = self.emulator.receive(self._arrived(self._outward), self.now())
            self._transmit(self._inward, reply, self.now() + self.emulator.latency)

    def timed(self, call, *arguments):
        """What the call gives, and for how long it blocks."""
        began = self.now()
        return call(*arguments), self.now() - began

    def open(self):
        pass

    def close(self):
        pass

    def write(self, data):
        self._transmit(self._outward, data, self.now())

    def read(self, timeout):
        deadline = self.now() + timeout
        while not (data := self._arrived(self._inward)) and self.now() < deadline:
            self.sleep(_STEP)
        return data

    def _transmit(self, queue, data, time):
        for byte in data:
            queue.append((max(time, queue[-1][0] if queue else 0) + 10 / self.driver.settings.baud, byte))

    def _arrived(self, queue):
        data = bytearray()
        while queue and queue[0][0] <= self.now():
            data.append(queue.popleft()[1])
        return bytes(data)
