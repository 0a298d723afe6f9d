"""Users' text in documents, and files whose names are legal on any system."""

import re
import sys
import tempfile
import unicodedata
from collections.abc import Iterable
from itertools import count
from pathlib import Path
from typing import Any

from config.errors import InputError, Problem
from rig.records.files import replacing
from rig.terminal.output import plain

_NOT_IN_XML = re.compile("[\ud800-\udfff\ufffe\uffff]")
_LONGEST_PART = 60  # bytes; a name has three parts at most, and file systems allow 255


def printable(value: Any) -> Any:
    """Spells out control characters, at any depth, as the terminal shows them: XML cannot hold them."""
    if isinstance(value, str):
        return _NOT_IN_XML.sub(lambda found: ascii(found[0])[1:-1], plain(value).plain)
    if isinstance(value, dict):
        return {key: printable(item) for key, item in value.items()}
    return [printable(item) for item in value] if isinstance(value, list | tuple) else value


def file_stem(first: str, *more: str) -> str:
    """Joins parts into a file name that is legal anywhere.

    `first` must hold a word or a number of ours: that keeps the name from being a device's, such as CON.
    """
    parts = (re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFKC", part)).strip("_-") for part in (first, *more))
    code = sys.getfilesystemencoding()
    return "_".join(part.encode(code, "ignore")[:_LONGEST_PART].decode(code, "ignore") for part in parts if part)


def distinct(stems: Iterable[str]) -> list[str]:
    """Makes the stems differ from each other, also where letter case does not count."""
    taken: dict[str, str] = {}
    for stem in stems:
        free = next(name for name in _variants(stem) if name.casefold() not in taken)
        taken[free.casefold()] = free
    return list(taken.values())


def free_paths(folder: Path, stem: str, contents: dict[str, bytes]) -> dict[str, Path]:
    """Gives a path for each suffix. A file that holds something else, such as a copy signed since, is left alone."""
    choices = ({suffix: folder / f"{name}.{suffix}" for suffix in contents} for name in _variants(stem))
    return next(
        paths
        for paths in choices
        if all(not p.exists() or (p.is_file() and p.read_bytes() == contents[key]) for key, p in paths.items())
    )


def output_folder(folder: Path) -> Path:
    """Makes the folder and tries writing to it, before anything is recorded."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is a file" if folder.is_file() else error.strerror
        raise InputError(Problem("--out", str(folder), f"is no folder that can be written to: {cause}")) from error
    return folder


def write_file(path: Path, content: bytes) -> str:
    with replacing(path) as draft:
        draft.write_bytes(content)
    return str(path)


def _variants(stem: str) -> Iterable[str]:
    return (f"{stem}-{number}" if number > 1 else stem for number in count(1))
