"""Monitors that strike late, pump and depend on the gas, and zeros that are far off, on a state that is set by hand."""

import math

import pytest

from drivers.reading import Status
from sequences.model.sensitivity import may_be_off_by
from sequences.waits.pumping import AtBase
from tests.sequences.small_rig import WIDE_RANGE, gauge, live, part, show, small_rig, state_of

UNDER = Status.UNDER_RANGE
ION_MONITOR = part("gauges", "wide", **gauge("ion", "vessel", 1e-8, 0.01))
SECOND = part("gauges", "second", **gauge("wide-range", "start", 1e-7, 110e3, channel=2))


@pytest.mark.parametrize(
    ("monitor", "readings", "has_struck"),
    [
        (WIDE_RANGE, [], False),
        (WIDE_RANGE, [0.1, UNDER], False),
        (WIDE_RANGE, [0.1, UNDER, 1e-5], True),
        (WIDE_RANGE, [1e-5, UNDER], False),  # it has gone out
        (WIDE_RANGE, [1e-5, 9e-7, UNDER, UNDER], True),
        (WIDE_RANGE, [9e-7, UNDER, 2.0, UNDER], False),
        (ION_MONITOR, [Status.OFF], False),
        (ION_MONITOR, [9e-7, Status.OFF, UNDER], False),
        (ION_MONITOR, [9e-7, UNDER], True),
    ],
)
def test_under_range_is_true_only_if_the_gauge_went_there_through_its_range(monitor, readings, has_struck):
    known = state_of(monitor)
    for reading in readings:
        show(known, "wide", reading)
    assert (known.has_struck("wide"), known.has_struck("CDG")) == (has_struck, True)


def test_gas_that_came_and_went_between_two_readings_may_have_put_it_out():
    known = state_of(WIDE_RANGE)
    show(known, "wide", 5e-8)
    known.section("vessel").assume(0.0, 10.0)
    show(known, "wide", UNDER)
    assert not known.has_struck("wide")


@pytest.mark.parametrize(("held", "is_denied"), [(0.01, False), (100.0, True)])
def test_a_dark_gauge_denies_only_what_its_pirani_would_show(held, is_denied):
    known = state_of(WIDE_RANGE, vessel=held)
    assert bool(live(known, 20, wide=UNDER)) is is_denied
    assert is_denied or known.highest(["vessel"]) >= held


def test_a_dark_gauge_is_waited_for_ten_minutes_and_then_the_pumping_time_must_tell():
    known = state_of(WIDE_RANGE, opened="gate", vessel=(0.0, 1.0))
    wait = AtBase("vessel", "turbo", 1e-4, 600.0)
    wait.begin(known)
    live(known, 599, wide=UNDER)
    assert (known.has_struck("wide"), known.highest(["vessel"])) == (False, pytest.approx(1.0))
    live(known, 3, wide=UNDER)
    assert (known.has_struck("wide"), wait.is_met(known)) == (True, False)
    live(known, 60, wide=UNDER)
    assert wait.is_met(known)


@pytest.mark.parametrize(("awaited", "is_met"), [(["wide"], True), (["second"], False)])
def test_a_dark_monitor_is_waited_for_only_if_it_is_to_read_the_residual(awaited, is_met):
    known = state_of(WIDE_RANGE, SECOND, opened="gate expand", vessel=(0.0, 1.0))
    wait = AtBase("vessel", "turbo", 1e-4, 600.0, awaited=awaited)
    wait.begin(known)
    live(known, 20, wide=1e-6, second=UNDER)
    assert wait.is_met(known) is is_met


@pytest.mark.parametrize(
    ("course", "is_met"),
    [
        (lambda t: 1e-5 / (1 + t / 1800), True),
        (lambda t: 1e-5 * math.exp(-t / 50), False),
        (lambda t: 1e-3, False),
    ],
    ids=["water", "still falling", "more than the walls explain"],
)
def test_a_pressure_that_levels_above_the_base_is_accepted_soon_if_water_explains_it(course, is_met):
    known = state_of(WIDE_RANGE, opened="gate", vessel=(0.0, 1.0))
    wait = AtBase("vessel", "turbo", 1e-6, 600.0)
    wait.begin(known)
    live(known, 25, wide=course)
    assert wait.is_met(known) is is_met


