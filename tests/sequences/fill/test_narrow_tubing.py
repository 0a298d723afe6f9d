"""Fills through tubing that gas takes many seconds to pass, against the simulator's truth."""

import pytest

from tests.variants import assert_true_within_uncertainty, hand_fill, refitted, told, trial_of, typed


def narrow(*valves):
    return lambda rig: [rig["valves"][name].update(conductance="0.03 L/s") for name in valves]


def reference_on(volume):
    return lambda rig: rig["gauges"]["quarz"].update(volume=volume)


def coarse(rig):
    rig["gauges"]["quarz"]["resolution"] = "10 Pa"


def large_start(rig):
    rig["volumes"]["klein"]["volume"] = "2 L"
    rig["paths"]["eins"]["ratio"] = 11.0


@pytest.mark.parametrize(
    "changes",
    [
        pytest.param([typed("quarz", resolution="1 Pa")], id="typed reference"),
        pytest.param([reference_on("gas")], id="reference on the supply line"),
        pytest.param([reference_on("gas"), hand_fill], id="by hand"),
        pytest.param([reference_on("klein"), coarse], id="coarse reference at the far end"),
    ],
)
def test_the_start_volume_gets_its_fill_at_the_first_attempt(tmp_path, changes):
    trial, plan = trial_of(refitted("two-chamber", tmp_path, large_start, narrow("V1", "V2"), *changes), "300 Pa")
    result = trial.run(plan)
    assert_true_within_uncertainty(result)
    assert not told(trial, "point_spoiled")
    assert result["sim"]["true_Pa"] == [pytest.approx(300, rel=0.01)]
