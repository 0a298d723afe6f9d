"""The chains of expansions by which a rig can reach a pressure."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import pairwise

from config.job import Job
from config.pumps import INERT_GASES
from config.rig import Rig
from config.topology import Topology

FILL_TOLERANCE = 0.01  # a fill counts as on target within this fraction
_MARGIN = 1 + 1.5 * FILL_TOLERANCE
_EXTRA_EXPANSIONS = 2  # longer chains than the shortest by more than this only add uncertainty
_MOST_CHAINS_OF_ONE_LENGTH = 300


@dataclass(frozen=True)
class Chain:
    """The expansions that reach a pressure, with the fill that they start from and the gauge that reads it."""

    paths: tuple[str, ...]
    fill: float
    reference: str


def fill_range(rig: Rig, reference: str, *, is_set: bool = True) -> tuple[float, float]:
    """Gives the fills that the device can set and that stay inside the gauge's certificate if they miss a little."""
    gauge = rig.gauges[rig.standard_of(reference)]
    assert gauge.certificate
    settable = max(rig.fill.range[0], 2 * rig.fill.accuracy / FILL_TOLERANCE)
    settable, most = (settable, rig.fill.range[1]) if is_set else (0.0, math.inf)
    calibrated_low, calibrated_high = gauge.certificate.span
    highest = min(calibrated_high, gauge.range[1], gauge.max_pressure / 1.1, rig.gauges[reference].max_pressure / 1.1)
    return max(settable, max(calibrated_low, gauge.range[0]) * _MARGIN), min(most, highest / _MARGIN)


def gauges_at(rig: Rig, job: Job, target: float, margin: float = 0.0) -> list[str]:
    """Gives the gauges under test that are read at `target`. An ion gauge must stay lit at `margin` times more."""
    chosen = []
    for name, item in job.gauges.items():
        gauge = rig.gauges[name]
        top = gauge.lit_up_to(job.gas) / (1 + margin) if gauge.kind == "ion" else gauge.range[1]
        low, high = item.range or (gauge.range[0], top)
        if low <= target <= min(high, gauge.range[1] * 1.05, gauge.max_pressure / 1.1):
            chosen.append(name)
    return chosen


def gauge_groups(topology: Topology, job: Job, target: float) -> list[list[str]]:
    """Groups the gauges that are read at `target` into as few points as it takes: they may be on different vessels."""
    groups: list[list[str]] = []
    lost = []  # that no chain reaches
    for name in gauges_at(topology.rig, job, target):
        if group := next((group for group in groups if any(chains_to(topology, job, target, [*group, name]))), None):
            group.append(name)
        elif any(chains_to(topology, job, target, [name])):
            groups.append([name])
        else:
            lost.append(name)
    return [*groups, lost] if lost or not groups else groups


def is_compared(rig: Rig, job: Job, target: float, gauges: Collection[str]) -> bool:
    """Tells whether `gauges` are compared with a reference at `target`, should no chain of expansions reach it."""
    ranges = [fill_range(rig, name) for name in rig.references()]
    return bool(gauges) and job.may_compare(target) and any(low <= target <= high for low, high in ranges)


def carriers(topology: Topology, path: str, following: str) -> tuple[str, ...] | None:
    """Gives the volumes beyond `path` that must share its gas for `following` to start from it. None if it cannot."""
    rig = topology.rig
    first, beyond = rig.paths[path], set(rig.paths[following].start) - rig.paths[path].volumes
    is_near = topology.is_joined(beyond.union(first.into)) and rig.size(tuple(beyond)) < rig.size(first.into) / 2
    return (
        tuple(sorted(beyond))
        if not beyond or (is_near and topology.deep_route(beyond.union(first.into), first.start))
        else None
    )


def ratios_of(topology: Topology, paths: tuple[str, ...]) -> list[float]:
    """Gives the ratio of each expansion in a chain, with the volumes that carry its gas on."""
    rig = topology.rig
    added = [rig.size(carriers(topology, *pair) or ()) for pair in pairwise(paths)]
    return [
        rig.paths[n].ratio + more / rig.size(rig.paths[n].start) for n, more in zip(paths, [*added, 0.0], strict=True)
    ]


def most_expansions(rig: Rig, job: Job, target: float) -> int:
    if choice := job.chain_for(target):
        return choice.max_expansions or len(choice.paths)
    return job.max_expansions or rig.limits.max_expansions


def chains_to(topology: Topology, job: Job, target: float, gauges: Collection[str]) -> Iterator[Chain]:
    """Gives the chains that the job allows, and that end at `target` where all of `gauges` can read it.

    The shortest come first.
    """
    rig, named = topology.rig, choice.paths if (choice := job.chain_for(target)) else ()
    ranges = {name: fill_range(rig, name) for name in rig.references()}
    highest = max((high for _, high in ranges.values()), default=0.0)
    usable = [
        n for n, path in rig.paths.items() if job.gas in INERT_GASES or path.volumes.isdisjoint(topology.open_getters)
    ]
    before = {last: [name for name in usable if carriers(topology, name, last) is not None] for last in usable}
    ratios = {(name, last): ratios_of(topology, (name, last))[0] for last in usable for name in before[last]}
    # Built backwards from the last expansion, so that the fill only grows.
    tails: list[tuple[str, ...]] = [
        (name,) for name in usable if all(topology.branch(rig.paths[name].into, gauge) is not None for gauge in gauges)
    ]
    longest = min(most_expansions(rig, job, target), rig.limits.max_expansions)
    while tails and len(tails[0]) <= longest:
        longer = []
        for paths in tails:
            wanted = target * math.prod(ratios[pair] for pair in pairwise(paths)) * rig.paths[paths[-1]].ratio
            if wanted > highest * _MARGIN or (named and named[-len(paths) :] != paths):
                continue
            for reference, (low, high) in ranges.items() if paths == (named or paths) else ():
                # At the edge of a range, a pressure a little off its target is better than none.
                fill = min(max(wanted, low), high)
                is_near = low <= high and abs(fill / wanted - 1) <= 1.6 * FILL_TOLERANCE
                if is_near and _can_fill(topology, rig.paths[paths[0]].start, reference):
                    longest = min(longest, len(paths) + _EXTRA_EXPANSIONS)
                    yield Chain(paths, fill, reference)
            longer += [(name, *paths) for name in before[paths[0]]]
        longer.sort(key=lambda paths: sum(rig.paths[n].u_ratio / rig.paths[n].ratio for n in paths))
        tails = longer[:_MOST_CHAINS_OF_ONE_LENGTH]


def _can_fill(topology: Topology, start: tuple[str, ...], reference: str) -> bool:
    return topology.fill_route(start) is not None and topology.sight(start, reference) is not None
