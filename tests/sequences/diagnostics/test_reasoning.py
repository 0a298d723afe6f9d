import math
from random import Random

import pytest

from config.loader import load_rig
from drivers.reading import Reading, Status
from rig.station.in_process import SimulatedRig
from rig.station.wiring import build_instruments
from sequences.answers import Answer
from sequences.diagnostics.blame import Symptom, blame
from sequences.diagnostics.checks import Aspect
from sequences.diagnostics.findings import Findings
from sequences.diagnostics.gauges import noise_check
from sequences.diagnostics.leaks import cause_of, rate_from_step
from sequences.diagnostics.rate_of_rise import RiseTest
from sequences.diagnostics.readings import Watch
from sequences.diagnostics.steps import DiagnosticPumping
from sequences.diagnostics.views import sections_for
from sequences.model.channels import Observation
from tests.helpers import copy_of, folder_of

ONE, TWO, WALL = Aspect.SEAT.of("one"), Aspect.SEAT.of("two"), Aspect.LEAK.of("chamber")


def causes(symptoms, ceilings):
    return [found.causes for found in blame([Symptom("", needs) for needs in symptoms], ceilings)]


def test_one_cause_of_everything_is_preferred_to_several():
    assert causes([{ONE: 1, TWO: 1}, {WALL: 1, TWO: 1}], {}) == [[TWO]]


def test_causes_that_nothing_tells_apart_are_all_named():
    assert causes([{ONE: 1, WALL: 1}], {}) == [[ONE, WALL]]


def test_a_test_clears_a_part_only_of_a_fault_that_it_would_have_seen():
    assert causes([{ONE: 1e-6, WALL: 1}], {ONE: 1e-9}) == [[WALL]]
    assert causes([{ONE: 1e-9, WALL: 1}], {ONE: 1e-6}) == [[ONE, WALL]]


def test_a_symptom_is_never_dropped_for_want_of_a_cause():
    assert causes([{ONE: 1}], {ONE: 0}) == [[ONE]]


def state_of(folder):
    setup = load_rig(folder)
    simulated = SimulatedRig(setup, 1)
    return build_instruments(setup.rig, "N2", simulated.world, simulated.wire, None, simulated.world.operator).known


def readings(times, pressure):
    return [
        Observation(value := pressure(time), Status.OK, time, time, 0.0, Reading.good(value, "Pa", time))
        for time in map(float, times)
    ]


def test_a_drifting_zero_is_not_taken_for_gas():
    random = Random(1)

    def shown(time):
        return 0.07 + 5e-5 * time + 1e-4 * time * (time < 1000) + random.gauss(0, 0.002)

    rate, u = rate_from_step(readings(range(1000), shown), readings(range(1030, 1150), shown), sealed=0.0)
    assert rate == pytest.approx(1e-4, abs=3 * u)
    assert u < 1e-6


@pytest.mark.parametrize(
    ("flow", "words"),
    [
        (lambda time: 1e-5, "steady, as with a leak"),
        (lambda time: 1e-7, "old water, or a small leak"),
        (lambda time: 1e-4 / (time + 1000), "as with water or a virtual leak"),
        (lambda time: 1e-6 * math.exp(-time / 400), "a trapped volume"),
    ],
)
def test_a_rise_that_falls_with_time_is_told_from_a_steady_one(flow, words):
    def rise_at(time):
        return RiseTest(frozenset("C"), 0.1, "monitor", 1e-4, flow(time) / 0.1, 0.0, 0.0, 1e-9, 1e-6, time=time)

    assert words in cause_of(rise_at(900.0), rise_at(1200.0), began=0.0)


@pytest.mark.parametrize(
    ("count", "pressure", "answer"),
    [
        (4, lambda time: 1e-3 + 2e-6 * (-1) ** (time // 10), Answer.YES),
        (8, lambda time: 1e-3 + 1e-4 * (-1) ** (time // 10), Answer.NO),
        (4, lambda time: 1e-3 + 1e-4 * (-1) ** (time // 10), Answer.CANNOT_TELL),
        (8, lambda time: 1e-3 + 1e-3 * math.exp(-time / 15), Answer.CANNOT_TELL),
    ],
    ids=["quiet", "noisy", "too few readings", "still falling"],
)
def test_a_gauge_is_called_noisy_only_from_enough_readings_of_a_steady_pressure(count, pressure, answer):
    rotor = next(gauge for gauge in load_rig(folder_of("three-chamber")).rig.gauges.values() if gauge.rotor)
    assert noise_check("rotor", rotor, readings(range(0, 10 * count, 10), pressure)).answer is answer


@pytest.mark.parametrize(
    ("status", "answer"),
    [
        (Status.UNDER_RANGE, Answer.YES),
        (Status.OVER_RANGE, Answer.CANNOT_TELL),
        (Status.FAULT, Answer.CANNOT_TELL),
        (None, Answer.CANNOT_TELL),
    ],
)
def test_a_section_is_tight_only_by_what_its_gauge_shows_while_it_is_sealed(status, answer):
    known = state_of(folder_of("three-chamber"))

    def show(status):
        now = known.now
        known.observe("C-monitor", Observation(None, status, now, now, 0.0, Reading.bad(status, "Pa", now)))

    known.section("C").assume(0.0, 1e-7)
    known.observe("C-monitor", *readings([known.now], lambda time: 2e-8))  # it has struck
    show(Status.UNDER_RANGE)
    known.advance(known.now + 100)
    findings = Findings()
    for command in DiagnosticPumping(known, findings).test_rise("C-monitor", 20.0):
        known.advance(known.now + 20)
        if status and isinstance(command, Watch):
            show(status)
    assert [test.tightness for test in findings.rise_tests] == [answer]


@pytest.mark.parametrize(("conductance", "is_watched"), [("1 L/s", True), ("0.01 L/s", False)])
def test_a_chamber_is_not_watched_through_a_narrow_valve(tmp_path, conductance, is_watched):
    # The 9 L of B follow C in 9 s, or in 900 s.
    between = 'between = ["B", "C"]'
    known = state_of(copy_of("three-chamber", tmp_path, rig={between: f'{between}, conductance = "{conductance}"'}))
    gauges = [gauge for _, gauge in sections_for(DiagnosticPumping(known, Findings()), "B", {"B", "C"})]
    assert ("C-monitor" in gauges) == is_watched
