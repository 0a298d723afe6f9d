"""A gauge's results as they are printed. The terminal, the PDF, the XML and the exports all take them from here."""

from config.job import StatedError
from rig.evaluation.results import (
    GaugeAtTarget,
    GaugeResult,
)
from rig.reports.rounding import not_below, to_uncertainty, two_digits

# Beside the error in Pa, each kind of gauge is described by one figure without a unit.
_FIGURES = {"srg": "sigma", "ion": "ratio"}


def figure_of(kind: str) -> str:
    return _FIGURES.get(kind, "relative_error")


def figure_with_U(result: GaugeAtTarget, kind: str, *, as_reported: bool) -> tuple[float, float]:
    """Gives the figure that a gauge is judged by, and its U: as it was worked out, or as it is reported."""
    if result.sigma is not None:
        return result.sigma, (result.U_reported_sigma if as_reported else result.U_sigma) or 0.0
    if kind == "ion":
        return result.ratio, result.U_reported_ratio if as_reported else result.U_ratio
    return result.relative_error, (result.U_reported_Pa if as_reported else result.U_Pa) / result.p_Pa


def stated(result: GaugeAtTarget, kind: str) -> dict[str, str]:
    """Gives a result as printed. `figure` is σ for an SRG, the ratio for an ion gauge, else the error in per cent."""
    p, least, key = result.p_Pa, result.least_U_Pa or 0.0, figure_of(kind)
    expanded = not_below(result.U_reported_Pa, least)
    if key == "relative_error":
        figure, u_figure = 100 * result.relative_error, not_below(100 * result.U_reported_Pa / p, 100 * least / p)
    else:
        figure, reported = figure_with_U(result, kind, as_reported=True)
        u_figure = not_below(reported, abs(figure) * least / p)
    # An ion gauge's background is worth two digits of its own, however far under U it lies.
    background = min(expanded, abs(result.zero_Pa)) if kind == "ion" else 0.0
    return {
        "p": to_uncertainty(p, expanded),
        "zero": to_uncertainty(result.zero_Pa, background or expanded),
        "reading": to_uncertainty(result.reading_Pa, expanded),
        "error": to_uncertainty(result.error_Pa, expanded, signed=True),
        "U": two_digits(expanded),
        "k": f"{result.k:.2f}",
        "figure": to_uncertainty(figure, u_figure, signed=key == "relative_error"),
        "U_figure": two_digits(u_figure),
    }


def error_names(gauge: GaugeResult) -> dict[StatedError, str]:
    """Gives the words for the errors that a heated gauge has beside the measured one."""
    if (temperature := gauge.results[0].reference_temperature_K) is None:
        return {}
    return {
        "at-reference-temperature": f"at {temperature - 273.15:.6g} °C",
        "without-transpiration": "without transpiration",
    }


def stated_fit(gauge: GaugeResult) -> dict[str, str] | None:
    """Gives the line of σ against pressure, for an SRG that has one."""
    if gauge.sigma0 is None or gauge.slope_per_Pa is None:
        return None
    assert gauge.U_reported_sigma0 and gauge.U_slope_per_Pa and gauge.u_slope_per_Pa
    expanded = not_below(gauge.U_reported_sigma0, gauge.least_U_sigma0 or 0.0)
    return {
        "sigma0": to_uncertainty(gauge.sigma0, expanded),
        "U_sigma0": two_digits(expanded),
        "k_sigma0": f"{gauge.k_sigma0:.2f}",
        "slope": to_uncertainty(gauge.slope_per_Pa, gauge.U_slope_per_Pa),
        "U_slope": two_digits(gauge.U_slope_per_Pa),
        "k_slope": f"{gauge.U_slope_per_Pa / gauge.u_slope_per_Pa:.2f}",
    }
