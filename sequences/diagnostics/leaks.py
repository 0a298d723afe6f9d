"""The rate of rise of each section, and the size and kind of a leak once it has been found."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from config.sensors import Gauge
from config.topology import volumes_of
from sequences.commands import Steps
from sequences.diagnostics.checks import Aspect, Check
from sequences.diagnostics.pump_down import Explorer
from sequences.diagnostics.rate_of_rise import Hold
from sequences.diagnostics.readings import Watch, most_sensitive
from sequences.diagnostics.steps import Handling
from sequences.model.channels import Observation
from sequences.model.trend import trend
from sequences.waits.basic import shown

HOLD = 20.0  # s
_SHORTEST, _LONGEST = 120.0, 1800.0  # s for weighing a leak
_AIM = 0.01  # the relative u that noise is to leave
_WORTHWHILE = 0.1  # relative u
_BEND = 0.8  # a slope that falls to this share within one hold is no steady leak


def rise_of_each(explorer: Explorer) -> Steps:
    """Each volume is sealed with as little else as it takes for a monitor to see it."""
    handling, base = explorer.handling, explorer.rig.limits.base_pressure
    done: dict[frozenset[str], Hold] = {}
    for volume in explorer.reached:
        section = _with_a_monitor(explorer, volume)
        if section not in done:
            yield from explorer.seal()
            yield from explorer.gather(section)
            is_blind = most_sensitive(explorer.known, section) is None
            if is_blind or shown(explorer.known, handling.gauge_on(section)) > 5 * base:
                yield from explorer.gather(explorer.way_to(section))
                yield from explorer.evacuate()
            if section >= explorer.zone.core:
                done[section] = yield from explorer.hold(HOLD)
            else:
                yield from handling.shut_off(section)
                done[section] = yield from handling.hold(section, HOLD)
        if volume in done[section].volumes:
            explorer.findings.rises[volume] = done[section].leak(volume)


def _with_a_monitor(explorer: Explorer, volume: str) -> frozenset[str]:
    rig, topology = explorer.rig, explorer.topology
    ways = topology.spread(volume, explorer.usable_valves())
    monitors = [name for name in topology.base_monitors(ways) if name not in explorer.known.frozen]
    sections = [volumes_of(ways[rig.gauges[name].volume]) | {volume} for name in monitors]
    return min(sections or [explorer.way_to([volume])], key=rig.gas_load)


def weigh(explorer: Explorer, volume: str) -> Steps:
    """A monitor is good to some tens of per cent. A diaphragm gauge does better, given time and its zero afterwards."""
    handling, known, rig = explorer.handling, explorer.known, explorer.rig
    rough = explorer.findings.rises[volume]
    assert isinstance(rough.value, float)
    name, seconds = _best_scale(explorer, volume, rough.value)
    yield from explorer.gather(explorer.way_to([volume, rig.gauges[name].volume] if name else [volume]))
    yield from explorer.evacuate()
    yield from explorer.seal()
    sealed = known.section(explorer.zone.hub).disturbed
    hold = yield from handling.hold(explorer.zone.core, HOLD)
    yield (rise := Watch({hold.gauge, name or hold.gauge}, seconds, most_rise=explorer.pump.max_inlet / 3))
    remark = shape_of(rise.good(hold.gauge), rig.gauges[hold.gauge])
    yield from explorer.evacuate()
    if name:
        yield (zero := Watch([name], seconds / 8))
        if len(rise.good(name)) > 3 < len(zero.good(name)):
            rate, noise = rate_from_step(rise.good(name), zero.good(name), sealed)
            timing = rig.valves[explorer.gate].max_travel / (rise.good(name)[-1].time - sealed)
            u_rate = math.hypot(noise, rate * math.hypot(rig.gauges[name].largest_error, timing) / math.sqrt(3))
            hold = replace(hold, gauge=name, rate=rate, u_rate=u_rate) if u_rate < hold.u_rate else hold
    explorer.findings.rises[volume] = replace(hold.leak(volume, remark), passed=False, limit=rough.limit)


def _best_scale(explorer: Explorer, volume: str, throughput: float) -> tuple[str | None, float]:
    """Of the gauges that beat a monitor, the one that gives most for its time, and how long it must gather gas."""
    rig, doubted = explorer.rig, explorer.findings.blamed(Aspect.RESPONSE, Aspect.AGREEMENT)
    choices: list[tuple[float, str | None, float]] = [(math.inf, None, _SHORTEST)]
    for name in explorer.topology.gauges_on(explorer.reached):
        gauge = rig.gauges[name]
        if gauge.is_linear and not gauge.rotor and name not in doubted:
            rate = throughput / rig.size(explorer.way_to([volume, gauge.volume]))
            # With a reading a second, and a zero an eighth as long, u(rate) is scatter·√12 / T^1.5.
            blur = math.sqrt(12) * math.hypot(gauge.scatter, gauge.resolution) / rate
            aim = max(_AIM, gauge.largest_error / 5)
            seconds = min(max((blur / aim) ** (2 / 3), _SHORTEST), _LONGEST)
            if (u := math.hypot(blur / seconds**1.5, gauge.largest_error / math.sqrt(3))) < _WORTHWHILE:
                choices.append((u * seconds, name, seconds))
    return min(choices, key=lambda choice: choice[0])[1:]


def rate_from_step(rise: Sequence[Observation], zero: Sequence[Observation], sealed: float) -> tuple[float, float]:
    """Its value and u. The gauge's zero and the drift of that zero are fitted with it, and so cancel."""
    times = np.array([seen.time - sealed for seen in (*rise, *zero)])
    values = np.array([seen.value for seen in (*rise, *zero)])
    model = np.column_stack([np.ones_like(times), times, times * (np.arange(len(times)) < len(rise))])
    fitted = np.linalg.lstsq(model, values, rcond=None)[0]
    variance = np.sum((values - model @ fitted) ** 2) / (len(times) - 3)
    return float(fitted[2]), math.sqrt(variance * np.linalg.inv(model.T @ model)[2, 2])


