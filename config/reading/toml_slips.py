"""Mends what keyboards and word processors do to TOML, where the meaning is certain."""

import re

from config.units import MINUS_SIGNS

_PLAIN = (
    {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}  # full-width forms
    | {ord(space): " " for space in "\u00a0\u2009\u202f\u3000\u200b"}
    | MINUS_SIGNS
)
# An unclosed string runs to the end, so that no text is scanned twice.
_PIECE = re.compile(
    r'''(?P<kept>"""(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)|\'\'\'.*?(?:'{3,5}|\Z)'''
    r"""|"(?:\\.|[^"\\\n])*"?|'[^'\n]*'?|\#[^\n]*)"""
    r"""|[“”„](?P<curly>[^“”„"\n]*)[“”"]|(?P<bare>[^"'\#“”„]+)""",
    re.DOTALL,
)
_DECIMAL_COMMA = re.compile(r"(= *)([+-]?\d+,\d+(?:[eE][+-]?\d+)?)(?=[ \t]*(?:$|\}|,\s))", re.MULTILINE)
_FLAG = re.compile(r"= *(?:true|false)\b", re.IGNORECASE)


def mended(text: str) -> str:
    """Mends the slips. Strings and comments stay as they are, and each line keeps its number."""
    return _PIECE.sub(_mend, text)


def _mend(piece: re.Match[str]) -> str:
    if piece["curly"] is not None:
        return f'"{piece["curly"]}"'
    if piece["bare"] is None:
        return piece[0]
    bare = _FLAG.sub(lambda flag: flag[0].lower(), piece["bare"].translate(_PLAIN))
    # As text, the number meets the same reader as any other, which refuses 1,000.
    return _DECIMAL_COMMA.sub(r'\1"\2"', bare)
