"""Starting each pump, in the right order, and what that shows of it."""

from collections.abc import Iterable
from contextlib import suppress

from sequences.commands import Steps, SwitchPump
from sequences.diagnostics.checks import Aspect, Check
from sequences.diagnostics.engine import AskPump, TimedOut
from sequences.diagnostics.readings import Approach, most_sensitive
from sequences.diagnostics.steps import Handling, Obstructed
from sequences.model.zones import Zone
from sequences.waits.basic import shown
from sequences.waits.pumping import AtSpeed, SlowedDown

_POLL = 4.0  # s between questions to a drive
_ENOUGH_GAS = 30.0  # times a backing pump's ultimate pressure
GAS_HOLD = 60.0  # s in which a logarithmic gauge shows a loss of a few per cent


def start_pumps(handling: Handling, zones: Iterable[Zone]) -> Steps:
    """Those that cannot be started are left out of `handling.working`.

    So, for now, is a turbo pump that roughing would leave without backing: untried valves are all that would guard it.
    """
    zone_of = {zone.deep.pump: zone for zone in zones}
    for name, pump in handling.rig.pumps.items():
        if not pump.needs_backing:
            with suppress(Obstructed):
                yield from _switch_on(handling, name)
                yield from _await_speed(handling, name, handling.known.now)
    started = {}
    for name, backing in handling.topology.backing.items():
        with suppress(Obstructed):
            yield from _require_health(handling, name)
            if backing.pump not in handling.working:
                continue
            if name in zone_of and backing.route and not handling.known.may_be_spinning(name):
                yield from _prove_foreline(handling, name, zone_of[name])
            yield from open_foreline(handling, name)
            handling.may_start.add(name)
            if name not in zone_of or zone_of[name].has_own_rough or handling.known.is_pumping(name):
                yield from _launch_turbo(handling, name)
                started[name] = handling.known.now
    for name, moment in started.items():
        with suppress(Obstructed):
            yield from _await_speed(handling, name, moment)
    for name, pump in handling.rig.pumps.items():
        if not pump.needs_backing and name in handling.working:
            yield from _note_base(handling, name)


def start_turbo(handling: Handling, name: str) -> Steps:
    yield from _launch_turbo(handling, name)
    yield from _await_speed(handling, name, handling.known.now)


def open_foreline(handling: Handling, turbo: str) -> Steps:
    backing, rated = handling.topology.backing[turbo], handling.rig.pumps[turbo]
    for hop in reversed(backing.route):
        if hop.valve not in handling.known.open_valves:
            yield from handling.pump_to(hop.volume, backing.pump, rated.max_outlet / 5)
            yield from handling.open(hop.valve)


def _prove_foreline(handling: Handling, turbo: str, zone: Zone) -> Steps:
    """At rest a turbo pump is a pipe, so the gas before its gate can show that its foreline valve shuts and opens."""
    known, backing = handling.known, handling.topology.backing[turbo]
    gauge, gate, valve = most_sensitive(known, [zone.hub]), zone.deep.route[-1].valve, backing.route[0].valve
    if not gauge or shown(known, gauge) < _ENOUGH_GAS * handling.rig.pumps[backing.pump].lowest_pressure:
        return
    rated = handling.rig.pumps[turbo]
    yield from open_foreline(handling, turbo)
    yield from handling.pump_to(rated.inlet, backing.pump, rated.max_inlet)
    yield from handling.close(valve)
    if handling.obstacle(gate):
        return
    amount = shown(known, gauge) * known.section(zone.hub).size
    yield from handling.open(gate)
    hold = yield from handling.hold([zone.hub], GAS_HOLD, amount / known.section(zone.hub).size, has_gas=True)
    try:
        if hold.is_sudden:
            raise Obstructed(f"valve {valve} may not shut")
        before = shown(known, gauge)
        yield from open_foreline(handling, turbo)
        way = [gate, *(hop.valve for hop in backing.route)]
        if shown(known, gauge) < before / 2:
            handling.saw_pumping(backing.pump, way)
        yield from handling.pump_to(zone.hub, backing.pump, rated.max_inlet, way)
        handling.gauge_on([zone.hub])
    except Obstructed:
        yield from handling.close(gate)
        raise
    yield from handling.close(gate)


