"""Mistakes that no single key shows: names that lead nowhere, paths that cannot be made, targets out of reach."""

from collections.abc import Iterator
from typing import Any

from config.chains import chains_to, fill_range, gauge_groups, is_compared
from config.errors import suggest
from config.job import Job
from config.rig import ExpansionPath, Rig
from config.topology import Topology

Finding = tuple[str, str]  # key, message

_REFERENCES = {
    "valves": {"between": "volumes", "instrument": "instruments"},
    "pumps": {"inlet": "volumes", "outlet": "volumes", "instrument": "instruments"},
    "gauges": {"volume": "volumes", "instrument": "instruments"},
    "thermometers": {"volume": "volumes", "instrument": "instruments"},
    "paths": {"start": "volumes", "into": "volumes"},
    "restrictions": {"between": "volumes"},
    "flowmeter": {"into": "volumes"},
    "fill": {"volume": "volumes", "instrument": "instruments"},
}
_ABOVE_BASE = 3.0  # times the base pressure: the lowest target
_RATIO_MISMATCH = 1.5  # nominal volumes are rough, but not rougher than this


def table(raw: dict[str, Any], name: str) -> dict[str, Any]:
    found = raw.get(name)
    return found if isinstance(found, dict) else {}


def instruments_named(rig: dict[str, Any]) -> list[Any]:
    parts = [part for section in ("valves", "pumps", "gauges", "thermometers") for part in table(rig, section).values()]
    return [part.get("instrument") for part in (rig.get("fill"), *parts) if isinstance(part, dict)]


def unknown_names(rig: dict[str, Any]) -> Iterator[Finding]:
    """Works on the file as written, so that an entry with another mistake still counts as defined."""
    for section, keys in _REFERENCES.items():
        entries = {section: rig.get(section)}
        if section not in ("fill", "flowmeter"):
            entries = {f"{section}.{name}": entry for name, entry in table(rig, section).items()}
        for place, entry in entries.items():
            for key, kind in keys.items():
                value = entry.get(key) if isinstance(entry, dict) else None
                for name in value if isinstance(value, list) else [value]:
                    is_none = (section, key, name) == ("pumps", "instrument", "")
                    if isinstance(name, str) and name not in table(rig, kind) and not is_none:
                        yield (
                            f"{place}.{key}",
                            f"there is no {kind[:-1]} '{name}'; {suggest(name, table(rig, kind))}",
                        )


def unknown_parts(raw: dict[str, Any], rig: dict[str, Any], *sections: str) -> Iterator[Finding]:
    """Entries of a job or simulation file that name no part of the rig."""
    for section in sections:
        for name in table(raw, section):
            if name not in table(rig, section):
                yield (
                    f"{section}.{name}",
                    f"the rig has no such {section[:-1]}; {suggest(name, table(rig, section))}",
                )


def wiring_mistakes(rig: Rig) -> Iterator[Finding]:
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
    for key, instrument, kind, number in claims:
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
        if path.volumes <= topology.rig.volumes.keys() and (reason := _why_not(topology, path)):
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
            return f"no valves join {_listed(volumes)} without taking in another volume"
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
        elif pump.needs_backing and 4 * last.lowest_pressure > pump.max_inlet:
            yield (
                f"pumps.{name}.max_inlet",
                f"must be at least 4 times the ultimate pressure of '{topology.stages(name)[-1]}', which backs it: "
                f"raise it to {4 * last.lowest_pressure:g} Pa, or state a lower `ultimate` there",
            )
        if rig.fill.volume in (pump.inlet, pump.outlet):
            yield "fill.volume", f"is also the volume of pump '{name}': there must be a valve between them"
    for name, valve in rig.valves.items():
        if valve.rests_open and name not in topology.foreline_valves:
            yield f"valves.{name}.normally", "only a foreline valve may open when power fails"
        if valve.gas and rig.fill.volume not in valve.between:
            yield f"valves.{name}.between", f"a valve with a `gas` leads from its cylinder to '{rig.fill.volume}'"
    for name, path in rig.paths.items():
        if _why_not(topology, path):
            continue
        way = topology.deep_route(path.into, path.start)
        if way is None:
            yield (
                f"paths.{name}",
                f"no pump reaches {_listed(path.into)} while {_listed(path.start)} stays shut: add a valve from there "
                "to the inlet of a turbo, diffusion or backing pump",
            )
            continue
        ions = [w.pump for w in topology.pump_routes(path.into, path.start) if rig.pumps[w.pump].kind == "ion"]
        if (lowest := min(rig.pumps[pump].lowest_pressure for pump in (way.pump, *ions))) >= rig.limits.base_pressure:
            yield (
                "limits.base_pressure",
                f"is below the ultimate pressure of pump '{way.pump}': raise it to {5 * lowest:.1g} Pa",
            )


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


