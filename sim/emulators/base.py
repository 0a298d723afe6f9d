"""What the simulator asks of an emulated instrument."""

from abc import ABC, abstractmethod
from typing import ClassVar

from sim.parts import Hookup


class Emulator(ABC):
    """An instrument on the wire: bytes in, bytes out. It follows the manual, and knows nothing of our driver."""

    byte_time: ClassVar[float] = 10 / 9600  # seconds for each byte on the wire
    latency: ClassVar[float] = 0.005  # seconds from a request to the start of its reply
    has_panel_unit: ClassVar[bool] = False
    speaks_scpi: ClassVar[bool] = False

    def __init__(self, hookup: Hookup) -> None:
        self.hookup = hookup

    @abstractmethod
    def receive(self, data: bytes, now: float) -> bytes:
        """Takes any bytes, split anywhere, and gives the replies that they complete. Never raises."""

    @abstractmethod
    def power_on(self, now: float) -> None:
        """Forgets what a power cut erases. Also called once before the first byte."""

    def advance(self, now: float) -> bytes:
        """Lets time pass, at least once a second, and gives whatever is sent unasked or late."""
        return b""

    def is_on_checked_line(self, address: str) -> bool:
        """Tells whether checksums guard its replies all the way: no part of that is a serial line."""
        return self.speaks_scpi and address.strip().upper().startswith(("TCPIP", "GPIB", "USB", "VICP"))

    def change_panel_unit(self) -> None:
        """Picks another pressure unit, as someone might on the front panel."""
        raise NotImplementedError
