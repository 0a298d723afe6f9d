"""One simulated rig, taken through the whole-rig sequences by one program after another."""

from dataclasses import replace
from pathlib import Path

from config.loader import load_rig
from config.simulation import Effects
from rig.station.in_process import SimulatedRig
from rig.station.wiring import build_instruments
from sequences.commands import Move
from sequences.engine.engine import Engine
from sequences.errors import CTRL_C, Cause, Trouble
from sequences.procedures import service
from tests.helpers import folder_of
from tests.variants import refitted


class Lab:
    def __init__(self, name, *faults, effects=None):
        setup = load_rig(name if isinstance(name, Path) else folder_of(name))
        simulation = setup.simulation.model_copy(update={"effects": effects or setup.simulation.effects})
        self.setup = replace(setup, simulation=simulation)
        self.simulated = SimulatedRig(self.setup, 1, faults)
        self.world, self.plant = self.simulated.world, self.simulated.world.plant

    def do(self, work, doubts=0):
        setup, world, events = self.setup, self.world, []
        instruments = build_instruments(setup.rig, setup.job.gas, world, self.simulated.wire, None, world.operator)
        self.engine = Engine(instruments, lambda event: events.append((event.KIND, event.to_record())))
        ending = self.engine.run(work(self.engine.known))
        self.outcome, self.questions = dict(events).get("outcome"), sum(kind == "question" for kind, _ in events)
        self.refused = dict(events).get("refused", {}).get("rules")
        assert (len(ending.unsafe), self.plant.damage, self.world.valves_are_safe()) == (doubts, {}, True)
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


DRY = Effects(water=False, seals=False, trapped_volume=False)  # so that a shut volume stays at its base pressure


def test_pump_down_vent_and_shut_down():
    lab = Lab("three-chamber", effects=DRY)
    assert lab.do(lambda known: service.pump_down(known, None)).status == "completed"
    assert max(map(lab.pressure, ("A", "B", "C", "cdg-branch", "srg-branch"))) < 2e-5

    assert lab.do(lambda known: service.vent(known, None)).status == "completed"
    assert min(map(lab.pressure, ("A", "B", "C"))) > 97e3
    assert max(map(lab.pressure, ("cdg-branch", "srg-branch", "turbo-inlet"))) < 0.01

    assert lab.do(lambda known: service.move_valve(known, Move("CDG-valve", True), 5.0, None)).status == "failed"
    assert [(refusal["rule"], refusal["part"]) for refusal in lab.refused] == [("gauge limit", "CDG")]

    assert lab.do(service.shut_down).status == "completed"
    assert not any(pump.switched_on for pump in lab.plant.pumps.values())
    assert lab.plant.pumps["turbo"].speed < 0.06


def test_a_valve_is_held_far_beyond_the_watchdog_until_the_technician_lets_go():
    lab = Lab("three-chamber")
    holder = Holder(lab, "AB", 10 * lab.setup.rig.limits.watchdog)
    assert lab.do(lambda known: service.move_valve(known, Move("AB", True), None, holder)).status == "completed"
    assert len(holder.positions) > 50
    assert set(holder.positions) == {1.0}


def test_the_guards_run_while_a_valve_is_held():
    lab = Lab("three-chamber", "air-leak:A=50@30")
    ending = lab.do(lambda known: service.move_valve(known, Move("AB", True), 600.0, None), doubts=1)
    assert (ending.status, lab.world.now() < 100) == ("failed", True)
    assert "filling reads" in ending.reason


def test_ctrl_c_lets_go_but_a_stop_from_outside_is_an_interruption():
    for reason, status in ((CTRL_C, "completed"), (Trouble(Cause.STOP_REQUEST, "", "by keyboard"), "interrupted")):
        lab = Lab("three-chamber")
        lab.world.at(40.0, lambda lab=lab, reason=reason: lab.engine.controls.request_stop(reason))
        assert lab.do(lambda known: service.move_valve(known, Move("AB", True), 600.0, None)).status == status


def pump_down(known):
    return service.pump_down(known, None)


def vented_at(volume, instrument):
    def change(rig):
        rig["volumes"]["room"] = {"atmosphere": True}
        rig["valves"]["vent"] = {"between": [volume, "room"], "instrument": instrument}

    return change


def test_a_rig_with_no_monitor_is_pumped_down_vented_and_shut_down_by_hand(tmp_path):
    lab = Lab(refitted("bench", tmp_path, vented_at("big", "me")), effects=DRY)
    assert lab.do(pump_down).status == "completed"
    assert max(map(lab.pressure, ("line", "small", "big"))) < lab.setup.rig.limits.base_pressure
    assert lab.outcome["unseen"] == ["line", "small", "big"]
    assert all(pump.speed == 1 for pump in lab.plant.pumps.values())
    # Three to take the rig over, one for each pump, one look at a gauge, and each valve opened and shut once.
    assert lab.questions <= 3 + 2 + 1 + 2 * 3

    assert lab.do(lambda known: service.vent(known, None)).status == "completed"
    assert min(map(lab.pressure, ("small", "big"))) > 97e3
    assert lab.pressure("turbo-inlet") < 0.01

    assert lab.do(service.shut_down).status == "completed"
    assert not any(pump.switched_on for pump in lab.plant.pumps.values())


def test_air_is_kept_from_an_open_getter_and_an_ion_pump(tmp_path):
    lab = Lab(refitted("lanzhou", tmp_path, vented_at("mid", "operator")))
    assert lab.do(lambda known: service.vent(known, None)).status == "completed"
    assert (lab.pressure("mid") > 97e3, lab.outcome["kept_shut"]) == (True, ["cal"])
    assert lab.do(lambda known: service.move_valve(known, Move("v2-cal", True), 5.0, None)).status == "failed"
    assert "NEG" in [refusal["part"] for refusal in lab.refused]
    assert lab.do(pump_down).status == "completed"
    assert max(map(lab.pressure, ("line", "v1", "mid", "v2", "cal"))) < 1e-3


def test_a_diffusion_pump_cools_while_it_is_backed(tmp_path):
    def as_diffusion_pump(rig):
        rig["pumps"]["turbo"].update(kind="diffusion", spin_up="3 min", run_down="15 min")

    lab = Lab(refitted("bench", tmp_path, as_diffusion_pump))
    assert lab.do(pump_down).status == "completed"
    assert lab.do(service.shut_down).status == "completed"
    assert (lab.plant.pumps["turbo"].speed < 0.06, lab.plant.pumps["rotary"].switched_on) == (True, False)


def test_a_pump_with_no_instrument_keeps_its_backing_at_a_shut_down(tmp_path):
    lab = Lab(refitted("bench", tmp_path, lambda rig: rig["pumps"]["turbo"].pop("instrument")))
    assert lab.do(service.shut_down).status == "completed"
    assert (lab.outcome["left_running"], lab.outcome["stopped"]) == (["turbo", "rotary"], [])
    assert all(pump.switched_on for pump in lab.plant.pumps.values())
