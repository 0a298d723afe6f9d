"""The command that watches a bake-out."""

from typing import Annotated

import typer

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
    from rig.cli.attending import attend, terminal_runner
    from rig.cli.service_printing import Narrator, print_bake
    from rig.operations.bake import watch_bake

    seconds, setup = opt.seconds("--for", duration), opt.rig_setup(rig, sim)
    runner = terminal_runner(
        opt.simulation(setup, sim, seed, faults, speed), Narrator(opt.is_simulated(setup, sim)), yes
    )
    attend(runner, lambda record: watch_bake(record, runner, setup, seconds), print_bake, data, as_json)


COMMANDS = (bake,)
