"""A 34970A on RS-232 with a 34901A multiplexer in each slot (Agilent 34970A User's Guide).

It makes one sweep of resistance, DC voltage and four-wire platinum thermometers for each trigger. A gauge head
on a channel gives 0 to 10 V.
"""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from sim.emulators import scpi
from sim.emulators.multimeter import TEMPERATURE_UNITS, measure, next_temperature_unit, platinum_temperature, round_up
from sim.emulators.scpi import Arguments, Handler, NotYet, ScpiEmulator, ScpiError, expect, plain

_CHANNELS = tuple(slot + number for slot in (100, 200, 300) for number in range(1, 21))
_SENSE_OFFSET = 10  # a four-wire channel n takes n + 10 for its sense leads
_FUNCTIONS = {"FRES": "FRESistance", "RES": "RESistance", "VOLT": "VOLTage[:DC]", "TEMP": "TEMPerature"}
_FOUR_WIRE = ("FRES", "TEMP")
_OHM_RANGES = (1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8)
_RANGES = {"FRES": _OHM_RANGES, "RES": _OHM_RANGES, "VOLT": (0.1, 1.0, 10.0, 100.0, 300.0)}
_INTEGRATION_TIMES = (0.02, 0.2, 1.0, 2.0, 10.0, 20.0, 100.0, 200.0)  # in mains periods
_FIELDS = ("UNIT", "TIME", "CHANnel", "ALARm")
_SWITCHING_TIME = 0.03
_MAINS_PERIOD = 0.02


@dataclass
class _Setup:
    function: str = "VOLT"
    range: float = 300.0
    nplc: float = 1.0
    temperature_unit: str = "C"
    nominal: float = 100.0  # a thermometer's ohms at 0 °C


class _Result(NamedTuple):
    value: float
    unit: str
    seconds: float
    channel: int


def _channels(text: str) -> list[int]:
    spans = scpi.channel_spans(text)
    for end in (end for span in spans for end in span):
        if end // 100 not in (1, 2, 3):
            raise ScpiError(111, "Channel list: slot number out of range")
        if end not in _CHANNELS:
            raise ScpiError(112, "Channel list: channel number out of range")
    return [channel for channel in _CHANNELS if any(min(span) <= channel <= max(span) for span in spans)]


