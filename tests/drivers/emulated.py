"""An emulator on a wire that takes no time, with stand-ins for the parts that it is connected to."""

from dataclasses import dataclass
from random import Random

from drivers.link import Link
from sim.parts import Hookup, Indication
from tests.drivers.transcript import FakeClock


@dataclass
class FixedHead:
    pressure: float
    kind: str = "cdg"
    state: str = "ok"
    full_scale: float = 1e5
    powered: bool = True

    def indicate(self):
        return Indication(self.state if self.powered else "off", self.pressure)


@dataclass
class FixedBall:
    drag: float
    diameter: float = 4.5e-3
    density: float = 7700.0

    def deceleration(self, frequency):
        return self.drag

    def observed(self, mean_deceleration, seconds):
        return mean_deceleration


@dataclass
class FixedResistor:
    ohms: float

    def resistance(self):
        return self.ohms


def powered(emulator_class, **parts):
    emulator = emulator_class(Hookup(Random(1), **parts))
    emulator.power_on(0.0)
    return emulator


class Bench:
    """A driver that is connected to an emulator. It is also the wire between them."""

    def __init__(self, driver_class, emulator, channels, **settings):
        self.emulator = emulator
        self.clock = FakeClock()
        self.pending = emulator.advance(0.0)
        self.driver = driver_class(Link(self, self.clock), driver_class.settings_model(**settings))
        self.identity = self.driver.connect()
        self.driver.watch(channels)

    def wait(self, seconds):
        for _ in range(seconds):
            self.clock.sleep(1.0)
            self.pending += self.emulator.advance(self.clock.now())

    def collect(self, seconds, channel=1):
        """What a poll every second gives."""
        readings = []
        for _ in range(seconds):
            self.wait(1)
            if reading := self.driver.poll().get(channel):
                readings.append(reading)
        return readings

    def open(self):
        pass

    def close(self):
        pass

    def write(self, data):
        self.pending += self.emulator.receive(data, self.clock.now())

    def read(self, timeout):
        if not self.pending:
            self.clock.sleep(timeout)
        data, self.pending = self.pending, b""
        return data
