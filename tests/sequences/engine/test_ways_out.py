"""However a run ends, the simulator's own valves stand shut."""

import errno
import os
import signal
import sqlite3
from datetime import timedelta

import pytest

from benchmarks.kill_campaign import campaign
from rig.records.store import Record
from sequences.commands import Move
from sequences.errors import CTRL_C
from sim.faults import schedule
from sim.world import World
from tests.helpers import Trial, cli, copy_of, planned

SHORT = ("demo", "--target", "133 Pa", "--json")


def at_event(monkeypatch, number, action):
    """Calls `action` in the place of the record's write of that event, and of every later one if it raises."""
    append, count = Record.append, [0]

    def counted(self, *arguments):
        count[0] += 1
        if count[0] >= number:
            action()
        return append(self, *arguments)

    monkeypatch.setattr(Record, "append", counted)


@pytest.mark.parametrize("error", [KeyboardInterrupt(), ZeroDivisionError(), OSError(errno.ENOSPC, "No space left")])
def test_an_exception_at_any_move_ends_safe(error):
    setup, plan = planned("three-chamber", "133 Pa")
    for number in range(6, 70, 13):
        trial = Trial(setup, 1)

        def fail(event, number=number):
            if event.seq >= number:
                raise error

        trial.on_event = fail
        try:
            assert trial.run(plan)["status"] == "interrupted"
        except type(error):
            assert not isinstance(error, KeyboardInterrupt)
        assert trial.world.valves_are_safe()
        assert not trial.world.plant.regulator.controlling


@pytest.mark.parametrize("name", [name for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)])
@pytest.mark.parametrize("event", [2, 31, 52])
def test_signals_sent_again_and_again_end_safe_and_resumable(monkeypatch, name, event):
    sleep, sending = World.sleep, []

    def pester(self, seconds):
        if sending:
            signal.raise_signal(getattr(signal, name))  # also all through the clean-up
        sleep(self, seconds)

    with monkeypatch.context() as patch:
        patch.setattr(World, "sleep", pester)
        at_event(patch, event, lambda: sending.append(True))
        result = cli(*SHORT)
    assert (result.code, result.json["status"], result.json["sim"]["safe"]) == (130, "interrupted", True)
    assert cli("runs", "--json").json[0]["status"] == "interrupted"
    if event == 52:
        assert cli("resume", "last", "--json").json["status"] == "completed"


