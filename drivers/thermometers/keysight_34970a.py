"""Keysight 34970A, 34972A and DAQ970A scanners (Agilent 34970A User's Guide)."""

import re
from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field

from config import fields as f
from drivers.base import Measurand, Settings
from drivers.errors import BadReply, NoReply, WrongInstrument
from drivers.lines import LINE_ENDS
from drivers.link import Link
from drivers.reading import Identity, Reading
from drivers.scpi import Scpi, channel_list
from drivers.thermometers.scanner import Scanner, measuring

_MODELS = ("34970A", "34972A", "DAQ970A")
_UNIT_LABELS = {Measurand.RESISTANCE: (b"OHM",), Measurand.VOLTAGE: (b"VDC", b"V"), Measurand.TEMPERATURE: (b"C",)}
_SWEEP_SETUP = (
    "TRIG:SOUR IMM",
    "TRIG:COUN 1",
    "FORM:READ:UNIT ON",
    "FORM:READ:TIME OFF",
    "FORM:READ:CHAN ON",
    "FORM:READ:ALAR ON",
)
_RESULT = rb"([+-]\d\.\d{8}E[+-]\d\d) ([A-Z]+),(\d{3}),[012]"
_ONE_RESULT = re.compile(_RESULT)
_SWEEP = re.compile(rb"%s(?:,%s)*" % (_RESULT, _RESULT))
_BITS_PER_RESULT = 26 * 10


class ScannerSettings(Settings):
    flow_control: Literal["none", "xon-xoff", "rts-cts"] = "xon-xoff"
    resistance_range: f.Resistance = 1000.0
    voltage_range: Annotated[f.Voltage, f.POSITIVE] = 10.0
    nplc: Annotated[f.Number, Field(ge=0.02, le=200)] = 10.0  # integration time, in mains periods


class Keysight34970A(Scanner[ScannerSettings]):
    models = tuple(f"Keysight {model}" for model in _MODELS)
    settings_model = ScannerSettings

    def __init__(self, link: Link, settings: ScannerSettings) -> None:
        super().__init__(link, settings)
        self._scpi = Scpi(link)

    def connect(self) -> Identity:
        with self.link:
            self._watched, self._started = {}, None
            self.link.resynchronise()
            identity = self._scpi.identify()
            if identity.model not in _MODELS:
                raise WrongInstrument(f"expected a 34970A, 34972A or DAQ970A, but a {identity.model} answers")
        return identity

    def watch(self, channels: Mapping[int, Measurand]) -> None:
        watched = self._in_scan_order(channels, slots=3)
        with self.link:
            self._watched, self._started = {}, None
            if not channels:
                return
            self._scpi.send("ABOR")
            self._scpi.take_errors()  # those of earlier programs
            for line in self._setup(watched):
                self._scpi.command(line)
            self._watched = watched
            self._start_sweep()

    def poll(self) -> Mapping[int, Reading]:
        if not self._watched:
            return {}
        with self.link:
            if self._started is None:
                self._start_sweep()
                return {}
            if self._scpi.query_count("DATA:POIN?") < len(self._watched):
                if self.link.clock.now() - self._started > self._longest_sweep(self.settings.nplc):
                    raise NoReply("the sweep never ended: was the scanner stopped or switched off?")
                return {}
            readings = self._decode(self._fetch(), self._started)
            self._start_sweep()
            return readings

    def _setup(self, channels: Mapping[int, Measurand]) -> list[str]:
        """Each CONF replaces the scan list and turns the extra fields off, so those come after the last."""
        lines = []
        for measurand, function, kind, options in (
            (Measurand.RESISTANCE, "FRES", f"{self.settings.resistance_range:g}", ()),
            (Measurand.VOLTAGE, "VOLT:DC", f"{self.settings.voltage_range:g}", ()),
            (Measurand.TEMPERATURE, "TEMP", "FRTD,85", ("TEMP:TRAN:FRTD:RES 100", "UNIT:TEMP C")),
        ):
            if chosen := measuring(measurand, channels):
                commands = (f"CONF:{function} {kind}", *options, f"{function}:NPLC {self.settings.nplc:g}")
                lines += [f"{command},{channel_list(chosen)}" for command in commands]
        return [*lines, f"ROUT:SCAN {channel_list(channels)}", *_SWEEP_SETUP]

    def _start_sweep(self) -> None:
        """Only INIT erases the last sweep, so nothing is fetched until one is known to have worked."""
        self._started = None
        asked = self.link.clock.now()
        self._scpi.command("INIT")
        self._started = asked

    def _fetch(self) -> bytes:
        """Only this reply is long, and it is asked for only of a scanner that has just answered."""
        self._scpi.send("FETC?")
        on_the_wire = len(self._watched) * _BITS_PER_RESULT / self.settings.baud
        return self.link.receive(b"\n", self.link.timeout + on_the_wire).strip(LINE_ENDS)

    def _decode(self, reply: bytes, started: float) -> dict[int, Reading]:
        if not _SWEEP.fullmatch(reply):
            raise BadReply(f"{reply[:60]!r} is not a sweep with units, channels and alarms")
        results = _ONE_RESULT.findall(reply)
        channels = [int(channel) for _, _, channel in results]
        if channels != list(self._watched):
            raise BadReply(f"the sweep holds channels {channels}, not {list(self._watched)}")
        readings = {}
        for (number, label, _), (channel, measurand) in zip(results, self._watched.items(), strict=True):
            if label not in _UNIT_LABELS[measurand]:
                raise BadReply(f"channel {channel} has been changed to read {label.decode()}")
            readings[channel] = self._reading(channel, number, started)
        return readings
