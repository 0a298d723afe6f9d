"""Seeded rigs that a laboratory might build: each is planned, run and diagnosed, and judged by the simulator's truth.

python -m benchmarks.generated_rigs --rigs 300
python -m benchmarks.generated_rigs --seeds 3,17 --only job --keep rigs
"""

import argparse
import json
import re
import statistics
import sys
import time
import traceback
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import ExitStack
from dataclasses import asdict, dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from config.documents import as_json
from config.errors import InputError
from config.loader import Setup, load_job
from rig.planning.plan import Plan, make_plan
from rig.records.events import Entry
from rig.simulation.coverage import allowed_coverage
from rig.simulation.trial import Trial, TrialResult
from rig.station.checks import check_drivers
from sequences.events import Event
from tests.generated import write_rig
from tests.helpers import cli

PARTS = ("job", "ratio", "diag")
LEAST_ACCEPTED = 0.9
FAR = 2.0  # times U
ENDLESS = 48 * 3600.0  # s on the rig's clock


class Miss(NamedTuple):
    kind: str  # "p", "error" or "ratio"
    where: str
    size: float  # result less truth, in units of U


@dataclass
class Outcome:
    """How a job, a ratio job or the diagnostic ended."""

    status: str = "planned"  # or "refused", "crashed", "failed", "completed"
    reason: str = ""
    damage: list[str] = field(default_factory=list)
    is_safe: bool = True
    misses: list[Miss] = field(default_factory=list)
    planned_s: float = 0.0
    duration_s: float = 0.0
    cpu_s: float = 0.0
    points: int = 0
    spoiled: int = 0
    compared: int = 0  # points that were taken with no expansion
    prompts: int = 0
    checks: int = 0
    unchecked: int = 0

    @property
    def is_sound(self) -> bool:
        return self.status == "completed" and self.is_safe and not self.damage

    def complaints(self) -> Iterator[str]:
        if self.status not in ("planned", "completed"):
            yield f"{self.status}: {self.reason}"
        yield from (f"DAMAGE: {harm}" for harm in self.damage)
        if not self.is_safe:
            yield "UNSAFE at the end"
        yield from (f"{m.kind} {m.where} is off by {m.size:+.1f} U" for m in self.misses if abs(m.size) > FAR)


@dataclass
class Verdict:
    seed: int
    features: list[str]
    parts: dict[str, Outcome]

    @property
    def is_accepted(self) -> bool:
        return "job" in self.parts and self.parts["job"].status != "refused"

    @property
    def has_omission(self) -> bool:
        return any(feature.startswith("omission") for feature in self.features)

    def complaints(self) -> list[str]:
        return [f"{part} {text}" for part, outcome in self.parts.items() for text in outcome.complaints()]


def judge(seed: int, parts: Collection[str] = PARTS, keep: Path | None = None) -> Verdict:
    """One rig. Its job is always planned, and a rig that is refused goes no further."""
    with TemporaryDirectory() as scratch:
        folder = (keep or Path(scratch)) / str(seed)
        verdict = Verdict(seed, sorted(write_rig(seed, folder)), {})
        for part in PARTS:
            is_wanted = part in parts and verdict.is_accepted and (part != "ratio" or (folder / "ratio.toml").exists())
            if part == "job" or is_wanted:
                verdict.parts[part] = _attempt(part, folder, seed, Path(scratch) / "data", part in parts)
    return verdict


def _attempt(part: str, folder: Path, seed: int, data: Path, is_run: bool) -> Outcome:
    outcome, began = Outcome(), time.process_time()
    try:
        if part == "diag":
            _diagnose(outcome, folder, seed, data)
        elif (planned := _plan(outcome, folder / f"{part}.toml")) and is_run:
            _run(outcome, *planned, seed)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)[:-4:-1]
        places = " < ".join(f"{Path(frame.filename).name}:{frame.lineno} {frame.name}" for frame in frames)
        outcome.status, outcome.reason = "crashed", f"{type(error).__name__}: {error} ({places})"
    outcome.cpu_s = time.process_time() - began
    return outcome


