"""Commands on the safe state: safe, clear."""

from typing import Annotated

import typer

from config.errors import InputError, Problem
from rig.cli import options as opt


def safe(
    rig: opt.RigFile = None,
    sim: opt.Sim = False,
    seed: opt.Seed = None,
    faults: opt.Faults = None,
    as_json: opt.Json = False,
    yes: opt.Yes = False,
    data: opt.Data = None,
    trace: opt.Trace = None,
) -> None:
    """Shut the valves, stop the gas supply and switch emission off, from any state.

    It asks no question and needs no record. A run in progress is told to stop first.

    Example: rig safe --rig lab/rig.toml
    """
    from rig.operations.make_safe import make_rig_safe
    from rig.records.folder import data_folder
    from rig.terminal.output import say, say_check_the_rig

    mistakes: list[Problem] = []
    setup = opt.rig_setup(rig, sim, tolerate=mistakes)
    gauges = [mistake.key.split(".")[1] for mistake in mistakes if mistake.key.startswith("gauges.")]
    unread = [name for name in dict.fromkeys(gauges) if name not in setup.rig.gauges]
    result = make_rig_safe(setup, opt.simulation(setup, sim, seed, faults, None), data_folder(data), trace, unread)
    mark = "[simulated] " if result.simulated else ""
    for warning in (*mistakes, *result.warnings):
        say(f"warning: {warning}", stderr=True)
    if as_json:
        opt.print_json(result)
    else:
        if result.stopped:
            say(f"{mark}{result.stopped}; it was told to stop.")
        if result.safe:
            say(f"{mark}The rig {setup.rig.name} is in its safe state.")
    say_check_the_rig(result.problems, mark, stderr=as_json)
    raise typer.Exit(int(not result.safe))


def clear(
    reason: Annotated[str, typer.Option("--reason", metavar="TEXT", help="What was found, and what was done.")],
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[RUN]...", help="By default all that ask, if they are of one rig.")
    ] = None,
    by: opt.By = None,
    data: opt.Data = None,
    as_json: opt.Json = False,
) -> None:
    """Record that you have checked the rig after an unsafe ending, so that CHECK THE RIG is no longer repeated.

    Example: rig clear --reason "The gate's air line was off; it shuts again"
    """
    from rig.records.events import Cleared
    from rig.records.outcome import rigs_to_check
    from rig.terminal.output import say

    cleared = Cleared(opt.who(by), opt.said("--reason", reason))
    with opt.open_record(data) as record:
        standing = rigs_to_check(record, map(record.find, names) if names else record.runs())
        if not names and len({(start.rig_name, start.simulated) for start in map(record.start_of, standing)}) > 1:
            raise InputError(Problem("RUN", "", f"these are of several rigs, so name yours: {', '.join(standing)}"))
        for run in standing:
            record.annotate(record.find(run), cleared)
    if as_json:
        opt.print_json({"cleared": standing, "by": cleared.by, "reason": cleared.reason})
    else:
        lines = [f"Cleared for run {run}: {trouble}" for run, troubles in standing.items() for trouble in troubles]
        say("\n".join(lines) or "There is nothing to clear.")


COMMANDS = (safe, clear)
