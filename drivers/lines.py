"""Lines of text from instruments whose terminator is a setting on their panel."""

import re
from typing import Annotated, Literal

from config import fields as f

# Replies may end with CR, LF or both, so the second of a pair can turn up after its reply was taken.
LINE_ENDS = b"\r\n"
TERMINATORS = {"lf": b"\n", "cr": b"\r", "crlf": b"\r\n"}
Terminator = Annotated[Literal["lf", "cr", "crlf"], f.one_of(*TERMINATORS)]
_LINE = re.compile(rb"[\r\n]*[^\r\n]+[\r\n]")


def line_length(data: bytes) -> int | None:
    """Gives the length of a line that ends with CR or LF, with whatever was left of the last one's end."""
    match = _LINE.match(data)
    return match.end() if match else None
