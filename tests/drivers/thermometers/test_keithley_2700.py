"""Commands and results follow the Model 2700 User's Manual. The identity was recorded by another laboratory."""

from contextlib import closing
from pathlib import Path

import pytest

from drivers.base import Measurand
from drivers.clock import SystemClock
from drivers.errors import BadReply, NoReply, Refused, WrongInstrument
from drivers.link import Link
from drivers.reading import Identity, Status
from drivers.thermometers.keithley_2700 import Keithley2700, KeithleySettings
from drivers.wires import make_wire
from tests.drivers.conversation import Conversation, Script
from tests.drivers.spoiled_lines import SpoiledLines, arbitrary_replies
from tests.drivers.transcript import FakeClock, TranscriptWire, transcript

OHMS, VOLTS = Measurand.RESISTANCE, Measurand.VOLTAGE
CHANNELS = {102: OHMS, 101: OHMS}
IDENTITY = ("*IDN?", "KEITHLEY INSTRUMENTS INC.,MODEL 2700,1150720,B09  /A02  ")
SWEEP = "+1.08958540E+02OHM4W,101INTCHAN,+9.9E37OHM4W,102INTCHAN"
NO_ERROR = ("SYST:ERR?", '0,"No error"')


def lines(sent="\n", answered="\n"):
    return lambda exchanges: [(f"{q}{sent}".encode(), (a and a + answered).encode()) for q, a in exchanges]


def told(*commands):
    return [(command, "") for command in commands]


def set_up(functions=('"FRESISTANCE"', '"FRESISTANCE",(@101,102)'), scan="101,102", count=2, options=()):
    return [
        *told("INIT:CONT OFF", "ROUT:SCAN:LSEL NONE", "TRAC:CLE", "FORM:ELEM READ,UNIT,CHAN"),
        *told(*(f"FUNCTION {function}" for function in functions)),
        *told("TRIG:SOUR IMM", "TRIG:COUN 1", f"SAMP:COUN {count}", f"ROUT:SCAN (@{scan})", "ROUT:SCAN:TSO IMM"),
        *options,
        *told("ROUT:SCAN:LSEL INT"),
    ]


def swept(driver, channels=CHANNELS):
    driver.watch(channels)
    while not (readings := driver.poll()):
        driver.link.clock.sleep(0.1)
    return {channel: reading[:3] for channel, reading in readings.items()}


METER = Script(Keithley2700, [IDENTITY], frame=lines())
RESULTS = {101: (108.95854, "ohm", Status.OK), 102: (None, "ohm", Status.OVER_RANGE)}
MIXED = {101: Measurand.TEMPERATURE, 102: OHMS, 203: VOLTS}
PT100 = ("TEMP:TRAN FRTD,(@101)", "TEMP:FRTD:TYPE PT100,(@101)", "UNIT:TEMP C")
MIXED_SET_UP = set_up(
    [
        f'"{function}"{listed}'
        for function, channel in (("FRESISTANCE", 102), ("VOLTAGE", 203), ("TEMPERATURE", 101))
        for listed in ("", f",(@{channel})")
    ],
    "101,102,203",
    3,
    [NO_ERROR, *(step for command in PT100 for step in ((command, ""), NO_ERROR))],
)


def mixed_sweep(temperature):
    return ("READ?", f"{temperature},101INTCHAN,+1.08958540E+02OHM4W,102INTCHAN,+1.80353454E-05VDC,203INTCHAN")


CONVERSATIONS = {
    "a temperature as PTB recorded it, a resistance and a voltage": Conversation(
        METER,
        lambda driver: swept(driver, MIXED),
        [*MIXED_SET_UP, mixed_sweep("+2.25772018E+01_C")],
        {
            101: (pytest.approx(295.7272018, abs=1e-9), "K", Status.OK),
            102: (108.95854, "ohm", Status.OK),
            203: (1.80353454e-5, "V", Status.OK),
        },
    ),
    "a sweep": Conversation(METER, swept, [*set_up(), ("READ?", SWEEP)], RESULTS),
    "one channel, with every element as the manual prints it": Conversation(
        METER,
        lambda driver: swept(driver, {203: VOLTS}),
        [
            *set_up(('"VOLTAGE"', '"VOLTAGE",(@203)'), "203,203", 1),
            ("READ?", "+1.23456789E-03VDC, +11.664SECS, +236RDNG, 203, 0000LIMITS"),
        ],
        {203: (1.23456789e-3, "V", Status.OK)},
    ),
}


