"""A subject's results from run to run, in the form that `--json` gives."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

from rig.evaluation.evaluate import evaluate_runs
from rig.evaluation.results import Evaluation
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
    temperature: float = 0.0  # that a heated gauge's errors are stated at


def history_of(record: Record, subject: HistorySubject, limit: float | None, since: date | None) -> dict[str, Any]:
    """Gives a subject's history. `limit` is a fraction: of the pressure for an error, and else of the first value."""
    last, warnings, start = subject.last, list(subject.warnings), since.isoformat() if since else ""
    found: dict[_Key, list[dict[str, Any]]] = {}
    events = notes_on(record, last.key, last.run.simulated)
    runs: list[tuple[StoredRun, Sighting]] = []
    for seen in subject.sightings:
        if seen.run.kind == "bake":
            text = f"run {seen.run.run}, {seen.run.status}"
            events.append({"date": seen.run.started_utc[:10], "kind": "bake-out", "text": text, "by": ""})
            continue
        try:
            runs.append((stored_run(record, seen.run.run), seen))
        except RecordError as error:
            warnings.append(str(error))
    for stored, seen in runs:
        for key, entry in _entries(stored, seen, runs[-1][0].setup.job.reference_temperature):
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
    facts: dict[str, Any] = {"quantity": key.quantity, "gas": key.gas or None, "rotor": key.rotor or None}
    facts |= {"reference_temperature_K": key.temperature or None}
    return facts | {"target_Pa": key.target or None} | controlled(entries, limit)


def _entries(stored: StoredRun, seen: Sighting, temperature: float) -> Iterator[tuple[_Key, dict[str, Any]]]:
    """Gives a run's results; a heated gauge's at `temperature`, so that the room's is not taken for a shift."""
    setup = stored.setup
    # The CMC says nothing of whether a gauge has moved.
    rig = setup.rig.model_copy(update={"cmc": ()})

    def evaluated(at: float) -> Evaluation:
        job = setup.job.model_copy(update={"reference_temperature": at})
        return evaluate_runs([stored.data._replace(setup=replace(setup, rig=rig, job=job))])

    report = evaluated(temperature)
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
        # A tolerance holds at its own job's temperature.
        own = setup.job.reference_temperature
        judged = gauge if own == temperature else evaluated(own).gauges[seen.name]
        for result, other in zip(gauge.results, judged.results, strict=True):
            is_out = tolerance is not None and abs(other.stated_as(tolerance.error).error_Pa) > tolerance.at(other.p_Pa)
            # 0.3 mbar is 30 Pa, but for the last bit.
            target = float(f"{result.target_Pa:.3g}")
            key = _Key(report.gas, rotor, quantity, target, result.reference_temperature_K or 0.0)
            figures = figure_with_U(result.stated_as("at-reference-temperature"), seen.kind, as_reported=False)
            measured = figure_with_U(result, seen.kind, as_reported=False)[0]
            yield key, entry(*figures, is_out) | ({"as_measured": measured} if key.temperature else {})
