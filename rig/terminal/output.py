"""Printing for people. Users' text is never taken for markup or for a control sequence."""

import os
import re
import sys
import threading
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from queue import SimpleQueue

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_PIPE_WIDTH = 200


def plain(text: str, style: str = "") -> Text:
    return Text(_CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text), style)


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Falls silent and raises, where Rich would end the program in the middle of a run."""
        self.quiet = True
        raise BrokenPipeError


def console(*, stderr: bool = False) -> Console:
    is_terminal = (sys.stderr if stderr else sys.stdout).isatty()
    return _Console(
        stderr=stderr, markup=False, highlight=False, emoji=False, width=None if is_terminal else _PIPE_WIDTH
    )


def say(text: str = "", style: str = "", *, stderr: bool = False) -> None:
    console(stderr=stderr).print(plain(text, style), soft_wrap=True)


def print_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[str]], *, left: Sequence[int] = ()) -> None:
    """Prints a table.

    Columns are set to the right, but for those numbered in `left`. A narrow terminal folds cells, never cuts.
    """
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for number, header in enumerate(headers):
        table.add_column(plain(header), justify="left" if number in left else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(plain, row))
    say()
    if title:
        say(title, "bold")
    console().print(table)


def say_check_the_rig(troubles: Iterable[str], mark: str = "", *, stderr: bool = True) -> None:
    """Prints what may be unsafe. It must be said even if the program's own files have gone meanwhile."""
    for trouble in troubles:
        line = f"{mark}CHECK THE RIG: {trouble}"
        with suppress(OSError):
            try:
                say(line, "bold red", stderr=stderr)
            except ImportError:
                print(plain(line).plain, file=sys.stderr if stderr else sys.stdout)


def print_rigs_to_check(by_run: Mapping[str, Iterable[str]], simulated: Container[str], *, stderr: bool) -> None:
    """Repeats what earlier runs have left unsafe, and says how to clear it. `simulated` has the runs that were."""
    for run, troubles in by_run.items():
        mark = "[simulated] " if run in simulated else ""
        say_check_the_rig((f"{trouble} (run {run})" for trouble in troubles), mark, stderr=stderr)
    if any(by_run.values()):
        say('Once that is done: rig clear RUN --reason "what was found"', stderr=stderr)


def later(show: Callable[[], object]) -> None:
    """Has `show` called, in order, by the one thread that may wait for a terminal. Whatever it raises is dropped."""
    _backlog(os.getpid()).put(show)


def catch_up() -> None:
    """Waits until all that was left for later has been shown."""
    done = threading.Event()
    later(done.set)
    while not done.wait(0.2):  # in portions, or Windows would not deliver Ctrl-C
        pass


@cache
def _backlog(process: int) -> SimpleQueue[Callable[[], object]]:
    """Gives the queue of the writing thread, which it starts once in each process: a fork leaves it behind."""
    backlog: SimpleQueue[Callable[[], object]] = SimpleQueue()

    def write() -> None:
        while True:
            with suppress(BaseException):
                backlog.get()()

    threading.Thread(target=write, name="terminal", daemon=True).start()
    return backlog
