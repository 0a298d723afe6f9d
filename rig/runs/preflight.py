"""Whatever must hold before anything moves."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from config.certificate_tables import refuse_simulated
from config.errors import InputError, Problem
from config.loader import Setup, load_rig
from config.rig import Rig
from rig.evaluation.corrections import lasting_differences
from rig.methods.registry import METHODS
from rig.planning.plan import procedure_for
from rig.records.errors import RecordError
from rig.records.events import Simulate
from rig.records.outcome import rig_to_check
from rig.records.store import Record, Run
from rig.records.verify import require_sound
from rig.runs.work import Earlier, Work
from rig.station.station import Station, is_simulated
from sequences.commands import Admit, SwitchPump
from sequences.engine.dry_run import DryRun
from sequences.errors import Failure
from sequences.events import Connected
from sequences.operator.manual_parts import is_by_hand
from sequences.operator.prompts import Conversation

_MOST_NAMED = 8  # differences


def check(record: Record, work: Work, simulate: Simulate | None) -> list[str]:
    """Raises InputError if `work` must not be run, and else gives what to warn of."""
    rig, simulated = work.setup.rig, is_simulated(work.setup, simulate)
    if work.plan and not simulated:
        refuse_simulated(rig)
    # A simulation in this process is a new rig each time.
    left = {} if simulate else rig_to_check(record, rig.name, simulated)
    return [
        *work.warnings,
        *(f"CHECK THE RIG, after run {run}: {text}" for run, texts in left.items() for text in texts),
    ]


def check_station(record: Record, work: Work, station: Station) -> None:
    """Raises unless an operator is there if one is needed, and a run that is to go on is still as it was verified."""
    if (absence := station.instruments.operator.absence()) and (need := _need_of_an_operator(work, station)):
        message = f"an operator is needed {need}, but {absence}: run this at a terminal. Nothing was moved"
        raise InputError(Problem("", "", message))
    if earlier := work.earlier:
        record.claim(earlier.run.run)
        if record.find(earlier.run.run).head != earlier.run.head:
            raise RecordError(f"run {earlier.run.run} was changed meanwhile: look at it, and try again")
        station.backend.require_same_rig(earlier.start)
        # Points taken with another instrument would not belong in this run.
        for name, identity in earlier.identities.items():
            station.instruments.devices[name].identity = identity


def resumable(record: Record, name: str) -> Earlier:
    """Gives a job's run that is unfinished and sound. Here `last` is the last job."""
    jobs = [run for run in record.runs() if run.kind in METHODS] if name == "last" else []
    run: Run = jobs[-1] if jobs else record.find(name)
    if run.kind not in METHODS:
        raise InputError(Problem("", run.run, f"is no job and cannot be resumed: start it anew ({run.title})"))
    require_sound(record, run.run, "it cannot be resumed")
    if run.status == "completed":
        raise InputError(Problem("", run.run, f"is complete already; see it with: rig show {run.run}"))
    if run.status == "running":
        raise RecordError(f"run {run.run} is being carried out by another process")
    met = [entry.event.instruments for entry in record.events(run.run, Connected)]
    return Earlier(run, record.start_of(run.run), {key: who for each in met for key, who in each.items()})


def setup_to_resume(earlier: Earlier, rewired: Setup | None) -> tuple[Setup, list[str]]:
    """Gives the run's own files, with the addresses of `rewired`, and warnings. The rig's parts must be the same."""
    setup = Setup.restore(earlier.start.setup)
    if rewired:
        return _with_addresses(setup, rewired.rig), _require_same_parts(setup.rig, rewired.rig, str(rewired.rig_file))
    if not (file := earlier.start.rig_file):
        return setup, []
    if not Path(file).exists():
        return setup, [f"nothing tells whether the rig has changed since the run began: {file} is gone"]
    now = load_rig(Path(file)).rig
    warnings = _require_same_parts(setup.rig, now, file)
    if now.instruments != setup.rig.instruments:
        warnings.append(f"{file} has other `instruments` than the run began with: to use those, give it with --rig")
    return setup, warnings


def _require_same_parts(before: Rig, now: Rig, file: str) -> list[str]:
    parts, figures = lasting_differences(before, now)
    advice = "A run cannot go on with another rig: start a new one, or give the file as it was with --rig"
    if parts:
        problems = [
            Problem(file, change.key, f"is {_spelt(change.after)}, but was {_spelt(change.before)} when the run began")
            for change in parts[:_MOST_NAMED]
        ]
        raise InputError(*problems, Problem("", "", advice))
    keys = ", ".join(change.key for change in figures[:_MOST_NAMED])
    return [f"{file} has changed in {keys}: the run keeps its own figures, until `rig reevaluate`"] if keys else []


def _spelt(value: object) -> str:
    return "not there" if value is None else "there" if isinstance(value, dict) else repr(value)


def _with_addresses(setup: Setup, rewired: Rig) -> Setup:
    if bool(rewired.served) != bool(setup.rig.served):
        began = "began" if setup.rig.served else "did not begin"
        raise InputError(Problem("--rig", "served", f"the run {began} on a served rig, and must end as it began"))
    instruments = {}
    for name, before in setup.rig.instruments.items():
        now = rewired.instruments.get(name)
        if now is None or now.driver != before.driver:
            raise InputError(Problem("--rig", f"instruments.{name}", f"must be there, with the driver {before.driver}"))
        instruments[name] = now
    return replace(setup, rig=setup.rig.model_copy(update={"instruments": instruments, "served": rewired.served}))


def _need_of_an_operator(work: Work, station: Station) -> str:
    if parts := station.instruments.manual_parts.parts():
        return f"for {', '.join(parts)}"
    setup, dry_run = work.setup, DryRun.of(work.setup.rig, work.setup.job.gas)
    # What the interlocks refuse from the air, the plan has accepted from a pumped start.
    with suppress(Failure):
        for command in dry_run.walk(procedure_for(setup, dry_run.known, work.plan.points)) if work.plan else ():
            if isinstance(command, Conversation) and command.needs_operator():
                return "to answer this job's questions"
            if isinstance(command, SwitchPump | Admit) and is_by_hand(setup.rig, command):
                return f"to {command}"
    return ""
