"""Keithley 2700 multimeter and switch system (Model 2700 User's Manual).

Each result proves the set-up, by naming its channel and function. Only what it cannot show is confirmed
command by command: the range, the integration time and the kind of thermometer.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Annotated

from pydantic import Field

from config import fields as f
from drivers.base import Measurand, Settings
from drivers.errors import BadReply, NoReply, WrongInstrument
from drivers.lines import LINE_ENDS, TERMINATORS, Terminator, line_length
from drivers.link import Link
from drivers.reading import Identity, Reading
from drivers.scpi import Scpi
from drivers.thermometers.scanner import Scanner, channel_list, measuring

_SLOTS = {"2700": 2, "2701": 2, "2750": 5}
_FUNCTIONS = {Measurand.RESISTANCE: "FRESISTANCE", Measurand.VOLTAGE: "VOLTAGE", Measurand.TEMPERATURE: "TEMPERATURE"}
_UNIT_LABELS = {Measurand.RESISTANCE: b"OHM4W", Measurand.VOLTAGE: b"VDC", Measurand.TEMPERATURE: b"C"}
_FACTORY_NPLC = 5.0
_BYTES_PER_RESULT = 32
# The manual prints spaces and a bare RDNG where recordings have none and RDNG#.
_RESULT = (
    rb" ?([+-]\d\.\d{8}E[+-]\d\d|[+-]9\.9E\+?37)[ _]?([A-Z][A-Z4]*)?"
    rb"(?:, ?(?:DELTA)?[+-][\d.]+SECS)?(?:, ?[+-]\d+RDNG#?)?, ?(\d{3})(?:INTCHAN)?(?:, ?[01]{4}LIMITS)?"
)
_ONE_RESULT = re.compile(_RESULT)
_SWEEP = re.compile(rb"%s(?:,%s)*" % (_RESULT, _RESULT))


class KeithleySettings(Settings):
    terminator: Terminator = "lf"
    # Each of these stays as the instrument has it, unless it is given.
    resistance_range: f.Resistance | None = None
    voltage_range: Annotated[f.Voltage, f.POSITIVE] | None = None
    nplc: Annotated[f.Number, Field(ge=0.01, le=50)] | None = None


class Keithley2700(Scanner[KeithleySettings]):
    models = tuple(f"Keithley {model}" for model in _SLOTS)
    settings_model = KeithleySettings
    poll_interval = 3.0  # one poll starts a sweep, and a later one takes it

    def __init__(self, link: Link, settings: KeithleySettings) -> None:
        super().__init__(link, settings)
        self._scpi = Scpi(link, TERMINATORS[settings.terminator], line_length)
        self._slots = _SLOTS["2700"]

    def connect(self) -> Identity:
        with self.link:
            self._watched, self._started = {}, None
            self.link.resynchronise()
            identity = self._scpi.identify()
            model = identity.model.upper().removeprefix("MODEL").strip()
            if model not in _SLOTS:
                raise WrongInstrument(f"expected a Keithley 2700, 2701 or 2750, but a {identity.model} answers")
            self._slots = _SLOTS[model]
        return Identity(model, identity.serial, identity.firmware)

    def release(self) -> None:
        with self.link:
            # Or its reply would greet the next program.
            self._finish_sweep()
            if self._watched:
                self._watched = {}
                self._scpi.send("ROUT:SCAN:LSEL NONE")

    def watch(self, channels: Mapping[int, Measurand]) -> None:
        watched = self._in_scan_order(channels, self._slots)
        with self.link:
            self._finish_sweep()
            self._watched = {}
            if not watched:
                return
            for line in _setup(watched):
                self._scpi.send(line)
            if options := list(self._options(watched)):
                self._scpi.take_errors()
                for line in options:
                    self._scpi.command(line)
            self._scpi.send("ROUT:SCAN:LSEL INT")
            self._watched = watched

    def poll(self) -> Mapping[int, Reading]:
        if not self._watched:
            return {}
        with self.link:
            started = self._started
            if started is None:
                self._started = self.link.clock.now()
                self._scpi.send("READ?")
                return {}
            # GPIB gives nothing until it is waited for, so there every sweep takes its longest time.
            if self.link.has_frame(line_length) or self._time_left(started) <= 0:
                return self._decode(self._finish_sweep(), started)
            return {}

    def longest_sweep(self) -> float:
        return self._time_to_measure(self.settings.nplc or _FACTORY_NPLC) + self._time_on_the_wire(_BYTES_PER_RESULT)

    def _options(self, channels: Mapping[int, Measurand]) -> Iterator[str]:
        if thermometers := measuring(Measurand.TEMPERATURE, channels):
            yield f"TEMP:TRAN FRTD,{channel_list(thermometers)}"
            # PT385 is the older curve, on IPTS-68.
            yield f"TEMP:FRTD:TYPE PT100,{channel_list(thermometers)}"
            yield "UNIT:TEMP C"
        for measurand, function, span in (
            (Measurand.RESISTANCE, "FRES", self.settings.resistance_range),
            (Measurand.VOLTAGE, "VOLT", self.settings.voltage_range),
            (Measurand.TEMPERATURE, "TEMP", None),
        ):
            chosen = measuring(measurand, channels)
            for option, value in (("RANG", span), ("NPLC", self.settings.nplc)):
                if chosen and value is not None:
                    yield f"{function}:{option} {value:g},{channel_list(chosen)}"

    def _time_left(self, started: float) -> float:
        return started + self.longest_sweep() - self.link.clock.now()

    def _finish_sweep(self) -> bytes:
        """Takes the reply to the READ? that is under way, if there is one. Nothing may be sent before it has come."""
        started, self._started = self._started, None
        if started is None:
            return b""
        try:
            return self.link.receive(line_length, max(self._time_left(started), self.link.timeout)).strip(LINE_ENDS)
        except NoReply as silence:
            raise NoReply(
                f"the sweep never ended ({silence}): are the channels on a fitted card, and the rear inputs chosen?"
            ) from None

    def _decode(self, reply: bytes, started: float) -> dict[int, Reading]:
        if not _SWEEP.fullmatch(reply):
            raise BadReply(f"{reply[:60]!r} is not a sweep with units and channels")
        results = {int(channel): (number, label) for number, label, channel in _ONE_RESULT.findall(reply)}
        if list(results) != list(self._watched):
            raise BadReply(f"the sweep holds channels {list(results)}, not {list(self._watched)}")
        readings = {}
        for channel, (number, label) in results.items():
            readings[channel] = self._reading(channel, number, started)
            expected = _UNIT_LABELS[self._watched[channel]]
            if readings[channel].value is not None and label != expected:
                raise BadReply(f"channel {channel} reads in '{label.decode()}', not in {expected.decode()}")
        return readings


def _setup(channels: Mapping[int, Measurand]) -> Iterator[str]:
    yield from ("INIT:CONT OFF", "ROUT:SCAN:LSEL NONE", "TRAC:CLE", "FORM:ELEM READ,UNIT,CHAN")
    # Choosing four wires edits the scan list, so the functions come before it.
    for measurand, function in _FUNCTIONS.items():
        if chosen := measuring(measurand, channels):
            yield f'FUNCTION "{function}"'
            yield f'FUNCTION "{function}",{channel_list(chosen)}'
    yield from ("TRIG:SOUR IMM", "TRIG:COUN 1", f"SAMP:COUN {len(channels)}")
    # A scan list needs two entries, but may name a channel again.
    yield f"ROUT:SCAN {channel_list([*channels] * (2 if len(channels) == 1 else 1))}"
    yield "ROUT:SCAN:TSO IMM"
