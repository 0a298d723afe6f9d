"""Both scanner drivers read Pt100s from their emulators."""

import math

import pytest

from drivers.base import Measurand
from drivers.errors import BadReply, Refused
from drivers.reading import Status
from drivers.registry import driver_class
from sim.emulators.registry import emulator_class
from tests.drivers.emulated import Bench, FixedHead, FixedResistor, powered

CHANNELS = {101: Measurand.TEMPERATURE, 102: Measurand.RESISTANCE, 203: Measurand.VOLTAGE}
pytestmark = pytest.mark.parametrize("name", ["keysight-34970a", "keithley-2700"])


def bench_with(name, ohms, channels=CHANNELS):
    resistors = {101: FixedResistor(ohms), 102: FixedResistor(110.0)}
    scanner = powered(emulator_class(name), resistors=resistors, heads={203: FixedHead(2.5e4)})
    return Bench(driver_class(name), scanner, channels)


# The table of IEC 60751, whose rounding to 0.01 ohm is worth up to 17 mK.
@pytest.mark.parametrize(
    ("ohms", "celsius"), [(22.83, -190), (60.26, -100), (100.0, 0), (107.79, 20), (138.51, 100), (313.71, 600)]
)
def test_the_table_of_the_standard(name, ohms, celsius):
    reading = bench_with(name, ohms).collect(4, channel=101)[0]
    assert (reading.value, reading.unit) == (pytest.approx(273.15 + celsius, abs=0.017), "K")


@pytest.mark.parametrize("ohms", [math.inf, 0.01])
def test_an_open_or_shorted_sensor_gives_no_value(name, ohms):
    reading = bench_with(name, ohms).collect(4, channel=101)[0]
    assert reading.value is None
    assert reading.status in (Status.OVER_RANGE, Status.UNDER_RANGE)


@pytest.mark.parametrize("presses", [1, 2], ids=["Fahrenheit", "kelvin"])
def test_another_unit_on_the_panel_is_noticed_and_set_back(name, presses):
    bench = bench_with(name, 100.0)
    for _ in range(presses):
        bench.emulator.change_panel_unit()
    with pytest.raises(BadReply, match="channel 101"):
        bench.collect(4, channel=101)
    bench.driver.connect()
    bench.driver.watch(CHANNELS)
    assert bench.collect(4, channel=101)[0].value == 273.15


def test_a_sense_channel_takes_no_thermometer(name):
    with pytest.raises(Refused, match="FRTD"):
        bench_with(name, 100.0, {111: Measurand.TEMPERATURE})
