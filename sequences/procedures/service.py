"""What a technician asks for outright: one move, or pumping down, venting or shutting down the whole rig."""

from collections.abc import Collection, Iterator
from itertools import groupby

from config.job import Waits
from config.topology import Topology, volumes_of
from config.units import PRESSURE
from drivers.operator import Operator, Question, Task
from sequences.commands import GasInUse, Move, NeedsNoProof, Obstacle, Steps, SwitchEmission, SwitchPump
from sequences.errors import Cause, Failure, Trouble
from sequences.events import Holding, Stage, WorkDone
from sequences.model.bounds import UNKNOWN
from sequences.model.pump_down import crossover
from sequences.model.sensitivity import may_be_off_by
from sequences.model.state import RigState
from sequences.operator.prompts import AskQuantity
from sequences.steps.pumping import Pumping
from sequences.waits.basic import Dwell, Pause, Until, shown
from sequences.waits.pumping import AtSpeed

# A rig that has been open to the room takes hours to come down, and a turbo pump to stop.
WAITS = Waits.model_validate({"evacuation_timeout": "4 h"})
_AT_REST = 0.05  # of a turbo pump's speed, or of a diffusion pump's heat
_AIR = UNKNOWN / 4  # Pa that a logarithmic gauge shows, at the least, in air
_THIN_AIR = 70e3  # Pa, at a height of 3 km
_HOT = 1.65  # times the pressure at rest, which gas may reach as it rushes in
_STANDING = 30.0  # s
_BLOCKED = 600.0  # s with no rise, after which no more air is waited for
_MOST_LOOKS = 8  # at a display while the rig is vented, each after twice as long


def dwell(what: str, seconds: float | None, holder: Operator | None = None) -> Steps:
    """Keeps the rig as it is for `seconds`, or else until `holder` answers."""
    if seconds is not None:
        yield Holding(what, seconds)
        yield Dwell(seconds)
    elif holder and not holder.absence():
        yield Holding(what, None)
        holder.post(Question(f"Holding {what}. Press Enter to let go.", Task.CONFIRM))
        yield Dwell(0.0, holder)


def move_valve(known: RigState, move: Move, seconds: float | None, holder: Operator | None) -> Steps:
    yield GasInUse("air")  # for all that is known of it, which matters to a getter
    yield move
    # A foreline valve needs no holding: the safe state leaves it as it is.
    if move.open and (seconds is not None or move.valve not in known.topology.foreline_valves):
        yield from dwell(f"valve {move.valve} open", seconds, holder)


def switch_pump(known: RigState, switch: SwitchPump) -> Steps:
    yield switch
    if switch.on:
        pump = known.rig.pumps[switch.pump]
        yield Stage(f"waiting for pump {switch.pump} to {'warm' if pump.kind == 'diffusion' else 'run'} up")
        yield AtSpeed(switch.pump, 4 * pump.spin_up_time + 30)


def pump_down(known: RigState, seconds: float | None) -> Steps:
    topology = known.topology
    unread = {gauge.volume for name, gauge in known.rig.gauges.items() if name not in known.in_use}
    # The branch of a gauge that is not mounted may be open to the room.
    left_shut = {volume for volume in unread - topology.chambers if len(topology.neighbours[volume]) == 1}
    left_shut |= {name for name in known.rig.volumes if _would_harm_a_gauge(known, name)}
    supply = {known.rig.fill.volume} if topology.supply_is_pumped else set()
    volumes = [name for name in known.rig.volumes if name not in topology.dead_ends - supply]
    shares = shares_of_pumps(topology, volumes, left_shut)
    yield from pump_shares(Pumping(known, WAITS), shares, stay_on=seconds is not None)
    yield from dwell("the rig on its pumps", seconds)
    pumped = [name for name in volumes if any(name in share for share in shares)]
    seen = {name for share in shares if topology.base_monitors(share) for name in share}
    yield WorkDone(
        pumped=tuple(pumped),
        unseen=tuple(name for name in pumped if name not in seen),
        not_pumped=tuple(name for name in volumes if name not in pumped),
        pumps_off=tuple(name for name in known.rig.pumps if not known.is_pumping(name)),
    )


def _would_harm_a_gauge(known: RigState, volume: str) -> bool:
    """Tells whether the only way out for its gas leads past a gauge that may not bear it."""
    rig, topology = known.rig, known.topology
    gas = _HOT * known.highest([volume]) * rig.size((volume,))
    fragile = {g.volume for g in rig.gauges.values() if gas > g.max_pressure * rig.size((volume, g.volume))}
    fragile = {name for name in fragile if known.highest([name]) < known.highest([volume])}
    return bool(fragile) and topology.deep_route([volume], fragile) is None


