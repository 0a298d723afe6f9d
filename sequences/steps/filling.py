"""Filling a volume to a pressure that a reference gauge reads."""

from collections.abc import Collection

from config.chains import FILL_TOLERANCE
from config.topology import volumes_of
from sequences.commands import Admit, Caution, MayHoldAnything, SetFill, Steps
from sequences.errors import Cause, Failure, Spoiled
from sequences.events import Flushed
from sequences.fill.dosing import why_not_dosable
from sequences.fill.waits import Filled, FillSettled, Tubing, filling_time, shortfall_by_pumping
from sequences.model.channels import FILL_SENSOR
from sequences.model.state import OVERSHOOT
from sequences.model.zero_shift import zero_shift
from sequences.steps.pumping import Pumping

_MOST_TRIMS = 4
_LARGEST_TRIM = 0.05
_SPARE = 0.4 * FILL_TOLERANCE  # what a fill may be off beyond the half that is aimed for
_SINCE_THE_ZERO = 120.0  # s from reading the gauge's zero to the fill, roughly
_MOST_TOP_UPS = 10
_TOO_FULL = 2.0  # times the fill: more than a line keeps from the last fill to the same pressure
_STALE_GAS = 1e-3  # of the lowest fill: what may be left in the supply line


def fill(
    pumping: Pumping,
    volumes: frozenset[str],
    pressure: float,
    gauge: str,
    zero: float,
    hold: float,
    held: Collection[str] = (),
) -> Steps:
    """Fills `volumes`, past none of `held`, and shuts the supply. `hold` lets the gas cool under that pressure."""
    route, pumping.supply_is_empty = pumping.topology.fill_route(volumes, held), False
    assert route is not None, "the plan was checked"
    # Where the reference gauge is on the supply line, that line stays open to the rest.
    inlet = [hop.valve for hop in route[-1:]]
    if pumping.rig.fill_only_raises and pumping.known.highest(volumes_of(route) | volumes) > _TOO_FULL * pressure:
        yield from pumping.evacuate(volumes_of(route) | volumes, held, to=pressure / 10)
    yield from pumping.join(volumes | volumes_of(route[:-1]), held, but=pumping.hand_valves.intersection(inlet))
    yield from pumping.isolate(volumes | volumes_of(route))
    cylinder = [name for name, gas in pumping.topology.gas_valves.items() if gas == pumping.known.gas][:1]
    for valve in cylinder:
        yield from pumping.open(valve)
    if pumping.rig.fill_only_raises:
        yield from _raise(pumping, inlet, Admit(pressure, gauge, zero), hold)
    else:
        yield from _regulate(pumping, inlet, pressure, gauge, zero, hold)
    for valve in inlet:
        yield from pumping.close(valve)
    yield SetFill(None)
    for valve in set(cylinder) - pumping.hand_valves:
        yield from pumping.close(valve)


def empty_supply_line(pumping: Pumping) -> Steps:
    """Empties the supply line where only the pumps can. It must come while no volume holds gas that is still needed."""
    rig = pumping.rig
    if rig.fill_only_raises and not pumping.supply_is_empty:
        # No gauge sees it, and no switch tells whether its supply was really shut.
        yield from pumping.isolate([rig.fill.volume]) if pumping.known.section(rig.fill.volume).pump_down else ()
        yield MayHoldAnything(rig.fill.volume)
        to = max(_STALE_GAS * rig.fill.range[0], 10 * rig.limits.base_pressure)
        yield from pumping.evacuate(frozenset({rig.fill.volume}), to=to)
        pumping.supply_is_empty = True


def flush(pumping: Pumping, gauge: str, pressure: float) -> Steps:
    """Rinses the supply line with the job's gas. Nothing tells which gas of the manifold it last held."""
    rig = pumping.rig
    home = frozenset({rig.gauges[gauge].volume})
    line = home | volumes_of(pumping.topology.fill_route(home) or ())
    to = max(_STALE_GAS * rig.fill.range[0], 10 * rig.limits.base_pressure)
    # The old gas may be one that a getter pumps.
    getters = pumping.topology.open_getters
    yield from pumping.evacuate(line, getters if getters and pumping.way_from(line, getters) else (), to)
    yield from fill(pumping, home, pressure, gauge, 0.0, hold=0.0)
    yield from pumping.evacuate(line, to=to)
    yield Flushed(pumping.known.gas)


