"""MKS SRG-3 spinning rotor gauge (MKS SRG-3 RS-232 interface manual, 01/2009).

It reads the raw deceleration, which no gas, rotor, unit or offset setting of the instrument affects.
"""

import math
import re
from collections.abc import Mapping
from typing import ClassVar

from drivers.base import Measurand, Sensor, Settings
from drivers.errors import BadReply, NoReply, Refused, WrongInstrument
from drivers.link import Link
from drivers.notation import last_digit
from drivers.reading import Identity, Reading, Status

_ABORT = b"\x1b"
_NEW_RESULT, _MESSAGE_WAITING = 0x10, 0x20  # bits of `sts`
_STATE, _DRIVE_ON, _UNSTABLE = 0x0F, 0x20, 0x40  # bits of `rcs`
_STARTING, _MEASURING = 5, 6
_NOT_MEASURING = {
    0: (Status.OFF, "the rotor control is disarmed"),
    1: (Status.FAULT, "no sensor is found: check the head's cable and the rotor"),
    2: (Status.OFF, "the rotor is dismounted: mount it and start measuring"),
    3: (Status.OFF, "the gauge is idle: start measuring on its front panel"),
    4: (Status.OFF, "the rotor is coasting in standby: start measuring on the front panel"),
    7: (Status.OFF, "the rotor is being stopped"),
    8: (Status.OFF, "the gauge is shutting down"),
}
_LAST_ROTOR_ERROR = 36
_RESULT_DELAY = 0.5  # s allowed, beyond the measuring time, for finishing and posting a result

_REAL = rb" *([ -]\d\.\d{1,6}E[+-]\d\d) "
_FLAGS = re.compile(_REAL + rb" *(\d{1,3}) +(\d{1,3}) ?")
_RESULT = re.compile(3 * _REAL + b"?")
_IDENTITY = re.compile(rb" *([A-Z][!-~]*) V([!-~]+) S/N ([!-~]+) *")
_MESSAGE = re.compile(rb" *(?:No message|(Err (\d\d): [ -~]*?)) *")
_TEXT = re.compile(rb"[ -~]*")
_UP_TO_PROMPT = re.compile(rb"[^>?]*[>?]")
_DATA_UP_TO_PROMPT = re.compile(rb">*(?:\?|[^>?]+[>?])")


def _end_of_write(received: bytes) -> int | None:
    match = _UP_TO_PROMPT.match(received)
    return match.end() if match else None


def _end_of_query(received: bytes) -> int | None:
    """Finds the end of a reply. Prompts in front of the data are left over from earlier lines."""
    match = _DATA_UP_TO_PROMPT.match(received)
    return match.end() if match else None