def shares_of_pumps(topology: Topology, volumes: Collection[str], avoid: Collection[str] = ()) -> list[frozenset[str]]:
    """Groups those of `volumes` that a pump reaches by the valve before their nearest one, each with its way there.

    The share of an open getter comes last, and no gas passes it that has another way.
    """
    shares: dict[str, frozenset[str]] = {}
    for volume in (name for name in volumes if name not in avoid):
        getters = topology.open_getters.keys() - {volume}
        if way := topology.deep_route([volume], getters.union(avoid)) or topology.deep_route([volume], avoid):
            gate = way.route[-1].valve
            shares[gate] = shares.get(gate, frozenset()) | {volume} | volumes_of(way.route[:-1])
    return sorted(shares.values(), key=lambda share: not share.isdisjoint(topology.open_getters))


def pump_shares(pumping: Pumping, shares: list[frozenset[str]], *, stay_on: bool) -> Steps:
    """Starts the pumps, and takes each share to its base pressure. With `stay_on`, all are left open to their pumps."""
    known, topology = pumping.known, pumping.topology
    yield from pumping.isolate()
    yield Stage("starting the pumps")
    yield from pumping.start_pumps()
    # One share may be roughed through another, so none goes to its base before all are roughed.
    for share in shares if len(shares) > 1 else ():
        if way := pumping.way_from(share, ()):
            yield Stage(f"roughing {' + '.join(sorted(share))}")
            gentle = crossover(topology, way.pump, known.rig.size(share)) / 10
            yield from pumping.evacuate(share, _getters_beside(pumping, share), to=gentle)
    for share in shares:
        yield Stage(f"pumping {' + '.join(sorted(share))} down")
        yield from pumping.evacuate(share, _getters_beside(pumping, share), steady=False)
        if stay_on:
            pumping.keep_open |= known.open_valves
    yield from pumping.restart_pumps()


def _getters_beside(pumping: Pumping, share: frozenset[str]) -> set[str]:
    return pumping.topology.open_getters.keys() - share


def kept_from_air(topology: Topology) -> dict[str, str]:
    """Gives the volumes that are never vented, each with the reason."""
    rig = topology.rig
    reasons = dict.fromkeys(topology.dead_ends - topology.atmosphere, "belongs to the gas supply")
    reasons |= {end: f"is open to the restriction {name}" for name, r in rig.restrictions.items() for end in r.between}
    reasons |= {
        g.volume: f"has {name}, which bears no air" for name, g in rig.gauges.items() if g.max_pressure < UNKNOWN
    }
    for name, pump in rig.pumps.items():
        reasons |= {end: f"is open to the {pump.kind} pump {name}" for end in (pump.inlet, pump.outlet) if end}
    return reasons


def vents(topology: Topology) -> dict[str, frozenset[str]]:
    """Gives each vent valve that is needed, with what its air may reach."""
    bearing = topology.rig.volumes.keys() - topology.atmosphere - kept_from_air(topology).keys()
    inner = topology.inner_valves(bearing)
    ways = [hop for room in sorted(topology.atmosphere) for hop in topology.neighbours[room]]
    needed = {frozenset(topology.spread(hop.volume, inner)): hop.valve for hop in ways if hop.volume in bearing}
    return {valve: volumes for volumes, valve in needed.items()}


def air_gauges(topology: Topology, volumes: Collection[str], in_use: Collection[str]) -> list[str]:
    """Gives the gauges on `volumes` that can show them to be full of air: the wired ones, or else one to be read."""
    rig = topology.rig
    there = {name: rig.gauges[name] for name in topology.gauges_on(volumes) if name in in_use}
    wired = [name for name, gauge in there.items() if rig.is_watched(name) and gauge.range[1] > 2 * _AIR]
    return wired or [name for name, g in there.items() if g.kind in ("cdg", "quartz") and g.range[1] >= UNKNOWN][:1]


def vent(known: RigState, seconds: float | None, holder: Operator | None = None) -> Steps:
    """Lets air into the rig.

    Where no gauge shows the air, the vent stays open for `seconds`, or else until `holder` lets go.
    """
    unseen = set[str]()
    yield GasInUse("air")
    pumping = Pumping(known, WAITS)
    gauges = {valve: air_gauges(known.topology, each, known.in_use) for valve, each in vents(known.topology).items()}
    if not all(gauges.values()) and seconds is None and (holder is None or holder.absence()):
        raise Failure(
            Cause.LAYOUT, "", "no gauge can tell when the rig is full of air: say with --for how long to vent"
        )
    yield from pumping.isolate()
    for valve, volumes in vents(known.topology).items():
        yield Stage(f"venting {' + '.join(sorted(volumes))}")
        yield from _emission_off(known, known.topology.gauges_on(volumes))
        yield from pumping.join(volumes)
        yield Move(valve, True)
        pumping.keep_open |= {valve, *known.topology.inner_valves(volumes)}
        if not gauges[valve]:
            unseen |= volumes
        elif known.rig.is_typed(gauges[valve][0]):
            yield from _read_until_full(gauges[valve][0], valve)
        else:
            yield Until(_short_of_air(known, gauges[valve], valve), WAITS.evacuation_timeout)
    until = " until the air has stopped flowing in" if unseen and seconds is None else ""
    yield from dwell(f"the vent open{until}", seconds, holder if unseen else None)
    vented = sorted(volume for volumes in vents(known.topology).values() for volume in volumes)
    spared = [name for name in known.rig.volumes if name not in vented and name not in known.topology.dead_ends]
    yield WorkDone(vented=tuple(vented), unseen=tuple(sorted(unseen)), kept_shut=tuple(spared))


