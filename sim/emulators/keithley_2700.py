"""A Keithley 2700 with a 7700 multiplexer in each slot (Model 2700 User's Manual).

It measures resistance, DC voltage and temperature, by a scan or on one closed channel, for an immediate trigger.
"""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import cycle, islice

from sim.emulators import scpi
from sim.emulators.multimeter import (
    OVERLOAD,
    TEMPERATURE_UNITS,
    from_celsius,
    measure,
    next_temperature_unit,
    platinum_temperature,
    round_up,
)
from sim.emulators.scpi import Arguments, Handler, NotYet, ScpiEmulator, ScpiError, expect, plain

_FRONT = 0  # the channel number while none is closed
_CHANNELS = (*range(101, 121), *range(201, 221))
_PAIRED_FROM = 11  # channels 11 to 20 of a card take the sense leads of 1 to 10
_OHM_RANGES = (1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8)
_VOLTS, _TWO_WIRE, _FOUR_WIRE, _TEMPERATURE = "VOLTage[:DC]", "RESistance", "FRESistance", "TEMPerature"
_RANGES = {_VOLTS: (0.1, 1.0, 10.0, 100.0, 1000.0), _TWO_WIRE: _OHM_RANGES, _FOUR_WIRE: (1.0, 10.0, *_OHM_RANGES)}
_UNITS = {_VOLTS: "VDC", _TWO_WIRE: "OHM", _FOUR_WIRE: "OHM4W"}
_ELEMENTS = ("READing", "CHANnel", "UNITs", "RNUMber", "TSTamp", "LIMits")
_SWITCHING_TIME = 0.07
_CLOCK_WRAPS = 100_000
_COLD_JUNCTION = 23.0  # °C


def _conflict() -> ScpiError:
    return ScpiError(-221, "Settings conflict")


@dataclass
class _Setup:
    function: str = _VOLTS
    ranges: dict[str, float] = field(default_factory=dict)  # by function; automatic if absent
    nplc: dict[str, float] = field(default_factory=dict)
    transducer: str = "TCouple"

    @property
    def has_four_wires(self) -> bool:
        return self.function == _FOUR_WIRE or (self.function == _TEMPERATURE and self.transducer == "FRTD")


def _channels(text: str) -> list[int]:
    """Gives the channels in the order in which they are listed, which may run backwards and repeat."""
    listed: list[int] = []
    for first, last in scpi.channel_spans(text):
        if first not in _CHANNELS or last not in _CHANNELS:
            raise ScpiError(-222, "Parameter data out of range")
        span = [channel for channel in _CHANNELS if min(first, last) <= channel <= max(first, last)]
        listed += span if first <= last else reversed(span)
    return listed


def _require_sense_partners(channels: list[int]) -> None:
    if any(channel % 100 >= _PAIRED_FROM for channel in channels):
        raise ScpiError(-222, "Parameter data out of range")


