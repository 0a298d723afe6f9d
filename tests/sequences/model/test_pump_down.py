"""The bounds that stand in for a gauge, against the differential equations and the simulator's own pressures."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from config.loader import load_rig
from config.topology import Topology
from drivers.reading import PumpState, Reading
from sequences.model.channels import Channel
from sequences.model.pump_down import crossover, throughput_limit
from sequences.model.state import RigState
from tests.helpers import folder_of
from tests.variants import trial_of


def rig_of(name):
    return load_rig(folder_of(name)).rig


def test_at_the_throughput_limit_the_foreline_peaks_just_under_what_the_pump_bears():
    topology = Topology(rig_of("ptb-se3"))
    size, foreline, speed, backing = 0.197, 0.5e-3, 0.5, 0.8 * 15 / 3600

    def change(_, p):
        return [-speed * p[0] / size, (speed * p[0] - backing * p[1]) / foreline]

    start = [throughput_limit(topology, "tmp1", size), 0.0]
    curves = solve_ivp(change, (0, 3), start, t_eval=np.linspace(0, 3, 3000), rtol=1e-8, atol=1e-8).y
    assert curves[1].max() == pytest.approx(0.9 * 500, rel=1e-3)
    assert crossover(topology, "tmp1", size) == start[0] < 200


def test_in_a_tandem_the_second_pumps_inlet_sets_the_limit():
    topology = Topology(rig_of("lanzhou"))
    assert topology.stages("tmp2") == ["tmp2", "tmp3", "b"]
    # 500 L/s into 60 L/s makes over 8 times the pressure, and the second pump bears 10 Pa.
    assert crossover(topology, "tmp2", 0.1) < 10 / 8


@pytest.mark.parametrize(("name", "target"), [("bench", "1 Pa"), ("lanzhou", "1e-3 Pa")])
def test_no_valve_is_opened_with_a_bound_under_the_true_pressure(name, target):
    trial, plan = trial_of(folder_of(name), target)
    shares = []

    def compare(event):
        if event.kind == "action" and event.data.get("open"):
            known, vessels = trial.engine.known, trial.world.plant.vessels
            for volume in known.rig.valves[event.data["valve"]].between:
                if vessels[volume].pressure > known.rig.limits.base_pressure:
                    shares.append(vessels[volume].pressure / known.section(volume).upper)

    trial.on_event = compare
    assert trial.run(plan)["status"] == "completed"
    assert len(shares) > 5
    assert max(shares) < 1.05  # the sizes that mix the bounds are nominal


def roughing(name):
    rig = rig_of(name)
    known = RigState(rig)
    known.emitting.clear()
    for valve in ("C-pump", "rough"):
        known.set_valve(valve, True)
    return known


def pump_for(known, seconds, **readings):
    for now in range(int(known.now) + 1, int(known.now) + seconds):
        known.pumps = {name: PumpState(True, True, 1.0, 1.0, now) for name in known.rig.pumps}
        for name, value in readings.items():
            known.observe(name, Channel(name, "", 1, "Pa").observe(Reading.good(value, "Pa", now)))
        known.advance(now)
    return known.section("C").upper


def test_time_lowers_a_bound_only_where_no_gauge_should_be_reading():
    assert pump_for(roughing("ion-only"), 3600) < 5
    assert pump_for(roughing("three-chamber"), 3600) >= 1e5


def test_a_customers_gauge_that_shows_more_overrules_the_time():
    known = roughing("ion-only")
    known.set_valve("CDG-valve", True)
    assert pump_for(known, 3600, CDG=50.0) > 50 / 1.1**2


@pytest.mark.parametrize("speed", [0.7, 1.0], ids=["running up", "at speed"])
def test_a_gauge_beside_the_pump_does_not_speak_for_a_chamber_behind_a_narrow_valve(speed):
    rig = rig_of("three-chamber")
    narrow = rig.valves["C-pump"].model_copy(update={"conductance": 1e-5})
    known = RigState(rig.model_copy(update={"valves": rig.valves | {"C-pump": narrow}}))
    for valve in ("C-pump", "gate"):
        known.set_valve(valve, True)
    for now in range(1, 20):
        known.pumps = {name: PumpState(True, speed == 1, speed, 1.0, now) for name in rig.pumps}
        known.observe("manifold-monitor", Channel("", "", 1, "Pa").observe(Reading.good(1e-3, "Pa", now)))
        known.advance(now)
    # All that the pump takes comes through that valve.
    assert known.section("C").upper > 1e-3 * speed * rig.pumps["turbo"].speed / 1e-5 / 10


def test_one_reading_of_gas_on_its_way_does_not_become_the_bound_by_growing_old():
    known = RigState(rig_of("two-chamber"))
    known.section("leitung").assume(1e5, 1e5)
    known.section("klein").assume(0.0, 0.0)
    known.set_valve("V2", True)
    shared = 1e5 * 80 / 480
    for now, value in enumerate([None, 1.4 * shared, None, None, None, *[shared] * 20]):
        if value:
            known.observe("quarz", Channel("quarz", "", 1, "Pa").observe(Reading.good(value, "Pa", now)))
        assert not known.advance(now)
        assert known.section("klein").lower <= shared * 1.001
