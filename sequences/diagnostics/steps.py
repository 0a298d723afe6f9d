"""The moves that diagnostics are made of. None takes a valve or a gauge at its word."""

import math
from collections.abc import Collection

from config.conductance import least_conductance
from config.job import Waits
from config.topology import volumes_of
from drivers.reading import Status
from sequences.commands import Move, Steps, SwitchEmission, Yielding
from sequences.diagnostics.checks import Aspect
from sequences.diagnostics.findings import Findings
from sequences.diagnostics.ledger import Ledger
from sequences.diagnostics.policy import Jammed, TimedOut
from sequences.diagnostics.rate_of_rise import AIR, RiseTest
from sequences.diagnostics.readings import (
    AtMost,
    Glance,
    Watch,
    blur_of,
    has_reading,
    intervals,
    is_frozen,
    is_steady,
    largest_factor,
    pumped_by_gauges,
    why_unreadable,
)
from sequences.diagnostics.wander import Wander
from sequences.errors import Cause, Spoiled
from sequences.model.bounds import EQUALISING, UNKNOWN
from sequences.model.channels import STRIKING, Observation
from sequences.model.pump_down import Pipework, pump_down_by
from sequences.model.state import RigState
from sequences.model.trend import trend
from sequences.model.zones import frontier, only_way
from sequences.safety.interlocks import refusals
from sequences.steps.pumping import Pumping
from sequences.waits.basic import Pause, shown
from sequences.waits.settling import recent_trend

SIGMAS = 4
THERMAL_DRIFT = 3e-6  # 1/s: what the room's temperature does to gas that is shut in
_SETTLED = 5e-5  # 1/s
_SETTLING = 1.5  # times the slowest time constant; real valves pass several times the least that they are taken to
_WINDOW, _LONGEST_WINDOW, _PATIENCE = 6.0, 200.0, 30.0  # s
_UNSPREAD, _SMALL_SHARE = 0.02, 0.1
_CLEAN = 1e-3  # Pa
_MOST_TESTS = 3
_MOST_RISE = 50.0  # Pa in one hold
_SHARPEST = 2e-8  # m³/s: beside test gas, a flow this small may be old gas that is still spreading


class Obstructed(Spoiled):
    """There is no going on, for a reason that is among the findings already."""

    def __init__(self, text: str) -> None:
        super().__init__(Cause.DIAGNOSIS, "", text)


class Barred(Spoiled):
    """The interlocks keep a valve shut, whatever has been pumped."""


