"""MKS 670B Baratron signal conditioner with the RS-232 option (MKS manual 120466-P1, chapter 6).

It only asks, so the key switch may stand at LOCAL or at REMOTE.
"""

import re
from collections.abc import Mapping

from drivers.base import Measurand, Settings
from drivers.errors import BadReply, Refused
from drivers.gauges.panel import PanelGauge, check_channels, pressure_reading, unit_of
from drivers.reading import Identity, Reading, Status

_END = b"\r"
_REFUSALS = {b">": "it does not know it", b"?": "bad data", b"=": "not possible now"}
# Code 1 is the millimetre of mercury, which is a Torr to within 0.15 ppm.
_UNITS = {b"0": "Torr", b"1": "Torr", b"2": "mbar", b"3": "Pa", b"4": "kPa", b"5": "psi", b"11": "mTorr"}
_UNUSABLE = {b"6": "inHg", b"7": "inH2O", b"8": "cmH2O", b"9": "% of full scale", b"10": "ppm of full scale"}
_MODES = ("pressure", "zero", "null", "full scale", "system check")
_NOT_OK = {
    b"!": (Status.FAULT, "the instrument is calibrating itself"),
    b'"': (Status.UNDER_RANGE, "below the range in use"),
    b"#": (Status.OVER_RANGE, "above the range in use"),
}
_SAMPLE_PERIOD = 0.1  # s

_VERSION = re.compile(rb"@801 *([!-~]+) *\r")
_WHOLE_NUMBER = re.compile(rb" *\d{1,3}")
_READING = re.compile(rb' +[+-]?(?:\d{1,7}(?:\.\d{0,9})?|\.\d{1,9})(?:E[+-]\d{1,2})?|[!"#][ -~]*')


class Mks670B(PanelGauge[Settings]):
    models = ("MKS 670B with RS-232",)
    _is_averaging = False

    def connect(self) -> Identity:
        with self.link:
            self.link.resynchronise()
            # Noise in the instrument's input spoils one request, and nothing harmless is known to clear it.
            for _ in range(2):
                self.link.send(b"@801?" + _END)
                reply = self.link.receive_matching(_END, lambda line: line.startswith((b"@801", *_REFUSALS)))
                if match := _VERSION.fullmatch(reply):
                    return Identity("670B", firmware=match[1].decode())
            raise BadReply(f"{reply[:60]!r} is not the version of an MKS 670B")

    def _prepare(self, channels: Mapping[int, Measurand]) -> None:
        check_channels(channels, 3)
        if len(channels) > 1:
            raise Refused("a 670B reads one channel at a time, the one chosen on its front panel")
        for channel in channels:
            self._require_pressure_of(channel)
            self._is_averaging = bool(self._number(b"040"))

    def _read_unit(self) -> str:
        # The manual tabulates the codes with two digits and writes them with one.
        return unit_of(b"%d" % self._number(b"13%d" % (self._watched[0] - 1)), _UNITS, _UNUSABLE)

    def _read_pressures(self, unit: str) -> Mapping[int, Reading]:
        (channel,) = self._watched
        samples = self._number(b"16%d" % (channel - 1)) if self._is_averaging else 1
        began = self.link.clock.now() - samples * _SAMPLE_PERIOD
        data = self._query(b"020", _READING)
        now = self.link.clock.now()
        self._require_pressure_of(channel)
        if data[:1] in _NOT_OK:
            status, detail = _NOT_OK[data[:1]]
            return {channel: Reading.bad(status, "Pa", now, detail)}
        return {channel: pressure_reading(data, unit, began, now)}

    def _require_pressure_of(self, channel: int) -> None:
        """Refuses unless the 670B shows the pressure of `channel`. A reading tells neither its channel nor its mode."""
        active, mode = self._number(b"000") + 1, self._number(b"010")
        if active != channel or mode:
            self._unit = ""  # so that the first reading after the way back is dropped
        if active != channel:
            raise Refused(f"the 670B is reading channel {active}: choose channel {channel} on its front panel")
        if mode >= len(_MODES):
            raise BadReply(f"{mode} is not the code of a mode")
        if mode:
            raise Refused(f"the 670B is in its {_MODES[mode]} mode: set it back to pressure")

    def _number(self, parameter: bytes) -> int:
        return int(self._query(parameter, _WHOLE_NUMBER))

    def _query(self, parameter: bytes, form: re.Pattern[bytes]) -> bytes:
        """Asks for `parameter`, which includes the digit for the channel. Every reply repeats it."""
        reply = self.link.ask(b"@" + parameter + b"?" + _END, _END)
        lead, echo, data = reply[:1], reply[1:4], reply[4:-1]
        if echo == parameter and lead in _REFUSALS:
            raise Refused(f"the 670B refused @{parameter.decode()}?: {_REFUSALS[lead]}")
        if (lead, echo) != (b"@", parameter) or not form.fullmatch(data):
            raise BadReply(f"@{parameter.decode()}? was answered with {reply[:60]!r}")
        return data
