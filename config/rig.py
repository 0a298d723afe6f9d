"""The rig file: what the apparatus is."""

import math
import re
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, StringConstraints, ValidationInfo, field_validator, model_validator

from config import fields as f
from config.fields import TomlTable
from config.job import GASES, Gas
from config.pumps import Pump
from config.sensors import Gauge, GaugeKind, Thermometer

_BAKED_STEEL_OUTGASSING = 3e-9  # Pa m³/s for each m² of wall
Calibrating = Literal["expansion", "comparison", "orifice"]  # the methods that calibrate gauges
PumpControl = Literal["drive", "relay", "hand", "none"]
_SERVED_ADDRESS = re.compile(
    r"(socket://)?127\.0\.0\.1:\d+|TCPIP::127\.0\.0\.1::\d+::SOCKET|/dev/pts/\d+|/dev/ttys\d{3}", re.ASCII
)


class Instrument(TomlTable):
    driver: str
    address: str = ""
    serial: str | None = None
    settings: dict[str, Any] = Field(default_factory=dict)


class Volume(TomlTable):
    """A chamber or a pipe; or, with `atmosphere`, the room behind a vent valve."""

    volume: f.Capacity = 0.0
    u_volume: f.Capacity | None = None
    height: f.Height = 0.0
    u_temperature: f.TemperatureStep = 0.05
    outgassing: f.Throughput | None = None
    atmosphere: f.Flag = False

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        if not self.atmosphere and self.volume <= 0:
            raise ValueError('give its volume, like volume = "1.5 L"')
        return self

    @property
    def volume_uncertainty(self) -> float:
        return 0.02 * self.volume if self.u_volume is None else self.u_volume

    @property
    def gas_load(self) -> float:
        """The outgassing in Pa m³/s: as stated, or else that of a baked steel cube of this size."""
        if self.outgassing is not None:
            return self.outgassing
        return _BAKED_STEEL_OUTGASSING * 6 * math.pow(self.volume, 2 / 3)


class Valve(TomlTable):
    """A valve. One with a `gas` lets that gas from its cylinder to the filling device, and joins no volumes."""

    between: tuple[str, str]
    instrument: str
    output: f.Index = 0
    open_input: f.Index | None = None
    closed_input: f.Index | None = None
    normally: Annotated[Literal["closed", "open", "stays"], f.one_of("closed", "open", "stays")] = "closed"
    max_travel: Annotated[f.Duration, f.POSITIVE] = 3.0
    max_difference: f.Pressure | None = None
    conductance: f.FlowSpeed | None = None  # with its pipes, for nitrogen in molecular flow
    gas: Annotated[Gas, f.one_of(*GASES)] | None = None

    @property
    def rests_open(self) -> bool:
        return self.normally == "open"


class Fill(TomlTable):
    """The gas supply, and what the device that meters it can really set."""

    instrument: str
    volume: str
    range: f.PressureRange
    accuracy: f.SmallPressure = 0.0
    rate: Annotated[f.PressureRate, f.POSITIVE] = 2000.0
    flow: tuple[f.Throughput, f.Throughput] | None = None  # of a dosing valve: the least and the most, nominally

    @model_validator(mode="after")
    def _has_a_span_of_flow(self) -> Self:
        if self.flow and not 0 < self.flow[0] < self.flow[1]:
            raise ValueError("give `flow` as the least that the valve controls, above zero, and then the most")
        return self


class ValveClosing(TomlTable):
    """The share of gas that a closing valve adds to a start volume: `constant` + `per_Pa` times the fill."""

    constant: Annotated[f.SignedFraction, Field(gt=-0.1, lt=0.1)]
    per_Pa: Annotated[f.Number, Field(gt=-1e-6, lt=1e-6)] = 0.0
    u: Annotated[f.Fraction, f.POSITIVE]


class Displaced(TomlTable):
    """The gas that the valve between the two sides of a path pushes into the start volume as it shuts."""

    volume: f.Capacity
    u: Annotated[f.Capacity, f.POSITIVE]


class ExpansionPath(TomlTable):
    """Gas shut in `start` expands into `into`. `ratio` is the whole volume over the start volume."""

    start: Annotated[tuple[str, ...], Field(min_length=1)]
    into: Annotated[tuple[str, ...], Field(min_length=1)]
    ratio: Annotated[f.Number, Field(gt=1)]
    u_ratio: Annotated[f.Number, f.POSITIVE]
    # The parts of u_ratio, with their signs, that come from instruments which calibrations use too.
    shared: dict[str, f.Number] = Field(default_factory=dict)
    valve_closing: ValveClosing | None = None
    displaced: Displaced | None = None
    source: str = ""

    @model_validator(mode="after")
    def _shares_no_more_than_it_has(self) -> Self:
        if math.hypot(*self.shared.values()) > self.u_ratio:
            raise ValueError("the shared parts add up to more than u_ratio")
        return self

    @property
    def u_own(self) -> float:
        return math.sqrt(self.u_ratio**2 - math.hypot(*self.shared.values()) ** 2)

    @property
    def volumes(self) -> frozenset[str]:
        return frozenset(self.start + self.into)


