"""Each kind of fault ends in a right result, or in a safe rig and a message that names the part."""

import math
from itertools import pairwise

import pytest

from benchmarks.fault_campaign import FURTHEST, Case, draw, judge, worst_miss
from sequences.engine.engine import TICK
from sim.faults import schedule
from tests.helpers import Trial, copy_of, planned

BRIEF = {'timeout = "10 min"': 'timeout = "2 min"\nevacuation_timeout = "5 min"', "attempts = 3": "attempts = 2"}


@pytest.fixture(scope="module")
def brief(tmp_path_factory):
    return copy_of("three-chamber", tmp_path_factory.mktemp("brief"), job=BRIEF)


def run_with(folder, fault, state, *targets, delay=0.0, occurrence=1):
    """Starts `fault` a little after the engine enters `state`."""
    setup, plan = planned(folder, *(targets or ["30 Pa"]))
    trial, entries = Trial(setup, 3), []

    def watch(event):
        if event.data.get("state") == state:
            entries.append(event.time)
            if len(entries) == occurrence:
                name, _, duration = fault.partition("+")
                schedule(trial.world, f"{name}@{event.time + delay}" + f"+{duration}" * bool(duration))

    trial.on_event = watch
    report = trial.run(plan)
    assert len(entries) >= occurrence
    assert report["sim"]["damage"] == []
    assert worst_miss(report) <= FURTHEST
    return report


@pytest.mark.parametrize(
    ("fault", "state", "named"),
    [
        ("valve-stuck-shut:AB", "fill", "valve AB was told to open"),
        ("valve-stuck-open:inlet", "fill", "valve inlet was told to close"),
        ("valve-lying:AB", "fill", "AB"),
        ("valve-lying:CDG-valve", "fill", "CDG-valve"),
        ("valve-lying-open:gate", "evacuate", "valve gate"),
        ("valve-lying-open:inlet", "fill", "inlet"),
        ("valve-lying-open:C-pump", "evacuate", "C-pump"),
        ("valve-leak:AB", "close", "leak"),
        ("valve-leak:C-pump", "seal", "leak"),
        ("air-leak:C", "evacuate", "leak"),
        ("pump-trip:turbo", "evacuate", "pump turbo has stopped"),
        ("pump-trip:backing", "settle", "pump backing has stopped"),
        ("gas-empty", "pump down", "gas supply"),
        ("power-cut", "expand", "power"),
        ("room-hot", "fill", "thermometer"),
        ("prt-open:TA", "fill", "thermometer TA"),
        ("prt-shorted:TC2", "settle", "thermometer TC2"),
        ("gauge-frozen:filling", "close", "filling"),
        ("gauge-frozen:CDG", "seal", "CDG"),
        ("gauge-over-range:CDG", "settle", "CDG"),
        ("link-silent:coupler", "fill", "instrument coupler is lost"),
        ("link-silent:pressure-controller", "fill", "instrument pressure-controller is lost"),
        ("link-garbled:cdg-controller", "measure", "cdg-controller"),
    ],
)
def test_a_lasting_fault_stops_the_run_and_is_named(brief, fault, state, named):
    report = run_with(brief, fault, state)
    assert report["status"] == "failed"
    assert report["points"] == []
    assert named in report["reason"]
    assert report["sim"]["safe"] or "open:" in fault or "lying:" in fault


@pytest.mark.parametrize(
    ("fault", "state", "reason"),
    [
        ("gauge-unit:CDG", "measure", "the unit of CDG was changed"),
        ("gauge-unit:filling", "close", "the unit of filling was changed"),
        ("link-dropped:coupler", "settle", "valve controller coupler was lost"),
        ("link-late:coupler", "expand", "coupler"),
        ("prt-open:TB+30", "settle", "thermometer TB"),
        ("air-leak:C=1e-3+25", "measure", "CDG"),
    ],
)
def test_a_passing_fault_spoils_the_point_which_is_repeated(brief, fault, state, reason):
    report = run_with(brief, fault, state, delay=2.0)
    assert report["status"] == "completed", report["reason"]
    assert len(report["points"]) == 1
    assert reason in report["spoiled"][0]["reason"]


@pytest.mark.parametrize("fault", ["link-late:cdg-controller", "link-dropped:scanner", "link-late:turbo-drive"])
def test_a_gap_in_a_link_holds_the_run_and_costs_no_point(brief, fault):
    report = run_with(brief, fault, "measure", delay=2.0)
    assert (report["status"], report["spoiled"]) == ("completed", [])


def test_a_gauge_that_freezes_while_the_gas_is_still_warm_is_caught(brief):
    report = run_with(brief, "gauge-frozen:CDG", "settle", "133 Pa")
    assert report["points"] == []
    assert "frozen" in report["spoiled"][0]["reason"]


def test_a_frozen_rotor_is_caught(brief):
    report = run_with(brief, "gauge-frozen:SRG", "settle", "1 Pa", delay=12.0, occurrence=3)
    assert report["points"] == []
    assert "SRG" in report["spoiled"][0]["reason"]


@pytest.mark.parametrize("stuck", ["valve-stuck-open:V3", "valve-stuck-shut:V3"])
def test_a_valve_without_switches_is_caught_by_the_pressure_step(tmp_path, stuck):
    folder = copy_of(
        "two-chamber", tmp_path, job={'gas = "Ar"': 'attempts = 1\nwaits = { evacuation_timeout = "5 min" }'}
    )
    report = run_with(folder, stuck, "fill" if "shut" in stuck else "expand", "20 Pa")
    assert (report["status"], report["points"]) == ("failed", [])


