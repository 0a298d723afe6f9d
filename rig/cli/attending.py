"""How every command that moves the rig is run at a terminal, and how it ends."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NoReturn, TypeVar

import typer

from rig.cli import options as opt
from rig.methods.registry import METHODS
from rig.records.events import Simulate
from rig.records.outcome import Outcome
from rig.records.store import Record
from rig.reports.tables import print_warnings
from rig.runs.runner import Runner
from rig.runs.work import Watcher
from rig.terminal.operator import TerminalOperator
from rig.terminal.output import say, say_check_the_rig

R = TypeVar("R", bound=Outcome)


def terminal_runner(simulate: Simulate | None, watcher: Watcher, yes: bool, trace: Path | None = None) -> Runner:
    def warn(warning: str) -> None:
        print_warnings([warning], stderr=True)

    return Runner(partial(opt.confirm_hardware, yes=yes), simulate, warn, watcher, TerminalOperator(), trace=trace)


def attend(
    runner: Runner, operation: Callable[[Record], R], show: Callable[[R], None], data: Path | None, as_json: bool
) -> NoReturn:
    """Runs `operation`, prints its result and exits. What is unsafe is said last, whatever else goes wrong."""
    try:
        with opt.open_record(data, create=True) as record:
            result = operation(record)
        opt.print_json(result) if as_json else show(result)
        if result.status != "completed" and result.kind in METHODS:
            _say_how_to_go_on(result, data)
    finally:
        if runner.outcome:
            _say_last_words(runner.outcome)
    raise typer.Exit(result.exit_code)


def state_of_the_rig(outcome: Outcome) -> str:
    """Says how a run that went wrong has left the rig, unless that is for CHECK THE RIG to say."""
    if not outcome.had_the_rig:
        return "Nothing was moved."
    return "" if outcome.unsafe else "The valves were told to shut, and no switch denies that they have."


def _say_how_to_go_on(outcome: Outcome, data: Path | None) -> None:
    how = "was interrupted" if outcome.status == "interrupted" else outcome.status
    say(f"The run {how}: {outcome.reason}", "bold red", stderr=True)
    resume = f"rig resume {outcome.run}" + (f" --data {data}" if data else "")
    say(f"{state_of_the_rig(outcome)} To go on: {resume}".strip(), stderr=True)


def _say_last_words(outcome: Outcome) -> None:
    try:
        if truth := outcome.sim:
            for harm in (*truth.damage, *(() if truth.safe else ["a valve is not really shut"])):
                say(f"THE SIMULATOR SAYS: {harm}", "bold red", stderr=True)
    finally:
        say_check_the_rig(outcome.unsafe, "[simulated] " if outcome.simulated else "")
