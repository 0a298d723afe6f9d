"""The certificates that were issued, with their documents. One is never changed, only replaced by another."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from filelock import FileLock, Timeout

from config.documents import as_json, optional
from rig.records.chain import encode
from rig.records.errors import RecordError
from rig.records.store import Record

_PATIENCE = 60.0  # s


@dataclass(frozen=True)
class Issued:
    """A certificate, or with no `number` a draft. `pdf` and `xml` are where its files were written."""

    number: str | None
    gauge: str
    serial: str
    runs: list[str]
    simulated: bool
    issued_utc: str | None
    replaces: list[str]
    reason: str  # for replacing them
    pdf: str = ""
    xml: str = ""
    replaced_by: str | None = None
    new: bool | None = optional()  # whether it was issued just now, or only written again


def issued(record: Record) -> dict[str, Issued]:
    """Gives all certificates by their numbers, the oldest first."""
    with record.guarded("read"):
        rows = record.database.execute("SELECT number, facts FROM certificates ORDER BY rowid").fetchall()
        found = {number: Issued(number, **json.loads(facts)) for number, facts in rows}
    successors = {old: number for number, each in found.items() for old in each.replaces}
    return {number: replace(each, replaced_by=successors.get(number)) for number, each in found.items()}


def certificates_of(record: Record, run: str) -> list[Issued]:
    return [each for each in issued(record).values() if run in each.runs]


def stored_basis(record: Record, number: str) -> Any:
    """Gives what a certificate rested on when it was issued, to tell whether that has changed."""
    with record.guarded("read"):
        return json.loads(
            record.database.execute("SELECT basis FROM certificates WHERE number = ?", (number,)).fetchone()[0]
        )


def documents(record: Record, number: str) -> tuple[bytes, bytes]:
    """Gives the PDF and the XML, as they were issued."""
    with record.guarded("read"):
        pdf, xml = record.database.execute("SELECT pdf, xml FROM certificates WHERE number = ?", (number,)).fetchone()
    return pdf, xml


@contextmanager
def numbering(record: Record) -> Iterator[None]:
    """Holds a lock from choosing a number to keeping its documents. A transaction that long would stall a live run."""
    lock = FileLock(record.folder / "locks" / "certificates.lock")
    with record.guarded("write"):
        try:
            lock.acquire(timeout=_PATIENCE)
        except Timeout:
            raise RecordError("another process is issuing certificates: try again when it has ended") from None
    try:
        yield
    finally:
        lock.release()


def next_number(record: Record, series: str) -> str:
    counts = [number.removeprefix(series) for number in issued(record) if number.startswith(series)]
    return f"{series}{max((int(count) for count in counts if count.isdecimal()), default=0) + 1:04d}"


def keep(record: Record, certificate: Issued, basis: Any, pdf: bytes, xml: bytes) -> None:
    facts = {key: value for key, value in as_json(certificate).items() if key not in ("number", "replaced_by")}
    row = (certificate.number, encode(facts), encode(basis), pdf, xml)
    with record.adding() as database:
        database.execute("INSERT INTO certificates VALUES (?, ?, ?, ?, ?)", row)