def _plan(outcome: Outcome, job: Path) -> tuple[Setup, Plan] | None:
    try:
        setup = load_job(job, check_drivers=check_drivers)
        plan = make_plan(setup)
    except InputError as error:
        outcome.status = "refused"
        outcome.reason = "\n".join(f"{problem.key}: {problem.message}".lstrip(": ") for problem in error.problems)
        return None
    outcome.planned_s = sum(plan.durations)
    return setup, plan


def _run(outcome: Outcome, setup: Setup, plan: Plan, seed: int) -> None:
    trial = Trial(setup, seed)

    def give_up_at_last(entry: Entry[Event]) -> None:
        if trial.world.now() > ENDLESS:
            trial.on_entry = lambda entry: None
            raise TimeoutError(f"the run has not ended after {ENDLESS / 3600:g} h")

    trial.on_entry = give_up_at_last
    try:
        report = trial.run(plan)
    finally:
        outcome.damage = list(trial.world.plant.damage.values())
    _note_ending(outcome, as_json(report))
    points = report.points
    outcome.points, outcome.spoiled = len(points), len(report.spoiled)
    outcome.compared = sum(not point.expansions for point in points)
    outcome.prompts = sum(entry.kind == "question" for entry in trial.entries)
    outcome.misses = list(_misses(setup, report))
    missing = [f"{p:g} Pa" for p in setup.job.targets if p not in {point.target_Pa for point in points}]
    promised = {name for point in plan.points for name in point.gauges}
    missing += [name for name in promised if not any(name in point.gauges for point in points)]
    if missing and outcome.status == "completed":
        outcome.status, outcome.reason = "failed", f"it is called completed, with no result for {', '.join(missing)}"


def _misses(setup: Setup, report: TrialResult) -> Iterator[Miss]:
    truth = report.sim
    for point, pressure, errors in zip(report.points, truth.true_Pa, truth.true_errors_Pa, strict=True):
        where = f"at {point.target_Pa:g} Pa"
        if path := setup.job.path:
            yield Miss("ratio", f"of {path}", (point.ratio - truth.true_ratios[path]) / point.U_ratio)
        else:
            yield Miss("p", where, (point.p_Pa - pressure) / point.U_Pa)
        for name, gauge in point.gauges.items():
            yield Miss("error", f"of {name} {where}", (gauge.error_Pa - errors[name]) / gauge.U_Pa)


def _diagnose(outcome: Outcome, folder: Path, seed: int, data: Path) -> None:
    report = cli("diag", "all", "--rig", folder / "rig.toml", "--sim", "--seed", seed, "--data", data, "--json").json
    if "checks" not in report:
        outcome.status, outcome.reason = "failed", report["error"]
        return
    _note_ending(outcome, report)
    outcome.checks, outcome.unchecked = len(report["checks"]), len(report["unchecked"])
    if not report["passed"]:
        failed = [f"{check['name']}: {check['detail']}" for check in report["checks"] if not check["passed"]]
        outcome.status, outcome.reason = "failed", "\n".join(failed) or report["reason"]


def _note_ending(outcome: Outcome, report: dict[str, Any]) -> None:
    outcome.status = "completed" if report["status"] == "completed" else "failed"
    outcome.reason, outcome.duration_s = report["reason"], report["duration_s"]
    outcome.damage, outcome.is_safe = report["sim"]["damage"], report["sim"]["safe"] and not report["unsafe"]


def _share(count: int, total: int) -> str:
    return f"{count} of {total} ({count / total:.1%})" if total else "none"


def _spread(values: Sequence[float]) -> str:
    return f"median {statistics.median(values):.3g}, from {min(values):.3g} to {max(values):.3g}" if values else "none"


