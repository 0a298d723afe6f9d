"""An MKS 670B with the RS-232 option and its key switch at REMOTE (MKS manual 120466-P1, chapter 6)."""

import math
import re

from sim.emulators.base import Emulator
from sim.parts import Hookup

_TORR = 133.322368421
# Pascals in each unit, by its code. 9 and 10 are per cent and ppm of full scale.
_PASCALS = {0: _TORR, 1: 133.322387, 2: 100.0, 3: 1.0, 4: 1e3, 5: 6894.757293}
_PASCALS |= {6: 3386.389, 7: 249.0889, 8: 98.0665, 11: _TORR / 1000}
_SHARES = {9: 1e-2, 10: 1e-6}
_CHANNEL, _MODE, _AVERAGING = "000", "010", "040"
_DIGITS, _UNIT, _SAMPLES, _RANGE, _ZERO_ENABLED = "10", "13", "16", "17", "18"
# The values that a setting may take, and its first one. Those of two digits exist for each channel.
_SETTINGS = {
    _CHANNEL: (range(3), 0),
    _MODE: (range(5), 0),
    _AVERAGING: (range(2), 0),
    _DIGITS: (range(3), 2),
    "11": (range(3), 2),
    "12": (range(2), 1),
    _UNIT: (range(12), 0),
    _SAMPLES: (range(1, 101), 20),
    _RANGE: (range(4), 3),
    _ZERO_ENABLED: (range(2), 0),
}
_ZERO_MODE, _AUTO_RANGE = 1, 3
_CALIBRATION_TIME = 20.0  # s
_FLAGS = {"under": '"', "over": "#"}
_MAX_LINE = 256


class Mks670BEmulator(Emulator):
    """A 670B. Averaging and the calibrations are accepted and take their time, but change no value."""

    has_panel_unit = True
    latency = 0.02

    def __init__(self, hookup: Hookup) -> None:
        super().__init__(hookup)
        self._settings = {
            key + channel: first
            for key, (_, first) in _SETTINGS.items()
            for channel in ("012" if len(key) == 2 else [""])
        }
        if (first_head := min(hookup.heads, default=1)) in (1, 2, 3):
            self._settings[_CHANNEL] = first_head - 1

    def power_on(self, now: float) -> None:
        self._line = b""
        self._settings[_MODE] = 0
        self._calibrating_until = -math.inf

    def change_panel_unit(self) -> None:
        self._settings[f"{_UNIT}{self._settings[_CHANNEL]}"] = 0 if self._active(_UNIT) else 2

    def receive(self, data: bytes, now: float) -> bytes:
        *lines, rest = (self._line + data.replace(b"\n", b"")).split(b"\r")
        self._line = rest[:_MAX_LINE]
        answers = (self._answer(line[:_MAX_LINE].decode("latin-1"), now) for line in lines if line)
        return "".join(answer + "\r" for answer in answers).encode("latin-1")

    def _answer(self, line: str, now: float) -> str:
        key, data = line[1:4], line[4:]
        reports = self._reports()
        if line[0] != "@" or not (key in self._settings or key in reports or key in ("020", "030")):
            return ">" + line[1:]
        if data == "?" and key != "030":
            value = self._reading(now) if key == "020" else reports.get(key, self._settings.get(key))
            return f"@{key}{value:02d}" if key.startswith(_UNIT) else f"@{key}{value}"
        return self._command(key, data, now) + line[1:]

    def _command(self, key: str, data: str, now: float) -> str:
        """Carries out a command, and gives the first character of the answer."""
        if key == "030" and not data:
            mode = self._settings[_MODE]
            if not mode or (mode == _ZERO_MODE and not self._active(_ZERO_ENABLED)):
                return "="
            self._calibrating_until = now + _CALIBRATION_TIME
            return "@"
        allowed = _SETTINGS.get(key, _SETTINGS.get(key[:2], (range(0), 0)))[0]
        if not re.fullmatch(r"[0-9]{1,3}", data) or int(data) not in allowed:
            return "?"
        self._settings[key] = int(data)
        return "@"

    def _reports(self) -> dict[str, str]:
        reports = {"800": "*U*U*U", "801": "1.1"}
        for channel in range(3):
            head = self.hookup.heads.get(channel + 1)
            reports[f"15{channel}"] = f"{head.full_scale / _TORR:.4g}" if head else "1000"
            reports[f"19{channel}"] = "55" if self._settings[f"12{channel}"] else "0"
        return reports

    def _active(self, setting: str) -> int:
        return self._settings[f"{setting}{self._settings[_CHANNEL]}"]

    def _reading(self, now: float) -> str:
        """Writes a reading. What follows a bad flag is not documented: a believable number is the worst case."""
        head = self.hookup.heads.get(self._settings[_CHANNEL] + 1)
        if head is None:
            return "#0.0000E+0"
        state, pressure = head.indicate()
        if mode := self._settings[_MODE]:
            state, pressure = "ok", {_ZERO_MODE: pressure, 2: 0.0}.get(mode, head.full_scale)
        gain = self._active(_RANGE)
        if abs(pressure) > 1.05 * head.full_scale / 10 ** (0 if gain == _AUTO_RANGE else gain):
            state = "over" if pressure > 0 else "under"
        flag = "!" if now < self._calibrating_until else " " if state == "ok" else _FLAGS.get(state, "#")
        unit = self._active(_UNIT)
        value = pressure / (_PASCALS.get(unit) or _SHARES[unit] * head.full_scale)
        mantissa, _, exponent = f"{value:.{2 + self._active(_DIGITS)}E}".partition("E")
        return f"{flag}{mantissa}E{int(exponent or 0):+d}"
