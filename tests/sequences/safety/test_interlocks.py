import math

import pytest

from drivers.reading import PumpState, Reading, Status
from sequences.commands import Move, SetFill, SwitchEmission, SwitchPump
from sequences.model.channels import Channel
from sequences.model.state import RigState
from sequences.safety.interlocks import refusals
from sequences.states import State, is_legal
from tests.helpers import planned


def knowledge(name="three-chamber", *, open_valves=(), ion=False, **pressures):
    """Pumps at speed, and every volume empty but for `pressures`."""
    rig = planned(name, "20 Pa")[0].rig
    if ion:
        gauge = rig.gauges["C-monitor"].model_copy(update={"kind": "ion", "range": (1e-8, 1e-2)})
        rig = rig.model_copy(update={"gauges": rig.gauges | {"C-monitor": gauge}})
    known = RigState(rig, now=100.0)
    known.pumps = {name: PumpState(True, True, 1.0, 1.0, 100.0) for name in rig.pumps}
    for valve in open_valves:
        known.set_valve(valve, True)
    known.regroup()
    for volume in rig.volumes.keys() - known.topology.atmosphere:
        known.section(volume).assume(0.0, 1e-4)
    for volume, pressure in pressures.items():
        known.section(volume).assume(pressure, pressure)
    return known


def rules(known, action):
    return {refusal.rule for refusal in refusals(known, action)}


@pytest.mark.parametrize(
    ("known", "action", "expected"),
    [
        (knowledge(C=3e3), Move("CDG-valve", True), {"gauge limit"}),
        (knowledge(C=1e3), Move("CDG-valve", True), set()),
        (knowledge(B=1e5, open_valves=["SRG-valve"]), Move("BC", True), {"gauge limit"}),
        (knowledge(B=1e4, open_valves=["SRG-valve"]), Move("BC", True), set()),
        (knowledge(manifold=50.0), Move("gate", True), {"turbo inlet"}),
        (knowledge(manifold=5e3), Move("gate", True), {"turbo inlet", "valve rating"}),
        (knowledge(manifold=5.0), Move("gate", True), set()),
        (knowledge(open_valves=["AB", "B-pump", "rough"]), Move("inlet", True), {"supply to pump"}),
        (knowledge(open_valves=["gate"]), Move("vent", True), {"air to pump", "turbo inlet"}),
        (knowledge(), SwitchPump("backing", False), {"turbo backing"}),
        (knowledge(), SwitchPump("roughing", False), set()),
        (knowledge("two-chamber"), SwitchPump("tmp", True), {"turbo backing"}),
        (knowledge("two-chamber", open_valves=["V7", "V5"]), Move("V7", False), {"turbo backing"}),
        (knowledge("two-chamber", open_valves=["V7"]), Move("V7", False), set()),
        (knowledge("two-chamber", open_valves=["V7"], kreuz=1e4), Move("V6", True), {"turbo foreline"}),
        (knowledge(open_valves=["inlet", "AB", "BC", "CDG-valve"]), SetFill(1e4), {"gauge limit"}),
        (knowledge(), SetFill(2e5), {"fill range"}),
        (knowledge(), SetFill(math.nan), {"fill range"}),
        (knowledge(ion=True, C=1.0), SwitchEmission("C-monitor", True), {"emission"}),
        (knowledge(ion=True), SwitchEmission("C-monitor", True), set()),
        (knowledge(ion=True, B=10.0), Move("BC", True), {"emission"}),
    ],
)
def test_rules(known, action, expected):
    assert rules(known, action) == expected


def test_a_branch_follows_its_most_fragile_gauge():
    known = knowledge(C=1e3)
    second = known.rig.gauges["CDG"].model_copy(update={"max_pressure": 500.0})
    known.rig = known.rig.model_copy(update={"gauges": known.rig.gauges | {"second": second}})
    assert [refusal.part for refusal in refusals(known, Move("CDG-valve", True))] == ["second"]


def show(known, gauge, raw):
    known.observe(gauge, Channel(gauge, "", 0, None).observe(raw))
    known.advance(known.now + 1)


def test_a_refusal_names_the_rule_and_the_reading():
    known = knowledge(manifold=50.0)
    show(known, "manifold-monitor", Reading.good(48.0, "Pa", 100.0))
    message = str(refusals(known, Move("gate", True))[0])
    assert "rule 'turbo inlet'" in message
    assert "manifold-monitor reads 48 Pa" in message


@pytest.mark.parametrize(
    ("raw", "is_allowed"),
    [
        (Reading.good(1e-3, "Pa", 100.0), True),
        (Reading.good(math.nan, "Pa", 100.0), False),
        (Reading.good(math.inf, "Pa", 100.0), False),
        (Reading.good(-math.inf, "Pa", 100.0), False),
        (Reading.good(-9.9e37, "Pa", 100.0), False),
        (Reading.good(1e-3, "Pa", 90.0), False),
        (Reading.bad(Status.OVER_RANGE, "Pa", 100.0), False),
        (Reading.bad(Status.OFF, "Pa", 100.0), False),
        (Reading.bad(Status.FAULT, "Pa", 100.0), False),
    ],
)
def test_only_a_fresh_good_reading_shows_an_unknown_volume_to_be_safe(raw, is_allowed):
    known = knowledge()
    known.forget_pressures()
    known.section("turbo-inlet").assume(0.0, 1e-4)
    known.section("manifold").disturbed = 0.0
    show(known, "manifold-monitor", raw)
    assert (not refusals(known, Move("gate", True))) == is_allowed


@pytest.mark.parametrize("bound", [math.nan, math.inf])
def test_a_bound_that_is_no_number_refuses(bound):
    assert "turbo inlet" in rules(knowledge(manifold=bound), Move("gate", True))
    assert "gauge limit" in rules(knowledge(C=bound), Move("SRG-valve", True))
    assert "emission" in rules(knowledge(ion=True, C=bound), SwitchEmission("C-monitor", True))


def test_a_pump_that_has_not_reported_lately_counts_as_spinning_but_not_as_backing():
    known = knowledge(manifold=50.0)
    known.pumps["turbo"] = PumpState(False, False, 0.0, 1.0, 100.0)
    assert rules(known, Move("gate", True)) == set()
    known.now = 200.0
    assert "turbo inlet" in rules(known, Move("gate", True))
    assert "turbo backing" in rules(known, SwitchPump("turbo", True))


def test_gas_cannot_be_expanded_before_the_vessel_is_sealed():
    assert [state for state in State if is_legal(state, State.EXPAND)] == [State.SEAL]
    assert all(is_legal(state, State.SAFE) for state in State if state is not State.SAFE)
