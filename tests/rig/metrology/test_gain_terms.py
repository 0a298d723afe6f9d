"""Each term for gas that is gained and lost, alone: worked by hand from the table in docs/metrology.md."""

import math
from dataclasses import replace
from types import SimpleNamespace

import pytest
from GTC.reporting import u_component
from pytest import approx

from rig.metrology import gains
from rig.metrology.gains import Blank
from rig.metrology.generated import (
    Generated,
    Generation,
    Step,
    as_it_changes,
    evacuated,
    generated_pressure,
    held,
    joined,
    shut_in,
)
from rig.metrology.indication import indication
from rig.metrology.inputs import value_of
from rig.metrology.readings import Mean
from rig.metrology.zeros import Zero
from tests.rig.metrology.test_gains import MONITOR, VALVES
from tests.rig.metrology.test_generated_pressure import (
    PERFECT,
    WAITS,
    apparatus_with,
    budget,
    gauge,
    generate,
    getter,
    outgassing,
    pascals,
    seen,
    step,
)

ROOT3 = math.sqrt(3)
WHOLE = ("small", "vessel")
UNBAKED = outgassing(small=1e-9, vessel=9.9e-8, far=1e-8, branch=1e-9)
TYPED = {"instruments": {"operator": {"driver": "manual"}}}
SEALS, WATER = "gas from seals and trapped volumes", "water from the walls"


def near(expected, rel=1e-9):
    return approx(expected, rel=rel, abs=0)


def components(apparatus, quantity):
    """Gives what one standard uncertainty more of each input adds, by its line and its draw."""
    each = {key: u_component(quantity, error) for key, error in apparatus.inputs._known.items()}
    return {key: part for key, part in each.items() if part}


def lines(apparatus, quantity):
    """The same by line. One that is drawn several times gives a sorted list."""
    parts = {}
    for (name, _), part in components(apparatus, quantity).items():
        parts.setdefault(name, []).append(part)
    return {name: sorted(each) if len(each) > 1 else each[0] for name, each in parts.items()}


def shared(apparatus, one, other):
    """Gives the lines whose error is the same in both."""
    return {name for name, _ in components(apparatus, one).keys() & components(apparatus, other).keys()}


def first_model(changes):
    apparatus = apparatus_with(changes)
    apparatus.model = 1
    return apparatus


def test_a_gauges_pumping_is_bounded_anew_each_time():
    apparatus = apparatus_with(MONITOR)
    now, later = (gains.pumping(apparatus, ["wide"], 0.1, 0.05, when) for when in (300, 500))
    assert (now.x, lines(apparatus, now)) == (near(2.5e-4), {"wide: pumping": near(1e-3 / ROOT3)})
    assert shared(apparatus, now, later) == set()


@pytest.mark.parametrize(
    ("valve", "start", "volume", "u"),
    [
        ("expand", "small", 3e-7, 1e-8),
        ("fill", "line", 5e-8 / 4, 5e-8 / ROOT3),
        ("side", "vessel", 5e-7 / 4, 5e-7 / ROOT3),
    ],
)
def test_a_path_states_what_its_own_valve_displaces_and_no_other(valve, start, volume, u):
    more = {"valves.side": {"between": ["vessel", "branch"], "instrument": "io"}}
    apparatus = apparatus_with(VALVES | more | {"paths.A.displaced": {"volume": "0.3 mL", "u": "0.01 mL"}})
    found = gains.displaced(apparatus, valve, [start])
    assert (found.x, lines(apparatus, found)) == (near(volume), {f"gas that {valve} displaces": near(u)})


def cycled(steps, began=310, **noise):
    levels = [level for each in steps for level in (10.0, 10.0 + each)] + [10.0]
    return [seen(began + half, ref=Mean(level, began + half, **noise)) for half, level in enumerate(levels)]


