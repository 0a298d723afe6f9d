"""Commands that underpin the uncertainties: validate, adopt."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from config.errors import InputError, Problem, suggest
from rig.cli import options as opt


def validate(
    job: opt.JobFile,
    trials: Annotated[int, typer.Option(min=2, max=100_000, metavar="N", help="How many simulated rigs.")] = 100,
    without: Annotated[
        str | None,
        typer.Option(metavar="WHAT", help="Leave out: certificate, added-volume, head, back-streaming or waits."),
    ] = None,
    targets: opt.Targets = None,
    runs: opt.Runs = None,
    seed: Annotated[int | None, typer.Option(min=0, metavar="N", help="The first rig's seed.")] = None,
    as_json: opt.Json = False,
    sim: Annotated[bool, typer.Option("--sim", hidden=True)] = True,
    data: Annotated[Path | None, typer.Option(hidden=True)] = None,
) -> None:
    """Run a job on many simulated rigs, and count how often its uncertainties cover the truth. Records nothing.

    Example: rig validate lab/job.toml --trials 400
    """
    from rich.progress import Progress

    from rig.simulation import coverage
    from rig.simulation.omissions import Omission
    from rig.simulation.printing import print_validation
    from rig.terminal.output import console

    if without is not None and without not in set(Omission):
        raise InputError(Problem("--without", without, f"cannot be left out; {suggest(without, Omission)}"))
    setup = opt.job_setup(job, targets, runs)
    first = setup.simulation.seed if seed is None else seed
    screen = console(stderr=True)
    with Progress(console=screen, transient=True, disable=not screen.is_terminal) as progress:
        task = progress.add_task("Simulating", total=trials)
        omission = Omission(without) if without else None
        result = coverage.validate(
            setup, range(first, first + trials), omission, on_trial=lambda: progress.advance(task)
        )
    (opt.print_json if as_json else print_validation)(result)
    raise typer.Exit(int(not result["passed"]))


def adopt(
    name: opt.RunName,
    rig: Annotated[Path, typer.Option(metavar="FILE", help="The rig file to change.")] = Path("rig.toml"),
    gauge: Annotated[str | None, typer.Option(metavar="NAME", help="Make this calibrated gauge a reference.")] = None,
    as_gauge: Annotated[str | None, typer.Option("--as", metavar="NAME", help="Its name in that rig file.")] = None,
    sim: Annotated[bool, typer.Option("--sim", help="Accept a simulated run.")] = False,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Write the change without asking.")] = False,
    data: opt.Data = None,
    as_json: opt.Json = False,
) -> None:
    """Put a measured ratio, a branch's volume or a gauge's calibration into a rig file. Shows the change first.

    Example: rig adopt last --rig lab/rig.toml
    """
    from difflib import unified_diff

    from rig.operations.adopt import adoptable, adopted, rewrite_rig_file
    from rig.terminal.output import say

    with opt.open_record(data) as record:
        run, setup = adoptable(record, name, sim)
    rig = rig / "rig.toml" if rig.is_dir() else rig
    before, after = adopted(rig, run, setup, gauge, as_gauge)
    rewrite_rig_file(rig, after, write=False)
    change = "".join(unified_diff(before.splitlines(True), after.splitlines(True), str(rig), str(rig), n=1))
    if not as_json:
        say(change or "The file holds these figures already.")
        if change and not yes and sys.stdin and sys.stdin.isatty():
            yes = typer.confirm("Write this change?", err=True)
    if change and yes:
        rewrite_rig_file(rig, after, write=True)
    if as_json:
        opt.print_json({"run": run.run, "simulated": run.simulated, "change": change, "written": bool(change and yes)})
    elif change:
        say(f"Wrote {rig}." if yes else "Nothing was written: add --yes to make this change.")


COMMANDS = (validate, adopt)
