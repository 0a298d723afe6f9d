"""Pressure balances, null gauges and the other gauges that an operator reads, against the true pressure."""

import math
from statistics import correlation, fmean, stdev

import pytest

from sim.analog_output import MeasuredVoltage
from sim.faults import schedule
from tests.sim.worlds import ask, move, number, pressure, put, rig_of, world_of

PISTON = {"area": "9.8e-4 m2", "gravity": "9.80665 m/s2"}
EXACT = {
    "piston": PISTON | {"u_gravity": 0, "u_load": 0, "u_temperature": "0 K", "u_residual": 0},
    "certificate": {"U_relative": 1e-9, "U_absolute": "0 Pa"},
}
PER_METRE = 1.116e-4  # of nitrogen at 23 °C


def cem(seed=1, null=None, **balance):
    rig = rig_of("cem", gauges={"balance": balance, "FPG": None, "null": {"instrument": "operator"} | (null or {})})
    return world_of(rig, seed=seed)


def pressure_of(world, load):
    celsius = number(ask(world, "read temperature", "balance"), "°C")
    residual = number(ask(world, "read residual", "balance"), "Pa")
    return number(load, "kg") * 9.80665 / (9.8e-4 * (1 + 9e-6 * (celsius - 20))) + residual


def test_a_balance_floats_on_the_pressure_at_its_own_height():
    world = cem(height="-0.5 m", **EXACT)
    put(world, supply=1e5)
    load = ask(world, "float piston", "balance")
    assert pressure_of(world, load) == pytest.approx(1e5 * (1 + 0.5 * PER_METRE), rel=2e-6)
    assert ask(world, "read load", "balance") == load


@pytest.mark.parametrize(
    ("key", "u", "worth"),
    [("u_gravity", 1e-4, 1.0), ("u_load", 1e-4, 1.0), ("u_temperature", "2 K", 0.18), ("u_residual", 0.1, 0.1)],
)
def test_each_constant_of_a_balance_is_off_by_its_uncertainty(key, u, worth):
    misses = []
    for seed in range(100):
        world = cem(seed, certificate=EXACT["certificate"], piston=EXACT["piston"] | {key: u}, noise="0 Pa")
        balance = world.plant.gauges["balance"]
        balance.felt = 1e4
        assert balance.float_on_its_volume() == "ok"
        area = 9.8e-4 * (1 + 9e-6 * (balance.shown_temperature() - 293.15))
        miss = balance.load * 9.80665 / area + balance.shown_residual() - 1e4
        misses.append(miss / balance.shown_residual() if key == "u_residual" else miss)  # its u is of what is read
    # Three standard errors of 100 draws.
    assert stdev(misses) == pytest.approx(worth, rel=0.22)
    assert abs(fmean(misses)) < 0.3 * worth


@pytest.mark.parametrize("part", ["balance", "null"])
@pytest.mark.parametrize(("filled", "answer"), [(4e3, "under"), (1.33e5, "over"), (1.5e5, "over")])
def test_no_load_is_found_outside_the_range(part, filled, answer):
    world = cem()
    put(world, supply=filled, V3=filled)
    assert ask(world, "float piston", part) == answer


def test_a_miscounted_load_stays_wrong_until_the_piston_is_floated_again():
    world = cem(**EXACT)
    put(world, supply=5e4)
    schedule(world, "operator-wrong-load")
    wrong = ask(world, "float piston", "balance")
    assert ask(world, "read load", "balance") == wrong
    right = ask(world, "float piston", "balance")
    assert number(right, "kg") - number(wrong, "kg") == pytest.approx(0.01, abs=1e-4)


def test_without_its_constants_a_balance_is_typed_as_a_pressure():
    world = cem()
    put(world, supply=1e5)
    answer = ask(world, "float piston", "balance")
    assert len(answer.partition(".")[2]) == len("4 Pa")
    assert number(answer, "Pa") == pytest.approx(pressure(world, "supply"), abs=2 * (3 + 0.3))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("filled", [5001.0, 9e4])
