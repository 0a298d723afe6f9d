"""The plan of a whole job."""

import datetime
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from config.chains import chains_to, gauge_groups, is_compared
from config.errors import InputError, Problem
from config.job import Job
from config.loader import Setup
from config.topology import Topology
from rig.methods.base import OutOfReach, fit_for_gas, gas_doubts
from rig.methods.registry import METHODS
from rig.planning.costs import costs_of
from sequences.commands import Obstacle, Steps
from sequences.engine.dry_run import DryRun
from sequences.errors import Failure
from sequences.events import PointAccepted
from sequences.model.bounds import UNKNOWN
from sequences.model.state import RigState
from sequences.steps.points import JobContext, Point, each_point, start_pumped

_PUMPED = 1000.0  # Pa; a rig that has stood shut holds less


@dataclass(frozen=True)
class Plan:
    """A job's points in their order, with the time that each should take, and warnings."""

    points: tuple[Point, ...]
    durations: tuple[float, ...]  # of each point, in s; the first includes starting the pumps
    warnings: tuple[str, ...]

    def as_json(self) -> dict[str, Any]:
        points = [
            {
                "point": point.number,
                "target_Pa": point.target,
                "method": point.method,
                "gas": point.gas,
                "fill_Pa": point.fill,
                "expansions": len(point.paths()),
                "paths": point.paths(),
                "inlet": getattr(point, "inlet", None),
                "reference": point.reference,
                "gauges": list(point.gauges),
                "U_Pa": point.relative_U * point.target,
                "duration_s": duration,
            }
            for point, duration in zip(self.points, self.durations, strict=True)
        ]
        return {"duration_s": sum(self.durations), "points": points, "warnings": list(self.warnings)}


def make_plan(setup: Setup) -> Plan:
    """Plans a job. Raises InputError for a target that cannot be reached, or not without breaking an interlock."""
    # Mostly the best way to each target passes the interlocks, which one walk through the whole job shows.
    with suppress(_Refused):
        if not setup.job.max_U:
            return _plan_from(setup, UNKNOWN, is_hopeful=True)
    try:
        return _plan_from(setup, UNKNOWN)
    except _Refused as from_air:
        with suppress(InputError):
            plan = _plan_from(setup, _PUMPED)
            need = (
                f"the rig must start pumped, with its gauges under {_PUMPED:g} Pa: from the air, {from_air.problems[0]}"
            )
            return replace(plan, warnings=(need, *plan.warnings))
        if not setup.job.start_below:
            with suppress(InputError):
                _plan_from(replace(setup, job=setup.job.model_copy(update={"start_below": 1.0})), UNKNOWN)
                advice = 'is needed: it can be done if the whole rig starts pumped. If so, add start_below = "1 Pa"'
                from_air.problems += (Problem("start_below", "", advice),)
        raise


class _Refused(InputError):
    """The interlocks stand in the way, which they might not from another start."""


def _plan_from(setup: Setup, start: float, *, is_hopeful: bool = False) -> Plan:
    job, topology = setup.job, Topology(setup.rig)
    chosen: dict[float, list[Point]] = {}
    last: list[Point] = []
    problems, error = [], InputError
    for target in dict.fromkeys(job.targets):
        try:
            for method, part in _parts(topology, job, target):
                last = [
                    _choose(replace(setup, job=part), topology, method, target, last, None if is_hopeful else start)
                ]
                chosen.setdefault(target, []).extend(last)
        except (OutOfReach, Failure) as reason:
            problems.append(Problem("targets", f"{target:g} Pa", f"is out of reach: {reason}"))
            error = _Refused if isinstance(reason, Failure) else error
    doubts = sorted(
        {doubt for points in chosen.values() for p in points for doubt in gas_doubts(setup.rig, job.gas, p)}
    )
    problems += [Problem("gas", "", reason) for reason, is_sure in doubts if is_sure]
    if problems:
        raise error(*problems)
    order = [
        (run, point)
        for run in range(1, job.runs + 1)
        for target in job.targets
        for point in chosen[target]
        for _ in range(job.repeats)
    ]
    points = tuple(replace(point, number=number, run=run) for number, (run, point) in enumerate(order, 1))
    try:
        # The last point once more, as a second attempt would.
        durations, cautions = rehearse(setup, [*points, points[-1]], start)
    except Failure as refusal:
        raise _Refused(Problem("targets", "", f"cannot be taken in this order: {refusal}")) from refusal
    warnings = *_warnings(setup, points), *(reason for reason, _ in doubts), *costs_of(topology, points)
    return Plan(points, durations[:-1], (*warnings, *sorted(cautions)))


