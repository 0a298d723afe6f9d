"""The operator at this terminal. One thread writes the questions to standard error, and another awaits the answers."""

import os
import sys
import threading
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue

from drivers.operator import Question, Task
from rig.terminal.output import console, later, plain

_LINE = 4096  # bytes
_UP_A_LINE, _AND_BACK = "\x1b7\x1b[A\r\x1b[2K", "\x1b8"


class TerminalOperator:
    def __init__(self) -> None:
        self._console = console(stderr=True)
        self._lines: SimpleQueue[str] = SimpleQueue()
        self._reader: threading.Thread | None = None
        self._has_status_line = False
        self._input_has_ended = False
        self._posted = self._shown = 0  # the numbers of the last questions

    def absence(self) -> str:
        if os.environ.get("CI", "").lower() not in ("", "0", "false"):
            return "this is a CI job (the variable CI is set)"
        if not all(stream and stream.isatty() for stream in (sys.stdin, sys.stderr)):
            return "standard input and standard error are not both a terminal"
        if _is_in_background():
            return "this program runs in the background of its terminal"
        return "the terminal's input has ended" if self._input_has_ended else ""

    def post(self, question: Question) -> None:
        self._posted += 1
        later(partial(self._put, question, self._posted))

    def poll(self) -> str | None:
        """Gives the answer. Nothing counts as one before its question is on the screen."""
        return self._take_line() if self._shown == self._posted else None

    def show(self, status: str) -> None:
        later(partial(self._update, status))

    def withdraw(self) -> None:
        later(self._take_back)

    def _put(self, question: Question, number: int) -> None:
        has_status_line = question.task is Task.ADMIT_GAS and not self._console.legacy_windows
        # The first part may wait for a terminal that is stopped. What was typed until then is no answer.
        with suppress(OSError):
            if question.complaint:
                self._console.print(plain(f"Not taken: {question.complaint}.", "bold red"), soft_wrap=True)
            self._console.bell()
        _discard_typed_ahead()
        while self._take_line() is not None:
            pass
        with suppress(OSError):
            self._console.print(plain(question.text, "bold yellow"), soft_wrap=True)
            self._console.print("\n>" if has_status_line else ">", end=" ")
        # A question that was withdrawn has left its reader waiting.
        if self._reader is None:
            self._reader = threading.Thread(target=self._read_line, name="operator", daemon=True)
            self._reader.start()
        self._has_status_line, self._shown = has_status_line, number

    def _take_line(self) -> str | None:
        try:
            line = self._lines.get_nowait()
        except Empty:
            return None
        self._reader, self._has_status_line = None, False
        return line

    def _update(self, status: str) -> None:
        if self._has_status_line and self._lines.empty():
            sys.stderr.write(f"{_UP_A_LINE}{plain(status).plain[: self._console.width - 1]}{_AND_BACK}")
            sys.stderr.flush()

    def _take_back(self) -> None:
        self._has_status_line = False
        self._console.print(plain("\nWithdrawn: do NOT act on that request now.", "bold red"))
        self._console.bell()

    def _read_line(self) -> None:
        # Not sys.stdin: Python aborts at its exit if a thread still holds that buffer's lock.
        try:
            descriptor = sys.stdin.fileno()
            line = os.read(descriptor, _LINE)
        except (OSError, ValueError):
            line = b""
        if line:
            self._lines.put(line.decode(os.device_encoding(descriptor) or "utf-8", "replace"))
        else:
            self._input_has_ended = True


def _is_in_background() -> bool:
    """Tells whether this is a background job. There, reading would suspend the whole program, guards and all."""
    if sys.platform != "win32":
        with suppress(OSError):
            return os.tcgetpgrp(sys.stdin.fileno()) != os.getpgrp()
    return False


def _discard_typed_ahead() -> None:
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error):
            termios.tcflush(sys.stdin.fileno(), termios.TCIFLUSH)
