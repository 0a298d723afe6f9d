"""Pumps in a rig file."""

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import model_validator

from config import fields as f
from config.fields import TomlTable

PumpKind = Literal["turbo", "backing", "diffusion", "ion", "getter"]
INERT_GASES = ("He", "Ne", "Ar", "Kr", "Xe")  # that a getter does not pump


class _Usual(NamedTuple):
    """What a kind of pump is taken to do where the rig file is silent. All are our assumptions."""

    ultimate: float  # Pa
    spin_up: float  # s
    run_down: float  # times spin_up
    limits: dict[str, str]


_USUAL = {
    "turbo": _Usual(1e-7, 120.0, 10.0, {}),
    "backing": _Usual(1.0, 5.0, 1.0, {}),
    "diffusion": _Usual(1e-6, 1200.0, 4.0, {"max_outlet": "40 Pa", "max_unbacked": "5 min"}),
    "ion": _Usual(1e-8, 30.0, 0.1, {"max_inlet": "1e-2 Pa"}),
    "getter": _Usual(1e-9, 1.0, 1.0, {"max_inlet": "1e-2 Pa"}),
}


class Pump(TomlTable):
    """A pump. It has a drive of its own, a relay (`output`), a hand switch, or no `instrument` at all.

    For a diffusion pump, `spin_up` is its warm-up, `run_down` its cooling, and `max_outlet` its critical backing
    pressure. The `max_inlet` of a getter holds for the gases that it pumps.
    """

    kind: Annotated[PumpKind, f.one_of(*_USUAL)]
    instrument: str = ""
    output: f.Index | None = None
    running_input: f.Index | None = None
    normally: Annotated[Literal["off", "on"], f.one_of("off", "on")] = "off"
    inlet: str
    outlet: str | None = None
    speed: f.FlowSpeed
    ultimate: f.Pressure | None = None
    spin_up: Annotated[f.Duration, f.POSITIVE] | None = None
    run_down: Annotated[f.Duration, f.POSITIVE] | None = None
    max_inlet: f.Pressure = 10.0
    max_outlet: f.Pressure = 500.0
    max_unbacked: f.Duration = 0.0

    @model_validator(mode="before")
    @classmethod
    def _with_usual_limits(cls, table: Any) -> Any:
        usual = _USUAL.get(f.folded(str(table.get("kind")))) if isinstance(table, dict) else None
        return usual.limits | table if usual else table

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.needs_backing != (self.outlet is not None):
            raise ValueError("a turbo or diffusion pump, and no other, needs an outlet: the volume of its foreline")
        if self.outlet == self.inlet:
            raise ValueError("its inlet and its outlet must be two volumes")
        if self.output is not None and (not self.instrument or self.kind == "getter"):
            raise ValueError("`output` is a relay: name its coupler as `instrument`. A getter is never switched")
        if self.output is None and (self.running_input is not None or self.normally == "on"):
            raise ValueError("`running_input` and `normally` belong to a relay: give its `output`")
        return self

    @property
    def needs_backing(self) -> bool:
        return self.kind in ("turbo", "diffusion")

    @property
    def is_backing(self) -> bool:
        return self.kind == "backing"

    @property
    def captures(self) -> bool:
        """Whether it keeps the gas that it pumps, and so can take very little."""
        return self.kind in ("ion", "getter")

    @property
    def lowest_pressure(self) -> float:
        return self.ultimate or _USUAL[self.kind].ultimate

    @property
    def spin_up_time(self) -> float:
        return self.spin_up or _USUAL[self.kind].spin_up

    @property
    def run_down_time(self) -> float:
        """The seconds from switching off until it stands still, or is cold. Half way there, gas cannot harm it."""
        return self.run_down or _USUAL[self.kind].run_down * self.spin_up_time
