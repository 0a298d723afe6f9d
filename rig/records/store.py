"""The record: one SQLite database of runs and their events. Events are only ever added."""

import json
import os
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from time import sleep
from typing import Any, cast

from filelock import BaseFileLock, FileLock, Timeout

from config.errors import InputError, Problem, suggest
from rig.records.chain import chained, encode
from rig.records.errors import RecordError
from rig.records.events import E, Entry, RunStarted, RunStatus, from_record
from rig.records.folder import is_on_network
from rig.records.log import RunLog
from rig.records.schema import migrate
from sequences.events import Event

FILE_NAME = "record.sqlite"
SAFE = "safe"  # the kind of run that only notes what `rig safe` could not do: it is never the `last`
_TRIES = 100
_BUSY_SECONDS = 3.0  # well under a valve watchdog's time-out
_ENDINGS = "kind IN ('run_resumed', 'run_ended', 'cleared')"


@dataclass(frozen=True)
class Run:
    run: str
    kind: str
    title: str
    started_utc: str
    simulated: bool
    status: RunStatus
    events: int
    head: str


class Record:
    """The SQLite database of a data folder's runs and their events. Events are only ever added."""

    def __init__(self, folder: Path, *, create: bool = False) -> None:
        """Opens the record. Without `create`, a folder that holds none reads as an empty one and is left alone."""
        self.folder = folder
        self.path = folder / FILE_NAME
        self._claims: dict[str, BaseFileLock] = {}
        if create:
            self._require_local_folder()
        if folder.exists() and not folder.is_dir():
            raise InputError(Problem("--data", str(folder), "is no folder"))
        self._is_archived = (
            not create and self.path.exists() and not (os.access(folder, os.W_OK) and os.access(self.path, os.W_OK))
        )
        with self.guarded("open"):
            if create:
                (folder / "locks").mkdir(parents=True, exist_ok=True)
            place = self.path if create or (self.path.exists() and not self._is_archived) else ":memory:"
            self.database = sqlite3.connect(place, timeout=_BUSY_SECONDS, isolation_level=None, check_same_thread=False)
            if self._is_archived:
                self._read_into_memory()
            migrate(self.database, str(self.path))
            if create:
                self._use_write_ahead_log()
                # No part of the format: it only spares `rig runs` from reading every event.
                self.database.execute(f"CREATE INDEX IF NOT EXISTS endings ON events (run, seq) WHERE {_ENDINGS}")
            self.database.execute("PRAGMA synchronous = FULL")
            self.database.execute(f"PRAGMA query_only = {self._is_archived}")

    def _use_write_ahead_log(self) -> None:
        """Turns the write-ahead log on, trying again while the database is busy.

        SQLite does not wait for others here, and someone may be looking into a record that is just being made.
        """
        for tries_left in reversed(range(_TRIES)):
            try:
                self.database.execute("PRAGMA journal_mode = WAL")
                return
            except sqlite3.OperationalError as error:
                if not tries_left or error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                    raise
                sleep(_BUSY_SECONDS / _TRIES)

    def _read_into_memory(self) -> None:
        """Reads a record that may not be written into a copy, which can be migrated."""
        is_whole = not self.path.with_name(f"{FILE_NAME}-wal").exists()
        source = f"{self.path.resolve().as_uri()}?mode=ro&immutable={int(is_whole)}"
        with closing(sqlite3.connect(source, uri=True)) as archive:
            archive.backup(self.database)

    def __enter__(self) -> "Record":
        return self

    def __exit__(self, *_: object) -> None:
        for claim in self._claims.values():
            claim.release()
        self.database.close()

    @contextmanager
    def guarded(self, doing: str) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, json.JSONDecodeError) as error:
            raise RecordError(f"cannot {doing} the record {self.path}: {error}") from error

    def create_run(self, start: RunStarted) -> str:
        """Enters a run with its first event, and gives its name. This process then holds the run."""
        now = datetime.now(UTC)
        with self.guarded("write"), self.database as database:
            database.execute("BEGIN IMMEDIATE")
            last = database.execute("SELECT seq FROM sqlite_sequence WHERE name = 'runs'").fetchone()
            run = f"{now:%Y%m%d}-{(last[0] if last else 0) + 1:04d}"
            self.claim(run)
            database.execute(
                "INSERT INTO runs VALUES (NULL, ?, ?, ?, ?, ?, 'running', 0, '')",
                (run, start.kind, start.title, stamp(now), start.simulated),
            )
            self._insert(run, 0.0, now, start)
        return run

    def claim(self, run: str) -> None:
        """Locks a run. The lock dies with the process, which is how a killed run is told from a live one."""
        claim = self._lock(run)
        try:
            claim.acquire(timeout=0.5)
        except Timeout:
            raise RecordError(f"run {run} is being carried out by another process") from None
        self._claims[run] = claim

    def append(
        self, run: str, time: float, utc: datetime, event: Event, truth: Mapping[str, Any] | None = None
    ) -> Entry[Event]:
        """Adds an event, and returns once it is on disk. `truth` is the simulator's own, kept apart from the events."""
        with self.guarded("write"), self.database as database:
            database.execute("BEGIN IMMEDIATE")
            entry = self._insert(run, time, utc, event)
            for key, value in (truth or {}).items():
                database.execute("INSERT OR REPLACE INTO simulator VALUES (?, ?, ?)", (run, key, encode(value)))
        return entry

    @contextmanager
    def adding(self) -> Iterator[sqlite3.Connection]:
        """Opens one transaction, outside any run. Keep it short: a live run waits for it."""
        self._require_local_folder()
        with self.guarded("write"), self.database as database:
            database.execute("BEGIN IMMEDIATE")
            yield database

    def annotate(self, run: Run, event: Event) -> None:
        """Adds an event at the last time of a run that nobody is carrying out, and that is still as it was read."""
        if run.status == "running":
            raise RecordError(f"run {run.run} is still going on: wait until it has ended")
        self.claim(run.run)
        try:
            with self.adding():
                if self.find(run.run).head != run.head:
                    raise RecordError(f"run {run.run} was changed meanwhile: look at it, and try again")
                entry = self._insert(run.run, self.elapsed(run.run), datetime.now(UTC), event)
            with suppress(OSError), closing(RunLog(self.folder, run.run, run.simulated)) as log:
                log.entry(entry)
        finally:
            self._claims.pop(run.run).release()

    def runs(self) -> list[Run]:
        return self._select("ORDER BY number")

    def find(self, name: str) -> Run:
        """Finds a run by its name, its number, or `last`."""
        if name == "last":
            found = self._select("WHERE kind != ? ORDER BY number DESC LIMIT 1", SAFE)
        else:
            found = self._select(
                "WHERE run = ? OR number = ?", name, int(name) if name.isdecimal() and len(name) < 9 else 0
            )
        if not found:
            hint = suggest(name, [run.run for run in self.runs()[-5:]], if_none="it holds no run")
            raise InputError(Problem(str(self.path), "", f"there is no run '{name}'; {hint}"))
        return found[0]

    def events(self, run: str, *kinds: type[E], after: int = 0) -> Iterator[Entry[E]]:
        """Gives the run's events of these classes, in order; for `Event`, all."""
        names = [kind.KIND for kind in kinds if kind is not Event]
        only = f"AND kind IN ({','.join('?' * len(names))})" if names else ""
        query = f"SELECT seq, time, utc, kind, data FROM events WHERE run = ? AND seq > ? {only} ORDER BY seq"
        with self.guarded("read"):
            for seq, time, utc, kind, data in self.database.execute(query, (run, after, *names)):
                if event := self._parsed(run, seq, kind, data):
                    yield Entry(seq, time, utc, cast(E, event))

    def endings(self) -> dict[str, list[Event]]:
        """Gives, by run, each time that it was ended, resumed or cleared."""
        found: dict[str, list[Event]] = {}
        query = f"SELECT run, seq, kind, data FROM events WHERE {_ENDINGS} ORDER BY run, seq"
        with self.guarded("read"):
            for run, seq, kind, data in self.database.execute(query):
                # One that cannot be read is no ending, so its run counts as killed.
                with suppress(RecordError):
                    found.setdefault(run, []).extend(filter(None, [self._parsed(run, seq, kind, data)]))
        return found

    def start_of(self, run: str) -> RunStarted:
        for entry in self.events(run, RunStarted):
            return entry.event
        raise RecordError(f"the first event of run {run} is missing from {self.path}")

    def elapsed(self, run: str) -> float:
        with self.guarded("read"):
            row = self.database.execute(
                "SELECT time FROM events WHERE run = ? ORDER BY seq DESC LIMIT 1", (run,)
            ).fetchone()
        return float(row[0]) if row else 0.0

    def truth(self, run: str) -> dict[str, Any]:
        with self.guarded("read"):
            rows = self.database.execute("SELECT key, data FROM simulator WHERE run = ?", (run,))
            return {key: json.loads(data) for key, data in rows}

    def _require_local_folder(self) -> None:
        if is_on_network(self.folder):
            message = "is on a network drive, where the record could be damaged: use a local folder"
            raise InputError(Problem("--data", str(self.folder), message))

    def _parsed(self, run: str, seq: int, kind: str, data: str) -> Event | None:
        try:
            return from_record(kind, json.loads(data))
        except ValueError as error:
            raise RecordError(f"event {seq} ({kind}) of run {run} in {self.path} is damaged") from error

    def _insert(self, run: str, time: float, utc: datetime, event: Event) -> Entry[Event]:
        count, head, status = self.database.execute(
            "SELECT events, head, status FROM runs WHERE run = ?", (run,)
        ).fetchone()
        entry, kind, data = Entry(count + 1, round(time, 3), stamp(utc), event), event.KIND, event.to_record()
        row = (run, entry.seq, entry.time, entry.utc, kind, encode(data))
        head = chained(head, *row)
        self.database.execute("INSERT INTO events VALUES (?, ?, ?, ?, ?, ?, ?)", (*row, head))
        status = status_after(status, kind, data)
        self.database.execute(
            "UPDATE runs SET events = ?, head = ?, status = ? WHERE run = ?", (entry.seq, head, status, run)
        )
        return entry

    def _select(self, clause: str, *values: object) -> list[Run]:
        query = f"SELECT run, kind, title, started_utc, simulated, status, events, head FROM runs {clause}"
        with self.guarded("read"):
            runs = [
                replace(Run(*row), simulated=bool(row[4])) for row in self.database.execute(query, values).fetchall()
            ]
            return [self._with_live_status(run) for run in runs]

    def _with_live_status(self, run: Run) -> Run:
        if run.status != "running" or run.run in self._claims:
            return run
        if self._is_archived:
            return replace(run, status="interrupted")
        try:
            with self._lock(run.run).acquire(timeout=0):
                # It may have ended properly between our two looks.
                status = self.database.execute("SELECT status FROM runs WHERE run = ?", (run.run,)).fetchone()[0]
        except Timeout:
            return run
        return replace(run, status="interrupted" if status == "running" else status)

    def _lock(self, run: str) -> BaseFileLock:
        return FileLock(self.folder / "locks" / f"{run}.lock", thread_local=False)


def number_of(run: str) -> int:
    return int(run.rpartition("-")[2])


def stamp(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def status_after(status: str, kind: str, data: Mapping[str, Any]) -> str:
    if kind == "run_ended":
        return str(data["status"])
    return "running" if kind in ("run_started", "run_resumed") else status
