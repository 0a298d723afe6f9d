"""Hand valves, filling by hand and typed gauges, against the simulator's truth."""

import math

import pytest

from sequences.operator.prompts import PATIENCE
from tests.helpers import cli
from tests.variants import assert_true_within_uncertainty, hand_fill, hand_valves, refitted, told, trial_of, typed

BALANCE = typed("quarz", resolution="1 Pa", unit="kPa")
DISPLAY = typed("Prüfling", unit="Torr")


@pytest.fixture(scope="module")
def all_by_hand(tmp_path_factory):
    return refitted("two-chamber", tmp_path_factory.mktemp("rig"), hand_valves(), hand_fill, BALANCE, DISPLAY)


@pytest.fixture(scope="module")
def some_by_hand(tmp_path_factory):
    return refitted("two-chamber", tmp_path_factory.mktemp("rig"), hand_valves("V3", "V8"), hand_fill, DISPLAY)


def when_asked(trial, task, part, do):
    def watch(event):
        if event.kind == "question" and (event.data["task"], event.data["part"]) == (task, part):
            trial.on_event = lambda _: None
            do()

    trial.on_event = watch


def test_a_calibration_with_everything_by_hand_is_true_and_ends_safe(all_by_hand):
    trial, plan = trial_of(all_by_hand, "20 Pa")
    result = trial.run(plan)
    assert_true_within_uncertainty(result)
    (point,) = result["points"]
    assert point["p_Pa"] == pytest.approx(20, rel=0.01)
    assert len(told(trial, "question")) == len(told(trial, "answer"))
    # Three for the fill; three for each zero and three for the reading. None for stability.
    assert [len(told(trial, "question", task="read", part=name)) for name in ("quarz", "Prüfling")] == [3, 9]
    budget = {line["name"]: line["contribution_Pa"] for line in point["gauges"]["Prüfling"]["budget"]}
    last_digit = 0.001 * 101325 / 760
    assert budget["Prüfling: resolution"] == pytest.approx(math.sqrt(2) * last_digit / math.sqrt(12), rel=0.02)


@pytest.mark.parametrize(
    ("template", "gauge", "target"), [("three-chamber", "SRG", "1 Pa"), ("orifice", "extractor", "9e-7 Pa")]
)
def test_a_rotor_and_an_ion_gauge_can_be_typed_in(tmp_path, template, gauge, target):
    trial, plan = trial_of(refitted(template, tmp_path, typed(gauge)), target)
    result = trial.run(plan)
    assert_true_within_uncertainty(result)
    assert gauge in result["points"][0]["gauges"]
    assert trial.world.plant.gauges[gauge].powered == (gauge == "SRG")


@pytest.mark.parametrize(
    ("wrong", "doubt"),
    [("0.150 mbar", "shows Torr"), ("1.500 Torr", "is expected"), ("0.2 Torr", "last digit"), ("150 Torr", "possible")],
)
def test_an_unlikely_reading_is_asked_again_and_not_used(some_by_hand, wrong, doubt):
    trial, plan = trial_of(some_by_hand, "20 Pa")
    skills = trial.world.operator.skills
    sound = skills["read", "Prüfling"]

    def slip_once(_):
        skills["read", "Prüfling"] = sound
        return wrong

    def after_the_zero(event):
        if event.data.get("label") == "zero":
            trial.world.operator.learn("read", "Prüfling", slip_once)

    trial.on_event = after_the_zero
    result = trial.run(plan)
    assert_true_within_uncertainty(result)
    (complaint,) = [question["complaint"] for question in told(trial, "question") if question["complaint"]]
    assert doubt in complaint
    assert not told(trial, "point_spoiled")


def test_a_wrong_digit_in_the_first_reading_is_outvoted(tmp_path):
    trial, plan = trial_of(refitted("two-chamber", tmp_path, BALANCE), "20 Pa", faults=["operator-slip"])
    assert_true_within_uncertainty(trial.run(plan))
    slipped = float(told(trial, "answer")[0]["text"].split()[0]) * 1e3
    (fill,) = told(trial, "samples", label="fill")
    assert [slipped - row[1] for row in fill["readings"]["quarz"]] == pytest.approx([1000] * 3, abs=5)


def test_an_overfill_shuts_the_inlet_and_is_taken_again(some_by_hand):
    trial, plan = trial_of(some_by_hand, "20 Pa", faults=["operator-overfill"])
    result = trial.run(plan)
    assert_true_within_uncertainty(result)
    assert result["points"][0]["p_Pa"] == pytest.approx(20, rel=0.01)
    withdrawn = next(n for n, event in enumerate(trial.events) if event.kind == "question_withdrawn")
    assert trial.events[withdrawn + 1].data["action"] == "close valve V1"


