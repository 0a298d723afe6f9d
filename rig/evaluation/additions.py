"""What a budget holds beside a method's own equation: the laboratory's lines, and the gauges' repeatability."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

from config.job import Job
from rig.methods.base import Measured
from rig.methods.series import Series
from rig.metrology.indication import Indication
from rig.metrology.inputs import value_of
from rig.metrology.quantity import Quantity
from rig.metrology.repeatability import usual_repeatability

_ENOUGH_REPEATS = 4  # fewer may agree by chance far better than the gauge repeats


def with_own_lines(point: Measured) -> Measured:
    """Adds the lines of the rig file's `budget`, each as one lasting error."""
    apparatus, plan, pressure = point.apparatus, point.plan, point.generated.pressure
    if not apparatus.rig.budget:
        return point

    def relative(gauge: str = "") -> Quantity:
        size, kind = value_of(pressure), apparatus.rig.gauges[gauge].kind if gauge else None
        lines = apparatus.rig.own_lines(plan.target, plan.method, plan.gas, kind)
        return sum(apparatus.error(line.name, line.at(size), f"own line {gauge}") / abs(size) for line in lines)

    factor = 1 + relative()
    gauges = {
        name: _moved(replace(seen, ratio=seen.ratio / factor), relative(name), value_of(pressure))
        for name, seen in point.gauges.items()
    }
    return replace(point, generated=replace(point.generated, pressure=pressure * factor), gauges=gauges)


def repeatability_line(name: str, is_stated: bool) -> str:
    return f"{name}: repeatability, {'as stated' if is_stated else 'assumed'}"


def with_repeatability(point: Measured, job: Job, names: Collection[str], times: float = 1.0) -> Measured:
    """Adds to these gauges' readings the repeatability that is stated or usual. It is new at every point."""
    apparatus, gauges = point.apparatus, dict(point.gauges)
    for name in names if apparatus.model > 1 else ():
        gauge, seen = apparatus.rig.gauges[name], gauges[name]
        stated = next((u for u in (job.gauges[name].repeatability, gauge.repeatability) if u is not None), None)
        u = usual_repeatability(gauge.kind, value_of(point.generated.pressure)) if stated is None else stated
        line = repeatability_line(name, stated is not None)
        error = apparatus.inputs(line, 0.0, times * u, of=f"{apparatus.run} {point.plan.number} {times}")
        gauges[name] = replace(seen, reading=seen.reading * (1 + error), ratio=seen.ratio * (1 + error))
    return replace(point, gauges=gauges)


def repeatable(series: Series, jobs: Mapping[str, Job]) -> Series:
    """Counts a gauge's repeatability as noise of its points, wherever its repeats are too few to show it.

    A mean then takes either that noise or the scatter of the repeats, whichever is more, and never both.
    """
    targets, pairs = series.split(lambda point: point.plan.target), []
    for noisy, quiet in series.pairs:
        job = jobs[noisy.apparatus.run]
        for name in noisy.gauges:
            if (count := targets[noisy.plan.target].of_gauge(name).repeats) < _ENOUGH_REPEATS:
                noisy = with_repeatability(noisy, job, [name], math.sqrt(count) if job.type_a == "one-run" else 1.0)
        pairs.append((noisy, quiet))
    return Series(pairs)


def _moved(seen: Indication, share: Quantity, pressure: float) -> Indication:
    return replace(seen, reading=seen.reading + share * pressure, ratio=seen.ratio + share)
