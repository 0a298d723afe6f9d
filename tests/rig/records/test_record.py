import json
import shutil
import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import pytest

from rig.records import schema
from rig.records.errors import RecordError
from rig.records.events import RunStarted
from rig.records.folder import is_on_network
from rig.records.store import Record
from sequences.events import Stage
from tests.helpers import cli

FIRST_FORMAT = Path(__file__).parent / "format-1"


@pytest.fixture
def old(tmp_path):
    shutil.copytree(FIRST_FORMAT, tmp_path / "data")
    return tmp_path / "data" / "record.sqlite"


def tamper(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


def lost_or_changed(then, now, place=""):
    if isinstance(then, dict):
        for key, value in then.items():
            yield from lost_or_changed(value, now[key], f"{place}.{key}") if key in now else [f"{place}.{key}"]
    elif isinstance(then, list) and len(then) == len(now):
        for number, pair in enumerate(zip(then, now, strict=True)):
            yield from lost_or_changed(*pair, f"{place}[{number}]")
    elif now != (pytest.approx(then, rel=1e-9, abs=0) if isinstance(then, float) else then):
        yield place


def test_a_record_of_the_first_format_opens_whole(old):
    then = json.loads((FIRST_FORMAT / "shown.json").read_text(encoding="utf-8"))
    now = cli("show", "1", "--json").json
    assert (now["run"], now["status"], len(now["points"])) == (then["run"], "interrupted", 1)
    assert list(lost_or_changed(then, now)) == []
    assert cli("verify", "1").code == 0
    assert cli("resume", "1", "--json").json["status"] == "completed"
    assert cli("verify", "1").code == 0


def test_a_migration_keeps_the_runs_and_a_failed_one_changes_nothing(old, monkeypatch):
    released = schema.MIGRATIONS
    monkeypatch.setattr(schema, "MIGRATIONS", (*released, ("ALTER TABLE runs ADD note TEXT", "nonsense")))
    assert cli("runs").code == 1
    monkeypatch.setattr(schema, "MIGRATIONS", (*released, ("ALTER TABLE runs ADD note TEXT",)))
    assert cli("verify", "1").code == 0
    with closing(sqlite3.connect(old)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (len(released) + 1,)


@pytest.mark.parametrize("command", [["runs"], ["show", "1"], ["demo"]])
def test_a_newer_format_is_refused_and_left_alone(old, command):
    tamper(old, "PRAGMA user_version = 99")
    before = old.read_bytes()
    result = cli(*command)
    assert result.code == 1
    assert "upgrade rig" in result.err
    assert old.read_bytes() == before


@pytest.mark.parametrize(
    ("script", "flaw"),
    [
        ("UPDATE events SET data = replace(data, '10.0213', '10.0214') WHERE seq = 1", "event 1 (run_started) was"),
        ("UPDATE events SET time = time + 1 WHERE seq = 40", "event 40"),
        ("UPDATE events SET data = 'x' WHERE seq = 40", "event 40"),
        ("DELETE FROM events WHERE seq = 40", "event 40 is missing"),
        ("DELETE FROM events WHERE seq > 40", "events 41 to"),
        ("DELETE FROM events", "events 1 to"),
        (
            "UPDATE events SET seq = -seq WHERE seq IN (7, 8); UPDATE events SET seq = 15 + seq WHERE seq < 0",
            "event 7",
        ),
        ("UPDATE runs SET simulated = 0", "list of runs"),
        ("UPDATE runs SET status = 'completed'", "list of runs"),
    ],
)
def test_verify_finds_tampering_and_show_then_gives_no_number(old, script, flaw):
    tamper(old, script)
    result = cli("verify", "1", "--json")
    assert result.code == 1
    assert flaw in result.json["problems"][0]
    assert cli("show", "1").code == 1


def test_a_write_that_was_cut_short_loses_only_itself(tmp_path):
    with Record(tmp_path / "live", create=True) as record:
        run = record.create_run(RunStarted("expansion", "", True))
        for number in range(3):
            record.append(run, 1.0, datetime.now(UTC), Stage(str(number)))
        shutil.copytree(tmp_path / "live", tmp_path / "data", ignore=shutil.ignore_patterns("*-shm", "*.lock"))
    journal = tmp_path / "data" / "record.sqlite-wal"
    journal.write_bytes(journal.read_bytes()[:-100])
    assert cli("verify", run, "--json").json["events"] == 3
    assert cli("verify", run).code == 0
    assert cli("runs", "--json").json[0]["status"] == "interrupted"


def test_a_live_run_shows_as_running_cannot_be_taken_over_and_is_not_blocked_by_a_reader(tmp_path):
    with Record(tmp_path / "data", create=True) as writer, Record(tmp_path / "data") as reader:
        run = writer.create_run(RunStarted("expansion", "'; DROP TABLE runs; --", True))
        reader.database.execute("BEGIN")
        assert reader.find(run).status == "running"
        writer.append(run, 1.0, datetime.now(UTC), Stage(""))
        assert (reader.find(run).events, writer.find(run).events) == (1, 2)
        with pytest.raises(RecordError, match="another process"):
            reader.claim(run)
    assert cli("runs", "--json").json[0]["title"] == "'; DROP TABLE runs; --"


def test_a_file_that_is_no_database_gives_a_message(tmp_path):
    (tmp_path / "record.sqlite").write_text("not a database, and long enough to have a header" * 9)
    result = cli("runs", "--data", tmp_path)
    assert result.code == 1
    assert "cannot open the record" in result.err


@pytest.mark.skipif(not Path("/proc/mounts").exists(), reason="reads a Linux mount table")
def test_a_network_folder_is_refused_before_anything_moves(tmp_path, monkeypatch):
    mounts = tmp_path / "mounts"
    mounts.write_text(f"/dev/sda / ext4 rw 0 0\nserver:/lab {tmp_path}/my\\040share nfs4 rw 0 0\n")
    assert not is_on_network(tmp_path / "local", mounts)
    monkeypatch.setattr("rig.records.store.is_on_network", lambda folder: is_on_network(folder, mounts))
    result = cli("demo", "--data", tmp_path / "my share" / "record")
    assert result.code == 2
    assert "network drive" in result.err
    assert not (tmp_path / "my share").exists()


def test_an_archived_record_can_be_read_but_not_changed(old, monkeypatch):
    monkeypatch.setattr("rig.records.store.os.access", lambda path, mode: False)
    before = {path: path.read_bytes() for path in old.parent.iterdir()}
    assert cli("verify", "1").code == cli("show", "1").code == 0
    assert cli("reject", "1", "1", "--reason", "a test").code == 1
    assert {path: path.read_bytes() for path in before} == before


def test_a_new_record_waits_for_someone_who_is_looking_into_it(tmp_path, monkeypatch):
    with closing(sqlite3.connect(tmp_path / "record.sqlite", isolation_level=None)) as other:
        schema.migrate(other, "")
        other.execute("BEGIN IMMEDIATE")
        monkeypatch.setattr("rig.records.store.sleep", lambda seconds: other.rollback())
        with Record(tmp_path, create=True) as record:
            assert record.database.execute("PRAGMA journal_mode").fetchone() == ("wal",)
