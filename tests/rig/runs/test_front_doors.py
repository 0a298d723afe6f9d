"""The command line, the console and the API refuse and report alike."""

import sqlite3
from contextlib import closing

import pytest

from config.loader import load_job
from drivers.link import Link
from rig.records.folder import data_folder
from rig.station.in_process import SimulatedRig
from rig.station.station import claim_on
from sim.world import World
from tests.helpers import cli, copy_of
from tests.rig.runs.doors import BAKEABLE, EVERY, JOBS, RESUMING

ONE_POINT = {"targets = [": 'targets = ["133 Pa"]\n# ['}


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """No test here may get as far as a real wire, nor meet another test's claim on the same addresses."""
    monkeypatch.setattr("rig.station.locks._lock_folders", lambda: [tmp_path])
    monkeypatch.setattr("drivers.link.Link.resynchronise", _only_simulated())
    return lambda **rig: copy_of("three-chamber", tmp_path / "lab", job=ONE_POINT, rig=BAKEABLE | rig)


def _only_simulated():
    resynchronise = Link.resynchronise

    def checked(link, *arguments, **named):
        assert isinstance(link.clock, World), "a real address was dialled"
        resynchronise(link, *arguments, **named)

    return checked


def doors(table):
    return pytest.mark.parametrize("door", table.values(), ids=table)


def runs():
    return cli("runs", "--json").json


@doors(EVERY)
def test_a_valve_that_stays_open_is_reported_and_repeated_until_it_is_cleared(door, lab):
    folder = lab()
    went = door(folder, ["valve-stuck-open:AB"])
    assert (went.code, "CHECK THE RIG: valve AB was told to close" in went.said) == (1, True), went.said
    assert "completed" not in went.said

    views = [("runs",), ("show", runs()[0]["run"]), ("status", "--rig", folder, "--sim")]
    assert cli("diag", "thermometers", "--rig", folder, "--sim").code == 0
    for view in views:
        assert "CHECK THE RIG: valve AB" in cli(*view).out
        assert "valve AB" in str(cli(*view, "--json").json)
    assert cli("clear", "--reason", "Its air line was off", "--by", "Technician").code == 0
    for view in views:
        assert "CHECK THE RIG" not in cli(*view).out
    assert "valve AB" in cli(*views[1], "--json").json["unsafe"][0]
    assert cli("verify", "1").code == 0


@doors(EVERY)
def test_a_rig_that_another_program_holds_is_left_alone(door, lab):
    folder = lab()
    with claim_on(load_job(folder), "a colleague's run"):
        went = door(folder)
    assert (went.code in (1, None), "a colleague's run" in went.said, runs()) == (True, True, [])


@doors(EVERY)
def test_no_valve_is_moved_by_a_program_that_could_not_connect(door, lab, monkeypatch):
    make, worlds = SimulatedRig.__init__, []

    def left_open_by_another(simulated, *arguments, **named):
        make(simulated, *arguments, **named)
        valve = simulated.world.plant.valves["AB"]
        valve.energised, valve.position, valve.actuator = True, 1.0, 1.0
        worlds.append(simulated.world)

    monkeypatch.setattr(SimulatedRig, "__init__", left_open_by_another)
    went = door(lab(), ["link-silent:scanner"])
    assert (went.code, "instrument scanner" in went.said) == (1, True)
    assert worlds[0].plant.valves["AB"].position == 1
    assert cli("show", "1", "--json").json["had_the_rig"] is False


@doors(JOBS)
def test_a_simulated_certificate_is_refused_on_real_hardware(door, lab):
    went = door(lab(**{"[gauges.filling.certificate]": "[gauges.filling.certificate]\nsimulated = true"}))
    assert (went.code in (2, None), "comes from a simulation" in went.said, runs()) == (True, True, [])


@doors(RESUMING)
@pytest.mark.parametrize("change", ["record", "gauge", "limit"])
def test_a_run_is_not_resumed_once_its_record_or_its_rig_has_changed(door, change, lab):
    folder = lab()
    assert cli("run", folder, "--sim", "--fault", "pump-trip:backing@20").code == 1
    if change == "record":
        with closing(sqlite3.connect(data_folder(None) / "record.sqlite")) as database, database:
            database.execute("UPDATE events SET data = replace(data, '10.0213', '10.1215') WHERE seq = 1")
    else:
        lab(**{"gauge": {'"CDG-0001"': '"CDG-0002"'}, "limit": {'max_inlet = "10 Pa"': 'max_inlet = "8 Pa"'}}[change])
    before = cli("verify", "1", "--json").json["events"]
    went = door(folder)
    words = {"record": "event 1 (run_started) was altered", "gauge": "gauges.CDG.serial", "limit": "max_inlet"}
    assert (went.code in (1 if change == "record" else 2, None), words[change] in went.said) == (True, True), went.said
    assert cli("verify", "1", "--json").json["events"] == before
