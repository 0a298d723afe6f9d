"""A report and its raw readings as flat tables. Columns are named as the keys of `--json` are."""

from collections.abc import Iterator, Sequence
from typing import Any

from config.documents import as_json
from config.rig import Rig
from rig.evaluation.results import (
    Evaluation,
)
from rig.evaluation.stored_run import StoredRun
from rig.methods.samples import Attempt
from rig.reports.stated import stated

Row = dict[str, Any]


def tables_of(runs: Sequence[StoredRun], evaluation: Evaluation) -> dict[str, list[Row]]:
    """Gives the tables by name. Every row says whether it was simulated, as rows get copied alone."""
    report = as_json(evaluation)
    points = [point | {"accepted": True} for point in report["points"]]
    points += [point | {"accepted": False} for point in report["rejected"]]
    points.sort(key=lambda point: ([run.name for run in runs].index(point["run"]), point["point"]))
    tables: dict[str, list[Row]] = {
        "runs": [_run(run) for run in runs],
        "points": [_flat(point) | {"paths": ", ".join(point["paths"])} for point in points],
        "errors": [
            _place(point) | {"gauge": name, "p_Pa": point["p_Pa"]} | _flat(figures)
            for point in points
            for name, figures in point["gauges"].items()
        ],
        "results": [
            {"gauge": name, **_flat(as_json(result)), "U_printed_Pa": float(stated(result, gauge.kind)["U"])}
            for name, gauge in evaluation.gauges.items()
            for result in gauge.results
        ],
        "gauges": [{"gauge": name, **_flat(gauge)} for name, gauge in report["gauges"].items()],
        "differences": [
            {"gauge": row["gauges"][0], "less_gauge": row["gauges"][1]} | _flat(row)
            for row in report.get("differences", [])
        ],
        **{key: [_flat(report[key])] for key in ("ratio", "added_volume") if key in report},
        "budgets": list(_budgets(points, report)),
        "readings": [row for run in runs for row in _readings(run)],
    }
    simulated = {"simulated": runs[0].run.simulated}
    return {name: [row | simulated for row in rows] for name, rows in tables.items() if rows}


def _flat(figures: dict[str, Any]) -> Row:
    return {key: value for key, value in figures.items() if not isinstance(value, list | dict)}


def _place(point: dict[str, Any]) -> Row:
    return {key: point[key] for key in ("run", "point", "target_Pa", "accepted")}


def _run(run: StoredRun) -> Row:
    job = run.setup.job
    return _flat(as_json(run.outcome)) | {"gas": job.gas, "customer": job.customer.name, "hash": run.run.head}


def _budgets(points: list[Row], report: dict[str, Any]) -> Iterator[Row]:
    wholes = [(_place(point) | {"of": "pressure", "gauge": None}, point) for point in points]
    wholes += [
        (_place(point) | {"of": "error", "gauge": name}, figures)
        for point in points
        for name, figures in point["gauges"].items()
    ]
    wholes += [
        ({"target_Pa": result["target_Pa"], "of": "result", "gauge": name}, result)
        for name, gauge in report["gauges"].items()
        for result in gauge["results"]
    ]
    wholes += [({"of": key}, report[key]) for key in ("ratio", "added_volume") if key in report]
    return (heading | line for heading, whole in wholes for line in whole["budget"])


def _readings(run: StoredRun) -> Iterator[Row]:
    """Gives a row for each reading as its instrument gave it, before any correction."""
    tries: dict[int, int] = {}
    for attempt in run.attempts():
        point = attempt.plan.number
        tries[point] = tries.get(point, 0) + 1
        heading = {"run": run.name, "point": point, "attempt": tries[point], "outcome": _outcome(attempt)}
        for number, sample in enumerate(attempt.samples, 1):
            for sensor, rows in sample.readings.items():
                which = heading | {"sample": number, "label": sample.label, "sensor": sensor}
                unit = _raw_unit(run.setup.rig, sensor)
                for time, value, step, frequency in rows:
                    yield which | {
                        "time_s": time,
                        "value": value,
                        "unit": unit,
                        "step": step,
                        "frequency_Hz": frequency,
                    }


def _outcome(attempt: Attempt) -> str:
    return "spoiled" if attempt.spoiled is not None else "rejected" if attempt.rejected else "accepted"


def _raw_unit(rig: Rig, sensor: str) -> str:
    if sensor in rig.thermometers:
        return "ohm" if rig.thermometers[sensor].is_resistance else "K"
    return "V" if rig.gauges[sensor].analog else "1/s" if rig.gauges[sensor].rotor else "Pa"
