"""Every reference that is in range is read, and obeys the rules for gas and temperature."""

import math

import pytest

from config.loader import load_rig
from tests.helpers import cli, copy_of, planned, simulate
from tests.variants import assert_true_within_uncertainty, hand_valves, refitted, typed

HEAD = {"temperature": "45 °C", "tube_diameter": "4.6 mm"}


def plant(folder, text=""):
    """States some of the truth. The effects that no file states are off, so that U is that of the references."""
    with (folder / "sim.toml").open("a", encoding="utf-8") as file:
        file.write(f"\n[effects]\nall = false\n{text}")
    return folder


def job(folder, text):
    (folder / "job.toml").write_text(f"format = 1\n{text}", encoding="utf-8")
    return folder


def second(volume, low, high, *, behind_valve=True, name="second", channel=6, **keys):
    def change(rig):
        home = f"{name}-branch" if behind_valve else volume
        if behind_valve:
            rig["volumes"][home] = {"volume": "50 mL", "u_volume": "1 mL"}
            rig["valves"][f"{name}-valve"] = {"between": [volume, home], "instrument": "coupler", "output": 15}
        rig["gauges"][name] = {
            "kind": "cdg",
            "role": "reference",
            "instrument": "gauge-controller",
            "channel": channel,
            "volume": home,
            "range": ["0.01 Pa", high],
            "max_pressure": "200 kPa",
            "certificate": {"range": [low, high], "U_relative": "0.03 %"},
        } | keys

    return change


def only_point(folder, target):
    (point,) = planned(folder, target)[1].points
    return point


def lines(report):
    return {line["name"] for line in report["points"][0]["budget"]}


def test_a_fill_gauge_that_has_drifted_is_shown_up_by_the_other(tmp_path):
    report = simulate(plant(copy_of("inrim", tmp_path), "[gauges.low-fill]\ngain = 1.004"), "100 Pa")
    assert (report["status"], report["points"]) == ("failed", [])
    assert "disagree" in report["reason"]
    assert "low-fill gives" in report["reason"] and "high-fill gives" in report["reason"]


def test_a_drift_too_small_to_spoil_the_point_widens_U(tmp_path):
    report = simulate(plant(copy_of("inrim", tmp_path), "[gauges.low-fill]\ngain = 1.0006"), "100 Pa")
    assert_true_within_uncertainty(report)
    assert "disagreement of high-fill and low-fill" in lines(report)


def test_references_that_agree_both_count(tmp_path):
    report = simulate(plant(copy_of("inrim", tmp_path)), "100 Pa")
    assert_true_within_uncertainty(report)
    assert {"low-fill: certificate", "high-fill: certificate"} <= lines(report)


def test_the_odd_one_of_three_is_named(tmp_path):
    folder = refitted("inrim", tmp_path, second("line", "1 kPa", "13 kPa"))
    report = simulate(plant(folder, "[gauges.second]\ngain = 1.004"), "100 Pa")
    assert "second has drifted" in report["reason"]


@pytest.mark.parametrize(
    ("changes", "companions"),
    [
        ([], ("second",)),
        ([hand_valves("second-valve")], ()),
        ([typed("second")], ()),
        ([lambda rig: rig["gauges"]["foreline-monitor"].update(volume="second-branch", max_pressure="20 kPa")], ()),
    ],
)
def test_a_branch_is_opened_only_if_that_needs_nobody_and_harms_nothing(tmp_path, changes, companions):
    poor = {"range": ["1 kPa", "110 kPa"], "U_relative": "0.2 %"}
    folder = refitted("inrim", tmp_path, second("line", "1 kPa", "110 kPa", certificate=poor), *changes)
    assert only_point(folder, "300 Pa").references == ("high-fill", *companions)


@pytest.mark.parametrize(("gain", "status"), [(1, "completed"), (1.005, "completed"), (1.02, "failed")])
def test_a_reference_in_the_start_volume_is_held_against_one_outside_and_read_again(tmp_path, gain, status):
    folder = refitted("three-chamber", tmp_path, second("A", "1 kPa", "110 kPa"))
    report = simulate(plant(folder, f'valve_displacement = "5 mL"\n[gauges.second]\ngain = {gain}'), "133 Pa")
    assert report["status"] == status
    if status == "completed":
        assert_true_within_uncertainty(report)
        assert "second: certificate" in lines(report)


@pytest.mark.parametrize("behind_valve", [True, False])
def test_a_reference_on_the_vessel_joins_in_the_result(tmp_path, behind_valve):
    report = simulate(
        plant(refitted("three-chamber", tmp_path, second("C", "10 Pa", "150 Pa", behind_valve=behind_valve))), "133 Pa"
    )
    assert_true_within_uncertainty(report)
    assert "second: certificate" in lines(report)
    assert list(report["points"][0]["gauges"]) == ["CDG"]


def test_a_reference_on_the_vessel_shows_up_a_wrong_ratio(tmp_path):
    folder = refitted("three-chamber", tmp_path, second("C", "10 Pa", "150 Pa"))
    report = simulate(plant(folder, "[paths.A-into-BC]\nratio = 101.5"), "133 Pa")
    assert report["points"] == []
    assert "second gives" in report["reason"] and "filling by expansion gives" in report["reason"]


def test_a_comparison_reads_its_second_reference(tmp_path):
    def add(rig):
        rig["gauges"].pop("foreline-monitor")
        second("chamber", "10 Pa", "1333 Pa")(rig)

    report = simulate(plant(refitted("comparison", tmp_path, add), "[gauges.CDG-1]\ngain = 1.015"), "500 Pa")
    assert "the references disagree" in report["reason"]


