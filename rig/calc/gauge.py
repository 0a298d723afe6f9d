"""The errors of gauges against a known pressure, and the differences between the gauges."""

import statistics
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from config import units
from config.fields import not_negative
from config.tables.reader import Column, Row, Table
from rig.calc import columns
from rig.calc.columns import cell
from rig.calc.options import Options
from rig.calc.output import NO_UNCERTAINTY, Document, coverage_keys, figures, print_rows, uncertainty_keys
from rig.metrology.averages import Convention, mean_of_runs
from rig.metrology.inputs import Inputs, estimate, value_of
from rig.metrology.quantity import Quantity

EXAMPLE = """\
gauge,run,p_Pa,u_p_Pa,reading_Pa,u_reading_Pa,zero_Pa
A,1,20.012,0.01,20.097,0.003,0.004
B,1,20.012,0.01,19.961,0.003,-0.002
A,1,100.05,0.04,100.176,0.003,0.004
B,1,100.05,0.04,99.985,0.003,-0.002
A,2,19.987,0.01,20.066,0.003,0.006
B,2,19.987,0.01,19.937,0.003,-0.001
A,2,99.96,0.04,100.081,0.003,0.006
B,2,99.96,0.04,99.903,0.003,-0.001
A,3,20.004,0.01,20.093,0.003,0.005
B,3,20.004,0.01,19.949,0.003,-0.003
A,3,100.02,0.04,100.149,0.003,0.005
B,3,100.02,0.04,99.958,0.003,-0.003
"""
COLUMNS = (
    *columns.measured("p", units.PRESSURE, not_negative),
    *columns.measured("reading", units.PRESSURE),
    *columns.measured("zero", units.PRESSURE, required=False),
    Column("gauge", required=False),
    Column("run", required=False),
)
MOST_GAUGES_COMPARED = 12  # the pairs grow with the square


class _Seen(NamedTuple):
    gauge: str
    run: str
    pressure: float
    error: Quantity


def calculate(table: Table, options: Options) -> Document:
    inputs = Inputs()
    seen = [_seen(inputs, row) for row in table.rows]
    order = {name: place for place, name in enumerate(dict.fromkeys(one.gauge for one in seen))}
    points, differences = [], []
    for group in columns.pressure_groups([one.pressure for one in seen]):
        gauges: dict[str, list[_Seen]] = {}
        for one in sorted((seen[index] for index in group), key=lambda one: order[one.gauge]):
            gauges.setdefault(one.gauge, []).append(one)
        points += [_point(repeats) for repeats in gauges.values()]
        if len(order) <= MOST_GAUGES_COMPARED:
            differences += [_difference(*pair) for pair in combinations(gauges.values(), 2)]
    points.sort(key=lambda point: order[point["gauge"]])
    rows = [{"gauge": one.gauge, **_error(one.pressure, one.error)} for one in seen]
    return {"rows": rows, "points": points, "differences": differences, "notes": list(_notes(table, points))}


def _seen(inputs: Inputs, row: Row) -> _Seen:
    gauge = row.values.get("gauge", "")
    error = cell(inputs, row, "reading", gauge) - cell(inputs, row, "zero", gauge) - cell(inputs, row, "p")
    return _Seen(gauge, row.values.get("run", ""), row.values["p"], error)


def _error(pressure: float, error: Quantity) -> Document:
    result = estimate(error)
    relative = result.value / pressure if pressure else None
    return {"p_Pa": pressure, "error_Pa": result.value, "relative_error": relative, **uncertainty_keys(result, "Pa")}


def _runs(repeats: Sequence[_Seen]) -> list[list[_Seen]]:
    runs: dict[str, list[_Seen]] = {}
    for one in repeats:
        runs.setdefault(one.run, []).append(one)
    return list(runs.values())


def _mean_pressure(repeats: Sequence[_Seen]) -> float:
    return statistics.fmean(statistics.fmean(one.pressure for one in run) for run in _runs(repeats))


def _mean(repeats: Sequence[_Seen], convention: Convention = "mean") -> Quantity:
    """Gives the mean error of repeated readings. Its scatter is its own, so it needs no name that others know."""
    errors = [[one.error for one in run] for run in _runs(repeats)]
    pressure = _mean_pressure(repeats)
    gain = statistics.fmean(statistics.fmean(map(value_of, run)) for run in errors) / pressure if pressure else 0.0
    # Referred to the mean pressure, or a gain error would turn the spread of p into scatter. The mean stays.
    runs = [[one.error - gain * (one.pressure - pressure) for one in run] for run in _runs(repeats)]
    return mean_of_runs(Inputs(), "error", runs, convention=convention)


