"""Runs a job on many simulated rigs, and counts how often the stated interval holds the truth."""

import math
import statistics
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple

from scipy.stats import binom

from config.loader import Setup
from config.topology import Topology
from rig.evaluation.evaluate import measure
from rig.methods.expected import branches_of
from rig.methods.registry import finished_attempts
from rig.metrology.apparatus import Apparatus
from rig.metrology.inputs import COVERAGE, Draws, Inputs, estimate
from rig.metrology.monte_carlo import interval
from rig.planning.plan import Plan, make_plan
from rig.simulation.omissions import Omission, as_evaluated, as_run
from rig.simulation.trial import Trial, TrialResult

_BAND = (0.92, 0.99)  # the sampling spread of 400 trials; fewer are allowed more
_FALSE_ALARM = 5e-4  # on each side, for each figure
_DRAWS = 100_000
_AGREEMENT = 0.05  # of U, between the ends of the two intervals


class Miss(NamedTuple):
    by: float
    u: float
    U: float


class TrialOutcome(NamedTuple):
    seed: int
    trouble: str
    misses: list[tuple[float, str, Miss]]  # by target, and what was measured: "p", "ratio", "volume" or "gauge NAME"
    monte_carlo: dict[float, dict[str, Any]]


def validate(
    setup: Setup,
    seeds: Sequence[int],
    omission: Omission | None = None,
    *,
    workers: int | None = None,
    on_trial: Callable[[], None] = lambda: None,
) -> dict[str, Any]:
    """Runs a trial for each seed, and gives the coverage. `workers` of 1 stays in this process; None uses all cores."""
    ran = as_run(setup, omission)
    attempt = partial(_trial, ran, make_plan(ran), as_evaluated(setup, omission), seeds[0])
    outcomes = []
    with ExitStack() as stack:
        pool = None if workers == 1 else ProcessPoolExecutor(workers)
        if pool:
            stack.callback(pool.shutdown, cancel_futures=True)
        for outcome in pool.map(attempt, seeds) if pool else map(attempt, seeds):
            outcomes.append(outcome)
            on_trial()
    points = [_target(target, outcomes) for target in dict.fromkeys(setup.job.targets)]
    troubles = [{"seed": outcome.seed, "reason": outcome.trouble} for outcome in outcomes if outcome.trouble]
    return {
        "simulated": True,
        "trials": len(seeds),
        "first_seed": seeds[0],
        "without": omission,
        "allowed_coverage": allowed_coverage(len(seeds)),
        "passed": not troubles and all(point["passed"] for point in points),
        "points": points,
        "failed_trials": troubles,
    }


def allowed_coverage(trials: int) -> tuple[float, float]:
    low, high = binom.ppf([_FALSE_ALARM, 1 - _FALSE_ALARM], trials, COVERAGE / 100) / trials
    return (min(float(low), _BAND[0]), max(float(high), _BAND[1])) if trials < 400 else _BAND


def _trial(ran: Setup, plan: Plan, evaluated: Setup, first_seed: int, seed: int) -> TrialOutcome:
    trial = Trial(ran, seed)
    report = trial.run(plan, evaluated)
    truth, misses = report.sim, []
    for point, pressure, errors in zip(report.points, truth.true_Pa, truth.true_errors_Pa, strict=True):
        found = {"p": Miss(point.p_Pa - pressure, point.u_Pa, point.U_Pa)}
        for name, gauge in point.gauges.items():
            found[f"gauge {name}"] = Miss(gauge.error_Pa - errors[name], gauge.u_Pa, gauge.U_Pa)
        if point.ratio and point.u_ratio and point.U_ratio and ran.job.path:
            found["ratio"] = Miss(point.ratio - truth.true_ratios[ran.job.path], point.u_ratio, point.U_ratio)
        if point.volume_m3 and point.u_volume_m3 and point.U_volume_m3:
            branch = branches_of(Topology(ran.rig), point.paths[-1], tuple(ran.job.gauges))
            miss = point.volume_m3 - sum(truth.true_volumes_m3[name] for name in branch)
            found["volume"] = Miss(miss, point.u_volume_m3, point.U_volume_m3)
        misses += [(point.target_Pa, what, miss) for what, miss in found.items()]
    misses += _misses_of_means(report)
    trouble = "; ".join(filter(None, [report.reason, *truth.damage]))
    return TrialOutcome(seed, trouble, misses, _monte_carlo(evaluated, trial) if seed == first_seed else {})


