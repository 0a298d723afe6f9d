"""Readings that a sample accepts and refuses, and when a pressure is steady enough for one."""

import math

import pytest

from config.loader import load_rig
from drivers.reading import Reading, Status
from sequences.errors import Spoiled
from sequences.model.channels import Observation
from sequences.model.state import RigState
from sequences.waits.pumping import AtBase
from sequences.waits.sampling import Sample
from tests.helpers import folder_of


def show(known, name, value):
    raw = Reading(value, "Pa", Status.OK, known.now)
    known.observe(name, Observation(value, Status.OK, known.now, known.now, 0.0, raw))


def sampled(values):
    """Polls a monitor once a second."""
    known = RigState(load_rig(folder_of("three-chamber")).rig)
    sample = Sample({"C-monitor": len(values)})
    sample.begin(known)
    for second, value in enumerate(values, 1):
        known.now = float(second)
        for name in ("C-monitor", *known.rig.thermometers):
            show(known, name, value)
    assert sample.is_met(known)
    return sample.trends["C-monitor"]


def test_a_poll_that_misses_one_renewal_of_a_rising_value_is_no_jump():
    assert sampled([1e-7 * step for step in (1, 2, 4, 4, 5, 6, 7, 8, 9, 10)]).slope == pytest.approx(1e-7, rel=0.05)


@pytest.mark.parametrize("steps", [(1, 2, 6, 4, 5, 6, 7, 8, 9, 10), (5, 5, 6, 5, 5, 5, 5, 5, 5, 5)])
def test_a_wild_value_is_refused(steps):
    with pytest.raises(Spoiled):
        sampled([1e-7 * step for step in steps])


def test_a_steep_fall_to_the_base_pressure_is_not_taken_for_a_steady_one():
    known = RigState(load_rig(folder_of("three-chamber")).rig)
    wait = AtBase("C", "turbo", 2e-5, 600.0)
    wait.begin(known)
    for second in range(1, 60):
        known.now, excess = float(second), 100 * math.exp(-2.5 * second)
        show(known, "C-monitor", 1e-7 + excess)
        if wait.is_met(known):
            break
    assert second < 30
    assert excess < 1e-9
