"""An expansion ratio from single steps."""

from collections.abc import Iterator, Sequence

import numpy as np

from config import units
from config.fields import positive
from config.tables.reader import Table, refuse
from rig.calc import columns
from rig.calc.columnwise import Columns, changes, values_and_uncertainties
from rig.calc.options import Options
from rig.calc.output import NO_UNCERTAINTY, Document, coverage_keys, figures, plus_minus, print_rows, uncertainty_keys
from rig.calc.real_gas import REAL_GAS, compressibility, gas_notes
from rig.metrology.averages import mean_of_runs
from rig.metrology.expansion import Stroke, after_stroke
from rig.metrology.inputs import Estimate, Inputs, estimate, value_of
from rig.metrology.quantity import Quantity
from rig.metrology.ratio import NoRatio, ratio_trend, single_step_ratio
from rig.terminal.output import say

EXAMPLE = """\
p0_Pa,u_p0_Pa,p1_Pa,u_p1_Pa,T_start_K,u_T_start_K,T_end_K,u_T_end_K
100012.4,1.5,9982.1,0.5,296.14,0.01,296.15,0.01
100003.9,1.5,9980.8,0.5,296.16,0.01,296.16,0.01
80021.7,1.3,7986.5,0.5,296.15,0.01,296.17,0.01
59988.2,1.1,5986.8,0.5,296.18,0.01,296.18,0.01
40007.5,0.9,3992.5,0.5,296.19,0.01,296.18,0.01
"""
COLUMNS = (
    *columns.fill("p0"),
    *columns.measured("p1", units.PRESSURE, positive),
    *columns.temperature("T_start"),
    *columns.temperature("T_end"),
)
_ONE_PATH = 1.05  # the highest ratio over the lowest


def calculate(table: Table, options: Options) -> Document:
    inputs, stated = Inputs(), columns.states_uncertainty(table)
    ratios = _with_errors(inputs, table, _solved(table, options), options)
    fills = [row.values["p0"] for row in table.rows]
    mean = estimate(mean_of_runs(inputs, "ratio", [ratios]))
    return {
        "gas": options.gas,
        "gas_model": options.gas_model,
        "rows": [{"p0_Pa": fill, **_keys(estimate(ratio))} for fill, ratio in zip(fills, ratios, strict=True)],
        "mean": _keys(mean) | coverage_keys(mean, "contribution"),
        "trend": _trend(inputs, fills, ratios),
        "notes": [*_notes([value_of(ratio) for ratio in ratios], stated), *gas_notes(table, options)],
    }


def _solved(table: Table, options: Options) -> list[float]:
    z, ratios, problems = compressibility(options, 0.0), [], []
    for row in table.rows:
        try:
            if row.values["p1"] >= row.values["p0"]:
                raise NoRatio("must be below p0, the pressure before the expansion")
            ratios.append(single_step_ratio(_stroke(row.values), row.values["p1"], z))
        except NoRatio as error:
            problems.append(table.problem(row.number, "p1", str(error)))
    refuse(problems)
    return ratios


def _stroke(x: Columns) -> Stroke:
    return Stroke.between(x["p0"], x["T_start"], x["T_end"])


def _with_errors(inputs: Inputs, table: Table, ratios: list[float], options: Options) -> list[Quantity]:
    """Gives the ratios with their inputs' errors: each moves a ratio just so far that the equation still holds."""

    def miss(x: Columns) -> Quantity:
        return after_stroke(_stroke(x), x["ratio"], compressibility(options, x[REAL_GAS])) - x["p1"]

    values, us = values_and_uncertainties(table.rows, ("p0", "p1", "T_start", "T_end"), options)
    moved = changes(miss, values | {"ratio": np.array(ratios)}, us | {"ratio": 1.0})
    shares = {name: (-moved[name] / moved["ratio"]).tolist() for name, u in us.items() if u.any()}
    return [
        sum((share[index] * inputs(name, 0.0, 1.0) for name, share in shares.items()), ratio)
        for index, ratio in enumerate(ratios)
    ]


def _keys(ratio: Estimate) -> Document:
    alpha = {"alpha": 1 / ratio.value, "u_alpha": ratio.u / ratio.value**2, "U_alpha": ratio.U / ratio.value**2}
    return alpha | {"ratio": ratio.value} | uncertainty_keys(ratio, "ratio")


def _trend(inputs: Inputs, fills: Sequence[float], ratios: Sequence[Quantity]) -> Document | None:
    if len(fills) < 3 or len(columns.pressure_groups(fills)) < 2:
        return None
    trend = ratio_trend(inputs, "ratio", fills, ratios)
    slope = {"slope_per_Pa": trend.slope.value, **uncertainty_keys(trend.slope, "slope_per_Pa")}
    return slope | {"significant": trend.is_significant}


def _notes(ratios: Sequence[float], stated: bool) -> Iterator[str]:
    if stated:
        yield "Each u_ column is one error, common to all rows: it does not average out. The rows' scatter is added."
        yield "The columns are independent. If one gauge read p0 and p1, its gain cancels: leave that out of their u."
    else:
        yield f"{NO_UNCERTAINTY}, so the mean's U holds only the scatter of the rows."
    if max(ratios) > _ONE_PATH * min(ratios):
        yield "The ratios differ by more than 5 %. If they belong to different paths, their mean means nothing."


def show(document: Document) -> None:
    mean, trend = document["mean"], document["trend"]

    def both(row: Document) -> list[str]:
        return [*figures(row["alpha"], row["U_alpha"]), *figures(row["ratio"], row["U_ratio"])]

    lines = [[str(number), f"{row['p0_Pa']:.7g}", *both(row)] for number, row in enumerate(document["rows"], 1)]
    title = f"Expansion ratio: {document['gas']}, {document['gas_model']} model"
    print_rows(title, ["No.", "p0/Pa", "alpha", "U(alpha)", "ratio", "U(ratio)"], lines)
    ratio, alpha = (plus_minus(mean[name], mean[f"U_{name}"]) for name in ("ratio", "alpha"))
    coverage = f" (k = {mean['k']:.2f}; u_ratio = {figures(0, mean['u_ratio'])[1]})" if mean["u_ratio"] else ""
    say(f"\nMean: ratio = {ratio}, alpha = {alpha}{coverage}", "bold")
    if trend:
        slope = plus_minus(1e5 * trend["slope_per_Pa"], 1e5 * trend["U_slope_per_Pa"])
        verdict = "SIGNIFICANT: check the gauge's linearity and zero, and the gas" if trend["significant"] else ""
        say(f"Trend of the ratio with p0: {slope} for each 100 kPa; {verdict or 'not significant'}.")
