"""What a certificate says of its method and its results."""

from rig.certificates.calibration import Calibration
from rig.methods.registry import METHODS

KINDS = {
    "cdg": "Capacitance diaphragm gauge",
    "quartz": "Quartz pressure gauge",
    "srg": "Spinning rotor gauge",
    "ion": "Ionisation gauge",
    "pirani": "Pirani gauge",
    "wide-range": "Wide-range vacuum gauge",
}
SCOPE = "The results relate only to the item calibrated, as it was at the time of the calibration."
_FIGURES = {
    "srg": (
        "σ is the effective accommodation coefficient: the reading for σ = 1, with no viscosity correction, divided by "
        "p. It holds only for this gas, and with the rotor's diameter and density stated under the conditions."
    ),
    "ion": (
        "The calibration ratio a is the rise of the reading over the rise of the pressure. It holds only for this gas, "
        "and for the emission current and sensitivity that were set."
    ),
}
_RELATIVE = "The relative error is e = Δp/p, so the pressure is the corrected reading divided by 1 + e."


def _targets_by_method(calibration: Calibration) -> dict[str, list[float]]:
    found: dict[str, set[float]] = {}
    for point in sorted(calibration.points, key=lambda point: point.target_Pa):
        found.setdefault(point.method, set()).add(point.target_Pa)
    return {name: sorted(targets) for name, targets in found.items()}


def title_of_method(calibration: Calibration) -> str:
    return "; ".join(METHODS[name].title for name in _targets_by_method(calibration)).capitalize()


def method(calibration: Calibration) -> list[str]:
    job, methods, principles = calibration.job, _targets_by_method(calibration), []
    for name, targets in methods.items():
        describe = METHODS[name].principle
        principle = describe(job) if describe else ""
        used_at = f"{METHODS[name].title}, at {', '.join(f'{target:g}' for target in targets)} Pa. "
        principles.append(used_at + principle if len(methods) > 1 else principle)
    if calibration.gauge.rotor:
        zero = "residual drag was measured at base pressure; its equivalent pressure is given as the zero, and"
    else:
        zero = f"{'background' if calibration.gauge.kind == 'ion' else 'zero'} was read before gas was admitted, and"
    return [*principles, f"The gauge's {zero} has been subtracted from the readings."]


def definitions(calibration: Calibration) -> str:
    error = "The error Δp is the corrected reading less the calibration pressure p."
    return f"{error} {_FIGURES.get(calibration.gauge.kind, _RELATIVE)}"


def transpiration(calibration: Calibration) -> str:
    if calibration.gauge.heated:
        return (
            "The errors include the thermal transpiration of the heated head, for this gas and these temperatures. Do "
            "not correct for it again."
        )
    return "No correction for thermal transpiration has been applied: the errors include whatever there was of it."


def uncertainty(calibration: Calibration) -> list[str]:
    paragraphs = [
        "U is the expanded uncertainty: the combined standard uncertainty, found by the law of propagation of "
        "uncertainty, multiplied by the coverage factor k. The coverage probability is about 95 % (k is Student's t "
        "for 95.45 % and the effective degrees of freedom). U includes the gauge's resolution and its scatter during "
        "the calibration, but not its long-term stability. The budgets are in the annex."
    ]
    counts = sorted({result.points for result in calibration.results})
    if counts[-1] > 1:
        many = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else counts[0]
        kept = "of the mean" if calibration.job.type_a == "mean" else "of one run, not divided by √N"
        paragraphs.append(f"Each result is the mean of {many} points. U holds the standard deviation {kept}.")
    return paragraphs


def footnotes(calibration: Calibration) -> dict[str, str]:
    """Gives the footnotes, by the mark that a result bears."""
    cmc = "the laboratory's calibration and measurement capability (CMC)"
    outside = f"Outside the range of {cmc}" if calibration.rig.cmc else "The laboratory states no CMC for this standard"
    return {
        "*": f"U has been raised to {cmc}, and rounded up.",
        "†": f"{outside}: no accredited claim is made for this result.",
    }