@pytest.mark.parametrize(("held", "left"), [(2.9, math.exp(-1)), (3.0, 1.0)])
def test_a_monitor_may_pump_a_tenth_of_a_litre_a_second_at_a_low_pressure(held, left):
    known = state_of(WIDE_RANGE, vessel=held, start=held)
    live(known, 90)
    assert (known.section("vessel").lower, known.section("start").lower) == pytest.approx((held * left, held))


@pytest.mark.parametrize(
    ("pressure", "gas", "further"),
    [
        (1e-5, "N2", 1.6),
        (0.3, "N2", 2),
        (100, "N2", 1),
        (2e4, "N2", 2),
        (1e-5, "He", 1.6 / 0.18),
        (100, "Xe", 1 / 0.33),
    ],
)
def test_a_wide_range_gauge_is_further_off_than_its_accuracy_in_places_and_in_other_gases(pressure, gas, further):
    known = state_of(WIDE_RANGE, gas=gas)
    factor = 1.3**2 * further
    assert may_be_off_by(known.rig.gauges["wide"], pressure, gas) == pytest.approx(factor)
    for reading in (pressure / factor, pressure * factor):
        show(known, "wide", reading)
        low, high = known.limits("wide").interval(known.latest("wide"))
        assert low <= pressure <= high
        assert min(pressure / low, high / pressure) == pytest.approx(1, rel=0.02)


def test_a_diaphragm_does_not_care_for_the_gas():
    assert may_be_off_by(small_rig().gauges["CDG"], 10, "He") == pytest.approx(1.1**2)


def test_a_change_of_gas_reaches_the_bounds():
    known = state_of(WIDE_RANGE, vessel=1e-3)
    known.use_gas("He")
    assert not live(known, 5, wide=0.18e-3)


@pytest.mark.parametrize("kind", ["cdg", "quartz"])
@pytest.mark.parametrize("zero", [-49.0, 49.0])
def test_a_customers_zero_may_be_5_per_cent_off_until_it_is_found_and_is_then_held_to(kind, zero):
    known = state_of(part("gauges", "CDG", kind=kind))
    assert not live(known, 5, CDG=zero)
    assert known.highest(["arm"]) < 0.01
    known.note_zero("CDG", zero)
    assert not live(known, 5, CDG=zero + 0.9)
    assert live(known, 1, CDG=zero + 3)


@pytest.mark.parametrize(("role", "reading"), [("test", 53.0), ("monitor", 3.0)])
def test_more_than_that_is_gas_and_so_is_less_on_the_rigs_own_gauge(role, reading):
    assert live(state_of(part("gauges", "CDG", role=role)), 1, CDG=reading)


LIMITS = {"u_conductance": "1 %", "molecular_up_to": "5 kPa"}
ORIFICE = {
    "restrictions": {
        "orifice": {"between": ["vessel", "throat"], "conductance": "10 L/s", "back_streaming": "10 %"} | LIMITS,
        "leak": {"between": ["start", "vessel"], "conductance": "1e-8 m3/s"} | LIMITS,
    }
}


@pytest.mark.parametrize(("upstream", "is_low"), [(0.0, True), (1e3, False)])
def test_behind_an_orifice_the_time_stands_in_for_a_dark_gauge_unless_gas_is_fed_in(upstream, is_low):
    known = state_of(WIDE_RANGE, ORIFICE, vessel=(0.0, 1.0), start=upstream)
    live(known, 599, wide=UNDER)
    assert known.highest(["vessel"]) >= 1
    live(known, 100, wide=UNDER)
    # 1 kPa through that inlet, and out by the orifice, is 1 mPa.
    assert (known.highest(["vessel"]) < 1e-3) is is_low
