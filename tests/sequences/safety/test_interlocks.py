"""The rules of docs/safety.md and docs/pumps.md: on the templates, and at their edges on a rig of round numbers."""

import math

import pytest

from drivers.reading import PumpState, Reading, Status
from sequences.commands import Move, SetFill, SwitchEmission, SwitchPump
from sequences.model.channels import Channel
from sequences.model.state import RigState
from sequences.safety.interlocks import refusals
from sequences.states import State, is_legal
from tests.helpers import planned
from tests.sequences import small_rig
from tests.sequences.small_rig import (
    DIFFUSION,
    ION_GAUGE,
    LITRE,
    SILENT,
    STOPPED,
    TANDEM,
    coasting,
    gauge,
    in_pocket,
    part,
    running,
    state_of,
    valve,
)


def knowledge(name="three-chamber", *, open_valves=(), ion=False, **pressures):
    """Pumps at speed, and every volume empty but for `pressures`."""
    rig = planned(name, "20 Pa")[0].rig
    if ion:
        lit = rig.gauges["C-monitor"].model_copy(update={"kind": "ion", "range": (1e-8, 1e-2)})
        rig = rig.model_copy(update={"gauges": rig.gauges | {"C-monitor": lit}})
    known = RigState(rig, now=100.0)
    known.pumps = {name: PumpState(True, True, 1.0, 1.0, 100.0) for name in rig.pumps}
    for each in open_valves:
        known.set_valve(each, True)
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


def show(known, name, raw):
    known.observe(name, Channel(name, "", 0, None).observe(raw))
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


def opening(name):
    return Move(name, True)


def objections(known, action):
    """Gives each refusal as 'rule: part', having seen that it can be read."""
    found = refusals(known, action)
    for refusal in found:
        assert refusal.reason and refusal.remedy and "None" not in str(refusal)
    return {f"{refusal.rule}: {refusal.part}" for refusal in found}


START_TURBO, STOP_BACKING, SHUT_FORELINE = (
    SwitchPump("turbo", True),
    SwitchPump("backing", False),
    Move("foreline", False),
)
AT_REST = {"turbo": STOPPED}
ALL_AT_REST = {"turbo": STOPPED, "backing": STOPPED}
CDG_ON_VESSEL = part("gauges", "CDG", volume="vessel")
RATED = part("valves", "expand", max_difference="3000 Pa")
WEAK_FORELINE = part("pumps", "turbo", max_outlet="10 Pa")
FRAGILE_FORELINE = part("gauges", "fine", **gauge("cdg", "fore", 0.01, 10, max_pressure="18 Pa"))
SLOW = {"turbo": coasting(0.3)}
MAY_IDLE = part("pumps", "turbo", max_unbacked="1 s")
DOSED = {"fill": {"flow": ["1e-6 Pa m3/s", "1 Pa m3/s"]}}
GASES = {
    "volumes": {"cylinders": LITRE},
    "valves": {
        name: valve("cylinders", "supply", gas=gas) for name, gas in {"argon": "Ar", "N2-a": "N2", "N2-b": "N2"}.items()
    },
}
SPARE_PUMP = {
    "volumes": {"spur": LITRE},
    "valves": {"cross": valve("line", "spur")},
    "pumps": {"spare": {"kind": "backing", "instrument": "spare-drive", "inlet": "spur", "speed": "1 L/s"}},
}


def restriction(upstream, downstream, conductance, **keys):
    usual = {"u_conductance": "1 %", "molecular_up_to": "10 kPa"}
    return {"between": [upstream, downstream], "conductance": conductance, **usual, **keys}


# Gas seeps from the start volume into the vessel, which is pumped through an orifice. The first two play no part.
SEEPING = {
    "volumes": {"cell": LITRE, "sump": LITRE},
    "restrictions": {
        "other-orifice": restriction("cell", "sump", "30 L/s", back_streaming="1 %"),
        "other-leak": restriction("vessel", "cell", "10 L/s"),
        "leak": restriction("start", "vessel", "0.001 L/s"),
        "orifice": restriction("vessel", "throat", "10 L/s", back_streaming="1 %"),
    },
    "pumps": {"turbo": {"max_inlet": "6 Pa"}},
}
WIDE_LEAK = part("restrictions", "leak", conductance="10 L/s")
INLET_REVERSED = part("valves", "inlet", between=["start", "supply"])

