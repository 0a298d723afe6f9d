"""The effects that no rig file states, each against its own definition."""

import math
import statistics

import pytest
from pytest import approx

from config.simulation import Effects, Simulation
from sim.effects import SIZES
from tests.helpers import cli, copy_of
from tests.sim.worlds import move, pressure, put, rig_of, world_of

RIG = rig_of("three-chamber")


def only(seed=1, **effects):
    quiet = {name: {"outgassing": "0 Pa m3/s"} for name in RIG.volumes if "water" not in effects}
    perfect = {"CDG": {"offset": "0 Pa", "gain": 1.0} | ({} if "correlated_noise" in effects else {"noise": "0 Pa"})}
    world = world_of(RIG, seed=seed, effects={"all": False} | effects, volumes=quiet, gauges=perfect)
    world.plant.gauges["CDG"].drift = 0.0
    return world


def emptied(world):
    put(world, **dict.fromkeys(world.plant.vessels, 1e-9))
    return world


def shown(world, after=0.0):
    world.sleep(after)
    return world.plant.gauges["CDG"].indicate().pressure


def test_every_effect_is_on_by_default_and_drawn_over_its_range():
    plants = [world_of(RIG, seed=seed, effects={}).plant for seed in range(60)]
    for name, (low, high) in SIZES.items():
        sizes = [plant.unstated.size(name) for plant in plants]
        assert low <= min(sizes) < low + (high - low) / 5 < high - (high - low) / 3 < max(sizes) <= high, name


def test_each_can_be_set_or_switched_and_survives_the_record():
    given = Simulation.model_validate({"format": 1, "effects": {"water": False, "seals": "2e-3 mL", "creep": True}})
    assert Simulation.model_validate(given.model_dump()) == given
    unstated = world_of(RIG, effects=given.effects.model_dump() | {"all": False}).plant.unstated
    assert [unstated.size(name) for name in ("water", "seals", "warm_up")] == [0, approx(2e-9), 0]
    assert unstated.size("creep") > 0
    assert set(SIZES) < set(Effects.model_fields)


def test_a_trapped_volume_in_no_volume_of_the_rig_is_refused(tmp_path):
    result = cli("check", copy_of("three-chamber", tmp_path, sim={"[room]": '[effects]\ntrapped_in = "D"\n[room]'}))
    assert result.code == 2
    assert "effects.trapped_in" in result.err


def test_a_cdg_warms_up():
    world = emptied(only(warm_up=1e-3, warm_up_time="20 min"))
    assert abs(shown(world, 1200)) == approx(0.13332 / math.e, rel=1e-3)


def test_its_zero_follows_the_air_conditioning():
    world = emptied(only(zero_per_kelvin=5e-5, air_conditioning="0.5 K", air_conditioning_period="30 min"))
    world.sleep(600)
    assert max(shown(world, 30) for _ in range(60)) == approx(133.32 * 5e-5 * 0.5, rel=0.03)


def test_its_zero_creeps_back_after_a_pressure():
    world = emptied(only(creep=1e-4, creep_time="100 s"))
    put(world, **{"cdg-branch": 100.0})
    world.sleep(2000)
    assert shown(emptied(world), 100) == approx(0.01 / math.e, rel=0.02)


def test_its_noise_is_as_stated_but_does_not_average_out():
    world = emptied(only(correlated_noise="5 min"))
    world.sleep(60)
    readings = [shown(world, 2) for _ in range(3000)]
    means = [statistics.fmean(readings[start : start + 15]) for start in range(0, 3000, 15)]
    assert statistics.pstdev(readings) == approx(3e-4, rel=0.2)
    assert statistics.pstdev(means) > 2 * 3e-4 / math.sqrt(15)


def test_a_monitor_pumps_under_1_pa_alone():
    for start, kept in ((0.01, math.exp(-1e-4 * 100 / 0.09)), (100.0, 1.0)):
        world = emptied(only(monitor_pumping="0.1 L/s"))
        world.sleep(2)
        put(world, C=start)
        world.sleep(100)
        assert pressure(world, "C") == approx(start * kept, rel=3e-3)


def test_a_trapped_volume_gives_back_what_it_took():
    world = emptied(only(trapped_volume="0.01 mL", trapped_in="A", trapped_time="10 min"))
    world.plant.vessels["A"].pockets[0].pressure = 1e5
    world.sleep(600)
    assert pressure(world, "A") == approx(1e5 * 1e-5 * (1 - 1 / math.e), rel=5e-3)


def test_water_falls_as_one_over_the_time():
    world = only(water=100, water_age="1 h")
    vessel, loads = world.plant.vessels["C"], []
    for wait in (3600, 7200):
        world.sleep(wait)
        loads.append(vessel.outgassing)
    assert loads[0] - loads[1] == approx(100 * 2e-9 * (1 / 2 - 1 / 4), rel=1e-6)


@pytest.mark.parametrize(("size", "share"), [("5 mL", 5e-4), (False, 0.0)])
def test_a_valve_pushes_a_tenth_of_what_it_displaces_into_the_start_volume(size, share):
    world = only(valve_displacement=size)
    move(world, "AB", then=60)
    before = pressure(world, "A")
    move(world, "AB", to_open=False, then=30)
    assert pressure(world, "A") / before - 1 == approx(share, abs=1e-5)
