"""A gauge's results: at one point, as the mean at each target, and the lines that are fitted through those."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from statistics import fmean

from config.loader import Setup
from config.sensors import Gauge, Rotor
from rig.evaluation.heated import HeatedGauge
from rig.evaluation.results import GaugeAtPoint, GaugeAtTarget, GaugeError, GaugeResult
from rig.evaluation.scope import claim_at
from rig.methods.base import Measured
from rig.methods.method import budget_of, dof_of
from rig.methods.series import Pick, Series
from rig.metrology.accommodation import LINEAR_UP_TO, drag_line, sigma_line
from rig.metrology.averages import average, type_a
from rig.metrology.inputs import Estimate, Inputs, estimate, value_of
from rig.metrology.lines import best_line, fit_line
from rig.metrology.quantity import Quantity

Combine = Callable[[Pick], Quantity]  # gives one quantity of a point; for several points, its mean
_SIGMA_FIT_SPAN = 0.05  # Pa; over less, σ0 would be a wild extrapolation
_DRAG_FIT_SPAN = 2.0  # Hz


def gauge_at_point(measured: Measured, name: str, heated: HeatedGauge | None) -> GaugeAtPoint:
    seen, pressure = measured.gauges[name], value_of(measured.generated.pressure)
    error = _error(measured.apparatus.rig.gauges[name], name, pressure, lambda pick: pick(measured), heated)
    return GaugeAtPoint(
        **vars(error),
        indication_Pa=seen.shown,
        zero_Pa=seen.zero.value * seen.scale,
        is_zeroed=seen.is_zeroed,
        is_zero_interpolated=bool(seen.zero.closing or seen.zero.history),
        in_vacuum_Pa=seen.in_vacuum,
    )


def gauge_result(series: Series, name: str, setup: Setup, inputs: Inputs, heated: HeatedGauge | None) -> GaugeResult:
    gauge = series.points[-1].apparatus.rig.gauges[name]
    results = tuple(_at_target(gauge, name, *each, setup, inputs, heated) for each in series.by_target())
    result = GaugeResult(gauge.kind, gauge.manufacturer, gauge.model, gauge.serial, results)
    if gauge.rotor:
        result = _with_drag(result, gauge.rotor, series.points, name, inputs)
        return _with_sigma0(result, gauge.rotor, series, name, setup, inputs)
    result = replace(result, zero_as_found_Pa=next(iter(_in_vacuum(series, name)), None))
    return _with_zero_drift(result, series.points, name, inputs)


def _in_vacuum(series: Series, name: str) -> list[float]:
    return [shown for point in series.points if (shown := point.gauges[name].in_vacuum) is not None]


def _error(gauge: Gauge, name: str, pressure: float, combine: Combine, heated: HeatedGauge | None) -> GaugeError:
    """Gives the error at `pressure`. Points at slightly different pressures are combined by their relative errors."""

    def error_of(reading: Pick) -> Estimate:
        return estimate(
            combine(lambda p: (reading(p) - p.generated.pressure) / value_of(p.generated.pressure)) * pressure
        )

    error = error_of(lambda point: point.gauges[name].reading)
    ratio = estimate(combine(lambda point: point.gauges[name].ratio))
    result = GaugeError(
        reading_Pa=pressure + error.value,
        error_Pa=error.value,
        relative_error=error.value / pressure,
        u_Pa=error.u,
        U_Pa=error.U,
        k=error.k,
        dof=dof_of(error),
        budget=budget_of(error, "Pa"),
        ratio=ratio.value,
        u_ratio=ratio.u,
        U_ratio=ratio.U,
        correction_factor=1 / ratio.value if ratio.value else None,
    )
    if gauge.rotor:
        nominal = gauge.rotor.accommodation
        result = replace(result, sigma=nominal * ratio.value, u_sigma=nominal * ratio.u, U_sigma=nominal * ratio.U)
    if heated:
        cold, referred = error_of(heated.unheated), error_of(heated.at_reference_temperature)
        result = replace(
            result,
            includes_transpiration=True,
            error_without_transpiration_Pa=cold.value,
            U_without_transpiration_Pa=cold.U,
            k_without_transpiration=cold.k,
            reference_temperature_K=heated.reference_temperature,
            error_at_reference_temperature_Pa=referred.value,
            U_at_reference_temperature_Pa=referred.U,
            k_at_reference_temperature=referred.k,
        )
    return result


def _at_target(
    gauge: Gauge,
    name: str,
    target: float,
    part: Series,
    pressure: float,
    setup: Setup,
    inputs: Inputs,
    heated: HeatedGauge | None,
) -> GaugeAtTarget:
    """Gives the mean of the points at one target. No uncertainty is reported below the CMC."""
    mean = partial(part.mean, inputs=inputs, name=name, convention=setup.job.type_a)
    error, in_vacuum = _error(gauge, name, pressure, mean, heated), _in_vacuum(part, name)
    ratios = [[value_of(ratio) for ratio in run] for run in part.runs(lambda point: point.gauges[name].ratio)]
    claim = claim_at(setup.rig, part.points[-1], gauge.kind, pressure)
    least = claim.least or 0.0
    if heated:
        error = replace(
            error,
            U_without_transpiration_Pa=max(error.U_without_transpiration_Pa or 0.0, least),
            U_at_reference_temperature_Pa=max(error.U_at_reference_temperature_Pa or 0.0, least),
        )
    return GaugeAtTarget(
        **vars(error),
        target_Pa=target,
        p_Pa=pressure,
        points=len(part.pairs),
        runs=len(ratios),
        zero_Pa=fmean(point.gauges[name].zero.value * point.gauges[name].scale for point in part.points),
        is_zeroed=any(point.gauges[name].is_zeroed for point in part.points),
        in_vacuum_Pa=fmean(in_vacuum) if in_vacuum else None,
        s_ratio=type_a(ratios, "one-run")[0] if len(part.pairs) > 1 else None,
        cmc_Pa=claim.cmc,
        least_U_Pa=claim.least,
        U_reported_Pa=max(error.U_Pa, least),
        U_reported_ratio=max(error.U_ratio, abs(error.ratio) * least / pressure),
        U_reported_sigma=None
        if error.sigma is None
        else max(error.U_sigma or 0.0, abs(error.sigma) * least / pressure),
    )


def _with_zero_drift(result: GaugeResult, points: Sequence[Measured], name: str, inputs: Inputs) -> GaugeResult:
    """Adds the drift over the last run: the clocks of different runs have nothing in common."""
    seen = [point.gauges[name] for point in points if point.apparatus.run == points[-1].apparatus.run]
    zeros = [each.zero for each in seen if each.is_zeroed]
    if len(zeros) < 3:
        return result
    drift = estimate(fit_line(inputs, f"{name}: zero", [z.time for z in zeros], [z.value for z in zeros]).slope)
    return replace(result, zero_drift_Pa_per_s=drift.value, u_zero_drift_Pa_per_s=drift.u)


def _with_drag(result: GaugeResult, rotor: Rotor, points: Sequence[Measured], name: str, inputs: Inputs) -> GaugeResult:
    zeros = [point.gauges[name].zero for point in points]
    frequencies, drags = [zero.frequency for zero in zeros], [zero.value for zero in zeros]
    result = replace(result, diameter_m=rotor.diameter, density_kg_per_m3=rotor.density)
    result = replace(result, residual_drag_per_s=fmean(drags), frequency_Hz=fmean(frequencies))
    if len(zeros) < 3 or max(frequencies) - min(frequencies) <= _DRAG_FIT_SPAN:
        return result
    slope = estimate(drag_line(inputs, name, frequencies, drags, fmean(frequencies)).slope)
    return replace(result, drag_slope_per_s_per_Hz=slope.value, u_drag_slope_per_s_per_Hz=slope.u)


def _with_sigma0(
    result: GaugeResult, rotor: Rotor, series: Series, name: str, setup: Setup, inputs: Inputs
) -> GaugeResult:
    """Adds σ at zero pressure, which is known no better than the best CMC among the points of its line."""
    parts = [part for _, part, pressure in series.by_target() if pressure <= LINEAR_UP_TO]
    pressures = [average([point.generated.pressure for point in part.points]) for part in parts]
    if not pressures or value_of(pressures[-1]) - value_of(pressures[0]) < _SIGMA_FIT_SPAN:
        return result
    ratios = [part.mean(lambda point: point.gauges[name].ratio, inputs, name, setup.job.type_a) for part in parts]
    fit = fit_line if series.points[0].apparatus.model == 1 else best_line
    level, slope = map(estimate, sigma_line(inputs, name, pressures, [rotor.accommodation * r for r in ratios], fit))
    fitted = [r for r in result.results if r.p_Pa <= LINEAR_UP_TO]
    cmc = min((abs(level.value) * r.cmc_Pa / r.p_Pa for r in fitted if r.cmc_Pa is not None), default=None)
    least = cmc or min((abs(level.value) * r.least_U_Pa / r.p_Pa for r in fitted if r.least_U_Pa), default=None)
    result = replace(result, sigma0=level.value, u_sigma0=level.u, U_sigma0=level.U, k_sigma0=level.k)
    result = replace(result, slope_per_Pa=slope.value, u_slope_per_Pa=slope.u, U_slope_per_Pa=slope.U)
    return replace(result, cmc_sigma0=cmc, least_U_sigma0=least, U_reported_sigma0=max(level.U, least or 0.0))