def _launch_turbo(handling: Handling, name: str) -> Steps:
    known, rated, backing = handling.known, handling.rig.pumps[name], handling.topology.backing[name]
    yield from _require_health(handling, name)
    way = [hop.valve for hop in backing.route]
    yield from handling.pump_to(rated.outlet or "", backing.pump, rated.max_outlet / 2, way)
    if not known.is_pumping(name) and known.section(rated.inlet).high > rated.max_inlet:
        yield SlowedDown(name, handling.waits.evacuation_timeout)
    yield from handling.pump_to(rated.inlet, name if known.is_pumping(name) else backing.pump, rated.max_inlet / 2, way)
    yield from _switch_on(handling, name)


def _require_health(handling: Handling, name: str) -> Steps:
    state = handling.known.pump(name)
    if state is None or state.fault:
        yield from _note_status(handling, name)
        raise Obstructed(f"pump {name} reports a fault")


def _switch_on(handling: Handling, name: str) -> Steps:
    yield from _require_health(handling, name)
    state = handling.known.pumps[name]
    if state.speed > 0.1 * state.nominal_speed:
        handling.findings.excuses[Aspect.SPIN_UP.of(name)] = "it was turning already"
    yield SwitchPump(name, True)


def _await_speed(handling: Handling, name: str, since: float) -> Steps:
    known, subject = handling.known, Aspect.SPIN_UP.of(name)
    limit = 2 * handling.rig.pumps[name].spin_up_time + _POLL
    try:
        yield AtSpeed(name, 2 * limit)
    except TimedOut as late:
        handling.findings.add(Check(subject, False, str(late), known.now - since, limit, "s"))
        yield from _note_status(handling, name)
        raise Obstructed(f"pump {name} is not at speed") from None
    if subject not in handling.findings.excuses:
        seconds = known.now - since
        detail = f"from rest to {known.pumps[name].speed:g} Hz"
        handling.findings.add(Check(subject, seconds <= limit, detail, seconds, limit, "s"))
    handling.working.add(name)


def note_statuses(handling: Handling) -> Steps:
    """At the end, when each has had the time to reach its steady current."""
    for name in handling.rig.pumps:
        yield from _note_status(handling, name)


def _note_status(handling: Handling, name: str) -> Steps:
    yield (asked := AskPump(name))
    state = handling.known.pump(name)
    if state is None:
        handling.findings.fail(Aspect.STATUS.of(name), "it does not tell its state")
        return
    figures = {"speed_Hz": state.speed, **asked.figures}
    told = ", ".join(
        f"{key.rpartition('_')[0].replace('_', ' ')} {value:.4g} {key.rpartition('_')[2]}"
        for key, value in figures.items()
    )
    trouble = state.fault or state.warning
    value, unit = (figures["current_A"], "A") if "current_A" in figures else (state.speed, "Hz")
    detail = f"{trouble or 'no fault and no warning'}; {told}"
    handling.findings.add(Check(Aspect.STATUS.of(name), not trouble, detail, value, None, unit, figures))


def _note_base(handling: Handling, name: str) -> Steps:
    known, rated = handling.known, handling.rig.pumps[name]
    gauge = most_sensitive(known, known.section(rated.inlet).volumes)
    if gauge:
        limit = 4 * rated.lowest_pressure + handling.rig.gauges[gauge].zero_band
        yield Approach(
            lambda: shown(known, gauge) <= limit / 2, lambda: (shown(known, gauge),), handling.stall(rated.inlet, name)
        )
        pressure = shown(known, gauge)
        detail = f"{known.describe(gauge)}; the pump is rated for {rated.lowest_pressure:g} Pa"
        handling.findings.add(Check(Aspect.BASE.of(name), pressure <= limit, detail, pressure, limit, "Pa"))
