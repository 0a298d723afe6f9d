"""`rig check --connect`, on the simulator and over loopback sockets."""

import json
import sys

import pytest
import serial

from config.loader import load_job
from rig.commissioning.survey import survey
from rig.records.events import Simulate
from rig.station.locks import HardwareClaim
from rig.station.station import open_station
from tests.drivers.peers import PtyPeer
from tests.helpers import cli, copy_of, folder_of
from tests.rig.commissioning.loopback import LoopbackLab

DEMO = folder_of("three-chamber")
QUICK = {'47305"': '47305", settings = { timeout = "0.1 s" }'}


def check(folder, *options):
    return cli("check", folder, "--connect", "--json", *options)


def failures(result):
    assert (result.code, result.json["ok"]) == (1, False)
    return {each["name"]: " ".join(each["problems"]) for each in result.json["instruments"] if not each["ok"]}


def test_everything_is_identified_and_read():
    result = check(DEMO, "--sim")
    assert (result.code, result.json["problems"], result.json["simulated"]) == (0, [], True)
    instruments = result.json["instruments"]
    assert len(instruments) == 9
    assert all(each["identity"]["model"] for each in instruments)
    readings = {reading["name"]: reading for each in instruments for reading in each["readings"]}
    # The simulation file has a room at 23 °C and a rig that has stood at 500 Pa.
    assert readings["TA"]["value"] == pytest.approx(296.15, abs=0.5)
    assert readings["filling"]["value"] == pytest.approx(500, rel=0.1)
    assert readings["CDG"]["status"] == "over_range"
    assert (readings["gate"]["value"], readings["turbo"]["value"]) == (0, 0)


def test_an_open_valve_stays_open_and_no_watchdog_is_left_to_shut_it():
    setup = load_job(DEMO)
    with open_station(setup, Simulate(1), "test") as station:
        world = station.backend.world
        world.plant.valves["AB"].energised = True
        world.sleep(5)
        assert survey(station.instruments)["ok"]
        world.sleep(60)
    assert [name for name, valve in world.plant.valves.items() if valve.energised] == ["AB"]
    assert not any(pump.switched_on for pump in world.plant.pumps.values())
    assert not world.plant.regulator.controlling
    assert not world.ports["srg-controller"].emulators["srg-controller"].keys_locked


def test_all_failures_are_named_at_once():
    faults = ["link-silent:gauge-controller", "link-garbled:turbo-drive", "link-dropped:coupler", "prt-open:TB"]
    options = [word for fault in [*faults, "pump-trip:backing"] for word in ("--fault", fault)]
    found = failures(check(DEMO, "--sim", "--seed", 3, *options))
    assert found.keys() == {"gauge-controller", "turbo-drive", "coupler", "scanner", "backing-drive"}
    assert "no power" in found["gauge-controller"]
    assert "baud rate" in found["turbo-drive"]
    assert found["scanner"].startswith("TB: ")
    text = cli("check", DEMO, "--connect", "--sim", *options)
    assert text.code == 1
    assert all(f"[simulated] instrument {name} at" in text.err for name in found)


def test_a_valve_whose_switches_contradict_its_output():
    with open_station(load_job(DEMO), Simulate(1, ("valve-stuck-shut:BC",)), "test") as station:
        station.backend.world.plant.valves["BC"].energised = True
        [problem] = survey(station.instruments)["problems"]
    assert problem["key"] == "instruments.coupler"
    assert "valve BC was told to open" in problem["message"]


@pytest.mark.parametrize(("clear", "passes"), [(", watchdog_clear = true", True), ("", False)])
def test_a_watchdog_that_ran_out_between_programs_fails_only_if_a_run_could_not_clear_it(clear, passes, tmp_path):
    coupler = f'"modbus-io", settings = {{ watchdog = "5 s", watchdog_flag = 4144{clear} }}'
    setup = load_job(copy_of("two-chamber", tmp_path, rig={'"wago-750"': coupler}))
    with open_station(setup, Simulate(1), "test") as station:
        assert survey(station.instruments)["ok"]
        station.backend.world.sleep(10)
        document = survey(station.instruments)
    assert (document["ok"], "has expired" in str(document)) == (passes, True)


def test_a_dead_drive_does_not_condemn_its_neighbour_on_the_bus(tmp_path):
    shared = {'47305"': '47304"'}
    with open_station(load_job(copy_of("two-chamber", tmp_path, rig=shared)), Simulate(1), "test") as station:
        del station.backend.world.ports["tc"].emulators["tc"]
        assert [problem["key"] for problem in survey(station.instruments)["problems"]] == ["instruments.tc"]


def test_over_sockets_with_a_wrong_serial_number_and_a_wrong_instrument(tmp_path):
    with LoopbackLab(tmp_path, QUICK) as lab:
        assert check(lab.folder).code == 0
        rig = lab.folder / "rig.toml"
        text = rig.read_text(encoding="utf-8").replace('"druck-pace"', '"druck-pace", serial = "42"')
        rig.write_text(text.replace("keysight-34970a", "keithley-2700"), encoding="utf-8")
        lab.peers["nxds"].answer = lambda data: b""
        result = check(lab.folder, "--trace", tmp_path / "trace")
    found = failures(result)
    assert found.keys() == {"pace", "daq", "nxds"}
    assert "expects 42" in found["pace"]
    assert "a 34970A answers. Likely cause: another instrument" in found["daq"]
    assert result.json["simulated"] is False
    lines = map(json.loads, (tmp_path / "trace").read_text(encoding="utf-8").splitlines())
    assert {"?S801\r", "*IDN?\n"} <= {line.get("text") for line in lines}


@pytest.mark.skipif(sys.platform == "win32", reason="needs pseudo-terminals")
def test_the_causes_on_serial_ports(tmp_path):
    with (
        LoopbackLab(tmp_path, QUICK) as lab,
        PtyPeer() as taken,
        serial.Serial(taken.path, exclusive=True),
        PtyPeer() as mute,
        PtyPeer(lambda data: b"\xf8\x80\x00\xfe") as noisy,
    ):
        rig = lab.folder / "rig.toml"
        text = rig.read_text(encoding="utf-8")
        for name, path in {"tc": taken.path, "nxds": noisy.path, "tpg": tmp_path / "gone"}.items():
            text = text.replace(f"socket://127.0.0.1:{lab.peers[name].port}", str(path))
        text = text.replace(f'127.0.0.1:{lab.peers["io"].port}"', f'{mute.path}", settings.timeout = "0.1 s"')
        rig.write_text(text, encoding="utf-8")
        found = failures(check(lab.folder))
    assert "busy" in found["tc"]
    assert "wrong baud rate (9600 baud, 8N1" in found["nxds"]
    assert "no such port" in found["tpg"]
    assert 'framing = "rtu"' in found["io"]


def test_no_byte_is_sent_while_a_run_holds_the_rig(tmp_path):
    with LoopbackLab(tmp_path) as lab, HardwareClaim([f"127.0.0.1:{lab.peers['io'].port}"], "rig run"):
        result = check(lab.folder)
    assert (result.code, "rig run" in result.json["error"]) == (1, True)
    assert not any(peer.connections for peer in lab.peers.values())


@pytest.mark.parametrize(
    "options", [["--connect", "--fault", "gas-empty"], ["--sim", "--fault", "gas-empty"], ["--trace", "unused"]]
)
def test_options_that_would_be_ignored_are_refused(options, tmp_path):
    with LoopbackLab(tmp_path) as lab:
        assert cli("check", lab.folder, *options).code == 2
    assert not any(peer.connections for peer in lab.peers.values())
