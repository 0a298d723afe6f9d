"""Text files as editors and spreadsheets really save them."""

import codecs
import re
from pathlib import Path

from config.errors import InputError, Problem

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_WESTERN = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2[\x80-\x88][\x80-\xbf]|([\xa1-\xff])(?!\1)[\xa1-\xff]{3}")


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        cause = "it is a folder" if path.is_dir() else getattr(error, "strerror", "no file can have that name")
        raise InputError(Problem(str(path), "", f"cannot be read: {cause}")) from error
    if len(data) > limit:
        raise InputError(Problem(str(path), "", f"is larger than the limit of {limit / 1e6:g} MB"))
    return data


def decode(data: bytes, file: str) -> str:
    """Gives the text, with LF line ends."""
    try:
        text = data.decode(encoding) if (encoding := _wide_or_marked(data)) else _unmarked(data)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(Problem(file, f"line {line}", "is in no encoding that we know: save it as UTF-8")) from error
    # Files that were joined have a byte-order mark in the middle, and old programs end a file with Ctrl-Z.
    return re.sub("\r{1,2}\n|\r", "\n", text.replace("\ufeff", "")).removesuffix("\x1a")


def _wide_or_marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4000]
    if head.count(0) > len(head) // 8:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def _unmarked(data: bytes) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        if _is_shift_jis(data):
            return data.decode("cp932")
        # As cp1252, UTF-8 with a stray byte, or another script's code page, would be garbled in silence.
        if _NOT_WESTERN.search(data):
            raise
    return data.decode("cp1252")


def _is_shift_jis(data: bytes) -> bool:
    """Tells whether the bytes are Japanese text.

    Western text often decodes as Shift-JIS too, but then as half-width kana or as lone kanji in a word.
    """
    try:
        text = data.decode("cp932")
    except UnicodeDecodeError:
        return False
    if len(data.decode("utf-8", "ignore").encode()) > (len(data) + len(data.decode("ascii", "ignore"))) / 2 + 1:
        return False  # most of what is not ASCII is sound UTF-8
    if re.search(b"[\x81\x8d\x8f\x90\x9d]", data):  # cp1252 has no such characters
        return True
    if re.search("[\uff61-\uff9f\ue000-\uf8ff]", text):
        return False
    return bool(re.search("[\u3040-\u30ff\uff01-\uff5e°℃μ]|[\u4e00-\u9fff]{2}", text))