def _misses_of_means(report: TrialResult) -> Iterator[tuple[float, str, Miss]]:
    """Gives the misses of the means, which a certificate states for a target that was repeated."""
    truth = list(zip(report.points, report.sim.true_Pa, report.sim.true_errors_Pa, strict=True))
    for name, gauge in report.gauges.items():
        for result in (result for result in gauge.results if result.points > 1):
            own = [row for row in truth if row[0].target_Pa == result.target_Pa and name in row[2]]
            true = [errors[name] / p for _, p, errors in own]
            miss = result.error_Pa - statistics.fmean(true) * result.p_Pa
            yield result.target_Pa, f"gauge {name} (mean)", Miss(miss, result.u_Pa, result.U_Pa)


def _monte_carlo(setup: Setup, trial: Trial) -> dict[float, dict[str, Any]]:
    """Compares the same equation on the same readings, once linearised and once by drawing its inputs."""
    checks = {}
    attempts = {
        attempt.plan.target: attempt for attempt in finished_attempts(setup.job, trial.entries) if not attempt.spoiled
    }
    for target, attempt in attempts.items():
        linear, drawn = (
            measure(
                Apparatus(setup.rig, attempt.plan.gas, setup.job.gas_model, inputs), setup, attempt
            ).generated.pressure
            for inputs in (Inputs(), Draws(_DRAWS, 0))
        )
        result, ends = estimate(linear), interval(drawn)
        checks[target] = {
            "low_Pa": ends.low,
            "high_Pa": ends.high,
            "gum_low_Pa": result.value - result.U,
            "gum_high_Pa": result.value + result.U,
            "agrees": ends.distance_from(result) <= _AGREEMENT * result.U,
        }
    return checks


def _target(target: float, outcomes: list[TrialOutcome]) -> dict[str, Any]:
    misses: dict[str, list[Miss]] = {}
    for where, what, miss in (row for outcome in outcomes for row in outcome.misses):
        if where == target:
            misses.setdefault(what, []).append(miss)
    if not misses:
        return {"target_Pa": target, "coverage": None, "gauges": {}, "passed": False}
    # The points of one trial share its hidden rig, so they count as one for the sampling spread.
    low, high = allowed_coverage(len(outcomes))
    pressure = _figures(misses.pop("p"), "_Pa")
    gauges = {what[6:]: _figures(found, "_Pa") for what, found in misses.items() if what.startswith("gauge ")}
    others = {what: _figures(misses[what], unit) for what, unit in (("ratio", ""), ("volume", "_m3")) if what in misses}
    check = outcomes[0].monte_carlo.get(target)
    # A gauge's coarse last digit rightly gives full coverage, so only too little counts against it.
    passed = (
        all(low <= figures["coverage"] <= high for figures in (pressure, *others.values()))
        and all(low <= figures["coverage"] for figures in gauges.values())
        and (check is None or check["agrees"])
    )
    return {"target_Pa": target, **pressure, "gauges": gauges, **others, "monte_carlo": check, "passed": passed}


def _figures(misses: list[Miss], unit: str) -> dict[str, float]:
    bias, spread = statistics.fmean(miss.by for miss in misses), statistics.pstdev(miss.by for miss in misses)
    u = math.sqrt(statistics.fmean(miss.u**2 for miss in misses))
    return {
        "coverage": statistics.fmean(abs(miss.by) <= miss.U for miss in misses),
        f"bias{unit}": bias,
        f"spread{unit}": spread,
        f"u{unit}": u,
        "bias_over_u": bias / u,
        "spread_over_u": spread / u,
    }
