"""The record by itself: what is stored, what `rig verify` finds, and how a run is said to have ended."""

import hashlib
import json
import os
import shutil
import sqlite3
import threading
import time
from contextlib import closing
from dataclasses import fields, replace
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path
from types import SimpleNamespace

import pytest

from config.errors import InputError, Problem
from drivers.operator import Task
from drivers.reading import Identity
from rig.records import events as run_events
from rig.records import schema
from rig.records.errors import RecordError
from rig.records.events import Cleared, Entry, PointRejected, RunEnded, RunResumed, RunStarted, from_record
from rig.records.outcome import KILLED, LEFT_AS_IT_WAS, Truth, last_ending, outcome_of, rig_to_check, rigs_to_check
from rig.records.store import Record, Run, number_of
from rig.records.verify import flaws_of, require_sound
from sequences import events
from sequences.errors import Cause, Refusal
from sequences.events import Event, Paused, Stage
from sequences.states import State

NOON = datetime(2026, 3, 4, 13, 0, 0, 123456, timezone(timedelta(hours=1)))
START = RunStarted("expansion", "a title", False, setup={"rig": {"name": "bench"}})
RESUMED, CLEARED = RunResumed("1.0", {}), Cleared("A. Person", "looked at it")
DONE, UNSAFE = RunEnded("completed"), RunEnded("failed", "no air", ("V1 is open",), Cause.POSITION, "V1")
NEVER_BEGAN = RunEnded("failed", "no answer", had_the_rig=False)


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "the lab" / "data"


@pytest.fixture
def record(folder):
    with Record(folder, create=True) as record:
        yield record


def enter(record, *later, start=START):
    """Enters a run whose events come 1.5 s apart, and gives its name."""
    run = record.create_run(start)
    for number, event in enumerate(later, 1):
        record.append(run, 1.5 * number, NOON, event)
    return run


def left_behind(folder, *later, start=START):
    """The same, by a program that is gone afterwards."""
    with Record(folder, create=True) as record:
        return enter(record, *later, start=start)


def stored(folder, query):
    with closing(sqlite3.connect(folder / "record.sqlite")) as database:
        return database.execute(query).fetchall()


def setting(record, name):
    return record.database.execute(f"PRAGMA {name}").fetchone()[0]


def refusal(kind, call, *arguments, **options):
    with pytest.raises(kind) as caught:
        call(*arguments, **options)
    return caught.value


# Opening


def test_a_commit_waits_for_the_disk(record, folder):
    """A power cut cannot be staged here, so this asks SQLite. 2 is FULL."""
    with Record(folder) as annotator:
        assert [setting(each, "synchronous") for each in (record, annotator)] == [2, 2]
    assert setting(record, "journal_mode") == "wal"


def test_a_writer_waits_for_another_but_not_until_the_watchdog_bites(record):
    assert setting(record, "busy_timeout") == 3000


def test_looking_into_an_empty_folder_leaves_it_empty(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for place in (tmp_path, tmp_path / "absent"):
        with Record(place) as record:
            assert (record.runs(), record.endings()) == ([], {})
    assert not list(tmp_path.iterdir())


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "file").touch()
    error = refusal(InputError, Record, tmp_path / "file")
    assert error.problems == (Problem("--data", str(tmp_path / "file"), "is no folder"),)


def test_a_network_drive_is_read_but_never_written(folder, monkeypatch):
    run = left_behind(folder, DONE)
    monkeypatch.setattr("rig.records.store.is_on_network", lambda place: place == folder)
    message = "is on a network drive, where the record could be damaged: use a local folder"
    with Record(folder) as record:
        errors = (
            refusal(InputError, Record, folder, create=True),
            refusal(InputError, record.annotate, record.find(run), CLEARED),
        )
    assert [error.problems for error in errors] == [(Problem("--data", str(folder), message),)] * 2


@pytest.mark.parametrize(
    ("script", "words"),
    [("PRAGMA user_version = 99", "{} has record"), ("DROP TABLE events", "cannot open the record {}")],
)
def test_a_record_that_cannot_be_opened_is_named(record, folder, script, words):
    record.database.executescript(script)
    assert str(refusal(RecordError, Record, folder, create=True)).startswith(words.format(folder / "record.sqlite"))


