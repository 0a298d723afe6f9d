"""The safe state of docs/safety.md, on stand-ins for the drivers that fail when and how a test says."""

import math
from types import SimpleNamespace

import pytest
import structlog
from structlog.testing import LogCapture

from drivers.base import DosingDriver, FillDriver, PumpDriver, Sensor, ValveController
from drivers.errors import NoReply, Refused
from drivers.reading import Identity, Status
from sequences.engine.instruments import Instruments
from sequences.engine.safe_state import make_safe
from sequences.errors import Cause, Failure
from tests.sequences.small_rig import (
    DIFFUSION,
    ION_GAUGE,
    NOW,
    PLAIN,
    STOPPED,
    TANDEM,
    gauge,
    part,
    running,
    show,
    small_rig,
)


class Clock:
    def __init__(self):
        self.elapsed = 0.0

    def now(self):
        return NOW + self.elapsed

    def sleep(self, seconds):
        self.elapsed += seconds
        assert self.elapsed < 100, "the safe state does not end"


class StandIn:
    """Notes what it has done. As on a real link, nothing but `connect` gets through after a time-out."""

    def __init__(self, name, bench):
        self.name, self.bench, self.link = name, bench, SimpleNamespace(trusted=True)
        self.serial, self.faults, self.asked = "1", [], []

    def fail(self, error, *request, times=math.inf, seconds=math.inf):
        """Raises `error` at the requests that begin like `request`."""
        self.faults.append(SimpleNamespace(error=error, request=request, times=times, seconds=seconds))

    def do(self, *request):
        self.asked.append(request)
        for fault in self.faults:
            if (
                request[: len(fault.request)] == fault.request
                and fault.times
                and self.bench.clock.elapsed < fault.seconds
            ):
                fault.times -= 1
                self.link.trusted &= not isinstance(fault.error, NoReply)
                raise fault.error
        self.link.trusted |= request == ("connect",)
        if not self.link.trusted:
            raise NoReply("out of step")
        self.bench.done.append((self.name, *request))

    def connect(self):
        self.do("connect")
        return Identity(self.name, self.serial)


class Coupler(StandIn, ValveController):
    def __init__(self, name, bench):
        super().__init__(name, bench)
        self.outputs = [True] * 16
        self.has_expired = False
        self.shut_at, self.travel = {}, {}  # by output
        self.forced = {}  # by input

    def set_output(self, output, on):
        self._require_fed()
        self.do("set", output)
        self.outputs[output] = on
        self.shut_at.setdefault(output, self.bench.clock.elapsed)

    def read_outputs(self, count):
        self._require_fed()
        self.do("outputs")
        return self.outputs[:count]

    def read_inputs(self, count):
        """Output n has its 'open' switch at input 2n, and its 'closed' switch at the next."""
        self.do("inputs")
        inputs = []
        for output, on in enumerate(self.outputs):
            is_open = on or self.bench.clock.elapsed < self.shut_at.get(output, 0) + self.travel.get(output, 0)
            inputs += [is_open, not is_open]
        return [self.forced.get(number, state) for number, state in enumerate(inputs)][:count]

    def arm_watchdog(self, timeout):
        return True

    def feed_watchdog(self):
        self._require_fed()
        self.do("feed")

    def disarm_watchdog(self):
        self.do("disarm")
        self.has_expired = False

    def _require_fed(self):
        if self.has_expired:
            raise Refused("the watchdog has expired")


class Drive(StandIn, PumpDriver):
    reported = running()
    start = None

    def stop(self):
        self.do("stop")
        self.reported = STOPPED

    def state(self):
        self.do("state")
        return self.reported._replace(time=self.bench.clock.now())


class Filler(StandIn, FillDriver):
    control = pressure = None

    def stop(self):
        self.do("stop")


class Doser(StandIn, DosingDriver):
    drive = None

    def set_opening(self, opening):
        self.do("open to", opening)


class Controller(StandIn, Sensor):
    poll = None

    def watch(self, channels):
        pass

    def set_emission(self, channel, on):
        self.do("emission", channel, on)


OUTPUT = {name: valve["output"] for name, valve in PLAIN["valves"].items()}
SWITCHES = {"valves": {name: {"open_input": 2 * n, "closed_input": 2 * n + 1} for name, n in OUTPUT.items()}}
NO_FORELINE_SWITCH = part("valves", "foreline", open_input=None, closed_input=None)
STAND_INS = {
    "filler": Filler,
    "controller": Controller,
    "coupler": Coupler,
    "backing-drive": Drive,
    "turbo-drive": Drive,
    "booster-drive": Drive,
    "other-controller": Controller,
    "doser": Doser,
}
DRIVERS = {"instruments": {name: {"driver": "stand-in"} for name in STAND_INS}}


