"""A VISA resource, through PyVISA and whichever library the settings name."""

import math
import socket
from contextlib import suppress

import pyvisa
from pyvisa.constants import ControlFlow, Parity, StatusCode, StopBits
from pyvisa.resources import MessageBasedResource, SerialInstrument, TCPIPSocket

from drivers.base import Settings
from drivers.errors import WireError
from drivers.link import MAX_FRAME
from drivers.wires import tcp
from drivers.wires.causes import wire_error
from drivers.wires.opening import open_in_time, time_to_open

_PARITY = {"N": Parity.none, "E": Parity.even, "O": Parity.odd}
_STOP_BITS = {1: StopBits.one, 2: StopBits.two}
_FLOW = {"none": ControlFlow.none, "xon-xoff": ControlFlow.xon_xoff, "rts-cts": ControlFlow.rts_cts}


class VisaWire:
    """A VISA resource.

    A read that times out loses the bytes it had, and the rest would pass for the next reply. So a stream is never asked
    for more than can be had whole. The back ends raise errors of many kinds, bare Exception among them; each becomes a
    WireError.
    """

    def __init__(self, address: str, settings: Settings) -> None:
        self._address = address
        self._settings = settings
        self._resource: MessageBasedResource | None = None

    def open(self) -> None:
        if self._resource is not None:
            return
        library = self._settings.visa_library
        try:
            manager = pyvisa.ResourceManager(library)
        except Exception as error:
            reason = str(error).partition("\n")[0][:200]
            raise WireError(f"the VISA library '{library}' cannot be loaded: {reason}") from error
        self._resource = open_in_time(self._address, lambda: self._open_in(manager), self._settings.timeout)

    def close(self) -> None:
        # The manager stays open: PyVISA shares it among all resources of one library.
        resource, self._resource = self._resource, None
        if resource is not None:
            with suppress(Exception):
                resource.close()

    def write(self, data: bytes) -> None:
        resource = self._opened()
        try:
            resource.timeout = _milliseconds(self._settings.timeout)
            if connection := _socket_under(resource):
                # pyvisa-py would wait for ever on a peer that has stopped reading.
                tcp.wait_until_writable(connection, self._settings.timeout)
            if resource.write_raw(data) != len(data):
                raise OSError("only a part of a request could be sent")
        except Exception as error:
            raise wire_error(self._address, error) from error

    def read(self, timeout: float) -> bytes:
        resource = self._opened()
        try:
            if connection := _socket_under(resource):
                # pyvisa-py takes a closed connection for silence, and spins on it.
                waiting = len(tcp.receive(connection, timeout, socket.MSG_PEEK))
                return _read(resource, waiting, self._settings.timeout) if waiting else b""
            if isinstance(resource, SerialInstrument | TCPIPSocket):
                return _read_stream(resource, timeout)
            return _read_message(resource, timeout)
        except Exception as error:
            raise wire_error(self._address, error) from error

    def _open_in(self, manager: pyvisa.ResourceManager) -> MessageBasedResource:
        allowed = _milliseconds(time_to_open(self._settings.timeout))
        resource = manager.open_resource(self._address, open_timeout=allowed)
        try:
            if not resource.session:  # how pyvisa-sim says it
                raise pyvisa.VisaIOError(StatusCode.error_resource_not_found)
            if not isinstance(resource, MessageBasedResource):
                raise OSError("this kind of VISA resource takes no commands")
            if isinstance(resource, SerialInstrument):
                self._set_line(resource)
            if connection := _socket_under(resource):
                # pyvisa-py opens a refused port without complaint, and cannot turn Nagle's delay off.
                tcp.receive(connection, 0, socket.MSG_PEEK)
                tcp.send_promptly(connection)
        except Exception:
            with suppress(Exception):
                resource.close()
            raise
        return resource

    def _set_line(self, port: SerialInstrument) -> None:
        port.baud_rate = self._settings.baud
        port.data_bits = self._settings.data_bits
        port.parity = _PARITY[self._settings.parity]
        port.stop_bits = _STOP_BITS[self._settings.stop_bits]
        port.flow_control = _FLOW[self._settings.flow_control]

    def _opened(self) -> MessageBasedResource:
        if self._resource is None:
            raise WireError(f"{self._address}: the resource is not open")
        return self._resource


def _socket_under(resource: MessageBasedResource) -> socket.socket | None:
    """Gives the socket of a SOCKET resource, if the library is pyvisa-py."""
    session = getattr(resource.visalib, "sessions", {}).get(resource.session)
    interface = getattr(session, "interface", None)
    return interface if isinstance(interface, socket.socket) else None


def _read_stream(resource: MessageBasedResource, timeout: float) -> bytes:
    data = byte = _read(resource, 1, timeout)
    while byte and len(data) < MAX_FRAME:
        byte = _read(resource, 1, 0)
        data += byte
    return data


def _read_message(resource: MessageBasedResource, timeout: float) -> bytes:
    # GPIB and its kin send nothing unasked, and log an error when told to talk with nothing to say.
    if timeout <= 0:
        return b""
    data = _read(resource, MAX_FRAME, timeout)
    if not data:
        # A device clear discards the reply, or what is left of it.
        with suppress(NotImplementedError):
            resource.clear()
    return data


def _read(resource: MessageBasedResource, count: int, timeout: float) -> bytes:
    resource.timeout = _milliseconds(timeout)
    try:
        return resource.read_bytes(count, break_on_termchar=True)
    except pyvisa.VisaIOError as error:
        if error.error_code != StatusCode.error_timeout:
            raise
        return b""


def _milliseconds(seconds: float) -> int:
    return max(math.ceil(1000 * seconds), 1)
