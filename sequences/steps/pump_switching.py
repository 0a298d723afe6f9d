"""Starting and stopping pumps in the order that their backing needs."""

from collections.abc import Collection

from sequences.commands import Caution, Steps, SwitchEmission, SwitchPump, Yielding
from sequences.model.state import AT_REST, SPINNING
from sequences.operator.prompts import ConfirmBelow
from sequences.safety.interlocks import refusals
from sequences.steps.valving import Valving
from sequences.waits.pumping import AtSpeed, Below

CROSSOVER = 0.8  # of the pressure that a pump may be opened to, or started at
_PACKING = 0.1  # of what its foreline bears
_SHOWN_ULTIMATE = 4.5  # times a pump's ultimate pressure: what a monitor that reads high makes of it


class PumpSwitching(Valving):
    """The steps that start and stop pumps, in the order that their backing needs."""

    def start_pumps(self) -> Steps:
        """Starts all but those that the first load of gas would have to go through: they start behind it."""
        topology, pumps = self.topology, self.rig.pumps
        for name in (name for name, pump in pumps.items() if pump.is_backing):
            yield from self.start(name)
        lowest_first = sorted(topology.backing, key=lambda name: len(topology.stages(name)))
        for name in lowest_first:
            yield from self._open_foreline(name)
        in_the_way = {stage for name in lowest_first if self._has_no_bypass(name) for stage in topology.stages(name)}
        wanted = [name for name in lowest_first if name not in in_the_way or self.known.is_pumping(name)]
        for name in wanted:
            yield from self._switch_on(name)
        for name in wanted:
            yield from self.start(name)

    def start(self, pump: str) -> Steps:
        """Brings a pump to speed, after the pumps that back it."""
        yield from self._switch_on(pump)
        yield AtSpeed(pump, 4 * self.rig.pumps[pump].spin_up_time + 30)

    def restart_pumps(self) -> Steps:
        """Starts the pumps that were stopped to let gas through, and have not been needed since."""
        for name in sorted(self.known.pumps_stopped):
            yield from self.start(name)

    def stop(self, pump: str) -> Steps:
        """Stops a pump until gas cannot harm it, and before it the pumps that it backs."""
        for name in (*self.topology.served_by(pump), pump):
            yield from self._switch_off(name)
            yield self.slowed_down(name, SPINNING)

    def spare(self, backing: str, through: Collection[str] = ()) -> Yielding[list[str]]:
        """Readies a backing pump for a load of gas, which comes `through` these pumps.

        The other pumps that it serves are valved off from it, or else stopped. Gives those that were valved off.
        """
        topology, held, stopped = self.topology, [], []
        needed = {hop.valve for name in through if name in topology.backing for hop in topology.backing[name].route}
        for name in topology.served_by(backing):
            valve = topology.holding_valve(name)
            can_hold = valve and valve not in needed and name not in through and self.known.may_be_spinning(name)
            held += [name] if can_hold else []
            stopped += [] if can_hold else [name]
            for gate in topology.neighbours[self.rig.pumps[name].inlet] if name not in through else ():
                yield from self.close(gate.valve) if gate.valve not in topology.foreline_valves else ()
        # All at once where that is allowed, since each takes minutes to run down.
        for name in (name for name in stopped if not topology.served_by(name)):
            yield from self._switch_off(name)
        for name in stopped:
            yield from self.stop(name)
        for name in held:
            yield from self.close(topology.holding_valve(name) or "")
        return held

    def restore_backing(self, pumps: Collection[str]) -> Steps:
        for name in pumps:
            yield from self._open_foreline(name)

    def await_below(self, volume: str, pump: str, pressure: float) -> Steps:
        yield (wait := Below(volume, pump, pressure, self.waits.evacuation_timeout))
        yield from self.look_before_going_on(wait)

    def look_before_going_on(self, wait: Below) -> Steps:
        """Has a person read a gauge where only the time has told the pressure: that is better than none."""
        gauges, section = self.rig.gauges, self.known.section(wait.volume)
        if wait.was_needed and wait.pressure < section.lowest_shown():
            typed = [name for name in self.topology.gauges_on(section.volumes) if self.rig.is_typed(name)]
            displays = [
                name for name in typed if gauges[name].is_own and gauges[name].kind not in ("ion", "srg", "piston")
            ]
            for name in [
                name for name in displays if 2 * gauges[name].zero_band < wait.pressure < gauges[name].range[1]
            ][:1]:
                yield ConfirmBelow(name, wait.pressure / CROSSOVER)

    def starting_pressure(self, pump: str) -> float:
        """Gives the pressure at its inlet that is waited for before it is started."""
        stages = [self.rig.pumps[name] for name in self.topology.stages(pump)]
        limit = min(stage.max_inlet for stage in stages if not stage.is_backing)
        # On its way up to speed, it packs what is left into its foreline.
        gentle = min(CROSSOVER * limit, *(_PACKING * stage.max_outlet for stage in stages if stage.outlet))
        return min(limit, max(gentle, _SHOWN_ULTIMATE * stages[-1].lowest_pressure))

    def _has_no_bypass(self, pump: str) -> bool:
        topology = self.topology
        beside = [
            hop.volume
            for hop in topology.neighbours[self.rig.pumps[pump].inlet]
            if hop.valve not in topology.foreline_valves
        ]
        return bool(beside) and topology.rough_route(beside) is None

    def _switch_on(self, name: str) -> Steps:
        known, pump = self.known, self.rig.pumps[name]
        if backing := self.topology.backing.get(name):
            yield from self.start(backing.pump)
            yield from self._open_foreline(name)
        state = known.pump(name)
        if name in known.pumps_started or (self.rig.pump_control(name) in ("hand", "none") and state and state.running):
            return
        if backing:
            yield from self.await_below(pump.outlet or "", backing.pump, pump.max_outlet / 2)
            if known.highest([pump.inlet]) > pump.max_inlet and not known.is_pumping(name):
                yield from self.stop(name) if state and not state.running else ()
            yield from self.await_below(pump.inlet, backing.pump, self.starting_pressure(name))
            if any(refusal.rule == "throughput" for refusal in refusals(known, SwitchPump(name, True))):
                yield self.slowed_down(name, AT_REST)
        yield SwitchPump(name, True)

    def _switch_off(self, name: str) -> Steps:
        known, pump = self.known, self.rig.pumps[name]
        # As it slows or cools, the gas of its foreline comes back to its inlet.
        for gauge in self.topology.gauges_on(known.section(pump.inlet).volumes) if pump.outlet else ():
            if gauge in known.emitting:
                yield SwitchEmission(gauge, False)
        state = known.pump(name)
        if state is None or state.running:
            yield SwitchPump(name, False)

    def _open_foreline(self, name: str) -> Steps:
        known, topology = self.known, self.topology
        backing, pump = topology.backing[name], self.rig.pumps[name]
        if backing.route and not topology.gauges_on([pump.outlet or ""]):
            valve = backing.route[0].valve
            yield Caution(f"no gauge can show that {valve} has really opened to back {name}: fit one there")
        for hop in reversed(backing.route):
            if hop.valve not in known.open_valves:
                yield from self.await_below(hop.volume, backing.pump, pump.max_outlet / 5)
                # Behind a pump at rest there may be more gas than the others on this foreline bear.
                held = (yield from self.spare(backing.pump, [name])) if self.objections(hop.valve) else []
                yield from self.open(hop.valve)
                yield from self.restore_backing(held)
