"""Whole points on a plant with what no rig file states, judged by the simulator's truth."""

from dataclasses import replace

import pytest

from benchmarks.fault_campaign import worst_miss
from config.simulation import Effects
from sim.faults import schedule
from tests.helpers import Trial, copy_of, planned, simulate


def with_only(effects, target, template="three-chamber"):
    setup, plan = planned(template, target)
    simulation = setup.simulation.model_copy(update={"effects": Effects.model_validate({"all": False} | effects)})
    return Trial(replace(setup, simulation=simulation), 1), plan


def lines(point):
    return {line["name"]: line["contribution_Pa"] for line in point["budget"]}


@pytest.mark.parametrize(
    ("effects", "target"),
    [
        ({"correlated_noise": "5 min", "air_conditioning": "0.5 K", "zero_per_kelvin": 5e-5}, "1 Pa"),
        ({"monitor_pumping": "0.1 L/s", "slow_strike": "3 min", "monitor_error": 2}, "0.1 Pa"),
        ({"seals": "3e-3 mL", "trapped_volume": "0.01 mL", "trapped_in": "A", "water": 100}, "0.01 Pa"),
        ({"valve_displacement": "5 mL", "creep": 1e-4}, "1 Pa"),
    ],
    ids=["zero", "monitor", "walls", "valve"],
)
def test_effects_at_the_top_of_their_range_cost_no_point_and_give_no_wrong_number(effects, target):
    trial, plan = with_only(effects, target)
    report = trial.run(plan)
    assert (report["status"], report["spoiled"]) == ("completed", [])
    assert worst_miss(report) < 1.5


def test_a_gauge_that_is_warming_up_is_waited_for_and_the_run_says_so():
    trial, plan = with_only({"warm_up": 1e-3, "warm_up_time": "20 min"}, "1 Pa")
    report = trial.run(plan)
    waits = [event for event in trial.events if event.kind == "warming_up"]
    assert "CDG" in {event.data["gauge"] for event in waits}
    # Its drift falls under 3e-7 of the range a second only after 1230 s.
    assert next(event.time for event in trial.events if event.data.get("label") == "fill") > 1230
    assert worst_miss(report) < 1.5


def test_water_that_is_worth_nothing_fails_nothing_and_pads_nothing():
    wet, dry = (trial.run(plan) for trial, plan in (with_only({"water": size}, "133 Pa") for size in (100, 0)))
    assert (wet["status"], wet["spoiled"]) == ("completed", [])
    assert wet["points"][0]["U_Pa"] == pytest.approx(dry["points"][0]["U_Pa"], rel=0.02)


def test_an_ion_gauge_is_put_out_before_the_water_in_its_shut_branch_trips_it(tmp_path):
    ion = {
        "[gauges.SRG]": '[gauges.ion]\nkind = "ion"\nrole = "test"\ninstrument = "im"\nvolume = "cdg-branch"\n'
        'range = ["1e-9 Pa", "1e-2 Pa"]\nmax_pressure = "2 bar"\n[gauges.SRG]',
        "scanner = {": 'im = { driver = "leybold-im540", address = "COM9" }\nscanner = {',
    }
    folder = copy_of("inrim", tmp_path, rig=ion, job={"[gauges.CDG]\n[gauges.SRG]": "[gauges.ion]"})
    trial, plan = with_only({"water": 100}, "3e-3 Pa", folder)
    report = trial.run(plan)
    assert (report["status"], report["spoiled"], report["sim"]["damage"]) == ("completed", [], [])


def test_the_walls_gas_is_not_trusted_as_if_it_were_the_test_gas():
    """Astrua et al. give 2.4 % at this pressure."""
    (point,) = simulate("inrim", "5e-4 Pa")["points"]
    assert point["U_Pa"] / point["p_Pa"] > 0.01
    assert "V-monitor: sensitivity to the walls' gas" in lines(point)


@pytest.mark.parametrize(
    ("target", "seed", "fault"),
    [
        ("133 Pa", 9221, "valve-leak:SRG-valve@545"),
        ("0.01 Pa", 9212, "air-leak:A=1e-8"),
        ("0.01 Pa", 9245, "valve-leak:inlet=1.5e-12"),
    ],
)
def test_a_small_leak_gives_a_right_point_or_none(target, seed, fault):
    report = simulate("three-chamber", target, seed=seed, faults=[fault])
    assert report["points"] or "leak" in report["reason"]
    assert worst_miss(report) < 1.5


@pytest.mark.parametrize(("size", "is_spoiled"), [(0.0, False), (2e-6, True)])
def test_a_leak_into_waiting_gas_is_not_lost_in_a_monitors_pumping(size, is_spoiled):
    trial, plan = with_only({"monitor_pumping": "0.1 L/s", "water": 100}, "1 Pa")

    def open_the_leak(event):
        if event.data.get("label") == "zero" and size:
            schedule(trial.world, f"air-leak:A={size}")

    trial.on_event = open_the_leak
    report = trial.run(plan)
    assert "closing rise" in {event.data.get("label") for event in trial.events}
    assert ["with A open to it" in each["reason"] for each in report["spoiled"][:1]] == [True] * is_spoiled


def test_a_leak_that_begins_after_an_orifices_background_was_read_is_not_taken_for_flow():
    setup, plan = planned("orifice", "9e-4 Pa")
    trial = Trial(setup, 1)

    def leak(event):
        # 5 % of the flow, from the fill of the first attempt to its end.
        if event.data.get("state") == "fill" and not any(each.kind == "point_spoiled" for each in trial.events):
            trial.world.plant.vessels["chamber"].leak = 4e-7
        elif event.kind == "point_spoiled":
            trial.world.plant.vessels["chamber"].leak = 0.0

    trial.on_event = leak
    report = trial.run(plan)
    assert "the background at" in report["spoiled"][0]["reason"]
    assert report["status"] == "completed"
    assert worst_miss(report) < 1.5


def test_a_zero_that_moves_after_it_was_read_is_shown_by_the_closing_zero():
    setup, plan = planned("three-chamber", "133 Pa")
    trial = Trial(setup, 1)

    def knock(event):
        if event.data.get("label") == "zero" and not any(each.kind == "point_spoiled" for each in trial.events):
            trial.world.plant.gauges["CDG"].offset += 0.5

    trial.on_event = knock
    report = trial.run(plan)
    assert ["the zero of CDG has moved by +0.5" in each["reason"] for each in report["spoiled"]] == [True]
    assert report["status"] == "completed"
    assert worst_miss(report) < 1.5
