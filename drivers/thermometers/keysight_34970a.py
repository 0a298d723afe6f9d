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
from drivers.scpi import Scpi
from drivers.thermometers.scanner import Scanner, channel_list, measuring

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
_BYTES_PER_RESULT = 26
_LONGEST_WAIT = 0.3  # s; a reply that takes longer is left to arrive between two polls
_INTERVAL_WHILE_FETCHING = 1.0  # s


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
        self._reply_due: float | None = None  # when the sweep that was fetched will have crossed the wire

    @property
    def poll_interval(self) -> float:  # type: ignore[override]
        return super().poll_interval if self._reply_due is None else _INTERVAL_WHILE_FETCHING

    def connect(self) -> Identity:
        with self.link:
            self._watched, self._started, self._reply_due = {}, None, None
            self.link.resynchronise()
            identity = self._scpi.identify()
            if identity.model not in _MODELS:
                raise WrongInstrument(f"expected a 34970A, 34972A or DAQ970A, but a {identity.model} answers")
        return identity

    def release(self) -> None:
        with self.link:
            # Or its reply would greet the next program.
            self._finish_fetch()
            self._watched = {}

    def watch(self, channels: Mapping[int, Measurand]) -> None:
        watched = self._in_scan_order(channels, slots=3)
        with self.link:
            self._finish_fetch()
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
            if self._reply_due is None and self._has_ended(self._started):
                self._scpi.send("FETC?")
                self._reply_due = self.link.clock.now() + self._time_on_the_wire(_BYTES_PER_RESULT)
            if self._reply_due is None or self._reply_due - self.link.clock.now() > _LONGEST_WAIT:
                return {}
            readings = self._decode(self._finish_fetch(), self._started)
            self._start_sweep()
            return readings

    def longest_sweep(self) -> float:
        return self._time_to_measure(self.settings.nplc) + self._time_on_the_wire(_BYTES_PER_RESULT)

    def _setup(self, channels: Mapping[int, Measurand]) -> list[str]:
        """Gives the commands that set up a scan.

        Each CONF replaces the scan list and turns the extra fields off, so those come after the last.
        """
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
        """Starts a sweep.

        Only INIT erases the last one, so nothing is fetched until an INIT is known to have worked.
        """
        self._started = None
        asked = self.link.clock.now()
        self._scpi.command("INIT")
        self._started = asked

    def _has_ended(self, started: float) -> bool:
        if self._scpi.query_count("DATA:POIN?") >= len(self._watched):
            return True
        if self.link.clock.now() - started > self.longest_sweep():
            raise NoReply("the sweep never ended: was the scanner stopped or switched off?")
        return False

    def _finish_fetch(self) -> bytes:
        """Takes the reply to the FETC? that is under way, if there is one. Nothing may be sent before it has come."""
        due, self._reply_due = self._reply_due, None
        if due is None:
            return b""
        on_the_wire = max(due - self.link.clock.now(), 0.0)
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
