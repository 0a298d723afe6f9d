"""`rig` from a Python program: load a job, plan it, run it, and get its results and certificates.

These names, and the fields that docs/compatibility.md lists, stay as they are in every later release.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from config.errors import InputError, Problem
from config.laboratory import find_letterhead
from config.loader import Setup, load_job
from rig.evaluation.results import RunResult
from rig.evaluation.stored_run import run_result
from rig.operations.calibrate import resume_job, start_job
from rig.planning.plan import Plan, make_plan
from rig.records.certificates import Issued
from rig.records.events import Entry, Simulate
from rig.records.folder import data_folder
from rig.records.store import Record
from rig.runs.preflight import resumable
from rig.runs.runner import Runner
from rig.runs.work import Watcher
from rig.station.checks import check_drivers
from rig.terminal.output import say, say_check_the_rig
from sequences.errors import Failure
from sequences.events import Event

__all__ = [
    "Failure",
    "InputError",
    "Plan",
    "RunResult",
    "Setup",
    "certificate",
    "load",
    "plan",
    "results",
    "resume",
    "run",
]

_Place = str | PathLike[str]
_OnEvent = Callable[[Entry[Event]], object]


def load(job: _Place, *, targets: Sequence[str] = (), runs: int | None = None) -> Setup:
    """Reads a job file, or a folder's `job.toml`, with its rig. `targets`, like "30 Pa", and `runs` override it."""
    if runs is not None and runs < 1:
        raise InputError(Problem("runs", "", "must be at least 1"))
    return load_job(Path(job), targets=_several(targets), runs=runs, check_drivers=check_drivers)


def plan(setup: Setup) -> Plan:
    """Works out how each target is to be reached. Nothing moves."""
    return make_plan(setup)


def run(
    setup: Setup,
    *,
    sim: bool = False,
    seed: int | None = None,
    faults: Sequence[str] = (),
    yes: bool = False,
    data: _Place | None = None,
    on_event: _OnEvent | None = None,
) -> RunResult:
    """Carries a job out and records it, as `rig run` does with the same options. Look at the result's `status`.

    `on_event` is called in order from another thread, so that it cannot hold the guards up. What it raises is dropped.
    """
    if not sim and (seed is not None or faults):
        raise InputError(Problem("seed, faults", "", "are for simulated runs only: add sim=True, or leave them out"))
    simulate = Simulate(setup.simulation.seed if seed is None else seed, _several(faults)) if sim else None
    planned = make_plan(setup)
    return _attended(lambda record, runner: start_job(record, runner, setup, planned), simulate, yes, data, on_event)


def resume(
    run: str | int, *, yes: bool = False, data: _Place | None = None, on_event: _OnEvent | None = None
) -> RunResult:
    """Goes on with a run that was interrupted or has failed, as `rig resume` does."""
    return _attended(
        lambda record, runner: resume_job(record, runner, resumable(record, str(run))), None, yes, data, on_event
    )


def results(run: str | int = "last", *, data: _Place | None = None) -> RunResult:
    """Verifies a job's run, named or numbered as in `rig runs`, and works its results out from the record."""
    with Record(_folder(data)) as record:
        return run_result(record, str(run))


def certificate(
    *runs: str | int, out: _Place, laboratory: _Place | None = None, draft: bool = False, data: _Place | None = None
) -> list[Issued]:
    """Issues a certificate for each gauge of `runs` into the folder `out`, as `rig certificate` does."""
    from rig.certificates.issuing import Issuer  # which takes a second to load

    with Record(_folder(data)) as record:
        issuer = Issuer(
            record, find_letterhead(Path(laboratory) if laboratory else None, record.folder), Path(out), draft
        )
        written = issuer.issue([*map(str, runs)] or ["last"])
    for warning in issuer.warnings:
        _warn(warning)
    return written


@dataclass
class _Listener(Watcher):
    on_event: _OnEvent
    thread: ThreadPoolExecutor  # of its own, or it would delay the operator's questions

    def event(self, entry: Entry[Event]) -> None:
        self.thread.submit(self.on_event, entry)


def _attended(
    operation: Callable[[Record, Runner], RunResult],
    simulate: Simulate | None,
    yes: bool,
    data: _Place | None,
    on_event: _OnEvent | None,
) -> RunResult:
    def confirm(doing: str) -> None:
        if not yes:
            raise InputError(
                Problem("", "", f"this would {doing} on real hardware: add yes=True, or sim=True to simulate")
            )

    thread = ThreadPoolExecutor(1)
    runner = Runner(confirm, simulate, _warn, _Listener(on_event, thread) if on_event else Watcher())
    try:
        with Record(_folder(data), create=True) as record:
            return operation(record, runner)
    finally:
        # Also to a program that does not look at its result.
        say_check_the_rig(runner.outcome.unsafe if runner.outcome else ())
        thread.shutdown()


def _several(texts: Sequence[str]) -> tuple[str, ...]:
    return (texts,) if isinstance(texts, str) else tuple(texts)


def _warn(warning: str) -> None:
    say(f"Warning: {warning}", "yellow", stderr=True)


def _folder(data: _Place | None) -> Path:
    return data_folder(None if data is None else Path(data))
