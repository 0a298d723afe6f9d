"""The plan of a whole job."""

import datetime
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from config.errors import InputError, Problem
from config.loader import Setup
from config.topology import Topology
from rig.methods.base import Candidate, OutOfReach
from rig.methods.registry import METHODS
from sequences.commands import Note, Steps
from sequences.engine.dry_run import DryRun
from sequences.errors import Failure
from sequences.model.state import RigState
from sequences.steps.points import JobContext, Point, each_point

_VISCOUS = 3000.0  # Pa; above this, transpiration is under 1e-5 in any gas


@dataclass(frozen=True)
class Plan:
    points: tuple[Point, ...]
    relative_U: dict[float, float]  # by target
    durations: tuple[float, ...]  # of each point, in s; the first includes starting the pumps
    warnings: tuple[str, ...]

    def as_json(self) -> dict[str, Any]:
        points = [
            {
                "point": point.number,
                "target_Pa": point.target,
                "fill_Pa": point.fill,
                "expansions": len(point.paths()),
                "paths": point.paths(),
                "inlet": getattr(point, "inlet", None),
                "reference": point.reference,
                "gauges": list(point.gauges),
                "U_Pa": self.relative_U[point.target] * point.target,
                "duration_s": duration,
            }
            for point, duration in zip(self.points, self.durations, strict=True)
        ]
        return {"duration_s": sum(self.durations), "points": points, "warnings": list(self.warnings)}


def make_plan(setup: Setup) -> Plan:
    """Raises InputError for a target that cannot be reached, or not without breaking an interlock."""
    job = setup.job
    chosen: dict[float, Candidate] = {}
    problems = []
    for target in dict.fromkeys(job.targets):
        try:
            chosen[target] = _choose(setup, target, [choice.point for choice in chosen.values()][-1:])
        except (OutOfReach, Failure) as reason:
            problems.append(Problem("targets", f"{target:g} Pa", f"is out of reach: {reason}"))
    problems += [Problem("gas", "", reason) for reason, is_sure in _transpiration(setup, chosen.values()) if is_sure]
    if problems:
        raise InputError(*problems)
    order = [(run, target) for run in range(1, job.runs + 1) for target in job.targets for _ in range(job.repeats)]
    points = tuple(replace(chosen[target].point, number=n, run=run) for n, (run, target) in enumerate(order, 1))
    try:
        durations, cautions = rehearse(setup, points)
    except Failure as refusal:
        raise InputError(Problem("targets", "", f"cannot be taken in this order: {refusal}")) from refusal
    doubts = [reason for reason, _ in _transpiration(setup, chosen.values())]
    expected = {target: choice.relative_U for target, choice in chosen.items()}
    return Plan(points, expected, durations, (*_warnings(setup, points), *doubts, *sorted(cautions)))


def procedure_for(
    setup: Setup, known: RigState, points: Sequence[Point], obstacle: Callable[[], str | None] = lambda: None
) -> Steps:
    return each_point(JobContext(known, setup.job, obstacle), points, METHODS[setup.job.procedure].measure)


def rehearse(setup: Setup, points: Sequence[Point]) -> tuple[tuple[float, ...], set[str]]:
    """The time that each point should take, and cautions. Raises Failure if an interlock would refuse."""
    dry_run = DryRun.of(setup.rig)
    ends = [
        dry_run.known.now
        for command in dry_run.walk(procedure_for(setup, dry_run.known, points))
        if isinstance(command, Note) and command.kind == "point_accepted"
    ]
    return tuple(end - start for start, end in zip([0.0, *ends], ends, strict=False)), dry_run.known.cautions


def _choose(setup: Setup, target: float, before: list[Point]) -> Candidate:
    """The least uncertain way that passes the interlocks; with `max_U`, the quickest that is good enough.

    How long a way takes depends on the gas that the point `before` it leaves in the rig.
    """
    choices, limit = METHODS[setup.job.procedure].choices(Topology(setup.rig), setup.job, target), setup.job.max_U
    if limit and choices[0].relative_U > limit:
        raise OutOfReach(f"the best U is {choices[0].relative_U:.3%}, and max_U asks for {limit:.3%}")
    refusals, timed = [], []
    for choice in (choice for choice in choices if not limit or choice.relative_U <= limit):
        point = replace(choice.point, relative_U=choice.relative_U)
        try:
            # Then once more, as a repeat or a second attempt would.
            durations = rehearse(setup, [*before, point, point] if limit else [point, point])[0]
            timed.append((durations[-2], choice._replace(point=point)))
        except Failure as refusal:
            refusals.append(refusal)
        if timed and not limit:
            break
    if not timed:
        raise refusals[0]
    return min(timed, key=lambda pair: pair[0])[1]


def _transpiration(setup: Setup, choices: Iterable[Candidate]) -> Iterator[tuple[str, bool]]:
    """A heated reference's certified errors hold for one gas. Gives each doubt, and whether it is a sure mistake."""
    gas = setup.job.gas
    for name in sorted({c.point.reference for c in choices if 0 < c.point.fill < _VISCOUS}):
        gauge = setup.rig.gauges[name]
        certificate = gauge.certificate
        if (
            gauge.heated
            and certificate
            and certificate.includes_transpiration
            and certificate.gas.lower() != gas.lower()
        ):
            made_in = certificate.gas or "a gas that it does not name (`gas`)"
            yield (
                f"the certificate of {name} includes thermal transpiration in {made_in}, and the job uses {gas}",
                bool(certificate.gas),
            )


def _warnings(setup: Setup, points: Sequence[Point]) -> list[str]:
    rig, today = setup.rig, datetime.datetime.now(datetime.UTC).date()
    used = {name for point in points for name in (point.reference, getattr(point, "reader", ""))}
    due = {name: gauge.certificate.due for name, gauge in rig.gauges.items() if name in used and gauge.certificate}
    due |= {name: thermometer.due for name, thermometer in rig.thermometers.items()}
    read = {name for point in points for name in point.gauges}
    return [
        *(
            f"the certificate of {name} is overdue: it was due on {day}"
            for name, day in due.items()
            if day and day < today
        ),
        *(f"no target lies in the range of {name}, so it is not read" for name in setup.job.gauges if name not in read),
    ]
