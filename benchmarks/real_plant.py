"""Coverage on the plant with its unstated effects: all of them, none, or each alone at the top of its range.

python -m benchmarks.real_plant three-chamber --runs 400
python -m benchmarks.real_plant three-chamber --effects none each --runs 25
"""

import argparse
import statistics
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from config.loader import Setup, load_job
from config.simulation import Effects
from config.templates import template_folder
from rig.planning.plan import Plan, make_plan
from rig.simulation.trial import Trial
from sim.effects import SIZES

_BESIDE = {"zero_per_kelvin": "air_conditioning"}  # without which it does nothing


class Miss(NamedTuple):
    target: float
    of: str
    in_U: float
    relative_U: float


class Outcome(NamedTuple):
    seed: int
    trouble: str
    spoiled: list[str]
    hours: float
    misses: list[Miss]


def effects_named(name: str) -> Effects:
    if name in ("all", "none"):
        return Effects(all=name == "all")
    return Effects(all=False).model_copy(update={each: SIZES[each][1] for each in (name, _BESIDE.get(name, name))})


@cache
def prepared(job: str, targets: tuple[str, ...], effects: str) -> tuple[Setup, Plan]:
    setup = load_job(Path(job) if Path(job).exists() else template_folder(job), targets=targets)
    simulation = setup.simulation.model_copy(update={"effects": effects_named(effects)})
    return replace(setup, simulation=simulation), make_plan(setup)


def run_one(job: str, targets: tuple[str, ...], effects: str, seed: int) -> Outcome:
    setup, plan = prepared(job, targets, effects)
    result, misses = Trial(setup, seed).run(plan), []
    for point, true, errors in zip(result.points, result.sim.true_Pa, result.sim.true_errors_Pa, strict=True):
        misses.append(Miss(point.target_Pa, "p", (point.p_Pa - true) / point.U_Pa, point.U_Pa / true))
        for name, gauge in point.gauges.items():
            misses.append(Miss(point.target_Pa, name, (gauge.error_Pa - errors[name]) / gauge.U_Pa, gauge.U_Pa / true))
    trouble = "; ".join(filter(None, [result.reason, *result.sim.damage]))
    return Outcome(seed, trouble, [each.reason for each in result.spoiled], result.duration_s / 3600, misses)


def report(effects: str, outcomes: list[Outcome]) -> None:
    done, hours = sum(not each.trouble for each in outcomes), statistics.median(each.hours for each in outcomes)
    spoiled = [(each.seed, reason) for each in outcomes for reason in each.spoiled]
    print(f"\n{effects}: {done} of {len(outcomes)} complete, in {hours:.2f} h; {len(spoiled)} attempts spoiled")
    for seed, reason in [*((each.seed, f"FAILED {each.trouble}") for each in outcomes if each.trouble), *spoiled][:12]:
        print(f"  seed {seed}: {reason[:220]}")
    rows: dict[tuple[str, float], list[Miss]] = defaultdict(list)
    for miss in (miss for each in outcomes for miss in each.misses):
        rows[miss.of, miss.target].append(miss)
    print(f"{'of':>10} {'target/Pa':>10} {'cover/%':>8} {'bias/U':>7} {'rms/U':>6} {'worst/U':>8} {'median U/%':>11}")
    for (of, target), misses in sorted(rows.items()):
        each = [miss.in_U for miss in misses]
        print(
            f"{of:>10} {target:10g} {100 * statistics.fmean(abs(x) <= 1 for x in each):8.1f} "
            f"{statistics.fmean(each):7.2f} {statistics.fmean(x * x for x in each) ** 0.5:6.2f} "
            f"{max(each, key=abs):8.2f} {100 * statistics.median(miss.relative_U for miss in misses):11.3f}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", help="a template's name, or a job file")
    parser.add_argument("--effects", nargs="+", default=["all"], choices=["all", "none", "each", *SIZES])
    parser.add_argument("--target", action="append", default=[])
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.runs)
    with ProcessPoolExecutor(options.workers) as pool:
        for effects in (each for name in options.effects for each in (SIZES if name == "each" else [name])):
            report(effects, list(pool.map(partial(run_one, options.job, tuple(options.target), effects), seeds)))


if __name__ == "__main__":
    main()
