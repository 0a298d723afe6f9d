"""Whole runs with gauges as they come: far off their zero, or in a gas that they are not set for."""

import pytest

from config.loader import load_job
from sim.plant import Plant
from tests.helpers import copy_of, folder_of, simulate
from tests.variants import assert_true_within_uncertainty, refitted, typed


@pytest.mark.parametrize(("offset", "changes"), [("4 Pa", []), ("-50 Pa", [typed("CDG-3")])], ids=["wired", "typed"])
def test_a_zero_that_is_far_off_as_received_costs_no_point(tmp_path, offset, changes):
    folder = refitted("comparison", tmp_path, *changes)
    with (folder / "sim.toml").open("a", encoding="utf-8") as simulation:
        simulation.write(f'[gauges.CDG-3]\noffset = "{offset}"\n')
    result = simulate(folder, "100 Pa")
    assert_true_within_uncertainty(result)
    assert (result["spoiled"], "CDG-3" in result["points"][0]["gauges"]) == ([], True)


def test_an_ion_gauge_that_reads_helium_low_blames_no_valve(tmp_path):
    job = {'gas = "N2"': 'gas = "He"', "[gauges.SRG-1]\n[gauges.SRG-2]\n": ""}
    result = simulate(copy_of("orifice", tmp_path, job=job, sim={"gain = 0.87": "gain = 0.17"}), "9e-6 Pa")
    assert_true_within_uncertainty(result)
    assert result["points"][0]["gauges"]["extractor"]["error_Pa"] == pytest.approx(-0.83 * 9e-6, rel=0.05)


@pytest.mark.parametrize(
    ("name", "pressure", "share"),
    [("C-monitor", 1e-3, 0.18), ("C-monitor", 100, 1.15), ("foreline-monitor", 100, 1.15), ("filling", 1e4, 1)],
)
def test_a_simulated_gauge_has_its_sensitivity_to_helium(name, pressure, share):
    setup = load_job(folder_of("three-chamber"))
    nitrogen, helium = (Plant(setup.rig, setup.simulation, gas, 1).gauges[name] for gas in ("N2", "He"))
    assert helium.response(pressure) / nitrogen.response(pressure) == pytest.approx(share, rel=1e-3)
