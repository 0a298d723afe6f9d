"""`rig diag all` against every fault that the simulator has for a part, and on healthy rigs.

python -m benchmarks.diagnostics --leaks 20
python -m benchmarks.diagnostics --rig inrim --fault valve-lying --healthy 0 --verbose
"""

import argparse
import statistics
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from config.loader import Setup, load_rig
from config.simulation import Effects
from config.templates import DEMO, template_folder
from rig.station.in_process import SimulatedRig
from rig.station.wiring import build_instruments
from sequences.diagnostics.checks import Aspect, Check
from sequences.diagnostics.diagnosis import Diagnosis
from sequences.engine.engine import Engine
from sim.faults import faults_of
from sim.world import World

FAMILIES = (
    "valve-",
    "air-leak",
    "pump-",
    "gauge-frozen",
    "gauge-over-range",
    "gauge-unit",
    "gauge-dead",
    "gauge-zero-jump",
    "prt-",
)
LEAK = 8.84e-6  # Pa m³/s


@dataclass(frozen=True)
class Outcome:
    checks: list[Check]
    world: World

    @property
    def failed(self) -> list[Check]:
        return [check for check in self.checks if check.failed]

    @property
    def named(self) -> list[str]:
        """The parts in the names of the failed checks."""
        return list(dict.fromkeys(check.subject.part for check in self.failed))

    @property
    def damage(self) -> list[str]:
        return list(self.world.plant.damage.values())


def diagnose(
    setup: Setup, simulated: SimulatedRig, kind: str = "all", earlier_units: Mapping[str, str] | None = None
) -> Outcome:
    """As `rig diag` does it, but with no record."""
    instruments = build_instruments(
        setup.rig, setup.job.gas, simulated.world, simulated.wire, None, simulated.world.operator
    )
    diagnosis = Diagnosis(instruments, kind, earlier_units or {})
    ending = Engine(instruments, lambda event: None, policy=diagnosis.policy).run(diagnosis.steps())
    if ending.error:
        raise ending.error
    return Outcome(diagnosis.verdict(ending), simulated.world)


def sweep(setup: Setup, families: Sequence[str], healthy: int, first_seed: int, verbose: bool) -> bool:
    listed = faults_of(World(setup.rig, setup.simulation, setup.job.gas, 0))
    faults = [fault.name for fault in listed if fault.name.startswith(tuple(families))]
    # Yesterday's check, for the gauges whose unit the rig file does not state.
    before = diagnose(setup, SimulatedRig(setup, 0), "gauges").checks
    units = {
        check.subject.part: str(check.value) for check in before if check.passed and check.subject.aspect is Aspect.UNIT
    }
    found = alone = damaged = 0
    for seed, fault in enumerate(faults, first_seed):
        outcome, part = diagnose(setup, SimulatedRig(setup, seed, [fault]), "all", units), fault.partition(":")[2]
        found += part in outcome.named
        alone += outcome.named == [part]
        damaged += bool(outcome.damage)
        if verbose or outcome.named != [part] or outcome.damage:
            mark = "MISSED " * (part not in outcome.named)
            failed = [str(check.subject) for check in outcome.failed]
            print(f"  {mark}{fault}, seed {seed}: {failed} {outcome.damage or ''}", flush=True)
    passed, minutes = 0, []
    for seed in range(first_seed, first_seed + healthy):
        outcome = diagnose(setup, SimulatedRig(setup, seed))
        passed += not outcome.named and outcome.world.valves_are_safe()
        damaged += bool(outcome.damage)
        minutes.append(outcome.world.now() / 60)
        for check in outcome.failed:
            print(f"  FALSE ALARM, seed {seed}: {check.subject}: {check.detail}", flush=True)
    took = f" in a median of {statistics.median(minutes):.0f} min" if minutes else ""
    print(
        f"{setup.rig.name}, simulated: the right part is named for {found} of {len(faults)} faults, and no other for "
        f"{alone}; {passed} of {healthy} healthy rigs pass{took}; damage in {damaged} runs",
        flush=True,
    )
    return found == len(faults) and passed == healthy and not damaged


def with_effects(setup: Setup, effects: Effects) -> Setup:
    return replace(setup, simulation=setup.simulation.model_copy(update={"effects": effects}))


def leak_measured(seed: int, kind: str = "leak", effects: Effects | None = None) -> tuple[float, float]:
    """For a leak into the chamber of the `comparison` rig: the throughput found, and its U."""
    setup = load_rig(template_folder("comparison"))
    setup = with_effects(setup, effects) if effects else setup
    (check,) = diagnose(setup, SimulatedRig(setup, seed, [f"air-leak:chamber={LEAK}"]), kind).failed
    assert check.subject == Aspect.LEAK.of("chamber")
    return float(check.value), float(check.figures["U_throughput_Pa_m3_per_s"])


def weigh_leaks(seeds: range) -> bool:
    found = [leak_measured(seed) for seed in seeds]
    worst = max(abs(value / LEAK - 1) for value, _ in found)
    covered = sum(abs(value - LEAK) <= expanded for value, expanded in found)
    print(
        f"comparison, simulated: a leak of {LEAK} Pa m3/s is off by {worst:.1%} at most in {len(seeds)} seeds,", end=" "
    )
    print(f"and within its U in {covered}")
    return covered >= 0.85 * len(seeds)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rig", action="append", help="a template's name or a folder; by default the demo's rig")
    parser.add_argument("--fault", action="append", help="only the faults whose names begin like this")
    parser.add_argument("--healthy", type=int, default=50, help="the number of healthy seeds")
    parser.add_argument("--first-seed", type=int, default=1, help="each run takes the next seed")
    parser.add_argument("--verbose", action="store_true", help="print how every run with a fault ended")
    parser.add_argument("--leaks", type=int, default=0, help="the number of seeds on which to measure a known leak")
    options = parser.parse_args()
    setups = [load_rig(Path(name) if Path(name).is_dir() else template_folder(name)) for name in options.rig or [DEMO]]
    families = options.fault or FAMILIES
    results = [sweep(setup, families, options.healthy, options.first_seed, options.verbose) for setup in setups]
    if options.leaks:
        results.append(weigh_leaks(range(options.first_seed, options.first_seed + options.leaks)))
    return int(not all(results))


if __name__ == "__main__":
    sys.exit(main())
