"""All that a certificate says, as plain data. The PDF and the XML are both made from it."""

import math
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

from config.laboratory import Letterhead
from rig.certificates import circumstances, wording
from rig.certificates.calibration import Calibration
from rig.certificates.conformity import conformity
from rig.evaluation.results import (
    GaugeAtTarget,
    GaugeResult,
)
from rig.reports.marks import marks_of
from rig.reports.plots import gauge_plot
from rig.reports.stated import figure_of, stated, stated_fit

Content = dict[str, Any]
_SMALLEST_SHARE = 0.05  # of u; inputs that reach it at no pressure are shown as one
_BUDGET_COLUMNS = 7


def content_of(calibration: Calibration, letterhead: Letterhead) -> Content:
    """Gives all that a certificate says, less what only issuing gives: the number, the date and the amendment."""
    gauge, job, item, figures = calibration.gauge, calibration.job, calibration.item, calibration.figures
    laboratory, results = letterhead.laboratory, calibration.results
    rows = [
        stated(result, gauge.kind) | {"mark": _mark(result.cmc_Pa, result.U_reported_Pa, result.U_Pa)}
        for result in results
    ]
    days = sorted(point.utc[:10] for point in calibration.points)
    standards = circumstances.standards(calibration)
    fit, notes = _fit(figures), wording.footnotes(calibration)
    marks = {each["mark"] for each in (*rows, fit) if each}
    is_accredited = not calibration.simulated and any(result.cmc_Pa is not None for result in results)
    return {
        "title": laboratory.wording.title,
        "marks": marks_of(calibration.runs),
        "laboratory": {
            **laboratory.model_dump(include={"name", "address", "country", "signatory"}),
            "accreditation": laboratory.accreditation if is_accredited else "",
            "has_logo": bool(letterhead.logo),
        },
        "customer": job.customer.model_dump(),
        "operator": ", ".join(dict.fromkeys(filter(None, (run.setup.job.operator for run in calibration.runs)))),
        "item": {
            "name": calibration.name,
            "kind": wording.KINDS[gauge.kind],
            **gauge.model_dump(include={"manufacturer", "model", "serial"}),
            "condition": item.condition,
            "received": item.received.isoformat() if item.received else "",
        },
        "began": days[0],
        "ended": days[-1],
        "method": wording.title_of_method(calibration),
        "standard": calibration.rig.name,
        "principle": wording.method(calibration),
        "own_method": _paragraphs(laboratory.wording.method),
        "conditions": circumstances.conditions(calibration),
        "traceability": _paragraphs(laboratory.wording.traceability),
        "standards": standards,
        "figure": figure_of(gauge.kind),
        "definitions": wording.definitions(calibration),
        "transpiration": wording.transpiration(calibration),
        "rows": rows,
        "footnotes": [(mark, text) for mark, text in notes.items() if mark in marks],
        "fit": fit,
        "plot": gauge_plot(figures, item.tolerance),
        "uncertainty": wording.uncertainty(calibration),
        "conformity": conformity(item.tolerance, results, rows) if item.tolerance else None,
        "deviations": circumstances.deviations(calibration, standards),
        "scope": wording.SCOPE,
        "remarks": _paragraphs(laboratory.wording.remarks),
        "budgets": [
            _budget(results[first : first + _BUDGET_COLUMNS], rows[first : first + _BUDGET_COLUMNS])
            for first in range(0, len(rows), _BUDGET_COLUMNS)
        ],
        "runs": [
            {"run": run.name, "evaluation": run.outcome.evaluation, "hash": run.run.head} for run in calibration.runs
        ],
        "model": calibration.model,
        "software": version("expansion-rig"),
    }


def _mark(cmc: float | None, reported: float, expanded: float) -> str:
    return "†" if cmc is None else "*" if reported > expanded else ""


def _fit(gauge: GaugeResult) -> dict[str, str] | None:
    fit = stated_fit(gauge)
    return fit and fit | {"mark": _mark(gauge.cmc_sigma0, gauge.U_reported_sigma0 or 0.0, gauge.U_sigma0 or 0.0)}


def _paragraphs(text: str) -> list[str]:
    return [" ".join(paragraph.split()) for paragraph in text.split("\n\n") if paragraph.strip()]


def _budget(results: Sequence[GaugeAtTarget], rows: list[dict[str, str]]) -> dict[str, Any]:
    """Gives the budget as a table, with a row for each input and a column for each pressure."""
    columns = [{line.name: line.contribution for line in result.budget} for result in results]
    largest: dict[str, float] = {}
    for column, result in zip(columns, results, strict=True):
        largest |= {name: max(largest.get(name, 0.0), share / result.u_Pa) for name, share in column.items()}
    names = [name for name in sorted(largest, key=lambda name: -largest[name]) if largest[name] >= _SMALLEST_SHARE]
    rest = [math.hypot(*(share for name, share in column.items() if name not in names)) for column in columns]
    inputs = [[name, *(_short(column.get(name)) for column in columns)] for name in names]
    return {
        "pressures": [row["p"] for row in rows],
        "inputs": inputs + ([["all others together", *map(_short, rest)]] if any(rest) else []),
        "totals": [
            ["Combined standard uncertainty", *(_short(result.u_Pa) for result in results)],
            ["Effective degrees of freedom", *(_freedom(result.dof) for result in results)],
            ["Coverage factor k", *(row["k"] for row in rows)],
            ["Expanded uncertainty", *(_short(result.U_Pa) for result in results)],
            ["CMC", *(_short(result.cmc_Pa) for result in results)],
            ["U as reported", *(row["U"] for row in rows)],
        ],
    }


def _short(value: float | None) -> str:
    return f"{value:.1e}".replace("e-0", "e-").replace("e+0", "e+") if value else "–"


def _freedom(dof: float | None) -> str:
    return "> 1000" if dof is None or dof > 1000 else f"{dof:.{int(dof < 10)}f}"
