"""The console beside a run in another process."""

import json
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from rig.console.options import find_files
from rig.records.folder import data_folder
from rig.runs.status_file import LiveFiles
from rig.station.station import claim_on
from tests.helpers import cli, folder_of
from tests.rig.console.at_the_console import recorded, seated, statuses, synchronous


@pytest.fixture
def elsewhere():
    with ExitStack() as stack:

        def launch(*arguments):
            command = [sys.executable, "-m", "rig", *map(str, arguments), "--json"]
            process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        yield launch


@pytest.fixture
def opened(monkeypatch):
    """The stations that the console opens: without one, it has no wire to send a byte on."""
    attempts = []
    monkeypatch.setattr("rig.station.station.build_instruments", lambda *arguments: attempts.append(arguments))
    return attempts


def until_it_runs(process):
    while "running" not in statuses():
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.1)


@synchronous
async def test_a_demo_is_watched_with_no_files_and_stopped_by_the_safe_key(elsewhere, opened, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    demo = elsewhere("demo", "--speed", 5)
    until_it_runs(demo)
    async with seated(find_files(data_folder(None), None, None, False)) as seat:
        await seat.sees("SIMULATED ×5 three-chamber", "WATCHING point 1/7 (0.01 Pa)", "╳ AB", "°C", "read-only")
        await seat.press("s", "p", "a", "r", "v")
        await seat.sees("Read-only")
        await seat.press("f9")
        await seat.sees("NOT CONNECTED", "made safe", "? AB")
    result = json.loads(demo.stdout.read())
    assert (result["reason"], result["sim"]["safe"], demo.wait()) == ("stopped from another console", True, 130)
    assert (opened, list((data_folder(None) / "live").iterdir())) == ([], [])


@synchronous
async def test_a_killed_run_on_served_wires_is_made_safe_only_on_request(elsewhere, tmp_path, monkeypatch):
    server = elsewhere("sim", "serve", "--rig", folder_of("two-chamber"), "--out", tmp_path / "served", "--speed", 5)
    job = Path(json.loads(server.stdout.readline())["job"])
    run = elsewhere("run", job)
    until_it_runs(run)
    dialled, connect = [], socket.socket.connect
    monkeypatch.setattr(socket.socket, "connect", lambda *call: (dialled.append(call[1]), connect(*call)))
    async with seated(find_files(data_folder(None), job, None, False)) as seat:
        await seat.sees("WATCHING point 1/")
        run.kill()
        await seat.sees("NOT CONNECTED", "CHECK THE RIG", "killed")
        assert not dialled
        await seat.press("f9")
        await seat.sees("made safe")
        await seat.until(lambda: dialled and "CHECK THE RIG" not in seat.screen())


@synchronous
async def test_hardware_held_with_another_record_is_left_alone_and_its_holder_asked_to_stop(
    tmp_path, opened, monkeypatch
):
    monkeypatch.setattr("rig.station.locks._lock_folders", lambda: [tmp_path])
    options = find_files(data_folder(None), folder_of("two-chamber"), None, False)
    with claim_on(options.setup, "a colleague's run") as claim:
        async with seated(options) as seat:
            await seat.sees("REAL RIG", "WATCHING", "Held by a colleague's run", "? V2")
            assert not claim.stop_request()
            await seat.press("c", "!")
            await seat.sees("STOP ASKED")
            assert claim.stop_request() == "stopped from another console"
    assert opened == []


def test_a_run_needs_no_live_files_and_heeds_no_stale_request():
    short = ("run", folder_of("two-chamber"), "--sim", "--target", "100 Pa", "--json")
    data_folder(None).mkdir()
    (data_folder(None) / "live").write_text("in the way")
    assert cli(*short).json["status"] == "completed"
    (data_folder(None) / "live").unlink()
    failed = cli(*short, "--fault", "pump-trip:tmp@200").json
    LiveFiles(data_folder(None), failed["run"]).ask_to_stop("left over")
    assert cli("resume", "last", "--json").json["status"] == "completed"
    assert [event["status"] for event in recorded("last", "run_ended")] == ["failed", "completed"]
