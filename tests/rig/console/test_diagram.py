"""The diagram is read back from its characters, as an operator would, and compared with the rig file."""

import random
import re

import pytest

from config.loader import load_rig
from config.rig import Valve, Volume
from rig.console.mimic.diagram import Diagram
from rig.console.mimic.plot import plot
from rig.console.trace import Curve
from rig.console.widgets import fitting_diagram
from rig.console.wording import pascals, pump, volume_pressure
from rig.runs.status_file import RigStatus, Sensed, snapshot_of
from sequences.errors import CTRL_C
from sequences.model.pump_clock import PumpClock
from tests.helpers import Trial, folder_of, planned

RIGS = ("three-chamber", "inrim", "comparison", "orifice", "two-chamber")
SIGNS = "○╳◊▼▲►◄"


def joints_in(picture):
    """For each valve, restriction and pump: its sign, and the volumes at the ends of its pipe."""
    lines = [line.ljust(max(map(len, picture.splitlines())) + 1) for line in (*picture.splitlines(), "", "")]
    owner = {}
    for y, line in enumerate(lines):
        for box in re.finditer(r"╭[─┴] ?([^\s─┴╮]+)[^╮]*╮", line):
            bottom = next(below for below in range(y, len(lines)) if lines[below][box.start()] in "╰┴")
            assert lines[bottom][box.end() - 1] in "╯┴"
            cells = [(x, row) for x in range(*box.span()) for row in range(y, bottom + 1)]
            assert not any(cell in owner for cell in cells)
            owner |= dict.fromkeys(cells, box[1])
    return dict(_joint(lines, owner, sign.start(), y) for y, line in enumerate(lines) for sign in _signs(line))


def _signs(line):
    return re.finditer(f"[{SIGNS}]", line)


def _joint(lines, owner, x, y):
    if lines[y - 1][x] == "┬":
        name, cut = re.match(r" (\S+)(?: shut| open| --)?(?: → (\S+))?", lines[y][x + 1 :]).groups()
        end = next(below for below in range(y + 1, len(lines)) if lines[below][x] != "│")
        return name, (lines[y][x], owner[x, y - 1], cut or (owner[x, end] if lines[end][x] == "┴" else None))
    left = max(before for before in range(x) if (before, y) in owner)
    right = x + 1 + len(re.match(r"[-─]*", lines[y][x + 1 :])[0])
    name = lines[y - 1][left + 1 :].split("╭")[0].split()[0]
    return name, (lines[y][x], owner[left, y], owner[right, y] if lines[y][right] in "┴┤" else None)


def assert_faithful(rig, diagram):
    valves = {name: ("open", "shut")[number % 2] for number, name in enumerate(rig.valves)}
    found = joints_in(diagram.draw(RigStatus(valves=valves)).plain)
    assert found.keys() == {*rig.valves, *rig.restrictions, *rig.pumps}
    for name, part in (rig.valves | rig.restrictions).items():
        sign, *ends = found[name]
        assert set(ends) == {None if rig.volumes[end].atmosphere else end for end in part.between}, name
        assert sign == {"open": "○", "shut": "╳", None: "◊"}[valves.get(name)]
    for name, rated in rig.pumps.items():
        sign, *ends = found[name]
        assert ends[:: 1 if sign in "▼►" else -1] == [rated.inlet, rated.outlet], name


@pytest.mark.parametrize("name", RIGS)
def test_each_rig_is_drawn_whole_and_true_on_a_small_and_a_large_screen(name):
    rig = load_rig(folder_of(name)).rig
    small, large = fitting_diagram(rig, 80, 21), fitting_diagram(rig, 130, 45)
    assert small.layout.fits(80, 15)
    assert large.layout.fits(130, 34)
    for diagram in (small, large):
        assert_faithful(rig, diagram)
        assert not diagram.layout.cut
    assert all(gauge in large.draw(RigStatus()).plain for gauge in rig.gauges)


