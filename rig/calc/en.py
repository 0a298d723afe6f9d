"""Whether each row's result agrees with its reference value."""

from collections.abc import Iterator

from config import units
from config.errors import Problem
from config.fields import not_negative
from config.tables.reader import Column, Table, refuse
from rig.calc.options import Options
from rig.calc.output import Document, figures, print_rows
from rig.metrology.equivalence import stated_equivalence
from rig.terminal.output import say

EXAMPLE = """\
nominal_Pa,x_Pa,U_Pa,x_ref_Pa,U_ref_Pa
10,10.012,0.022,10.016,0.012
30,30.051,0.060,30.041,0.030
100,100.09,0.13,100.12,0.07
"""
_DIMENSIONS = (units.PRESSURE, units.NUMBER, units.FRACTION)
_PAIRS = {("u", "u_ref"): 2.0, ("U", "U_ref"): 1.0}  # with the factor that expands them
COLUMNS = (
    Column("x", _DIMENSIONS),
    Column("x_ref", _DIMENSIONS),
    *(Column(name, _DIMENSIONS, False, not_negative, f"x{name[1:]}") for pair in _PAIRS for name in pair),
    Column("nominal", (units.PRESSURE, units.NUMBER), required=False, may_be_empty=True),
)


def calculate(table: Table, options: Options) -> Document:
    given = tuple(name for pair in _PAIRS for name in pair if name in table.headings)
    refuse(_header_problems(table, given))
    factor, (own, reference) = _PAIRS[given[0], given[1]], given
    refuse(
        table.problem(row.number, own, f"is zero, and so is {reference}: En needs an uncertainty")
        for row in table.rows
        if not row.values[own] + row.values[reference]
    )
    rows = []
    for values in (row.values for row in table.rows):
        result = stated_equivalence(values["x"], factor * values[own], values["x_ref"], factor * values[reference])
        row = {name: values.get(name) for name in ("nominal", "x", "x_ref")}
        rows.append(row | {"d": result.d, "U_d": result.U, "En": result.En, "satisfactory": result.is_satisfactory})
    meaning = "standard uncertainties, and expanded with k = 2" if own == "u" else "expanded uncertainties"
    return {
        "unit": _unit(table, "x"),
        "nominal_unit": _unit(table, "nominal"),
        "rows": rows,
        "satisfactory": all(row["satisfactory"] for row in rows),
        "notes": [
            f"{own} and {reference} are taken as {meaning}. d = x - x_ref and En = d/U(d), satisfactory up to ±1.",
            "The two results are taken as independent. If they share traceability, leave that part out of both.",
        ],
    }


def _unit(table: Table, name: str) -> str:
    return "Pa" if name in table.headings and table.headings[name].dimension is units.PRESSURE else ""


def _header_problems(table: Table, given: tuple[str, ...]) -> Iterator[Problem]:
    if given not in _PAIRS:
        found = ", ".join(f"'{table.headings[name].text}'" for name in given) or "neither"
        message = f"needs either u and u_ref (standard) or U and U_ref (expanded), but has {found}"
        yield table.problem(table.header_row, "", message)
    # x may be a pure number, such as σ. A unit on some columns only is a slip.
    headings = [table.headings[name] for name in ("x", "x_ref", *given)]
    compared = [h for h in headings if not (h.dimension is units.FRACTION and h.column.relative_to)]
    if any(h.dimension is units.PRESSURE for h in compared):
        example, odd = "Pa", [h for h in headings if h in compared and h.dimension is not units.PRESSURE]
        odd += [h for name, h in table.headings.items() if name == "nominal" and not h.unit]
    else:
        in_percent = any(h.dimension is units.FRACTION for h in compared)
        example, odd = "%", [h for h in compared if in_percent and not h.unit]
    for heading in odd:
        message = f"has no unit like that of the other columns: write it like '{heading.column.name} [{example}]'"
        yield table.problem(table.header_row, heading.column.name, message)


def show(document: Document) -> None:
    rows, lines = document["rows"], []
    for number, row in enumerate(rows, 1):
        lines.append(
            [
                str(number),
                "-" if row["nominal"] is None else f"{row['nominal']:.6g}",
                *(figures(row[name], row["U_d"])[0] for name in ("x", "x_ref")),
                *figures(row["d"], row["U_d"], signed=True),
                f"{row['En']:+.2f}",
                "yes" if row["satisfactory"] else "NO",
            ]
        )
    headers = [f"{name}/{document['unit']}".rstrip("/") for name in ("x", "x_ref", "d", "U(d)")]
    nominal = f"Nominal/{document['nominal_unit']}".rstrip("/")
    print_rows("Comparison with the reference", ["No.", nominal, *headers, "En", "Satisfactory"], lines)
    say(f"\n{sum(row['satisfactory'] for row in rows)} of {len(rows)} satisfactory.", "bold")
