"""The rules that every move passes, whoever asks for it. Each asks whether the move is known to be safe."""

from collections.abc import Iterator
from dataclasses import dataclass

from config.pumps import INERT_GASES
from config.topology import volumes_of
from sequences.commands import Action, Move, SetFill, SwitchEmission, SwitchPump
from sequences.errors import Refusal
from sequences.model.bounds import Regime
from sequences.model.pump_down import throughput_limit
from sequences.model.state import AT_REST, OVERSHOOT, SPINNING, STANDSTILL, RigState

# Helium passes an inlet √(28/4) = 2.6 times as fast as nitrogen. The rest is a margin, our own assumption.
_LIGHT_GAS = 3.0
_SIZE_MARGIN = 1.05  # on a pressure worked out from nominal volumes; our own assumption
# Gas that flows into a vacuum warms by up to the ratio of its specific heats, 5/3 for a noble gas. That these two
# describe how much of it is left at the peak is our own assumption.
_HOT_GAS = 0.6  # of the pressure, in gas too dense for the walls to cool it in time
_HALF_AS_HOT_AT = 3000.0  # Pa


@dataclass(frozen=True)
class _Limit:
    rule: str
    part: str
    volume: str
    pressure: float
    subject: str
    remedy: str


def refusals(known: RigState, action: Action) -> list[Refusal]:
    match action:
        case Move(valve, True):
            return [] if valve in known.open_valves else list(_opening(known, valve))
        case Move(valve, False):
            return list(_closing(known, valve))
        case SwitchPump(pump, on):
            return list(_starting(known, pump) if on else _stopping(known, pump))
        case SwitchEmission(gauge, True):
            return list(_emitting(known, gauge))
        case SetFill(pressure) if pressure is not None:
            return list(_filling(known, pressure))
    return []


def _limits(known: RigState) -> Iterator[_Limit]:
    for name, gauge in known.rig.gauges.items():
        yield _Limit("gauge limit", name, gauge.volume, gauge.max_pressure, f"gauge {name}", "Valve the gauge off")
        if name in known.emitting:
            subject = f"the hot filament of {name}"
            most = gauge.range[1] if gauge.role == "test" else gauge.lit_up_to(known.gas)
            yield _Limit("emission", name, gauge.volume, most, subject, "Switch its emission off")
    for name, pump in known.rig.pumps.items():
        is_at_risk = known.gas not in INERT_GASES if pump.kind == "getter" else known.may_be_spinning(name)
        if is_at_risk and not pump.is_backing:
            remedy = (
                f"Valve the {pump.kind} pump off, or {'use a noble gas' if pump.kind == 'getter' else 'let it stop'}"
            )
            yield _Limit(f"{pump.kind} inlet", name, pump.inlet, pump.max_inlet, f"the inlet of {name}", remedy)
            if pump.outlet:
                subject = f"the foreline of {name}"
                yield _Limit(f"{pump.kind} foreline", name, pump.outlet, pump.max_outlet, subject, remedy)


def _choosing_gas(known: RigState, name: str) -> Iterator[Refusal]:
    gases = known.topology.gas_valves
    for other in sorted(known.open_valves.intersection(gases)):
        if gases[other] != gases[name]:
            yield Refusal("one gas", other, f"{gases[name]} would mix with {gases[other]}", f"Shut {other} first")


def _opening(known: RigState, name: str) -> Iterator[Refusal]:
    rig, valve = known.rig, known.rig.valves[name]
    if valve.gas:
        yield from _choosing_gas(known, name)
        return
    one, other = (known.section(end) for end in valve.between)
    joined = one.volumes | other.volumes
    if rig.fill.volume in joined and not (known.topology.supply_is_pumped and known.setpoint is None):
        pumped = joined & known.topology.pump_volumes
        for pump in (name for name, pump in rig.pumps.items() if {pump.inlet, pump.outlet} & pumped):
            yield Refusal(
                "supply to pump", pump, f"it would join the gas supply to {pump}", "Shut a valve between them"
            )
    if joined & known.topology.atmosphere:
        for pump in (name for name, pump in rig.pumps.items() if pump.inlet in joined):
            if known.may_be_spinning(pump):
                yield Refusal("air to pump", pump, f"it would let air into {pump}", "Valve the pump off, or stop it")
    for turbo, rated in rig.pumps.items():
        may_be_pumping = known.pump(turbo) is None or known.is_pumping(turbo)
        if rated.outlet and rated.inlet in joined and may_be_pumping and not known.is_backed(turbo):
            reason = f"{turbo} has no backing, so it would pack the gas into its foreline"
            yield Refusal(f"{rated.kind} backing", turbo, reason, "Start the backing pump and open the foreline")
    if one is other:
        return
    difference = max(one.upper - other.lower, other.upper - one.lower)
    if valve.max_difference and not difference <= valve.max_difference:
        reason = f"{name} is rated for {valve.max_difference:.3g} Pa across it, and may have {difference:.3g} Pa"
        yield Refusal(
            "valve rating", name, reason, "Bring its two sides to the same pressure", "", valve.max_difference
        )
    mixed = (one.upper * one.size + other.upper * other.size) / (one.size + other.size)
    is_fed = Regime.FILLING in (one.regime, other.regime) or Regime.VENTED in (one.regime, other.regime)
    yield from _seeping(known, joined, max(one.upper, other.upper) if is_fed else mixed)
    for near, far in (valve.between, valve.between[::-1]):
        yield from _exposures(known, far, near)
    yield from _flooding(known, joined, mixed)
    yield from _packing(known, joined, mixed)


