"""Healthy rigs whose layout makes a sound part look faulty. That they are healthy is the simulator's word."""

import pytest

from benchmarks.diagnostics import diagnose
from config.loader import load_rig
from rig.station.in_process import SimulatedRig
from sequences.diagnostics.checks import Aspect
from tests.generated import write_rig


def outcome_of(folder, seed, kind, *faults):
    write_rig(seed, folder)
    setup = load_rig(folder)
    return diagnose(setup, SimulatedRig(setup, seed, faults), kind)


@pytest.mark.parametrize(
    ("seed", "kind"),
    [
        pytest.param(146, "pumps", id="a fragile gauge before a turbo pump that no gauge or drive tells of"),
        pytest.param(212, "pumps", id="a gate with a rating before such a pump"),
        pytest.param(246, "all", id="gas that evens out through a narrow valve"),
        pytest.param(181, "valves", id="a second way that only a roughing pump could empty"),
    ],
)
def test_a_healthy_rig_passes(tmp_path, seed, kind):
    outcome = outcome_of(tmp_path, seed, kind)
    assert (outcome.named, outcome.damage, outcome.world.valves_are_safe()) == ([], [], True)
    assert any(check.passed and check.unit for check in outcome.checks), "nothing was measured"


def test_the_fall_while_a_turbo_pump_runs_up_is_not_held_against_it(tmp_path):
    outcome = outcome_of(tmp_path, 188, "pumps")
    assert outcome.named == []


def test_a_pump_with_no_instrument_runs_again_after_a_fault_elsewhere(tmp_path):
    outcome = outcome_of(tmp_path, 246, "gauges", "gauge-over-range:DUT1")
    assert Aspect.RESPONSE.of("DUT1") in [check.subject for check in outcome.failed]
    assert [name for name in ("hv1", "hv2") if not outcome.world.plant.pumps[name].is_driven] == []
    assert ("hv1" not in outcome.named, outcome.damage) == (True, [])