class Restriction(TomlTable):
    """An orifice or a fine leak, always open. `conductance` is for nitrogen in molecular flow at 23 °C.

    One with `back_streaming`, the pressure behind it over that before it, is a pumping orifice.
    """

    between: tuple[str, str]  # upstream, downstream
    conductance: f.FlowSpeed
    u_conductance: Annotated[f.Fraction, f.POSITIVE]
    molecular_up_to: f.Pressure
    back_streaming: Annotated[f.Fraction, Field(gt=0, lt=0.5)] | None = None
    u_back_streaming: f.Fraction = 0.0
    source: str = ""


class Flowmeter(TomlTable):
    """A source of known throughput that the operator works and reads. `u` is relative, its temperature included."""

    into: str
    range: tuple[f.Throughput, f.Throughput]
    u: Annotated[f.Fraction, f.POSITIVE]
    certificate: str = ""


class Selective(TomlTable):
    """A table that holds for the methods, gases and kinds of gauge that it names: one, a list, or by default all."""

    method: tuple[Annotated[Calibrating, f.one_of(*get_args(Calibrating))], ...] = ()
    gas: tuple[Annotated[Gas, f.one_of(*GASES)], ...] = ()
    kind: tuple[Annotated[GaugeKind, f.one_of(*get_args(GaugeKind))], ...] = ()

    @field_validator("method", "gas", "kind", mode="before")
    @classmethod
    def _takes_one_for_a_list(cls, words: Any) -> Any:
        return [words] if isinstance(words, str) else words

    @property
    def conditions(self) -> int:
        return sum(map(bool, (self.method, self.gas, self.kind)))

    def misfits(self, method: str, gas: str, kind: str | None) -> int:
        """Counts the conditions that a result does not meet."""
        pairs = (method, self.method), (gas, self.gas), (kind, self.kind)
        return sum(word not in named for word, named in pairs if named)


class OwnLine(Selective):
    """A line that the laboratory adds to its budgets: a lasting error of the pressure, or of a gauge's error."""

    name: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
    u_relative: Annotated[f.Fraction, Field(lt=1)] = 0.0
    u_absolute: f.SmallPressure = 0.0
    range: f.PressureRange | None = None  # of targets
    acts_on: Annotated[Literal["pressure", "error"], f.one_of("pressure", "error")] = "pressure"

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if not (self.u_relative or self.u_absolute):
            raise ValueError("give `u_relative`, `u_absolute` or both")
        if self.kind and self.acts_on == "pressure":
            raise ValueError('the pressure is the same for every kind of gauge: add acts_on = "error", or drop `kind`')
        return self

    def at(self, pressure: float) -> float:
        return math.hypot(self.u_relative * pressure, self.u_absolute)


class CapabilityBand(Selective):
    """A band of the laboratory's accredited scope: no smaller U is reported in this range."""

    range: f.PressureRange
    U_relative: f.Fraction = 0.0
    U_absolute: f.SmallPressure = 0.0
    combine: Annotated[Literal["sum", "quadrature"], f.one_of("sum", "quadrature")] = "sum"


class Limits(TomlTable):
    base_pressure: f.Pressure = 1e-4
    temperature: f.TemperatureRange = (293.15, 299.15)
    max_gradient: f.TemperatureStep = 1.0
    max_outgassing_factor: Annotated[f.Number, Field(gt=1)] = 10.0
    max_expansions: Annotated[f.Count, Field(le=12)] = 8
    watchdog: Annotated[f.Duration, f.POSITIVE] = 8.0


class Served(TomlTable):
    """The mark that `rig sim serve` puts on the rig file that it writes."""

    clock_port: Annotated[f.Count, Field(le=65535)]


