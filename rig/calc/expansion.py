"""The pressure that each row's expansions generate."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from config import units
from config.errors import InputError, Problem
from config.tables.reader import Column, Row, Table, refuse
from rig.calc import columns
from rig.calc.columnwise import changes, values_and_uncertainties
from rig.calc.options import Options
from rig.calc.output import NO_UNCERTAINTY, Document, figures, print_rows
from rig.calc.real_gas import REAL_GAS, compressibility, gas_notes
from rig.metrology.expansion import Stroke, after_repeats
from rig.metrology.inputs import COVERAGE, Draws
from rig.metrology.monte_carlo import interval
from rig.metrology.quantity import Quantity
from rig.reports.rounding import two_digits

EXAMPLE = """\
p0_Pa,u_p0_Pa,ratio,u_ratio,T_start_K,u_T_start_K,T_end_K,u_T_end_K,expansions,rise_Pa,u_rise_Pa
9.58,0.01,106.44,0.026,295,0.05,295,0.05,1,0,5.8e-6
106441,1.53,106.44,0.026,295,0.05,295,0.05,1,0,5.8e-6
30000,1.5,10,0.001,296.15,0.025,296.18,0.025,3,2e-5,1e-5
"""
MOST_EXPANSIONS = 20
MOST_DRAWS = 200_000_000  # trials times the expansions of all rows
_INPUTS = ("p0", "ratio", "alpha", "T_start", "T_end", "rise")
_SEED = 1


def _above_one(ratio: float) -> None:
    if ratio <= 1:
        raise ValueError("a ratio must be above 1; one below 1 goes in a column 'alpha'")


def _below_one(alpha: float) -> None:
    if not 0 < alpha < 1:
        raise ValueError("alpha must lie between 0 and 1; one above 1 goes in a column 'ratio'")


def _count(expansions: float) -> None:
    if not (expansions.is_integer() and 1 <= expansions <= MOST_EXPANSIONS):
        raise ValueError(f"must be a whole number from 1 to {MOST_EXPANSIONS}")


COLUMNS = (
    *columns.fill("p0"),
    *columns.measured("ratio", units.NUMBER, _above_one, required=False),
    *columns.measured("alpha", units.NUMBER, _below_one, required=False),
    *columns.temperature("T_start"),
    *columns.temperature("T_end"),
    Column("expansions", (units.NUMBER,), required=False, check=_count),
    *columns.measured("rise", units.PRESSURE, required=False),
)


def calculate(table: Table, options: Options) -> Document:
    refuse(_ratio_problems(table))
    counts = [int(row.values.get("expansions", 1)) for row in table.rows]
    if options.trials * sum(counts) > MOST_DRAWS:
        most = f"{MOST_DRAWS // sum(counts):,}"
        raise InputError(Problem("--monte-carlo", "", f"is too many for this table: give at most {most}, or split it"))
    results: dict[int, Document] = {}
    for count in set(counts):
        rows = [row for row, own in zip(table.rows, counts, strict=True) if own == count]
        results |= zip((row.number for row in rows), _evaluate(rows, count, options), strict=True)
    refuse(
        table.problem(row.number, "", "gives a pressure that is not above zero")
        for row in table.rows
        if not results[row.number]["p_Pa"] > 0
    )
    return {
        "gas": options.gas,
        "gas_model": options.gas_model,
        **({"trials": options.trials} if options.trials else {}),
        "rows": [results[row.number] for row in table.rows],
        "notes": [*_notes(table, max(counts)), *gas_notes(table, options)],
    }


def _ratio_problems(table: Table) -> Iterator[Problem]:
    given = [name for name in ("ratio", "alpha") if name in table.headings]
    if len(given) != 1:
        yield table.problem(table.header_row, "", "needs either a column 'ratio' (above 1) or 'alpha' (below 1)")
    elif (stray := "u_alpha" if given == ["ratio"] else "u_ratio") in table.headings:
        yield table.problem(table.header_row, stray, f"does not go with '{given[0]}': give 'u_{given[0]}'")


def _pressure(x: Mapping[str, Quantity], count: int, options: Options) -> Quantity:
    ratio = x["ratio"] if "ratio" in x else 1 / x["alpha"]
    stroke = Stroke.between(x["p0"], x["T_start"], x["T_end"])
    return after_repeats(stroke, ratio, count, compressibility(options, x[REAL_GAS]), gained=x["rise"])


def _evaluate(rows: Sequence[Row], count: int, options: Options) -> Iterator[Document]:
    names = [name for name in _INPUTS if name in rows[0].values or name == "rise"]
    values, us = values_and_uncertainties(rows, names, options)
    shares = changes(lambda x: _pressure(x, count, options), values, us)
    combined = np.sqrt(sum(share**2 for share in shares.values()))
    for index, (pressure, u) in enumerate(zip(_pressure(values, count, options).tolist(), combined, strict=True)):
        budget = sorted(((abs(float(share[index])), name) for name, share in shares.items()), reverse=True)
        result: Document = {"p_Pa": pressure, "u_Pa": float(u), "U_Pa": 2 * float(u), "k": 2.0, "expansions": count}
        result["budget"] = [{"name": name, "contribution_Pa": share} for share, name in budget if share]
        if options.trials:
            draws = Draws(options.trials, _SEED)
            drawn = interval(_pressure({n: draws(n, values[n][index], us[n][index]) for n in values}, count, options))
            result["interval_Pa"] = [drawn.low, drawn.high]
        yield result


def _notes(table: Table, most: int) -> Iterator[str]:
    if columns.states_uncertainty(table):
        yield "U is for k = 2. Each row stands alone, and its inputs are independent; one with no u_ column is exact."
    else:
        yield f"{NO_UNCERTAINTY}, so none is given."
    if most > 1:
        yield "A ratio used n times counts n·u. T_start is before the first expansion, and T_end after the last."


def show(document: Document) -> None:
    rows, trials = document["rows"], document.get("trials")
    lines = []
    for number, row in enumerate(rows, 1):
        p, expanded = row["p_Pa"], row["U_Pa"]
        ends = [figures(end, expanded)[0] for end in row.get("interval_Pa", ())]
        relative = two_digits(100 * expanded / p) if expanded else "-"
        lines.append([str(number), str(row["expansions"]), *figures(p, expanded), relative, *ends])
    title = f"Generated pressure: {document['gas']}, {document['gas_model']} model"
    title += f", with the {COVERAGE} % interval of {trials:,} Monte Carlo trials" if trials else ""
    print_rows(title, ["No.", "n", "p/Pa", "U/Pa", "U/%", *(["From/Pa", "To/Pa"] if trials else [])], lines)
    budgets = [{line["name"]: line["contribution_Pa"] for line in row["budget"]} for row in rows]
    if names := [name for name in (*_INPUTS, REAL_GAS) if any(name in budget for budget in budgets)]:
        lines = [
            [str(number), *(f"{budget[name]:.1e}" if name in budget else "-" for name in names), f"{row['u_Pa']:.1e}"]
            for number, (row, budget) in enumerate(zip(rows, budgets, strict=True), 1)
        ]
        print_rows("Budget: standard uncertainties in Pa", ["No.", *names, "combined"], lines)
