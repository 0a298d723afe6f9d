"""The gas manifold, and what valves do beyond opening and closing."""

import math

import pytest

from sim.faults import schedule
from tests.sim.worlds import move, pressure, put, rig_of, world_of


def fill(world, to, *valves):
    regulator = world.plant.regulator
    regulator.setpoint, regulator.slew, regulator.controlling = to, 2e4, True
    move(world, *valves, then=120)
    regulator.controlling = False


def test_the_supply_has_gas_only_while_a_cylinder_is_open_and_the_old_gas_stays_in_it():
    world = world_of(rig_of("nmij"))
    fill(world, 5e4, "supply-line", "line-A")
    assert (pressure(world, "A"), world.plant.impurity("A")) == (pytest.approx(500, rel=1e-3), pytest.approx(1))
    fill(world, 5e4, "gas-N2")
    assert pressure(world, "N2") == pytest.approx(500, rel=1e-3)
    assert world.plant.impurity("A") == pytest.approx(500 / 5e4, rel=0.1)
    assert not world.valves_are_safe()


def test_a_foreign_gas_is_conserved_and_outlasts_a_crash():
    world = world_of(rig_of("nmij"))
    vessels = [world.plant.vessels[name] for name in "ABC"]
    put(world, A=1e5)
    vessels[0].traces["Ar"] = 0.0
    before = sum(vessel.amount * vessel.traces["Ar"] for vessel in vessels)
    move(world, "A-B", "B-C", then=60)
    assert sum(vessel.amount * vessel.traces["Ar"] for vessel in vessels) == pytest.approx(before, rel=1e-8)
    resumed = world_of(rig_of("nmij"))
    resumed.restore(world.checkpoint())
    assert resumed.plant.impurity("A") == pytest.approx(before / sum(vessel.amount for vessel in vessels), rel=1e-3)


@pytest.mark.parametrize(("valve", "impurity"), [("gas-N2", 0.0), ("gas-Ar", 1.0)])
def test_the_wrong_cylinder_gives_the_wrong_gas(valve, impurity):
    world = world_of(rig_of("nmij"), start_pressure="0.01 Pa")
    fill(world, 5e4, valve, "supply-line", "line-A")
    assert world.plant.impurity("A") == pytest.approx(impurity, abs=1e-6)


@pytest.mark.parametrize(("gauge", "factor"), [("SRG", math.sqrt(39.948 / 28.013)), ("IGC", 1.3), ("CDG", 1.0)])
def test_argon_in_the_place_of_nitrogen_misleads_a_rotor_and_an_ion_gauge(gauge, factor):
    world = world_of(rig_of("nmij"), start_pressure="0.01 Pa")
    world.sleep(5)
    head = world.plant.gauges[gauge]
    assert head.felt / head.vessel.pressure == pytest.approx(factor, rel=1e-3)


def test_a_motor_valve_holds_its_place_in_a_power_cut():
    world = world_of(rig_of("ptb-se3"))
    move(world, "Vs-in", "V2", then=15)
    schedule(world, "power-cut@15")
    world.sleep(25)
    assert [world.plant.valves[name].position for name in ("Vs-in", "V2")] == [1, 0]


def test_a_stated_conductance_is_only_nominal():
    rig = rig_of("bench", valves={"V2": {"conductance": "2 L/s"}})
    drawn = [world_of(rig, seed=seed).plant.valves["V2"].conductance / 2e-3 for seed in range(50)]
    assert 0.6 <= min(drawn) < 0.7
    assert 1.4 < max(drawn) <= 1.6
    assert world_of(rig, valves={"V2": {"conductance": "5 L/s"}}).plant.valves["V2"].conductance == 5e-3


@pytest.mark.parametrize(("valve", "share"), [("V1", 3e-4 - 1e-4), ("V2", 0.0)])
def test_only_the_filling_valve_pushes_gas_in_as_it_shuts(valve, share):
    closing = {"constant": 3e-4, "per_Pa": -2e-9, "u": 1e-9}
    world = world_of(rig_of("bench", paths={"one": {"valve_closing": closing}}), start_pressure="50 kPa")
    move(world, valve, then=300)
    vessels = [world.plant.vessels[name] for name in ("small", "line", "big")]
    before = [vessel.amount for vessel in vessels]
    move(world, valve, to_open=False)
    assert vessels[0].amount / before[0] - 1 == pytest.approx(share, abs=1e-7)
    assert sum(vessel.amount for vessel in vessels) == pytest.approx(sum(before), rel=1e-9)


def test_a_cylinder_that_holds_another_gas_than_its_label_shows_in_the_impurity():
    world = world_of(rig_of("nmij"), start_pressure="0.01 Pa")
    schedule(world, "wrong-gas:gas-N2")
    fill(world, 5e4, "gas-N2", "supply-line", "line-A")
    assert world.plant.impurity("A") == pytest.approx(1, abs=1e-6)