def test_a_tangle_of_pipes_is_still_drawn_true():
    plain, dice, cut = load_rig(folder_of("two-chamber")).rig, random.Random(1), 0
    for _ in range(4):
        volumes = plain.volumes | {f"X{n}": Volume.model_validate({"volume": "1 L"}) for n in range(4)}
        pairs = [dice.sample(sorted(volumes), 2) for _ in range(9)]
        valves = plain.valves | {f"W{n}": Valve(between=pair, instrument="io") for n, pair in enumerate(pairs)}
        rig = plain.model_copy(update={"volumes": volumes, "valves": valves})
        diagram = Diagram(rig, 200, 100, detailed=dice.random() < 0.5)
        assert_faithful(rig, diagram)
        cut += len(diagram.layout.cut)
    assert cut


def shown_value(text):
    number, unit = text.lstrip("<").split()
    return float(number) * {"Pa": 1, "kPa": 1000}[unit]


@pytest.mark.parametrize(("name", "target"), [("two-chamber", None), ("orifice", "9e-5 Pa")])
def test_the_pressures_on_show_while_measuring_are_the_simulators_own(name, target):
    setup, plan = planned(name, *[target] * bool(target))
    trial, kinds = Trial(setup, 1), set()

    def compare(_):
        if trial.engine.state == "measure":
            now = snapshot_of(trial.engine)
            for volume, vessel in trial.world.plant.vessels.items():
                text = volume_pressure(setup.rig, now, volume).text
                kinds.add(text[0] == "<")
                if text[0] == "<":
                    assert vessel.pressure <= shown_value(text), volume
                else:
                    # The roughest gauge is good to 50 %.
                    assert shown_value(text) == pytest.approx(vessel.pressure, rel=0.5), volume
            trial.engine.controls.request_stop(CTRL_C)

    trial.engine.controls.on_tick = compare
    assert trial.run(plan)["reason"] == CTRL_C.text
    assert kinds == {True, False}


@pytest.mark.parametrize(
    "sensed", [Sensed(None, "fault"), Sensed(None, "frozen"), Sensed(-3.0, "ok"), Sensed(40.0, "ok")]
)
def test_a_gauge_that_cannot_tell_gives_way_to_the_bound(sensed):
    rig = load_rig(folder_of("three-chamber")).rig  # its filling gauge's zero may be 110 Pa off
    assert volume_pressure(rig, RigStatus(sensors={"filling": sensed}, ceilings={"A": 31.2}), "A").text == "<32 Pa"


def test_pressures_keep_their_size_where_rounding_changes_the_unit():
    texts = [pascals(value) for value in (999.7, 0.09996, 1.26e-7, 30049.0)]
    assert texts == ["1.00 kPa", "0.100 Pa", "1.3e-7 Pa", "30.0 kPa"]


def test_the_plot_is_logarithmic_and_leaves_a_gap_where_nothing_was_read():
    levels = [2.0] * 30 + [None] * 30 + [-1.0] * 30 + [-4.0] * 31
    lines = plot([Curve("C", list(enumerate(levels)))], 68, 8).plain.splitlines()
    drawn = {line[:5].strip(): [x - 6 for x, cell in enumerate(line) if "⠀" < cell <= "⣿"] for line in lines[:-1]}
    assert list(drawn) == [f"1e{decade}" for decade in range(2, -5, -1)]
    # Two seconds go to a column.
    assert (drawn["1e2"], drawn["1e1"], drawn["1e-1"][0], drawn["1e-4"][-1]) == (list(range(15)), [], 30, 59)
    assert lines[-2].rstrip().endswith(" C")


@pytest.mark.parametrize("name", ["bench", "cem", "lanzhou", "nmij", "ptb-se1", "ptb-se3"])
def test_a_laboratorys_rig_is_drawn_whole_and_true(name):
    rig = load_rig(folder_of(name)).rig
    assert_faithful(rig, fitting_diagram(rig, 80, 21))


def test_a_pump_with_no_drive_is_given_no_speed():
    rig = load_rig(folder_of("bench")).rig

    def shown(running, seconds):
        state = PumpClock(rig.pumps["turbo"], running, 0.0).state(seconds)
        return {pump(rig, RigStatus(pumps={"turbo": state}), "turbo", brief=brief).text for brief in (True, False)}

    states = [shown(running, seconds) for running in (True, False) for seconds in (60.0, 1e4)]
    assert states == [{"on↑"}, {"(on)"}, {"off↓"}, {"(off)"}]
