"""The most gas that walls and seals give off, by hand arithmetic and against the simulator's own pressures."""

import math
from dataclasses import replace

import pytest

from config.simulation import Effects
from sequences.model.bounds import Regime
from sequences.model.walls import Soakage, most_gas_load
from tests.helpers import Trial, planned
from tests.sequences.small_rig import part, small_rig

BAKED_LITRE = 3e-9 * 0.06  # Pa m³/s from a cube of baked steel


@pytest.mark.parametrize(
    ("changes", "volume", "times"),
    [
        ([], "start", 10 + 100),
        ([part("volumes", "arm", volume="0.125 L")], "arm", (10 + 500) / 4),
        ([part("volumes", "start", outgassing="1.8e-7 Pa m3/s")], "start", 10_000 + 100),
        ([part("volumes", "vessel", outgassing="1e-11 Pa m3/s")], "start", 10),
    ],
    ids=["a chamber", "a customer's branch", "stated", "a rig that is baked"],
)
def test_the_most_gas_load_is_the_allowed_outgassing_and_water(changes, volume, times):
    assert most_gas_load(small_rig(*changes), [volume]) == pytest.approx(times * BAKED_LITRE)


@pytest.mark.parametrize("seconds", [0, 100, 700, 3000])
def test_seals_give_back_about_what_the_worst_time_constant_would(seconds):
    soakage = Soakage(["start"])
    soakage.saturate(["start"], 1e5)
    soakage.follow(["start"], 0.0, seconds)
    worst = max(13e-9 * 1e5 / time * math.exp(-seconds / time) for time in range(60, 901))
    assert soakage.returning(["start"]) == pytest.approx(worst, rel=0.06)
    assert soakage.returning(["start"], 1e5) == 0


@pytest.mark.parametrize(("name", "target"), [("bench", "1 Pa"), ("two-chamber", "300 Pa")])
def test_the_bounds_hold_with_the_most_water_and_trapped_gas(name, target):
    setup, plan = planned(name, target)
    effects = Effects(all=False, water=100.0, seals="0.003 mL", trapped_volume="0.01 mL")
    trial = Trial(replace(setup, simulation=setup.simulation.model_copy(update={"effects": effects})), 1)
    known, shares = trial.engine.known, []

    def compare(engine):
        for volume in known.topology.chambers if not engine.instruments.moving else ():
            section = known.section(volume)
            if section.regime in (Regime.SEALED, Regime.PUMPED) and section.upper < 0.1:
                shares.append(trial.world.plant.vessels[volume].pressure / section.upper)

    trial.engine.controls.on_tick = compare
    result = trial.run(plan)
    assert (result["status"], result["spoiled"]) == ("completed", [])
    assert 0 < max(shares) < 1