@pytest.mark.parametrize(
    ("steps", "noise", "u"),
    [
        ((4e-3, 5e-3, 9e-3), {}, math.sqrt(7e-6 / 3)),
        ((5e-3, 7e-3), {}, 1e-3),
        ((6e-3,) * 3, {"scatter": 3e-4, "u_resolution": 4e-4}, 0.85 * 5e-4 / ROOT3),
        ((6e-3,), {}, 0.85 * 1e-5),
    ],
    ids=["their scatter", "of two", "the readings' noise", "the stated noise"],
)
def test_the_step_on_shutting_is_as_uncertain_as_the_largest_of_three(steps, noise, u):
    apparatus = apparatus_with({"gauges.ref.noise": "1e-5 Pa"})
    found, later = (gains.step_on_shutting(apparatus, cycled(steps, at, **noise), "ref", "AB") for at in (310, 510))
    assert (found.x, lines(apparatus, found)) == (near(6e-3), {"gas that AB displaces: reading": near(u)})
    assert shared(apparatus, found, later) == set()


@pytest.mark.parametrize(
    ("wetness", "water", "u"), [(None, 1.8e-8 / 4, 1.8e-8 / ROOT3), (3.0, 2e-9, 1e-9), (1.5, 5e-10, 2.5e-10)]
)
def test_unwatched_walls_are_as_wet_as_the_watched_ones_or_bounded(wetness, water, u):
    """A litre has 0.06 m² of wall, which gives 1.8e-10 Pa m³/s if baked."""
    apparatus = apparatus_with(UNBAKED)
    found, other = (gains.unseen_load(apparatus, [name], wetness) for name in ("small", "far"))
    assert (found.x, lines(apparatus, found)) == (
        near(1e-9 + water),
        {"stated outgassing": near(4.5e-10), WATER: near(u)},
    )
    assert shared(apparatus, found, other) == (set() if wetness else {WATER})


def test_dry_walls_and_the_first_model_have_the_stated_outgassing_only():
    assert gains.unseen_load(apparatus_with(UNBAKED), ["small"], 0.5).x == near(1e-9)
    assert gains.unseen_load(first_model(UNBAKED), ["small"], 3.0).x == near(1e-9)
    assert value_of(held(apparatus_with(UNBAKED), {"small": 1.0}, 5.0, seen(100)).rise) == near(1e-6 + 1.8e-5 / 4)


def blank_of(began=0, *, then=1e-8, is_own=True):
    """At the expansion, 2e-5 Pa in the vessel become 2.2e-4 Pa: the start volume gained 2.002e-5 Pa m³ in 100 s."""
    before = Mean(1e-5, began + 900, 3e-7, u_resolution=4e-7, slope=1e-6, u_slope=1.2e-7)
    after = seen(began + 920, monitor="ion", ion=Mean(2.4e-4, began + 920, 1e-6, slope=2e-6))
    expanded = replace(after, expanded_at=began + 910, shut_at=began + 810, returning={"small": then} if then else {})
    return Blank(seen(began + 900, monitor="ion", ion=before), expanded, "A", is_own)


FLOW = 2.002e-7


@pytest.mark.parametrize(
    ("then", "now", "water", "is_own", "more"),
    [
        (1e-8, 3e-8, 5e-8, True, 2 * (FLOW - 5e-8)),
        (1e-8, 2e-9, 5e-8, False, -0.8 * (FLOW - 5e-8)),
        (1e-8, 3e-8, 3e-7, True, 0.0),
        (None, 3e-8, 5e-8, True, 0.0),
    ],
)
def test_a_blank_is_scaled_by_the_seals_load_but_for_its_water(then, now, water, is_own, more):
    apparatus = apparatus_with({"gauges.ion.accuracy": "10 %"})
    found, other = (
        gains.blank_load(
            apparatus, blank_of(at, then=then, is_own=is_own), replace(seen(300 + at), returning={"small": now}), water
        )
        for at in (0, 2000)
    )
    unlike = math.hypot((0.2 if is_own else 0.5) * (FLOW + more), 0.6 * more)
    gain = {
        "residual pressure and its rise, by ion": near(FLOW * math.log(1.1) / 2),
        "ion: sensitivity to the walls' gas": near(FLOW * 0.6 / ROOT3),
    }
    assert found.x == near(FLOW + more)
    assert lines(apparatus, found) == {"blank expansion": near([-1.3e-6 * 0.099 / 100, 1e-9, unlike])} | gain
    assert shared(apparatus, found, other) == set(gain)


