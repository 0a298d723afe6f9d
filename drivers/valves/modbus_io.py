"""Any Modbus coupler with digital outputs and inputs, at addresses that the rig file gives.

Modbus has no standard watchdog. One that was set up with the maker's own tool can be declared, and is then fed.
"""

from collections.abc import Callable
from typing import Annotated, Self

from pydantic import Field, model_validator

from config import fields as f
from drivers.base import ValveController
from drivers.errors import Refused
from drivers.link import Link
from drivers.modbus import NO_SUCH_ADDRESS, NO_SUCH_FUNCTION, Modbus, ModbusRefusal, ModbusSettings
from drivers.reading import Identity

_Address = Annotated[f.Index, Field(le=0xFFFF)]


class IdleExpiry(Refused):
    """The watchdog has expired, as it does between any two programs, and `disarm_watchdog` can clear that."""


class ModbusIoSettings(ModbusSettings):
    timeout: Annotated[f.Duration, f.POSITIVE] = 0.5  # connecting over RTU can take twice this
    output_address: _Address = 0  # the coil of output 0
    read_back_address: _Address | None = None  # the coil that shows output 0, if that is another
    input_address: _Address = 0  # the discrete input of input 0
    watchdog: Annotated[f.Duration, f.POSITIVE] | None = None  # as it is set in the coupler
    watchdog_flag: _Address | None = None  # a coil that is on after an expiry
    watchdog_clear: f.Flag | None = None  # the value that clears that coil

    @model_validator(mode="after")
    def _watchdog_is_whole(self) -> Self:
        if self.watchdog_clear is not None and self.watchdog_flag is None:
            raise ValueError("watchdog_clear needs watchdog_flag, the coil that it is written to")
        if self.watchdog_flag is not None and self.watchdog is None:
            raise ValueError('watchdog_flag needs watchdog, the time that is set in the coupler, like "5 s"')
        return self


class ModbusIo(ValveController[ModbusIoSettings]):
    models = ("any Modbus TCP or RTU coupler, such as Advantech ADAM-6000 or Moxa ioLogik E1200",)
    settings_model = ModbusIoSettings
    transport = "modbus"

    def __init__(self, link: Link, settings: ModbusIoSettings) -> None:
        super().__init__(link, settings)
        self._modbus = Modbus(link, settings)
        self._read_back = settings.output_address if settings.read_back_address is None else settings.read_back_address

    def connect(self) -> Identity:
        """Checks that a coupler answers, as it has no identity to ask for.

        Two different functions show up an RTU reply that is one behind.
        """
        with self.link:
            self._modbus.resynchronise()
            has_inputs = _exists(self._modbus.read_discrete_inputs, self.settings.input_address)
            has_outputs = _exists(self._modbus.read_coils, self._read_back)
            if not (has_inputs or has_outputs):
                raise Refused(
                    f"it has no discrete input {self.settings.input_address} and no coil {self._read_back}: "
                    "check input_address and output_address, which count from 0"
                )
        return Identity("Modbus coupler")

    def set_output(self, output: int, on: bool) -> None:
        with self.link:
            self._modbus.write_coil(_address(self.settings.output_address, output), on)

    def read_outputs(self, count: int) -> list[bool]:
        with self.link:
            self._require_no_expiry()
            return self._modbus.read_coils(self._read_back, count) if count else []

    def read_inputs(self, count: int) -> list[bool]:
        with self.link:
            return self._modbus.read_discrete_inputs(self.settings.input_address, count) if count else []

    def arm_watchdog(self, timeout: float) -> bool:
        declared = self.settings.watchdog
        if declared is not None and declared > timeout:
            raise Refused(f"the coupler's watchdog of {declared:g} s is slower than limits.watchdog, {timeout:g} s")
        return declared is not None

    def feed_watchdog(self) -> None:
        """Feeds the watchdog with a read: any request will do."""
        with self.link:
            if self.settings.watchdog_flag is None:
                self._modbus.read_coils(self._read_back, 1)
            self._require_no_expiry()

    def disarm_watchdog(self) -> None:
        """Clears an expiry, and no more: the watchdog itself cannot be stopped from here."""
        flag, clear = self.settings.watchdog_flag, self.settings.watchdog_clear
        with self.link:
            if flag is not None and self._has_expired():
                if clear is not None:
                    self._modbus.write_coil(flag, clear)
                if clear is None or self._has_expired():
                    raise Refused(
                        f"the coupler's watchdog has expired, and coil {flag} is still on: "
                        "clear it with the maker's tool, or set watchdog_clear to the value that does"
                    )

    def _require_no_expiry(self) -> None:
        if self._has_expired():
            kind = Refused if self.settings.watchdog_clear is None else IdleExpiry
            raise kind("the coupler's watchdog has expired")

    def _has_expired(self) -> bool:
        flag = self.settings.watchdog_flag
        return flag is not None and self._modbus.read_coils(flag, 1)[0]


def _exists(read: Callable[[int, int], list[bool]], address: int) -> bool:
    try:
        read(address, 1)
    except ModbusRefusal as refusal:
        if refusal.code not in (NO_SUCH_FUNCTION, NO_SUCH_ADDRESS):
            raise
        return False
    return True


def _address(first: int, output: int) -> int:
    if not 0 <= output <= 0xFFFF - first:
        raise Refused(f"there is no output {output}: Modbus addresses end at 65535")
    return first + output