@pytest.mark.parametrize(("held_for", "is_made"), [(0.01, True), (2.9, True), (2.99, False)])
def test_making_a_record_waits_under_three_seconds_for_someone_who_holds_it(tmp_path, monkeypatch, held_for, is_made):
    slept = []
    with closing(sqlite3.connect(tmp_path / "record.sqlite", isolation_level=None)) as other:
        schema.migrate(other, "")
        other.execute("BEGIN IMMEDIATE")

        def sleep(seconds):
            slept.append(seconds)
            if sum(slept) >= held_for:
                other.rollback()

        monkeypatch.setattr("rig.records.store.sleep", sleep)
        if is_made:
            with Record(tmp_path, create=True) as record:
                assert setting(record, "journal_mode") == "wal"
        else:
            assert "locked" in str(refusal(RecordError, Record, tmp_path, create=True))
    assert sum(slept) == pytest.approx(held_for, abs=0.05)


@pytest.mark.parametrize("locked", ["data", "record.sqlite"])
@pytest.mark.parametrize("was_killed", [False, True])
def test_a_read_only_copy_is_read_whole_and_not_changed(folder, tmp_path, monkeypatch, locked, was_killed):
    copy = tmp_path / "archive" / "data"
    with Record(folder, create=True) as record:
        ended, run = enter(record, DONE), enter(record, Paused())
        if not was_killed:
            record.database.execute("PRAGMA wal_checkpoint")
        shutil.copytree(folder, copy, ignore=shutil.ignore_patterns("locks", "*-shm", "" if was_killed else "*-wal"))
    before = {path: path.read_bytes() for path in copy.iterdir()}
    monkeypatch.setattr(os, "access", lambda path, mode: not (mode == os.W_OK and path.name == locked))
    with Record(copy) as archive:
        assert (archive.find(run).status, archive.find(run).events, flaws_of(archive, run)) == ("interrupted", 2, [])
        assert archive.find(ended).status == "completed"
        assert "readonly" in str(refusal(RecordError, archive.append, run, 2.0, NOON, DONE))
    assert {path: path.read_bytes() for path in before} == before
    assert was_killed or set(copy.iterdir()) == set(before)


# Writing and reading


def test_runs_are_named_by_day_and_number_and_listed_in_order(record):
    before = datetime.now(UTC) - timedelta(milliseconds=1)
    names = [enter(record, DONE), enter(record, start=RunStarted("bake", "another", True))]
    record.database.execute("PRAGMA reverse_unordered_selects = ON")
    first, second = record.runs()
    assert before <= datetime.fromisoformat(first.started_utc) <= datetime.now(UTC)
    assert names == [f"{run.started_utc[:10].replace('-', '')}-000{n}" for n, run in ((1, first), (2, second))]
    assert first == Run(names[0], "expansion", "a title", first.started_utc, False, "completed", 2, first.head)
    assert second == Run(names[1], "bake", "another", second.started_utc, True, "running", 1, second.head)
    assert first.simulated is False
    assert second.simulated is True
    assert list(record.events(names[1], Event)) == [Entry(1, 0.0, second.started_utc, record.start_of(names[1]))]


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="sets the time zone")
@pytest.mark.parametrize("zone", ["EAST-14", "WEST+12"])  # at any hour, one of them has another date than UTC
def test_names_and_stamps_are_in_utc_wherever_the_laboratory_is(record, monkeypatch, zone):
    try:
        with monkeypatch.context() as local:
            local.setenv("TZ", zone)
            time.tzset()
            run = record.find(enter(record))
            entry = record.append(run.run, 1.0, NOON, Paused())
    finally:
        time.tzset()
    assert (run.run[:8], entry.utc) == (run.started_utc[:10].replace("-", ""), "2026-03-04T12:00:00.123Z")


def test_a_runs_name_ends_in_its_number():
    assert number_of("20260101-0012") == 12


def test_the_number_of_a_deleted_run_is_not_used_again(record):
    enter(record)
    record.database.executescript("DELETE FROM events; DELETE FROM runs")
    assert enter(record).endswith("-0002")


def test_a_run_is_found_by_name_by_number_or_as_the_last(record):
    first, second = enter(record), enter(record)
    assert [record.find(name).run for name in (first, "1", "0002", "last")] == [first, first, second, second]


