"""Each kind of pump and each way to switch one, against physics worked out by hand."""

import math
from dataclasses import replace

import pytest

from rig.station.in_process import SimulatedRig
from sim.faults import faults_of, schedule
from tests.helpers import planned
from tests.sim.worlds import COUPLER, ask, move, pressure, put, rig_of, world_of

RELAYS = {
    "turbo": {"instrument": "io", "output": 0, "running_input": 3},
    "rotary": {"instrument": "io", "output": 1, "normally": "on"},
}


def bench_with(kind, gas="N2", **keys):
    """With every pump running, and a pump of this kind in the place of the turbo pump."""
    keys |= {} if kind in ("turbo", "diffusion") else {"outlet": None}
    world = world_of(rig_of("bench", pumps={"turbo": {"kind": kind, **keys}}), gas, pumps_running=True)
    return world, world.plant.pumps["turbo"]


@pytest.mark.parametrize("name", ["cem", "lanzhou", "nmij", "ptb-se1", "ptb-se3"])
def test_pumps_with_no_instrument_hold_their_pipework_from_the_start(name):
    world = world_of(rig_of(name), "Ar")
    pumps = [pump for pump in world.plant.pumps.values() if pump.rated.kind != "getter"]
    at_first = [pump.inlet.pressure for pump in pumps]
    world.sleep(600)
    assert (world.plant.damage, world.valves_are_safe()) == ({}, True)
    for pump, first in zip(pumps, at_first, strict=True):
        assert pump.speed == 1
        assert pump.inlet.pressure == pytest.approx(first, rel=0.5)
        assert first < 2 * pump.rated.lowest_pressure + 3 * pump.inlet.outgassing / pump.rated.speed


def test_a_running_pump_has_also_emptied_what_lies_before_its_orifice():
    world = world_of(rig_of("orifice"), pumps_running=True)
    world.sleep(60)
    assert world.plant.damage == {}


def test_two_turbo_pumps_in_tandem_and_a_third_share_one_foreline():
    world = world_of(rig_of("lanzhou", pumps={"NEG": None}), start_pressure="1 Pa")
    move(world, "cal-hv2", "mid-hv1", then=300)
    vessels, pumps = world.plant.vessels, world.plant.pumps
    vessels["cal"].leak, vessels["mid"].leak = 1e-3, 2e-3
    world.sleep(60)
    assert pressure(world, "hv2") == pytest.approx(1e-3 / pumps["tmp2"].pumping_speed, rel=0.02)
    assert pressure(world, "between") == pytest.approx(1e-3 / pumps["tmp3"].pumping_speed, rel=0.02)
    assert pressure(world, "hv1") == pytest.approx(2e-3 / pumps["tmp1"].pumping_speed, rel=0.02)
    assert pressure(world, "fore") - pumps["b"].ultimate == pytest.approx(3e-3 / pumps["b"].pumping_speed, rel=0.02)
    assert world.plant.damage == {}


def test_a_job_that_starts_pumped_does_so_unless_the_simulation_says_otherwise():
    setup = planned("two-chamber")[0]
    setup = replace(setup, job=setup.job.model_copy(update={"start_below": 1e-3}))
    assert all(0 < vessel.pressure < 1e-3 for vessel in SimulatedRig(setup, 1).world.plant.vessels.values())
    stated = replace(setup, simulation=setup.simulation.model_copy(update={"start_pressure": 20.0}))
    assert max(v.pressure for v in SimulatedRig(stated, 1).world.plant.vessels.values()) == pytest.approx(20)


def test_the_operator_switches_pumps_and_waits_for_a_turbo_pump_to_stand_still():
    world = world_of(rig_of("bench", pumps={"turbo": {"run_down": "20 min"}}), start_pressure="0.1 Pa")
    assert ask(world, "list running pumps") == "none"
    assert [ask(world, "start pump", name) for name in ("rotary", "turbo")] == ["yes", "yes"]
    assert world.plant.pumps["turbo"].speed < 1
    assert ask(world, "list running pumps") == "turbo, rotary"
    world.sleep(200)
    began = world.now()
    assert (ask(world, "stop pump", "turbo"), world.plant.pumps["turbo"].speed) == ("yes", 0)
    assert 600 < world.now() - began < 1300
    assert ask(world, "list running pumps") == "rotary"


