"""Opening and shutting valves, worked out from the rig's layout."""

from collections.abc import Collection

from config.job import Waits
from sequences.answers import beyond_the_rig
from sequences.commands import Caution, GasShutIn, Move, NeedsNoProof, SetFill, Steps, SwitchEmission
from sequences.errors import Cause, Refusal
from sequences.model.bounds import EQUALISING, Regime
from sequences.model.state import STANDSTILL, RigState
from sequences.safety.interlocks import refusals
from sequences.safety.trapped_gas import gas_shut_in
from sequences.waits.leak_checks import GateShutCheck, unprovable
from sequences.waits.pumping import AtBase, SlowedDown


class Valving:
    """The steps that open and shut valves, worked out from the rig's layout."""

    def __init__(self, known: RigState, waits: Waits) -> None:
        self.known = known
        self.rig = known.rig
        self.topology = known.topology
        self.waits = waits
        self.keep_open: frozenset[str] = frozenset()  # valves that `isolate` leaves alone
        self.supply_is_empty = False  # the supply line has been pumped, and no gas let in since
        self.hand_valves = frozenset(n for n, valve in self.rig.valves.items() if self.rig.is_manual(valve.instrument))

    def objections(self, valve: str) -> list[Refusal]:
        """Gives what keeps a valve from being opened, less what `make_way` sees to."""
        refused = refusals(self.known, Move(valve, True))
        return [refusal for refusal in refused if refusal.rule not in ("emission", "coasting")]

    def open(self, valve: str) -> Steps:
        if valve not in self.known.open_valves:
            yield from self.make_way(valve)
            yield Move(valve, True)

    def make_way(self, valve: str) -> Steps:
        """Lets the rotors stand still, and puts the filaments out, that its gas would be too much for."""
        for refusal in refusals(self.known, Move(valve, True)):
            if refusal.rule == "coasting":
                yield self.slowed_down(refusal.part, STANDSTILL)
        yield from self.spare_filaments(Move(valve, True))

    def slowed_down(self, pump: str, share: float) -> SlowedDown:
        return SlowedDown(pump, self.waits.evacuation_timeout + self.rig.pumps[pump].run_down_time, share)

    def spare_filaments(self, action: Move | SetFill) -> Steps:
        for refusal in refusals(self.known, action):
            if refusal.rule == "emission" and refusal.part in self.known.emitting:
                yield SwitchEmission(refusal.part, False)

    def close(self, valve: str) -> Steps:
        if valve in self.known.open_valves:
            section = self.known.section(self.rig.valves[valve].between[0])
            # The water from the walls of a shut branch soon trips an ion gauge there.
            branches = [end for end in self.rig.valves[valve].between if len(self.topology.neighbours[end]) == 1]
            for name in self.topology.gauges_on(set(branches) - self.topology.chambers - self.topology.dead_ends):
                if name in self.known.lit and self.rig.gauges[name].role == "test":
                    yield SwitchEmission(name, False)
            yield Move(valve, False)
            if section.regime is Regime.SEALED and valve not in self.topology.gas_valves:
                for gauge, held in list(gas_shut_in(self.known, valve, section.disturbed + EQUALISING)):
                    yield GasShutIn(gauge, held)
        if valve in self.known.unproven:
            yield from self._prove_shut(valve)

    def isolate(self, volumes: Collection[str] = (), *, but: Collection[str] = ()) -> Steps:
        """Shuts every valve but those inside `volumes` and the forelines; those on a pump first.

        A person is not sent to a valve that does not border on `volumes`, unless it leads to the room.
        """
        topology, valves = self.topology, self.rig.valves
        keep = {*topology.inner_valves(volumes), *topology.foreline_valves, *self.keep_open, *but}
        if volumes:
            bordering = topology.atmosphere.union(volumes)
            keep |= {
                name for name in self.hand_valves if valves[name].gas or bordering.isdisjoint(valves[name].between)
            }
        for valve in sorted(valves, key=lambda name: topology.dead_ends.isdisjoint(valves[name].between)):
            if valve not in keep:
                yield from self.close(valve)

    def shut_pumps_off(self, volume: str) -> Steps:
        """Shuts the pumps off from the section of `volume`, which stays as it is otherwise."""
        for name in sorted(self.known.section(volume).volumes - self.topology.pump_volumes):
            for hop in self.topology.neighbours[name]:
                if hop.volume in self.topology.pump_volumes and hop.valve not in self.topology.foreline_valves:
                    yield from self.close(hop.valve)

    def _prove_shut(self, valve: str) -> Steps:
        """Proves a high-vacuum pump's gate with gas. It alone stands before the next load, so its switch won't do."""
        ends = self.rig.valves[valve].between
        for name, pump in self.rig.pumps.items():
            if pump.needs_backing and pump.inlet in ends and self.known.may_be_spinning(name):
                before = self.known.section(ends[0] if ends[1] == pump.inlet else ends[1])
                monitors = self.topology.base_monitors(before.volumes)
                if monitors and before.regime is Regime.SEALED:
                    yield from self._prove_gate(valve, name, monitors)
                    continue
                if self.known.is_pumping(name) and not monitors and valve == self.known.last_moved:
                    yield Caution(unprovable(valve))
                yield beyond_the_rig(Cause.SEAT, valve, unprovable(valve))
        yield NeedsNoProof([valve])

    def _prove_gate(self, gate: str, pump: str, monitors: list[str]) -> Steps:
        """Watches the gas before `gate`. If that tells nothing, it is pumped to a level from which it must rise."""
        may_repeat = self.known.is_at_speed(pump) and not refusals(self.known, Move(gate, True))
        yield (proof := GateShutCheck(gate, monitors, self.waits.timeout, was_level=False, may_repeat=may_repeat))
        if proof.undecided and may_repeat:
            volume, base = self.rig.gauges[proof.undecided[0]].volume, self.rig.limits.base_pressure
            yield Move(gate, True)
            yield AtBase(volume, pump, base, self.waits.evacuation_timeout, awaited=proof.undecided)
            yield Move(gate, False)
            yield GateShutCheck(gate, monitors, self.waits.timeout)
