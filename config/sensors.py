"""Gauges and thermometers in a rig file, with their certificates."""

import datetime
import math
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from config import fields as f
from config.fields import TomlTable

GaugeKind = Literal["cdg", "quartz", "piston", "differential-cdg", "srg", "ion", "pirani", "wide-range"]
# Readings over the true pressure, for an ion gauge that is set for nitrogen. Rounded handbook values.
ION_SENSITIVITY = {"Ar": 1.3, "He": 0.18, "Ne": 0.3, "Kr": 1.9, "Xe": 2.9, "H2": 0.46}
_USUAL_ACCURACY = {
    "cdg": 0.1,
    "quartz": 0.01,
    "piston": 0.005,
    "differential-cdg": 0.02,
    "srg": 0.2,
    "ion": 0.5,
    "pirani": 0.3,
    "wide-range": 0.3,
}
_ROLES = ("reference", "monitor", "test", "null")


class CertificatePoint(TomlTable):
    pressure: f.Pressure
    error: f.SignedPressure = 0.0
    U: f.SmallPressure = 0.0


class Certificate(TomlTable):
    """A gauge's certificate, interpolated between `points`. U is theirs plus `U_relative`·p plus `U_absolute`.

    `table` names the file that the loader took the points from.
    """

    number: str = ""
    issuer: str = ""
    due: datetime.date | None = None
    range: f.PressureRange | None = None
    table: str = ""
    points: tuple[CertificatePoint, ...] = ()
    U_relative: f.Fraction = 0.0
    U_absolute: f.SmallPressure = 0.0
    k: Annotated[f.Number, f.POSITIVE] = 2.0
    u_drift: f.Fraction = 0.0
    u_creep: f.Fraction | None = None  # from creep and hysteresis; by default, by the gauge's kind
    # The share of u that differs from one pressure to another, and so does not cancel in a ratio of pressures.
    nonlinearity: Annotated[f.Fraction, Field(le=1)] = 0.5
    gas: str = ""  # that it was made in; this matters for a heated head
    temperature: Annotated[f.Temperature, Field(gt=273.0, lt=313.2)] | None = None  # of that gas, for its errors
    includes_transpiration: f.Flag = True  # of a heated head; if not, it is corrected for by a model
    simulated: f.Flag = False  # set by the loader, for a DCC that says so

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        pressures = [point.pressure for point in self.points]
        if any(low >= high for low, high in pairwise(pressures)):
            raise ValueError("list the points in order of rising pressure, each pressure once")
        if len(pressures) == 1 or not (pressures or self.range):
            raise ValueError("give at least two points, or a range")
        if pressures and self.range and (self.range[0] < pressures[0] or self.range[1] > pressures[-1]):
            raise ValueError("the range goes beyond the points, and a certificate is never extrapolated")
        if not (self.U_relative or self.U_absolute or (pressures and all(p.U for p in self.points))):
            raise ValueError("give an uncertainty: U at every point, U_relative or U_absolute")
        return self

    @property
    def span(self) -> tuple[float, float]:
        return self.range or (self.points[0].pressure, self.points[-1].pressure)


class Rotor(TomlTable):
    """A spinning rotor. `drag_slope` is the change of residual drag, in 1/s, for each hertz."""

    diameter: f.Length
    density: f.Density
    accommodation: Annotated[f.Number, f.POSITIVE] = 1.0
    drag_slope: f.Number = 0.0
    u_drag_slope: Annotated[f.Number, f.NOT_NEGATIVE] = 1e-9


class HeatedHead(TomlTable):
    temperature: f.Temperature
    tube_diameter: f.Length


class AnalogOutput(TomlTable):
    """A voltage output that gives `voltage` at `pressure`: linear from `zero` up to there, or logarithmic."""

    pressure: f.Pressure
    voltage: f.Voltage
    zero: f.Voltage = 0.0
    per_decade: f.Voltage | None = None
    valid: tuple[f.Voltage, f.Voltage] | None = None  # outside this, it signals a fault
    u_meter: f.Fraction = 5e-5  # standard uncertainty of the scanner's voltage readings

    @model_validator(mode="after")
    def _has_a_slope(self) -> Self:
        if self.per_decade == 0 or (self.per_decade is None and self.voltage == self.zero):
            raise ValueError("the voltage must change with the pressure: check `voltage`, `zero` and `per_decade`")
        if self.per_decade and self.zero:
            raise ValueError("a logarithmic output has no `zero`: give `per_decade` or `zero`, not both")
        return self


