"""The one way in which anything is run and recorded. The command line, the console and the API all come here."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from drivers.operator import Operator
from rig.records.errors import RecordError
from rig.records.events import Entry, PointRejected, RunEnded, RunResumed, Simulate
from rig.records.log import RunLog
from rig.records.outcome import Outcome, Truth, outcome_of
from rig.records.store import Record, Run, stamp
from rig.runs import preflight
from rig.runs.signals import stop_requests
from rig.runs.status_file import LiveFiles
from rig.runs.work import Watcher, Work
from rig.station.station import Station, is_simulated, open_station
from rig.terminal.output import catch_up, later
from sequences.engine.engine import Controls, Ending, Engine
from sequences.errors import Cause, Trouble
from sequences.events import Connected, Event, PointAccepted, Stage


@dataclass
class Runner:
    """Where work is run, and who attends it. `confirm` must raise unless real hardware may be driven."""

    confirm: Callable[[str], None]
    simulate: Simulate | None = None
    warn: Callable[[str], None] = lambda warning: None
    watcher: Watcher = field(default_factory=Watcher)
    operator: Operator | None = None  # by default the person at the terminal
    controls: Controls = field(default_factory=Controls)
    trace: Path | None = None
    outcome: Outcome | None = None  # of the last work, from the moment that it has ended

    def carry_out(self, record: Record, work: Work) -> Outcome:
        """Checks, runs and records `work`. If it raises before `outcome` is set, nothing has moved."""
        self.outcome = None
        for warning in preflight.check(record, work, self.simulate):
            self.warn(warning)
        if not is_simulated(work.setup, self.simulate):
            self.confirm(work.doing)
        start = record.elapsed(work.earlier.run.run) if work.earlier else 0.0
        with ExitStack() as stack:
            stack.callback(catch_up)  # last: a terminal that is stopped must not keep the rig from anybody
            station = stack.enter_context(
                open_station(
                    work.setup,
                    self.simulate,
                    work.holder,
                    under_test=work.under_test,
                    start=start,
                    trace=self.trace,
                    operator=self.operator,
                )
            )
            preflight.check_station(record, work, station)
            run = _RecordedRun(record, work, station, self, stack)
            with stop_requests(self.controls.request_stop):
                self.outcome = run.carry_out()
            self.outcome = run.with_truth(self.outcome)
        return self.outcome


class _RecordedRun:
    """One piece of work on an open station, with its engine and its run in the record."""

    def __init__(self, record: Record, work: Work, station: Station, runner: Runner, stack: ExitStack) -> None:
        self._record, self._work, self._station, self._runner, self._stack = record, work, station, runner, stack
        self._clock, self._simulated = station.instruments.clock, is_simulated(work.setup, runner.simulate)
        self._engine = Engine(station.instruments, self._note, runner.controls, work.prepare(station))
        self._truth: dict[str, Any] = {}
        self._connected: Connected | None = None
        self._run: Run | None = None
        self._log: RunLog | None = None
        self._live: LiveFiles | None = None

    def carry_out(self) -> Outcome:
        controls = self._runner.controls
        shown = controls.on_tick
        controls.on_tick = partial(self._each_round, shown)
        try:
            if self._work.is_recorded_at_once:
                self._enter()
            ending = self._concluded(self._engine.run(self._work.steps(self._engine)))
            return self._end(ending)
        finally:
            controls.on_tick = shown
            later(self._runner.watcher.end)

    def with_truth(self, outcome: Outcome) -> Outcome:
        if not (self._run and self._simulated):
            return outcome
        accepted = [entry.event.point for entry in self._record.events(self._run.run, PointAccepted)]
        rejected = {entry.event.point for entry in self._record.events(self._run.run, PointRejected)}
        truth = self._station.backend.truth_of(self._truth, [number for number in accepted if number not in rejected])
        return replace(outcome, sim=truth if self._work.plan or not truth else Truth(truth.damage, truth.safe))

    def _enter(self) -> None:
        """Makes the run in the record, or takes the earlier one up, and opens its log and its status file."""
        record, work, backend = self._record, self._work, self._station.backend
        if work.earlier:
            name, self._truth = work.earlier.run.run, record.truth(work.earlier.run.run)
            if checkpoint := self._truth.get("checkpoint"):
                backend.restore(checkpoint)
        else:
            start = replace(work.first_event(self._simulated), simulation=self._runner.simulate, served=backend.served)
            name = record.create_run(start)
        with record.guarded("write the log beside"):
            log = self._stack.enter_context(closing(RunLog(record.folder, name, self._simulated)))
        self._run, self._log, self._live = record.find(name), log, LiveFiles(record.folder, name)
        self._stack.enter_context(self._live)
        later(partial(self._runner.watcher.begin, name, work, self._engine))
        if work.earlier:
            addresses = {key: instrument.address for key, instrument in work.setup.rig.instruments.items()}
            simulate = self._runner.simulate or backend.served
            self._note(RunResumed(version("expansion-rig"), addresses, simulate.faults if simulate else ()))
        else:
            self._tell(next(record.events(name, Event)))
        if self._connected:
            self._note(self._connected)

    def _note(self, event: Event) -> None:
        if self._run is None and isinstance(event, Stage):
            self._enter()
        if self._run:
            truth = self._station.backend.truth_beside(event)
            self._truth |= truth
            self._tell(self._record.append(self._run.run, self._clock.now(), self._clock.utc(), event, truth))
        elif isinstance(event, Connected):
            self._connected = event
        else:
            self._tell(Entry(0, self._clock.now(), stamp(self._clock.utc()), event))

    def _tell(self, entry: Entry[Event]) -> None:
        if self._log:
            self._log.entry(entry)
            self._station.instruments.log = self._log.logger
        later(partial(self._runner.watcher.event, entry))

    def _each_round(self, shown: Callable[[Engine], None], engine: Engine) -> None:
        claim = self._station.claim
        if reason := (self._live and self._live.exchange(engine)) or (claim and claim.stop_request()):
            engine.controls.request_stop(Trouble(Cause.STOP_REQUEST, "", reason))
        shown(engine)

    def _concluded(self, ending: Ending) -> Ending:
        try:
            ending = self._work.conclude(ending, self._note)
        except RecordError as error:
            ending = replace(ending, status="failed", troubles=ending.troubles or error.troubles)
        except Exception as error:
            ending = replace(ending, status="failed", error=error)
        if ending.error is None:
            return ending
        self._station.instruments.log.error("exception", exc_info=ending.error)
        text = f"internal error: {ending.error!r}" + (f"; details are in {self._log.path}" if self._log else "")
        return replace(ending, troubles=(Trouble(Cause.INTERNAL, "", text),))

    def _end(self, ending: Ending) -> Outcome:
        """Records the ending. The outcome does not rest on that, since a full disk may prevent it."""
        cause, part, _ = ending.troubles[0] if ending.troubles else (None, "", "")
        unsafe = tuple(trouble.text for trouble in ending.unsafe)
        ended = RunEnded(ending.status, ending.reason, unsafe, cause, part, ending.had_the_rig)
        to_check, duration = unsafe, self._clock.now()
        try:
            if unsafe and self._run is None:
                self._enter()
            if self._run:
                self._note(ended)
                recorded = outcome_of(self._record, self._record.find(self._run.run))
                to_check, duration = recorded.check_the_rig, recorded.duration_s
        except RecordError as error:
            self._station.instruments.log.error("not_recorded", error=str(error), data=ended.to_record())
            ended = replace(ended, status="failed", reason=ended.reason or str(error), cause=cause or error.cause)
        work, now = self._work, stamp(datetime.now(UTC))
        run = self._run or Run("", work.kind, work.title, now, self._simulated, ended.status, 0, "")
        return Outcome.of(run, ended, duration, to_check)
