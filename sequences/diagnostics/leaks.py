"""The rate of rise of each section, and the size and kind of a leak once it has been found."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from config.sensors import Gauge
from sequences.answers import Answer
from sequences.commands import Steps, Yielding
from sequences.diagnostics.checks import Aspect, Check
from sequences.diagnostics.rate_of_rise import RiseTest, bluntest_leak
from sequences.diagnostics.readings import Approach, Watch, has_reading, is_working, largest_factor, pumped_by_gauges
from sequences.diagnostics.steps import DiagnosticPumping
from sequences.diagnostics.views import View, best_view, sections_for
from sequences.model.channels import Observation
from sequences.model.state import limits_of
from sequences.model.trend import trend
from sequences.model.walls import most_gas_load
from sequences.model.zones import Zone
from sequences.waits.basic import Pause, shown

_RISE_TIME = 20.0  # s
_SHORTEST, _LONGEST = 120.0, 1800.0  # s for weighing a leak
_AIM = 0.01  # the relative u that noise is to leave
_WORTHWHILE = 0.1  # relative u
_FALLEN = 0.95  # a rate that falls to this share is no steady leak
_STRAIGHT = 0.95  # the least slope of a straight rise over its greatest
_BARELY_PUMPED = 0.4  # of the time constant with which gauges may pump a section
_EMPTIED = 0.01  # of a rise; the bound is so cautious that far less is left
_WHITE = 0.8  # von Neumann's ratio, halved: 1 for noise with no memory
_SECOND_LOOK = 300.0  # s after the first


def test_zone(pumping: DiagnosticPumping, zone: Zone) -> Yielding[RiseTest | None]:
    """Shuts a zone off from its pump, and watches it as a whole if a gauge can."""
    known, rig = pumping.known, pumping.rig
    names = [n for n in pumping.gauges_on(zone.volumes) if is_working(known, n) and rig.is_watched(n)]
    name = min(names, key=lambda name: (bool(rig.gauges[name].rotor), rig.gauges[name].zero_band), default=None)
    base = pumping.findings.bases.get(zone.pump)
    before = shown(known, name) if name and base and base.failed else None
    if name is None or not (yield from pumping.gather(zone.volumes)):
        return None
    test = yield from pumping.test_rise(name, _RISE_TIME, before=before)
    if test.is_leaking:
        yield from pumping.put_out()
    return test


def rise_of_each(pumping: DiagnosticPumping, zone: Zone, whole: RiseTest | None) -> Steps:
    """Measures each volume's rate of rise, sealed with as little else as it takes for a gauge to see it."""
    rig, findings = pumping.rig, pumping.findings
    flow = whole.throughput if whole and whole.is_leaking else 0.0

    def bluntest(volumes: frozenset[str]) -> float:
        return max(bluntest_leak(most_gas_load(rig, volumes)), flow / 4)

    done = {(whole.volumes, whole.gauge): whole} if whole else {}
    damp: dict[str, tuple[View, RiseTest]] = {}  # by volume: tight, but with more gas than dry walls give off
    for volume in sorted(zone.volumes, key=lambda name: (-rig.volumes[name].volume, name)):
        if flow:
            yield from pumping.pump_out(zone.volumes)
        view = best_view(pumping, volume, zone.volumes, bluntest, flow=flow)
        if view is None:
            findings.excuse(volume, "no gauge that can be opened to it is keen enough", Aspect.LEAK)
            continue
        test = done.get(view[:2])
        if test is None or test.blur * test.size > bluntest(test.volumes):
            test = yield from _test_view(pumping, view, is_leaking=bool(flow))
        if test is None:
            continue
        done[view[:2]] = test
        if test.tightness is Answer.CANNOT_TELL:
            findings.excuse(volume, f"{test.gauge} gave no readings while it was sealed", Aspect.LEAK)
        elif not test.is_leaking and not test.volumes.isdisjoint(pumping.topology.open_getters):
            findings.excuse(volume, "a getter that is open to it would take up the air", Aspect.LEAK)
        elif test.unseen <= 2 * bluntest(test.volumes) or test.is_leaking:
            findings.rises[volume] = test.leak(volume)
            if test.throughput > test.blur * test.size + rig.limits.max_outgassing_factor * rig.gas_load(test.volumes):
                damp[volume] = view, test
        else:
            findings.excuse(volume, f"the zero of {test.gauge} may move as much as a leak would show", Aspect.LEAK)
    if damp and not (findings.blames() or pumping.hand_valves):
        yield from _look_again(pumping, zone, damp)


