"""Pumps of each kind and each way of switching, on rigs unlike the templates. The simulator judges the harm."""

import pytest

from config.loader import load_rig
from drivers.reading import Reading, Status
from sequences.commands import Move, SwitchPump
from sequences.errors import CTRL_C
from sequences.model.channels import Observation
from sequences.model.manual_valve import ManualValveBounds
from sequences.model.state import Held, RigState
from sequences.safety.interlocks import refusals
from sequences.safety.trapped_gas import escapes
from tests.helpers import cli, folder_of, planned, simulate
from tests.variants import assert_true_within_uncertainty, refitted, told, trial_of


def pump(name, **keys):
    def change(rig):
        drive = rig["pumps"][name].pop("instrument")
        del rig["instruments"][drive]
        rig["pumps"][name].update(keys)

    return change


def relay(name, output, **keys):
    return pump(name, instrument="coupler", output=output, **keys)


def diffusion(rig):
    relay("turbo", 12, kind="diffusion", spin_up="4 min", max_outlet="40 Pa")(rig)
    rig["pumps"]["backing"]["speed"] = "15 m3/h"


def no_roughing_pump(rig):
    del rig["instruments"]["roughing-drive"], rig["pumps"]["roughing"], rig["valves"]["rough"]
    del rig["volumes"]["rough-line"], rig["valves"]["gate"]["max_difference"]


def second_turbo(rig):
    rig["volumes"]["B-inlet"] = {"volume": "0.3 L"}
    rig["valves"]["B-pump"]["between"] = ["B", "B-inlet"]
    keys = {"instrument": "coupler", "output": 12, "run_down": "6 min", "speed": "70 L/s"}
    rig["pumps"]["small"] = {"kind": "turbo", "inlet": "B-inlet", "outlet": "foreline", **keys}


def ion_pump(rig):
    rig["volumes"]["ion-inlet"] = {"volume": "2 L"}
    rig["valves"]["ion-valve"] = {"between": ["C", "ion-inlet"], "instrument": "coupler", "output": 11}
    rig["pumps"]["ion"] = {
        "kind": "ion",
        "instrument": "coupler",
        "output": 12,
        "inlet": "ion-inlet",
        "speed": "1 m3/s",
    }
    rig["pumps"]["turbo"]["ultimate"] = "3e-5 Pa"


def actions(trial):
    return [each["action"] for each in told(trial, "action")]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ([pump("turbo"), pump("backing"), pump("roughing")], []),
        ([relay("turbo", 12, running_input=22), relay("backing", 13, normally="on")], ["start pump turbo"]),
        ([diffusion], ["start pump turbo"]),
        ([no_roughing_pump, second_turbo], ["stop pump small", "start pump turbo"]),
        ([ion_pump], ["start pump ion", "open valve ion-valve"]),
    ],
    ids=["no instrument", "relays", "diffusion", "one foreline", "ion"],
)
def test_a_job_completes(tmp_path, changes, expected):
    trial, plan = trial_of(refitted("three-chamber", tmp_path, *changes), "30 Pa")
    assert_true_within_uncertainty(trial.run(plan))
    assert set(expected) <= set(actions(trial))
    assert not told(trial, "question")


def test_a_high_max_inlet_does_not_flood_the_foreline(tmp_path, monkeypatch):
    folder = refitted("three-chamber", tmp_path, lambda rig: rig["pumps"]["turbo"].update(max_inlet="200 Pa"))
    assert_true_within_uncertainty(simulate(folder, "133 Pa"))
    for module in ("model.pump_down", "safety.interlocks"):
        monkeypatch.setattr(f"sequences.{module}.throughput_limit", lambda *_: 1e9)
    assert "foreline" in simulate(folder, "133 Pa")["sim"]["damage"][0]


