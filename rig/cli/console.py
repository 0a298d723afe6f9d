"""The command that opens the live console."""

import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from config.errors import InputError, Problem
from rig.cli import options as opt

_WATCHABLE = 30.0  # times real time


def console(
    job: Annotated[
        Path | None, typer.Argument(metavar="[JOB]", help="The job to offer. By default the job.toml beside the rig.")
    ] = None,
    rig: opt.RigFile = None,
    sim: opt.Sim = False,
    seed: opt.Seed = None,
    faults: opt.Faults = None,
    speed: Annotated[
        float | None, typer.Option(metavar="X", help=f"Simulate at X times real time. By default {_WATCHABLE:g}.")
    ] = None,
    yes: opt.Yes = False,
    data: opt.Data = None,
) -> None:
    """See and work the rig on a live screen. F9 always gives the safe state.

    While another program runs the rig, it watches read-only.

    Example: rig console --sim
    """
    if not all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout, sys.stderr)) or _is_dumb():
        raise InputError(Problem("", "", "the console needs a terminal: without one, use `rig run` or `rig status`"))

    from rig.console.app import Console
    from rig.console.main import run_console, take_control
    from rig.console.options import find_files
    from rig.console.view_model import Mode
    from rig.records.folder import data_folder
    from rig.station.in_process import SimulatedRig

    options = find_files(data_folder(data), job, rig, sim)
    if options.setup is None:
        opt.check_simulator_options(False, {"--seed": seed, "--fault": faults, "--speed": speed})
    elif simulate := opt.simulation(options.setup, sim, seed, faults, _WATCHABLE if sim and speed is None else speed):
        SimulatedRig(options.setup, simulate.seed, simulate.faults)  # a misspelt fault is told of here, in plain text
        options = replace(options, simulate=simulate)
    controller = take_control(options)
    will_drive = controller.board.mode is not Mode.WATCHING
    if will_drive and not options.is_simulated:
        opt.confirm_hardware("take control of the valves and pumps", yes)
    raise typer.Exit(run_console(Console(controller, may_drive=will_drive or yes, asks_first=not yes)))


def _is_dumb() -> bool:
    return os.environ.get("TERM") == "dumb"


COMMANDS = (console,)