# Each gives the state and the action for a pressure, the highest pressure that passes, and the objection above it.
STATED_LIMITS = {
    "a gauge opened to a far larger volume": (
        lambda p: (state_of(vessel=p), opening("branch")),
        1200,
        "gauge limit: CDG",
    ),
    "the same, with the valve the other way round": (
        lambda p: (state_of(part("valves", "branch", between=["arm", "vessel"]), vessel=p), opening("branch")),
        1200,
        "gauge limit: CDG",
    ),
    "gas that the supply keeps up is not diluted": (
        lambda p: (state_of(opened="inlet branch", setpoint=100, start=p), opening("expand")),
        1200,
        "gauge limit: CDG",
    ),
    "a valve's rating counts from the least on the far side": (
        lambda p: (state_of(RATED, start=(0, p), vessel=(500, 900)), opening("expand")),
        3500,
        "valve rating: expand",
    ),
    "a valve's rating holds either way": (
        lambda p: (state_of(RATED, vessel=(0, p), start=(500, 900)), opening("expand")),
        3500,
        "valve rating: expand",
    ),
    "starting against the inlet": (
        lambda p: (state_of(pumps=AT_REST, throat=p), START_TURBO),
        10,
        "turbo inlet: turbo",
    ),
    "starting against the foreline": (
        lambda p: (state_of(pumps={"turbo": coasting(0.6)}, fore=p), START_TURBO),
        500,
        "turbo foreline: turbo",
    ),
    "a diffusion pump's critical backing pressure": (
        lambda p: (state_of(DIFFUSION, pumps={"turbo": coasting(0.6)}, fore=p), START_TURBO),
        40,
        "diffusion foreline: turbo",
    ),
    "starting an ion pump": (
        lambda p: (state_of(in_pocket("ion"), pumps={"ion": STOPPED}, pocket=p), SwitchPump("ion", True)),
        0.01,
        "ion inlet: ion",
    ),
    "lighting a filament": (lambda p: (state_of(ION_GAUGE, arm=p), SwitchEmission("ion", True)), 0.01, "emission: ion"),
    "the top of the filling device's range": (lambda p: (state_of(), SetFill(p)), 1e5, "fill range: filler"),
    "a fill overshoots by 3 %": (
        lambda p: (state_of(part("gauges", "CDG", max_pressure="1030 Pa"), opened="inlet expand branch"), SetFill(p)),
        1000,
        "gauge limit: CDG",
    ),
    "a leak as wide as the orifice passes the whole pressure, and no more": (
        lambda p: (state_of(SEEPING, WIDE_LEAK, setpoint=100, supply=p), opening("inlet")),
        6,
        "turbo inlet: turbo",
    ),
    "without its pump, an orifice takes nothing away": (
        lambda p: (state_of(SEEPING, CDG_ON_VESSEL, pumps=AT_REST, setpoint=100, supply=p), opening("inlet")),
        1200,
        "gauge limit: CDG",
    ),
}

