"""Commands that carry out a job: demo, run, resume."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from config.errors import InputError, Problem
from rig.cli import options as opt

_EXIT_CODES = {"completed": 0, "failed": 1, "interrupted": 130}


def demo(
    targets: opt.Targets = None,
    runs: opt.Runs = None,
    seed: opt.Seed = None,
    faults: opt.Faults = None,
    speed: opt.Speed = None,
    data: opt.Data = None,
    as_json: opt.Json = False,
    trace: opt.Trace = None,
    sim: Annotated[bool, typer.Option("--sim", hidden=True)] = True,
) -> None:
    """Calibrate a CDG and an SRG on a simulated three-chamber rig. Needs no files.

    Example: rig demo --speed 200
    """
    from config.templates import DEMO, template_folder

    report = _start(template_folder(DEMO), targets, runs, True, seed, faults, speed, False, data, trace)
    if report["status"] == "completed":
        from rig.certificates.demo import demo_certificates

        with opt.open_record(data) as record:
            report["certificates"] = demo_certificates(record, report["run"])
    _finish(report, data, as_json)


def run(
    job: opt.JobFile,
    targets: opt.Targets = None,
    runs: opt.Runs = None,
    sim: opt.Sim = False,
    seed: opt.Seed = None,
    faults: opt.Faults = None,
    speed: opt.Speed = None,
    yes: opt.Yes = False,
    data: opt.Data = None,
    as_json: opt.Json = False,
    trace: opt.Trace = None,
) -> None:
    """Carry out a job.

    Example: rig run lab/job.toml --sim
    """
    _finish(_start(job, targets, runs, sim, seed, faults, speed, yes, data, trace), data, as_json)


def _start(
    job: Path,
    targets: list[str] | None,
    runs: int | None,
    sim: bool,
    seed: int | None,
    faults: list[str] | None,
    speed: float | None,
    yes: bool,
    data: Path | None,
    trace: Path | None,
) -> dict[str, Any]:
    from config.certificate_tables import refuse_simulated
    from rig.cli.progress import Progress
    from rig.operations.calibrate import start_job
    from rig.planning.plan import make_plan
    from rig.reports.rounding import duration
    from rig.reports.tables import print_warnings

    setup = opt.job_setup(job, targets, runs)
    simulate = opt.simulation(setup, sim, seed, faults, speed)
    plan = make_plan(setup)
    print_warnings(list(plan.warnings), stderr=True)
    simulated = opt.is_simulated(setup, sim)
    if not simulated:
        refuse_simulated(setup.rig)
        opt.confirm_hardware(f"move valves and pumps for about {duration(sum(plan.durations))}", yes)
    with opt.open_record(data, create=True) as record:
        return start_job(record, setup, plan, simulate, partial(Progress, simulated=simulated), trace)


def resume(
    name: opt.RunName,
    rig: Annotated[Path | None, typer.Option(metavar="FILE", help="Take new instrument addresses from here.")] = None,
    sim: Annotated[bool, typer.Option("--sim", help="Refuse a run that was not simulated.")] = False,
    faults: opt.Faults = None,
    speed: opt.Speed = None,
    yes: opt.Yes = False,
    data: opt.Data = None,
    as_json: opt.Json = False,
    trace: opt.Trace = None,
) -> None:
    """Go on with a run that was interrupted or failed. Its finished points are kept.

    Example: rig resume last
    """
    from rig.cli.progress import Progress
    from rig.methods.registry import METHODS
    from rig.operations.calibrate import resume_job

    with opt.open_record(data) as record:
        found = record.find(name)
        if found.kind not in METHODS:
            raise InputError(Problem("", found.run, f"is no job and cannot be resumed: start it anew ({found.title})"))
        in_process = record.start_of(found.run)["simulation"] is not None
    if found.status == "completed":
        raise InputError(Problem("", found.run, f"is complete already; see it with: rig show {found.run}"))
    if sim and not found.simulated:
        raise InputError(Problem("--sim", found.run, "ran on real hardware, and cannot go on in the simulator"))
    opt.check_simulator_options(in_process, {"--fault": faults, "--speed": speed}, served=found.simulated)
    rewired = opt.rig_setup(rig, False).rig if rig else None
    if not found.simulated:
        opt.confirm_hardware(f"move valves and pumps to finish run {found.run}", yes)
    with opt.open_record(data, create=True) as record:
        watch = partial(Progress, simulated=found.simulated)
        report = resume_job(record, found.run, watch, faults or (), speed, rewired, trace)
    _finish(report, data, as_json)


def _finish(report: dict[str, Any], data: Path | None, as_json: bool) -> None:
    from rig.certificates.printing import print_written
    from rig.reports.tables import print_results
    from rig.terminal.output import say

    run = report["run"] + (f" --data {data}" if data else "")
    if as_json:
        opt.print_json(report)
    else:
        say()
        print_results(report)
        say(f"\nUncertainty budgets: rig show {run}" if report["points"] else "")
        print_written(report["certificates"])
    if report["status"] != "completed":
        say(
            f"The run {report['status'].replace('interrupted', 'was interrupted')}: {report['reason']}",
            "bold red",
            stderr=True,
        )
        state = "" if report["unsafe"] else "The valves were told to shut, and no switch denies that they have. "
        say(f"{state}To go on: rig resume {run}", stderr=True)
    if sim := report.get("sim"):
        for harm in sim["damage"] + ["a valve is not really shut"] * (not sim["safe"]):
            say(f"THE SIMULATOR SAYS: {harm}", "bold red", stderr=True)
    for trouble in report["unsafe"]:
        say(f"CHECK THE RIG: {trouble}", "bold red", stderr=True)
    raise typer.Exit(_EXIT_CODES[report["status"]] or int(bool(report["unsafe"])))


COMMANDS = (
    demo,
    run,
    resume,
)
