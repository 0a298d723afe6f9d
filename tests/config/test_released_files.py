"""The templates of the first release, as users have stored them. `planned.json` is what that release made of them."""

import json
from functools import partial
from pathlib import Path

import pytest

from config.loader import load_job
from rig.methods import base
from rig.planning.plan import make_plan

FOLDERS = sorted((Path(__file__).parent / "format-1").iterdir())


def then_and_now(folder):
    then = json.loads((folder / "planned.json").read_text(encoding="utf-8"))
    return zip(then, make_plan(load_job(folder)).as_json()["points"], strict=True)


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda path: path.name)
def test_every_point_is_still_planned(folder):
    for old, new in then_and_now(folder):
        assert (new["target_Pa"], new["gauges"]) == (old["target_Pa"], old["gauges"])


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda path: path.name)
def test_by_the_model_of_that_release_no_point_is_worse(folder, monkeypatch):
    monkeypatch.setattr(base, "Apparatus", partial(base.Apparatus, model=1))
    for old, new in then_and_now(folder):
        assert new["U_Pa"] <= 1.02 * old["U_Pa"]
