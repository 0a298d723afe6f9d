"""What a certificate says of its method and its results."""

from collections.abc import Iterator

from rig.certificates.calibration import Calibration
from rig.evaluation.additions import repeatability_line
from rig.methods.registry import METHODS
from rig.reports.stated import error_names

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
    return [*principles, *_zeros(calibration)]


def _zeros(calibration: Calibration) -> Iterator[str]:
    """Says what was taken off the readings, which for a gauge that can be under its range may differ by point."""
    gauge, seen = calibration.gauge, [point.gauges[calibration.name] for point in calibration.points]
    ways = {(each.is_zeroed, each.in_vacuum_Pa is not None) for each in seen}
    zero = "residual drag" if gauge.rotor else "background" if gauge.kind == "ion" else "zero"
    under = "Where the gauge" if len(ways) > 1 else "The gauge"
    under += f" was under its range in vacuum, {'' if len(ways) > 1 else 'so '}no {zero} could be read"
    if (True, True) in ways:
        closed = [each.is_zero_interpolated for each in seen if each.is_zeroed and each.in_vacuum_Pa is not None]
        when = "before gas was admitted, and"
        if any(closed):
            after = "and after each point" if all(closed) else f"each point, and after {sum(closed)} of them"
            when = f"before {after}. Its value at the time of the reading, found from those,"
        yield f"The gauge's {zero} was read in vacuum {when} has been subtracted from the readings."
        if gauge.rotor:
            yield "The pressure that is equivalent to the residual drag is given as the zero."
    if (False, True) in ways:
        yield "No zero has been subtracted from the readings: the errors include what the gauge shows in vacuum."
    if (True, False) in ways:
        yield f"{under}. Half the lower end of its range was assumed, and has been subtracted from the readings."
    if (False, False) in ways:
        yield f"{under}, and none has been subtracted from the readings."


def is_zeroed(calibration: Calibration) -> bool:
    return any(result.is_zeroed for result in calibration.results)


def definitions(calibration: Calibration) -> str:
    error = "The error Δp is the corrected reading less the calibration pressure p."
    text = f"{error} {_FIGURES.get(calibration.gauge.kind, _RELATIVE)}"
    return text if is_zeroed(calibration) else text.replace("corrected reading", "reading")


def other_errors(calibration: Calibration) -> str:
    """Says what a heated gauge's further errors are."""
    if not (names := error_names(calibration.figures)):
        return ""
    is_outside = any(result.cmc_Pa is None for result in calibration.results)
    outside = " No accredited claim is made for them at the pressures marked †." if is_outside else ""
    return (
        f"Thermal transpiration depends on the temperature of the gas, so the errors are also stated for gas "
        f"{names['at-reference-temperature']}. The errors without transpiration are the gauge's own, against the "
        f"pressure in its head. They rest on a model of the effect, whose uncertainty is part of their U.{outside}"
    )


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
    lines = {line.name for result in calibration.results for line in result.budget}
    for is_stated, source in ((True, "as it was stated for it"), (False, "as is usual for its kind")):
        if repeatability_line(calibration.name, is_stated) in lines:
            paragraphs.append(f"Where repeated points do not show the gauge's repeatability, U holds it {source}.")
    return paragraphs


def footnotes(calibration: Calibration) -> dict[str, str]:
    """Gives the footnotes, by the mark that a result bears."""
    cmc = "the laboratory's calibration and measurement capability (CMC)"
    outside = f"Outside the range of {cmc}" if calibration.rig.cmc else "The laboratory states no CMC for this standard"
    is_held = any(result.cmc_Pa is None and result.least_U_Pa for result in calibration.results)
    held = " Its U is no smaller, relative to p, than that of the nearest part of the CMC." if is_held else ""
    return {
        "*": f"U has been raised to {cmc}, and rounded up.",
        "†": f"{outside}: no accredited claim is made for this result.{held}",
    }
