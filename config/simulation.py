"""The simulation file: what only a simulator knows. What it leaves out is drawn from the seed."""

from typing import Annotated, Literal

from pydantic import Field, WrapSerializer, WrapValidator

from config import fields as f
from config.fields import TomlTable

_OR_A_SWITCH = WrapValidator(lambda value, as_size: value if isinstance(value, bool) else as_size(value))
_AS_GIVEN = WrapSerializer(lambda value, as_size: value if isinstance(value, bool) else as_size(value))
_Time = Annotated[f.Duration | None, _OR_A_SWITCH, _AS_GIVEN]
_Share = Annotated[Annotated[f.Fraction, Field(le=0.1)] | None, _OR_A_SWITCH, _AS_GIVEN]
_Factor = Annotated[Annotated[f.Number, Field(ge=0, le=1e4)] | None, _OR_A_SWITCH, _AS_GIVEN]
_Size = Annotated[f.Capacity | None, _OR_A_SWITCH, _AS_GIVEN]


class Effects(TomlTable):
    """What real rigs have and no rig file states. Each takes a size, `true` to draw one, or `false`."""

    all: f.Flag = True  # stands for each effect that is not named
    correlated_noise: _Time = None  # the longest time over which a CDG's noise is correlated
    air_conditioning: Annotated[f.TemperatureStep | None, _OR_A_SWITCH, _AS_GIVEN] = None
    zero_per_kelvin: _Share = None  # of a CDG's full scale
    warm_up: _Share = None  # of a CDG's full scale
    creep: _Share = None  # of the last pressure
    hysteresis: _Share = None
    repeatability: _Factor = None  # times what is usual for the kind of gauge
    monitor_pumping: Annotated[f.FlowSpeed | None, _OR_A_SWITCH, _AS_GIVEN] = None
    slow_strike: _Time = None
    monitor_error: _Factor = None  # of a wide-range gauge: above 10 kPa, and where its sensors meet
    walls_gas: _Factor = None  # how much more or less a monitor or a rotor makes of it than of nitrogen
    seals: _Size = None  # in each volume
    trapped_volume: _Size = None  # in one volume
    water: _Factor = None  # times the baked outgassing
    valve_displacement: _Size = None
    lost_replies: _Share = None
    flipped_bits: _Share = None  # the share of replies that have one
    # How quickly the effects act, and where. These switch nothing on.
    air_conditioning_period: Annotated[f.Duration, f.POSITIVE] | None = None
    warm_up_time: Annotated[f.Duration, f.POSITIVE] | None = None
    creep_time: Annotated[f.Duration, f.POSITIVE] | None = None
    seal_time: Annotated[f.Duration, f.POSITIVE] | None = None
    trapped_time: Annotated[f.Duration, f.POSITIVE] | None = None
    water_age: Annotated[f.Duration, f.POSITIVE] | None = None  # how long the walls have been under vacuum
    trapped_in: str | None = None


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
    effects: Effects = Field(default_factory=Effects)
    volumes: dict[str, TrueVolume] = Field(default_factory=dict)
    valves: dict[str, TrueValve] = Field(default_factory=dict)
    paths: dict[str, TruePath] = Field(default_factory=dict)
    restrictions: dict[str, TrueRestriction] = Field(default_factory=dict)
    gauges: dict[str, TrueGauge] = Field(default_factory=dict)
