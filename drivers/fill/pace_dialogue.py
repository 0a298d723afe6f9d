"""The SCPI dialect of the Druck PACE (manual K0472), in which a reply repeats the header of its query."""

import math
import re

from drivers.errors import BadReply, Refused
from drivers.lines import LINE_ENDS, line_length
from drivers.link import Link

_REPLY = re.compile(rb"([!-~]+) +([ -~]+)")
_NUMBER = re.compile(r"[+-]?\d{1,20}(?:\.(\d{0,20}))?(?:[eE]([+-]?\d{1,2}))?")
_ERROR = re.compile(r"([+-]?\d{1,6}) *,.*")
# Nodes that a reply may spell out although the query left them out.
_DEFAULT_NODES = (b":LEV:IMM:AMPL", b":STAT")


class Dialogue:
    """Commands and queries to one PACE. Call it inside `with link:`."""

    def __init__(self, link: Link, terminator: bytes) -> None:
        self._link = link
        self._terminator = terminator

    def identify(self) -> str:
        # A bare terminator would run a half-sent set-point. Text after it makes it a syntax error.
        self._link.resynchronise(b"*CLS" + self._terminator)
        self.command("*IDN?")
        frame = self._link.receive_matching(line_length, lambda frame: frame.lstrip().startswith(b"*IDN "))
        return _value_in(frame, "*IDN")

    def command(self, text: str) -> None:
        self._link.send(text.encode("ascii") + self._terminator, padding=LINE_ENDS)

    def query(self, header: str) -> str:
        self.command(f"{header}?")
        return _value_in(self._link.receive(line_length), header)

    def number(self, header: str) -> tuple[float, float]:
        """Gives the value, and the worth of its last digit."""
        text = self.query(header)
        match = _NUMBER.fullmatch(text)
        if not match:
            raise BadReply(f"{header}? gave '{text[:40]}', which is not a number")
        return float(text), math.pow(10, int(match[2] or 0) - len(match[1] or ""))

    def flag(self, header: str) -> bool:
        text = self.query(header)
        if text not in ("0", "1"):
            raise BadReply(f"{header}? gave '{text[:40]}', which is neither 0 nor 1")
        return text == "1"

    def check_errors(self) -> None:
        text = self.query(":SYST:ERR")
        match = _ERROR.fullmatch(text)
        if not match:
            raise BadReply(f":SYST:ERR? gave '{text[:60]}'")
        if int(match[1]):
            raise Refused(f"the controller reports the error {text[:80]}")


def _value_in(frame: bytes, header: str) -> str:
    match = _REPLY.fullmatch(frame.strip(b" \r\n"))
    asked = header.encode("ascii")
    if not match or not (match[1] == asked or any(match[1] == asked + nodes for nodes in _DEFAULT_NODES)):
        raise BadReply(f"{frame[:60]!r} does not answer {header}?")
    return match[2].decode("ascii")
