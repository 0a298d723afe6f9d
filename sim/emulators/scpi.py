"""The instrument's side of SCPI: long and short forms in any case, compound lines and the error queue."""

import re
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Mapping
from functools import cache, lru_cache
from itertools import product

from sim.emulators.base import Emulator
from sim.parts import Hookup

Arguments = tuple[str, ...]
Handler = Callable[[Arguments], str | None]

_MAX_LINE = 1024
_MAX_WAITING_LINES = 32
_QUEUE_DEPTH = 10
_NODE = re.compile(r"(\[?):?([*A-Za-z][A-Za-z0-9]*)")
_COMMAND = re.compile(r"([^\s(]*)\s*(.*)", re.DOTALL)
_ARGUMENT = re.compile(r"(?:\([^)]*\)?|[^,(])+")
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d{1,2})?", re.ASCII)
_CHANNEL_SPAN = re.compile(r"\s*(\d{1,4})\s*(?::\s*(\d{1,4})\s*)?", re.ASCII)


class ScpiError(Exception):
    def __init__(self, code: int, text: str) -> None:
        self.entry = f'{code:+d},"{text}"'


class NotYet(Exception):
    """The command has to wait. It is tried again as time passes, and holds up those behind it."""


@cache
def spellings(pattern: str) -> frozenset[str]:
    """Gives every upper-case form of a header or a word written like `[SENSe:]VOLTage[:DC]:NPLCycles?`."""
    nodes = [
        {name.upper(), name.rstrip("abcdefghijklmnopqrstuvwxyz"), *([""] if optional else [])}
        for optional, name in _NODE.findall(pattern)
    ]
    mark = "?" if pattern.endswith("?") else ""
    return frozenset(":".join(filter(None, choice)) + mark for choice in product(*nodes))


@lru_cache(maxsize=256)
def _parse(line: bytes) -> tuple[tuple[str, Arguments], ...]:
    """Splits a line into commands. After a semicolon, a header with no leading colon stays in the last subsystem."""
    commands = []
    path = ""
    for text in line.upper().decode("latin-1").split(";"):
        match = _COMMAND.match(text.strip())
        if not match or not match[0]:
            continue
        header, rest = match.groups()
        if not header.startswith("*"):
            header = header[1:] if header.startswith(":") else path + header
            path = header[: header.rfind(":") + 1]
        commands.append((header, tuple(argument.strip() for argument in _ARGUMENT.findall(rest))))
    return tuple(commands)


def expect(arguments: Arguments, least: int, most: int) -> Arguments:
    if len(arguments) < least:
        raise ScpiError(-109, "Missing parameter")
    if len(arguments) > most:
        raise ScpiError(-108, "Parameter not allowed")
    return arguments


def plain(action: Callable[[], str | None]) -> Handler:
    """Gives the handler of a command that takes no parameter."""

    def handle(arguments: Arguments) -> str | None:
        expect(arguments, 0, 0)
        return action()

    return handle


def number(text: str, lowest: float, highest: float) -> float:
    if text in spellings("MINimum"):
        return lowest
    if text in spellings("MAXimum"):
        return highest
    if not _NUMBER.fullmatch(text):
        raise ScpiError(-104, "Data type error")
    if not lowest <= float(text) <= highest:
        raise ScpiError(-222, "Data out of range")
    return float(text)


def choice(text: str, *words: str) -> str:
    """Gives the one of `words`, as it is written there, that `text` is a form of."""
    for word in words:
        if text in spellings(word):
            return word
    raise ScpiError(-224, "Illegal parameter value")


def only(word: str) -> Handler:
    """Gives the handler of a setting of which just one choice is emulated."""

    def handle(arguments: Arguments) -> None:
        choice(expect(arguments, 1, 1)[0], word)

    return handle


def boolean(text: str) -> bool:
    return text == "1" or (text != "0" and choice(text, "ON", "OFF") == "ON")


def channel_spans(text: str) -> list[tuple[int, int]]:
    """Gives the first and last channel of each item of a list like `(@101,103:105)`."""
    if not (text.startswith("(@") and text.endswith(")")):
        raise ScpiError(-102, "Syntax error")
    spans = []
    for item in text[2:-1].split(",") if text[2:-1].strip() else ():
        match = _CHANNEL_SPAN.fullmatch(item)
        if not match:
            raise ScpiError(-102, "Syntax error")
        spans.append((int(match[1]), int(match[2] or match[1])))
    return spans


class ScpiEmulator(Emulator):
    speaks_scpi = True
    terminator = b"\r\n"
    no_error = '+0,"No error"'

    def __init__(self, hookup: Hookup) -> None:
        super().__init__(hookup)
        self._errors: deque[str] = deque()
        handlers = {
            "*CLS": plain(self._errors.clear),
            "SYSTem:ERRor[:NEXT]?": plain(self._next_error),
            **self.commands(),
        }
        self._handlers = {form: handler for name, handler in handlers.items() for form in spellings(name)}

    @abstractmethod
    def commands(self) -> Mapping[str, Handler]:
        """Gives the handlers by header, in the notation of `spellings`. They raise ScpiError or NotYet."""

    @abstractmethod
    def run_until(self, now: float) -> None:
        """Brings the measurements up to date."""

    def power_on(self, now: float) -> None:
        self.now = now
        self._errors.clear()
        self._line = b""
        self._lines: deque[deque[tuple[str, Arguments]]] = deque()
        self._answers: list[str] = []

    def advance(self, now: float) -> bytes:
        self.now = now
        self.run_until(now)
        return self._run_lines() if self._lines else b""

    def receive(self, data: bytes, now: float) -> bytes:
        sent = self.advance(now)
        *lines, rest = (self._line + data).split(b"\n")
        self._line = rest[: _MAX_LINE + 1]
        for line in lines:
            if len(line) > _MAX_LINE or len(self._lines) >= _MAX_WAITING_LINES:
                self._queue(ScpiError(-363, "Input buffer overrun"))
            else:
                self._lines.append(deque(_parse(line)))
                sent += self._run_lines()
        return sent

    def _run_lines(self) -> bytes:
        sent = b""
        while self._lines:
            try:
                self._run_commands(self._lines[0])
            except NotYet:
                break
            except ScpiError as error:
                self._queue(error)  # and the rest of the line is lost
            self._lines.popleft()
            if self._answers:
                sent += ";".join(self._answers).encode() + self.terminator
                self._answers.clear()
        return sent

    def _run_commands(self, commands: deque[tuple[str, Arguments]]) -> None:
        while commands:
            header, arguments = commands[0]
            if header not in self._handlers:
                raise ScpiError(-113, "Undefined header")
            answer = self._handlers[header](arguments)
            if answer is not None:
                self._answers.append(answer)
            commands.popleft()

    def _queue(self, error: ScpiError) -> None:
        if len(self._errors) < _QUEUE_DEPTH:
            self._errors.append(error.entry)
        else:
            self._errors[-1] = ScpiError(-350, "Queue overflow").entry

    def _next_error(self) -> str:
        return self._errors.popleft() if self._errors else self.no_error
