import re
import threading
from pathlib import Path

import pytest

from rig import api
from tests.helpers import cli, folder_of

DOCS = Path(__file__).parents[2] / "docs"


def test_the_worked_example_runs_and_agrees_with_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert cli("init", "lab").code == 0
    (example,) = re.findall(r"```python\n(.*?)```", (DOCS / "api.md").read_text(encoding="utf-8"), re.S)
    exec(example, names := {})
    printed, result = capsys.readouterr().out, names["result"]
    assert "Point 2 is done" in printed
    assert names["issued"].number in printed
    assert Path(names["issued"].pdf).read_bytes().startswith(b"%PDF")
    for point, true in zip(result.points, result.sim.true_Pa, strict=True):
        assert abs(point.p_Pa - true) < 2 * point.U_Pa
    assert api.results().as_json() == cli("show", "last", "--json").json


def test_every_public_name_is_listed():
    listed = (DOCS / "compatibility.md").read_text(encoding="utf-8").partition("## The Python interface")[2]
    assert [name for name in api.__all__ if not re.search(rf"`{name}[`(]", listed)] == []


def test_real_hardware_is_not_driven_unasked():
    setup = api.load(folder_of("three-chamber"), targets=["133 Pa"])
    with pytest.raises(api.InputError, match="yes=True"):
        api.run(setup)
    with pytest.raises(api.InputError, match="sim=True"):
        api.run(setup, seed=2, yes=True)


def test_a_callback_that_hangs_or_raises_holds_no_guard_up():
    has_ended, kinds = threading.Event(), []

    def listen(entry):
        kinds.append(entry.kind)
        while not has_ended.wait(0.05):
            if api.results().status != "running":
                has_ended.set()
        raise ZeroDivisionError

    setup = api.load(folder_of("three-chamber"), targets=["133 Pa"])
    result = api.run(setup, sim=True, faults=["pump-trip:backing@30"], on_event=listen)
    assert (result.status, result.part, result.duration_s < 40) == ("failed", "backing", True)
    assert (kinds[0], kinds[-1]) == ("run_started", "run_ended")


def test_one_target_needs_no_list_and_a_run_can_be_numbered():
    assert [point.target for point in api.plan(api.load(folder_of("three-chamber"), targets="133 Pa")).points] == [133]
    with pytest.raises(api.InputError, match="no run '7'"):
        api.results(7)
    with pytest.raises(api.InputError, match="at least 1"):
        api.load(folder_of("three-chamber"), runs=0)
