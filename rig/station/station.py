"""Where a command runs: on the real instruments, or on the simulator, in this process or served by another."""

import sys
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from config.loader import Setup
from drivers.clock import Clock, SystemClock
from drivers.operator import Operator
from rig.records.events import Simulate
from rig.station.backend import Backend
from rig.station.locks import HardwareClaim
from rig.station.wiring import WireMaker, build_instruments, real_wires
from sequences.engine.instruments import Instruments


@dataclass(frozen=True)
class Station:
    """A rig's instruments, with what stands behind their wires and the claim on the hardware."""

    instruments: Instruments
    backend: Backend
    claim: HardwareClaim | None = None


def is_simulated(setup: Setup, simulate: Simulate | None) -> bool:
    """Tells whether the rig is simulated: in this process, or because its file is one that `rig sim serve` wrote."""
    return bool(simulate or setup.rig.served)


def claim_on(setup: Setup, purpose: str) -> HardwareClaim:
    addresses = [instrument.address for instrument in setup.rig.instruments.values()]
    if served := setup.rig.served:
        addresses.append(f"127.0.0.1:{served.clock_port}")  # all that a rig worked wholly by hand has
    return HardwareClaim(addresses, purpose)


@contextmanager
def open_station(
    setup: Setup,
    simulate: Simulate | None,
    purpose: str | None,
    *,
    under_test: Collection[str] | None = None,
    start: float = 0.0,
    trace: Path | None = None,
    operator: Operator | None = None,
) -> Iterator[Station]:
    """Claims the hardware for `purpose`, unless that is None, but sends no byte yet.

    `operator` takes the place of the terminal. The simulator brings its own, also when it is served.
    """
    rig = setup.rig
    clock: Clock
    wires: WireMaker
    backend, claim = Backend(), None
    with ExitStack() as stack:
        if simulate:
            from rig.station.in_process import SimulatedRig

            backend = simulated = SimulatedRig(setup, simulate.seed, simulate.faults, speed=simulate.speed, start=start)
            clock, wires, operator = simulated.world, simulated.wire, simulated.world.operator
        else:
            claim = claim_on(setup, purpose or "")
            if purpose is not None:
                stack.enter_context(claim)
            clock, wires = SystemClock(start), real_wires(rig)
            if rig.served:
                from rig.station.remote import ServedRig

                clock = backend = served = stack.enter_context(closing(ServedRig(setup, start)))
                operator = served.operator(aloud=_is_at_a_terminal(operator)) or operator
        if trace:
            from rig.station.tracing import traced

            wires = stack.enter_context(traced(wires, trace, rig, clock, is_simulated(setup, simulate)))
        if operator is None:
            from rig.terminal.operator import TerminalOperator

            operator = TerminalOperator()
        instruments = build_instruments(rig, setup.job.gas, clock, wires, under_test, operator)
        yield Station(instruments, backend, claim)


def _is_at_a_terminal(operator: Operator | None) -> bool:
    from rig.terminal.operator import TerminalOperator

    return (operator is None or isinstance(operator, TerminalOperator)) and bool(sys.stderr and sys.stderr.isatty())