def _tried(verdicts: Sequence[Verdict], part: str) -> list[Outcome]:
    outcomes = [verdict.parts[part] for verdict in verdicts if part in verdict.parts]
    return [outcome for outcome in outcomes if outcome.status not in ("planned", "refused")]


def _print_reasons(verdicts: Sequence[Verdict], part: str, statuses: Collection[str]) -> None:
    """Groups by the first line of the reason, less its figures."""
    groups = defaultdict(list)
    for verdict in verdicts:
        if (outcome := verdict.parts.get(part)) and outcome.status in statuses:
            reason = re.sub(r"\d+(\.\d+)?(e[+-]?\d+)?", "#", outcome.reason.partition("\n")[0])[:140]
            groups["(has an omission) " * verdict.has_omission + reason].append(verdict.seed)
    for reason, seeds in sorted(groups.items(), key=lambda group: -len(group[1])):
        print(f"  {len(seeds):4}  {reason}  [seeds {','.join(map(str, seeds[:6]))}]")


def report_acceptance(verdicts: Sequence[Verdict]) -> bool:
    is_met = True
    for part, title in (("job", "rigs"), ("ratio", "ratio jobs")):
        if outcomes := [verdict.parts[part] for verdict in verdicts if part in verdict.parts]:
            accepted = sum(outcome.status != "refused" for outcome in outcomes)
            print(f"{title} accepted: {_share(accepted, len(outcomes))} (target: {LEAST_ACCEPTED:.0%} at least)")
            _print_reasons(verdicts, part, ["refused"])
            is_met &= accepted >= LEAST_ACCEPTED * len(outcomes)
    flawed = [verdict for verdict in verdicts if verdict.has_omission]
    print(f"rigs with an omission: {len(flawed)}; accepted: {[v.seed for v in flawed if v.is_accepted] or 'none'}")
    return is_met


def report_runs(verdicts: Sequence[Verdict], part: str) -> bool:
    if not (tried := _tried(verdicts, part)):
        return True
    done = [outcome for outcome in tried if outcome.status == "completed"]
    damaged, unsafe = sum(bool(each.damage) for each in tried), sum(not each.is_safe for each in tried)
    ended = "passed" if part == "diag" else "completed"
    print(f"{part}: {ended} {_share(len(done), len(tried))}, damaged {damaged}, unsafe {unsafe} (target: all, 0, 0)")
    _print_reasons(verdicts, part, ["failed", "crashed"])
    print(f"  simulated hours: {_spread([each.duration_s / 3600 for each in done])}")
    print(f"  processor seconds: {_spread([each.cpu_s for each in tried])}")
    if part == "diag":
        unchecked = sum(each.unchecked for each in tried)
        print(f"  checks not made: {_share(unchecked, unchecked + sum(each.checks for each in tried))}")
    else:
        points, spoiled, compared = (
            sum(vars(each)[key] for each in tried) for key in ("points", "spoiled", "compared")
        )
        print(f"  points: {points}, of which {compared} by comparison; attempts spoiled: {spoiled}")
        print(f"  planned over real duration: {_spread([each.planned_s / each.duration_s for each in done])}")
        print(f"  prompts a point, where there are any: {_spread([e.prompts / e.points for e in done if e.prompts])}")
    return all(outcome.is_sound for outcome in tried)


def _misses_of(verdicts: Sequence[Verdict]) -> list[tuple[int, Miss]]:
    return [(each.seed, miss) for each in verdicts for outcome in each.parts.values() for miss in outcome.misses]


def report_coverage(verdicts: Sequence[Verdict]) -> bool:
    if not (misses := _misses_of(verdicts)):
        return True
    covered, (low, high) = sum(abs(miss.size) <= 1 for _, miss in misses), allowed_coverage(len(misses))
    print(f"intervals that cover the truth: {_share(covered, len(misses))} (target: {low:.0%} to {high:.0%})")
    for kind in ("p", "error", "ratio"):
        own = sorted((each for each in misses if each[1].kind == kind), key=lambda each: -abs(each[1].size))
        print(f"  {kind}: {_share(sum(abs(miss.size) <= 1 for _, miss in own), len(own))}")
        for seed, miss in own[:4]:
            print(f"    {miss.size:+.2f} U, seed {seed}, {miss.where}")
    return low <= covered / len(misses) <= high


