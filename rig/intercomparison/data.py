"""What a cycle measured, whether it comes from runs or from a table."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

Point = tuple[str, float]  # a gauge and a target


class ProtocolReading(NamedTuple):
    """One reading, as far as the protocol asks about it. None stands for what the data do not say."""

    run: str | None
    day: str | None
    pressure: float | None
    background: float | None  # of an ion gauge


@dataclass(frozen=True)
class CalibrationRatio:
    """The calibration ratio of one gauge at one target."""

    ratio: float
    u_A: float | None  # of the ratio
    u_standard: float  # relative
    readings: tuple[ProtocolReading, ...]


@dataclass
class CycleData:
    points: dict[Point, CalibrationRatio] = field(default_factory=dict)
    ion_gauges: set[str] = field(default_factory=set)
    hashes: dict[str, str] = field(default_factory=dict)  # the last of each run
    simulated: bool = False
    warnings: list[str] = field(default_factory=list)

    @property
    def targets(self) -> list[float]:
        return sorted({target for _, target in self.points})


def pascals(pressures: Iterable[float]) -> str:
    return ", ".join(f"{pressure:g}" for pressure in sorted(set(pressures))) + " Pa"