def _look_again(pumping: DiagnosticPumping, zone: Zone, damp: dict[str, tuple[View, RiseTest]]) -> Steps:
    """Measures these rises a second time, to tell from their fall where the gas comes from."""
    yield from pumping.pump_out(zone.volumes)
    yield Pause(max(min(test.time for _, test in damp.values()) + _SECOND_LOOK - pumping.known.now, 0.0))
    done: dict[tuple[frozenset[str], str], RiseTest | None] = {}
    for volume, (view, first) in damp.items():
        if view[:2] not in done:
            done[view[:2]] = yield from _test_view(pumping, view, is_leaking=False)
        if again := done[view[:2]]:
            pumping.findings.rises[volume] = first.leak(volume, cause_of(first, again, pumping.wander.began))


def _test_view(pumping: DiagnosticPumping, view: View, *, is_leaking: bool) -> Yielding[RiseTest | None]:
    if not (yield from pumping.gather(view.volumes)) or not is_working(pumping.known, view.gauge):
        return None
    test = yield from pumping.test_rise(view.gauge, view.seconds)
    if is_leaking or test.is_leaking:
        yield from pumping.put_out()
    return test


def weigh(pumping: DiagnosticPumping, zone: Zone, volume: str) -> Steps:
    """Measures the size of a leak more closely.

    A monitor is good to some tens of per cent. A diaphragm gauge does better, given time and its zero afterwards.
    """
    known, rig, rough = pumping.known, pumping.rig, pumping.findings.rises[volume]
    assert isinstance(rough.value, float)
    monitor, section = str(rough.figures["gauge"]), rough.figures["section"]
    assert isinstance(section, list)
    if not rig.is_watched(monitor) or rig.gauges[monitor].kind == "ion":
        return
    name, volumes, longest = _best_scale(pumping, zone, volume, frozenset(section), rough.value)
    size, speed = rig.size(volumes), pumped_by_gauges(known, volumes, 1.0)
    yield from pumping.pump_out(volumes)
    yield from pumping.put_out()
    by_monitor, by_scale = [], []
    for seconds in (longest, _BARELY_PUMPED * size / speed if speed else 0.0):
        yield from pumping.gather(volumes)
        sealed = known.section(volume).disturbed
        by_monitor.append(test := (yield from pumping.test_rise(monitor, _RISE_TIME)))
        yield (rise := Watch({monitor, name or monitor}, seconds, most_rise=rig.pumps[zone.pump].max_inlet / 3))
        # A straight rise shows that no gauge pumps. Else a shorter one is tried too, of which less is lost.
        is_straight = _is_straight(rise.good(monitor), rig.gauges[monitor])
        spent = 0.0 if is_straight else speed * (known.now - sealed) / size
        if name:
            # The sooner its zero is read, the less it has moved.
            yield from pumping.evacuate(volumes, to=max(_EMPTIED * test.rate * seconds, rig.limits.base_pressure))
            yield (zero := Watch([name], max(seconds / 8, _RISE_TIME)))
            if len(rise.good(name)) > 3 < len(zero.good(name)):
                began = sealed, rig.valves[zone.gate].max_travel
                rate, u_rate = _rate_by_scale(pumping, name, rise.good(name), zero.good(name), began, spent)
                by_scale.append(replace(test, gauge=name, rate=rate, u_rate=u_rate))
        yield from pumping.pump_out(volumes)
        if not name or spent < 2 * _BARELY_PUMPED:
            yield from pumping.gather(volumes)
            by_monitor.append((yield from pumping.test_rise(monitor, _RISE_TIME)))
            yield from pumping.pump_out(volumes)
            break
    best = min([by_monitor[0], *by_scale], key=lambda test: test.u_rate)
    remark = cause_of(by_monitor[0], by_monitor[-1], pumping.wander.began)
    pumping.findings.rises[volume] = replace(best.leak(volume, remark), answer=Answer.NO, limit=rough.limit)


