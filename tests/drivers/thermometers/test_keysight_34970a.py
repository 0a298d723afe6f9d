"""Commands follow the 34970A User's Guide. The identity and the sweep were recorded by other laboratories."""

from contextlib import contextmanager

import pytest

from drivers.base import Measurand
from drivers.errors import BadReply, InstrumentError, NoReply, Refused, WrongInstrument
from drivers.reading import Identity, Status
from drivers.thermometers.keysight_34970a import Keysight34970A
from tests.drivers.late_wire import on_late_wire
from tests.drivers.transcript import transcript

NO_ERROR = b'+0,"No error"\r\n'
IDENTITY = (b"*IDN?\n", b"HEWLETT-PACKARD,34970A,0,13-2-2\r\n")
START = [(b"INIT\n", b""), (b"SYST:ERR?\n", NO_ERROR)]
SWEEP = b"+1.46376840E+02 OHM,102,0,+9.90000000E+37 OHM,103,0\r\n"
CHANNELS = {103: Measurand.RESISTANCE, 102: Measurand.RESISTANCE}


def accepted(*commands):
    return [step for line in commands for step in [(line + b"\n", b""), (b"SYST:ERR?\n", NO_ERROR)]]


def opening(*setup):
    fields = (b"FORM:READ:" + field for field in (b"UNIT ON", b"TIME OFF", b"CHAN ON", b"ALAR ON"))
    return [IDENTITY, *accepted(b"ABOR", *setup, b"TRIG:SOUR IMM", b"TRIG:COUN 1", *fields), *START]


OPENING = opening(b"CONF:FRES 1000,(@102,103)", b"FRES:NPLC 10,(@102,103)", b"ROUT:SCAN (@102,103)")


def points(count):
    return (b"DATA:POIN?\n", b"+%d\r\n" % count)


def fetched(sweep):
    return [points(2), (b"FETC?\n", sweep)]


@contextmanager
def watching(exchanges, channels=CHANNELS, **options):
    with transcript(Keysight34970A, exchanges, **options) as driver:
        driver.connect()
        driver.watch(channels)
        yield driver


@pytest.mark.parametrize("piece", [None, *range(1, len(SWEEP))])
def test_a_sweep_is_given_once_with_its_age(piece):
    with watching([*OPENING, points(1), *fetched(SWEEP), *START, points(0)], piece=piece) as driver:
        assert driver.poll() == {}
        driver.link.clock.sleep(5)
        good, overloaded = driver.poll().values()
        assert driver.poll() == {}
    assert (good.value, good.unit) == (146.37684, "ohm")
    assert (good.age, good.step) == pytest.approx((5, 1e-6))
    assert (overloaded.status, overloaded.value) == (Status.OVER_RANGE, None)


def test_replies_may_end_in_lf_alone():
    exchanges = [(request, reply.replace(b"\r", b"")) for request, reply in [*OPENING, *fetched(SWEEP), *START]]
    with watching(exchanges) as driver:
        assert driver.poll()[102].value == 146.37684


def test_resistance_and_voltage_share_a_sweep():
    exchanges = opening(
        b"CONF:FRES 100,(@201)",
        b"FRES:NPLC 2,(@201)",
        b"CONF:VOLT:DC 1,(@105)",
        b"VOLT:DC:NPLC 2,(@105)",
        b"ROUT:SCAN (@105,201)",
    )
    exchanges += [*fetched(b"-1.25000000E-03 VDC,105,0,+2.78300000E+01 OHM,201,2\r\n"), *START]
    channels = {201: Measurand.RESISTANCE, 105: Measurand.VOLTAGE}
    with watching(exchanges, channels, resistance_range="100 ohm", voltage_range="1 V", nplc=2) as driver:
        assert {n: r[:2] for n, r in driver.poll().items()} == {105: (-0.00125, "V"), 201: (27.83, "ohm")}


MIXED = {101: Measurand.TEMPERATURE, 102: Measurand.RESISTANCE, 105: Measurand.VOLTAGE}
MIXED_OPENING = opening(
    b"CONF:FRES 1000,(@102)",
    b"FRES:NPLC 10,(@102)",
    b"CONF:VOLT:DC 10,(@105)",
    b"VOLT:DC:NPLC 10,(@105)",
    b"CONF:TEMP FRTD,85,(@101)",
    b"TEMP:TRAN:FRTD:RES 100,(@101)",
    b"UNIT:TEMP C,(@101)",
    b"TEMP:NPLC 10,(@101)",
    b"ROUT:SCAN (@101,102,105)",
)


