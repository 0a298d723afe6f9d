"""The results of runs. Every table, export and certificate is made from these, and their fields are the JSON keys.

Values are SI and unrounded. `u` is a standard uncertainty and `U` an expanded one; a `dof` of None is infinite.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from config.documents import leading, optional
from config.job import StatedError
from rig.methods.method import BudgetLine, MethodResults
from rig.records.certificates import Issued
from rig.records.events import Change
from rig.records.outcome import JobTruth, Outcome
from sequences.events import Names, NotShown


@dataclass(frozen=True, kw_only=True)
class GaugeError:
    """How far a gauge is off. Its reading is less its zero, if it is used so."""

    reading_Pa: float
    error_Pa: float
    relative_error: float
    u_Pa: float
    U_Pa: float
    k: float
    dof: float | None
    budget: tuple[BudgetLine, ...]
    ratio: float  # the rise of the reading over the rise of the pressure
    u_ratio: float
    U_ratio: float
    correction_factor: float | None
    sigma: float | None = optional()  # of a spinning rotor
    u_sigma: float | None = optional()
    U_sigma: float | None = optional()
    includes_transpiration: bool | None = optional()  # of a heated head
    error_without_transpiration_Pa: float | None = optional()
    U_without_transpiration_Pa: float | None = optional()
    k_without_transpiration: float | None = optional()
    reference_temperature_K: float | None = optional()  # of the gas
    error_at_reference_temperature_Pa: float | None = optional()
    U_at_reference_temperature_Pa: float | None = optional()
    k_at_reference_temperature: float | None = optional()


@dataclass(frozen=True, kw_only=True)
class GaugeAtPoint(GaugeError):
    indication_Pa: float = leading()  # as it was read
    zero_Pa: float = leading()  # that was taken off
    is_zeroed: bool
    is_zero_interpolated: bool  # between readings before and after the point
    in_vacuum_Pa: float | None  # what it showed there, if it showed a number


@dataclass(frozen=True, kw_only=True)
class GaugeAtTarget(GaugeError):
    """The mean of a gauge's points at one target, as a certificate gives it."""

    target_Pa: float = leading()
    p_Pa: float = leading()
    points: int = leading()
    runs: int = leading()
    zero_Pa: float = leading()
    is_zeroed: bool  # at any of the points
    in_vacuum_Pa: float | None
    s_ratio: float | None  # the scatter of one run
    cmc_Pa: float | None  # None outside the accredited scope
    least_U_Pa: float | None  # the CMC; or outside it, what its nearest band allows
    U_reported_Pa: float  # no less than that, as are a heated head's other U
    U_reported_ratio: float
    U_reported_sigma: float | None = optional()

    def stated_as(self, which: StatedError) -> "GaugeAtTarget":
        """Gives this result with another of a heated gauge's errors, and its U and k, in the measured one's place."""
        error, expanded, k = {
            "as-measured": (None, None, None),
            "at-reference-temperature": (
                self.error_at_reference_temperature_Pa,
                self.U_at_reference_temperature_Pa,
                self.k_at_reference_temperature,
            ),
            "without-transpiration": (
                self.error_without_transpiration_Pa,
                self.U_without_transpiration_Pa,
                self.k_without_transpiration,
            ),
        }[which]
        if error is None or expanded is None or k is None:
            return self
        moved = replace(self, reading_Pa=self.p_Pa + error, error_Pa=error, relative_error=error / self.p_Pa)
        return replace(moved, U_Pa=expanded, U_reported_Pa=expanded, k=k)


