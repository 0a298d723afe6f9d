"""A gauge's voltage output, on a channel of a scanner."""

import math
from collections.abc import Mapping
from typing import Annotated, Literal

from config import fields as f
from config.sensors import AnalogOutput, Gauge
from drivers.base import Measurand, Sensor, Settings
from drivers.link import Link
from drivers.reading import Identity, Reading, Status
from drivers.registry import driver_class

# Of a linear output's span. Some stop at 10.24 V, where they would go on showing a believable pressure.
_LOWEST, _HIGHEST = -0.05, 1.02
_DEAD = 0.1  # V; a logarithmic output with no power would pass for a perfect vacuum
_MOST_DECADES = 30


def as_pressure(output: AnalogOutput, reading: Reading) -> Reading:
    volts = reading.value
    if volts is None:
        # The scanner's own under-range is a large negative voltage, and no sign of vacuum.
        status = Status.FAULT if reading.status is Status.UNDER_RANGE else reading.status
        return reading._replace(unit="Pa", status=status)
    if output.per_decade is None:
        share = (volts - output.zero) / (output.voltage - output.zero)
        if share > _HIGHEST:
            return _without_value(reading, Status.OVER_RANGE)
        is_alive, pressure = share >= _LOWEST, share * output.pressure
    else:
        decades = (volts - output.voltage) / output.per_decade
        is_alive = abs(decades) < _MOST_DECADES and bool(output.valid or abs(volts) >= _DEAD)
        pressure = output.pressure * 10**decades if is_alive else 0.0
    if not is_alive or (output.valid and not min(output.valid) <= volts <= max(output.valid)):
        return _without_value(reading, Status.FAULT, f"{volts:.4g} V is no measurement: has the gauge power?")
    return reading._replace(value=pressure, unit="Pa", step=abs(sensitivity(output, pressure)) * reading.step)


def gauge_reading(gauge: Gauge, reading: Reading) -> Reading:
    """Turns volts into pascals, judged by the gauge's range as its own controller would."""
    assert gauge.analog
    reading = as_pressure(gauge.analog, reading)
    if reading.value is not None:
        if reading.value > gauge.range[1] * (1.05 if gauge.is_linear else 1.0):
            return _without_value(reading, Status.OVER_RANGE)
        if reading.value < gauge.range[0] and not gauge.is_linear:
            return _without_value(reading, Status.UNDER_RANGE)
    return reading


def sensitivity(output: AnalogOutput, pressure: float) -> float:
    """Gives the slope of the output's law at `pressure`, in Pa/V."""
    if output.per_decade is None:
        return output.pressure / (output.voltage - output.zero)
    return pressure * math.log(10) / output.per_decade


def _without_value(reading: Reading, status: Status, detail: str = "") -> Reading:
    return reading._replace(value=None, unit="Pa", status=status, step=0.0, detail=detail)


class AnalogSettings(AnalogOutput, Settings):
    scanner: Annotated[Literal["keysight-34970a", "keithley-2700"], f.one_of("keysight-34970a", "keithley-2700")] = (
        "keysight-34970a"
    )


class Analog(Sensor[AnalogSettings]):
    """A gauge's voltage output as a driver of its own, for `rig read`.

    In a rig file the law is the gauge's `analog` table, and the scanner's driver reads the volts.
    """

    models = ("any linear or logarithmic voltage output on a scanner's channel (a gauge's `analog` table)",)
    settings_model = AnalogSettings
    transport = "visa"
    default_channel = 101

    def __init__(self, link: Link, settings: AnalogSettings) -> None:
        super().__init__(link, settings)
        kind = driver_class(settings.scanner)
        assert issubclass(kind, Sensor)
        line = {key: getattr(settings, key) for key in Settings.model_fields}
        self._scanner = kind(link, kind.settings_model().model_copy(update=line))

    def connect(self) -> Identity:
        return self._scanner.connect()

    def watch(self, channels: Mapping[int, Measurand]) -> None:
        self._scanner.watch(dict.fromkeys(channels, Measurand.VOLTAGE))

    def poll(self) -> Mapping[int, Reading]:
        return {channel: as_pressure(self.settings, volts) for channel, volts in self._scanner.poll().items()}

    def release(self) -> None:
        self._scanner.release()