def test_a_blank_that_was_too_unlike_or_was_not_read_tells_nothing():
    apparatus, blank = apparatus_with({}), blank_of()
    for now in (7e-8, 1.5e-9):
        assert gains.blank_load(apparatus, blank, replace(seen(300), returning={"small": now}), 0.0) is None
    for unread in ({"sealed": seen(900, monitor="ion")}, {"expanded": replace(blank.expanded, gauges={})}):
        assert gains.blank_load(apparatus, blank._replace(**unread), seen(300), 0.0) is None


def falling(signal, rate=-1e-3, zero=0.0, time=300, **more):
    return Mean(signal + zero, time, **{"slope": rate * signal, "span": 30.0, "spread": 50.0} | more)


def with_history(value=0.0, slope=0.0, u_slope=0.0):
    def during(middle, span):
        assert (middle % 100, span) == (0, 30.0)
        return Zero(value, 0.0, slope, u_slope)

    return Mean(99.0, 200, history=SimpleNamespace(during=during, peak_before=lambda time: 0.0))


@pytest.mark.parametrize(
    ("name", "pressure", "more", "u"),
    [
        ("wide", 1.0, {}, math.hypot(8e-5, 4e-4)),
        ("wide", 0.01, {}, math.hypot(8e-5, 1e-4)),
        ("wide", 10.0, {"u_slope": 6e-3, "u_resolution": 0.04}, math.hypot(3e-4, 2e-4, 1e-4)),
        ("ion", 1.0, {}, math.hypot(8e-5, 1e-4)),
    ],
)
def test_a_monitor_gives_the_rate_whatever_its_gain(name, pressure, more, u):
    apparatus = apparatus_with(MONITOR)
    (rate,), (later,) = (
        gains.rates_seen(apparatus, seen(at, **{name: falling(2 * pressure, **more)}), zero, pressure, 0.0)
        for at, zero in ((300, seen(200, **{name: 0.5})), (500, None))
    )
    assert (rate.x, lines(apparatus, rate)) == (near(-1e-3), {f"{name}: rate of change": near(u)})
    assert (later.x, shared(apparatus, rate, later)) == (near(-1e-3), set())


def test_a_cdg_gives_the_rate_above_its_zero():
    apparatus, shown = apparatus_with({"gauges.CDG.zero_drift": "0.01 Pa/s"}), seen(300, CDG=falling(900.0, zero=50.0))
    least = math.hypot(0.6, 3e-3) / 1000 / 50
    (plain,) = gains.rates_seen(apparatus, shown, seen(200, CDG=50.0), 1000.0, 0.1)
    wander = (2 * math.pi * 2.5e-5 / 600 + 3.4e-7) * 2e5
    assert (plain.x, plain.u) == near((-1e-3, math.hypot(least, (wander / 2 + 0.01) / 1000, 1e-5)))
    (known,) = gains.rates_seen(apparatus, shown, seen(200, CDG=with_history(150.0, 0.7, 0.02)), 1000.0, 0.1)
    assert (known.x, known.u) == near((-1.6 / 800, math.hypot(least, 2e-5, 2e-5)))


def test_a_rotor_gives_the_rate_less_steeply_and_misses_some_of_the_walls_gas():
    apparatus = apparatus_with({})
    (rate,) = gains.rates_seen(apparatus, seen(300, SRG=falling(6e-4, zero=1e-5)), seen(200, SRG=1e-5), 2.0, 1e-4)
    assert rate.x == near(-1e-3 * 1.036 + 0.2 * 5e-5)
    assert lines(apparatus, rate) == {
        "SRG: rate of change": near(math.hypot(math.hypot(2e-6, 1e-4) / 2 / 50, 2e-5)),
        "SRG: sensitivity to the walls' gas": near(1e-5),
    }


