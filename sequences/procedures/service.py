"""What a technician asks for outright: one move, or pumping down, venting or shutting down the whole rig."""

from collections.abc import Callable
from typing import Protocol

from config.job import Waits
from config.topology import Topology
from drivers.operator import Operator
from sequences.commands import Move, Steps, SwitchEmission, SwitchPump, stage
from sequences.errors import Failure
from sequences.model.bounds import UNKNOWN
from sequences.model.state import RigState
from sequences.model.zones import fine_inlets, frontier, unmounted_branches, zones_of
from sequences.steps.pumping import Pumping
from sequences.waits.basic import Fit, shown
from sequences.waits.pumping import AtSpeed

# A rig that has been open to the room takes hours to come down, and a turbo pump to stop.
_WAITS = Waits.model_validate({"evacuation_timeout": "4 h"})
_AT_REST = 0.05  # of a turbo pump's speed
_AIR = UNKNOWN / 4  # Pa that a logarithmic gauge shows, at the least, in air
_STANDING = 30.0  # s


class Service(Protocol):
    """What these steps need of the engine that runs them."""

    known: RigState

    def hold(self, what: str, seconds: float | None, holder: Operator | None = None) -> Steps: ...


def move_valve(engine: Service, move: Move, seconds: float | None, holder: Operator | None) -> Steps:
    yield move
    # A foreline valve needs no holding: the safe state leaves it as it is.
    if move.open and (seconds is not None or move.valve not in engine.known.topology.foreline_valves):
        yield from engine.hold(f"valve {move.valve} open", seconds, holder)


def switch_pump(engine: Service, switch: SwitchPump) -> Steps:
    yield switch
    if switch.on:
        yield stage(f"waiting for pump {switch.pump} to reach its speed")
        yield AtSpeed(switch.pump, 4 * engine.known.rig.pumps[switch.pump].spin_up_time + 30)


def pump_down(engine: Service, seconds: float | None) -> Steps:
    pumping = Pumping(engine.known, _WAITS)
    yield from pumping.isolate()
    yield stage("starting the pumps")
    yield from pumping.start_pumps()
    for zone in zones_of(pumping.topology, unmounted_branches(engine.known)):
        yield stage(f"pumping {' + '.join(sorted(zone.volumes))} down")
        yield from pumping.evacuate(zone.volumes)
    yield from engine.hold("the rig on its pumps", seconds)


def vents(topology: Topology) -> dict[str, frozenset[str]]:
    """Each vent valve that is needed, with what its air may reach: no pump, fine inlet or gauge that cannot bear it."""
    rig = topology.rig
    fragile = {gauge.volume for gauge in rig.gauges.values() if gauge.max_pressure < UNKNOWN}
    bearing = set(rig.volumes) - topology.dead_ends - fragile - fine_inlets(topology)
    inner = topology.inner_valves(bearing)
    ways = frontier(topology, sorted(topology.atmosphere))
    needed = {frozenset(topology.spread(hop.volume, inner)): hop.valve for hop in ways if hop.volume in bearing}
    return {valve: volumes for volumes, valve in needed.items()}


def vent(engine: Service, seconds: float | None) -> Steps:
    known = engine.known
    pumping = Pumping(known, _WAITS)
    yield from pumping.isolate()
    for valve, volumes in vents(known.topology).items():
        yield stage(f"venting {' + '.join(sorted(volumes))}")
        yield from _emission_off(known, known.topology.gauges_on(volumes))
        yield from pumping.join(volumes)
        yield Move(valve, True)
        pumping.keep_open |= {valve, *known.topology.inner_valves(volumes)}
        gauges = [name for name in known.topology.gauges_on(volumes) if known.rig.gauges[name].range[1] > 2 * _AIR]
        if gauges := [name for name in gauges if known.history[name]]:
            yield Fit(_short_of_air(known, gauges, valve), 1800.0)
        elif seconds is None:
            raise Failure(f"no gauge can tell when {min(volumes)} is full of air: say with --for how long to vent")
    yield from engine.hold("the vent open", seconds)


def shut_down(engine: Service) -> Steps:
    known, pumps = engine.known, engine.known.rig.pumps
    pumping = Pumping(known, _WAITS)
    yield from _emission_off(known, list(known.rig.gauges))
    known.unproven.clear()  # no gas is let in, so nothing rests on them
    yield from pumping.isolate()
    turbos = [name for name, pump in pumps.items() if pump.needs_backing]
    for name in turbos:
        yield SwitchPump(name, False)
    yield stage("waiting for the turbo pumps to stop")

    def still_turning() -> str | None:
        for name in turbos:
            if not (state := known.pump(name)) or state.speed > _AT_REST * state.nominal_speed:
                return f"pump {name} is still turning"
        return None

    yield Fit(still_turning, _WAITS.evacuation_timeout)
    for valve in sorted(known.topology.foreline_valves):
        yield from pumping.close(valve)
    for name in (name for name in pumps if name not in turbos):
        yield SwitchPump(name, False)


def _short_of_air(known: RigState, gauges: list[str], valve: str) -> Callable[[], str | None]:
    began, level, since = known.now, 0.0, known.now

    def obstacle() -> str | None:
        nonlocal level, since
        # One that reads high goes over its range before the rig is full: then we wait for several times as long.
        lowest = min(gauges, key=lambda name: shown(known, name))
        if shown(known, lowest) > 1.02 * level:
            level, since = shown(known, lowest), known.now
        is_over = known.value(lowest) is None
        if level > _AIR and known.now - since > max(_STANDING, (since - began) * (4 if is_over else 0.5)):
            return None
        return f"{known.describe(lowest)} with valve {valve} open to the room"

    return obstacle


def _emission_off(known: RigState, gauges: list[str]) -> Steps:
    for name in sorted(known.emitting.intersection(gauges)):
        yield SwitchEmission(name, False)
