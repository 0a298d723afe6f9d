"""Where a simulated port meets other programs: a loopback socket, or a pseudo-terminal."""

import math
import os
import select
import socket
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from selectors import EVENT_READ, BaseSelector

from sim.port import Port

HOST = "127.0.0.1"
CHUNK = 65536


def listen(selector: BaseSelector, welcome: Callable[[socket.socket], None]) -> socket.socket:
    """Listens on a free port. Each key in `selector` holds what to call when there is something to read."""
    listener = socket.create_server((HOST, 0))
    listener.setblocking(False)

    def accept() -> None:
        with suppress(OSError):
            connection, _ = listener.accept()
            connection.setblocking(False)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            welcome(connection)

    selector.register(listener, EVENT_READ, accept)
    return listener


def receive(connection: socket.socket) -> bytes | None:
    """Gives what has come, or None if the other end has gone."""
    try:
        return connection.recv(CHUNK) or None
    except BlockingIOError:
        return b""
    except OSError:
        return None


class Outlet(ABC):
    def __init__(self, port: Port, selector: BaseSelector, now: Callable[[], float]) -> None:
        self.port = port
        self.has_been_used = False
        self._selector = selector
        self._now = now

    @abstractmethod
    def tend(self) -> None:
        """Follows what the selector cannot see."""

    @abstractmethod
    def send(self, data: bytes) -> None:
        """Sends without ever waiting. What nobody is there to take is lost, as on a cable."""

    @abstractmethod
    def close(self) -> None: ...

    def deliver(self, due: float) -> None:
        if data := self.port.read(due):
            self.send(data)


class SocketOutlet(Outlet):
    """A socket for one client at a time, like a serial device server, unless `shared` like a Modbus TCP coupler."""

    def __init__(self, port: Port, selector: BaseSelector, now: Callable[[], float], shared: bool) -> None:
        super().__init__(port, selector, now)
        self._shared = shared
        self._clients: list[socket.socket] = []
        self._asker: socket.socket | None = None
        self._listener = listen(selector, self._welcome)
        self.number: int = self._listener.getsockname()[1]

    def tend(self) -> None:
        while self.port.unplugged and self._clients:
            self._drop(self._clients[0])

    def send(self, data: bytes) -> None:
        if self._asker:
            with suppress(OSError):
                self._asker.send(data)

    def close(self) -> None:
        for each in (*self._clients, self._listener):
            each.close()

    def _welcome(self, connection: socket.socket) -> None:
        self.has_been_used = True
        # The one before may have left just now, with its last words still unread.
        for client in list(self._clients):
            if self._hear(client):
                self._hear(client)
        if self._clients and not self._shared:
            connection.close()
            return
        self._clients.append(connection)
        self._selector.register(connection, EVENT_READ, partial(self._hear, connection))
        if not self._asker:
            self._turn_to(connection)

    def _hear(self, client: socket.socket) -> bool:
        if client not in self._clients:
            return False
        data = receive(client)
        if data is None:
            self._drop(client)
        elif data:
            self._turn_to(client)
            self.port.write(data, self._now())
        return bool(data)

    def _turn_to(self, client: socket.socket) -> None:
        if client is not self._asker:
            # Nobody gets the answer to another's question.
            self.deliver(math.inf)
            self._asker = client

    def _drop(self, client: socket.socket) -> None:
        self._clients.remove(client)
        self._selector.unregister(client)
        client.close()
        if client is self._asker:
            self._asker = None


class TerminalOutlet(Outlet):
    """A pseudo-terminal. When its cable is pulled it just falls silent, as a serial line does."""

    def __init__(self, port: Port, selector: BaseSelector, now: Callable[[], float]) -> None:
        super().__init__(port, selector, now)
        self._is_open = False
        self._master, self.path = _new_terminal()

    def tend(self) -> None:
        # While nobody has it open it always seems readable, so then it is kept out of the selector.
        if not self._is_open:
            self._hear()

    def send(self, data: bytes) -> None:
        if self._is_open and not self.port.unplugged:
            with suppress(OSError):
                os.write(self._master, data)
                _push_through(self.path)

    def close(self) -> None:
        os.close(self._master)

    def _hear(self) -> None:
        try:
            data = os.read(self._master, CHUNK)
            is_open = bool(data)
        except OSError as error:
            data, is_open = b"", isinstance(error, BlockingIOError)
        if is_open and not self._is_open:
            self._selector.register(self._master, EVENT_READ, self._hear)
        elif self._is_open and not is_open:
            self._selector.unregister(self._master)
        self._is_open = is_open
        self.has_been_used |= is_open
        if data:
            self.port.write(data, self._now())


def _push_through(terminal: str) -> None:
    """Makes what was written readable at once.

    Linux passes bytes on a moment later, unless asked for them. A client woken first would miss a stream.
    """
    if sys.platform == "linux":
        slave = os.open(terminal, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
        try:
            select.select([slave], [], [], 0)
        finally:
            os.close(slave)


if sys.platform == "win32":

    def _new_terminal() -> tuple[int, str]:
        raise OSError("Windows has no pseudo-terminals: leave out --pty")

else:
    import tty

    def _new_terminal() -> tuple[int, str]:
        master, slave = os.openpty()
        try:
            tty.setraw(slave)
            os.set_blocking(master, False)
            return master, os.ttyname(slave)
        finally:
            os.close(slave)
