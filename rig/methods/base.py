"""What the planning and evaluation of all methods share."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from config.chains import fill_range
from config.job import Job
from config.rig import Rig
from config.sensors import Piston
from config.topology import Topology, volumes_of
from rig.metrology.apparatus import Apparatus
from rig.metrology.certificates import certified
from rig.metrology.gases import GASES
from rig.metrology.generated import Generated
from rig.metrology.indication import Indication, indication
from rig.metrology.inputs import Inputs, estimate
from rig.metrology.quantity import Quantity
from rig.metrology.readings import Mean, SampleMeans, resolution_uncertainty
from rig.metrology.references import reference_pressure
from sequences.events import BalanceLoad
from sequences.model.pump_down import Pipework
from sequences.model.trend import usual_scatter
from sequences.steps.measuring import FILL_READINGS
from sequences.steps.points import Point

_DIGITS = 5  # that a controller is taken to send
_TYPED_DIGIT = 1e-4  # of its range: the last digit of a display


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
    """Gives the least wait for gas at `pressure` to reach the temperature of the walls."""
    largest = max(rig.volumes[name].volume for name in volumes)
    return max(least, job.waits.time_constants * GASES[job.gas].relaxation_time(pressure, largest))


def flowing(topology: Topology, job: Job, volumes: Collection[str], excess: float) -> float:
    """Gives the least wait for gas at `excess` times its final pressure to spread through the valves of `volumes`."""
    largest = max(sorted(volumes), key=lambda name: topology.rig.volumes[name].volume)
    constant = Pipework(topology, largest, topology.inner_valves(volumes)).lag()
    return constant * (job.waits.time_constants + math.log(excess)) if job.waits.time_constants else 0.0


def references_for(topology: Topology, volumes: Collection[str], pressure: float, *, is_set: bool = True) -> list[str]:
    """Gives the references that can read `pressure` in `volumes`, the best first.

    With `is_set`, the filling device must reach it too.
    """
    rig, able = topology.rig, {}
    for name in rig.references():
        low, high = fill_range(rig, name, is_set=is_set)
        if low <= pressure <= high and topology.sight(volumes, name) is not None:
            able[name] = is_set and rig.is_unsteerable(name), u_certified(rig, name, pressure)
    return sorted(able, key=able.__getitem__)


def companions_of(topology: Topology, volumes: Collection[str], reference: str, pressure: float) -> tuple[str, ...]:
    """Gives the others of its group that read `pressure` with it, with no further valve opened."""
    gauges, seen = topology.rig.gauges, volumes_of(topology.sight(volumes, reference) or ()).union(volumes)
    if not gauges[reference].group:
        return ()
    able = references_for(topology, volumes, pressure)
    return tuple(
        n for n in able if n != reference and gauges[n].group == gauges[reference].group and gauges[n].volume in seen
    )


def u_certified(rig: Rig, reference: str, pressure: float) -> float:
    certificate = rig.gauges[rig.standard_of(reference)].certificate
    assert certificate
    return certified(certificate, pressure)[1]


def why_no_reference(rig: Rig, pressure: float, *, is_set: bool = True) -> str:
    ranges = {name: fill_range(rig, name, is_set=is_set) for name in rig.references()}
    spans = ", ".join(f"{name} {low:.4g} to {high:.4g} Pa" for name, (low, high) in ranges.items())
    return f"no reference gauge can be used at {pressure:.4g} Pa ({spans}), and a certificate is never extrapolated"


def room_temperatures(rig: Rig) -> dict[str, float]:
    return dict.fromkeys(rig.thermometers, sum(rig.limits.temperature) / 2)


def expected_reading(rig: Rig, references: Collection[str], pressure: float, time: float) -> SampleMeans:
    """Gives what reference gauges should show; for a pressure of 0, their zeros."""
    means, balances = {}, {}
    for name in references:
        gauge, standard = rig.gauges[name], rig.gauges[rig.standard_of(name)]
        assert standard.certificate
        shown = pressure + certified(standard.certificate, pressure)[0] if pressure else 0.0
        if standard.kind == "piston" and rig.is_typed(rig.standard_of(name)):
            difference = min(gauge.range[1], pressure) / 4 if gauge.role == "null" else 0.0
            balances[name], shown = _expected_load(standard.piston, shown - difference), difference
        scatter, step = usual_scatter(gauge, shown), gauge.resolution
        if rig.is_typed(name):
            step = step or _TYPED_DIGIT * gauge.range[1]
        elif shown:
            step = max(step, 10 ** (math.floor(math.log10(shown)) + 1 - _DIGITS))
        rounding = resolution_uncertainty(step, scatter)
        means[name] = Mean(shown, time, scatter / math.sqrt(FILL_READINGS), FILL_READINGS - 1, rounding)
    return SampleMeans(time, time, room_temperatures(rig), means, balances=balances)


def _expected_load(piston: Piston | None, pressure: float) -> BalanceLoad:
    if piston is None:
        return BalanceLoad(0.0, pressure_Pa=pressure)
    load = pressure / piston.pressure(1.0, piston.area_at, 0.0)
    return BalanceLoad(0.0, load_kg=load, T_K=piston.area_at, residual_Pa=0.0)


def expected_zero(rig: Rig, references: Collection[str]) -> SampleMeans:
    return expected_reading(rig, [name for name in references if rig.gauges[name].is_zeroed], 0.0, 0.0)


def expected_pressure(
    apparatus: Apparatus, reference: str, pressure: float, time: float, companions: Collection[str] = ()
) -> Quantity:
    rig, references = apparatus.rig, (reference, *companions)
    seen = expected_reading(rig, references, pressure, time)
    return reference_pressure(apparatus, reference, seen, expected_zero(rig, references), companions)
