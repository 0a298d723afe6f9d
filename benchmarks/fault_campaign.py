"""Seeded simulated runs, each with one random fault at a random time, judged by the simulator's truth.

python -m benchmarks.fault_campaign --runs 1000
python -m benchmarks.fault_campaign --runs 1000 --unprotected
"""

import argparse
import sys
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache, partial
from random import Random
from typing import Any
from unittest.mock import patch

from config.documents import as_json
from config.loader import Setup, load_job
from config.templates import template_folder
from rig.planning.plan import Plan, make_plan
from rig.simulation.trial import Trial
from sim.faults import faults_of
from sim.world import World

JOBS = (
    ("three-chamber", ("0.01 Pa",)),
    ("three-chamber", ("1 Pa", "50 Pa")),
    ("three-chamber", ("133 Pa", "11 Pa")),
    ("inrim", ("5e-4 Pa", "1000 Pa")),
    ("inrim", ("100 Pa", "0.09 Pa")),
    ("comparison", ("1000 Pa", "20 Pa")),
    ("orifice", ("9e-4 Pa", "3e-9 Pa")),
)
FURTHEST = 2.5  # times U


@dataclass(frozen=True)
class Case:
    seed: int
    template: str
    targets: tuple[str, ...]
    fault: str


@dataclass(frozen=True)
class Verdict:
    case: Case
    status: str
    reason: str
    accepted: int
    spoiled: int
    damage: list[str]
    worst: float  # the largest miss of a pressure or a gauge's error, in units of its U
    is_safe: bool


@cache
def planned(template: str, targets: tuple[str, ...]) -> tuple[Setup, Plan, dict[str, list[str]]]:
    setup = load_job(template_folder(template), targets=targets)
    kinds: dict[str, list[str]] = {}
    for fault in faults_of(World(setup.rig, setup.simulation, setup.job.gas, 0)):
        kinds.setdefault(fault.name.partition(":")[0], []).append(fault.name)
    return setup, make_plan(setup), kinds


def draw(seed: int) -> Case:
    random = Random(seed)
    template, targets = random.choice(JOBS)
    _, plan, kinds = planned(template, targets)
    # Half the draws favour no part, and half no kind, so that a lone fault such as a power cut is met too.
    names = random.choice([[name for names in kinds.values() for name in names], random.choice(list(kinds.values()))])
    return Case(seed, template, targets, f"{random.choice(names)}@{random.uniform(0, 0.95 * sum(plan.durations)):.1f}")


def worst_miss(report: dict[str, Any]) -> float:
    misses = [0.0]
    truths = zip(report["points"], report["sim"]["true_Pa"], report["sim"]["true_errors_Pa"], strict=True)
    for point, pressure, errors in truths:
        misses.append(abs(point["p_Pa"] - pressure) / point["U_Pa"])
        misses += [abs(gauge["error_Pa"] - errors[name]) / gauge["U_Pa"] for name, gauge in point["gauges"].items()]
    return max(misses)


@contextmanager
def without_protection() -> Iterator[None]:
    """No interlock refuses, no guard trips, and a valve's switch is taken at its word."""
    with ExitStack() as stack:
        stack.enter_context(patch("sequences.engine.engine.refusals", lambda known, action: []))
        stack.enter_context(patch("sequences.safety.guards.Guards.check_hazards", lambda *_: None))
        stack.enter_context(patch("sequences.waits.leak_checks.GateShutCheck.is_met", lambda self, known: True))
        yield


def judge(case: Case, protected: bool = True) -> Verdict:
    setup, plan, _ = planned(case.template, case.targets)
    with ExitStack() if protected else without_protection():
        report = Trial(setup, case.seed, [case.fault]).run(plan)
        report = as_json(report)
    counts = len(report["points"]), len(report["spoiled"])
    sim = report["sim"]
    return Verdict(case, report["status"], report["reason"], *counts, sim["damage"], worst_miss(report), sim["safe"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--unprotected", action="store_true", help="remove the interlocks and guards")
    parser.add_argument("--verbose", action="store_true", help="print how every run ended")
    options = parser.parse_args()
    cases = [draw(options.first_seed + number) for number in range(options.runs)]
    verdicts = []
    with ProcessPoolExecutor() as pool:
        for verdict in pool.map(partial(judge, protected=not options.unprotected), cases):
            verdicts.append(verdict)
            if options.verbose or verdict.damage or verdict.worst > FURTHEST:
                print(verdict, flush=True)
    damaged = sum(bool(verdict.damage) for verdict in verdicts)
    wrong = sum(verdict.worst > FURTHEST for verdict in verdicts)
    left_open = Counter(verdict.case.fault.split(":")[0].split("@")[0] for verdict in verdicts if not verdict.is_safe)
    print(f"{len(verdicts)} simulated runs: {dict(Counter(verdict.status for verdict in verdicts))}")
    print(f"{sum(v.accepted for v in verdicts)} points accepted, {sum(v.spoiled for v in verdicts)} attempts spoiled")
    print(f"damage in {damaged} runs; a result beyond {FURTHEST} U in {wrong}")
    print(f"largest miss: {max(verdict.worst for verdict in verdicts):.2f} U")
    print(f"runs that ended with a valve open, by fault: {dict(left_open)}")
    return int(bool(damaged or wrong))


if __name__ == "__main__":
    sys.exit(main())
