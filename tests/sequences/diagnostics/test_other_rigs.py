"""Rigs that lack drives, monitors or a roughing line. Whether harm was done is the simulator's word."""

import pytest

from benchmarks.diagnostics import diagnose
from config.loader import load_rig
from rig.station.in_process import SimulatedRig
from sequences.answers import Answer
from tests.helpers import folder_of


def outcome_of(rig, *faults, kind="all", seed=1):
    setup = load_rig(folder_of(rig))
    return diagnose(setup, SimulatedRig(setup, seed, faults), kind)


def names(checks):
    return {str(check.subject) for check in checks}


def test_a_rig_worked_by_hand_is_checked_as_far_as_its_two_gauges_go():
    outcome = outcome_of("bench")
    assert (outcome.named, outcome.damage, outcome.world.valves_are_safe()) == ([], [], True)
    made = {"valve V2: opening", "valve V2: seat", "gauge DUT: zero", "gauge ref: response", "thermometer T: sensor"}
    assert made <= names(outcome.checks)
    reasons = {str(check.subject): check.detail for check in outcome.checks if check.answer is Answer.CANNOT_TELL}
    assert "by hand" in reasons["pump turbo: status"]
    assert "no gauge" in reasons["pump turbo: base pressure"]


@pytest.mark.parametrize(("rig", "kind"), [("lanzhou", "pumps"), ("nmij", "valves"), ("ion-only", "leak")])
def test_a_healthy_rig_passes(rig, kind):
    outcome = outcome_of(rig, kind=kind)
    assert (outcome.named, outcome.damage, outcome.world.valves_are_safe()) == ([], [], True)
    assert any(check.unit for check in outcome.checks), "nothing was measured"


@pytest.mark.parametrize(
    ("rig", "fault", "kind", "name"),
    [
        ("bench", "valve-lying:V2", "valves", "valve V2: opening"),
        ("nmij", "air-leak:C", "leak", "volume C: leak"),
        # Both fill up before they can be watched. The second is within the wander of the only gauge before it.
        ("three-chamber", "valve-leak:SRG-valve", "valves", "valve SRG-valve: seat"),
        ("orifice", "valve-leak:direct-valve", "valves", "valve direct-valve: guard"),
    ],
)
def test_a_fault_is_named(rig, fault, kind, name):
    outcome = outcome_of(rig, fault, kind=kind)
    assert name in names(outcome.failed)
    assert outcome.damage == []


def test_the_leak_limit_of_an_orifice_chamber_comes_from_its_own_walls():
    outcome = outcome_of("orifice", "air-leak:chamber=1e-7", kind="leak", seed=5100)
    assert names(outcome.failed) == {"volume chamber: leak"}
