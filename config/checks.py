"""Mistakes that no single key shows: names that lead nowhere, paths that cannot be made, targets out of reach."""

import math
from collections.abc import Callable, Collection, Iterator
from typing import Any

from config.chains import chains_to, fill_range, gauge_groups, gauges_at, is_compared
from config.errors import suggest
from config.job import Job
from config.rig import ExpansionPath, Rig
from config.topology import Topology

Finding = tuple[str, str]  # key, message

REFERENCES = {
    "valves": {"between": "volumes", "instrument": "instruments"},
    "pumps": {"inlet": "volumes", "outlet": "volumes", "instrument": "instruments"},
    "gauges": {"volume": "volumes", "instrument": "instruments"},
    "thermometers": {"volume": "volumes", "instrument": "instruments"},
    "paths": {"start": "volumes", "into": "volumes"},
    "restrictions": {"between": "volumes"},
    "flowmeter": {"into": "volumes"},
    "fill": {"volume": "volumes", "instrument": "instruments"},
}
TO_ADD = {  # where a whole table is missing
    "instruments": 'add the table, with one line for each, like me = { driver = "manual" } for the operator',
    "volumes": 'add the table, with one line for each, like vessel = { volume = "10 L" }',
    "valves": 'add the table, with one line for each, like V1 = { between = ["small", "vessel"], instrument = "me" }',
    "pumps": 'add the table, with one line for each, like P1 = { kind = "backing", inlet = "fore", speed = "2 L/s" }',
    "fill": "add the table, with the `instrument` that lets gas in, its `volume` and its `range`",
    "gauges": 'add one with role = "reference" to measure the fill, typed in if need be',
    "thermometers": "add one, on the vessel. One that is read by eye and typed in will do",
}
_MOST_EXPANSIONS = 12  # that a rig file may allow
_ABOVE_BASE = 3.0  # times the base pressure: the lowest target
_RATIO_MISMATCH = 1.5  # nominal volumes are rough, but not rougher than this


def table(raw: dict[str, Any], name: str) -> dict[str, Any]:
    found = raw.get(name)
    return found if isinstance(found, dict) else {}


def instruments_named(rig: dict[str, Any]) -> list[Any]:
    parts = [part for section in ("valves", "pumps", "gauges", "thermometers") for part in table(rig, section).values()]
    return [part.get("instrument") for part in (rig.get("fill"), *parts) if isinstance(part, dict)]


def unknown_names(rig: dict[str, Any]) -> Iterator[Finding]:
    """Finds names that lead nowhere.

    It works on the file as written, so that an entry with another mistake still counts as defined.
    """
    for section, keys in REFERENCES.items():
        entries = {section: rig.get(section)}
        if section not in ("fill", "flowmeter"):
            entries = {f"{section}.{name}": entry for name, entry in table(rig, section).items()}
        for place, entry in entries.items():
            for key, kind in keys.items():
                value = entry.get(key) if isinstance(entry, dict) else None
                for name in value if isinstance(value, list) else [value]:
                    is_none = (section, key, name) == ("pumps", "instrument", "")
                    if isinstance(name, str) and kind in rig and name not in table(rig, kind) and not is_none:
                        yield (
                            f"{place}.{key}",
                            f"there is no {kind[:-1]} '{name}'; {suggest(name, table(rig, kind))}",
                        )


def unknown_parts(raw: dict[str, Any], rig: dict[str, Any], *sections: str) -> Iterator[Finding]:
    """Finds entries of a job or simulation file that name no part of the rig."""
    for section in sections:
        for name in table(raw, section) if section in rig or section not in TO_ADD else ():
            if name not in table(rig, section):
                yield (
                    f"{section}.{name}",
                    f"the rig has no such {section[:-1]}; {suggest(name, table(rig, section))}",
                )