@dataclass(frozen=True)
class GaugeResult:
    kind: str
    manufacturer: str
    model: str
    serial: str
    results: tuple[GaugeAtTarget, ...]
    zero_as_found_Pa: float | None = optional()  # the first that it showed in vacuum
    zero_drift_Pa_per_s: float | None = optional()
    u_zero_drift_Pa_per_s: float | None = optional()
    # The rest is of a spinning rotor.
    diameter_m: float | None = optional()
    density_kg_per_m3: float | None = optional()
    residual_drag_per_s: float | None = optional()
    frequency_Hz: float | None = optional()
    drag_slope_per_s_per_Hz: float | None = optional()
    u_drag_slope_per_s_per_Hz: float | None = optional()
    sigma0: float | None = optional()
    u_sigma0: float | None = optional()
    U_sigma0: float | None = optional()
    k_sigma0: float | None = optional()
    slope_per_Pa: float | None = optional()
    u_slope_per_Pa: float | None = optional()
    U_slope_per_Pa: float | None = optional()
    cmc_sigma0: float | None = optional(beside="sigma0")
    least_U_sigma0: float | None = optional()
    U_reported_sigma0: float | None = optional()


@dataclass(frozen=True, kw_only=True)
class PointResult:
    run: str
    point: int
    target_Pa: float
    pass_: int  # through the targets
    p_Pa: float
    u_Pa: float
    U_Pa: float
    k: float
    dof: float | None
    budget: tuple[BudgetLine, ...]
    expansions: int
    paths: Names
    reference: str | None
    references: Names
    fill_Pa: float
    T_K: float
    rise_Pa_per_s: float
    gauges: Mapping[str, GaugeAtPoint]
    ratio: float | None = optional()
    u_ratio: float | None = optional()
    U_ratio: float | None = optional()
    volume_m3: float | None = optional()
    u_volume_m3: float | None = optional()
    U_volume_m3: float | None = optional()
    utc: str
    method: str
    gas: str
    not_shown: tuple[NotShown, ...]  # the checks that this rig has no gauge for


@dataclass(frozen=True, kw_only=True)
class RejectedPoint(PointResult):
    by: str
    reason: str
    rejected_utc: str


@dataclass(frozen=True)
class SpoiledAttempt:
    run: str
    point: int
    target_Pa: float
    reason: str


@dataclass(frozen=True, kw_only=True)
class Evaluation(MethodResults):
    """What one run, or several together, have measured."""

    gas: str
    gas_model: str
    points: tuple[PointResult, ...]  # the accepted ones
    spoiled: tuple[SpoiledAttempt, ...]
    rejected: tuple[RejectedPoint, ...]
    type_a: str
    gauges: Mapping[str, GaugeResult]


@dataclass(frozen=True)
class Correction:
    """Why a run has a further evaluation."""

    evaluation: int
    utc: str
    by: str
    reason: str
    changes: tuple[Change, ...]


@dataclass(frozen=True)
class Contributor:
    """A correction, or a line of a budget, in two evaluations."""

    name: str
    before: float
    now: float


@dataclass(frozen=True)
class MovedResult:
    """A result that differs between two evaluations. With no `point`, it is one that a certificate would report."""

    run: str | None
    point: int | None
    target_Pa: float | None
    gauge: str | None
    quantity: str  # its key among the results
    before: float
    now: float
    U_before: float
    U_now: float
    corrections: tuple[Contributor, ...]
    budget: tuple[Contributor, ...]


@dataclass(frozen=True)
class ModelChange:
    """What today's measurement model would make of results that an earlier one gave."""

    model: int
    current_model: int
    moved: tuple[MovedResult, ...]
    refusal: str = ""  # why it would give no result


@dataclass(frozen=True, kw_only=True)
class JobOutcome(Outcome):
    sim: JobTruth | None = optional()
    procedure: str
    rig: str
    planned_points: int
    warnings: Names
    evaluation: int
    corrections: tuple[Correction, ...]
    model: int  # the version of the measurement model


@dataclass(frozen=True, kw_only=True)
class RunResult(Evaluation, JobOutcome):
    """How a job's run ended, what it measured, and the certificates that rest on it."""

    certificates: tuple[Issued, ...]
    model_change: ModelChange | None = optional()
