"""Test gas. It starts at a pressure that could harm nothing even if a valve stood wide open."""

from collections.abc import Callable, Collection

from config.topology import volumes_of
from sequences.commands import Admit, SetFill, Steps, Yielding
from sequences.diagnostics.checks import Aspect, Check
from sequences.diagnostics.engine import Escaped
from sequences.diagnostics.pump_down import Explorer
from sequences.diagnostics.readings import Approach, is_steady, supply_pressure
from sequences.diagnostics.steps import Obstructed
from sequences.fill.dosing import why_not_dosable
from sequences.model.bounds import EQUALISING
from sequences.model.channels import FILL_SENSOR
from sequences.model.zones import frontier, only_way
from sequences.waits.basic import Pause

SHORT_HOLD = 12.0  # s
_LEVEL = 0.4  # of what a turbo pump bears
_MARGIN = 1.3  # under what a gauge bears
_MOST_GAS = 20.0  # Pa m³ in one fill, which keeps it short
_ESCAPE = 1.0  # Pa
_EMPTY = 1e-3  # Pa
_STALL = 20.0  # s


def harmless(explorer: Explorer, volumes: Collection[str]) -> float:
    gauges = explorer.rig.gauges
    bearable = (gauges[name].max_pressure / _MARGIN for name in explorer.topology.gauges_on(volumes))
    return min([explorer.rig.fill.range[1], *bearable])


def flood(explorer: Explorer) -> Yielding[float | None]:
    """Puts a little gas into all that was reached, and gives its pressure; None if this rig has no safe way to."""
    if explorer.rig.fill_only_raises:
        return (yield from _flood_by_gauge(explorer))
    handling, known, rig, inlet = explorer.handling, explorer.known, explorer.rig, explorer.inlet
    assert inlet
    yield from _seal_empty(explorer)
    # The supply line is filled behind its shut valve, and only what it holds is let in.
    dilution = 1 + known.section(explorer.zone.hub).size / rig.volumes[rig.fill.volume].volume
    level = _LEVEL * explorer.pump.max_inlet if explorer.pump.needs_backing else 100 * rig.limits.base_pressure
    dose = max(min(level * dilution, harmless(explorer, explorer.zone.volumes)), rig.fill.range[0])
    yield from _supply(explorer, SetFill(dose), watched=True)
    yield from handling.hold(explorer.zone.core, SHORT_HOLD)
    expected = supply_pressure(known) / dilution
    before, _ = yield from explorer.admit(inlet)
    return (yield from _arrival(explorer, before, expected, has_left=lambda: supply_pressure(known) < dose / 2))


def _flood_by_gauge(explorer: Explorer) -> Yielding[float | None]:
    """A dosing valve or a hand has no sensor of its own, and fills by a reference gauge."""
    rig, known = explorer.rig, explorer.known
    for name, gauge in rig.gauges.items():
        if gauge.role == "reference" and name not in known.frozen and (plan := fill_for(explorer, name, least=True)):
            volumes, dose = plan
            size = rig.size(volumes | {rig.fill.volume})
            if not (rig.fill.flow and why_not_dosable(rig, name, size, dose)):
                break
    else:
        return None
    yield from _seal_empty(explorer)
    before = explorer.pressure()
    yield from fill(explorer, volumes, Admit(dose, name, known.value(name) or 0.0))
    yield from explorer.gather([*explorer.reached, rig.fill.volume])
    return (yield from _arrival(explorer, before, dose * size / known.section(explorer.zone.hub).size, lambda: True))


def _arrival(explorer: Explorer, before: float, expected: float, has_left: Callable[[], bool]) -> Yielding[float]:
    handling, known = explorer.handling, explorer.known
    assert explorer.inlet
    yield Pause(EQUALISING)
    after = explorer.pressure()
    way = only_way(explorer.topology, explorer.rig.fill.volume, explorer.zone.hub, known.open_valves)
    yield from handling.close(explorer.inlet)
    if after - before < expected / 4 and expected > before:
        gauge = handling.gauge_on(explorer.zone.core)
        causes = [*map(Aspect.OPENING.of, way), *[Aspect.RESPONSE.of(gauge)] * is_steady(known, gauge)]
        if has_left():
            causes += [Aspect.SEAT.of(valve) for valve in drains(explorer, explorer.reached)]
        explorer.findings.suspect(f"test gas should have made {expected:.2g} Pa, but {known.describe(gauge)}", causes)
        raise Obstructed("no test gas arrives")
    for valve in way:
        explorer.findings.saw_open(valve, "test gas came through it")
    return after


def _seal_empty(explorer: Explorer) -> Steps:
    if explorer.known.section(explorer.zone.hub).volumes != {*explorer.reached} or explorer.pressure() > _EMPTY:
        yield from explorer.gather(explorer.reached)
        yield from explorer.evacuate()
    yield from explorer.seal()
    yield from explorer.handling.put_out(explorer.topology.gauges_on(explorer.zone.volumes))


