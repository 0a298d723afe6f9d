"""Commands for the technician: diag, status, valve, pump, pump-down, vent, shut-down."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from config.errors import InputError, Problem, suggest
from rig.cli import options as opt

if TYPE_CHECKING:
    from rig.runs.service_run import ServiceRun
    from sequences.commands import Action, Steps
    from sequences.engine.service import ServiceEngine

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
    from rig.cli.service_printing import print_diagnostic
    from rig.operations.diagnose import run_diagnostic

    visit = _visit(rig, without, sim, seed, faults, speed, trace)
    doing = (
        "shut the valves and read the thermometers"
        if kind == "thermometers"
        else "move valves, run pumps and admit gas"
    )
    _confirm(visit, doing + ", and let air into the pipework at the vent" * (kind in ("valves", "all")), yes)
    with opt.open_record(data, create=True) as record:
        report = run_diagnostic(record, visit, kind.value)
    opt.print_json(report) if as_json else print_diagnostic(report)
    _exit(report)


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

    visit = _visit(rig, without, sim, seed, faults, None, trace)
    with opt.open_record(data) as record:
        document = status_of(record, visit)
    opt.print_json(document) if as_json else print_status(document)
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

    visit, seconds = _visit(rig, without, sim, seed, faults, speed, trace), _seconds(hold)
    _require_part(name, "valve", visit.setup.rig.valves)
    move, stays = Move(name, position == "open"), name in Topology(visit.setup.rig).foreline_valves
    if seconds is not None and not move.open:
        raise InputError(Problem("--for", "", "is for a valve that is opened: a shut one needs no holding"))
    is_held = _is_attended(visit)
    visit = _in_real_time(visit) if is_held and seconds is None else visit
    done = f"Valve {name} is {'open' if move.open else 'shut'}."
    if move.open and not stays:
        done = f"Valve {name} was opened, and is shut again."
        done += "" if is_held or seconds else " With no terminal, only --for holds it open."
    work = _Work(str(move), done, lambda engine: move_valve(engine, move, seconds, visit.operator), move, override)
    work.carry_out(visit, yes, data, as_json)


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

    visit = _visit(rig, without, sim, seed, faults, speed, trace)
    _require_part(name, "pump", visit.setup.rig.pumps)
    switch, control = SwitchPump(name, running == "start"), visit.setup.rig.pump_control(name)
    if control == "none":
        why = "has no `instrument`, so it is taken as always running: name its drive, its relay or the operator there"
        is_getter = visit.setup.rig.pumps[name].kind == "getter"
        why = "is a getter, which has no switch" if is_getter else why
        raise InputError(Problem(str(rig or "the rig file"), f"pumps.{name}", why))
    started = "has reached its speed" if control == "drive" else "is switched on, and has had its time to run up"
    done = f"Pump {name} {started if switch.on else 'is switched off'}."
    _Work(str(switch), done, lambda engine: switch_pump(engine, switch), switch, override).carry_out(
        visit, yes, data, as_json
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
    from sequences.procedures import service as by_hand

    visit, seconds = _visit(rig, without, sim, seed, faults, speed, trace), _seconds(hold)
    done = "The rig is pumped down. Its valves are shut, but for the forelines."
    _Work("pump the rig down", done, lambda engine: by_hand.pump_down(engine, seconds)).carry_out(
        visit, yes, data, as_json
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
    from sequences.procedures import service as by_hand

    visit, seconds = _visit(rig, without, sim, seed, faults, speed, trace), _seconds(hold)
    topology, file = Topology(visit.setup.rig), str(rig or "the rig file")
    if not (vents := by_hand.vents(topology)):
        reasons = by_hand.kept_from_air(topology)
        ways = [hop for room in sorted(topology.atmosphere) for hop in topology.neighbours[room]]
        why = "; ".join(
            f"{valve} leads to {volume}, which {reasons.get(volume, 'is the room')}" for valve, volume in ways
        )
        why = why or "it has no vent valve. If there is one, add it, to a volume like room = { atmosphere = true }"
        raise InputError(Problem(file, "valves", f"the rig cannot be vented: {why}"))
    mounted = visit.setup.rig.gauges.keys() - visit.without
    if seconds is None and not all(by_hand.air_gauges(topology, volumes, mounted) for volumes in vents.values()):
        if not _is_attended(visit):
            why = "no gauge can tell when the rig is full of air, and there is no terminal to ask at"
            raise InputError(Problem("--for", "", f'{why}: say how long to vent, like --for "10 min"'))
        visit = _in_real_time(visit)
    done = "The rig was vented, and its valves are shut again."
    _Work("vent the rig", done, lambda engine: by_hand.vent(engine, seconds, visit.operator)).carry_out(
        visit, yes, data, as_json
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
    from sequences.procedures import service as by_hand

    visit = _visit(rig, without, sim, seed, faults, speed, trace)
    done = "The rig is shut down."
    _Work("shut the rig down", done, by_hand.shut_down).carry_out(visit, yes, data, as_json)


@dataclass(frozen=True)
class _Work:
    what: str
    done: str
    steps: "Callable[[ServiceEngine], Steps]"
    action: "Action | None" = None
    reason: str | None = None  # for overriding the interlocks on `action`

    def carry_out(self, visit: "ServiceRun", yes: bool, data: Path | None, as_json: bool) -> NoReturn:
        from rig.cli.service_printing import print_outcome
        from rig.operations.service import Override, work_by_hand
        from rig.station.locks import user_name

        override = None
        if self.action and self.reason is not None:
            if len(self.reason.split()) < _LEAST_WORDS:
                raise InputError(Problem("--override", "", "give the reason in a few words: it goes into the record"))
            override = Override(self.action, self.reason.strip(), user_name())
        _confirm(visit, self.what + ", whatever the interlocks say," * bool(override), yes)
        with opt.open_record(data, create=True) as record:
            report = work_by_hand(record, visit, self.what, self.steps, override)
        opt.print_json(report) if as_json else print_outcome(report, self.what, self.done)
        _exit(report)


def _visit(
    rig: Path | None,
    without: list[str] | None,
    sim: bool,
    seed: int | None,
    faults: list[str] | None,
    speed: float | None,
    trace: Path | None,
) -> "ServiceRun":
    from rig.cli.service_printing import Narrator
    from rig.runs.service_run import ServiceRun
    from rig.terminal.operator import TerminalOperator

    setup = opt.rig_setup(rig, sim)
    simulate, narrator = opt.simulation(setup, sim, seed, faults, speed), Narrator(opt.is_simulated(setup, sim))
    visit = ServiceRun(setup, simulate, tuple(without or ()), trace, TerminalOperator(), narrator)
    visit.mounted()
    return visit


def _is_attended(visit: "ServiceRun") -> bool:
    return bool(visit.operator and not visit.operator.absence())


def _in_real_time(visit: "ServiceRun") -> "ServiceRun":
    """Or hours would pass on a simulated rig while a person looks for the key."""
    simulate = visit.simulate
    return replace(visit, simulate=replace(simulate, speed=simulate.speed or 1.0)) if simulate else visit


def _confirm(visit: "ServiceRun", what: str, yes: bool) -> None:
    if not opt.is_simulated(visit.setup, visit.simulate is not None):
        opt.confirm_hardware(what, yes)


def _require_part(name: str, kind: str, parts: Collection[str]) -> None:
    if name not in parts:
        raise InputError(Problem("", "", f"the rig has no {kind} '{name}'; {suggest(name, parts)}"))


def _seconds(text: str | None) -> float | None:
    from config import units

    try:
        seconds = None if text is None else units.parse_quantity(text, units.TIME)
    except ValueError as error:
        raise InputError(Problem("--for", "", str(error))) from None
    if seconds is not None and seconds <= 0:
        raise InputError(Problem("--for", "", "must be above zero"))
    return seconds


def _exit(report: dict[str, Any]) -> NoReturn:
    is_sound = report["status"] == "completed" and not report["unsafe"]
    raise typer.Exit(130 if report["status"] == "interrupted" else int(not is_sound))


COMMANDS = (
    diag,
    status,
    valve,
    pump,
    pump_down,
    vent,
    shut_down,
)
