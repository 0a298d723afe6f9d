"""The real program on a pseudo-terminal that is stopped, or whose Ctrl-C is held down."""

import os
import select
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import pytest

from rig.records.folder import data_folder
from rig.records.outcome import outcome_of
from rig.records.store import Record
from sequences.events import ValveMoved
from tests.helpers import folder_of

termios = pytest.importorskip("termios")


@contextmanager
def at_a_terminal(*arguments):
    screen, line = os.openpty()
    environment = os.environ | {"TERM": "xterm", "NO_COLOR": "1", "COLUMNS": "200"}
    command = [sys.executable, "-m", "rig", *map(str, arguments)]
    process = subprocess.Popen(command, stdin=line, stdout=line, stderr=line, env=environment, start_new_session=True)
    try:
        yield process, screen, line
    finally:
        process.kill()
        process.wait()
        os.close(screen)
        os.close(line)


def read_until(screen, condition, meanwhile=lambda: None):
    shown, deadline = b"", time.monotonic() + 120
    while True:
        is_over = condition()
        while select.select([screen], [], [], 0.005)[0]:
            shown += os.read(screen, 65536)
            meanwhile()
        if is_over:
            return shown.decode()
        meanwhile()
        assert time.monotonic() < deadline, shown


def outcome():
    with Record(data_folder(None)) as record:
        return next((outcome_of(record, run) for run in record.runs() if run.status != "running"), None)


def has_opened(valve):
    with Record(data_folder(None)) as record:
        return any(
            each.event.valve == valve and each.event.open
            for run in record.runs()
            for each in record.events(run.run, ValveMoved)
        )


@pytest.mark.parametrize("how", ["pump", "SIGTERM"])
def test_the_guards_and_signals_are_heeded_while_the_terminal_is_stopped(how):
    faults = ["--fault", "link-dropped:scanner@40+3", *(["--fault", "pump-trip:backing@150"] if how == "pump" else [])]
    with at_a_terminal("demo", "--speed", 100, *faults) as (process, screen, line):
        termios.tcflow(line, termios.TCOOFF)  # as Ctrl-S does
        if how == "SIGTERM":
            read_until(screen, lambda: has_opened("AB"))
            process.terminate()
        assert read_until(screen, outcome) == ""
        ended = outcome()
        assert (ended.cause, ended.unsafe) == ("pump stopped" if how == "pump" else "stop request", ())
        assert how != "pump" or ended.duration_s < 160
        termios.tcflow(line, termios.TCOON)
        assert ended.reason in read_until(screen, lambda: process.poll() is not None)


def test_check_the_rig_survives_a_held_ctrl_c():
    with at_a_terminal("demo", "--speed", 30, "--fault", "valve-stuck-open:AB") as (process, screen, _):
        read_until(screen, lambda: has_opened("AB"))

        def press():
            with suppress(ProcessLookupError):
                process.send_signal(signal.SIGINT)

        shown = read_until(screen, lambda: process.poll() is not None, press)
    assert (process.returncode, "Traceback" in shown) == (130, False)
    assert "CHECK THE RIG: valve AB" in shown.splitlines()[-1]
    assert "valve AB" in outcome().check_the_rig[0]


@pytest.mark.parametrize(("template", "target"), [("comparison", "20 Pa"), ("orifice", "9e-4 Pa")])
def test_the_progress_line_serves_a_rig_with_no_expansion(template, target):
    with at_a_terminal("run", folder_of(template), "--sim", "--target", target) as (process, screen, _):
        shown = read_until(screen, lambda: process.poll() is not None)
    assert (process.returncode, "Traceback" in shown, " left\r\n  " in shown) == (0, False, True)