def test_a_relay_drops_with_the_watchdog_and_its_contact_shows_a_trip():
    world = world_of(rig_of("bench", instruments=COUPLER, pumps=RELAYS), start_pressure="1 Pa")
    coupler, (turbo, rotary) = world.ports["io"].emulators["io"], world.plant.pumps.values()
    assert (turbo.speed, rotary.speed, coupler.outputs(), coupler.inputs()) == (0, 1, 0, 0)
    coupler.admit(15, 0)
    coupler.set_outputs(0, 2, 0b11)
    assert (turbo.is_driven, rotary.is_driven, coupler.inputs()) == (True, False, 0b1000)
    schedule(world, "pump-trip:turbo@0+2")
    assert (coupler.outputs(), coupler.inputs()) == (0b11, 0)
    world.sleep(7)
    assert (turbo.is_driven, rotary.is_driven) == (False, True)


def test_a_relay_drops_while_a_crashed_run_waits_to_be_resumed():
    rig = rig_of("bench", instruments=COUPLER, pumps=RELAYS)
    before, after = world_of(rig, pumps_running=True), world_of(rig)
    assert before.plant.pumps["turbo"].is_driven
    after.restore(before.checkpoint())
    turbo, rotary = after.plant.pumps.values()
    assert (turbo.is_driven, 0.9 < turbo.speed < 1, rotary.is_driven) == (False, True, True)


def test_after_a_power_cut_only_a_pump_on_a_mains_switch_starts_again():
    world = world_of(rig_of("bench", instruments=COUPLER, pumps={"turbo": RELAYS["turbo"]}), pumps_running=True)
    turbo, rotary = world.plant.pumps.values()
    schedule(world, "power-cut")
    world.sleep(20)
    assert (turbo.is_driven, rotary.speed) == (False, 0)
    world.sleep(20)
    assert (turbo.is_driven, rotary.speed) == (False, 1)


def test_a_diffusion_pump_has_a_constant_speed_and_then_a_constant_throughput():
    world, pump = bench_with("diffusion")
    pump.inlet.leak = 1e-4
    world.sleep(30)
    assert pump.inlet.pressure == pytest.approx(1e-4 / pump.pumping_speed, rel=0.01)

    pump.inlet.leak = 0.0
    chamber = world.plant.vessels["big"]
    chamber.volume = 1.0  # so large that a step takes little of its gas
    put(world, big=8.0)
    move(world, "V3")
    for _ in range(2):
        before = chamber.pressure
        world.sleep(300)
        assert (before - chamber.pressure) / 300 == pytest.approx(pump.knee * pump.pumping_speed, rel=0.01)
    assert 0.08 <= pump.knee <= 0.2
    assert world.plant.damage == {}


def test_a_diffusion_pump_is_a_pipe_until_it_has_warmed_up():
    world = world_of(rig_of("bench", pumps={"turbo": {"kind": "diffusion"}}), start_pressure="5 Pa")
    for name in ("rotary", "turbo"):
        ask(world, "start pump", name)
    world.sleep(600)
    assert pressure(world, "turbo-inlet") == pytest.approx(pressure(world, "foreline"), rel=0.01)
    world.sleep(750)
    assert pressure(world, "turbo-inlet") < 2e-6


@pytest.mark.parametrize(("cooled", "is_harmed"), [(1200, True), (2400, False)])
def test_air_harms_a_diffusion_pump_until_it_is_half_cold(cooled, is_harmed):
    world, _ = bench_with("diffusion")
    assert ask(world, "stop pump", "turbo") == "yes"
    world.sleep(cooled)
    put(world, big=1e5)
    move(world, "V3")
    assert ("pump turbo" in world.plant.damage) == is_harmed


def test_beyond_its_critical_backing_pressure_a_diffusion_pump_lets_the_foreline_through():
    world, pump = bench_with("diffusion")
    ask(world, "stop pump", "rotary")
    world.sleep(5)
    put(world, foreline=35.0)
    world.sleep(5)
    assert (pump.inlet.pressure < 1e-5, world.plant.damage) == (True, {})
    put(world, foreline=70.0)
    world.sleep(5)
    assert pump.inlet.pressure > 10
    assert "pump turbo" in world.plant.damage


@pytest.mark.parametrize(("gas", "least", "most"), [("N2", 0.99, 1.0), ("Ar", 0.05, 0.3)])
def test_an_ion_pump_is_slower_for_a_noble_gas_and_holds_its_vacuum_when_off(gas, least, most):
    world, pump = bench_with("ion", gas)
    pump.inlet.inflow = 1e-6 / 296.15
    world.sleep(30)
    assert least < 1e-6 / pump.inlet.pressure / pump.pumping_speed < most

    pump.inlet.inflow = 0.0
    ask(world, "stop pump", "turbo")
    before = pump.inlet.pressure
    world.sleep(100)
    assert pump.inlet.pressure - before == pytest.approx(100 * pump.inlet.outgassing / pump.inlet.volume, rel=0.01)
    put(world, **{"turbo-inlet": 1.0})
    world.sleep(5)
    assert world.plant.damage == {}
    ask(world, "start pump", "turbo")
    assert "pump turbo" in world.plant.damage


