"""Each valve tried with gas: it must hold it back when shut, and let it through when open."""

import statistics
from collections.abc import Collection, Iterator

from config.conductance import least_conductance
from config.rig import Rig
from config.topology import Hop
from sequences.answers import Answer
from sequences.commands import Steps, Yielding
from sequences.diagnostics.blame import Symptom
from sequences.diagnostics.checks import Aspect, Check
from sequences.diagnostics.findings import Findings
from sequences.diagnostics.gas import GasFill, let_in
from sequences.diagnostics.gauges import Gauges
from sequences.diagnostics.ledger import Ledger
from sequences.diagnostics.rate_of_rise import bluntest_seat
from sequences.diagnostics.readings import (
    AtMost,
    blur_of,
    has_reading,
    is_frozen,
    is_steady,
    is_working,
    pumped_by_gauges,
    span_of,
    supply_pressure,
)
from sequences.diagnostics.steps import DiagnosticPumping, Obstructed
from sequences.diagnostics.views import best_view, prompts_for, sections_for
from sequences.model.bounds import UNKNOWN
from sequences.model.zones import Zone, frontier, is_pipework
from sequences.waits.basic import shown

_GROSS = 1e-6  # m³/s across a seat, at the least, if that is to move a gauge far
_VISIBLE = 4.0  # times what two readings may differ by
_DRAINED = 0.85  # of the gas: a fall that only a pump explains
_AIR = UNKNOWN / 20  # Pa that only the room can have let in
_DRAINING, _VENTING, _SHORT_HOLD = 30.0, 60.0, 15.0  # s
_STROKES = Aspect.SWITCHES, Aspect.TRAVEL, Aspect.OPENING


def stroke(pumping: DiagnosticPumping, valve: str) -> Steps:
    """Opens and shuts a valve that has not yet been opened: a seat counts only as it shuts after a stroke."""
    if obstacle := pumping.obstacle(valve):
        pumping.findings.excuse(valve, obstacle, *_STROKES)
    elif not pumping.was_opened(valve) and valve not in pumping.known.open_valves:
        yield from pumping.open(valve)
        yield from pumping.close(valve)


