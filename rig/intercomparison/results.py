"""A comparison's results in the form that `--json` gives. The tables and the plot are made from this."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

from rig.intercomparison.data import pascals
from rig.intercomparison.protocol import check_protocol
from rig.intercomparison.reduction import Reduction
from rig.intercomparison.study import Study
from rig.metrology.comparison import Prediction, laboratory_mean
from rig.metrology.equivalence import equivalence
from rig.metrology.inputs import estimate
from sequences.answers import Answer

Document = dict[str, Any]
_AVERAGING = {
    "common": "each standard's error is common to all its gauges and cycles, and does not average out",
    "published": "as in CCM.P-P1, each standard's error is averaged as if independent between gauges and cycles",
}
_TYPE_A = {"one-run": "the scatter s of the runs, as in CCM.P-P1", "mean": "s/√N of the N runs"}
_PASSED = {Answer.YES: True, Answer.NO: False, Answer.CANNOT_TELL: None}


def compare_study(study: Study) -> Document:
    comparison, reduction = study.comparison, Reduction(study)
    warnings = [f"{name}: {warning}" for name, cycle in study.cycles.items() for warning in cycle.warnings]
    warnings += reduction.warnings
    pairs = combinations(comparison.laboratories, 2)
    results = [row for pair in pairs for row in _pair(study, reduction, *pair, warnings)]
    if not results:
        dropped = "".join(f"; {gauge} is dropped: {reason}" for gauge, reason in reduction.dropped.items())
        raise study.mistake("", f"no two laboratories have a gauge in use at the same target{dropped}")
    checks = list(check_protocol(study))
    warnings += [f"{check.cycle} breaks the protocol: {check.detail}" for check in checks if check.answer is Answer.NO]
    return {
        "title": comparison.title,
        "note": comparison.note.strip(),
        "simulated": any(cycle.simulated for cycle in study.cycles.values()),
        "pilot": comparison.pilot,
        "averaging": comparison.averaging,
        "scale_standard": comparison.scales_standard,
        "type_a": comparison.type_a,
        "anchor_Pa": reduction.anchor,
        "anchor_gauges": reduction.anchor_gauges,
        "satisfactory": all(row["satisfactory"] for row in results),
        "results": results,
        "gauges": {name: _gauge(study, reduction, name) for name in comparison.gauges},
        "cycles": {name: _cycle(study, reduction, name) for name in comparison.cycles},
        "checks": [
            {"cycle": cycle, "name": name, "passed": _PASSED[answer], "detail": detail}
            for cycle, name, answer, detail in checks
        ],
        "warnings": warnings,
        "notes": list(_notes(study, reduction)),
    }


def _by_gauge(study: Study, reduction: Reduction, laboratory: str, target: float) -> dict[str, list[Prediction]]:
    cycles = [reduction.predictions[name] for name, c in study.comparison.cycles.items() if c.laboratory == laboratory]
    found = {g: [cycle[g, target] for cycle in cycles if (g, target) in cycle] for g in study.comparison.gauges}
    return {gauge: predictions for gauge, predictions in found.items() if predictions}


def _pair(study: Study, reduction: Reduction, reference: str, laboratory: str, warnings: list[str]) -> list[Document]:
    """Compares a laboratory with the reference at each target.

    Only gauges that both read count, or their different gains would pass for a difference between the standards.
    """
    rows = []
    left_out: dict[str, list[float]] = {}
    for target in study.targets:
        sides = [_by_gauge(study, reduction, name, target) for name in (laboratory, reference)]
        if not (gauges := [gauge for gauge in sides[0] if gauge in sides[1]]):
            left_out.setdefault("nothing could be compared", []).append(target)
            continue
        for gauge in sorted(sides[0].keys() ^ sides[1].keys()):
            left_out.setdefault(f"{gauge} was left out, as only one of them read it,", []).append(target)
        means = [laboratory_mean([side[gauge] for gauge in gauges], study.comparison.averaging) for side in sides]
        (own, other), result = map(estimate, means), equivalence(*means)
        rows.append(
            {"laboratory": laboratory, "reference": reference, "target_Pa": target, "gauges": gauges}
            | {"p_Pa": own.value, "u_Pa": own.u, "p_ref_Pa": other.value, "u_ref_Pa": other.u}
            | {"d_Pa": result.d, "U_d_Pa": result.U, "En": result.En, "satisfactory": result.is_satisfactory}
        )
    warnings += [f"{laboratory} against {reference}: {what} at {pascals(where)}" for what, where in left_out.items()]
    return rows


def _gauge(study: Study, reduction: Reduction, name: str) -> Document:
    repeats = []
    for target, cycles in reduction.repeats(name):
        ratios = [study.cycles[cycle].points[name, target].ratio for cycle in cycles]
        repeats.append({"target_Pa": target, "cycles": cycles, "ratios": ratios, "shift": ratios[-1] - ratios[0]})
    return {
        "role": study.comparison.gauges[name].role,
        "dropped": reduction.dropped.get(name),
        "relative_shift": reduction.mean_shift(name),
        "repeats": repeats,
    }


def _cycle(study: Study, reduction: Reduction, name: str) -> Document:
    stated, data, points = study.comparison.cycles[name], study.cycles[name], []
    for (gauge, target), found in data.points.items():
        points.append({"gauge": gauge, "target_Pa": target, "ratio": found.ratio, "u_A_ratio": found.u_A})
        if prediction := reduction.predictions[name].get((gauge, target)):
            reading = estimate(prediction.reading)
            points[-1] |= {"p_Pa": reading.value, "u_Pa": prediction.u, "u_A_Pa": reading.u}
            points[-1] |= {"u_standard_Pa": prediction.u_standard, "u_shift_Pa": prediction.u_shift}
    return {
        "laboratory": stated.laboratory,
        "system": stated.system,
        "simulated": data.simulated,
        "table": stated.table,
        "runs": [{"run": run, "head": head} for run, head in data.hashes.items()],
        "points": points,
    }


def _notes(study: Study, reduction: Reduction) -> Iterator[str]:
    comparison = study.comparison
    yield "p is the transfer gauges' mean reading when a standard states the target, and d = p − p_ref."
    yield "En = d/U(d), with k = 2, is satisfactory up to ±1. The laboratories are taken as independent."
    yield f'Averaging "{comparison.averaging}": {_AVERAGING[comparison.averaging]}.'
    scaling = "is scaled by the gauge's ratio" if comparison.scales_standard else "is not scaled by the gauge's ratio"
    yield f"The standard's u {scaling}. Type A, unless a table states it, is {_TYPE_A[comparison.type_a]}."
    if reduction.anchor_gauges:
        yield f"Normalised to {' and '.join(reduction.anchor_gauges)} at {reduction.anchor:g} Pa, in each cycle."
    for name, cycle in comparison.cycles.items():
        if cycle.link:
            yield f"{name} is linked to {cycle.link.cycle} at {cycle.link.at:g} Pa."
    for gauge, reason in reduction.dropped.items():
        yield f"{gauge} is dropped: {reason.rstrip('.')}."