def test_a_getter_keeps_argon_and_takes_all_but_a_little_of_the_walls_gas():
    world = world_of(rig_of("lanzhou"), "Ar", start_pressure="1e-5 Pa")
    chamber, share = world.plant.vessels["cal"], world.plant.mixture.unpumped_share
    world.sleep(20)
    before = chamber.pressure
    world.sleep(1000)
    assert 0.002 <= share <= 0.04
    assert before == pytest.approx(1e-5, rel=0.005)
    assert chamber.pressure - before == pytest.approx(share * chamber.outgassing * 1000 / chamber.volume, rel=0.01)


def test_a_getter_takes_the_walls_gas_that_an_expansion_brings_along():
    world = world_of(rig_of("lanzhou"), "Ar", start_pressure="1e-9 Pa")
    start, chamber = world.plant.vessels["v2"], world.plant.vessels["cal"]
    chamber.outgassing = start.unseen_offset = chamber.unseen_offset = 0.0
    put(world, v2=1e-3)
    world.sleep(3000)
    start.outgassing, from_walls = 0.0, start.pressure - 1e-3
    assert from_walls > 5e-4
    move(world, "v2-cal", then=20)
    kept = 1e-3 + from_walls * world.plant.mixture.unpumped_share
    assert chamber.pressure - 1e-9 == pytest.approx(kept * start.volume / (start.volume + chamber.volume), rel=1e-4)


def test_a_getter_behind_a_valve_pumps_as_fast_as_that_valve_lets_it():
    rig = rig_of("lanzhou", pumps={"ion": None, "NEG": {"inlet": "ip"}})
    world = world_of(rig, "Ar", start_pressure="1e-12 Pa", valves={"cal-ip": {"conductance": "100 L/s"}})
    move(world, "cal-ip")
    chamber = world.plant.vessels["cal"]
    chamber.leak = 1e-6
    world.sleep(30)
    speed = 1 / (1 / (0.1 * math.sqrt(28.013 / 39.948)) + 1 / world.plant.pumps["NEG"].pumping_speed)
    assert chamber.pressure * chamber.traces["reactive"] == pytest.approx(0.99e-6 / speed, rel=0.01)


@pytest.mark.parametrize(
    ("gas", "valve", "is_harmed"), [("Ar", "v2-cal", False), ("N2", "v2-cal", True), ("Ar", "vent", True)]
)
def test_a_getter_is_harmed_by_a_reactive_gas_and_by_air(gas, valve, is_harmed):
    vent = {"between": ["cal", "room"], "instrument": "operator"}
    world = world_of(rig_of("lanzhou", volumes={"room": {"atmosphere": True}}, valves={"vent": vent}), gas)
    world.sleep(10)
    assert world.plant.damage == {}
    put(world, v2=1e5)
    move(world, valve)
    assert list(world.plant.damage) == ["pump NEG"] * is_harmed


@pytest.mark.parametrize("kind", ["turbo", "diffusion", "ion", "getter"])
def test_any_pump_can_trip(kind):
    world, pump = bench_with(kind)
    schedule(world, "pump-trip:turbo")
    world.sleep(2000)
    assert pump.inlet.pressure > 1e3 * pump.ultimate


@pytest.mark.parametrize("name", ["bench", "cem", "lanzhou", "nmij", "ptb-se1", "ptb-se3"])
def test_gas_stays_real_through_every_fault_at_once(name):
    world = world_of(rig_of(name), "Ar")
    for fault in [fault.name for fault in faults_of(world)]:
        schedule(world, f"{fault}@1+3")
    world.sleep(10)
    for vessel in world.plant.vessels.values():
        assert 0 < vessel.pressure < 1e5
        assert all(0 <= share <= 1 + 1e-9 for share in vessel.traces.values())


def test_the_valves_between_a_pump_and_its_backing_may_stay_open():
    valves = {
        "outlet": {"between": ["foreline", "header"], "instrument": "me"},
        "backing": {"between": ["header", "rotary-inlet"], "instrument": "me"},
        "roughing": {"between": ["header", "big"], "instrument": "me"},
    }
    volumes = {"header": {"volume": "1 L"}, "rotary-inlet": {"volume": "0.2 L"}}
    rig = rig_of("bench", volumes=volumes, valves=valves, pumps={"rotary": {"inlet": "rotary-inlet"}})
    world = world_of(rig, pumps_running=True)
    assert (ask(world, "list open valves"), world.valves_are_safe()) == ("outlet, backing", True)
    move(world, "roughing")
    assert not world.valves_are_safe()