def drains(explorer: Explorer, volumes: Collection[str]) -> list[str]:
    """The valves from `volumes` to a pump."""
    return [hop.valve for hop in frontier(explorer.topology, volumes) if hop.volume in explorer.topology.pump_volumes]


def fill_for(explorer: Explorer, gauge: str, *, least: bool = False) -> tuple[frozenset[str], float] | None:
    """The volumes between the supply and `gauge`, and a pressure for them that it reads well, if there is one."""
    rig, topology, rated = explorer.rig, explorer.topology, explorer.rig.gauges[gauge]
    route = topology.route([rated.volume], rig.fill.volume, explorer.zone.volumes - {*explorer.reached})
    if not route or rated.volume not in explorer.reached or route[-1].valve != explorer.inlet:
        return None
    volumes = volumes_of(route[:-1]) | {rated.volume}
    around = [hop.valve for hop in frontier(topology, sorted(volumes)) if hop.volume not in topology.atmosphere]
    exposed = volumes if explorer.findings.are_tight(around) else explorer.zone.volumes
    pressure = min(harmless(explorer, exposed), 0.9 * rated.range[1], _MOST_GAS / rig.size(volumes))
    pressure = max(min(pressure, 10 * rated.zero_band) if least else pressure, rig.fill.range[0])
    is_readable = 5 * rated.zero_band < pressure < rated.range[1]
    return (volumes, pressure) if is_readable and pressure <= _MARGIN * harmless(explorer, exposed) else None


def fill(explorer: Explorer, volumes: frozenset[str], order: SetFill) -> Steps:
    """Leaves `volumes` open to the idle supply, and the rest of the zone sealed and empty."""
    assert explorer.inlet
    yield from _seal_empty(explorer)
    yield from explorer.handling.shut_off(volumes)
    yield from explorer.handling.open(explorer.inlet)
    yield from _supply(explorer, order, watched=not volumes & explorer.zone.core)


def empty(explorer: Explorer, volumes: frozenset[str]) -> Steps:
    """The filling device takes back what it can, which spares the roughing pump."""
    assert explorer.inlet
    known, lowest = explorer.known, explorer.rig.fill.range[0]
    enough = max(1.3 * lowest, 0.05 * _MOST_GAS / explorer.rig.size(volumes))
    yield SetFill(lowest)
    yield Approach(lambda: supply_pressure(known) <= enough, lambda: (supply_pressure(known),), _STALL)
    yield SetFill(None)
    yield from explorer.handling.close(explorer.inlet)
    yield from explorer.gather(explorer.way_to(volumes))
    yield from explorer.evacuate()


def _supply(explorer: Explorer, order: SetFill, *, watched: bool) -> Steps:
    """With `watched`, it stops as soon as gas shows up in the core."""
    known, rig, pressure = explorer.known, explorer.rig, order.pressure
    assert pressure
    before = explorer.pressure()

    def miss() -> float:
        return abs(supply_pressure(known) - pressure)

    def has_escaped() -> bool:
        return watched and explorer.pressure() > 2 * before + _ESCAPE

    tolerance, objection = 0.1 * pressure + 2 * rig.fill.accuracy, ""
    yield from explorer.handling.spare_filaments(order)
    try:
        yield order
        if not isinstance(order, Admit):
            yield Approach(lambda: miss() <= tolerance or has_escaped(), lambda: (miss(),), _STALL)
    except Escaped as escape:
        objection = str(escape)
    try:
        yield SetFill(None)
    except Escaped as escape:  # from the round of the guards that was due first
        objection = str(escape)
        yield SetFill(None)
    if objection or has_escaped():
        filled = sorted(known.section(rig.fill.volume).volumes)
        around = [hop.valve for hop in frontier(explorer.topology, filled) if hop.volume in explorer.zone.volumes]
        gauge = explorer.handling.gauge_on(explorer.zone.core)
        text = f"while {' + '.join(filled)} was filled, {objection or known.describe(gauge)}"
        for valve in around:
            explorer.findings.doubt_seat(valve)
        explorer.findings.suspect(text, map(Aspect.SEAT.of, around))
        raise Obstructed("gas gets past a shut valve")
    if isinstance(order, Admit):
        explorer.findings.add(Check(Aspect.SUPPLY.of(rig.fill.instrument), True, f"it filled to {pressure:.4g} Pa"))
        return
    detail = f"set to {pressure:.4g} Pa, {known.describe(FILL_SENSOR)}"
    subject, has_arrived = Aspect.SUPPLY.of(rig.fill.instrument), miss() <= 2 * tolerance
    if not has_arrived or subject not in explorer.findings.measured:
        explorer.findings.add(Check(subject, has_arrived, detail, supply_pressure(known), pressure - tolerance, "Pa"))
    if not has_arrived:
        raise Obstructed("there is no test gas")
