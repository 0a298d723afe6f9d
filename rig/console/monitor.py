"""Watches a rig that another process runs, through the record and the live files. It opens no instrument."""

import time
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from config.loader import Setup
from rig.console.options import ConsoleOptions
from rig.console.view_model import Board, Mode
from rig.records.errors import RecordError
from rig.records.events import RunResumed, RunStarted
from rig.records.outcome import outcome_of
from rig.records.store import Record, Run
from rig.runs.status_file import LiveFiles, RigStatus
from rig.station.locks import HardwareClaim, HardwareInUse
from sequences.errors import Cause
from sequences.events import Event

_SILENCE = 10.0  # s without a new snapshot, after which the last one is not shown
_PATIENCE = 15.0  # s for the holder to stop
_REASON = "stopped from another console"


def holder_of(addresses: list[str]) -> str:
    """Says who holds any of the addresses; empty if nobody does."""
    try:
        with HardwareClaim(addresses, "rig console"):
            return ""
    except HardwareInUse as error:
        return error.holder


def _addresses(setup: Setup | None) -> list[str]:
    return [instrument.address for instrument in setup.rig.instruments.values()] if setup else []


class RunMonitor:
    """A read-only view of a rig that another process runs."""

    def __init__(self, options: ConsoleOptions) -> None:
        self._options = options
        self._hardware = [] if options.simulate else _addresses(options.setup)
        self._holder = ""  # of the hardware
        self._run: Run | None = None
        self._start = RunStarted("", "", False)
        self._seq = 0  # of the last event that was shown
        self._last, self._heard = RigStatus(), 0.0
        self._asked: float | None = None

    def survey(self) -> bool:
        """Tells whether someone else runs the rig. It tries the hardware's locks, so it is not for polling."""
        self._holder = holder_of(self._hardware)
        with suppress(RecordError), Record(self._options.folder) as record:
            self._search(record)
        return self.is_taken

    @property
    def is_taken(self) -> bool:
        return bool(self._run or self._holder)

    def watched_setup(self) -> Setup | None:
        return Setup.restore(self._start.setup) if self._run else None

    def ask_to_stop(self) -> None:
        self._asked = self._asked or time.monotonic()
        HardwareClaim(self._hardware, "").ask_holder_to_stop(_REASON)
        if self._run:
            with suppress(OSError):  # if it has not arrived, the holder's silence shows that
                LiveFiles(self._options.folder, self._run.run).ask_to_stop(_REASON)

    def look(self, board: Board) -> None:
        trouble = ""
        try:
            with Record(self._options.folder) as record:
                self._search(record)
                if self._run:
                    trouble = self._follow(record, self._run, board)
        except RecordError as error:
            trouble = str(error)
            board.go_blind()
        if self._holder and not self._run:
            self._holder = holder_of(self._hardware)
        if not self.is_taken:
            self._asked = None
        elif self._asked is not None:
            self.ask_to_stop()
            if time.monotonic() - self._asked > _PATIENCE:
                trouble = "The other program has not stopped. In another terminal, run: rig safe --rig FILE"
        elif not self._run and not trouble:
            trouble = f"Held by {self._holder}. It has no run in the record {self._options.folder}, so nothing is shown"
        board.trouble, board.is_stop_asked = trouble, self._asked is not None
        board.mode = Mode.WATCHING if self.is_taken else Mode.APART

    def _search(self, record: Record) -> None:
        for run in reversed(record.runs()) if self._run is None else ():
            if run.status == "running" and self._is_ours(record, run, start := record.start_of(run.run)):
                self._run, self._start, self._seq = run, start, 0
                return

    def _is_ours(self, record: Record, run: Run, start: RunStarted) -> bool:
        options = self._options
        if not start.setup or options.setup is None:
            return bool(start.setup)
        rig = start.setup["rig"]
        if options.simulate:
            return run.simulated and (not options.is_named or rig["name"] == options.setup.rig.name)
        addresses = [instrument["address"] for instrument in rig["instruments"].values()]
        for entry in record.events(run.run, RunResumed):
            addresses = list(entry.event.addresses.values())
        # A simulation in a process of its own leaves the addresses in its rig file alone.
        is_wired = not start.simulation and run.simulated == options.is_simulated
        return is_wired and any(address in self._hardware for address in addresses if address)

    def _follow(self, record: Record, run: Run, board: Board) -> str:
        latest = record.find(run.run)  # first: the events are then no older than it
        if not self._seq:
            self._join(run, board)
        for entry in record.events(run.run, Event, after=self._seq):
            board.event(entry, datetime.fromisoformat(entry.utc) if entry.seq <= run.events else None)
            self._seq = entry.seq
        if latest.status != "running":
            outcome = outcome_of(record, latest)
            was_asked = outcome.cause is Cause.STOP_REQUEST and self._asked is not None
            # Also what stands from earlier endings, and that nothing is known after a kill.
            board.ended(replace(outcome, unsafe=outcome.check_the_rig), is_expected=was_asked or not outcome.exit_code)
            self._run = None
            return ""
        now = LiveFiles(record.folder, run.run).read()
        if now and now != self._last:
            self._last, self._heard = now, time.monotonic()
            board.show(now)
        if (silence := time.monotonic() - self._heard) > _SILENCE:
            board.go_blind()
            return f"No news from run {run.run} for {silence:.0f} s: its program may hang"
        return ""

    def _join(self, run: Run, board: Board) -> None:
        board.turn_to(Setup.restore(self._start.setup).rig, run.simulated)
        durations = dict(enumerate(self._start.durations_s, 1))
        board.begin_run(run.run, durations, len(durations), sum(durations.values()), run.kind)
        board.others_answer = True
        board.speed = simulate.speed if (simulate := self._start.simulation or self._start.served) else None
        board.note(f"Run {run.run}, {run.title}", at=datetime.fromisoformat(run.started_utc))
        self._heard = time.monotonic()