@pytest.mark.parametrize(
    ("name", "mean", "changes", "tells"),
    [
        ("ion", falling(1.0, spread=0.0), {}, False),
        ("ion", falling(1.0), TYPED | {"gauges.ion.instrument": "operator"}, False),
        ("CDG", falling(1.0), {}, False),
        ("ion", falling(1.0, scatter=0.1), {}, False),
        ("ion", falling(1.0, scatter=0.095), {}, True),
    ],
    ids=["no spread", "typed", "no zero", "lost in its noise", "just above that"],
)
def test_a_gauge_that_cannot_tell_the_rate_leaves_it_to_the_others(name, mean, changes, tells):
    shown = seen(300, **{name: mean}, wide=falling(1.0, -2e-3))
    rates = gains.rates_seen(apparatus_with(MONITOR | changes), shown, seen(200), 1.0, 0.0)
    assert [rate.x for rate in rates] == near([-1e-3] * tells + [-2e-3])


def curved(growth, time=300, **more):
    """A loss of 1e-3 /s that grows by `growth` in a second, on a signal of 6e-4."""
    return Mean(6.1e-4, time, **{"curvature": (1e-6 - growth) * 6e-4, "u_curvature": 0.02, "about_curve": 6e-8} | more)


def test_a_rotors_curvature_is_weighed_against_what_a_discharge_may_do():
    apparatus, zero = apparatus_with({}), seen(200, SRG=1e-5)
    found, later = (gains.quickening(apparatus, seen(at, SRG=curved(2e-6)), zero, 2.0, 1e-3) for at in (300, 500))
    u = 0.02 * math.hypot(math.hypot(2e-6, 1e-4) / 2, 1e-4)
    weight = 2.5e-6**2 / (2.5e-6**2 + u**2)
    assert found.x == near(2e-6 * weight)
    assert lines(apparatus, found) == {
        "change of the pumping speed": near(2.5e-6 * (1 - weight)),
        "SRG: rate of change": near(-u * weight),
    }
    assert shared(apparatus, found, later) == set()


@pytest.mark.parametrize(
    ("shown", "zero", "pressure", "changes", "u"),
    [
        ({"SRG": curved(2e-7)}, seen(200, SRG=1e-5), 0.5, {}, 1e-7),
        ({"SRG": curved(1e-4)}, seen(200, SRG=1e-5), 2.0, {}, 2.5e-6),
        ({"SRG": curved(2e-6)}, None, 2.0, {}, 2.5e-6),
        ({"SRG": curved(2e-6)}, seen(200), 2.0, {}, 2.5e-6),
        ({"SRG": curved(2e-6, u_curvature=math.inf)}, seen(200, SRG=1e-5), 2.0, {}, 2.5e-6),
        ({"SRG": curved(2e-6)}, seen(200, SRG=1e-5), 2.0, TYPED | {"gauges.SRG.instrument": "operator"}, 2.5e-6),
        ({"CDG": curved(2e-6, u_curvature=1e-9)}, seen(200, CDG=1e-5), 2.0, {}, 2.5e-6),
    ],
    ids=["not steep", "knocked", "no zeros", "no zero of its own", "no curvature", "typed", "no rotor"],
)
def test_a_curvature_that_says_nothing_is_not_used(shown, zero, pressure, changes, u):
    found = gains.quickening(apparatus_with(changes), seen(300, **shown), zero, pressure, 1e-3)
    assert (found.x, found.u) == (0, near(u))


def test_a_rise_is_carried_from_a_moment_that_is_known_to_a_third_of_a_second():
    apparatus = apparatus_with({})
    (found, rate), (later, _) = (as_it_changes(apparatus, 1.0, 1e-3, WHOLE, seen(at), None, 50.0) for at in (300, 500))
    assert (found.x, value_of(rate), lines(apparatus, found)) == (
        near(1.05),
        near(1e-3),
        {"moment of the expansion": near(3e-4)},
    )
    assert shared(apparatus, found, later) == set()
    assert budget(at_once := as_it_changes(apparatus, 1.0, 1e-3, WHOLE, seen(300), None, 0.0)[0]) == {}
    assert value_of(at_once) == 1


@pytest.mark.parametrize(("make", "pressure"), [(first_model, 1.0), (apparatus_with, -1.0), (apparatus_with, -0.5)])
def test_nothing_is_pumped_by_the_first_model_or_from_no_gas(make, pressure):
    assert as_it_changes(make(MONITOR), pressure, 0.01, WHOLE, seen(300), None, 50.0) == (near(pressure + 0.5), 0.01)


