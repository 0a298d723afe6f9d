"""What each pump tells of itself, its base pressure, and the foreline valve behind it."""

from collections.abc import Iterable

from sequences.commands import Steps
from sequences.diagnostics.checks import Aspect, Check
from sequences.diagnostics.engine import AskPump
from sequences.diagnostics.readings import Approach, Glance, is_working
from sequences.diagnostics.steps import Handling, Obstructed
from sequences.model.state import witness_of
from sequences.model.zones import Zone
from sequences.waits.basic import shown

_ENOUGH_GAS = 30.0  # times a backing pump's ultimate pressure
_GAS_HOLD = 60.0  # s in which a logarithmic gauge shows a loss of a few per cent
_STALL, _PATIENCE = 30.0, 600.0  # s
_NO_DRIVE = {
    "relay": "a relay switches it, and tells nothing of it",
    "hand": "it is switched by hand, and tells nothing",
    "none": "it has no instrument",
}


def start_pumps(handling: Handling, zones: Iterable[Zone]) -> Steps:
    rig = handling.rig
    for name, pump in rig.pumps.items():
        if reason := _NO_DRIVE.get(rig.pump_control(name)):
            handling.findings.excuse(name, reason, Aspect.STATUS, Aspect.SPIN_UP)
        elif handling.known.may_be_spinning(name):
            handling.findings.excuse(name, "it was turning already", Aspect.SPIN_UP)
        if pump.captures:
            handling.findings.excuse(name, "it never works alone on the gas", Aspect.SPEED, Aspect.BASE)
        if pump.is_backing:
            yield from handling.start(name)
    for zone in zones:
        yield from _prove_foreline(handling, zone)
    yield from handling.start_pumps()


def _prove_foreline(handling: Handling, zone: Zone) -> Steps:
    """At rest a pump is a pipe, so the gas before its gate can show that its foreline valve shuts and opens."""
    known, topology, rig = handling.known, handling.topology, handling.rig
    *through, backing = topology.stages(zone.pump)
    route = topology.backing[through[-1]].route if through else ()
    if not route or handling.was_opened(route[0].valve) or any(map(known.may_be_spinning, topology.served_by(backing))):
        return
    enough = _ENOUGH_GAS * rig.pumps[backing].lowest_pressure
    quick = [name for name in handling.gauges_on([zone.hub]) if not rig.gauges[name].is_slow]
    gauge = next((n for n in quick if (known.value(n) or 0.0) > enough + 10 * rig.gauges[n].zero_band), None)
    if gauge is None:
        return
    yield from handling.restore_backing(through[-1:])
    yield from handling.close(route[0].valve)
    if not handling.obstacle(zone.gate):
        amount = shown(known, gauge) * known.section(zone.hub).size
        yield from handling.open(zone.gate)
        yield from handling.settle(zone.hub)
        least = amount / known.section(zone.hub).size
        if (yield from handling.hold(gauge, _GAS_HOLD, least, least)).is_sudden:
            raise Obstructed(f"valve {route[0].valve} may not shut")
        goal = min(shown(known, gauge), known.highest([zone.hub])) / 2
        yield from handling.restore_backing(through[-1:])
        yield from handling.await_below(zone.hub, backing, goal)
        yield from handling.close(zone.gate)


def note_status(handling: Handling, name: str) -> Steps:
    state = handling.known.pump(name)
    if state is None:
        handling.findings.fail(Aspect.STATUS.of(name), "it does not tell its state")
    elif handling.rig.pump_control(name) == "drive":
        yield (asked := AskPump(name))
        figures = {"speed_Hz": state.speed, **asked.figures}
        told = ", ".join(
            f"{key.rpartition('_')[0].replace('_', ' ')} {value:.4g} {key.rpartition('_')[2]}"
            for key, value in figures.items()
        )
        trouble = state.fault or state.warning
        value, unit = (figures["current_A"], "A") if "current_A" in figures else (state.speed, "Hz")
        detail = f"{trouble or 'no fault and no warning'}; {told}"
        handling.findings.add(Check(Aspect.STATUS.of(name), not trouble, detail, value, None, unit, figures))
    elif state.fault or (state.running and handling.rig.pumps[name].running_input is not None):
        detail = state.fault or "its contact says that it runs"
        handling.findings.add(Check(Aspect.STATUS.of(name), not state.fault, detail))


def await_base(handling: Handling, name: str) -> Steps:
    """For a pump that has only its own inlet to work on."""
    known = handling.known
    if (gauge := _keenest(handling, name)) and handling.rig.is_watched(gauge):
        goal = _base_limit(handling, name, gauge) / 2
        yield Approach(lambda: shown(known, gauge) <= goal, lambda: (shown(known, gauge),), _STALL, _PATIENCE)


def note_base(handling: Handling, name: str) -> Steps:
    """By the keenest gauge that is open to it. A failure is left in `findings.bases` until leaks are ruled out."""
    known, rated, gauge = handling.known, handling.rig.pumps[name], _keenest(handling, name)
    if gauge is None:
        handling.findings.excuse(name, "no gauge that is open to it reads as low as it should get", Aspect.BASE)
        return
    if handling.rig.is_typed(gauge):
        yield Glance([gauge])
    pressure, limit = shown(known, gauge), _base_limit(handling, name, gauge)
    detail = f"{known.describe(gauge)}; the pump is rated for {rated.lowest_pressure:g} Pa"
    handling.findings.bases[name] = Check(Aspect.BASE.of(name), pressure <= limit, detail, pressure, limit, "Pa")


def _expected_base(handling: Handling, name: str) -> float:
    """The highest that the pump's rating, the walls on it and the valves between them explain."""
    rig, rated = handling.rig, handling.rig.pumps[name]
    slowest = handling.known.section(rated.inlet).pump_down
    return max(4 * rated.lowest_pressure, slowest.lowest if slowest else rig.limits.base_pressure)


def _base_limit(handling: Handling, name: str, gauge: str) -> float:
    rig = handling.rig
    limit = max(_expected_base(handling, name), 0.0 if rig.pumps[name].is_backing else rig.limits.base_pressure)
    return limit + witness_of(gauge, rig.gauges[gauge]).band * rig.gauges[gauge].is_linear


def _keenest(handling: Handling, name: str) -> str | None:
    known, rig = handling.known, handling.rig
    low_enough = max(_expected_base(handling, name), rig.limits.base_pressure)
    able = [
        each
        for each in handling.gauges_on(known.section(rig.pumps[name].inlet).volumes)
        if rig.gauges[each].is_own and rig.gauges[each].zero_band < low_enough and is_working(known, each)
    ]
    return min(able, key=lambda each: (rig.is_typed(each), rig.gauges[each].zero_band), default=None)
