"""What each pump tells of itself, its base pressure, and the foreline valve behind it."""

from collections.abc import Iterable

from sequences.answers import Answer
from sequences.commands import AskPump, Steps
from sequences.diagnostics.checks import Aspect, Check
from sequences.diagnostics.readings import Approach, Glance, has_reading, is_working, largest_factor
from sequences.diagnostics.steps import DiagnosticPumping, Obstructed
from sequences.model.state import limits_of
from sequences.model.zones import Zone
from sequences.waits.basic import shown

_ENOUGH_GAS = 30.0  # times a backing pump's ultimate pressure
_FALL_TIME = 60.0  # s in which a logarithmic gauge shows a loss of a few per cent
_STALL, _PATIENCE = 30.0, 600.0  # s
_NO_DRIVE = {
    "relay": "a relay switches it, and tells nothing of it",
    "hand": "it is switched by hand, and tells nothing",
    "none": "it has no instrument",
}


def start_pumps(pumping: DiagnosticPumping, zones: Iterable[Zone]) -> Steps:
    rig = pumping.rig
    for name, pump in rig.pumps.items():
        if reason := _NO_DRIVE.get(rig.pump_control(name)):
            pumping.findings.excuse(name, reason, Aspect.STATUS, Aspect.SPIN_UP)
        elif pumping.known.may_be_spinning(name):
            pumping.findings.excuse(name, "it was turning already", Aspect.SPIN_UP)
        if pump.captures:
            pumping.findings.excuse(name, "it never works alone on the gas", Aspect.SPEED, Aspect.BASE)
        if pump.is_backing:
            yield from pumping.start(name)
    for zone in zones:
        yield from _prove_foreline(pumping, zone)
    yield from pumping.start_pumps()


def _prove_foreline(pumping: DiagnosticPumping, zone: Zone) -> Steps:
    """Proves that a foreline valve shuts and opens, with the gas before the gate: at rest a pump is a pipe."""
    known, topology, rig = pumping.known, pumping.topology, pumping.rig
    *through, backing = topology.stages(zone.pump)
    route = topology.backing[through[-1]].route if through else ()
    if not route or pumping.was_opened(route[0].valve) or any(map(known.may_be_spinning, topology.served_by(backing))):
        return
    enough = _ENOUGH_GAS * rig.pumps[backing].lowest_pressure
    quick = [name for name in pumping.gauges_on([zone.hub]) if not rig.gauges[name].is_slow]
    gauge = next((n for n in quick if (known.value(n) or 0.0) > enough + 10 * rig.gauges[n].zero_band), None)
    if gauge is None:
        return
    yield from pumping.restore_backing(through[-1:])
    yield from pumping.close(route[0].valve)
    if not pumping.obstacle(zone.gate):
        amount = shown(known, gauge) * known.section(zone.hub).size
        yield from pumping.open(zone.gate)
        yield from pumping.settle(zone.hub)
        least = amount / known.section(zone.hub).size
        if (yield from pumping.test_rise(gauge, _FALL_TIME, least, least)).is_sudden:
            raise Obstructed(f"valve {route[0].valve} may not shut")
        goal = min(shown(known, gauge), known.highest([zone.hub])) / 2
        yield from pumping.restore_backing(through[-1:])
        yield from pumping.await_below(zone.hub, backing, goal)
        yield from pumping.close(zone.gate)


def note_status(pumping: DiagnosticPumping, name: str) -> Steps:
    state = pumping.known.pump(name)
    if state is None:
        pumping.findings.fail(Aspect.STATUS.of(name), "it does not tell its state")
    elif pumping.rig.pump_control(name) == "drive":
        yield (asked := AskPump(name))
        figures = {"speed_Hz": state.speed, **asked.figures}
        told = ", ".join(
            f"{key.rpartition('_')[0].replace('_', ' ')} {value:.4g} {key.rpartition('_')[2]}"
            for key, value in figures.items()
        )
        trouble = state.fault or state.warning
        value, unit = (figures["current_A"], "A") if "current_A" in figures else (state.speed, "Hz")
        detail = f"{trouble or 'no fault and no warning'}; {told}"
        pumping.findings.add(Check(Aspect.STATUS.of(name), Answer.of(not trouble), detail, value, None, unit, figures))
    elif state.fault or (state.running and pumping.rig.pumps[name].running_input is not None):
        detail = state.fault or "its contact says that it runs"
        pumping.findings.add(Check(Aspect.STATUS.of(name), Answer.of(not state.fault), detail))


def await_base(pumping: DiagnosticPumping, name: str) -> Steps:
    """Waits for the base pressure of a pump that has only its own inlet to work on."""
    known = pumping.known
    if (gauge := _most_sensitive(pumping, name)) and pumping.rig.is_watched(gauge):
        yield from pumping.await_strike(gauge)
        goal = _base_limit(pumping, name, gauge) / 2
        yield Approach(lambda: shown(known, gauge) <= goal, lambda: (shown(known, gauge),), _STALL, _PATIENCE)


def note_base(pumping: DiagnosticPumping, name: str) -> Steps:
    """Checks a pump's base pressure by the most sensitive gauge that is open to it.

    A failure is left in `findings.bases` until leaks are ruled out.
    """
    known, rated, gauge = pumping.known, pumping.rig.pumps[name], _most_sensitive(pumping, name)
    if gauge is None:
        pumping.findings.excuse(name, "no gauge that is open to it reads as low as it should get", Aspect.BASE)
        return
    if pumping.rig.is_typed(gauge):
        yield Glance([gauge])
    yield from pumping.await_strike(gauge)
    if not has_reading(known, gauge):
        is_dark = (seen := known.latest(gauge)) and seen.is_dark
        reason = f"{gauge} shows under-range, but was not seen to strike" if is_dark else known.describe(gauge)
        pumping.findings.excuse(name, reason, Aspect.BASE)
        return
    pressure, limit = shown(known, gauge), _base_limit(pumping, name, gauge)
    detail = f"{known.describe(gauge)}; the pump is rated for {rated.lowest_pressure:g} Pa"
    pumping.findings.bases[name] = Check(
        Aspect.BASE.of(name), Answer.of(pressure <= limit), detail, pressure, limit, "Pa"
    )


def _expected_base(pumping: DiagnosticPumping, name: str) -> float:
    """Gives the highest base pressure that the pump's rating, the walls on it and the valves between explain."""
    rig, rated = pumping.rig, pumping.rig.pumps[name]
    slowest = pumping.known.section(rated.inlet).pump_down
    return max(4 * rated.lowest_pressure, slowest.lowest if slowest else rig.limits.base_pressure)


def _base_limit(pumping: DiagnosticPumping, name: str, gauge: str) -> float:
    rig = pumping.rig
    limit = max(_expected_base(pumping, name), 0.0 if rig.pumps[name].is_backing else rig.limits.base_pressure)
    limit *= largest_factor(pumping.known, gauge, limit) / (1 + rig.gauges[gauge].largest_error) ** 2
    return limit + limits_of(gauge, rig.gauges[gauge]).band * rig.gauges[gauge].is_linear


def _most_sensitive(pumping: DiagnosticPumping, name: str) -> str | None:
    known, rig = pumping.known, pumping.rig
    low_enough = max(_expected_base(pumping, name), rig.limits.base_pressure)
    able = [
        each
        for each in pumping.gauges_on(known.section(rig.pumps[name].inlet).volumes)
        if rig.gauges[each].is_own and rig.gauges[each].zero_band < low_enough and is_working(known, each)
    ]
    return min(able, key=lambda each: (rig.is_typed(each), rig.gauges[each].zero_band), default=None)