class Tracing:
    """A test in which one charge of gas is led from the supply through the evacuated rig, a volume at a time."""

    def __init__(
        self, pumping: DiagnosticPumping, volumes: frozenset[str], gauges: Gauges | None, *, seats: bool
    ) -> None:
        """Starts the ledger of `volumes`. With `gauges`, they are compared on the way."""
        self.pumping = pumping
        self.known, self.rig, self.findings = pumping.known, pumping.rig, pumping.findings
        self.topology = pumping.topology
        self.volumes = volumes
        self._gauges, self._seats = gauges, seats
        self._ledger = Ledger(pumping.known, volumes, pumping.wander)
        self._tried: set[str] = set()  # the valves whose seats have had gas on one side

    def spread(self, charge: GasFill) -> Steps:
        """Leads the gas on, the smallest volume next, which keeps the pressure high for as long as can be."""
        pumping, supply = self.pumping, self.rig.fill.volume
        pumping.ledger = ledger = self._ledger
        yield from self._mark(self.volumes)
        yield from let_in(pumping, charge)
        yield from pumping.settle(supply)
        ledger.fill(supply, charge.pressure if charge.gauge else supply_pressure(self.known))
        yield from self._look(supply, "filling", 0.0)
        filled = set(charge.volumes)
        while hops := [hop for hop in frontier(self.topology, sorted(filled)) if hop.volume in self.volumes]:
            yield from self._gauges.compare(supply, ledger.pressure(supply)) if self._gauges else ()
            for hop in sorted(hops, key=self._size_and_resistance):
                if (yield from self._let_into(hop, filled)):
                    filled.add(hop.volume)
                    yield from self._try_seats_early(hop.volume, frozenset(filled)) if self._seats else ()
                    break
            else:
                break
        self.volumes = frozenset(filled)
        yield from self._gauges.compare(supply, ledger.pressure(supply), anew=True) if self._gauges else ()

    def try_drains(self, zones: Collection[Zone]) -> Steps:
        """Tries the valves to the pumps while there is gas before them. Each zone keeps its own, to even out sooner."""
        for zone in zones if len(zones) > 1 else ():
            for hop in frontier(self.topology, sorted(zone.volumes)):
                yield from self.pumping.close(hop.valve) if hop.valve not in self.topology.foreline_valves else ()
        drains = self._drains()
        for hop in drains:
            if not (self.findings.opens(hop.valve) or self.findings.blames()) and (gauges := self._would_see_fall(hop)):
                yield from self._drain(hop, gauges)
        for hop in drains:
            if not (self.findings.are_tight([hop.valve]) or self.findings.blames()):
                near = self._other_end(hop)
                yield from self._hold_gas(hop.valve, near, self.known.section(near).volumes)

    def stroke_drains(self) -> Steps:
        """Strokes, for their switches' sake, the valves to the pumps where no gauge would see the gas go."""
        for hop in self._drains():
            if not self.pumping.was_opened(hop.valve) and hop.valve not in self.pumping.hand_valves:
                yield from self._drain(hop, [])

    def try_the_rest(self) -> Steps:
        """Tries second ways, and volumes with no gauge: gas is kept in a pocket, and let out into the evacuated rig."""
        pumping, ledger, findings = self.pumping, self._ledger, self.findings
        pockets: dict[str, str] = {}
        for valve in self.topology.inner_valves(self.volumes):
            if findings.opens(valve) and findings.are_tight([valve]):
                continue
            for end in sorted(self.rig.valves[valve].between, key=lambda name: self.rig.volumes[name].volume):
                trial = pockets | {valve: end}
                if end not in pockets.values() and all(self._window(*each, trial.values()) for each in trial.items()):
                    pockets = trial
                    break
        for pocket in pockets.values():
            yield from pumping.shut_off([pocket])
        for valve, pocket in sorted(pockets.items(), key=lambda each: self.rig.volumes[each[1]].volume):
            if (window := self._window(valve, pocket, pockets.values())) and not findings.blames():
                volumes, gauge = window
                yield from pumping.pump_out(volumes, [*pockets.values()])
                yield from pumping.gather(volumes)
                ledger.empty(but=pockets.values())
                yield from self._hold_vacuum(valve, self._other_end(Hop(valve, pocket)), volumes)
                yield from pumping.gather(volumes)
                if not pumping.obstacle(valve):
                    yield from pumping.settle(min(volumes), 0.0)
                    yield from self._mark(volumes, gauge)
                    yield from pumping.open(valve)
                    yield from self._look(pocket, f"opening {valve}", self.rig.volumes[pocket].volume)
                yield from pumping.put_out()
            del pockets[valve]

    def _try_seats_early(self, volume: str, filled: frozenset[str]) -> Steps:
        """Tries the valves from `volume` to the pumps now, if in the end its gauges may pump the gas themselves."""
        gas = self._ledger.pressure(volume)
        at_the_end = _DRAINED**2 * gas * self.rig.size(filled) / self.rig.size(self.volumes)
        if pumped_by_gauges(self.known, [volume], at_the_end) and not pumped_by_gauges(self.known, [volume], gas):
            for hop in self._drains():
                is_due = self._other_end(hop) == volume and self.pumping.was_opened(hop.valve)
                if is_due and not (self.findings.are_tight([hop.valve]) or self.findings.blames()):
                    yield from self._hold_gas(hop.valve, volume, filled)

    def _size_and_resistance(self, hop: Hop) -> tuple[float, float]:
        return self.rig.volumes[hop.volume].volume, 1 / least_conductance(self.rig, hop.valve)

    def _other_end(self, hop: Hop) -> str:
        return min(set(self.rig.valves[hop.valve].between) - {hop.volume})

    def _let_into(self, hop: Hop, filled: Collection[str]) -> Yielding[bool]:
        pumping, near, empty = self.pumping, self._other_end(hop), self.volumes.difference(filled)
        if self._seats and hop.valve not in self._tried:
            self._tried.add(hop.valve)
            is_tried = self.findings.are_tight([hop.valve])
            if not (is_tried or (yield from self._hold_vacuum(hop.valve, hop.volume, empty))):
                yield from self._hold_gas(hop.valve, near, frozenset(filled))
        yield from pumping.shut_off([hop.volume])
        if obstacle := pumping.obstacle(hop.valve):
            self.findings.excuse(hop.valve, obstacle, Aspect.OPENING)
            return False
        yield from self._mark([hop.volume])
        yield from pumping.open(hop.valve)
        yield from self._look(hop.volume, f"opening {hop.valve}", self.rig.volumes[hop.volume].volume)
        return True

    def _hold_vacuum(self, valve: str, volume: str, among: frozenset[str]) -> Yielding[bool]:
        """Watches the empty side of `valve`. False if no gauge there is sensitive enough."""
        pumping, drive = self.pumping, self._ledger.span(self._other_end(Hop(valve, volume)))[0]
        view = best_view(pumping, volume, among, lambda each: 0.8 * drive * bluntest_seat(self.rig.size(each)))
        if view is None or not (yield from pumping.gather(view.volumes)) or not is_working(self.known, view.gauge):
            return False
        test = yield from pumping.test_rise(view.gauge, view.seconds)
        if not test.is_leaking and self._ledger.has_mark(view.gauge) and not self._ledger.is_as_expected(view.gauge):
            # A small branch may have filled up before it was watched.
            self.findings.doubt_seat(valve)
            self._note_surprise(view.gauge, f"gas was put behind {valve}")
        return test.tightness is not Answer.CANNOT_TELL

    def _hold_gas(self, valve: str, volume: str, among: frozenset[str]) -> Steps:
        """Watches the full side of `valve`, and then opens again what was shut for that."""
        pumping, gas, opened = self.pumping, self._ledger.pressure(volume), set(self.known.open_valves)
        drive = gas - pumping.pressure_in(self._other_end(Hop(valve, volume)))[1]
        view = best_view(pumping, volume, among, lambda each: 0.8 * drive * bluntest_seat(self.rig.size(each)), gas=gas)
        if view and drive > gas / 2 and (yield from pumping.gather(view.volumes)):
            before = self.known.value(view.gauge) if gas > 10 * self.rig.gauges[view.gauge].zero_band else None
            yield from pumping.test_rise(view.gauge, view.seconds, gas, before)
        for each in self.topology.inner_valves(among):
            if each in opened:
                yield from pumping.open(each)
            else:
                yield from pumping.close(each)

    def _mark(self, volumes: Collection[str], typed: str = "") -> Steps:
        """Notes what the gauges there show before gas comes. A `typed` one is read for that."""
        if typed and self.rig.is_typed(typed):
            yield from self.pumping.read([typed], 0.0)
        names = [name for name in self.pumping.gauges_on(volumes) if is_working(self.known, name)]
        self._ledger.follow()
        fresh = [n for n in names if not self._ledger.has_mark(n) and (n == typed or not self.rig.is_typed(n))]
        unread = [name for name in names if self.rig.is_typed(name) and not self._ledger.has_mark(name)]
        yield from self.pumping.read([name for name in fresh if self.rig.gauges[name].is_slow], 0.0, least=1)
        for name in fresh if typed else (*fresh, *unread):
            self._ledger.mark(name)

    def _look(self, volume: str, occasion: str, moved: float) -> Steps:
        """Holds every gauge against the ledger. A person reads one only if that can prove something new."""
        pumping, ledger, findings = self.pumping, self._ledger, self.findings
        yield from pumping.settle(volume, moved)
        ledger.follow()
        names = [n for n in pumping.gauges_on(self.volumes) if ledger.has_mark(n) and is_working(self.known, n)]
        for name in sorted(names, key=lambda name: (self.rig.is_typed(name), self.rig.gauges[name].is_slow)):
            gauge = self.rig.gauges[name]
            if gauge.is_slow or self.rig.is_typed(name):
                news = [valve for valve in ledger.would_clear(name) if not findings.opens(valve)]
                if not (news or (ledger.step(name) and name not in findings.changed)):
                    continue
                yield from pumping.read([name], 0.0, least=1)
                ledger.follow()
            if not ledger.is_as_expected(name):
                yield from pumping.settle(volume, again=True)
                yield from pumping.read([name], 0.0, least=1)
                ledger.follow()
            if not ledger.is_as_expected(name):
                self._note_surprise(name, occasion)
            for valve in ledger.cleared(name):
                if not findings.opens(valve):
                    findings.saw_open(
                        valve, f"after {occasion}, {self.known.describe(name)}, as only gas through it can"
                    )
            ledger.mark(name)

    def _note_surprise(self, name: str, occasion: str) -> None:
        known, ledger, gauge = self.known, self._ledger, Aspect.RESPONSE.of(name)
        expected = ledger.pressure(self.rig.gauges[name].volume)
        text = f"after {occasion}, {known.describe(name)} where there should be {expected:.3g} Pa"
        needs = {fault: _GROSS if fault.aspect is Aspect.SEAT else 1.0 for fault in ledger.suspects(name)}
        for fault in needs:
            if fault.aspect is Aspect.SEAT and Aspect.OPENING.of(fault.part) in needs:
                # The gas that it seemed to hold back may have been gone by then.
                self.findings.doubt_seat(fault.part)
        needs |= {gauge: 1.0} if is_steady(known, name) else {}
        if not self.findings.blames():
            self.findings.symptoms.append(Symptom(text, {gauge: 1.0} if is_frozen(known, name) else needs, gauge))
        raise Obstructed(text)

    def _window(self, valve: str, pocket: str, pockets: Collection[str]) -> tuple[frozenset[str], str] | None:
        """Gives what to evacuate beyond `valve`, and the gauge there that would show the gas of `pocket`."""
        pumping, rig, beyond = self.pumping, self.rig, self._other_end(Hop(valve, pocket))
        choices = []
        among = self.volumes.difference(pockets) - (set() if self.topology.supply_is_pumped else {rig.fill.volume})
        for volumes, name in sections_for(pumping, beyond, among) if beyond in among else ():
            gauge = rig.gauges[name]
            step = self._ledger.pressure(pocket) / (1 + rig.size(volumes) / rig.volumes[pocket].volume)
            least = max(_VISIBLE * blur_of(self.known, name, 0.0), 0.0 if gauge.is_linear else 3 * gauge.range[0])
            is_lit = gauge.kind != "ion" or (name in self.topology.base_monitors(volumes) and 5 * step < gauge.range[1])
            if is_lit and step > max(least, 3 * rig.limits.base_pressure, 3 * pumping.lowest_reached(volumes, pockets)):
                choices.append(((prompts_for(pumping, volumes, name), gauge.is_slow, least / step), volumes, name))
        return min(choices, key=lambda choice: choice[0])[1:] if choices else None

    def _drains(self) -> list[Hop]:
        return [h for h in frontier(self.topology, sorted(self.volumes)) if h.volume in self.topology.pump_volumes]

    def _would_see_fall(self, hop: Hop) -> list[str]:
        known, rig, near = self.known, self.rig, self._other_end(hop)
        fall = (1 - _DRAINED) * (gas := self._ledger.pressure(near))
        return [
            name
            for name in self.pumping.gauges_on(known.section(near).volumes)
            if rig.is_watched(name) and not rig.gauges[name].is_slow and known.value(name) is not None
            if fall > max(_VISIBLE * blur_of(known, name, gas), rig.gauges[name].range[0])
            if gas < rig.gauges[name].range[1] / 2
        ]

    def _drain(self, hop: Hop, gauges: list[str]) -> Steps:
        """Opens a valve to a pump until `gauges` show that the gas begins to go."""
        pumping, known, rig, near = self.pumping, self.known, self.rig, self._other_end(hop)
        pump, gas = next((n for n, p in rig.pumps.items() if p.inlet == hop.volume), ""), self._ledger.pressure(near)
        served = [name for name in self.topology.served_by(pump) if known.may_be_spinning(name)]
        if not (pump and known.is_pumping(pump)):
            self.findings.excuse(hop.valve, "no pump is running behind it", *_STROKES)
            return
        if not all(map(self.topology.holding_valve, served)):
            self.findings.excuse(hop.valve, f"{served[0]} would have to be stopped first", *_STROKES)
            return
        unbacked = yield from pumping.spare(pump)
        before = {name: known.value(name) or 0.0 for name in gauges}

        def left() -> float:
            falls = (first - shown(known, name) for name, first in before.items() if has_reading(known, name))
            return 1 - max(falls, default=0.0) / gas if before else 1.0

        if obstacle := pumping.obstacle(hop.valve):
            self.findings.excuse(hop.valve, obstacle, *_STROKES)
        else:
            yield from pumping.open(hop.valve)
            slowest = known.section(near).pump_down
            must_fall = bool(before and slowest and gas > 2 * slowest.floor and slowest.constant < 2 * _DRAINING)
            yield AtMost(_DRAINING, lambda: left() < _DRAINED or not before)
            if left() < _DRAINED:
                self.findings.saw_open(hop.valve, f"pump {pump} took gas through it")
            elif must_fall and any(has_reading(known, name) for name in before) and rig.pumps[pump].kind != "diffusion":
                text = f"with pump {pump} on {near}, {known.describe(gauges[0])} and does not fall"
                silent = [Aspect.STATUS.of(pump)] if rig.pump_control(pump) != "drive" else []
                self.findings.suspect(text, [Aspect.OPENING.of(hop.valve), *silent])
            yield from pumping.close(hop.valve)
        yield from pumping.restore_backing(unbacked)
        if before and not obstacle:
            yield from pumping.settle(near)
            self._ledger.rescale(near, max(left(), 0.0))


