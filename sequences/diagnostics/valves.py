"""Each valve tried with gas: it must hold it back when shut, and let it through when open."""

import statistics
from collections.abc import Collection, Iterator

from config.rig import Rig
from config.topology import Hop
from sequences.commands import Move, Steps, Yielding
from sequences.diagnostics.blame import Symptom
from sequences.diagnostics.checks import Aspect, Check, Subject
from sequences.diagnostics.findings import Findings
from sequences.diagnostics.gas import SHORT_HOLD, drains
from sequences.diagnostics.pump_down import Explorer
from sequences.diagnostics.pumps import GAS_HOLD
from sequences.diagnostics.readings import intervals, most_sensitive
from sequences.diagnostics.steps import Handling, Obstructed
from sequences.model.bounds import UNKNOWN
from sequences.model.zones import frontier, is_pipework, only_way
from sequences.safety.interlocks import refusals
from sequences.waits.basic import Until, shown

_LOST = 4.0  # nominal volumes are good to this factor
_AIR = UNKNOWN / 20  # Pa that only the room can have let in
_VENTING = 60.0  # s
_SMALL_CORE, _MOST_HOLDS = 0.01, 5.0  # m³; times the usual hold


class Peeling:
    """From a zone full of test gas, with every valve shut, one volume after another is let into the pumped part."""

    def __init__(self, explorer: Explorer, level: float) -> None:
        self.explorer = explorer
        self.handling, self.known, self.findings = explorer.handling, explorer.known, explorer.findings
        self._level = level
        self._gaping: list[Subject] = []
        self._held = {name: level for name in explorer.reached if name not in explorer.zone.core}
        self._began, self._first_hold = self.known.now, len(self.findings.holds)

    def steps(self) -> Steps:
        explorer, core = self.explorer, self.explorer.zone.core
        yield from self.handling.isolate(core)
        # The same leak takes longer to show in a large chamber.
        seconds = GAS_HOLD * min(max(explorer.rig.size(core) / _SMALL_CORE, 1.0), _MOST_HOLDS)
        hold = yield from self.handling.hold(core, seconds, self._level, has_gas=True)
        if hold.is_sudden:
            raise Obstructed("test gas does not stay in the rig")
        yield from self._try_within_the_core()
        region = [name for name in explorer.reached if name in core]
        tried: set[str] = set()
        while hops := [
            h for h in frontier(explorer.topology, region) if h.volume in self._held and h.valve not in tried
        ]:
            volume, is_joined = hops[0].volume, False
            valves = [hop.valve for hop in hops if hop.volume == volume]
            tried.update(valves)
            for valve in valves:
                is_joined |= yield from self._try(Hop(valve, volume), again=valve != valves[-1])
            if is_joined:
                del self._held[volume]
                region.append(volume)
            yield from explorer.gather(region)
        if self.findings.blames():
            # With no gas left behind any valve, what still rises comes from outside.
            yield from explorer.evacuate()
            yield from explorer.hold(SHORT_HOLD)

    def _try_within_the_core(self) -> Steps:
        """With the gauge beyond them, these can only be watched for a loss of gas, which shows a large leak."""
        explorer, handling = self.explorer, self.handling
        home = explorer.rig.gauges[handling.gauge_on(explorer.zone.core)].volume
        for valve in only_way(explorer.topology, explorer.zone.hub, home, self.known.open_valves):
            before = explorer.pressure()
            yield from handling.close(valve)
            if not handling.obstacle(explorer.gate):
                yield from handling.open(explorer.gate)
                yield from handling.hold([home], GAS_HOLD, before, has_gas=True)
                yield from handling.close(explorer.gate)
            yield from handling.open(valve)

    def _try(self, hop: Hop, *, again: bool) -> Yielding[bool]:
        """False if the valve may lead nowhere."""
        explorer, known, (valve, volume) = self.explorer, self.known, hop
        if valve in self.handling.jammed or volume in known.section(explorer.zone.hub).volumes:
            return volume in known.section(explorer.zone.hub).volumes
        yield from explorer.evacuate()
        self._note_losses()
        yield from explorer.hold(SHORT_HOLD)
        near, far = known.section(explorer.zone.hub), known.section(volume)
        try:
            before, after = yield from explorer.admit(valve)
        except Obstructed:
            if valve not in self.handling.jammed:
                raise
            return False
        share = far.size / (near.size + far.size)
        found, expected = before + (after - before) / share, self._held[volume]
        floor = explorer.rig.gauges[self.handling.gauge_on(explorer.zone.core)].zero_band
        is_visible = expected * share >= max(before, _LOST * floor)
        if not is_visible:
            self.findings.excuses[Aspect.SEAT.of(valve)] = "no gauge could show the test gas behind it"
        elif found > expected / _LOST:
            self.findings.saw_open(valve, f"on opening it, {before:.2g} Pa became {after:.2g} Pa")
            self._credit(volume, min(found, expected))
        else:
            text = f"opening {valve} should have made {expected * share:.2g} Pa, but made {after:.2g} Pa"
            self._note_loss(volume, text, valve)
        if again:
            yield from self.handling.close(valve)
            self._held[volume] = after if found > expected / _LOST else expected
        return found > expected / _LOST or not is_visible

    def _credit(self, volume: str, pressure: float) -> None:
        """Now it is known that there was gas behind its valves during the holds so far."""
        for hold in self.findings.holds[self._first_hold :]:
            for valve, _ in self.explorer.topology.neighbours[volume]:
                if valve in hold.behind and volume not in hold.volumes and not hold.has_gas:
                    low, high = hold.behind[valve]
                    hold.behind[valve] = max(low, pressure), max(high, pressure)

    def _note_losses(self) -> None:
        for volume, expected in self._held.items():
            for name, (_, high) in intervals(self.known, volume).items():
                if high < expected / _LOST and self._held[volume]:
                    self._held[volume] = 0.0
                    text = f"{volume} was shut with {expected:.2g} Pa in it, but {self.known.describe(name)}"
                    self._note_loss(volume, text)

    def _note_loss(self, volume: str, text: str, opened: str | None = None) -> None:
        explorer = self.explorer
        full = {explorer.rig.fill.volume, *(name for name, pressure in self._held.items() if pressure)}
        ways = [hop.valve for hop in explorer.topology.neighbours[volume] if hop.volume not in full]
        conductance = explorer.rig.volumes[volume].volume / (self.known.now - self._began)
        needs = {Aspect.OPENING.of(opened): 1.0} if opened else {}
        needs |= {Aspect.SEAT.of(valve): conductance for valve in ways}
        # A valve that stands open has also made the pumped part larger than it is thought to be.
        needs |= dict.fromkeys(self._gaping if opened else (), 0.0)
        self._gaping += [] if opened else list(needs)
        if needs:
            self.findings.symptoms.append(Symptom(text, needs, Aspect.SEAT.of(opened) if opened else None))