@pytest.mark.parametrize("name", ["0", "2", "one", "²", "9" * 30])
def test_an_unknown_run_is_refused(record, name):
    run = enter(record)
    error = refusal(InputError, record.find, name)
    assert error.problems == (Problem(str(record.path), "", f"there is no run '{name}'; known: {run}"),)


def test_the_hint_names_the_last_five_runs(record):
    assert str(refusal(InputError, record.find, "last")).endswith("there is no run 'last'; it holds no run")
    names = [enter(record) for _ in range(6)]
    assert str(refusal(InputError, record.find, "x")).endswith(f"known: {', '.join(names[1:])}")
    assert str(refusal(InputError, record.find, names[5] + "x")).endswith(f"did you mean '{names[5]}'?")


def test_an_event_is_there_for_others_as_soon_as_it_is_appended(record, folder):
    run = enter(record)
    entry = record.append(run, 1.23456, NOON, Stage("pumping"))
    assert entry == Entry(2, 1.235, "2026-03-04T12:00:00.123Z", Stage("pumping"))
    with Record(folder) as reader:
        assert list(reader.events(run, Stage)) == [entry]
        assert reader.elapsed(run) == 1.235


def test_a_record_may_be_handed_to_another_thread(folder):
    record = Record(folder, create=True)
    run = enter(record)

    def finish():
        with record:
            record.append(run, 1.0, NOON, Paused())

    thread = threading.Thread(target=finish)
    thread.start()
    thread.join()
    with Record(folder) as reader:
        assert (reader.find(run).events, reader.find(run).status) == (2, "interrupted")


@pytest.mark.parametrize(
    ("kinds", "options", "numbers"),
    [
        ((Event,), {}, [1, 2, 3, 4]),
        ((Stage,), {}, [2, 4]),
        ((Paused, RunStarted), {}, [1, 3]),
        ((Event,), {"after": 2}, [3, 4]),
    ],
)
def test_events_are_chosen_by_class_and_place(record, kinds, options, numbers):
    run = enter(record, Stage("a"), Paused(), Stage("b"))
    enter(record, Stage("of another run"))
    assert [entry.seq for entry in record.events(run, *kinds, **options)] == numbers


def test_an_event_of_a_newer_version_is_passed_over(record):
    run = enter(record, SimpleNamespace(KIND="run_renamed", to_record=dict), Paused())
    assert [entry.event for entry in record.events(run, Event)] == [START, Paused()]
    assert flaws_of(record, run) == []


@pytest.mark.parametrize("data", ["no JSON", '{"status":"unheard of"}'])
def test_a_damaged_ending_is_named_and_counts_as_none(record, data):
    run = enter(record, DONE, CLEARED)
    record.database.execute("UPDATE events SET data = ? WHERE seq = 2", (data,))
    error = refusal(RecordError, list, record.events(run, Event))
    assert str(error) == f"event 2 (run_ended) of run {run} in {record.path} is damaged"
    assert record.endings() == {run: [CLEARED]}
    record.database.execute("DELETE FROM events WHERE seq = 3")
    assert rigs_to_check(record, record.runs()) == {run: (LEFT_AS_IT_WAS,)}


def test_a_run_that_has_lost_its_events_has_no_start_and_no_duration(record):
    run = enter(record, DONE)
    record.database.execute("DELETE FROM events WHERE seq = 1")
    assert str(refusal(RecordError, record.start_of, run)).startswith(f"the first event of run {run} is missing")
    record.database.execute("DELETE FROM events")
    assert record.elapsed(run) == 0


def test_the_simulators_truth_is_kept_apart_and_the_latest_stands(record):
    run, other = enter(record), enter(record)
    record.append(run, 1.0, NOON, Paused(), {"ratio": 100.5, "state": [1]})
    record.append(run, 2.0, NOON, Paused(), {"state": [2]})
    assert (record.truth(run), record.truth(other)) == ({"ratio": 100.5, "state": [2]}, {})
    assert stored(record.folder, "SELECT data FROM events WHERE seq > 1") == [("{}",)] * 2


@pytest.mark.parametrize(
    ("event", "truth"), [(events.ValveMoved("V1", True, float("nan")), None), (DONE, {"ratio": float("inf")})]
)
def test_what_json_cannot_hold_is_refused_and_nothing_of_it_is_stored(record, event, truth):
    run = enter(record)
    before = record.find(run)
    refusal(ValueError, record.append, run, 1.0, NOON, event, truth)
    assert (record.find(run), flaws_of(record, run)) == (before, [])


