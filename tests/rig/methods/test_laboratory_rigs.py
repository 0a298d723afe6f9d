"""Rigs as their owners would write them. Every result is held against the simulator's truth."""

import math

import pytest

from benchmarks.generated_rigs import judge
from config.loader import load_job, load_rig
from config.sensors import Piston
from rig.planning.plan import make_plan
from tests.generated import write_rig
from tests.helpers import Trial, cli, copy_of, folder_of, planned, simulate
from tests.variants import assert_true_within_uncertainty, hand_fill, refitted, told, trial_of


def budget(point):
    return {line["name"] for line in point["budget"]}


@pytest.mark.parametrize("name", ["bench", "cem", "lanzhou", "nmij", "ptb-se1", "many-thermometers"])
def test_the_whole_job_is_accepted(name):
    assert cli("check", folder_of(name), "--json").json["ok"]


@pytest.mark.parametrize(
    ("name", "target", "lines"),
    [
        ("bench", "100 Pa", {"temperature in small, which has no thermometer", "thermometer T: resolution"}),
        ("lanzhou", "3e-7 Pa", {"gas that the getter leaves"}),
        ("ptb-se1", "1e-3 Pa", {"residual pressure, from the pumping time"}),
        ("many-thermometers", "133 Pa", {"thermometer X3-11"}),
    ],
)
def test_what_a_rig_lacks_is_in_the_budget(name, target, lines):
    report = simulate(name, target)
    assert_true_within_uncertainty(report)
    assert lines <= budget(report["points"][0])
    assert report["spoiled"] == []


def test_the_plan_says_what_each_missing_part_costs():
    warnings = " ".join(planned("bench")[1].warnings)
    for words in ("operator's word", "no thermometer is on small", "residual pressure of big", "V3 has really shut"):
        assert words in warnings
    assert not any("no gauge follows" in line or "no wired" in line for line in planned("inrim", "1 Pa")[1].warnings)


def test_a_rig_worked_by_hand_asks_for_no_move_that_is_undone_unused():
    trial, plan = trial_of(folder_of("bench"), "10 Pa", "100 Pa")
    assert_true_within_uncertainty(trial.run(plan))
    second = [event for event in trial.events if event.kind == "point_started"][1].seq
    asked = [e.data["text"].split(",")[0].split(".")[0] for e in trial.events[second:] if e.kind == "question"]
    moves = [text.replace(" the hand valve", "").replace("Switch the pump ", "") for text in asked]
    assert [text for text in moves if text.startswith(("OPEN", "SHUT V", "turbo"))] == [
        *("SHUT V2", "SHUT V1", "SHUT V3", "OPEN V2"),
        *("OPEN V1", "turbo OFF", "OPEN V3", "turbo ON"),  # for the closing zero, and the next point
        *("SHUT V1", "SHUT V3", "SHUT V2"),  # for the safe state
    ]


def test_gauges_on_different_vessels_get_a_point_each():
    points = planned("cem", "1 Pa")[1].points
    assert [(point.gauges, point.volume) for point in points] == [(("CDG",), "V3"), (("SRG",), "V5")]


def test_se3_takes_one_expansion_and_then_compares():
    points = planned("ptb-se3", "0.013 Pa", "2 Pa", "130 Pa", "2 kPa", "130 kPa")[1].points
    assert {len(point.paths()) for point in points if point.target <= 130} == {1}
    assert {point.method for point in points if point.target >= 2000} == {"comparison"}
    # At a fill of 123 Pa: three CDGs of 1 Torr, one of 5 Torr, three of 10 Torr, and the quartz gauge.
    assert len(next(point for point in points if point.target == 0.013).references) == 8


def test_one_run_and_one_certificate_hold_both_methods(tmp_path):
    wide = {'["0.01 Pa", "133.32 Pa"]\nmax_pressure = "2 kPa"': '["1 Pa", "13.3 kPa"]\nmax_pressure = "200 kPa"'}
    folder = copy_of("three-chamber", tmp_path, rig=wide | {'"90 L"': '"85 L"'}, job={"[gauges.SRG]": ""})
    report = cli("run", folder, "--sim", "--target", "500 Pa", "--target", "13 kPa", "--json").json
    assert_true_within_uncertainty(report)
    assert [point["method"] for point in report["points"]] == ["expansion", "comparison"]
    assert cli("certificate", "last", "--out", tmp_path / "out").code == 0
    (document,) = (tmp_path / "out").glob("*.xml")
    assert "Direct comparison with a reference gauge, at 13000 Pa" in document.read_text(encoding="utf-8")


