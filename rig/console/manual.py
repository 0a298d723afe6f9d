"""Between runs: the rig is read and guarded, and parts are moved by hand. Only a spell with such moves is recorded."""

import threading
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from rig.console.options import ConsoleOptions
from rig.operations.service import BY_HAND
from rig.records.events import RecordError
from rig.records.log import RunLog
from rig.records.store import Record
from rig.runs.service_run import ServiceRun
from rig.runs.status_file import LiveFiles
from rig.station.station import Station
from sequences.commands import Action, Move, Steps, SwitchEmission, SwitchPump
from sequences.engine.engine import Ending, Journal
from sequences.engine.service import ServiceEngine
from sequences.errors import Forbidden, Spoiled
from sequences.safety.interlocks import Refusal, refusals
from sequences.steps.pumping import Pumping
from sequences.waits.basic import Pause

_BREATH = 0.02  # s of real time in each round, or a fast simulation would race through its idle hours


class Candidate(NamedTuple):
    """A part, the move that it could make now, and what forbids that."""

    part: str
    action: Action
    refusals: list[Refusal]


@dataclass
class Request:
    action: Action
    refusals: list[Refusal] = field(default_factory=list)
    outcome: str = ""  # empty while it waits


class _Books(NamedTuple):
    record: Record
    run: str
    log: RunLog
    live: LiveFiles


class Standby:
    def __init__(self, charge: ConsoleOptions, station: Station, hear: Journal, ready: Callable[[], None]) -> None:
        assert charge.setup
        self.engine = ServiceEngine(station.instruments, self._note)
        self.engine.controls.on_tick = self._each_round
        self.choices: list[Candidate] = []
        self._charge, self._setup, self._station, self._hear, self._ready = charge, charge.setup, station, hear, ready
        self._request: Request | None = None
        self._asked = threading.Event()
        self._connected: dict[str, Any] = {}
        self._books: _Books | None = None
        self._open = ExitStack()

    def ask(self, action: Action) -> Request | None:
        """From any thread. None while the last move goes on."""
        if self._asked.is_set():
            return None
        self._request = Request(action)
        self._asked.set()
        return self._request

    def run(self) -> Ending:
        with self._open:
            ending = self.engine.run(self._attend())
            if self._books:
                # Work by hand has no end of its own: being told to stop is how it is finished.
                status = "failed" if ending.status == "failed" else "completed"
                try:
                    self._note("run_ended", {"status": status, "reason": ending.reason, "unsafe": ending.unsafe})
                except RecordError as error:
                    ending = replace(ending, status="failed", reason=str(error))
        return ending

    def _attend(self) -> Steps:
        self._ready()
        while True:
            try:
                if self._asked.wait(_BREATH) and self._request:
                    self._carry_out(self._request)
                yield Pause(0.5)
            except Spoiled as upset:
                self._note("upset", {"reason": str(upset)})

    def _carry_out(self, request: Request) -> None:
        engine, action, outcome = self.engine, request.action, "failed"
        try:
            self._keep_a_record()
            engine.execute(action)
            if isinstance(action, Move) and not action.open:
                # Gas may be let in next, so a valve before a turbo pump must first prove that it is shut.
                for command in Pumping(engine.known, self._setup.job.waits).close(action.valve):
                    engine.execute(command)
            outcome = "done"
        except Forbidden:
            request.refusals, outcome = engine.refused, "refused"
        finally:
            self._list_choices()
            self._asked.clear()
            request.outcome = outcome

    def _each_round(self) -> None:
        claim, controls = self._station.claim, self.engine.controls
        if reason := (self._books and self._books.live.exchange(self.engine)) or (claim and claim.stop_request()):
            controls.stop_reason = controls.stop_reason or reason
        self._list_choices()

    def _list_choices(self) -> None:
        known, rig = self.engine.known, self._setup.rig
        ions = [
            c.name
            for c in self.engine.instruments.channels
            if c.name in rig.gauges and rig.gauges[c.name].kind == "ion"
        ]
        switched = [name for name in rig.pumps if rig.pump_control(name) != "none"]
        moves: list[tuple[str, Action]] = [
            *((name, Move(name, name not in known.open_valves)) for name in rig.valves),
            *((name, SwitchPump(name, not ((state := known.pump(name)) and state.running))) for name in switched),
            *((name, SwitchEmission(name, name not in known.emitting)) for name in ions),
        ]
        self.choices = [Candidate(name, action, refusals(known, action)) for name, action in moves]

    def _keep_a_record(self) -> None:
        if self._books:
            return
        folder, simulate, simulated = self._charge.folder, self._charge.simulate, self._charge.is_simulated
        record = self._open.enter_context(Record(folder, create=True))
        title = f"{self._setup.rig.name}: by hand, at the console"
        run = record.create_run(BY_HAND, title, simulated, ServiceRun(self._setup, simulate).first_event())
        with record.guarded("write the log beside"):
            log = self._open.enter_context(closing(RunLog(folder, run, simulated)))
        self._books = _Books(record, run, log, LiveFiles(folder, run))
        self._open.enter_context(self._books.live)
        self._note("connected", self._connected)

    def _note(self, kind: str, data: dict[str, Any]) -> None:
        if kind == "connected":
            self._connected = data
        if books := self._books:
            clock = self._station.instruments.clock
            books.log.event(clock.now(), kind, data)
            books.record.append(books.run, clock.now(), clock.utc(), kind, data)
        if kind != "action" or books:  # but for moves by hand, there is only the routine of connecting
            self._hear(kind, data)