def test_a_run_whose_first_event_cannot_be_stored_is_not_listed(record):
    refusal(ValueError, record.create_run, replace(START, durations_s=(float("nan"),)))
    assert record.runs() == []


@pytest.mark.parametrize(
    ("doing", "call"),
    [
        ("write", lambda record, run: record.create_run(START)),
        ("write", lambda record, run: record.append(run, 1.0, NOON, DONE)),
        ("write", lambda record, run: record.adding().__enter__()),
        ("read", lambda record, run: record.runs()),
        ("read", lambda record, run: record.start_of(run)),
        ("read", lambda record, run: record.endings()),
        ("read", Record.elapsed),
        ("read", Record.truth),
        ("read", flaws_of),
    ],
)
def test_a_failing_database_is_an_error_of_the_record(record, doing, call):
    run = enter(record)
    record.database.close()
    error = refusal(RecordError, call, record, run)
    assert error.cause == Cause.RECORD
    assert str(error).startswith(f"cannot {doing} the record {record.path}: ")


def test_a_folder_that_cannot_be_made_is_an_error_of_the_record(tmp_path):
    (tmp_path / "locks").touch()
    assert "cannot open the record" in str(refusal(RecordError, Record, tmp_path, create=True))


def test_a_damaged_truth_is_an_error_of_the_record(record):
    run = enter(record)
    record.database.execute("INSERT INTO simulator VALUES (?, 'state', 'no JSON')", (run,))
    assert "cannot read the record" in str(refusal(RecordError, record.truth, run))


def test_an_addition_is_stored_whole_or_not_at_all(record):
    def add(*subjects):
        with record.adding() as database:
            for subject in subjects:
                database.execute("INSERT INTO notes VALUES (?, 0, '{}')", (subject,))

    add("CDG")
    refusal(RecordError, add, "SRG", None)
    assert stored(record.folder, "SELECT subject FROM notes") == [("CDG",)]


# Who holds a run


def test_a_run_is_running_only_while_its_program_lives(folder):
    with Record(folder, create=True) as writer, Record(folder) as reader:
        run = enter(writer)
        assert (writer.find(run).status, reader.find(run).status) == ("running", "running")
        # Other versions of the program look for the same file.
        assert [path.relative_to(folder) for path in folder.glob("*/*")] == [Path("locks", f"{run}.lock")]
        assert str(refusal(RecordError, reader.claim, run)) == f"run {run} is being carried out by another process"
    with Record(folder) as reader:
        assert reader.find(run).status == "interrupted"
        reader.claim(run)
        assert reader.find(run).status == "running"


def test_looking_at_a_live_run_does_not_wait_for_it(record, folder, monkeypatch):
    run = enter(record)
    monkeypatch.setattr(time, "sleep", lambda seconds: pytest.fail("it waited"))
    with Record(folder) as reader:
        assert reader.find(run).status == "running"


def test_a_run_that_ends_while_it_is_looked_at_is_not_taken_for_killed(folder):
    writer = Record(folder, create=True)
    run = enter(writer)

    def end_before_the_second_look(statement):
        if statement.lower().startswith("select status"):
            writer.append(run, 1.0, NOON, DONE)

    writer._claims.pop(run).release()
    with writer, Record(folder) as reader:
        reader.database.set_trace_callback(end_before_the_second_look)
        assert reader.find(run).status == "completed"


def test_a_note_is_added_at_the_runs_last_time_and_logged(folder):
    run, note = left_behind(folder, Paused(), DONE), PointRejected(1, "A. Person", "a door slammed")
    before = datetime.now(UTC) - timedelta(milliseconds=1)
    with Record(folder) as record, Record(folder) as other:
        record.annotate(record.find(run), note)
        other.claim(run)
        (entry,) = record.events(run, PointRejected)
        assert (entry.seq, entry.time, entry.event) == (4, 3.0, note)
        assert before <= datetime.fromisoformat(entry.utc) <= datetime.now(UTC)
        assert (record.find(run).status, flaws_of(record, run)) == ("completed", [])
    line = json.loads((folder / "logs" / f"{run}.jsonl").read_text(encoding="utf-8"))
    assert (line["event"], line["run"], line["simulated"]) == ("point_rejected", run, False)


