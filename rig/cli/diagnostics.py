"""Commands for the technician: diag, status, valve, pump, pump-down, vent, shut-down."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from config.errors import InputError, Problem, suggest
from rig.cli import options as opt

if TYPE_CHECKING:
    from config.loader import Setup
    from rig.runs.runner import Runner
    from sequences.commands import Action, Steps
    from sequences.model.state import RigState

Kind = StrEnum("Kind", ("valves", "pumps", "leak", "gauges", "thermometers", "all"))
Position = StrEnum("Position", ("open", "close"))
Running = StrEnum("Running", ("start", "stop"))
Without = Annotated[
    list[str] | None, typer.Option("--without", metavar="GAUGE", help="A test gauge that is not mounted.")
]
Hold = Annotated[str | None, typer.Option("--for", metavar="TIME", help="Hold it for so long, such as '30 s'.")]
Reason = Annotated[
    str | None, typer.Option("--override", metavar="REASON", help="Pass the interlocks; the reason is recorded.")
]
_LEAST_WORDS = 2


def diag(
    kind: Annotated[Kind, typer.Argument(metavar="KIND", help="valves, pumps, leak, gauges, thermometers or all.")],
    rig: opt.RigFile = None,
    without: Without = None,
    sim: opt.Sim = False,
    seed: opt.Seed = None,
    faults: opt.Faults = None,
    speed: opt.Speed = None,
    yes: opt.Yes = False,
    data: opt.Data = None,
    as_json: opt.Json = False,
    trace: opt.Trace = None,
) -> None:
    """Test the rig's parts, and name the one that is at fault. 'all' is the morning check.

    Example: rig diag all --sim --fault valve-leak:AB
    """
    from rig.cli.attending import attend
    from rig.cli.service_printing import print_diagnostic
    from rig.operations.diagnose import run_diagnostic

    setup, runner = _at_the_rig(rig, sim, seed, faults, speed, yes, trace)
    attend(
        runner,
        lambda record: run_diagnostic(record, runner, setup, kind.value, without or ()),
        print_diagnostic,
        data,
        as_json,
    )


def status(
    rig: opt.RigFile = None,
    without: Without = None,
    sim: opt.Sim = False,
    seed: opt.Seed = None,
    faults: opt.Faults = None,
    data: opt.Data = None,
    as_json: opt.Json = False,
    trace: opt.Trace = None,
) -> None:
    """Show the valves, pumps, gauges and thermometers as they stand. Moves nothing.

    Example: rig status --rig lab/rig.toml
    """
    from rig.cli.service_printing import print_status
    from rig.operations.status import status_of
    from rig.terminal.output import print_rigs_to_check

    setup = opt.rig_setup(rig, sim)
    with opt.open_record(data) as record:
        document = status_of(record, setup, opt.simulation(setup, sim, seed, faults, None), without or (), trace)
    opt.print_json(document) if as_json else print_status(document)
    to_check = document["check_the_rig"]
    print_rigs_to_check(to_check, to_check if document["simulated"] else (), stderr=as_json)
    raise typer.Exit(int(not document["ok"]))


def valve(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A valve of the rig file.")],
    position: Annotated[Position, typer.Argument(metavar="open|close")],
    hold: Hold = None,
    override: Reason = None,
    rig: opt.RigFile = None,
    without: Without = None,
    sim: opt.Sim = False,
    seed: opt.Seed = None,
    faults: opt.Faults = None,
    speed: opt.Speed = None,
    yes: opt.Yes = False,
    data: opt.Data = None,
    as_json: opt.Json = False,
    trace: opt.Trace = None,
) -> None:
    """Move one valve, through the interlocks.

    It is held open, with the guards running, until you press Enter or Ctrl-C, and then shut. Without a terminal
    and without --for, it is shut again at once. A foreline valve stays where it is put.

    Example: rig valve AB open --for "30 s" --sim
    """
    from config.topology import Topology
    from sequences.commands import Move
    from sequences.procedures.service import move_valve

    setup, runner = _at_the_rig(rig, sim, seed, faults, speed, yes, trace)
    seconds = None if hold is None else opt.seconds("--for", hold)
    _require_part(name, "valve", setup.rig.valves)
    move, stays = Move(name, position == "open"), name in Topology(setup.rig).foreline_valves
    if seconds is not None and not move.open:
        raise InputError(Problem("--for", "", "is for a valve that is opened: a shut one needs no holding"))
    is_held = _is_attended(runner)
    if is_held and seconds is None:
        _keep_real_time(runner)
    done = f"Valve {name} is {'open' if move.open else 'shut'}."
    if move.open and not stays:
        done = f"Valve {name} was opened, and is shut again."
        done += "" if is_held or seconds else " With no terminal, only --for holds it open."
    work = _Order(str(move), done, lambda known: move_valve(known, move, seconds, runner.operator), move, override)
    work.carry_out(setup, runner, without, data, as_json)


def pump(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A pump of the rig file.")],
    running: Annotated[Running, typer.Argument(metavar="start|stop")],
    override: Reason = None,
    rig: opt.RigFile = None,
    without: Without = None,
    sim: opt.Sim = False,
    seed: opt.Seed = None,
    faults: opt.Faults = None,
    speed: opt.Speed = None,
    yes: opt.Yes = False,
    data: opt.Data = None,
    as_json: opt.Json = False,
    trace: opt.Trace = None,
) -> None:
    """Start or stop one pump, through the interlocks. It stays that way.

    Example: rig pump backing start --sim
    """
    from sequences.commands import SwitchPump
    from sequences.procedures.service import switch_pump

    setup, runner = _at_the_rig(rig, sim, seed, faults, speed, yes, trace)
    _require_part(name, "pump", setup.rig.pumps)
    switch, control = SwitchPump(name, running == "start"), setup.rig.pump_control(name)
    if control == "none":
        why = "has no `instrument`, so it is taken as always running: name its drive, its relay or the operator there"
        is_getter = setup.rig.pumps[name].kind == "getter"
        why = "is a getter, which has no switch" if is_getter else why
        raise InputError(Problem(str(rig or "the rig file"), f"pumps.{name}", why))
    started = "has reached its speed" if control == "drive" else "is switched on, and has had its time to run up"
    done = f"Pump {name} {started if switch.on else 'is switched off'}."
    _Order(str(switch), done, lambda known: switch_pump(known, switch), switch, override).carry_out(
        setup, runner, without, data, as_json
    )


def pump_down(
    hold: Hold = None,
    rig: opt.RigFile = None,
    without: Without = None,
    sim: opt.Sim = False,
    seed: opt.Seed = None,
    faults: opt.Faults = None,
    speed: opt.Speed = None,
    yes: opt.Yes = False,
    data: opt.Data = None,
    as_json: opt.Json = False,
    trace: opt.Trace = None,
) -> None:
    """Start the pumps, and take all that they reach to its base pressure. --for keeps it on them for longer.

    Example: rig pump-down --for "12 h" --rig lab/rig.toml
    """
    from sequences.procedures import service

    setup, runner = _at_the_rig(rig, sim, seed, faults, speed, yes, trace)
    seconds = None if hold is None else opt.seconds("--for", hold)
    done = "The rig is pumped down. Its valves are shut, but for the forelines."
    _Order("pump the rig down", done, lambda known: service.pump_down(known, seconds)).carry_out(
        setup, runner, without, data, as_json
    )


def vent(
    hold: Hold = None,
    rig: opt.RigFile = None,
    without: Without = None,
    sim: opt.Sim = False,
    seed: opt.Seed = None,
    faults: opt.Faults = None,
    speed: opt.Speed = None,
    yes: opt.Yes = False,
    data: opt.Data = None,
    as_json: opt.Json = False,
    trace: opt.Trace = None,
) -> None:
    """Let air into the rig, with the pumps and the fragile gauges valved off.

    Where no gauge shows the air, the vent is held open until you press Enter, or as long as --for says.

    Example: rig vent --rig lab/rig.toml
    """
    from config.topology import Topology
    from sequences.procedures import service

    setup, runner = _at_the_rig(rig, sim, seed, faults, speed, yes, trace)
    seconds = None if hold is None else opt.seconds("--for", hold)
    topology, file = Topology(setup.rig), str(rig or "the rig file")
    if not (vents := service.vents(topology)):
        reasons = service.kept_from_air(topology)
        ways = [hop for room in sorted(topology.atmosphere) for hop in topology.neighbours[room]]
        why = "; ".join(
            f"{valve} leads to {volume}, which {reasons.get(volume, 'is the room')}" for valve, volume in ways
        )
        why = why or "it has no vent valve. If there is one, add it, to a volume like room = { atmosphere = true }"
        raise InputError(Problem(file, "valves", f"the rig cannot be vented: {why}"))
    mounted = setup.rig.gauges.keys() - set(without or ())
    if seconds is None and not all(service.air_gauges(topology, volumes, mounted) for volumes in vents.values()):
        if not _is_attended(runner):
            why = "no gauge can tell when the rig is full of air, and there is no terminal to ask at"
            raise InputError(Problem("--for", "", f'{why}: say how long to vent, like --for "10 min"'))
        _keep_real_time(runner)
    done = "The rig was vented, and its valves are shut again."
    _Order("vent the rig", done, lambda known: service.vent(known, seconds, runner.operator)).carry_out(
        setup, runner, without, data, as_json
    )


def shut_down(
    rig: opt.RigFile = None,
    without: Without = None,
    sim: opt.Sim = False,
    seed: opt.Seed = None,
    faults: opt.Faults = None,
    speed: opt.Speed = None,
    yes: opt.Yes = False,
    data: opt.Data = None,
    as_json: opt.Json = False,
    trace: opt.Trace = None,
) -> None:
    """Shut the valves, let the high-vacuum pumps run out or cool, and then stop the others.

    A pump with no instrument is left running, and so are those that back it.

    Example: rig shut-down --rig lab/rig.toml
    """
    from sequences.procedures import service

    setup, runner = _at_the_rig(rig, sim, seed, faults, speed, yes, trace)
    done = "The rig is shut down."
    _Order("shut the rig down", done, service.shut_down).carry_out(setup, runner, without, data, as_json)


@dataclass(frozen=True)
class _Order:
    what: str
    done: str
    steps: "Callable[[RigState], Steps]"
    action: "Action | None" = None
    reason: str | None = None  # for overriding the interlocks on `action`

    def carry_out(
        self, setup: "Setup", runner: "Runner", without: list[str] | None, data: Path | None, as_json: bool
    ) -> NoReturn:
        from rig.cli.attending import attend
        from rig.cli.service_printing import print_outcome
        from rig.operations.service import run_service
        from sequences.engine.policy import Override

        override = None
        if self.action and self.reason is not None:
            if len(self.reason.split()) < _LEAST_WORDS:
                raise InputError(Problem("--override", "", "give the reason in a few words: it goes into the record"))
            override = Override(self.action, self.reason.strip(), opt.who(None))
        attend(
            runner,
            lambda record: run_service(record, runner, setup, self.what, self.steps, without or (), override),
            lambda result: print_outcome(result, self.what, self.done),
            data,
            as_json,
        )


def _at_the_rig(
    rig: Path | None,
    sim: bool,
    seed: int | None,
    faults: list[str] | None,
    speed: float | None,
    yes: bool,
    trace: Path | None,
) -> "tuple[Setup, Runner]":
    from rig.cli.attending import terminal_runner
    from rig.cli.service_printing import Narrator

    setup = opt.rig_setup(rig, sim)
    simulate = opt.simulation(setup, sim, seed, faults, speed)
    return setup, terminal_runner(simulate, Narrator(opt.is_simulated(setup, sim)), yes, trace)


def _is_attended(runner: "Runner") -> bool:
    return bool(runner.operator and not runner.operator.absence())


def _keep_real_time(runner: "Runner") -> None:
    """Slows a simulation down, or hours would pass on it while a person looks for the key."""
    if simulate := runner.simulate:
        runner.simulate = replace(simulate, speed=simulate.speed or 1.0)


def _require_part(name: str, kind: str, parts: Collection[str]) -> None:
    if name not in parts:
        raise InputError(Problem("", "", f"the rig has no {kind} '{name}'; {suggest(name, parts)}"))


COMMANDS = (
    diag,
    status,
    valve,
    pump,
    pump_down,
    vent,
    shut_down,
)