def test_a_job_that_names_expansion_is_not_compared(tmp_path):
    folder = copy_of("ptb-se3", tmp_path, job={"format = 1": 'format = 1\nprocedure = "expansion"'})
    assert "take 1300 Pa" in cli("check", folder, "--target", "2000 Pa").err


@pytest.mark.parametrize(
    ("choice", "paths"),
    [
        ('paths = ["A-into-BC", "A-into-B"]', None),
        ('paths = ["A-into-B", "AB-into-C", "AB-into-C"]', ["A-into-B", "AB-into-C", "AB-into-C"]),
        ("max_expansions = 1", None),
    ],
)
def test_a_job_chooses_the_chain_of_a_target(tmp_path, choice, paths):
    folder = copy_of(
        "three-chamber", tmp_path, job={"[customer]": f'[[chains]]\ntarget = "30 Pa"\n{choice}\n[customer]'}
    )
    result = cli("plan", folder, "--target", "30 Pa", "--json")
    if paths:
        assert result.json["points"][0]["paths"] == paths
    else:
        assert "rule it out; " in result.err


def test_the_next_start_volume_need_not_be_in_the_path_before(tmp_path):
    folder = copy_of("lanzhou", tmp_path, rig={'["mid", "v2"], ratio = 1002': '["mid"], ratio = 1001'})
    report = simulate(folder, "1e-3 Pa")
    assert_true_within_uncertainty(report)
    assert "volume of v2" in budget(report["points"][0])


def test_a_manifold_is_flushed_before_the_first_fill(monkeypatch):
    assert simulate("nmij", "2000 Pa")["sim"]["impurity"][0] < 1e-6
    monkeypatch.setattr("sequences.steps.points.flush", lambda *_: iter(()))
    assert simulate("nmij", "2000 Pa")["sim"]["impurity"][0] > 1e-4


def test_a_pumped_start_is_taken_on_trust_unless_a_gauge_denies_it(tmp_path):
    word = {"format = 1": 'format = 1\nstart_below = "1 Pa"'}
    trusted, plan = trial_of(copy_of("lanzhou", tmp_path / "a", job=word), "1e-3 Pa")
    assert_true_within_uncertainty(trusted.run(plan))
    assert told(trusted, "start_pumped")[0]["denied_by"] == ""
    denied, plan = trial_of(copy_of("three-chamber", tmp_path / "b", job=word), "133 Pa")  # it starts at 500 Pa
    assert_true_within_uncertainty(denied.run(plan))
    assert told(denied, "start_pumped")[0]["denied_by"]


def test_the_check_value_of_a_pressure_balance():
    piston = Piston.model_validate({"area": "9.8 cm2", "gravity": "9.80665 m/s2"})
    assert piston.pressure(1.0, 296.15, 0.5) == pytest.approx(9.80665 / 9.8e-4 / (1 + 27e-6) + 0.5, abs=1e-6)


def balance(rig):
    rig["instruments"]["operator"] = {"driver": "manual"}
    rig["gauges"]["balance"] = {
        "kind": "piston",
        "role": "reference",
        "instrument": "operator",
        "volume": "A",
        "height": "1.2 m",
        "range": ["5 kPa", "130 kPa"],
        "max_pressure": "200 kPa",
        "piston": {"area": "9.8 cm2", "gravity": "9.8125 m/s2"},
        "certificate": {"range": ["5 kPa", "130 kPa"], "U_relative": "20 ppm"},
    }
    rig["gauges"]["filling"]["role"] = "monitor"


def null_gauge(rig):
    keys = {"instrument": "gauge-controller", "channel": 5, "range": ["-133 Pa", "133 Pa"], "max_pressure": "200 kPa"}
    rig["gauges"]["null"] = {"kind": "differential-cdg", "role": "null", "volume": "A", **keys}


def measured_ratio(folder, seed=1):
    setup = load_job(folder)
    plan = make_plan(setup)
    report = Trial(setup, seed).run(plan)
    assert_true_within_uncertainty(report)
    ratio = report["ratio"]
    assert abs(ratio["ratio"] - report["sim"]["true_ratios"][setup.job.path]) < 2 * ratio["U"]
    return plan.points[0], ratio


def U_of_the_route(ratio):
    """What a CDG's zero and hysteresis do is no fault of the route."""
    lines = [line for line in ratio["budget"] if not line["name"].endswith(("zero wander", "hysteresis"))]
    return 2 * math.hypot(*(line["contribution"] for line in lines))


def ratio_job(folder, path, fill, more=""):
    (folder / "job.toml").write_text(f'format = 1\nprocedure = "ratio"\npath = "{path}"\ntargets = ["{fill}"]\n{more}')
    return folder


