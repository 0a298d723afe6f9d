"""The jobs that a rig's owner would expect it to run, by the arithmetic of ideal gas and nominal ratios."""

import math
from typing import NamedTuple

from tests.generated.sketch import pascals

_ROUND_PRESSURES = [float(f"{digit}e{power}") for power in range(-6, 5) for digit in (1, 2, 3, 5, 9)]
_MARGIN = 1.05  # kept from the ends of every range
_ABOVE_BASE = 50
_SEALED = 3000.0  # s; outgassing takes at least so long to add as much as a target


class Option(NamedTuple):
    """A way to a target at a gauge under test."""

    target: float
    gauge: str
    chain: tuple[str, ...]


def calibration(sketch, rig):
    """A job of two or three targets, or None if the rig reaches too few."""
    options = [option for chain in _chains(sketch, rig) for option in _options(sketch, rig, chain)]
    chosen = []
    for _ in range(sketch.random.choice([2, 2, 3])):
        left = [option for option in options if all(option.target != other.target for other in chosen)]
        left = [option for option in left if all(option.gauge != other.gauge for other in chosen)] or left
        if not left:
            return None
        lengths = sorted({len(option.chain) for option in left})
        (length,) = sketch.random.choices(lengths, [{1: 7, 2: 3, 3: 0.6}[length] for length in lengths])
        left = [option for option in left if len(option.chain) == length]
        # The ends of a rig's range are what its owner most wants to show.
        chosen.append(sketch.random.choice([min(left), max(left), *sketch.random.choices(left, k=3)]))
    chosen.sort(reverse=sketch.has("falling targets", 0.15))
    items = {name: _item(sketch, rig, name, chosen) for name in sorted({option.gauge for option in chosen})}
    if None in items.values():
        return None
    longest = max(len(option.chain) for option in chosen)
    sketch.features.add(f"most expansions: {longest}")
    job = {"format": 1, "gas": _gas(sketch, rig), "targets": [pascals(option.target) for option in chosen]}
    if sketch.has("max_expansions", 0.12):
        job["max_expansions"] = longest
    elif sketch.has("chains", 0.15):
        option = sketch.random.choice(chosen)
        way = {"paths": list(option.chain)} if sketch.chance(0.7) else {"max_expansions": len(option.chain)}
        job["chains"] = [{"target": pascals(option.target), **way}]
    return job | {"gauges": items}


def _gas(sketch, rig):
    piped = [valve.gas for valve in rig.valves.values() if valve.gas]
    weights = {"N2": 2, "Ar": 2, "He": 1} if piped else {"N2": 16, "Ar": 2, "He": 1, "Kr": 0.3}
    if "getter" in sketch.features:
        del weights["N2"]
    return sketch.pick("gas", {gas: weight for gas, weight in weights.items() if gas in piped or not piped})


def _chains(sketch, rig):
    """Every sequence of one to three paths, each starting with gas that the one before has left."""
    chains = latest = [(name,) for name, path in rig.paths.items() if set(path.start) <= sketch.fed]
    for _ in range(2):
        latest = [(*chain, name) for chain in latest for name in rig.paths if _follows(rig, chain[-1], name)]
        chains = chains + latest
    return chains


def _follows(rig, before, after):
    start = rig.paths[after].start
    is_next_stage = f"{rig.vessel_of(before)}-{start[0]}" in rig.valves
    return is_next_stage or set(start) <= rig.paths[before].volumes


def _options(sketch, rig, chain):
    paths = [rig.paths[name] for name in chain]
    last = paths[-1]
    lowest = max(_ABOVE_BASE * rig.limits.base_pressure, _SEALED * rig.gas_load(last.volumes) / rig.size(last.volumes))
    for target in (pressure for pressure in _ROUND_PRESSURES if pressure >= lowest):
        fill = target * math.prod(path.ratio for path in paths)
        if not _can_fill(sketch, rig, fill):
            continue
        after = [fill / math.prod(path.ratio for path in paths[: done + 1]) for done in range(len(paths))]
        if all(_bear(rig, path.into, pressure) for path, pressure in zip(paths, after, strict=True)):
            for name, gauge in rig.gauges.items():
                if gauge.role == "test" and _shows(sketch, rig, name, last.into, target):
                    yield Option(target, name, chain)


