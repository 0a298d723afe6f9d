"""What thermometers show, against the truth and IEC 60751."""

import re
from statistics import correlation, fmean, stdev

import pytest

from sim.faults import schedule
from tests.sim.worlds import ask, number, rig_of, world_of


def bench_with(**thermometers):
    each = {name: {"instrument": "me", "volume": "big", **keys} for name, keys in thermometers.items()}
    return rig_of("bench", volumes={"room": {"atmosphere": True}}, thermometers=each)


def test_corrected_readings_miss_by_their_own_error_and_by_a_common_one():
    keys = {"u": "0.03 K", "u_common": "0.04 K"}
    rig = bench_with(T=keys | {"correction": "0.5 K"}, other=keys)
    shown = [
        [each.temperature() for each in world_of(rig, seed=seed).plant.thermometers.values()] for seed in range(300)
    ]
    one, other = zip(*shown, strict=True)
    # Three standard errors of 300 draws.
    assert fmean(one) + 0.5 == pytest.approx(296.15, abs=0.009)
    assert stdev(one) == pytest.approx(0.05, rel=0.125)
    assert correlation(one, other) == pytest.approx(0.64, abs=0.1)


def test_without_coefficients_it_is_a_standard_pt100_at_what_it_shows():
    world = world_of(bench_with(T={"u": "0 K", "correction": "-2 K"}))
    # IEC 60751 tabulates 109.73 ohm at 25 °C.
    assert world.plant.thermometers["T"].resistance() == pytest.approx(109.73, abs=0.006)


def test_one_in_the_air_follows_the_room_long_before_one_on_a_vessel():
    world = world_of(bench_with(T={"u": "0 K"}, air={"u": "0 K", "volume": "room"}))
    schedule(world, "room-hot=2")
    world.sleep(60)
    wall, air = (each.temperature() - 296.15 for each in world.plant.thermometers.values())
    assert (wall < 0.1, air) == (True, pytest.approx(2, abs=0.01))


@pytest.mark.parametrize(("u", "decimals"), [("0.2 K", 1), ("0.1 K", 1), ("0.03 K", 2), ("0.005 K", 3)])
def test_the_operator_types_as_many_digits_as_suit_it(u, decimals):
    world = world_of(bench_with(T={"u": u}))
    answer = ask(world, "read temperature", "T")
    assert re.fullmatch(rf"2\d\.\d{{{decimals}}} °C", answer)
    shown = world.plant.thermometers["T"].temperature() - 273.15
    assert number(answer, "°C") == pytest.approx(shown, abs=0.5 * 10**-decimals + 0.005)


def test_a_misread_temperature_is_wrong_once():
    world = world_of(bench_with(T={"u": "0 K"}))
    schedule(world, "operator-wrong-temperature")
    typed = [number(ask(world, "read temperature", "T"), "°C") for _ in range(2)]
    assert typed == pytest.approx([24, 23], abs=0.01)
