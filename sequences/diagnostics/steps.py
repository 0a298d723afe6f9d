"""The moves that diagnostics are made of. None takes a valve or a gauge at its word."""

import math
from collections.abc import Collection, Iterable

from config.job import Waits
from sequences.commands import Move, Steps, SwitchEmission, Yielding
from sequences.diagnostics.blame import Symptom
from sequences.diagnostics.checks import Aspect, Check
from sequences.diagnostics.engine import Jammed
from sequences.diagnostics.findings import Findings
from sequences.diagnostics.rate_of_rise import AIR, Hold
from sequences.diagnostics.readings import Approach, Watch, intervals, is_frozen, is_steady, is_working, most_sensitive
from sequences.errors import Spoiled
from sequences.model.bounds import EQUALISING, UNKNOWN
from sequences.model.state import RigState
from sequences.model.trend import trend
from sequences.model.zones import frontier, only_way
from sequences.safety.interlocks import refusals
from sequences.steps.pumping import Pumping
from sequences.waits.basic import Pause, Until, shown

_PROVING_RISE = 1.15
_PROVING_TIME = 120.0  # s
_LEAST_LOAD = 1e-13  # Pa m³/s
_SHORTEST_STALL = 10.0  # s
_SIGMAS = 4
_MOST_RISE = 50.0  # Pa in one hold
# Of its rated speed, what valves and pipes leave a pump at the least.
_LEAST_SPEED = {"turbo": 0.05, "backing": 0.25}


class Obstructed(Spoiled):
    """There is no going on this way, for a reason that is among the findings already."""


