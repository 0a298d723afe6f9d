"""What Pfeiffer's TPG and INFICON's VGC controllers have in common: channels, gauge names and readings."""

import re
from collections.abc import Mapping
from typing import ClassVar

from drivers.base import Measurand, Settings
from drivers.errors import BadReply, WrongInstrument
from drivers.gauges.mnemonics import query
from drivers.gauges.panel import PanelGauge, check_channels, pressure_reading, unit_of
from drivers.reading import Identity, Reading, Status

# The names, as TID gives them, of each maker's logarithmic gauges and of its linear ones.
PFEIFFER_LOGARITHMIC, PFEIFFER_LINEAR = (b"TPR", b"PCR", b"IKR", b"PKR", b"PBR", b"IMR"), (b"CMR", b"APR")
INFICON_LOGARITHMIC = (b"PSG", b"PCG", b"PEG", b"MAG", b"MPG", b"BAG", b"BPG", b"HPG", b"BCG")
INFICON_LINEAR = (b"CDG",)

_UNITS = {b"0": "mbar", b"1": "Torr", b"2": "Pa", b"3": "mTorr", b"4": "hPa"}
_NOT_OK = {
    b"1": (Status.UNDER_RANGE, "below the gauge's range"),
    b"2": (Status.OVER_RANGE, "above the gauge's range"),
    b"3": (Status.FAULT, "the controller reports a sensor error"),
    b"4": (Status.OFF, "the gauge is switched off"),
    b"5": (Status.FAULT, "no gauge is connected to this channel"),
    b"6": (Status.FAULT, "the controller cannot identify the gauge"),
    b"7": (Status.FAULT, "the hot-cathode gauge reports an error"),
}
_IDENTITY = re.compile(rb"([A-Z][A-Z0-9 ]+),[ -~]*?,([ -~]*?),([ -~]*?),[ -~]*")
_PROGRAM_NUMBER = re.compile(rb"\d{3}-\d{3}-[!-~]+")
# Only the filler after a bad status may have a short exponent: in a value it would mean a lost byte.
_RESULT = rb"(?:0,[ +-]?\d\.\d{4}E[+-]\d\d|[1-7],[ +-]?\d\.\d{4}E[+-]\d\d?)"
_RESULTS = re.compile(rb"%s(?:,%s)*" % (_RESULT, _RESULT))


class GaugeController(PanelGauge[Settings]):
    """A gauge controller of the TPG or the VGC family."""

    family: ClassVar[str]  # for messages
    _channel_count = 0
    _logarithmic: frozenset[int] = frozenset()

    def _identify(self, channel_counts: Mapping[str, int]) -> Identity:
        """Identifies the controller by AYT. Raises Refused on a model that is too old to know that."""
        reply = query(self.link, b"AYT")
        match = _IDENTITY.fullmatch(reply)
        if not match:
            raise BadReply(f"{reply[:60]!r} is not a controller's identity")
        model, serial, firmware = (field.decode().strip() for field in match.groups())
        if model.replace(" ", "") not in channel_counts:
            raise WrongInstrument(f"expected a {self.family}, but a {model} answers")
        self._channel_count = channel_counts[model.replace(" ", "")]
        return Identity(model, serial, firmware)

    def _identify_older(self, model: str, most_channels: int, foreign_gauges: tuple[bytes, ...]) -> Identity:
        """Identifies a controller that tells neither model nor serial number: its gauges' names give the maker away."""
        firmware = query(self.link, b"PNR")
        if not _PROGRAM_NUMBER.fullmatch(firmware):
            raise WrongInstrument(f"no {model} has the firmware {firmware[:40]!r}: is it a newer controller?")
        names = query(self.link, b"TID")
        gauges = names.split(b",")
        if len(gauges) > most_channels or any(name.startswith(foreign_gauges) for name in gauges):
            raise WrongInstrument(f"no {model} has the gauges {names[:60]!r}: is it another maker's controller?")
        self._channel_count = len(gauges)
        return Identity(model, firmware=firmware.decode())

    def _prepare(self, channels: Mapping[int, Measurand]) -> None:
        gauges = query(self.link, b"TID").split(b",")
        if len(gauges) != self._channel_count:
            raise BadReply(f"expected {self._channel_count} gauge names, but got {len(gauges)}")
        check_channels(channels, self._channel_count)
        logarithmic = PFEIFFER_LOGARITHMIC + INFICON_LOGARITHMIC
        self._logarithmic = frozenset(n for n, name in enumerate(gauges, 1) if name.startswith(logarithmic))

    def _read_unit(self) -> str:
        return unit_of(query(self.link, b"UNI"), _UNITS, {b"5": "volts"})

    def _read_pressures(self, unit: str) -> Mapping[int, Reading]:
        asked = self.link.clock.now()
        results = self._read_results()
        now = self.link.clock.now()
        readings = {}
        for channel in self._watched:
            code, number = results[channel]
            if code != b"0":
                status, detail = _NOT_OK[code]
                reading = Reading.bad(status, "Pa", now, detail)
            else:
                reading = pressure_reading(number, unit, asked, now)
                if channel in self._logarithmic and b"00E" in number:
                    reading = reading._replace(step=100 * reading.step)  # its last two digits are padding
            readings[channel] = reading
        return readings

    def _read_results(self) -> dict[int, tuple[bytes, bytes]]:
        """Reads status and number, by channel."""
        if len(self._watched) == 1:
            first, count, reply = self._watched[0], 1, query(self.link, b"PR%d" % self._watched)
        else:
            first, count, reply = 1, self._channel_count, query(self.link, b"PRX")
        fields = reply.split(b",")
        if len(fields) != 2 * count or not _RESULTS.fullmatch(reply):
            raise BadReply(f"{reply[:100]!r} is not a status and a pressure for {count} channel(s)")
        return {first + index: (fields[2 * index], fields[2 * index + 1]) for index in range(count)}
