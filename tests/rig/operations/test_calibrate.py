"""Whole calibrations, judged by the simulator's truth."""

import math
import os
import subprocess
import sys
from dataclasses import replace

import pytest

from rig.evaluation.evaluate import evaluate
from tests.helpers import Trial, cli, copy_of, planned, simulate


def assert_right(report):
    assert report["status"] == "completed", report["reason"]
    assert report["sim"]["damage"] == []
    assert report["sim"]["safe"]
    truths = zip(report["points"], report["sim"]["true_Pa"], report["sim"]["true_errors_Pa"], strict=True)
    for point, pressure, errors in truths:
        # Under 3 Pa the monitor pumps gas away, and the walls add to it.
        assert point["p_Pa"] == pytest.approx(
            point["target_Pa"], rel=0.02 if point["target_Pa"] > 3 else 0.15, abs=2e-4
        )
        assert abs(point["p_Pa"] - pressure) < 2 * point["U_Pa"]
        for name, gauge in point["gauges"].items():
            assert abs(gauge["error_Pa"] - errors[name]) < 2 * gauge["U_Pa"]


def test_the_demo_calibrates_both_gauges_and_show_gives_the_same_numbers(tmp_path):
    result = cli("demo", "--json")
    report = result.json
    assert result.code == 0
    assert_right(report)
    assert report["simulated"] is True
    assert report["spoiled"] == []
    assert [point["target_Pa"] for point in report["points"]] == [0.01, 0.1, 1, 11, 30, 50, 133]
    assert [list(point["gauges"]) for point in report["points"]] == [["CDG", "SRG"]] * 3 + [["CDG"]] * 4
    for point in report["points"]:
        assert point["U_Pa"] / point["p_Pa"] < (0.01 if point["target_Pa"] < 1 else 0.0025)
        assert point["k"] * math.hypot(*(line["contribution_Pa"] for line in point["budget"])) == pytest.approx(
            point["U_Pa"]
        )
    del report["sim"]
    assert cli("show", report["run"], "--json").json == report
    assert [(run["run"], run["status"]) for run in cli("runs", "--json").json] == [(report["run"], "completed")]
    shown = cli("show", "last").out
    assert "SIMULATED" in shown
    assert "ratio A-into-BC" in shown
    assert '"event": "point_accepted"' in (tmp_path / "data" / "logs" / f"{report['run']}.jsonl").read_text()


def test_a_seed_gives_the_same_run_in_any_process():
    def points(hash_seed):
        command = [sys.executable, "-m", "rig", "demo", "--target", "30 Pa", "--seed", "7", "--json"]
        out = subprocess.run(command, capture_output=True, check=True, env=os.environ | {"PYTHONHASHSEED": hash_seed})
        return [line for line in out.stdout.splitlines() if b"_Pa" in line]

    assert points("1") == points("2") != []


def test_inrim_at_the_ends_of_its_range():
    assert_right(simulate("inrim", "5e-4 Pa", "1000 Pa"))


@pytest.mark.parametrize(
    "edits",
    [
        {},
        {'V6 = { between = ["kreuz", "pumpe"], instrument = "io", output = 5': "# no bypass: "},
        {', max_unbacked = "5 min"': ""},
        {'["vv", "pumpe"],': '["vv", "pumpe"], normally = "open",'},
    ],
    ids=["shared backing pump", "no bypass", "turbo never unbacked", "foreline valve rests open"],
)
def test_a_rig_unlike_the_templates(tmp_path, edits):
    assert_right(simulate(copy_of("two-chamber", tmp_path, rig=edits), "20 Pa"))


def test_a_rig_that_starts_full_of_air(tmp_path):
    assert_right(simulate(copy_of("three-chamber", tmp_path, sim={'"500 Pa"': '"101 kPa"'}), "1 Pa"))


@pytest.mark.parametrize("gas", ["He", "Xe"])
def test_the_lightest_and_the_least_ideal_gas(tmp_path, gas):
    assert_right(simulate(copy_of("three-chamber", tmp_path, job={'"N2"': f'"{gas}"'}), "1 Pa", "90 Pa"))


def test_over_many_seeds_the_misses_are_as_large_as_u_says():
    scores = []
    for seed in range(30):
        report = simulate("three-chamber", "133 Pa", seed=seed)
        scores.append((report["points"][0]["p_Pa"] - report["sim"]["true_Pa"][0]) / report["points"][0]["u_Pa"])
    # The 99.9 % interval of the root mean square of 30 standard normal draws.
    assert 0.60 < math.sqrt(sum(score**2 for score in scores) / 30) < 1.44


def test_a_ratio_used_n_times_counts_n_times():
    point = simulate("two-chamber", "0.5 Pa")["points"][0]
    budget = {line["name"]: line["contribution_Pa"] for line in point["budget"]}
    assert point["expansions"] == 3
    assert budget["ratio eins"] / point["p_Pa"] == pytest.approx(3 * 0.01 / 51.37, rel=0.01)


def test_the_gas_model_matters_and_a_crude_one_owns_up_to_it(tmp_path):
    setup, plan = planned(copy_of("three-chamber", tmp_path, job={'"N2"': '"Xe"'}), "900 Pa")
    trial = Trial(setup, 1)
    truth = trial.run(plan)["sim"]["true_Pa"][0]
    virial, ideal = (
        evaluate(replace(setup, job=setup.job.model_copy(update={"gas_model": model})), trial.entries).points[0]
        for model in ("virial", "ideal")
    )
    assert abs(virial.p_Pa - truth) < 2 * virial.U_Pa < abs(ideal.p_Pa - truth) < ideal.U_Pa


def test_a_planted_gauge_error_and_accommodation_coefficient_are_found(tmp_path):
    planted = {"# [gauges.CDG]\n# gain = 1.002": "[gauges.SRG]\ngain = 0.97\n[gauges.CDG]\ngain = 1.02"}
    low, high = simulate(copy_of("three-chamber", tmp_path, sim=planted), "0.01 Pa", "133 Pa")["points"]
    assert low["gauges"]["SRG"]["sigma"] == pytest.approx(0.97, abs=2 * low["gauges"]["SRG"]["U_sigma"])
    assert high["gauges"]["CDG"]["relative_error"] == pytest.approx(0.02, abs=1e-3)
