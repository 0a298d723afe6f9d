"""A device's side of Modbus TCP and Modbus RTU, after the specifications of the Modbus Organization."""

from collections.abc import Callable

Answer = Callable[[int, bytes], bytes]  # from a function code and its data, the reply from the function code on

_LONGEST_RTU_FRAME = 256
_BROADCAST = 0


class TcpFraming:
    """The frames of Modbus TCP. The unit number is repeated, and otherwise ignored."""

    def __init__(self, answer: Answer) -> None:
        self._answer = answer
        self.pending = b""

    def receive(self, data: bytes) -> bytes:
        pending, replies = self.pending + data, b""
        while len(pending) >= 6:
            if pending[2:5] != b"\0\0\0" or pending[5] < 2:
                # Not Modbus, and nothing marks where the next frame would start.
                pending = b""
                break
            end = 6 + pending[5]
            if len(pending) < end:
                break
            answer = self._answer(pending[7], pending[8:end])
            replies += pending[:5] + bytes((len(answer) + 1, pending[6])) + answer
            pending = pending[end:]
        self.pending = pending
        return replies


class RtuFraming:
    """The frames of Modbus RTU.

    A real device parts frames by the pauses between them. Those are not simulated, so the checksum must do.
    """

    def __init__(self, answer: Answer, unit: int) -> None:
        self._answer = answer
        self._unit = unit
        self.pending = b""

    def receive(self, data: bytes) -> bytes:
        pending, replies, start = self.pending + data, b"", 0
        while start + 4 <= len(pending):
            frame = pending[start : start + _request_length(pending[start : start + _LONGEST_RTU_FRAME])]
            if frame and frame[0] in (self._unit, _BROADCAST) and frame == _with_checksum(frame[:-2]):
                answer = self._answer(frame[1], frame[2:-2])
                if frame[0] != _BROADCAST:
                    replies += _with_checksum(frame[:1] + answer)
                pending, start = pending[start + len(frame) :], 0
            else:
                start += 1
        self.pending = pending[-_LONGEST_RTU_FRAME:]
        return replies


def _request_length(data: bytes) -> int:
    """Gives a request's length; zero while a part is missing. With an unknown function, it is all that has come."""
    length = len(data)
    if 1 <= data[1] <= 6:
        length = 8
    elif data[1] in (15, 16):
        length = 9 + sum(data[6:7])
    return length if length <= len(data) else 0


def _with_checksum(frame: bytes) -> bytes:
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 * (crc & 1)
    return frame + crc.to_bytes(2, "little")