class Piston(TomlTable):
    """The constants of a pressure balance, or of a force-balanced piston gauge. The area's U is in the certificate."""

    area: f.Area
    area_at: f.Temperature = 293.15
    expansion: Annotated[f.Number, Field(ge=0, lt=1e-4)] = 9e-6  # 1/K, of piston and cylinder together
    gravity: Annotated[f.Acceleration, Field(gt=9.7, lt=9.9)]
    u_gravity: f.Fraction = 1e-6
    u_load: f.Fraction = 3e-6
    u_temperature: f.TemperatureStep = 0.1
    u_residual: f.Fraction = 0.1  # of the pressure over the masses

    def pressure(self, load: Any, temperature: Any, residual: Any) -> Any:
        """Gives the pressure under the piston, in absolute mode. It takes plain or uncertain numbers."""
        return load * self.gravity / (self.area * (1 + self.expansion * (temperature - self.area_at))) + residual


class Gauge(TomlTable):
    """A gauge: where it sits, what reads it, and how far it can be trusted."""

    kind: Annotated[GaugeKind, f.one_of(*_USUAL_ACCURACY)]
    role: Annotated[Literal["reference", "monitor", "test", "null"], f.one_of(*_ROLES)]
    instrument: str
    channel: f.Index = 1
    volume: str
    height: f.Height | None = None
    range: f.SignedPressureRange
    max_pressure: f.Pressure
    trusted_down_to: f.Pressure | None = None  # of a linear gauge: how far its zero may be off
    group: str = ""  # references of one group are read together
    against: str | None = None  # the balance behind a null gauge
    accuracy: Annotated[f.Fraction, f.POSITIVE] | None = None
    noise: f.SmallPressure | None = None
    resolution: f.SmallPressure = 0.0
    repeatability: f.Repeatability | None = None  # from one visit of a pressure to the next, when under test
    zero_drift: f.PressureRate = 0.0
    zeroed: f.Flag | None = None  # whether it is used with its reading in vacuum taken off; by default, by its kind
    unit: str = ""  # that its panel should show; a diagnostic checks it
    max_bake: f.Temperature | None = None
    certificate: Certificate | None = None
    rotor: Rotor | None = None
    piston: Piston | None = None
    heated: HeatedHead | None = None
    analog: AnalogOutput | None = None
    manufacturer: str = ""
    model: str = ""
    serial: str = ""

    @field_validator("range")
    @classmethod
    def _is_absolute(cls, ends: tuple[float, float], info: ValidationInfo) -> tuple[float, float]:
        if ends[0] < 0 and info.data.get("kind") != "differential-cdg":
            raise ValueError("must not be negative, except for a gauge of kind 'differential-cdg'")
        return ends

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.kind == "srg") != (self.rotor is not None):
            raise ValueError("a gauge of kind 'srg', and no other, needs a rotor with diameter and density")
        if self.role == "reference" and self.kind not in ("cdg", "quartz", "piston"):
            raise ValueError("a reference gauge must be of kind 'cdg', 'quartz' or 'piston'")
        if self.kind == "piston" and self.role != "reference":
            raise ValueError("a gauge of kind 'piston' must have the role 'reference'")
        if self.piston and self.kind != "piston":
            raise ValueError("only a gauge of kind 'piston' takes a `piston` table")
        if (self.role == "null") != (self.kind == "differential-cdg") or (self.against and self.role != "null"):
            raise ValueError("the role 'null', the kind 'differential-cdg' and the key `against` belong together")
        if self.group and (self.role != "reference" or self.kind == "piston"):
            raise ValueError("only reference gauges of kind 'cdg' or 'quartz' form a `group`")
        if self.trusted_down_to and (not self.is_linear or self.rotor):
            raise ValueError("`trusted_down_to` is for a CDG or a quartz gauge: give this one its `range`")
        if self.trusted_down_to and self.trusted_down_to < max(3 * self.scatter, self.resolution):
            raise ValueError(
                f"`trusted_down_to` is under its resolution or three times its noise of {self.scatter:.2g} Pa: "
                "raise it, or state a lower `noise`"
            )
        if self.zeroed is False and self.kind in ("srg", "differential-cdg"):
            raise ValueError(f"a gauge of kind '{self.kind}' tells nothing without its zero: take out `zeroed`")
        if self.role == "reference" and self.certificate is None:
            raise ValueError("a reference gauge needs a certificate")
        stated_at = self.certificate.temperature if self.certificate else None
        if self.heated and stated_at and stated_at >= self.heated.temperature:
            raise ValueError("`certificate.temperature` is that of the gas, and must be under that of the heated head")
        if self.analog and self.rotor:
            raise ValueError("a spinning rotor is read as a deceleration, which an analogue output does not give")
        if self.analog and self.analog.per_decade is None and self.analog.pressure < self.range[1] / 1.02:
            raise ValueError("`analog.pressure` of a linear output is its full scale, but `range` goes higher")
        return self

    @property
    def is_slow(self) -> bool:
        """Whether its readings come many seconds apart."""
        return bool(self.rotor or self.analog)

    @property
    def largest_error(self) -> float:
        """How far off, as a fraction, an uncorrected reading may be before it counts as a fault."""
        return self.accuracy or _USUAL_ACCURACY[self.kind]

    def lit_up_to(self, gas: str) -> float:
        """Gives the highest pressure at which an ion gauge is sure to stay lit. In a heavy gas it trips sooner."""
        return self.sure_top / max(ION_SENSITIVITY.get(gas, 1.0), 1.0)

    @property
    def sure_top(self) -> float:
        """The highest pressure that it is sure to read. An ion gauge that reads high trips before its range ends."""
        return self.range[1] / math.pow(1 + self.largest_error, 1.5) if self.kind == "ion" else self.range[1]

    @property
    def is_linear(self) -> bool:
        """Whether it reads down through zero, so that it has a zero to subtract."""
        return self.kind in ("cdg", "quartz", "piston", "differential-cdg", "srg")

    @property
    def is_zeroed(self) -> bool:
        """Whether its reading in vacuum is taken off. Nothing is taken off an absolute gauge."""
        return self.kind in ("cdg", "differential-cdg", "srg", "ion") if self.zeroed is None else self.zeroed

    @property
    def is_own(self) -> bool:
        """Whether the rig may rely on it for the pressure in its volume."""
        return self.role in ("reference", "monitor")

    @property
    def scatter(self) -> float:
        """The standard deviation of one reading near zero, in Pa."""
        if self.noise is not None:
            return self.noise
        if self.kind == "srg":
            return 2e-6
        return 3e-6 * self.range[1] if self.is_linear else 0.0

    @property
    def zero_band(self) -> float:
        """How far from zero, in Pa, it may read in a perfect vacuum, even while it warms up."""
        if self.kind in ("cdg", "differential-cdg") and not self.trusted_down_to:
            return 1.6e-3 * self.range[1]  # 1e-3 for warming up; the rest for its offset, the room and creep
        return self.warm_zero_band

    @property
    def warm_zero_band(self) -> float:
        """How far from zero, in Pa, it may read in a perfect vacuum once it has warmed up."""
        if self.kind == "srg":
            return 0.015  # a residual drag of 5e-6 /s, in nitrogen
        return (self.trusted_down_to or 1e-3 * self.range[1]) if self.is_linear else self.range[0]


