"""A whole simulated run held in memory, for when thousands are needed and none is to be kept."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from config.loader import Setup
from rig.evaluation.evaluate import evaluate
from rig.evaluation.results import Evaluation
from rig.planning.plan import Plan, procedure_for
from rig.records.events import Entry
from rig.records.outcome import JobTruth
from rig.station.in_process import SimulatedRig
from rig.station.wiring import build_instruments
from sequences.engine.engine import EndStatus, Engine
from sequences.events import Event, Names


@dataclass(frozen=True, kw_only=True)
class TrialResult(Evaluation):
    status: EndStatus
    reason: str
    unsafe: Names
    duration_s: float
    sim: JobTruth


class Trial:
    def __init__(self, setup: Setup, seed: int, faults: Sequence[str] = ()) -> None:
        self.setup = setup
        self.simulated = SimulatedRig(setup, seed, faults)
        self.world = self.simulated.world
        self.entries: list[Entry[Event]] = []
        self.on_entry: Callable[[Entry[Event]], None] = lambda entry: None
        self._truth: dict[str, Any] = {}
        world, job = self.world, setup.job
        instruments = build_instruments(setup.rig, job.gas, world, self.simulated.wire, job.gauges, world.operator)
        self.engine = Engine(instruments, self._journal)

    def run(self, plan: Plan, evaluated_as: Setup | None = None) -> TrialResult:
        engine = self.engine
        ending = engine.run(procedure_for(self.setup, engine.known, plan.points, engine.guards.unfit_to_measure))
        if ending.error:
            raise ending.error
        evaluation = evaluate(evaluated_as or self.setup, self.entries)
        truth = self.simulated.truth_of(self._truth, [point.point for point in evaluation.points])
        assert truth
        return TrialResult(
            **vars(evaluation),
            status=ending.status,
            reason=ending.reason,
            unsafe=tuple(trouble.text for trouble in ending.unsafe),
            duration_s=self.world.now(),
            sim=truth,
        )

    def _journal(self, event: Event) -> None:
        self.entries.append(Entry(len(self.entries) + 1, self.world.now(), "", event))
        self._truth |= self.simulated.truth_beside(event)
        self.on_entry(self.entries[-1])
