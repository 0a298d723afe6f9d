"""Seeded simulated runs, each with random faults at random times, judged by the simulator's truth.

python -m benchmarks.fault_campaign --runs 1000
python -m benchmarks.fault_campaign --runs 500 --two-faults
python -m benchmarks.fault_campaign --runs 1000 --any-size
python -m benchmarks.fault_campaign --runs 250 --unprotected

With two faults, the second is in a third of the runs a link that drops as a proof begins, and in another third one
that drops as the safe state begins. With any size, each fault is one that can mislead a result, from its usual size
down to a millionth of it, and half of the runs have two. No campaign lets a gauge's gain drift: a lone reference that
has is beyond any check, and a customer's gauge that has is rightly found to be off.
"""

import argparse
import sys
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import count
from random import Random
from typing import Any, NamedTuple
from unittest.mock import patch

from config.documents import as_json
from config.loader import Setup, load_job
from config.templates import template_folder
from config.topology import Topology
from rig.planning.plan import Plan, make_plan
from rig.simulation.trial import Trial
from sequences.commands import Proof, Wait
from sequences.engine import safe_state
from sequences.engine.instruments import Instruments
from sequences.errors import Trouble
from sequences.model.state import RigState
from sim.faults import faults_of, schedule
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
FAR, FURTHEST = 1.5, 2.5  # times U; by chance, each result of a point is beyond the first in 0.27 % of cases
MISLEADING = ("air-leak", "valve-leak", "gauge-zero-jump", "room-hot", "bit-flip", "reply-lost")
SMALLEST = {"air-leak": 1e-6, "valve-leak": 1e-5, "gauge-zero-jump": 1e-3, "room-hot": 1e-2}  # of the usual size
LYING = "a valve is open, and its switches say that it is shut"


class Outage(NamedTuple):
    """A link that drops as the `proof` of that number begins, or with none as the safe state does."""

    instrument: str
    seconds: float
    proof: int | None


@dataclass(frozen=True)
class Case:
    seed: int
    template: str
    targets: tuple[str, ...]
    faults: tuple[str, ...]
    outage: Outage | None = None


@dataclass(frozen=True)
class Verdict:
    case: Case
    status: str
    reason: str
    accepted: int
    spoiled: int
    damage: list[str]
    worst: float  # the largest miss of a pressure or a gauge's error, in units of its U
    misses: list[float]  # the largest of each accepted point
    left_unsafe: list[str]  # by the simulator's truth
    reported: list[str]  # after CHECK THE RIG

    @property
    def is_unreported(self) -> bool:
        return bool(self.left_unsafe) and not self.reported

    @property
    def is_hidden(self) -> bool:
        """Tells whether all that is unsafe lies behind switches that deny it, with no gas left to show it."""
        return self.is_unreported and set(self.left_unsafe) == {LYING}


@cache
def planned(template: str, targets: tuple[str, ...]) -> tuple[Setup, Plan, dict[str, list[str]]]:
    setup = load_job(template_folder(template), targets=targets)
    kinds: dict[str, list[str]] = {}
    for fault in faults_of(World(setup.rig, setup.simulation, setup.job.gas, 0)):
        kinds.setdefault(fault.name.partition(":")[0], []).append(fault.name)
    kinds.pop("gauge-gain", None)
    return setup, make_plan(setup), kinds


def draw_of_any_size(seed: int) -> Case:
    random = Random(seed)
    template, targets = random.choice(JOBS)
    setup, plan, _ = planned(template, (targets := (random.choice(targets),)))
    # The zero of an absolute gauge is part of its gain, as far as any check goes.
    absolute = {f"gauge-zero-jump:{name}" for name, gauge in setup.rig.gauges.items() if not gauge.is_zeroed}
    world = World(setup.rig, setup.simulation, setup.job.gas, 0)
    faults = [f for f in faults_of(world) if f.name.startswith(MISLEADING) and f.name not in absolute]
    drawn = []
    for fault in random.sample(faults, random.choice([1, 2])):
        size = fault.size * SMALLEST.get(fault.name.partition(":")[0], 1.0) ** random.random()
        drawn.append(f"{fault.name}={size:.3g}@{random.uniform(0, sum(plan.durations)):.1f}")
    return Case(seed, template, targets, tuple(drawn))


def draw(seed: int, *, two_faults: bool = False) -> Case:
    random = Random(seed)
    template, targets = random.choice(JOBS)
    _, plan, kinds = planned(template, targets)

    def fault() -> str:
        # Half the draws favour no part, and half no kind, so that a lone fault such as a power cut is met too.
        names = random.choice(
            [[name for names in kinds.values() for name in names], random.choice(list(kinds.values()))]
        )
        return f"{random.choice(names)}@{random.uniform(0, 0.95 * sum(plan.durations)):.1f}"

    case = Case(seed, template, targets, (fault(),))
    if not two_faults:
        return case
    if (when := random.choice(["any", "proof", "safe"])) == "any":
        return replace(case, faults=(*case.faults, fault()))
    instrument = random.choice(kinds["link-dropped"]).partition(":")[2]
    proof = random.randint(1, 3 * len(targets)) if when == "proof" else None
    return replace(case, outage=Outage(instrument, round(random.uniform(1, 40), 1), proof))


