"""The diagnostics that a technician can ask for: their order, and their verdict."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from sequences.commands import SetFill, Steps, stage
from sequences.diagnostics import gas, leaks, pumps, thermometers, valves
from sequences.diagnostics.checks import Aspect, Check, Subject
from sequences.diagnostics.findings import Findings
from sequences.diagnostics.gauges import Gauges, response_checks, unit_checks
from sequences.diagnostics.pump_down import Explorer
from sequences.diagnostics.readings import most_sensitive
from sequences.diagnostics.steps import Handling, Obstructed
from sequences.engine.engine import Ending
from sequences.engine.instruments import Instruments
from sequences.errors import Spoiled
from sequences.model.zones import unmounted_branches, zones_of
from sequences.waits.basic import Pause, shown

KINDS = ("valves", "pumps", "leak", "gauges", "thermometers", "all")


@dataclass(frozen=True)
class Verdict:
    checks: list[Check]
    unchecked: dict[Subject, str]  # with the reason

    @property
    def failed(self) -> list[Check]:
        return [check for check in self.checks if not check.passed]


class Diagnosis:
    def __init__(self, instruments: Instruments, kind: str, earlier_units: Mapping[str, str]) -> None:
        self.findings = Findings()
        self._bench, self._known, self._rig = instruments, instruments.known, instruments.rig
        self._wanted = {kind} if kind != "all" else set(KINDS)
        self._earlier_units = earlier_units
        read = {channel.name for channel in instruments.channels}
        self._in_use = frozenset(name for name in self._rig.gauges if name in read and not self._rig.is_typed(name))
        self._left_shut = unmounted_branches(instruments.known)
        self._handling = Handling(instruments.known, self.findings)
        self._gauges = Gauges(self._handling, self._in_use)
        self._halts: list[str] = []
        self._began = 0.0

    def steps(self) -> Steps:
        self._began = self._known.now
        if self._wanted == {"thermometers"}:
            yield from self._attempt(self._watch_thermometers())
            return
        zones = list(zones_of(self._known.topology, self._left_shut))
        yield stage("starting the pumps")
        yield from self._attempt(self._handling.isolate())
        if not self._halts:
            yield from self._attempt(pumps.start_pumps(self._handling, zones))
        if "thermometers" in self._wanted:
            yield from self._attempt(self._watch_thermometers())
        for zone in zones if not self._halts else ():
            yield from self._attempt(self._examine(Explorer(self._handling, zone)))
        yield from self._attempt(self._examine_the_rest())

    def verdict(self, ending: Ending) -> Verdict:
        findings, known = self.findings, self._known
        for check in (
            *self._identities(),
            *valves.stroke_checks(self._rig, findings),
            *response_checks(known, findings),
            *unit_checks(known, findings, self._earlier_units),
            *thermometers.thermometer_checks(known),
        ):
            if check.subject in self._expected():
                findings.add(check)
        for trouble in (*ending.reason.splitlines() * (ending.status == "failed"), *ending.unsafe):
            self._note_trouble(trouble)
        if all(check.passed for check in findings.checks().values()):
            # Nothing that upset the guards, or cut the work short, may pass for health.
            for trouble in (*findings.objections.values(), *self._halts):
                self._note_trouble(trouble)
        found, expected = findings.checks(), self._expected()
        if self._handling.jammed or findings.blamed(Aspect.OPENING, Aspect.SEAT, Aspect.LEAK):
            # The gas did not take the way that a pump's speed was worked out for.
            found = {key: check for key, check in found.items() if check.passed or key.aspect is not Aspect.SPEED}
        checks = [found[subject] for subject in expected if subject in found]
        checks += [check for subject, check in found.items() if subject not in expected and not check.passed]
        reason = "a fault elsewhere was in the way" if any(not check.passed for check in checks) else ""
        reason = "the diagnostic was stopped" if ending.status == "interrupted" else reason
        unchecked = {
            subject: findings.excuses.get(subject) or reason or _BEYOND_REACH[subject.aspect.value[0]]
            for subject in expected
            if subject not in found
        }
        return Verdict(checks, unchecked)

    def _attempt(self, steps: Steps) -> Steps:
        """Whatever cuts `steps` short, the gas supply is stopped and the valves are shut before anything else."""
        for tidying_up in (False, True):
            try:
                if tidying_up and self._known.setpoint is not None:
                    yield SetFill(None)
                yield from self._handling.isolate() if tidying_up else steps
            except Spoiled as trouble:
                self._halts.append(str(trouble))
                if not isinstance(trouble, Obstructed):
                    self._note_trouble(str(trouble))
            else:
                return

    def _watch_thermometers(self) -> Steps:
        """Before gas that comes and goes has warmed or cooled a wall."""
        if (left := self._began + thermometers.WATCH - self._known.now) > 0:
            yield stage("watching the thermometers")
            yield Pause(left)
        for check in thermometers.drift_checks(self._known):
            self.findings.add(check)

    def _examine(self, explorer: Explorer) -> Steps:
        findings, wanted, zone = self.findings, self._wanted, explorer.zone
        yield stage(f"pumping down from {zone.hub} outwards")
        yield from explorer.explore()
        yield from explorer.evacuate(patiently=True)
        base = self._base_check(zone.deep.pump, zone.core)
        is_at_base = bool(base and base.passed)
        if "gauges" in wanted:
            yield stage("taking the gauges' zeros")
            yield from self._gauges.take_zeros(zone.hub, zone.deep.pump, is_at_base=is_at_base)
        yield stage("looking for leaks")
        whole = yield from explorer.hold(leaks.HOLD)
        if "leak" in wanted or not whole.is_tight:
            yield from leaks.rise_of_each(explorer)
        if base and (is_at_base or whole.is_tight):
            findings.add(base)
        if explorer.inlet and (wanted != {"leak"} or len(findings.blamed(Aspect.LEAK, Aspect.SEAT)) > 1):
            yield from self._use_gas(explorer)
        if "valves" in wanted:
            yield stage("trying the vent")
            yield from valves.try_vents(explorer)
        for volume in findings.blamed(Aspect.LEAK)[:1] if "leak" in wanted else ():
            if volume in findings.rises and not findings.rises[volume].passed:
                yield stage(f"measuring the leak into {volume}")
                yield from leaks.weigh(explorer, volume)
        yield from explorer.gather(explorer.reached)
        yield from explorer.evacuate()
        yield from self._handling.isolate()

    def _use_gas(self, explorer: Explorer) -> Steps:
        findings, wanted, hub = self.findings, self._wanted, explorer.zone.hub
        assert explorer.inlet
        yield stage("letting test gas in")
        level = yield from gas.flood(explorer)
        if level is None:
            return
        if "gauges" in wanted:
            yield from self._gauges.compare(hub, level)
        if wanted & {"valves", "leak"}:
            yield stage("trying each valve with gas")
            yield from valves.Peeling(explorer, level).steps()
        if findings.blamed(Aspect.LEAK, Aspect.SEAT, Aspect.OPENING) or self._handling.jammed:
            return
        if "gauges" in wanted:
            yield stage("comparing the gauges")
            # What the supply line has kept makes a second pressure, decades under the first.
            yield from explorer.evacuate()
            yield from explorer.admit(explorer.inlet)
            yield from self._handling.close(explorer.inlet)
            if level := self._known.value(self._handling.gauge_on(self._known.section(hub).volumes)):
                yield from self._gauges.compare(hub, level)
        references = [name for name, gauge in self._rig.gauges.items() if gauge.role == "reference"]
        for name in references if wanted & {"valves", "gauges"} and not self._rig.fill_only_raises else ():
            if name not in findings.blamed(Aspect.RESPONSE) and (plan := gas.fill_for(explorer, name)):
                volumes, pressure = plan
                yield stage(f"filling {' + '.join(sorted(volumes))} to {pressure:.0f} Pa")
                yield from gas.fill(explorer, volumes, SetFill(pressure))
                if not volumes & explorer.zone.core:
                    yield from self._handling.hold(explorer.zone.core, gas.SHORT_HOLD)
                if "gauges" in wanted:
                    yield from self._gauges.compare(self._rig.fill.volume, pressure)
                yield from gas.empty(explorer, volumes)

    def _examine_the_rest(self) -> Steps:
        """What stands on a pump with no valve between them."""
        handling, known = self._handling, self._known
        if "valves" in self._wanted and not self._halts and not self.findings.blames():
            yield from valves.stroke_the_rest(handling, self._left_shut)
        if "leak" in self._wanted:
            yield from leaks.load_of_pumped_chambers(handling)
        for name, pump in self._rig.pumps.items():
            if pump.needs_backing and name in handling.working:
                volumes = known.section(pump.inlet).volumes
                base = self._base_check(name, volumes)
                checks = self.findings.checks()
                is_tight = all(checks[s].passed for s in map(Aspect.LEAK.of, volumes) if s in checks)
                if base and is_tight and not self._halts and base.subject not in checks:
                    self.findings.add(base)
                if "gauges" in self._wanted:
                    is_at_base = bool(base and base.passed and is_tight)
                    yield from self._gauges.take_zeros(pump.inlet, name, is_at_base=is_at_base)
        yield from pumps.note_statuses(handling)

    def _base_check(self, pump: str, volumes: frozenset[str]) -> Check | None:
        limit, gauge = self._rig.limits.base_pressure, most_sensitive(self._known, volumes)
        if gauge not in self._known.topology.base_monitors(volumes):
            return None
        pressure = shown(self._known, gauge)
        return Check(Aspect.BASE.of(pump), pressure <= limit, self._known.describe(gauge), pressure, limit, "Pa")

    def _identities(self) -> Iterator[Check]:
        """One that is not the rig file's has ended the run already."""
        for name, device in self._bench.devices.items():
            if who := device.identity:
                serial = f", serial number {who.serial}" if who.serial else ""
                firmware = f", firmware {who.firmware}" if who.firmware else ""
                expected = self._rig.instruments[name].serial
                yield Check(
                    Aspect.LINK.of(name), True, who.model + serial + firmware, who.serial or who.model, expected
                )

    def _note_trouble(self, text: str) -> None:
        self.findings.fail(self._subject_of(text), text)

    def _subject_of(self, text: str) -> Subject:
        """The guards' messages begin with the part that they are about."""
        rig = self._rig
        forms: list[tuple[str, Iterable[str], Aspect]] = [
            ("(instrument|valve controller) {}[: ]", rig.instruments, Aspect.LINK),
            ("^valve {} was told", rig.valves, Aspect.SWITCHES),
            ("^pump {} has stopped", rig.pumps, Aspect.STATUS),
            ("^the unit of {} was", rig.gauges, Aspect.UNIT),
            ("(^|emission of ){} ", rig.gauges, Aspect.GAUGE_GUARD),
            (r"valve {}\b", rig.valves, Aspect.VALVE_GUARD),
            (r"pump {}\b", rig.pumps, Aspect.PUMP_GUARD),
        ]
        for form, parts, aspect in forms:
            for name in sorted(parts, key=len, reverse=True):
                if re.search(form.format(re.escape(name)), text):
                    return aspect.of(name)
        return Aspect.RIG_GUARD.of(rig.name)

    def _expected(self) -> list[Subject]:
        rig, topology = self._rig, self._known.topology
        gauges = [name for name in rig.gauges if name in self._in_use]
        sealable = [name for name in rig.volumes if name not in topology.dead_ends and name not in self._left_shut]
        plan: dict[str, list[Subject]] = {
            "pumps": _each(rig.pumps, Aspect.STATUS, Aspect.SPIN_UP, Aspect.SPEED, Aspect.BASE),
            "valves": _each(rig.valves, Aspect.SWITCHES, Aspect.TRAVEL, Aspect.OPENING, Aspect.SEAT),
            "leak": _each(sealable, Aspect.LEAK),
            "gauges": [
                aspect.of(name)
                for name in gauges
                for aspect in (Aspect.RESPONSE, Aspect.UNIT, Aspect.ZERO, Aspect.NOISE, Aspect.AGREEMENT)
                if aspect not in (Aspect.ZERO, Aspect.NOISE) or rig.gauges[name].is_linear
                if aspect is not Aspect.UNIT or not rig.gauges[name].rotor
            ],
            "thermometers": _each(rig.thermometers, Aspect.SENSOR, Aspect.GRADIENT, Aspect.DRIFT),
            "all": [Aspect.SUPPLY.of(rig.fill.instrument)],
        }
        wanted = [subject for kind, subjects in plan.items() if kind in self._wanted for subject in subjects]
        return [*map(Aspect.LINK.of, self._bench.devices), *wanted]


_BEYOND_REACH = dict.fromkeys(("instrument", "gas supply", "thermometer"), "there is nothing to hold it against") | {
    "valve": "no gauge of this rig can show it",
    "pump": "no gauge saw enough of its work",
    "volume": "no pump and gauge of this rig reach it",
    "gauge": "no test pressure suits both it and another gauge",
}


def _each(parts: Iterable[str], *aspects: Aspect) -> list[Subject]:
    return [aspect.of(part) for part in parts for aspect in aspects]
