"""The rig that docs/commissioning.md writes down, block by block."""

import re
from pathlib import Path

from tests.helpers import cli

PAGE = Path(__file__).parents[3] / "docs" / "commissioning.md"


def test_the_worked_example_is_checked_and_planned(tmp_path):
    *rig, job = re.findall(r"```toml\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.S)
    (tmp_path / "rig.toml").write_text("\n".join(rig), encoding="utf-8")
    (tmp_path / "job.toml").write_text(job, encoding="utf-8")
    checked = cli("check", tmp_path)
    assert checked.code == 0, checked.err
    # A ratio of 101 and fills of 1 to 100 kPa: one expansion gives 10 to 990 Pa.
    assert [point["expansions"] for point in cli("plan", tmp_path, "--json").json["points"]] == [2, 1, 1]
