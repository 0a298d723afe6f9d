"""Finds an event that was altered, taken out or moved."""

import json

from rig.records.chain import chained
from rig.records.errors import RecordError
from rig.records.store import Record, status_after


def require_sound(record: Record, run: str, or_else: str = "no result is given") -> None:
    if flaws := flaws_of(record, run):
        raise RecordError(f"the record of run {run} is damaged, so {or_else}: {flaws[0]}")


def flaws_of(record: Record, run: str) -> list[str]:
    with record.guarded("read"), record.database as database:
        database.execute("BEGIN")  # one consistent view, even while the run goes on
        count, head, *listed = database.execute(
            "SELECT events, head, kind, title, simulated, started_utc, status FROM runs WHERE run = ?", (run,)
        ).fetchone()
        rows = database.execute(
            "SELECT seq, time, utc, kind, data, hash FROM events WHERE run = ? ORDER BY seq", (run,)
        )
        flaws: list[str] = []
        start: dict[str, object] = {}
        previous, expected, status = "", 1, ""
        for seq, time, utc, kind, data, digest in rows:
            if seq != expected:
                flaws.append(_missing(expected, seq - 1))
            elif (
                not isinstance(time, float)
                or chained(previous, run, seq, time, str(utc), str(kind), str(data)) != digest
            ):
                flaws.append(f"event {seq} ({kind}) was altered or moved")
            elif kind.startswith("run_") and not flaws:
                start = start or json.loads(data) | {"utc": utc}
                status = status_after(status, kind, json.loads(data))
            previous, expected = str(digest), seq + 1
    if expected <= count:
        flaws.append(_missing(expected, count))
    elif previous != head or expected != count + 1:
        flaws.append("the last event is not the one that the list of runs names")
    if not flaws and listed != [*map(start.get, ("kind", "title", "simulated", "utc")), status]:
        flaws.append("the list of runs differs from the run's own events")
    return flaws


def _missing(first: int, last: int) -> str:
    return f"event {first} is missing" if first == last else f"events {first} to {last} are missing"
