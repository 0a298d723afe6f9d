"""What several points say together: means over repeats and runs, fits, and differences between gauges."""

import statistics
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations
from typing import Any, TypeVar

from GTC.reporting import u_component

from config.loader import Setup
from rig.evaluation.figures import errors, uncertainty
from rig.methods.base import Measured
from rig.metrology.accommodation import LINEAR_UP_TO, drag_line, sigma_line
from rig.metrology.apparatus import ALL_THERMOMETERS, certificate_error
from rig.metrology.averages import Convention, average, mean_of_runs, type_a
from rig.metrology.capability import Band, capability
from rig.metrology.differences import deviations
from rig.metrology.inputs import Inputs, estimate, value_of
from rig.metrology.lines import fit_line
from rig.metrology.quantity import Quantity
from rig.metrology.ratio import ratio_trend

K = TypeVar("K", bound=Hashable)
Pick = Callable[[Measured], Quantity]
_SIGMA_FIT_SPAN = 0.05  # Pa; over less, σ0 would be a wild extrapolation
_DRAG_FIT_SPAN = 2.0  # Hz


@dataclass
class Series:
    """Each point twice: with its noise, and without, for where the scatter of repeats holds that."""

    pairs: list[tuple[Measured, Measured]] = field(default_factory=list)

    def add(self, noisy: Measured, quiet: Measured) -> None:
        self.pairs.append((noisy, quiet))

    @property
    def points(self) -> list[Measured]:
        return [noisy for noisy, _ in self.pairs]

    def split(self, key: Callable[[Measured], K]) -> dict[K, "Series"]:
        parts: dict[K, Series] = {}
        for pair in self.pairs:
            parts.setdefault(key(pair[0]), Series()).pairs.append(pair)
        return parts

    def of_gauge(self, name: str) -> "Series":
        return Series([pair for pair in self.pairs if name in pair[0].gauges])

    def runs(self, pick: Pick, *, noisy: bool = False) -> list[list[Quantity]]:
        """A run is one pass through the targets."""
        passes = self.split(lambda point: (point.apparatus.run, point.plan.run)).values()
        return [[pick(pair[0 if noisy else 1]) for pair in each.pairs] for each in passes]

    def mean(self, pick: Pick, inputs: Inputs, name: str, convention: Convention) -> Quantity:
        """With the scatter of the runs, or else with their known noise and rounding if that is more."""
        if len(self.pairs) == 1:
            return pick(self.pairs[0][0])
        runs = self.runs(pick)
        values = [[value_of(quantity) for quantity in run] for run in runs]
        noisy, quiet = (average([average(run) for run in each]) for each in (self.runs(pick, noisy=True), runs))
        # Two or three points may agree by chance far better than they were measured.
        if type_a(values, convention)[0] < estimate(noisy - quiet).u:
            return noisy
        return mean_of_runs(inputs, name, runs, of=repr(values), convention=convention)


def summarise(series: Series, setup: Setup, inputs: Inputs) -> dict[str, Any]:
    names = dict.fromkeys(name for point in series.points for name in point.gauges)
    gauges = {name: _gauge(series.of_gauge(name), name, setup, inputs) for name in names}
    summary: dict[str, Any] = {"type_a": setup.job.type_a, "gauges": gauges}
    if len(names) > 1 and setup.job.procedure == "comparison":
        summary["differences"] = list(_differences(series, setup, inputs))
        summary["alignment"] = list(_alignment(series))
    if series.pairs and setup.job.procedure == "ratio":
        summary["ratio"] = _ratio(series, setup, inputs)
    if series.pairs and setup.job.procedure == "added-volume":
        volume = estimate(series.mean(lambda point: point.volume, inputs, "volume", setup.job.type_a))
        summary["added_volume"] = {
            "gauge": next(iter(setup.job.gauges)),
            "volume_m3": volume.value,
            **uncertainty(volume, "_m3"),
        }
    return summary