def wiring_mistakes(rig: Rig, is_sure: Callable[[str], bool]) -> Iterator[Finding]:
    """Finds mistakes in the wiring. `is_sure` says whether a key holds what its writer meant."""
    claims: list[tuple[str, str, str, int | None]] = []
    for name, valve in rig.valves.items():
        if valve.between[0] == valve.between[1]:
            yield f"valves.{name}.between", "must name two different volumes"
        if rig.is_manual(valve.instrument):
            continue
        claims.append((f"valves.{name}.output", valve.instrument, "output", valve.output))
        claims.append((f"valves.{name}.open_input", valve.instrument, "input", valve.open_input))
        claims.append((f"valves.{name}.closed_input", valve.instrument, "input", valve.closed_input))
    claims += [(f"gauges.{n}.channel", g.instrument, "channel", g.channel) for n, g in rig.gauges.items()]
    claims += [(f"thermometers.{n}.channel", t.instrument, "channel", t.channel) for n, t in rig.thermometers.items()]
    for name, pump in rig.pumps.items():
        if rig.pump_control(name) == "drive":
            claims.append((f"pumps.{name}.instrument", pump.instrument, "drive", 1))
        claims.append((f"pumps.{name}.output", pump.instrument, "output", pump.output))
        claims.append((f"pumps.{name}.running_input", pump.instrument, "input", pump.running_input))
    taken: dict[tuple[str, str, int | None], str] = {}
    for key, instrument, kind, number in (
        claim for claim in claims if claim[1] in rig.instruments and is_sure(claim[0])
    ):
        first = taken.setdefault((instrument, kind, number), key)
        if number is not None and first != key and not rig.is_manual(instrument):
            yield key, f"{kind} {number} of '{instrument}' is already used by {first}"
    serials: dict[tuple[str, str], str] = {}
    for name, gauge in rig.gauges.items():
        if gauge.serial.strip() and (twin := serials.setdefault((gauge.kind, gauge.serial.strip()), name)) != name:
            yield (
                f"gauges.{name}.serial",
                f"is also that of {twin}, and a gauge's history goes by it: leave it out if unknown",
            )
    for name in rig.thermometers.keys() & rig.gauges.keys():
        yield f"thermometers.{name}", "a gauge has the same name: rename one of them"


def impossible_paths(topology: Topology) -> Iterator[Finding]:
    for name, path in topology.rig.paths.items():
        if reason := _why_not(topology, path):
            yield f"paths.{name}", f"the valves cannot make this path: {reason}"


def _why_not(topology: Topology, path: ExpansionPath) -> str | None:
    if len(path.volumes) != len(path.start + path.into):
        return "it names a volume twice"
    if unsealable := path.volumes & topology.dead_ends:
        return (
            f"{_listed(unsealable)} belongs to a pump, the gas supply or the room, and cannot be sealed: "
            "put a valve between them"
        )
    for volumes in (frozenset(path.start), frozenset(path.into), path.volumes):
        if not topology.is_joined(volumes):
            return (
                f"no valves join {_listed(volumes)} but through another volume: add the valve, or name that volume too"
            )
    return None


def pumping_mistakes(topology: Topology) -> Iterator[Finding]:
    rig = topology.rig
    for name, pump in rig.pumps.items():
        last = rig.pumps[topology.stages(name)[-1]]
        if pump.needs_backing and not last.is_backing:
            yield (
                f"pumps.{name}.outlet",
                f"no backing pump can be reached from '{pump.outlet}': add one with that `inlet`",
            )
        if rig.fill.volume in (pump.inlet, pump.outlet):
            yield "fill.volume", f"is also the volume of pump '{name}': there must be a valve between them"
    for name, valve in rig.valves.items():
        if valve.rests_open and name not in topology.foreline_valves:
            yield f"valves.{name}.normally", "only a foreline valve may open when power fails"
        if valve.gas and rig.fill.volume not in valve.between:
            yield f"valves.{name}.between", f"a valve with a `gas` leads from its cylinder to '{rig.fill.volume}'"
    for name, path in rig.paths.items():
        if not _why_not(topology, path) and topology.deep_route(path.into, path.start) is None:
            yield (
                f"paths.{name}",
                f"no pump reaches {_listed(path.into)} while {_listed(path.start)} stays shut: add a valve from there "
                "to the inlet of a turbo, diffusion or backing pump",
            )


def pressure_mistakes(topology: Topology) -> Iterator[Finding]:
    rig = topology.rig
    for name, pump in rig.pumps.items():
        last = topology.stages(name)[-1]
        least = 2.5 * rig.pumps[last].lowest_pressure
        if pump.needs_backing and rig.pumps[last].is_backing and least > pump.max_inlet:
            yield (
                f"pumps.{name}.max_inlet",
                f"must be at least 2.5 times the ultimate pressure of '{last}', which backs it: "
                f"raise it to {least:g} Pa if its manual allows, or state a lower `ultimate` there",
            )
    lowest, weakest = _ultimate(topology)
    if lowest >= rig.limits.base_pressure:
        yield (
            "limits.base_pressure",
            f"is below the ultimate pressure of pump '{weakest}': raise it to {5 * lowest:.1g} Pa",
        )


