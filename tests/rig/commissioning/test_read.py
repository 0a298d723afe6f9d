"""`rig drivers` and `rig read`, over loopback sockets and pseudo-terminals."""

import math
import socket
import sys

import pytest

from drivers.base import Measurand
from drivers.gauges.mks_srg3 import Srg3
from drivers.link import Link
from drivers.pumps.edwards_nxds import EdwardsNxds, NxdsSettings
from drivers.trace import ReplayWire
from rig.commissioning.readings import await_readings
from rig.station.locks import HardwareClaim
from sim.emulators.registry import emulator_class
from tests.drivers.emulated import Bench, FixedBall, FixedHead, FixedResistor, powered
from tests.drivers.peers import PtyPeer, TcpPeer
from tests.helpers import cli
from tests.rig.commissioning.loopback import hurried
from tests.sim.emulators.plant_parts import Motor, wired

SCANNED = {"resistors": {101: FixedResistor(108.95854), 102: FixedResistor(math.inf)}, "heads": {203: FixedHead(25e3)}}


def read(driver, answer, *options, as_json=True):
    with TcpPeer(answer) as peer:
        return cli("read", driver, f"socket://127.0.0.1:{peer.port}", *options, *["--json"] * as_json)


def outcome(result):
    return result.code, result.json["status"], result.json["value"], result.json["unit"]


def by_line(replies, end):
    """An instrument that knows these lines, and meets any other with silence."""
    pending = b""

    def answer(data):
        nonlocal pending
        *lines, pending = (pending + data).split(end)
        return b"".join(replies.get(line, b"") for line in lines)

    return answer


NXDS = {b"?S801": b"=S801 nXDS;D37479651A;30\r", b"?V802": b"=V802 30;0472;0500;0000;0000\r"}


def test_drivers_are_listed_with_models_and_settings():
    entries = {entry["name"]: entry for entry in cli("drivers", "--json").json}
    assert entries["pfeiffer-tc"]["models"] == ["Pfeiffer TC 110", "Pfeiffer TC 400"]
    assert entries["keysight-34970a"]["settings"].items() >= {("baud", 9600), ("flow_control", "xon-xoff")}
    text = cli("drivers").out
    assert all(name in text for name in entries)
    assert "output_address = 0" in text


@pytest.mark.parametrize(
    ("driver", "parts", "options", "expected"),
    [
        ("pfeiffer-tpg36x", {"heads": {2: FixedHead(13.3)}}, ["--channel", 2], (0, "ok", 13.3, "Pa")),
        ("pfeiffer-tpg36x", {"heads": {1: FixedHead(1e5, state="over")}}, [], (1, "over_range", None, "Pa")),
        ("pfeiffer-tpg36x", {"heads": {1: FixedHead(1.0)}}, ["--channel", 9], (1, "fault", None, "Pa")),
        ("keysight-34970a", SCANNED, [], (0, "ok", 108.95854, "ohm")),
        ("keysight-34970a", SCANNED, ["--channel", 203, "--unit", "V"], (0, "ok", 2.5, "V")),
        ("keysight-34970a", SCANNED, ["--unit", "K"], (0, "ok", 296.15, "K")),
        ("keithley-2700", SCANNED, ["--unit", "K"], (0, "ok", 296.15, "K")),
        ("keithley-2700", SCANNED, [], (0, "ok", 108.95854, "ohm")),
        ("keithley-2700", SCANNED, ["--channel", 102], (1, "over_range", None, "ohm")),
        ("keithley-2700", SCANNED, ["--channel", 203, "--unit", "v"], (0, "ok", 2.5, "V")),
        ("pfeiffer-tc", {"motor": Motor(True, speed=0.633)}, [], (0, "ok", 633, "Hz")),
        ("pfeiffer-tc", {"motor": Motor(True, tripped=True, speed=0.633)}, [], (1, "fault", None, "Hz")),
        ("agilent-twistorr", {"motor": Motor()}, [], (0, "ok", 0, "Hz")),
    ],
)
def test_a_reading(driver, parts, options, expected):
    result = read(driver, hurried(powered(emulator_class(driver), **parts)), *options)
    assert outcome(result) == pytest.approx(expected)


@pytest.mark.parametrize("driver", ["wago-750", "modbus-io"])
def test_a_couplers_input_is_read_and_nothing_written(driver):
    answer, functions = hurried(wired(driver)), set()

    def listen(frame):
        functions.add(frame[7])
        return answer(frame)

    assert [read(driver, listen, "--channel", channel).json["value"] for channel in (3, 4)] == [0, 1]
    assert functions <= {1, 2, 3}


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_modbus_on_a_serial_port_is_rtu():
    with PtyPeer(hurried(wired("modbus-io", framing="rtu", unit_id=9, input_address=32))) as line:
        settings = ["--set", "unit_id=9", "--set", "input_address = 0x20"]
        assert outcome(cli("read", "modbus-io", line.path, "--channel", 1, *settings, "--json")) == (0, "ok", 1, "")


def rotor(*setup):
    gauge = powered(emulator_class("mks-srg3"), balls={1: FixedBall(1e-4)})
    gauge.receive(b"".join(setup), 0)
    return gauge


