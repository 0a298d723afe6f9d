"""One sitting at the console, from the first screen to the safe state, however it ends."""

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
from rig.runs.signals import stop_requests
from rig.terminal.output import say

_CRASH, _HUNG_UP = "the display failed", "the terminal was closed"
_GRACE = 5.0  # s for the display to close by itself, once the rig is safe


def take_the_helm(charge: ConsoleOptions) -> Controller:
    """Finds out whether someone else runs the rig. No byte is sent before the helm is opened."""
    lookout = RunMonitor(charge)
    lookout.survey()
    setup = charge.setup or lookout.watched_setup()
    if setup is None:
        message = f"there is no rig.toml here and no run going on in {charge.folder}: give JOB, --rig FILE or --sim"
        raise InputError(Problem("", "", message))
    return Controller(charge, Board(setup.rig, charge.is_simulated), lookout)


def sit(app: Console) -> int:
    """Gives the exit code."""
    helm, has_closed = app.helm, threading.Event()
    with stop_requests(helm.close):
        helm.open()
        try:
            threading.Thread(target=_mind_the_terminal, args=(helm, has_closed), daemon=True).start()
            app.run(mouse=False)
        finally:
            has_closed.set()
            helm.close(_CRASH if os.isatty(0) else _HUNG_UP)
            helm.wait()
        with suppress(OSError):
            _sum_up(helm)
    return _exit_code(helm)


def _mind_the_terminal(helm: Controller, has_closed: threading.Event) -> None:
    """A display that writes to a dead terminal can hang for ever, and under nohup no signal tells of that."""
    while not helm.wait(0.5):
        if not os.isatty(0):
            helm.close(_HUNG_UP)
    if not has_closed.wait(_GRACE):
        os._exit(_exit_code(helm))


def _exit_code(helm: Controller) -> int:
    report = helm.last_report or {}
    if helm.board.unsafe or helm.closing == _CRASH or report.get("status") == "failed":
        return 1
    return 130 if helm.closing != QUIT or report.get("status") == "interrupted" else 0


def _sum_up(helm: Controller) -> None:
    board, report = helm.board, helm.last_report
    mark = "[simulated] " * board.simulated
    if report:
        print_results(report)
        say()
    if helm.closing == _CRASH:
        say("error: the display failed.", "bold red", stderr=True)
    for alarm in board.unacknowledged:
        say(f"{mark}ALARM: {alarm}", "bold red")
    for trouble in board.unsafe:
        say(f"{mark}CHECK THE RIG: {trouble}", "bold red")
    if helm.has_let_go and not board.unsafe:
        say(f"{mark}The rig {board.rig.name} is in its safe state.")
    if report and report["status"] != "completed":
        say(f"To go on: rig resume {report['run']} --data {helm.charge.folder}")
    sys.stdout.flush()
