"""Paroscientific Digiquartz transmitters and barometers.

A measurement takes a second or more, and any command breaks it off. So one poll starts it and a later one fetches it.
"""

import re
from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from config import fields as f
from drivers.base import Measurand, Sensor, Settings
from drivers.errors import BadReply, NoReply
from drivers.gauges.panel import check_channels, pressure_reading, unit_of
from drivers.link import Link
from drivers.reading import Identity, Reading

_END = b"\r\n"
_UNITS = {b"1": "psi", b"2": "hPa", b"3": "bar", b"4": "kPa", b"5": "MPa", b"7": "Torr"}
_UNUSABLE = {b"0": "a user-defined unit", b"6": "inHg", b"8": "metres of water"}
_LONGEST_MEASUREMENT = 4.0  # s; a gauge that is slower than this cannot guard a volume
_OLDEST_RESULT = 5.0  # s from its start
_LONGEST_REPLY = 64

_PARAMETER = re.compile(rb" *= *([!-~][ -~]*?) *\r\n")
_PRESSURE = re.compile(rb"_?([+-]?\d{0,9}\.\d{1,12})\r\n")


class DigiquartzSettings(Settings):
    bus_address: Annotated[f.Count, Field(le=98)] = 1


class Digiquartz(Sensor[DigiquartzSettings]):
    models = ("Paroscientific Digiquartz with a serial interface",)
    settings_model = DigiquartzSettings

    def __init__(self, link: Link, settings: DigiquartzSettings) -> None:
        super().__init__(link, settings)
        self._to_gauge, self._from_gauge = b"*%02d00" % settings.bus_address, b"*00%02d" % settings.bus_address
        self._is_watched = False
        self._unit = ""  # as it was before the measurement in progress
        self._started: float | None = None
        self._received = b""

    def connect(self) -> Identity:
        with self.link:
            self._started = None
            # This breaks off a measurement or a stream of them. Its own answer is not needed.
            self.link.resynchronise(self._request(b"VR"))
            self.link.send(self._request(b"SN"))
            reply = self.link.receive_matching(_END, lambda line: line.startswith(self._from_gauge + b"SN"))
            return Identity("Digiquartz", self._value_in(reply, b"SN").decode(), self._query(b"VR").decode())

    def watch(self, channels: Mapping[int, Measurand]) -> None:
        check_channels(channels, 1)
        self._is_watched = bool(channels)
        if channels:
            with self.link:
                self._start()

    def poll(self) -> Mapping[int, Reading]:
        if not self._is_watched:
            return {}
        with self.link:
            started, unit = self._started, self._unit
            if started is None:
                self._start()
                return {}
            number = self._fetch()
            now = self.link.clock.now()
            if number is None:
                if now - started > _LONGEST_MEASUREMENT:
                    limit = f"{_LONGEST_MEASUREMENT:g} s"
                    raise NoReply(f"no pressure within {limit}: is the gauge's integration time longer than that?")
                return {}
            self._start()
            # A value carries no unit; and after a gap in polling it may have been waiting for any time.
            if unit != self._unit or now - started > _OLDEST_RESULT:
                return {}
            return {1: pressure_reading(number, unit, started, now)}

    def _start(self) -> None:
        self._started, self._received = None, b""
        self._unit = unit_of(self._query(b"UN"), _UNITS, _UNUSABLE)
        self._started = self.link.clock.now()
        self.link.send(self._request(b"P3"))

    def _fetch(self) -> bytes | None:
        """Gives the number in the reply, or None until all of it has come."""
        while len(self._received) <= _LONGEST_REPLY and (more := self.link.take_waiting()):
            self._received += more
        reply = self._received.removeprefix(self._request(b"P3"))
        if _END not in reply and len(self._received) <= _LONGEST_REPLY:
            return None
        match = _PRESSURE.fullmatch(reply, len(self._from_gauge)) if reply.startswith(self._from_gauge) else None
        if not match:
            raise BadReply(f"{reply[:60]!r} is not one bare pressure: is continuous output on, or a unit suffix?")
        return match[1]

    def _query(self, name: bytes) -> bytes:
        request = self._request(name)
        reply = self.link.ask(request, _END)
        # Some lines give the request back first.
        return self._value_in(self.link.receive(_END) if reply == request else reply, name)

    def _value_in(self, reply: bytes, name: bytes) -> bytes:
        head = self._from_gauge + name
        match = _PARAMETER.fullmatch(reply, len(head)) if reply.startswith(head) else None
        if not match:
            raise BadReply(f"{name.decode()} was answered with {reply[:60]!r}")
        return match[1]

    def _request(self, command: bytes) -> bytes:
        return self._to_gauge + command + _END
