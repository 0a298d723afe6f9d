"""What a method is, and the results that only some methods give."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from config.documents import optional
from config.job import Job
from config.loader import Setup
from config.topology import Topology
from rig.methods.base import Candidate, Measured
from rig.methods.samples import Attempt
from rig.methods.series import Series
from rig.metrology.apparatus import Apparatus
from rig.metrology.inputs import Estimate, Inputs
from sequences.commands import Steps
from sequences.steps.points import JobContext, Point


@dataclass(frozen=True)
class BudgetLine:
    """One input's share of a standard uncertainty, in the `unit` of the result."""

    name: str
    contribution: float
    unit: str

    def __json__(self) -> dict[str, str | float]:
        return {"name": self.name, f"contribution_{self.unit}".rstrip("_"): self.contribution}


def budget_of(result: Estimate, unit: str) -> tuple[BudgetLine, ...]:
    return tuple(BudgetLine(name, share, unit) for name, share in result.budget)


def dof_of(result: Estimate) -> float | None:
    return result.dof if math.isfinite(result.dof) else None


@dataclass(frozen=True)
class Difference:
    """The first of two gauges' reading, less the second's."""

    target_Pa: float
    p_Pa: float
    gauges: tuple[str, str]
    difference_Pa: float
    u_Pa: float
    U_Pa: float


@dataclass(frozen=True)
class Alignment:
    """What to add to each gauge's later readings so that they all agree. This does not calibrate them."""

    target_Pa: float
    p_Pa: float
    corrections_Pa: Mapping[str, float]


@dataclass(frozen=True)
class RatioResult:
    path: str
    ratio: float
    alpha: float
    u: float
    U: float
    k: float
    dof: float | None
    budget: tuple[BudgetLine, ...]
    shared: Mapping[str, float]  # the parts of u that later runs have too
    stated: float  # in the rig file
    u_stated: float
    slope_per_Pa: float | None = optional()  # against the fill
    U_slope_per_Pa: float | None = optional()
    has_trend: bool | None = optional()


@dataclass(frozen=True)
class AddedVolume:
    gauge: str
    volume_m3: float
    u_m3: float
    U_m3: float
    k: float
    dof: float | None
    budget: tuple[BudgetLine, ...]


@dataclass(frozen=True)
class MethodResults:
    """What the points of a method say together, beyond the errors of the gauges."""

    differences: tuple[Difference, ...] | None = optional()
    alignment: tuple[Alignment, ...] | None = optional()
    ratio: RatioResult | None = optional()
    added_volume: AddedVolume | None = optional()


@dataclass(frozen=True)
class Method:
    """All that the application knows of one method: how a point is planned, measured, evaluated and described."""

    point: type[Point]
    choices: Callable[[Topology, Job, float], list[Candidate]]  # for one target, the best first; raises OutOfReach
    measure: Callable[[JobContext, Any], Steps]
    evaluate: Callable[[Apparatus, Job, Any, Attempt], Measured]
    summarise: Callable[[Series, Setup, Inputs], MethodResults] = lambda series, setup, inputs: MethodResults()
    title: str = ""
    principle: Callable[[Job], str] | None = None  # in a certificate's words, if it calibrates gauges
