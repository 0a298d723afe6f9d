"""From an address, as people write it, to its wire. A library is imported only if its wire is wanted."""

import re

from drivers.base import Settings
from drivers.link import Wire
from drivers.wires.deferred import DeferredWire
from drivers.wires.tcp import TcpWire

_HOST_AND_PORT = r"(?P<host>[\w.-]+|\[[0-9a-f:.]+\]):(?P<port>\d{1,9})"
_FLAGS = re.IGNORECASE | re.ASCII
_TCP = re.compile(rf"(?:socket://)?{_HOST_AND_PORT}", _FLAGS)
_RFC2217 = re.compile(rf"rfc2217://{_HOST_AND_PORT}(?:\?\S+)?", _FLAGS)
_SERIAL_PORT = re.compile(r"(?:\\\\\.\\)?COM[1-9]\d*|/[^\0]+", _FLAGS)
_VISA_SERIAL = re.compile(r"ASRL(?P<board>\d+|\S+?(?=::INSTR))(?:::INSTR)?", _FLAGS)
_VISA_SOCKET = re.compile(r"TCPIP\d*::[^:\s]+::(?P<port>\d{1,9})::SOCKET", _FLAGS)
_VISA_INSTRUMENT = re.compile(r"(?:GPIB|TCPIP|USB|VICP)\d*::\S+(?<!::SOCKET)", _FLAGS)

_EXAMPLES = {
    "serial": "COM3, /dev/ttyUSB0, socket://host:4001 or rfc2217://host:4001",
    "visa": "TCPIP::host::5025::SOCKET, GPIB0::9::INSTR, COM3 or /dev/ttyUSB0",
    "modbus": "host:502, or for Modbus RTU like COM3 or /dev/ttyUSB0",
}


def make_wire(transport: str, address: str, settings: Settings) -> Wire:
    """Makes the wire for an address, without opening it.

    The address alone picks the wire; `transport` words the ValueError for a bad one.
    """
    if transport not in _EXAMPLES:
        raise ValueError(f"a driver with the transport '{transport}' has no wire")
    address = address.strip()
    if match := _TCP.fullmatch(address):
        # Not pyserial's socket://, which takes 5 s to give up, 0.3 s to close and 40 ms for a second write.
        return TcpWire(match["host"].strip("[]"), _port(match), settings.timeout)
    if match := _RFC2217.fullmatch(address):
        _port(match)
        return _serial_wire(address, settings)
    if _SERIAL_PORT.fullmatch(address):
        return _serial_wire(address, settings)
    if match := _VISA_SERIAL.fullmatch(address):
        if settings.visa_library != "@py":
            return _visa_wire(address, settings)
        # pyvisa-py would hand it to pyserial too, but without locking the port.
        board = match["board"]
        return make_wire(transport, f"COM{board}" if board.isdigit() else board, settings)
    if match := _VISA_SOCKET.fullmatch(address):
        _port(match)
        return _visa_wire(address, settings)
    if _VISA_INSTRUMENT.fullmatch(address):
        return _visa_wire(address, settings)
    problem = f"'{address}' is not an address" if address else "an address is needed"
    raise ValueError(f"{problem}: write it like {_EXAMPLES[transport]}")


def is_serial_line(address: str) -> bool:
    """Tells whether the line settings apply. Behind a plain socket they are the device server's own."""
    return any(form.fullmatch(address.strip()) for form in (_SERIAL_PORT, _RFC2217, _VISA_SERIAL))


def _port(match: re.Match[str]) -> int:
    port = int(match["port"])
    if not 1 <= port <= 65535:
        raise ValueError(f"the port in '{match.string}' must be from 1 to 65535")
    return port


def _serial_wire(address: str, settings: Settings) -> Wire:
    from drivers.wires.serial_port import SerialWire

    return SerialWire(address, settings)


def _visa_wire(address: str, settings: Settings) -> Wire:
    def make() -> Wire:
        from drivers.wires.visa import VisaWire

        return VisaWire(address, settings)

    # So that `rig safe` gets to the valves before PyVISA and numpy are loaded.
    return DeferredWire(make)
