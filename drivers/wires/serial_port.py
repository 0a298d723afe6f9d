"""A serial port, local or over RFC 2217, through pyserial."""

import sys
import time
from contextlib import suppress

import serial

from drivers.base import Settings
from drivers.errors import WireError
from drivers.link import MAX_FRAME
from drivers.wires.causes import wire_error
from drivers.wires.opening import open_in_time

# Changing pyserial's time-out sets the whole port up again, so it stays at this and reads are repeated.
_READ_SLICE = 0.01

if sys.platform == "win32":

    def _hold_modem_lines(port: serial.Serial) -> None:
        """Does nothing: Windows drops DTR and RTS on closing, whatever is asked."""

else:
    import termios

    def _hold_modem_lines(port: serial.Serial) -> None:
        """Keeps DTR and RTS up after closing, so that reopening makes no edge to reset a board."""
        attributes = termios.tcgetattr(port.fileno())
        if attributes[2] & termios.HUPCL:
            attributes[2] &= ~termios.HUPCL
            termios.tcsetattr(port.fileno(), termios.TCSANOW, attributes)


class SerialWire:
    """A serial port. pyserial lets errors of many kinds through, termios's among them; each becomes a WireError."""

    def __init__(self, address: str, settings: Settings) -> None:
        self._address = address
        self._settings = settings
        self._local = not address.lower().startswith("rfc2217://")
        self._port: serial.Serial | None = None

    def open(self) -> None:
        if self._port is None:
            self._port = open_in_time(self._address, self._open_port, self._settings.timeout)

    def close(self) -> None:
        port, self._port = self._port, None
        if port is None:
            return
        if self._local:
            with suppress(Exception):
                self._drop_stalled_output(port)
        with suppress(Exception):
            port.close()

    def write(self, data: bytes) -> None:
        port = self._opened()
        try:
            port.write(data)
        except serial.SerialTimeoutException:
            raise WireError(f"{self._address}: the port will not send: check flow_control") from None
        except Exception as error:
            raise wire_error(self._address, error) from error

    def read(self, timeout: float) -> bytes:
        port = self._opened()
        deadline = time.monotonic() + timeout
        try:
            first = b""
            while not first and time.monotonic() < deadline:
                first = port.read(1)
            return first + port.read(min(port.in_waiting, MAX_FRAME))
        except Exception as error:
            raise wire_error(self._address, error) from error

    def _open_port(self) -> serial.Serial:
        settings = self._settings
        # DTR and RTS are left up: the system raises them on opening, so lowering them would be a pulse.
        port = serial.serial_for_url(
            self._address,
            baudrate=settings.baud,
            bytesize=settings.data_bits,
            parity=settings.parity,
            stopbits=settings.stop_bits,
            xonxoff=settings.flow_control == "xon-xoff",
            rtscts=settings.flow_control == "rts-cts",
            timeout=_READ_SLICE,
            write_timeout=settings.timeout if self._local else None,  # RFC 2217 ports reject one
            exclusive=True,
        )
        if self._local:
            with suppress(Exception):
                _hold_modem_lines(port)
        return port

    def _drop_stalled_output(self, port: serial.Serial) -> None:
        # Closing would wait up to 30 s for bytes that flow control holds back.
        deadline = time.monotonic() + self._settings.timeout
        while port.out_waiting:
            if time.monotonic() > deadline:
                port.reset_output_buffer()
                return
            time.sleep(_READ_SLICE)

    def _opened(self) -> serial.Serial:
        if self._port is None:
            raise WireError(f"{self._address}: the port is not open")
        return self._port