class Bench:
    """The small rig with every valve open, its pumps at speed, and a lit ion gauge."""

    def __init__(self, *changes, is_connected=True):
        rig = small_rig(DRIVERS, SWITCHES, ION_GAUGE, *changes)
        self.clock, self.done = Clock(), []
        used = {each.instrument for each in (rig.fill, *rig.valves.values(), *rig.pumps.values(), *rig.gauges.values())}
        self.drivers = {name: kind(name, self) for name, kind in STAND_INS.items() if name in used}
        self.coupler = self["coupler"]
        if "doser" in used:
            self["doser"].link = self.coupler.link
        self.instruments = Instruments(rig, self.drivers, [], self.clock, None, "N2")
        self.known = self.instruments.known
        if is_connected:
            self.instruments.connect()
        self.done.clear()

    def __getitem__(self, name):
        return self.drivers[name]

    def make_safe(self):
        """Gives the cause and the part of each thing that is left to check."""
        self.troubles = make_safe(self.instruments)
        assert all(trouble.part in trouble.text and "None" not in trouble.text for trouble in self.troubles)
        return [trouble[:2] for trouble in self.troubles]

    @property
    def open_valves(self):
        return {name for name, output in OUTPUT.items() if self.coupler.outputs[output]}

    @property
    def stopped(self):
        return [name for name, *request in self.done if request == ["stop"]]


EMISSION_OFF = ("controller", "emission", 2, False)
NO_COUPLER = (Cause.LINK, "coupler")
SILENCE = NoReply("no reply")


@pytest.mark.parametrize("is_connected", [True, False])
def test_gas_and_emission_are_off_the_valves_shut_and_the_pumps_left_running(is_connected):
    bench = Bench(is_connected=is_connected)
    assert bench.make_safe() == []
    assert (bench.open_valves, bench.stopped) == ({"foreline"}, ["filler"])
    assert [step for step in bench.done if step[1] == "emission"] == [EMISSION_OFF]
    assert bench.clock.elapsed == 0
    assert [bench.done.count((name, "connect")) for name in ("filler", "coupler")] == [not is_connected] * 2


def test_the_valves_at_pumps_supply_and_room_come_first_and_the_watchdog_is_stopped_last():
    bench = Bench()
    bench.make_safe()
    shut = [("coupler", "set", OUTPUT[name]) for name in ("inlet", "gate", "rough", "vent", "expand", "branch")]
    assert bench.done[:9] == [("coupler", "feed"), ("coupler", "outputs"), *shut, ("coupler", "disarm")]


def test_each_ion_gauge_is_switched_off_by_its_own_controller():
    second = gauge("ion", "vessel", 1e-8, 0.01, instrument="other-controller", channel=5)
    bench = Bench(part("gauges", "second", **second), part("gauges", "third", **second | {"channel": 6}))
    bench.make_safe()
    others = [("other-controller", "emission", channel, False) for channel in (5, 6)]
    assert [step for step in bench.done if step[1] == "emission"] == [EMISSION_OFF, *others]


def test_a_dosing_valve_is_shut_before_its_watchdog_is_stopped():
    bench = Bench({"fill": {"instrument": "doser"}})
    assert bench.make_safe() == []
    assert bench.done.index(("doser", "open to", None)) < bench.done.index(("coupler", "disarm"))


@pytest.mark.parametrize("is_foreline_open", [True, False])
def test_an_expired_watchdog_is_cleared_and_the_outputs_are_taken_as_it_left_them(is_foreline_open):
    bench = Bench()
    bench.coupler.has_expired, bench.coupler.outputs[OUTPUT["foreline"]] = True, is_foreline_open
    assert bench.make_safe() == []
    assert bench.open_valves <= {"foreline"}
    assert ("turbo-drive" in bench.stopped) != is_foreline_open


@pytest.mark.parametrize("error", [Refused("no such output"), ValueError("a mistake in the driver")])
def test_an_output_that_refuses_keeps_no_other_valve_open(error):
    bench = Bench()
    bench.coupler.fail(error, "set", OUTPUT["inlet"])
    assert bench.make_safe() == [NO_COUPLER]
    assert str(error) in bench.troubles[0].text
    assert bench.open_valves == {"inlet", "foreline"}
    # The watchdog is left to shut that valve, and will shut the foreline too.
    assert ("coupler", "disarm") not in bench.done and "turbo-drive" in bench.stopped


