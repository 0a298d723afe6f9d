"""What the emulators of Pfeiffer's TPG and INFICON's VGC controllers have in common."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from functools import partial
from typing import ClassVar

from sim.emulators.mnemonics import NO_HARDWARE, SYNTAX_ERROR, MnemonicEmulator, Rejected, Report, choices
from sim.parts import Head, Hookup

MBAR, TORR, PASCAL, MICRON, HECTOPASCAL, VOLT = range(6)
PASCALS = {MBAR: 100.0, TORR: 133.322368421, PASCAL: 1.0, MICRON: 0.133322368421, HECTOPASCAL: 100.0}
_STATUS = {"ok": 0, "under": 1, "over": 2, "fault": 3, "off": 4}
_STREAM_PERIODS = (0.1, 1.0, 60.0)


class ControllerEmulator(MnemonicEmulator):
    has_panel_unit = True
    channel_counts: ClassVar[tuple[int, ...]]  # of its models; the smallest that takes every head is emulated
    logarithmic_gauges: ClassVar[Mapping[str, str]]  # names, by kind of head
    linear_gauge: ClassVar[str]
    firmware: ClassVar[str]
    factory_unit: ClassVar[int] = HECTOPASCAL
    last_unit: ClassVar[int] = VOLT
    no_sensor: ClassVar[str] = "5,2.0000E-02"
    sign: ClassVar[str] = "-"  # as in a format: "+" also writes the plus

    def __init__(self, hookup: Hookup) -> None:
        super().__init__(hookup)
        self._unit = self.factory_unit  # stored, so it outlasts a power cut

    @abstractmethod
    def identity(self, channel_count: int) -> str | None:
        """Gives the answer to AYT, if the model knows it."""

    def power_on(self, now: float) -> None:
        super().power_on(now)
        highest = max(self.hookup.heads, default=1)
        count = next((count for count in self.channel_counts if count >= highest), self.channel_counts[-1])
        self._channels = range(1, count + 1)
        self._queries: dict[str, Report] = {
            "ERR": self.take_errors,
            "PNR": lambda: self.firmware,
            "PRX": self._all_results,
            "TID": lambda: ",".join(map(self._gauge_name, self._channels)),
            **{f"PR{channel}": partial(self._result, channel) for channel in self._channels},
        }
        if identity := self.identity(count):
            self._queries["AYT"] = lambda: identity
        self._stream_period = 1.0
        self._next_streamed = now + self._stream_period

    def change_panel_unit(self) -> None:
        self._unit = MBAR if self._unit == TORR else TORR

    def receive(self, data: bytes, now: float) -> bytes:
        # The LF that may follow COM's CR belongs to that command.
        if data.strip(b"\n"):
            self._next_streamed = math.inf
        return super().receive(data, now)

    def advance(self, now: float) -> bytes:
        if now < self._next_streamed:
            return b""
        self._next_streamed = now + self._stream_period
        return self._all_results().encode() + b"\r\n"

    def execute(self, mnemonic: str, arguments: list[str], now: float) -> Report:
        if mnemonic == "UNI":
            if arguments:
                (self._unit,) = choices(arguments, 1, self.last_unit)
            return self._unit_code
        if mnemonic in self._queries and not arguments:
            return self._queries[mnemonic]
        if mnemonic == "COM":
            self._stream_period = _STREAM_PERIODS[choices(arguments or ["1"], 1, 2)[0]]
            self._next_streamed = now
            return self._all_results
        if mnemonic in (f"PR{channel + 1}" for channel in range(self.channel_counts[-1])) and not arguments:
            raise Rejected(NO_HARDWARE)
        raise Rejected(SYNTAX_ERROR)

    def _switchable(self) -> list[Head | None]:
        """Gives, for each channel, its head if that can be switched."""
        heads = map(self.hookup.heads.get, self._channels)
        return [head if head is not None and head.kind == "ion" else None for head in heads]

    def _unit_code(self) -> str:
        return str(self._unit)

    def _all_results(self) -> str:
        return ",".join(map(self._result, self._channels))

    def _result(self, channel: int) -> str:
        head = self.hookup.heads.get(channel)
        if head is None:
            return self.no_sensor
        state, pressure = head.indicate()
        if not math.isfinite(pressure):
            state, pressure = "fault" if state == "ok" else state, 0.0
        value = self._output_voltage(head, pressure) if self._unit == VOLT else pressure / PASCALS[self._unit]
        if abs(value) < 1e-99:
            value = 0.0
        if head.kind in self.logarithmic_gauges and self._unit != VOLT:
            return f"{_STATUS[state]},{value:{self.sign}.2E}".replace("E", "00E")
        return f"{_STATUS[state]},{value:{self.sign}.4E}"

    def _output_voltage(self, head: Head, pressure: float) -> float:
        """Gives a likeness of the output voltage, and no more: each type of gauge has its own curve."""
        fraction = pressure / head.full_scale
        if head.kind in self.logarithmic_gauges:
            return max(0.0, 8.5 + math.log10(max(fraction, 1e-12)))
        return 1 + 8 * fraction

    def _gauge_name(self, channel: int) -> str:
        head = self.hookup.heads.get(channel)
        return "noSEn" if head is None else self.logarithmic_gauges.get(head.kind, self.linear_gauge)
