"""The simulator against physics worked out by hand."""

import math

import pytest

from config.simulation import Simulation
from sim.faults import faults_of, schedule
from sim.world import World
from tests.helpers import planned

STILL_ROOM = Simulation.model_validate(
    {"format": 1, "room": {"swing": "0 K", "rise_per_metre": "0 K"}, "effects": {"all": False}}
)


def world_of(name="three-chamber", seed=1, gas="N2", **pressures):
    """No outgassing, no gradients, and next to no gas but where `pressures` puts it."""
    world = World(planned(name, "20 Pa")[0].rig, STILL_ROOM, gas, seed)
    for volume, vessel in world.plant.vessels.items():
        vessel.outgassing = vessel.unseen_offset = 0.0
        vessel.set_pressure(pressures.get(volume, 1e-9))
    return world


def move(world, valve, to_open, then=5.0):
    world.plant.valves[valve].energised = to_open
    world.plant.stir()
    world.sleep(then)


def test_gas_is_conserved_through_expansions():
    world = world_of(A=1e5)
    chambers = [world.plant.vessels[name] for name in "ABC"]
    before = sum(vessel.amount for vessel in chambers)
    move(world, "AB", True)
    move(world, "BC", True, then=300)
    assert sum(vessel.amount for vessel in chambers) == pytest.approx(before, rel=1e-12)


@pytest.mark.parametrize(("gas", "z_minus_one"), [("N2", -213.0e-6), ("Ar", -647.0e-6), ("Xe", -5323.8e-6)])
def test_the_gas_is_real(gas, z_minus_one):
    # Z at 100 kPa and 296.15 K, from CoolProp 8.1.0.
    vessel = world_of(gas=gas, A=1e5).plant.vessels["A"]
    z = vessel.pressure * vessel.volume / (vessel.amount * 8.314462618 * 296.15)
    assert z - 1 == pytest.approx(z_minus_one, abs=3e-6)


def test_a_settled_expansion_follows_the_volumes_and_the_barometric_formula():
    world = world_of(A=100.0)
    a, b = world.plant.vessels["A"], world.plant.vessels["B"]
    move(world, "AB", True, then=3000)
    assert a.pressure / b.pressure - 1 == pytest.approx(1.116e-4 * 0.1, rel=0.01)
    assert b.pressure == pytest.approx(100 * a.volume / (a.volume + b.volume), rel=5e-6)


def test_closing_too_early_traps_too_much_of_the_cold_gas():
    def trapped(wait):
        world = world_of(A=1e5)
        move(world, "AB", True, then=wait)
        move(world, "AB", False, then=3000)
        return world.plant.vessels["A"].pressure

    assert trapped(2.0) / trapped(600.0) > 1.01
    assert trapped(120.0) / trapped(600.0) == pytest.approx(1, abs=5e-4)


def test_a_fill_warms_the_gas_and_the_pressure_falls_afterwards():
    world = world_of()
    regulator, start = world.plant.regulator, world.plant.vessels["A"]
    regulator.setpoint, regulator.slew, regulator.controlling = 1e5, 2e4, True
    move(world, "inlet", True, then=10)
    assert 296.15 + 5 < start.temperature < 1.4 * 296.15
    move(world, "inlet", False, then=1)
    early = start.pressure
    world.sleep(300)
    assert start.pressure < 0.99 * early


def test_a_pump_empties_a_chamber_at_about_its_speed_down_to_its_ultimate_pressure():
    world = world_of(C=1e4, manifold=1e4)
    world.plant.pumps["roughing"].switched_on = True
    move(world, "C-pump", True)
    move(world, "rough", True, then=20)
    chamber = world.plant.vessels["C"]
    before = chamber.pressure
    world.sleep(60)
    assert 0.092 * math.log(before / chamber.pressure) / 60 == pytest.approx(15 / 3600, rel=0.3)
    world.sleep(900)
    assert chamber.pressure == pytest.approx(0.7, rel=0.35)


def test_an_air_leak_raises_the_pressure_by_its_throughput():
    world = world_of()
    schedule(world, "air-leak:C=2e-6@100+50")
    world.sleep(400)
    chamber = world.plant.vessels["C"]
    assert chamber.pressure == pytest.approx(2e-6 * 50 / chamber.volume, rel=1e-3)


def test_damage_is_judged_from_the_gas_alone():
    world = world_of(C=5e3, manifold=2.5e3)
    turbo = world.plant.pumps["turbo"]
    turbo.switched_on, turbo.speed = True, 1.0
    world.sleep(5)
    assert world.plant.damage == {}
    move(world, "SRG-valve", True)
    move(world, "gate", True)
    assert set(world.plant.damage) == {"gauge SRG", "pump turbo"}
    assert not world.valves_are_safe()


def test_true_ratios_scatter_as_the_rig_file_says():
    rig = planned("inrim", "20 Pa")[0].rig
    misses = []
    for seed in range(200):
        size = {name: vessel.volume for name, vessel in World(rig, STILL_ROOM, "N2", seed).plant.vessels.items()}
        misses.append(((size["V"] + size["v2"] + size["v3"]) / (size["v2"] + size["v3"]) - 106.44) / 0.026)
    # Three standard errors of 200 draws.
    assert abs(sum(misses) / 200) < 0.21
    assert math.sqrt(sum(miss**2 for miss in misses) / 200) == pytest.approx(1, abs=0.15)


def test_a_rotor_is_slowed_as_the_published_equation_says():
    # Yoshida et al., CCM.P-P1, equation A1: 2575.036 Pa s for 4.5 mm, 7700 kg/m³, nitrogen and 296.15 K.
    world = world_of(**{"srg-branch": 1e-3})
    rotor = world.plant.gauges["SRG"]
    rotor.accommodation, rotor.drift = 1.0, 0.0
    world.sleep(20)
    with_gas = rotor.deceleration(435.0)
    rotor.felt = 0.0
    assert 1e-3 / (with_gas - rotor.deceleration(435.0)) == pytest.approx(2575.036, rel=1e-4)


@pytest.mark.parametrize(("pressure", "ratio"), [(1.0, 1.027345), (10.0, 1.009378)])
def test_a_heated_head_shows_thermal_transpiration(pressure, ratio):
    # Šetina's model for nitrogen, 296.15 K, 318.15 K and a tube of 4.6 mm.
    head = world_of().plant.gauges["CDG"]
    head.gain, head._bow = 1.0, 0.0
    assert head.response(pressure) / pressure == pytest.approx(ratio, abs=5e-5)


def test_every_listed_fault_can_be_switched_on_and_off():
    world = world_of()
    names = [fault.name for fault in faults_of(world)]
    assert len(names) == len(set(names)) > 100
    for name in names:
        schedule(world, f"{name}@1+2")
    world.sleep(2)
    assert all(port.silent for port in world.ports.values())
    world.sleep(3)
    assert not any(port.silent for port in world.ports.values())
