"""Forms and results are those of the Model 2700 User's Manual, and error numbers those of the SCPI standard."""

import math
import re

import pytest

from sim.emulators.keithley_2700 import Keithley2700Emulator
from tests.drivers.emulated import FixedHead, FixedResistor, powered

SCAN = b"INIT:CONT OFF\nFUNC 'FRES',(@101:102)\nSAMP:COUN 2\nROUT:SCAN (@101,102)\nROUT:SCAN:LSEL INT\n"


@pytest.fixture
def meter():
    resistors = {101: FixedResistor(108.95854), 102: FixedResistor(math.inf)}
    return powered(Keithley2700Emulator, resistors=resistors, heads={203: FixedHead(12.3456789)})


def test_a_scan_takes_its_time_and_holds_up_later_questions(meter):
    assert meter.receive(SCAN + b"READ?\n*OPC?\n", 0) == meter.advance(0.9) == b""
    assert meter.advance(1) == (b"+1.08958540E+02OHM4W,+0.470SECS,+00000RDNG#,+9.9E37OHM4W,+0.940SECS,+00001RDNG#\n1\n")


@pytest.mark.parametrize(
    "line",
    [
        b"*RST;FUNC 'VOLT',(@203);ROUT:CLOS (@203);:FORM:ELEM CHAN,UNIT,READ;:READ?\n",
        b':initiate:continuous 0;:sense:function "voltage:dc"\r:Route:Close (@203)\r\n'
        b"format:elements reading, units, channel\nread?\r",
    ],
)
def test_long_short_and_lower_case_forms_split_at_every_byte(meter, line):
    sent = b"".join(meter.receive(bytes([byte]), 0) for byte in line) + meter.advance(1)
    assert sent == b"+1.23456789E-03VDC,203INTCHAN\n"


@pytest.mark.parametrize(
    ("lines", "code"),
    [
        (b"READ?\n", -213),
        (b"SAMP:COUN 2\n", -221),
        (b"ROUT:SCAN (@101)\n", -221),
        (b"ROUT:SCAN (@301,302)\n", -222),
        (b"FUNC FRES\n", -104),
        (b"CONF:FRES 100,(@101)\n", -113),
        (b"FETC?\n", -230),
    ],
)
def test_a_mistake_gets_silence_and_an_error(meter, lines, code):
    assert meter.receive(lines, 0) + meter.advance(9) == b""
    assert re.fullmatch(rb'%d,".+"\n0,"No error"\n' % code, meter.receive(b"SYST:ERR?\nSYST:ERR?\n", 9))


def test_a_fixed_range_overflows(meter):
    meter.receive(SCAN + b"FRES:RANG 10,(@101)\nFORM:ELEM READ\nREAD?\n", 0)
    assert meter.advance(2) == b"+9.9E37,+9.9E37\n"


def test_four_wires_take_their_partner_out_of_the_scan(meter):
    meter.receive(b"*RST\nROUT:SCAN (@101,111,203)\nFUNC 'FRES',(@101)\nROUT:SCAN:LSEL INT\nSAMP:COUN 2\n", 0)
    meter.receive(b"FORM:ELEM CHAN\nREAD?\n", 0)
    assert meter.advance(2) == b"101,203\n"


@pytest.mark.parametrize(
    ("option", "result"),
    [
        (b"TEMP:TRAN FRTD,(@101)", b"+1.00000000E+02_C"),
        (b"TEMP:TRAN FRTD,(@101);:UNIT:TEMP F", b"+2.12000000E+02_F"),
        (b"sense:temperature:transducer frtd,(@101);:unit:temperature k", b"+3.73150000E+02_K"),
        (b"TEMP:FRTD:TYPE PT100,(@101)", b"+2.30000000E+01_C"),
    ],
)
def test_a_pt100_at_the_steam_point_is_a_thermocouple_until_told(meter, option, result):
    meter.hookup.resistors[101].ohms = 138.5055
    meter.receive(SCAN + b"FUNC 'TEMP',(@101)\n" + option + b"\nFORM:ELEM READ,UNIT\nREAD?\n", 0)
    assert meter.advance(2) == result + b",+9.9E37OHM4W\n"