@pytest.mark.parametrize("error", [Refused("illegal address"), ValueError("a mistake in the driver")])
@pytest.mark.parametrize(("asked", "expected"), [("outputs", [NO_COUPLER]), ("feed", [])])
def test_the_valves_are_shut_even_if_the_coupler_takes_nothing_but_writes(asked, expected, error):
    bench = Bench()
    bench.coupler.fail(error, asked)
    assert bench.make_safe() == expected
    assert all(trouble.text.endswith(str(error)) for trouble in bench.troubles)
    assert bench.open_valves == {"foreline"}
    assert ("turbo-drive" in bench.stopped) == bool(expected)


@pytest.mark.parametrize("error", [SILENCE, Refused("in local mode"), ZeroDivisionError(), OSError("gone")], ids=repr)
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("filler", "stop the gas supply"),
        ("controller", "switch off ion"),
        ("coupler", "shut the valves"),
        ("turbo-drive", "stop turbo"),
    ],
)
def test_a_driver_that_raises_anything_stops_no_other_step(name, words, error):
    bench = Bench()
    bench["backing-drive"].reported = STOPPED
    bench[name].fail(error)
    assert bench.make_safe() == [(Cause.LINK, name)]
    assert f"could not {words}" in bench.troubles[0].text
    assert bench.troubles[0].text.endswith(str(error) or "ZeroDivisionError")
    steps = [("filler", "stop"), EMISSION_OFF, ("coupler", "disarm"), ("turbo-drive", "stop")]
    assert [bench.done.count(step) for step in steps] == [step[0] != name for step in steps]


def test_a_coupler_that_falls_silent_before_its_switches_are_first_read_has_the_turbo_pump_stopped():
    bench = Bench(is_connected=False)
    bench.coupler.fail(SILENCE, "inputs")
    assert bench.make_safe() == [NO_COUPLER]
    assert "could not read the valves" in bench.troubles[0].text
    assert (bench.open_valves, bench.stopped) == ({"foreline"}, ["filler", "turbo-drive"])


def test_a_link_that_is_out_of_step_is_identified_before_anything_is_sent():
    bench = Bench()
    bench["filler"].link.trusted, bench["filler"].asked = False, []
    assert bench.make_safe() == []
    assert bench["filler"].asked == [("connect",), ("stop",)]


@pytest.mark.parametrize(("times", "seconds"), [(1, 0), (2, 1)])
def test_a_step_is_tried_twice_at_once_and_then_every_second(times, seconds):
    bench = Bench()
    bench["filler"].fail(SILENCE, "stop", times=times)
    assert bench.make_safe() == []
    assert (bench.stopped, bench.clock.elapsed) == (["filler"], seconds)
    assert bench.instruments.offline() == []


@pytest.mark.parametrize(("outage", "is_stopped"), [(4, True), (25, True), (25.5, False)])
def test_a_link_is_waited_for_25_s_and_the_gas_supply_is_then_stopped(outage, is_stopped):
    bench = Bench()
    bench["filler"].fail(SILENCE, seconds=outage)
    assert bench.make_safe() == ([] if is_stopped else [(Cause.LINK, "filler")])
    assert (bench.stopped, bench.clock.elapsed) == (["filler"] * is_stopped, min(outage, 25))


@pytest.mark.parametrize(("lost_ago", "seconds"), [(20, 5), (120, 0)])
def test_the_time_that_a_link_has_been_out_already_counts(lost_ago, seconds):
    bench = Bench()
    bench["filler"].fail(SILENCE)
    bench.instruments.devices["filler"].lose(SILENCE, NOW - lost_ago)
    assert bench.make_safe() == [(Cause.LINK, "filler")]
    assert bench.clock.elapsed == seconds


def test_a_link_that_comes_and_goes_is_waited_for_no_longer():
    bench = Bench()
    bench.coupler.fail(SILENCE, seconds=10)
    bench.coupler.fail(SILENCE, "inputs")
    assert bench.make_safe() == [NO_COUPLER]
    assert (bench.open_valves, bench.clock.elapsed) == ({"foreline"}, 25)


def test_the_turbo_pump_does_not_wait_for_the_coupler_to_come_back():
    bench = Bench()
    bench.coupler.fail(SILENCE, seconds=5)
    assert bench.make_safe() == []
    assert bench.done.index(("turbo-drive", "stop")) < bench.done.index(("coupler", "connect"))
    assert bench.open_valves == {"foreline"}


