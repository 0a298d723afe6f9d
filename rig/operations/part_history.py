"""What the record holds of one rig's parts: earlier checks, and the strokes of its valves."""

import json
import statistics
from collections import Counter
from typing import Any

from rig.records.store import Record
from sequences.diagnostics.checks import Aspect, Subject
from sequences.diagnostics.diagnosis import KINDS

DIAG = "diag"  # the kind of run
VERDICT = "verdict"  # the event that holds its checks
_REMEMBERED = 200  # diagnostics
_SHOWN = 5
# A figure is worth a remark once it is this factor, plus this much, above what it was at first.
_WORSE = {Aspect.TRAVEL: (1.25, 0.3), Aspect.SPIN_UP: (1.25, 4.0), Aspect.BASE: (3.0, 0.0), Aspect.LEAK: (3.0, 0.0)}
_SLOWER = 0.7  # of a pump's first effective speed


def title_of(rig: str, kind: str) -> str:
    return f"{rig}: diag {kind}"


class PartHistory:
    """Simulated and real runs are kept apart."""

    def __init__(self, record: Record, rig: str, simulated: bool) -> None:
        self._record, self._rig, self._simulated = record, rig, simulated
        query = (
            f"SELECT run FROM runs WHERE kind = ? AND simulated = ? AND title IN ({','.join('?' * len(KINDS))}) "
            "ORDER BY number DESC LIMIT ?"
        )
        with record.guarded("read"):
            values = (DIAG, simulated, *(title_of(rig, kind) for kind in KINDS), _REMEMBERED)
            runs = [run for (run,) in record.database.execute(query, values).fetchall()]
        # The newest first.
        self.verdicts = [
            {"run": run, "utc": event.utc} | event.data for run in runs for event in record.events(run, [VERDICT])
        ]
        self._checks: dict[str, list[dict[str, Any]]] = {}
        for verdict in self.verdicts:
            for check in verdict["checks"]:
                earlier = {key: verdict[key] for key in ("run", "utc")} | {k: check[k] for k in ("passed", "value")}
                self._checks.setdefault(check["name"], []).append(earlier)

    def previous(self, subject: Subject) -> list[dict[str, Any]]:
        return self._checks.get(str(subject), [])[:_SHOWN]

    def last_good(self, subject: Subject) -> Any:
        return next((each["value"] for each in self._checks.get(str(subject), []) if each["passed"]), None)

    def remark(self, subject: Subject, value: object, unit: str) -> str:
        """Against the oldest results, since a slow change is lost among the latest."""
        values = [each["value"] for each in self._checks.get(str(subject), []) if each["passed"] and each["value"]]
        if (
            not isinstance(value, float)
            or not values
            or not (subject.aspect in _WORSE or subject.aspect is Aspect.SPEED)
        ):
            return ""
        first = statistics.median(values[-_SHOWN:])
        factor, slack = _WORSE.get(subject.aspect, (0.0, 0.0))
        is_worse = value < _SLOWER * first if subject.aspect is Aspect.SPEED else value > factor * first + slack > 0
        return f"it has gone from {first:.3g} to {value:.3g} {unit}" if is_worse else ""

    def strokes(self) -> tuple[Counter[str], dict[str, Any]]:
        """How often each valve has been opened, and a bookmark from which the next count can go on."""
        record, counts, after = self._record, Counter[str](), 0
        with record.guarded("read"):
            for verdict in self.verdicts[:1]:
                mark = verdict["bookmark"]
                there = record.database.execute("SELECT hash FROM events WHERE rowid = ?", (mark["row"],)).fetchone()
                # Rows are only ever added, but a copy of the database may number them anew.
                if there == (mark["hash"],):
                    counts, after = Counter(verdict["strokes"]), mark["row"]
            last = record.database.execute("SELECT rowid, hash FROM events ORDER BY rowid DESC LIMIT 1").fetchone()
            row, digest = last or (0, "")
            rows = record.database.execute(
                "SELECT run, data, count(*) FROM (SELECT run, json_remove(data, '$.travel_s') AS data FROM events "
                "WHERE rowid > ? AND rowid <= ? AND kind = 'valve') GROUP BY run, data",
                (after, row),
            ).fetchall()
            ours = {run for run in {run for run, _, _ in rows} if self._is_ours(run)}
            for run, data, count in rows:
                if run in ours and (move := json.loads(data))["open"]:
                    counts[move["valve"]] += count
        return counts, {"row": row, "hash": digest}

    def _is_ours(self, run: str) -> bool:
        query = (
            "SELECT json_extract(data, '$.setup.rig.name'), json_extract(data, '$.simulated') "
            "FROM events WHERE run = ? AND seq = 1"
        )
        return bool(self._record.database.execute(query, (run,)).fetchone() == (self._rig, self._simulated))
