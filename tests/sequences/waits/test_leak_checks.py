"""Valves that gas, and not their switches, must show to be shut."""

import pytest

from config.loader import load_job
from drivers.reading import Reading, Status
from sequences.model.channels import Observation
from sequences.model.state import RigState
from sequences.waits.leak_checks import GateShutCheck
from tests.helpers import Trial, copy_of, folder_of, planned, simulate

FRAGILE = {'max_pressure = "10 kPa"': 'max_pressure = "500 Pa"'}
COARSE = {'max_pressure = "10 kPa"': 'max_pressure = "500 Pa"\nresolution = "0.1 Pa"'}


def inrim_with(folder, rig):
    job = (folder_of("inrim") / "job.toml").read_text(encoding="utf-8")
    copy_of("inrim", folder, rig=rig)
    (folder / "job.toml").write_text(job.partition("[gauges.")[0] + "[gauges.CDG]\n", encoding="utf-8")
    return folder


@pytest.mark.parametrize("rig", [FRAGILE, COARSE], ids=["noisy", "readings all equal"])
def test_a_lying_branch_valve_shows_at_a_pressure_inside_the_gauges_zero_band(tmp_path, rig):
    folder = inrim_with(tmp_path, rig)
    setup, plan = planned(folder, "1 Pa", "1000 Pa")
    assert setup.rig.gauges["CDG"].zero_band > 1
    assert any("CDG-valve alone keeps more than 500 Pa from CDG" in warning for warning in plan.warnings)

    lying = simulate(folder, "1 Pa", "1000 Pa", faults=["valve-lying-open:CDG-valve"])
    assert (lying["status"], lying["sim"]["damage"]) == ("failed", [])
    assert "CDG-valve leaks or is not shut" in lying["reason"]
    healthy = simulate(folder, "1 Pa", "1000 Pa")
    assert (healthy["status"], healthy["spoiled"]) == ("completed", [])


@pytest.mark.parametrize(
    ("after", "is_shut"),
    [(lambda t: 2.3e-5 + 1e-7 * t, True), (lambda t: 1e-6 + 2.2e-5 * 0.7**t, False)],
    ids=["rises from where the pump left it", "goes on falling"],
)
def test_a_gate_is_judged_from_the_pressure_at_which_it_shut(after, is_shut):
    known = RigState(load_job(folder_of("three-chamber")).rig)

    def read(time, value):
        known.now = time
        known.observe("manifold-monitor", Observation(value, Status.OK, time, time, 0, Reading.good(value, "Pa", time)))

    read(-0.9, 7.9e-5)
    known.now, wait, verdicts = 0.0, GateShutCheck("gate", ["manifold-monitor"], 600), []
    wait.begin(known)
    for second in range(200):
        read(second + 0.1, after(second))
        verdicts.append(wait.is_met(known))
    assert any(verdicts) is is_shut


def test_a_zero_that_drifts_within_its_stated_uncertainty_is_no_leak():
    setup, plan = planned("three-chamber", "0.01 Pa")
    trial = Trial(setup, 388)
    trial.world.plant.gauges["CDG"].drift = 3.5 * setup.rig.gauges["CDG"].zero_drift
    report = trial.run(plan)
    assert (report["status"], report["spoiled"]) == ("completed", [])
