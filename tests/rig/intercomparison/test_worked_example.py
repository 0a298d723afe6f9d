"""The worked example of docs/comparisons.md, carried out as it is written and judged by the simulator's truth."""

import json
import re
import shlex
from pathlib import Path
from statistics import fmean

import pytest

from tests.helpers import cli

PAGE = Path(__file__).parents[3] / "docs" / "comparisons.md"


def follow_the_page():
    """Gives, for each run, how much more pressure its standard really made than it stated, by target."""
    truths = []
    example = PAGE.read_text(encoding="utf-8").split("## Worked example")[1]
    for language, block in re.findall(r"```(\w+)\n(.*?)```", example, re.DOTALL):
        if language == "toml":
            verb, name = re.match(r"# (Write|Replace|Add to) (\S+)", block).groups()
            with Path(name).open({"Write": "x", "Replace": "w", "Add to": "a"}[verb], encoding="utf-8") as file:
                file.write(block)
            continue
        for program, command, *arguments in map(shlex.split, block.splitlines()):
            result = cli(command, *arguments, *["--json"] * (command == "run"))
            assert (program, result.code) == ("rig", 0), result.err
            if command == "compare":
                assert "SIMULATED" in result.out
            elif command == "run":
                pairs = list(zip(result.json["points"], result.json["sim"]["true_Pa"], strict=True))
                targets = {point["target_Pa"] for point, _ in pairs}
                truths.append({t: fmean(true / p["p_Pa"] for p, true in pairs if p["target_Pa"] == t) for t in targets})
    return truths


def test_differences_are_the_true_ones_and_a_wrong_orifice_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before, partner, after, faulty = follow_the_page()
    drawn, planted = (json.loads(Path(name, "comparison.json").read_bytes()) for name in ("drawn", "planted"))

    assert after == pytest.approx(before, rel=1e-3)  # the same hidden standard
    for document, truth in ((drawn, partner), (planted, faulty)):
        assert [row["target_Pa"] for row in document["results"]] == [3e-9, 3e-6, 9e-4]
        for row in document["results"]:
            # The SRG's noise and drift are about 0.15 % in each laboratory.
            true_difference = truth[row["target_Pa"]] / before[row["target_Pa"]] - 1
            assert row["d_Pa"] / row["p_ref_Pa"] == pytest.approx(true_difference, abs=5e-3)
    # The higher targets use an inlet that seed 2 happens to draw 3.65 u too small, as the page says.
    assert abs(drawn["results"][0]["En"]) < 1
    assert not planted["satisfactory"] and all(row["En"] < -1 for row in planted["results"])

    assert [name for name, gauge in drawn["gauges"].items() if gauge["dropped"]] == ["SRG-1"]
    assert drawn["gauges"]["SRG-1"]["relative_shift"] == pytest.approx(1.045 / 1.01 - 1, abs=5e-3)
    assert drawn["gauges"]["SRG-2"]["relative_shift"] > 1e-5  # fresh noise
    assert drawn["simulated"]
    assert {(c["name"], c["passed"]) for c in drawn["checks"]} == {
        ("target", True),
        ("background", True),
        ("runs", False),
    }
    assert sum("3 simulated runs, but on only" in warning for warning in drawn["warnings"]) == 3
