"""The command that watches a bake-out."""

from contextlib import suppress
from typing import Annotated

import typer

from config.errors import InputError, Problem
from rig.cli import options as opt


def bake(
    duration: Annotated[str, typer.Option("--for", metavar="TIME", help="How long to watch, such as '48 h'.")],
    rig: opt.RigFile = None,
    sim: opt.Sim = False,
    seed: opt.Seed = None,
    faults: opt.Faults = None,
    speed: opt.Speed = None,
    yes: opt.Yes = False,
    data: opt.Data = None,
    as_json: opt.Json = False,
) -> None:
    """Pump and record during a bake-out, and raise an alarm if a gauge passes its max_bake. Drives no heater.

    Example: rig bake --for "48 h" --rig lab/rig.toml
    """
    from importlib.metadata import version

    from config import units
    from config.topology import Topology
    from rig.runs.runner import RecordedRun
    from rig.station.station import open_station
    from rig.terminal.output import say
    from sequences.procedures.bake import Bake
    from sequences.procedures.service import WAITS
    from sequences.steps.pumping import Pumping

    try:
        seconds = units.parse_quantity(duration, units.TIME)
    except ValueError as error:
        raise InputError(Problem("--for", "", str(error))) from error
    setup = opt.rig_setup(rig, sim)
    topology, file = Topology(setup.rig), str(rig or "the rig file")
    wired = {name for name in setup.rig.thermometers if not setup.rig.is_typed(name)}
    watched = {
        name: [each for each in topology.thermometers_on([gauge.volume]) if each in wired]
        for name, gauge in setup.rig.gauges.items()
        if gauge.max_bake
    }
    if not wired:
        message = "all are read by eye, so nothing could watch a bake-out: to pump meanwhile, use rig pump-down --for"
        raise InputError(Problem(file, "thermometers", message))
    if not watched:
        raise InputError(Problem(file, "gauges", 'none has a limit to watch: give each one like max_bake = "150 °C"'))
    if blind := [name for name, thermometers in watched.items() if not thermometers]:
        message = "its volume has no wired thermometer: fit one there, or leave this key out"
        raise InputError(*(Problem(file, f"gauges.{name}.max_bake", message) for name in blind))
    simulate, simulated = opt.simulation(setup, sim, seed, faults, speed), opt.is_simulated(setup, sim)
    if not simulated:
        opt.confirm_hardware("start the pumps and open the baked volumes to them", yes)
    mark = "[simulated] " * simulated

    def alarm(message: str) -> None:
        with suppress(OSError):
            say(f"{mark}ALARM: {message}", "bold red", stderr=True)

    start = {"software": version("expansion-rig"), "setup": setup.snapshot(), "gauges": list(watched)}
    with opt.open_record(data, create=True) as record, open_station(setup, simulate, "rig bake") as station:
        run = record.create_run("bake", f"{setup.rig.name}: bake-out", simulated, start)
        watch = Bake(Pumping(station.instruments.known, WAITS), watched, alarm)
        ending = RecordedRun(record, run, station).carry_out(watch.watch(seconds))
    if as_json:
        facts = {"run": run, "status": ending.status, "reason": ending.reason, "simulated": simulated}
        opt.print_json(facts | {"hottest_K": watch.hottest, "alarms": watch.alarms, "unsafe": ending.unsafe})
    else:
        say(f"{mark}Bake-out {run}: {ending.status}. {ending.reason}".strip())
        for name, hottest in watch.hottest.items():
            say(f"  {name} reached {hottest - 273.15:.1f} °C")
        for trouble in ending.unsafe:
            say(f"{mark}CHECK THE RIG: {trouble}", "bold red", stderr=True)
    is_sound = ending.status == "completed" and not (watch.alarms or ending.unsafe)
    raise typer.Exit(130 if ending.status == "interrupted" else int(not is_sound))


COMMANDS = (bake,)
