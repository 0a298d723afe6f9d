"""Replacing a file whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(path: Path, *, is_durable: bool = True) -> Iterator[Path]:
    """Gives a draft beside `path` to write. Unless the block raises, the draft then takes its place at a stroke."""
    draft = path.with_name(f".{secrets.token_hex(4)}.partial{path.suffix}")
    try:
        yield draft
        if is_durable:
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        draft.unlink(missing_ok=True)
