"""What a console is opened on: a rig, perhaps a job, and the record."""

from dataclasses import dataclass
from pathlib import Path

from config.errors import InputError, Problem
from config.loader import Setup, load_job, load_rig
from config.templates import DEMO, template_folder
from rig.planning.plan import Plan, make_plan
from rig.records.events import Simulate
from rig.station.checks import check_drivers


@dataclass(frozen=True)
class ConsoleOptions:
    folder: Path  # of the record
    setup: Setup | None  # with none, the console can only watch
    plan: Plan | None = None
    no_job: str = ""  # why there is no plan
    simulate: Simulate | None = None
    is_named: bool = True  # the rig is the user's own, not the demo's by default

    @property
    def is_simulated(self) -> bool:
        return bool(self.simulate or (self.setup and self.setup.rig.served))


def find_files(folder: Path, job: Path | None, rig: Path | None, sim: bool) -> ConsoleOptions:
    """Finds the console's files. What is not named is the demo's with `sim`, and else that in the current folder."""
    is_named = bool(job or rig or not sim)
    if not (job or rig):
        if not (sim or Path("rig.toml").exists() or Path("job.toml").exists()):
            return ConsoleOptions(folder, None)
        job, rig = (None, Path()) if not sim and Path("rig.toml").exists() else (Path(), None)
        job = template_folder(DEMO) if sim else job
    if job:
        setup = load_job(job, check_drivers=check_drivers)
        if rig and load_rig(rig, check_drivers).rig != setup.rig:
            raise InputError(Problem("--rig", str(rig), f"is not the rig that the job {job} names: give one of them"))
        return ConsoleOptions(folder, setup, make_plan(setup), is_named=is_named)
    assert rig
    bare = load_rig(rig, check_drivers)
    beside = (rig if rig.is_dir() else rig.parent) / "job.toml"
    no_job = "open the console with one: rig console JOB"
    try:
        if beside.exists() and (setup := load_job(beside, check_drivers=check_drivers)).rig == bare.rig:
            return ConsoleOptions(folder, setup, make_plan(setup))
    except InputError as error:
        no_job = str(error.problems[0])
    return ConsoleOptions(folder, bare, no_job=no_job)
