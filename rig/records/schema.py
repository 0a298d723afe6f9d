"""The database's layout. A released migration is never edited: a change is a new one at the end."""

import sqlite3

from rig.records.errors import RecordError

MIGRATIONS: tuple[tuple[str, ...], ...] = (
    (
        """CREATE TABLE runs (
            number INTEGER PRIMARY KEY AUTOINCREMENT,
            run TEXT NOT NULL UNIQUE,
            kind TEXT NOT NULL,
            title TEXT NOT NULL,
            started_utc TEXT NOT NULL,
            simulated INTEGER NOT NULL,
            status TEXT NOT NULL,
            events INTEGER NOT NULL,
            head TEXT NOT NULL
        )""",
        """CREATE TABLE events (
            run TEXT NOT NULL REFERENCES runs (run),
            seq INTEGER NOT NULL,
            time REAL NOT NULL,
            utc TEXT NOT NULL,
            kind TEXT NOT NULL,
            data TEXT NOT NULL,
            hash TEXT NOT NULL,
            PRIMARY KEY (run, seq)
        )""",
        """CREATE TABLE simulator (
            run TEXT NOT NULL REFERENCES runs (run),
            key TEXT NOT NULL,
            data TEXT NOT NULL,
            PRIMARY KEY (run, key)
        )""",
    ),
    (
        """CREATE TABLE certificates (
            number TEXT NOT NULL UNIQUE,
            facts TEXT NOT NULL,
            basis TEXT NOT NULL,
            pdf BLOB NOT NULL,
            xml BLOB NOT NULL
        )""",
        """CREATE TABLE notes (
            subject TEXT NOT NULL,
            simulated INTEGER NOT NULL,
            data TEXT NOT NULL
        )""",
    ),
)


def migrate(database: sqlite3.Connection, where: str) -> None:
    """Brings the database to the newest layout, all at once or not at all."""
    if _version(database, where) < len(MIGRATIONS):
        with database:
            database.execute("BEGIN IMMEDIATE")
            # Read again under the lock: another process may have been quicker.
            for migration in MIGRATIONS[_version(database, where) :]:
                for statement in migration:
                    database.execute(statement)
            database.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")


def _version(database: sqlite3.Connection, where: str) -> int:
    version: int = database.execute("PRAGMA user_version").fetchone()[0]
    if version > len(MIGRATIONS):
        raise RecordError(
            f"{where} has record format {version}, but this version of rig knows only up to {len(MIGRATIONS)}: "
            "upgrade rig. The record was not touched."
        )
    return version