def _ultimate(topology: Topology) -> tuple[float, str]:
    """Gives the lowest pressure that the pumps can give in every path, and the pump that sets it."""
    pumps, found = topology.rig.pumps, [(0.0, "")]
    for path in topology.rig.paths.values():
        if not _why_not(topology, path) and (way := topology.deep_route(path.into, path.start)):
            ions = [w.pump for w in topology.pump_routes(path.into, path.start) if pumps[w.pump].kind == "ion"]
            found.append((min(pumps[pump].lowest_pressure for pump in (way.pump, *ions)), way.pump))
    return max(found)


def restriction_mistakes(topology: Topology) -> Iterator[Finding]:
    rig, joined = topology.rig, {name: {name} for name in topology.rig.volumes}
    for name, restriction in rig.restrictions.items():
        upstream, downstream = restriction.between
        if {upstream, downstream} & (topology.atmosphere | topology.chambers):
            yield f"restrictions.{name}.between", "is always open, so it cannot end in the room or in an expansion path"
        if restriction.back_streaming and not any(pump.inlet == downstream for pump in rig.pumps.values()):
            yield f"restrictions.{name}.between", f"is a pumping orifice, so '{downstream}' must be a pump's inlet"
        if downstream in joined[upstream]:
            yield f"restrictions.{name}.between", "closes a loop of restrictions: state parallel ones as one"
        whole = joined[upstream] | joined[downstream]
        joined |= dict.fromkeys(whole, whole)


def missing_standards(rig: Rig) -> Iterator[Finding]:
    if not rig.flowmeter and not any(gauge.role == "reference" for gauge in rig.gauges.values()):
        yield "gauges", 'no gauge has role = "reference", so nothing can measure the fill: add one, typed in if need be'
    for name, gauge in rig.gauges.items():
        if gauge.role == "null" and len(balances := rig.balances_for(name)) != 1:
            which = f"one of {_listed(balances)}" if balances else "a gauge of kind 'piston' that is typed in"
            yield f"gauges.{name}.against", f"must name the pressure balance behind it: {which}"


def ratio_mistakes(topology: Topology, sized: Collection[str]) -> Iterator[Finding]:
    rig = topology.rig
    for name, path in rig.paths.items():
        if path.volumes.issubset(sized) and not _why_not(topology, path):
            nominal = rig.size(path.volumes) / rig.size(path.start)
            if not 1 / _RATIO_MISMATCH < path.ratio / nominal < _RATIO_MISMATCH:
                yield (
                    f"paths.{name}.ratio",
                    f"is {path.ratio:g}, but the volumes give about {nominal:.4g}: mend one of them",
                )


def unknown_in_job(job: dict[str, Any], rig: dict[str, Any]) -> Iterator[Finding]:
    """Finds the job's names that lead nowhere, in the files as written."""
    yield from unknown_parts(job, rig, "gauges")
    named = [("path", "paths", job.get("path")), ("chamber", "volumes", job.get("chamber"))]
    for number, choice in enumerate(chains if isinstance(chains := job.get("chains"), list) else (), 1):
        paths = choice.get("paths") if isinstance(choice, dict) else None
        named += [(f"chains[{number}].paths", "paths", name) for name in (paths if isinstance(paths, list) else ())]
    for key, kind, name in named:
        if isinstance(name, str) and name not in table(rig, kind) and (kind in rig or kind == "paths"):
            yield key, f"the rig has no {kind[:-1]} '{name}'; {suggest(name, table(rig, kind))}"


def missing_gas(topology: Topology, job: Job) -> Iterator[Finding]:
    if (gases := list(topology.gas_valves.values())) and job.gas not in gases:
        yield "gas", f"the rig's manifold has no {job.gas}: choose {' or '.join(gases)}, or add a valve with that `gas`"


def idle_chains(job: Job) -> Iterator[Finding]:
    for number, choice in enumerate(job.chains, 1):
        if not any(job.chain_for(target) is choice for target in job.targets):
            yield f"chains[{number}].target", f"{choice.target:g} Pa is none of the job's targets, or is given twice"


def is_beyond_any_layout(rig: Rig, job: Job, target: float) -> bool:
    """Tells whether `target` is out of reach however the volumes are joined."""
    highest = max((1.02 * rig.fill.range[1] / path.ratio for path in rig.paths.values()), default=math.inf)
    is_too_high = target > highest and not is_compared(rig, job, target, gauges_at(rig, job, target))
    return is_too_high or target < _ABOVE_BASE * rig.limits.base_pressure