def left_running(topology: Topology) -> list[str]:
    """Gives the pumps that nothing here switches, and those that back them."""
    rig = topology.rig
    unswitched = [
        name for name, pump in rig.pumps.items() if rig.pump_control(name) == "none" and pump.kind != "getter"
    ]
    return list(dict.fromkeys(stage for name in unswitched for stage in topology.stages(name)))


def shut_down(known: RigState) -> Steps:
    topology, pumps = known.topology, known.rig.pumps
    pumping, kept = Pumping(known, WAITS), left_running(topology)
    yield from _emission_off(known, list(known.rig.gauges))
    yield NeedsNoProof(known.rig.valves)  # no gas is let in
    yield from pumping.isolate()
    for name in (name for name in kept if name in topology.backing and known.is_pumping(name)):
        yield from pumping.start(name)  # which sees to its backing
    stopped = [name for name, pump in pumps.items() if name not in kept and pump.kind != "getter"]

    def depth(name: str) -> int:
        return -len(topology.stages(name))

    # Each stage is at rest, or cold, before it loses the one that backs it.
    for _, level in groupby(sorted((name for name in stopped if name in topology.backing), key=depth), depth):
        yield from _run_out(known, list(level))
    needed = {hop.valve for name in kept if name in topology.backing for hop in topology.backing[name].route}
    for valve in sorted(topology.foreline_valves - needed):
        yield from pumping.close(valve)
    yield from _switch_off(known, [name for name in stopped if name not in topology.backing])
    running = tuple(name for name in kept if known.is_pumping(name))
    yield WorkDone(stopped=tuple(stopped), left_running=running, left_open=tuple(sorted(needed & known.open_valves)))


def _switch_off(known: RigState, pumps: list[str]) -> Steps:
    for name in pumps:
        state = known.pump(name)
        if known.rig.pump_control(name) != "hand" or state is None or state.running:
            yield SwitchPump(name, False)


def _run_out(known: RigState, pumps: list[str]) -> Steps:
    def unsettled() -> Iterator[Trouble]:
        for name in pumps:
            if not (state := known.pump(name)) or state.speed > _AT_REST * state.nominal_speed:
                how = "hot" if known.rig.pumps[name].kind == "diffusion" else "turning"
                yield Trouble(Cause.PUMPING, name, f"pump {name} may still be {how}")

    yield from _switch_off(known, pumps)
    if waiting := [trouble.text for trouble in unsettled()]:
        yield Stage(f"waiting, as {' and '.join(waiting)}")
        longest = max(known.rig.pumps[name].run_down_time for name in pumps)
        yield Until(lambda: next(unsettled(), None), WAITS.evacuation_timeout + longest)


def _short_of_air(known: RigState, gauges: list[str], valve: str) -> Obstacle:
    began, level, since = known.now, 0.0, known.now

    def obstacle() -> Trouble | None:
        nonlocal level, since
        # One that reads high goes over its range before the rig is full: then we wait for several times as long.
        lowest = min(gauges, key=lambda name: shown(known, name) if known.history[name] else 0.0)
        if known.history[lowest] and shown(known, lowest) > 1.02 * level:
            level, since = shown(known, lowest), known.now
        is_over = known.value(lowest) is None
        air = min(_AIR, _THIN_AIR / may_be_off_by(known.rig.gauges[lowest], _THIN_AIR, "air"))
        if level > air and known.now - since > max(_STANDING, (since - began) * (4 if is_over else 0.5)):
            return None
        shortfall = f"{known.describe(lowest)} with valve {valve} open to the room"
        if level <= air and known.now - since > _BLOCKED:
            raise Failure(Cause.PRESSURE, lowest, f"{shortfall}: is the vent blocked?")
        return Trouble(Cause.PRESSURE, lowest, shortfall)

    return obstacle


def _read_until_full(gauge: str, valve: str) -> Steps:
    before = 0.0
    for look in range(1, _MOST_LOOKS + 1):
        yield Pause(2**look * _STANDING)
        yield (asked := AskQuantity(f"Read {gauge}.", gauge, PRESSURE, (-_AIR, 2 * UNKNOWN), UNKNOWN))
        if _AIR < asked.answer.value < 1.05 * before:
            return
        before = asked.answer.value
    text = f"{gauge} reads {before:.3g} Pa with valve {valve} open to the room: is the vent blocked?"
    raise Failure(Cause.PRESSURE, gauge, text)


def _emission_off(known: RigState, gauges: list[str]) -> Steps:
    for name in sorted(known.emitting.intersection(gauges)):
        yield SwitchEmission(name, False)