def test_another_instrument_on_the_link_is_sent_nothing_and_not_waited_for():
    bench = Bench()
    bench["filler"].serial, bench["filler"].link.trusted = "2", False
    assert bench.make_safe() == [(Cause.LINK, "filler")]
    assert (bench.stopped, bench.clock.elapsed) == ([], 0)


def test_a_clock_that_fails_ends_the_waiting_but_not_the_report():
    def sleep(seconds):
        raise Failure(Cause.LINK, "", "the simulator has gone")

    bench = Bench()
    bench.clock.sleep = sleep
    bench["filler"].fail(SILENCE)
    assert bench.make_safe() == [(Cause.LINK, "filler")]


@pytest.mark.parametrize(("travel", "seconds", "is_late"), [(1, 1, False), (3.25, 3.25, False), (3.3, 3.25, True)])
def test_a_valve_is_given_its_travel_time_and_reported_after_that(travel, seconds, is_late):
    bench = Bench()
    bench.coupler.travel[OUTPUT["gate"]] = travel
    assert bench.make_safe() == [(Cause.POSITION, "gate")] * is_late
    assert bench.clock.elapsed == seconds


def test_a_valve_without_switches_is_given_its_whole_travel_time():
    bench = Bench(NO_FORELINE_SWITCH)
    assert bench.make_safe() == []
    assert (bench.stopped, bench.clock.elapsed) == (["filler"], 3)


def test_every_coupler_s_late_valves_are_reported(monkeypatch):
    monkeypatch.setitem(STAND_INS, "second", Coupler)
    bench = Bench(part("instruments", "second", driver="stand-in"), part("valves", "vent", instrument="second"))
    bench.coupler.travel[OUTPUT["gate"]] = bench["second"].travel[OUTPUT["vent"]] = math.inf
    assert bench.make_safe() == [(Cause.POSITION, "gate"), (Cause.POSITION, "vent")]


def shut_foreline(bench):
    bench.coupler.outputs[OUTPUT["foreline"]] = False


def reporting(state):
    return lambda bench: setattr(bench["backing-drive"], "reported", state)


def reading(value):
    return lambda bench: show(bench.known, "pirani", value)


def told_by_hand(is_open):
    return lambda bench: bench.instruments.manual_parts.told_open.update(foreline=is_open)


def switched_by_hand(name, on):
    return lambda bench: bench.known.set_pump(name, on)


def nothing(bench):
    pass


def pirani(top):
    """Over its range, it proves 1/1.25² of its top."""
    return part("gauges", "pirani", **gauge("pirani", "fore", 0.1, top, channel=3, accuracy="25 %"))


HAND_FORELINE = part("valves", "foreline", instrument="operator")
HAND_BACKING = part("pumps", "backing", instrument="operator")
RELAY_BACKING = part("pumps", "backing", instrument="coupler", output=10, running_input=20)
BACKING = {
    "the foreline is shut": ([], shut_foreline, False),
    "a foreline without switches is shut": ([NO_FORELINE_SWITCH], shut_foreline, False),
    "the foreline's switch denies that it is open": ([], lambda bench: bench.coupler.forced.update({12: False}), False),
    "the backing pump stands still": ([], reporting(STOPPED), False),
    "the backing pump has a fault": ([], reporting(running(fault="too hot")), False),
    "the backing pump is silent": ([], lambda bench: bench["backing-drive"].fail(SILENCE), False),
    "the backing pump misses one request": ([], lambda bench: bench["backing-drive"].fail(SILENCE, times=1), True),
    "the foreline is at its limit": ([pirani(1000)], reading(500), True),
    "the foreline is over its limit": ([pirani(1000)], reading(501), False),
    "its gauge is over a range that proves 640 Pa": ([pirani(1000)], reading(Status.OVER_RANGE), False),
    "its gauge is over a range that proves 64 Pa": ([pirani(100)], reading(Status.OVER_RANGE), True),
    "its gauge has a fault": ([pirani(1000), part("pumps", "turbo", max_outlet="0.5 Pa")], reading(Status.FAULT), True),
    "its gauge is silent": ([pirani(1000)], nothing, True),
    "a hand valve was opened": ([HAND_FORELINE], told_by_hand(True), True),
    "a hand valve was shut": ([HAND_FORELINE], told_by_hand(False), False),
    "a hand valve may be anywhere": ([HAND_FORELINE], nothing, False),
    "a hand has started the backing pump": ([HAND_BACKING], switched_by_hand("backing", True), True),
    "a hand has stopped it": ([HAND_BACKING], switched_by_hand("backing", False), False),
    "nobody has said whether it runs": ([HAND_BACKING], nothing, False),
    "it has no instrument, and is taken as running": ([part("pumps", "backing", instrument="")], nothing, True),
    "its relay is on": ([RELAY_BACKING], nothing, True),
    "its contact denies that": ([RELAY_BACKING], lambda bench: bench.coupler.forced.update({20: False}), False),
    "its relay cannot be read": (
        [RELAY_BACKING, HAND_FORELINE],
        lambda bench: (told_by_hand(True)(bench), bench.coupler.fail(SILENCE)),
        False,
    ),
}