class Keysight34970AEmulator(ScpiEmulator):
    def commands(self) -> Mapping[str, Handler]:
        commands: dict[str, Handler] = {
            "*IDN?": plain(lambda: "HEWLETT-PACKARD,34970A,0,13-2-2"),
            "*OPC?": plain(lambda: self._when_idle("1")),
            "*RST": plain(self._reset),
            "ABORt": plain(lambda: self._due.clear()),
            "DATA:POINts?": plain(lambda: f"{len(self._memory):+d}"),
            "FETCh?": plain(self._fetch),
            "FORMat:READing:TIME:TYPE": scpi.only("RELative"),
            "INITiate": plain(self._start),
            "READ?": plain(self._read),
            "ROUTe:SCAN": self._set_scan,
            "ROUTe:SCAN?": plain(self._scan_block),
            "[SENSe:]TEMPerature:TRANsducer:FRTD:RESistance[:REFerence]": self._set_nominal,
            "TRIGger:COUNt": self._set_count,
            "TRIGger:SOURce": scpi.only("IMMediate"),
            "UNIT:TEMPerature": self._set_temperature_unit,
        }
        for function, header in _FUNCTIONS.items():
            commands[f"CONFigure:{header}"] = partial(self._configure, function)
            commands[f"MEASure:{header}?"] = partial(self._measure, function)
            commands[f"[SENSe:]{header}:NPLCycles"] = partial(self._set_integration, function)
        for field in _FIELDS:
            commands[f"FORMat:READing:{field}"] = partial(self._set_field, field)
            commands[f"FORMat:READing:{field}?"] = plain(partial(self._field_state, field))
        return commands

    def power_on(self, now: float) -> None:
        super().power_on(now)
        self._reset()

    def run_until(self, now: float) -> None:
        while self._due and self._due[0][0] <= now:
            time, channel = self._due.popleft()
            setup = self._setups[channel]
            if setup.function == "TEMP":
                unit = setup.temperature_unit
                value = platinum_temperature(self.hookup, channel, unit, setup.nominal)
            else:
                unit = "VDC" if setup.function == "VOLT" else "OHM"
                value = measure(self.hookup, channel, setup.range, volts=setup.function == "VOLT")
            self._memory.append(_Result(value, unit, time - self._began, channel))

    def change_panel_unit(self) -> None:
        """Picks another unit for its thermometers."""
        for setup in self._setups.values():
            setup.temperature_unit = next_temperature_unit(setup.temperature_unit)

    def _reset(self) -> None:
        self._setups = {channel: _Setup() for channel in _CHANNELS}
        self._scan: list[int] = []
        self._fields: set[str] = set()
        self._memory: list[_Result] = []
        self._due: deque[tuple[float, int]] = deque()  # when each channel left in the sweep is done
        self._began = self.now
        self._reading = False  # a READ? or MEAS? is waiting for its sweep

    def _require_idle(self) -> None:
        if self._due:
            raise ScpiError(261, "Not able to execute while scan initiated")

    def _when_idle(self, answer: str) -> str:
        if self._due:
            raise NotYet
        return answer

    def _configure(self, function: str, arguments: Arguments) -> None:
        *options, listed = expect(arguments, 3, 5) if function == "TEMP" else expect(arguments, 1, 3)
        self._require_idle()
        channels = _channels(listed)
        if function in _FOUR_WIRE and any(channel % 100 > _SENSE_OFFSET for channel in channels):
            raise ScpiError(306, "Part of a 4-wire pair")
        if function == "TEMP":
            scpi.choice(options[0], "FRTD")
            if options[1] not in ("85", "DEF", "DEFAULT"):
                raise ScpiError(-224, "Illegal parameter value")
            span = _OHM_RANGES[-1]
        elif not options or options[0] in ("AUTO", "DEF", "DEFAULT"):
            span = _RANGES[function][-1]
        else:
            span = round_up(options[0], _RANGES[function], 0.0)
        # A thermometer's unit and nominal resistance are kept: the harder case, for a program that counts on a reset.
        for channel in channels:
            self._setups[channel] = replace(self._setups[channel], function=function, range=span, nplc=1.0)
        self._scan = channels
        self._fields.clear()

    def _set_integration(self, function: str, arguments: Arguments) -> None:
        periods, *listed = expect(arguments, 1, 2)
        nplc = round_up(periods, _INTEGRATION_TIMES, _INTEGRATION_TIMES[0])
        for setup in self._setups_for(function, listed):
            setup.nplc = nplc

    def _set_nominal(self, arguments: Arguments) -> None:
        ohms, *listed = expect(arguments, 1, 2)
        for setup in self._setups_for("TEMP", listed):
            setup.nominal = scpi.number(ohms, 49, 2100)

    def _set_temperature_unit(self, arguments: Arguments) -> None:
        unit, *listed = expect(arguments, 1, 2)
        for setup in self._setups_for("TEMP", listed):
            setup.temperature_unit = scpi.choice(unit, *TEMPERATURE_UNITS)

    def _setups_for(self, function: str, listed: list[str]) -> list[_Setup]:
        self._require_idle()
        setups = [self._setups[channel] for channel in (_channels(listed[0]) if listed else self._scan)]
        if any(setup.function != function for setup in setups):
            raise ScpiError(-221, "Settings conflict")
        return setups

    def _set_scan(self, arguments: Arguments) -> None:
        self._require_idle()
        channels = _channels(*expect(arguments, 1, 1))
        sources = (self._setups.get(channel - _SENSE_OFFSET) for channel in channels)
        if any(source and source.function in _FOUR_WIRE for source in sources):
            raise ScpiError(306, "Part of a 4-wire pair")
        self._scan = channels

    def _scan_block(self) -> str:
        listed = f"(@{','.join(map(str, self._scan))})"
        return f"#{len(str(len(listed)))}{len(listed)}{listed}"

    def _set_count(self, arguments: Arguments) -> None:
        scpi.number(expect(arguments, 1, 1)[0], 1, 1)

    def _set_field(self, field: str, arguments: Arguments) -> None:
        if scpi.boolean(*expect(arguments, 1, 1)):
            self._fields.add(field)
        else:
            self._fields.discard(field)

    def _field_state(self, field: str) -> str:
        return "1" if field in self._fields else "0"

    def _start(self) -> None:
        if self._due:
            raise ScpiError(-213, "INIT ignored")
        if not self._scan:
            raise ScpiError(113, "Channel list: empty scan list")
        self._memory = []
        time = self._began = self.now
        for channel in self._scan:
            # Autozero takes as long again as the measurement.
            time += _SWITCHING_TIME + 2 * self._setups[channel].nplc * _MAINS_PERIOD
            self._due.append((time, channel))

    def _fetch(self) -> str:
        if self._due:
            raise NotYet
        if not self._memory:
            raise ScpiError(-230, "Data stale")
        return ",".join(map(self._format, self._memory))

    def _read(self) -> str:
        if not self._reading:
            self._start()
            self._reading = True
        sweep = self._fetch()
        self._reading, self._memory = False, []  # READ? sends its results without storing them
        return sweep

    def _measure(self, function: str, arguments: Arguments) -> str:
        if not self._reading:
            self._configure(function, arguments)
        return self._read()

    def _format(self, result: _Result) -> str:
        text = f"{result.value:+.8E}"
        if "UNIT" in self._fields:
            text += f" {result.unit}"
        if "TIME" in self._fields:
            text += f",{result.seconds:013.3f}"
        if "CHANnel" in self._fields:
            text += f",{result.channel}"
        return text + ",0" if "ALARm" in self._fields else text
