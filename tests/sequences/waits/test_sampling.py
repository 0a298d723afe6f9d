"""Readings that a sample accepts and refuses, and when a pressure is steady enough for one."""

import math
from itertools import accumulate
from random import Random

import pytest

from config.loader import load_rig
from drivers.reading import Reading, Status
from sequences.errors import Spoiled
from sequences.events import Samples
from sequences.model.channels import Observation
from sequences.model.state import RigState
from sequences.waits.pumping import AtBase
from sequences.waits.sampling import Sample
from tests.helpers import folder_of


def show(known, name, value):
    raw = Reading(value, "Pa", Status.OK, known.now)
    known.observe(name, Observation(value, Status.OK, known.now, known.now, 0.0, raw))


def sample_of(values, count, temperatures=None):
    """Polls a monitor once a second, until the sample has enough."""
    known = RigState(load_rig(folder_of("three-chamber")).rig)
    sample = Sample({"C-monitor": count})
    sample.begin(known)
    for second, value in enumerate(values, 1):
        known.now = float(second)
        show(known, "C-monitor", value)
        for name in known.rig.thermometers:
            show(known, name, temperatures[second - 1] if temperatures else 296.15)
        if sample.is_met(known):
            return sample
    raise AssertionError("it wants more readings")


def sampled(values):
    return sample_of(values, len(values)).trends["C-monitor"]


def test_a_poll_that_misses_one_renewal_of_a_rising_value_is_no_jump():
    assert sampled([1e-7 * step for step in (1, 2, 4, 4, 5, 6, 7, 8, 9, 10)]).slope == pytest.approx(1e-7, rel=0.05)


@pytest.mark.parametrize(
    ("steps", "slope"), [((1, 2, 6, 4, 5, 6, 7, 8, 9, 10, 11), 1e-7), ((5, 5, 6, 5, 5, 5, 5, 5, 5, 5, 5), 0.0)]
)
def test_one_wild_value_is_recorded_but_left_out(steps, slope):
    sample = sample_of([1e-7 * step for step in steps], 10)
    event = sample.filled_into(Samples("residual"))
    assert sample.trends["C-monitor"].slope == pytest.approx(slope, abs=1e-15)
    assert (event.left_out, len(event.readings["C-monitor"])) == ({"C-monitor": (2,)}, 11)


@pytest.mark.parametrize("steps", [(5, 5, 5, 5, 5, 6, 6, 6, 6, 6, 6), (5, 5, 6, 5, 5, 5, 4, 5, 5, 5, 5)])
def test_a_jump_or_a_second_wild_value_is_refused(steps):
    with pytest.raises(Spoiled, match="jump"):
        sample_of([1e-7 * step for step in steps], 10)


def test_a_flipped_digit_in_a_temperature_is_left_out_and_a_real_step_is_not():
    """0.2 ohm of a Pt100 is 0.52 K."""
    flipped = sample_of([1e-7] * 6, 6, [296.15, 296.15, 296.15, 296.67, 296.15, 296.15])
    assert [seen.value for seen in flipped.readings["TA"]] == [296.15] * 5
    stepped = sample_of([1e-7] * 6, 6, [296.15, 296.15, 296.15, 296.67, 296.67, 296.67])
    assert [seen.value for seen in stepped.readings["TA"]][-2:] == [296.67] * 2


def test_averaging_stops_once_it_no_longer_helps():
    random = Random(1)
    white = [1e-5 * random.gauss(1, 3e-3) for _ in range(300)]
    walk = list(accumulate((random.gauss(0, 1e-8) for _ in range(300)), initial=1e-5))
    assert len(sample_of(white, 300).readings["C-monitor"]) == 300
    assert len(sample_of(walk, 300).readings["C-monitor"]) < 100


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
