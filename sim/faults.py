"""Things that go wrong in a laboratory, on demand."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial

from config.errors import InputError, Problem, suggest
from sim.machinery import Valve
from sim.sensors import GaugeHead, Rotor, Sensing
from sim.world import World

_AIR_LEAK = 1e-5  # Pa m³/s
_ZERO_JUMP, _GAIN_SHIFT = 0.004, 0.01  # of the range; of the reading
_SYNTAX = re.compile(r"(?P<name>.+?)(?:=(?P<size>[^=@]+))?(?:@(?P<start>[^@+]+)(?:\+(?P<duration>[^@+]+))?)?")


@dataclass(frozen=True)
class Fault:
    name: str
    description: str
    switch: Callable[[float], None]  # called with the size, and with 0 when the fault ends
    size: float = 1.0
    duration: float = math.inf


def schedule(world: World, request: str) -> None:
    """Arranges `NAME[=SIZE][@SECONDS[+DURATION]]`, counting from the world's start."""
    known = {fault.name: fault for fault in faults_of(world)}
    parts = _SYNTAX.fullmatch(request.strip())
    if not parts or parts["name"] not in known:
        name = parts["name"] if parts else request
        hint = suggest(name, get_close_matches(name, known), if_none="")
        raise InputError(Problem("--fault", request, f"there is no such fault; {hint} `rig sim faults` lists them"))
    fault = known[parts["name"]]
    try:
        size, start = float(parts["size"] or fault.size), float(parts["start"] or 0)
        duration = float(parts["duration"] or fault.duration)
        if not (0 < size < math.inf and 0 <= start < math.inf and duration > 0):
            raise ValueError(request)
    except ValueError:
        message = "write it as NAME, NAME@SECONDS or NAME=SIZE@SECONDS+DURATION, with plain positive numbers"
        raise InputError(Problem("--fault", request, message)) from None
    world.at(world.start + start, partial(fault.switch, size))
    if duration < math.inf:
        world.at(world.start + start + duration, partial(fault.switch, 0.0))


def faults_of(world: World) -> Iterator[Fault]:
    plant = world.plant
    yield from _valve_faults(world)
    largest = max(plant.vessels, key=lambda name: plant.rig.volumes[name].volume)
    for name, vessel in plant.vessels.items():
        if name in {largest, *(volume for path in plant.rig.paths.values() for volume in path.volumes)} or any(
            gauge.vessel is vessel and gauge.rated.role == "test" for gauge in plant.gauges.values()
        ):
            leak = partial(_add, vessel, "leak", vessel.leak)
            yield Fault(f"air-leak:{name}", f"Air leaks into {name}, at {_AIR_LEAK:g} Pa m³/s", leak, _AIR_LEAK)
    for name, pump in plant.pumps.items():
        what = "is saturated, and pumps no more" if pump.rated.kind == "getter" else "stops with a fault"
        yield Fault(f"pump-trip:{name}", f"Pump {name} {what}", _flags(pump, "tripped"))
    yield Fault("gas-empty", "The gas supply is empty", lambda on: setattr(plant.regulator, "has_gas", not on))
    yield from _manifold_faults(world)
    yield Fault("power-cut", "All but the computer loses power for 30 s", partial(_cut_power, world), duration=30.0)
    yield Fault("room-hot", "The room gets 10 K warmer", partial(_add, plant, "room_offset", 0.0), 10.0)
    yield from _link_faults(world)
    yield from _sensor_faults(world)
    yield from _faults_without_automation(world)


def _valve_faults(world: World) -> Iterator[Fault]:
    for name, valve in world.plant.valves.items():
        yield Fault(f"valve-stuck-open:{name}", f"Once open, {name} does not close", _flags(valve, "cannot_close"))
        yield Fault(f"valve-stuck-shut:{name}", f"Once shut, {name} does not open", _flags(valve, "cannot_open"))
        yield Fault(
            f"valve-lying:{name}",
            f"{name} stays where it is, while its switches follow the command",
            _flags(valve, "cannot_open", "cannot_close", "switches_lie"),
        )
        yield Fault(
            f"valve-lying-open:{name}",
            f"Once open, {name} does not close, while its switches say that it does",
            _flags(valve, "cannot_close", "switches_lie"),
        )
        # A hundredth of the larger volume in 100 s; from the room, as much as an air leak.
        across = min(max(1e-4 * max(end.volume for end in valve.ends), 1e-6), 1e-5)
        size = across if len(valve.ends) > 1 else _AIR_LEAK / 1e5
        leak = partial(_add, valve, "seat_leak", 0.0)
        yield Fault(f"valve-leak:{name}", f"{name} leaks across its seat, at {size:.2g} m³/s", leak, size)


def _manifold_faults(world: World) -> Iterator[Fault]:
    cylinders = {name: valve for name, valve in world.plant.valves.items() if valve.gas}
    for name, valve in cylinders.items():
        if other := next((each.rated.gas for each in cylinders.values() if each.rated.gas != valve.rated.gas), None):
            yield Fault(f"wrong-gas:{name}", f"The cylinder on {name} holds {other}", partial(_swap_gas, valve, other))