def _packing(known: RigState, volumes: frozenset[str], pressure: float) -> Iterator[Refusal]:
    """Refuses what a turbo pump that is slow enough to bear the gas in `volumes` could still compress it to."""
    rig, topology = known.rig, known.topology
    for name, pump in rig.pumps.items():
        is_coasting = known.may_be_spinning(name, STANDSTILL) and not known.may_be_spinning(name)
        if pump.kind == "turbo" and pump.inlet in volumes and is_coasting:
            # The pumps that back it in tandem are only pipes.
            outlets = [rig.pumps[stage].outlet or "" for stage in topology.stages(name)[:-1]]
            foreline = {volume for outlet in outlets for volume in topology.spread(outlet, known.open_valves)}
            peak = pressure * rig.size(volumes) / rig.size(frozenset(foreline))
            for gauge in topology.gauges_on(foreline):
                if not peak <= (most := rig.gauges[gauge].max_pressure):
                    reason = f"{name} still turns, and could press {peak:.3g} Pa on {gauge}, which bears {most:.3g} Pa"
                    yield Refusal("coasting", name, reason, f"Let {name} come to a standstill")


def _flooding(known: RigState, volumes: frozenset[str], pressure: float, share: float = SPINNING) -> Iterator[Refusal]:
    """Refuses gas in `volumes` that would flood a foreline, on being pumped into it faster than it is taken away."""
    for name in known.topology.backing:
        pump = known.rig.pumps[name]
        if pump.inlet in volumes and not volumes <= known.topology.pump_volumes and known.may_be_spinning(name, share):
            most = throughput_limit(known.topology, name, known.rig.size(volumes))
            if most < pump.max_inlet and not pressure <= most:
                reason = (
                    f"{name} would flood its foreline with the gas of {pressure:.3g} Pa: "
                    f"{known.topology.backing[name].pump} keeps up with it only from {most:.3g} Pa"
                )
                yield Refusal("throughput", name, reason, "Rough it further first", pump.inlet, most)


def _exposures(known: RigState, source_volume: str, entry: str) -> Iterator[Refusal]:
    """Refuses the harm that gas from the section of `source_volume` would do on arriving at `entry`."""
    source, receiver = known.section(source_volume), known.section(entry)
    ways = known.topology.spread(entry, known.open_valves)
    for limit in _limits(known):
        if limit.volume not in receiver.volumes or source.upper <= limit.pressure:
            continue
        peak = source.upper
        if source.regime not in (Regime.FILLING, Regime.VENTED):
            # Until the gas has spread, only the volumes on its way dilute it.
            on_the_way = known.rig.size(volumes_of(ways.get(limit.volume, ())) | {entry})
            peak = (source.upper * source.size + receiver.upper * on_the_way) / (source.size + on_the_way)
            peak = min(peak * _overshoot(peak), source.upper)
        if not peak <= limit.pressure:
            reason = (
                f"{limit.subject} may see {limit.pressure:.3g} Pa at most, but could get {peak:.3g} Pa "
                f"from {source_volume}, {_basis(known, source_volume)}"
            )
            yield Refusal(
                limit.rule,
                limit.part,
                reason,
                f"{limit.remedy}, or pump {source_volume} down first",
                limit.volume,
                limit.pressure,
            )


def _seeping(known: RigState, volumes: frozenset[str], pressure: float) -> Iterator[Refusal]:
    """Refuses what `pressure` in `volumes` would build up behind the fine inlets there."""
    rig = known.rig
    for name, inlet in rig.restrictions.items():
        upstream, downstream = inlet.between
        if upstream not in volumes or downstream in volumes or pressure <= known.section(upstream).upper:
            continue
        section, pump = known.section(downstream), known.topology.pump_behind(downstream)
        orifices = [r.conductance for r in rig.restrictions.values() if r.back_streaming and r.between[0] == downstream]
        # Any gas passes more quickly once its flow is no longer molecular.
        inflow = _LIGHT_GAS * inlet.conductance * (1 + pressure / inlet.molecular_up_to)
        steady = pressure * min(inflow / sum(orifices), 1.0) if pump and known.is_pumping(pump) else pressure
        for limit in _limits(known):
            if limit.volume in section.volumes and not steady <= limit.pressure:
                reason = (
                    f"{limit.subject} may see {limit.pressure:.3g} Pa at most, but {name} could let in {steady:.3g} Pa"
                )
                yield Refusal(limit.rule, limit.part, reason, f"{limit.remedy}, or use less gas")


