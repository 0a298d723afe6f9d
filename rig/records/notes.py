"""What happened to a gauge or an expansion path between its runs."""

import json
from typing import Any

from rig.records.chain import encode
from rig.records.store import Record


def gauge_key(kind: str, name: str, model: str, serial: str) -> tuple[str, ...]:
    """Gives what a gauge is known by: its serial number, or else its name and model."""
    return (kind, serial.strip()) if serial.strip() else (kind, name, model)


def add_note(record: Record, subject: tuple[str, ...], simulated: bool, note: dict[str, Any]) -> None:
    with record.adding() as database:
        database.execute("INSERT INTO notes VALUES (?, ?, ?)", (encode(subject), simulated, encode(note)))


def notes_on(record: Record, subject: tuple[str, ...], simulated: bool) -> list[dict[str, Any]]:
    query = "SELECT data FROM notes WHERE subject = ? AND simulated = ? ORDER BY rowid"
    with record.guarded("read"):
        return [json.loads(data) for (data,) in record.database.execute(query, (encode(subject), simulated))]
