"""A CDG's zero between its readings, against made-up zeros whose truth is known."""

import math
import statistics
from random import Random

import pytest

from rig.metrology.readings import effective_number, mean_of
from rig.metrology.zeros import ZeroHistory

FULL_SCALE, NOISE = 133.0, 3e-4
WINDOWS = [(0, 150), (150, 300), (900, 930), (1150, 1180)]  # a watch, and the zeros before and after
READING = range(1020, 1050)


def miss_in_u(zero, seed, loads=()):
    """Gives how far the estimate is from the mean of `zero` during the reading, and its u."""
    random = Random(seed)
    stretches = tuple(tuple((float(t), zero(t) + random.gauss(0, NOISE)) for t in range(*each)) for each in WINDOWS)
    found = ZeroHistory(stretches, loads, 0.0, FULL_SCALE, NOISE / 10).during(statistics.fmean(READING), len(READING))
    return (found.value - statistics.fmean(map(zero, READING))) / found.u, found.u


def swinging(seed):
    random = Random(-seed)
    period, phase = random.uniform(600, 1800), random.uniform(0, 2 * math.pi)
    return lambda t: 2.5e-5 * FULL_SCALE * math.sin(2 * math.pi * t / period + phase)


@pytest.mark.parametrize(
    "zero_for",
    [lambda seed: lambda t: 0.004, swinging, lambda seed: lambda t: 1e-3 * FULL_SCALE * math.exp(-t / 1200)],
    ids=["steady", "following the room", "warming up"],
)
def test_the_interval_holds_the_zero(zero_for):
    assert sum(abs(miss_in_u(zero_for(seed), seed)[0]) <= 2 for seed in range(40)) >= 35


def test_a_steady_zero_is_not_charged_for_a_wander_that_it_does_not_have():
    steady, swings = (
        statistics.median(miss_in_u(zero_for(seed), seed)[1] for seed in range(9))
        for zero_for in (lambda seed: lambda t: 0.004, swinging)
    )
    assert steady < NOISE / 2
    assert steady < swings


@pytest.mark.parametrize("when", [980, 1100])
def test_a_jump_on_either_side_of_the_reading_is_covered(when):
    assert abs(miss_in_u(lambda t: 0.03 * (t > when), 1)[0]) <= 2.1


def test_creep_after_the_gas_has_gone_is_not_carried_back_to_the_reading():
    miss, u = miss_in_u(lambda t: 1e-4 * 133 * math.exp((1050 - t) / 120) * (t > 1050), 1, ((1050.0, 133.0),))
    # A straight line from zero to zero would miss by 2.4 mPa.
    assert abs(miss) < 2
    assert u < 1e-3


def autoregressive(correlation, count, seed):
    random, value, values = Random(seed), 0.0, []
    for _ in range(count):
        values.append(value := correlation * value + random.gauss(0, math.sqrt(1 - correlation**2)))
    return values


def test_the_effective_number_follows_the_textbook():
    assert effective_number(autoregressive(0.0, 2000, 1)) == 2000
    assert effective_number(autoregressive(0.8, 2000, 1)) == pytest.approx(2000 * 0.2 / 1.8, rel=0.2)


def test_the_u_of_a_mean_of_correlated_readings_matches_the_scatter_of_such_means():
    means = [
        mean_of([(time, value, 0.0, None) for time, value in enumerate(autoregressive(0.7, 200, seed))], 0.0)
        for seed in range(150)
    ]
    scatter = statistics.pstdev(mean.value for mean in means)
    assert statistics.fmean(mean.u_level for mean in means) == pytest.approx(scatter, rel=0.15)