def try_vents(explorer: Explorer) -> Steps:
    for volume in explorer.reached:
        for valve, beyond in explorer.topology.neighbours[volume]:
            if beyond in explorer.topology.atmosphere:
                yield from _try_vent(explorer, valve, volume)


def _try_vent(explorer: Explorer, valve: str, volume: str) -> Steps:
    handling, known, findings = explorer.handling, explorer.known, explorer.findings
    excuse = _why_not_vent(explorer, volume)
    if not excuse:
        yield from handling.shut_off([volume])
        excuse = handling.obstacle(valve)
    if excuse:
        for aspect in (Aspect.SWITCHES, Aspect.TRAVEL, Aspect.OPENING):
            findings.excuses[aspect.of(valve)] = excuse
        return
    yield from handling.put_out(explorer.topology.gauges_on([volume]))
    gauge = handling.gauge_on([volume])
    enough = min(_AIR, explorer.rig.gauges[gauge].range[1])
    yield from handling.open(valve)
    yield Until(lambda: shown(known, gauge) >= enough, _VENTING)
    yield from handling.close(valve)
    if shown(known, gauge) >= enough:
        findings.saw_open(valve, f"air came into {volume}")
    else:
        findings.suspect(f"after {_VENTING:g} s open to the room, {known.describe(gauge)}", [Aspect.OPENING.of(valve)])
    yield from explorer.gather(explorer.way_to([volume]))
    yield from explorer.evacuate()
    yield from explorer.hold(SHORT_HOLD)


def _why_not_vent(explorer: Explorer, volume: str) -> str:
    topology, rough = explorer.topology, explorer.zone.rough
    if not is_pipework(topology, explorer.way_to([volume])) or rough is None:
        return "air would reach a chamber, or would have to go through the turbo pump"
    if not most_sensitive(explorer.known, [volume]):
        return f"no gauge on {volume} would show the air"
    guarding = {hop.valve for hop in topology.neighbours[volume] if hop.volume not in topology.atmosphere}
    guarding |= {*drains(explorer, sorted(explorer.zone.core))}
    guarding |= {hop.valve for way in topology.backing.values() if way.pump == rough.pump for hop in way.route}
    if not explorer.findings.are_tight(guarding - {rough.route[-1].valve}):
        return f"not every valve around {volume} has been shown to be tight"
    return ""


def stroke_the_rest(handling: Handling, left_shut: Collection[str]) -> Steps:
    """The valves between volumes that no gauge or pump serves, and second ways to a pump."""
    known, topology, findings = handling.known, handling.topology, handling.findings
    barred = {*topology.atmosphere, handling.rig.fill.volume, *left_shut}
    for name, valve in handling.rig.valves.items():
        is_open = name in known.open_valves
        if all((name, way) in findings.travels for way in (True, False)) or barred.intersection(valve.between):
            continue
        if refused := refusals(known, Move(name, not is_open)):
            for aspect in (Aspect.SWITCHES, Aspect.TRAVEL):
                findings.excuses[aspect.of(name)] = f"rule '{refused[0].rule}' keeps it as it is: {refused[0].reason}"
            continue
        for move in (handling.close, handling.open) if is_open else (handling.open, handling.close):
            yield from move(name)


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
            slowest = max(times.values())
            yield Check(Aspect.TRAVEL.of(name), slowest <= valve.max_travel, detail, slowest, valve.max_travel, "s")
            yield Check(Aspect.SWITCHES.of(name), True, "they followed every stroke", "follow")
