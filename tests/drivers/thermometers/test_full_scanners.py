"""Scanners with every card full, on a slow line."""

from dataclasses import dataclass

import pytest

from drivers.base import Measurand
from drivers.thermometers.scanner import channel_list
from rig.commissioning.readings import PATIENCE, await_readings
from tests.drivers.thermometers.serial_line import SerialLine

FULL = {
    "keysight-34970a": {slot + n: Measurand.RESISTANCE for slot in (100, 200, 300) for n in range(1, 11)},
    "keithley-2700": {slot + n: Measurand.VOLTAGE for slot in (100, 200) for n in range(1, 21)},
}
each_scanner = pytest.mark.parametrize("name", FULL)


@dataclass
class Witness:
    """A sensor whose value is the number of its channel, plus a thousandth for each second on the clock."""

    channel: int
    line: SerialLine

    def resistance(self):
        return self.channel + self.line.now() / 1000


def connected(name, **settings):
    line = SerialLine(name, {}, **settings)
    for channel in FULL[name]:
        limits = line.emulator.hookup.resistors[channel] = Witness(channel, line)
        line.emulator.hookup.voltages[channel] = limits.resistance
    line.driver.connect()
    return line


@each_scanner
@pytest.mark.parametrize("settings", [{}, {"nplc": 0.02}, {"nplc": 0.02, "baud": 1200, "timeout": "5 s"}], ids=str)
def test_no_poll_blocks_and_each_reading_has_its_channel_and_age(name, settings):
    line = connected(name, voltage_range="300 V", **settings)
    line.driver.watch(FULL[name])
    last_measured, sweeps = 0.0, 0
    while sweeps < 2:
        line.sleep(line.driver.poll_interval)
        readings, blocked = line.timed(line.driver.poll)
        assert blocked < 0.4
        assert line.now() < 120
        if not readings:
            continue
        sweeps += 1
        assert list(readings) == list(FULL[name])
        for channel, reading in readings.items():
            measured = (reading.value - channel) * 1000
            assert reading.time - reading.age <= measured <= reading.time
            assert measured > last_measured
            last_measured = measured


@each_scanner
def test_the_set_up_takes_less_than_one_time_out(name):
    line = connected(name, nplc=1, voltage_range="300 V")
    assert line.timed(line.driver.watch, FULL[name])[1] < line.driver.settings.timeout


@each_scanner
def test_a_first_reading_waits_for_a_slow_sweep(name):
    line = connected(name, nplc=50)
    line.driver.watch(FULL[name])
    assert list(await_readings(line.driver, FULL[name], PATIENCE)) == list(FULL[name])
    assert line.now() > PATIENCE


@pytest.mark.parametrize("next_step", ["release", "watch"])
def test_a_sweep_that_is_still_on_the_wire_is_left_for_nobody(next_step):
    line = connected("keysight-34970a")
    line.driver.watch(FULL["keysight-34970a"])
    line.sleep(15)
    assert line.driver.poll() == {}
    line.driver.release() if next_step == "release" else line.driver.watch({101: Measurand.RESISTANCE})
    assert line.read(2) == b""


@pytest.mark.parametrize(
    ("channels", "listed"),
    [([101, 101], "(@101,101)"), ([101, 102, 103, 105, 106, 201, 202, 203], "(@101:103,105,106,201:203)")],
)
def test_a_range_holds_only_channels_that_were_named(channels, listed):
    assert channel_list(channels) == listed