@pytest.mark.parametrize(("changes", "reader"), [([balance], "balance"), ([balance, null_gauge], "null")])
def test_a_ratio_by_a_pressure_balance(tmp_path, changes, reader):
    point, ratio = measured_ratio(ratio_job(refitted("three-chamber", tmp_path, *changes), "A-into-B", "90 kPa"))
    assert point.reader == reader
    assert {"balance: temperature", "balance: pressure over the masses"} <= budget(ratio)
    assert ("null: gain" in budget(ratio)) == (reader == "null")
    assert ratio["U"] < 5e-4 * ratio["ratio"]


def test_a_ratio_by_accumulation_with_a_hand_fill(tmp_path):
    folder = ratio_job(refitted("three-chamber", tmp_path, hand_fill), "A-into-B", "40 kPa", "accumulate = 3")
    assert U_of_the_route(measured_ratio(folder)[1]) < 0.005


@pytest.mark.parametrize(
    ("job", "line_use"),
    [("lanzhou/ratio.toml", "share"), ("nmij/ratio.toml", "open"), ("ratio-refill/job.toml", "open")],
)
def test_a_ratio_is_read_by_the_route_that_the_rig_has(job, line_use):
    name, file = job.split("/")
    point, ratio = measured_ratio(folder_of(name) / file)
    assert point.line_use == line_use
    assert U_of_the_route(ratio) < 1e-3 * ratio["ratio"]


def test_a_readers_line_is_evacuated_where_a_hand_fills(tmp_path):
    def roughed_line(rig):
        rig["valves"]["line-rough"] = {"between": ["line", "rough"], "instrument": "io", "output": 9}
        rig["volumes"]["line"]["u_volume"] = "1 mL"

    folder = refitted("lanzhou", tmp_path, roughed_line)
    assert measured_ratio(folder / "ratio.toml")[0].line_use in ("pump", "share")


def test_a_measured_ratio_owes_nothing_to_the_stated_one(tmp_path):
    results = []
    for stated in ("10.0268", "8.9"):
        folder = copy_of("ratio-refill", tmp_path / stated, rig={"ratio = 10.0268": f"ratio = {stated}"})
        assert load_rig(folder).rig.paths["AB-into-C"].ratio == float(stated)
        results.append(measured_ratio(folder)[1])
    assert [each["ratio"] for each in results] == pytest.approx([9.95, 9.95], abs=2 * results[0]["U"])


@pytest.mark.parametrize("seed", [2, 3])
def test_a_generated_rig_completes_its_job_or_is_refused(seed):
    verdict = judge(seed, ["job"])
    assert verdict.parts["job"].status == "refused" or verdict.complaints() == []


@pytest.mark.parametrize(
    ("seed", "part"),
    [
        pytest.param(62, "job", id="an ion gauge that the walls' gas would trip"),
        pytest.param(234, "job", id="an ion gauge that krypton would trip"),
        pytest.param(91, "job", id="a falling gauge that gives one result twice"),
        pytest.param(95, "job", id="gas that comes slowly through a narrow valve"),
        pytest.param(203, "job", id="seals beside a getter, and a controller that is late"),
        pytest.param(150, "ratio", id="a refill under a coarse bound"),
        pytest.param(255, "ratio", id="a reader that has just borne the fill"),
        pytest.param(66, "diag", id="rounds of two seconds"),
        pytest.param(148, "diag", id="a gauge that still lags behind the last step"),
        pytest.param(293, "diag", id="and one whose step was larger than its nominal size"),
        pytest.param(256, "ratio", id="a bound that creeps over a filament's limit"),
        pytest.param(184, "diag", id="a wet branch behind a valve with no switch"),
    ],
)
def test_an_awkward_healthy_rig_raises_no_alarm_and_tells_the_truth(seed, part):
    verdict = judge(seed, [part])
    assert (verdict.parts[part].status, verdict.complaints()) == ("completed", [])


def test_two_vessels_are_not_pumped_through_a_start_volume_for_a_ratios_zeros(tmp_path):
    write_rig(41, tmp_path)
    # It must fit into a night. Pumped as one, they take days.
    assert sum(make_plan(load_job(tmp_path / "ratio.toml")).durations) < 12 * 3600


def test_a_diagnostic_of_the_thermometers_leaves_a_running_pump_backed():
    report = cli("diag", "thermometers", "--rig", folder_of("ptb-se3") / "rig.toml", "--sim", "--json").json
    assert (report["passed"], report["unsafe"]) == (True, [])
