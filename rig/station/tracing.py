"""`--trace`: the wires of a rig, with every byte written to a file."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

from config.rig import Rig
from drivers.base import Settings
from drivers.clock import Clock
from drivers.link import Wire
from drivers.trace import TracedWire, TraceFile
from rig.station.wiring import WireMaker
from rig.terminal.output import say


@contextmanager
def traced(wires: WireMaker, path: Path, rig: Rig, clock: Clock, simulated: bool) -> Iterator[WireMaker]:
    instruments = {name: instrument.model_dump(mode="json") for name, instrument in rig.instruments.items()}
    about = {"software": version("expansion-rig"), "simulated": simulated, "instruments": instruments}
    with TraceFile(path, clock, about) as file:

        def make(name: str, settings: Settings) -> Wire:
            return TracedWire(wires(name, settings), _label(rig, name), file)

        try:
            yield make
        finally:
            if file.failure:
                with suppress(OSError):
                    say(f"warning: the trace {path} ends early: {file.failure}", stderr=True)


def _label(rig: Rig, name: str) -> str:
    """Names a wire in the trace. Instruments on one bus share its wire, which cannot tell whose bytes it carries."""
    address = rig.instruments[name].address
    return "+".join(other for other, each in rig.instruments.items() if address and each.address == address) or name
