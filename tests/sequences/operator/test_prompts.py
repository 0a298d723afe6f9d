"""Questions to the operator, on a simulated rig."""

import pytest

from config.units import PRESSURE, THROUGHPUT
from drivers.operator import Nobody
from sequences.commands import SwitchPump
from sequences.operator.prompts import PromptRunner, read_typed
from sequences.steps.points import JobContext
from sequences.waits.pumping import AtSpeed
from tests.helpers import Trial, planned


def ask_for_flow(*answers, faults=(), away_until=0.0):
    setup, _ = planned("two-chamber")
    trial, left, typed = Trial(setup, 1, faults), list(answers), []
    operator = trial.world.operator
    operator.learn("read", "flowmeter", lambda _: left.pop(0))
    operator.is_away = True
    trial.world.at(away_until, lambda: setattr(operator, "is_away", False))

    def procedure():
        yield SwitchPump("scroll", True)
        yield AtSpeed("scroll", 60.0)
        instruments = JobContext(trial.engine.known, setup.job)
        typed.append((yield from instruments.ask("Read the flowmeter.", "flowmeter", THROUGHPUT, (1e-9, 1e-3), 1e-6)))

    return trial, procedure(), typed


def told(trial, kind, key="text"):
    return [event.data[key] for event in trial.events if event.kind == kind]


def test_bad_answers_are_asked_again_and_all_are_in_the_record():
    answers = ["", "2.5e-5", "2.5e-5 mbar", "1,000 Pa L/s", "2.5 mbar L/s", "nan Pa m3/s", "2,50e-5 mbar L/s"]
    trial, procedure, typed = ask_for_flow(*answers)
    assert trial.engine.run(procedure).status == "completed"
    assert typed[0][:2] == pytest.approx((2.5e-6, 1e-8))
    assert told(trial, "answer") == answers
    complaints = told(trial, "question", "complaint")
    for complaint, word in zip(complaints[2:6], ("no unit", "not a unit", "could mean", "only 1e-09 to"), strict=True):
        assert word in complaint


def test_the_watchdog_is_fed_while_the_operator_is_away():
    trial, procedure, _ = ask_for_flow("1e-6 Pa m3/s", away_until=300.0)
    assert trial.engine.run(procedure).status == "completed"
    assert trial.world.now() > 300
    assert not told(trial, "link_lost", "error")


def test_a_guard_trips_during_a_question_and_withdraws_it():
    trial, procedure, _ = ask_for_flow(faults=["pump-trip:scroll@100"], away_until=1e6)
    ending = trial.engine.run(procedure)
    assert (ending.status, "scroll has stopped" in ending.reason) == ("failed", True)
    assert trial.world.now() < 115
    assert told(trial, "question_withdrawn") == told(trial, "question")


@pytest.mark.parametrize(
    ("answers", "status", "reason"), [(["Stop"], "interrupted", "operator"), (["?"] * 10, "failed", "no usable answer")]
)
def test_the_operator_can_end_a_run(answers, status, reason):
    trial, procedure, _ = ask_for_flow(*answers)
    ending = trial.engine.run(procedure)
    assert (ending.status, reason in ending.reason) == (status, True)


def test_nobody_is_waited_for_where_nobody_can_answer():
    trial, procedure, _ = ask_for_flow()
    trial.engine.prompts = PromptRunner(Nobody(), trial.world, lambda *_: None)
    assert "an operator is needed (Read the flowmeter." in trial.engine.run(procedure).reason
    assert trial.world.now() < 60


@pytest.mark.parametrize(
    ("text", "value", "step"),
    [
        ("1.5 Pa", 1.5, 0.1),
        ("1,5 Pa", 1.5, 0.1),
        ("1.000 mbar", 100, 0.1),
        ("100 kPa", 1e5, 1e3),
        ("100 025,5 Pa", 100025.5, 0.1),
        ("1,000.25Pa", 1000.25, 0.01),
        ("3.10E-7 mbar", 3.1e-5, 1e-7),
        ("−0.004 Pa", -0.004, 0.001),
        ("760.0 torr", 101325, 13.332237),
    ],
)
def test_a_typed_value_comes_with_the_worth_of_its_last_digit(text, value, step):
    assert read_typed(text, PRESSURE, -1, 2e5)[:2] == pytest.approx((value, step))


@pytest.mark.parametrize("text", ["1,000 Pa", "0e999 Pa", "1e999 Pa", "1.2.3 Pa", "5 mpa", "Pa", "-2 Pa"])
def test_what_could_be_misread_is_refused(text):
    with pytest.raises(ValueError, match="'"):
        read_typed(text, PRESSURE, -1, 2e5)