def test_a_note_is_kept_though_the_log_cannot_be_written(folder):
    run = left_behind(folder, UNSAFE)
    (folder / "logs").touch()
    with Record(folder) as record:
        record.annotate(record.find(run), CLEARED)
        assert record.endings() == {run: [UNSAFE, CLEARED]}


def test_no_note_is_added_to_a_run_that_goes_on(record):
    run = record.find(enter(record))
    assert "is still going on" in str(refusal(RecordError, record.annotate, run, CLEARED))
    assert record.find(run.run) == run


def test_no_note_is_added_to_a_run_that_is_about_to_be_resumed(record, folder):
    run = enter(record, UNSAFE)
    with Record(folder) as other:
        assert "another process" in str(refusal(RecordError, other.annotate, other.find(run), CLEARED))


def test_no_note_is_added_to_a_run_that_has_changed_since_it_was_read(folder):
    run = left_behind(folder)
    with Record(folder) as record:
        as_read = record.find(run)
        record.annotate(as_read, CLEARED)
        assert "was changed meanwhile" in str(refusal(RecordError, record.annotate, as_read, CLEARED))
        assert (record.find(run).events, record.find(run).status) == (2, "interrupted")


# The chain of hashes


def sha256(*lines):
    return hashlib.sha256("\n".join(lines).encode("utf-8")).hexdigest()


def test_the_hashes_follow_the_documented_recipe(record):
    enter(record, Paused())
    run = enter(record)
    record.append(run, 2, NOON, events.LinkLost("µ-meter", "silent"))
    (utc, data, first), (_, text, second) = stored(
        record.folder, f"SELECT utc, data, hash FROM events WHERE run = '{run}' ORDER BY seq"
    )
    assert text == r'{"instrument":"\u00b5-meter","error":"silent"}'
    assert first == sha256("", run, "1", "0.0", utc, "run_started", data)
    assert second == sha256(first, run, "2", "2.0", "2026-03-04T12:00:00.123Z", "link_lost", text)
    assert record.find(run).head == second


@pytest.mark.parametrize(
    ("later", "status"),
    [
        ((), "running"),
        ((DONE, CLEARED), "completed"),
        ((UNSAFE, RESUMED, Paused()), "running"),
        ((UNSAFE, RESUMED, RunEnded("interrupted")), "interrupted"),
    ],
)
def test_the_status_follows_the_events_and_an_untouched_run_is_sound(record, later, status):
    run = enter(record, *later)
    assert (record.find(run).status, flaws_of(record, run)) == (status, [])
    require_sound(record, run)


NOT_THE_LAST = "the last event is not the one that the list of runs names"
LIST_DIFFERS = "the list of runs differs from the run's own events"


def altered(*events):
    return [f"event {event} was altered or moved" for event in events]