class TestExchanges(SpoiledLines):
    @pytest.fixture(params=CONVERSATIONS)
    def conversation(self, request):
        return CONVERSATIONS[request.param]


def sweep_at_once(driver):
    driver.watch(CHANNELS)
    return driver.poll(), driver.poll()


test_arbitrary_replies = arbitrary_replies({"": Conversation(METER, sweep_at_once, [*set_up(), ("READ?", SWEEP)])})


@pytest.mark.parametrize("answered", ["\n", "\r", "\r\n", "\n\r"])
@pytest.mark.parametrize(("setting", "sent"), [("lf", "\n"), ("CR", "\r")])
def test_every_terminator_of_the_panel(setting, sent, answered):
    script = Script(Keithley2700, [IDENTITY], {"terminator": setting}, lines(sent, answered))
    Conversation(script, swept, [*set_up(), ("READ?", SWEEP)], RESULTS).check_split_at_every_byte()


@pytest.mark.parametrize(
    "sweep",
    [
        "+1.23456789E-03VDC, +11.664SECS, +236RDNG, 000, 0000LIMITS",
        "+2.25772018E+01_C,+0.000SECS,+00000RDNG#,+2.25894833E+01_C,+0.469SECS,+00001RDNG#",
        SWEEP.replace("02OHM4W", "02OHM"),
        SWEEP.replace("02OHM4W", "02_C"),
        SWEEP.replace("02OHM4W", "02"),
        SWEEP.replace("101", "103"),
        SWEEP.partition(",+9.9")[0],
    ],
    ids=["manual: no channel closed", "recorded: no channels", "two wires", "Celsius", "no unit", "channel", "half"],
)
def test_a_sweep_that_is_not_the_one_set_up(sweep):
    with METER.connected([*set_up(), ("READ?", sweep)]) as meter, pytest.raises(BadReply):
        swept(meter)


@pytest.mark.parametrize("lost", range(SWEEP.index("INTCHAN")))
def test_a_lost_byte_gives_no_value(lost):
    with METER.connected([*set_up(), ("READ?", SWEEP[:lost] + SWEEP[lost + 1 :])]) as meter, pytest.raises(BadReply):
        swept(meter)


@pytest.mark.parametrize("code", ["+9.9E37", "-9.9E37OHM4W", "+9.90000000E+37OHM4W", "+9.91000000E+37OHM4W"])
def test_overflow_codes_are_no_values(code):
    with METER.connected([*set_up(), ("READ?", SWEEP.replace("+9.9E37OHM4W", code))]) as meter:
        assert swept(meter)[102][0] is None


@pytest.mark.parametrize(
    ("result", "kelvins"),
    [("+2.25000000E+01C", 295.65), ("-1.00000000E+01 C", 263.15), ("+9.9E37_C", None), ("-9.9E37", None)],
)
def test_each_spelling_of_a_temperature(result, kelvins):
    with METER.connected([*MIXED_SET_UP, mixed_sweep(result)]) as meter:
        assert swept(meter, MIXED)[101][:2] == (pytest.approx(kelvins, abs=1e-9), "K")


@pytest.mark.parametrize(
    "result", ["+7.25000000E+01_F", "+2.95650000E+02_K", "+2.25000000E+01", "+1.08760000E+02OHM4W"]
)
def test_a_temperature_counts_only_in_the_unit_that_was_set(result):
    with METER.connected([*MIXED_SET_UP, mixed_sweep(result)]) as meter, pytest.raises(BadReply, match="not in C"):
        swept(meter, MIXED)


