"""Readings that a sample accepts and refuses."""

import pytest

from config.loader import load_rig
from drivers.reading import Reading, Status
from sequences.errors import Spoiled
from sequences.model.channels import Observation
from sequences.model.state import RigState
from sequences.waits.sampling import Sample
from tests.helpers import folder_of


def sampled(values):
    """Polls a monitor once a second."""
    known = RigState(load_rig(folder_of("three-chamber")).rig)
    sample = Sample({"C-monitor": len(values)})
    sample.begin(known)
    for second, value in enumerate(values, 1):
        known.now = float(second)
        for name in ("C-monitor", *known.rig.thermometers):
            raw = Reading(value, "Pa", Status.OK, known.now)
            known.observe(name, Observation(value, Status.OK, known.now, known.now, 0.0, raw))
    assert sample.is_met(known)
    return sample.trends["C-monitor"]


def test_a_poll_that_misses_one_renewal_of_a_rising_value_is_no_jump():
    assert sampled([1e-7 * step for step in (1, 2, 4, 4, 5, 6, 7, 8, 9, 10)]).slope == pytest.approx(1e-7, rel=0.05)


@pytest.mark.parametrize("steps", [(1, 2, 6, 4, 5, 6, 7, 8, 9, 10), (5, 5, 6, 5, 5, 5, 5, 5, 5, 5)])
def test_a_wild_value_is_refused(steps):
    with pytest.raises(Spoiled):
        sampled([1e-7 * step for step in steps])