def test_the_load_and_the_null_gauge_add_up_to_the_pressure(seed, filled):
    world = cem(seed, {"height": "0.2 m", "accuracy": "0.01 %"}, height="-0.8 m", **EXACT)
    put(world, V3=filled)
    offset = number(ask(world, "read", "null"), "Pa")
    load = ask(world, "float piston", "null")
    difference = number(ask(world, "read", "null"), "Pa") - offset
    assert load.endswith("000 kg")
    assert abs(offset) < 0.05
    assert 5 < abs(difference) < 133 / 2
    at_null = pressure_of(world, load) * (1 - PER_METRE) + difference
    assert at_null == pytest.approx(pressure(world, "V3") * (1 - 0.2 * PER_METRE), rel=2e-6, abs=0.03)

    for change, answer in ((300, "over"), (-300, "under")):
        put(world, V3=filled + change)
        assert ask(world, "read", "null") == answer
    assert ask(world, "confirm", "null") == "yes"
    assert number(ask(world, "read", "null"), "Pa") == pytest.approx(offset, abs=0.011)


def test_a_null_gauge_under_its_range_gives_a_voltage_beyond_it():
    world = cem(null={"analog": {"pressure": "133 Pa", "voltage": "10 V"}})
    null = world.plant.gauges["null"]
    voltage = MeasuredVoltage(null, world.plant.random("test"), 0.0)
    null.against = null.felt + 66.5
    assert voltage() == pytest.approx(-5, rel=0.02)
    null.against = null.felt + 1000
    assert voltage() < -10.2


@pytest.mark.parametrize("part", ["balance", "null"])
def test_gas_is_admitted_to_an_absolute_pressure(part):
    gauges = {"FPG": None, "null": {"volume": "line"}}
    world = world_of(rig_of("cem", instruments={"ppc": None}, fill={"instrument": "operator"}, gauges=gauges))
    move(world, "supply-line")
    assert ask(world, "admit gas", part, 5e4) == "yes"
    assert pressure(world, "line") == pytest.approx(5e4, rel=0.02)


def test_a_wired_piston_gauge_has_no_offset_and_next_to_no_noise():
    world = world_of(rig_of("cem"), start_pressure="1e-9 Pa")
    shown = [world.plant.gauges["FPG"].indicate().pressure for _ in range(100)]
    assert abs(fmean(shown)) < 1e-3
    assert stdev(shown) < 0.02 / 4


def test_a_zero_lies_inside_what_the_gauge_is_trusted_down_to():
    rig = rig_of("bench", gauges={"ref": {"trusted_down_to": "2 Pa"}})
    offsets = [abs(world_of(rig, seed=seed).plant.gauges["ref"].offset) for seed in range(50)]
    assert 1.5 < max(offsets) < 2


def test_references_of_one_group_share_their_certificates_deviation():
    reference = rig_of("bench").gauges["ref"].model_dump(exclude_none=True) | {"group": "fill"}
    rig = rig_of("bench", gauges={"ref": reference, "twin": reference, "alone": reference | {"group": ""}})
    gauges = [world_of(rig, seed=seed).plant.gauges for seed in range(300)]
    ref, twin, alone = ([each[name].response(1e5) for each in gauges] for name in ("ref", "twin", "alone"))
    # A nonlinearity of 0.5 leaves three quarters of the variance in common. Three standard errors.
    assert correlation(ref, twin) == pytest.approx(0.75, abs=0.08)
    assert correlation(ref, alone) == pytest.approx(0, abs=3 / math.sqrt(300))


def test_the_operator_waits_for_a_display_to_fall_but_switches_no_emission_on():
    ion = {"kind": "ion", "range": ["1e-7 Pa", "1e-2 Pa"]}
    world = world_of(rig_of("bench", gauges={"IG": rig_of("bench").gauges["DUT"].model_dump() | ion}))
    ask(world, "start pump", "rotary")
    ask(world, "open", "V3")
    assert ask(world, "wait below", "DUT", 5.0) == "yes"
    assert pressure(world, "big") < 5.2
    began = world.now()
    assert (ask(world, "wait below", "IG", 1e-3), world.plant.damage) == ("no", {})
    assert world.now() - began == pytest.approx(2700, abs=120)
    ask(world, "start pump", "turbo")
    world.sleep(200)
    ask(world, "emission on", "IG")
    assert ask(world, "wait below", "IG", 1e-3) == "yes"
