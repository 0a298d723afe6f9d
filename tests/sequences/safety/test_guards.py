"""The guards of docs/safety.md, each at its edge, on a state that is set by hand."""

import pytest

from drivers.reading import Status
from sequences.errors import Cause, CutShort, Failure, Spoiled
from sequences.model.bounds import Contradiction
from sequences.model.state import Held
from sequences.safety.guards import Guards
from tests.sequences.small_rig import (
    DIFFUSION,
    ION_GAUGE,
    NOW,
    SILENT,
    STOPPED,
    coasting,
    gauge,
    in_pocket,
    part,
    running,
    show,
    state_of,
)


def guards_of(known):
    return Guards(known, known.in_use)


def raised(guards, contradictions=(), weigh=lambda found, error: error):
    """Gives what the guards raise, if anything, having seen that its words name its part."""
    try:
        guards.check_hazards(list(contradictions), weigh)
    except CutShort as error:
        assert error.part in str(error) and "None" not in str(error)
        return error
    return None


def kind_of(error):
    return error and (type(error), error.cause, error.part)


def wait(known, seconds):
    """Lets time pass, in which the pumps' drives go on reporting the same."""
    known.now += seconds
    known.pumps = {name: state._replace(time=known.now) for name, state in known.pumps.items()}


def monitor(volume):
    """Gives a gauge that may be off by 25 %, so that it proves a pressure of (reading - 1 mPa) / 1.25²."""
    return part("gauges", "monitor", **gauge("pirani", volume, 0.001, 1000, accuracy="25 %"))


OVER_LIMIT = (Failure, Cause.OVERPRESSURE, "CDG")
FLOODED = (Failure, Cause.FLOODED, "turbo")
UNBACKED = (Failure, Cause.BACKING, "turbo")


@pytest.mark.parametrize(
    ("changes", "sensor", "most", "expected"),
    [
        ([], "CDG", 1200, OVER_LIMIT),
        ([ION_GAUGE], "ion", 0.01, (Failure, Cause.OVERPRESSURE, "ion")),
        ([monitor("throat")], "monitor", 10 * 1.5625 + 0.001, FLOODED),
        ([monitor("fore")], "monitor", 500 * 1.5625 + 0.001, FLOODED),
        ([monitor("fore"), DIFFUSION], "monitor", 40 * 1.5625 + 0.001, FLOODED),
        ([monitor("pocket"), in_pocket("ion")], "monitor", 0.01 * 1.5625 + 0.001, (Failure, Cause.FLOODED, "ion")),
    ],
)
def test_a_reading_over_a_limit_fails_the_run(changes, sensor, most, expected):
    known = state_of(*changes)
    show(known, sensor, most)
    assert raised(guards_of(known)) is None
    show(known, sensor, most * 1.001)
    error = raised(guards_of(known))
    assert kind_of(error) == expected
    assert f"{sensor} reads {most * 1.001:.4g} Pa" in str(error)


def test_a_gauge_that_is_not_in_use_is_not_watched():
    known = state_of()
    show(known, "CDG", 2000)
    assert raised(Guards(known, [])) is None


@pytest.mark.parametrize(
    ("changes", "pumps", "reading", "expected"),
    [
        ([monitor("fore")], {}, Status.OVER_RANGE, FLOODED),  # at least 640 Pa
        ([monitor("fore")], {}, Status.FAULT, None),
        ([monitor("throat")], {"turbo": running(0.5)}, 100, FLOODED),
        ([monitor("throat")], {"turbo": running(0.49)}, 100, None),
        ([monitor("line")], {}, 100, None),
        ([monitor("pocket"), in_pocket("getter")], {}, 100, None),
        ([monitor("pocket"), in_pocket("ion")], {"ion": STOPPED}, 100, None),
    ],
)
def test_only_a_pump_at_work_that_gas_can_harm_is_flooded(changes, pumps, reading, expected):
    known = state_of(*changes, pumps=pumps)
    show(known, "monitor", reading)
    assert kind_of(raised(guards_of(known))) == expected


@pytest.mark.parametrize(
    ("volume", "moved_ago", "expected"),
    [("throat", 0, None), ("throat", 0.5, FLOODED), ("vessel", 15, None), ("vessel", 15.5, FLOODED)],
)
def test_a_gauge_far_from_the_pump_has_15_s_to_follow_a_move(volume, moved_ago, expected):
    known = state_of(monitor(volume), opened="gate")
    known.section("throat").disturbed = NOW - moved_ago
    show(known, "monitor", 100)
    assert kind_of(raised(guards_of(known))) == expected


@pytest.mark.parametrize(
    ("state", "words"), [(coasting(0.9), "power cut"), (running(fault="bearing too hot"), "bearing too hot")]
)
def test_a_pump_that_we_started_must_go_on_running(state, words):
    known = state_of(pumps={"backing": SILENT, "turbo": state})
    assert raised(guards_of(known)) is None
    known.pumps_started = {"backing", "turbo"}
    error = raised(guards_of(known))
    assert kind_of(error) == (Failure, Cause.STOPPED, "turbo")
    assert words in str(error)
    known.pumps["turbo"] = running()
    assert raised(guards_of(known)) is None