@pytest.mark.parametrize(
    ("script", "flaws"),
    [
        ("UPDATE events SET data = '{}' WHERE seq = 1", altered("1 (run_started)")),
        ("UPDATE events SET data = 'no JSON' WHERE seq = 5", altered("5 (run_ended)")),
        ("UPDATE events SET data = replace(data, 'no air', 'no gas')", altered("5 (run_ended)")),
        ("UPDATE events SET time = 3.001 WHERE seq = 3", altered("3 (stage)")),
        ("UPDATE events SET time = 'soon' WHERE seq = 3", altered("3 (stage)")),
        ("UPDATE events SET utc = '2026' WHERE seq = 3", altered("3 (stage)")),
        ("UPDATE events SET kind = 'paused' WHERE seq = 3", altered("3 (paused)")),
        ("UPDATE events SET data = x'00' WHERE seq = 3", altered("3 (stage)")),
        ("UPDATE events SET hash = 'x' WHERE seq = 3", altered("3 (stage)", "4 (stage)")),
        ("UPDATE events SET hash = 'x' WHERE seq = 5", [*altered("5 (run_ended)"), NOT_THE_LAST]),
        (
            "UPDATE events SET seq = -seq WHERE seq IN (2, 3); UPDATE events SET seq = 5 + seq WHERE seq < 0",
            altered("2 (stage)", "3 (stage)", "4 (stage)"),
        ),
        ("DELETE FROM events WHERE seq = 1", ["event 1 is missing"]),
        ("DELETE FROM events WHERE seq IN (2, 3)", ["events 2 to 3 are missing"]),
        ("DELETE FROM events WHERE seq IN (2, 5)", ["event 2 is missing", "event 5 is missing"]),
        ("DELETE FROM events", ["events 1 to 5 are missing"]),
        ("DELETE FROM events WHERE seq = 5; UPDATE runs SET events = 4, status = 'running'", [NOT_THE_LAST]),
        ("UPDATE runs SET head = 'x'", [NOT_THE_LAST]),
        ("UPDATE runs SET events = 4", [NOT_THE_LAST]),
        ("UPDATE runs SET kind = 'ratio'", [LIST_DIFFERS]),
        ("UPDATE runs SET title = 'another'", [LIST_DIFFERS]),
        ("UPDATE runs SET simulated = 1", [LIST_DIFFERS]),
        ("UPDATE runs SET started_utc = '2020-01-01T00:00:00.000Z'", [LIST_DIFFERS]),
        ("UPDATE runs SET status = 'completed'", [LIST_DIFFERS]),
        ("DELETE FROM events; UPDATE runs SET events = 0, head = ''", [LIST_DIFFERS]),
    ],
)
def test_every_change_to_a_stored_run_is_found(record, script, flaws):
    run = enter(record, Stage("a"), Stage("b"), Stage("c"), UNSAFE)
    record.database.executescript(script)
    assert flaws_of(record, run) == flaws
    error = refusal(RecordError, require_sound, record, run)
    assert str(error) == f"the record of run {run} is damaged, so no result is given: {flaws[0]}"


def test_a_run_that_goes_on_while_it_is_verified_is_sound(record, folder):
    run = enter(record)

    def append_between_the_two_looks(statement):
        if "from events" in statement.lower():
            record.append(run, 1.0, NOON, Paused())

    with Record(folder) as reader:
        reader.database.set_trace_callback(append_between_the_two_looks)
        assert flaws_of(reader, run) == []
    assert record.find(run).events == 2


# How a run ended


def test_the_outcome_as_json(record):
    run = record.find(enter(record, Paused(), UNSAFE))
    outcome = outcome_of(record, run)
    assert outcome.as_json() == {
        "run": run.run,
        "status": "failed",
        "reason": "no air",
        "cause": "valve position",
        "part": "V1",
        "unsafe": ["V1 is open"],
        "check_the_rig": ["V1 is open"],
        "had_the_rig": True,
        "simulated": False,
        "kind": "expansion",
        "title": "a title",
        "started_utc": run.started_utc,
        "duration_s": 3.0,
    }
    assert replace(outcome, sim=Truth(("CDG",), True)).as_json()["sim"] == {"damage": ["CDG"], "safe": True}


@pytest.mark.parametrize(
    ("later", "status", "reason", "code"),
    [
        ((DONE,), "completed", "", 0),
        ((RunEnded("completed", unsafe=("V1 is open",)),), "completed", "", 1),
        ((NEVER_BEGAN,), "failed", "no answer", 1),
        ((UNSAFE, CLEARED), "failed", "no air", 1),
        ((RunEnded("interrupted", "Ctrl-C"),), "interrupted", "Ctrl-C", 130),
        ((), "interrupted", KILLED, 130),
        ((CLEARED,), "interrupted", KILLED, 130),
        ((UNSAFE, RESUMED), "interrupted", KILLED, 130),
        ((UNSAFE, RESUMED, DONE), "completed", "", 0),
    ],
)
def test_the_last_ending_gives_the_status_and_the_exit_code(folder, later, status, reason, code):
    run = left_behind(folder, *later)
    with Record(folder) as record:
        outcome = outcome_of(record, record.find(run))
    assert (outcome.status, outcome.reason, outcome.exit_code) == (status, reason, code)
    assert last_ending(status, [START, *later, Paused()]).reason == reason


def test_an_outcome_is_of_the_run_as_it_was_read(record):
    as_read = record.find(enter(record))
    record.append(as_read.run, 1.0, NOON, UNSAFE)
    outcome = outcome_of(record, as_read)
    assert (outcome.status, outcome.reason, outcome.check_the_rig, outcome.exit_code) == ("running", "", (), 1)


