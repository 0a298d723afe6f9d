"""Options that several commands share, and what they all do with them."""

import json
import math
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from config.documents import as_json
from config.errors import InputError, Problem

if TYPE_CHECKING:
    from config.loader import Setup
    from rig.records.events import Simulate
    from rig.records.store import Record

JobFile = Annotated[Path, typer.Argument(metavar="JOB", help="The job file, or the folder that holds job.toml.")]
RunName = Annotated[str, typer.Argument(metavar="RUN", help="A run's name or number, or 'last'.")]
RigFile = Annotated[
    Path | None,
    typer.Option("--rig", metavar="FILE", help="The rig file. By default rig.toml; with --sim, the demo's."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Data = Annotated[Path | None, typer.Option("--data", metavar="DIR", help="The record's folder. Also: RIG_DATA.")]
Sim = Annotated[bool, typer.Option("--sim", help="Use the simulator in place of the instruments.")]
Seed = Annotated[int | None, typer.Option("--seed", min=0, metavar="N", help="Which simulated rig.")]
Speed = Annotated[
    float | None, typer.Option("--speed", metavar="X", help="Simulate at X times real time, not as fast as possible.")
]
Faults = Annotated[
    list[str] | None, typer.Option("--fault", metavar="NAME[@SECONDS]", help="A simulated fault; see 'rig sim faults'.")
]
Targets = Annotated[
    list[str] | None,
    typer.Option("--target", metavar="PRESSURE", help="Such as '30 Pa', in place of the job's targets."),
]
Runs = Annotated[int | None, typer.Option("--runs", min=1, max=100, metavar="N", help="Passes through the targets.")]
Trace = Annotated[
    Path | None, typer.Option("--trace", metavar="FILE", help="Add every byte sent and received to this file.")
]
By = Annotated[str | None, typer.Option("--by", metavar="NAME", help="Who decided. By default the user's login.")]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Drive real hardware without asking first.")]


def print_json(document: Any) -> None:
    sys.stdout.write(json.dumps(as_json(document), indent=2, allow_nan=False) + "\n")


def job_setup(
    path: Path, targets: list[str] | None = None, runs: int | None = None, tolerate: list[Problem] | None = None
) -> "Setup":
    from config.loader import load_job
    from rig.station.checks import check_drivers

    return load_job(path, targets=targets or (), runs=runs, check_drivers=check_drivers, tolerate=tolerate)


def rig_setup(path: Path | None, sim: bool, tolerate: list[Problem] | None = None) -> "Setup":
    from config.loader import load_rig
    from config.templates import DEMO, template_folder
    from rig.station.checks import check_drivers

    check = partial(check_drivers, links=tolerate is None)
    return load_rig(path or (template_folder(DEMO) if sim else Path("rig.toml")), check, tolerate=tolerate)


def open_record(data: Path | None, *, create: bool = False) -> "Record":
    from rig.records.folder import data_folder
    from rig.records.store import Record

    return Record(data_folder(data), create=create)


def is_simulated(setup: "Setup", sim: bool) -> bool:
    """Tells whether the rig is simulated: by --sim, or because its file is one that `rig sim serve` wrote."""
    return sim or setup.rig.served is not None


def simulation(
    setup: "Setup", sim: bool, seed: int | None, faults: list[str] | None, speed: float | None
) -> "Simulate | None":
    from rig.records.events import Simulate

    check_simulator_options(sim, {"--seed": seed, "--fault": faults, "--speed": speed}, served=bool(setup.rig.served))
    return Simulate(setup.simulation.seed if seed is None else seed, tuple(faults or ()), speed) if sim else None


def check_simulator_options(sim: bool, given: dict[str, Any], *, served: bool = False) -> None:
    """Refuses the simulator's options without --sim: whoever gives one must not move real valves by mistake."""
    for option, value in given.items():
        if value not in (None, []) and not sim:
            if served:
                raise InputError(Problem(option, "", "this rig is served: give the option to `rig sim serve`"))
            raise InputError(Problem(option, "", "is for simulated runs only: add --sim, or leave it out"))
    if given.get("--speed") is not None and not 0 < given["--speed"] < math.inf:
        raise InputError(Problem("--speed", "", "must be a number above zero"))


def confirm_hardware(what: str, yes: bool) -> None:
    if yes:
        return
    if not (sys.stdin and sys.stdin.isatty()):
        raise InputError(Problem("", "", f"this would {what} on real hardware: add --yes, or --sim to simulate"))
    sys.stderr.write(f"This will {what} on real hardware. Go on? [y/N] ")
    sys.stderr.flush()
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise InputError(Problem("", "", "not confirmed, so nothing was moved"))


def seconds(option: str, text: str) -> float:
    from config import units

    try:
        value = units.parse_quantity(text, units.TIME)
    except ValueError as error:
        raise InputError(Problem(option, "", str(error))) from None
    if value <= 0:
        raise InputError(Problem(option, "", "must be above zero"))
    return value


def said(option: str, text: str) -> str:
    if not text.strip():
        raise InputError(Problem(option, "", "must not be empty"))
    return text.strip()


def who(by: str | None) -> str:
    from rig.station.locks import user_name

    return user_name() if by is None else said("--by", by)
