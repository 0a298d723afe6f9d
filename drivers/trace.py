"""Every byte on a wire, kept in a file of JSON lines, and played back to a driver as a test."""

import json
import os
import re
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from config.errors import InputError, Problem, suggest
from drivers.clock import Clock
from drivers.errors import WireError
from drivers.link import Wire

_FORMAT, _VERSION = "rig-trace", 1
_OPENING = json.dumps({"format": _FORMAT})[:-1].encode()
_READABLE = re.compile(rb"[ -~\t\r\n]*")


class TraceFile:
    """A trace that is being written.

    It adds a session to `path`, which must be new, empty or a trace; anything else is an InputError.

    Once it is open, nothing raises. After a failed write it stops for good, as a trace with a gap would
    mislead, and `failure` says why. `about` goes into the session's first line.
    """

    def __init__(self, path: Path, clock: Clock, about: Mapping[str, Any] | None = None) -> None:
        self.path = path
        self.clock = clock
        self.failure = ""
        try:
            separator = _separator_after(path)
            # Unbuffered, so that a killed program leaves its last exchange behind.
            self._file = path.open("ab", buffering=0)
        except OSError as error:
            raise InputError(Problem("--trace", str(path), f"cannot be written: {error.strerror}")) from error
        self._put(separator)
        start = {"time_s": round(clock.now(), 6), "utc": clock.utc().isoformat()}
        self.add({"format": _FORMAT, "version": _VERSION, **start, **(about or {})})

    def __enter__(self) -> "TraceFile":
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            self._file.close()

    def add(self, line: Mapping[str, Any]) -> None:
        self._put(json.dumps(line).encode() + b"\n")

    def _put(self, data: bytes) -> None:
        try:
            while data and not self.failure:
                data = data[self._file.write(data) :]
        except (OSError, ValueError) as error:
            self.failure = getattr(error, "strerror", None) or str(error)


def _separator_after(path: Path) -> bytes:
    """Gives what ends the file's last line, which a full disk may have cut short."""
    if not path.exists():
        return b""
    # A device may be an instrument's port, and a pipe can block.
    if path.is_file():
        with path.open("rb") as file:
            opening = file.read(len(_OPENING))
            if not opening:
                return b""
            if opening == _OPENING:
                file.seek(-1, os.SEEK_END)
                return b"" if file.read() == b"\n" else b"\n"
    raise InputError(Problem("--trace", str(path), "exists and is no trace, so it is left alone: choose another name"))


class TracedWire:
    def __init__(self, wire: Wire, label: str, file: TraceFile) -> None:
        self._wire = wire
        self._label = label
        self._file = file
        self._empty_look: dict[str, Any] | None = None

    def open(self) -> None:
        with self._noting("open"):
            self._wire.open()

    def close(self) -> None:
        with self._noting("close"):
            self._wire.close()

    def write(self, data: bytes) -> None:
        # Every request follows a look for stray bytes. One that found none goes without saying.
        self._empty_look = None
        with self._noting("write", data):
            self._wire.write(data)

    def read(self, timeout: float) -> bytes:
        try:
            data = self._wire.read(timeout)
        except WireError as error:
            self._note(self._line("read") | {"error": str(error)})
            raise
        self._note(self._line("read", data), may_go_unsaid=not data and timeout <= 0)
        return data

    @contextmanager
    def _noting(self, event: str, data: bytes | None = None) -> Iterator[None]:
        line = self._line(event, data)
        try:
            yield
        except WireError as error:
            line["error"] = str(error)
            raise
        finally:
            self._note(line)

    def _line(self, event: str, data: bytes | None = None) -> dict[str, Any]:
        line = {"time_s": round(self._file.clock.now(), 6), "instrument": self._label, "event": event}
        if data is None:
            return line
        return line | ({"text": data.decode()} if _READABLE.fullmatch(data) else {"hex": data.hex(" ")})

    def _note(self, line: dict[str, Any], *, may_go_unsaid: bool = False) -> None:
        if self._empty_look:
            self._file.add(self._empty_look)
        self._empty_look = line if may_go_unsaid else None
        if not may_go_unsaid:
            self._file.add(line)