class DiagnosticPumping(Pumping):
    """The pumping steps of a diagnostic, which take no valve or gauge at its word."""

    def __init__(self, known: RigState, findings: Findings) -> None:
        super().__init__(known, Waits())
        self.findings = findings
        self.wander = Wander(known)
        self.jammed: set[str] = set()
        self.ledger: Ledger | None = None  # while there is test gas in the rig

    def gauges_on(self, volumes: Collection[str]) -> list[str]:
        """Gives the gauges on `volumes` that can be read, and are in no doubt."""
        doubted = {*self.known.frozen, *self.findings.blamed(Aspect.RESPONSE)}
        names = [name for name in self.topology.gauges_on(volumes) if name in self.known.in_use]
        return [name for name in names if name not in doubted and not why_unreadable(self.rig, name)]

    def obstacle(self, valve: str) -> str:
        """Says why it cannot be opened; empty if it can."""
        refused = self.objections(valve)
        return f"rule '{refused[0].rule}' keeps it shut: {refused[0].reason}" if refused else ""

    def was_opened(self, valve: str) -> bool:
        return (valve, True) in self.findings.travels

    def open(self, valve: str) -> Steps:
        if valve not in self.known.open_valves:
            if obstacle := self.obstacle(valve):
                raise Barred(Cause.INTERLOCK, valve, f"valve {valve}: {obstacle}")
            if not self.was_opened(valve):
                self.findings.doubt_seat(valve)
            yield from self.make_way(valve)
            yield from self._move(Move(valve, True))

    def close(self, valve: str) -> Steps:
        if valve in self.known.open_valves:
            yield from self._move(Move(valve, False))
        try:
            yield from self._prove_shut(valve) if valve in self.known.unproven else ()
        except TimedOut as late:
            if late.cause is not Cause.SEAT:
                raise
            self.findings.doubt_seat(valve)
            self.findings.suspect(str(late), [Aspect.SEAT.of(valve)])
            raise Obstructed(f"valve {valve} may not be shut") from None

    def shut_off(self, volumes: Collection[str]) -> Steps:
        ways = frontier(self.topology, sorted(volumes))
        for hop in sorted(ways, key=lambda hop: hop.volume not in self.topology.dead_ends):
            yield from self.close(hop.valve)

    def gather(self, volumes: frozenset[str]) -> Yielding[bool]:
        """Makes one sealed section of `volumes`. False if the interlocks do not allow it."""
        yield from self.shut_off(volumes)
        for valve in self.topology.inner_valves(volumes):
            one, other = map(self.known.section, self.rig.valves[valve].between)
            if one is not other and not self.objections(valve):
                yield from self.open(valve)
        return self.known.section(min(volumes)).volumes == volumes

    def put_out(self) -> Steps:
        for name in sorted(self.known.emitting):
            yield SwitchEmission(name, False)

    def light_up(self, volumes: Collection[str], pump: str) -> Steps:
        """Lights the ion gauges there that are known to bear the pressure."""
        for name in self.gauges_on(volumes):
            if self.rig.gauges[name].kind == "ion" and not refusals(self.known, SwitchEmission(name, True)):
                yield from self.light(name, pump)

    def await_strike(self, name: str) -> Steps:
        if (seen := self.known.latest(name)) and seen.is_striking:
            yield AtMost(STRIKING, lambda: self.known.has_struck(name))

    def pump_out(self, volumes: frozenset[str], held: Collection[str] = (), *, steady: bool = False) -> Steps:
        """Pumps to the base pressure, or only as far as matters if no monitor would show that."""
        near = volumes | self.topology.way_to_a_monitor(volumes, held)
        to = 0.0 if self.topology.base_monitors(near) else min(self.rig.limits.base_pressure * 10, _CLEAN)
        yield from self.evacuate(volumes, held, to, steady=steady)

    def lowest_reached(self, volumes: frozenset[str], held: Collection[str]) -> float:
        """Gives the ultimate pressure of the pump that `pump_out` would use. Infinite if it might wait for ever.

        It would, for an ion gauge to be lit, where a poor pump or narrow valves may leave too much gas for that.
        """
        if (way := self.way_from(volumes, held)) is None:
            return math.inf
        near = volumes | volumes_of(way.route) | self.topology.way_to_a_monitor(volumes, held)
        monitors = [self.rig.gauges[name] for name in self.topology.base_monitors(near)]
        lowest = pump_down_by(self.topology, volumes, way).lowest
        is_stuck = any(gauge.kind == "ion" and gauge.sure_top < lowest for gauge in monitors)
        return math.inf if is_stuck else self.rig.pumps[way.pump].lowest_pressure

    def lag(self, volume: str, moved: float = math.inf) -> float:
        """Gives the longest time constant with which gas evens out in the section of `volume`.

        If only the gas for `moved` m³ has to get to `volume`, that may be quicker.
        """
        section = self.known.section(volume)
        valves = self.known.open_valves.intersection(self.topology.inner_valves(section.volumes))
        lag = Pipework(self.topology, section.largest, valves).lag()
        if moved > _SMALL_SHARE * section.size:
            return lag
        route = self.topology.spread(volume, valves).get(section.largest, ())
        return min(lag, moved * sum(1 / least_conductance(self.rig, hop.valve) for hop in route))

    def settle(self, volume: str, moved: float = math.inf, *, again: bool = False) -> Steps:
        """Waits until gas has spread through the section and cooled: by its gauges, or else by the time."""
        known, lag = self.known, self.lag(volume, moved)
        section, window = known.section(volume), min(max(_WINDOW, lag / 15), _LONGEST_WINDOW)
        began = known.now if again else section.disturbed
        names = [name for name in self.gauges_on(section.volumes) if self.rig.is_watched(name)]
        yield Pause(max(began + 1 + max(window, (_PATIENCE / 2 + lag / 2) * again) - known.now, 0.0))
        while True:
            lines = [
                line
                for name in names
                if (line := recent_trend(known, name, section.disturbed + 1, window))
                if line.mean > self.rig.gauges[name].zero_band + 10 * blur_of(known, name, abs(line.mean))
            ]
            calm = max(min(_SETTLED, _UNSPREAD / (lag + 1)), THERMAL_DRIFT)
            is_calm = all(line.excess_slope(0.0, 3) <= calm * line.mean + section.rise for line in lines)
            patience = _PATIENCE + 5 * lag if lines else _SETTLING * lag
            if (lines and is_calm) or known.now - began >= patience:
                return
            yield Pause(window / 2)

    def read(self, names: Collection[str], seconds: float, least: int = 4) -> Yielding[dict[str, list[Observation]]]:
        """Gives the gauges' good readings over `seconds`. Of a typed gauge there is only one."""
        began, typed = self.known.now, [name for name in names if self.rig.is_typed(name)]
        if polled := [name for name in names if name not in typed]:
            yield Watch(polled, seconds, least)
            # A lost reply, or a reading that waits to be confirmed, can leave a short look empty.
            if missed := [name for name in polled if not self.known.since(name, began)]:
                yield Watch(missed, seconds, least)
        yield Glance(typed)
        return {name: [seen for seen in self.known.since(name, began) if seen.value is not None] for name in names}

    def doubt_gauge(self, name: str, source: str, occasion: str) -> None:
        """Notes the symptom that a gauge does not show the pressure that `source` has."""
        known, gauge = self.known, Aspect.RESPONSE.of(name)
        way = only_way(self.topology, source, self.rig.gauges[name].volume, known.open_valves)
        unshown = [Aspect.OPENING.of(valve) for valve in way if not self.findings.opens(valve)]
        causes = [gauge] if is_frozen(known, name) else [*unshown, gauge] if is_steady(known, name) else unshown
        self.findings.suspect(f"{known.describe(name)} {occasion}", causes, gauge)

    def test_rise(
        self, gauge: str, seconds: float, gas: float = 0.0, before: float | None = None
    ) -> Yielding[RiseTest]:
        """Watches the sealed section of `gauge`, with about `gas` Pa in it. `before` is what it showed unsealed.

        A change counts only if it lasts: gas that is still spreading or cooling looks like a leak at first.
        """
        volume, last = self.rig.gauges[gauge].volume, None
        for left in reversed(range(_MOST_TESTS)):
            test = yield from self._watch(gauge, seconds, gas, before)
            if last and not (gas or test.is_leaking) and test.pumped > last.throughput / 2:
                # A small section rises only until its gauges pump as much as comes in.
                test = last
                break
            last = test
            is_at_risk = gauge in self.known.lit and test.rate * 10 * _PATIENCE > self.rig.gauges[gauge].range[1]
            is_huge = not gas and test.rate * seconds > _MOST_RISE / 10
            if not test.is_leaking or test.is_sudden or is_at_risk or is_huge or not left:
                break
            yield Pause(min(_SETTLING * self.lag(volume), _LONGEST_WINDOW) + _WINDOW)
        self.findings.rise_tests.append(test)
        return test

    def pressure_in(self, volume: str) -> tuple[float, float]:
        if volume in self.topology.atmosphere:
            return AIR, UNKNOWN
        if self.ledger and volume in self.ledger.volumes:
            return self.ledger.span(volume)
        doubted = self.findings.blamed(Aspect.RESPONSE)
        lows = [low for name, (low, _) in intervals(self.known, volume).items() if name not in doubted]
        lows += [pump.lowest_pressure / 3 for pump in self.rig.pumps.values() if pump.inlet == volume]
        low = max(lows, default=0.0)
        return low, max(low, self.known.section(volume).upper)

    def _move(self, move: Move) -> Steps:
        try:
            yield move
        except Jammed as jam:
            self.jammed.add(move.valve)
            self.findings.fail(Aspect.SWITCHES.of(move.valve), str(jam))
            if move.open:
                yield Move(move.valve, False)
            raise Obstructed(f"valve {move.valve} is jammed") from None
        if self.ledger:
            self.ledger.follow()

    def _watch(self, name: str, seconds: float, gas: float, before: float | None) -> Yielding[RiseTest]:
        known, rig, gauge = self.known, self.rig, self.rig.gauges[name]
        section = known.section(gauge.volume)
        yield Pause(max(section.disturbed + EQUALISING - known.now, 0.0))
        yield from self.await_strike(name)
        began, returning = known.now, section.returning
        rate, noise, blur = yield from self._rate(name, seconds)
        wandering = self.wander.between(name, began, known.now) / (known.now - began)
        noise, blur = math.hypot(noise, wandering / math.sqrt(3)), blur + wandering
        last, is_sudden = shown(known, name), False
        pressure = gas or min(last, section.upper, self.pressure_in(gauge.volume)[1])
        if before is not None and has_reading(known, name):
            has_left = last < before / 1.5 if gas else last > 3 * before + 10 * rig.limits.base_pressure
            overall = (last - before) / (known.now - section.disturbed)
            if is_sudden := has_left and abs(overall) > 3 * abs(rate):
                rate, pressure, blur = overall, before, 0.0
        behind = {hop.valve: self.pressure_in(hop.volume) for hop in frontier(self.topology, sorted(section.volumes))}
        seeping = sum(each.conductance for each in rig.restrictions.values() if section.volumes & set(each.between))
        allowed = rig.limits.max_outgassing_factor * rig.gas_load(section.volumes)
        # Water and what seals give back have no margin in them for the gauge's own error.
        factor = largest_factor(known, name, last)
        allowed += (section.gas_load - allowed + returning) * factor
        allowed += gas * (THERMAL_DRIFT * section.size + 3 * seeping)
        if self.ledger:
            allowed += _SHARPEST * max((low for low, _ in behind.values() if low < AIR), default=0.0)
        beyond = math.log(factor / (1 + gauge.largest_error) ** 2)  # its accuracy, in this gas and at this pressure
        return RiseTest(
            section.volumes,
            section.size,
            name,
            pressure,
            rate,
            math.hypot(noise, rate * math.hypot(gauge.largest_error, beyond) / math.sqrt(3)),
            math.hypot(*(rig.volumes[volume].volume_uncertainty for volume in section.volumes)),
            blur,
            allowed,
            bool(gas),
            is_sudden,
            pumped_by_gauges(known, section.volumes, gas or self._risen_to(name)),
            (began + known.now) / 2,
            behind,
        )

    def _risen_to(self, name: str) -> float:
        """Gives the pressure in a gauge's section, where a linear gauge's reading may be all zero."""
        gauge, last = self.rig.gauges[name], shown(self.known, name)
        return min(last, self.known.section(gauge.volume).upper) if gauge.is_linear else last

    def _rate(self, name: str, seconds: float) -> Yielding[tuple[float, float, float]]:
        """Measures, in Pa/s, the rate, its u from noise, and what noise and the last digit could feign or hide."""
        known, gauge, began = self.known, self.rig.gauges[name], self.known.now
        if self.rig.is_typed(name):
            yield Glance([name])
            yield Pause(seconds)
            yield Glance([name])
        else:
            yield Watch([name], seconds, most_rise=min(_MOST_RISE, gauge.range[1] / 4))
        readings = known.since(name, began)
        good = [seen for seen in readings if seen.value is not None]
        if line := trend(good, gauge):
            # A CDG's noise is correlated, and does not average out.
            lasting = gauge.scatter / line.span if gauge.kind == "cdg" else 0.0
            noise = math.hypot(line.scatter / line.spread, lasting, gauge.zero_drift)
            return line.slope, noise, SIGMAS * noise + 1.5 * line.step / line.span
        if len(good) == 2 and self.rig.is_typed(name):
            first, last = (seen.value or 0.0 for seen in good)
            span = good[1].time - good[0].time
            blur = blur_of(known, name, abs(last)) / span + SIGMAS * gauge.zero_drift
            return (last - first) / span, blur / SIGMAS, blur
        if not readings or readings[-1].is_dark or readings[-1].status not in (Status.OK, Status.UNDER_RANGE):
            return 0.0, math.inf, math.inf
        # Too few readings for a line, or none in its range: it has risen by no more than it shows.
        return 0.0, gauge.range[0] / seconds, shown(known, name) / seconds

    def _has_no_bypass(self, pump: str) -> bool:
        """Tells whether a pump has no bypass, and so starts late.

        One whose backing pump also roughs starts late too: an untried valve is all that would guard it.
        """
        hubs = {hop.volume for hop in self.topology.neighbours[self.rig.pumps[pump].inlet]}
        rough = self.topology.rough_route(hubs - self.topology.pump_volumes)
        return super()._has_no_bypass(pump) or bool(rough and pump in self.topology.served_by(rough.pump))