def test_the_turbo_pump_is_reopened_on_a_calibration_pressure_that_it_bears():
    trial, plan = trial_of(folder_of("ion-only"), "1 Pa")
    assert_true_within_uncertainty(trial.run(plan))
    known = trial.engine.known
    for valve in sorted(known.open_valves):
        known.set_valve(valve, False)
    assert refusals(known, Move("gate", True)) == []
    known.section("manifold").assume(0.0, 9.0)
    known.set_valve("C-pump", True)
    known.section("C").assume(0.0, 9.0)
    assert [refusal.rule for refusal in refusals(known, Move("gate", True))] == ["throughput"]


def tandem(rig):
    rig["volumes"]["between"] = {"volume": "0.3 L"}
    keys = {"instrument": "coupler", "output": 13, "run_down": "3 min", "speed": "70 L/s", "max_inlet": "100 Pa"}
    rig["pumps"]["second"] = {"kind": "turbo", "inlet": "between", "outlet": "foreline", **keys}
    rig["pumps"]["turbo"]["outlet"] = "between"


@pytest.mark.parametrize("changes", [[], [tandem]], ids=["alone", "in tandem"])
def test_air_waits_for_a_coasting_rotor_that_would_press_it_on_the_forelines_gauge(tmp_path, changes):
    folder = refitted("three-chamber", tmp_path, no_roughing_pump, relay("turbo", 12, run_down="20 min"), *changes)
    known = RigState(load_rig(folder).rig)
    known.emitting.clear()
    for name in known.rig.pumps:
        known.set_pump(name, name == "backing", is_settled=name != "turbo")
    known.set_valve("C-pump", True)
    # 92 L at 100 Pa make under 20 kPa in the foreline, and at 10 kPa over 1 MPa; its gauge bears 200 kPa.
    for minutes, pressure, rules in ((11, 100.0, []), (11, 1e4, ["coasting"]), (19, 1e4, ["coasting"]), (20, 1e4, [])):
        known.now = 60.0 * minutes
        known.regroup()
        known.section("turbo-inlet").assume(0.0, 1.0)
        known.section("C").assume(0.0, pressure)
        assert [refusal.rule for refusal in refusals(known, Move("gate", True))] == rules


def test_a_vented_rig_is_roughed_through_a_turbo_pump_that_was_found_at_speed(tmp_path):
    folder = refitted("three-chamber", tmp_path, no_roughing_pump)
    (folder / "sim.toml").write_text('format = 1\nstart_pressure = "100 kPa"\npumps_running = true\n')
    assert_true_within_uncertainty(simulate(folder, "133 Pa"))


def test_a_filament_on_a_pump_is_put_out_before_the_pump_is_stopped(tmp_path):
    def ion_gauge(rig):
        rig["instruments"]["ion"] = {"driver": "leybold-im540", "address": "socket://127.0.0.1:47110"}
        keys = {"instrument": "ion", "channel": 1, "range": ["1e-7 Pa", "1e-2 Pa"], "max_pressure": "200 kPa"}
        rig["gauges"]["ion"] = {"kind": "ion", "role": "monitor", "volume": "turbo-inlet", **keys}
        del rig["gauges"]["C-monitor"], rig["gauges"]["manifold-monitor"]
        rig["pumps"]["turbo"]["run_down"] = "4 min"

    trial, plan = trial_of(
        refitted("three-chamber", tmp_path, no_roughing_pump, relay("turbo", 12), ion_gauge), "30 Pa"
    )
    assert_true_within_uncertainty(trial.run(plan))
    done = [action for action in actions(trial) if "emission" in action or action == "stop pump turbo"]
    lit = done.index("switch on the emission of ion")
    assert done[lit + 1 : lit + 3] == ["switch off the emission of ion", "stop pump turbo"]


