"""What a rig is doing at this moment, and the files through which another process sees that or asks for a stop."""

import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

from pydantic import TypeAdapter

from drivers.reading import PumpState
from rig.records.files import replacing
from sequences.answers import Answer
from sequences.engine.engine import Engine
from sequences.engine.instruments import Instruments
from sequences.model.state import RigState

_INTERVAL = 0.3  # s of real time between writes
Position = Literal["open", "shut", "moving", "mismatched", "unknown"]


class Sensed(NamedTuple):
    value: float | None  # Pa or K
    status: str


@dataclass(frozen=True)
class RigStatus:
    """What a rig is doing at one moment. Whatever is left out is not known."""

    time: float = 0.0  # s on the rig's clock
    state: str = ""
    valves: dict[str, Position] = field(default_factory=dict)
    sensors: dict[str, Sensed] = field(default_factory=dict)
    ceilings: dict[str, float] = field(default_factory=dict)  # the most that each volume can hold, in Pa
    pumps: dict[str, PumpState] = field(default_factory=dict)
    lost: dict[str, str] = field(default_factory=dict)  # the error of each instrument that does not answer
    setpoint: float | None = None
    obstacle: str | None = None  # what stands in the way of a measurement
    question: str = ""  # that waits for the operator
    pause_asked: bool = False


_CODEC = TypeAdapter(RigStatus)


def snapshot_of(engine: Engine) -> RigStatus:
    """Gives the rig's status, and asks no instrument. Only for the engine's own thread."""
    instruments, known = engine.instruments, engine.known
    has_swept = all(known.history[name] for name in known.rig.thermometers)
    return RigStatus(
        time=instruments.clock.now(),
        state=engine.state.value,
        valves={name: _position(instruments, name) for name in known.rig.valves},
        sensors={channel.name: _sensed(known, channel.name) for channel in instruments.channels},
        ceilings={name: known.section(name).highest_plausible for name in known.rig.volumes},
        pumps={name: state for name in known.rig.pumps if (state := known.pump(name))},
        lost={device.name: device.error for device in instruments.offline() if device.error},
        setpoint=known.setpoint,
        obstacle=unfit.text if has_swept and (unfit := engine.guards.unfit_to_measure()) else None,
        question=engine.prompts.question.text if engine.prompts.question else "",
        pause_asked=engine.controls.paused,
    )


def _position(instruments: Instruments, valve: str) -> Position:
    name = instruments.rig.valves[valve].instrument
    bank = instruments.banks.get(name)
    told_open = (bank or instruments.manual_parts).told_open
    if not instruments.devices[name].online or valve not in told_open:
        return "unknown"
    if valve == instruments.moving:
        return "moving"
    if bank and bank.is_as_told(valve) is Answer.NO:
        return "mismatched"
    return "open" if told_open[valve] else "shut"


def _sensed(known: RigState, name: str) -> Sensed:
    if seen := known.latest(name):
        return Sensed(seen.value, seen.status.replace("_", " "))
    return Sensed(None, "frozen" if name in known.frozen else "no reading")


class LiveFiles:
    """One run's status file and stop request, beside the record.

    They are no part of it; the run can do without them.
    """

    def __init__(self, folder: Path, run: str) -> None:
        self._snapshot = folder / "live" / f"{run}.json"
        self._stop = self._snapshot.with_suffix(".stop")
        self._due = 0.0

    def __enter__(self) -> None:
        """Removes what a killed process has left, so that it is neither shown nor heeded."""
        self.__exit__()

    def __exit__(self, *_: object) -> None:
        for path in (self._snapshot, self._stop):
            with suppress(OSError):
                path.unlink()

    def exchange(self, engine: Engine) -> str:
        """Publishes a snapshot if one is due. Gives the reason, if someone has asked for a stop."""
        if time.monotonic() < self._due:
            return ""
        self._due = time.monotonic() + _INTERVAL
        with suppress(Exception):
            self._snapshot.parent.mkdir(exist_ok=True)
            with replacing(self._snapshot, is_durable=False) as draft:
                draft.write_bytes(_CODEC.dump_json(snapshot_of(engine)))
        with suppress(OSError):
            return self._stop.read_text(encoding="utf-8", errors="replace")[:200]
        return ""

    def read(self) -> RigStatus | None:
        try:
            return _CODEC.validate_json(self._snapshot.read_bytes())
        except (OSError, ValueError):
            return None

    def ask_to_stop(self, reason: str) -> None:
        self._stop.parent.mkdir(exist_ok=True)
        self._stop.write_text(reason, encoding="utf-8")
