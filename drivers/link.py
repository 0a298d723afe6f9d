"""Framed exchanges over a wire, and the rule that a link that has failed is not trusted."""

import threading
from collections.abc import Callable
from types import TracebackType
from typing import Protocol

from drivers.clock import Clock
from drivers.errors import BadReply, InstrumentError, NoReply, Refused, WireError

MAX_FRAME = 4096
_QUIET = 0.05
_MAX_DRAIN_READS = 200
_MAX_LATE_FRAMES = 16

# Given the bytes so far, the length of the first whole frame, or None while more are needed.
Framer = Callable[[bytes], int | None]


class Wire(Protocol):
    """A port or a connection. It moves bytes, and raises only WireError."""

    def open(self) -> None:
        """Opens the wire, unless it is open already."""

    def close(self) -> None: ...

    def write(self, data: bytes) -> None: ...

    def read(self, timeout: float) -> bytes:
        """Gives some bytes as soon as there are any, or none after `timeout`; with 0, those already here."""


class Link:
    """The one owner of a port. Drivers talk inside `with link:`, which keeps an exchange whole.

    Any failure in that block, a refusal apart, leaves the link untrusted: a reply may still be on its way
    and would be taken for the answer to the next question. Nothing is sent until `resynchronise`.
    """

    def __init__(self, wire: Wire, clock: Clock, timeout: float = 0.8) -> None:
        self.clock = clock
        self.timeout = timeout
        self.trusted = False
        self.last_request = b""  # of any driver: on a bus, every instrument has heard it
        self._wire = wire
        self._buffer = b""
        self._lock = threading.RLock()

    def __enter__(self) -> "Link":
        self._lock.acquire()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        try:
            if error is not None and not isinstance(error, Refused):
                self.trusted = False
                if isinstance(error, WireError):
                    self._wire.close()
        finally:
            self._lock.release()

    def resynchronise(self, wake: bytes = b"", *, streaming: bool = False) -> None:
        """Opens the wire, sends `wake`, and discards what comes until the line is quiet.

        The caller must then ask for something unlike any reading, such as the identity: replies come in
        order, so once that one has come, no older one is left. A `streaming` line is never quiet.
        """
        self.trusted = False
        self._wire.open()
        self._buffer = b""
        if wake:
            self._wire.write(wake)
        deadline = self.clock.now() + self.timeout
        for _ in range(_MAX_DRAIN_READS):
            if not self._wire.read(0 if streaming else _QUIET):
                self.trusted = True
                return
            if self.clock.now() > deadline:
                break
        raise BadReply("the line never goes quiet: is it another instrument, or the wrong baud rate?")

    def close(self) -> None:
        with self._lock:
            self.trusted = False
            self._wire.close()

    def send(self, request: bytes, *, padding: bytes = b"") -> None:
        """Writes once, and only if nothing unasked-for is waiting, bytes of `padding` apart."""
        stray = self.take_waiting()
        if stray.strip(padding):
            raise BadReply(f"unexpected bytes before a request: {stray[:40]!r}")
        self.last_request = request
        self._wire.write(request)

    def take_waiting(self) -> bytes:
        """Gives what has come so far, without waiting: for instruments that talk unasked."""
        self._require_trust()
        waiting, self._buffer = self._buffer + self._wire.read(0), b""
        return waiting

    def has_frame(self, end: bytes | Framer) -> bool:
        """Tells whether `receive` would return at once: for a reply that is too slow to wait for."""
        self._buffer = self.take_waiting()
        return bool(self._buffer) and (len(self._buffer) > MAX_FRAME or self._frame_length(end) is not None)

    def receive(self, end: bytes | Framer, timeout: float | None = None) -> bytes:
        """Gives one whole frame, with its terminator. A part of one is never returned."""
        self._require_trust()
        allowed = self.timeout if timeout is None else timeout
        deadline = self.clock.now() + allowed
        while True:
            length = self._frame_length(end) if self._buffer else None
            if length is not None:
                frame, self._buffer = self._buffer[:length], self._buffer[length:]
                return frame
            if len(self._buffer) > MAX_FRAME:
                raise BadReply(f"a reply of over {MAX_FRAME} bytes with no end")
            remaining = deadline - self.clock.now()
            more = self._wire.read(remaining) if remaining > 0 else b""
            if not more:
                partial = f"only a part of a reply ({self._buffer[:40]!r})" if self._buffer else "no reply"
                raise NoReply(f"{partial} within {allowed:g} s")
            self._buffer += more

    def ask(self, request: bytes, end: bytes | Framer, timeout: float | None = None) -> bytes:
        self.send(request)
        return self.receive(end, timeout)

    def receive_matching(self, end: bytes | Framer, wanted: Callable[[bytes], bool]) -> bytes:
        """Gives the first frame that is `wanted`. For connecting, when late replies may come ahead of it."""
        deadline = self.clock.now() + self.timeout
        frame = self.receive(end)
        for _ in range(_MAX_LATE_FRAMES):
            if wanted(frame):
                return frame
            try:
                frame = self.receive(end, deadline - self.clock.now())
            except NoReply:
                break
        raise BadReply(f"the answer was {frame[:60]!r}: is it another instrument, or the wrong baud rate?")

    def _frame_length(self, end: bytes | Framer) -> int | None:
        if not isinstance(end, bytes):
            return end(self._buffer)
        index = self._buffer.find(end)
        return None if index < 0 else index + len(end)

    def _require_trust(self) -> None:
        if not self.trusted:
            raise InstrumentError("the link is out of step and must be connected again")