def mixed_sweep(temperature):
    return [points(3), (b"FETC?\n", temperature + b",101,0,+1.46376840E+02 OHM,102,0,-1.25000000E-03 VDC,105,0\r\n")]


@pytest.mark.parametrize(
    ("result", "kelvins", "status"),
    [
        (b"+2.61950000E+01 C", 299.345, Status.OK),
        (b"-1.00000000E+01 C", 263.15, Status.OK),
        (b"+9.90000000E+37 C", None, Status.OVER_RANGE),
        (b"-9.90000000E+37 C", None, Status.UNDER_RANGE),
    ],
)
def test_a_temperature_shares_a_sweep_and_comes_in_kelvins(result, kelvins, status):
    with watching([*MIXED_OPENING, *mixed_sweep(result), *START], MIXED) as driver:
        readings = driver.poll()
    assert readings[101][:3] == (pytest.approx(kelvins, abs=1e-9), "K", status)
    assert (readings[102][:2], readings[105][:2]) == ((146.37684, "ohm"), (-0.00125, "V"))


@pytest.mark.parametrize(
    "result", [b"+7.91510000E+01 F", b"+2.99345000E+02 K", b"+2.61950000E+01", b"+1.10198000E+02 OHM"]
)
def test_a_temperature_counts_only_in_the_unit_that_was_set(result):
    with watching([*MIXED_OPENING, *mixed_sweep(result)], MIXED) as driver, pytest.raises(BadReply):
        driver.poll()


@pytest.mark.parametrize(
    ("code", "status"),
    [
        (b"+9.90000000E+37", Status.OVER_RANGE),
        (b"-9.90000000E+37", Status.UNDER_RANGE),
        (b"+9.91000000E+37", Status.FAULT),
        (b"-9.91000000E+37", Status.FAULT),
    ],
)
def test_overload_codes_are_no_values(code, status):
    with watching([*OPENING, *fetched(SWEEP.replace(b"+1.46376840E+02", code)), *START]) as driver:
        reading = driver.poll()[102]
    assert (reading.status, reading.value) == (status, None)


@pytest.mark.parametrize(
    "sweep",
    [
        SWEEP.replace(b",102", b",101"),
        SWEEP.replace(b"02 OHM", b"02 C"),
        b"+9.90000000E+37 OHM,103,0,+1.46376840E+02 OHM,102,0\r\n",
        b"+1.46376840E+02,+1.46376840E+02\r\n",
        b"+1.46376840E+02 OHM,102,0\r\n",
        b"2.61950000E+01 C,000000000.017,1003,2\r\n",
    ],
)
def test_a_sweep_that_is_not_the_one_set_up(sweep):
    with watching(OPENING + fetched(sweep)) as driver, pytest.raises(BadReply):
        driver.poll()


@pytest.mark.parametrize(
    "damaged",
    [SWEEP[:length] for length in range(len(SWEEP))]
    + [SWEEP[:index] + SWEEP[index + 1 :] for index in range(SWEEP.index(b"\r"))],
)
def test_a_sweep_that_is_cut_short_or_loses_a_byte_is_no_reading(damaged):
    with watching(OPENING + fetched(damaged)) as driver, pytest.raises((NoReply, BadReply)):
        driver.poll()


def test_the_old_sweep_is_not_fetched_again_after_a_refused_start():
    refusal = [START[0], (b"SYST:ERR?\n", b'-213,"INIT ignored"\r\n'), (b"SYST:ERR?\n", NO_ERROR)]
    with watching([*OPENING, *fetched(SWEEP), *refusal, *START]) as driver:
        with pytest.raises(Refused, match="INIT ignored"):
            driver.poll()
        assert driver.poll() == {}


def test_a_sweep_that_never_ends_is_an_error():
    with watching([*OPENING, points(0)]) as driver:
        driver.link.clock.sleep(60)
        with pytest.raises(NoReply, match="never ended"):
            driver.poll()


