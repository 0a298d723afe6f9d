import json
import shutil
from pathlib import Path

import pytest
from pytest import approx

from rig.metrology.apparatus import MODEL
from tests.helpers import cli
from tests.recorded import enter

FIRST_FORMAT = Path(__file__).parents[1] / "records" / "format-1"
RELEASED = json.loads((FIRST_FORMAT / "shown.json").read_text(encoding="utf-8"))["points"][0]["gauges"]["CDG"]
ONE = ("1 Pa",)


@pytest.fixture
def old(tmp_path, monkeypatch):
    shutil.copytree(FIRST_FORMAT, tmp_path / "data")
    monkeypatch.chdir(tmp_path)


def error_shown(*options):
    return cli("show", "1", "--json", *options).json["points"][0]["gauges"]["CDG"]


def test_an_old_run_keeps_its_numbers_and_says_what_would_move_them(old):
    shown = cli("show", "1", "--json").json
    change = shown["model_change"]
    assert (shown["model"], change["model"], change["current_model"]) == (1, 1, MODEL)
    (moved,) = (each for each in change["moved"] if (each["point"], each["gauge"]) == (1, "CDG"))
    assert (moved["before"], moved["U_before"]) == approx((RELEASED["error_Pa"], RELEASED["U_Pa"]))
    assert moved["U_now"] > 2 * 8e-4 > moved["U_before"]
    usual = {"name": "CDG: repeatability, assumed", "before": 0, "now": approx(8e-4 * RELEASED["reading_Pa"], rel=0.01)}
    assert usual in moved["budget"]
    text = cli("show", "1").out
    assert "version 1 of the measurement model" in text
    assert "CDG: error at point 1 (1 Pa) from 0.02603 ± 0.00089 to" in text


def test_an_old_run_is_evaluated_again_with_no_file_and_only_once(old):
    (promised,) = (
        m for m in cli("show", "1", "--json").json["model_change"]["moved"] if m["point"] and m["gauge"] == "CDG"
    )
    done = cli("reevaluate", "1", "--reason", "A better model", "--json").json
    assert done["changes"] == [{"key": "model", "before": 1, "after": MODEL}]
    assert promised in done["moved"]
    assert "model_change" not in cli("show", "1", "--json").json
    assert error_shown()["U_Pa"] == approx(promised["U_now"])
    assert error_shown("--evaluation", "1")["U_Pa"] == approx(RELEASED["U_Pa"])
    again = cli("reevaluate", "1", "--reason", "Once more")
    assert (again.code, "give the corrected file" in again.err) == (2, True)


def test_documents_of_an_old_run_have_its_numbers_and_a_warning(old):
    first = cli("certificate", "1", "--gauge", "CDG", "--out", "out", "--json").json
    assert "would move these results" in " ".join(first["warnings"])
    assert [each["U_before"] for each in first["model_changes"]["CDG"]["moved"]] == [approx(RELEASED["U_Pa"])]
    exported = cli("export", "1", "--out", "out", "--format", "json", "--json").json
    document = json.loads(Path(exported["files"][0]).read_text(encoding="utf-8"))
    assert document["points"][0]["gauges"]["CDG"]["U_Pa"] == approx(RELEASED["U_Pa"])
    assert document["model_change"]["moved"]

    issued = Path(first["certificates"][0]["pdf"]).read_bytes()
    cli("reevaluate", "1", "--reason", "A better model")
    (amended,) = cli("certificate", "1", "--gauge", "CDG", "--out", "out", "--json").json["certificates"]
    number = first["certificates"][0]["number"]
    assert amended["replaces"] == [number]
    (copy,) = cli("certificate", "--copy", number, "--out", "copy", "--json").json["certificates"]
    assert Path(copy["pdf"]).read_bytes() == issued


def test_runs_of_two_models_are_not_combined(tmp_path):
    earlier = enter(targets=ONE, model=1)
    enter(targets=ONE)
    refused = cli("export", "1", "2", "--out", tmp_path, "--format", "json")
    assert (refused.code, f"earlier version in run {earlier}" in refused.err) == (2, True)
    assert f"run {earlier} was evaluated by an earlier" in cli("history", "CDG", "--json").json["warnings"][0]
    cli("reevaluate", "1", "--reason", "To combine it")
    assert cli("export", "1", "2", "--out", tmp_path, "--format", "json").code == 0


def test_a_run_of_a_newer_model_is_refused():
    enter(targets=ONE, model=MODEL + 1)
    refused = cli("show", "1")
    assert (refused.code, "upgrade rig" in refused.err) == (1, True)
