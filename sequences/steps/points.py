"""What all procedures share: numbered points, each tried a bounded number of times."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypeVar

from config.documents import as_json
from config.job import Job
from config.rig import Rig
from config.topology import volumes_of
from config.units import Dimension
from sequences.commands import (
    Enter,
    GasInUse,
    Obstacle,
    SetFill,
    Steps,
    TakeAsPumped,
    TypedTemperaturesAreOld,
    Yielding,
    ZeroFound,
)
from sequences.errors import Failure, Spoiled
from sequences.events import PointAccepted, PointSpoiled, PointStarted, Samples, StartedPumped
from sequences.model.measurement import Measurement
from sequences.model.state import RigState
from sequences.operator.prompts import AskQuantity, Confirm, Typed
from sequences.states import State
from sequences.steps.filling import empty_supply_line, flush
from sequences.steps.pumping import Pumping
from sequences.waits.basic import Until
from sequences.waits.sampling import Sample


@dataclass(frozen=True)
class Point:
    """What was planned for one point. Each method adds its own fields."""

    number: int  # from 1, through the whole job
    run: int
    target: float
    gauges: tuple[str, ...]
    volume: str  # at whose centre the pressure is stated
    fill: float
    reference: str
    relative_U: float = field(default=0.0, kw_only=True)  # as planned
    method: str = field(default="", kw_only=True)
    gas: str = field(default="", kw_only=True)
    companions: tuple[str, ...] = field(default=(), kw_only=True)  # other references, read with it
    witnesses: tuple[str, ...] = field(default=(), kw_only=True)  # references that read the expanded gas

    @property
    def references(self) -> tuple[str, ...]:
        return (self.reference, *self.companions) if self.reference else ()

    def relied_on(self, rig: Rig) -> list[tuple[str, float]]:
        """Gives each reference that the point rests on, with about the pressure that it reads."""
        return [(name, self.fill) for name in self.references] + [(name, self.target) for name in self.witnesses]

    @property
    def effort(self) -> float:
        """The factor by which this way to the target must lower U, to be worth its time."""
        return 1.0

    def paths(self) -> list[str]:
        """Gives the path of each expansion."""
        return []


P = TypeVar("P", bound=Point)


class JobContext(Pumping):
    """The pumping steps, with the job and the means to take readings for the record."""

    def __init__(self, known: RigState, job: Job, obstacle: Obstacle = lambda: None) -> None:
        super().__init__(known, job.waits)
        self.job = job
        self.obstacle = obstacle
        self.filled: Measurement | None = None  # by the reference that was last checked
        self.zeros_watched: set[str] = set()  # the gauges whose zeros have had their long first look

    def start_afresh(self, *, all_went_well: bool = False) -> Steps:
        """Shuts the valves and starts the pumps. If `all_went_well` so far, hand valves stay as they are."""
        yield Enter(State.PREPARE)
        if self.known.setpoint is not None:
            yield SetFill(None)
        self.keep_open = frozenset()
        self.supply_is_empty &= all_went_well
        yield TypedTemperaturesAreOld()
        yield from self.isolate(but=self.hand_valves if all_went_well else ())
        yield Until(self.obstacle, self.waits.timeout)
        yield Enter(State.PUMP_DOWN)
        yield from self.start_pumps()
        yield from empty_supply_line(self)

    def branches(self, chamber: Collection[str], gauges: Iterable[str]) -> frozenset[str]:
        """Gives the volumes between `chamber` and `gauges`, theirs included."""
        return frozenset().union(*(volumes_of(self.topology.branch(chamber, name) or ()) for name in gauges))

    def shut_branches(self, chamber: Collection[str], gauges: Iterable[str]) -> Steps:
        """Shuts the gauges' branches on their gas: if a valve lies, its gauge shows that before it is at risk."""
        for name in gauges:
            for hop in reversed(self.topology.branch(chamber, name) or ()):
                yield from self.close(hop.valve)

    def counts(self, gauges: Iterable[str]) -> dict[str, int]:
        job = self.job
        return {name: job.srg_readings if self.rig.gauges[name].is_slow else job.readings for name in gauges}

    def sample(
        self,
        event: Samples,
        counts: Mapping[str, int],
        *,
        at_base: bool = False,
        at_rest_since: float = math.inf,
        with_typed_temperatures: bool = False,
        is_a_watch: bool = False,
    ) -> Yielding[Sample]:
        """Takes that many readings of each gauge, and records them in `event`."""
        yield (sample := Sample(counts, at_base, at_rest_since, with_typed_temperatures, is_a_watch))
        yield sample.filled_into(event)
        return sample

    def confirm(self, text: str, part: str = "", wanted: float | None = None) -> Steps:
        """Has the operator do something to `part`, such as set it to `wanted`."""
        yield Confirm(text, part, wanted)

    def ask(
        self, text: str, part: str, dimension: Dimension, plausible: tuple[float, float], expected: float
    ) -> Yielding[Typed]:
        yield (asked := AskQuantity(text, part, dimension, plausible, expected))
        return asked.answer


def each_point(context: JobContext, points: Iterable[P], measure: Callable[[JobContext, P], Steps]) -> Steps:
    """Takes the points in turn. Every attempt starts from known valves and assumes nothing of the gas in the rig."""
    all_went_well, flushed_with = False, ""
    for point in points:
        yield GasInUse(point.gas)
        for attempt in range(1, context.job.attempts + 1):
            try:
                yield PointStarted(point.number, attempt, as_json(point))
                yield from context.start_afresh(all_went_well=all_went_well)
                if point.reference and context.topology.gas_valves and point.gas != flushed_with:
                    yield from flush(context, point.reference, point.fill)
                    flushed_with = point.gas
                yield from measure(context, point)
            except Spoiled as spoiled:
                (cause, part, reason), all_went_well = spoiled.trouble, False
                yield PointSpoiled(point.number, attempt, reason, cause, part)
                yield from (ZeroFound(name, None) for name in context.job.gauges)
            else:
                yield PointAccepted(point.number, attempt)
                all_went_well = True
                break
        else:
            tries = f"{attempt} times" if attempt > 1 else "once"
            raise Failure(cause, part, f"the point at {point.target:g} Pa was spoiled {tries}, last because {reason}")
    # No measured gas is at stake any more.
    with suppress(Spoiled):
        yield from context.restart_pumps()


def start_pumped(pressure: float) -> Steps:
    yield (taken := TakeAsPumped(pressure))
    yield StartedPumped(pressure, taken.denied_by)