def test_the_whole_error_queue_is_reported_with_its_command():
    errors = [
        (b"SYST:ERR?\n", b'-113,"Undefined header"\r\n'),
        (b"SYST:ERR?\n", b'-350,"Queue overflow"\r\n'),
    ]
    with transcript(Keysight34970A, [*OPENING[:4], *errors, (b"SYST:ERR?\n", NO_ERROR)]) as driver:
        driver.connect()
        with pytest.raises(Refused, match=r"CONF:FRES.*Undefined header \(-113\); Queue overflow"):
            driver.watch(CHANNELS)
        assert driver.poll() == {}


@pytest.mark.parametrize("channel", [1, 100, 401, 1003])
def test_a_channel_needs_its_slot(channel):
    with transcript(Keysight34970A, []) as driver, pytest.raises(Refused, match="like 101"):
        driver.watch({channel: Measurand.RESISTANCE})


def test_old_replies_do_not_shift_the_answers():
    stale = SWEEP.replace(b"1.46", b"9.99")
    with transcript(Keysight34970A, [*OPENING, *fetched(SWEEP), *START], preloaded=stale + stale[:9]) as driver:
        assert driver.connect() == Identity("34970A", "", "13-2-2")
        driver.watch(CHANNELS)
        assert driver.poll()[102].value == 146.37684


def test_another_instrument_is_refused():
    exchanges = [(b"*IDN?\n", b"KEITHLEY INSTRUMENTS,MODEL DAQ6510,04591126,1.7.12b\n")]
    with transcript(Keysight34970A, exchanges) as driver, pytest.raises(WrongInstrument, match="DAQ6510"):
        driver.connect()


def test_a_late_reply_never_becomes_a_reading():
    driver, wire = on_late_wire(Keysight34970A, [*OPENING, *fetched(b""), *OPENING, *fetched(SWEEP), *START])
    driver.connect()
    driver.watch(CHANNELS)
    with pytest.raises(NoReply):
        driver.poll()
    wire.late = SWEEP.replace(b"1.46", b"9.99")
    with pytest.raises(InstrumentError, match="out of step"):
        driver.poll()
    driver.connect()
    driver.watch(CHANNELS)
    assert driver.poll()[102].value == 146.37684


def test_errors_of_an_earlier_program_are_not_taken_for_ours():
    old = (b"SYST:ERR?\n", b'-113,"Undefined header"\r\n')
    with watching([*OPENING[:2], old, *OPENING[2:], *fetched(SWEEP), *START]) as driver:
        assert driver.poll()[102].value == 146.37684


def test_silence_holds_the_engine_up_for_under_a_second():
    with watching([*OPENING, (b"DATA:POIN?\n", b"")]) as driver:
        assert driver.settings.timeout == driver.link.timeout
        asked = driver.link.clock.now()
        with pytest.raises(NoReply):
            driver.poll()
        assert driver.link.clock.now() - asked < 1


CARD = dict.fromkeys(range(101, 121), Measurand.VOLTAGE)
CARD_SWEEP = b",".join(b"+1.00000000E+00 VDC,%d,0" % channel for channel in CARD) + b"\r\n"
CARD_OPENING = [
    *opening(b"CONF:VOLT:DC 10,(@101:120)", b"VOLT:DC:NPLC 10,(@101:120)", b"ROUT:SCAN (@101:120)"),
    points(20),
]


def test_a_long_sweep_is_fetched_by_one_poll_and_taken_by_the_next():
    with watching([*CARD_OPENING, (b"FETC?\n", CARD_SWEEP), *START], CARD) as driver:
        driver.link.clock.sleep(10)
        assert driver.poll() == driver.poll() == {}
        driver.link.clock.sleep(driver.poll_interval)
        readings = driver.poll()
    assert list(readings) == list(CARD)
    assert (readings[120].age, driver.poll_interval) == pytest.approx((11, 5))


@pytest.mark.parametrize("length", [0, 26, len(CARD_SWEEP) - 1])
def test_a_long_sweep_that_is_cut_short_costs_one_time_out(length):
    with watching([*CARD_OPENING, (b"FETC?\n", CARD_SWEEP[:length])], CARD) as driver:
        assert driver.poll() == {}
        driver.link.clock.sleep(driver.poll_interval)
        with pytest.raises(NoReply, match=r"within 0\.8 s"):
            driver.poll()
