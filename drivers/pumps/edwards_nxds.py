"""Edwards nXDS scroll pumps, after Edwards's nXDS serial communications manual."""

import re
from typing import Annotated

from pydantic import Field

from config import fields as f
from drivers.base import PumpDriver
from drivers.errors import BadReply, InstrumentError, Refused, WrongInstrument
from drivers.link import Link
from drivers.pumps.flags import describe_bits
from drivers.pumps.settings import PumpSettings
from drivers.reading import Identity, PumpState

_END = b"\r"
_HOST_ADDRESS = 55
_IDENTITY = re.compile(rb"([ -:<-~]+);([ -:<-~]+);(\d{1,3})")
_STATUS = re.compile(rb"(\d{1,3})" + rb";([0-9A-Fa-f]{4})" * 4)
_TEMPERATURES = re.compile(rb"(-?\d{1,3});(-?\d{1,3})")
_NO_SENSOR = -200

_RUNNING = 1 << 1  # in the first status word
_SERVICE_DUE, _HAS_WARNING, _HAS_FAULT = 1 << 4, 1 << 6, 1 << 7  # in the second
_REFUSALS = {
    b"1": "the command does not suit the object",
    b"2": "the command is invalid",
    b"3": "a parameter is missing",
    b"4": "a parameter is out of range",
    b"5": "not in its present state: is it under parallel or manual control, or serial enable not linked?",
}
_WARNINGS = {1: "too cold", 6: "too hot", 10: "above measurable temperature", 15: "memory problem"}
_FAULTS = {
    1: "overvoltage",
    2: "overcurrent",
    3: "too hot",
    4: "too cold, or a failed temperature sensor",
    5: "power stage fault",
    8: "hardware fault latched",
    9: "EEPROM fault",
    11: "no parameter set",
    12: "self-test failed",
    13: "serial enable link lost",
    14: "overloaded for too long",
    15: "accelerating for too long",
}


class NxdsSettings(PumpSettings):
    bus_address: Annotated[f.Count, Field(le=98)] | None = None  # only on a multi-drop line


class EdwardsNxds(PumpDriver[NxdsSettings]):
    models = ("Edwards nXDS",)
    settings_model = NxdsSettings

    def __init__(self, link: Link, settings: NxdsSettings) -> None:
        super().__init__(link, settings)
        self._nominal_speed = 0.0
        self._nominal_speeds: set[bytes] = set()  # that it has ever stated
        self._to_pump = self._from_pump = b""
        if settings.bus_address is not None:
            self._to_pump = b"#%02d:%02d" % (settings.bus_address, _HOST_ADDRESS)
            self._from_pump = b"#%02d:%02d" % (_HOST_ADDRESS, settings.bus_address)

    def connect(self) -> Identity:
        start = self._from_pump + b"=S801 "
        with self.link:
            self.link.resynchronise()
            self.link.send(self._to_pump + b"?S801" + _END)
            frame = self.link.receive_matching(_END, lambda frame: frame.startswith(start))
            match = _IDENTITY.fullmatch(frame[len(start) : -1])
            if not match or b"nxds" not in match[1].lower() or not int(match[3]):
                raise WrongInstrument(f"it is not an nXDS pump: it identifies itself with {frame[:60]!r}")
            # The line has no checksum, and a wrong nominal speed would last for the whole run.
            is_new = bool(self._nominal_speeds) and match[3] not in self._nominal_speeds
            self._nominal_speeds.add(match[3])
            if is_new:
                raise BadReply(f"its nominal speed has changed to {match[3].decode()} Hz")
            self._nominal_speed = float(match[3])
        return Identity(match[1].decode().strip(), firmware=match[2].decode().strip())

    def start(self) -> None:
        self._command(b"C802", b"1")

    def stop(self) -> None:
        self._command(b"C802", b"0")

    def state(self) -> PumpState:
        if not self._nominal_speed:
            raise InstrumentError("the pump has not been connected")
        hertz, *words = self._query(b"V802", _STATUS)
        speed = float(hertz)
        first, second, warnings, faults = (int(word, 16) for word in words)
        fault = describe_bits(faults, _FAULTS) or ("an unnamed fault" if second & _HAS_FAULT else "")
        warning = describe_bits(warnings, _WARNINGS) or ("an unnamed warning" if second & _HAS_WARNING else "")
        if second & _SERVICE_DUE:
            warning = f"{warning}, service due".removeprefix(", ")
        running = bool(first & _RUNNING)
        at_speed = running and not fault and speed >= self.settings.at_speed_fraction * self._nominal_speed
        return PumpState(running, at_speed, speed, self._nominal_speed, self.link.clock.now(), fault, warning)

    def details(self) -> dict[str, float]:
        keys = ("pump_temperature_K", "controller_temperature_K")
        celsius = map(int, self._query(b"V808", _TEMPERATURES))
        return {key: value + 273.15 for key, value in zip(keys, celsius, strict=True) if value != _NO_SENSOR}

    def _command(self, name: bytes, value: bytes) -> None:
        with self.link:
            reply = self._exchange(b"!%s %s" % (name, value), name)
            if reply != b"*%s 0" % name:
                raise BadReply(f"{reply[:60]!r} does not acknowledge {name.decode()}")

    def _query(self, name: bytes, layout: re.Pattern[bytes]) -> tuple[bytes, ...]:
        with self.link:
            reply = self._exchange(b"?" + name, name)
            header, _, data = reply.partition(b" ")
            match = layout.fullmatch(data)
            if header != b"=" + name or not match:
                raise BadReply(f"{reply[:60]!r} does not answer ?{name.decode()}")
            return match.groups()

    def _exchange(self, message: bytes, name: bytes) -> bytes:
        frame = self.link.ask(self._to_pump + message + _END, _END)
        if not frame.startswith(self._from_pump):
            raise BadReply(f"{frame[:60]!r} is not from pump {self.settings.bus_address}")
        reply = frame[len(self._from_pump) : -1]
        header, _, code = reply.partition(b" ")
        if header == b"*" + name and code in _REFUSALS:
            raise Refused(f"the pump refused {message.decode()}: {_REFUSALS[code]}")
        return reply