@pytest.mark.parametrize(("shown", "lever"), [({}, 25), ({"SRG": Mean(3e-4, 290)}, 15)])
def test_the_pumping_was_slower_before_it_was_read(shown, lever):
    apparatus = apparatus_with(MONITOR)
    (found, rate), (later, _) = (
        as_it_changes(apparatus, 1.0, 0.0, WHOLE, replace(seen(at), gauges=shown), None, 50.0) for at in (300, 500)
    )
    kept = math.exp(-2.5e-4 * 50)
    assert (found.x, rate.x) == near((kept, -2.5e-4 * kept))
    assert lines(apparatus, found)["change of the pumping speed"] == near(kept * 50 * lever * 2.5 * 2.5e-4**2)
    assert shared(apparatus, found, later) == set()


TWO_CDGS = {"gauges.other": gauge("cdg", "test", "vessel")}


def changing_by(apparatus, *rates, at=300, u=1e-4):
    """Gives 1000 Pa after 50 s, where each CDG shows its rate with an uncertainty of `u`."""
    names = ("CDG", "other")[: len(rates)]
    shown = {
        name: falling(1e3, rate, time=at, u_slope=1e3 * u, spread=1e9) for name, rate in zip(names, rates, strict=True)
    }
    zero = seen(200, **dict.fromkeys(names, with_history()))
    return as_it_changes(apparatus, 1000.0, 0.0, WHOLE, seen(at, **shown), zero, 50.0)


def test_a_drifting_temperature_blurs_the_rate_that_is_read():
    apparatus = apparatus_with(MONITOR)
    shown = [seen(at, SRG=falling(3e-5, -2e-4, time=at, spread=1e9)) for at in (300, 500)]
    found, later = (as_it_changes(apparatus, 0.1, 0.0, WHOLE, each, seen(200, SRG=0.0), 50.0)[0] for each in shown)
    assert lines(apparatus, found)["rate of change"] == near(-1e-6 * 50 * found.x, 1e-3)
    assert shared(apparatus, found, later) == set()


@pytest.mark.parametrize(
    ("rates", "is_unexplained"), [((3.35e-4,), False), ((3.6e-4,), True), ((2.6e-4,) * 2, False), ((2.7e-4,) * 2, True)]
)
def test_a_rate_is_unexplained_from_a_chi_squared_of_twelve_and_two_more_for_each_gauge(rates, is_unexplained):
    found, _ = changing_by(apparatus_with(TWO_CDGS), *rates)
    assert (abs(value_of(found) - 1000) > 1) == is_unexplained


def test_an_unexplained_rate_is_corrected_for_and_may_have_begun_at_any_time():
    apparatus = apparatus_with({})
    (found, rate), (later, _) = (changing_by(apparatus, 1e-3, at=at) for at in (300, 500))
    weight = 1e-6 / (1e-6 + 1e-8 + 1e-10 + 1e-12)
    assert (found.x, rate.x) == near((1000 * math.exp(50e-3 * weight), 1e-3 * weight * found.x))
    parts = [50e-3 * found.x * share for share in (1 - weight, weight)]
    assert lines(apparatus, found)["unexplained gain or loss"] == near(parts)
    assert shared(apparatus, found, later) == set()


def test_two_gauges_that_disagree_on_the_rate_leave_all_of_that_in_u():
    found, _ = changing_by(apparatus_with(TWO_CDGS), 1e-3, -1e-3)
    assert (found.x, budget(found)["unexplained gain or loss"]) == (near(1000), near(1000 * 50e-3, 0.01))


def test_gas_is_pumped_while_it_waits_beside_a_discharge():
    apparatus = apparatus_with({})

    def after(began, **lit):
        sides = (
            held(apparatus, {"vessel": 99.0}, 1.0, seen(began, **lit)),
            held(apparatus, {"small": 1.0}, 0.0, seen(began)),
        )
        return joined(apparatus, sides, replace(seen(began + 200), expanded_at=began + 200))[0]

    assert value_of(after(100)) == near(0.99)
    assert after(100, ion=1.0).x == near(0.99 * math.exp(-200 * 1e-4 / 0.099 / 4))
    assert "ion: pumping" not in shared(apparatus, after(100, ion=1.0), after(500, ion=1.0))