NO_DRIVE = part("pumps", "turbo", instrument="")


@pytest.mark.parametrize(
    ("changes", "was_backed", "seconds"),
    [
        ([], True, 15),
        ([], False, 15),
        ([part("pumps", "turbo", max_unbacked="2 min")], True, 120),
        ([NO_DRIVE], True, 15),
        ([NO_DRIVE], False, 300 + 15),  # found so at the start: a person has five minutes to see to it
    ],
)
def test_a_pump_may_run_unbacked_only_for_so_long(changes, was_backed, seconds):
    known = state_of(*changes, shut="" if was_backed else "foreline")
    guards = guards_of(known)
    assert raised(guards) is None
    known.set_valve("foreline", False)
    wait(known, seconds)
    assert raised(guards) is None
    wait(known, 0.25)
    assert kind_of(raised(guards)) == UNBACKED


def test_a_backing_pump_that_stands_still_backs_nothing():
    known = state_of(pumps={"backing": STOPPED})
    guards = guards_of(known)
    assert raised(guards) is None
    wait(known, 20)
    assert "no backing for 20 s" in str(raised(guards))


@pytest.mark.parametrize("meanwhile", [{"backing": running()}, {"turbo": coasting(0.9)}, {"backing": SILENT}])
def test_the_time_without_backing_counts_anew_after_a_break(meanwhile):
    known = state_of(pumps={"backing": STOPPED})
    guards, unbacked = guards_of(known), known.pumps
    for pumps in (unbacked, unbacked | meanwhile, unbacked):
        known.pumps = {name: state for name, state in pumps.items() if state}
        wait(known, 10)
        assert raised(guards) is None
    wait(known, 16)
    assert kind_of(raised(guards)) == UNBACKED


def test_gas_that_escapes_from_behind_a_shut_valve_fails_the_run():
    known = state_of()
    known.note_held("CDG", Held("branch", "vessel", pressure=100, least=50, emptied_at=NOW - 60))
    show(known, "CDG", 10)
    assert kind_of(raised(guards_of(known))) == (Failure, Cause.SEAT, "branch")


def test_emission_that_goes_off_by_itself_spoils_one_point():
    known = state_of(ION_GAUGE)
    guards = guards_of(known)
    known.set_emission("ion", True, is_confirmed=True)
    assert raised(guards) is None
    show(known, "ion", Status.OFF)
    assert kind_of(raised(guards)) == (Spoiled, Cause.EMISSION, "ion")
    assert known.lit == known.emitting == set()
    assert raised(guards) is None


def contradiction(known, readings, *, is_above):
    """Gives the CDG's `readings`, where its arm should hold 20 to 30 Pa."""
    for reading in readings:
        show(known, "CDG", reading)
    return Contradiction(known.section("arm").gauges_seeing[0], known.history["CDG"][-1], 20, 30, is_above)


@pytest.mark.parametrize(
    ("readings", "is_above", "error", "cause"),
    [
        ([100], True, Failure, Cause.PRESSURE),
        ([1.0], True, Failure, Cause.PRESSURE),
        ([0.99], True, Spoiled, Cause.PRESSURE),
        ([0.99], False, Failure, Cause.PRESSURE),
        ([Status.OVER_RANGE] * 8, True, Failure, Cause.PRESSURE),
        ([100] * 7, True, Failure, Cause.PRESSURE),
        ([101, *[100] * 7], True, Failure, Cause.PRESSURE),
        ([100] * 8, True, Spoiled, Cause.READING),
        ([101, *[100] * 8], False, Spoiled, Cause.READING),
    ],
)
def test_a_contradiction_fails_the_run_unless_it_is_small_or_the_gauge_has_frozen(readings, is_above, error, cause):
    known = state_of()
    guards = guards_of(known)
    found = contradiction(known, readings, is_above=is_above)
    assert kind_of(raised(guards, [found])) == (error, cause, "CDG")
    assert known.frozen == ({"CDG": 100} if cause is Cause.READING else {})


@pytest.mark.parametrize("is_above", [True, False])
def test_a_contradiction_names_the_valves_around_the_gauge(is_above):
    known = state_of(part("gauges", "CDG", volume="start"), opened="expand")
    known.set_valve("expand", False)
    show(known, "CDG", 5)
    found = Contradiction(known.section("start").gauges_seeing[0], known.latest("CDG"), 20, 30, is_above)
    text = str(raised(guards_of(known), [found]))
    assert "CDG reads 5 Pa" in text and "start should hold 20 to 30 Pa" in text
    assert text.endswith("expand (moved last), inlet")
    assert f"faulty, {'air leaks in, ' * is_above}or a valve" in text