def _raise(pumping: Pumping, inlet: list[str], admit: Admit, hold: float) -> Steps:
    known, rig, pressure = pumping.known, pumping.rig, admit.target
    supply = Cause.SUPPLY, rig.fill.instrument
    sides = [known.section(end) for end in (rig.valves[inlet[0]].between if inlet else [rig.fill.volume])]
    size = sum(side.size for side in sides)
    # A gauge's coarse bounds are no reason to stop: if it reads, it will itself show a fill that is too high.
    is_read = known.value(admit.gauge) is not None
    there = sum((side.lower if is_read else side.upper) * side.size for side in sides) / size
    if there > pressure * OVERSHOOT**2:
        raise Failure(
            *supply, f"the gas supply can only raise the pressure, and may find {there:.3g} Pa for {pressure:.3g} Pa"
        )
    if rig.is_unsteerable(admit.gauge):
        yield Caution(
            f"the dosing valve cannot be steered by {admit.gauge}, which a person reads: they are asked to let the gas "
            "in, by the valve's local control or a hand valve"
        )
    elif rig.fill.flow and (reason := why_not_dosable(rig, admit.gauge, size, pressure)):
        raise Failure(*supply, reason)
    for valve in inlet:
        yield from pumping.open(valve)
    yield from pumping.spare_filaments(admit)
    try:
        for top_ups in range(_MOST_TOP_UPS):
            yield admit
            yield (rested := FillSettled(admit, hold / 4 if top_ups else hold, pumping.waits.timeout))
            if rested.reached is None:
                # Nothing tells how much the gas has cooled, so a person looks once more.
                if top_ups or rig.is_watched(admit.gauge):
                    return
            elif rested.reached > pressure * (1 + 0.9 * FILL_TOLERANCE):
                raise Spoiled(*supply, f"the fill has passed {pressure:.5g} Pa: {known.describe(admit.gauge)}")
            elif rested.reached >= pressure * (1 - FILL_TOLERANCE * (0.5 if top_ups < _MOST_TOP_UPS - 1 else 0.9)):
                return
        raise Spoiled(
            *supply, f"the fill stays short of {pressure:.5g} Pa ({known.describe(admit.gauge)}): is there a leak?"
        )
    except Spoiled:
        for valve in inlet:  # before all else, since gas may still be coming
            yield from pumping.close(valve)
        raise


def _regulate(pumping: Pumping, inlet: list[str], pressure: float, gauge: str, zero: float, hold: float) -> Steps:
    known, rig = pumping.known, pumping.rig
    supply = Cause.SUPPLY, rig.fill.instrument
    timeout = 120 + 10 * rig.fill.range[1] / rig.fill.rate + pumping.waits.timeout / 2
    # The supply line still holds the last fill, which may be too much for what it is about to meet.
    for lower in (pressure, rig.fill.range[0]):
        is_refused = any(map(pumping.objections, inlet))
        if is_refused or (lower == pressure and known.highest([rig.fill.volume]) > pressure * OVERSHOOT**2):
            yield SetFill(lower)
            yield Filled(lower, None, 0.0, timeout)
    for valve in inlet:
        yield from pumping.open(valve)

    followed = gauge if rig.is_watched(gauge) else None
    tubing, setpoint, step = Tubing.of(known, pressure, followed), pressure, pressure
    rated, began = rig.gauges[gauge], known.now
    for trims in range(1, _MOST_TRIMS + 1):
        yield from pumping.spare_filaments(SetFill(setpoint))
        yield SetFill(setpoint)
        ramp = abs(setpoint - (known.value(FILL_SENSOR) or 0.0)) / rig.fill.rate
        # A large chamber creeps after a small step, too slowly to be seen but enough to mislead the next one.
        ramp += 0.0 if setpoint == pressure else filling_time(known, 0.0)
        patience = timeout + 3 * filling_time(known, setpoint)
        flowing = ramp + tubing.time_for(step / pressure)
        yield (filled := Filled(setpoint, followed, ramp + hold, patience, tubing, flowing, hold + flowing - ramp))
        reached = pressure if filled.reading is None else filled.reading - zero
        step = pressure - reached
        # A further trim would only follow the gauge's zero about.
        spare = min(zero_shift(rated), _SPARE * pressure) if trims > 1 else 0.0
        if abs(step) <= FILL_TOLERANCE / 2 * pressure + spare + shortfall_by_pumping(known, pressure):
            return
        wanted = setpoint + step
        is_far = abs(wanted - pressure) > _LARGEST_TRIM * pressure + 2 * rig.fill.accuracy
        wander = zero_shift(rated, known.now - began + _SINCE_THE_ZERO)
        if (is_far or trims == _MOST_TRIMS) and rated.is_zeroed and abs(step) < wander:
            text = f"the zero of {gauge} seems to move: {known.describe(gauge)} where {setpoint:.5g} Pa is held"
            raise Spoiled(Cause.READING, gauge, f"{text}. Is it still warming up?")
        if is_far:
            such_as = f" ({inlet[0]}, for one)" if inlet else ""
            raise Failure(
                *supply,
                f"the filling device holds {setpoint:.5g} Pa, but {known.describe(gauge)}: "
                f"one of them is faulty, or a valve between them{such_as} is not open",
            )
        setpoint = min(max(wanted, rig.fill.range[0]), rig.fill.range[1])
    raise Failure(*supply, f"the filling device cannot set {pressure:.5g} Pa closely enough: {known.describe(gauge)}")