def _by_target(series: Series) -> list[tuple[float, Series, float]]:
    parts = sorted(series.split(lambda point: point.plan.target).items())
    return [(t, part, statistics.fmean(value_of(p.generated.pressure) for p in part.points)) for t, part in parts]


def _gauge(series: Series, name: str, setup: Setup, inputs: Inputs) -> dict[str, Any]:
    gauge = series.points[-1].apparatus.rig.gauges[name]
    bands = [
        Band(*band.range, band.U_relative, band.U_absolute, band.combine == "quadrature") for band in setup.rig.cmc
    ]
    results = []
    for target, part, pressure in _by_target(series):
        mean = partial(part.mean, inputs=inputs, name=name, convention=setup.job.type_a)
        figures = errors(gauge, name, pressure, mean)
        ratios = [[value_of(ratio) for ratio in run] for run in part.runs(lambda point: point.gauges[name].ratio)]
        least = capability(bands, pressure)
        results.append(
            {
                "target_Pa": target,
                "p_Pa": pressure,
                "points": len(part.pairs),
                "runs": len(ratios),
                "zero_Pa": statistics.fmean(p.gauges[name].zero.value * p.gauges[name].scale for p in part.points),
                **figures,
                "s_ratio": type_a(ratios, "one-run")[0] if len(part.pairs) > 1 else None,
                "cmc_Pa": least,
                **_reported(figures, pressure, least or 0.0),
            }
        )
    facts = {"kind": gauge.kind, "manufacturer": gauge.manufacturer, "model": gauge.model, "serial": gauge.serial}
    fitted = _rotor(series, name, setup, inputs) if gauge.rotor else _zero_drift(series.points, name, inputs)
    return facts | {"results": results} | fitted | _reported_sigma0(fitted, results)


def _reported_sigma0(fitted: dict[str, Any], results: list[dict[str, Any]]) -> dict[str, Any]:
    """σ0 is known no better than the best CMC among the points of its line."""
    if "sigma0" not in fitted:
        return {}
    shares = [r["cmc_Pa"] / r["p_Pa"] for r in results if r["p_Pa"] <= LINEAR_UP_TO and r["cmc_Pa"] is not None]
    least = abs(fitted["sigma0"]) * min(shares) if shares else None
    return {"cmc_sigma0": least, "U_reported_sigma0": max(fitted["U_sigma0"], least or 0.0)}


def _reported(figures: dict[str, Any], pressure: float, least: float) -> dict[str, float]:
    """No uncertainty is reported below the CMC."""
    factors = {key: figures[key] for key in ("ratio", "sigma") if key in figures}
    floors = {"Pa": least} | {key: abs(factor) * least / pressure for key, factor in factors.items()}
    reported = {f"U_reported_{key}": max(figures[f"U_{key}"], floor) for key, floor in floors.items()}
    if (key := "U_without_transpiration_Pa") in figures:
        reported[key] = max(figures[key], least)
    return reported


def _zero_drift(points: Sequence[Measured], name: str, inputs: Inputs) -> dict[str, Any]:
    """Over the last run: the clocks of different runs have nothing in common."""
    zeros = [point.gauges[name].zero for point in points if point.apparatus.run == points[-1].apparatus.run]
    if len(zeros) < 3:
        return {}
    drift = estimate(fit_line(inputs, f"{name}: zero", [z.time for z in zeros], [z.value for z in zeros]).slope)
    return {"zero_drift_Pa_per_s": drift.value, "u_zero_drift_Pa_per_s": drift.u}