def try_vent(pumping: DiagnosticPumping, valve: str, volume: str) -> Steps:
    known, findings, rig = pumping.known, pumping.findings, pumping.rig
    gauges = [n for n in pumping.gauges_on([volume]) if rig.is_watched(n) and rig.gauges[n].range[1] > _AIR / 10]
    if not (excuse := _why_not_vent(pumping, volume, gauges)):
        yield from pumping.shut_off([volume])
        excuse = pumping.obstacle(valve)
    if excuse:
        findings.excuse(valve, excuse, *_STROKES)
        return
    gauge = min(gauges, key=lambda name: rig.gauges[name].zero_band)
    enough = min(_AIR, 0.9 * rig.gauges[gauge].range[1])
    yield from pumping.put_out()
    yield from pumping.open(valve)
    yield AtMost(_VENTING, lambda: shown(known, gauge) >= enough)
    yield from pumping.close(valve)
    if (span_of(known, gauge) or (0.0, 0.0))[1] >= enough / 10:
        findings.saw_open(valve, f"air came into {volume}")
    else:
        findings.suspect(f"after {_VENTING:g} s open to the room, {known.describe(gauge)}", [Aspect.OPENING.of(valve)])
    yield from pumping.pump_out(frozenset({volume}))
    yield from pumping.shut_off([volume])
    yield from pumping.test_rise(gauge, _SHORT_HOLD)