def unreachable_targets(topology: Topology, job: Job, targets: dict[str, float]) -> Iterator[Finding]:
    rig = topology.rig
    # The other procedures choose no chain of expansions, and their planners say what is out of reach.
    for key, target in targets.items() if job.procedure == "expansion" else ():
        reasons = [
            _reach(topology, job, target, gauges)
            for gauges in gauge_groups(topology, job, target)
            if not (any(chains_to(topology, job, target, gauges)) or is_compared(rig, job, target, gauges))
        ]
        if target < _ABOVE_BASE * rig.limits.base_pressure:
            lowest, pump = _ultimate(topology)
            advice = f"take {_ABOVE_BASE * rig.limits.base_pressure:.2g} Pa or more"
            if target / _ABOVE_BASE <= lowest:
                advice += f", as pump '{pump}' reaches only {lowest:.2g} Pa"
            elif not reasons:
                advice += f", or lower that limit to under {target / _ABOVE_BASE:.2g} Pa"
            reasons = [f"it is under three times limits.base_pressure: {advice}"]
        yield from ((key, f"{target:g} Pa is out of reach: {reason}") for reason in reasons)


def _reach(topology: Topology, job: Job, target: float, gauges: list[str]) -> str:
    rig, free = topology.rig, job.model_copy(update={"chains": (), "max_expansions": None})
    if chain := next(chains_to(topology, free, target, gauges), None):
        return f"the job's own `chains` or `max_expansions` rule it out; {' then '.join(chain.paths)} would reach it"
    if any(chains_to(topology, free.model_copy(update={"gas": "Ar"}), target, gauges)):
        return f"the getter {', '.join(topology.open_getters.values())} would pump {job.gas}: use a noble gas"
    if not rig.paths:
        return 'the rig has no expansion path: add one under [paths], or use procedure = "comparison"'
    if lost := [g for g in gauges if all(topology.branch(path.into, g) is None for path in rig.paths.values())]:
        return f"no path ends in a volume that {_listed(lost)} can be opened to: add a valve, or move the gauge"
    if not any(topology.fill_route(path.start) is not None for path in rig.paths.values()):
        return f"the gas supply reaches the start of no path: add the valve from '{rig.fill.volume}' to a start volume"
    if not any(
        topology.sight(path.start, name) is not None for path in rig.paths.values() for name in rig.references()
    ):
        return "no reference gauge can be opened to a start volume: move one there, or onto the fill line"
    freer = rig.model_copy(update={"limits": rig.limits.model_copy(update={"max_expansions": _MOST_EXPANSIONS})})
    if chain := next(chains_to(Topology(freer), free, target, gauges), None):
        return f"it takes {len(chain.paths)} expansions: raise limits.max_expansions to that"
    fills = sorted({fill_range(rig, name) for name in rig.references()})
    spans = " or ".join(dict.fromkeys(f"{low:.3g} to {high:.3g} Pa" for low, high in fills))
    ratios = ", ".join(f"{path.ratio:g}" for path in rig.paths.values())
    tried = (float(f"{target * 10 ** (side * step / 10):.2g}") for step in range(1, 80) for side in (1, -1))
    nearest = next((other for other in tried if any(chains_to(topology, free, other, gauges))), None)
    advice = (f"take {nearest:g} Pa, or " if nearest else "") + _wider_fill(rig, target)
    return f"no fill of {spans} gives it in at most {rig.limits.max_expansions} expansions by {ratios}: {advice}"


def _wider_fill(rig: Rig, target: float) -> str:
    """Says what one expansion would need, by the path that asks the least."""
    ranges = [fill_range(rig, name) for name in rig.references()]
    fills = (target * path.ratio for path in rig.paths.values())
    fill = min(fills, key=lambda fill: min(max(low / fill, fill / high) for low, high in ranges))
    certified = (fill_range(rig, name, is_set=False) for name in rig.references())
    needs = [] if rig.fill.range[0] <= fill <= rig.fill.range[1] else ["a `fill.range`"]
    needs += [] if any(low <= fill <= high for low, high in certified) else ["a certified reference"]
    return f"provide {' and '.join(needs) or 'a finer `fill.accuracy`'} for a fill of {fill:.3g} Pa"


def _listed(names: Any) -> str:
    return " + ".join(f"'{name}'" for name in sorted(names))