class CallendarVanDusen(TomlTable):
    """A platinum thermometer's Callendar-Van Dusen constants. The defaults of A, B and C are those of IEC 60751."""

    R0: f.Resistance
    A: Annotated[f.Number, f.POSITIVE] = 3.9083e-3
    B: f.Number = -5.775e-7
    C: f.Number = -4.183e-12


class Its90(TomlTable):
    """The resistance at the triple point of water, and the deviation coefficients."""

    Rtpw: f.Resistance
    a: f.Number = 0.0
    b: f.Number = 0.0


class Thermometer(TomlTable):
    """A thermometer, read as a resistance with `cvd` or `its90`, else as a temperature. `correction` is then added."""

    instrument: str
    channel: f.Index = 1
    volume: str
    u: f.TemperatureStep
    u_common: f.TemperatureStep = 0.0  # the part that all thermometers share, beside their own u
    correction: Annotated[f.TemperatureChange, Field(gt=-10, lt=10)] = 0.0
    cvd: CallendarVanDusen | None = None
    its90: Its90 | None = None
    certificate: str = ""
    due: datetime.date | None = None

    @model_validator(mode="after")
    def _has_one_scale(self) -> Self:
        if self.cvd and self.its90:
            raise ValueError("give the sensor's coefficients as either 'cvd' or 'its90'")
        return self

    @property
    def is_resistance(self) -> bool:
        return bool(self.cvd or self.its90)
