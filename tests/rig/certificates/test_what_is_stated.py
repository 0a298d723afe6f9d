"""Which error a certificate states: at which temperature, less which zero, and before or after an adjustment."""

import math
from pathlib import Path

import pytest
from pytest import approx

from config.dcc import read_dcc
from tests.helpers import cli, copy_of
from tests.recorded import enter
from tests.rig.certificates.test_certificate import column, issue, printed, xml_text

TWO = ("1 Pa", "11 Pa")
OVERALL = "//dcc:statement/dcc:conformity"


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(template, truth, *targets, **edits):
    """Runs a template on a plant with no unstated effects. `truth` is added to its sim.toml."""
    folder = copy_of(template, Path("job"), **edits)
    with (folder / "sim.toml").open("a", encoding="utf-8") as file:
        file.write(f"\n{truth}\n[effects]\nall = false\n")
    result = cli("run", folder, "--sim", "--json", *(word for each in targets for word in ("--target", each)))
    assert result.code == 0, result.err
    return result.json


TOLERANCE = {"[gauges.CDG]": '[gauges.CDG]\ntolerance = { relative = "0.5 %", absolute = "0.002 Pa" }'}
PERFECT = "[gauges.CDG]\ngain = 1.0"


def in_a_room_of(celsius, *targets):
    return run("three-chamber", PERFECT, *targets, sim={'temperature = "23 °C"': f'temperature = "{celsius} °C"'})


@pytest.mark.parametrize("high", [(), ("133 Pa",)])
def test_a_heated_gauge_has_one_error_in_a_cool_room_and_a_warm_one(high):
    cool, warm = (in_a_room_of(t, "0.3 Pa", *high)["gauges"]["CDG"]["results"][0] for t in (21.5, 24.5))
    assert cool["relative_error"] - warm["relative_error"] == approx(0.0046, abs=0.001)
    errors = [each["error_at_reference_temperature_Pa"] / each["p_Pa"] for each in (cool, warm)]
    assert errors[0] == approx(errors[1], abs=0.001)
    assert warm["relative_error"] < errors[0] < cool["relative_error"]
    history = cli("history", "CDG", "--json").json
    series = history["series"][0]
    assert series["reference_temperature_K"] == cool["reference_temperature_K"] == 296.15
    # On the rig's clock, the second simulated run may be the first to reach its point.
    assert [each["value"] for each in sorted(series["calibrations"], key=lambda each: each["run"])] == approx(errors)
    assert not any("shift" in each["flags"] for each in series["calibrations"])


def test_the_error_at_the_jobs_temperature_follows_ptbs_formula():
    shown = cli("show", enter({"job/reference_temperature": "20 °C"}), "--json").json
    low, *_, high = shown["gauges"]["CDG"]["results"]
    viscous = high["error_without_transpiration_Pa"] / high["p_Pa"]
    scale = (math.sqrt(318.15 / 293.15) - 1) / (math.sqrt(318.15 / shown["points"][0]["T_K"]) - 1)
    wanted = viscous + (low["relative_error"] - viscous) * scale
    assert low["error_at_reference_temperature_Pa"] / low["p_Pa"] == approx(wanted)
    certificate = issue("1")
    assert printed(certificate, "Error at 20 °C")
    stated = float(column(certificate, "rig_errorAtReferenceTemperature")[0])
    assert stated == approx(wanted * low["p_Pa"], abs=low["U_Pa"] / 10)
    assert xml_text(certificate, "//*[@refType='rig_referenceTemperature']//si:value") == ["293.15"]


def test_a_perfect_heated_gauge_conforms_if_the_tolerance_is_for_the_error_without_transpiration():
    run("three-chamber", PERFECT, "1 Pa", job=TOLERANCE | {'gas = "N2"': 'gas = "Xe"'})
    measured = issue("1")
    assert xml_text(measured, OVERALL) == ["fail"]
    assert "only by thermal transpiration" in measured["warnings"]
    job = Path("job/job.toml")
    text = job.read_text(encoding="utf-8").replace('"0.002 Pa" }', '"0.002 Pa", error = "without-transpiration" }')
    job.write_text(text, encoding="utf-8")
    assert cli("reevaluate", "1", "--job", job, "--reason", "The maker's tolerance").code == 0
    cold = issue("1")
    assert xml_text(cold, OVERALL) == ["pass"]
    assert printed(cold, "the error Δp without transpiration lies within")
    assert xml_text(cold, "//*[@refType='rig_errorWithoutTranspiration']//dcc:conformityXMLList") == ["pass"]
    assert xml_text(cold, "//*[@refType='basic_measurementError']//dcc:conformityXMLList") == []
    assert not cli("history", "CDG", "--json").json["flagged"]


def as_kind(kind):
    return {'[gauges.CDG-2]\nkind = "cdg"': f'[gauges.CDG-2]\nkind = "{kind}"'}


