"""The `rig` command. Each command imports what it needs when it runs, so that help and `rig safe` start quickly."""

import io
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Annotated, Any

import typer

from config.errors import InputError
from rig.cli import (
    archive,
    assurance,
    bake,
    calc,
    compare,
    console,
    diagnostics,
    documents,
    files,
    instruments,
    record,
    running,
    safety,
    simulator,
)
from rig.cli.options import print_json
from rig.runs.signals import interrupt_once
from sequences.errors import Failure

_MODULES = (
    running,
    files,
    console,
    record,
    documents,
    archive,
    compare,
    calc,
    assurance,
    diagnostics,
    bake,
    safety,
    instruments,
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"rig {version('expansion-rig')}")
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Runs a static-expansion vacuum standard, real or simulated.

    Example: rig demo
    """


def _build() -> typer.Typer:
    app = typer.Typer(callback=_root, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    for module in _MODULES:
        for command in module.COMMANDS:
            app.command()(command)
    sim = typer.Typer(help="The simulated rig.\n\nExample: rig sim faults", no_args_is_help=True, rich_markup_mode=None)
    for command in simulator.COMMANDS:
        sim.command()(command)
    app.add_typer(sim, name="sim")
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt_once)
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    # We use none, and the search for them would delay `rig safe`.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        _build()(arguments, prog_name="rig")
    except SystemExit as done:
        # Typer has told standard error what is wrong with the command line. None of our commands exits 2 this way.
        if done.code == 2 and "--json" in arguments:
            print_json({"ok": False, "error": "the command line is wrong: see standard error, or --help"})
        return int(done.code or 0)
    except InputError as error:
        return _complain(error, 2, arguments, problems=[asdict(problem) for problem in error.problems])
    except Failure as error:
        return _complain(error, 1, arguments, cause=error.cause, part=error.part)
    except ImportError as error:
        return _complain(
            ImportError(f"a part of the program is missing: was it changed meanwhile? {error}"), 1, arguments
        )
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        if error.filename:
            return _complain(error, 1, arguments)
        # The terminal has gone, or its disk is full: Python must not try to flush to it again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1 if isinstance(error, BrokenPipeError) else _complain(error, 1, [])
    return 0


def _complain(error: Exception, code: int, arguments: list[str], **more: Any) -> int:
    from rig.terminal.output import say

    with suppress(OSError):
        if "--json" in arguments:
            print_json({"ok": False, "error": str(error), **more})
        say("\n".join(f"error: {line}" for line in str(error).splitlines()), stderr=True)
    return code
