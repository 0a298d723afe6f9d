import pytest

from drivers.base import Measurand
from drivers.errors import NoReply, Refused
from drivers.reading import Status
from drivers.thermometers.keysight_34970a import Keysight34970A
from sim.emulators.keysight_34970a import Keysight34970AEmulator
from tests.drivers.emulated import Bench, FixedHead, FixedResistor, powered

NO_ERROR = b'+0,"No error"\r\n'


@pytest.fixture
def scanner():
    return powered(Keysight34970AEmulator, resistors={102: FixedResistor(146.37684)}, heads={201: FixedHead(2.5e4)})


@pytest.mark.parametrize(
    "lines",
    [
        b"CONF:FRES 1000,(@102,103)\nFORM:READ:UNIT ON\nFORM:READ:CHAN ON\nFORM:READ:ALAR ON\nINIT\nFETC?\n",
        b":configure:fresistance 1e3, (@102:103);:form:reading:unit 1;channel on;*CLS;alarm 1\r\n:Read?\r\n",
        b"conf:fres (@103,102);:SENSe:FRES:NPLCycles MIN;:FORM:READ:UNIT ON;CHAN ON;ALAR ON;:INIT;:FETCh?\n",
    ],
)
@pytest.mark.parametrize("bytewise", [False, True])
def test_every_form_gives_the_recorded_sweep(scanner, lines, bytewise):
    pieces = [bytes([byte]) for byte in lines] if bytewise else [lines]
    assert b"".join(scanner.receive(piece, 0) for piece in pieces) == b""
    assert scanner.advance(1) == b"+1.46376840E+02 OHM,102,0,+9.90000000E+37 OHM,103,0\r\n"
    assert scanner.receive(b"SYST:ERR?\n", 1) == NO_ERROR


def test_queries_on_one_line_share_a_reply(scanner):
    assert scanner.receive(b"*idn?;*OPC?\n", 0) == b"HEWLETT-PACKARD,34970A,0,13-2-2;1\r\n"


def test_a_sweep_takes_time_and_only_init_erases_it(scanner):
    scanner.receive(b"CONF:FRES (@101:104);:FRES:NPLC 10;:INIT\n", 0)
    assert [scanner.receive(b"DATA:POIN?\n", time) for time in (0, 1, 2)] == [b"+0\r\n", b"+2\r\n", b"+4\r\n"]
    first = scanner.receive(b"FETC?\n", 2)
    scanner.hookup.resistors[102].ohms = 100.0
    assert scanner.receive(b"FETC?\n", 9) == first
    assert scanner.receive(b"INIT;DATA:POIN?\n", 9) == b"+0\r\n"


def test_conf_replaces_the_scan_list_and_turns_the_fields_off(scanner):
    scanner.receive(b"CONF:FRES (@102)\nFORM:READ:CHAN ON\nCONF:VOLT:DC 10,(@201)\n", 0)
    assert scanner.receive(b"ROUT:SCAN?;:FORM:READ:CHAN?\n", 0) == b"#16(@201);0\r\n"


def test_a_value_beyond_the_range_overloads_and_holds_up_later_lines(scanner):
    assert scanner.receive(b"MEAS:FRES? 100,(@102)\nSYST:ERR?\n", 0) == b""
    assert scanner.advance(1) == b"+9.90000000E+37\r\n" + NO_ERROR


@pytest.mark.parametrize(
    ("line", "code"),
    [
        (b"CONFIG:FRES (@101)", -113),
        (b"TRIG:COUN 1;INIT", -113),
        (b"TRIG:COUN", -109),
        (b"*IDN? 1", -108),
        (b"FORM:READ:UNIT MAYBE", -224),
        (b"CONF:FRES 1E9,(@101)", -222),
        (b"FRES:NPLC 10,(@101)", -221),
        (b"FETC?", -230),
        (b"CONF:FRES (@101);:INIT;INIT", -213),
    ],
)
def test_an_error_is_silent_and_queued(scanner, line, code):
    assert scanner.receive(line + b"\n", 0) == b""
    assert scanner.receive(b"SYST:ERR?\n", 0).startswith(b'%d,"' % code)
    assert scanner.receive(b"system:error?\n", 0) == NO_ERROR


def test_the_error_queue_overflows_and_is_cleared(scanner):
    errors = scanner.receive(50 * b"FOO\n" + 50 * b"SYST:ERR?\n", 0).replace(NO_ERROR, b"").splitlines()
    assert set(errors[:-1]) == {b'-113,"Undefined header"'}
    assert errors[-1].startswith(b"-350,")
    assert scanner.receive(b"FOO\n*CLS\nSYST:ERR?\n", 0) == NO_ERROR


def test_the_driver_reads_each_sweep_once(scanner):
    channels = {102: Measurand.RESISTANCE, 103: Measurand.RESISTANCE, 201: Measurand.VOLTAGE}
    bench = Bench(Keysight34970A, scanner, channels)
    assert bench.driver.poll() == {}
    bench.wait(5)
    assert [(reading.status, reading.value) for reading in bench.driver.poll().values()] == [
        (Status.OK, 146.37684),
        (Status.OVER_RANGE, None),
        (Status.OK, 2.5),
    ]
    assert bench.driver.poll() == {}


def test_the_driver_notices_a_power_cut(scanner):
    bench = Bench(Keysight34970A, scanner, {102: Measurand.RESISTANCE})
    scanner.power_on(bench.clock.now())
    with pytest.raises(NoReply):
        bench.collect(10, channel=102)


@pytest.mark.parametrize("channels", [{111: Measurand.RESISTANCE}, {101: Measurand.RESISTANCE, 111: Measurand.VOLTAGE}])
def test_the_sense_half_of_a_pair_cannot_be_scanned(scanner, channels):
    with pytest.raises(Refused, match="4-wire pair"):
        Bench(Keysight34970A, scanner, channels)


@pytest.mark.parametrize(
    ("option", "result"),
    [
        (b"*CLS", b"+1.00000000E+02 C"),
        (b"UNIT:TEMP F,(@102)", b"+2.12000000E+02 F"),
        (b"unit:temperature k", b"+3.73150000E+02 K"),
        (b"SENS:TEMP:TRAN:FRTD:RES:REF 1000,(@102)", b"-9.90000000E+37 C"),
    ],
)
def test_a_pt100_at_the_steam_point(scanner, option, result):
    scanner.hookup.resistors[102].ohms = 138.5055
    scanner.receive(b"CONF:TEMP FRTD,85,(@102)\n" + option + b"\nFORM:READ:UNIT ON\nREAD?\n", 0)
    assert scanner.advance(1) == result + b"\r\n"