class ReplayMismatch(AssertionError):
    """The driver did not do what the trace holds. No InstrumentError, so that no driver can swallow it."""


@dataclass(frozen=True)
class _Step:
    line: int
    time: float
    event: str
    data: bytes
    error: str | None


class ReplayWire:
    """One instrument's part of a trace. It is the driver's clock too: `Link(replay, replay)`.

    Requests must be those of the trace; replies, silences and errors come as they came. `session` is an
    index into the file's sessions, by default the last, and `about` is that session's first line.
    """

    def __init__(self, path: Path, label: str, session: int = -1) -> None:
        sessions = _read_sessions(path)
        if not -len(sessions) <= session < len(sessions):
            raise InputError(Problem(str(path), "", f"holds {len(sessions)} sessions, so none has the index {session}"))
        self.about, steps = sessions[session]
        if label not in steps:
            raise InputError(Problem(str(path), "", f"holds nothing of '{label}'; {suggest(label, steps)}"))
        self._path = path
        self._steps = steps[label]
        self._time = self._steps[0].time

    @property
    def finished(self) -> bool:
        return all(step.event == "close" for step in self._steps)

    def skip_pause(self) -> None:
        """Moves the clock on to the next exchange. Call it before each poll, in place of waiting."""
        if self._steps:
            self._time = max(self._time, self._steps[0].time)

    def now(self) -> float:
        return self._time

    def sleep(self, seconds: float) -> None:
        self._time += max(seconds, 0.0)

    def utc(self) -> datetime:
        return datetime.fromisoformat(self.about["utc"]) + timedelta(seconds=self._time - self.about["time_s"])

    def open(self) -> None:
        # It is the engine, not the driver, that closes a port between two attempts.
        while self._next_is("close"):
            self._take()
        if self._next_is("open"):
            self._take()

    def close(self) -> None:
        if self._next_is("close"):
            self._take()

    def write(self, data: bytes) -> None:
        if not self._steps:
            raise ReplayMismatch(f"{self._path}: the driver sent {data!r} after the end of the trace")
        step = self._steps[0]
        if (step.event, step.data) != ("write", data):
            raise ReplayMismatch(
                f"{self._path}: line {step.line}: the driver sent {data!r}; the trace has {step.event} {step.data!r}"
            )
        self._take()

    def read(self, timeout: float) -> bytes:
        if self._next_is("read"):
            return self._take()
        self.sleep(timeout)
        return b""

    def _next_is(self, event: str) -> bool:
        return bool(self._steps) and self._steps[0].event == event

    def _take(self) -> bytes:
        self.skip_pause()
        step = self._steps.popleft()
        if step.error is not None:
            raise WireError(step.error)
        return step.data


def _read_sessions(path: Path) -> list[tuple[dict[str, Any], dict[str, deque[_Step]]]]:
    """Gives each session's first line, and its steps by instrument."""
    try:
        lines = path.read_bytes().splitlines()
    except OSError as error:
        raise InputError(Problem(str(path), "", f"cannot be read: {error.strerror}")) from error
    if not (lines and lines[0].startswith(_OPENING)):
        raise InputError(Problem(str(path), "", "is no trace: make one with --trace"))
    sessions: list[tuple[dict[str, Any], dict[str, deque[_Step]]]] = []
    for number, (text, following) in enumerate(zip(lines, [*lines[1:], _OPENING], strict=True), 1):
        try:
            line = json.loads(text)
            if not text.startswith(_OPENING):
                sessions[-1][1].setdefault(line["instrument"], deque()).append(_step(number, line))
            elif line["version"] == _VERSION:
                sessions.append((line, {}))
            else:
                message = f"is of version {line['version']}, but we know only {_VERSION}: upgrade rig"
                raise InputError(Problem(str(path), f"line {number}", message))
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            # A session's last line may have been cut short.
            if not following.startswith(_OPENING):
                raise InputError(Problem(str(path), f"line {number}", "is no line of a trace")) from error
    return sessions


def _step(number: int, line: dict[str, Any]) -> _Step:
    data = bytes.fromhex(line["hex"]) if "hex" in line else line.get("text", "").encode("ascii")
    return _Step(number, float(line["time_s"]), line["event"], data, line.get("error"))
