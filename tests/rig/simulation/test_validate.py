import pytest

from rig.simulation.coverage import allowed_coverage, validate
from rig.simulation.omissions import Omission
from tests.helpers import cli, copy_of, folder_of, planned


def test_a_sound_job_passes_and_monte_carlo_agrees():
    result = cli("validate", folder_of("comparison"), "--trials", "8", "--target", "20 Pa", "--json")
    (point,) = result.json["points"]
    assert (result.code, result.json["simulated"], point["target_Pa"]) == (0, True, 20)
    assert point["monte_carlo"]["agrees"]
    assert set(point["gauges"]) == {"CDG-2", "CDG-3"}
    assert 0.5 <= point["coverage"] <= 1


def test_400_trials_are_held_to_92_to_99_per_cent():
    assert allowed_coverage(400) == (0.92, 0.99)
    assert allowed_coverage(20)[0] < 0.8


@pytest.mark.parametrize(
    ("template", "target", "omission"),
    [
        ("three-chamber", "133 Pa", Omission.ADDED_VOLUME),
        ("three-chamber", "50 Pa", Omission.WAITS),
        ("orifice", "9e-5 Pa", Omission.BACK_STREAMING),
    ],
)
def test_leaving_out_what_matters_fails(template, target, omission):
    result = validate(planned(template, target)[0], range(8), omission, workers=1)
    assert not result["passed"]
    assert result["points"][0]["bias_over_u"] ** 2 > 1


def test_a_standard_that_is_worse_than_its_file_says_fails(tmp_path):
    folder = copy_of("comparison", tmp_path, sim={"[room]": "[gauges.CDG-1]\ngain = 1.008\n[room]"})
    result = validate(planned(folder, "20 Pa")[0], range(4), workers=1)
    assert (result["passed"], result["points"][0]["coverage"]) == (False, 0.0)
