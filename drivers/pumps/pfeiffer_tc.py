"""Pfeiffer TC 110 and TC 400 turbo pump drives, after their operating instructions."""

import re
from typing import Annotated

from pydantic import Field

from config import fields as f
from drivers.base import PumpDriver
from drivers.errors import BadReply, InstrumentError, NoReply, Refused, WrongInstrument
from drivers.link import Link
from drivers.pumps.pfeiffer_telegram import END, Telegram
from drivers.pumps.settings import PumpSettings
from drivers.reading import Identity, PumpState

_STATION = 10
_MOTOR = 23
_ERROR_CODE = 303
_SPEED = 309
_CURRENT = 310
_NOMINAL_SPEED = 315
_POWER = 316

_ON, _OFF = "111111", "000000"
_NO_ERROR = ("000000", "no Err")
_REFUSALS = {
    "NO_DEF": "there is no such parameter",
    "_RANGE": "the value is not allowed",
    "_LOGIC": "access is not allowed: is the drive controlled through another interface?",
}


class TcSettings(PumpSettings):
    bus_address: Annotated[f.Count, Field(le=255)] = 1


class PfeifferTc(PumpDriver[TcSettings]):
    models = ("Pfeiffer TC 110", "Pfeiffer TC 400")
    settings_model = TcSettings

    def __init__(self, link: Link, settings: TcSettings) -> None:
        super().__init__(link, settings)
        self._nominal_speed = 0.0
        self._adapter_echoes = False

    def connect(self) -> Identity:
        question = Telegram(self.settings.bus_address, _NOMINAL_SPEED, None)
        with self.link:
            self.link.resynchronise()
            is_first_on_the_line = not self.link.last_request
            try:
                frame = self._greet(question)
            except NoReply:
                if not is_first_on_the_line:
                    raise
                # What an earlier program left in the drive's input spoils one question, which clears it.
                frame = self._greet(question)
            try:
                self._nominal_speed = _number(_answer_to(question, frame))
            except Refused as refusal:
                raise WrongInstrument(f"it is not a turbo pump drive: {refusal}") from None
            if not self._nominal_speed:
                raise WrongInstrument("the drive gives a nominal speed of 0 Hz: is a pump attached?")
        return Identity("TC 110/400")

    def start(self) -> None:
        with self.link:
            self._switch(_MOTOR, on=True)
            self._switch(_STATION, on=True)

    def stop(self) -> None:
        with self.link:
            self._switch(_STATION, on=False)

    def state(self) -> PumpState:
        with self.link:
            if not self._nominal_speed:
                raise InstrumentError("the drive has not been connected")
            fault, warning = _fault_and_warning(self._exchange(_ERROR_CODE))
            speed = _number(self._exchange(_SPEED))
            fast = speed >= self.settings.at_speed_fraction * self._nominal_speed
            # A rotor whose motor is off soon slows, so the motor switch is worth asking for only then.
            running = self._is_on(_STATION) and (fast or self._is_on(_MOTOR))
        at_speed = running and fast and not fault
        return PumpState(running, at_speed, speed, self._nominal_speed, self.link.clock.now(), fault, warning)

    def details(self) -> dict[str, float]:
        with self.link:
            return {
                "current_A": _number(self._exchange(_CURRENT)) / 100,
                "power_W": _number(self._exchange(_POWER)),
            }

    def _greet(self, question: Telegram) -> bytes:
        sent, answer_start = question.encode(), b"%03d10%03d" % (question.address, question.parameter)
        self._send(sent)
        frame = self.link.receive_matching(END, lambda frame: frame.startswith(answer_start) or frame == sent)
        # The echo of a write looks like its acknowledgement; only a question tells the two apart.
        self._adapter_echoes = frame == sent
        if self._adapter_echoes:
            return self.link.receive_matching(END, lambda frame: frame.startswith(answer_start))
        return frame

    def _switch(self, parameter: int, *, on: bool) -> None:
        value = _ON if on else _OFF
        acknowledged = self._exchange(parameter, value)
        if acknowledged != value or self._is_on(parameter) != on:
            raise Refused(f"the drive did not switch parameter {parameter:03d} {'on' if on else 'off'}")

    def _is_on(self, parameter: int) -> bool:
        data = self._exchange(parameter)
        if data not in (_ON, _OFF):
            raise BadReply(f"parameter {parameter:03d} is neither on nor off: '{data}'")
        return data == _ON

    def _send(self, telegram: bytes) -> bytes:
        """Sends a telegram, and gives what had to go ahead of it.

        Another maker's frame on the bus leaves the drive in mid-line.
        """
        lead = b"" if self.link.last_request[-1:] in (b"", END) else END
        self.link.send(lead + telegram)
        return lead

    def _exchange(self, parameter: int, data: str | None = None) -> str:
        request = Telegram(self.settings.bus_address, parameter, data)
        sent = request.encode()
        lead = self._send(sent)
        if self._adapter_echoes and lead:
            self.link.receive(END)
        frame = self.link.receive(END)
        if self._adapter_echoes:
            if frame != sent:
                raise BadReply(f"the adapter echoed {sent!r} as {frame[:40]!r}")
            frame = self.link.receive(END)
        return _answer_to(request, frame)


def _answer_to(request: Telegram, frame: bytes) -> str:
    reply = Telegram.decode(frame)
    if reply.data is None or reply[:2] != request[:2]:
        raise BadReply(
            f"{frame[:40]!r} is no answer from drive {request.address} on parameter "
            f"{request.parameter:03d}: is another master, such as a display unit, on the bus?"
        )
    if reply.data in _REFUSALS:
        raise Refused(f"parameter {request.parameter:03d}: {_REFUSALS[reply.data]}")
    return reply.data


def _number(data: str) -> float:
    if len(data) != 6 or not data.isdigit():
        raise BadReply(f"expected six digits, not '{data}'")
    return float(data)


def _fault_and_warning(code: str) -> tuple[str, str]:
    if code in _NO_ERROR:
        return "", ""
    if re.fullmatch(r"Wrn\d{3}", code):
        return "", f"the drive reports {code}"
    return f"the drive reports {code or 'an empty error code'}", ""