def test_gas_that_was_shut_in_with_a_gauge_may_leave_while_its_hand_valve_is_being_opened():
    known = RigState(load_rig(folder_of("three-chamber")).rig)
    known.now = 100.0
    known.observe("CDG", Observation(2.0, Status.OK, 100.0, 100.0, 0.0, Reading(2.0, "Pa", Status.OK, 100.0)))
    for turned, leaking in (("CDG-valve", []), ("SRG-valve", ["CDG-valve"])):
        known.note_held("CDG", Held("CDG-valve", "C", 9.0, 4.5, emptied_at=50.0))
        ManualValveBounds(known, turned)
        assert [trouble.part for trouble in escapes(known)] == leaking


def test_a_pump_with_no_instrument_that_stands_still_is_named_and_gives_no_point(tmp_path):
    report = simulate(refitted("three-chamber", tmp_path, pump("roughing")), "133 Pa", faults=["pump-trip:roughing"])
    assert (report["status"], report["points"], report["sim"]["damage"]) == ("failed", [], [])
    assert "see that roughing is running" in report["reason"]


def test_a_diffusion_pump_is_switched_off_when_its_backing_stops(tmp_path):
    trial, plan = trial_of(refitted("three-chamber", tmp_path, diffusion), "133 Pa", faults=["pump-trip:backing@700"])
    report = trial.run(plan)
    assert (report["status"], report["sim"]["damage"]) == ("failed", [])
    assert not trial.world.plant.pumps["turbo"].switched_on
    assert "until it is cold" in report["unsafe"][0]


def test_a_relays_contact_shows_a_pump_that_has_tripped(tmp_path):
    folder = refitted("three-chamber", tmp_path, relay("backing", 12, running_input=22))
    trial, plan = trial_of(folder, "133 Pa", faults=["pump-trip:backing@200"])
    report = trial.run(plan)
    assert "pump backing has stopped" in report["reason"]
    assert report["duration_s"] < 220
    assert not trial.world.plant.pumps["turbo"].switched_on


def test_a_cooling_diffusion_pump_keeps_its_backing(tmp_path):
    known = RigState(load_rig(refitted("three-chamber", tmp_path, diffusion)).rig)
    known.set_pump("turbo", False)
    for minutes, rules in ((7, ["diffusion backing"]), (9, [])):  # it cools in 16 min
        known.now = 60.0 * minutes
        assert [refusal.rule for refusal in refusals(known, SwitchPump("backing", False))] == rules


def test_no_reactive_gas_is_planned_or_let_through_an_open_getter(tmp_path):
    (tmp_path / "job.toml").write_text(
        f"format = 1\nrig = '{folder_of('lanzhou') / 'rig.toml'}'\ntargets = ['1e-3 Pa']\n[gauges.IG]\n"
    )
    assert "would pump N2: use a noble gas" in cli("check", tmp_path).err
    for gas, rules in (("N2", {"getter inlet"}), ("Ar", set())):
        known = RigState(load_rig(folder_of("lanzhou")).rig, gas=gas)
        known.emitting.clear()
        assert {refusal.rule for refusal in refusals(known, Move("v2-cal", True))} == rules


def test_a_pump_that_was_stopped_by_hand_is_reported_if_the_run_ends_there():
    trial, plan = trial_of(folder_of("cem"), "100 Pa")

    def interrupt(event):
        if event.kind == "action" and event.data["action"] == "open valve V3-hv3":
            trial.engine.controls.request_stop(CTRL_C)

    trial.on_event = interrupt
    assert any("start tmp3 again" in line for line in trial.run(plan)["unsafe"])
    assert any("operator is asked to stop it" in line for line in planned("cem", "100 Pa")[1].warnings)


def test_a_resumed_run_does_not_take_the_pump_that_it_stopped_as_running():
    failed = cli(
        "run", folder_of("cem"), "--sim", "--target", "1000 Pa", "--fault", "link-silent:scanner@600", "--json"
    )
    assert any("start tmp3 again" in line for line in failed.json["unsafe"])
    assert_true_within_uncertainty(cli("resume", "last", "--json").json)
