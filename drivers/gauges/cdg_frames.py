"""The frames of an INFICON CDG's binary interface (INFICON tira49e1)."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

FRAME_LENGTH = 9
_START = 7
_PAGES = (2, 3, 4)
_LAYOUT = struct.Struct(">xBBBhBBx")


class Frame(NamedTuple):
    page: int
    status: int
    errors: int
    counts: int
    variable: int  # the byte that was last asked for
    sensor_type: int

    @property
    def toggle(self) -> bool:
        """The bit that flips with every command that the gauge accepts."""
        return bool(self.status & 0x08)

    @property
    def kind(self) -> tuple[int, int]:
        """What never changes in one gauge."""
        return self.page, self.sensor_type


def frames_in(data: bytes) -> Iterator[tuple[Frame, int]]:
    """Gives every run of nine bytes that could be a frame, with where it ends. The stream has no other marks."""
    start = data.find(_START)
    while 0 <= start <= len(data) - FRAME_LENGTH:
        if data[start + 1] in _PAGES and sum(data[start + 1 : start + 8]) % 256 == data[start + 8]:
            yield Frame(*_LAYOUT.unpack_from(data, start)), start + FRAME_LENGTH
        start = data.find(_START, start + 1)


def read_command(address: int) -> bytes:
    """Gives the command that reads `address`. That is service 0 with no data, so the checksum is the address."""
    return bytes((3, 0, address, 0, address))