def test_an_expansion_of_unknown_moment_came_two_seconds_after_the_last_reading():
    apparatus = apparatus_with({})
    start = held(apparatus, {"small": 1.0}, 0.0, seen(100))._replace(change=1e-3)
    found, _ = joined(apparatus, (start, evacuated(apparatus, {"vessel": 99.0}, seen(240, at_most=0.0))), seen(300))
    assert found.x == near(1e-5 * (300 - 252))


def test_what_is_shut_in_beside_the_fill():
    apparatus = apparatus_with(VALVES)
    found, other = (shut_in(apparatus, path, "ref", 1000.0) for path in "AB")
    assert found.x == near(1000 * (1 + 5e-4 / 4))
    assert lines(apparatus, found) == {
        "gas that seals take up": near(1e-6 * found.x),
        "gas that fill displaces": near(0.5 / ROOT3),
    }
    assert shared(apparatus, found, other) == {"gas that fill displaces"}
    assert shut_in(first_model(VALVES), "A", "ref", 1000.0) == 1000
    stated = apparatus_with({"paths.A.valve_closing": {"constant": 2e-4, "u": 2e-5}})
    assert lines(stated, shut_in(stated, "A", "ref", 1000.0))["valve closing of A"] == near(0.02)


def test_the_fill_is_the_mean_of_the_references_where_they_read_it_together():
    alike = {"certificate": PERFECT | {"U_absolute": "10 Pa"}}
    apparatus = apparatus_with(
        {f"gauges.{name}": gauge("cdg", "reference", "line", **alike) for name in ("ref", "two")}
    )
    both = seen(50, ref=1000.0, two=1002.0)
    generation = Generation("ref", None, seen(100, ref=1000.5), (step(),), ("two",), compared=both)
    assert generated_pressure(apparatus, generation, WAITS).fill.x == approx(1001.5, abs=0.01)


def test_an_unwatched_vessels_seals_add_their_gas_too():
    found = generate({}, step(settled=replace(seen(300), returning={"vessel": 4e-6})))
    assert (found.pressure.x, found.walls) == near((10 + 1e-6 * 60 / 0.1, 1e-6 / 0.099))


def three_steps(**settled):
    return tuple(step(number=number, settled=replace(seen(100 + 200 * number), **settled)) for number in (1, 2, 3))


def test_seals_whose_load_was_not_recorded_give_back_by_the_highest_pressure_so_far():
    """Steps 2 and 3 begin at 311 s and 511 s. A quarter of 3e-12 m³/s is taken, of 1000 Pa and of 10 Pa."""
    second = 0.1 + 0.75e-12 * (1000 * 200 + 10 * 71) / 0.1
    assert pascals({}, *three_steps(returning=None)) - 1e-3 == near(
        second / 100 + 0.75e-12 * (1000 * 189 + 10 * 60) / 0.1 - 1e-3, 1e-6
    )


def test_a_blank_stands_for_the_last_step_and_twice_over_for_those_between():
    apparatus = apparatus_with({})
    generation = Generation("ref", None, seen(100, ref=1000.0), three_steps(), blank=blank_of(then=None))
    found = generated_pressure(apparatus, generation, WAITS).pressure
    assert found.x == near(1e-3 + 2 * FLOW * 200 / 0.1 / 100 + FLOW * 189 / 0.1)
    assert components(apparatus, found)["blank expansion", "earlier steps"] == near(FLOW * 200 / 0.1 / 100)


WET = seen(240, monitor="ion", ion=Mean(0.0, 240, slope=3e-6))  # three times what is stated


def test_the_start_volume_is_taken_to_be_as_wet_as_the_vessel():
    assert pascals(UNBAKED, step(sealed=WET)) - 10 == near((3e-9 * 200 + 3e-6 * 0.099 * 60) / 0.1, 1e-6)


def test_a_blank_takes_the_place_of_the_bounds_and_its_water_is_not_scaled():
    steps = (step(sealed=WET, settled=replace(seen(300), returning={"small": 2e-8})),)
    generation = Generation("ref", None, seen(100, ref=1000.0), steps, blank=blank_of())
    found = generated_pressure(apparatus_with(UNBAKED), generation, WAITS).pressure
    assert found.x - 10 == near(((2 * FLOW - 3e-9) * 200 + 3e-6 * 0.099 * 60) / 0.1, 1e-6)
    assert SEALS not in budget(found)


