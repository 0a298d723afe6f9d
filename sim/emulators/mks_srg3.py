"""An MKS SRG-3 spinning rotor gauge (MKS SRG-3 RS-232 interface manual, 01/2009).

A line is a row of words, each command after its arguments. Loops, scripts and the printer are left out.
So is the correction of pressures for viscous flow, which does not touch the deceleration.
"""

import math
import re
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from sim.emulators.base import Emulator
from sim.emulators.srg_rotor import Phase, RotorControl
from sim.parts import Hookup

_CONTROL = re.compile(rb"([\r\x1b\x03\x04\x18])")
_ABORTS = (b"\x1b", b"\x03", b"\x04", b"\x18")
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?", re.ASCII)
_HEX_NUMBER = re.compile(r"\$[0-9a-f]{1,8}")
_COMMENT = re.compile(r"'[^']*'?")
_MAX_LINE = 128
_NARROWEST_WINDOW = 5.0  # Hz
_MAX_WAITING_LINES = 8
_ERRORS = {
    21: "No rotor detected",
    33: "Controlling speed failed",
    91: "Syntax error",
    92: "Unknown command",
    93: "Illegal argument type",
    95: "Unexpected argument(s)",
    96: "Argument out of range",
    97: "Not measuring",
}
_ROTOR_STATUS = {
    Phase.IDLE: 3,
    Phase.STANDBY: 4,
    Phase.DRIVING: 6 | 0x20,
    Phase.SETTLING: 6,
    Phase.TIMING: 6,
    Phase.BRAKING: 7 | 0x30,
}
_MEASURING = (Phase.DRIVING, Phase.SETTLING, Phase.TIMING)
_UNIT_LABELS = ("1/s", "Pa", "mbar", "Torr")
_PASCALS = {1: 1.0, 2: 100.0, 3: 133.322368421}
_GRAMS_PER_MOLE = {9: 28.96, 10: 39.948, 16: 2.016, 17: 4.003, 19: 28.013, 21: 20.18, 22: 31.999, 25: 131.29}
_OLD_NAMES = {"sin": "mti"}


class _Setting(NamedTuple):
    initial: float
    lowest: float
    highest: float
    whole: bool = False


_SETTINGS = {
    "acc": _Setting(1.0, 0.1, 2.0),
    "den": _Setting(7.7, 6.0, 10.0),
    "dia": _Setting(4.5, 1.0, 6.0),
    "fmt": _Setting(4, 1, 6, whole=True),
    "gas": _Setting(10, 1, 25, whole=True),
    "lsp": _Setting(430.0, 405.0, 805.0),
    "mti": _Setting(10.0, 5.0, 60.0),
    "ofs": _Setting(0.0, 0.0, 1e3),
    "pro": _Setting(1, 0, 1, whole=True),
    "tmp": _Setting(293.15, 10.0, 2000.0),
    "unt": _Setting(1, 0, 3, whole=True),
    "usp": _Setting(440.0, 410.0, 810.0),
}


