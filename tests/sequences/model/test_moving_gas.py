"""The bounds while gas is on its way, or a valve is."""

import pytest

from config.loader import load_rig
from drivers.reading import Reading
from sequences.model.channels import channels_of
from sequences.model.shutting_valve import ShuttingValveBounds
from sequences.model.state import RigState
from tests.helpers import folder_of

RIG = load_rig(folder_of("three-chamber") / "rig.toml").rig
CHANNELS = {channel.name: channel for channel in channels_of(RIG, dict.fromkeys(RIG.gauges, 1.0))}


def joined(valve, low, high):
    known = RigState(RIG)
    known.advance(1.0)
    known.set_valve(valve, True)
    known.section(RIG.valves[valve].between[0]).assume(low, high)
    return known


def show(known, gauge, values):
    """Gives the contradictions of one reading a second."""
    found = []
    for value in values:
        known.observe(gauge, CHANNELS[gauge].observe(Reading.good(value, "Pa", known.now + 1)))
        found += known.advance(known.now + 1)
    return found


def test_gas_that_is_still_leaving_is_waited_for_and_gas_that_stays_is_not():
    leaving = [1000 + 9e4 * 0.9**second for second in range(60)]
    assert show(joined("AB", 900, 1100), "filling", leaving) == []
    (found,) = show(joined("AB", 900, 1100), "filling", [*leaving[:10], *[leaving[10]] * 15])
    assert found.is_above


def test_a_result_that_comes_twice_is_no_steady_pressure():
    known = joined("AB", 0, 1e5)
    show(known, "filling", [9e4, 7e4, 5e4, 5e4])
    assert known.section("A").lower == 0
    show(known, "filling", [5e4])
    assert 4.8e4 < known.section("A").lower < 5e4


def test_a_gauge_beyond_a_shutting_valve_does_not_lower_the_bound():
    known = joined("B-pump", 0, 500)
    shutting = ShuttingValveBounds(known, "B-pump")
    show(known, "manifold-monitor", [1e-3] * 6)
    assert known.section("B").upper < 1
    shutting.review([])
    assert known.section("B").upper == 500


@pytest.mark.parametrize(("bound", "is_contradicted"), [(2.0, True), (50.0, False)])
def test_a_rotor_far_beyond_its_range_shows_that_its_shut_branch_has_got_gas(bound, is_contradicted):
    known = joined("SRG-valve", 0, bound)
    show(known, "SRG", [1.0] * 35)
    assert bool(show(known, "SRG", [25.0])) == is_contradicted
