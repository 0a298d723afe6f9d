"""What a run says and leaves behind, whatever happens around it."""

import json
import tempfile

import pytest

from rig.records.folder import data_folder
from rig.station.locks import HardwareClaim, HardwareInUse
from tests.helpers import cli, copy_of, folder_of
from tests.recorded import enter
from tests.rig.runs.doors import BAKEABLE

STUCK = ("demo", "--target", "133 Pa", "--fault", "valve-stuck-open:AB")


def test_a_bake_out_over_a_stuck_gate_is_no_success(tmp_path):
    lab = copy_of("three-chamber", tmp_path / "lab", rig=BAKEABLE)
    result = cli("bake", "--for", "20 s", "--rig", lab, "--sim", "--fault", "valve-stuck-open:gate")
    assert (result.code, "completed" in result.out, "CHECK THE RIG: valve gate" in result.err) == (1, False, True)


@pytest.mark.parametrize("error", [KeyboardInterrupt(), ModuleNotFoundError("gone")], ids=["Ctrl-C", "files gone"])
def test_check_the_rig_is_said_and_recorded_although_no_result_can_be_given(monkeypatch, error):
    def fail(*_):
        raise error

    with monkeypatch.context() as patch:
        patch.setattr("rig.operations.calibrate.run_result", fail)
        result = cli(*STUCK)
    assert (result.code in (1, 130), "CHECK THE RIG: valve AB" in result.err) == (True, True)
    assert "CHECK THE RIG: valve AB" in cli("runs").out


def test_an_unsafe_ending_outlasts_a_resume_that_goes_well():
    assert cli(*STUCK).code == 1
    resumed = cli("resume", "last", "--json")
    assert (resumed.code, resumed.json["unsafe"]) == (0, [])
    assert "valve AB" in resumed.json["check_the_rig"][0]


def test_rig_safe_records_what_it_could_not_do():
    assert (cli("safe", "--sim").code, cli("runs", "--json").json) == (0, [])
    assert cli("safe", "--sim", "--fault", "link-silent:pressure-controller").code == 1
    assert "[simulated] CHECK THE RIG: could not stop the gas supply" in cli("show", "1").out
    assert cli("show", "last").code == 2


def test_clearing_one_rig_clears_no_other():
    for lab in ("three-chamber", "inrim"):
        assert cli("safe", "--rig", folder_of(lab), "--sim", "--fault", "link-silent:coupler").code == 1
    assert cli("clear", "--reason", "Looked at").code == 2
    assert cli("clear", "2", "--reason", "Looked at").code == 0
    assert [bool(run["check_the_rig"]) for run in cli("runs", "--json").json] == [True, False]


def test_the_lock_does_not_depend_on_the_temporary_folder(tmp_path, monkeypatch):
    address = f"socket://127.0.0.1:1/{tmp_path.name}-{id(tmp_path)}"
    with HardwareClaim([address], "the first run"):
        monkeypatch.setenv("TMPDIR", str(tmp_path))
        monkeypatch.setattr(tempfile, "tempdir", None)
        with pytest.raises(HardwareInUse) as refusal:
            HardwareClaim([address], "the second run").acquire()
    assert refusal.value.holder.startswith("the first run")


def test_resuming_with_a_file_that_names_another_gauge_is_refused(tmp_path):
    assert cli("demo", "--target", "133 Pa", "--fault", "pump-trip:backing@20").code == 1
    other = copy_of("three-chamber", tmp_path / "other", rig={'"CDG-0001"': '"CDG-0002"'})
    refused = cli("resume", "last", "--rig", other)
    assert (refused.code, "is 'CDG-0002', but was 'CDG-0001'" in refused.err) == (2, True)
    corrected = copy_of("three-chamber", tmp_path / "corrected", rig={"10.0213": "10.0215"})
    resumed = cli("resume", "last", "--rig", corrected)
    assert (resumed.code, "paths.A-into-B.ratio: the run keeps its own figures" in resumed.err) == (0, True)


def test_no_certificate_is_issued_from_a_real_run_whose_reference_was_simulated(tmp_path):
    run = enter({"rig/gauges/filling/certificate/simulated": True}, real=True)
    result = cli("certificate", run, "--out", tmp_path / "out")
    assert (result.code, "comes from a simulation" in result.err) == (2, True)


def test_a_failed_diagnostic_stands_until_its_checks_have_passed():
    def last():
        return cli("status", "--sim", "--json").json["last_diagnostic"]

    assert cli("diag", "valves", "--sim", "--fault", "valve-stuck-shut:rough").code == 1
    assert cli("diag", "thermometers", "--sim").code == 0
    assert (last()["passed"], last()["failed"]) == (False, ["valve rough: end switches"])
    assert "NOT passed; valve rough: end switches" in cli("status", "--sim").out
    assert cli("diag", "valves", "--sim").code == 0
    assert last()["passed"]


def test_the_log_is_whole_and_names_the_run_the_point_and_the_instrument():
    faults = ("--fault", "link-dropped:scanner@30+4", "--fault", "pump-trip:backing@60")
    run = cli("demo", "--target", "133 Pa", *faults, "--json").json["run"]
    assert cli("resume", run, "--fault", "pump-trip:backing@20").code == 1
    lines = [json.loads(line) for line in (data_folder(None) / "logs" / f"{run}.jsonl").read_text().splitlines()]
    events = [line["event"] for line in lines if "time_s" in line]
    assert (events[0], events.count("run_resumed")) == ("run_started", 1)
    assert len(events) == cli("verify", run, "--json").json["events"]
    assert {line["run"] for line in lines} == {run}
    for name in ("exchange_failed", "link_lost", "link_restored"):
        assert {(line["instrument"], line["point"]) for line in lines if line["event"] == name} == {("scanner", 1)}


def test_a_failure_names_its_cause_and_its_part():
    result = cli("demo", "--target", "133 Pa", "--fault", "pump-trip:backing@20", "--json").json
    assert (result["cause"], result["part"]) == ("pump stopped", "backing")
