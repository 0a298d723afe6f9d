"""The command that makes the rig safe."""

import typer

from config.errors import InputError, Problem
from rig.cli import options as opt

_PATIENCE = 15.0  # s for a running program to make the rig safe itself


def safe(
    rig: opt.RigFile = None,
    sim: opt.Sim = False,
    seed: opt.Seed = None,
    faults: opt.Faults = None,
    as_json: opt.Json = False,
    yes: opt.Yes = False,
    data: opt.Data = None,
    trace: opt.Trace = None,
) -> None:
    """Shut the valves, stop the gas supply and switch emission off, from any state.

    It asks no question and needs no record. A run in progress is told to stop first.

    Example: rig safe --rig lab/rig.toml
    """
    from contextlib import ExitStack, suppress

    from drivers.operator import Nobody
    from rig.station.locks import HardwareInUse
    from rig.station.station import claim_on, open_station
    from sequences.engine.safe_state import make_safe

    mistakes: list[Problem] = []
    setup = opt.rig_setup(rig, sim, tolerate=mistakes)
    simulate = opt.simulation(setup, sim, seed, faults, None)
    simulated = opt.is_simulated(setup, sim)
    if setup.rig.served and not sim:
        from rig.station.remote import ServedRig

        # The ports of a server that has gone may be another rig's by now, whose run is not ours to stop.
        ServedRig(setup).close()
    stopped = ""
    # A lock that cannot be had, from a hung program or on a full disk, must not stand in the way.
    with suppress(OSError, HardwareInUse):
        if not sim:
            claim = claim_on(setup, "rig safe")
            try:
                claim.acquire()
            except HardwareInUse as holder:
                stopped = str(holder)
                claim.ask_holder_to_stop("stopped by 'rig safe'")
                claim.acquire(_PATIENCE)
    untraced = ""
    with ExitStack() as stack:
        try:
            station = stack.enter_context(open_station(setup, simulate, None, trace=trace, operator=Nobody()))
        except InputError as error:
            # Nor must a trace that cannot be written. Any other mistake comes up again here.
            station = stack.enter_context(open_station(setup, simulate, None, operator=Nobody()))
            untraced = str(error)
        troubles = make_safe(station.instruments)
        station.instruments.close()

    from rig.terminal.output import say

    for mistake in mistakes:
        say(f"warning: {mistake}", stderr=True)
        if mistake.key.startswith("gauges.") and mistake.key.split(".")[1] not in setup.rig.gauges:
            troubles.append(f"{mistake.key} could not be read, so if that is an ion gauge it may still be on")
    if untraced:
        say(f"warning: no trace was written: {untraced}", stderr=True)
    if as_json:
        opt.print_json({"safe": not troubles, "simulated": simulated, "problems": troubles, "stopped": stopped or None})
    else:
        mark = "[simulated] " * simulated
        if stopped:
            say(f"{mark}{stopped}; it was told to stop.")
        for trouble in troubles:
            say(f"{mark}CHECK THE RIG: {trouble}", "bold red")
        if not troubles:
            say(f"{mark}The rig {setup.rig.name} is in its safe state.")
    raise typer.Exit(int(bool(troubles)))


COMMANDS = (safe,)
