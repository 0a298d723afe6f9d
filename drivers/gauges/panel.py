"""Gauges that send bare numbers, in whatever unit their front panel is set to."""

from abc import abstractmethod
from collections.abc import Mapping

from config.units import PRESSURE
from drivers.base import Measurand, S, Sensor
from drivers.errors import BadReply, Refused
from drivers.link import Link
from drivers.notation import last_digit
from drivers.reading import Reading, Status

_BEYOND_ANY_GAUGE = 1e9  # Pa


def check_channels(channels: Mapping[int, Measurand], count: int) -> None:
    for channel, measurand in channels.items():
        if not 1 <= channel <= count:
            raise Refused(f"there is no channel {channel}: the last one is {count}")
        if measurand is not Measurand.PRESSURE:
            raise Refused(f"channel {channel} measures pressure, not {measurand.name.lower()}")


def unit_of(code: bytes, units: Mapping[bytes, str], unusable: Mapping[bytes, str]) -> str:
    if code in unusable:
        raise Refused(f"the instrument shows {unusable[code]}: set it to one of {', '.join(units.values())}")
    if code not in units:
        raise BadReply(f"{code[:40]!r} is not a unit's code")
    return units[code]


def pressure_reading(number: bytes, unit: str, asked: float, now: float) -> Reading:
    """Makes a reading from a number that has been checked to be like `-1.2340E-02` or `760`."""
    factor = PRESSURE.factors[unit]
    value = float(number) * factor
    if abs(value) > _BEYOND_ANY_GAUGE:
        return Reading.bad(Status.FAULT, "Pa", now, f"{number.decode().strip()} {unit} is no pressure of a gauge")
    step = last_digit(number if b"E" in number else number + b"E0") * factor
    return Reading.good(value, "Pa", now, age=now - asked, step=step, panel_unit=unit)


class PanelGauge(Sensor[S]):
    def __init__(self, link: Link, settings: S) -> None:
        super().__init__(link, settings)
        self._watched: tuple[int, ...] = ()
        self._unit = ""

    @abstractmethod
    def _prepare(self, channels: Mapping[int, Measurand]) -> None:
        """Refuses channels that cannot be read, and learns what is needed to read the others."""

    @abstractmethod
    def _read_unit(self) -> str: ...

    @abstractmethod
    def _read_pressures(self, unit: str) -> Mapping[int, Reading]: ...

    def watch(self, channels: Mapping[int, Measurand]) -> None:
        with self.link:
            self._prepare(channels)
            self._watched = tuple(channels)
            self._unit = self._read_unit() if channels else ""

    def poll(self) -> Mapping[int, Reading]:
        if not self._watched:
            return {}
        with self.link:
            # A value carries no unit, so it counts only if the unit is the same on both sides of it.
            before = self._note_unit()
            readings = self._read_pressures(self._unit)
            during = self._note_unit()
            # Just after a change, the value may still be one that was worked out in the old unit.
            return readings if before and during else {}

    def _note_unit(self) -> bool:
        """Reads the panel's unit, and tells whether it is unchanged. A unit that is refused counts as a change."""
        previous, self._unit = self._unit, ""
        self._unit = self._read_unit()
        return self._unit == previous