def test_a_leak_is_found_while_a_valve_is_waited_for(tmp_path):
    trial, plan = trial_of(refitted("three-chamber", tmp_path, hand_valves("CDG-valve")), "133 Pa")

    def leave_with_a_leak():
        trial.world.operator.is_away = True
        trial.world.plant.vessels["C"].leak = 1.0

    when_asked(trial, "open", "CDG-valve", leave_with_a_leak)
    result = trial.run(plan)
    assert (result["status"], "monitor reads" in result["reason"]) == ("failed", True)
    assert trial.world.plant.vessels["C"].pressure < 2000  # what the gauge behind that valve bears
    assert result["unsafe"][0] == "shut the hand valve CDG-valve: it is not known to be shut"
    assert told(trial, "question_withdrawn")


def test_the_safe_state_names_what_is_left_open_and_waits_for_nobody(some_by_hand):
    trial, plan = trial_of(some_by_hand, "20 Pa")
    when_asked(trial, "read", "Prüfling", lambda: setattr(trial.world.operator, "is_away", True))
    result = trial.run(plan)
    assert "nobody has answered" in result["reason"]
    assert result["duration_s"] < trial.events[-1].time + 15 < PATIENCE + 1500
    really_open = [name for name, valve in trial.world.plant.valves.items() if valve.position and name != "V7"]
    assert really_open == ["V8"]
    assert result["unsafe"] == ["shut the hand valve V8: it is not known to be shut"]


def test_a_typed_gauge_shows_up_a_valve_that_was_not_opened(all_by_hand):
    trial, plan = trial_of(all_by_hand, "1 kPa", faults=["valve-lying:V4"])
    result = trial.run(plan)
    assert (result["points"], result["sim"]["damage"]) == ([], [])
    assert "Prüfling reads" in result["reason"]


def test_a_run_is_resumed_with_hand_valves_left_open(some_by_hand):
    healthy, plan = trial_of(some_by_hand, "20 Pa")
    healthy.run(plan)
    opened = next(event.time for event in healthy.events if event.kind == "valve" and event.data["valve"] == "V3")
    failed = cli("run", some_by_hand, "--sim", "--target", "20 Pa", "--fault", f"pump-trip:scroll@{opened}", "--json")
    assert (failed.code, failed.json["sim"]["safe"]) == (1, False)
    assert "CHECK THE RIG: shut the hand valve V3" in failed.err
    assert_true_within_uncertainty(cli("resume", "last", "--json").json)


def test_rig_safe_asks_nothing_and_claims_nothing_of_hand_valves(some_by_hand):
    result = cli("safe", "--rig", some_by_hand, "--sim", "--json")
    assert (result.code, result.json["safe"]) == (1, False)
    assert [problem.partition(":")[0] for problem in result.json["problems"]] == [
        "shut the gas supply by hand",
        "shut the hand valve V3",
        "shut the hand valve V8",
    ]


def test_without_a_terminal_a_real_run_is_refused_before_any_port_is_opened(some_by_hand, monkeypatch):
    monkeypatch.setattr("drivers.link.Link.resynchronise", lambda *_, **__: pytest.fail("a port was opened"))
    result = cli("run", some_by_hand, "--target", "20 Pa", "--yes")
    assert result.code == 2
    assert "an operator is needed for V3, V8, Prüfling, the gas supply" in result.err


def test_a_typed_null_gauge_may_follow_the_rooms_temperature(tmp_path):
    def balance_and_null(rig):
        gauge = rig["gauges"]["quarz"]
        null = {"kind": "differential-cdg", "role": "null", "range": ["-133 Pa", "133 Pa"], "instrument": "operator"}
        rig["gauges"]["null"] = null | {"volume": gauge["volume"], "max_pressure": "2 bar"}
        gauge["kind"] = "piston"

    folder = refitted("two-chamber", tmp_path, typed("quarz"), balance_and_null)
    trial, plan = trial_of(folder, "1 kPa")
    assert_true_within_uncertainty(trial.run(plan))
    assert not [question for question in told(trial, "question", part="null") if question["complaint"]]
    (fill,) = told(trial, "samples", label="fill")
    shown = [row[1] for row in fill["readings"]["null"]]
    assert max(shown) - min(shown) > 0.1  # ten of its last digit