def _rate_by_scale(
    pumping: DiagnosticPumping,
    name: str,
    rise: Sequence[Observation],
    zero: Sequence[Observation],
    began: tuple[float, float],
    spent: float,
) -> tuple[float, float]:
    """Gives the rate of rise and its u, from the step that a linear gauge shows when the gas is pumped away.

    The rise `began` at a time, give or take so much. Gauges may have pumped it for `spent` time constants, or not.
    """
    gauge, (sealed, timing) = pumping.rig.gauges[name], began
    rate, noise = rate_from_step(rise, zero, sealed)
    seconds, kept = rise[-1].time - sealed, -math.expm1(-spent) / spent if spent else 1.0
    if not _is_white(rise):
        # Then its zero wanders, and only the readings near the step tell its height.
        rate, noise = rate_from_step(rise[-2 * len(zero) :], zero, sealed)
        moved = pumping.wander.between(name, rise[-1].time, zero[0].time) / math.sqrt(3)
        noise = math.hypot(noise, math.hypot(moved, gauge.scatter) / seconds)
    shares = math.hypot(gauge.largest_error, timing / seconds, (1 - kept) / (1 + kept)) / math.sqrt(3)
    rate *= (1 + 1 / kept) / 2
    return rate, math.hypot(noise, rate * shares)


def _best_scale(
    pumping: DiagnosticPumping, zone: Zone, volume: str, section: frozenset[str], throughput: float
) -> tuple[str | None, frozenset[str], float]:
    """Picks, of the gauges that beat a monitor, the one that gives most for its time; what to seal, and how long."""
    rig, section = pumping.rig, section | pumping.topology.way_to_a_monitor(section, ())
    choices: list[tuple[float, str | None, frozenset[str], float]] = [(math.inf, None, section, _SHORTEST)]
    for volumes, name in sections_for(pumping, volume, zone.volumes):
        gauge = rig.gauges[name]
        if gauge.is_linear and not gauge.rotor and rig.is_watched(name):
            rate = throughput / rig.size(volumes | section)
            # With a reading a second, and a zero an eighth as long, u(rate) is scatter·√12 / T^1.5.
            blur = math.sqrt(12) * math.hypot(gauge.scatter, gauge.resolution) / rate
            aim = max(_AIM, gauge.largest_error / 5)
            seconds = min(max((blur / aim) ** (2 / 3), _SHORTEST), _LONGEST)
            if (u := math.hypot(blur / seconds**1.5, gauge.largest_error / math.sqrt(3))) < _WORTHWHILE:
                choices.append((u * seconds, name, volumes | section, seconds))
    return min(choices, key=lambda choice: choice[0])[1:]


def rate_from_step(rise: Sequence[Observation], zero: Sequence[Observation], sealed: float) -> tuple[float, float]:
    """Gives the rate of rise and its u. The gauge's zero and that zero's drift are fitted with it, and so cancel."""
    times = np.array([seen.time - sealed for seen in (*rise, *zero)])
    values = np.array([seen.value for seen in (*rise, *zero)])
    model = np.column_stack([np.ones_like(times), times, times * (np.arange(len(times)) < len(rise))])
    fitted = np.linalg.lstsq(model, values, rcond=None)[0]
    variance = np.sum((values - model @ fitted) ** 2) / (len(times) - 3)
    return float(fitted[2]), math.sqrt(variance * np.linalg.inv(model.T @ model)[2, 2])


