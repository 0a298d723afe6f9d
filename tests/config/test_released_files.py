"""The templates of the first release, as users have stored them. `planned.json` is what that release made of them."""

import json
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
    assert [point["U_Pa"] for point in now] == pytest.approx([point["U_Pa"] for point in then], rel=0.02)
