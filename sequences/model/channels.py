"""From an instrument's raw reading to pascals or kelvins, well enough to steer by.

The record keeps the raw reading; results are worked out from that.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from config.rig import Rig
from config.sensors import Gauge
from drivers.base import Measurand
from drivers.gauges.analog import gauge_reading
from drivers.reading import Reading, Status
from drivers.thermometers.scales import temperature

FILL_SENSOR = "the filling device's sensor"  # only a pressure controller has one
STRIKING = 600.0  # s that a cold cathode is waited for


class Observation(NamedTuple):
    """One reading in pascals or kelvins, with the raw reading that it came from."""

    value: float | None
    status: Status
    began: float
    time: float
    step: float
    raw: Reading
    dark_for: float | None = None  # s of under-range from a cold cathode that was not seen to strike

    @property
    def is_dark(self) -> bool:
        return self.dark_for is not None

    @property
    def is_striking(self) -> bool:
        """Whether its gauge is dark, and still worth waiting for."""
        return self.dark_for is not None and self.dark_for < STRIKING

    def has_left(self, raw_value: float | None) -> bool:
        """Tells whether it shows a live gauge that has moved from `raw_value`. A fault shows nothing of the kind."""
        return self.raw.value != raw_value and self.status in (Status.OK, Status.UNDER_RANGE, Status.OVER_RANGE)

    def describe(self, unit: str = "Pa") -> str:
        if self.value is not None:
            return f"{self.value:.4g} {unit}"
        if self.is_dark:
            return "under-range, and has not been seen to strike"
        return self.status.replace("_", "-") + (f" ({self.raw.detail})" if self.raw.detail else "")


@dataclass(frozen=True)
class Channel:
    name: str
    instrument: str
    number: int
    measurand: Measurand
    convert: Callable[[float], float] = float
    analog: Gauge | None = None  # the gauge whose output this voltage is

    def observe(self, raw: Reading) -> Observation:
        began = raw.time - raw.age
        if self.analog:
            shown = gauge_reading(self.analog, raw)
            return Observation(
                shown.value, shown.status, began, raw.time, shown.step, raw._replace(detail=shown.detail)
            )
        if raw.value is None:
            return Observation(None, raw.status, began, raw.time, 0.0, raw)
        try:
            value = self.convert(raw.value)
            step = abs(self.convert(raw.value + raw.step) - value) if raw.step else 0.0
        except ValueError as error:
            return Observation(None, Status.FAULT, began, raw.time, 0.0, raw._replace(detail=str(error)))
        return Observation(value, Status.OK, began, raw.time, step, raw)


def channels_of(rig: Rig, rotor_factors: Mapping[str, float]) -> list[Channel]:
    """Gives the channel of every thermometer and gauge.

    `rotor_factors` gives, for each spinning rotor gauge, its pressure per deceleration in this gas.
    """
    channels = [
        Channel(
            name,
            sensor.instrument,
            sensor.channel,
            Measurand.RESISTANCE if sensor.is_resistance else Measurand.TEMPERATURE,
            partial(temperature, sensor),
        )
        for name, sensor in rig.thermometers.items()
    ]
    for name, gauge in rig.gauges.items():
        if gauge.rotor:
            convert = rotor_factors[name].__mul__
            channels.append(Channel(name, gauge.instrument, gauge.channel, Measurand.DECELERATION, convert))
        elif gauge.analog:
            channels.append(Channel(name, gauge.instrument, gauge.channel, Measurand.VOLTAGE, analog=gauge))
        else:
            channels.append(Channel(name, gauge.instrument, gauge.channel, Measurand.PRESSURE))
    return channels