class _CommandError(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


def _number(word: str) -> float:
    """Reads a number: an int if it is written as one, since some settings take no other kind."""
    if _HEX_NUMBER.fullmatch(word):
        return int(word[1:], 16)
    if not _NUMBER.fullmatch(word):
        raise _CommandError(91)
    return float(word) if "." in word or "e" in word else int(word)


class Srg3Emulator(Emulator):
    has_panel_unit = True

    def __init__(self, hookup: Hookup) -> None:
        super().__init__(hookup)
        self.keys_locked = False
        self._settings = {name: setting.initial for name, setting in _SETTINGS.items()}
        self._commands: dict[str, Callable[[], str | None]] = {
            "cal": lambda: self._real(self._calibration_factor()),
            "dcr": lambda: self._real(self._take_result()),
            "idy": lambda: f"SRG-3 V1.0.4 S/N {self.hookup.serial} ",
            "msg": self._take_message,
            "prs": lambda: self._real(self._take_result() * self._calibration_factor()),
            "quo": lambda: "'",
            "rcs": self._rotor_status,
            "rem": lambda: self._real(self._seconds_to_result()),
            "rsp": lambda: self._real(self._rotor.speed if self._rotor else 0.0),
            "rst": partial(self._enter, Phase.DRIVING),
            "rtl": self._free_keys,
            "sby": partial(self._enter, Phase.STANDBY),
            "sta": lambda: None if self._is_measuring() else self._enter(Phase.DRIVING),
            "stp": partial(self._enter, Phase.BRAKING),
            "sts": self._status,
            "ulb": lambda: _UNIT_LABELS[int(self._settings["unt"])] + " ",
            "unq": lambda: "'",
            "val": self._value,
        }

    def power_on(self, now: float) -> None:
        self.keys_locked = False
        self._settings["fmt"] = 4
        self._now = now
        self._line = b""
        self._lines: deque[list[str]] = deque()  # those that a `nxt` is holding up
        self._reply = ""
        self._message = 0
        self._power_failed = True
        self._greeting = self._prompt(">").encode()
        self._rotor: RotorControl | None = None
        if ball := self.hookup.balls.get(1):
            speed = self.hookup.random.uniform(self._settings["lsp"], self._settings["usp"])
            self._rotor = RotorControl(ball, speed, now)
            self._apply_settings()
            self._rotor.enter(Phase.TIMING)

    def change_panel_unit(self) -> None:
        self._settings["unt"] = 2 if self._settings["unt"] == 3 else 3

    def advance(self, now: float) -> bytes:
        self._run_until(now)
        greeting, self._greeting = self._greeting, b""
        return greeting + self._run_lines() if self._lines else greeting

    def receive(self, data: bytes, now: float) -> bytes:
        if self._rotor and now >= self._rotor.phase_ends:
            self._run_until(now)
        self._now = now
        sent, self._greeting = self._greeting, b""
        for piece in _CONTROL.split(data):
            if piece == b"\r":
                line, self._line = self._line.lower().decode("latin-1"), b""
                words = _COMMENT.sub(" ", line).split() if len(line) <= _MAX_LINE else ["?"]
                if len(self._lines) < _MAX_WAITING_LINES:
                    self._lines.append(words)
                sent += self._run_lines()
            elif piece in _ABORTS:
                if self._lines:
                    sent += self._end_reply(">")
                self._line = b""
                self._lines.clear()
            elif piece:
                self._line = (self._line + piece.replace(b"\n", b""))[: _MAX_LINE + 1]
        return sent

    def _run_until(self, now: float) -> None:
        if self._rotor:
            was_overloaded = self._rotor.overloaded
            self._rotor.run_until(now)
            if self._rotor.overloaded and not was_overloaded:
                self._message = 33
        self._now = now

    def _run_lines(self) -> bytes:
        sent = b""
        while self._lines:
            try:
                if not self._run_words(self._lines[0]):
                    break
                sent += self._end_reply(">")
            except _CommandError as error:
                self._message = error.code
                sent += self._end_reply("?")
            self._lines.popleft()
        return sent

    def _run_words(self, words: list[str]) -> bool:
        """Carries out a line's words. False if it has to wait at a `nxt`; `words` then holds what is left."""
        arguments: list[float] = []
        for index, word in enumerate(words):
            if not word.isalpha():
                arguments.append(_number(word))
            elif word == "nxt" and not arguments:
                if not (self._rotor and self._is_measuring()):
                    raise _CommandError(97)
                if not self._rotor.has_new_result:
                    del words[:index]
                    return False
            else:
                self._reply += self._execute(_OLD_NAMES.get(word, word), arguments) or ""
                arguments = []
        if arguments:
            raise _CommandError(95)
        return True

    def _execute(self, name: str, arguments: list[float]) -> str | None:
        if name not in self._commands and name not in _SETTINGS and name != "nxt":
            raise _CommandError(92)
        self.keys_locked = True
        if name in _SETTINGS and len(arguments) <= 1:
            return self._write(name, arguments[0]) if arguments else self._read(name)
        if not arguments:
            return self._commands[name]()
        if name not in ("sts", "msg") or arguments != [0]:
            raise _CommandError(95)
        self._message = 0
        if name == "sts":
            self._power_failed = False
            self._take_result()
        return None

    def _read(self, name: str) -> str:
        value = self._settings[name]
        return f"{value:.0f} " if _SETTINGS[name].whole else self._real(value)

    def _write(self, name: str, value: float) -> str:
        setting = _SETTINGS[name]
        if setting.whole and not isinstance(value, int):
            raise _CommandError(93)
        if not setting.lowest <= value <= setting.highest:
            raise _CommandError(96)
        if name == "lsp":
            value = min(value, self._settings["usp"] - _NARROWEST_WINDOW)
        elif name == "usp":
            moved = self._settings["lsp"] + value - self._settings["usp"]
            self._settings["lsp"] = max(moved, _SETTINGS["lsp"].lowest)
        self._settings[name] = value
        self._apply_settings()
        return ""

    def _apply_settings(self) -> None:
        if self._rotor:
            self._rotor.measuring_time = self._settings["mti"]
            self._rotor.lower_speed, self._rotor.upper_speed = self._settings["lsp"], self._settings["usp"]

    def _end_reply(self, prompt: str) -> bytes:
        reply, self._reply = self._reply, ""
        return f"{reply}\r\n{self._prompt(prompt)}".encode()

    def _prompt(self, prompt: str) -> str:
        return prompt if self._settings["pro"] else ""

    def _real(self, value: float) -> str:
        return f"{value: .{int(self._settings['fmt'])}E} "

    def _status(self) -> str:
        new_result = self._rotor is not None and self._rotor.has_new_result
        bits = self._is_measuring() << 2 | new_result << 4 | bool(self._message) << 5 | self._power_failed << 7
        self._power_failed = False
        return f"{bits} "

    def _rotor_status(self) -> str:
        return f"{_ROTOR_STATUS[self._rotor.phase] | self._rotor.overloaded << 6} " if self._rotor else "1 "

    def _seconds_to_result(self) -> float:
        if self._rotor and self._rotor.phase is Phase.TIMING:
            return max(self._rotor.phase_ends - self._now, 0.0)
        return self._settings["mti"]

    def _is_measuring(self) -> bool:
        return self._rotor is not None and self._rotor.phase in _MEASURING

    def _enter(self, phase: Phase) -> None:
        if self._rotor is None:
            raise _CommandError(21)
        self._run_until(self._now)
        self._rotor.enter(phase)

    def _free_keys(self) -> None:
        self.keys_locked = False

    def _take_message(self) -> str:
        code, self._message = self._message, 0
        return f"Err {code}: {_ERRORS[code]} " if code else "No message "

    def _take_result(self) -> float:
        if self._rotor is None:
            return 0.0
        self._rotor.has_new_result = False
        return self._rotor.result

    def _value(self) -> str:
        scale = self._calibration_factor() if self._settings["unt"] else 1.0
        return self._real(self._take_result() * scale - self._settings["ofs"])

    def _calibration_factor(self) -> float:
        """Gives the pressure for each unit of deceleration, from the settings and not from the true ball and gas."""
        settings = self._settings
        molar_mass = _GRAMS_PER_MOLE.get(int(settings["gas"]), _GRAMS_PER_MOLE[19]) / 1000
        mean_speed = math.sqrt(8 * 8.314462618 * settings["tmp"] / (math.pi * molar_mass))
        pascal_seconds = math.pi * settings["dia"] * settings["den"] * mean_speed / (20 * settings["acc"])
        return pascal_seconds / _PASCALS.get(int(settings["unt"]), 1.0)