def test_a_lying_valve_of_a_fragile_gauge_is_found_before_the_gauge_is_exposed(tmp_path):
    # The second point passes 1.3 kPa through the vessel, which this gauge could not bear.
    fragile = {'"10 Torr"]': '"1 Torr"]', '"20 Torr"': '"2 Torr"'}
    report = run_with(copy_of("two-chamber", tmp_path, rig=fragile), "valve-lying-open:V8", "measure", "20 Pa", "25 Pa")
    assert (report["status"], report["points"]) == ("failed", [])
    assert "V8" in report["reason"]


@pytest.mark.parametrize("instrument", planned("three-chamber", "30 Pa")[0].rig.instruments)
def test_one_silent_instrument_delays_no_guard_by_more_than_two_seconds(brief, instrument):
    setup, plan = planned(brief, "30 Pa")
    trial, rounds = Trial(setup, 1, [f"link-silent:{instrument}@20"]), []
    trial.engine.controls.on_tick = lambda _: rounds.append(trial.world.now())
    assert instrument in trial.run(plan)["reason"]
    assert rounds[-1] > 100
    assert max(later - earlier for earlier, later in pairwise(rounds)) - TICK <= 2.0


@pytest.mark.parametrize("paused", [False, True])
def test_a_guard_trips_within_seconds_also_during_a_pause(brief, paused):
    setup, plan = planned(brief, "30 Pa", "50 Pa")
    trial, tripped = Trial(setup, 1), []

    def watch(event):
        if event.kind == "point_accepted":
            trial.engine.controls.paused = paused
            tripped.append(event.time + 100)
            schedule(trial.world, f"pump-trip:backing@{tripped[0]}")

    trial.on_event = watch
    report = trial.run(plan)
    assert "pump backing has stopped" in report["reason"]
    assert ("paused" in [event.kind for event in trial.events]) == paused
    assert report["duration_s"] - tripped[0] < 10
    assert not trial.world.plant.pumps["turbo"].switched_on


def test_a_pause_asked_for_at_any_step_shortens_no_wait_and_repeats_no_expansion(brief):
    setup, plan = planned(brief, "133 Pa", "120 Pa")

    def states(pause_at):
        trial, end = Trial(setup, 1), [math.inf]
        controls = trial.engine.controls

        def watch(event):
            if event.kind == "state" and sum(each.kind == "state" for each in trial.events) == pause_at:
                controls.paused = True
            if event.kind == "paused":
                end[0] = event.time + 50

        trial.on_event = watch
        controls.on_tick = lambda _: setattr(controls, "paused", controls.paused and trial.world.now() < end[0])
        assert trial.run(plan)["status"] == "completed"
        assert (end[0] < math.inf) == bool(pause_at)
        entered = [event for event in trial.events if event.kind == "state"]
        assert all(b.time - a.time >= 20 for a, b in pairwise(entered) if a.data["state"] == "settle")
        return [event.data["state"] for event in entered]

    unpaused = states(0)
    for step in (1, 4, 9, 10):
        assert states(step) == unpaused


def test_two_links_that_come_back_swapped_are_refused(brief):
    setup, plan = planned(brief, "30 Pa")
    trial = Trial(setup, 1, ["link-dropped:gauge-controller@30", "link-dropped:cdg-controller@30"])
    one, other = (trial.world.ports[name] for name in ("gauge-controller", "cdg-controller"))

    def swap():
        one.emulators, other.emulators = other.emulators, one.emulators

    trial.world.at(40, swap)
    assert "were cables swapped?" in trial.run(plan)["reason"]


@pytest.mark.parametrize("seed", range(8))
def test_a_slice_of_the_campaign(seed):
    verdict = judge(draw(seed, two_faults=seed % 2 == 1))
    assert verdict.damage == []
    assert verdict.worst <= FURTHEST
    assert verdict.status == "completed" or verdict.reason


def test_without_the_interlocks_and_guards_a_lying_valve_does_damage():
    case = Case(1, "three-chamber", ("30 Pa",), ("valve-lying-open:gate@0",))
    assert judge(case).damage == []
    assert "pump turbo" in judge(case, protected=False).damage[0]


def test_a_leak_that_starts_after_the_vessel_was_checked_is_corrected_or_spoils_the_point(brief):
    report = run_with(brief, "air-leak:A=3e-5", "seal", "11 Pa", delay=10.0, occurrence=2)
    assert worst_miss(report) < 1
    assert report["points"] or "air leaks in" in report["spoiled"][0]["reason"]


def test_a_lying_gate_is_caught_by_a_monitor_that_is_under_its_range_at_base(tmp_path):
    folder = copy_of("three-chamber", tmp_path, job=BRIEF, rig={'["1e-8 Pa", "110 kPa"]': '["5e-7 Pa", "110 kPa"]'})
    assert "valve gate" in run_with(folder, "valve-lying-open:gate", "prepare", "133 Pa")["reason"]
    setup, plan = planned(folder, "133 Pa")
    assert Trial(setup, 1).run(plan)["status"] == "completed"


def test_the_plan_warns_where_no_monitor_could_prove_a_valve(tmp_path):
    edits = {'["1e-8 Pa", "110 kPa"]': '["5e-4 Pa", "110 kPa"]', '"2e-5 Pa" ': '"1e-3 Pa" '}
    assert "gate has really shut" in planned(copy_of("three-chamber", tmp_path, rig=edits), "133 Pa")[1].warnings[-1]