V1, ALSO_V2 = "V1 is open", RunEnded("failed", unsafe=("V2 is open", "V1 is open"))
TO_CHECK = {
    "ended safely": ((DONE,), ()),
    "failed, but safely": ((RunEnded("failed"),), ()),
    "never had the rig": ((NEVER_BEGAN,), ()),
    "ended unsafely": ((UNSAFE,), (V1,)),
    "unsafe, cleared": ((UNSAFE, CLEARED), ()),
    "unsafe, then a safe ending": ((UNSAFE, RESUMED, DONE), (V1,)),
    "unsafe twice": ((UNSAFE, RESUMED, ALSO_V2), (V1, "V2 is open")),
    "unsafe again after it was cleared": ((ALSO_V2, CLEARED, RESUMED, UNSAFE), (V1,)),
    "unsafe, resumed, killed": ((UNSAFE, RESUMED), (V1, LEFT_AS_IT_WAS)),
    "killed": ((Paused(),), (LEFT_AS_IT_WAS,)),
    "killed, cleared": ((CLEARED,), ()),
    "killed, then made safe": ((RESUMED, DONE), ()),
    "killed, then resumed without the rig": ((RESUMED, NEVER_BEGAN), (LEFT_AS_IT_WAS,)),
    "killed, then twice without the rig": ((RESUMED, NEVER_BEGAN, RESUMED, NEVER_BEGAN), (LEFT_AS_IT_WAS,)),
    "killed, without the rig, cleared": ((RESUMED, NEVER_BEGAN, CLEARED), ()),
    "killed, cleared, without the rig": ((CLEARED, RESUMED, NEVER_BEGAN), ()),
    "killed, cleared, killed again": ((CLEARED, RESUMED), (LEFT_AS_IT_WAS,)),
    "safe, then resumed without the rig": ((RunEnded("interrupted"), RESUMED, NEVER_BEGAN), ()),
}


@pytest.mark.parametrize(("later", "troubles"), TO_CHECK.values(), ids=TO_CHECK)
def test_which_endings_stand_as_check_the_rig(folder, later, troubles):
    run = left_behind(folder, *later)
    with Record(folder) as record:
        assert outcome_of(record, record.find(run)).check_the_rig == troubles
        assert rigs_to_check(record, record.runs()) == ({run: troubles} if troubles else {})


@pytest.mark.parametrize(("later", "troubles"), [((), ()), ((RESUMED,), ()), ((UNSAFE, RESUMED), (V1,))])
def test_a_run_that_goes_on_is_not_taken_for_killed(record, later, troubles):
    run = enter(record, *later)
    assert rigs_to_check(record, record.runs()).get(run, ()) == troubles


def test_only_the_runs_on_the_same_rig_count_against_it(record):
    real, simulated = enter(record, UNSAFE), enter(record, UNSAFE, start=replace(START, simulated=True))
    enter(record, UNSAFE, start=replace(START, setup={"rig": {"name": "another"}}))
    enter(record, DONE)
    assert rig_to_check(record, "bench", False) == {real: (V1,)}
    assert rig_to_check(record, "bench", True) == {simulated: (V1,)}


# Events

