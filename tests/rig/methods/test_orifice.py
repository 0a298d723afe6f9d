"""Continuous expansion."""

import math

import pytest

from rig.metrology.apparatus import Apparatus
from rig.metrology.flow import pressure_from_flow
from rig.metrology.inputs import Inputs, value_of
from rig.metrology.readings import SampleMeans
from tests.helpers import Trial, cli, copy_of, folder_of, planned, simulate


def test_the_check_value_of_a_thin_orifice():
    # Nitrogen at 296.15 K, 10 mm: C = 9.28945e-3 m³/s. With q = 1e-6 Pa m³/s and b = 0.02, p = 1.098459e-4 Pa.
    rig = planned("orifice", "9e-4 Pa")[0].rig
    orifice = rig.restrictions["orifice"].model_copy(update={"conductance": 9.28945e-3})
    apparatus = Apparatus(rig.model_copy(update={"restrictions": {"orifice": orifice}}), "N2", "virial", Inputs())
    room = SampleMeans(0.0, 0.0, dict.fromkeys(rig.thermometers, 296.15))
    pressure = pressure_from_flow(apparatus, 1e-6, 296.15, "chamber", "chamber", room)
    assert value_of(pressure) == pytest.approx(1.098459e-4, rel=1e-6)


@pytest.mark.parametrize("gas", ["N2", "He"])
def test_both_inlets_give_the_true_pressure_also_on_the_way_down(tmp_path, gas):
    report = simulate(copy_of("orifice", tmp_path, job={'"N2"': f'"{gas}"'}), "9e-4 Pa", "3e-9 Pa")
    assert (report["status"], report["sim"]["damage"], report["sim"]["safe"]) == ("completed", [], True)
    assert [len(point["gauges"]) for point in report["points"]] == [4, 2]
    for point, truth in zip(report["points"], report["sim"]["true_Pa"], strict=True):
        assert point["p_Pa"] == pytest.approx(point["target_Pa"], rel=0.1)
        assert abs(point["p_Pa"] - truth) < 2 * point["U_Pa"]
        # The reference is read near its zero, which wanders, and the other inlet's seals still give gas back.
        of_the_plant = ("zero wander", "idle inlets")
        rest = [line["contribution_Pa"] for line in point["budget"] if not line["name"].endswith(of_the_plant)]
        assert 4 * math.hypot(*rest) < 0.05 * truth
        gauge = point["gauges"]["extractor"]
        assert abs(gauge["ratio"] - 0.87) < 2 * gauge["U_ratio"]
        assert gauge["zero_Pa"] < 6e-9


def test_the_planner_refuses_a_target_that_would_leave_molecular_flow():
    result = cli("plan", folder_of("orifice"), "--target", "5e-3 Pa")
    assert result.code == 2
    assert "would not be molecular" in result.err


def test_too_high_a_background_gives_no_point(tmp_path):
    dirty = {"[room]": '[volumes.chamber]\noutgassing = "2e-10 Pa m3/s"\n[room]'}
    brief = {'gas = "N2"': 'attempts = 1\nwaits = { evacuation_timeout = "8 min" }'}
    report = simulate(copy_of("orifice", tmp_path, sim=dirty, job=brief), "3e-9 Pa")
    assert report["points"] == []
    assert "twice the lowest target" in report["reason"]


def test_gas_from_the_pumping_line_is_not_trapped_behind_the_idle_inlet(tmp_path):
    gassy = {"[room]": '[volumes.manifold]\noutgassing = "4e-7 Pa m3/s"\n[room]'}
    report = simulate(copy_of("orifice", tmp_path, sim=gassy), "3e-9 Pa")
    (point,), (truth,) = report["points"], report["sim"]["true_Pa"]
    assert abs(point["p_Pa"] - truth) < 2 * point["U_Pa"]


@pytest.mark.parametrize("fault", ["pump-trip:main-turbo@520", "valve-lying:direct-valve@0", "power-cut@520"])
def test_a_fault_burns_no_filament_and_gives_no_point(fault):
    setup, plan = planned("orifice", "9e-4 Pa")
    trial = Trial(setup, 1, [fault])
    report = trial.run(plan)
    assert (report["status"], report["points"], report["sim"]["damage"]) == ("failed", [], [])
    assert not any(trial.world.plant.gauges[name].powered for name in ("extractor", "ion-2"))


def test_the_flow_can_be_typed_in_from_a_flowmeter(tmp_path):
    report = simulate(copy_of("orifice", tmp_path, job={'gas = "N2"': 'gas = "Ar"\nflow = "flowmeter"'}), "3e-5 Pa")
    (point,), (truth,) = report["points"], report["sim"]["true_Pa"]
    assert abs(point["p_Pa"] - truth) < 2 * point["U_Pa"] < 0.02 * truth
    assert point["budget"][0]["name"] == "flowmeter"
    assert "the flowmeter gives" in cli("plan", tmp_path, "--target", "3e-9 Pa").err


def test_a_loop_of_restrictions_is_refused(tmp_path):
    folder = copy_of("orifice", tmp_path, rig={'["divided-stub", "divider-chamber"]': '["chamber", "divider-chamber"]'})
    assert "closes a loop" in cli("check", folder).err
