"""A spinning rotor's effective accommodation coefficient, and its line against pressure."""

from collections.abc import Iterator, Sequence

from config import units
from config.fields import positive
from config.tables.reader import Table, refuse
from rig.calc import columns
from rig.calc.columns import cell
from rig.calc.options import Options
from rig.calc.output import NO_UNCERTAINTY, Document, coverage_keys, figures, plus_minus, print_rows, uncertainty_keys
from rig.metrology.accommodation import CONSTANT_BELOW, LINEAR_UP_TO, effective_sigma, sigma_line
from rig.metrology.averages import mean_of_runs
from rig.metrology.gases import GASES
from rig.metrology.inputs import Inputs, estimate, value_of
from rig.metrology.lines import weighted_line
from rig.metrology.quantity import Quantity
from rig.metrology.rotor import pressure_per_deceleration
from rig.terminal.output import say

EXAMPLE = """\
p [Pa],u_p [%],dcr [1/s],residual_drag [1/s],u_residual_drag [1/s],T [K],u_T [K]
0.1002,0.06,3.73186e-5,2.0e-7,2e-9,296.15,0.1
0.2997,0.06,1.10799e-4,2.0e-7,2e-9,296.17,0.1
0.6011,0.06,2.20871e-4,2.0e-7,2e-9,296.18,0.1
0.9994,0.06,3.64418e-4,2.0e-7,2e-9,296.16,0.1
"""
COLUMNS = (
    *columns.measured("p", units.PRESSURE, positive),
    *columns.measured("dcr", units.RATE, positive),
    *columns.measured("residual_drag", units.RATE),
    *columns.temperature("T"),
)
_USUAL_SIGMA = (0.8, 1.3)


def calculate(table: Table, options: Options) -> Document:
    refuse(
        table.problem(row.number, "dcr", "must be above the residual drag")
        for row in table.rows
        if row.values["dcr"] <= row.values["residual_drag"]
    )
    inputs, gas = Inputs(), GASES[options.gas]
    rows, linear = [], []
    for row in table.rows:
        p, dcr, drag, temperature = (cell(inputs, row, name) for name in ("p", "dcr", "residual_drag", "T"))
        factor = pressure_per_deceleration(gas, options.diameter, options.density, temperature)
        sigma = effective_sigma(p, dcr, drag, factor)
        rows.append({"p_Pa": row.values["p"], **_keys("sigma", sigma)})
        if row.values["p"] <= LINEAR_UP_TO:
            linear.append((p, sigma))
    sigma0, slope = _line(inputs, [p for p, _ in linear], [sigma for _, sigma in linear])
    document = {
        "gas": options.gas,
        "diameter_m": options.diameter,
        "density_kg_per_m3": options.density,
        "rows": rows,
        **_keys("sigma0", sigma0),
        **_keys("slope_per_Pa", slope),
        **({} if sigma0 is None else coverage_keys(estimate(sigma0), "contribution")),
    }
    return document | {"notes": list(_notes(table, document))}


def _line(inputs: Inputs, pressures: Sequence[Quantity], sigmas: Sequence[Quantity]) -> tuple[Quantity, Quantity]:
    """Gives σ0 and the slope, or None for what the points cannot give."""
    places = [value_of(pressure) for pressure in pressures]
    if len(columns.pressure_groups(places)) > 1:
        return sigma_line(inputs, "sigma", pressures, sigmas, weighted_line)
    if places and min(places) <= CONSTANT_BELOW:
        return mean_of_runs(inputs, "sigma", [sigmas]), None
    return None, None


def _keys(name: str, quantity: Quantity) -> Document:
    if quantity is None:
        return dict.fromkeys((name, f"u_{name}", f"U_{name}"))
    result = estimate(quantity)
    return {name: result.value, **uncertainty_keys(result, name)}


def _notes(table: Table, document: Document) -> Iterator[str]:
    fitted = [row["sigma"] for row in document["rows"] if row["p_Pa"] <= LINEAR_UP_TO]
    if columns.states_uncertainty(table):
        yield "Each u_ column is one error, common to all rows, so the standard's error does not average out in σ0."
    else:
        yield f"{NO_UNCERTAINTY}, so U holds only the scatter, and not the standard's error."
    if document["slope_per_Pa"] is None:
        yield "A slope needs two pressures or more up to 2 Pa; without it, σ0 is known only from 0.01 Pa and below."
    elif len(fitted) == 2:
        yield "Two points leave no scatter about the line, so U holds none."
    else:
        how = "weighted by each row's u" if columns.states_uncertainty(table) else "unweighted"
        yield f"The line is a least-squares fit, {how}, and the scatter about it is part of U."
    if left_out := len(table.rows) - len(fitted):
        yield f"σ is linear only up to about 2 Pa. Rows above that are not in the fit: {left_out}."
    if not all(_USUAL_SIGMA[0] < sigma < _USUAL_SIGMA[1] for sigma in fitted):
        yield "σ is usually close to 1. Check the gas, the rotor and the units."


def show(document: Document) -> None:
    lines = [
        [str(number), f"{row['p_Pa']:.6g}", *figures(row["sigma"], row["U_sigma"])]
        for number, row in enumerate(document["rows"], 1)
    ]
    rotor = f"{1e3 * document['diameter_m']:g} mm and {document['density_kg_per_m3']:g} kg/m³"
    print_rows(f"Spinning rotor of {rotor}, in {document['gas']}", ["No.", "p/Pa", "σ_eff", "U(σ)"], lines)
    if document["sigma0"] is not None:
        coverage = f" (k = {document['k']:.2f})" if document["U_sigma0"] else ""
        say(f"\nσ0 = {plus_minus(document['sigma0'], document['U_sigma0'])}{coverage}", "bold")
    if document["slope_per_Pa"] is not None:
        say(f"slope = {plus_minus(document['slope_per_Pa'], document['U_slope_per_Pa'])} /Pa", "bold")
