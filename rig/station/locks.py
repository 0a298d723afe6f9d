"""One program at a time on any piece of hardware."""

import getpass
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout
from platformdirs import site_data_path

from sequences.errors import Failure

_HOST_AND_PORT = re.compile(r"(?:\w+://|TCPIP\d*::)?([^:/]+)::?(\d+)(?:::SOCKET|\?.*)?", re.IGNORECASE)


class HardwareInUse(Failure):
    pass


class HardwareClaim:
    """Locks on addresses. They die with the process, so a killed program leaves none behind."""

    def __init__(self, addresses: Iterable[str], purpose: str) -> None:
        folder = _lock_folder()
        self._stems = {
            folder / hashlib.sha256(_same_for_any_spelling(address).encode()).hexdigest()[:24]: address
            for address in addresses
            if address
        }
        self._purpose = purpose
        self._held: list[BaseFileLock] = []

    def __enter__(self) -> "HardwareClaim":
        self.acquire()
        return self

    def __exit__(self, *_: object) -> None:
        self.release()

    def acquire(self, patience: float = 0.0) -> None:
        holder = f"{self._purpose} (process {os.getpid()}, user {user_name()}, since {datetime.now(UTC):%F %T} UTC)"
        for stem, address in sorted(self._stems.items()):
            lock = FileLock(stem.with_suffix(".lock"), mode=0o666, thread_local=False)
            try:
                lock.acquire(timeout=patience)
            except Timeout:
                self.release()
                raise HardwareInUse(f"{address} is in use by {_read(stem.with_suffix('.holder'))}") from None
            self._held.append(lock)
            _write(stem.with_suffix(".holder"), holder)
            if _read(stem.with_suffix(".stop"), ""):
                _write(stem.with_suffix(".stop"), "")

    def release(self) -> None:
        while self._held:
            self._held.pop().release()

    def ask_holder_to_stop(self, reason: str) -> None:
        for stem in self._stems:
            _write(stem.with_suffix(".stop"), reason)

    def stop_request(self) -> str:
        return next((reason for stem in self._stems if (reason := _read(stem.with_suffix(".stop"), ""))), "")


def _lock_folder() -> Path:
    """The same for every user of the computer."""
    shared = site_data_path(appauthor=False) if sys.platform == "win32" else Path(tempfile.gettempdir())
    folder = shared / "expansion-rig-locks"
    folder.mkdir(exist_ok=True)
    with suppress(OSError):
        folder.chmod(0o777)
    return folder


def _same_for_any_spelling(address: str) -> str:
    if match := _HOST_AND_PORT.fullmatch(address):
        return f"{match[1].lower().replace('localhost', '127.0.0.1')}:{match[2]}"
    port = re.sub(r"^ASRL(.*)::INSTR$", r"\1", address, flags=re.IGNORECASE)
    return os.path.realpath(port) if port.startswith("/") else ("COM" * port.isdecimal() + port).upper()


def user_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


def _read(path: Path, otherwise: str = "another rig program") -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")[:500] or otherwise
    except OSError:
        return otherwise


def _write(path: Path, text: str) -> None:
    # A full disk must not keep anyone from making the rig safe. A new file follows no planted link.
    with suppress(OSError):
        path.unlink(missing_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
