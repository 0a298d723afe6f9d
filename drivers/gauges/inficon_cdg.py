"""INFICON SKY CDG025D to CDG200D on their binary RS-232C interface (INFICON tira49e1).

The gauge streams frames that carry no time, and buffers on the way keep old ones. So each reading is asked for with a
read command, and taken from the first frame that shows, by its toggle bit, that it was made after that command.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Literal

from config.units import PRESSURE
from drivers.base import Measurand, Sensor, Settings
from drivers.errors import BadReply, NoReply, Refused
from drivers.gauges.cdg_frames import FRAME_LENGTH, Frame, frames_in, read_command
from drivers.gauges.panel import check_channels
from drivers.link import Link
from drivers.reading import Identity, Reading, Status

_MODELS = {2: "CDG025D", 3: "CDG045D to CDG200D", 4: "CDG025D"}  # by page
_TORR_DIVISORS = {2: 32000, 3: 32000, 4: 32767}
_HEATED_PAGE = 3
_UNITS = {0: ("mbar", 1.3332), 1: ("Torr", 1.0), 2: ("Pa", 133.32)}  # with the manual's factor from Torr
_MANTISSAS = (1.0, 1.1, 2.0, 2.5, 5.0)
_FIRMWARE, _PRODUCTION_NUMBER = 16, range(25, 41)  # addresses
_BEING_SET, _RESERVED_MODE, _AT_TEMPERATURE = 0x04, 0x40, 0x80  # bits of the status
_INTERFACE_ERRORS, _EXTENDED_ERROR = 0x07, 0x80  # the bits between these are set-points, not errors
_HIGHEST_COUNT = 32767
_OUTPUT_LIMIT = 1.024  # of full scale

_ANY_BYTES = bytes(range(256))
_SURVEY = 4 * FRAME_LENGTH - 1  # three whole frames, wherever it starts
_BACKLOG_KEPT = 50 * FRAME_LENGTH
_MAX_DRAIN_READS = 200


def _end_of_frame(data: bytes) -> int | None:
    return next((end for _, end in frames_in(data)), None)


class CdgSettings(Settings):
    # The count at full scale in mbar and Pa, on which editions of the manual differ by a third.
    divisor: Literal[24000, 32000, 32767] | None = None


class InficonCdg(Sensor[CdgSettings]):
    models = tuple(f"INFICON CDG{number}D" for number in ("025", "045", "100", "160", "200"))
    settings_model = CdgSettings

    def __init__(self, link: Link, settings: CdgSettings) -> None:
        super().__init__(link, settings)
        self._last = Frame(0, 0, 0, 0, 0, 0)
        self._is_watched = False
        # False on a line that only listens. Settled once, so that a slow line cannot pass for such a one later.
        self._hears_us: bool | None = None

    def connect(self) -> Identity:
        with self.link:
            self.link.resynchronise(streaming=True)
            self._last = self._survey()
            model = _MODELS[self._last.page]
            if self._hears_us is None:
                # Noise in the gauge's input spoils one command, and the gauge says so.
                self._hears_us = self._is_acknowledged(_FIRMWARE) or (
                    bool(self._last.errors & _INTERFACE_ERRORS) and self._is_acknowledged(_FIRMWARE)
                )
            if not self._hears_us:
                return Identity(model)
            firmware = self._ask(_FIRMWARE).variable / 20
            return Identity(model, self._read_serial(), f"{firmware:.2f}")

    def watch(self, channels: Mapping[int, Measurand]) -> None:
        check_channels(channels, 1)
        self._is_watched = bool(channels)
        if channels:
            self._scale(self._last)

    def poll(self) -> Mapping[int, Reading]:
        if not self._is_watched:
            return {}
        with self.link:
            asked = self.link.clock.now()
            if self._hears_us:
                self._ask(_FIRMWARE)
            else:
                self._drain()
                self._note(self.link.receive(_end_of_frame))
            return {1: self._reading(self._last, asked, self.link.clock.now())}

    def _survey(self) -> Frame:
        """Gives the latest of a few frames."""
        patience = self.link.timeout / 2
        try:
            data = self.link.receive(lambda data: len(data) if len(data) >= _SURVEY else None, patience)
        except NoReply:
            # A gauge that is set to polling sends one frame for each read command.
            self.link.send(read_command(_FIRMWARE), padding=_ANY_BYTES)
            data = self.link.receive(_end_of_frame, patience)
        frames = [frame for frame, _ in frames_in(data)]
        if not frames:
            raise BadReply(f"{data[:20]!r} holds no frame: is it another instrument, or the wrong baud rate?")
        self._last = frames[0]
        self._note(data)
        return self._last

    def _read_serial(self) -> str:
        serial = ""
        for address in _PRODUCTION_NUMBER:
            character = chr(self._ask(address).variable)
            if not " " <= character <= "~":
                break
            serial += character
        return serial.strip()

    def _ask(self, address: int) -> Frame:
        if not self._is_acknowledged(address):
            raise NoReply(f"frames come, but none acknowledged a read command within {self.link.timeout:g} s")
        return self._last

    def _is_acknowledged(self, address: int) -> bool:
        """Sends a read command. Raises NoReply if not even a frame that ignores it comes."""
        self._drain()
        before, deadline = self._last.toggle, self.link.clock.now() + self.link.timeout
        self.link.send(read_command(address), padding=_ANY_BYTES)
        self._note(self.link.receive(_end_of_frame))
        with suppress(NoReply):
            while self._last.toggle == before and (remaining := deadline - self.link.clock.now()) > 0:
                self._note(self.link.receive(_end_of_frame, remaining))
        return self._last.toggle != before

    def _drain(self) -> None:
        backlog = b""
        for _ in range(_MAX_DRAIN_READS):
            if not (more := self.link.take_waiting()):
                self._note(backlog)
                return
            backlog = (backlog + more)[-_BACKLOG_KEPT:]
        raise BadReply("old frames never stop coming: is it another instrument?")

    def _note(self, data: bytes) -> None:
        for frame, _ in frames_in(data):
            if frame.kind != self._last.kind:
                # A Cube looks like a CDG025D, but sends a part of its count in the place of the range.
                raise BadReply("the gauge's type changes from frame to frame: a Cube CDGsci cannot be read")
            self._last = frame

    def _scale(self, frame: Frame) -> tuple[str, int, float]:
        """Gives the unit that the gauge is set to, the count at full scale, and the pascals in one count."""
        (mantissa, exponent), code = divmod(frame.sensor_type, 16), frame.status >> 4 & 3
        if code not in _UNITS or mantissa >= len(_MANTISSAS) or exponent > 7:
            raise Refused(f"the manual has no unit {code} with the sensor type {frame.sensor_type:#04x}")
        unit, per_torr = _UNITS[code]
        divisor = _TORR_DIVISORS[frame.page] if unit == "Torr" else self.settings.divisor
        if unit != "Torr" and _MANTISSAS[mantissa] == 1.1:
            raise Refused(f"the gauge is set to {unit}, where the scale of this range is not known: set it to Torr")
        if divisor is None:
            raise Refused(
                f"the gauge is set to {unit}, where its full scale is 24000 or 32000 counts, depending on the edition "
                "of its manual: set it to Torr, or give the setting `divisor` from the manual that came with it"
            )
        full_scale = _MANTISSAS[mantissa] * 10.0 ** (exponent - 3) * per_torr * PRESSURE.factors[unit]
        return unit, divisor, full_scale / divisor

    def _reading(self, frame: Frame, asked: float, now: float) -> Reading:
        unit, divisor, step = self._scale(frame)
        if trouble := _trouble(frame, divisor):
            return Reading.bad(trouble[0], "Pa", now, trouble[1])
        return Reading.good(frame.counts * step, "Pa", now, age=now - asked, step=step, panel_unit=unit)


def _trouble(frame: Frame, divisor: int) -> tuple[Status, str] | None:
    if frame.status & (_BEING_SET | _RESERVED_MODE):
        return Status.FAULT, "the gauge is being zeroed or adjusted"
    limit = min(round(_OUTPUT_LIMIT * divisor) - 1, _HIGHEST_COUNT)
    if frame.counts >= limit or (frame.counts >= divisor and frame.errors & _EXTENDED_ERROR):
        return Status.OVER_RANGE, "above the gauge's range"
    if frame.counts <= -limit:
        return Status.UNDER_RANGE, "below the gauge's range"
    if frame.errors & (_EXTENDED_ERROR | _INTERFACE_ERRORS):
        return Status.FAULT, f"the gauge reports an error (error byte {frame.errors:#04x})"
    if frame.page == _HEATED_PAGE and not frame.status & _AT_TEMPERATURE:
        return Status.FAULT, "the gauge is still heating up"
    return None
