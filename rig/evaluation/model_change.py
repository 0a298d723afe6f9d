"""What today's measurement model would make of runs that an earlier one evaluated, and why."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from config.errors import InputError
from rig.evaluation.evaluate import RunData, evaluate_runs
from rig.evaluation.results import Contributor, Evaluation, ModelChange, MovedResult
from rig.metrology.apparatus import MODEL
from rig.metrology.certificates import OutsideCertificate
from rig.metrology.ratio import NoRatio

_NO_RESULT = (OutsideCertificate, NoRatio, InputError)  # how a model refuses a run
_NOTICED = 0.01  # of U: a smaller move changes no printed digit
_CORRECTIONS = {
    "p_Pa": "generated pressure",
    "fill_Pa": "pressure by the references",
    "rise_Pa_per_s": "rate of rise",
    "T_K": "gas temperature",
    "indication_Pa": "mean reading",
    "zero_Pa": "zero taken off",
    "k": "coverage factor",
    "least_U_Pa": "least U that the CMC allows",
    "slope_per_Pa": "slope of the fitted line",
}


class _Place(NamedTuple):
    run: str | None
    point: int | None
    target_Pa: float | None
    gauge: str | None
    quantity: str


class _Figure(NamedTuple):
    value: float
    U: float
    source: Any  # the result that holds it, with its budget and corrections


def model_change(runs: Sequence[RunData], report: Evaluation) -> ModelChange | None:
    """Gives how today's model differs on runs whose own model gave `report`; None if that is today's."""
    if runs[-1].model == MODEL:
        return None
    try:
        now = evaluate_runs([run._replace(model=MODEL) for run in runs])
    except _NO_RESULT as error:
        return ModelChange(runs[-1].model, MODEL, (), str(error))
    return ModelChange(runs[-1].model, MODEL, moved_results(report, now))


def moved_results(before: Evaluation, now: Evaluation) -> tuple[MovedResult, ...]:
    """Gives the results whose value or U differs between two evaluations of the same points."""
    earlier, moved = dict(_figures(before)), []
    for place, new in _figures(now):
        old = earlier.get(place)
        if old and max(abs(new.value - old.value), abs(new.U - old.U)) > _NOTICED * old.U:
            causes = _corrections(old.source, new.source, place.quantity), _budget_lines(old.source, new.source)
            moved.append(MovedResult(*place, old.value, new.value, old.U, new.U, *map(tuple, causes)))
    return tuple(moved)


def _figures(report: Evaluation) -> Iterator[tuple[_Place, _Figure]]:
    for point in report.points:
        at = point.run, point.point, point.target_Pa
        yield _Place(*at, None, "p_Pa"), _Figure(point.p_Pa, point.U_Pa, point)
        for name, error in point.gauges.items():
            yield _Place(*at, name, "error_Pa"), _Figure(error.error_Pa, error.U_Pa, error)
    for name, gauge in report.gauges.items():
        for result in gauge.results:
            place = _Place(None, None, result.target_Pa, name, "error_Pa")
            yield place, _Figure(result.error_Pa, result.U_reported_Pa, result)
        if gauge.sigma0 is not None and gauge.U_reported_sigma0:
            yield _Place(None, None, None, name, "sigma0"), _Figure(gauge.sigma0, gauge.U_reported_sigma0, gauge)
    if ratio := report.ratio:
        yield _Place(None, None, None, None, "ratio"), _Figure(ratio.ratio, ratio.U, ratio)
    if volume := report.added_volume:
        yield _Place(None, None, None, volume.gauge, "volume_m3"), _Figure(volume.volume_m3, volume.U_m3, volume)


def _corrections(old: Any, new: Any, quantity: str) -> Iterator[Contributor]:
    for key, name in _CORRECTIONS.items():
        before, now = getattr(old, key, None) or 0.0, getattr(new, key, None) or 0.0
        if key != quantity and abs(now - before) > (0.005 if key == "k" else 1e-6 * abs(before)):
            yield Contributor(name, before, now)


def _budget_lines(old: Any, new: Any) -> list[Contributor]:
    """Gives the lines that move the combined uncertainty, the weightiest first."""
    before, now = ({line.name: line.contribution for line in getattr(each, "budget", ())} for each in (old, new))
    weights = {name: abs(now.get(name, 0.0) ** 2 - before.get(name, 0.0) ** 2) for name in before | now}
    least = _NOTICED * max(sum(u**2 for u in each.values()) for each in (before, now))
    names = sorted((name for name in weights if weights[name] > least), key=lambda name: -weights[name])
    return [Contributor(name, before.get(name, 0.0), now.get(name, 0.0)) for name in names]