class Srg3(Sensor[Settings]):
    models = ("MKS SRG-3",)
    measurands: ClassVar[tuple[Measurand, ...]] = (Measurand.DECELERATION,)

    def __init__(self, link: Link, settings: Settings) -> None:
        super().__init__(link, settings)
        self._none_waiting_at: float | None = None
        self._measuring_time = 0.0  # as it was then: the gauge shortens it at high pressure
        self._disturbed_at = -math.inf
        self._frequency: float | None = None
        self._error = ""  # the gauge tells it once, but it explains the state until a result comes

    def connect(self) -> Identity:
        with self.link:
            self._none_waiting_at, self._frequency, self._error = None, None, ""
            self.link.resynchronise(_ABORT)
            try:
                reply = self._query(b"idy", _TEXT)[0]
            except NoReply as silence:
                raise NoReply(f"{silence}; the gauge's prompts must be on ('1 pro')") from silence
            match = _IDENTITY.fullmatch(reply)
            if not match:
                raise BadReply(f"{reply[:60]!r} is not a spinning rotor gauge's identity")
            model, firmware, serial = (field.decode() for field in match.groups())
            if model != "SRG-3":
                raise WrongInstrument(f"expected an SRG-3, but a {model} answers")
        return Identity(model, serial, firmware)

    def release(self) -> None:
        with self.link:
            reply = self.link.ask(b"rtl\r", _end_of_write)
            if reply.endswith(b"?"):
                raise Refused("the gauge refused to free its keys")
            if reply.strip() != b">":
                raise BadReply(f"rtl was answered with {reply[:40]!r}")

    def watch(self, channels: Mapping[int, Measurand]) -> None:
        if any(wanted != (1, Measurand.DECELERATION) for wanted in channels.items()):
            raise Refused("an SRG-3 has only channel 1, which gives the rotor's deceleration")

    def poll(self) -> Mapping[int, Reading]:
        with self.link:
            asked = self.link.clock.now()
            flags = self._query(b"mti sts rcs", _FLAGS)
            status, control = int(flags[2]), int(flags[3])
            error = self._fetch_rotor_error() if status & _MESSAGE_WAITING else ""
            self._error = error or self._error
            if error or control & _UNSTABLE:
                self._disturbed_at = asked
            result = None
            if status & _NEW_RESULT:
                result = self._fetch_result(driven=bool(control & _DRIVE_ON))
            else:
                self._none_waiting_at, self._measuring_time = asked, float(flags[1])
            if trouble := self._trouble(control, error):
                return {1: trouble}
            if result is None:
                return {}
            self._error = ""
            return {1: result}

    def _fetch_result(self, *, driven: bool) -> Reading | None:
        """Fetches the result, which clears the flag. None if it has no known age, or may have been disturbed."""
        asked = self.link.clock.now()
        seconds, number, speed = self._query(b"mti dcr rsp", _RESULT).groups()
        if not len(seconds) == len(number) == len(speed):
            raise BadReply(f"a digit was lost from {seconds + number + speed!r}: all have one format")
        now = self.link.clock.now()
        ended_after, duration = self._none_waiting_at, max(self._measuring_time, float(seconds))
        self._none_waiting_at, self._measuring_time = asked, float(seconds)
        # Once the drive is on, the rotor is already faster than it was for this result.
        frequency = min(float(speed), self._frequency) if driven and self._frequency else float(speed)
        self._frequency = frequency
        if ended_after is None:
            return None
        # `rem` would give a later start after a gap in polling, but a false one if the gap hid a pause.
        began = ended_after - duration - _RESULT_DELAY
        if began <= self._disturbed_at:
            return None
        step = last_digit(number)
        return Reading.good(float(number), "1/s", now, age=now - began, step=step, frequency=frequency)

    def _trouble(self, control: int, new_error: str) -> Reading | None:
        state = control & _STATE
        if state not in (_STARTING, _MEASURING):
            status, detail = _NOT_MEASURING.get(state, (Status.FAULT, f"unknown rotor state {state}"))
        elif control & _UNSTABLE:
            status, detail = Status.FAULT, "the rotor is unstable: is there too much gas, or vibration?"
        elif new_error:
            status, detail = Status.FAULT, "the gauge reports an error"
        else:
            return None
        if self._error:
            status, detail = Status.FAULT, f"{detail} ({self._error})"
        return Reading.bad(status, "1/s", self.link.clock.now(), detail)

    def _fetch_rotor_error(self) -> str:
        """Fetches the rotor's error, if any.

        One of the printer, or in an earlier command, says nothing of the rotor.
        """
        text, code = self._query(b"msg", _MESSAGE).groups()
        return text.decode() if text and int(code) <= _LAST_ROTOR_ERROR else ""

    def _query(self, line: bytes, form: re.Pattern[bytes]) -> re.Match[bytes]:
        reply = self.link.ask(line + b"\r", _end_of_query).lstrip(b">")
        if reply.endswith(b"?"):
            reason = "no reason given" if line == b"msg" else self._query(b"msg", _MESSAGE)[0].decode()
            raise Refused(f"the gauge refused '{line.decode()}': {reason.strip()}")
        match = form.fullmatch(reply[:-3]) if reply.endswith(b"\r\n>") else None
        if not match:
            raise BadReply(f"'{line.decode()}' was answered with {reply[:60]!r}")
        return match