REFUSALS = (Refusal("overpressure", "CDG", "too much gas", "Pump first", "vessel", 1.5e3),)
NAMES = ("one", "two")
EARLIER = run_events.EarlierCheck("20260304-0001", "2026-03-04T12:00:00.123Z", True, 1e-9)
CHECK = run_events.CheckMade(
    "leak", False, "rises", "V1", 2e-6, "none", "Pa/s", "Tighten", "worse", (EARLIER,), {"n": 3}
)
EXAMPLES = [
    events.Connected({"scanner": Identity("34970A", "17", "1.2")}, {"coupler": True}),
    events.LinkLost("scanner", "silent"),
    events.LinkRestored("scanner"),
    events.Entered(State.PUMP_DOWN),
    Stage("pumping"),
    Paused(),
    events.Holding("the pressure", 1.5),
    events.Holding("the pressure", None),
    events.Sending("stop filling"),
    events.Sending("all at once", valve="V1", open=False, pump="turbo", pressure=0.0, gauge="ion", on=False, zero=0.1),
    events.ValveMoved("V1", True, 0.925),
    events.MoveRefused("open V1", "overpressure", "too much gas", REFUSALS),
    events.Overridden("open V1", "a test", "A. Person", REFUSALS),
    events.NotShown(Cause.SEAT, "V1", "no gauge"),
    events.Asked("What does it show?", Task.READ, "CDG", 1.5, "no number"),
    events.Answered("1,5 mbar"),
    events.Withdrawn("What does it show?"),
    events.StartedPumped(1e-3, "ion"),
    events.Flushed("Ar"),
    events.PointStarted(2, 3, {"target": 0.1 + 0.2, "expansions": [{"path": "A"}]}),
    events.Samples(
        "fill",
        1.5,
        2.5,
        {"SRG": (events.RawReading(1.75, 1 / 3, 1e-11, 430.5), events.RawReading(2.25, None, 0.0, None))},
        monitor="ion",
        at_most_Pa=1e-4,
        balances={"piston": events.BalanceLoad(1e-6, pressure_Pa=1e4, load_kg=1.5, T_K=296.15, residual_Pa=0.0)},
        flow_Pa_m3_per_s=1e-7,
        flow_step=1e-11,
        flow_T_K=296.0,
        left_out={"SRG": (1,)},
        expanded_at=0.5,
        returning={"A": 1e-9},
        path="A-into-B",
        shut_at=0.25,
        emptied_at=0.125,
        loads={"CDG": (0.0625, 9e4)},
    ),
    events.WarmingUp("CDG", -1e-5),
    events.Samples("nothing read"),
    events.PointAccepted(2, 3),
    events.PointSpoiled(2, 3, "it drifts", Cause.DRIFT, "CDG"),
    events.Disturbed("it drifts"),
    events.WorkDone(**{each.name: (each.name,) for each in fields(events.WorkDone)}),
    events.WorkDone(pumped=()),
    events.BakeReadings({"T1": 400.5, "T2": None}, {"ion": 1e-5, "Pirani": None}),
    events.BakeAlarm("CDG", "too hot"),
    events.BakeEnded({"T1": 400.5}, NAMES),
    RunStarted(
        *("bake", "a title", True, "1.0", {"rig": {"name": "bench"}}, "rig.toml", ({"target": 1.0},), (60.5,), NAMES),
        simulation=run_events.Simulate(7, NAMES, 10.0),
        served=run_events.Simulate(8),
        gauges=NAMES,
        model=2,
    ),
    RunResumed("1.0", {"scanner": "COM3"}, NAMES),
    replace(UNSAFE, had_the_rig=False),
    CLEARED,
    PointRejected(2, "A. Person", "a door slammed"),
    run_events.Reevaluated(
        "A. Person", "new ratio", (run_events.Change("ratio", 100, [100.5]),), "1.0", {"rig": {}}, 2
    ),
    run_events.Diagnosed(
        True, (CHECK,), (run_events.CheckNotMade("zero", "no gauge"),), {"V1": 12}, run_events.Bookmark(40, "ab")
    ),
]


def test_every_class_of_event_has_a_kind_of_its_own_and_an_example_with_every_field():
    classes = Event.__subclasses__()
    assert len({each.KIND for each in classes}) == len(classes)
    assert {type(event) for event in EXAMPLES} == set(classes)
    shown = {(type(e), each.name) for e in EXAMPLES for each in fields(e) if getattr(e, each.name) != each.default}
    assert shown == {(kind, each.name) for kind in classes for each in fields(kind)}


@pytest.mark.parametrize("event", EXAMPLES, ids=lambda event: event.KIND)
def test_an_event_reads_back_unchanged(event):
    read = from_record(event.KIND, json.loads(json.dumps(event.to_record())))
    assert read == event
    assert repr(read) == repr(event)  # a plain string or tuple would be equal too


def test_every_event_of_the_released_record_reads_back_with_all_that_was_stored(tmp_path):
    shutil.copy(Path(__file__).parent / "format-1" / "record.sqlite", tmp_path)
    rows = stored(tmp_path, "SELECT seq, time, utc, kind, data FROM events ORDER BY seq")
    with Record(tmp_path) as record:
        run = record.find("1")
        entries = list(record.events(run.run, Event))
        assert (len(rows), run.status, flaws_of(record, run.run)) == (132, "interrupted", [])
    for (*place, data), entry in zip(rows, entries, strict=True):
        then, now = json.loads(data), entry.event.to_record()
        assert [entry.seq, entry.time, entry.utc, entry.kind] == place
        assert {key: now[key] for key in then} == then
