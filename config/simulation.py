"""The simulation file: what only a simulator knows. What it leaves out is drawn from the seed."""

from typing import Annotated, Literal

from pydantic import Field

from config import fields as f
from config.fields import TomlTable


class Room(TomlTable):
    temperature: f.Temperature = 296.15
    swing: f.TemperatureStep = 0.3
    period: Annotated[f.Duration, f.POSITIVE] = 21600.0
    rise_per_metre: f.TemperatureStep = 0.15


class TrueVolume(TomlTable):
    volume: Annotated[f.Capacity, f.POSITIVE] | None = None
    outgassing: f.Throughput | None = None
    leak: f.Throughput = 0.0


class TruePath(TomlTable):
    ratio: Annotated[f.Number, Field(gt=1)]


class TrueRestriction(TomlTable):
    conductance: f.FlowSpeed


class TrueValve(TomlTable):
    conductance: f.FlowSpeed | None = None
    travel: Annotated[f.Duration, f.POSITIVE] | None = None


class TrueGauge(TomlTable):
    """A gauge's true behaviour. `gain` is, for a spinning rotor, its accommodation coefficient at low pressure."""

    gain: Annotated[f.Number, f.POSITIVE] | None = None
    offset: f.SignedPressure | None = None
    noise: f.SmallPressure | None = None
    lag: f.Duration = 0.3


class Simulation(TomlTable):
    """A simulation file: what only a simulator knows."""

    format: Literal[1]
    seed: f.Index = 1
    noise_seed: f.Index = 0  # another number gives the same hidden rig, with other noise in its gauges
    start_pressure: f.Pressure | None = None  # by default 500 Pa, or under the job's `start_below`
    pumps_running: f.Flag = False  # at the start; a pump with no instrument always is
    room: Room = Field(default_factory=Room)
    volumes: dict[str, TrueVolume] = Field(default_factory=dict)
    valves: dict[str, TrueValve] = Field(default_factory=dict)
    paths: dict[str, TruePath] = Field(default_factory=dict)
    restrictions: dict[str, TrueRestriction] = Field(default_factory=dict)
    gauges: dict[str, TrueGauge] = Field(default_factory=dict)