def test_a_channel_that_stays_a_thermocouple_is_never_read():
    refused = [*MIXED_SET_UP[: MIXED_SET_UP.index((PT100[0], "")) + 1], ("SYST:ERR?", '-221,"Settings conflict"')]
    with METER.connected([*refused, NO_ERROR]) as meter:
        with pytest.raises(Refused, match="FRTD"):
            meter.watch(MIXED)
        assert meter.poll() == {}


def test_a_poll_does_not_wait_for_the_sweep_and_silence_costs_under_a_second():
    with METER.connected([*set_up(), ("READ?", "")]) as meter:
        meter.watch(CHANNELS)
        clock = meter.link.clock
        began = clock.now()
        assert meter.poll() == meter.poll() == {}
        assert clock.now() == began
        clock.sleep(60)
        with pytest.raises(NoReply, match="never ended"):
            meter.poll()
        assert clock.now() - began < 61


class GpibWire(TranscriptWire):
    def read(self, timeout):
        return super().read(timeout) if timeout else b""


def test_on_gpib_the_sweep_is_asked_for_in_the_end():
    clock = FakeClock()
    wire = GpibWire(lines()([IDENTITY, *set_up(), ("READ?", SWEEP)]), clock)
    meter = Keithley2700(Link(wire, clock), KeithleySettings())
    meter.connect()
    assert swept(meter) == RESULTS


def test_no_reply_is_left_for_the_next_program():
    with METER.connected([*set_up(), ("READ?", SWEEP), *told("ROUT:SCAN:LSEL NONE")]) as meter:
        meter.watch(CHANNELS)
        meter.poll()
        meter.release()
        assert meter.link.take_waiting() == b""


def test_range_and_integration_time_are_confirmed():
    options = [NO_ERROR, *told("FRES:RANG 1000,(@101,102)"), NO_ERROR, *told("FRES:NPLC 2,(@101,102)")]
    script = Script(Keithley2700, [IDENTITY], {"resistance_range": "1000 ohm", "nplc": 2}, lines())
    with script.connected([*set_up(options=[*options, NO_ERROR]), ("READ?", SWEEP)]) as meter:
        assert swept(meter) == RESULTS
    refused = set_up(options=[*options, ("SYST:ERR?", '-221,"Settings conflict"'), NO_ERROR])[:-1]
    with script.connected(refused) as meter, pytest.raises(Refused, match=r"NPLC.*conflict"):
        meter.watch(CHANNELS)


def test_old_replies_do_not_shift_the_answers():
    stale = SWEEP.replace("1.08", "9.99").encode()
    exchanges = lines()([IDENTITY, *set_up(), ("READ?", SWEEP)])
    with transcript(Keithley2700, exchanges, preloaded=stale + b"\n" + stale[:9]) as meter:
        assert meter.connect() == Identity("2700", "1150720", "B09  /A02")
        assert swept(meter) == RESULTS


def test_a_daq6510_has_other_commands_and_is_refused():
    exchanges = lines()([("*IDN?", "KEITHLEY INSTRUMENTS,MODEL DAQ6510,04591126,1.7.12b")])
    with transcript(Keithley2700, exchanges) as meter, pytest.raises(WrongInstrument, match="DAQ6510"):
        meter.connect()


@pytest.mark.parametrize("channel", [1, 100, 301])
def test_a_channel_needs_a_slot_that_exists(channel):
    with METER.connected([]) as meter, pytest.raises(Refused, match="like 101"):
        meter.watch({channel: OHMS})


@pytest.mark.parametrize("address", ["ASRL1::INSTR", "GPIB0::16::INSTR"])
def test_against_a_pyvisa_sim_dialogue(address):
    settings = KeithleySettings(visa_library=f"{Path(__file__).with_name('keithley_2700.yaml')}@sim", nplc=1)
    clock = SystemClock()
    with closing(Link(make_wire("visa", address, settings), clock, timeout=5)) as link:
        meter = Keithley2700(link, settings)
        assert meter.connect().serial == "1150720"
        link.clock = FakeClock()
        assert swept(meter) == RESULTS
        with pytest.raises(Refused, match="Undefined header"):
            meter.watch({103: OHMS})
