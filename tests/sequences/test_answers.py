"""No proof or check passes for want of a reading."""

import pytest

from config.job import Waits
from config.loader import load_job
from drivers.reading import Reading, Status
from sequences.answers import Answer, Verdict
from sequences.model.channels import Observation
from sequences.model.state import Held, RigState
from sequences.steps.checks import check_certified, check_drift, check_pressure, check_rise
from sequences.waits.leak_checks import GateShutCheck, SeatCheck
from sequences.waits.leak_watch import LeakCheck
from sequences.waits.sampling import Sample
from sequences.waits.settling import Responds, Stable
from sim.faults import schedule
from tests.helpers import Trial, cli, folder_of, planned

RIG = load_job(folder_of("three-chamber")).rig
SETTLED = Stable(["CDG"], 10.0, 0.0, 0.0, Waits(), 0.0)


def read(known, gauge, time, value):
    known.now = time
    raw = Reading.bad(Status.FAULT, "Pa", time) if value is None else Reading.good(value, "Pa", time)
    known.observe(gauge, Observation(value, raw.status, time, time, 0, raw))


def verdict_of(proof, known, gauge, values):
    proof.begin(known)
    for time in range(1, 1000):
        read(known, gauge, time, values(time))
        if time >= proof.minimum and proof.is_met(known):
            return proof.verdict
    raise AssertionError("it never ends")


@pytest.mark.parametrize("answer", Answer)
def test_no_answer_can_be_taken_for_a_boolean(answer):
    for each in (answer, Verdict(answer)):
        with pytest.raises(TypeError, match="cannot tell"):
            bool(each)


@pytest.mark.parametrize(
    ("proof", "gauge"),
    [
        (GateShutCheck("gate", ["manifold-monitor"], 60.0), "manifold-monitor"),
        (SeatCheck(["CDG"]), "CDG"),
        (LeakCheck(SETTLED, 0.0, -100.0, 1e-3), "CDG"),
        (Responds("CDG", 10.0), "CDG"),
    ],
    ids=lambda each: type(each).__name__,
)
def test_a_proof_whose_gauge_is_faulty_cannot_tell_and_stops_the_work(proof, gauge):
    known = RigState(RIG)
    known.note_held("CDG", Held("CDG-valve", "C", 10.0, 5.0, emptied_at=0.1))
    verdict = verdict_of(proof, known, gauge, lambda time: None)
    assert (verdict.answer, verdict.trouble.part, verdict.error is None) == (Answer.CANNOT_TELL, gauge, False)


@pytest.mark.parametrize(
    ("later", "answer"), [(lambda t: 1e-6 * t, Answer.YES), (lambda t: 1e-6, Answer.NO)], ids=["rises", "stays down"]
)
def test_a_gate_is_judged_once_its_monitor_reads_again(later, answer):
    proof = GateShutCheck("gate", ["manifold-monitor"], 60.0)
    verdict = verdict_of(proof, RigState(RIG), "manifold-monitor", lambda time: None if time < 8 else later(time))
    assert verdict.answer is answer


def test_no_check_of_a_sample_passes_on_no_readings():
    known, empty = RigState(RIG), Sample({})
    verdicts = [
        check_rise(known, empty, "C-monitor", frozenset({"C"})),
        check_pressure(known, empty, {}, 10.0),
        check_certified(known, empty, "filling", 0.0),
        check_drift(known, empty, SETTLED),
    ]
    assert [verdict.answer for verdict in verdicts] == [Answer.CANNOT_TELL] * 4


@pytest.mark.parametrize(
    ("outage", "kind", "doubt"),
    [
        ("link-dropped", "action", "valve gate may not be shut"),
        ("link-dropped", "valve", "valve gate may not be shut"),
        ("link-silent", "valve", "before gas had shown that valve gate is shut"),
    ],
)
def test_a_lying_gate_is_not_passed_when_its_monitors_link_fails_as_it_shuts(outage, kind, doubt):
    setup, plan = planned("three-chamber", "133 Pa")
    trial = Trial(setup, 9120, ["valve-lying-open:gate@100"])

    def cut_the_link(event):
        if (event.kind, event.data.get("valve"), event.data.get("open")) == (kind, "gate", False):
            schedule(trial.world, f"{outage}:gauge-controller@{event.time}")

    trial.on_event = cut_the_link
    result = trial.run(plan)
    assert "link_lost" in [event.kind for event in trial.events]
    assert (result["status"], result["sim"]["damage"]) == ("failed", [])
    assert any(doubt in line for line in result["unsafe"])


def test_a_check_that_the_rig_has_no_gauge_for_is_named_in_the_result():
    result = cli("run", folder_of("bench"), "--sim", "--json").json
    assert any("rate of rise" in check["reason"] for check in result["points"][0]["not_shown"])
    assert "Checks that could not be made" in cli("show", "last").out
