"""The dosing valve's loop, judged by the simulator's true pressure."""

from itertools import pairwise

import pytest

from config.loader import load_rig
from sequences.commands import Enter
from sequences.states import State
from sequences.steps.filling import fill
from sequences.steps.measuring import seen_by, zero_of, zero_references
from sequences.steps.points import JobContext
from sim.faults import schedule
from tests.helpers import Trial, cli
from tests.variants import assert_true_within_uncertainty, dosing_valve, refitted, told, trial_of

# The valves furthest from their data sheet that the simulator makes: (crack, bow, gain).
SLUGGISH, EAGER = (0.08, -0.1, 0.32), (0.0, 0.6, 3.2)


def barometer(rig):
    rig["fill"].update(range=["5 Pa", "110 kPa"], rate="2 kPa/s")
    rig["gauges"]["CDG-3"] = {
        **rig["gauges"]["CDG-1"],
        "channel": 3,
        "volume": "branch-3",
        "range": ["10 Pa", "120 kPa"],
        "max_pressure": "200 kPa",
        "noise": "0.3 Pa",
        "certificate": {"range": ["2 kPa", "110 kPa"], "U_relative": "80 ppm"},
    }


@pytest.fixture(scope="module")
def rigs(tmp_path_factory):
    small = refitted("inrim", tmp_path_factory.mktemp("small"), dosing_valve)
    # Its lowest fills are under 0.1 % of their gauge's range, where no loop makes up for a zero that moves.
    # A monitor that pumps would take the pressure off its target after the fill.
    with (small / "sim.toml").open("a", encoding="utf-8") as simulation:
        simulation.write(
            "[effects]\nwarm_up = false\nzero_per_kelvin = false\ncreep = false\nmonitor_pumping = false\n"
        )
    large = refitted("comparison", tmp_path_factory.mktemp("large"), dosing_valve, barometer)
    return {"v2": small, "chamber": large}


class Dosed:
    """One fill, with the true pressure at each round."""

    def __init__(self, folder, volume, gauge, pressure, valve=EAGER, halfway=lambda trial: None):
        setup = load_rig(folder)
        self.trial = trial = Trial(setup, 1)
        self.valve, vessel = trial.world.plant.regulator.doser, trial.world.plant.vessels[volume]
        self.valve.crack, self.valve.bow, self.valve.gain = valve
        self.course = []

        def look(_):
            self.course.append((trial.world.plant.time, vessel.pressure / pressure))
            if len(self.course) > 1 and self.course[-2][1] < 0.5 <= self.course[-1][1]:
                halfway(trial)

        def procedure():
            instruments, zeros = JobContext(trial.engine.known, setup.job), {}
            yield from instruments.start_afresh()
            yield from zero_references(instruments, [volume], [gauge], zeros)
            yield Enter(State.FILL)
            trial.engine.controls.on_tick = look
            yield from fill(
                instruments, seen_by(instruments, [volume], [gauge]), pressure, gauge, zero_of(zeros, gauge), 60.0
            )

        self.ending = trial.engine.run(procedure())
        trial.world.sleep(120)
        self.final = vessel.pressure / pressure


@pytest.mark.parametrize("valve", [SLUGGISH, EAGER])
@pytest.mark.parametrize(
    ("volume", "gauge", "pressure"),
    [("v2", "low-fill", 3.0), ("v2", "high-fill", 1e5), ("chamber", "CDG-1", 10.0), ("chamber", "CDG-3", 1e5)],
)
def test_a_fill_ends_within_one_per_cent_and_never_passes_that(rigs, volume, gauge, pressure, valve):
    dosed = Dosed(rigs[volume], volume, gauge, pressure, valve)
    assert dosed.ending.status == "completed"
    assert 0.99 < dosed.final < 1.01
    assert max(share for _, share in dosed.course) < 1.01
    # Had the program died at any round, the gas would have run on for the watchdog's 8 s and the valve's 2 s.
    rises = [(end, (end - start) / (now - then)) for (then, start), (now, end) in pairwise(dosed.course) if now > then]
    assert max(share + 10 * rise for share, rise in rises) < 1.03


def test_the_valve_shuts_when_the_program_hangs(rigs):
    words = []

    def hang(trial):
        for _ in range(2):
            words.append(trial.world.plant.regulator.doser.word)
            trial.world.sleep(10)

    dosed = Dosed(rigs["chamber"], "chamber", "CDG-1", 1000.0, halfway=hang)
    assert words[0] > 0 == words[1]
    assert dosed.final < 1


@pytest.mark.parametrize(
    ("fault", "reason", "most"),
    [
        ("gauge-frozen:CDG-1", "frozen", 1.0),
        ("gas-empty", "gas supply is empty", 1.0),
        ("link-silent:gauge-controller", "gauge-controller", 1.0),
        ("link-dropped:coupler@0+3", "coupler", 1.0),
        ("dosing-stuck", "has passed 1000 Pa", 1.1),
    ],
)
def test_a_fault_during_a_fill_stops_the_gas(rigs, fault, reason, most):
    def strike(trial):
        trial.world.start = trial.world.now()  # which a fault's time counts from
        schedule(trial.world, fault)

    dosed = Dosed(rigs["chamber"], "chamber", "CDG-1", 1000.0, halfway=strike)
    assert (dosed.ending.status, reason in dosed.ending.reason) == ("failed", True)
    assert (dosed.valve.word, dosed.final < most) == (0, True)


def test_a_low_fill_follows_a_high_one(rigs):
    trial, plan = trial_of(rigs["v2"], "1000 Pa", "0.03 Pa")
    assert plan.points[0].fill > 100 * plan.points[1].fill
    result = trial.run(plan)
    assert_true_within_uncertainty(result)
    assert [point["p_Pa"] for point in result["points"]] == pytest.approx([1000, 0.03], rel=0.01)
    assert not told(trial, "point_spoiled")


def test_a_fill_that_the_gauge_cannot_steer_is_refused_by_the_planner(rigs):
    result = cli("plan", rigs["chamber"], "--target", "5.5 Pa")
    assert (result.code, "too noisy" in result.err) == (2, True)
