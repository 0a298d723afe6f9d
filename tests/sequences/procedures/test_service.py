"""One simulated rig, taken through the whole-rig sequences by one program after another."""

from config.loader import load_rig
from rig.station.in_process import SimulatedRig
from rig.station.wiring import build_instruments
from sequences.commands import Move
from sequences.engine.service import ServiceEngine
from sequences.procedures import service as by_hand
from tests.helpers import folder_of


class Lab:
    def __init__(self, name, *faults):
        self.setup = load_rig(folder_of(name))
        self.simulated = SimulatedRig(self.setup, 1, faults)
        self.world, self.plant = self.simulated.world, self.simulated.world.plant

    def do(self, work):
        instruments = build_instruments(self.setup.rig, "N2", self.world, self.simulated.wire)
        self.engine = ServiceEngine(instruments, lambda kind, data: None)
        ending = self.engine.run(work(self.engine))
        assert (ending.unsafe, self.plant.damage, self.world.valves_are_safe()) == ((), {}, True)
        return ending

    def pressure(self, name):
        return self.plant.vessels[name].pressure


class Holder:
    """Notes where the valve really is each time that it is asked, and lets go after `seconds`."""

    def __init__(self, lab, valve, seconds):
        self.world, self.valve, self.seconds, self.positions = lab.world, lab.plant.valves[valve], seconds, []

    def absence(self):
        return ""

    def post(self, question):
        self.asked = self.world.now()

    def poll(self):
        self.positions.append(self.valve.position)
        return "" if self.world.now() > self.asked + self.seconds else None


def test_pump_down_vent_and_shut_down():
    lab = Lab("three-chamber")
    assert lab.do(lambda engine: by_hand.pump_down(engine, None)).status == "completed"
    assert max(map(lab.pressure, ("A", "B", "C", "cdg-branch", "srg-branch"))) < 2e-5

    assert lab.do(lambda engine: by_hand.vent(engine, None)).status == "completed"
    assert min(map(lab.pressure, ("A", "B", "C"))) > 97e3
    assert max(map(lab.pressure, ("cdg-branch", "srg-branch", "turbo-inlet"))) < 0.01

    assert lab.do(lambda engine: by_hand.move_valve(engine, Move("CDG-valve", True), 5.0, None)).status == "failed"
    assert [(refusal.rule, refusal.part) for refusal in lab.engine.refused] == [("gauge limit", "CDG")]

    assert lab.do(by_hand.shut_down).status == "completed"
    assert not any(pump.switched_on for pump in lab.plant.pumps.values())
    assert lab.plant.pumps["turbo"].speed < 0.06


def test_a_valve_is_held_far_beyond_the_watchdog_until_the_technician_lets_go():
    lab = Lab("three-chamber")
    holder = Holder(lab, "AB", 10 * lab.setup.rig.limits.watchdog)
    assert lab.do(lambda engine: by_hand.move_valve(engine, Move("AB", True), None, holder)).status == "completed"
    assert len(holder.positions) > 50
    assert set(holder.positions) == {1.0}


def test_the_guards_run_while_a_valve_is_held():
    lab = Lab("three-chamber", "air-leak:A=50@30")
    ending = lab.do(lambda engine: by_hand.move_valve(engine, Move("AB", True), 600.0, None))
    assert (ending.status, lab.world.now() < 100) == ("failed", True)
    assert "filling reads" in ending.reason


def test_ctrl_c_lets_go_but_a_stop_from_outside_is_an_interruption():
    for reason, status in (("interrupted from the keyboard", "completed"), ("stopped by 'rig safe'", "interrupted")):
        lab = Lab("three-chamber")
        lab.world.at(40.0, lambda lab=lab, reason=reason: setattr(lab.engine.controls, "stop_reason", reason))
        assert lab.do(lambda engine: by_hand.move_valve(engine, Move("AB", True), 600.0, None)).status == status
