"""One program at a time on any piece of hardware."""

import getpass
import hashlib
import os
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from itertools import product
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout
from platformdirs import site_data_path, user_state_path

from sequences.errors import Cause, Failure

_FOLDER = "expansion-rig-locks"
_HOST_AND_PORT = re.compile(r"(?:\w+://|TCPIP\d*::)?([^:/]+)::?(\d+)(?:::SOCKET|\?.*)?", re.IGNORECASE)


class HardwareInUse(Failure):
    """Another program holds the address that is its `part`."""

    def __init__(self, address: str, holder: str) -> None:
        super().__init__(Cause.IN_USE, address, f"{address} is in use by {holder}")
        self.holder = holder


class HardwareClaim:
    """Locks on addresses. They die with the process, so a killed program leaves none behind."""

    def __init__(self, addresses: Iterable[str], purpose: str) -> None:
        self._stems = {
            folder / hashlib.sha256(_same_for_any_spelling(address).encode()).hexdigest()[:24]: address
            for address, folder in product(filter(None, addresses), _lock_folders())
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
                raise HardwareInUse(address, _read(stem.with_suffix(".holder"))) from None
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


def _lock_folders() -> list[Path]:
    """Gives the folders that nothing cleans: one for all users where the system has one, and the user's own."""
    shared = site_data_path(appauthor=False) if sys.platform == "win32" else Path("/run/lock")
    own = user_state_path("expansion-rig", appauthor=False) / "locks"
    with suppress(OSError):
        (shared / _FOLDER).mkdir(exist_ok=True)
        (shared / _FOLDER).chmod(0o777)
    with suppress(OSError):
        own.mkdir(parents=True, exist_ok=True)
    return [folder for folder in (shared / _FOLDER, own) if os.access(folder, os.W_OK)] or [own]


def _same_for_any_spelling(address: str) -> str:
    if match := _HOST_AND_PORT.fullmatch(address):
        return f"{match[1].lower().replace('localhost', '127.0.0.1')}:{match[2]}"
    port = re.sub(r"^ASRL(.*)::INSTR$", r"\1", address, flags=re.IGNORECASE)
    return os.path.realpath(port) if port.startswith("/") else (("COM" if port.isdecimal() else "") + port).upper()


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
