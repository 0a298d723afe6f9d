"""Frames of Agilent's window protocol, after the user manual of the TwisTorr 74 FS controller."""

import re
from functools import reduce
from operator import xor

from drivers.errors import BadReply

_START, _END = b"\x02", b"\x03"
_FIRST_ADDRESS = 0x80
_FRAME = re.compile(rb"\x02[\x80-\x9f]([\x06\x15 -~]+)\x03..", re.DOTALL)


def encode(address: int, body: bytes) -> bytes:
    checked = bytes([_FIRST_ADDRESS + address]) + body + _END
    return b"%s%s%02X" % (_START, checked, reduce(xor, checked))


def decode(address: int, frame: bytes) -> bytes:
    """Gives what stands between the address and the end mark."""
    match = _FRAME.fullmatch(frame)
    if not match:
        raise BadReply(f"not a frame of the window protocol: {frame[:40]!r}")
    if frame != encode(address, match[1]):
        raise BadReply(f"a wrong checksum, or not from controller {address}: {frame[:40]!r}")
    return match[1]


def frame_length(data: bytes) -> int | None:
    """Gives the length of the first frame, once it is whole. The checksum follows the end mark."""
    end = data.find(_END)
    return end + 3 if 0 <= end <= len(data) - 3 else None


def without_leftovers(frame: bytes) -> bytes:
    """Drops the tail of an older frame from the front."""
    return frame[max(frame.rfind(_START), 0) :]
