"""Watching a bake-out as a recorded run."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from config.errors import InputError, Problem
from config.loader import Setup
from config.topology import Topology
from rig.records.events import RunStarted
from rig.records.outcome import Outcome
from rig.records.store import Record
from rig.runs.runner import Runner
from rig.runs.work import Work, mounted
from sequences.commands import Steps
from sequences.engine.engine import Engine
from sequences.procedures.bake import Bake
from sequences.procedures.service import WAITS
from sequences.steps.pumping import Pumping


@dataclass(frozen=True, kw_only=True)
class BakeResult(Outcome):
    hottest_K: Mapping[str, float]  # by gauge
    alarms: tuple[str, ...]

    @property
    def exit_code(self) -> int:
        return super().exit_code or int(bool(self.alarms))


@dataclass(kw_only=True)
class _BakeWork(Work):
    bake: Bake
    seconds: float

    def first_event(self, simulated: bool) -> RunStarted:
        return replace(super().first_event(simulated), gauges=tuple(self.bake.thermometers))

    def steps(self, engine: Engine) -> Steps:
        return self.bake.watch(Pumping(engine.known, WAITS), self.seconds)


def watch_bake(record: Record, runner: Runner, setup: Setup, seconds: float) -> BakeResult:
    bake, doing = Bake(_thermometers_by_gauge(setup)), "start the pumps and open the baked volumes to them"
    work = _BakeWork(
        setup,
        "bake",
        f"{setup.rig.name}: bake-out",
        doing,
        mounted(setup),
        holder="rig bake",
        bake=bake,
        seconds=seconds,
    )
    return BakeResult(**vars(runner.carry_out(record, work)), hottest_K=bake.hottest, alarms=tuple(bake.alarms))


def _thermometers_by_gauge(setup: Setup) -> dict[str, list[str]]:
    topology, file = Topology(setup.rig), str(setup.rig_file)
    wired = {name for name in setup.rig.thermometers if not setup.rig.is_typed(name)}
    watched = {
        name: [each for each in topology.thermometers_on([gauge.volume]) if each in wired]
        for name, gauge in setup.rig.gauges.items()
        if gauge.max_bake
    }
    if not wired:
        message = "all are read by eye, so nothing could watch a bake-out: to pump meanwhile, use rig pump-down --for"
        raise InputError(Problem(file, "thermometers", message))
    if not watched:
        raise InputError(Problem(file, "gauges", 'none has a limit to watch: give each one like max_bake = "150 °C"'))
    if blind := [name for name, thermometers in watched.items() if not thermometers]:
        message = "its volume has no wired thermometer: fit one there, or leave this key out"
        raise InputError(*(Problem(file, f"gauges.{name}.max_bake", message) for name in blind))
    return watched