def cause_of(first: RiseTest, again: RiseTest, began: float) -> str:
    """Says what two rises of one section, each from the pump, show of their cause. Pumping `began` before both.

    The bend of one long rise would not do: a gauge that pumps bends a leak's too.
    """
    share, later = again.rate / (first.rate or math.inf), f"{again.time - first.time:.0f} s later"
    most = share + math.hypot(first.blur, again.blur) / 2 / (abs(first.rate) or 1e-30)  # a blur is four sigmas
    if most < _FALLEN * (first.time - began) / (again.time - began):
        gas = (first.throughput - again.throughput) * (again.time - first.time) / 2
        return (
            f". {later} it is down to {share:.0%}, faster than water falls: a trapped volume (a virtual leak) or "
            f"a seal has given back about {gas:.1g} Pa m3"
        )
    if most < _FALLEN and again.is_leaking:
        return (
            f". {later} it is down to {share:.0%}: some is water, but the rest is more than walls give, as with a leak"
        )
    if most < _FALLEN:
        return (
            f". {later} it is down to {share:.0%}, as with water or a virtual leak, and not with a leak from the room"
        )
    if not first.is_leaking:
        return f". That is more than dry walls give off, and {later} it is {share:.0%}: old water, or a small leak"
    return f". {later} it is {share:.0%} of that: steady, as with a leak" if share > _FALLEN else ""


def _is_white(readings: Sequence[Observation]) -> bool:
    """Tells whether the readings scatter about a line by little more than from one to the next."""
    values, times = np.array([seen.value for seen in readings]), [seen.time for seen in readings]
    misses = values - np.polyval(np.polyfit(times, values, 1), times)
    return bool(np.var(np.diff(misses)) / 2 > _WHITE * np.var(misses))


def _is_straight(readings: Sequence[Observation], gauge: Gauge) -> bool:
    third = len(readings) // 3
    lines = [trend(readings[start : start + third], gauge) for start in (0, third, 2 * third)]
    slopes = [line.slope if line else 0.0 for line in lines]
    return min(slopes) > _STRAIGHT * max(slopes) > 0


def load_of_pumped_chambers(pumping: DiagnosticPumping) -> Steps:
    """Checks the gas load of each chamber behind an orifice, which cannot be sealed: pressure times conductance."""
    known, rig, topology = pumping.known, pumping.rig, pumping.topology
    for orifice in rig.restrictions.values():
        chamber, behind = orifice.between
        pump = topology.pump_behind(chamber)
        if not (orifice.back_streaming and pump and known.is_at_speed(pump)):
            continue
        yield from pumping.light_up([chamber], pump)
        names = [name for name in pumping.gauges_on(orifice.between) if is_working(known, name)]
        names = [name for name in names if rig.is_watched(name) and not rig.gauges[name].is_linear]
        if not names:
            continue
        name = min(names, key=lambda name: (rig.gauges[name].volume == behind, shown(known, name)))
        limits = limits_of(name, rig.gauges[name])
        # Behind the orifice, the same load makes less pressure, and the pump's own base pressure counts for more.
        speed = orifice.conductance / (orifice.back_streaming if limits.volume == behind else 1.0)
        walled = (chamber, limits.volume)[: 1 + (limits.volume == behind)]
        walls = rig.limits.max_outgassing_factor * rig.gas_load(walled)
        passing = most_gas_load(rig, walled) - walls + known.soakage.returning(walled)
        walls += passing * largest_factor(known, name, shown(known, name))
        feeds = [each for each in rig.restrictions.values() if each.between[1] == chamber]
        fed = sum(each.conductance * known.section(each.between[0]).upper for each in feeds)
        if fed > 10 * walls:
            pumping.findings.excuse(chamber, "gas may still be seeping in through its inlet", Aspect.LEAK)
            continue
        limit = walls + fed + speed * (2 * rig.pumps[pump].lowest_pressure + limits.band)
        yield from pumping.await_strike(name)
        yield _falling(pumping, name, limit / speed)
        if not has_reading(known, name):
            pumping.findings.excuse(chamber, known.describe(name), Aspect.LEAK)
            continue
        load = shown(known, name) * speed
        detail = f"always pumped, {known.describe(name)}: a gas load of {load:.2g} Pa m3/s"
        pumping.findings.add(Check(Aspect.LEAK.of(chamber), Answer.of(load <= limit), detail, load, limit, "Pa m3/s"))


def _falling(pumping: DiagnosticPumping, gauge: str, goal: float) -> Approach:
    return Approach(lambda: shown(pumping.known, gauge) <= goal, lambda: (shown(pumping.known, gauge),), _RISE_TIME)
