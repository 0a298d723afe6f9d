"""Gas that is gained and lost in an expansion, against hand-worked figures. 1000 Pa in 1 L expand into 99 L."""

import math
from dataclasses import replace

import pytest
from pytest import approx

from rig.metrology.gains import Blank
from rig.metrology.generated import Generation, Step, generated_pressure
from rig.metrology.readings import Mean, mean_of
from tests.rig.metrology.test_generated_pressure import (
    WAITS,
    apparatus_with,
    budget,
    gauge,
    generate,
    getter,
    seen,
    step,
)

MONITOR = {"gauges.wide": gauge("wide-range", "monitor", "vessel")}
VALVES = {
    "instruments": {"io": {"driver": "modbus-io"}},
    "valves.fill": {"between": ["line", "small"], "instrument": "io"},
    "valves.expand": {"between": ["small", "vessel"], "instrument": "io"},
}


def read_by_rotor(pressure_at, changes):
    """Expands 5 Pa at 250 s, and reads a perfect rotor from 275 s to 325 s."""
    rows = [(time, 3e-4 * pressure_at(time - 250), 0.0, 430.0) for time in range(275, 326, 10)]
    settled = replace(seen(300, SRG=mean_of(rows, 0.0)), expanded_at=250.0)
    generation = Generation("ref", None, seen(100, ref=5.0), (step(settled=settled),), zero=seen(200, SRG=0.0))
    return generated_pressure(apparatus_with(changes), generation, WAITS).pressure


@pytest.mark.parametrize("speed", [0.0, 1e-5, 1e-4])
def test_what_a_monitor_pumps_is_measured_by_the_rate_of_change(speed):
    found = read_by_rotor(lambda t: 0.05 * math.exp(-speed / 0.1 * t), MONITOR)
    assert found.x == approx(0.05 * math.exp(-speed / 0.1 * 50), rel=2e-4)
    assert found.u < 7e-4 * found.x


def test_pumping_that_nothing_shows_is_bounded_at_both_ends():
    found = generate(MONITOR, step(settled=replace(seen(300), expanded_at=250.0)), fill=seen(100, ref=5.0)).pressure
    assert all(abs(found.x - 0.05 * kept) < 2 * found.u for kept in (1.0, math.exp(-1e-3 * 50)))


def test_a_rise_that_nothing_explains_is_corrected_and_widens_u():
    found = read_by_rotor(lambda t: 0.05 * (1 + 4e-5 * t), {})
    assert found.x == approx(0.05 * (1 + 4e-5 * 50), rel=2e-4)
    assert budget(found)["unexplained gain or loss"] == approx(0.05 * 4e-5 * 50, rel=0.1)


def test_a_blank_expansion_adds_what_the_start_volume_gave_off():
    """The blank held 2e-5 Pa m³ after 100 s. The real gas is held for 200 s."""
    sealed = seen(900, monitor="ion", ion=Mean(0.0, 900))
    expanded = replace(seen(920, monitor="ion", ion=Mean(2e-4, 920)), expanded_at=910.0, shut_at=810.0)
    generation = Generation("ref", None, seen(100, ref=5.0), (step(),), blank=Blank(sealed, expanded, "A"))
    assert generated_pressure(apparatus_with({}), generation, WAITS).pressure.x == approx(0.05 + 4e-4, rel=1e-9)


def two_expansions(changes, cycles=()):
    first = step()
    return generate(VALVES | changes, Step("A", (), first.sealed, first.settled, cycles), step(number=2)).pressure


def test_the_gas_that_a_valve_displaces_is_bounded_stated_or_measured():
    inside = {"gauges.ref.volume": "small", "gauges.ref.noise": "1e-5 Pa"}
    bounded = two_expansions(inside)
    assert all(abs(bounded.x - 0.1 * (1 + share)) < 2 * bounded.u for share in (0.0, 5e-4))

    stated = two_expansions(inside | {"paths.A.displaced": {"volume": "0.3 mL", "u": "0.01 mL"}})
    assert (stated.x, budget(stated)["gas that expand displaces"]) == approx((0.1 * 1.0003, 0.1 * 1e-5), rel=1e-6)

    # On a drift of 1 mPa a reading, the gauge shows 4 mPa of the 10 Pa more with the valve shut.
    shown = [Mean(10 + 1e-3 * half + 4e-3 * (half % 2), 310 + half, scatter=1e-5) for half in range(7)]
    measured = two_expansions(inside, tuple(seen(mean.time, ref=mean) for mean in shown))
    assert measured.x == approx(0.1 * 1.0004, rel=1e-6)
    assert budget(measured)["gas that expand displaces"] < 1e-8


def test_a_filling_valve_counts_only_where_the_reference_is_before_it():
    assert budget(generate(VALVES).pressure)["gas that fill displaces"] == approx(10 * 5e-4 / math.sqrt(3))
    assert "gas that fill displaces" not in budget(generate(VALVES | {"gauges.ref.volume": "small"}).pressure)


def test_the_first_model_has_none_of_this():
    apparatus = apparatus_with(VALVES | MONITOR)
    apparatus.model = 1
    generation = Generation("ref", None, seen(100, ref=5.0), (step(),))
    assert generated_pressure(apparatus, generation, WAITS).pressure.x == approx(0.05, rel=1e-12)


def held_with_seals(changes, **readings):
    """5 Pa are held from 100 s to 250 s, while seals give back at most 4e-8 Pa m³/s, and are read at 300 s."""
    settled = replace(seen(300, **readings), expanded_at=250.0, returning={"small": 4e-8})
    generation = Generation("ref", None, seen(100, ref=5.0), (step(settled=settled),), zero=seen(200, SRG=0.0))
    return generated_pressure(apparatus_with(changes), generation, WAITS).pressure


@pytest.mark.parametrize("changes", [{}, getter("vessel")])
def test_a_getter_leaves_the_gas_that_seals_give_back(changes):
    found = held_with_seals(changes)
    assert found.x == approx(0.05 + 1e-8 * 200 / 0.1, rel=1e-9)
    assert budget(found)["gas from seals and trapped volumes"] == approx(4e-7 / math.sqrt(3) * math.hypot(150, 50))


def test_a_steady_pressure_does_not_show_that_the_seals_gave_nothing_earlier():
    steady = mean_of([(time, 3e-4 * 0.05, 0.0, 430.0) for time in range(275, 326, 10)], 0.0)
    found = held_with_seals({"gauges.SRG.noise": "1e-9 Pa"}, SRG=steady)
    assert budget(found)["gas from seals and trapped volumes"] == approx(4e-7 / math.sqrt(3) * 150, rel=0.02)


def test_a_result_that_was_fetched_a_poll_late_is_not_taken_for_a_change_of_the_pumping_speed():
    def at_one_pascal(late):
        rows = [(t + late * (t > 310), 3e-4 * math.exp(-5e-4 * (t - 250)), 0.0, 430.0) for t in range(335, 276, -10)]
        settled = replace(seen(305, SRG=mean_of(rows[::-1], 0.0)), expanded_at=150.0)
        steps = (step(sealed=seen(140, at_most=0.0), settled=settled),)
        generation = Generation("ref", None, seen(100, ref=100.0), steps, zero=seen(120, SRG=0.0))
        return generated_pressure(apparatus_with(MONITOR), generation, WAITS).pressure

    on_time, late = at_one_pascal(0.0), at_one_pascal(1.0)
    assert late.u > 1.2 * on_time.u
    assert abs(late.x - on_time.x) < 2 * late.u
