"""A slice of benchmarks/diagnostics.py. What is at fault, and whether harm was done, is the simulator's word."""

import pytest

from benchmarks.diagnostics import LEAK, diagnose, leak_measured, with_effects
from config.loader import load_rig
from config.simulation import Effects
from rig.station.in_process import SimulatedRig
from sim.effects import SIZES
from tests.helpers import copy_of, folder_of


def outcome_of(folder, *faults, kind="all", **effects):
    setup = load_rig(folder_of(folder) if isinstance(folder, str) else folder)
    setup = with_effects(setup, Effects().model_copy(update=effects)) if effects else setup
    return diagnose(setup, SimulatedRig(setup, 1, faults), kind)


@pytest.mark.parametrize(
    ("rig", "fault", "name"),
    [
        ("three-chamber", "valve-lying-open:gate", "valve gate: seat"),
        ("three-chamber", "valve-stuck-shut:rough", "valve rough: end switches"),
        ("three-chamber", "gauge-frozen:manifold-monitor", "gauge manifold-monitor: response"),
        ("three-chamber", "pump-trip:roughing", "pump roughing: status"),
        ("three-chamber", "pump-trip:backing@60", "pump backing: status"),
        ("three-chamber", "link-silent:scanner@20", "instrument scanner: identity"),
        ("comparison", "valve-lying-open:vent", "valve vent: seat"),
        # So large that the guards object before the diagnostic has looked.
        ("comparison", "valve-leak:inlet=1e-4", "valve inlet: seat"),
        ("two-chamber", "valve-leak:V3", "valve V3: seat"),
        # Under its range, the monitor shows no fall either: only a rise may count as proof.
        ("two-chamber", "valve-lying-open:V5", "valve V5: seat"),
    ],
)
def test_a_fault_is_laid_on_its_part_alone_and_nothing_is_harmed(rig, fault, name):
    outcome = outcome_of(rig, fault)
    assert [str(check.subject) for check in outcome.failed] == [name]
    assert outcome.damage == []


def test_a_turbo_pump_is_not_started_behind_a_foreline_valve_that_lies():
    outcome = outcome_of("two-chamber", "valve-lying:V7", kind="pumps")
    assert "V7" in outcome.named
    assert (outcome.world.plant.pumps["tmp"].speed, outcome.damage) == (0, [])


def test_a_known_leak_is_measured_within_five_per_cent_by_quiet_gauges_that_do_not_pump():
    value, expanded = leak_measured(seed=1, effects=Effects(all=False))
    assert value == pytest.approx(LEAK, rel=0.05)
    assert expanded < 0.05 * LEAK


def test_a_leak_is_named_and_lies_within_its_u_although_the_monitor_pumps():
    (check,) = outcome_of("comparison", f"air-leak:chamber={LEAK}", kind="leak", monitor_pumping=1e-4).failed
    assert check.value == pytest.approx(LEAK, abs=check.figures["U_throughput_Pa_m3_per_s"])
    assert check.detail.endswith(", as with a leak")


def test_a_leak_into_pipework_is_found_although_the_monitor_soon_pumps_all_of_it():
    assert "A" in outcome_of("three-chamber", "air-leak:A", kind="leak", monitor_pumping=1e-4).named


@pytest.mark.parametrize("rig", ["comparison", "orifice", "bench"])
def test_a_healthy_rig_passes_with_every_effect_at_the_top_of_its_range(rig):
    outcome = outcome_of(rig, **{name: top for name, (_, top) in SIZES.items()})
    assert (outcome.named, outcome.damage) == ([], [])
    assert any(check.passed and check.unit == "Pa m3/s" for check in outcome.checks) or rig == "bench"


@pytest.mark.parametrize(
    ("effects", "words"),
    [
        ({"water": 100.0, "water_age": 1800.0}, "as with water or a virtual leak"),
        ({"trapped_volume": 2e-7, "trapped_time": 200.0, "trapped_in": "chamber"}, "a trapped volume"),
    ],
)
def test_gas_that_falls_with_time_is_not_called_a_leak(effects, words):
    outcome = outcome_of("comparison", kind="leak", all=False, **effects)
    assert outcome.named == []
    assert words in next(check.detail for check in outcome.checks if str(check.subject) == "volume chamber: leak")


@pytest.mark.parametrize(
    ("fault", "named"), [("link-silent:scanner@20+2", []), ("link-dropped:scanner@20", ["scanner"])]
)
def test_an_identity_fails_after_an_outage_but_not_after_a_glitch(fault, named):
    assert outcome_of("three-chamber", fault, "reply-lost:coupler@30", kind="thermometers").named == named


def test_a_chamber_behind_an_orifice_is_judged_by_its_gas_load():
    (check,) = outcome_of("orifice", "air-leak:chamber=1e-5", kind="leak").failed
    assert str(check.subject) == "volume chamber: leak"
    assert check.value == pytest.approx(1e-5, rel=0.2)  # sim.toml gives its ion gauges gains of 0.87 and 1.12


@pytest.mark.parametrize(
    ("fault", "names"),
    [
        ("prt-open:TB", {"thermometer TB: sensor"}),
        ("prt-shorted:TA", {"thermometer TA: sensor"}),
        ("room-hot=3", {f"thermometer {name}: drift" for name in ("TA", "TB", "TC1", "TC2")}),
    ],
)
def test_thermometers(fault, names):
    assert {str(check.subject) for check in outcome_of("three-chamber", fault, kind="thermometers").failed} == names


def test_of_thermometers_that_are_too_far_apart_the_odd_one_fails(tmp_path):
    # The simulated room gets warmer by 0.15 K a metre.
    high_up = copy_of("three-chamber", tmp_path, rig={'"9 L", height = "0.2 m"': '"9 L", height = "7 m"'})
    assert [str(check.subject) for check in outcome_of(high_up, kind="thermometers").failed] == [
        "thermometer TB: gradient"
    ]


def test_air_conditioning_is_no_drift_of_a_thermometer_in_the_rooms_air():
    outcome = outcome_of("ptb-se3", kind="thermometers", air_conditioning=0.5, air_conditioning_period=600.0)
    drifts = [check for check in outcome.checks if str(check.subject).endswith("drift")]
    assert all(check.passed for check in drifts)
    assert max(abs(check.value) for check in drifts) > 2 / 3600


def test_a_zero_that_has_jumped_is_not_taken_for_a_leak():
    assert outcome_of("comparison", "gauge-zero-jump:CDG-1", kind="gauges").named == ["CDG-1"]
