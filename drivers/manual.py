"""A person in the place of an instrument. The engine does the asking: see `drivers.operator`."""

from drivers.base import Driver, Settings
from drivers.reading import Identity


class Manual(Driver[Settings]):
    models = ("hand valves", "filling by hand", "pumps switched by hand", "any gauge or thermometer that is typed in")
    transport = "none"

    def connect(self) -> Identity:
        return Identity("the operator")


class NoWire:
    def open(self) -> None:
        pass

    def close(self) -> None:
        pass

    def write(self, data: bytes) -> None:
        pass

    def read(self, timeout: float) -> bytes:
        return b""