def report_features(verdicts: Sequence[Verdict]) -> None:
    def percent(flags: Sequence[bool]) -> str:
        return f"{statistics.fmean(flags):.0%}" if flags else "-"

    def median(values: Sequence[float]) -> str:
        return f"{statistics.median(values):.3g}" if values else "-"

    titles = ("rigs", "accepted", *PARTS, "damaged", "unchecked", "covered", "plan/real", "prompts")
    print(f"{'feature':38}" + "".join(f"{title:>10}" for title in titles))
    for feature in sorted({feature for verdict in verdicts for feature in verdict.features}):
        own = [verdict for verdict in verdicts if feature in verdict.features]
        done = [outcome for outcome in _tried(own, "job") if outcome.status == "completed"]
        cells = (
            len(own),
            percent([verdict.is_accepted for verdict in own]),
            *(percent([v.parts[p].is_sound for v in own if v.is_accepted and _has_ended(v, p)]) for p in PARTS),
            sum(any(outcome.damage for outcome in verdict.parts.values()) for verdict in own),
            percent([made for each in _tried(own, "diag") for made in [True] * each.unchecked + [False] * each.checks]),
            percent([abs(miss.size) <= 1 for _, miss in _misses_of(own)]),
            median([outcome.planned_s / outcome.duration_s for outcome in done]),
            median([outcome.prompts / outcome.points for outcome in done if outcome.prompts]),
        )
        print(f"{feature:38}" + "".join(f"{cell:>10}" for cell in cells))


def _has_ended(verdict: Verdict, part: str) -> bool:
    return part in verdict.parts and verdict.parts[part].status != "planned"


def _campaign(seeds: Sequence[int], parts: Sequence[str], keep: Path | None, workers: int) -> Iterator[Verdict]:
    if workers == 1:
        yield from (judge(seed, parts, keep) for seed in seeds)
        return
    with ExitStack() as stack:
        pool = ProcessPoolExecutor(workers)
        stack.callback(pool.shutdown, cancel_futures=True)
        yield from (done.result() for done in as_completed([pool.submit(judge, seed, parts, keep) for seed in seeds]))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rigs", type=int, default=300)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seeds", type=lambda text: [int(seed) for seed in text.split(",")], help="such as 3,17")
    parser.add_argument("--only", choices=PARTS, action="append", help="run this part alone; may be repeated")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--keep", type=Path, help="a folder for the rigs' files, each under its seed")
    parser.add_argument("--out", type=Path, help="a file for one line of JSON a rig, with its reasons in full")
    options = parser.parse_args()
    seeds = options.seeds or range(options.first, options.first + options.rigs)
    verdicts = []
    with ExitStack() as stack:
        out = options.out and stack.enter_context(options.out.open("w", encoding="utf-8"))
        for verdict in _campaign(seeds, options.only or PARTS, options.keep, options.workers):
            verdicts.append(verdict)
            if complaints := [text.replace("\n", "; ")[:240] for text in verdict.complaints()]:
                mark = " (has an omission)" * verdict.has_omission
                print(f"seed {verdict.seed}{mark}: {' | '.join(complaints)}", flush=True)
            if out:
                print(json.dumps(asdict(verdict)), file=out, flush=True)
    verdicts.sort(key=lambda verdict: verdict.seed)
    print(f"\n{len(verdicts)} generated rigs, simulated")
    met = [report_acceptance(verdicts), *(report_runs(verdicts, part) for part in PARTS), report_coverage(verdicts)]
    report_features(verdicts)
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
