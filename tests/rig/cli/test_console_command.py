"""The real program on a pseudo-terminal: however it ends, the simulator's own valves stand shut."""

import os
import re
import select
import subprocess
import sys
from contextlib import suppress

import pytest

from config.errors import InputError
from rig.console.options import find_files
from rig.records.folder import data_folder
from rig.records.store import Record
from tests.helpers import cli, copy_of, folder_of

PROGRAM = """
import fcntl, signal, sys, termios
from rig.cli.main import main
from rig.console.app import Console
fcntl.ioctl(0, termios.TIOCSCTTY, 0)
if sys.argv.pop(1) == "nohup":
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
Console.action_next_gauge = lambda self: 1 / 0
sys.exit(main())
"""
WAYS_OUT = {
    "ctrl-c": ("interrupted from the keyboard", 130),
    "sigterm": ("asked to stop by the system", 130),
    "nohup": ("the terminal was closed", 130),
    "crash": ("the display failed", 1),
}


def last_run():
    """Its events, and the simulator's valves as they last stood."""
    with Record(data_folder(None)) as record:
        for run in record.runs():
            return list(record.events(run.run)), record.truth(run.run).get("checkpoint", {}).get("valves", {})
    return [], {}


@pytest.mark.skipif(sys.platform == "win32", reason="needs pseudo-terminals and signals")
@pytest.mark.parametrize("way", WAYS_OUT)
def test_every_way_out_of_a_run_ends_safe(way):
    terminal, line = os.openpty()
    command = [sys.executable, "-c", PROGRAM, way, "console", folder_of("two-chamber"), "--sim", "--speed", "100"]
    environment = os.environ | {"TERM": "xterm-256color", "NO_COLOR": "1", "COLUMNS": "80", "LINES": "24"}
    console = subprocess.Popen(command, stdin=line, stdout=line, stderr=line, env=environment, start_new_session=True)
    os.close(line)
    shown = bytearray()

    def show_until(condition):
        for _ in range(3_000):
            if condition():
                return
            with suppress(OSError):
                if select.select([terminal], [], [], 0.05)[0]:
                    shown.extend(os.read(terminal, 1 << 16))
                    continue
            with suppress(subprocess.TimeoutExpired):
                console.wait(0.01)
        raise AssertionError(shown[-2000:])

    try:
        show_until(lambda: b"STANDING BY" in shown)
        os.write(terminal, b"s")
        show_until(lambda: any(position for name, (_, position) in last_run()[1].items() if name != "V7"))
        assert not re.search(rb"\x1b\[(\d+;)*([349][0-8]|10[0-7])[;m]", shown)
        if way == "nohup":
            os.close(terminal)
            console.wait(120)
        else:
            console.terminate() if way == "sigterm" else os.write(terminal, b"g" if way == "crash" else b"\x03")
            show_until(lambda: console.poll() is not None and b"in its safe state" in shown)
            os.close(terminal)
    finally:
        console.kill()
    events, valves = last_run()
    assert (events[-1].event.reason, console.wait()) == WAYS_OUT[way]
    assert {name for name, (_, position) in valves.items() if position} <= {"V7"}  # the foreline


def test_without_a_terminal_it_says_so_and_leaves_no_trace():
    result = cli("console", "--sim")
    assert (result.code, result.out) == (2, "")
    assert "needs a terminal" in result.err
    assert not data_folder(None).exists()


def test_the_job_beside_a_rig_is_offered_only_if_it_is_sound_and_for_that_rig(tmp_path):
    lab = copy_of("two-chamber", tmp_path / "lab")
    assert find_files(tmp_path, None, lab / "rig.toml", False).plan
    with pytest.raises(InputError, match="is not the rig that the job"):
        find_files(tmp_path, lab, folder_of("inrim"), False)
    (lab / "job.toml").write_text('format = 1\ntargets = ["3 furlongs"]\n', encoding="utf-8")
    options = find_files(tmp_path, None, lab / "rig.toml", False)
    assert (options.plan, options.setup.rig.name) == (None, "two-chamber")
    assert "furlongs" in options.no_job
