"""The proofs of a gate and of a gauge's valve, where monitors strike late and pump, and zeros move."""

import math
from dataclasses import replace

import pytest

from config.simulation import Effects
from drivers.reading import Status
from sequences.answers import Answer
from sequences.commands import Move
from sequences.model.state import Held
from sequences.safety.trapped_gas import escapes, gas_shut_in
from sequences.steps.pumping import Pumping
from sequences.waits.basic import Pause
from sequences.waits.leak_checks import GateShutCheck, SeatCheck
from sim.faults import schedule
from tests.helpers import Trial, planned
from tests.sequences.small_rig import NOW, WIDE_RANGE, live, part, show, state_of
from tests.variants import told

UNDER = Status.UNDER_RANGE


def judged(course, **keys):
    """Gives the answer and its seconds. The walls give off 8e-10 Pa m³/s, so a monitor may hold 8 µPa."""
    known = state_of(WIDE_RANGE, vessel=(0.0, 1.0))
    proof = GateShutCheck("gate", ["wide"], 600.0, **keys)
    proof.begin(known)
    for second in range(1, 2000):
        live(known, 1, wide=course(second))
        if second >= proof.minimum and proof.is_met(known):
            return None if proof.verdict is None else proof.verdict.answer, second
    raise AssertionError("it never ends")


@pytest.mark.parametrize(
    ("course", "was_level", "answer", "within"),
    [
        pytest.param(lambda t: 0.01 * math.exp(-t / 90), False, Answer.YES, 15, id="only the monitor pumps"),
        pytest.param(lambda t: 0.01 * math.exp(-t / 2) + 1e-6, False, Answer.NO, 605, id="the turbo pumps"),
        pytest.param(lambda t: 8e-6, False, Answer.CANNOT_TELL, 32, id="at rest on the monitor"),
        pytest.param(lambda t: 8e-6, True, Answer.NO, 605, id="at the level that the turbo held"),
        pytest.param(lambda t: UNDER if t < 100 else 1e-6, True, Answer.NO, 605, id="a strike is no rise"),
        pytest.param(lambda t: UNDER if t < 100 else 1e-7 * t, True, Answer.YES, 125, id="a rise after the strike"),
        pytest.param(lambda t: UNDER, True, Answer.CANNOT_TELL, 605, id="it never strikes"),
    ],
)
def test_a_gate_is_judged_with_a_monitor_that_pumps_or_is_dark(course, was_level, answer, within):
    given, seconds = judged(course, was_level=was_level)
    assert given is answer
    assert seconds <= within


def test_a_proof_that_may_be_repeated_gives_no_verdict_where_it_cannot_tell():
    assert judged(lambda t: 8e-6, was_level=False, may_repeat=True)[0] is None


@pytest.mark.parametrize(("faults", "status"), [([], "completed"), (["valve-lying-open:gate"], "failed")])
def test_a_gate_whose_monitor_has_come_to_rest_is_pumped_to_a_level_and_proved_from_there(faults, status):
    setup, _ = planned("three-chamber", "1 Pa")
    effects = Effects(all=False, monitor_pumping="0.1 L/s", water=10.0)
    trial = Trial(replace(setup, simulation=setup.simulation.model_copy(update={"effects": effects})), 1)
    known, moves = trial.engine.known, []

    def procedure():
        pumping = Pumping(known, setup.job.waits)
        yield from pumping.isolate()
        yield from pumping.start_pumps()
        yield from pumping.evacuate(frozenset({"manifold"}))
        yield from pumping.isolate()
        yield Pause(200)
        known.unproven.add("gate")
        trial.world.start = trial.world.now()
        for fault in faults:
            schedule(trial.world, fault)
        for command in pumping.close("gate"):
            moves.extend([command.open] if isinstance(command, Move) else [])
            yield command

    ending = trial.engine.run(procedure())
    assert (moves, ending.status, told(trial, "not_shown")) == ([True, False], status, [])
    assert ("it is not shut" in ending.reason) is bool(faults)


@pytest.mark.parametrize(("pressure", "is_held"), [(2.0, False), (20.0, True)])
def test_gas_that_a_monitor_may_pump_away_proves_no_valve(pressure, is_held):
    known = state_of(part("gauges", "wide", **WIDE_RANGE["gauges"]["wide"] | {"volume": "arm"}), arm=pressure)
    show(known, "CDG", pressure)
    assert bool(list(gas_shut_in(known, "branch", NOW - 1))) is is_held


@pytest.mark.parametrize(("before", "is_held"), [(20.5, True), (54.0, False)])
def test_a_gauge_that_still_falls_behind_its_gas_proves_no_valve(before, is_held):
    known = state_of(arm=(0.0, 30.0))
    for reading in (0.0, before, 20.0):
        show(known, "CDG", reading)
    assert bool(list(gas_shut_in(known, "branch", NOW - 1))) is is_held


@pytest.mark.parametrize(
    ("course", "is_blamed"),
    [(lambda t: 0.3 - 1e-3 * t, False), (lambda t: 0.3 if t < 190 else 0.05, True)],
    ids=["slowly, as it warms up", "at once"],
)
def test_a_gauge_that_falls_blames_its_valve_only_if_its_zero_cannot_move_so_fast(course, is_blamed):
    known = state_of()
    known.note_held("CDG", Held("branch", "vessel", pressure=0.3, least=0.15, emptied_at=NOW + 190, shut_at=NOW))
    live(known, 200, CDG=course)
    assert bool(list(escapes(known))) is is_blamed
    if not is_blamed:
        verdict = SeatCheck(["CDG"]).judge(known)
        assert (verdict.answer, verdict.error) == (Answer.CANNOT_TELL, None)
