"""The console from the first screen to the safe state, however it ends."""

import os
import sys
import threading
from contextlib import suppress

from config.errors import InputError, Problem
from rig.console.app import QUIT, Console
from rig.console.controller import Controller
from rig.console.monitor import RunMonitor
from rig.console.options import ConsoleOptions
from rig.console.view_model import Board
from rig.reports.tables import print_results
from rig.runs.signals import HUNG_UP, stop_requests
from rig.terminal.output import say, say_check_the_rig
from sequences.errors import Cause, Trouble

_CRASH = Trouble(Cause.INTERNAL, "", "the display failed")
_GRACE = 5.0  # s for the display to close by itself, once the rig is safe


def take_control(options: ConsoleOptions) -> Controller:
    """Finds out whether someone else runs the rig. No byte is sent before the controller is opened."""
    monitor = RunMonitor(options)
    monitor.survey()
    setup = options.setup or monitor.watched_setup()
    if setup is None:
        message = f"there is no rig.toml here and no run going on in {options.folder}: give JOB, --rig FILE or --sim"
        raise InputError(Problem("", "", message))
    return Controller(options, Board(setup.rig, options.is_simulated), monitor)


def run_console(app: Console) -> int:
    """Runs the console to its end, and gives the exit code."""
    controller, has_closed = app.controller, threading.Event()
    with stop_requests(controller.close):
        controller.open()
        try:
            threading.Thread(target=_mind_the_terminal, args=(controller, has_closed), daemon=True).start()
            app.run(mouse=False)
        finally:
            has_closed.set()
            controller.close(_CRASH if os.isatty(0) else HUNG_UP)
            controller.wait()
        with suppress(OSError):
            _sum_up(controller)
    return exit_code(controller)


def _mind_the_terminal(controller: Controller, has_closed: threading.Event) -> None:
    """Closes the controller, and if need be the process, once the terminal has gone.

    A display that writes to a dead terminal can hang for ever, and under nohup no signal tells of that.
    """
    while not controller.wait(0.5):
        if not os.isatty(0):
            controller.close(HUNG_UP)
    if not has_closed.wait(_GRACE):
        os._exit(exit_code(controller))


def exit_code(controller: Controller) -> int:
    if controller.board.to_check() or controller.closing is _CRASH:
        return 1
    return (controller.last_result.exit_code if controller.last_result else 0) or (
        0 if controller.closing is QUIT else 130
    )


def _sum_up(controller: Controller) -> None:
    board, report = controller.board, controller.last_result
    mark = "[simulated] " if board.simulated else ""
    if report:
        print_results(report)
        say()
    if controller.closing is _CRASH:
        say("error: the display failed.", "bold red", stderr=True)
    for alarm in board.unacknowledged:
        say(f"{mark}ALARM: {alarm}", "bold red")
    say_check_the_rig(board.to_check(), mark, stderr=False)
    if controller.has_let_go and not board.to_check():
        say(f"{mark}The rig {board.rig.name} is in its safe state.")
    if report and report.status != "completed":
        say(f"To go on: rig resume {report.run} --data {controller.options.folder}")
    sys.stdout.flush()
