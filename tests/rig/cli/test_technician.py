import sqlite3
from contextlib import closing

import pytest

from config.loader import load_rig
from rig.cli.diagnostics import Kind
from rig.operations.part_history import PartHistory
from rig.records.store import Record
from rig.station.station import claim_on
from sequences.diagnostics.checks import Aspect
from sequences.diagnostics.diagnosis import KINDS
from tests.helpers import cli, copy_of, folder_of


def by_name(report):
    return {check["name"]: check for check in report["checks"]}


def test_the_morning_check_of_a_healthy_rig():
    done = cli("diag", "all", "--sim", "--json")
    report, checks = done.json, by_name(done.json)
    assert (done.code, report["passed"], report["simulated"]) == (0, True, True)
    assert report["sim"] == {"damage": [], "safe": True}
    for valve in load_rig(folder_of("three-chamber")).rig.valves:
        assert {
            f"valve {valve}: {what}" for what in ("end switches", "travel time", "opening", "seat")
        } <= checks.keys()
    assert 2.5 <= checks["valve gate: travel time"]["value"] <= 3.0  # sim.toml has 2.5 s
    assert checks["gauge CDG: unit"]["limit"] == "hPa"

    assert by_name(cli("show", "last", "--json").json) == checks
    assert "[simulated] PASSED" in cli("show", "last").out
    assert [(run["kind"], run["status"]) for run in cli("runs", "--json").json] == [("diag", "completed")]
    assert cli("verify", "last").code == 0


def test_a_failure_is_explained_shown_against_earlier_results_and_not_resumed():
    first = cli("diag", "thermometers", "--sim", "--json").json
    failed = cli("diag", "thermometers", "--sim", "--fault", "prt-open:TB")
    assert failed.code == 1
    assert "FAILED thermometer TB: sensor" in failed.out
    assert "measure its resistance" in failed.out
    previous = by_name(cli("show", "last", "--json").json)["thermometer TB: sensor"]["previous"]
    assert [(each["run"], each["value"]) for each in previous] == [
        (first["run"], by_name(first)["thermometer TB: sensor"]["value"])
    ]
    refused = cli("resume", "last")
    assert (refused.code, "cannot be resumed" in refused.err) == (2, True)


def test_a_unit_that_the_rig_file_does_not_state_is_held_against_the_last_good_one():
    def units(*faults):
        arguments = ("diag", "gauges", "--sim", "--json", "--rig", folder_of("two-chamber"))
        # With its only backing pump out, the diagnostic is soon over.
        report = cli(*arguments, *(f"--fault={fault}" for fault in ("pump-trip:scroll", *faults))).json
        check = by_name(report)["gauge quarz: unit"]
        return check["passed"], check["value"]

    changed = "gauge-unit:quarz"
    assert [units(), units(changed), units(changed), units()] == [
        (True, "hPa"),
        (False, "Torr"),
        (False, "Torr"),
        (True, "hPa"),
    ]


def test_a_valve_that_gets_slower_is_seen_before_it_fails(tmp_path):
    def gate(travel):
        folder = copy_of("three-chamber", tmp_path / travel, sim={'travel = "2.5 s"': f'travel = "{travel} s"'})
        report = cli("diag", "valves", "--sim", "--json", "--rig", folder, "--fault", "valve-lying-open:gate").json
        check = by_name(report)["valve gate: travel time"]
        return check["passed"], bool(check["warning"])

    assert [gate("2.5"), gate("2.6"), gate("4.5")] == [(True, False), (True, False), (True, True)]


def test_strokes_are_counted_over_all_runs_of_one_rig(tmp_path):
    def stroke(*more):
        assert cli("valve", "AB", "open", "--sim", *more).code == 0

    def counted():
        return cli("status", "--sim", "--json").json["strokes"]["AB"]

    stroke()
    stroke("--rig", copy_of("three-chamber", tmp_path / "other", rig={'name = "three-chamber"': 'name = "other"'}))
    assert cli("diag", "thermometers", "--sim", "--json").json["strokes"]["AB"] == 1
    stroke()
    assert counted() == 2
    with Record(tmp_path / "data") as record:
        real = PartHistory(record, "three-chamber", simulated=False)
        assert (real.strokes()[0], real.previous(Aspect.SENSOR.of("TA"))) == ({}, ())

    # What a diagnostic has counted is not read again, unless its bookmark no longer fits.
    with closing(sqlite3.connect(tmp_path / "data" / "record.sqlite", isolation_level=None)) as database:
        database.execute("DELETE FROM events WHERE kind = 'valve' AND run = (SELECT min(run) FROM runs)")
        assert counted() == 2
        database.execute("UPDATE events SET rowid = rowid + 100000")
        assert counted() == 1


def test_a_refusal_gives_each_rule_and_its_remedy():
    refused = cli("pump", "turbo", "start", "--sim")
    assert refused.code == 1
    assert "Rule 'turbo backing'" in refused.out
    assert "start the backing pump and open the foreline" in refused.out
    rules = [each["rule"] for each in cli("pump", "turbo", "start", "--sim", "--json").json["refusals"]]
    assert rules == ["turbo backing", "turbo inlet", "turbo foreline"]