class Keithley2700Emulator(ScpiEmulator):
    terminator = b"\n"
    no_error = '0,"No error"'
    _temperature_unit: str

    def commands(self) -> Mapping[str, Handler]:
        commands: dict[str, Handler] = {
            "*IDN?": plain(lambda: f"KEITHLEY INSTRUMENTS INC.,MODEL 2700,{self.hookup.serial},B09  /A02  "),
            "*OPC?": plain(self._complete),
            "*OPT?": plain(lambda: "7700,7700"),
            "*RST": plain(self._reset),
            "ABORt": plain(lambda: self._due.clear()),
            "DISPlay:TEXT:DATA": lambda arguments: None,
            "DISPlay:TEXT:STATe": lambda arguments: None,
            "FETCh?": plain(self._fetch),
            "FORMat:ELEMents": self._set_elements,
            "INITiate[:IMMediate]": plain(self._start),
            "INITiate:CONTinuous": self._set_continuous,
            "READ?": plain(self._read),
            "ROUTe:CLOSe": self._close,
            "ROUTe:OPEN:ALL": plain(partial(setattr, self, "_closed", _FRONT)),
            "ROUTe:SCAN[:INTernal]": self._set_scan,
            "ROUTe:SCAN:LSELect": self._select_scan,
            "ROUTe:SCAN:TSOurce": scpi.only("IMMediate"),
            "SAMPle:COUNt": self._set_samples,
            "[SENSe:]FUNCtion": self._set_function,
            "[SENSe:]TEMPerature:FRTD:TYPE": self._set_curve,
            "[SENSe:]TEMPerature:NPLCycles": partial(self._set_integration, _TEMPERATURE),
            "[SENSe:]TEMPerature:TRANsducer": self._set_transducer,
            "TRACe:CLEar": plain(lambda: self._results.clear()),
            "TRACe:DATA?": plain(self._fetch),
            "TRIGger:COUNt": self._set_triggers,
            "TRIGger:SOURce": scpi.only("IMMediate"),
            "UNIT:TEMPerature": self._set_temperature_unit,
        }
        for function in _RANGES:
            commands[f"[SENSe:]{function}:NPLCycles"] = partial(self._set_integration, function)
            commands[f"[SENSe:]{function}:RANGe[:UPPer]"] = partial(self._set_range, function)
            commands[f"[SENSe:]{function}:RANGe:AUTO"] = partial(self._set_autorange, function)
        return commands

    def receive(self, data: bytes, now: float) -> bytes:
        return super().receive(data.replace(b"\r", b"\n"), now)

    def power_on(self, now: float) -> None:
        super().power_on(now)
        self._reset()
        self._powered_at, self._count, self._continuous = now, 0, True

    def run_until(self, now: float) -> None:
        while self._due and self._due[0][0] <= now:
            time, channel, setup = self._due.popleft()
            value, unit = self._measure(channel, setup)
            number = "+9.9E37" if abs(value) == OVERLOAD else f"{value:+.8E}"
            seconds = (time - self._powered_at) % _CLOCK_WRAPS
            self._results.append(
                {
                    "READing": (number, unit),
                    "TSTamp": (f"{seconds:+.3f}", "SECS"),
                    "RNUMber": (f"{self._count:+06d}", "RDNG#"),
                    "CHANnel": (f"{channel:03d}", "INTCHAN" if channel else ""),
                    "LIMits": ("0000", "LIMITS"),
                }
            )
            self._count += 1

    def change_panel_unit(self) -> None:
        """Picks another unit for its thermometers."""
        self._temperature_unit = next_temperature_unit(self._temperature_unit)

    def _measure(self, channel: int, setup: _Setup) -> tuple[float, str]:
        if setup.function != _TEMPERATURE:
            span = setup.ranges.get(setup.function, _RANGES[setup.function][-1])
            return measure(self.hookup, channel, span, volts=setup.function == _VOLTS), _UNITS[setup.function]
        unit = self._temperature_unit
        if setup.has_four_wires:
            return platinum_temperature(self.hookup, channel, unit), f"_{unit}"
        # Taken for a thermocouple, a resistor gives no voltage, and so a believable room temperature.
        return from_celsius(_COLD_JUNCTION, unit), f"_{unit}"

    def _reset(self) -> None:
        self._temperature_unit = "C"
        self._setups = {channel: _Setup() for channel in (_FRONT, *_CHANNELS)}
        self._elements = {"READing", "UNITs", "RNUMber", "TSTamp"}
        self._scan: list[int] = []
        self._samples, self._closed = 1, _FRONT
        self._scanning = self._continuous = self._reading = False
        self._results: list[dict[str, tuple[str, str]]] = []  # each element's text and suffix, in their order
        self._due: deque[tuple[float, int, _Setup]] = deque()

    def _when_idle(self) -> None:
        if self._due:
            raise NotYet

    def _complete(self) -> str:
        self._when_idle()
        return "1"

    def _set_function(self, arguments: Arguments) -> None:
        name, *listed = expect(arguments, 1, 2)
        if len(name) < 2 or name[0] != name[-1] or name[0] not in "'\"":
            raise ScpiError(-104, "Data type error")
        function = scpi.choice(name[1:-1], *_RANGES, _TEMPERATURE)
        channels = _channels(listed[0]) if listed else [_FRONT]
        if function == _FOUR_WIRE:
            _require_sense_partners(channels)
        for channel in channels:
            self._setups[channel].function = function
        self._drop_sense_channels()

    def _set_transducer(self, arguments: Arguments) -> None:
        transducer = scpi.choice(expect(arguments, 1, 2)[0], "TCouple", "FRTD")
        if transducer == "FRTD" and arguments[1:]:
            _require_sense_partners(_channels(arguments[1]))
        for setup in self._setups_for(_TEMPERATURE, arguments[1:]):
            setup.transducer = transducer
        self._drop_sense_channels()

    def _set_curve(self, arguments: Arguments) -> None:
        scpi.choice(expect(arguments, 1, 2)[0], "PT100")  # the only one that is emulated
        self._setups_for(_TEMPERATURE, arguments[1:])

    def _set_temperature_unit(self, arguments: Arguments) -> None:
        self._temperature_unit = scpi.choice(expect(arguments, 1, 1)[0], *TEMPERATURE_UNITS)

    def _drop_sense_channels(self) -> None:
        self._scan = [channel for channel in self._scan if not self._takes_sense_leads(channel)]

    def _takes_sense_leads(self, channel: int) -> bool:
        return channel % 100 >= _PAIRED_FROM and self._setups[channel - _PAIRED_FROM + 1].has_four_wires

    def _setups_for(self, function: str, listed: Arguments) -> list[_Setup]:
        if not listed:
            return [self._setups[_FRONT]]
        setups = [self._setups[channel] for channel in _channels(listed[0])]
        if any(setup.function != function for setup in setups):
            raise _conflict()
        return setups

    def _set_integration(self, function: str, arguments: Arguments) -> None:
        periods = scpi.number(expect(arguments, 1, 2)[0], 0.01, 50)
        for setup in self._setups_for(function, arguments[1:]):
            setup.nplc[function] = periods

    def _set_range(self, function: str, arguments: Arguments) -> None:
        span = round_up(expect(arguments, 1, 2)[0], _RANGES[function], 0.0)
        for setup in self._setups_for(function, arguments[1:]):
            setup.ranges[function] = span

    def _set_autorange(self, function: str, arguments: Arguments) -> None:
        automatic = scpi.boolean(expect(arguments, 1, 2)[0])
        for setup in self._setups_for(function, arguments[1:]):
            if automatic:
                setup.ranges.pop(function, None)

    def _set_elements(self, arguments: Arguments) -> None:
        self._elements = {scpi.choice(word, *_ELEMENTS) for word in expect(arguments, 1, len(_ELEMENTS))}

    def _set_continuous(self, arguments: Arguments) -> None:
        continuous = scpi.boolean(*expect(arguments, 1, 1))
        if continuous and self._samples > 1:
            raise _conflict()
        self._continuous = continuous

    def _set_samples(self, arguments: Arguments) -> None:
        samples = round(scpi.number(expect(arguments, 1, 1)[0], 1, 55_000))
        if self._continuous and samples > 1:
            raise _conflict()
        self._samples = samples

    def _set_triggers(self, arguments: Arguments) -> None:
        scpi.number(expect(arguments, 1, 1)[0], 1, 1)

    def _set_scan(self, arguments: Arguments) -> None:
        channels = _channels(*expect(arguments, 1, 1))
        if len(channels) < 2:
            raise _conflict()
        self._scan = [channel for channel in channels if not self._takes_sense_leads(channel)]

    def _select_scan(self, arguments: Arguments) -> None:
        scanning = scpi.choice(expect(arguments, 1, 1)[0], "INTernal", "NONE") != "NONE"
        if scanning and not self._scan:
            raise _conflict()
        self._scanning = scanning

    def _close(self, arguments: Arguments) -> None:
        channels = _channels(*expect(arguments, 1, 1))
        if len(channels) != 1:
            raise ScpiError(-223, "Too much data")
        self._closed = channels[0]

    def _start(self) -> None:
        if self._due or self._continuous:
            raise ScpiError(-213, "Init ignored")
        self._results, time = [], self.now
        for channel in islice(cycle(self._scan if self._scanning else [self._closed]), self._samples):
            setup = self._setups[channel if self._scanning else _FRONT]
            # With autozero, a reading takes about four times its integration time.
            time += _SWITCHING_TIME + 4 * setup.nplc.get(setup.function, 5) / 50
            self._due.append((time, channel, setup))

    def _fetch(self) -> str:
        self._when_idle()
        if not self._results:
            raise ScpiError(-230, "Data corrupt or stale")
        return ",".join(
            text + suffix if "UNITs" in self._elements else text
            for result in self._results
            for element, (text, suffix) in result.items()
            if element in self._elements
        )

    def _read(self) -> str:
        if not self._reading:
            self._due.clear()
            self._start()
        self._reading = bool(self._due)
        return self._fetch()
