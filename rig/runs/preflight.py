"""Whether a job needs a person, found out before anything moves."""

from collections.abc import Sequence
from contextlib import suppress

from config.errors import InputError, Problem
from config.loader import Setup
from rig.planning.plan import procedure_for
from sequences.commands import Admit, SwitchPump
from sequences.engine.dry_run import DryRun
from sequences.engine.instruments import Instruments
from sequences.errors import Failure
from sequences.operator.manual_parts import is_by_hand
from sequences.operator.prompts import Conversation
from sequences.steps.points import Point


def require_operator(instruments: Instruments, setup: Setup, points: Sequence[Point]) -> None:
    if (absence := instruments.operator.absence()) and (need := _need(instruments, setup, points)):
        message = f"an operator is needed {need}, but {absence}: run this at a terminal. Nothing was moved"
        raise InputError(Problem("", "", message))


def _need(instruments: Instruments, setup: Setup, points: Sequence[Point]) -> str:
    if parts := instruments.hands.parts():
        return f"for {', '.join(parts)}"
    dry_run = DryRun.of(setup.rig, setup.job.gas)
    # What the interlocks refuse from the air, the plan has accepted from a pumped start.
    with suppress(Failure):
        for command in dry_run.walk(procedure_for(setup, dry_run.known, points)):
            if isinstance(command, Conversation) and command.needs_operator():
                return "to answer this job's questions"
            if isinstance(command, SwitchPump | Admit) and is_by_hand(setup.rig, command):
                return f"to {command}"
    return ""
