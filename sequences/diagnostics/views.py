"""With which gauge, and with what else open, a volume is best watched."""

import math
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

from config.topology import volumes_of
from sequences.diagnostics.readings import blur_of, is_working, last_digit, pumped_by_gauges
from sequences.diagnostics.steps import SIGMAS, THERMAL_DRIFT, DiagnosticPumping
from sequences.model.pump_down import Pipework
from sequences.model.trend import usual_scatter
from sequences.model.walls import most_gas_load
from sequences.model.zones import frontier
from sequences.waits.basic import reading_interval

_DURATIONS = 15.0, 60.0, 180.0  # s
_SLOWEST = 300.0  # s: the time constant with which gas may even out in a section that is watched
_AIM = 0.25  # of the bluntest test that is worth making


class View(NamedTuple):
    volumes: frozenset[str]
    gauge: str
    seconds: float
    blur: float  # Pa m³/s that it could miss


def sections_for(
    pumping: DiagnosticPumping, volume: str, among: Collection[str]
) -> Iterator[tuple[frozenset[str], str]]:
    """Gives each gauge that can be opened to `volume` within `among`: by the shortest way, and as the valves stand.

    Not one beyond valves so narrow that it would miss a leak, or take gas that is still spreading for one.
    """
    topology = pumping.topology
    inner = topology.inner_valves(among)
    ways = topology.spread(volume, inner)
    standing = frozenset(topology.spread(volume, pumping.known.open_valves.intersection(inner)))
    for name in pumping.gauges_on(ways):
        home = pumping.rig.gauges[name].volume
        for volumes in (volumes_of(ways[home]) | {volume}, standing):
            largest = max(sorted(volumes), key=lambda each: pumping.rig.volumes[each].volume)
            if home in volumes and Pipework(topology, largest, topology.inner_valves(volumes)).lag() <= _SLOWEST:
                yield volumes, name


def prompts_for(pumping: DiagnosticPumping, volumes: frozenset[str], gauge: str) -> int:
    """Counts how often the operator would be called on, to seal `volumes` and to watch `gauge`."""
    opened, topology = pumping.known.open_valves, pumping.topology
    moves = {hop.valve for hop in frontier(topology, sorted(volumes))} & opened
    moves |= set(topology.inner_valves(volumes)) - opened
    return len(moves & pumping.hand_valves) + 2 * pumping.rig.is_typed(gauge)


def best_view(
    pumping: DiagnosticPumping,
    volume: str,
    among: Collection[str],
    bluntest: Callable[[frozenset[str]], float],
    *,
    gas: float = 0.0,
    flow: float = 0.0,
) -> View | None:
    """Gives the cheapest view that misses no more than `bluntest`, in Pa m³/s; None if there is none.

    The section holds `gas` Pa. A `flow` is expected, which is worth any trouble but must not overrun the gauge.
    """
    known, rig, choices = pumping.known, pumping.rig, []
    for volumes, name in sections_for(pumping, volume, among):
        gauge, size, most = rig.gauges[name], rig.size(volumes), bluntest(volumes)
        if not is_working(known, name) or gas + flow / size * _DURATIONS[1] > gauge.range[1] / 2:
            continue
        if gas and not gauge.is_linear and gas < 2 * gauge.range[0]:
            continue
        views = [View(volumes, name, each, size * _blur(pumping, name, gas, each)) for each in _DURATIONS]
        view = next((view for view in views if view.blur <= _AIM * most), views[-1])
        if view.blur <= most:
            # A test that wander or a pumping gauge blunts may prove nothing, but still finds a large leak.
            blunted = view.blur + size * pumping.wander.between(name, known.now, known.now + 1)
            blunted += pumped_by_gauges(known, volumes, gas)
            limit = blunted + most_gas_load(rig, volumes)
            trouble = (0, 0.0) if flow else (prompts_for(pumping, volumes, name), view.seconds)
            choices.append(((max(blunted / most, 1.0), *trouble, gauge.is_slow, not gauge.is_own, limit), view))
    return min(choices, key=lambda choice: choice[0])[1] if choices else None


def _blur(pumping: DiagnosticPumping, name: str, pressure: float, seconds: float) -> float:
    """Gives the rate in Pa/s that it could miss in a hold of `seconds`."""
    known, gauge = pumping.known, pumping.rig.gauges[name]
    drift = SIGMAS * gauge.zero_drift + THERMAL_DRIFT * pressure
    if not (pressure or gauge.is_linear):
        return gauge.range[0] / seconds
    if pumping.rig.is_typed(name):
        return blur_of(known, name, pressure) / seconds + drift
    noise = usual_scatter(gauge, pressure) * math.sqrt(12 * reading_interval(pumping.rig, name) / seconds)
    return (SIGMAS * noise + 1.5 * last_digit(known, name) * gauge.is_linear) / seconds + drift