def _why_not_vent(pumping: DiagnosticPumping, volume: str, gauges: Collection[str]) -> str:
    topology, rough = pumping.topology, pumping.topology.rough_route([volume])
    if not is_pipework(topology, frozenset({volume})) or rough is None or len(rough.route) != 1:
        return "air would reach a chamber, or would have to go through a high-vacuum pump"
    if not gauges:
        return f"no gauge on {volume} would show the air"
    guarding = {hop.valve for hop in topology.neighbours[volume] if hop.volume not in topology.atmosphere}
    guarding |= {hop.valve for way in topology.backing.values() if way.pump == rough.pump for hop in way.route}
    if not pumping.findings.are_tight(guarding - {rough.route[-1].valve}):
        return f"not every valve around {volume} has been shown to be tight"
    return ""


def stroke_checks(rig: Rig, findings: Findings) -> Iterator[Check]:
    for name, valve in rig.valves.items():
        switches = {"opens": (True, valve.open_input), "shuts": (False, valve.closed_input)}
        times = {
            word: statistics.median(findings.travels[name, way])
            for word, (way, switch) in switches.items()
            if switch is not None and (name, way) in findings.travels
        }
        if valve.open_input is None and valve.closed_input is None:
            findings.excuses |= {aspect.of(name): "it has no end switch" for aspect in (Aspect.SWITCHES, Aspect.TRAVEL)}
        elif times and all((name, way) in findings.travels for way in (True, False)):
            detail = ", ".join(f"{word} in {seconds:.2f} s" for word, seconds in times.items())
            slowest, unseen = max(times.values()), findings.unseen.get(name, 0.0)
            if slowest <= valve.max_travel or slowest - unseen > valve.max_travel:
                passed = slowest <= valve.max_travel
                yield Check(Aspect.TRAVEL.of(name), Answer.of(passed), detail, slowest, valve.max_travel, "s")
            else:
                reason = f"its switches went unread for up to {unseen:.1f} s, while slow instruments were read"
                findings.excuse(name, reason, Aspect.TRAVEL)
            yield Check(Aspect.SWITCHES.of(name), Answer.YES, "they followed every stroke", "follow")