def test_the_policy_weighs_each_contradiction_and_the_gravest_is_raised():
    known = state_of()
    guards = guards_of(known)
    small, large = (contradiction(known, [reading], is_above=True) for reading in (0.5, 100))
    assert type(raised(guards, [small, large, small])) is Failure
    assert type(raised(guards, [large, small], lambda found, error: error if found is small else None)) is Spoiled
    assert raised(guards, [large], lambda found, error: None) is None


def test_a_frozen_gauge_is_unfit_until_it_moves():
    known = state_of()
    guards = guards_of(known)
    raised(guards, [contradiction(known, [100] * 8, is_above=True)])
    assert guards.unfit_to_measure() == (Cause.READING, "CDG", "CDG is frozen at 100 Pa")
    show(known, "CDG", 99)
    assert guards.unfit_to_measure() is None


# Within the usual limits of 20 to 26 °C, and 1 K between any two.
THERMOMETERS = {
    "thermometers": {
        name: {"instrument": instrument, "volume": "vessel", "u": "20 mK"}
        for name, instrument in {"middle": "scanner", "top": "scanner", "glass": "operator", "foot": "scanner"}.items()
    }
}


def sweep(known, usual=296.0, step=1e-3, **readings):
    for name, reading in (dict.fromkeys(["middle", "top", "foot"], usual) | readings).items():
        if reading is not None:
            show(known, name, reading, step=step)


@pytest.mark.parametrize(
    ("readings", "culprit", "words"),
    [
        ({}, None, ""),
        ({"usual": 293.15}, None, ""),
        ({"usual": 299.15}, None, ""),
        ({"usual": 293.15, "foot": 293.14}, "foot", "foot reads 19.99 °C, outside 20 to 26 °C"),
        ({"usual": 299.15, "top": 299.16}, "top", "top reads 26.01 °C"),
        ({"top": Status.FAULT}, "top", "top reads fault: is its sensor open or shorted?"),
        ({"top": None}, "top", "top gives no reading"),
        ({"middle": 296.5, "foot": 295.5}, None, ""),
        ({"middle": 296.5, "top": 295.49}, "middle", "middle is 1.01 K above top"),
        ({"glass": 297.5}, "glass", "1.50 K"),
        ({"glass": 300.0}, "glass", "glass reads 26.85 °C"),
    ],
)
def test_thermometers_must_read_within_their_limits_and_agree(readings, culprit, words):
    known = state_of(THERMOMETERS)
    sweep(known, **readings)
    trouble = guards_of(known).unfit_to_measure()
    assert (trouble and trouble[:2]) == (culprit and (Cause.TEMPERATURE, culprit))
    assert not trouble or words in trouble.text


@pytest.mark.parametrize(("step", "repeats", "is_frozen"), [(1e-5, 11, False), (1e-5, 12, True), (2e-4, 30, False)])
def test_a_thermometer_whose_fine_digits_stand_still_for_twelve_sweeps_is_frozen(step, repeats, is_frozen):
    known = state_of(THERMOMETERS)
    guards = guards_of(known)
    sweep(known, 296.1)
    for count in range(repeats):
        assert guards.unfit_to_measure() is None
        wait(known, 1)
        sweep(known, 296.0 + count * 1e-3, step=step if count == repeats - 1 else 1e-3, top=296.15)
    frozen = (Cause.TEMPERATURE, "top", "thermometer top is frozen at 23.0000 °C")
    assert guards.unfit_to_measure() == (frozen if is_frozen else None)


def test_a_thermometer_s_trouble_lasts_until_a_better_sweep_and_an_old_sweep_does_not_count():
    known = state_of(THERMOMETERS)
    guards = guards_of(known)
    sweep(known, top=298.0)
    assert [guards.unfit_to_measure().part for _ in range(2)] == ["top", "top"]
    sweep(known)
    assert guards.unfit_to_measure() is None
    wait(known, 151)
    assert guards.unfit_to_measure().cause is Cause.TEMPERATURE


@pytest.mark.parametrize(
    ("reading", "bound", "is_too_much"), [(0.0017, 1, False), (0.0019, 1, True), (0.009, 0.01, False)]
)
def test_a_filament_in_helium_sees_more_than_it_shows_unless_the_bounds_say_otherwise(reading, bound, is_too_much):
    known = state_of(ION_GAUGE, gas="He", arm=(0.0, bound))
    show(known, "ion", reading)
    assert kind_of(raised(guards_of(known))) == ((Failure, Cause.OVERPRESSURE, "ion") if is_too_much else None)


@pytest.mark.parametrize(("reading", "ending"), [(0.01, ", which may be 0.056 Pa of He"), (0.02, "")])
def test_a_filaments_alarm_names_the_gas_only_where_the_reading_alone_would_do_no_harm(reading, ending):
    known = state_of(ION_GAUGE, gas="He", arm=(0.0, 1.0))
    show(known, "CDG", 0.01)
    show(known, "ion", reading)
    assert str(raised(guards_of(known))) == f"ion reads {reading:g} Pa{ending}, too much for its filament"
