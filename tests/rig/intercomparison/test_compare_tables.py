"""Small comparisons whose answers can be worked out by hand."""

import json
from math import hypot
from pathlib import Path
from xml.etree import ElementTree

import pytest
from pytest import approx

from rig.intercomparison import plot
from tests.helpers import cli

RATIOS = "gauge,target_Pa,ratio,u_A,u_standard_%\n"
READINGS = "gauge,target_Pa,date,p_Pa,reading_Pa,zero_Pa,u_standard_%\n"
ION = 'anchor = "100 Pa"\n[gauges]\nS = {}\nI = { role = "normalised" }'


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def compare(top="[gauges]\nS = {}", *options, more=None, **tables):
    """A cycle's laboratory is the first letter of its name. Rows are set apart by spaces."""
    cycles = []
    for name, rows in tables.items():
        text = rows if rows.startswith("gauge") else RATIOS + rows
        Path(f"{name}.csv").write_text(text.replace(" ", "\n"), encoding="utf-8")
        cycles.append(f'[cycles.{name}]\nlaboratory = "{name[0]}"\ntable = "{name}.csv"\n{(more or {}).get(name, "")}')
    Path("comparison.toml").write_text("\n".join(['format = 1\npilot = "A"', top, *cycles]), encoding="utf-8")
    return cli("compare", "comparison.toml", *(options or ["--json"]))


PLAIN = {"A1": "S,100,2.000,0.002,0.3", "B": "S,100,2.030,0.004,0.4", "A2": "S,100,2.008,0.002,0.3"}


@pytest.mark.parametrize(
    ("keys", "u_pilot", "u_partner"),
    [
        ("", hypot(0.6012, hypot(0.2, 0.2, 0.4, 0.4016) / 2), hypot(0.812, 0.4, 0.406)),
        ("scale_standard = false", hypot(0.3, hypot(0.2, 0.2, 0.4, 0.4016) / 2), hypot(0.4, 0.4, 0.406)),
        ('averaging = "published"', hypot(0.3, 0.3, 0.2, 0.2, 0.4, 0.4016) / 2, hypot(0.4, 0.4, 0.406)),
    ],
)
def test_one_direct_gauge(keys, u_pilot, u_partner):
    (row,) = compare(f"{keys}\n[gauges]\nS = {{}}", **PLAIN).json["results"]
    assert (row["p_Pa"], row["p_ref_Pa"], row["d_Pa"]) == approx((203.0, 200.4, 2.6))
    assert (row["u_Pa"], row["u_ref_Pa"]) == approx((u_partner, u_pilot))
    assert row["En"] == approx(2.6 / 2 / hypot(u_pilot, u_partner))
    assert row["satisfactory"] is False


@pytest.mark.parametrize(("convention", "u_A"), [("one-run", 0.003), ("mean", 0.003 / 3**0.5)])
def test_type_a_is_the_scatter_of_the_runs(convention, u_A):
    runs = {"2030-01-01": (107.1, 107.2, 107.3), "2.1.2030": (107.4, 107.5, 107.6), "2030/1/3": (106.8, 106.9, 107.0)}
    rows = " ".join(f"S,100,{day},100,{reading + 5},5,0.1" for day, run in runs.items() for reading in run)
    result = compare(f'type_a = "{convention}"\n[gauges]\nS = {{}}', A=PLAIN["A1"], B=READINGS + rows).json
    (point,) = result["cycles"]["B"]["points"]
    assert (point["ratio"], point["u_A_ratio"]) == approx((1.072, u_A))
    assert [(c["name"], c["passed"]) for c in result["checks"] if c["cycle"] == "B"] == [
        ("target", True),
        ("runs", True),
    ]


def test_normalising_and_linking():
    result = compare(
        ION,
        A1="S,100,1.05,0.00105,1 I,100,0.5,0.001,1 I,10,0.6,0.0012,1",
        A2="I,10,3,0.012,1 I,1,3.3,0,0.5",
        B="S,100,1.05,0,1 I,100,2,0,1 I,10,2.4,0,1 I,1,2.64,0,1",
        more={"A2": 'link = { cycle = "A1", at = "10 Pa" }'},
    ).json
    main, linked = (
        {p["target_Pa"]: p for p in result["cycles"][c]["points"] if p["gauge"] == "I"} for c in ("A1", "A2")
    )
    assert (main[10]["p_Pa"], main[10]["u_A_Pa"]) == approx((12.6, 12.6 * 0.003))  # 0.1 %, 0.2 % and 0.2 %
    assert (linked[1]["p_Pa"], linked[1]["u_A_Pa"]) == approx((1.386, 1.386 * 0.005))  # and 0.4 %
    assert "p_Pa" not in linked[10] and "p_Pa" not in main[100]
    assert [row["d_Pa"] for row in result["results"]] == approx([0, 0, 0], abs=1e-12)
    assert any("A2: U(d) is too small at 1 Pa" in warning for warning in result["warnings"])