@pytest.mark.parametrize(
    ("setup", "options", "expected"),
    [
        # The manual gives 2145.5 Pa s for the factory's rotor in argon.
        ([], [], (0, "ok", pytest.approx(0.21455, rel=1e-3), "Pa")),
        ([b"3 unt\r"], [], (0, "ok", pytest.approx(0.21455, rel=1e-3), "Pa")),
        ([b"0 unt\r"], [], (0, "ok", 1e-4, "1/s")),
        ([b"0 unt\r"], ["--unit", "Pa"], (1, "fault", None, "Pa")),
        ([], ["--unit", "1/s"], (0, "ok", 1e-4, "1/s")),
        ([b"sby\r"], [], (1, "off", None, "Pa")),
    ],
)
def test_a_spinning_rotor_is_waited_for_and_its_keys_are_freed(setup, options, expected):
    gauge = rotor(*setup)
    assert outcome(read("mks-srg3", hurried(gauge), *options)) == expected
    assert not gauge.keys_locked


def test_the_wait_for_a_result_is_bounded():
    gauge = rotor(b"60 mti rst\r")
    bench = Bench(Srg3, gauge, {1: Measurand.DECELERATION})
    assert await_readings(bench.driver, [1], 20) == {}
    assert 20 <= bench.clock.now() < 21


@pytest.mark.parametrize(
    ("driver", "end", "replies", "value"),
    [
        ("edwards-nxds", b"\r", NXDS, 30),
        (
            "druck-pace",
            b"\n",
            {
                b"*IDN?": b"*IDN GE Druck,Pace5000 User Interface,3213201,02.00.07\n",
                b":UNIT:PRES?": b":UNIT:PRES HPA\n",
                b":SENS:PRES?": b":SENS:PRES 1015.8275757\n",
                b":SOUR:PRES:RANG?": b':SOUR:PRES:RANG "2.00bara"\n',
            },
            101582.75757,
        ),
        (
            "keysight-34970a",
            b"\n",
            {
                b"*IDN?": b"HEWLETT-PACKARD,34970A,0,13-2-2\r\n",
                b"SYST:ERR?": b'+0,"No error"\r\n',
                b"DATA:POIN?": b"+1\r\n",
                b"FETC?": b"+1.46376840E+02 OHM,101,0\r\n",
            },
            146.37684,
        ),
        (
            "keithley-2700",
            b"\n",
            {
                b"*IDN?": b"KEITHLEY INSTRUMENTS INC.,MODEL 2700,1150720,B09  /A02  \n",
                b"READ?": b"+1.08958540E+02OHM4W,101INTCHAN\n",
            },
            108.95854,
        ),
    ],
)
def test_the_best_attested_questions_are_enough(driver, end, replies, value):
    assert read(driver, by_line(replies, end)).json["value"] == pytest.approx(value)


def test_for_people():
    assert "30 Hz" in read("edwards-nxds", by_line(NXDS, b"\r"), as_json=False).out
    failed = read("edwards-nxds", lambda data: b"\x1b[2J[red]\r", "--set", "timeout=0.1 s", as_json=False)
    assert (failed.code, failed.out) == (1, "")
    assert "[red]" in failed.err
    assert "\x1b" not in failed.err


def test_a_silent_instrument_is_asked_once():
    with TcpPeer() as peer:
        result = cli("read", "edwards-nxds", f"socket://127.0.0.1:{peer.port}", "--set", "timeout=50 ms", "--json")
    assert outcome(result) == (1, "fault", None, "Hz")
    assert "no power" in result.json["detail"]
    assert peer.received == b"?S801\r"


def test_a_refused_connection():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        result = cli("read", "mks-srg3", f"127.0.0.1:{closed.getsockname()[1]}", "--json")
    assert outcome(result) == (1, "fault", None, "Pa")


def test_no_byte_goes_to_an_instrument_that_a_run_holds():
    with TcpPeer() as peer, HardwareClaim([f"127.0.0.1:{peer.port}"], "rig run"):
        result = cli("read", "edwards-nxds", f"socket://127.0.0.1:{peer.port}", "--json")
    assert outcome(result) == (1, "fault", None, "Hz")
    assert "rig run" in result.json["detail"]
    assert peer.connections == 0


def test_a_trace_can_be_replayed(tmp_path):
    read("edwards-nxds", by_line(NXDS, b"\r"), "--trace", tmp_path / "trace")
    replay = ReplayWire(tmp_path / "trace", "edwards-nxds")
    pump = EdwardsNxds(Link(replay, replay), NxdsSettings())
    pump.connect()
    assert pump.state().speed == 30
    assert replay.finished


@pytest.mark.parametrize(
    ("driver", "options", "words"),
    [
        ("pfeifer-tc", [], "did you mean 'pfeiffer-tc'"),
        ("pfeiffer-tc", ["--set", "baud"], "KEY=VALUE"),
        ("pfeiffer-tc", ["--set", "bauds=1"], "did you mean 'baud'"),
        ("pfeiffer-tc", ["--set", "timeout=2"], "no unit"),
        ("pfeiffer-tc", ["--set", "baud=" + "[" * 5000], "--set: baud"),
        ("pfeiffer-tc", ["--channel", 2], "bus_address"),
        ("pfeiffer-tc", ["--unit", "Pa"], "reads in Hz"),
        ("modbus-io", ["--set", "watchdog_flag=1"], "needs watchdog"),
    ],
)
def test_bad_input_opens_nothing(driver, options, words):
    with TcpPeer() as peer:
        result = cli("read", driver, f"127.0.0.1:{peer.port}", *options)
    assert (result.code, words in result.err, peer.connections) == (2, True, 0)


def test_an_address_of_no_known_shape():
    result = cli("read", "pfeiffer-tc", "the left one")
    assert (result.code, "COM3" in result.err) == (2, True)