@pytest.mark.parametrize("event", [1, 30, 31, 55])
def test_a_full_disk_stops_the_run_and_the_valves_go_safe_without_it(monkeypatch, event):
    insert, count = Record._insert, [0]

    def fill_up(self, *arguments):
        count[0] += 1
        if count[0] > event:
            raise sqlite3.OperationalError("database or disk is full")
        return insert(self, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr(Record, "_insert", fill_up)
        result = cli(*SHORT)
    assert (result.code, result.json["status"], result.json["sim"]["safe"]) == (1, "failed", True)
    assert "disk is full" in result.err
    assert cli("verify", "last").code == 0


def test_a_broken_display_does_not_stop_the_run(monkeypatch):
    def closed(*_):
        raise BrokenPipeError

    monkeypatch.setattr("rig.cli.progress.Progress._line", closed)
    assert cli(*SHORT).json["status"] == "completed"


def test_a_dead_device_does_not_keep_the_others_from_being_made_safe():
    setup, plan = planned("three-chamber", "133 Pa")
    trial = Trial(setup, 1)

    def die(event):
        if event.data.get("valve") == "inlet" and event.kind == "valve":
            trial.world.ports["pressure-controller"].silent = True
            trial.engine.controls.request_stop(CTRL_C)

    trial.on_event = die
    report = trial.run(plan)
    assert report["sim"]["safe"]
    assert "could not stop the gas supply" in report["unsafe"][0]


def test_the_watchdog_drops_the_valves_when_the_engine_hangs():
    trial = Trial(planned("three-chamber", "133 Pa")[0], 1)
    trial.engine.start()
    trial.engine.execute(Move("AB", True))
    trial.world.sleep(5)
    assert not trial.world.valves_are_safe()
    trial.world.sleep(6)
    assert trial.world.valves_are_safe()


def test_stepping_the_wall_clock_changes_no_wait_and_no_result(monkeypatch):
    steady = cli(*SHORT).json
    utc = World.utc
    monkeypatch.setattr(World, "utc", lambda self: utc(self) + timedelta(hours=(-1) ** int(self.now() // 20)))
    stepped = cli(*SHORT).json
    assert stepped["duration_s"] == steady["duration_s"]
    assert stepped["points"][0].pop("utc").endswith("Z")
    del stepped["points"][0]["run"]
    assert stepped["points"][0].items() <= steady["points"][0].items()


def test_a_failed_run_resumes_on_the_same_hidden_rig_and_keeps_its_points():
    job = ("demo", "--target", "133 Pa", "--target", "120 Pa", "--seed", "5", "--json")
    whole = cli(*job).json
    failed = cli(*job, "--fault", f"pump-trip:turbo@{whole['duration_s'] - 100}")
    assert (failed.code, len(failed.json["points"])) == (1, 1)
    assert f"rig resume {failed.json['run']}" in failed.err
    resumed = cli("resume", "last", "--json").json
    assert resumed["points"][0] == failed.json["points"][0]
    assert [point["point"] for point in resumed["points"]] == [1, 2]
    assert resumed["sim"]["true_errors_Pa"][1]["CDG"] == pytest.approx(
        whole["sim"]["true_errors_Pa"][1]["CDG"], rel=0.05
    )
    assert cli("resume", "last").code == 2


@pytest.mark.skipif(os.name == "nt", reason="needs fork and SIGKILL")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_slice_of_the_kill_campaign():
    tally = campaign(4)
    assert tally.kills >= 4
    assert tally.flaws == []


def test_rig_safe_is_not_held_up_by_a_mistake_that_has_no_bearing_on_it(tmp_path):
    folder = copy_of("three-chamber", tmp_path, rig={"ratio = 10.0213": "ratio = 0.1"}, sim={"seed = 1": "seed ="})
    result = cli("safe", "--rig", folder, "--sim", "--json")
    assert (result.code, result.json["safe"]) == (0, True)
    assert "paths.A-into-B.ratio" in result.err
    folder = copy_of("three-chamber", tmp_path, rig={"output = 1,": "ouptut = 1,"})
    assert cli("safe", "--rig", folder, "--sim").code == 2


def test_the_safe_state_waits_for_a_link_and_then_stops_the_gas_supply():
    setup, plan = planned("three-chamber", "133 Pa")
    trial = Trial(setup, 1)

    def fail_in_the_fill(event):
        if event.data.get("pressure") and event.time > 100 and not trial.engine.controls.stop:
            schedule(trial.world, f"link-dropped:pressure-controller@{event.time + 3}+6")
            trial.world.at(event.time + 3.5, lambda: trial.engine.controls.request_stop(CTRL_C))

    trial.on_event = fail_in_the_fill
    report = trial.run(plan)
    assert "link_lost" in [event.kind for event in trial.events]
    assert (report["status"], report["unsafe"], trial.world.plant.regulator.controlling) == ("interrupted", [], False)


def test_gas_that_spoiled_an_attempt_still_counts_against_the_valves_when_another_fault_ends_the_run():
    setup, plan = planned("three-chamber", "133 Pa")
    trial = Trial(setup, 1, ["air-leak:C=1e-3"])

    def trip_the_pump(event):
        if event.kind == "point_spoiled":
            schedule(trial.world, f"pump-trip:backing@{event.time}")

    trial.on_event = trip_the_pump
    report = trial.run(plan)
    assert "pump backing has stopped" in report["reason"]
    assert "a valve may not be shut" in report["unsafe"][0]