def test_the_walls_go_on_giving_while_a_valve_is_cycled():
    def after(began):
        first, changes = (
            step(),
            VALVES | outgassing(vessel=1e-5) | {"paths.A.displaced": {"volume": "0 mL", "u": "1e-6 mL"}},
        )
        cycles = (*cycled([0.0])[:2], seen(began, ref=10.0))
        return pascals(changes, Step("A", (), first.sealed, first.settled, cycles), step(number=2))

    assert after(342) - after(312) == near(1e-4 * 30 / 100, 1e-6)


def test_a_later_getter_takes_what_the_walls_gave_but_not_what_the_seals_did():
    """The first step's 211 s bring 1e-6 Pa m³/s from the seals, and its last 71 s bring 1e-5 from the walls."""
    first = step(settled=replace(seen(300), returning={"small": 4e-6}))
    found = pascals(outgassing(vessel=1e-5) | getter("far"), first, step("B", number=2))
    assert found * 50 - 10 == near((1e-6 * 200 + 0.025 * (1e-6 * 11 + 1e-5 * 71)) / 0.1, 1e-6)


def indicated(apparatus, name, reading, zeroed, walls=0.0):
    return indication(
        apparatus, name, Generated(2.0, "vessel", 0.0, 200.0, walls), seen(300, **{name: reading}), zeroed
    )


QUARTZ = {"gauges.quartz": gauge("quartz", "test", "vessel", "0.6 Pa")}


@pytest.mark.parametrize("zeroed", [seen(200, quartz=0.1), seen(200, at_most=0.0), seen(200)])
def test_no_zero_is_taken_off_an_absolute_gauge_but_it_is_noted(zeroed):
    found = indicated(apparatus_with(QUARTZ), "quartz", 2.3, zeroed)
    assert (found.reading.x, found.is_zeroed, found.zero) == (near(2.3), False, Mean(0.0, 200))
    assert found.in_vacuum == (0.1 if zeroed.gauges else None)


@pytest.mark.parametrize(("zeroed", "reading"), [(seen(200, quartz=0.1), 2.2), (seen(200, at_most=0.0), 2.0)])
def test_the_first_model_took_a_zero_off_every_gauge(zeroed, reading):
    found = indicated(first_model(QUARTZ), "quartz", 2.3, zeroed)
    assert (found.reading.x, found.is_zeroed) == (near(reading), True)


def test_a_background_under_the_range_is_not_invented_where_the_residual_is_known():
    assert indicated(apparatus_with({}), "BA", 2.3, seen(200, at_most=0.0)).reading.x == near(2.3)


def test_a_cdgs_zero_is_that_of_the_moment_of_its_reading():
    zeroed = seen(200, CDG=replace(with_history(0.15), frequency=7.0))
    found = indicated(apparatus_with({}), "CDG", Mean(2.3, 300, span=30.0), zeroed)
    assert (found.reading.x, found.zero.value, found.zero.time) == near((2.15, 0.15, 300))


def test_a_rotors_drag_and_its_frequency_lie_between_the_two_zeros():
    apparatus = apparatus_with(
        {"gauges.SRG.rotor": {"diameter": "4.5 mm", "density": "7700 kg/m3", "drag_slope": 1e-8}}
    )
    zeroed = seen(200, SRG=Mean(1e-6, 200, frequency=438.0, closing=Mean(1.4e-6, 600, frequency=430.0)))
    reading = Mean(8e-4, 300, frequency=433.0)
    found, wet = (indicated(apparatus, "SRG", reading, zeroed, walls) for walls in (0.0, 1e-4))
    assert (found.zero.value, found.zero.frequency, found.zero.time) == near((1.1e-6, 436, 300))
    assert (found.reading.x, found.in_vacuum) == near(((8e-4 - 1.1e-6 + 3e-8) * found.scale, 1e-6 * found.scale))
    assert wet.reading.x - found.reading.x == near(0.2 * 1e-4 * 90, 1e-6)