def _rotor(series: Series, name: str, setup: Setup, inputs: Inputs) -> dict[str, Any]:
    rotor = series.points[-1].apparatus.rig.gauges[name].rotor
    assert rotor
    zeros = [point.gauges[name].zero for point in series.points]
    frequencies, drags = [zero.frequency for zero in zeros], [zero.value for zero in zeros]
    figures: dict[str, Any] = {
        "diameter_m": rotor.diameter,
        "density_kg_per_m3": rotor.density,
        "residual_drag_per_s": statistics.fmean(drags),
        "frequency_Hz": statistics.fmean(frequencies),
    }
    if len(zeros) > 2 and max(frequencies) - min(frequencies) > _DRAG_FIT_SPAN:
        slope = estimate(drag_line(inputs, name, frequencies, drags, figures["frequency_Hz"]).slope)
        figures |= {"drag_slope_per_s_per_Hz": slope.value, "u_drag_slope_per_s_per_Hz": slope.u}
    parts = [part for _, part, pressure in _by_target(series) if pressure <= LINEAR_UP_TO]
    pressures = [average([point.generated.pressure for point in part.points]) for part in parts]
    if pressures and value_of(pressures[-1]) - value_of(pressures[0]) >= _SIGMA_FIT_SPAN:
        ratios = [part.mean(lambda point: point.gauges[name].ratio, inputs, name, setup.job.type_a) for part in parts]
        level, slope = map(estimate, sigma_line(inputs, name, pressures, [rotor.accommodation * r for r in ratios]))
        figures |= {"sigma0": level.value, "u_sigma0": level.u, "U_sigma0": level.U, "k_sigma0": level.k}
        figures |= {"slope_per_Pa": slope.value, "u_slope_per_Pa": slope.u, "U_slope_per_Pa": slope.U}
    return figures


def _differences(series: Series, setup: Setup, inputs: Inputs) -> Iterable[dict[str, Any]]:
    """The reference's error is no part of these: the gauges read the same gas."""
    for target, part, pressure in _by_target(series):
        common = [name for name in part.points[0].gauges if all(name in point.gauges for point in part.points)]
        for first, second in combinations(common, 2):
            pick = partial(_difference, first, second)
            result = estimate(part.mean(pick, inputs, f"{first} − {second}", setup.job.type_a))
            figures = {"difference_Pa": result.value, "u_Pa": result.u, "U_Pa": result.U}
            yield {"target_Pa": target, "p_Pa": pressure, "gauges": [first, second], **figures}


def _alignment(series: Series) -> Iterable[dict[str, Any]]:
    """What to add to each gauge's later readings so that they all agree. This does not calibrate them."""
    for target, part, pressure in _by_target(series):
        common = [name for name in part.points[0].gauges if all(name in point.gauges for point in part.points)]
        if len(common) > 1:
            found = deviations({name: [point.gauges[name].reading for point in part.points] for name in common})
            corrections = {name: -value_of(deviation) for name, deviation in found.items()}
            yield {"target_Pa": target, "p_Pa": pressure, "corrections_Pa": corrections}


def _difference(first: str, second: str, point: Measured) -> Quantity:
    return point.gauges[first].reading - point.gauges[second].reading


def _ratio(series: Series, setup: Setup, inputs: Inputs) -> dict[str, Any]:
    """Every fill measures the same ratio. Two or three of them are too few to replace the noise by their scatter."""
    points, ratios = series.points, [point.ratio for point in series.points]
    mean = average(ratios)
    if len(series.runs(lambda point: point.ratio)) > 1:
        mean = series.mean(lambda point: point.ratio, inputs, "ratio", setup.job.type_a)
    result, path = estimate(mean), setup.job.path or ""
    rig = setup.rig
    lasting = [certificate_error(rig, name) for name in rig.gauges]
    lasting += [*(f"thermometer {name}" for name in rig.thermometers), ALL_THERMOMETERS]
    shared = {name: float(u_component(mean, inputs(name, 0.0, 1.0))) for name in lasting}
    figures = {
        "path": path,
        "ratio": result.value,
        "alpha": 1 / result.value,
        **uncertainty(result, ""),
        "shared": {name: part for name, part in shared.items() if part},
        "stated": rig.paths[path].ratio,
        "u_stated": rig.paths[path].u_ratio,
    }
    if len({point.plan.target for point in points}) > 1:
        trend = ratio_trend(inputs, "ratio", [value_of(point.generated.fill) for point in points], ratios)
        figures |= {
            "slope_per_Pa": trend.slope.value,
            "U_slope_per_Pa": trend.slope.U,
            "has_trend": trend.is_significant,
        }
    return figures
