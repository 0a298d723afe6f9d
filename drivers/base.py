"""What the engine asks of a driver, role by role.

Every method raises only InstrumentError, stops at its first time-out, and never repeats a write. None waits
for a measurement: what is slow is started and then polled.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from enum import StrEnum
from typing import Annotated, ClassVar, Generic, Literal, TypeVar

from config import fields as f
from config.fields import TomlTable
from drivers.errors import Refused
from drivers.link import Link
from drivers.reading import Identity, PumpState, Reading


class Settings(TomlTable):
    """The `settings` table of an instrument. A driver adds its own keys and may change the defaults."""

    baud: f.Count = 9600
    data_bits: Literal[7, 8] = 8
    parity: Literal["N", "E", "O"] = "N"
    stop_bits: Literal[1, 2] = 1
    flow_control: Literal["none", "xon-xoff", "rts-cts"] = "none"
    timeout: Annotated[f.Duration, f.POSITIVE] = 0.8
    visa_library: str = "@py"


S = TypeVar("S", bound=Settings)


class Measurand(StrEnum):
    """What a channel of a sensor measures."""

    PRESSURE = "Pa"
    DECELERATION = "1/s"
    RESISTANCE = "ohm"
    VOLTAGE = "V"
    TEMPERATURE = "K"


class Driver(ABC, Generic[S]):
    """The code that talks to one instrument over its link."""

    models: ClassVar[tuple[str, ...]]
    settings_model: ClassVar[type[Settings]] = Settings
    transport: ClassVar[Literal["serial", "visa", "modbus", "none"]] = "serial"

    def __init__(self, link: Link, settings: S) -> None:
        self.link = link
        self.settings = settings

    @abstractmethod
    def connect(self) -> Identity:
        """Resynchronises the link and identifies the instrument; also the way back after any failure.

        It moves nothing and changes no stored setting.
        """

    def release(self) -> None:
        """Hands the instrument back as it was found, for instance by unlocking its keys."""


class Sensor(Driver[S]):
    """A gauge controller or a scanner."""

    measurands: ClassVar[tuple[Measurand, ...]] = (Measurand.PRESSURE,)
    default_channel: ClassVar[int] = 1
    poll_interval: ClassVar[float] = 1.0

    @abstractmethod
    def watch(self, channels: Mapping[int, Measurand]) -> None:
        """Sets what `poll` is to report. Called after every `connect`."""

    @abstractmethod
    def poll(self) -> Mapping[int, Reading]:
        """Gives the results that are new since the last call, by channel: none while it is still measuring."""

    def set_emission(self, channel: int, on: bool) -> None:
        """Switches an ion gauge."""
        raise Refused("this driver cannot switch an ion gauge's emission")

    def is_emitting(self, channel: int) -> bool:
        """Reads back whether an ion gauge is on, for when switching it on was not acknowledged."""
        raise Refused("this driver cannot read an ion gauge's emission back")


class ValveController(Driver[S]):
    """A driver for the outputs that work the valves, and the inputs that tell their positions."""

    @abstractmethod
    def set_output(self, output: int, on: bool) -> None: ...

    @abstractmethod
    def read_outputs(self, count: int) -> list[bool]:
        """Gives the first `count` outputs as they stand: the command, not the valve's position."""

    @abstractmethod
    def read_inputs(self, count: int) -> list[bool]: ...

    def arm_watchdog(self, timeout: float) -> bool:
        """Makes the outputs drop unless fed within `timeout`. False if there is no watchdog."""
        return False

    def feed_watchdog(self) -> None:
        """Feeds the watchdog. Raises Refused if it has expired."""

    def disarm_watchdog(self) -> None:
        """Stops the watchdog and clears an expiry, so that outputs can be written again."""


class PumpDriver(Driver[S]):
    """A driver that starts and stops a pump, and reads its state."""

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def stop(self) -> None: ...

    @abstractmethod
    def state(self) -> PumpState: ...

    def details(self) -> dict[str, float]:
        """Gives further figures for diagnostics, in SI, each key ending in its unit, such as `current_A`."""
        return {}


class FillDriver(Driver[S]):
    """A driver for a pressure controller that fills the start volume."""

    @abstractmethod
    def control(self, pressure: float, rate: float) -> None:
        """Starts towards `pressure` (Pa, absolute) at no more than `rate` (Pa/s)."""

    @abstractmethod
    def stop(self) -> None:
        """Stops admitting and removing gas."""

    @abstractmethod
    def pressure(self) -> Reading:
        """Gives what the device's own sensor sees."""


class DosingDriver(Driver[S]):
    """A valve that the engine steers by the filling gauge. It must shut by itself if the engine dies."""

    @abstractmethod
    def set_opening(self, opening: float | None) -> None:
        """Sets the opening, from 0 for the least flow that it controls to 1 for the most. None shuts it."""

    @abstractmethod
    def drive(self) -> Reading:
        """Reads what the valve is driven with. Raises Refused if that is not what was set."""
