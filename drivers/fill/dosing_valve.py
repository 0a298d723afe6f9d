"""A dosing valve with a voltage input, such as Pfeiffer's EVR 116, on an analogue output of a WAGO 750 coupler.

Not on its own serial line: there it would stay open if this program died. Here the coupler's watchdog takes it to 0 V.
"""

from typing import Annotated, Self

from pydantic import Field, model_validator

from config import fields as f
from drivers.base import DosingDriver
from drivers.errors import Refused
from drivers.link import Link
from drivers.modbus import DEVICE_FAILURE, Modbus, ModbusRefusal, ModbusSettings
from drivers.reading import Identity, Reading

_ANALOGUE_OUTPUT_BITS = 0x1022
_READ_BACK = 512
_SPAN = 10.0  # V


class DosingSettings(ModbusSettings):
    output: Annotated[f.Index, Field(le=255)] = 0  # among the analogue outputs
    counts: Annotated[f.Count, Field(le=0xFFFF)] = 0x7FFF  # that give 10 V
    closed: f.Voltage = 0.5
    open: f.Voltage = 9.0

    @model_validator(mode="after")
    def _is_shut_without_voltage(self) -> Self:
        if not 0 <= self.closed < self.open <= _SPAN:
            raise ValueError("the valve must be shut at 0 V: give `closed` below `open`, both from 0 V to 10 V")
        return self


class DosingValve(DosingDriver[DosingSettings]):
    models = ("a valve with a 0 to 10 V input, such as Pfeiffer EVR 116, on a WAGO 750 coupler",)
    settings_model = DosingSettings
    transport = "modbus"

    def __init__(self, link: Link, settings: DosingSettings) -> None:
        super().__init__(link, settings)
        self._modbus = Modbus(link, settings)
        self._is_fitted = False
        self._written: int | None = None

    def connect(self) -> Identity:
        with self.link:
            self._is_fitted, self._written = False, None
            self._modbus.resynchronise()
            try:
                self._require_fitted()
            except ModbusRefusal as refusal:
                # Until its expired watchdog is cleared, the coupler answers nothing else.
                if refusal.code != DEVICE_FAILURE:
                    raise
        return Identity("dosing valve")

    def set_opening(self, opening: float | None) -> None:
        settings = self.settings
        volts = (
            0.0 if opening is None else settings.closed + min(max(opening, 0), 1) * (settings.open - settings.closed)
        )
        counts = round(volts / _SPAN * settings.counts)
        with self.link:
            self._require_fitted()
            self._modbus.write_register(settings.output, counts)
            self._written = counts

    def drive(self) -> Reading:
        with self.link:
            self._require_fitted()
            counts = self._modbus.read_register(_READ_BACK + self.settings.output)
            if self._written not in (None, counts):
                raise Refused(f"its output has changed by itself, from {self._written} to {counts} counts")
        return Reading.good(counts / self.settings.counts * _SPAN, "V", self.link.clock.now())

    def _require_fitted(self) -> None:
        """Refuses an analogue output that is not fitted: the words after the last one would move valves."""
        if not self._is_fitted:
            fitted = self._modbus.read_register(_ANALOGUE_OUTPUT_BITS) // 16
            if self.settings.output >= fitted:
                raise Refused(f"there is no analogue output {self.settings.output}: the coupler has {fitted}, from 0")
            self._is_fitted = True