def left_unsafe(world: World) -> Iterator[str]:
    plant, topology = world.plant, Topology(world.plant.rig)
    if not world.valves_are_safe():
        opened = [
            name for name, valve in plant.valves.items() if valve.position and name not in topology.foreline_valves
        ]
        yield from (LYING if plant.valves[name].switches_lie else f"{name} is open" for name in opened)
    if plant.regulator.controlling:
        yield "the gas supply is on"
    yield from (f"{name} is emitting" for name, g in plant.gauges.items() if g.rated.kind == "ion" and g.powered)
    for name, pump in plant.pumps.items():
        if pump.outlet and pump.switched_on and pump.has_power and not pump.tripped:
            opened = [valve for valve, each in plant.valves.items() if each.position]
            reached = topology.spread(pump.rated.outlet, opened)
            if not any(p.rated.inlet in reached and p.switched_on and not p.tripped for p in plant.pumps.values()):
                yield f"{name} runs with no backing"


@contextmanager
def with_outage(world: World, outage: Outage | None) -> Iterator[None]:
    proofs = count(1)

    def drop() -> None:
        assert outage
        world.ports[outage.instrument].unplugged = True
        schedule(world, f"link-dropped:{outage.instrument}@{world.now()}+{outage.seconds}")

    def begin(proof: Proof, known: RigState) -> None:
        Wait.begin(proof, known)
        if outage and next(proofs) == outage.proof:
            drop()

    def make_safe(instruments: Instruments) -> list[Trouble]:
        if outage and outage.proof is None:
            drop()
        return safe_state.make_safe(instruments)

    with patch.object(Proof, "begin", begin), patch("sequences.engine.engine.make_safe", make_safe):
        yield


def misses_of(report: dict[str, Any]) -> Iterator[float]:
    truths = zip(report["points"], report["sim"]["true_Pa"], report["sim"]["true_errors_Pa"], strict=True)
    for point, pressure, errors in truths:
        gauges = [abs(gauge["error_Pa"] - errors[name]) / gauge["U_Pa"] for name, gauge in point["gauges"].items()]
        yield max([abs(point["p_Pa"] - pressure) / point["U_Pa"], *gauges])


def worst_miss(report: dict[str, Any]) -> float:
    return max(misses_of(report), default=0.0)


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
    trial = Trial(setup, case.seed, case.faults)
    with ExitStack() if protected else without_protection(), with_outage(trial.world, case.outage):
        report = as_json(trial.run(plan))
    counts = len(report["points"]), len(report["spoiled"])
    truth = report["sim"]["damage"], worst_miss(report), list(misses_of(report)), list(left_unsafe(trial.world))
    return Verdict(case, report["status"], report["reason"], *counts, *truth, report["unsafe"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--two-faults", action="store_true")
    parser.add_argument("--any-size", action="store_true")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--unprotected", action="store_true", help="remove the interlocks and guards")
    parser.add_argument("--verbose", action="store_true", help="print how every run ended")
    options = parser.parse_args()
    one = draw_of_any_size if options.any_size else partial(draw, two_faults=options.two_faults)
    cases = [one(options.first_seed + number) for number in range(options.runs)]
    verdicts = []
    with ProcessPoolExecutor(options.workers) as pool:
        for verdict in pool.map(partial(judge, protected=not options.unprotected), cases):
            verdicts.append(verdict)
            if options.verbose or verdict.damage or verdict.worst > FAR or verdict.is_unreported:
                print(verdict, flush=True)
    damaged = sum(bool(verdict.damage) for verdict in verdicts)
    wrong = sum(verdict.worst > FURTHEST for verdict in verdicts)
    unsafe, unreported = sum(bool(v.left_unsafe) for v in verdicts), sum(v.is_unreported for v in verdicts)
    print(f"{len(verdicts)} simulated runs: {dict(Counter(verdict.status for verdict in verdicts))}")
    print(f"{sum(v.accepted for v in verdicts)} points accepted, {sum(v.spoiled for v in verdicts)} attempts spoiled")
    print(f"damage in {damaged} runs; a result beyond {FURTHEST} U in {wrong}")
    print(f"{sum(miss > FAR for v in verdicts for miss in v.misses)} accepted points have a result beyond {FAR} U")
    print(f"largest miss: {max(verdict.worst for verdict in verdicts):.2f} U")
    hidden = sum(verdict.is_hidden for verdict in verdicts)
    print(
        f"{unsafe} runs ended unsafe; {unreported} did not say CHECK THE RIG, {hidden} of those behind lying switches"
    )
    return int(bool(damaged or wrong or unreported > hidden))


if __name__ == "__main__":
    sys.exit(main())
