"""What the record holds of one rig's parts: earlier checks, and the strokes of its valves."""

import json
import statistics
from collections import Counter
from dataclasses import dataclass

from rig.records.events import Bookmark, Diagnosed, EarlierCheck
from rig.records.store import Record
from sequences.diagnostics.checks import Aspect, Subject
from sequences.diagnostics.diagnosis import KINDS

DIAG = "diag"  # the kind of run
_REMEMBERED = 200  # diagnostics
_SHOWN = 5
# A figure is worth a remark once it is this factor, plus this much, above what it was at first.
_WORSE = {Aspect.TRAVEL: (1.25, 0.3), Aspect.SPIN_UP: (1.25, 4.0), Aspect.BASE: (3.0, 0.0), Aspect.LEAK: (3.0, 0.0)}
_SLOWER = 0.7  # of a pump's first effective speed


def title_of(rig: str, kind: str) -> str:
    return f"{rig}: diag {kind}"


@dataclass(frozen=True)
class PastDiagnostic:
    run: str
    kind: str
    utc: str
    passed: bool
    failed: tuple[str, ...]  # the checks that have not passed since


class PartHistory:
    """The earlier diagnostics of one rig. Simulated and real runs are kept apart."""

    def __init__(self, record: Record, rig: str, simulated: bool) -> None:
        self._record, self._rig, self._simulated = record, rig, simulated
        query = (
            f"SELECT run, title FROM runs WHERE kind = ? AND simulated = ? AND title IN ({','.join('?' * len(KINDS))}) "
            "ORDER BY number DESC LIMIT ?"
        )
        with record.guarded("read"):
            values = (DIAG, simulated, *(title_of(rig, kind) for kind in KINDS), _REMEMBERED)
            runs = record.database.execute(query, values).fetchall()
        kinds = {title_of(rig, kind): kind for kind in KINDS}
        # The newest first.
        self._verdicts = [(run, kinds[title], entry) for run, title in runs for entry in record.events(run, Diagnosed)]
        self._checks: dict[str, list[EarlierCheck]] = {}
        for run, _, entry in self._verdicts:
            for check in entry.event.checks:
                self._checks.setdefault(check.name, []).append(EarlierCheck(run, entry.utc, check.passed, check.value))

    def standing(self) -> list[PastDiagnostic]:
        """Gives the last diagnostic of each kind, the newest first, less those that later ones have made good."""
        found: list[PastDiagnostic] = []
        for run, kind, entry in self._verdicts:
            failed = [check.name for check in entry.event.checks if not check.passed]
            still = tuple(name for name in failed if not self._checks[name][0].passed)
            is_outdated = any(later.kind == kind or (later.kind == "all" and later.passed) for later in found)
            if not is_outdated and (still or not failed):
                found.append(PastDiagnostic(run, kind, entry.utc, entry.event.passed, still))
        return found

    def previous(self, subject: Subject) -> tuple[EarlierCheck, ...]:
        return tuple(self._checks.get(str(subject), [])[:_SHOWN])

    def last_good(self, subject: Subject) -> float | str | None:
        return next((each.value for each in self._checks.get(str(subject), []) if each.passed), None)

    def remark(self, subject: Subject, value: object, unit: str) -> str:
        """Says how a figure has worsened against the oldest results, since a slow change is lost among the latest."""
        earlier = [each.value for each in self._checks.get(str(subject), []) if each.passed and each.value]
        values = [each for each in earlier if isinstance(each, float)]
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

    def strokes(self) -> tuple[Counter[str], Bookmark]:
        """Counts how often each valve has been opened, and gives a bookmark from which the next count can go on."""
        record, counts, after = self._record, Counter[str](), 0
        with record.guarded("read"):
            if self._verdicts and (mark := (verdict := self._verdicts[0][2].event).bookmark):
                there = record.database.execute("SELECT hash FROM events WHERE rowid = ?", (mark.row,)).fetchone()
                # Rows are only ever added, but a copy of the database may number them anew.
                if there == (mark.hash,):
                    counts, after = Counter(verdict.strokes), mark.row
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
        return counts, Bookmark(row, digest)

    def _is_ours(self, run: str) -> bool:
        query = (
            "SELECT json_extract(data, '$.setup.rig.name'), json_extract(data, '$.simulated') "
            "FROM events WHERE run = ? AND seq = 1"
        )
        return bool(self._record.database.execute(query, (run,)).fetchone() == (self._rig, self._simulated))