class Rig(TomlTable):
    """A rig file: the apparatus, part by part."""

    format: Literal[1]
    name: str
    limits: Limits = Field(default_factory=Limits)
    instruments: dict[str, Instrument]
    volumes: dict[str, Volume]
    valves: dict[str, Valve]
    pumps: dict[str, Pump]
    fill: Fill
    gauges: dict[str, Gauge]
    thermometers: dict[str, Thermometer]
    paths: dict[str, ExpansionPath] = Field(default_factory=dict)
    restrictions: dict[str, Restriction] = Field(default_factory=dict)
    flowmeter: Flowmeter | None = None
    cmc: tuple[CapabilityBand, ...] = ()
    budget: tuple[OwnLine, ...] = ()
    served: Served | None = None

    @field_validator("served")
    @classmethod
    def _marks_no_real_instrument(cls, served: Served | None, info: ValidationInfo) -> Served | None:
        real = [
            f"{name} is at '{instrument.address}'"
            for name, instrument in info.data.get("instruments", {}).items()
            if instrument.driver != "manual" and not _SERVED_ADDRESS.fullmatch(instrument.address)
        ]
        if served and real:
            raise ValueError(
                f"marks the rig as simulated, so every address must be on 127.0.0.1 or a pseudo-terminal, but "
                f"{', '.join(real)}: for real instruments, use a rig file without this table"
            )
        return served

    def is_manual(self, instrument: str) -> bool:
        return instrument in self.instruments and self.instruments[instrument].driver == "manual"

    def is_typed(self, sensor: str) -> bool:
        """Tells whether a person reads this gauge or thermometer."""
        return self.is_manual((self.gauges.get(sensor) or self.thermometers[sensor]).instrument)

    def is_watched(self, gauge: str) -> bool:
        """Tells whether it tells the pressure all the time, with nobody's help."""
        return not self.is_typed(gauge) and self.gauges[gauge].role != "null"

    def is_unsteerable(self, gauge: str) -> bool:
        """Tells whether the rig has a dosing valve, but a person must let the gas in to fill by this gauge."""
        return self.fill.flow is not None and not self.is_watched(gauge)

    def pump_control(self, name: str) -> PumpControl:
        pump = self.pumps[name]
        if not pump.instrument or pump.kind == "getter":
            return "none"
        return "hand" if self.is_manual(pump.instrument) else "drive" if pump.output is None else "relay"

    def balances_for(self, null: str) -> list[str]:
        """Gives the pressure balances that may stand behind a null gauge. A sound rig file leaves exactly one."""
        named = self.gauges[null].against
        typed = [name for name, gauge in self.gauges.items() if gauge.kind == "piston" and self.is_typed(name)]
        return [name for name in typed if named in (None, name)]

    def standard_of(self, reference: str) -> str:
        """Gives the gauge whose certificate counts: for a null gauge, the balance behind it."""
        return self.balances_for(reference)[0] if self.gauges[reference].role == "null" else reference

    def references(self) -> list[str]:
        """Gives the gauges by which a pressure in the rig can be measured traceably."""
        gauges = self.gauges
        nulls = [name for name, gauge in gauges.items() if gauge.role == "null" and len(self.balances_for(name)) == 1]
        # A balance that is said to be where its null gauge is meets the gas only through that.
        behind = {self.standard_of(n) for n in nulls if gauges[self.standard_of(n)].volume == gauges[n].volume}
        return [name for name, g in gauges.items() if name in nulls or (g.role == "reference" and name not in behind)]

    @property
    def fill_only_raises(self) -> bool:
        """Whether a dosing valve or a hand fills.

        Unlike a pressure controller, it takes no gas away and has no sensor.
        """
        return self.fill.flow is not None or self.is_manual(self.fill.instrument)

    def own_lines(self, target: float, method: str, gas: str, kind: str | None = None) -> list[OwnLine]:
        """Gives the laboratory's lines for a point's pressure; with a `kind`, those for the error of such a gauge.

        Of those with one name, the largest holds.
        """
        fitting = [
            line
            for line in (self.budget if method in get_args(Calibrating) else ())
            if (line.acts_on == "error") == bool(kind) and not line.misfits(method, gas, kind)
            if not line.range or line.range[0] <= target <= line.range[1]
        ]
        return list({line.name: line for line in sorted(fitting, key=lambda line: line.at(target))}.values())

    def size(self, volumes: frozenset[str] | tuple[str, ...]) -> float:
        return math.fsum(self.volumes[name].volume for name in volumes)

    def gas_load(self, volumes: frozenset[str] | tuple[str, ...]) -> float:
        return math.fsum(self.volumes[name].gas_load for name in volumes)

    def vessel_of(self, path: str) -> str:
        """Gives the chamber at whose centre the pressure of an expansion is stated."""
        return max(self.paths[path].into, key=lambda name: self.volumes[name].volume)

    def gauge_height(self, name: str) -> float:
        gauge = self.gauges[name]
        return self.volumes[gauge.volume].height if gauge.height is None else gauge.height
