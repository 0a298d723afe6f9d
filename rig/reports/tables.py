"""Plans and results as tables in the terminal."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

from rig.evaluation.results import (
    GaugeAtTarget,
    GaugeResult,
    PointResult,
    RunResult,
)
from rig.methods.method import BudgetLine, Difference, RatioResult
from rig.reports.model_change import change_text
from rig.reports.rounding import duration, to_uncertainty, two_digits
from rig.reports.stated import error_names, stated, stated_fit
from rig.terminal.output import print_table, say

SIMULATED = "SIMULATED: no real instrument took part."
_SMALLEST_SHARE = 0.03  # of u; smaller lines of a budget are shown as one


def print_plan(plan: dict[str, Any]) -> None:
    rows = [
        [
            f"{point['target_Pa']:g}",
            f"{point['fill_Pa']:.6g}",
            str(point["expansions"]),
            point["inlet"] or _repeats(point["paths"]),
            two_digits(100 * point["U_Pa"] / point["target_Pa"]),
            duration(point["duration_s"]),
            ", ".join(point["gauges"]) or "none",
        ]
        for point in plan["points"]
    ]
    print_table("", ["Target/Pa", "Fill/Pa", "n", "Paths", "U/%", "Time", "Gauges"], rows, left=(3, 6))
    print_warnings(plan["warnings"])
    say(f"\nAbout {duration(plan['duration_s'])} in all. Every move passes the interlocks.")


def _repeats(names: list[str]) -> str:
    counts = [(name, len(list(same))) for name, same in groupby(names)]
    return ", ".join(f"{count} × {name}" if count > 1 else name for name, count in counts)


def print_results(report: RunResult) -> None:
    points = report.points
    done = f"{len(points)} of {report.planned_points} points in {duration(report.duration_s)} of rig time"
    say(f"Run {report.run} on {report.rig}, {report.gas}: {report.status}, {done}", "bold")
    if report.simulated:
        say(SIMULATED, "yellow")
    print_warnings(report.warnings)
    if report.ratio:
        _print_ratio(report, report.ratio)
    elif found := report.added_volume:
        volume, expanded = 1e6 * found.volume_m3, 1e6 * found.U_m3
        say(f"\nThe branch of {found.gauge} holds {_with_uncertainty(volume, expanded)} mL (k = {found.k:.2f})")
    elif points:
        headers = ["Point", "Target/Pa", "p/Pa", "U/Pa", "U/%", "k", "Expansions"]
        print_table("Generated pressure (U before any CMC)", headers, map(_pressure_row, points))
    for name, gauge in report.gauges.items():
        _print_gauge(name, gauge, report.type_a)
    if differences := report.differences:
        print_table(
            "Differences between gauges",
            ["Target/Pa", "Gauges", "Difference/Pa", "U/Pa"],
            map(_difference_row, differences),
        )
    for spoiled in report.spoiled:
        say(f"\nSpoiled: an attempt at point {spoiled.point} ({spoiled.target_Pa:g} Pa): {spoiled.reason}")
    for point in report.rejected:
        say(f"\nRejected by {point.by}: point {point.point} ({point.target_Pa:g} Pa): {point.reason}")
    if report.model_change:
        heading, *moved = change_text(report.model_change, [report.run])
        say(f"\n{heading}", "yellow" if moved or report.model_change.refusal else "")
        for line in moved:
            say(f"  {line}")


def print_warnings(warnings: Iterable[str], *, stderr: bool = False) -> None:
    for warning in warnings:
        say(f"Warning: {warning}", "yellow", stderr=stderr)


def print_budgets(report: RunResult) -> None:
    if ratio := report.ratio:
        _print_budget(f"Budget of the ratio {ratio.path}", ratio.budget, ratio.u, ratio.ratio)
    elif volume := report.added_volume:
        _print_budget("Budget of the added volume", volume.budget, volume.u_m3, volume.volume_m3)
    else:
        for point in report.points:
            title = f"Budget of point {point.point}: p = {to_uncertainty(point.p_Pa, point.U_Pa)} Pa"
            _print_budget(title, point.budget, point.u_Pa, point.p_Pa)


def print_not_shown(report: RunResult) -> None:
    """Lists the checks that this rig has no gauge for, each with the points that went without it."""
    points: dict[str, list[str]] = {}
    for point in report.points:
        for check in point.not_shown:
            points.setdefault(check.reason, []).append(str(point.point))
    if points:
        rows = [(", ".join(numbers), reason) for reason, numbers in points.items()]
        print_table("Checks that could not be made", ["Points", "Why"], rows, left=(0, 1))


def _print_budget(title: str, budget: Sequence[BudgetLine], u: float, value: float) -> None:
    lines, unit = [(line.name, line.contribution) for line in budget], budget[0].unit
    if len(small := [share for _, share in lines if share < _SMALLEST_SHARE * u]) > 1:
        lines[-len(small) :] = [(f"{len(small)} smaller terms", math.hypot(*small))]
    rows = [
        [name, f"{share:.1e}", f"{1e6 * share / value:.0f}", f"{100 * (share / u) ** 2:.1f}"]
        for name, share in (*lines, ("combined", u))
    ]
    print_table(title, ["Input", f"u/{unit}" if unit else "u", "u/ppm", "% of u²"], rows, left=(0,))


def _pressure_row(point: PointResult) -> list[str]:
    p, expanded = point.p_Pa, point.U_Pa
    return [
        str(point.point),
        f"{point.target_Pa:g}",
        to_uncertainty(p, expanded),
        two_digits(expanded),
        two_digits(100 * expanded / p),
        f"{point.k:.2f}",
        str(point.expansions),
    ]


def _difference_row(row: Difference) -> list[str]:
    shown = to_uncertainty(row.difference_Pa, row.U_Pa, signed=True)
    return [f"{row.target_Pa:g}", " − ".join(row.gauges), shown, two_digits(row.U_Pa)]


def _with_uncertainty(value: float, expanded: float) -> str:
    return f"{to_uncertainty(value, expanded)} ± {two_digits(expanded)}"


def _print_ratio(report: RunResult, ratio: RatioResult) -> None:
    rows = [
        [
            str(point.point),
            f"{point.fill_Pa:.6g}",
            str(point.expansions),
            to_uncertainty(point.p_Pa, point.U_Pa),
            to_uncertainty(point.ratio, point.U_ratio),
            two_digits(point.U_ratio),
        ]
        for point in report.points
        if point.ratio and point.U_ratio
    ]
    print_table(f"Ratio of {ratio.path}", ["Point", "Fill/Pa", "Expansions", "Reached/Pa", "Ratio", "U"], rows)
    stated = _with_uncertainty(ratio.stated, 2 * ratio.u_stated)
    say(f"\nMean: {_with_uncertainty(ratio.ratio, ratio.U)} (k = {ratio.k:.2f}). The rig file has {stated}.")
    if ratio.has_trend:
        say("The ratio changes with the fill by more than its U: a nonlinear gauge, or a wrong gas?", "yellow")
    say(f"To put it in the rig file: rig adopt {report.run} --rig FILE")


def _print_gauge(name: str, gauge: GaugeResult, convention: str) -> None:
    results = gauge.results
    last = {"srg": ["σ_eff", "U(σ)"], "ion": ["Ratio", "U(ratio)"]}.get(gauge.kind, ["Error/%", "U/%"])
    headers = ["p/Pa", "Backgr./Pa" if gauge.kind == "ion" else "Zero/Pa", "Reading/Pa", "Error/Pa", "U/Pa", *last]
    print_table(f"Gauge {name}", headers, (_gauge_row(result, gauge.kind) for result in results))
    if (most := max(result.points for result in results)) > 1:
        scatter = "one run's scatter" if convention == "one-run" else "the scatter of the mean"
        say(f"Each row is the mean of up to {most} points; U holds {scatter}.")
    if any(result.U_reported_Pa > result.U_Pa for result in results):
        say("* Raised to the laboratory's CMC.")
    if outside := [f"{r.target_Pa:g}" for r in results if r.cmc_Pa is None and r.least_U_Pa is not None]:
        say(f"Outside the accredited scope, and no better than its nearest band: {', '.join(outside)} Pa.")
    if not any(result.is_zeroed for result in results):
        say("No zero was taken off the readings.")
    elif any(result.is_zeroed and result.in_vacuum_Pa is None for result in results):
        say("It was under its range in vacuum, so half the lower end of its range is taken as its background.")
    if gauge.zero_as_found_Pa is not None:
        say(f"As found, it showed {gauge.zero_as_found_Pa:.3g} Pa in vacuum.")
    if results[0].includes_transpiration:
        say("The head is heated, and these errors include its thermal transpiration.")
        _print_other_errors(name, gauge)
    if fit := stated_fit(gauge):
        say("σ0 = {sigma0} ± {U_sigma0}, slope {slope} ± {U_slope} /Pa".format_map(fit))


def _print_other_errors(name: str, gauge: GaugeResult) -> None:
    names = error_names(gauge)
    rows = [
        [f"{result.target_Pa:g}"]
        + [stated(result.stated_as(which), "cdg")[key] for which in names for key in ("figure", "U_figure")]
        for result in gauge.results
    ]
    headers = [header for words in names.values() for header in (f"{words}/%", "U/%")]
    print_table(f"Errors of {name}", ["Target/Pa", *headers], rows)


def _gauge_row(result: GaugeAtTarget, kind: str) -> list[str]:
    row = stated(result, kind)
    row["U"] = f"*{row['U']}" if result.U_reported_Pa > result.U_Pa else row["U"]
    row["zero"] = row["zero"] if result.is_zeroed else "–"
    return [row[key] for key in ("p", "zero", "reading", "error", "U", "figure", "U_figure")]
