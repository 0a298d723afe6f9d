"""A Leybold IONIVAC IM 540 in its own mode, with Control set to RS232 (Leybold GA09419_002_A1, chapter 7)."""

import math
from functools import partial

from sim.emulators.controller import MBAR, MICRON, PASCALS, TORR
from sim.emulators.mnemonics import (
    BAD_PARAMETER,
    NO_HARDWARE,
    SYNTAX_ERROR,
    MnemonicEmulator,
    Rejected,
    Report,
    choices,
)
from sim.parts import Hookup

_OVERFLOW = 0b1000
_ERROR_CODES = {_OVERFLOW: 0x04, SYNTAX_ERROR: 0x08, BAD_PARAMETER: 0x10, NO_HARDWARE: 0x20}
_STATUS = {"ok": 0x01, "under": 0x02, "over": 0x04, "fault": 0x10, "off": 0x00}
_NO_SENSOR, _EMITTING, _DEGASSING, _SELECTED = 0x08, 0x20, 0x40, 0x80
_SEVEN_BITS = bytes(byte & 0x7F for byte in range(256))
_DEGAS_TIME = 600.0  # s
# The manual says only that a state follows its command "some time later". These are our choice, in s.
_SHOWN_AFTER, _VALID_AFTER = 2.0, 4.0


def _channel(text: str, highest: int) -> int:
    (channel,) = choices([text], 1, highest)
    if not channel:
        raise Rejected(BAD_PARAMETER)
    return channel


class Im540Emulator(MnemonicEmulator):
    has_panel_unit = True
    latency = 0.03
    longest_line = 70
    overflow_error = _OVERFLOW

    def __init__(self, hookup: Hookup) -> None:
        super().__init__(hookup)
        self._unit, self._serial = MBAR, hookup.serial
        self._lit = self._degas_began = math.inf
        self._selected = 2 if 2 in hookup.heads and 1 not in hookup.heads else 1

    def power_on(self, now: float) -> None:
        super().power_on(now)
        self._now = now
        self._last_values = dict.fromkeys(range(1, 5), 0.0)
        self._put_out()

    def change_panel_unit(self) -> None:
        self._unit = MBAR if self._unit == TORR else TORR

    def take_errors(self) -> str:
        errors = int(super().take_errors(), 2)
        return f"{sum(code for bit, code in _ERROR_CODES.items() if errors & bit):02X}"

    def receive(self, data: bytes, now: float) -> bytes:
        self._now = now
        return super().receive(data.translate(_SEVEN_BITS), now)

    def advance(self, now: float) -> bytes:
        self._now = now
        # It guards its filament, but only once it is measuring.
        if now >= self._lit + _VALID_AFTER and self.hookup.heads[self._selected].indicate().state == "over":
            self._put_out()
        return b""

    def execute(self, mnemonic: str, arguments: list[str], now: float) -> Report:
        match mnemonic, arguments:
            case "AYT", [_, _]:
                return lambda: "IM540,V01.00"
            case "ERR", []:
                return self.take_errors
            case "PRS", [channel]:
                return partial(self._result, _channel(channel, 4))
            case "PRX", []:
                return lambda: ",".join(map(self._result, range(1, 5)))
            case "STI", [channel]:
                return partial(self._sensor_type, _channel(channel, 4))
            case "UNI", [] | [_]:
                (self._unit,) = choices(arguments, 1, MICRON) if arguments else (self._unit,)
                return lambda: str(self._unit)
            case "SEN", [] | [_]:
                self._serial = arguments[0][:16] if arguments else self._serial
                return lambda: self._serial.ljust(16)
            case "EMI", [] | [_, _]:
                if arguments:
                    self._switch(_channel(arguments[0], 2), *choices(arguments[1:], 1, 1))
                return lambda: f"{self._selected},{self._is_emitting():d}"
            case "DGS", [] | [_]:
                if arguments:
                    self._degas(*choices(arguments, 1, 1))
                return lambda: f"{self._is_degassing():d}"
        raise Rejected(SYNTAX_ERROR)

    def _switch(self, channel: int, on: int) -> None:
        if channel not in self.hookup.heads:
            raise Rejected(NO_HARDWARE)
        if channel != self._selected or not on:
            self._put_out()
        self._selected = channel
        if on:
            self._lit = min(self._lit, self._now)
            self.hookup.heads[channel].powered = True

    def _put_out(self) -> None:
        self._lit = self._degas_began = math.inf
        for channel, head in self.hookup.heads.items():
            if channel <= 2:
                head.powered = False

    def _degas(self, on: int) -> None:
        if on and not self._is_emitting():
            raise Rejected(NO_HARDWARE)
        self._degas_began = self._now if on else math.inf

    def _is_emitting(self) -> bool:
        return self._now >= self._lit + _SHOWN_AFTER

    def _is_degassing(self) -> bool:
        return _SHOWN_AFTER <= self._now - self._degas_began < _DEGAS_TIME

    def _sensor_type(self, channel: int) -> str:
        head = self.hookup.heads.get(channel)
        # 13 is a capacitance gauge of 1 Torr, whatever the head's range.
        return "00" if head is None else "01" if channel <= 2 else "03" if head.kind == "pirani" else "13"

    def _result(self, channel: int) -> str:
        """Writes a channel's flags and value. Where there is no new value, the last one stands."""
        flags, is_measuring = 0, channel > 2
        if channel == self._selected:
            flags = _SELECTED | _EMITTING * self._is_emitting() | _DEGASSING * self._is_degassing()
            is_measuring = self._now >= self._lit + _VALID_AFTER and not self._is_degassing()
        if channel not in self.hookup.heads:
            flags |= _NO_SENSOR
        elif is_measuring:
            state, self._last_values[channel] = self.hookup.heads[channel].indicate()
            flags |= _STATUS[state]
        return f"{flags:02X},{self._last_values[channel] / PASCALS[self._unit]:+.4E}"