class Handling(Pumping):
    def __init__(self, known: RigState, findings: Findings) -> None:
        super().__init__(known, Waits())
        self.findings = findings
        self.jammed: set[str] = set()
        self.working: set[str] = set()  # the pumps that are at speed
        self.may_start: set[str] = set()  # the turbo pumps whose backing is in no doubt
        self._curves: dict[str, tuple[float, int]] = {}  # the best of each pump so far: its volume and points

    def obstacle(self, valve: str) -> str:
        """Why it cannot be opened; empty if it can."""
        if valve in self.jammed:
            return "it is jammed"
        refused = [refusal for refusal in refusals(self.known, Move(valve, True)) if refusal.rule != "emission"]
        return f"rule '{refused[0].rule}' keeps it shut: {refused[0].reason}" if refused else ""

    def open(self, valve: str) -> Steps:
        if valve in self.jammed and valve not in self.known.open_valves:
            raise Obstructed(f"valve {valve} does not open")
        if (valve, True) not in self.findings.travels:
            self.findings.doubt_seat(valve)
        try:
            yield from super().open(valve)
        except Jammed as jam:
            self._note_jam(valve, jam)
            yield Move(valve, False)
            raise Obstructed(f"valve {valve} does not open") from None

    def close(self, valve: str) -> Steps:
        """Work goes on around a valve that stays open, unless it leads to a pump, the gas supply or the room."""
        if valve in self.jammed or valve not in self.known.open_valves:
            return
        ends = self.rig.valves[valve].between
        try:
            yield Move(valve, False)
        except Jammed as jam:
            self._note_jam(valve, jam)
            if self.topology.dead_ends.intersection(ends):
                raise Obstructed(f"valve {valve} does not close") from None
        for name, pump in self.rig.pumps.items():
            if pump.needs_backing and pump.inlet in ends and self.known.may_be_spinning(name):
                yield from self._prove_gate(valve, ends[0] if ends[1] == pump.inlet else ends[1])

    def shut_off(self, volumes: Collection[str]) -> Steps:
        ways = frontier(self.topology, sorted(volumes))
        for hop in sorted(ways, key=lambda hop: hop.volume not in self.topology.dead_ends):
            yield from self.close(hop.valve)

    def put_out(self, gauges: Iterable[str]) -> Steps:
        for name in sorted(self.known.emitting.intersection(gauges)):
            yield SwitchEmission(name, False)

    def light_up(self, gauges: Iterable[str], pump: str) -> Steps:
        """Those of them that are ion gauges, in no doubt, and at a pressure that they bear."""
        doubted = self.findings.blamed(Aspect.RESPONSE)
        for name in gauges:
            is_unlit = self.rig.gauges[name].kind == "ion" and name not in self.known.emitting
            if is_unlit and name not in doubted and not refusals(self.known, SwitchEmission(name, True)):
                yield from self.light(name, pump)

    def pump_to(self, volume: str, pump: str, target: float, valves: Collection[str] = ()) -> Steps:
        """Waits until `pump`, through `valves`, is known to have brought the section of `volume` under `target`."""
        known = self.known

        def extremes() -> tuple[float, float]:
            lows, highs = zip(*intervals(known, volume).values() or [(0.0, known.section(volume).high)], strict=True)
            return max(lows), min(highs)

        while True:
            before, began = extremes()[1], known.now
            yield Approach(
                lambda: max(known.section(volume).high, extremes()[0]) <= target, extremes, self.stall(volume, pump)
            )
            self.note_speed(volume, pump, began)
            highest, lowest = extremes()
            if lowest < before / 2:
                self.saw_pumping(pump, valves)
            if max(known.section(volume).high, highest) <= target:
                return
            spans = intervals(known, volume, rotors=True)
            stuck = [name for name, (low, _) in spans.items() if low > lowest or is_frozen(known, name)]
            stuck = [name for name in stuck if spans[name][0] > target / 10 and name in self.rig.gauges]
            if not stuck:
                self._note_stall(volume, pump, valves, has_fallen=lowest < before / 2)
                raise Obstructed(f"pump {pump} does not bring {volume} down")
            for name in stuck:
                self.doubt_gauge(name, volume, f"with pump {pump} on it")

    def saw_pumping(self, pump: str, valves: Iterable[str]) -> None:
        for valve in valves:
            self.findings.saw_open(valve, f"pump {pump} took gas through it")

    def stall(self, volume: str, pump: str) -> float:
        """The time in which a pump that works at all shows it."""
        rated = self.rig.pumps[pump]
        section = self.known.section(volume)
        is_scanned = any(self.rig.gauges[name].analog for name in self.topology.gauges_on(section.volumes))
        return max(_SHORTEST_STALL * (1 + is_scanned), 0.2 * section.size / (_LEAST_SPEED[rated.kind] * rated.speed))

    def doubt_gauge(self, name: str, source: str, occasion: str) -> None:
        """It does not show the pressure that `source` has. Returns only if the rig can safely do without it."""
        known, gauge = self.known, Aspect.RESPONSE.of(name)
        way = only_way(self.topology, source, self.rig.gauges[name].volume, known.open_valves)
        unshown = [Aspect.OPENING.of(valve) for valve in way if not self.findings.opens(valve)]
        causes = [gauge] if is_frozen(known, name) else [*unshown, gauge] if is_steady(known, name) else unshown
        self.findings.suspect(f"{known.describe(name)} {occasion}", causes, gauge)
        if unshown or not is_steady(known, name):
            raise Obstructed(f"{name} cannot be believed")
        known.frozen[name] = known.history[name][-1].raw.value

    def note_speed(self, volume: str, pump: str, since: float) -> None:
        """From the top of the pump-down curve, where the walls give off too little to matter."""
        section, rated = self.known.section(volume), self.rig.pumps[pump]
        gauge = most_sensitive(self.known, [volume]) or most_sensitive(self.known, section.volumes)
        curve = [(seen.time, seen.value) for seen in self.known.since(gauge, since) if seen.value] if gauge else []
        if not curve or curve[0][1] < 1000 * self.rig.limits.base_pressure:
            return
        floor = max(curve[0][1] / 1000, 5 * rated.lowest_pressure, 5 * curve[-1][1] * rated.needs_backing)
        top = [(time, pressure) for time, pressure in curve if pressure > floor]
        merit = (section.size, len(top))
        if len(top) < 5 or top[-1][1] > top[0][1] / 3 or merit <= self._curves.get(pump, (0.0, 0)):
            return
        self._curves[pump] = merit
        (began, first), (ended, last) = top[0], top[-1]
        speed, least = section.size * math.log(first / last) / (ended - began), _LEAST_SPEED[rated.kind] * rated.speed
        detail = (
            f"{' + '.join(sorted(section.volumes))} fell from {first:.3g} to {last:.3g} Pa in {ended - began:.0f} s: "
            f"{speed / rated.speed:.0%} of the rated speed"
        )
        figures = {"curve_s_Pa": [[round(time - began, 2), pressure] for time, pressure in curve]}
        subject = Aspect.SPEED.of(pump)
        self.findings.measured[subject] = Check(subject, speed >= least, detail, speed, least, "m3/s", figures)

    def hold(
        self, volumes: Collection[str], seconds: float, before: float | None = None, *, has_gas: bool = False
    ) -> Yielding[Hold]:
        """Watches a section by its gauge on `volumes`. `before` is what that showed before it was sealed."""
        known, sealed = self.known, self.known.section(min(volumes)).disturbed
        name = self.gauge_on(volumes)
        yield Pause(max(sealed + EQUALISING - known.now, 0.0))
        yield (watch := Watch([name], seconds, most_rise=_MOST_RISE))
        section, gauge = known.section(min(volumes)), self.rig.gauges[name]
        line, last = trend(watch.good(name), gauge), shown(known, name)
        if line:
            rate, noise = line.slope, math.hypot(line.scatter / line.spread, gauge.zero_drift)
            blur = _SIGMAS * noise + 1.5 * line.step / line.span
        else:  # it is out of range, which says only that the rise is too small to show, or huge
            rate, noise, blur = 0.0, gauge.range[0] / seconds, last / seconds
        pressure = line.mean if line else last
        is_sudden = False
        if before is not None:
            has_left = last < before / 1.5 if has_gas else last > 3 * before + 10 * self.rig.limits.base_pressure
            overall = (last - before) / (known.now - sealed)
            if is_sudden := has_left and abs(overall) > 3 * abs(rate):
                rate, pressure, blur = overall, before, 0.0
        hold = Hold(
            section.volumes,
            section.size,
            name,
            pressure,
            rate,
            math.hypot(noise, rate * gauge.largest_error / math.sqrt(3)),
            math.hypot(*(self.rig.volumes[volume].volume_uncertainty for volume in section.volumes)),
            blur,
            self.rig.limits.max_outgassing_factor * self.rig.gas_load(section.volumes),
            has_gas,
            is_sudden,
            {hop.valve: self._pressure_in(hop.volume) for hop in frontier(self.topology, sorted(section.volumes))},
        )
        self.findings.holds.append(hold)
        return hold

    def gauge_on(self, volumes: Collection[str]) -> str:
        if name := most_sensitive(self.known, volumes):
            return name
        for name in self.topology.base_monitors(volumes):
            if self.rig.gauges[name].kind != "ion":
                self.findings.suspect(self.known.describe(name), [Aspect.RESPONSE.of(name)])
        raise Obstructed(f"no working gauge sees {' + '.join(sorted(volumes))}")

    def _prove_gate(self, valve: str, volume: str) -> Steps:
        """With a turbo pump behind an open valve, the pressure could neither rise nor stand high."""
        known, section = self.known, self.known.section(volume)
        monitors = [name for name in self.topology.base_monitors(section.volumes) if is_working(known, name)]
        if not monitors:
            return
        began, first = known.now, {name: shown(known, name) for name in monitors}
        lowest, high = dict(first), 10 * self.rig.limits.base_pressure

        def is_shut() -> bool:
            now = {name: shown(known, name) for name in monitors}
            lowest.update({name: min(lowest[name], now[name]) for name in monitors})
            stands = all(now[name] > max(0.95 * first[name], high) for name in monitors)
            rises = any(now[name] > _PROVING_RISE * lowest[name] for name in monitors)
            return rises or (stands and known.now - began > _SHORTEST_STALL)

        # The walls must give off enough to show, on top of what is there, and from under the gauge's range.
        needed = min(first.values()) * section.size / max(self.rig.gas_load(section.volumes), _LEAST_LOAD)
        yield Until(is_shut, min(_PROVING_TIME + 2 * needed, 8 * _PROVING_TIME))
        if not is_shut():
            alive = {name for name in monitors if known.value(name) is None} & self.findings.changed
            dead = [Aspect.RESPONSE.of(name) for name in monitors if is_steady(known, name) and name not in alive]
            text = f"no pressure builds up behind {valve} when it is shut: {'; '.join(map(known.describe, monitors))}"
            self.findings.doubt_seat(valve)
            self.findings.suspect(text, [Aspect.SEAT.of(valve), *(dead if len(dead) == len(monitors) else ())])
            raise Obstructed(f"valve {valve} may not be shut")

    def _pressure_in(self, volume: str) -> tuple[float, float]:
        if volume in self.topology.atmosphere:
            return AIR, UNKNOWN
        doubted = self.findings.blamed(Aspect.RESPONSE)
        lows = [low for name, (low, _) in intervals(self.known, volume).items() if name not in doubted]
        lows += [pump.lowest_pressure / 3 for pump in self.rig.pumps.values() if pump.inlet == volume]
        low = max(lows, default=0.0)
        return low, max(low, self.known.section(volume).high)

    def _note_stall(self, volume: str, pump: str, valves: Collection[str], *, has_fallen: bool) -> None:
        known, section = self.known, self.known.section(volume)
        gauges = [name for name in intervals(known, volume) if name in self.rig.gauges]
        if not gauges and known.frozen.keys() & set(self.topology.gauges_on(section.volumes)):
            return
        text = f"with pump {pump} on {volume}, " + ("; ".join(map(known.describe, gauges)) or "no gauge reads")
        unshown = [Aspect.OPENING.of(valve) for valve in valves if not self.findings.opens(valve)]
        if unshown and not has_fallen:
            steady = [Aspect.RESPONSE.of(name) for name in gauges if is_steady(known, name)]
            self.findings.suspect(text, [*unshown, *steady])
            return
        pressure = min((low for low, _ in intervals(known, volume).values()), default=0.0)
        flow = pressure * _LEAST_SPEED["backing"] * self.rig.pumps[pump].speed
        needs = {Aspect.LEAK.of(name): flow for name in sorted(section.volumes - self.topology.pump_volumes)}
        for hop in frontier(self.topology, sorted(section.volumes)):
            if (beyond := self._pressure_in(hop.volume)[1]) > 2 * pressure:
                needs[Aspect.SEAT.of(hop.valve)] = flow / beyond
        self.findings.symptoms.append(Symptom(text, needs, Aspect.BASE.of(pump)))

    def _note_jam(self, valve: str, jam: Jammed) -> None:
        self.jammed.add(valve)
        self.findings.fail(Aspect.SWITCHES.of(valve), str(jam))
