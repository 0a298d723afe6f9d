"""The served rig, always in a process of its own, driven through the real wires."""

import json
import math
import os
import socket
import subprocess
import sys
import time
import tomllib
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import pytest
from pymodbus.client import ModbusTcpClient

from config.loader import load_rig
from drivers.operator import Question, Task
from rig.records.store import Record
from rig.station.remote import ServedRig
from rig.station.station import open_station
from rig.terminal.operator import TerminalOperator
from sequences.errors import Failure
from sequences.events import LinkLost
from tests.helpers import cli, copy_of, folder_of, planned, simulate
from tests.variants import assert_true_within_uncertainty, hand_fill, hand_valves, refitted

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs pseudo-terminals or signals")
WATCHDOG_STATE, EXPIRED = 0x1006, 2


@pytest.fixture
def start():
    """Starts `rig` in another process, which ends with the test."""
    with ExitStack() as stack:

        def start(*arguments, stderr=subprocess.PIPE):
            command = [sys.executable, "-m", "rig", *map(str, arguments)]
            pipes = {"stdout": subprocess.PIPE, "stderr": stderr}
            process = stack.enter_context(subprocess.Popen(command, text=True, **pipes))
            stack.callback(process.kill)
            return process

        yield start


@pytest.fixture
def serve(start, tmp_path):
    def serve(*options, rig="two-chamber", speed=5000):
        source = rig if isinstance(rig, Path) else folder_of(rig)
        server = start(
            "sim", "serve", "--rig", source, "--out", tmp_path / "served", "--speed", speed, "--json", *options
        )
        server.facts = json.loads(server.stdout.readline())
        assert "error" not in server.facts
        return server

    return serve