def test_an_unstable_gauge_is_dropped_before_anything_is_normalised_to_it():
    rows = "S,100,1,0,1 T,100,{},0,1 I,100,1,0,1 I,10,1,0,1"
    tables = {"A1": rows.format(1), "B": rows.format(1.04), "A2": rows.format(1.04)}
    kept = compare(ION + "\nT = {}", **tables).json
    assert kept["anchor_gauges"] == ["S", "T"] and kept["results"][0]["d_Pa"] == approx(0.1)
    dropped = compare(ION + '\nT = {}\n[protocol]\nmax_shift = "1 %"', **tables).json
    assert [name for name, gauge in dropped["gauges"].items() if gauge["dropped"]] == ["T"]
    assert [row["d_Pa"] for row in dropped["results"]] == [0, 0]


def test_a_gauge_that_one_laboratory_lacks_is_no_difference_between_standards():
    both = "S,100,1,0,1 T,100,1.5,0,1 I,100,1,0,1 I,10,1,0,1"
    result = compare(ION + "\nT = {}", A=both, B="S,100,1,0,1 I,100,1,0,1 I,10,1,0,1", C=both).json
    assert {row["d_Pa"] for row in result["results"]} == {0}
    gauges = {(r["laboratory"], r["reference"]): r["gauges"] for r in result["results"] if r["target_Pa"] == 100}
    assert gauges == {("B", "A"): ["S"], ("C", "A"): ["S", "T"], ("C", "B"): ["S"]}
    assert "B against A: T was left out, as only one of them read it, at 100 Pa" in result["warnings"]


def test_two_systems_give_no_shift_and_a_missing_term_is_named():
    systems = {"A1": 'system = "one"', "A2": 'system = "two"'}
    result = compare(more=systems, **PLAIN | {"B": "S,100,2,,1"}).json
    assert result["gauges"]["S"]["relative_shift"] is None
    assert ["long-term shift of S" in result["warnings"][0], "no type A" in result["warnings"][1]] == [True, True]
    stated = compare('[gauges]\nS = { u_shift = "1 %" }', more=systems, **PLAIN).json
    assert stated["cycles"]["B"]["points"][0]["u_shift_Pa"] == approx(2.03) and not stated["warnings"]


def test_targets_are_matched_and_strays_are_named():
    torr = "gauge,target_Torr,ratio,u_A,u_standard_% S,0.75,1,0,1 S,0.8,9,0,1 S,2,9,0,1 S,0.075,9,0,1"
    result = compare('[gauges]\nS = { range = ["50 Pa", "1 kPa"] }', A="S,10,1,0,1 S,100,1,0,1", B=torr).json
    assert [(row["target_Pa"], row["d_Pa"]) for row in result["results"]] == [(100, 0)]
    assert "B: points at 106.658, 266.645 Pa stand for no target" in result["warnings"][0]