def measuring_mistakes(topology: Topology) -> Iterator[Finding]:
    rig = topology.rig
    if not rig.flowmeter and not any(gauge.role == "reference" for gauge in rig.gauges.values()):
        yield "gauges", 'no gauge has role = "reference", so nothing can measure the fill: add one, typed in if need be'
    if not rig.thermometers:
        yield "thermometers", "there is none: add one, on the vessel. One that is read by eye and typed in will do"
    for name, gauge in rig.gauges.items():
        if gauge.role == "null" and len(balances := rig.balances_for(name)) != 1:
            which = f"one of {_listed(balances)}" if balances else "a gauge of kind 'piston' that is typed in"
            yield f"gauges.{name}.against", f"must name the pressure balance behind it: {which}"


def ratio_mistakes(topology: Topology) -> Iterator[Finding]:
    rig = topology.rig
    for name, path in rig.paths.items():
        if not _why_not(topology, path):
            nominal = rig.size(path.volumes) / rig.size(path.start)
            if not 1 / _RATIO_MISMATCH < path.ratio / nominal < _RATIO_MISMATCH:
                yield f"paths.{name}.ratio", f"is {path.ratio:g}, but the volumes give about {nominal:.4g}"


def job_mistakes(topology: Topology, job: Job) -> Iterator[Finding]:
    rig, gases = topology.rig, list(topology.gas_valves.values())
    if gases and job.gas not in gases:
        yield "gas", f"the rig's manifold has no {job.gas}: choose {' or '.join(gases)}, or add a valve with that `gas`"
    for number, choice in enumerate(job.chains, 1):
        for name in (name for name in choice.paths if name not in rig.paths):
            yield f"chains[{number}].paths", f"the rig has no path '{name}'; {suggest(name, rig.paths)}"
        if not any(job.chain_for(target) is choice for target in job.targets):
            yield f"chains[{number}].target", f"{choice.target:g} Pa is none of the job's targets, or is given twice"


def unreachable_targets(topology: Topology, job: Job, targets: dict[str, float]) -> Iterator[Finding]:
    rig = topology.rig
    # The other procedures choose no chain of expansions, and their planners say what is out of reach.
    for key, target in targets.items() if job.procedure == "expansion" else ():
        if target < _ABOVE_BASE * rig.limits.base_pressure:
            advice = f"lower that limit to {target / _ABOVE_BASE:.2g} Pa, if the pumps reach it"
            yield key, f"{target:g} Pa is out of reach: it is under three times limits.base_pressure; {advice}"
            continue
        for gauges in gauge_groups(topology, job, target):
            if not (any(chains_to(topology, job, target, gauges)) or is_compared(rig, job, target, gauges)):
                yield key, f"{target:g} Pa is out of reach: {_reach(topology, job, target, gauges)}"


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
    fills = sorted({fill_range(rig, name) for name in rig.references()})
    spans = " or ".join(dict.fromkeys(f"{low:.3g} to {high:.3g} Pa" for low, high in fills))
    ratios = ", ".join(f"{path.ratio:g}" for path in rig.paths.values())
    tried = (float(f"{target * 10 ** (side * step / 10):.2g}") for step in range(1, 80) for side in (1, -1))
    nearest = next((other for other in tried if any(chains_to(topology, free, other, gauges))), None)
    advice = f"take {nearest:g} Pa, or widen" if nearest else "widen"
    return (
        f"no fill of {spans} gives it in at most {rig.limits.max_expansions} expansions by {ratios}: "
        f"{advice} fill.range and the reference's certificate"
    )


def _listed(names: Any) -> str:
    return " + ".join(f"'{name}'" for name in sorted(names))
