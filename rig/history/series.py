"""A subject's results from run to run, in the form that `--json` gives."""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from rig.evaluation.evaluate import evaluate_runs
from rig.evaluation.stored_run import StoredRun, stored_run
from rig.history.control import controlled
from rig.history.subjects import HistorySubject, Sighting
from rig.records.errors import RecordError
from rig.records.notes import notes_on
from rig.records.store import Record
from rig.reports.stated import figure_of, figure_with_U


class _Key(NamedTuple):
    """What must be the same for results to be compared."""

    gas: str
    rotor: str
    quantity: str
    target: float


def history_of(record: Record, subject: HistorySubject, limit: float | None, since: date | None) -> dict[str, Any]:
    """Gives a subject's history. `limit` is a fraction: of the pressure for an error, and else of the first value."""
    last, warnings, start = subject.last, list(subject.warnings), since.isoformat() if since else ""
    found: dict[_Key, list[dict[str, Any]]] = {}
    events = notes_on(record, last.key, last.run.simulated)
    for seen in subject.sightings:
        if seen.run.kind == "bake":
            text = f"run {seen.run.run}, {seen.run.status}"
            events.append({"date": seen.run.started_utc[:10], "kind": "bake-out", "text": text, "by": ""})
            continue
        try:
            stored = stored_run(record, seen.run.run)
        except RecordError as error:
            warnings.append(str(error))
            continue
        for key, entry in _entries(stored, seen):
            if entry["utc"] >= start:
                found.setdefault(key, []).append(entry)
    models = {entry["run"]: entry["model"] for entries in found.values() for entry in entries}
    if old := [run for run, model in models.items() if model < max(models.values())]:
        earlier = f"run {', '.join(old)} was evaluated by an earlier measurement model"
        warnings.append(f"{earlier}, so a shift may be the model's: see rig show, and rig reevaluate")
    series = [_series(key, entries, limit) for key, entries in sorted(found.items())]
    return {
        "name": last.name,
        "kind": last.kind,
        "serial": last.serial,
        "simulated": last.run.simulated,
        "flagged": any(each["flagged"] for each in series),
        "series": series,
        "events": sorted((event for event in events if event["date"] >= start), key=lambda event: event["date"]),
        "warnings": warnings,
    }


def _series(key: _Key, entries: list[dict[str, Any]], limit: float | None) -> dict[str, Any]:
    entries = sorted(entries, key=lambda entry: entry["utc"])
    if limit is not None and key.quantity != "relative_error":
        limit *= abs(entries[0]["value"])
    facts = {"quantity": key.quantity, "gas": key.gas or None, "rotor": key.rotor or None}
    return facts | {"target_Pa": key.target or None} | controlled(entries, limit)


def _entries(stored: StoredRun, seen: Sighting) -> Iterator[tuple[_Key, dict[str, Any]]]:
    """Gives a run's results, with U as it was worked out: the CMC says nothing of whether a gauge has moved."""
    report = evaluate_runs([stored.data])
    if not report.points:
        return

    def entry(value: float, expanded: float, is_out: bool = False) -> dict[str, Any]:
        facts = {"run": stored.name, "status": stored.run.status, "evaluation": stored.outcome.evaluation}
        facts |= {"model": stored.outcome.model}
        return facts | {"utc": report.points[0].utc, "value": value, "U": expanded, "is_out_of_tolerance": is_out}

    if report.ratio:
        yield _Key("", "", "ratio", 0.0), entry(report.ratio.ratio, report.ratio.U)
    elif gauge := report.gauges.get(seen.name):
        quantity, tolerance = figure_of(seen.kind), stored.setup.job.gauges[seen.name].tolerance
        rotor = f"{1e3 * gauge.diameter_m:g} mm, {gauge.density_kg_per_m3:g} kg/m3" if gauge.diameter_m else ""
        if gauge.sigma0 is not None and gauge.U_sigma0 is not None:
            yield _Key(report.gas, rotor, "sigma0", 0.0), entry(gauge.sigma0, gauge.U_sigma0)
        for result in gauge.results:
            is_out = tolerance is not None and abs(result.error_Pa) > tolerance.at(result.p_Pa)
            # 0.3 mbar is 30 Pa, but for the last bit.
            key = _Key(report.gas, rotor, quantity, float(f"{result.target_Pa:.3g}"))
            yield key, entry(*figure_with_U(result, seen.kind, as_reported=False), is_out)