# Gas that would settle at x may peak at x · (1.05 + 0.6 x / (x + 3000 Pa)): 1000 Pa at 1200 Pa, 9.507 Pa at 10 Pa,
# 420.9 Pa at 473.0 Pa, and a low pressure at 1.05 times itself.
WORKED_LIMITS = {
    "hot gas, 1 L into 10 L": (
        lambda p: (state_of(opened="branch", start=p), opening("expand")),
        11 * 1000,
        "gauge limit: CDG",
    ),
    "gas that is there already adds to it": (
        lambda p: (state_of(opened="branch", start=p, vessel=100), opening("expand")),
        11 * 1000 - 10 * 100,
        "gauge limit: CDG",
    ),
    "a volume beyond the gauge does not dilute the peak": (
        lambda p: (state_of(CDG_ON_VESSEL, opened="branch", start=p), opening("expand")),
        10 * 1000,
        "gauge limit: CDG",
    ),
    "a turbo pump's inlet": (lambda p: (state_of(vessel=p), opening("gate")), 9.507 / 0.9, "turbo inlet: turbo"),
    "a turbo pump that coasts at half speed": (
        lambda p: (state_of(pumps={"turbo": coasting(0.5)}, vessel=p), opening("gate")),
        9.507 / 0.9,
        "turbo inlet: turbo",
    ),
    "roughing into a foreline, 9 L into 2 L": (
        lambda p: (state_of(part("pumps", "turbo", max_outlet="473 Pa"), vessel=p), opening("rough")),
        420.9 * 11 / 9,
        "turbo foreline: turbo",
    ),
    "an ion pump": (
        lambda p: (state_of(in_pocket("ion"), vessel=p), opening("side")),
        0.01 / 1.05 / 0.9,
        "ion inlet: ion",
    ),
    "a getter in nitrogen": (
        lambda p: (state_of(in_pocket("getter"), vessel=p), opening("side")),
        0.01 / 1.05 / 0.9,
        "getter inlet: getter",
    ),
    "a customer's lit filament": (
        lambda p: (state_of(ION_GAUGE, part("gauges", "ion", role="test"), vessel=p), opening("branch")),
        0.01 / 1.05 / 0.9,
        "emission: ion",
    ),
    "a lit monitor, which may read high by half and trip early": (
        lambda p: (state_of(ION_GAUGE, vessel=p), opening("branch")),
        0.01 / 1.5**1.5 / 1.05 / 0.9,
        "emission: ion",
    ),
    # The foreline is emptied at b = 5 /s, and 10 L at a = 10 /s. It peaks at 10 · (a/b)^(b/(b − a)) = 5 times the
    # pressure, and must stay under 9 Pa. So the mixed gas may have 1.8 Pa.
    "the backing pump's throughput": (
        lambda p: (state_of(WEAK_FORELINE, vessel=p, throat=0.9), opening("gate")),
        (10 * 1.8 - 0.9) / 9,
        "throughput: turbo",
    ),
    "restarting a pump that is still fast": (
        lambda p: (state_of(WEAK_FORELINE, opened="gate", pumps={"turbo": coasting(0.6)}, vessel=p), START_TURBO),
        1.8,
        "throughput: turbo",
    ),
    "starting a pump that does not report": (
        lambda p: (state_of(WEAK_FORELINE, opened="gate", pumps={"turbo": SILENT}, vessel=p), START_TURBO),
        1.8,
        "throughput: turbo",
    ),
    # A slow pump is a pipe, so there are 12 L: a = 8.33 /s, and the peak is 12 · 0.6^1.5 = 5.577 times the pressure.
    "restarting a pump at a tenth of its speed": (
        lambda p: (state_of(WEAK_FORELINE, opened="gate", pumps={"turbo": coasting(0.1)}, vessel=p), START_TURBO),
        9 / 5.577,
        "throughput: turbo",
    ),
    # A rotor that still turns may pack all of the vessel's 9 L into the 2 L, 1 L or 3 L behind it.
    "a gauge behind a coasting pump": (
        lambda p: (state_of(FRAGILE_FORELINE, pumps=SLOW, vessel=p), opening("gate")),
        18 * 2 / 9,
        "coasting: turbo",
    ),
    "the same, with the foreline shut": (
        lambda p: (state_of(FRAGILE_FORELINE, shut="foreline", pumps=SLOW, vessel=p), opening("gate")),
        18 / 9,
        "coasting: turbo",
    ),
    "a gauge behind a tandem whose upper pump coasts": (
        lambda p: (
            state_of(FRAGILE_FORELINE, TANDEM, pumps=AT_REST | {"booster": coasting(0.3)}, vessel=p),
            opening("upper-gate"),
        ),
        18 * 3 / 9,
        "coasting: booster",
    ),
    # The leak passes 1e-4 of what the orifice does; three times that of a light gas, and twice that again at 10 kPa.
    # So 10 kPa before it gives 6 Pa behind it.
    "a fill before a leak": (
        lambda p: (state_of(SEEPING, opened="inlet"), SetFill(p)),
        1e4 / 1.03,
        "turbo inlet: turbo",
    ),
    "gas shared with the volume before a leak": (
        lambda p: (state_of(SEEPING, supply=p, start=4000), opening("inlet")),
        2 * 1e4 - 4000,
        "turbo inlet: turbo",
    ),
    "the supply opened to a leak": (
        lambda p: (state_of(SEEPING, setpoint=100, supply=p), opening("inlet")),
        1e4,
        "turbo inlet: turbo",
    ),
    "the same, with the valve the other way round": (
        lambda p: (state_of(SEEPING, INLET_REVERSED, setpoint=100, supply=p), opening("inlet")),
        1e4,
        "turbo inlet: turbo",
    ),
}


