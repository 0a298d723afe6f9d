"""Runs a procedure on a station and keeps it in the record."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, Protocol

from rig.records.events import RecordError
from rig.records.log import RunLog
from rig.records.store import Record
from rig.runs.signals import stop_requests
from rig.runs.status_file import LiveFiles
from rig.station.station import Station
from sequences.commands import Steps
from sequences.engine.engine import Controls, Ending, Engine


class Watcher(Protocol):
    """A display. Whatever it raises is dropped: it must never stop the guards."""

    def begin(self, run: str, engine: Engine) -> None: ...

    def event(self, kind: str, data: dict[str, Any]) -> None: ...

    def end(self) -> None: ...


class RecordedRun:
    def __init__(self, record: Record, run: str, station: Station, watcher: Watcher | None = None) -> None:
        self.record = record
        self.run = run
        self.station = station
        self.controls = Controls(on_tick=self._look_for_stop_request)
        self.engine = Engine(station.instruments, self.note, self.controls)
        self.truth = record.truth(run)
        self._watcher = watcher
        self._live = LiveFiles(record.folder, run)
        with record.guarded("write the log beside"):
            self._log = RunLog(record.folder, run, record.find(run).simulated)

    def note(self, kind: str, data: dict[str, Any]) -> None:
        clock, simulated = self.station.instruments.clock, self.station.simulated
        truth = simulated.truth_at(kind, data) if simulated else {}
        self.truth |= truth
        self._log.event(clock.now(), kind, data)
        self.record.append(self.run, clock.now(), clock.utc(), kind, data, truth)
        self._tell(lambda watcher: watcher.event(kind, data))

    def carry_out(self, procedure: Steps) -> Ending:
        with stop_requests(self._request_stop), self._live:
            self._tell(lambda watcher: watcher.begin(self.run, self.engine))
            ending = self.engine.run(procedure)
            if ending.error and not isinstance(ending.error, RecordError):
                self._log.exception(ending.error)
                ending = replace(ending, reason=f"internal error: {ending.error!r}; details are in {self._log.path}")
            try:
                self.note("run_ended", {"status": ending.status, "reason": ending.reason, "unsafe": ending.unsafe})
            except RecordError as error:
                ending = replace(ending, status="failed", reason=ending.reason or str(error))
            self._tell(lambda watcher: watcher.end())
            self._log.close()
        return ending

    def _request_stop(self, reason: str) -> None:
        self.controls.stop_reason = self.controls.stop_reason or reason

    def _look_for_stop_request(self) -> None:
        if reason := self._live.exchange(self.engine):
            self._request_stop(reason)
        if self.station.claim and (reason := self.station.claim.stop_request()):
            self._request_stop(reason)

    def _tell(self, call: Callable[[Watcher], None]) -> None:
        if self._watcher:
            with suppress(Exception):
                call(self._watcher)
