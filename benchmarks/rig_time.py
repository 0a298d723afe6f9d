"""Simulated rig time of a job, against fixed waits and against waits that end as soon as the truth allows.

python -m benchmarks.rig_time
"""

import argparse
from collections import defaultdict
from typing import Any
from unittest.mock import patch

from benchmarks.real_plant import prepared
from config.loader import Setup
from rig.planning.plan import make_plan
from sequences.commands import Wait
from sequences.fill.waits import Filled
from sequences.states import State
from sequences.waits.basic import Pause
from sequences.waits.leak_checks import GateShutCheck
from sequences.waits.pumping import AtBase, Below
from sequences.waits.settling import Stable
from sim.vessel import Vessel
from tests.helpers import Trial

# PTB's waits for its system SE3, in s, from its public software (github.com/wactbprot).
PTB = {"rough": 20.0, "turbo": 120.0, "fill": 30.0, "close": 40.0, "expand": 45.0}
PTB_FIRST_PUMPING = 360.0
SETTLED = 3e-5  # of the temperature and of the pressure: a tenth of the best u, so that coverage is kept


def kind_of(trial: Trial, wait: Wait) -> str | None:
    if isinstance(wait, Below):
        return "turbo" if trial.setup.rig.pumps[wait.pump].needs_backing else "rough"
    if isinstance(wait, Stable):
        return "close" if trial.engine.state is State.CLOSE else "expand"
    return "fill" if isinstance(wait, Filled) else None


def truth_allows(trial: Trial, wait: Wait) -> bool:
    plant, known = trial.world.plant, trial.engine.known

    def section(volume: str) -> list[Vessel]:
        return [plant.vessels[name] for name in known.section(volume).volumes]

    def is_at_rest(vessels: list[Vessel], within: float) -> bool:
        levels = [vessel.pressure * vessel.to_datum for vessel in vessels]
        warmth = max(abs(v.temperature / (v.wall + v.unseen_offset) - 1) for v in vessels)
        return warmth < within and max(levels) / min(levels) - 1 < within

    if isinstance(wait, AtBase):
        return max(vessel.pressure for vessel in section(wait.volume)) <= wait.pressure
    if isinstance(wait, Filled):
        vessels = section(plant.rig.fill.volume)
        wait.reading = None
        return is_at_rest(vessels, 3e-3) and abs(vessels[0].pressure / wait.setpoint - 1) < 4e-3
    if isinstance(wait, Stable):
        homes = [plant.rig.gauges[name].volume for name in wait.gauges]
        home = homes[0] if homes else plant.rig.valves[known.last_moved].between[0]
        return is_at_rest(section(home), SETTLED)
    # The interlocks must still be convinced, so roughing ends when they are.
    return wait.is_met(known)


def on_the_ideal_plant(template: str) -> Setup:
    """Where gauges pump and seals give gas back, a pressure never comes to rest."""
    return prepared(template, (), "none")[0]


def run(template: str, seed: int, fixed: dict[str, float] | None, longest: dict[str, float]) -> dict[str, Any]:
    """With `fixed` waits by kind, or else with the truth's; those note the `longest` of each kind."""
    setup = on_the_ideal_plant(template)
    trial = Trial(setup, seed)
    engine, measured_wait, seen = trial.engine, trial.engine._wait, set()

    def wait_for(wait: Wait) -> None:
        kind = kind_of(trial, wait)
        if kind is None:
            # Neither baseline proves a valve with gas; both take the same readings.
            if not isinstance(wait, GateShutCheck):
                measured_wait(wait)
            return
        wait.begin(engine.known)
        is_first_pumping = kind == "rough" and not any(event.kind == "samples" for event in trial.events)
        if fixed and not (is_first_pumping and kind in seen):
            measured_wait(Pause(PTB_FIRST_PUMPING if is_first_pumping else fixed[kind]))
        seen.add(kind)
        while not truth_allows(trial, wait):
            engine.tick()
        if not is_first_pumping:
            longest[kind] = max(longest[kind], engine.known.now - wait.began)

    engine._wait = wait_for  # type: ignore[method-assign]
    # A zero read while the pressure still falls is good enough here, but looks like a jump to that check.
    with patch("sequences.waits.sampling.Sample._refuse_jumps"):
        return trial.run(make_plan(setup))


def summary(report: dict[str, Any]) -> str:
    assert report["status"] == "completed", report["reason"]
    pairs = list(zip(report["points"], report["sim"]["true_Pa"], strict=True))
    worst = max(abs(point["p_Pa"] - truth) / point["U_Pa"] for point, truth in pairs)
    mean_U = sum(point["U_Pa"] / point["p_Pa"] for point, _ in pairs) / len(pairs)
    return f"{report['duration_s']:7.0f} s, mean U/p {mean_U:.3e}, largest miss {worst:.2f} U"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    seed = parser.parse_args().seed
    for template in ("three-chamber", "inrim"):
        setup = on_the_ideal_plant(template)
        plan = make_plan(setup)
        ours = Trial(setup, seed).run(plan)
        longest: dict[str, float] = defaultdict(float)
        earliest = run(template, seed, None, longest)
        waits = {kind: max(seconds, round(longest[kind])) for kind, seconds in PTB.items()}
        fixed = run(template, seed, waits, defaultdict(float))
        print(f"{template}, in simulated time")
        print(f"  rig             {summary(ours)}")
        print(f"  fixed waits     {summary(fixed)}; {waits}")
        print(f"  earliest waits  {summary(earliest)}")
        print(f"  rig / fixed    = {ours['duration_s'] / fixed['duration_s']:.2f} (target: 0.6 at most)")
        print(f"  rig / earliest = {ours['duration_s'] / earliest['duration_s']:.2f} (target: 1.25 at most)")
        print(f"  plan / rig     = {sum(plan.durations) / ours['duration_s']:.2f} (target: 0.85 to 1.15)")


if __name__ == "__main__":
    main()
