import json
import math
import statistics
from pathlib import Path

import pytest
from pytest import approx

from tests.helpers import cli, copy_of
from tests.recorded import enter

TWO = ("1 Pa", "11 Pa")


def results(edits=None, gauge="CDG", **run):
    return cli("show", enter(edits, targets=TWO, **run), "--json").json["gauges"][gauge]["results"]


def lines(result, word):
    return {line["name"]: line["contribution_Pa"] for line in result["budget"] if word in line["name"]}


def combined(folder, gains, edits=None):
    names = [enter(edits, targets=TWO, gain={"CDG": gain}) for gain in gains]
    (file,) = cli("export", *names, "--out", folder, "--format", "json", "--json").json["files"]
    return json.loads(Path(file).read_text(encoding="utf-8"))["gauges"]["CDG"]["results"][1]


@pytest.mark.parametrize(
    ("edits", "source", "figures"),
    [
        ({}, "assumed", (8e-4, 3e-4)),
        ({"rig/gauges/CDG/repeatability": "0.02 %"}, "as stated", (2e-4, 2e-4)),
        ({"rig/gauges/CDG/repeatability": 2e-4, "job/gauges/CDG/repeatability": 5e-5}, "as stated", (5e-5, 5e-5)),
    ],
)
def test_one_run_holds_the_stated_or_usual_repeatability(edits, source, figures):
    for result, figure in zip(results(edits), figures, strict=True):
        assert lines(result, "repeat") == {f"CDG: repeatability, {source}": approx(figure * result["reading_Pa"])}


def test_two_runs_that_agree_by_chance_keep_the_usual_repeatability(tmp_path):
    mean = combined(tmp_path, [1, 1])
    assert list(lines(mean, "repeat").values()) == [approx(3e-4 * mean["reading_Pa"] / math.sqrt(2))]


def test_the_convention_of_one_run_keeps_it_whole(tmp_path):
    mean = combined(tmp_path, [1, 1], {"job/type_a": "one-run"})
    assert list(lines(mean, "repeat").values()) == [approx(3e-4 * mean["reading_Pa"])]


@pytest.mark.parametrize("gains", [[0.998, 1.002], [0.9998, 0.9999, 1.0, 1.0001, 1.0002]])
def test_a_wide_scatter_or_that_of_many_runs_takes_its_place(tmp_path, gains):
    mean = combined(tmp_path, gains)
    scatter = statistics.stdev(gains) / math.sqrt(len(gains)) * mean["reading_Pa"]
    assert lines(mean, "repeat") == {"CDG: repeatability": approx(scatter, rel=1e-3)}


def test_a_line_on_the_pressure_is_in_every_result_and_does_not_average_out(tmp_path):
    edits = {"rig/budget": [{"name": "adsorption", "u_relative": "0.03 %", "u_absolute": "0.004 Pa"}]}
    point = cli("show", enter(edits, targets=TWO), "--json").json["points"][1]
    u = math.hypot(3e-4 * point["p_Pa"], 0.004)
    assert lines(point, "adsorption") == {"adsorption": approx(u)}
    assert lines(combined(tmp_path, [1, 1, 1], edits), "adsorption") == {"adsorption": approx(u, rel=1e-3)}


@pytest.mark.parametrize(
    ("selector", "where"),
    [
        ({}, [True, True]),
        ({"range": ["5 Pa", "11 Pa"]}, [False, True]),
        ({"kind": "CDG", "gas": ["Ar", "N2"], "method": "expansion"}, [True, True]),
        ({"kind": "srg"}, [False, False]),
        ({"gas": "He"}, [False, False]),
        ({"method": "comparison"}, [False, False]),
    ],
)
def test_a_line_on_the_error_holds_only_where_it_says(selector, where):
    line = {"name": "mounting", "u_absolute": "0.01 Pa", "acts_on": "error"} | selector
    shown = cli("show", enter({"rig/budget": [line]}, targets=TWO), "--json").json
    found = [lines(result, "mounting") for result in shown["gauges"]["CDG"]["results"]]
    assert found == [{"mounting": approx(0.01)} if holds else {} for holds in where]
    assert [lines(point, "mounting") for point in shown["points"]] == [{}, {}]


def with_line(folder, line):
    return copy_of("three-chamber", folder, rig={"cmc = [": f"budget = [{{ {line} }}]\ncmc = ["})


def test_the_plan_counts_a_line_on_the_pressure(tmp_path):
    folders = copy_of("three-chamber", tmp_path / "a"), with_line(tmp_path / "b", 'name = "x", u_relative = "0.1 %"')
    plain, added = (cli("plan", each, "--target", "11 Pa", "--json").json["points"][0]["U_Pa"] for each in folders)
    assert added == approx(math.hypot(plain, 2e-3 * 11))


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ('name = "x"', "give `u_relative`"),
        ('name = " ", u_relative = 0.001', "name"),
        ('name = "x", u_relative = 0.001, kind = "cdg"', 'acts_on = "error"'),
        ('name = "x", u_relative = 0.001, gas = "N3"', "gas"),
        ('name = "x", u_relative = 0.001, method = "ratio"', "method"),
    ],
)
def test_a_bad_line_is_refused_with_its_place(tmp_path, line, said):
    result = cli("check", with_line(tmp_path, line))
    assert result.code == 2
    assert "budget" in result.err + result.out and said in result.err + result.out


def band(low, high, percent, **selector):
    return {"range": [f"{low} Pa", f"{high} Pa"], "U_relative": f"{percent} %"} | selector


@pytest.mark.parametrize(
    ("bands", "percent", "is_inside"),
    [
        # The point misses its target of 11 Pa to one side or the other, and so lands outside one of these two.
        ([band(11, 40, 0.5)], 0.5, True),
        ([band(5, 11, 0.5)], 0.5, True),
        ([band(11, 40, 0.4), band(5, 11, 0.5)], 0.5, True),
        ([band(12, 40, 0.5), band(0.1, 2, 0.9)], 0.5, False),
        ([band(100, 400, 0.5, U_absolute="0.1 Pa")], 0.6, False),
        ([band(5, 40, 0.9), band(5, 40, 0.5, kind="cdg"), band(5, 40, 0.7, kind="srg")], 0.5, True),
        ([band(5, 40, 0.9, method="comparison"), band(5, 40, 0.5, method="expansion")], 0.5, True),
        ([band(5, 40, 0.5, gas="Ar")], 0.5, False),
    ],
)
def test_a_point_takes_its_targets_band_or_no_less_than_the_nearest(bands, percent, is_inside):
    result = results({"rig/cmc": bands})[1]
    assert result["p_Pa"] != 11
    assert 100 * result["U_reported_Pa"] / result["p_Pa"] == approx(percent)
    assert (result["cmc_Pa"] is not None) == is_inside
    assert (" 11 Pa.\n" in cli("show", "last").out) != is_inside


def test_points_at_low_pressure_do_not_widen_sigma0():
    enter({"rig/cmc": []}, targets=("0.003 Pa", "0.01 Pa", "0.1 Pa", "0.5 Pa", "1 Pa"))
    more = cli("show", "1", "--json").json["gauges"]["SRG"]
    for point in "12":
        assert cli("reject", "1", point, "--reason", "To compare").code == 0
    fewer = cli("show", "1", "--json").json["gauges"]["SRG"]
    assert (len(more["results"]), len(fewer["results"])) == (5, 3)
    assert more["U_sigma0"] <= fewer["U_sigma0"]
    assert more["sigma0"] == approx(fewer["sigma0"], abs=fewer["U_sigma0"])