def test_the_offset_of_a_quartz_gauge_is_part_of_its_error():
    shown = run("comparison", '[gauges.CDG-2]\ngain = 1.0\noffset = "1 Pa"', "50 Pa", rig=as_kind("quartz"))
    (result,) = shown["gauges"]["CDG-2"]["results"]
    assert (result["is_zeroed"], result["zero_Pa"], result["in_vacuum_Pa"]) == (False, 0, approx(1, abs=0.05))
    assert result["error_Pa"] == approx(1, abs=2 * result["U_Pa"])
    certificate = issue("1", gauge="CDG-2")
    assert xml_text(certificate, OVERALL) == ["fail"]
    assert printed(certificate, "No zero has been subtracted")
    assert not printed(certificate, "corrected reading")
    assert "No zero was taken off" in cli("show", "1").out


def test_no_zero_is_invented_for_a_pirani_gauge():
    lowest = {
        '[gauges.CDG-2]\nkind = "cdg"': '[gauges.CDG-2]\nkind = "pirani"',
        '["0.1 Pa", "1333 Pa"]\n': '["5 Pa", "1333 Pa"]\n',
    }
    shown = run("comparison", "[gauges.CDG-2]\ngain = 1.0", "20 Pa", rig=lowest)
    (result,) = shown["gauges"]["CDG-2"]["results"]
    assert (result["is_zeroed"], result["in_vacuum_Pa"]) == (False, None)
    assert result["relative_error"] == approx(0, abs=0.02)
    certificate = issue("1", gauge="CDG-2")
    assert printed(certificate, "no zero could be read, and none has been subtracted")
    assert not printed(certificate, "was read in vacuum")


def test_a_zero_that_is_far_off_is_recorded_as_found():
    shown = run("comparison", '[gauges.CDG-3]\noffset = "4 Pa"', "50 Pa")
    found = shown["gauges"]["CDG-3"]["zero_as_found_Pa"]
    assert found == approx(4, abs=0.05)
    certificate = issue("1", gauge="CDG-3")
    assert printed(certificate, f"Reading in vacuum, as found {found:.3g} Pa")
    assert printed(certificate, "zero was read in vacuum before and after each point")


def two_runs(first, second):
    """Gives the errors at 11 Pa of two runs, on these days, between which the gauge's gain fell by 0.8 %."""
    names = enter(targets=TWO, on=first, gain={"CDG": 1.008}), enter(targets=TWO, on=second)
    return [cli("show", name, "--json").json["gauges"]["CDG"]["results"][1]["error_Pa"] for name in names]


def errors_at_11_Pa(certificate):
    lists = xml_text(certificate, "//*[@refType='basic_measurementError']/si:realListXMLList/si:valueXMLList")
    return [float(text.split()[1]) for text in lists]


def test_runs_before_and_after_an_adjustment_are_stated_as_found_and_as_left():
    found, left = two_runs("2024-03-01", "2024-03-08")
    mean = issue("1", "2")
    cli("note", "CDG", "adjustment", "Span lowered", "--on", "2024-03-04")
    certificate = issue("1", "2")
    assert errors_at_11_Pa(certificate) == approx([left, found], abs=1e-3)
    assert xml_text(certificate, "//dcc:influenceCondition/dcc:status") == ["afterAdjustment", "beforeAdjustment"]
    assert (certificate["runs"], certificate["replaces"]) == (mean["runs"], [mean["number"]])
    for words in ("As found (run", "As left (run", "adjusted on 2024-03-04", "Span lowered", "stated apart"):
        assert printed(certificate, words)
    assert read_dcc(Path(certificate["xml"])).points[1].error == approx(left, abs=1e-3)
    assert issue("1", "2")["number"] == certificate["number"]
    assert not printed(issue("1", "2", gauge="SRG"), "As found (run")
    assert len(cli("export", "1", "2", "--out", "out", "--format", "json", "--json").json["files"]) == 2


@pytest.mark.parametrize("day", ["2024-02-01", "2024-04-01"])
def test_an_adjustment_before_or_after_both_runs_leaves_their_mean(day):
    errors = two_runs("2024-03-01", "2024-03-08")
    cli("note", "CDG", "adjustment", "--on", day)
    assert errors_at_11_Pa(issue("1", "2")) == [approx(sum(errors) / 2, abs=0.05)]


def test_an_adjustment_on_the_day_of_a_run_must_be_placed():
    found, left = two_runs("2024-03-01", "2024-03-01")
    cli("note", "CDG", "adjustment", "--on", "2024-03-01")
    refused = cli("certificate", "1", "2", "--out", "out")
    assert (refused.code, "--after RUN" in refused.err) == (2, True)
    cli("note", "CDG", "adjustment", "--on", "2024-03-01", "--after", "1")
    assert errors_at_11_Pa(issue("1", "2")) == approx([left, found], abs=1e-3)


def test_an_adjustment_that_is_noted_between_two_runs_of_a_day_parts_them():
    run("three-chamber", "[gauges.CDG]\ngain = 1.008", "133 Pa", job=TOLERANCE)
    cli("note", "CDG", "adjustment")
    run("three-chamber", PERFECT, "133 Pa", job=TOLERANCE)
    certificate = issue("1", "2")
    assert printed(certificate, "As found: The gauge does not conform")
    assert printed(certificate, "As left: The gauge conforms")
