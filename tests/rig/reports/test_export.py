import csv
import json
import math
import os
import subprocess
import sys

import pytest
from lxml import etree
from openpyxl import load_workbook
from PIL import Image

from rig.reports.axes import linear_axis, pressure_axis, time_axis
from tests.helpers import cli
from tests.recorded import TARGETS, enter, trial_of


def table(folder, name):
    (path,) = folder.glob(f"*_{name}.csv")
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_every_format_holds_the_numbers_of_show_and_the_raw_readings(tmp_path):
    run, out = enter(), tmp_path / "out"
    cli("reject", run, "4", "--reason", "=1+1", "--by", "@me")
    assert "SIMULATED" in cli("export", run, "--out", out).out
    report = cli("show", run, "--json").json
    points = table(out, "points")
    assert [float(row["p_Pa"]) for row in points] == [each["p_Pa"] for each in report["points"] + report["rejected"]]
    assert [(row["accepted"], row["reason"], row["by"]) for row in points[2:]] == [
        ("true", "", ""),
        ("false", "'=1+1", "'@me"),
    ]
    budget = [row for row in table(out, "budgets") if (row["point"], row["of"]) == ("1", "pressure")]
    assert math.hypot(*(float(row["contribution_Pa"]) for row in budget)) == pytest.approx(report["points"][0]["u_Pa"])

    samples = [event.event.readings for event in trial_of("three-chamber", TARGETS)[2] if event.kind == "samples"]
    readings = table(out, "readings")
    raw = [row[1] for sample in samples for rows in sample.values() for row in rows]
    assert [float(row["value"]) if row["value"] else None for row in readings] == raw
    assert {("SRG", "1/s"), ("TA", "ohm"), ("CDG", "Pa")} <= {(row["sensor"], row["unit"]) for row in readings}
    assert {row["simulated"] for row in readings + points} == {"true"}

    document = json.loads((out / f"{run}.json").read_text())
    assert (document["gauges"], len(document["readings"])) == (report["gauges"], len(raw))
    book = load_workbook(out / f"{run}.xlsx")
    cells = {column[0].value: column[1:] for column in book["points"].columns}
    assert [cell.value for cell in cells["p_Pa"]] == pytest.approx([float(row["p_Pa"]) for row in points], rel=1e-15)
    assert cells["reason"][3].value == "=1+1"
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    with Image.open(out / f"{run}_CDG.png") as image:
        assert (0x1B, 0x3A, 0x5C) in [colour for _, colour in image.convert("RGB").getcolors(1 << 24)]
    assert etree.parse(out / f"{run}_SRG.svg").getroot().tag.endswith("svg")


def test_units_survive_a_system_whose_encoding_is_not_utf8(tmp_path):
    enter({"job/customer/name": "°C µ Ω", "rig/gauges/CDG/serial": "µ-1"}, points=1)
    plain = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    script = "from rig.cli.main import main; assert not main('export 1 --out . --format csv'.split())"
    script += "; assert not main('certificate 1 --out . --gauge CDG'.split())"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=plain, check=True, capture_output=True)
    assert table(tmp_path, "runs")[0]["customer"] == "°C µ Ω"
    assert "°C µ Ω" in next(tmp_path.glob("*.xml")).read_text(encoding="utf-8")


def test_an_unknown_format_is_refused(tmp_path):
    result = cli("export", "1", "--out", tmp_path, "--format", "csv,xls")
    assert result.code == 2 and "did you mean 'xlsx'" in result.err


@pytest.mark.parametrize("values", [[-0.3, 5.0], [1.0353, 1.0571], [100.46, 100.5], [2.0, 2.0], [0.0]])
def test_a_tick_stands_where_its_label_says(values):
    axis = linear_axis(values)
    assert 2 <= len(axis.marks()) <= 8 and all(0 < axis.at(value) < 1 for value in values)
    for place, label in axis.marks():
        assert axis.at(float(label.replace("−", "-"))) == pytest.approx(place)


def test_logarithmic_and_time_axes():
    axis = pressure_axis([0.01, 100.0])
    assert dict(axis.marks())[0.5] == "1"
    assert len(pressure_axis([133.0]).marks()) >= 2
    new_years = [1577836800.0, 1735689600.0]  # 2020 and 2025
    assert [label for _, label in time_axis(new_years).marks()] == [f"{year}-01" for year in range(2020, 2026)]
