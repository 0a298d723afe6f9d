"""The physical parts that an emulated instrument is wired to."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from random import Random
from typing import Any, Literal, NamedTuple, Protocol


class Indication(NamedTuple):
    state: Literal["ok", "under", "over", "off", "fault"]
    pressure: float  # Pa, with the gauge's errors and noise; the nearest limit when out of range


class Head(Protocol):
    """A gauge head."""

    kind: str  # as in the rig file
    full_scale: float  # Pa
    powered: bool  # emission or high voltage; only an ion gauge heeds it

    def indicate(self) -> Indication: ...


class Ball(Protocol):
    """The rotor of a spinning rotor gauge."""

    diameter: float  # m
    density: float  # kg/m³

    def deceleration(self, frequency: float) -> float:
        """Gives the true -(dω/dt)/ω now, in 1/s, residual drag included."""

    def observed(self, mean_deceleration: float, seconds: float) -> float:
        """Gives what timing the rotor for `seconds` gives, with its noise."""


class Resistor(Protocol):
    def resistance(self) -> float:
        """Gives the resistance in ohms, with noise; infinite if the sensor is open."""


class Coil(Protocol):
    energised: bool


class Level(Protocol):
    """What is wired to an analogue output."""

    word: int


class Motor(Protocol):
    """A pump's motor."""

    switched_on: bool
    tripped: bool  # a fault has stopped it; it stays stopped whatever is commanded
    speed: float  # as a fraction of the nominal speed
    load: float  # drive power as a fraction of the most that it can draw


class Regulator(Protocol):
    """The valves and sensor of a pressure controller."""

    controlling: bool
    setpoint: float  # Pa
    slew: float  # Pa/s
    full_scale: float  # Pa

    def sensed(self) -> float:
        """Gives its own reading, in Pa."""

    def vent(self) -> None:
        """Lets the room's air into whatever is connected."""


class Switch(Protocol):
    def __call__(self) -> bool: ...


@dataclass
class Hookup:
    """Everything wired to one instrument. The mappings are by channel, output or input number."""

    random: Random
    serial: str = "100001"
    settings: Mapping[str, Any] = field(default_factory=dict)  # the rig file's, such as a bus address
    heads: dict[int, Head] = field(default_factory=dict)
    balls: dict[int, Ball] = field(default_factory=dict)
    resistors: dict[int, Resistor] = field(default_factory=dict)
    voltages: dict[int, Callable[[], float]] = field(default_factory=dict)
    levels: dict[int, Level] = field(default_factory=dict)
    coils: dict[int, Coil] = field(default_factory=dict)
    switches: dict[int, Switch] = field(default_factory=dict)
    motor: Motor | None = None
    regulator: Regulator | None = None
