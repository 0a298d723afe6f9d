"""The job file: what to calibrate, for whom, with which gas and at which pressures."""

import datetime
import math
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, Field, model_validator

from config import fields as f
from config.fields import TomlTable

GASES = ("N2", "Ar", "He", "Ne", "Kr", "Xe", "H2", "air")
Gas = Literal["N2", "Ar", "He", "Ne", "Kr", "Xe", "H2", "air"]
PROCEDURES = ("expansion", "comparison", "orifice", "ratio", "added-volume")
Procedure = Literal["expansion", "comparison", "orifice", "ratio", "added-volume"]
StatedError = Literal["as-measured", "at-reference-temperature", "without-transpiration"]
GAS_MODELS = ("virial", "vdw", "ideal")


def _of_a_room(temperature: float) -> float:
    if not 273.15 <= temperature <= 323.15:
        raise ValueError('must be a temperature of the gas from 0 °C to 50 °C, like "23 °C"')
    return temperature


class Customer(TomlTable):
    name: str = ""
    address: str = ""
    order: str = ""


class Tolerance(TomlTable):
    """The largest error allowed: `relative`·p + `absolute`. The rule "guarded" first takes U off that."""

    relative: f.Fraction = 0.0
    absolute: f.SmallPressure = 0.0
    rule: Annotated[Literal["guarded", "simple"], f.one_of("guarded", "simple")] = "guarded"
    # Which of a heated gauge's errors it is for. Any other gauge has only one.
    error: Annotated[StatedError, f.one_of(*get_args(StatedError))] = "as-measured"

    @model_validator(mode="after")
    def _allows_something(self) -> Self:
        if not (self.relative or self.absolute):
            raise ValueError("give 'relative', 'absolute' or both")
        return self

    def at(self, pressure: float) -> float:
        return self.relative * pressure + self.absolute


class Item(TomlTable):
    """A gauge under test. Without `range`, it is read at every target inside its own range."""

    range: f.PressureRange | None = None
    tolerance: Tolerance | None = None
    repeatability: f.Repeatability | None = None
    condition: str = ""
    received: datetime.date | None = None


class Waits(TomlTable):
    after_fill: f.Duration = 30.0
    after_expansion: f.Duration = 20.0
    time_constants: Annotated[f.Number, f.NOT_NEGATIVE] = 9.0  # of the gas's temperature: a further minimum
    stability: Annotated[f.Rate, f.POSITIVE] = 2e-6
    window: Annotated[f.Duration, Field(ge=5)] = 20.0
    timeout: Annotated[f.Duration, f.POSITIVE] = 600.0
    warm_up: f.Duration = 3600.0  # the longest wait for a zero that still drifts
    evacuation_timeout: Annotated[f.Duration, f.POSITIVE] = 1800.0


class ChainChoice(TomlTable):
    """How one target is to be reached: by these `paths` in this order, or in at most so many expansions."""

    target: f.Pressure
    paths: tuple[str, ...] = ()
    max_expansions: f.Count | None = None

    @model_validator(mode="after")
    def _chooses_one_way(self) -> Self:
        if bool(self.paths) == bool(self.max_expansions):
            raise ValueError("give either `paths` or `max_expansions`")
        return self


class Job(TomlTable):
    """A job file: what to calibrate, with which gas and at which pressures."""

    format: Literal[1]
    rig: str = "rig.toml"
    simulation: str | None = None
    procedure: Annotated[Procedure, f.one_of(*PROCEDURES)] = "expansion"
    gas: Annotated[Gas, f.one_of(*GASES)] = "N2"
    gas_model: Annotated[Literal["virial", "vdw", "ideal"], f.one_of(*GAS_MODELS)] = "virial"
    targets: Annotated[tuple[f.Pressure, ...], Field(min_length=1, max_length=1000)]
    runs: Annotated[f.Count, Field(le=100)] = 1
    repeats: Annotated[f.Count, Field(le=100)] = 1
    attempts: Annotated[f.Count, Field(le=10)] = 3
    readings: Annotated[f.Count, Field(ge=5, le=1000)] = 30
    srg_readings: Annotated[f.Count, Field(ge=3, le=100)] = 6
    type_a: Annotated[Literal["mean", "one-run"], f.one_of("mean", "one-run")] = "mean"
    reference_temperature: Annotated[f.Temperature, AfterValidator(_of_a_room)] = 296.15  # of heated gauges' errors
    path: str | None = None  # whose ratio is measured; the targets are then its fills
    accumulate: Annotated[f.Count, Field(le=200)] = 1  # expansions with no pumping between them
    flow: Annotated[Literal["inlet", "flowmeter"], f.one_of("inlet", "flowmeter")] = "inlet"  # through an orifice
    chamber: str | None = None  # of a comparison; by default the largest volume
    max_U: Annotated[f.Fraction, f.POSITIVE] | None = None  # relative; asks for the quickest plan that meets it
    max_expansions: f.Count | None = None
    chains: tuple[ChainChoice, ...] = ()
    start_below: f.Pressure | None = None  # the operator's word that the rig is pumped
    operator: str = ""
    customer: Customer = Field(default_factory=Customer)
    gauges: dict[str, Item] = Field(default_factory=dict)
    waits: Waits = Field(default_factory=Waits)

    @model_validator(mode="after")
    def _suits_its_procedure(self) -> Self:
        if (self.procedure == "ratio") != (self.path is not None):
            raise ValueError('procedure = "ratio" needs a `path`, and no other procedure takes one')
        if self.procedure == "ratio" and self.gauges:
            raise ValueError("a ratio is measured with every gauge branch shut: list no gauges")
        if self.procedure == "added-volume" and len(self.gauges) != 1:
            raise ValueError('procedure = "added-volume" needs exactly one gauge: the one on the branch to measure')
        if self.accumulate > 1 and self.procedure != "ratio":
            raise ValueError('`accumulate` belongs to procedure = "ratio"')
        if self.flow != "inlet" and self.procedure != "orifice":
            raise ValueError('`flow` belongs to procedure = "orifice"')
        if self.chamber and self.procedure != "comparison":
            raise ValueError('`chamber` belongs to procedure = "comparison"')
        if (self.chains or self.max_expansions) and self.procedure not in ("expansion", "added-volume"):
            raise ValueError('`chains` and `max_expansions` belong to procedure = "expansion"')
        return self

    def chain_for(self, target: float) -> ChainChoice | None:
        return next((choice for choice in self.chains if math.isclose(choice.target, target, rel_tol=1e-6)), None)

    def may_compare(self, target: float) -> bool:
        """Tells whether a target that no expansion reaches is taken by comparison: only if the job leaves that open."""
        return "procedure" not in self.model_fields_set and self.chain_for(target) is None