@pytest.mark.parametrize(
    ("broken", "days", "p", "zero"),
    [
        (None, (1, 2, 3), 11, 19.9),
        ("target", (1, 2, 3), 11.1, 1),
        ("background", (1, 2, 3), 10, 20.1),
        ("runs", (1, 2), 10, 1),
        ("runs", (1, 2, 2), 10, 1),
    ],
)
def test_protocol(broken, days, p, zero):
    points = (("S", 100, 100, 500), ("I", 100, 100, 1), ("I", 10, p, zero))  # an SRG's zero is no background
    rows = [f"{run},{g},{t},2030-01-0{day},{p},{p + z},{z},1" for run, day in enumerate(days) for g, t, p, z in points]
    table = "run," + READINGS + " ".join(rows)
    Path("B.txt").write_text(table.replace(" ", "\n"), encoding="utf-8")
    partner = '\n[cycles.B]\nlaboratory = "B"\ntable = "B.txt"'
    result = compare(ION + partner, A="S,100,1,0,1 I,100,1,0,1 I,10,1,0,1").json
    verdicts = {check["name"]: check["passed"] for check in result["checks"] if check["cycle"] == "B"}
    assert verdicts == {name: name != broken for name in ("target", "background", "runs")}
    assert any("B breaks the protocol" in warning for warning in result["warnings"]) == bool(broken)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"B": "Z,100,1,0,1"}, "B.csv: row 2, column 'gauge': 'Z' is not among"),
        ({"B": "S,100,1,0,1 S,100,1,0,1"}, "row 3: repeats the gauge and target of row 2"),
        ({"B": "S,100,1,0,0"}, "must be above zero"),
        ({"B": "S,100,1,0,100"}, "as large as the pressure"),
        ({"B": "S,7,1,0,1"}, "cycles.B: has no point"),
        ({"B": "gauge,target_Pa,u_standard_% S,100,1"}, "needs either the column 'ratio'"),
        ({"B": READINGS + "S,100,01/02/2030,100,100,0,1"}, "write it like 2030-12-31"),
        ({"B": READINGS + "S,100,2030-01-01,100,1,2,1"}, "above the gauge's zero"),
        ({"top": "[gauges]\nS = {}\nT = {}"}, "gauges.T: is in the data of no cycle"),
        ({"top": "[gauges]\nS = {}\ns = {}"}, "too alike"),
        ({"top": '[gauges]\nS = { rol = "check" }'}, "did you mean 'role'"),
        ({"top": '[gauges]\nS = { drop = "broken" }'}, "no two laboratories have a gauge in use"),
        ({"top": "[gauges]\nS = {}\n[protocol]\nwithin = 10"}, "protocol.within: must be less than 1"),
        ({"top": ION.replace('anchor = "100 Pa"', "")}, "anchor: is missing"),
        ({"top": ION.replace("100", "90"), "B": "I,100,1,0,1"}, "90 Pa is not among the targets"),
        ({"top": ION, "B": "I,100,1,0,1"}, "S is missing from B"),
        ({"top": ION, "A1": "S,100,1,0,1 I,10,1,0,1"}, "cycles.A1: has no point of I at 100 Pa"),
        ({"more": {"B": 'link = { cycle = "A1", at = "100 Pa" }'}}, "must be a cycle of B"),
        ({"more": {"B": 'runs = ["1"]'}}, "either a `table` or a list of `runs`"),
        ({"more": {"B": '[cycles.C]\nlaboratory = "C"\ntable = "./B.csv"'}}, "is the table of cycle B already"),
        ({"more": {"B": '[cycles.C]\nlaboratory = "a"\ntable = "C.csv"'}}, "'A' and 'a' are too alike"),
        ({"more": {"B": '[cycles.C]\nlaboratory = "C"\nruns = [1]'}}, "there is no record in"),
    ],
)
def test_mistakes_are_named(changes, message):
    result = compare(**PLAIN | changes)
    assert result.code == 2 and message in result.json["error"]


def test_users_text_stays_text():
    title = "#import $x$ [red] <a&b>"
    result = compare(f"title = '{title}'\n[gauges]\nS = {{}}", "--out", "out", **PLAIN)
    assert result.code == 0 and title in result.out
    assert json.loads(Path("out/comparison.json").read_bytes())["title"] == title
    assert ElementTree.parse("out/comparison.svg").getroot().tag.endswith("svg")
    assert Path("out/comparison.png").read_bytes().startswith(b"\x89PNG")


def test_the_plot_flags_a_failure_and_a_simulation(monkeypatch):
    monkeypatch.setattr(plot, "sheets", lambda title, marks, plots, caption: (marks, plots))
    document = compare(**PLAIN).json
    marks, ((_, differences), (_, scores)) = plot.draw(document)
    (bar,), zero = differences["bars"], differences["lines"][0][0][1]
    assert (bar["y"] - zero) / (bar["high"] - bar["y"]) == approx(document["results"][0]["En"])
    assert (marks, bar["style"]) == ([], "flagged") and scores["bars"][0]["y"] > scores["limits"][1][0][1]
    document["cycles"]["B"]["simulated"] = True
    assert plot.draw(document)[0] == ["SIMULATED in part: B."]


def test_nothing_is_overwritten_by_the_example():
    compare(**PLAIN)
    before = Path("comparison.toml").read_bytes()
    assert cli("compare", "--example", ".").code == 2 and Path("comparison.toml").read_bytes() == before
    assert "it is a file" in cli("compare", ".", "--out", "B.csv").err
    assert cli("compare").code == 2
