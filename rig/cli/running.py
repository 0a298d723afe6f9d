"""Commands that carry out a job: demo, run, resume."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from config.errors import InputError, Problem
from rig.cli import options as opt

if TYPE_CHECKING:
    from rig.evaluation.results import RunResult
    from rig.records.store import Record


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
    from rig.cli.attending import attend, terminal_runner
    from rig.cli.progress import Progress
    from rig.operations.calibrate import start_job
    from rig.planning.plan import make_plan

    setup = opt.job_setup(template_folder(DEMO), targets, runs)
    runner, plan = (
        terminal_runner(opt.simulation(setup, True, seed, faults, speed), Progress(True), False, trace),
        make_plan(setup),
    )

    def with_certificates(record: "Record") -> "RunResult":
        result = start_job(record, runner, setup, plan)
        if result.status != "completed":
            return result
        from rig.certificates.demo import demo_certificates

        return replace(result, certificates=tuple(demo_certificates(record, result.run)))

    attend(runner, with_certificates, partial(_show, data), data, as_json)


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
    from rig.cli.attending import attend, terminal_runner
    from rig.cli.progress import Progress
    from rig.operations.calibrate import start_job
    from rig.planning.plan import make_plan

    setup = opt.job_setup(job, targets, runs)
    simulate, plan = opt.simulation(setup, sim, seed, faults, speed), make_plan(setup)
    runner = terminal_runner(simulate, Progress(opt.is_simulated(setup, sim)), yes, trace)
    attend(runner, lambda record: start_job(record, runner, setup, plan), partial(_show, data), data, as_json)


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
    from rig.cli.attending import attend, terminal_runner
    from rig.cli.progress import Progress
    from rig.operations.calibrate import resume_job
    from rig.records.events import Simulate
    from rig.runs.preflight import resumable

    with opt.open_record(data) as record:
        earlier = resumable(record, name)
    simulated = earlier.run.simulated
    if sim and not simulated:
        raise InputError(Problem("--sim", earlier.run.run, "ran on real hardware, and cannot go on in the simulator"))
    opt.check_simulator_options(bool(earlier.start.simulation), {"--fault": faults, "--speed": speed}, served=simulated)
    rewired = opt.rig_setup(rig, False) if rig else None
    runner = terminal_runner(Simulate(0, tuple(faults or ()), speed), Progress(simulated), yes, trace)
    attend(runner, lambda record: resume_job(record, runner, earlier, rewired), partial(_show, data), data, as_json)


def _show(data: Path | None, result: "RunResult") -> None:
    from rig.certificates.printing import print_written
    from rig.reports.tables import print_results
    from rig.terminal.output import say

    say()
    print_results(result)
    say(f"\nUncertainty budgets: rig show {result.run}" + (f" --data {data}" if data else "") if result.points else "")
    print_written(result.certificates)


COMMANDS = (
    demo,
    run,
    resume,
)
