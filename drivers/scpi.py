"""What SCPI instruments have in common."""

import re

from drivers.errors import BadReply, Refused
from drivers.lines import LINE_ENDS
from drivers.link import Framer, Link
from drivers.reading import Identity, Status

_IDENTITY = re.compile(rb"[A-Za-z][ -+\--~]*,([ -+\--~]+),([ -+\--~]*),([ -+\--~]*)")
_ERROR = re.compile(rb'([+-]?\d{1,5}), ?"([ -~]*)"')
_COUNT = re.compile(rb"\+?\d{1,9}")
_NEXT_ERROR = "SYST:ERR?"
_MAX_ERRORS = 32
_INFINITY = 9.9e37


class Scpi:
    """Commands and queries to one SCPI instrument.

    Call it inside `with link:`. `terminator` ends our lines, and `end` the instrument's.
    """

    def __init__(self, link: Link, terminator: bytes = b"\n", end: bytes | Framer = b"\n") -> None:
        self._link = link
        self._terminator = terminator
        self._end = end

    def send(self, line: str) -> None:
        self._link.send(line.encode("ascii") + self._terminator, padding=LINE_ENDS)

    def query(self, request: str) -> bytes:
        """Sends a request, and gives the reply without its terminator."""
        self.send(request)
        return self._link.receive(self._end).strip(LINE_ENDS)

    def query_count(self, request: str) -> int:
        reply = self.query(request)
        if not _COUNT.fullmatch(reply):
            raise BadReply(f"{request} was answered with {reply[:40]!r}, which is not a count")
        return int(reply)

    def identify(self) -> Identity:
        """Asks what the instrument is, passing over late replies to earlier questions: they all come first."""
        self.send("*IDN?")
        frame = self._link.receive_matching(self._end, lambda frame: bool(_IDENTITY.fullmatch(frame.strip())))
        _, model, serial, firmware = (field.strip() for field in frame.decode().split(","))
        # IEEE 488.2 has an instrument send 0 if it does not know its serial number.
        return Identity(model, "" if serial == "0" else serial, firmware)

    def command(self, request: str) -> None:
        """Sends a command. Raises Refused if the error queue is not empty afterwards."""
        # On a line of its own, since an error may discard the rest of a line.
        self.send(request)
        if errors := self.take_errors():
            raise Refused(f"after '{request}' the instrument reports {'; '.join(errors)}")

    def take_errors(self) -> list[str]:
        """Empties the error queue."""
        errors: list[str] = []
        while len(errors) < _MAX_ERRORS:
            reply = self.query(_NEXT_ERROR)
            match = _ERROR.fullmatch(reply)
            if not match:
                raise BadReply(f"{_NEXT_ERROR} was answered with {reply[:60]!r}")
            if int(match[1]) == 0:
                return errors
            errors.append(f"{match[2].decode()} ({int(match[1])})")
        raise BadReply(f"the error queue never empties: {errors[0]}")


def value_status(value: float) -> Status:
    """Gives the status that a number stands for. SCPI writes the infinities as ±9.9E37 and not-a-number as 9.91E37."""
    if abs(value) < _INFINITY / 10:
        return Status.OK
    if abs(value) == _INFINITY:
        return Status.OVER_RANGE if value > 0 else Status.UNDER_RANGE
    return Status.FAULT
