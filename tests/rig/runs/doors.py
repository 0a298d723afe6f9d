"""Each way to ask for work, as a function from a folder of files to how it went."""

import contextlib
import io
import time
from dataclasses import replace
from typing import NamedTuple

from rig import api
from rig.console.app import QUIT
from rig.console.main import exit_code, take_control
from rig.console.options import find_files
from rig.console.view_model import Mode
from rig.records.events import Simulate
from rig.records.folder import data_folder
from tests.helpers import cli

BAKEABLE = {"[gauges.filling]": '[gauges.filling]\nmax_bake = "150 °C"\n#'}


class Went(NamedTuple):
    code: int | None  # None where a refusal does not end the program
    said: str


def command(*words, on_job=False):
    def door(folder, faults=None):
        """With `faults`, even none, it is simulated; else it is told that real hardware may be driven."""
        how = ["--yes"] if faults is None else ["--sim", *(word for fault in faults for word in ("--fault", fault))]
        result = cli(*words, *([folder] if on_job else ["--rig", folder]), *how)
        return Went(result.code, result.out + result.err)

    return door


def resume_command(folder):
    result = cli("resume", "last")
    return Went(result.code, result.out + result.err)


def _through_the_api(call):
    with contextlib.redirect_stderr(io.StringIO()) as said:
        try:
            result = call()
            return Went(result.exit_code, said.getvalue() + result.reason)
        except (api.InputError, api.Failure) as error:
            return Went(2 if isinstance(error, api.InputError) else 1, str(error))


def run_by_api(folder, faults=None):
    return _through_the_api(lambda: api.run(api.load(folder), sim=faults is not None, faults=faults or (), yes=True))


def resume_by_api(folder):
    return _through_the_api(lambda: api.resume("last"))


def _at_the_console(folder, faults, ask):
    options = find_files(data_folder(None), folder, None, False)
    controller = take_control(replace(options, simulate=None if faults is None else Simulate(1, tuple(faults))))
    board, deadline = controller.board, time.monotonic() + 120
    ask(controller)
    controller.open()
    while not (controller.last_result or board.mode in (Mode.APART, Mode.WATCHING)):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    code = exit_code(controller) if controller.last_result else None
    said = [line.text for line in list(board.log)]
    controller.close(QUIT)
    controller.wait()
    return Went(code, "\n".join(said))


def run_at_the_console(folder, faults=None):
    return _at_the_console(folder, faults, lambda controller: controller.start())


def resume_at_the_console(folder):
    return _at_the_console(folder, [], lambda controller: controller.resume("last"))


JOBS = {"rig run": command("run", on_job=True), "console": run_at_the_console, "api": run_by_api}
RESUMING = {"rig resume": resume_command, "console": resume_at_the_console, "api": resume_by_api}
EVERY = JOBS | {
    "rig bake": command("bake", "--for", "20 s"),
    "rig pump-down": command("pump-down"),
    "rig diag": command("diag", "valves"),
    "rig valve": command("valve", "AB", "open"),
}
