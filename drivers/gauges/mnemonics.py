"""The exchange that Pfeiffer TPG, INFICON VGC and Leybold IM540 controllers share.

A mnemonic is answered with ACK or NAK. ENQ then fetches the data, or the reason for the refusal.
"""

import re
from collections.abc import Callable

from drivers.errors import BadReply, Refused
from drivers.link import Link

CLEAR_INPUT = b"\x03"
_ENQ = b"\x05"
_END = b"\r\n"
_ACK = b"\x06\r\n"
_NAK = b"\x15\r\n"
_ERROR_WORD = re.compile(rb"[01]{4}")
_ERROR_DIGITS = ("controller error", "no such hardware", "parameter not allowed", "syntax error")


def explain_error_word(word: bytes) -> str:
    """Puts the four binary digits of a TPG's or a VGC's error word into words."""
    if not _ERROR_WORD.fullmatch(word):
        raise BadReply(f"{word[:40]!r} is not an error word")
    reasons = [reason for digit, reason in zip(word, _ERROR_DIGITS, strict=True) if digit == ord("1")]
    return ", ".join(reasons) or "no reason given"


def query(link: Link, mnemonic: bytes, explain: Callable[[bytes], str] = explain_error_word) -> bytes:
    """Gives the data for `mnemonic`, without its terminator. Call it inside `with link:`."""
    answer = link.ask(mnemonic + b"\r", _END)
    if answer != _ACK and answer != _NAK:
        raise BadReply(f"{mnemonic.decode()} was answered with {answer[:40]!r}, neither ACK nor NAK")
    if answer == _ACK:
        data = link.ask(_ENQ, _END)
        # An IM540 may still refuse at this stage.
        if data != _NAK:
            return data[:-2]
    raise Refused(f"the controller refused {mnemonic.decode()}: {explain(link.ask(_ENQ, _END)[:-2])}")