def shape_of(readings: Sequence[Observation], gauge: Gauge) -> str:
    middle = len(readings) // 2
    early, late = trend(readings[:middle], gauge), trend(readings[middle:], gauge)
    if not (early and late) or early.excess_slope(0.0, 10) <= 0:
        return ""
    if late.slope < _BEND * early.slope and late.excess_slope(early.slope, 4) > 0:
        return (
            f". The rise slows to {late.slope / early.slope:.0%} within {2 * late.span:.0f} s, as with outgassing or "
            "trapped gas, and not as with a leak from the room"
        )
    return f". The rise is straight for {2 * late.span:.0f} s, as with a leak"


def load_of_pumped_chambers(handling: Handling) -> Steps:
    """A chamber behind an orifice cannot be sealed. Its pressure, times the orifice's conductance, is its gas load."""
    known, rig, topology = handling.known, handling.rig, handling.topology
    for orifice in rig.restrictions.values():
        chamber, behind = orifice.between
        pump = topology.pump_behind(chamber)
        if not orifice.back_streaming or pump not in handling.working:
            continue
        feeds = [each for each in rig.restrictions.values() if each.between[1] == chamber]
        fed = sum(each.conductance * known.section(each.between[0]).high for each in feeds)
        is_upset = handling.findings.blamed(Aspect.OPENING) or handling.working != set(rig.pumps)
        if is_upset or fed > rig.limits.base_pressure * orifice.conductance / 2:
            handling.findings.excuses[Aspect.LEAK.of(chamber)] = "gas may still be seeping in through its inlet"
            continue
        doubted = handling.findings.blamed(Aspect.RESPONSE)
        ions = [name for name in topology.gauges_on([chamber]) if rig.gauges[name].kind == "ion"]
        yield from handling.light_up(ions, pump)
        lit = [name for name in ions if name not in doubted and known.value(name)]
        name = min(lit, key=lambda name: shown(known, name)) if lit else most_sensitive(known, [behind])
        if name is None:
            continue
        pressure = shown(known, name) / (1.0 if lit else orifice.back_streaming)
        # From behind the orifice, the pump's own base pressure looks like a load.
        unseen = 0.0 if lit else max(3 * rig.pumps[pump].lowest_pressure, rig.gauges[name].zero_band)
        most = rig.limits.max_outgassing_factor * rig.gas_load(orifice.between)
        limit = max(most, (rig.limits.base_pressure + unseen / orifice.back_streaming) * orifice.conductance)
        load = pressure * orifice.conductance
        detail = f"always pumped, it holds {pressure:.2g} Pa by {name}: a gas load of {load:.2g} Pa m3/s"
        handling.findings.add(Check(Aspect.LEAK.of(chamber), load <= limit, detail, load, limit, "Pa m3/s"))
