"""Commands on the simulator."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from config.errors import InputError, Problem, suggest
from rig.cli import options as opt


def faults(rig: opt.RigFile = None, as_json: opt.Json = False) -> None:
    """List the faults that --fault can put into a simulated rig.

    Example: rig sim faults --rig lab/rig.toml
    """
    from rig.terminal.output import print_table, say
    from sim.faults import faults_of
    from sim.world import World

    setup = opt.rig_setup(rig, sim=True)
    found = list(faults_of(World(setup.rig, setup.simulation, setup.job.gas, setup.simulation.seed)))
    if as_json:
        opt.print_json([{"name": fault.name, "description": fault.description} for fault in found])
    else:
        print_table("", ["Fault", "What happens"], [[fault.name, fault.description] for fault in found], left=(0, 1))
        say("\nUse one as --fault NAME, NAME@SECONDS, or NAME=SIZE@SECONDS+DURATION.")


def serve(
    rig: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The rig to simulate. By default the demo's.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the files that point at it.")] = Path(
        "served"
    ),
    pty: Annotated[bool, typer.Option("--pty", help="Put serial lines on pseudo-terminals. Not on Windows.")] = False,
    speed: Annotated[float, typer.Option(metavar="X", help="Run at X times real time.")] = 1.0,
    seed: opt.Seed = None,
    faults: opt.Faults = None,
    gas: Annotated[str | None, typer.Option(metavar="NAME", help="The gas. By default the job's, or N2.")] = None,
    as_json: opt.Json = False,
) -> None:
    """Serve a simulated rig on 127.0.0.1 until Ctrl-C, for `rig run` or any other program to drive.

    It writes a rig file that points at it, and the job.toml that stands beside the source.

    Example: rig sim serve --out served --speed 100
    """
    from config.templates import DEMO, template_folder
    from rig.runs.signals import stop_requests
    from rig.simulation.server import load_source, open_service
    from rig.terminal.output import say

    source = rig or template_folder(DEMO)
    source = source / "rig.toml" if source.is_dir() else source
    setup = load_source(source)
    if gas is not None:
        setup = replace(setup, job=setup.job.model_copy(update={"gas": _gas_named(gas)}))
    simulate = opt.simulation(setup, True, seed, faults, speed)
    assert simulate
    if speed < 1:
        raise InputError(Problem("--speed", "", "must be at least 1, or the instruments would answer too late"))
    stops: list[object] = []
    with stop_requests(stops.append), open_service(setup, source, out, simulate, pty) as service:
        if as_json:
            # On one line and at once, for a program that waits for it.
            print(json.dumps(service.facts), flush=True)
        else:
            _print_service(setup.rig.name, service.facts)
        service.server.serve(until=lambda: stops)
    world = service.world
    valves = "stood in their safe state" if world.valves_are_safe() else "did NOT stand in their safe state"
    say(f"[simulated] Stopped at {world.now():.0f} s on the rig's clock. The valves {valves}.", stderr=as_json)
    for line in [f"DAMAGE: {harm}" for harm in world.plant.damage.values()] or ["No damage was done."]:
        say(f"[simulated] {line}", stderr=as_json)


def _gas_named(name: str) -> str:
    from config.job import GASES

    for gas in GASES:
        if gas.casefold() == name.strip().casefold():
            return gas
    raise InputError(Problem("--gas", "", f"there is no gas '{name}'; {suggest(name, GASES)}"))


def _print_service(name: str, facts: dict[str, Any]) -> None:
    from rig.terminal.output import print_table, say

    say(f"[simulated] The rig {name}: {facts['gas']}, seed {facts['seed']}, at {facts['speed']:g} times real time.")
    if facts["addresses"]:
        print_table("", ["Instrument", "Address"], facts["addresses"].items(), left=(0, 1))
    else:
        say("It has no wired instrument: a simulated operator works it.")
    say(f"\nRig file: {facts['rig']}")
    command = f"rig run {facts['job']}" if facts["job"] else f"rig safe --rig {facts['rig']}"
    say(f"In another terminal, try: {command}\nCtrl-C ends it.")


COMMANDS = (faults, serve)