def test_an_override_is_recorded_with_its_reason_and_leaves_the_guards_on():
    reason = "[bold]bench test[/bold] of the drive"
    report = cli("pump", "turbo", "start", "--sim", "--json", "--override", reason).json
    assert [each["action"] for each in report["actions"]][-1] == "start pump turbo"
    assert (report["status"], "no backing" in report["reason"]) == ("failed", True)
    assert report["sim"]["damage"] == []
    assert f"to start pump turbo: {reason}" in cli("show", "last").out


def test_without_a_terminal_a_valve_is_held_only_for_as_long_as_was_asked():
    at_once, held = (cli("valve", "AB", "open", "--sim", "--json", *more).json for more in ([], ["--for", "2 min"]))
    assert held["duration_s"] - at_once["duration_s"] == pytest.approx(120, abs=2)
    assert held["sim"]["safe"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["valve", "ab", "open", "--sim"], "did you mean 'AB'"),
        (["valve", "AB", "open", "--sim", "--for", "30"], "--for"),
        (["valve", "AB", "close", "--sim", "--for", "30 s"], "needs no holding"),
        (["pump", "turbo", "start", "--sim", "--override", " "], "give the reason"),
        (["diag", "all", "--sim", "--without", "filling"], "--without"),
        (["diag", "everything", "--sim"], "thermometers"),
        (["diag", "all", "--rig", folder_of("inrim")], "add --yes"),
        (["vent", "--sim", "--rig", folder_of("two-chamber")], "cannot be vented"),
    ],
)
def test_bad_input_moves_and_records_nothing(arguments, words):
    refused = cli(*arguments)
    assert (refused.code, words in refused.err) == (2, True), refused.err
    assert cli("runs", "--json").json == []


def test_the_controller_of_a_gauge_that_is_not_mounted_may_be_off():
    arguments = ("diag", "thermometers", "--sim", "--json", "--fault", "link-silent:srg-controller")
    assert not by_name(cli(*arguments).json)["instrument srg-controller: identity"]["passed"]
    assert cli(*arguments, "--without", "SRG").json["passed"]


def test_status_reads_every_part_and_leaves_no_run(tmp_path):
    warm = copy_of("three-chamber", tmp_path / "rig", sim={"seed = 1": "seed = 1\neffects = { all = false }"})
    document = cli("status", "--rig", warm, "--sim", "--json").json
    assert {valve["detail"] for valve in document["valves"].values()} == {"closed"}
    assert document["gauges"]["filling"]["value"] == pytest.approx(500, abs=30)  # as sim.toml starts it
    assert "[simulated]" in cli("status", "--sim").out
    assert cli("runs", "--json").json == []


def test_status_says_who_holds_the_rig(tmp_path):
    folder = copy_of("two-chamber", tmp_path, rig={"4730": "4796"})
    with claim_on(load_rig(folder), "rig run, the night's job"):
        busy = cli("status", "--rig", folder)
    assert (busy.code, "in use by rig run, the night's job" in busy.out) == (1, True)


def test_the_command_line_offers_every_kind():
    assert tuple(Kind) == KINDS


def test_parts_with_no_instrument_are_shown_as_such_and_not_switched():
    rig = ("--sim", "--rig", folder_of("lanzhou"))
    pumps = cli("status", *rig, "--json").json["pumps"]
    assert [(pump["value"], pump["unit"]) for pump in pumps.values()] == [(None, "")] * len(pumps)
    assert "taken as running" in pumps["tmp1"]["detail"]
    for name, words in (("tmp1", "has no `instrument`"), ("NEG", "is a getter")):
        refused = cli("pump", name, "stop", *rig)
        assert (refused.code, words in refused.err) == (2, True)
    assert "Still running" in cli("shut-down", *rig).out


def test_a_relay_shows_in_the_status_and_a_spare_drive_does_no_harm(tmp_path):
    relay = {'instrument = "roughing-drive"': 'instrument = "coupler"\noutput = 15'}
    folder = copy_of("three-chamber", tmp_path, rig=relay)
    pump = cli("status", "--sim", "--rig", folder, "--json").json["pumps"]["roughing"]
    assert (pump["value"], pump["unit"], pump["detail"]) == (0, "", "its relay is off")
    assert "roughing: its relay is off" in cli("check", folder, "--target", "133 Pa", "--connect", "--sim").out


def test_a_vent_that_no_gauge_shows_needs_a_time_or_a_person(tmp_path):
    edits = {
        "[valves]": 'room = { atmosphere = true }\n[valves]\nvent = { between = ["big", "room"], instrument = "me" }',
        '"133 kPa"': '"13 kPa"',
    }
    rig = ("--sim", "--rig", copy_of("bench", tmp_path, rig=edits))
    refused = cli("vent", *rig)
    assert (refused.code, "say how long to vent" in refused.err) == (2, True)
    assert cli("vent", *rig, "--for", "5 min", "--json").json["outcome"]["unseen"] == ["big", "small"]
