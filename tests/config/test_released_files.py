"""The templates of the first release, as users have stored them. `planned.json` is what that release made of them."""

import json
import math
from pathlib import Path

import pytest

from tests.helpers import planned


@pytest.mark.parametrize("folder", sorted((Path(__file__).parent / "format-1").iterdir()), ids=lambda path: path.name)
def test_every_point_is_still_planned_and_no_worse(folder):
    then, now = (
        json.loads((folder / "planned.json").read_text(encoding="utf-8")),
        planned(folder)[1].as_json()["points"],
    )
    assert [(point["target_Pa"], point["gauges"]) for point in now] == [(p["target_Pa"], p["gauges"]) for p in then]
    for new, old in zip(now, then, strict=True):
        # That release had no line for the creep of a reference CDG.
        creep = 2 * 1e-4 / math.sqrt(3) * old["target_Pa"]
        assert 0.98 * old["U_Pa"] <= new["U_Pa"] <= 1.02 * math.hypot(old["U_Pa"], creep)