def _shows(sketch, rig, gauge, volumes, pressure):
    """Whether a gauge on one of these volumes, or on a branch of one, can be opened to this pressure and read it."""
    way = sketch.way_to(rig.gauges[gauge].volume)
    standard = rig.gauges[rig.standard_of(gauge)]
    span = standard.certificate.span if standard.certificate else standard.range
    return way[-1] in volumes and _is_inside(pressure, span) and _bear(rig, way, pressure)


def _can_fill(sketch, rig, pressure):
    near = {"supply", sketch.line, *sketch.fed}
    is_read = any(_shows(sketch, rig, name, near, pressure) for name in rig.references())
    return is_read and _is_inside(pressure, rig.fill.range)


def _is_inside(pressure, span):
    return span[0] * _MARGIN <= pressure <= span[1] / _MARGIN


def _bear(rig, volumes, pressure):
    return all(gauge.max_pressure > 1.2 * pressure for gauge in rig.gauges.values() if gauge.volume in volumes)


def _item(sketch, rig, gauge, chosen):
    """A gauge's table in the job: a `range` keeps it from targets that are made elsewhere. None if no range can."""
    low, high = rig.gauges[gauge].range
    inside = [option for option in chosen if low <= option.target <= high]
    own = [each.target for each in inside if _shows(sketch, rig, gauge, rig.paths[each.chain[-1]].into, each.target)]
    if len(own) == len(inside):
        return {}
    low, high = min(own) / _MARGIN, max(own) * _MARGIN
    return {"range": pascals(low, high)} if sum(low <= each.target <= high for each in inside) == len(own) else None


def ratio(sketch, rig, gas):
    """A job that measures one of the ratios, or None if the gauges allow none in a tolerable number of steps."""
    steps = (1, 2, 3, 5, 10) if sketch.is_by_hand else (1, 2, 3, 5, 10, 15, 20)
    ways = []
    for name in rig.paths:
        possible = (
            (name, count, fill, where)
            for count in steps
            for fill in (120e3, 95e3, 50e3, 10e3)
            if (where := _read_after(sketch, rig, name, count, fill))
        )
        ways += filter(None, [next(possible, None)])
    if not ways:
        return None
    name, count, fill, where = sketch.random.choice(ways)
    if count == 1 and _read_after(sketch, rig, name, 3, fill) == where and sketch.chance(0.25):
        count = 3
    sketch.features |= {f"ratio: {'accumulated' if count > 1 else 'one step'}", f"ratio: read {where}"}
    if not rig.paths[name].start[0].startswith("s1"):
        sketch.features.add("ratio: of a later stage")
    job = {"format": 1, "procedure": "ratio", "gas": gas, "path": name, "targets": [pascals(fill)]}
    return job | ({"accumulate": count} if count > 1 else {})


def _read_after(sketch, rig, name, count, fill):
    """Where the pressure after `count` expansions can be read, if anywhere."""
    path = rig.paths[name]
    after = fill * (1 - (1 - 1 / path.ratio) ** count)
    is_fed = set(path.start) <= sketch.fed
    # Without a line of its own, a later stage is filled through the vessels before it.
    crossed = [] if is_fed else sketch.vessels[: sketch.vessels.index(rig.vessel_of(name))]
    if not (_can_fill(sketch, rig, fill) and _bear(rig, crossed, fill) and _bear(rig, path.into, after)):
        return None
    places = {"on the vessel": path.into, "on the start volume": path.start}
    places |= {"on the line": ("supply", sketch.line)} if is_fed else {}
    for where, volumes in places.items():
        readers = [each for each in rig.references() if _shows(sketch, rig, each, volumes, after)]
        if readers:
            return "by a null gauge" if all(rig.gauges[each].role == "null" for each in readers) else where
    return None
