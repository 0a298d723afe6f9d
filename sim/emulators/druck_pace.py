"""A Druck PACE 5000 with an absolute control module, after the PACE SCPI manual (K0472)."""

import re
from collections.abc import Callable

from sim.emulators.base import Emulator
from sim.emulators.pace_headers import full_header
from sim.parts import Hookup

_PASCALS = {
    "MBAR": 100.0,
    "TORR": 133.32236842105263,
    "KPA": 1000.0,
    "PSI": 6894.757293168362,
    "BAR": 100000.0,
    "HPA": 100.0,
    "PA": 1.0,
    "MPA": 1000000.0,
}
_ERRORS = {
    -102: "Syntax error",
    -113: "Undefined header",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -350: "Queue overflow",
}
_QUEUE_DEPTH = 5
_LONGEST_LINE = 512
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?", re.ASCII)
_BOOLEANS = {"0": False, "OFF": False, "1": True, "ON": True}
_SETPOINT = ":SOUR:PRES:LEV:IMM:AMPL"


class _Rejected(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


class DruckPaceEmulator(Emulator):
    speaks_scpi = True
    has_panel_unit = True

    def __init__(self, hookup: Hookup) -> None:
        super().__init__(hookup)
        if hookup.regulator is None:
            raise ValueError("a PACE needs a gas supply to regulate")
        self._regulator = regulator = hookup.regulator
        self._unit = "MBAR"
        self._pending = b""
        self._errors: list[int] = []
        self._linear = False
        self._rate = regulator.full_scale / 100
        self._overshoot = True
        self._band_percent, self._dwell = 0.01, 2
        self._in_band_since: float | None = None
        self._vent_state = 0
        self._now = 0.0
        self._queries: dict[str, Callable[[], str]] = {
            "*IDN": lambda: f"GE Druck,Pace5000 User Interface,{hookup.serial},02.00.07",
            ":SENS:PRES": lambda: self._shown(regulator.sensed()),
            ":SENS:PRES:INL": self._in_limits,
            ":SENS:PRES:RANG": self._range,
            ":SOUR:PRES:RANG": self._range,
            _SETPOINT: lambda: self._shown(regulator.setpoint),
            f"{_SETPOINT}:VENT": lambda: str(self._vent_state),
            ":SOUR:PRES:EFF": self._effort,
            ":SOUR:PRES:INL": lambda: f"{self._band_percent:.7f}",
            ":SOUR:PRES:INL:TIME": lambda: str(self._dwell),
            ":SOUR:PRES:SLEW": lambda: self._shown(self._rate),
            ":SOUR:PRES:SLEW:MODE": lambda: "LIN" if self._linear else "MAX",
            ":SOUR:PRES:SLEW:OVER:STAT": lambda: f"{self._overshoot:d}",
            ":OUTP:STAT": lambda: f"{regulator.controlling:d}",
            ":UNIT:PRES": lambda: self._unit,
            ":SYST:ERR": self._oldest_error,
        }

    def power_on(self, now: float) -> None:
        self._pending = b""
        self._errors = []
        self._vent_state = 0
        self._in_band_since = None
        self._regulator.controlling = False
        self._regulator.setpoint = 0.0

    def change_panel_unit(self) -> None:
        self._unit = "MBAR" if self._unit == "TORR" else "TORR"

    def receive(self, data: bytes, now: float) -> bytes:
        self._now = now
        *lines, rest = (self._pending + data).replace(b"\r", b"\n").split(b"\n")
        self._pending = rest[: _LONGEST_LINE + 1]
        return b"".join(map(self._answer, lines))

    def _answer(self, line: bytes) -> bytes:
        replies, branch = [], ""
        try:
            if len(line) > _LONGEST_LINE or not line.isascii():
                raise _Rejected(-102)
            for part in filter(str.strip, line.decode().upper().split(";")):
                typed, *arguments = part.split(maxsplit=1)
                if not typed.startswith("*"):
                    typed = typed if typed.startswith(":") else f"{branch}:{typed}"
                    branch = typed.rpartition(":")[0]
                header = full_header(typed.removesuffix("?")) or ""
                if not typed.endswith("?"):
                    self._command(header, "".join(arguments).strip())
                elif header not in self._queries:
                    raise _Rejected(-113)
                elif arguments:
                    raise _Rejected(-102)
                else:
                    replies.append(f"{header} {self._queries[header]()}")
        except _Rejected as rejected:
            if len(self._errors) < _QUEUE_DEPTH:
                self._errors.append(rejected.code)
            else:
                self._errors[-1] = -350
        return ";".join(replies).encode() + b"\n" if replies else b""

    def _command(self, header: str, argument: str) -> None:
        regulator, pascals = self._regulator, _PASCALS[self._unit]
        match header:
            case "*CLS":
                self._errors = []
            case ":UNIT:PRES":
                self._unit = _choice(argument, *_PASCALS)
            case ":OUTP:STAT":
                regulator.controlling = _BOOLEANS[_choice(argument, *_BOOLEANS)]
            case ":SOUR:PRES:LEV:IMM:AMPL":
                regulator.setpoint = pascals * _number(argument, 0, regulator.full_scale / pascals + 1e-7)
                self._in_band_since = None
            case ":SOUR:PRES:LEV:IMM:AMPL:VENT":
                self._vent(_choice(argument, "0", "1") == "1")
            case ":SOUR:PRES:SLEW":
                self._rate = pascals * _number(argument, 0, 99999999)
            case ":SOUR:PRES:SLEW:MODE":
                self._linear = _choice(argument, "LIN", "LINEAR", "MAX", "MAXIMUM").startswith("LIN")
            case ":SOUR:PRES:SLEW:OVER:STAT":
                self._overshoot = _BOOLEANS[_choice(argument, *_BOOLEANS)]
            case ":SOUR:PRES:INL":
                self._band_percent = _number(argument, 0, 100)
            case ":SOUR:PRES:INL:TIME":
                self._dwell = round(_number(argument, 2, 999))
            case _:
                raise _Rejected(-113)
        regulator.slew = self._rate if self._linear else regulator.full_scale

    def _vent(self, start: bool) -> None:
        if start:
            self._regulator.controlling = False
            self._regulator.vent()
        self._vent_state = 2 if start else 0

    def _shown(self, pascals: float) -> str:
        return f"{pascals / _PASCALS[self._unit]:.7f}"

    def _range(self) -> str:
        bar = self._regulator.full_scale / 1e5
        return f'"{bar:.2f}bara"' if round(bar, 2) == bar >= 1 else f'"{1000 * bar:.2f}mbara"'

    def _in_limits(self) -> str:
        # The dwell is timed from the first query that finds it in the band, which keeps `advance` free.
        regulator, sensed = self._regulator, self._regulator.sensed()
        band = self._band_percent / 100 * regulator.full_scale
        if not regulator.controlling or abs(sensed - regulator.setpoint) > band:
            self._in_band_since = None
        elif self._in_band_since is None:
            self._in_band_since = self._now
        settled = self._in_band_since is not None and self._now - self._in_band_since >= self._dwell
        return f"{self._shown(sensed)}, {settled:d}"

    def _effort(self) -> str:
        regulator = self._regulator
        shortfall = (regulator.setpoint - regulator.sensed()) if regulator.controlling else 0.0
        return f"{100 * shortfall / regulator.full_scale:.7f}"

    def _oldest_error(self) -> str:
        if not self._errors:
            return "0, No error"
        code = self._errors.pop(0)
        return f'{code},"{_ERRORS[code]}"'


def _choice(argument: str, *allowed: str) -> str:
    if argument not in allowed:
        raise _Rejected(-224)
    return argument


def _number(argument: str, lowest: float, highest: float) -> float:
    if not _NUMBER.fullmatch(argument):
        raise _Rejected(-102)
    if not lowest <= float(argument) <= highest:
        raise _Rejected(-222)
    return float(argument)