def _parts(topology: Topology, job: Job, target: float) -> Iterator[tuple[str, Job]]:
    """Gives the points that a target takes: each with its method, and the job as far as it concerns that point."""
    if job.procedure != "expansion":
        yield job.procedure, job
        return
    for gauges in gauge_groups(topology, job, target):
        is_expanded = any(chains_to(topology, job, target, gauges)) or not is_compared(
            topology.rig, job, target, gauges
        )
        part = job.model_copy(update={"gauges": {name: job.gauges[name] for name in gauges}})
        yield "expansion" if is_expanded else "comparison", part


def procedure_for(
    setup: Setup,
    known: RigState,
    points: Sequence[Point],
    obstacle: Obstacle = lambda: None,
    *,
    switched: Mapping[str, bool] | None = None,
) -> Steps:
    """Gives the steps of a whole job. A run that is resumed gives how it last `switched` each pump."""
    job, context = setup.job, JobContext(known, setup.job, obstacle)
    if job.start_below and switched is None:
        yield from start_pumped(job.start_below)
    for name, is_on in (switched or {}).items():
        # Nothing tells whether somebody has started it since, so it is stopped for sure, and then started as needed.
        if not is_on and setup.rig.pump_control(name) == "none":
            yield from context.stop(name)
    yield from each_point(context, points, lambda context, point: METHODS[point.method].measure(context, point))


def rehearse(setup: Setup, points: Sequence[Point], start: float) -> tuple[tuple[float, ...], set[str]]:
    """Gives the time that each point should take, and cautions. Raises Failure if an interlock would refuse."""
    dry_run = DryRun.of(setup.rig, setup.job.gas, start)
    ends = [
        dry_run.known.now
        for command in dry_run.walk(procedure_for(setup, dry_run.known, points))
        if isinstance(command, PointAccepted)
    ]
    return tuple(end - began for began, end in zip([0.0, *ends], ends, strict=False)), dry_run.known.cautions


def _choose(
    setup: Setup, topology: Topology, method: str, target: float, before: list[Point], start: float | None
) -> Point:
    """Picks the least uncertain way that passes the interlocks; with `max_U`, the quickest that is good enough.

    How long a way takes depends on the gas that the point `before` it leaves in the rig. With no `start`,
    the interlocks are not asked.
    """
    choices = fit_for_gas(setup.rig, setup.job.gas, METHODS[method].choices(topology, setup.job, target))
    limit = setup.job.max_U
    if own := [2 * line.at(target) / target for line in setup.rig.own_lines(target, method, setup.job.gas)]:
        choices = [choice._replace(relative_U=math.hypot(choice.relative_U, *own)) for choice in choices]
    if limit and (best := min(choice.relative_U for choice in choices)) > limit:
        raise OutOfReach(f"the best U is {best:.3%}, and max_U asks for {limit:.3%}")
    refusals, timed = [], []
    for choice in (choice for choice in choices if not limit or choice.relative_U <= limit):
        point = replace(choice.point, relative_U=choice.relative_U, method=method, gas=setup.job.gas)
        if start is None:
            return point
        try:
            # Then once more, as a repeat or a second attempt would.
            durations = rehearse(setup, [*before, point, point] if limit else [point, point], start)[0]
            timed.append((durations[-2], point))
        except Failure as refusal:
            refusals.append(refusal)
        if timed and not limit:
            break
    if not timed:
        raise refusals[0]
    return min(timed, key=lambda pair: pair[0])[1]


def _warnings(setup: Setup, points: Sequence[Point]) -> list[str]:
    rig, today = setup.rig, datetime.datetime.now(datetime.UTC).date()
    used = {rig.standard_of(n) for point in points for n, _ in point.relied_on(rig)}
    due = {name: gauge.certificate.due for name, gauge in rig.gauges.items() if name in used and gauge.certificate}
    due |= {name: thermometer.due for name, thermometer in rig.thermometers.items()}
    read = {name for point in points for name in point.gauges}
    return [
        *(
            f"the certificate of {name} is overdue: it was due on {day}"
            for name, day in due.items()
            if day and day < today
        ),
        *(
            f"{name} is not read at {target:g} Pa, where it could trip: give it a `range` in the job to try"
            for name, item in setup.job.gauges.items()
            for target in dict.fromkeys(setup.job.targets)
            if (gauge := rig.gauges[name]).kind == "ion" and not item.range
            if gauge.range[0] <= target <= gauge.range[1]
            if not any(name in point.gauges for point in points if point.target == target)
        ),
        *(f"no target lies in the range of {name}, so it is not read" for name in setup.job.gauges if name not in read),
    ]