def eventually(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def peer(server, instrument):
    return "127.0.0.1", int(server.facts["addresses"][instrument].removesuffix("::SOCKET").rpartition(":")[2])


def attached(server):
    return closing(ServedRig(load_rig(Path(server.facts["rig"]))))


def valves_are_safe(server):
    with attached(server) as rig:
        return rig.account({}, [])["safe"]


@pytest.mark.parametrize("options", [(), pytest.param(("--pty",), marks=posix_only)], ids=["sockets", "terminals"])
def test_a_calibration_gives_what_it_gives_in_process(serve, options):
    server = serve("--seed", 3, *options, rig="three-chamber")
    assert server.facts["addresses"]["srg-controller"].startswith("/dev/" if options else "socket://127.0.0.1:")

    done = cli("run", server.facts["job"], "--target", "50 Pa", "--json")
    served, local = done.json, simulate("three-chamber", "50 Pa", seed=3)

    assert (done.code, served["simulated"], served["sim"]["damage"], served["sim"]["safe"]) == (0, True, [], True)
    assert "[simulated]" in done.err
    assert "[simulated]" in cli("runs").out
    # The seed fixes every lasting error. Left are three times the noise of one reading of each input: the filling
    # gauge at zero and at the fill (sent to 1 Pa), and five temperatures with the simulator's 1 mK.
    setup, plan = planned("three-chamber", "50 Pa")
    gauge, fill = setup.rig.gauges["filling"].noise, plan.as_json()["points"][0]["fill_Pa"]
    noise = 50 * 3 * math.hypot(gauge / fill, gauge / fill, 1 / math.sqrt(12) / fill, math.sqrt(5) * 1e-3 / 296)
    (here,), (there,) = local["points"], served["points"]

    def by_chance(result):
        """What differs with the moment of a reading, in both runs."""
        ends = ("displaces: reading", "zero wander", "repeatability, assumed")
        return (
            3 * math.sqrt(2) * math.hypot(*(b["contribution_Pa"] for b in result["budget"] if b["name"].endswith(ends)))
        )

    missed = here["p_Pa"] - local["sim"]["true_Pa"][0]
    assert there["p_Pa"] - served["sim"]["true_Pa"][0] == pytest.approx(missed, abs=math.hypot(noise, by_chance(here)))
    cdg = here["gauges"]["CDG"]
    assert there["gauges"]["CDG"]["error_Pa"] == pytest.approx(cdg["error_Pa"], abs=math.hypot(noise, by_chance(cdg)))
    assert there["U_Pa"] == pytest.approx(here["U_Pa"], abs=noise)


def test_a_killed_run_loses_its_valves_to_the_watchdog_and_is_resumed(serve, start):
    server = serve()
    run = start("run", server.facts["job"], "--target", "1 kPa", "--runs", 2)
    assert any("Point 1/2" in line for line in run.stderr)

    def killed_with_a_valve_open():
        # While we are attached and awake, the rig stays in real time.
        with attached(server) as rig:
            if is_open := not rig.account({}, [])["safe"]:
                run.kill()
                run.wait()
        return is_open

    eventually(killed_with_a_valve_open)
    host, port = peer(server, "io")
    with ModbusTcpClient(host, port=port) as coupler:
        eventually(lambda: coupler.read_holding_registers(WATCHDOG_STATE).registers == [EXPIRED])
    eventually(lambda: valves_are_safe(server))
    assert [(run["status"], run["simulated"]) for run in cli("runs", "--json").json] == [("interrupted", True)]

    done = cli("resume", "last", "--json")
    assert (done.code, len(done.json["points"]), done.json["sim"]["damage"]) == (0, 2, [])
    for point, truth in zip(done.json["points"], done.json["sim"]["true_Pa"], strict=True):
        assert point["p_Pa"] == pytest.approx(truth, abs=1.5 * point["U_Pa"])


def test_a_second_run_is_refused_unheard_and_safe_stops_the_first(serve, start, monkeypatch):
    server = serve(speed=50)
    first = start("run", server.facts["job"], "--json")
    assert any("points to take" in line for line in first.stderr)
    eventually(lambda: not valves_are_safe(server))

    with monkeypatch.context() as patch:
        dialled = []
        patch.setattr(socket.socket, "connect", lambda _, address: dialled.append(address))
        second = cli("run", server.facts["job"])
    assert (second.code, dialled, len(cli("runs", "--json").json)) == (1, [], 1)
    assert "is in use by rig run, two-chamber" in second.err

    safe = cli("safe", "--rig", server.facts["rig"], "--json")
    assert (safe.code, safe.json["safe"], safe.json["simulated"]) == (0, True, True)
    report = json.loads(first.communicate()[0])
    assert (first.returncode, report["reason"]) == (130, "stopped by 'rig safe'")
    assert valves_are_safe(server)


def test_link_faults_reach_the_client_and_are_ridden_out(serve, tmp_path):
    faults = ["link-silent:tpg@20+4", "link-late:tc@40+6", "link-garbled:io@60+3", "link-dropped:daq@80+6"]
    server = serve(*(word for fault in faults for word in ("--fault", fault)))
    assert cli("run", server.facts["job"], "--target", "1 kPa").code == 0

    with Record(tmp_path / "data") as record:
        losses = list(record.events(record.find("last").run, LinkLost))
    causes = {each.event.instrument: each.event.error for each in reversed(losses)}
    assert causes.keys() >= {"tpg", "tc", "io", "daq"}
    assert "no reply" in causes["tpg"]
    assert "no reply" in causes["tc"]
    assert "closed the connection" in causes["daq"]


def test_a_run_outlives_its_server_but_goes_on_only_on_the_same_simulated_rig(serve, start):
    server = serve(speed=50)
    run = start("run", server.facts["job"], "--target", "1 kPa", "--json")
    eventually(lambda: not valves_are_safe(server))
    server.kill()
    assert json.loads(run.communicate()[0])["status"] == "failed"

    other = serve("--seed", 2)
    for rig, complaint in [(other.facts["rig"], "serve --seed 1"), (folder_of("two-chamber"), "began on a served rig")]:
        refused = cli("resume", "last", "--rig", rig)
        assert refused.code == 2
        assert complaint in refused.err
    other.kill()
    other.wait()
    assert cli("resume", "last", "--rig", serve().facts["rig"], "--json").json["status"] == "completed"


def test_the_servers_operator_works_the_manual_parts(serve, tmp_path):
    lab = refitted("two-chamber", tmp_path / "lab", hand_valves(), hand_fill)
    server = serve(rig=lab)
    written = tomllib.loads(Path(server.facts["rig"]).read_text(encoding="utf-8"))
    assert written["instruments"]["operator"] == {"driver": "manual"}
    assert "operator" not in server.facts["addresses"]

    checked = cli("diag", "leak", "--rig", server.facts["rig"], "--json")
    assert (checked.code, checked.json["sim"]) == (0, {"damage": [], "safe": True})
    done = cli("run", server.facts["job"], "--target", "1 kPa", "--json")
    assert_true_within_uncertainty(done.json)
    assert "hand valve" not in done.err


def test_a_rig_worked_wholly_by_hand_has_no_outlet_but_is_claimed_and_run(serve):
    server = serve(rig="bench")
    assert server.facts["addresses"] == {}
    with open_station(load_rig(Path(server.facts["rig"])), None, "a test"):
        assert "is in use by a test" in cli("run", server.facts["job"]).err
    assert_true_within_uncertainty(cli("run", server.facts["job"], "--target", "100 Pa", "--json").json)


@posix_only
def test_a_terminal_shows_the_prompts_and_their_answers(serve, start, tmp_path):
    server = serve(rig=refitted("two-chamber", tmp_path / "lab", hand_fill))
    screen, terminal = os.openpty()
    run = start("run", server.facts["job"], "--target", "1 kPa", "--json", stderr=terminal)
    os.close(terminal)
    shown = b""
    with suppress(OSError), os.fdopen(screen, "rb", buffering=0) as output:
        while chunk := output.read(65536):
            shown += chunk
    assert json.loads(run.communicate()[0])["status"] == "completed"
    assert b"[simulated] > yes" in shown.partition(b"[simulated] Let gas in")[2]


def test_a_fill_ends_when_its_client_goes_and_the_operator_goes_with_the_server(serve, tmp_path):
    server = serve(rig=refitted("three-chamber", tmp_path / "lab", hand_valves(), hand_fill))

    def answer(rig, operator, *question):
        operator.post(Question("", *question))
        while (typed := operator.poll()) is None:
            rig.sleep(1)
        return typed

    def filled(rig, operator):
        return float(answer(rig, operator, Task.READ, "filling").split()[0])

    with attached(server) as rig:
        operator = rig.operator(aloud=False)
        assert answer(rig, operator, Task.OPEN, "inlet") == "yes"
        assert answer(rig, operator, Task.ADMIT_GAS, "filling") == "no"
        assert answer(rig, operator, Task.OPEN, "no such valve") == "stop"
        before = filled(rig, operator)
        with attached(server) as other:
            other.operator(aloud=False).post(Question("", Task.ADMIT_GAS, "filling", 1e5))
            assert operator.poll() == "stop"
        rig.sleep(200)
        assert filled(rig, operator) == pytest.approx(before, rel=0.05)

        server.kill()
        server.wait()
        operator.post(Question("", Task.CLOSE, "inlet"))
        assert (operator.poll(), "no longer served" in operator.absence()) == (None, True)
        with pytest.raises(Failure):
            rig.sleep(1)


def test_a_server_with_no_operator_leaves_the_questions_to_the_terminal(serve, monkeypatch):
    setup, ask = load_rig(Path(serve().facts["rig"])), ServedRig._ask

    def unknown_to_the_server(self, request, *takes):
        return ask(self, {"unheard of": 0} if "operator" in request else request, *takes)

    monkeypatch.setattr(ServedRig, "_ask", unknown_to_the_server)
    with open_station(setup, None, "a test") as station:
        assert isinstance(station.instruments.operator, TerminalOperator)
        station.instruments.clock.sleep(5)
        assert station.instruments.clock.now() >= 5


def test_what_does_not_fit_the_served_rig_is_refused(serve, tmp_path):
    server = serve("--gas", "he")
    job, rig = Path(server.facts["job"]), Path(server.facts["rig"])

    def refusal(*arguments):
        done = cli(*arguments)
        assert done.code == 2
        return done.err

    assert "give the option to `rig sim serve`" in refusal("run", job, "--speed", 5)
    assert "is using this folder" in refusal("sim", "serve", "--out", rig.parent)
    assert "holds the rig file" in refusal("sim", "serve", "--rig", rig, "--out", rig.parent)
    job.write_text(job.read_text(encoding="utf-8").replace('"He"', '"Ar"'), encoding="utf-8")
    assert "the job uses Ar, but the rig is served with He" in refusal("run", job)

    text, addresses = rig.read_text(encoding="utf-8"), server.facts["addresses"]
    rig.write_text(text.replace(addresses["tc"], addresses["nxds"]), encoding="utf-8")
    assert "instruments.tc.address" in refusal("safe", "--rig", rig)
    rig.write_text(text.partition("[served]")[0], encoding="utf-8")
    assert "real hardware" in refusal("run", job)
    assert "is no served rig's file" in refusal("sim", "serve", "--out", rig.parent)
    assert cli("runs", "--json").json == []


@pytest.mark.parametrize("address", ["COM3", "/dev/ttyUSB0", "/dev/pts/../ttyS0", "socket://127.0.0.1.invalid:1"])
def test_the_mark_is_refused_beside_a_real_address(tmp_path, address):
    edits = {"socket://127.0.0.1:47304": address, "[limits]": "[served]\nclock_port = 47300\n[limits]"}
    done = cli("check", copy_of("two-chamber", tmp_path, rig=edits))
    assert done.code == 2
    assert "rig.toml: served: marks the rig as simulated" in done.err
    assert f"tc is at '{address}'" in done.err


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (("--speed", 0.5), "at least 1"),
        (("--speed", "nan"), "above zero"),
        (("--gas", "Argon"), "no gas 'Argon'"),
        (("--fault", "gremlins"), "no such fault"),
        ((), "is no served rig's file"),
    ],
)
def test_bad_input_leaves_a_real_rigs_folder_as_it_was(tmp_path, options, complaint):
    lab = copy_of("inrim", tmp_path / "lab")
    before = {path: path.read_bytes() for path in lab.iterdir()}
    done = cli("sim", "serve", "--out", lab, *options)
    assert done.code == 2
    assert complaint in done.err
    assert {path: path.read_bytes() for path in lab.iterdir()} == before


