"""A technician's own moves as a recorded run."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from config.loader import Setup
from rig.records.outcome import Outcome
from rig.records.store import Record
from rig.runs.runner import Runner
from rig.runs.work import Work, mounted
from rig.station.station import Station
from sequences.commands import Steps
from sequences.engine.engine import Engine
from sequences.engine.policy import Override, Policy
from sequences.errors import Refusal
from sequences.events import MoveRefused, Overridden, Sending, WorkDone
from sequences.model.state import RigState

BY_HAND = "by hand"  # the kind of run


@dataclass(frozen=True)
class TimedAction:
    time_s: float
    action: str


@dataclass(frozen=True, kw_only=True)
class RefusedAction(Refusal):
    action: str


@dataclass(frozen=True, kw_only=True)
class ServiceResult(Outcome):
    """What a run with no points has moved, overridden and been refused."""

    actions: tuple[TimedAction, ...]
    overrides: tuple[Overridden, ...]
    refusals: tuple[RefusedAction, ...]
    outcome: WorkDone


@dataclass(kw_only=True)
class _ServiceWork(Work):
    procedure: Callable[[RigState], Steps]
    override: Override | None

    def prepare(self, station: Station) -> Policy:
        return Policy(override=self.override)

    def steps(self, engine: Engine) -> Steps:
        return self.procedure(engine.known)


def run_service(
    record: Record,
    runner: Runner,
    setup: Setup,
    what: str,
    procedure: Callable[[RigState], Steps],
    without: Collection[str] = (),
    override: Override | None = None,
) -> ServiceResult:
    """Runs `procedure`, one of those in `sequences.procedures.service`."""
    title, doing = f"{setup.rig.name}: {what}", f"{what}, whatever the interlocks say," if override else what
    work = _ServiceWork(
        setup,
        BY_HAND,
        title,
        doing,
        mounted(setup, without),
        holder=f"a command to {what}",
        procedure=procedure,
        override=override,
    )
    return stored_service(record, runner.carry_out(record, work))


def stored_service(record: Record, outcome: Outcome) -> ServiceResult:
    refused = [entry.event for entry in record.events(outcome.run, MoveRefused)]
    return ServiceResult(
        **vars(outcome),
        actions=tuple(TimedAction(entry.time, entry.event.action) for entry in record.events(outcome.run, Sending)),
        overrides=tuple(entry.event for entry in record.events(outcome.run, Overridden)),
        refusals=tuple(
            RefusedAction(**vars(rule), action=move.action)
            for move in refused
            for rule in move.rules or [Refusal(move.rule, "", move.reason, "")]
        ),
        outcome=next((entry.event for entry in record.events(outcome.run, WorkDone)), WorkDone()),
    )