def _overshoot(pressure: float) -> float:
    """Gives the factor by which an expansion may overshoot.

    Sizes are nominal, and incoming gas is hot: the denser it is, the longer the walls take to cool it.
    """
    return _SIZE_MARGIN + _HOT_GAS * pressure / (pressure + _HALF_AS_HOT_AT)


def _basis(known: RigState, volume: str) -> str:
    section = known.section(volume)
    readings = [known.describe(limits.name) for limits in section.gauges_seeing]
    return f"which may hold {section.upper:.3g} Pa ({'; '.join(readings) or 'no gauge sees it'})"


def _closing(known: RigState, valve: str) -> Iterator[Refusal]:
    for name, backing in known.topology.backing.items():
        pump, state = known.rig.pumps[name], known.pump(name)
        # A turbo pump may coast without backing, but a diffusion pump boils on after its heater is off.
        is_at_risk = state is None or state.running or (pump.kind == "diffusion" and known.may_be_spinning(name))
        if is_at_risk and valve in (hop.valve for hop in backing.route):
            inlets = [known.rig.pumps[each].inlet for each in (name, *known.topology.served_by(name))]
            if not (pump.max_unbacked > 0 and all(known.section(inlet).is_bare for inlet in inlets)):
                reason = f"it would leave {name} without backing"
                yield Refusal(f"{pump.kind} backing", name, reason, f"Stop {name} first")


def _starting(known: RigState, name: str) -> Iterator[Refusal]:
    pump = known.rig.pumps[name]
    if known.section(pump.inlet).regime is Regime.VENTED:
        yield Refusal("air to pump", name, f"{name} is open to the room", "Shut the vent valve")
    if pump.is_backing:
        return
    if pump.outlet and not known.is_backed(name):
        remedy = "Start the backing pump and open the foreline"
        yield Refusal(f"{pump.kind} backing", name, f"no running pump backs {name}", remedy)
    # From rest, it takes the gas over gently. One that still coasts would be at speed with its foreline full.
    inlet = known.section(pump.inlet)
    if not (state := known.pump(name)) or not state.running:
        yield from (
            refusal for refusal in _flooding(known, inlet.volumes, inlet.upper, AT_REST) if refusal.part == name
        )
    for side, volume, limit in (("inlet", pump.inlet, pump.max_inlet), ("foreline", pump.outlet, pump.max_outlet)):
        if volume and not known.section(volume).upper <= limit:
            reason = f"{name} starts only under {limit:.3g} Pa in {volume}, {_basis(known, volume)}"
            yield Refusal(f"{pump.kind} {side}", name, reason, "Let the backing pump work for longer")


def _stopping(known: RigState, name: str) -> Iterator[Refusal]:
    pump, served = known.rig.pumps[name], known.topology.served_by(name)
    for other, rated in known.rig.pumps.items():
        is_its_backing = other in served or (pump.is_backing and rated.outlet in known.section(pump.inlet).volumes)
        if is_its_backing and known.may_be_spinning(other):
            remedy = f"Stop {other} and let it {'cool' if rated.kind == 'diffusion' else 'slow'} down"
            yield Refusal(f"{rated.kind} backing", other, f"it would leave {other} without backing", remedy)


def _emitting(known: RigState, name: str) -> Iterator[Refusal]:
    gauge = known.rig.gauges[name]
    if not known.section(gauge.volume).upper <= gauge.range[1]:
        reason = f"{name} may emit only under {gauge.range[1]:.3g} Pa in {gauge.volume}, {_basis(known, gauge.volume)}"
        yield Refusal("emission", name, reason, "Pump down first")


def _filling(known: RigState, pressure: float) -> Iterator[Refusal]:
    fill = known.rig.fill
    if not fill.range[0] <= pressure <= fill.range[1]:
        reason = f"the filling device sets {fill.range[0]:.4g} to {fill.range[1]:.4g} Pa, not {pressure:.4g} Pa"
        yield Refusal("fill range", fill.instrument, reason, "Choose another pressure")
    section = known.section(fill.volume)
    if section.volumes & (known.topology.pump_volumes | known.topology.atmosphere):
        reason = "the gas supply is open to a pump or to the room"
        yield Refusal("supply to pump", fill.instrument, reason, "Shut a valve between them")
    for limit in _limits(known):
        if limit.volume in section.volumes and not pressure * OVERSHOOT <= limit.pressure:
            reason = f"{limit.subject} may see {limit.pressure:.3g} Pa at most, and is open to the gas supply"
            yield Refusal(limit.rule, limit.part, reason, limit.remedy)
    yield from _seeping(known, section.volumes, pressure * OVERSHOOT)
