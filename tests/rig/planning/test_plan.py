import pytest

from tests.helpers import cli, copy_of, folder_of, simulate


def plan(folder, *options):
    return cli("plan", folder, "--json", *options).json


def test_inrim_beats_the_papers_single_expansion_at_90_mpa():
    # Astrua et al., table 2: U/p = 2.2e-3 from a fill of 9.58 Pa.
    point = plan(folder_of("inrim"), "--target", "0.09 Pa")["points"][0]
    assert point["U_Pa"] / 0.09 < 2.2e-3


def test_it_does_so_without_the_ratio_whose_uncertainty_we_assumed(tmp_path):
    folder = copy_of("inrim", tmp_path, rig={"u_ratio = 4.1": "u_ratio = 41"})
    point = plan(folder, "--target", "0.09 Pa")["points"][0]
    assert point["paths"] == ["v2-v3-into-V"] * 2
    assert point["U_Pa"] / 0.09 < 2.2e-3


def test_fills_stay_inside_the_certificate_and_the_filling_device(tmp_path):
    assert all(9.5e3 <= point["fill_Pa"] <= 105e3 for point in plan(folder_of("three-chamber"))["points"])
    folder = copy_of("inrim", tmp_path, rig={'["3 Pa", "108 kPa"]': '["5 kPa", "108 kPa"]'})
    points = plan(folder, "--target", "0.09 Pa", "--target", "1 Pa")["points"]
    assert all(point["fill_Pa"] >= 5e3 for point in points)


def test_the_plan_foretells_uncertainty_and_time(tmp_path):
    # A plan cannot know what no file states.
    folder = copy_of("three-chamber", tmp_path, sim={"[room]": "[effects]\nall = false\n\n[room]"})
    # Nor, under 1 Pa, how long the gas will wait in a start volume, on which the bound for its seals depends.
    expected = plan(folder, "--target", "1 Pa", "--target", "30 Pa")
    report = simulate(folder, "1 Pa", "30 Pa")
    assert expected["duration_s"] == pytest.approx(report["duration_s"], rel=0.15)
    for foretold, point in zip(expected["points"], report["points"], strict=True):
        assert foretold["U_Pa"] == pytest.approx(point["U_Pa"], rel=0.05)


def test_runs_and_repeats_multiply_the_points(tmp_path):
    folder = copy_of("three-chamber", tmp_path, job={"repeats = 1": "repeats = 2"})
    points = plan(folder, "--target", "30 Pa", "--target", "1 mbar", "--runs", "2")["points"]
    assert [point["target_Pa"] for point in points] == [30, 30, 100, 100] * 2


def test_a_job_that_an_interlock_would_stop_is_refused_before_any_gas_moves(tmp_path):
    folder = copy_of("two-chamber", tmp_path, rig={'max_travel = "2 s"': 'max_difference = "30 mbar"'})
    result = cli("plan", folder, "--target", "1 kPa")
    assert result.code == 2
    assert "valve rating" in result.err
    assert "V3" in result.err


def test_a_job_can_ask_for_the_quickest_plan_that_meets_a_stated_u(tmp_path):
    targets = ("--target", "1 Pa", "--target", "0.1 Pa")
    best = plan(folder_of("three-chamber"), *targets)
    quick = plan(copy_of("three-chamber", tmp_path, job={'# max_U = "0.5 %"': 'max_U = "0.2 %"'}), *targets)
    assert quick["duration_s"] < best["duration_s"]
    for least, stated in zip(best["points"], quick["points"], strict=True):
        assert least["U_Pa"] <= stated["U_Pa"] <= 0.002 * stated["target_Pa"]
    strict = copy_of("three-chamber", tmp_path, job={'# max_U = "0.5 %"': 'max_U = "0.01 %"'})
    assert "the best U is" in cli("plan", strict).err
