"""A plain TCP connection: Modbus TCP, or a serial device server in raw mode."""

import select
import socket
from contextlib import suppress

from drivers.errors import WireError
from drivers.link import MAX_FRAME
from drivers.wires.causes import wire_error
from drivers.wires.opening import open_in_time, time_to_open

_UNDELIVERED_MS = 3000


class TcpWire:
    def __init__(self, host: str, port: int, timeout: float) -> None:
        self._peer = host, port
        self._address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        self._timeout = timeout
        self._socket: socket.socket | None = None

    def open(self) -> None:
        if self._socket is None:
            self._socket = open_in_time(self._address, self._connect, self._timeout)

    def close(self) -> None:
        connection, self._socket = self._socket, None
        if connection is not None:
            with suppress(OSError):
                connection.close()

    def write(self, data: bytes) -> None:
        connection = self._opened()
        try:
            connection.settimeout(self._timeout)
            connection.sendall(data)
        except OSError as error:
            raise wire_error(self._address, error) from error

    def read(self, timeout: float) -> bytes:
        try:
            return receive(self._opened(), timeout)
        except OSError as error:
            raise wire_error(self._address, error) from error

    def _connect(self) -> socket.socket:
        connection = socket.create_connection(self._peer, time_to_open(self._timeout))
        send_promptly(connection)
        return connection

    def _opened(self) -> socket.socket:
        if self._socket is None:
            raise WireError(f"{self._address}: the connection is not open")
        return self._socket


def send_promptly(connection: socket.socket) -> None:
    # Otherwise a query waits 40 ms behind a command that has no reply.
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    if hasattr(socket, "TCP_USER_TIMEOUT"):
        # Otherwise Linux delivers a command minutes late, when a pulled cable is put back.
        with suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, _UNDELIVERED_MS)


def receive(connection: socket.socket, timeout: float, flags: int = 0) -> bytes:
    """Gives some bytes, or none after `timeout`. The end of the stream is an OSError."""
    connection.settimeout(timeout)
    try:
        data = connection.recv(MAX_FRAME, flags)
    except BlockingIOError:
        return b""
    except TimeoutError as error:
        # With an error number, it is the system that has given the connection up.
        if error.errno is not None:
            raise
        return b""
    if not data:
        raise ConnectionResetError
    return data


def wait_until_writable(connection: socket.socket, timeout: float) -> None:
    if not select.select([], [connection], [], timeout)[1]:
        raise TimeoutError
