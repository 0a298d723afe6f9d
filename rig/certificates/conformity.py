"""A statement of conformity with the job's tolerance."""

from collections.abc import Sequence
from typing import Any

from config.job import Tolerance
from rig.evaluation.results import (
    GaugeAtTarget,
    GaugeResult,
)
from rig.reports.stated import error_names, stated
from sequences.answers import Answer

_WORDS = {Answer.NO: "fail", Answer.CANNOT_TELL: "undecided", Answer.YES: "pass"}  # the worst first
_IN_A_DCC = _WORDS | {Answer.CANNOT_TELL: "noPass"}
_RULES = {
    "simple": (
        "Decision rule: simple acceptance. A point passes if |Δp| ≤ T, and otherwise fails. The uncertainty is not "
        "taken into account, so at the limit the risk of a false decision is up to 50 %."
    ),
    "guarded": (
        "Decision rule: guarded acceptance, with a guard band of U. A point passes if |Δp| + U ≤ T, fails if "
        "|Δp| − U > T, and is otherwise undecided. The risk of a false pass or fail at a point is at most about 2.5 %."
    ),
}


def decide(error: float, expanded: float, limit: float, rule: str) -> Answer:
    """Tells whether an error lies within `limit`."""
    guard = expanded if rule == "guarded" else 0.0
    if abs(error) + guard <= limit:
        return Answer.YES
    return Answer.NO if abs(error) - guard > limit else Answer.CANNOT_TELL


def fails_by_transpiration(tolerance: Tolerance, results: Sequence[GaugeAtTarget]) -> bool:
    """Tells whether errors that are judged as measured lie outside the tolerance, but would not with a cold head."""
    measured, cold = (
        any(abs(result.stated_as(which).error_Pa) > tolerance.at(result.p_Pa) for result in results)
        for which in (tolerance.error, "without-transpiration")
    )
    return tolerance.error == "as-measured" and measured and not cold


def conformity(tolerance: Tolerance, gauge: GaugeResult) -> dict[str, Any]:
    """Gives the statement of conformity, judged on the unrounded error and the larger of U and U as printed."""
    results, names = [result.stated_as(tolerance.error) for result in gauge.results], error_names(gauge)
    rows = [stated(result, gauge.kind) for result in results]
    which = f" {names.get(tolerance.error, 'as measured, with its thermal transpiration,')}" if names else ""
    limits = [tolerance.at(result.p_Pa) for result in results]
    decisions = [
        decide(result.error_Pa, max(result.U_reported_Pa, float(row["U"])), limit, tolerance.rule)
        for result, row, limit in zip(results, rows, limits, strict=True)
    ]
    parts = [f"{100 * tolerance.relative:.6g} % of p"] if tolerance.relative else []
    parts += [f"{tolerance.absolute:.6g} Pa"] if tolerance.absolute else []
    overall = next(answer for answer in _WORDS if answer in decisions)
    share = f"{decisions.count(overall)} of the {len(decisions)} pressures" if len(decisions) > 1 else "this pressure"
    verdicts = {
        Answer.YES: "The gauge conforms to the specification at every pressure of this certificate.",
        Answer.NO: f"The gauge does not conform to the specification: it fails at {share}.",
        Answer.CANNOT_TELL: f"Conformity with the specification is not shown: it is undecided at {share}.",
    }
    return {
        "specification": f"Specification: the error Δp{which} lies within ±T, where T = {' + '.join(parts)}.",
        "error": tolerance.error if names else "as-measured",
        "rule": f"{_RULES[tolerance.rule]} Decisions are taken before Δp and T are rounded.",
        "overall": _IN_A_DCC[overall],
        "verdict": verdicts[overall],
        "points": [
            {"limit": f"{limit:.4g}", "decision": _IN_A_DCC[decision], "word": _WORDS[decision]}
            | {key: row[key] for key in ("p", "error", "U")}
            for limit, decision, row in zip(limits, decisions, rows, strict=True)
        ],
    }
