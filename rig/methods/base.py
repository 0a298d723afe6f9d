"""What the planning and evaluation of all methods share."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from config.certified import other_gas, stands_for, stated_error
from config.chains import fill_range
from config.job import Job
from config.rig import Rig
from config.sensors import Piston
from config.topology import Hop, Topology, volumes_of
from rig.metrology.agreement import agreed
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
        # An ion gauge may have had to stay dark.
        read = [name for name in plan.gauges if name in snapshot.gauges or apparatus.rig.gauges[name].kind != "ion"]
        gauges = {name: indication(apparatus, name, generated, snapshot, zero) for name in read if zero}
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


def best_first(rig: Rig, choices: Collection[Candidate]) -> list[Candidate]:
    """Sorts by U, weighted by the effort.

    Of references that are read together, the best leads: a poor one is not worth a hand or a prompt.
    """

    def has_a_better_companion(point: Point) -> bool:
        own = u_certified(rig, point.reference, point.fill) if point.companions else 0.0
        return any(rig.is_watched(name) and u_certified(rig, name, point.fill) < own for name in point.companions)

    return sorted(
        choices, key=lambda choice: (has_a_better_companion(choice.point), choice.relative_U * choice.point.effort)
    )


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


def companions_of(
    topology: Topology, gas: str, volumes: Collection[str], reference: str, pressure: float, *, is_shut_in: bool = False
) -> tuple[str, ...]:
    """Gives the other references that can read `pressure` in `volumes` with `reference`, at no cost to the point.

    If the gas `is_shut_in` afterwards, a further valve on `volumes` would push in some that only a gauge inside sees.
    """
    rig, home = topology.rig, topology.rig.gauges[reference].volume
    seen = volumes_of(topology.sight(volumes, reference) or ()).union(volumes)
    filled = seen | volumes_of(topology.fill_route(seen) or ()) - topology.dead_ends
    found = []
    for name in _able_to_read(rig, gas, pressure * _share_filled(rig, reference, pressure)):
        way = topology.sight(volumes, name)
        is_grouped = rig.gauges[name].group and rig.gauges[name].group == rig.gauges[reference].group
        if name == reference or way is None or not (is_grouped or rig.is_watched(name)):
            continue
        further = [hop for hop in way if hop.volume not in seen]
        moves_gas = is_shut_in and home not in volumes and further and further[0] == way[0]
        if not moves_gas and all(_is_harmless(topology, hop, pressure, filled) for hop in further):
            found.append(name)
    return tuple(found)


def witnesses_of(topology: Topology, point: Point, gas: str) -> tuple[str, ...]:
    """Gives the references on the vessel that can read the pressure after the last expansion of `point`."""
    rig, path = topology.rig, topology.rig.paths[point.paths()[-1]]
    seen = frozenset(path.into).union(*(volumes_of(topology.branch(path.into, name) or ()) for name in point.gauges))
    # The size of a further branch must be known well enough to be lost beside the ratio.
    negligible, found = rig.size(path.volumes) * path.u_ratio / path.ratio / 3, []
    for name in _able_to_read(rig, gas, point.target * _share_filled(rig, point.reference, point.fill)):
        way = topology.branch(path.into, name)
        if way is not None and rig.is_watched(name) and name not in (*point.references, *point.gauges):
            further = [hop for hop in way if hop.volume not in seen]
            u_size = sum(rig.volumes[hop.volume].volume_uncertainty for hop in further)
            if u_size <= negligible and all(_is_harmless(topology, hop, point.target) for hop in further):
                found.append(name)
    return tuple(found)


def _able_to_read(rig: Rig, gas: str, pressure: float) -> list[str]:
    """Gives the reference gauges whose certificates hold at `pressure` in `gas`, for their uncorrected readings too."""
    able = []
    for name in rig.references():
        gauge, (low, high) = rig.gauges[name], fill_range(rig, name, is_set=False)
        if gauge.kind in ("cdg", "quartz") and gauge.certificate and not other_gas(gauge, gas, pressure):
            below, error, above = (stated_error(gauge.certificate, each)[0] for each in (low, pressure, high))
            is_inside = low <= pressure <= high and low + abs(below) <= pressure + error <= high - abs(above)
            able += [name] if is_inside else []
    return able


def _share_filled(rig: Rig, reference: str, fill: float) -> float:
    """Gives the pressure over the planned `fill`, which is set by the reference's uncorrected reading."""
    certificate = rig.gauges[rig.standard_of(reference)].certificate
    assert certificate
    return stands_for(certificate, fill) / fill


def _is_harmless(topology: Topology, hop: Hop, pressure: float, filled: Collection[str] = ()) -> bool:
    """Tells whether the rig can open the way by itself, into a gauge's own branch or a line that is `filled` anyway."""
    rig = topology.rig
    is_open_ended = any(hop.volume in restriction.between for restriction in rig.restrictions.values())
    is_branch = len(topology.neighbours[hop.volume]) == 1 and not is_open_ended
    is_in_use = hop.volume in {*topology.chambers, *topology.dead_ends, *topology.open_getters}
    return (
        (hop.volume in filled or (is_branch and not is_in_use))
        and not rig.is_manual(rig.valves[hop.valve].instrument)
        and all(1.1 * pressure <= rig.gauges[name].max_pressure for name in topology.gauges_on([hop.volume]))
    )


def witnessed(
    apparatus: Apparatus,
    generate: Callable[[Apparatus], Generated],
    witnesses: Collection[str],
    settled: SampleMeans,
    zero: SampleMeans | None,
) -> Generated:
    """Gives the generated pressure, combined with what `witnesses` read of it."""
    generated = generate(apparatus)

    def by_each(apparatus: Apparatus) -> dict[str, Quantity]:
        made, found = generate(apparatus), {}
        for name in witnesses:
            pressure = reference_pressure(apparatus, name, settled, zero) * apparatus.at_centre(made.volume, settled)
            found[name] = pressure + made.rise * (settled.time - settled.gauges[name].time)
        return found | {"the expansion": made.pressure}

    return replace(generated, pressure=agreed(apparatus, by_each)) if witnesses else generated


def gas_doubts(rig: Rig, gas: str, point: Point) -> Iterator[tuple[str, bool]]:
    """Gives each doubt of a heated reference's certified errors, which hold for one gas; and whether it is sure."""
    for name, pressure in point.relied_on(rig):
        if (made_in := other_gas(rig.gauges[name], gas, pressure)) is not None:
            named = made_in or "a gas that it does not name (`gas`)"
            text = f"the certificate of {name} includes thermal transpiration in {named}, and the job uses {gas}"
            yield text, bool(made_in)


def fit_for_gas(rig: Rig, gas: str, choices: Sequence[Candidate]) -> list[Candidate]:
    """Gives the choices whose references are certified for `gas`; if there is none, all, for the plan to refuse."""
    fit = [choice for choice in choices if not any(is_sure for _, is_sure in gas_doubts(rig, gas, choice.point))]
    return fit or list(choices)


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