@pytest.mark.parametrize(("changes", "prepare", "keeps_running"), BACKING.values(), ids=BACKING)
def test_a_turbo_pump_keeps_running_only_if_it_is_known_to_be_backed(changes, prepare, keeps_running):
    bench = Bench(*changes)
    prepare(bench)
    bench.make_safe()
    assert bench.stopped == ["filler", *["turbo-drive"] * (not keeps_running)]
    assert bench.known.pump("turbo") is None or bench.known.pump("turbo").running == keeps_running


def test_a_pump_on_a_relay_is_stopped_too():
    bench = Bench(part("pumps", "turbo", instrument="coupler", output=10))
    shut_foreline(bench)
    assert bench.make_safe() == []
    assert bench.coupler.outputs[10] is False


def test_a_tandem_is_stopped_from_the_top_down_wherever_the_rig_file_lists_it(monkeypatch):
    monkeypatch.setitem(PLAIN, "pumps", TANDEM["pumps"] | PLAIN["pumps"])
    bench = Bench(TANDEM)
    assert (bench.make_safe(), bench.stopped) == ([], ["filler"])
    shut_foreline(bench)
    assert (bench.make_safe(), bench.stopped) == ([], ["filler", "filler", "booster-drive", "turbo-drive"])


@pytest.mark.parametrize(
    ("instrument", "is_on", "is_backed", "is_reported"),
    [
        ("operator", True, True, False),
        ("operator", True, False, True),
        ("operator", None, False, True),
        ("operator", False, False, False),
        ("", None, False, True),
    ],
)
def test_an_unbacked_pump_that_only_a_hand_can_stop_is_reported(instrument, is_on, is_backed, is_reported):
    bench = Bench(part("pumps", "turbo", instrument=instrument))
    bench.coupler.outputs[OUTPUT["foreline"]] = is_backed
    if is_on is not None:
        bench.known.set_pump("turbo", is_on)
    assert bench.make_safe() == [(Cause.BACKING, "turbo")] * is_reported


@pytest.mark.parametrize(
    ("changes", "was_started", "is_hot"), [([DIFFUSION], True, True), ([DIFFUSION], False, False), ([], True, False)]
)
def test_a_hot_diffusion_pump_needs_backing_even_after_it_is_stopped(changes, was_started, is_hot):
    bench = Bench(*changes)
    bench.known.told_pump("turbo", was_started)
    shut_foreline(bench)
    assert bench.make_safe() == [(Cause.BACKING, "turbo")] * is_hot
    assert "turbo-drive" in bench.stopped


def test_a_stopped_pump_that_the_next_run_would_take_as_running_is_reported():
    bench = Bench(part("pumps", "turbo", instrument=""))
    bench.known.told_pump("turbo", False)
    assert bench.make_safe() == [(Cause.STOPPED, "turbo")]


def test_what_only_a_hand_can_shut_is_reported():
    bench = Bench(part("valves", "gate", instrument="operator"), {"fill": {"instrument": "operator"}})
    assert [trouble[:2] for trouble in make_safe(bench.instruments)] == [
        (Cause.SUPPLY, "operator"),
        (Cause.POSITION, "gate"),
    ]


def test_each_failure_and_each_step_done_is_logged():
    bench, capture = Bench(), LogCapture()
    bench.instruments.log = structlog.wrap_logger(None, [capture])
    bench["filler"].fail(SILENCE, times=2)
    bench.make_safe()
    usual = {"event": "safe_state", "instrument": "filler"}
    assert [line for line in capture.entries if line["instrument"] == "filler"] == [
        usual | {"log_level": "warning", "failed": "stop the gas supply", "error": "no reply"},
        usual | {"log_level": "info", "done": "stop the gas supply"},
    ]