def heated(low, high, volume, **keys):
    certificate = {"range": [low, high], "U_relative": "0.001 %", "gas": "N2"}
    return second(volume, low, high, heated=HEAD, certificate=certificate, **keys)


@pytest.mark.parametrize(("gas", "is_read"), [("N2", True), ("He", False)])
def test_a_heated_reference_is_left_out_in_another_gas(tmp_path, gas, is_read):
    folder = job(refitted("inrim", tmp_path, heated("50 Pa", "1333 Pa", "line")), f'gas = "{gas}"\ntargets = ["3 Pa"]')
    assert ("second" in only_point(folder, "3 Pa").references) == is_read


def test_a_heated_reference_does_not_read_a_ratio_in_another_gas(tmp_path):
    folder = refitted("three-chamber", tmp_path, heated("50 Pa", "1333 Pa", "C"))
    ratio = 'procedure = "ratio"\npath = "A-into-BC"\ntargets = ["20 kPa"]\n'
    assert cli("plan", job(folder, ratio)).code == 0
    refused = cli("plan", job(folder, f'{ratio}gas = "He"'))
    assert "second includes thermal transpiration in N2, and the job uses He" in refused.err


def test_an_absolute_gauge_with_an_offset_is_adopted_and_finds_a_perfect_cdg_right(tmp_path):
    def quartz(rig):
        rig["gauges"]["CDG-3"].update(kind="quartz")

    truth = '[gauges]\nCDG-2 = { gain = 1.0 }\nCDG-3 = { gain = 1.0, offset = "1 Pa" }'
    folder = plant(refitted("comparison", tmp_path / "lab", quartz), truth)
    job(folder, 'procedure = "comparison"\ntargets = ["50 Pa", "1000 Pa"]\n[gauges.CDG-3]')
    assert cli("run", folder, "--sim").code == 0
    assert cli("adopt", "last", "--gauge", "CDG-3", "--rig", folder, "--sim", "--yes").code == 0
    assert load_rig(folder).rig.gauges["CDG-3"].certificate.points[0].error == pytest.approx(1.0, abs=0.15)

    other = copy_of("comparison", tmp_path / "other")
    assert cli("adopt", "last", "--gauge", "CDG-3", "--as", "CDG-1", "--rig", other, "--sim", "--yes").code == 0
    assert load_rig(other).rig.gauges["CDG-1"].zeroed is False

    rig = folder / "rig.toml"
    rig.write_text(rig.read_text(encoding="utf-8").replace('"reference"', '"test"', 1), encoding="utf-8")
    report = simulate(job(folder, 'procedure = "comparison"\ntargets = ["90 Pa"]\n[gauges.CDG-2]'))
    assert_true_within_uncertainty(report)
    found = report["points"][0]["gauges"]["CDG-2"]
    assert "CDG-3: certificate" in lines(report)
    assert abs(found["error_Pa"]) < found["U_Pa"] < 0.4


def test_a_heated_gauge_is_adopted_at_the_reference_temperature_over_an_old_certificate(tmp_path):
    cold = copy_of("three-chamber", tmp_path / "cold", sim={'temperature = "23 °C"': 'temperature = "21.6 °C"'})
    run = cli("run", plant(cold), "--sim", "--json", "--target", "3 Pa", "--target", "130 Pa").json
    edits = {'number = "EXAMPLE-0002"': 'number = "OLD", u_drift = "0.05 %", due = 2099-01-31'}
    folder = copy_of("comparison", tmp_path / "lab", rig=edits)
    assert cli("adopt", "last", "--gauge", "CDG", "--as", "CDG-1", "--rig", folder, "--sim", "--yes").code == 0
    certificate = load_rig(folder).rig.gauges["CDG-1"].certificate
    assert (certificate.u_drift, str(certificate.due)) == (pytest.approx(5e-4), "2099-01-31")
    assert certificate.temperature == pytest.approx(296.15)
    low, high = (result["relative_error"] for result in run["gauges"]["CDG"]["results"])
    scale = (math.sqrt(318.15 / 296.15) - 1) / (math.sqrt(318.15 / run["points"][0]["T_K"]) - 1)
    point = certificate.points[0]
    assert point.error / point.pressure == pytest.approx(high + (low - high) * scale, abs=5e-5)


@pytest.mark.parametrize("room", ["20.5 °C", "25.5 °C"])
def test_a_heated_reference_serves_in_a_room_of_another_temperature(tmp_path, room):
    def certify(rig):
        # A perfect head at 23 °C, by Šetina's equation. At 6 Pa, 2.5 K make 0.17 %.
        rows = [("5 Pa", "0.0776 Pa"), ("6 Pa", "0.0834 Pa"), ("1333 Pa", "0.0033 Pa")]
        points = [{"pressure": pressure, "error": error} for pressure, error in rows]
        certificate = {"points": points, "U_relative": "0.02 %", "gas": "N2", "temperature": "23 °C"}
        rig["gauges"]["CDG-1"].update(heated=HEAD, certificate=certificate, noise="0.1 mPa", zero_drift="0 Pa/h")
        rig["gauges"]["CDG-1"].update(trusted_down_to="0.01 Pa")
        rig["fill"].update(accuracy="0.01 Pa")

    sim = refitted("comparison", tmp_path, certify) / "sim.toml"
    sim.write_text(sim.read_text(encoding="utf-8").replace('"23 °C"', f'"{room}"'), encoding="utf-8")
    report = simulate(plant(tmp_path), "6 Pa")
    assert_true_within_uncertainty(report)
    assert report["points"][0]["U_Pa"] < 0.0008 * 6