@posix_only
def test_the_written_file_keeps_the_rig_and_its_comments(serve, tmp_path):
    old = 'tpg = { driver = "pfeiffer-tpg36x", address = "socket://127.0.0.1:47301" }'
    table = '[instruments.tpg] # by the door\ndriver = "pfeiffer-tpg36x"\naddress = "COM3"\nsettings.parity = "E"\n'
    edits = {old: "", "[fill]": table + "[fill]", "127.0.0.1:47305": "127.0.0.1:47304"}
    lab = copy_of("two-chamber", tmp_path / "lab", rig=edits, job={"format = 1": 'format = 1\nrig = "other.toml"'})
    server = serve("--pty", rig=lab)

    text = Path(server.facts["rig"]).read_text(encoding="utf-8")
    assert "# by the door" in text
    source, written = tomllib.loads((lab / "rig.toml").read_text(encoding="utf-8")), tomllib.loads(text)
    assert {key for key in written if written[key] != source.get(key)} == {"instruments", "served"}
    assert written["instruments"]["tc"]["address"] == written["instruments"]["nxds"]["address"]
    assert written["instruments"]["tpg"]["settings"] == {"parity": "N"}
    assert server.facts["job"] is None


@posix_only
def test_other_clients_take_turns_and_their_damage_is_reported(serve):
    server = serve(rig="three-chamber")
    for _ in range(3):
        with socket.create_connection(peer(server, "scanner"), 60) as client:
            client.sendall(b"*IDN?\n")
            with client.makefile("rb") as replies:
                assert b"34970A" in replies.readline()
            with socket.create_connection(peer(server, "scanner"), 60) as intruder:
                assert intruder.recv(1) == b""

    host, port = peer(server, "coupler")
    valves = planned("three-chamber")[0].rig.valves
    with ModbusTcpClient(host, port=port) as coupler, attached(server) as rig:
        for name in ("vent", "C-pump", "CDG-valve"):
            coupler.write_coil(valves[name].output, True)
        rig.sleep(60)
    server.terminate()
    out, err = server.communicate()
    assert (server.returncode, out) == (0, "")
    assert "did NOT stand in their safe state" in err
    assert "DAMAGE: gauge CDG" in err


@pytest.mark.skipif(sys.platform != "linux", reason="reads the kernel's table of sockets")
def test_it_listens_on_loopback_only(serve):
    server = serve()
    process = Path(f"/proc/{server.pid}")
    owned = {str(link.readlink()) for link in (process / "fd").iterdir()}
    tables = [path for name in ("tcp", "tcp6", "udp", "udp6") if (path := process / "net" / name).exists()]
    rows = [line.split() for table in tables for line in table.read_text().splitlines()[1:]]
    hosts = [row[1].partition(":")[0] for row in rows if f"socket:[{row[9]}]" in owned]
    loopback = f"{int.from_bytes(socket.inet_aton('127.0.0.1'), sys.byteorder):08X}"
    assert hosts == [loopback] * (len(server.facts["addresses"]) + 1)
