"""What the multimeters with a multiplexer have in common.

A temperature is that of a four-wire Pt100 to IEC 60751. It is ordered in °C, and counts only if labelled so:
a result in °F or K shows that somebody has changed the set-up, and one wrong bit makes a K of a C.
"""

from abc import abstractmethod
from collections.abc import Iterable, Mapping

from drivers.base import Measurand, S, Sensor
from drivers.errors import Refused
from drivers.link import Link
from drivers.notation import last_digit
from drivers.reading import Reading, Status
from drivers.scpi import value_status

_MAINS_PERIOD = 1 / 50
_BITS_PER_BYTE = 10
_ICE_POINT = 273.15  # K


def measuring(measurand: Measurand, channels: Mapping[int, Measurand]) -> list[int]:
    return [channel for channel in channels if channels[channel] is measurand]


def channel_list(channels: Iterable[int]) -> str:
    """Writes channels like `(@101:110,201,202)`: thirty in full would add an eighth of a second to each command."""
    runs: list[list[int]] = []
    for channel in channels:
        if runs and channel == runs[-1][-1] + 1:
            runs[-1].append(channel)
        else:
            runs.append([channel])
    items = (f"{run[0]}:{run[-1]}" if len(run) > 2 else ",".join(map(str, run)) for run in runs)
    return f"(@{','.join(items)})"


class Scanner(Sensor[S]):
    transport = "visa"
    measurands = (Measurand.RESISTANCE, Measurand.VOLTAGE, Measurand.TEMPERATURE)
    default_channel = 101
    poll_interval = 5.0

    def __init__(self, link: Link, settings: S) -> None:
        super().__init__(link, settings)
        self._watched: dict[int, Measurand] = {}
        self._started: float | None = None  # when the sweep under way was asked for

    @abstractmethod
    def longest_sweep(self) -> float:
        """Gives the seconds after which a sweep of the watched channels, with its reply, counts as lost."""

    def _in_scan_order(self, channels: Mapping[int, Measurand], slots: int) -> dict[int, Measurand]:
        for channel, measurand in channels.items():
            if not 1 <= channel // 100 <= slots or channel % 100 == 0:
                raise Refused(f"there is no channel {channel}: write slot and channel together, like 101")
            if measurand not in self.measurands:
                raise Refused(
                    f"channel {channel} gives resistance, voltage or temperature, not {measurand.name.lower()}"
                )
        return dict(sorted(channels.items()))

    def _time_on_the_wire(self, bytes_per_result: int) -> float:
        return len(self._watched) * bytes_per_result * _BITS_PER_BYTE / self.settings.baud

    def _time_to_measure(self, nplc: float) -> float:
        """Gives a generous measuring time: autozero doubles the integration time, and offset compensation again."""
        return 5.0 + len(self._watched) * (0.2 + 4 * nplc * _MAINS_PERIOD)

    def _reading(self, channel: int, number: bytes, started: float) -> Reading:
        now, unit = self.link.clock.now(), self._watched[channel].value
        status = value_status(float(number))
        if status is not Status.OK:
            return Reading.bad(status, unit, now, "overload: is the sensor connected?")
        zero = _ICE_POINT if self._watched[channel] is Measurand.TEMPERATURE else 0.0
        return Reading.good(zero + float(number), unit, now, age=now - started, step=last_digit(number))
