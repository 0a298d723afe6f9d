"""Commands on the files: init, check, plan."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from config.errors import InputError, Problem
from rig.cli import options as opt

if TYPE_CHECKING:
    from config.loader import Setup
    from rig.planning.plan import Plan


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the files.")],
    template: Annotated[
        str, typer.Option(metavar="NAME", help="three-chamber, inrim, se3, bench, comparison or orifice.")
    ] = "three-chamber",
    as_json: opt.Json = False,
) -> None:
    """Write commented rig, job and simulation files to start from.

    Example: rig init lab --template inrim
    """
    from config.templates import template_folder
    from rig.terminal.output import say

    sources = sorted(template_folder(template).glob("*.toml"))
    written = [folder / source.name for source in sources]
    if existing := [path for path in written if path.exists()]:
        raise InputError(*(Problem(str(path), "", "exists already: choose another folder") for path in existing))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for source, path in zip(sources, written, strict=True):
            path.write_bytes(source.read_bytes())
    except OSError as error:
        raise InputError(Problem(str(folder), "", f"cannot be written: {error.strerror}")) from error
    if as_json:
        opt.print_json({"template": template, "files": [str(path) for path in written]})
    else:
        say(f"Wrote {', '.join(map(str, written))}.\nTry it: rig run {folder / 'job.toml'} --sim")


def check(
    job: opt.JobFile,
    connect: Annotated[bool, typer.Option("--connect", help="Also identify and read every instrument.")] = False,
    targets: opt.Targets = None,
    sim: opt.Sim = False,
    seed: opt.Seed = None,
    faults: opt.Faults = None,
    trace: opt.Trace = None,
    as_json: opt.Json = False,
) -> None:
    """Report every mistake in a job and its rig and simulation files. Nothing moves, even with --connect.

    Example: rig check lab/job.toml --connect
    """
    from rig.commissioning.catalogue import require_loadable
    from rig.reports.tables import print_warnings
    from rig.terminal.output import say

    for option, value in {"--seed": seed, "--fault": faults, "--trace": trace}.items():
        if value not in (None, []) and not connect:
            raise InputError(Problem(option, "", "has no effect without --connect: add that, or leave it out"))
    setup, planned = _planned(job, targets, None)
    require_loadable(setup.rig)
    warnings = list(planned.warnings)
    print_warnings(warnings, stderr=True)
    verdict = f"{job}: no mistakes found; the rig {setup.rig.name} can reach every target."
    if not connect:
        if as_json:
            opt.print_json({"ok": True, "problems": [], "warnings": warnings})
        else:
            say(verdict)
        return

    from rig.commissioning.printing import print_survey
    from rig.commissioning.survey import survey
    from rig.station.station import open_station

    simulate = opt.simulation(setup, sim, seed, faults, None)
    with open_station(setup, simulate, "rig check", under_test=setup.job.gauges, trace=trace) as station:
        document = survey(station.instruments) | {"simulated": opt.is_simulated(setup, sim)}
    if as_json:
        opt.print_json(document)
    else:
        say(verdict)
        print_survey(document)
    raise typer.Exit(int(not document["ok"]))


def plan(job: opt.JobFile, targets: opt.Targets = None, runs: opt.Runs = None, as_json: opt.Json = False) -> None:
    """Show the paths, fill, expected uncertainty and time for each target. Nothing moves.

    Example: rig plan lab/job.toml --target "0.09 Pa"
    """
    from rig.reports.tables import print_plan

    document = _planned(job, targets, runs)[1].as_json()
    (opt.print_json if as_json else print_plan)(document)


def _planned(job: Path, targets: list[str] | None, runs: int | None) -> "tuple[Setup, Plan]":
    """Loads and plans a job. Targets that are plainly out of reach do not keep the planner from judging the others."""
    from rig.planning.plan import make_plan

    mistakes: list[Problem] = []
    setup = opt.job_setup(job, targets, runs, mistakes)
    try:
        planned = make_plan(setup)
    except InputError as error:
        raise InputError(*mistakes, *error.problems) from None
    if mistakes:
        raise InputError(*mistakes)
    return setup, planned


COMMANDS = (
    init,
    check,
    plan,
)