@pytest.mark.parametrize(("at", "limit", "objection"), STATED_LIMITS.values(), ids=STATED_LIMITS)
def test_a_stated_limit_may_be_reached_but_not_passed(at, limit, objection):
    assert objections(*at(limit)) == set()
    assert objections(*at(limit * 1.0001)) == {objection}


@pytest.mark.parametrize(("at", "limit", "objection"), WORKED_LIMITS.values(), ids=WORKED_LIMITS)
def test_a_limit_lies_where_it_was_worked_out_to_be(at, limit, objection):
    assert objections(*at(limit * 0.999)) == set()
    assert objections(*at(limit * 1.001)) == {objection}


def case(action, *changes, refused=(), **state):
    return changes, state, action, {refused} if isinstance(refused, str) else set(refused)


UNBACKED = "turbo backing: turbo"
CASES = {
    "a gate onto a pump whose foreline is shut": case(opening("gate"), shut="foreline", refused=UNBACKED),
    "a gate onto a pump whose backing has stopped": case(opening("gate"), pumps={"backing": STOPPED}, refused=UNBACKED),
    "a gate onto a pump whose backing is silent": case(opening("gate"), pumps={"backing": SILENT}, refused=UNBACKED),
    "a gate onto a silent pump whose foreline is shut": case(
        opening("gate"), shut="foreline", pumps={"turbo": SILENT}, refused=UNBACKED
    ),
    "a gate onto a silent pump that is backed": case(opening("gate"), pumps={"turbo": SILENT}),
    "a gate onto an unbacked pump at rest": case(opening("gate"), shut="foreline", pumps=AT_REST),
    "a valve far from an unbacked pump": case(opening("expand"), shut="foreline"),
    "a gate onto a pump under half speed": case(
        opening("gate"), WEAK_FORELINE, pumps={"turbo": coasting(0.49)}, vessel=1e5
    ),
    "a gate onto a pump that has only just started": case(
        opening("gate"), pumps={"turbo": running(0.01)}, vessel=50, refused="turbo inlet: turbo"
    ),
    "gas that passes a slow pump reaches its foreline": case(
        opening("gate"),
        pumps={"turbo": running(0.01)},
        vessel=1000,
        refused=["turbo inlet: turbo", "turbo foreline: turbo"],
    ),
    "a pump at rest packs nothing": case(opening("gate"), FRAGILE_FORELINE, pumps=AT_REST, vessel=8),
    "nor does a cooling diffusion pump": case(opening("gate"), FRAGILE_FORELINE, DIFFUSION, pumps=SLOW, vessel=8),
    "nor a pump at speed, which is backed": case(opening("gate"), FRAGILE_FORELINE, vessel=8),
    "nor a coasting pump that is shut off": case(opening("expand"), FRAGILE_FORELINE, pumps=SLOW, vessel=8),
    "a flood that the inlet's limit already refuses": case(opening("gate"), vessel=200, refused="turbo inlet: turbo"),
    "a flood far from the pump": case(opening("expand"), WEAK_FORELINE, vessel=200),
    "a backing pump bears any pressure": case(opening("rough"), shut="foreline", vessel=1e5),
    "a getter in argon": case(opening("side"), in_pocket("getter"), gas="Ar", vessel=100),
    "an ion pump that is off": case(opening("side"), in_pocket("ion"), pumps={"ion": STOPPED}, vessel=100),
    "a valve that is open already": case(opening("gate"), opened="gate", shut="foreline"),
    "a second way between joined volumes": case(
        opening("expand"), RATED, part("valves", "bypass", **valve("start", "vessel")), opened="bypass", vessel=(0, 1e5)
    ),
    "the supply to a turbo pump": case(opening("inlet"), opened="expand gate", refused="supply to pump: turbo"),
    "the supply to a foreline": case(
        opening("inlet"), opened="expand rough", refused=["supply to pump: turbo", "supply to pump: backing"]
    ),
    "an idle dosing valve's line to a pump": case(opening("inlet"), DOSED, opened="expand gate"),
    "a working dosing valve's line to a pump": case(
        opening("inlet"), DOSED, opened="expand gate", setpoint=100, refused="supply to pump: turbo"
    ),
    "a fill that is open to a pump": case(
        SetFill(100), opened="inlet expand rough", shut="foreline", refused="supply to pump: filler"
    ),
    "a fill that is open to the room": case(SetFill(100), opened="inlet expand vent", refused="supply to pump: filler"),
    "a fill under the device's range": case(SetFill(99.9), refused="fill range: filler"),
    "a fill at the foot of the device's range": case(SetFill(100)),
    "stopping a fill": case(SetFill(None), opened="inlet expand vent"),
    "a fill that is shut off from a leak": case(SetFill(1e5), SEEPING),
    "no more gas before a leak than there is": case(opening("inlet"), SEEPING, setpoint=100, supply=2e4, start=2e4),
    "a leak that the open valve bypasses": case(opening("expand"), SEEPING, WIDE_LEAK, vessel=8),
    "air before a leak": case(
        opening("vent"), SEEPING, part("valves", "vent", between=["room", "start"]), refused="turbo inlet: turbo"
    ),
    "the same, with the valve the other way round": case(
        opening("vent"), SEEPING, part("valves", "vent", between=["start", "room"]), refused="turbo inlet: turbo"
    ),
    "air into a backing pump": case(opening("vent"), opened="rough", shut="foreline", refused="air to pump: backing"),
    "air into pumps at rest": case(opening("vent"), opened="rough gate", pumps=ALL_AT_REST),
    "air into a getter, whatever the gas": case(
        opening("vent"), in_pocket("getter"), gas="Ar", opened="side", refused="air to pump: getter"
    ),
    "air to a gauge": case(opening("vent"), opened="branch", refused="gauge limit: CDG"),
    "air into the vessel alone": case(opening("vent")),
    "a second gas": case(opening("argon"), GASES, opened="N2-a", refused="one gas: N2-a"),
    "a second cylinder of the same gas": case(opening("N2-b"), GASES, opened="N2-a"),
    "starting a backing pump on the room": case(
        SwitchPump("backing", True), opened="rough vent", pumps=ALL_AT_REST, refused="air to pump: backing"
    ),
    "starting a backing pump on shut-in air": case(SwitchPump("backing", True), pumps=ALL_AT_REST, line=1e5),
    "starting with the foreline shut": case(START_TURBO, shut="foreline", pumps=AT_REST, refused=UNBACKED),
    "starting with the backing pump off": case(START_TURBO, pumps=ALL_AT_REST, refused=UNBACKED),
    "starting against air": case(
        START_TURBO, pumps=AT_REST, throat=1e5, refused=["turbo inlet: turbo", "turbo foreline: turbo"]
    ),
    "starting from rest floods nothing": case(
        START_TURBO, WEAK_FORELINE, opened="gate", pumps={"turbo": coasting(0.09)}, vessel=8
    ),
    "starting a pump that runs already": case(START_TURBO, WEAK_FORELINE, opened="gate", vessel=8),
    "restarting on the pumps' own pipes": case(START_TURBO, WEAK_FORELINE, pumps={"turbo": coasting(0.3)}, throat=8),
    "stopping the backing of a pump at half speed": case(
        STOP_BACKING, pumps={"turbo": coasting(0.5)}, refused=UNBACKED
    ),
    "stopping the backing of a slower pump": case(STOP_BACKING, pumps={"turbo": coasting(0.49)}),
    "stopping the backing behind a shut foreline": case(STOP_BACKING, shut="foreline", refused=UNBACKED),
    "stopping the backing of a hot diffusion pump": case(
        STOP_BACKING, DIFFUSION, pumps={"turbo": coasting(0.5)}, refused="diffusion backing: turbo"
    ),
    "stopping a spare pump that is open to the foreline": case(
        SwitchPump("spare", False), SPARE_PUMP, opened="cross", refused=UNBACKED
    ),
    "stopping a spare pump that is not": case(SwitchPump("spare", False), SPARE_PUMP),
    "stopping the lower pump of a tandem": case(SwitchPump("turbo", False), TANDEM, refused="turbo backing: booster"),
    "stopping the upper pump of a tandem": case(SwitchPump("booster", False), TANDEM),
    "shutting the foreline of a driven pump": case(SHUT_FORELINE, refused=UNBACKED),
    "shutting the foreline of a silent pump": case(SHUT_FORELINE, pumps={"turbo": SILENT}, refused=UNBACKED),
    "shutting the foreline of a coasting pump": case(SHUT_FORELINE, pumps={"turbo": coasting(0.9)}),
    "shutting the foreline of a hot diffusion pump": case(
        SHUT_FORELINE, DIFFUSION, opened="gate", pumps={"turbo": coasting(0.5)}, refused="diffusion backing: turbo"
    ),
    "shutting the foreline of a cooled diffusion pump": case(
        SHUT_FORELINE, DIFFUSION, opened="gate", pumps={"turbo": coasting(0.49)}
    ),
    "an idle pump lends its backing": case(SHUT_FORELINE, MAY_IDLE),
    "a loaded pump does not": case(SHUT_FORELINE, MAY_IDLE, opened="gate", refused=UNBACKED),
    "nor does one under a loaded pump": case(SHUT_FORELINE, MAY_IDLE, TANDEM, opened="upper-gate", refused=UNBACKED),
    "shutting any other valve": case(Move("gate", False), opened="gate"),
    "switching a filament off": case(SwitchEmission("ion", False), ION_GAUGE, arm=1e5),
}


