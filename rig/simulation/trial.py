"""A whole simulated run held in memory, for when thousands are needed and none is to be kept."""

from collections.abc import Callable, Sequence
from typing import Any

from config.loader import Setup
from rig.evaluation.evaluate import evaluate
from rig.planning.plan import Plan, procedure_for
from rig.records.events import Event
from rig.station.in_process import SimulatedRig
from rig.station.wiring import build_instruments
from sequences.engine.engine import Engine


class Trial:
    def __init__(self, setup: Setup, seed: int, faults: Sequence[str] = ()) -> None:
        self.setup = setup
        self.simulated = SimulatedRig(setup, seed, faults)
        self.world = self.simulated.world
        self.events: list[Event] = []
        self.on_event: Callable[[Event], None] = lambda event: None
        self._truth: dict[str, Any] = {}
        world, job = self.world, setup.job
        instruments = build_instruments(setup.rig, job.gas, world, self.simulated.wire, job.gauges, world.operator)
        self.engine = Engine(instruments, self._journal)

    def run(self, plan: Plan, evaluated_as: Setup | None = None) -> dict[str, Any]:
        """The same document as `rig run --sim --json` gives, less the run's name."""
        engine = self.engine
        ending = engine.run(procedure_for(self.setup, engine.known, plan.points, engine.guards.unfit_to_measure))
        if ending.error:
            raise ending.error
        result = evaluate(evaluated_as or self.setup, self.events)
        return {
            "status": ending.status,
            "reason": ending.reason,
            "unsafe": list(ending.unsafe),
            "duration_s": self.world.now(),
            **result,
            "sim": self.simulated.account(self._truth, result["points"]),
        }

    def _journal(self, kind: str, data: dict[str, Any]) -> None:
        self.events.append(Event(len(self.events) + 1, self.world.now(), "", kind, data))
        self._truth |= self.simulated.truth_at(kind, data)
        self.on_event(self.events[-1])
