"""A CDG and an SRG, calibrated by static expansion in simulated laboratories."""

import re
import shutil
import sqlite3
from contextlib import closing

import pytest
from pytest import approx

from tests.helpers import cli, copy_of

FIXED = "[gauges]\nCDG = { gain = 1.002 }\nSRG = { gain = 1.03 }\n\n[valves]"
OTHER_WORDS = {"[gauges.CDG]": "[gauges.visitor]"}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """B has its own name for the CDG, and states another accommodation coefficient for the SRG."""
    home = tmp_path_factory.mktemp("laboratories")
    copy_of("three-chamber", home / "A", sim={"[valves]": FIXED})
    copy_of(
        "three-chamber",
        home / "B",
        sim={"[valves]": FIXED.replace("CDG", "visitor")},
        job=OTHER_WORDS,
        rig=OTHER_WORDS | {'"7.7 g/cm3"': '"7.7 g/cm3", accommodation = 0.95'},
    )
    for seed, name in enumerate("AB", 1):
        options = ("--sim", "--seed", seed, "--target", "1 Pa", "--data", home / name)
        assert cli("run", home / name, *options).code == 0
    return home


def compare(home, folder, partner='data = "B", runs = ["last"]', gauges='SRG = {}\nCDG = { serial = "CDG-0001" }'):
    if not (folder / "B").exists():
        shutil.copytree(home / "B", folder / "B")
    cycles = f'A = {{ laboratory = "A", runs = [1] }}\nB = {{ laboratory = "B", {partner} }}'
    text = f'format = 1\npilot = "A"\n[gauges]\n{gauges}\n[cycles]\n{cycles}'
    (folder / "comparison.toml").write_text(text, encoding="utf-8")
    return cli("compare", folder, "--data", home / "A", "--json")


def test_the_same_gauges_under_other_names_and_figures(home, tmp_path):
    result = compare(home, tmp_path).json
    (row,) = result["results"]
    assert row["gauges"] == ["SRG", "CDG"] and result["simulated"]
    assert abs(row["d_Pa"]) < 0.005  # the coefficient alone would make 0.026 Pa
    assert any("multiplied by 0.95" in warning for warning in result["warnings"])
    assert [check["passed"] for check in result["checks"] if check["name"] == "runs"] == [False, False]


def test_the_figures_are_those_of_the_run(home, tmp_path):
    (shown,) = cli("show", 1, "--data", home / "A", "--json").json["points"]
    cycle = compare(home, tmp_path).json["cycles"]["A"]
    assert cycle["runs"][0]["head"] == cli("verify", 1, "--data", home / "A", "--json").json["head"]
    for point in cycle["points"]:
        gauge = shown["gauges"][point["gauge"]]
        assert point["ratio"] == approx(gauge["ratio"])
        assert point["u_Pa"] == approx(gauge["u_ratio"], rel=0.05)  # at 1 Pa, with no shift


def test_a_table_beside_a_simulated_run(home, tmp_path):
    (tmp_path / "b.csv").write_text("gauge,target_Pa,ratio,u_standard_%\nSRG,1,1.01,1", encoding="utf-8")
    result = compare(home, tmp_path, 'table = "b.csv"', "SRG = {}").json
    assert "A: CDG is not among the comparison's gauges, and was left out" in result["warnings"]
    assert "SIMULATED in part: A." in cli("compare", tmp_path, "--data", home / "A").out


def test_an_altered_record_gives_no_result(home, tmp_path):
    assert compare(home, tmp_path).code == 0
    with closing(sqlite3.connect(tmp_path / "B" / "record.sqlite")) as database, database:
        for (trigger,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            database.execute(f"DROP TRIGGER {trigger}")
        database.execute("UPDATE events SET time = time + 1 WHERE kind = 'samples'")
    result = compare(home, tmp_path)
    assert result.code == 1 and "is damaged" in result.err


@pytest.mark.parametrize(
    ("partner", "message"), [("runs = [1]", "is in cycle A already"), ('data = "B", runs = [7]', "no run '7'")]
)
def test_mistakes_in_the_runs(home, tmp_path, partner, message):
    result = compare(home, tmp_path, partner)
    assert result.code == 2 and message in result.err


@pytest.mark.parametrize(
    ("edits", "message"),
    [({"job": {'gas = "N2"': 'gas = "Ar"'}}, "the gas is 'Ar'"), ({"rig": {"SRG-0001": "X"}}, "serial number of SRG")],
)
def test_runs_that_cannot_be_compared(home, tmp_path, edits, message):
    other = copy_of("three-chamber", tmp_path / "B", **edits)
    assert cli("run", other, "--sim", "--target", "1 Pa", "--data", other).code == 0
    result = compare(home, tmp_path)
    assert result.code == 2 and message in result.err


def test_a_corrected_run_counts_as_corrected(home, tmp_path):
    before = compare(home, tmp_path).json["results"][0]
    file = tmp_path / "B" / "rig.toml"
    text, count = re.subn(r"\bratio = (\d+\.\d+)", lambda m: f"ratio = {1.001 * float(m[1])}", file.read_text("utf-8"))
    assert count
    file.write_text(text, encoding="utf-8")
    assert cli("reevaluate", 1, "--rig", file, "--reason", "new ratios", "--data", file.parent).code == 0
    expansions = cli("show", 1, "--data", file.parent, "--json").json["points"][0]["expansions"]
    after = compare(home, tmp_path).json
    assert after["results"][0]["p_Pa"] / before["p_Pa"] == approx(1.001**expansions, abs=1e-4)
    assert any("its evaluation 2 was used" in warning for warning in after["warnings"])
