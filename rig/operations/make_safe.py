"""The safe state on request. It asks no question and needs no record, so it alone does not go through the runner."""

from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from config.errors import InputError
from config.loader import Setup
from drivers.operator import Nobody
from rig.records.errors import RecordError
from rig.records.events import RunEnded, Simulate
from rig.records.store import SAFE, Record
from rig.station.locks import HardwareInUse
from rig.station.station import claim_on, is_simulated, open_station
from sequences.engine.safe_state import make_safe

PATIENCE = 15.0  # s for a running program to make the rig safe itself


@dataclass(frozen=True)
class SafeResult:
    safe: bool
    simulated: bool
    problems: tuple[str, ...]
    stopped: str | None  # who held the rig
    warnings: tuple[str, ...]


def make_rig_safe(
    setup: Setup, simulate: Simulate | None, folder: Path, trace: Path | None = None, unread: Sequence[str] = ()
) -> SafeResult:
    """Takes the rig, from a program that holds it if need be, and makes it safe. `unread` are gauges left out of it."""
    warnings = []
    with ExitStack() as stack:
        stopped = None if simulate else _take_the_rig(setup, stack)
        try:
            station = stack.enter_context(open_station(setup, simulate, None, trace=trace, operator=Nobody()))
        except InputError as error:
            # A trace that cannot be written must not stand in the way. Any other mistake comes up again here.
            station = stack.enter_context(open_station(setup, simulate, None, operator=Nobody()))
            warnings.append(f"no trace was written: {error}")
        problems = [trouble.text for trouble in make_safe(station.instruments)]
        station.instruments.close()
    problems += [f"gauges.{name} could not be read, so if that is an ion gauge it may still be on" for name in unread]
    simulated = is_simulated(setup, simulate)
    try:
        _record_if_unsafe(setup, simulated, folder, tuple(problems))
    except (InputError, RecordError) as error:
        warnings.append(f"this is not in the record: {error}")
    return SafeResult(not problems, simulated, tuple(problems), stopped, tuple(warnings))


def _take_the_rig(setup: Setup, stack: ExitStack) -> str | None:
    """Asks whoever holds it to stop, and gives who that was. One that hangs finds that request when it wakes."""
    if setup.rig.served:
        from rig.station.remote import ServedRig

        # The ports of a server that has gone may be another rig's by now, whose run is not ours to stop.
        ServedRig(setup).close()
    stopped = None
    # A lock that cannot be had, from a hung program or on a full disk, must not stand in the way.
    with suppress(OSError, HardwareInUse):
        claim = claim_on(setup, "rig safe")
        stack.callback(claim.release)
        try:
            claim.acquire()
        except HardwareInUse as in_use:
            stopped = str(in_use)
            claim.ask_holder_to_stop("stopped by 'rig safe'")
            claim.acquire(PATIENCE)
    return stopped


def _record_if_unsafe(setup: Setup, simulated: bool, folder: Path, problems: tuple[str, ...]) -> None:
    if problems:
        from rig.runs.work import Work  # only now: it takes a second to load

        with Record(folder, create=True) as record:
            run = record.create_run(
                Work(setup, SAFE, f"{setup.rig.name}: safe", "", (), holder="rig safe").first_event(simulated)
            )
            record.append(run, 0.0, datetime.now(UTC), RunEnded("failed", "the safe state was not confirmed", problems))
