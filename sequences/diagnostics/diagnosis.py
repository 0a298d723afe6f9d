"""The diagnostics that a technician can ask for: their order, and their verdict."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from sequences.answers import Answer
from sequences.commands import NeedsNoProof, SetFill, Steps
from sequences.diagnostics import gas, leaks, pumps, thermometers, valves
from sequences.diagnostics.checks import Aspect, Check, Subject
from sequences.diagnostics.findings import Findings
from sequences.diagnostics.gauges import Gauges, response_checks, unit_checks
from sequences.diagnostics.policy import DiagnosticPolicy
from sequences.diagnostics.pump_down import PumpDownTest
from sequences.diagnostics.readings import why_unreadable
from sequences.diagnostics.steps import Barred, DiagnosticPumping, Obstructed
from sequences.engine.engine import Ending
from sequences.engine.instruments import Instruments
from sequences.errors import Cause, Spoiled, Trouble
from sequences.events import Stage
from sequences.model.zones import Zone, frontier, unmounted_branches, zones_of

KINDS = ("valves", "pumps", "leak", "gauges", "thermometers", "all")
_OF_A_GAUGE = Aspect.RESPONSE, Aspect.UNIT, Aspect.ZERO, Aspect.NOISE, Aspect.AGREEMENT
_CLEAN = 0.01  # Pa under which the rig is left
_BY_CAUSE = {
    Cause.LINK: Aspect.LINK,
    Cause.SUPPLY: Aspect.SUPPLY,
    Cause.POSITION: Aspect.SWITCHES,
    Cause.SEAT: Aspect.VALVE_GUARD,
    Cause.STOPPED: Aspect.STATUS,
    Cause.UNIT: Aspect.UNIT,
    Cause.TEMPERATURE: Aspect.SENSOR,
    **dict.fromkeys((Cause.BACKING, Cause.FLOODED, Cause.PUMPING), Aspect.PUMP_GUARD),
    **dict.fromkeys(
        (Cause.OVERPRESSURE, Cause.EMISSION, Cause.READING, Cause.PRESSURE, Cause.DRIFT), Aspect.GAUGE_GUARD
    ),
}


class Diagnosis:
    """One diagnostic: the steps that examine the rig, and the verdict on what they found."""

    def __init__(self, instruments: Instruments, kind: str, earlier_units: Mapping[str, str]) -> None:
        self.findings = Findings()
        self.policy = DiagnosticPolicy(instruments, self.findings)
        self._instruments, self._known, self._rig = instruments, instruments.known, instruments.rig
        self._wanted = {kind} if kind != "all" else set(KINDS)
        self._earlier_units = earlier_units
        self._left_shut = unmounted_branches(instruments.known)
        self._zones = zones_of(self._known.topology, self._left_shut)
        self._pumping = DiagnosticPumping(instruments.known, self.findings)
        self._gauges = Gauges(self._pumping)
        self._halts: list[Trouble] = []

    def steps(self) -> Steps:
        if "thermometers" in self._wanted:
            yield Stage("watching the thermometers")
            yield from self._attempt(thermometers.watch(self._known, self.findings))
        if self._wanted == {"thermometers"}:
            yield from self._attempt(self._back_running_pumps())
        else:
            yield from PumpDownTest(self._pumping).over(self._attempt(self._examine()))
            for name in self._rig.pumps:
                # At the end, when each has had the time to reach its steady current.
                yield from self._attempt(pumps.note_status(self._pumping, name))

    def verdict(self, ending: Ending) -> list[Check]:
        """Gives every check that was asked for, also those that cannot tell, and any other that has failed."""
        findings, known = self.findings, self._known
        self._excuse_gauges()
        expected = self._expected()
        for check in (
            *self._identities(),
            *valves.stroke_checks(self._rig, findings),
            *response_checks(known, findings),
            *unit_checks(known, findings, self._earlier_units),
            *thermometers.thermometer_checks(known),
        ):
            if check.subject in expected and not self._why_unreadable(check.subject):
                findings.add(check)
        is_explained = any(check.failed for check in findings.checks().values())
        for base in findings.bases.values():
            if base.passed or not is_explained:
                findings.add(base)
        for trouble in (*(ending.troubles if ending.status == "failed" else ()), *ending.unsafe):
            self._note_trouble(trouble)
        if all(check.passed for check in findings.checks().values()):
            # Nothing that tripped the guards, or cut the work short, may pass for health.
            for trouble in (*findings.objections.values(), *self._halts):
                self._note_trouble(trouble)
        found = findings.checks()
        if self._halts or findings.blamed(Aspect.OPENING, Aspect.SEAT, Aspect.LEAK):
            # The gas did not take the way that a pump's speed was worked out for.
            found = {key: check for key, check in found.items() if check.passed or key.aspect is not Aspect.SPEED}
        checks = [found[subject] for subject in expected if subject in found]
        checks += [check for subject, check in found.items() if subject not in expected and check.failed]
        reason = "a fault elsewhere was in the way" if any(check.failed for check in checks) else ""
        reason = "the diagnostic was stopped" if ending.status == "interrupted" else reason
        for subject in (subject for subject in expected if subject not in found):
            why = findings.excuses.get(subject) or reason or _BEYOND_REACH[subject.aspect.value[0]]
            checks.append(Check(subject, Answer.CANNOT_TELL, why))
        return checks

    def _attempt(self, steps: Steps) -> Steps:
        """Runs `steps`. Whatever cuts them short, the gas supply is stopped and the valves are shut first of all."""
        for each in (steps, self._tidy_up()):
            try:
                yield from each
            except Spoiled as halt:
                self._halts.append(halt.trouble)
                if not isinstance(halt, Obstructed):
                    self._note_trouble(halt.trouble)
            else:
                return

    def _tidy_up(self) -> Steps:
        if self._known.setpoint is not None:
            yield SetFill(None)
        yield from self._pumping.put_out()
        yield NeedsNoProof(self._rig.valves)  # no gas is let in
        yield from self._pumping.isolate(but=self._pumping.jammed)
        yield from self._back_running_pumps()
        for name in sorted(self._known.pumps_stopped):
            # The next run would take one that has no instrument as running.
            if self._rig.pump_control(name) == "none" and not self._is_near_a_fault(name):
                yield from self._pumping.start(name)

    def _back_running_pumps(self) -> Steps:
        yield from self._pumping.restore_backing([*filter(self._known.is_pumping, self._known.topology.backing)])

    def _is_near_a_fault(self, pump: str) -> bool:
        """Tells whether a check has failed of it, of a pump behind it, or of a volume, valve or gauge on those."""
        topology, stages = self._known.topology, self._known.topology.stages(pump)
        pumps = [self._rig.pumps[name] for name in stages]
        volumes = {volume for each in pumps for volume in (each.inlet, each.outlet) if volume}
        valves_there = (hop.valve for volume in volumes for hop in topology.neighbours[volume])
        near = {*stages, *volumes, *valves_there, *topology.gauges_on(volumes)}
        return any(check.failed and subject.part in near for subject, check in self.findings.checks().items())

    def _examine(self) -> Steps:
        pumping, findings, topology = self._pumping, self.findings, self._known.topology
        volumes = frozenset({self._rig.fill.volume}).union(*(zone.volumes for zone in self._zones))
        yield Stage("starting the pumps")
        yield from pumping.isolate()
        yield from pumps.start_pumps(pumping, self._zones)
        # What these let out is pumped away with the rest.
        idle = [pump.inlet for name, pump in self._rig.pumps.items() if pump.kind == "ion"]
        for hop in frontier(topology, [*idle, *([] if topology.supply_is_pumped else [self._rig.fill.volume])]):
            yield from valves.stroke(pumping, hop.valve) if hop.volume in volumes else ()
        for place in range(len(self._zones)):
            yield from self._pump_down(place)
            yield from self._examine_zone(self._zones[place])
        volumes = frozenset({self._rig.fill.volume}).union(*(zone.volumes for zone in self._zones))
        yield from self._examine_the_rest()
        if self._wanted & {"valves", "gauges"} and not findings.blames():
            yield from self._use_gas(volumes)
        for hop in frontier(topology, sorted(topology.atmosphere)):
            if "valves" in self._wanted and hop.volume in volumes and not findings.blames():
                yield Stage(f"trying the vent {hop.valve}")
                yield from valves.try_vent(pumping, hop.valve, hop.volume)
        yield from pumping.restart_pumps()

    def _pump_down(self, place: int) -> Steps:
        """Pumps a zone down.

        A branch whose gas might be too much for a gauge on its way out is left shut, and out of its zone.
        """
        pumping, zone = self._pumping, self._zones[place]
        yield Stage(f"pumping {' + '.join(sorted(zone.volumes))} down")
        yield from pumping.put_out()
        try:
            yield from pumping.pump_out(zone.volumes, steady=True)
        except Barred as barred:
            others = set(pumping.topology.inner_valves(zone.volumes)) - {barred.part}
            left = frozenset(pumping.topology.spread(zone.hub, others))
            if left == zone.volumes:
                raise
            parts = {barred.part, *(zone.volumes - left), *pumping.topology.gauges_on(zone.volumes - left)}
            for subject in self._expected():
                if subject.part in parts:
                    self.findings.excuses.setdefault(subject, str(barred))
            self._zones[place] = replace(zone, volumes=left)
            yield from self._pump_down(place)

    def _examine_zone(self, zone: Zone) -> Steps:
        pumping, findings, wanted = self._pumping, self.findings, self._wanted
        if "gauges" in wanted:
            yield Stage("taking the gauges' zeros")
            yield from self._gauges.take_zeros(zone.hub, zone.pump)
        yield from pumps.note_base(pumping, zone.pump)
        yield Stage("looking for leaks")
        whole = yield from leaks.test_zone(pumping, zone)
        if whole and whole.is_leaking and not whole.is_sudden:
            # Gas that was left in the supply line looks like a leak, if its valve is not tight.
            for hop in frontier(pumping.topology, [self._rig.fill.volume]):
                if hop.valve in findings.blamed(Aspect.SEAT) and not pumping.obstacle(hop.valve):
                    yield from pumping.open(hop.valve)
                    yield from pumping.close(hop.valve)
                    yield from pumping.pump_out(zone.volumes)
                    whole = yield from leaks.test_zone(pumping, zone)
        if whole and whole.is_sudden:
            raise Obstructed(whole.describe())
        if "leak" in wanted or (whole and whole.is_leaking):
            yield from leaks.rise_of_each(pumping, zone, whole)
        for volume in [name for name in findings.blamed(Aspect.LEAK) if name in zone.volumes][:1]:
            if "leak" in wanted and volume in findings.rises and findings.rises[volume].failed:
                yield Stage(f"measuring the leak into {volume}")
                yield from leaks.weigh(pumping, zone, volume)
        if findings.blames():
            raise Obstructed("a fault has been found")

    def _examine_the_rest(self) -> Steps:
        """Examines what stands on a pump with no valve between them."""
        pumping, known = self._pumping, self._known
        yield from pumping.put_out()
        for zone in self._zones:
            yield from pumping.close(zone.gate)
        for name, pump in self._rig.pumps.items():
            if known.is_at_speed(name) and not pump.captures:
                if pump.needs_backing and "gauges" in self._wanted:
                    yield from self._gauges.take_zeros(pump.inlet, name)
                if name not in self.findings.bases and "pumps" in self._wanted:
                    yield from pumps.await_base(pumping, name)
                    yield from pumps.note_base(pumping, name)
        if "leak" in self._wanted:
            yield from leaks.load_of_pumped_chambers(pumping)
        yield from pumping.put_out()

    def _use_gas(self, volumes: frozenset[str]) -> Steps:
        pumping, findings, topology, wanted = self._pumping, self.findings, self._known.topology, self._wanted
        reached = frozenset(topology.spread(self._rig.fill.volume, topology.inner_valves(volumes)))
        for valve in topology.inner_valves(volumes) if "valves" in wanted else ():
            if not pumping.was_opened(valve):
                yield from valves.stroke(pumping, valve)
        if (charge := gas.charge_for(pumping, reached)) is None:
            reason = "the gas supply sets no pressure that every gauge on its way bears"
            for subject in self._expected():
                if subject.aspect in (Aspect.OPENING, Aspect.SEAT, Aspect.AGREEMENT, Aspect.SUPPLY):
                    findings.excuses.setdefault(subject, reason)
            return
        yield Stage("leading test gas through the rig")
        tracing = valves.Tracing(
            pumping, reached, self._gauges if "gauges" in wanted else None, seats="valves" in wanted
        )
        yield from tracing.spread(charge)
        if "valves" in wanted:
            yield Stage("trying the valves that are left")
            yield from tracing.try_drains(self._zones)
            yield from tracing.try_the_rest() if not findings.blames() else ()
            yield from tracing.stroke_drains()
        pumping.ledger = None
        if findings.blames():
            raise Obstructed("a fault has been found")
        if "gauges" in wanted:
            yield Stage("comparing the reference gauges")
            yield from gas.compare_references(pumping, self._gauges, reached)
        yield Stage("pumping the test gas away")
        for zone in self._zones:
            yield from pumping.put_out()
            yield from pumping.evacuate(zone.volumes, to=max(_CLEAN, self._rig.limits.base_pressure))

    def _excuse_gauges(self) -> None:
        for subject in self._expected():
            if reason := self._why_unreadable(subject):
                self.findings.excuses[subject] = reason
        for name, gas_in_it in self._known.topology.gas_valves.items():
            reason = "no gauge sees the gas manifold" if gas_in_it == self._known.gas else "it would let another gas in"
            self.findings.excuse(name, reason, Aspect.SWITCHES, Aspect.TRAVEL, Aspect.OPENING, Aspect.SEAT)

    def _why_unreadable(self, subject: Subject) -> str:
        if subject.aspect not in _OF_A_GAUGE:
            return ""
        is_typed = self._rig.is_typed(subject.part) and subject.aspect in (Aspect.UNIT, Aspect.NOISE)
        return why_unreadable(self._rig, subject.part) or ("it is typed in" if is_typed else "")

    def _identities(self) -> Iterator[Check]:
        """Gives a check of each instrument's identity. One that is not the rig file's has ended the run already."""
        for name, device in self._instruments.devices.items():
            if who := device.identity:
                serial = f", serial number {who.serial}" if who.serial else ""
                firmware = f", firmware {who.firmware}" if who.firmware else ""
                expected = self._rig.instruments[name].serial
                glitches = f"; exchanges that had to be repeated: {device.glitches}" if device.glitches else ""
                detail = who.model + serial + firmware + glitches
                yield Check(Aspect.LINK.of(name), Answer.YES, detail, who.serial or who.model, expected)

    def _note_trouble(self, trouble: Trouble) -> None:
        aspect = _BY_CAUSE.get(trouble.cause) if trouble.part else None
        self.findings.fail(aspect.of(trouble.part) if aspect else Aspect.RIG_GUARD.of(self._rig.name), trouble.text)

    def _expected(self) -> list[Subject]:
        rig, topology = self._rig, self._known.topology
        gauges = [name for name in rig.gauges if name in self._known.in_use]
        sealable = [name for name in rig.volumes if name not in topology.dead_ends and name not in self._left_shut]
        plan: dict[str, list[Subject]] = {
            "pumps": _each(rig.pumps, Aspect.STATUS, Aspect.SPIN_UP, Aspect.SPEED, Aspect.BASE),
            "valves": _each(rig.valves, Aspect.SWITCHES, Aspect.TRAVEL, Aspect.OPENING, Aspect.SEAT),
            "leak": _each(sealable, Aspect.LEAK),
            "gauges": [
                aspect.of(name)
                for name in gauges
                for aspect in _OF_A_GAUGE
                if aspect not in (Aspect.ZERO, Aspect.NOISE) or rig.gauges[name].is_linear
                if aspect is not Aspect.UNIT or not rig.gauges[name].rotor
            ],
            "thermometers": _each(rig.thermometers, Aspect.SENSOR, Aspect.GRADIENT, Aspect.DRIFT),
            "all": [Aspect.SUPPLY.of(rig.fill.instrument)],
        }
        wanted = [subject for kind, subjects in plan.items() if kind in self._wanted for subject in subjects]
        return [*map(Aspect.LINK.of, self._instruments.devices), *wanted]


_BEYOND_REACH = dict.fromkeys(("instrument", "gas supply", "thermometer"), "there is nothing to hold it against") | {
    "valve": "no gauge of this rig can show it",
    "pump": "no gauge saw enough of its work",
    "volume": "no pump and gauge of this rig reach it",
    "gauge": "no test pressure suits both it and another gauge",
}


def _each(parts: Iterable[str], *aspects: Aspect) -> list[Subject]:
    return [aspect.of(part) for part in parts for aspect in aspects]
