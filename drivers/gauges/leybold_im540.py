"""Leybold IONIVAC IM 540 in its own mode, not that of the IM 520 (Leybold GA09419_002_A1, chapter 7)."""

import re
from collections.abc import Mapping
from contextlib import suppress

from drivers.base import Measurand, Settings
from drivers.errors import BadReply, NoReply, Refused, WrongInstrument
from drivers.gauges.mnemonics import CLEAR_INPUT, query
from drivers.gauges.panel import PanelGauge, check_channels, pressure_reading, unit_of
from drivers.link import Link
from drivers.reading import Identity, Reading, Status

_ION_CHANNELS = (1, 2)
_UNITS = {b"0": "mbar", b"1": "Torr", b"2": "Pa", b"3": "mTorr"}
_VALID, _UNDER, _OVER, _NO_SENSOR, _SENSOR_ERROR, _EMITTING, _DEGASSING = (1 << bit for bit in range(7))
_ERRORS = {
    0x04: "its input buffer overflowed",
    0x08: "syntax error",
    0x10: "parameter out of range",
    0x20: "not possible now (is its Control parameter set to RS232, and a sensor connected?)",
    0x40: "incompatible version",
    0x80: "it could not be carried out",
}
_LONGEST_START = 20.0  # s; the manual gives no figure
_OFF_POLL = 0.1  # s

_IDENTITY = re.compile(rb"([A-Z][A-Z0-9]+),(V[!-~]+)")
_SERIAL = re.compile(rb"[ -~]*")
_EMISSION = re.compile(rb"([12]), ?([01])")
_RESULTS = re.compile(rb",".join(4 * [rb" ?([0-9A-F]{2}), ?([+-]\d\.\d{4}E[+-]\d\d) ?"]))


def _explain(code: bytes) -> str:
    if re.fullmatch(rb"[01]{4}", code):
        raise WrongInstrument("it answers like a Pfeiffer TPG or an INFICON VGC, not like an IM540")
    if not re.fullmatch(rb"[0-9A-F]{2}", code):
        raise BadReply(f"{code[:40]!r} is not an error code")
    return ", ".join(reason for bit, reason in _ERRORS.items() if int(code, 16) & bit) or "no reason given"


def _trouble(channel: int, flags: int) -> tuple[Status, str] | None:
    if flags & _NO_SENSOR:
        return Status.FAULT, "no gauge is connected to this channel"
    if flags & _SENSOR_ERROR:
        return Status.FAULT, "the controller reports a sensor error"
    if channel in _ION_CHANNELS and not flags & _EMITTING:
        return Status.OFF, "the emission is off"
    if flags & _DEGASSING:
        return Status.FAULT, "the gauge is being degassed, and shows its last value"
    if flags & _UNDER:
        return Status.UNDER_RANGE, "below the gauge's range"
    if flags & _OVER:
        return Status.OVER_RANGE, "above the gauge's range"
    return None


class Im540(PanelGauge[Settings]):
    models = ("Leybold IONIVAC IM 540",)

    def __init__(self, link: Link, settings: Settings) -> None:
        super().__init__(link, settings)
        # When emission was asked for, by channel, until it is seen. It outlasts a lost link, as the request does.
        self._starting: dict[int, float] = {}

    def connect(self) -> Identity:
        with self.link:
            # Any byte also ends its "talk only" output.
            self.link.resynchronise(CLEAR_INPUT)
            try:
                model, firmware = self._query(b"AYT,,", _IDENTITY).groups()
            except (NoReply, BadReply) as error:
                raise type(error)(f"{error}; is it on, with its Device parameter at IM540 and not IM520?") from error
            if model != b"IM540":
                raise WrongInstrument(f"expected an IM540, but a {model.decode()} answers")
            serial = b""
            with suppress(Refused):
                serial = self._query(b"SEN", _SERIAL)[0]  # with a parameter, SEN would overwrite it
        return Identity("IM540", serial.decode().strip(), firmware.decode())

    def set_emission(self, channel: int, on: bool) -> None:
        """Switches an ion gauge. The two share one supply, so switching one on puts the other out."""
        if channel not in _ION_CHANNELS:
            raise Refused(f"channel {channel} of an IM540 has no emission: ion gauges are on 1 and 2")
        with self.link:
            if on:
                self._switch_on(channel)
            else:
                self._switch_off(channel)

    def is_emitting(self, channel: int) -> bool:
        with self.link:
            return self._query(b"EMI", _EMISSION).groups() == (b"%d" % channel, b"1")

    def _switch_on(self, channel: int) -> None:
        earlier = self._starting
        self._starting = earlier | {channel: self.link.clock.now()}
        try:
            self._query(b"EMI,%d,1" % channel, _EMISSION)
        except Refused:
            self._starting = earlier
            raise
        self._starting = {channel: self._starting[channel]}

    def _switch_off(self, channel: int) -> None:
        """Switches the emission off, and returns only when the controller confirms it."""
        selected = b"%d" % channel
        emitting, state = (selected, b"1"), self._query(b"EMI", _EMISSION).groups()
        # The command also selects its channel, so a needless one would put the other gauge out.
        if state[0] == selected or channel in self._starting:
            try:
                state = self._query(b"EMI,%d,0" % channel, _EMISSION).groups()
            except Refused:
                # If it shows "off", the command was only for a start that someone else may have asked for.
                if state == emitting or channel in self._starting:
                    raise
            self._starting.pop(channel, None)
        deadline = self.link.clock.now() + self.link.timeout
        while state == emitting:
            if self.link.clock.now() >= deadline:
                raise Refused(f"the emission of channel {channel} is still on after it was switched off")
            self.link.clock.sleep(_OFF_POLL)
            state = self._query(b"EMI", _EMISSION).groups()

    def _prepare(self, channels: Mapping[int, Measurand]) -> None:
        check_channels(channels, 4)

    def _read_unit(self) -> str:
        return unit_of(query(self.link, b"UNI", _explain), _UNITS, {})

    def _read_pressures(self, unit: str) -> Mapping[int, Reading]:
        asked = self.link.clock.now()
        fields = self._query(b"PRX", _RESULTS).groups()
        now = self.link.clock.now()
        readings = {}
        for channel in self._watched:
            flags, number = int(fields[2 * channel - 2], 16), fields[2 * channel - 1]
            # The manual is of two minds on whether 1 means true. If it meant false, two of these would be set.
            if (flags & (_VALID | _UNDER | _OVER)).bit_count() > 1:
                raise BadReply(f"the status {flags:02X} of channel {channel} contradicts itself")
            if self._is_coming_on(channel, flags):
                continue
            if trouble := _trouble(channel, flags):
                readings[channel] = Reading.bad(trouble[0], "Pa", now, trouble[1])
            elif flags & _VALID:  # it is not while the range changes
                readings[channel] = pressure_reading(number, unit, asked, now)
        return readings

    def _is_coming_on(self, channel: int, flags: int) -> bool:
        """Tells whether a filament is still starting. To say "off" of one about to glow would let gas in on it."""
        if channel not in self._starting or flags & (_NO_SENSOR | _SENSOR_ERROR):
            return False
        if flags & _EMITTING:
            del self._starting[channel]
            return False
        if self.link.clock.now() - self._starting[channel] < _LONGEST_START:
            return True
        self._switch_off(channel)
        return False

    def _query(self, mnemonic: bytes, form: re.Pattern[bytes]) -> re.Match[bytes]:
        reply = query(self.link, mnemonic, _explain)
        if match := form.fullmatch(reply):
            return match
        raise BadReply(f"{mnemonic.decode()} was answered with {reply[:80]!r}")