def _link_faults(world: World) -> Iterator[Fault]:
    for name, port in world.ports.items():
        yield Fault(f"link-silent:{name}", f"{name} stops answering", _flags(port, "silent"))
        late = partial(_add, port, "delay", 0.0)
        yield Fault(f"link-late:{name}", f"For 20 s, {name} answers 1.5 s late", late, 1.5, 20.0)
        yield Fault(f"link-garbled:{name}", f"One bit in each reply of {name} is wrong", _flags(port, "garbled"))
        unplug = _flags(port, "unplugged")
        yield Fault(f"link-dropped:{name}", f"The cable of {name} is pulled for 20 s", unplug, duration=20.0)
        yield Fault(f"reply-lost:{name}", f"One reply of {name} is lost", partial(_on_start, port.lose_a_reply))
        if not port.is_checked:
            flip = partial(_on_start, port.flip_a_bit)
            yield Fault(f"bit-flip:{name}", f"One bit in one reply of {name} is wrong", flip)


def _sensor_faults(world: World) -> Iterator[Fault]:
    for name, gauge in world.plant.gauges.items():
        yield Fault(f"gauge-frozen:{name}", f"{name} repeats its last value", _flags(gauge, "frozen"))
        yield Fault(f"gauge-over-range:{name}", f"{name} sticks at over-range", _flags(gauge, "stuck_over_range"))
        yield from _calibration_faults(name, gauge)
        instrument = gauge.rated.instrument
        emulator = world.ports[instrument].emulators[instrument] if instrument in world.ports else None
        if emulator and emulator.has_panel_unit and gauge.rated.kind != "srg":
            change = partial(_on_start, emulator.change_panel_unit)
            yield Fault(f"gauge-unit:{name}", f"Someone sets {name} to another unit on the panel", change)
    for name, thermometer in world.plant.thermometers.items():
        yield Fault(f"prt-open:{name}", f"A wire of {name} breaks", _flags(thermometer, "is_open"))
        yield Fault(f"prt-shorted:{name}", f"The wires of {name} touch", _flags(thermometer, "is_shorted"))


def _calibration_faults(name: str, gauge: Sensing) -> Iterator[Fault]:
    if isinstance(gauge, GaugeHead) and gauge.kind in ("cdg", "differential-cdg", "quartz"):
        size, jump = _ZERO_JUMP * gauge.full_scale, partial(_add, gauge, "offset", gauge.offset)
        yield Fault(f"gauge-zero-jump:{name}", f"The zero of {name} jumps by {size:.3g} Pa", jump, size)
    if isinstance(gauge, GaugeHead | Rotor):
        attribute = "accommodation" if isinstance(gauge, Rotor) else "gain"
        shift = partial(_scale, gauge, attribute, getattr(gauge, attribute))
        yield Fault(f"gauge-gain:{name}", f"{name} reads {_GAIN_SHIFT:g} of its reading more", shift, _GAIN_SHIFT)


def _faults_without_automation(world: World) -> Iterator[Fault]:
    rig, handwork = world.plant.rig, world.handwork
    if doser := world.plant.regulator.doser:
        yield Fault("dosing-stuck", "The dosing valve stays where it is", _flags(doser, "is_stuck"))
    if any(map(rig.is_manual, rig.instruments)):
        yield Fault("operator-away", "The operator does not answer", _flags(world.operator, "is_away"))
    if any(map(rig.is_typed, rig.gauges)):
        yield Fault("operator-slip", "The next typed reading has a wrong digit", _flags(world.displays, "slips"))
    balances = [name for name, gauge in rig.gauges.items() if gauge.kind == "piston" and rig.is_typed(name)]
    if balances:
        miscount = _flags(world.displays, "miscounts_load")
        yield Fault("operator-wrong-load", "The next load of a balance is counted up to 1 % short", miscount)
    if any(map(rig.is_typed, rig.thermometers)) or any(rig.gauges[name].piston for name in balances):
        misread = _flags(world.displays, "misreads_temperature")
        yield Fault("operator-wrong-temperature", "The next typed temperature is 1 K too high", misread)
    if rig.is_manual(rig.fill.instrument):
        yield Fault(
            "operator-overfill", "The next fill is 10 % too high", partial(_add, handwork, "overfill", 0.0), 0.1
        )
    for name, gauge in world.plant.gauges.items():
        if gauge.rated.analog:
            yield Fault(f"gauge-dead:{name}", f"{name} loses its power and gives 0 V", _flags(gauge, "is_dead"))


def _flags(part: object, *attributes: str) -> Callable[[float], None]:
    def switch(size: float) -> None:
        for attribute in attributes:
            setattr(part, attribute, bool(size))

    return switch


def _add(part: object, attribute: str, healthy: float, size: float) -> None:
    setattr(part, attribute, healthy + size)


def _scale(part: object, attribute: str, healthy: float, share: float) -> None:
    setattr(part, attribute, healthy * (1 + share))


def _swap_gas(valve: Valve, other: str, is_swapped: float) -> None:
    valve.gas = other if is_swapped else str(valve.rated.gas)


def _on_start(action: Callable[[], None], size: float) -> None:
    if size:
        action()


def _cut_power(world: World, is_cut: float) -> None:
    rig = world.plant.rig
    for name, pump in world.plant.pumps.items():
        # A mains switch stays on, so that its pump starts again by itself. A relay drops with its coupler.
        pump.has_power = not is_cut
        pump.switched_on &= rig.pump_control(name) != "drive"
    for valve in world.plant.valves.values():
        if valve.rated.normally == "stays" and not rig.is_manual(valve.rated.instrument):
            valve.is_stalled = bool(is_cut)
    for gauge in world.plant.gauges.values():
        gauge.powered = gauge.rated.kind != "ion"
    world.plant.regulator.controlling = False
    for name, port in world.ports.items():
        port.silent = bool(is_cut)
        port.discard()
        port.emulators[name].power_on(world.now())
