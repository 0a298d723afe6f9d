"""What a method is, and what the planning and evaluation of all methods share."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, NamedTuple

from config.chains import fill_range
from config.job import Job
from config.rig import Rig
from config.topology import Topology
from rig.methods.samples import Attempt
from rig.metrology.apparatus import Apparatus
from rig.metrology.certificates import certified
from rig.metrology.gases import GASES
from rig.metrology.generated import Generated
from rig.metrology.indication import Indication, indication
from rig.metrology.inputs import Inputs, estimate, value_of
from rig.metrology.quantity import Quantity
from rig.metrology.readings import Mean, SampleMeans, resolution_uncertainty
from sequences.commands import Steps
from sequences.model.trend import usual_scatter
from sequences.steps.measuring import FILL_READINGS
from sequences.steps.points import JobContext, Point

_DIGITS = 5  # that a controller is taken to send
_ROUNDS = 4  # of Newton's method, from a guess within some per cent
_NUDGE = 1e-6


@dataclass(frozen=True)
class Measured:
    apparatus: Apparatus
    plan: Point
    generated: Generated
    snapshot: SampleMeans
    gauges: dict[str, Indication]
    ratio: Quantity | None = None  # of a path
    volume: Quantity | None = None  # of a branch, in m³

    @classmethod
    def with_gauges(
        cls, apparatus: Apparatus, plan: Point, generated: Generated, snapshot: SampleMeans, zero: SampleMeans | None
    ) -> "Measured":
        gauges = {name: indication(apparatus, name, generated, snapshot, zero) for name in plan.gauges if zero}
        return cls(apparatus, plan, generated, snapshot, gauges)


class OutOfReach(Exception):
    pass


class Candidate(NamedTuple):
    point: Point
    relative_U: float

    @classmethod
    def expecting(cls, point: Point, pressure: Quantity) -> "Candidate":
        result = estimate(pressure)
        return cls(point, result.U / result.value)


def best_first(choices: Collection[Candidate]) -> list[Candidate]:
    return sorted(choices, key=lambda choice: choice.relative_U)


def fresh_apparatus(rig: Rig, job: Job) -> Apparatus:
    return Apparatus(rig, job.gas, job.gas_model, Inputs())


def settling(rig: Rig, job: Job, pressure: float, volumes: Collection[str], least: float) -> float:
    """The least wait for gas at `pressure` to reach the temperature of the walls."""
    largest = max(rig.volumes[name].volume for name in volumes)
    return max(least, job.waits.time_constants * GASES[job.gas].relaxation_time(pressure, largest))


def references_for(topology: Topology, volumes: Collection[str], pressure: float, *, is_set: bool = True) -> list[str]:
    """Those that can read `pressure` in `volumes`, the best first. `is_set`: the filling device must reach it too."""
    rig, able = topology.rig, {}
    for name, gauge in rig.gauges.items():
        if gauge.role == "reference" and gauge.certificate and topology.sight(volumes, name) is not None:
            low, high = fill_range(rig, name, is_set=is_set)
            if low <= pressure <= high:
                able[name] = certified(gauge.certificate, pressure)[1]
    return sorted(able, key=able.__getitem__)


def why_no_reference(rig: Rig, pressure: float, *, is_set: bool = True) -> str:
    ranges = {name: fill_range(rig, name, is_set=is_set) for name, g in rig.gauges.items() if g.role == "reference"}
    spans = ", ".join(f"{name} {low:.4g} to {high:.4g} Pa" for name, (low, high) in ranges.items())
    return f"no reference gauge can be used at {pressure:.4g} Pa ({spans}), and a certificate is never extrapolated"


def room_temperatures(rig: Rig) -> dict[str, float]:
    return dict.fromkeys(rig.thermometers, sum(rig.limits.temperature) / 2)


def expected_reading(rig: Rig, reference: str, pressure: float, time: float) -> SampleMeans:
    """What a reference gauge should show; for a pressure of 0, its zero."""
    gauge = rig.gauges[reference]
    assert gauge.certificate
    scatter, step = usual_scatter(gauge, pressure), gauge.resolution
    if pressure:
        step = max(step, 10 ** (math.floor(math.log10(pressure)) + 1 - _DIGITS))
        pressure += certified(gauge.certificate, pressure)[0]
    mean = Mean(
        pressure, time, scatter / math.sqrt(FILL_READINGS), FILL_READINGS - 1, resolution_uncertainty(step, scatter)
    )
    return SampleMeans(time, time, room_temperatures(rig), {reference: mean})


def expected_zero(rig: Rig, reference: str) -> SampleMeans | None:
    return None if rig.gauges[reference].kind == "quartz" else expected_reading(rig, reference, 0.0, 0.0)


def expected_pressure(apparatus: Apparatus, reference: str, pressure: float, time: float) -> Quantity:
    rig = apparatus.rig
    seen = expected_reading(rig, reference, pressure, time)
    return apparatus.reference_pressure(reference, seen, expected_zero(rig, reference))


def solve(model: Callable[[Quantity], Quantity], wanted: Quantity, guess: float) -> Quantity:
    """The root is found on values; the uncertainties go through the last step."""
    for _ in range(_ROUNDS):
        reached = model(guess)
        slope = (value_of(model(guess * (1 + _NUDGE))) - value_of(reached)) / (guess * _NUDGE)
        root = guess + (wanted - reached) / slope
        if abs(value_of(root) / guess - 1) < _NUDGE:
            break
        guess = value_of(root)
    return root


@dataclass(frozen=True)
class Method:
    point: type[Point]
    choices: Callable[[Topology, Job, float], list[Candidate]]  # for one target, the best first; raises OutOfReach
    measure: Callable[[JobContext, Any], Steps]
    evaluate: Callable[[Apparatus, Job, Any, Attempt], Measured]