@pytest.mark.parametrize(("changes", "state", "action", "expected"), CASES.values(), ids=CASES)
def test_what_is_refused_and_what_is_not(changes, state, action, expected):
    assert objections(state_of(*changes, **state), action) == expected


def test_a_filament_that_is_known_to_be_off_bears_what_its_gauge_does():
    known = state_of(ION_GAUGE, vessel=100)
    assert objections(known, opening("branch")) == {"emission: ion"}
    small_rig.show(known, "ion", Status.OFF)
    assert objections(known, opening("branch")) == set()


@pytest.mark.parametrize(
    ("changes", "state", "name", "volume", "most"),
    [
        ([], {"vessel": 2000}, "branch", "arm", 1200),
        ([], {"vessel": 2000}, "rough", "fore", 500),
        ([WEAK_FORELINE], {"vessel": 5}, "gate", "throat", 1.8),
        ([RATED], {"start": 5000}, "expand", "", 3000),
    ],
)
def test_a_refusal_tells_a_procedure_how_far_to_pump(changes, state, name, volume, most):
    [refusal] = refusals(state_of(*changes, **state), opening(name))
    assert (refusal.volume, refusal.most_Pa) == (volume, pytest.approx(most))


@pytest.mark.parametrize(
    ("changes", "state", "action", "words"),
    [
        ([], {"vessel": 2000}, opening("branch"), ["gauge CDG", "1.2e+03 Pa", "2e+03 Pa (no gauge sees it)"]),
        ([], {"vessel": 50}, opening("gate"), ["the inlet of turbo", "let it stop"]),
        ([in_pocket("getter")], {"vessel": 50}, opening("side"), ["use a noble gas"]),
        ([], {}, STOP_BACKING, ["let it slow down"]),
        ([DIFFUSION], {}, STOP_BACKING, ["let it cool down"]),
        ([], {}, SetFill(50), ["100 to 1e+05 Pa, not 50 Pa"]),
        (
            [ION_GAUGE],
            {"arm": 5},
            SwitchEmission("ion", True),
            ["under 0.01 Pa", "5 Pa (CDG gives no reading; ion gives"],
        ),
    ],
)
def test_a_refusal_gives_the_figures_and_the_remedy_that_fits(changes, state, action, words):
    [refusal] = refusals(state_of(*changes, **state), action)
    assert [word for word in words if word not in str(refusal)] == []


@pytest.mark.parametrize(("gas", "expected"), [("N2", set()), ("Xe", {"emission"})])
def test_a_lit_monitor_is_spared_sooner_in_a_heavy_gas(gas, expected):
    known = knowledge(ion=True, B=0.04)
    known.use_gas(gas)
    assert rules(known, Move("BC", True)) == expected
