import sqlite3
import threading
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from rig.records.events import RunStarted
from rig.records.store import Record
from sequences.events import Stage
from tests.helpers import cli
from tests.recorded import damage, enter


def test_a_backup_during_a_run_is_whole_and_holds_nobody_up(tmp_path):
    stop, written = threading.Event(), []
    with Record(tmp_path / "data", create=True) as writer:
        run = writer.create_run(RunStarted("expansion", "", True))

        def write():
            while not stop.is_set() and len(written) < 5000:
                writer.append(run, 1.0, datetime.now(UTC), Stage(""))
                written.append(True)

        writer.append(run, 1.0, datetime.now(UTC), Stage(""))
        thread = threading.Thread(target=write)
        thread.start()
        try:
            copies = [cli("backup", "--out", tmp_path / "copies", "--json").json for _ in range(3)]
        finally:
            was_writing = thread.is_alive() or len(written) == 5000
            stop.set()
            thread.join()
    assert was_writing and len({copy["folder"] for copy in copies}) == 3
    for copy in copies:
        assert [path.name for path in Path(copy["folder"]).iterdir()] == ["record.sqlite"]
        found = cli("verify", run, "--data", copy["folder"], "--json").json
        assert found["ok"] and 2 <= found["events"] <= len(written) + 2


def test_a_backup_holds_the_certificates_and_tells_of_damage(tmp_path):
    enter(), damage(enter())
    (issued,) = cli("certificate", "1", "--gauge", "SRG", "--out", tmp_path, "--json").json["certificates"]
    result = cli("backup", "--out", tmp_path, "--json")
    assert result.code == 1 and "event 4" in result.json["problems"][0]
    with closing(sqlite3.connect(Path(result.json["folder"]) / "record.sqlite")) as database:
        assert database.execute("SELECT pdf FROM certificates").fetchall() == [(Path(issued["pdf"]).read_bytes(),)]


def test_there_is_no_backup_of_nothing(tmp_path):
    assert cli("backup", "--out", tmp_path / "copies").code == 2
    assert not list(tmp_path.iterdir())
