from datetime import UTC, datetime

import pytest

from rig.records.errors import RecordError
from rig.records.events import PointRejected
from rig.records.store import Record
from sequences.events import Stage
from tests.helpers import cli, copy_of
from tests.recorded import damage, enter, enter_without_points


def shown(*more):
    return cli("show", "1", "--json", *more).json


def again(tmp_path, option="--rig", **edits):
    return cli(
        "reevaluate", "1", option, copy_of("three-chamber", tmp_path / "lab", **edits), "--reason", "Why", "--json"
    )


def test_a_rejected_point_is_kept_with_who_when_and_why():
    enter()
    before = shown()
    assert cli("reject", "1", "2", "--reason", "[red]Door[/red]", "--by", "Somebody").code == 0
    after = shown()
    assert [point["point"] for point in after["points"]] == [1, 3, 4]
    (rejected,) = after["rejected"]
    assert rejected.items() >= (before["points"][1] | {"by": "Somebody", "reason": "[red]Door[/red]"}).items()
    assert rejected["rejected_utc"] > rejected["utc"]
    assert (after["status"], after["duration_s"]) == ("completed", before["duration_s"])
    assert "[red]Door[/red]" in cli("show", "1").out
    assert cli("verify", "1").code == 0


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (("1", "1", "--reason", "x"), 2, "set aside already"),
        (("1", "9", "--reason", "x"), 2, "its points are 1, 2, 3, 4"),
        (("1", "2", "--reason", " "), 2, "--reason: must not be empty"),
        (("2", "1", "--reason", "x"), 2, "kind 'bake'"),
        (("3", "1", "--reason", "x"), 1, "damaged"),
    ],
)
def test_what_cannot_be_rejected_adds_no_event(arguments, code, message):
    enter(), enter_without_points("bake", gauges=[]), damage(enter())
    cli("reject", "1", "1", "--reason", "first")
    head = cli("verify", arguments[0], "--json").json["head"]
    result = cli("reject", *arguments)
    assert result.code == code and message in result.err
    assert cli("verify", arguments[0], "--json").json["head"] == head


def test_a_live_run_is_left_alone_and_a_killed_one_is_not(tmp_path):
    run = enter(points=2)
    with Record(tmp_path / "data") as carrier:
        carrier.claim(run)
        live = cli("reject", run, "1", "--reason", "x")
    assert live.code == 1 and "still going on" in live.err
    assert cli("reject", run, "1", "--reason", "x").code == 0
    assert (shown()["status"], len(shown()["rejected"])) == ("interrupted", 1)


def test_a_revision_of_a_run_that_changed_meanwhile_is_refused(tmp_path):
    run = enter()
    with Record(tmp_path / "data") as record:
        stale = record.find(run)
        record.append(run, 0.0, datetime.now(UTC), Stage(""))
        with pytest.raises(RecordError, match="changed meanwhile"):
            record.annotate(stale, PointRejected(1, "", ""))


def test_a_corrected_ratio_acts_once_for_each_use_and_both_results_are_kept(tmp_path):
    enter()
    before = shown()
    done = again(tmp_path, rig={"ratio = 100.482": "ratio = 100.582", 'height = "0.1 m"': 'height = "0.2 m"'}).json
    assert done["changes"] == [{"key": "paths.A-into-BC.ratio", "before": 100.482, "after": 100.582}]
    assert done["ignored"] == ["volumes.A.height"]
    (tmp_path / "lab" / "rig.toml").unlink()
    for old, new in zip(before["points"], shown()["points"], strict=True):
        expected = (100.482 / 100.582) ** old["paths"].count("A-into-BC")
        assert new["p_Pa"] / old["p_Pa"] == pytest.approx(expected, abs=1e-5)
    cli("reject", "1", "1", "--reason", "later")
    first = shown("--evaluation", "1")
    assert (first["points"], first["gauges"], first["status"]) == (before["points"], before["gauges"], "completed")
    assert (first["evaluation"], shown()["evaluation"], len(shown()["points"])) == (1, 2, 3)
    assert cli("show", "1", "--evaluation", "3").code == 2
    assert cli("verify", "1").code == 0


def test_a_corrected_certificate_and_thermometer(tmp_path):
    enter()
    before = shown()["points"][-1]
    certificate = {'error = "1.1 Pa"': 'error = "11.1 Pa"', 'error = "3.0 Pa"': 'error = "13.0 Pa"'}
    again(tmp_path, rig=certificate)
    assert shown()["points"][-1]["fill_Pa"] == pytest.approx(before["fill_Pa"] - 10, abs=0.01)
    again(tmp_path, rig=certificate | {'R0 = "100.0342 ohm"': 'R0 = "99.9342 ohm"'})
    # 0.1 % of 109.1 ohm, at 0.388 ohm/K (IEC 60751), in one of two thermometers
    assert shown()["points"][-1]["T_K"] - before["T_K"] == pytest.approx(0.1091 / 0.388 / 2, rel=0.01)
    assert [each["evaluation"] for each in shown()["corrections"]] == [2, 3]


def test_a_corrected_customer_reaches_the_amendment_which_names_its_evaluation(tmp_path):
    enter()
    arguments = ("certificate", "1", "--gauge", "SRG", "--out", tmp_path, "--json")
    (first,) = cli(*arguments).json["certificates"]
    again(tmp_path, "--job", job={"Example customer": "Right customer"})
    (second,) = cli(*arguments).json["certificates"]
    assert second["replaces"] == [first["number"]]
    text = (tmp_path / second["xml"]).read_text(encoding="utf-8")
    assert all(part in text for part in ("Right customer", "in evaluation 2", ": Why", "The results are unchanged."))


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ({'height = "0.1 m"': 'height = "0.2 m"'}, "corrects nothing"),
        ({'name = "three-chamber"': 'name = "other"'}, "made on 'three-chamber'"),
        ({'noise = "0.3 Pa"': 'noise = "0.3 Pa"\nserial = "new"', "20 ppm": "30 ppm"}, "another part's"),
        ({'pressure = "9.5 kPa"': 'pressure = "19 kPa"'}, "does not cover"),
    ],
)
def test_a_file_that_does_not_fit_the_run_records_nothing(tmp_path, edits, message):
    enter()
    result = again(tmp_path, rig=edits)
    assert result.code == 2 and message in result.err
    assert shown()["corrections"] == []
