"""A Paroscientific Digiquartz on RS-232, after public captures and clients: we have not seen its manual."""

import math
import re

from sim.emulators.base import Emulator
from sim.parts import Hookup

# Pascals in each unit, by its code. 0 is the user's own, here left at one psi.
_PASCALS = (6894.757293, 6894.757293, 100.0, 1e5, 1e3, 1e6, 3386.389, 133.322368, 9806.65)
_PSI, _HECTOPASCAL = 1, 2
_MEASURING_TIME = 1.36  # s, as captured
_DIGITS = 7
_EVERYONE = 99
_COMMAND = re.compile(r"\*([0-9]{2})([0-9]{2})([A-Z][A-Z0-9])(?:=([0-9]))?")
_MAX_LINE = 128


class DigiquartzEmulator(Emulator):
    has_panel_unit = True

    def __init__(self, hookup: Hookup) -> None:
        super().__init__(hookup)
        self._address = int(hookup.settings.get("bus_address", 1))
        self._unit = _HECTOPASCAL

    def power_on(self, now: float) -> None:
        self._line = b""
        self._may_write = False
        self._measurement = ""
        self._due = math.inf
        self._header = ""

    def change_panel_unit(self) -> None:
        self._unit = _PSI if self._unit == _HECTOPASCAL else _HECTOPASCAL

    def receive(self, data: bytes, now: float) -> bytes:
        reply = self.advance(now)
        *lines, rest = (self._line + data).replace(b"\n", b"\r").split(b"\r")
        self._line = rest[-_MAX_LINE:]
        for line in lines:
            # A write shares its line with the EW that allows it.
            for text in line[-_MAX_LINE:].decode("latin-1").split("*")[1:]:
                command = _COMMAND.fullmatch("*" + text)
                if command and int(command[1]) in (self._address, _EVERYONE):
                    self._header = f"*{command[2]}{self._address:02d}"
                    reply += self._execute(command[3], command[4], now)
        return reply

    def advance(self, now: float) -> bytes:
        if now < self._due:
            return b""
        self._due = now + _MEASURING_TIME if self._measurement == "P4" else math.inf
        return self._reply("23.000" if self._measurement == "Q3" else self._pressure())

    def _execute(self, name: str, value: str | None, now: float) -> bytes:
        """Carries out a command. Whatever it does not know gets silence."""
        may_write, self._may_write = self._may_write, name == "EW"
        self._due = math.inf  # any command breaks off a measurement
        if name in ("P3", "P4", "Q3") and value is None:
            self._measurement, self._due = name, now + _MEASURING_TIME
        if name == "UN" and value is not None and may_write and int(value) < len(_PASCALS):
            self._unit = int(value)
        parameters = {"SN": self.hookup.serial, "VR": "R5.10", "UN": self._unit}
        return self._reply(f"{name}={parameters[name]}" if name in parameters else "")

    def _pressure(self) -> str:
        """Writes the pressure. No mark for over-range is known, so it then sends the least that the pressure can be."""
        head = self.hookup.heads.get(1)
        if head is None:
            return ""
        state, pressure = head.indicate()
        if state in ("fault", "off"):
            return ""
        pascals = _PASCALS[self._unit]
        decimals = max(_DIGITS - len(str(int(head.full_scale / pascals))), 1)
        return f"{(pressure if state == 'ok' else 1.05 * pressure) / pascals:.{decimals}f}"

    def _reply(self, text: str) -> bytes:
        return f"{self._header}{text}\r\n".encode() if text else b""
