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
from rig.reports.stated import error_names, figure_of, stated, stated_fit

Content = dict[str, Any]
AS_LEFT = "As left"
_SMALLEST_SHARE = 0.05  # of u; inputs that reach it at no pressure are shown as one
_BUDGET_COLUMNS = 7


def content_of(calibration: Calibration, letterhead: Letterhead) -> Content:
    """Gives all that a certificate says, less what only issuing gives: the number, the date and the amendment."""
    gauge, job, item, stages = calibration.gauge, calibration.job, calibration.item, calibration.stages
    laboratory, runs = letterhead.laboratory, calibration.all_runs
    days = sorted(point.utc[:10] for stage in stages for point in stage.points)
    standards = list({tuple(row.values()): row for stage in stages for row in circumstances.standards(stage)}.values())
    deviations = [text for stage in stages for text in circumstances.deviations(stage, standards)]
    is_accredited = not calibration.simulated and any(r.cmc_Pa is not None for stage in stages for r in stage.results)
    titles = ["As found", *["Between adjustments"] * (len(stages) - 2), AS_LEFT] if calibration.earlier else [""]
    *earlier, last = (_results(stage, title) for stage, title in zip(stages, titles, strict=True))
    return last | {
        "title": laboratory.wording.title,
        "marks": marks_of(runs),
        "laboratory": {
            **laboratory.model_dump(include={"name", "address", "country", "signatory"}),
            "accreditation": laboratory.accreditation if is_accredited else "",
            "has_logo": bool(letterhead.logo),
        },
        "customer": job.customer.model_dump(),
        "operator": ", ".join(dict.fromkeys(filter(None, (run.setup.job.operator for run in runs)))),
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
        "own_method": _paragraphs(laboratory.wording.method),
        "traceability": _paragraphs(laboratory.wording.traceability),
        "standards": standards,
        "figure": figure_of(gauge.kind),
        "transpiration": wording.transpiration(calibration),
        "earlier": earlier,
        "deviations": list(dict.fromkeys(deviations)),
        "scope": wording.SCOPE,
        "remarks": _paragraphs(laboratory.wording.remarks),
        "runs": [{"run": run.name, "evaluation": run.outcome.evaluation, "hash": run.run.head} for run in runs],
        "model": calibration.model,
        "software": version("expansion-rig"),
    }


def _results(calibration: Calibration, stage: str) -> Content:
    """Gives what is said of the gauge in one state: as found, as left, or with no `stage`, its only one."""
    figures, results, tolerance = calibration.figures, calibration.results, calibration.item.tolerance
    rows = [
        stated(result, figures.kind) | {"mark": _mark(result.cmc_Pa, result.U_reported_Pa, result.U_Pa)}
        for result in results
    ]
    fit, notes, names = _fit(figures), wording.footnotes(calibration), [run.name for run in calibration.runs]
    marks = {each["mark"] for each in (*rows, fit) if each}
    return {
        "stage": stage,
        "heading": stage and f"{stage} (run{'s' if len(names) > 1 else ''} {', '.join(names)})",
        "principle": wording.method(calibration),
        "conditions": circumstances.conditions(calibration),
        "definitions": wording.definitions(calibration),
        "is_zeroed": wording.is_zeroed(calibration),
        "rows": rows,
        "about_other_errors": wording.other_errors(calibration),
        "other_errors": [
            {"error": which, "words": words, "rows": [stated(result.stated_as(which), "cdg") for result in results]}
            for which, words in error_names(figures).items()
        ],
        "reference_temperature": results[0].reference_temperature_K,
        "footnotes": [(mark, text) for mark, text in notes.items() if mark in marks],
        "fit": fit,
        "plot": gauge_plot(figures, tolerance),
        "uncertainty": wording.uncertainty(calibration),
        "conformity": conformity(tolerance, figures) if tolerance else None,
        "budgets": [
            _budget(results[first : first + _BUDGET_COLUMNS], rows[first : first + _BUDGET_COLUMNS])
            for first in range(0, len(rows), _BUDGET_COLUMNS)
        ],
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
            ["Least U by the CMC", *(_short(result.least_U_Pa) for result in results)],
            ["U as reported", *(row["U"] for row in rows)],
        ],
    }


def _short(value: float | None) -> str:
    return f"{value:.1e}".replace("e-0", "e-").replace("e+0", "e+") if value else "–"


def _freedom(dof: float | None) -> str:
    return "> 1000" if dof is None or dof > 1000 else f"{dof:.{int(dof < 10)}f}"