def _point(repeats: Sequence[_Seen]) -> Document:
    runs, mean = _runs(repeats), _mean(repeats)
    return {
        "gauge": repeats[0].gauge,
        "readings": len(repeats),
        "runs": len(runs),
        **_error(_mean_pressure(repeats), mean),
        "U_one_run_Pa": estimate(_mean(repeats, "one-run")).U if len(runs) > 1 else None,
        **coverage_keys(estimate(mean), "contribution_Pa"),
    }


def _difference(first: Sequence[_Seen], second: Sequence[_Seen]) -> Document:
    """Gives the difference between two gauges.

    Those that were read together are compared reading by reading, so that what moved both does not scatter.
    """
    first, second = (sorted(repeats, key=lambda one: (one.run, one.pressure)) for repeats in (first, second))
    if [one[1:3] for one in first] == [one[1:3] for one in second]:
        pairs = [a._replace(error=a.error - b.error) for a, b in zip(first, second, strict=True)]
        result = estimate(_mean(pairs))
    else:
        result = estimate(_mean(first) - _mean(second))
    return {
        "p_Pa": _mean_pressure([*first, *second]),
        "gauges": [first[0].gauge, second[0].gauge],
        "difference_Pa": result.value,
        **uncertainty_keys(result, "Pa"),
        "k": result.k,
    }


def _notes(table: Table, points: Sequence[Document]) -> Iterator[str]:
    gauges = len({point["gauge"] for point in points})
    yield "Error = reading - zero - p, with no correction for thermal transpiration. Pressures within 5 % count as one."
    if columns.states_uncertainty(table):
        yield "u_p is one error, common to all rows, and u_reading and u_zero to a gauge's rows: none averages out."
    else:
        yield f"{NO_UNCERTAINTY}, so U holds only the scatter."
    if any(point["runs"] > 1 for point in points):
        yield "The scatter is s/√N of the means of the N runs. 'U one run' has s itself in its place."
    if any(point["runs"] == 1 < point["readings"] for point in points):
        yield "Within one run the scatter is s/√n of its n readings, which cannot show a change between runs."
    if any(all("repeatability" not in line["name"] for line in point["budget"]) for point in points):
        yield "Some points have one reading or equal ones, so no scatter: put the resolution, step/√12, in u_reading."
    if gauges > MOST_GAUGES_COMPARED:
        yield f"Differences are given for up to {MOST_GAUGES_COMPARED} gauges, and this file has {gauges}."
    elif gauges > 1:
        yield "In a difference, the error of p cancels."


def _error_figures(row: Document) -> list[str]:
    p, expanded, relative = row["p_Pa"], row["U_Pa"], row["relative_error"]
    percent = figures(100 * relative, 100 * expanded / p, signed=True) if p else ("-", "-")
    return [figures(p, expanded)[0], *figures(row["error_Pa"], expanded, signed=True), *percent]


def show(document: Document) -> None:
    headers = ["p/Pa", "Error/Pa", "U/Pa", "Error/%", "U/%"]
    lines = [[str(number), row["gauge"], *_error_figures(row)] for number, row in enumerate(document["rows"], 1)]
    print_rows("Each reading", ["No.", "Gauge", *headers], lines, left=(1,))
    lines = [
        [
            point["gauge"],
            *_error_figures(point),
            f"{point['k']:.2f}" if point["U_Pa"] else "-",
            str(point["readings"]),
            str(point["runs"]),
            figures(0, point["U_one_run_Pa"] or 0)[1],
        ]
        for point in document["points"]
    ]
    print_rows("Means", ["Gauge", *headers, "k", "Readings", "Runs", "U one run/Pa"], lines, left=(0,))
    lines = [
        [*pair["gauges"], f"{pair['p_Pa']:.5g}", *figures(pair["difference_Pa"], pair["U_Pa"], signed=True)]
        for pair in document["differences"]
    ]
    if lines:
        print_rows("Differences between gauges", ["Gauge", "less", "p/Pa", "Difference/Pa", "U/Pa"], lines, left=(0, 1))
