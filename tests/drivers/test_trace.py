"""Traces are recorded from the simulated rig, and played back to a fresh driver with no simulator."""

import json
import re
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from config.errors import InputError
from drivers.base import Measurand
from drivers.errors import InstrumentError
from drivers.link import Link
from drivers.registry import driver_class
from drivers.trace import ReplayMismatch, ReplayWire, TracedWire, TraceFile
from rig.records.events import Simulate
from rig.station.station import open_station
from tests.drivers.transcript import FakeClock, TranscriptWire
from tests.helpers import planned

CALLS = {
    "gauge-controller": (lambda driver: driver.watch({1: Measurand.PRESSURE}), lambda driver: driver.poll()),
    "srg-controller": (lambda driver: driver.watch({1: Measurand.DECELERATION}), lambda driver: driver.poll()),
    "scanner": (lambda driver: driver.watch({101: Measurand.RESISTANCE}), lambda driver: driver.poll()),
    "coupler": (lambda driver: driver.arm_watchdog(8), lambda driver: (driver.feed_watchdog(), driver.read_inputs(8))),
    "turbo-drive": (lambda driver: None, lambda driver: driver.state()),
}


def outcomes(driver, name, pause):
    """Twenty polls, with a new connection after each failure."""
    set_up, poll = CALLS[name]
    found, connected = [], False
    for _ in range(20):
        pause()
        try:
            if not connected:
                found.append(driver.connect())
                set_up(driver)
            found.append(poll(driver))
            connected = True
        except InstrumentError as error:
            found.append(error)
            connected = False
    return found


def told(found):
    """As text, without times, which a trace keeps to the microsecond only."""
    return [re.sub(r"(time|age)=[\d.]+", "", repr(each)) for each in found]


def record(path, name, faults=()):
    with open_station(planned("three-chamber")[0], Simulate(1, faults), None, trace=path) as station:
        return outcomes(station.instruments.devices[name].driver, name, lambda: station.instruments.clock.sleep(1))


def replaying(path, name, session=-1):
    replay = ReplayWire(path, name, session)
    instrument = replay.about["instruments"][name]
    kind = driver_class(instrument["driver"])
    settings = kind.settings_model(**instrument["settings"])
    return replay, kind(Link(replay, replay, settings.timeout), settings)


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("fault", [None, "link-silent", "link-late", "link-garbled", "link-dropped"])
def test_a_replay_gives_the_driver_the_same_readings_and_faults(tmp_path, name, fault):
    live = record(tmp_path / "trace", name, (f"{fault}:{name}=5@4+6",) if fault else ())
    assert any(isinstance(each, InstrumentError) for each in live) == bool(fault)

    replay, driver = replaying(tmp_path / "trace", name)
    assert told(outcomes(driver, name, replay.skip_pause)) == told(live)
    assert replay.finished


def test_a_driver_that_asks_something_else_fails_the_replay(tmp_path):
    record(tmp_path / "trace", "turbo-drive")
    _, driver = replaying(tmp_path / "trace", "turbo-drive")
    driver.connect()
    with pytest.raises(ReplayMismatch, match=r"line \d+: the driver sent"):
        driver.start()


def test_the_format(tmp_path):
    clock = FakeClock()
    with TraceFile(tmp_path / "trace", clock) as file:
        wire = TracedWire(TranscriptWire([(b"PR1\r", b"\x06\r\n")], clock), "Meßgerät", file)
        wire.open()
        wire.read(0)
        wire.write(b"PR1\r")
        clock.sleep(0.25)
        wire.read(1)
        wire.read(1)
        wire.close()
    first, *lines = map(json.loads, (tmp_path / "trace").read_text(encoding="ascii").splitlines())
    assert first == {"format": "rig-trace", "version": 1, "time_s": 0, "utc": "1970-01-01T00:00:00+00:00"}
    assert {line.pop("instrument") for line in lines} == {"Meßgerät"}
    assert lines == [
        {"time_s": 0, "event": "open"},
        {"time_s": 0, "event": "write", "text": "PR1\r"},
        {"time_s": 0.25, "event": "read", "hex": "06 0d 0a"},
        {"time_s": 1.25, "event": "read", "text": ""},
        {"time_s": 1.25, "event": "close"},
    ]


@given(st.lists(st.tuples(st.binary(min_size=1), st.binary()), min_size=1, max_size=5))
def test_any_bytes_come_back_as_they_went(tmp_path_factory, exchanges):
    def talk(wire):
        return [(wire.read(0), wire.write(request), wire.read(0), wire.read(0)) for request, _ in exchanges]

    path, clock = tmp_path_factory.mktemp("any") / "trace", FakeClock()
    with TraceFile(path, clock) as file:
        talk(TracedWire(TranscriptWire(exchanges, clock), "x", file))
    assert talk(ReplayWire(path, "x")) == [(b"", None, reply, b"") for _, reply in exchanges]


def test_a_second_session_is_added_even_after_a_line_cut_short(tmp_path):
    path = tmp_path / "trace"
    record(path, "coupler")
    path.write_bytes(cut := path.read_bytes()[:-9])
    live = record(path, "scanner")

    assert path.read_bytes().startswith(cut)
    replay, driver = replaying(path, "scanner")
    assert told(outcomes(driver, "scanner", replay.skip_pause)) == told(live)
    assert replaying(path, "coupler", 0)[1].connect().model == "WAGO 750"


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('"version": 1', '"version": 2', "line 1: is of version 2"),
        ('"format"', '"form"', "is no trace"),
        ('"event": "open"', '"event: "open"', "line 2: is no line of a trace"),
        ('"instrument": "coupler"', '"instrument": "couplers"', "did you mean 'couplers'"),
    ],
)
def test_a_damaged_trace_is_refused_with_its_place(tmp_path, old, new, complaint):
    path = tmp_path / "trace"
    record(path, "coupler")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=complaint):
        ReplayWire(path, "coupler")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_file_that_cannot_grow_does_not_disturb_the_instruments(tmp_path):
    limited = (
        "import resource, sys; from rig.cli.main import main;"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000)); sys.exit(main())"
    )
    arguments = ["safe", "--sim", "--json", "--trace", tmp_path / "trace"]
    done = subprocess.run([sys.executable, "-B", "-c", limited, *arguments], capture_output=True, text=True)
    assert (done.returncode, json.loads(done.stdout)["safe"]) == (0, True)
    assert "ends early: File too large" in done.stderr
    assert replaying(tmp_path / "trace", "coupler")[1].connect().model == "WAGO 750"
