"""The keys, at 80×24, judged by the simulator's own valves and by the record."""

import threading
from contextlib import contextmanager

import pytest

from rig.console.mimic.diagram import Diagram
from rig.station import station
from rig.station.in_process import SimulatedWire
from tests.helpers import cli, copy_of, simulate
from tests.rig.console.at_the_console import options_for, recorded, seated, statuses, synchronous
from tests.variants import hand_valves, refitted

SMALL = "two-chamber", "100 Pa"


@synchronous
async def test_a_job_is_paused_aborted_and_resumed_to_its_end(gate, worlds, monkeypatch):
    writers, write = set(), SimulatedWire.write
    monkeypatch.setattr(SimulatedWire, "write", lambda *a: (writers.add(threading.current_thread().name), write(*a)))
    first = simulate(*SMALL, "200 Pa")["points"][0]
    writers.clear()
    async with seated(options_for(*SMALL, "200 Pa"), gate) as seat:
        await seat.sees("SIMULATED", "STANDING BY", "s start")
        gate.at("state", state="measure")
        await seat.press("s")
        await seat.sees("RUNNING point 1/2 (100 Pa) measure", "min left", "100%", "°C")
        await seat.press("v")
        await seat.sees("A run has the rig")
        await seat.press("p")
        gate.allow_a_round()
        await seat.sees("PAUSING")
        gate.at("paused")
        await seat.sees("PAUSED point 2/2")
        assert worlds[-1].valves_are_safe()
        # The very numbers of a run with no console.
        await seat.sees(f" 1 {first['p_Pa']:.2f}")
        assert seat.controller.board.report.points[0].p_Pa == first["p_Pa"]

        await seat.press("r")
        gate.at("state", state="settle")
        await seat.sees("RUNNING point 2/2 (200 Pa) settle")
        running = worlds[-1]
        await seat.press("a", "n", "q", "n")
        assert statuses() == ["running"]
        await seat.press("a", "y")
        gate.open()
        await seat.sees("STANDING BY", "made safe", "r resume")
        assert running.valves_are_safe()
        assert recorded("1", "run_ended")[0]["reason"] == "aborted by the operator"

        await seat.press("r")
        await seat.sees("Resume run")
        await seat.press("y", "3")
        await seat.sees("is complete", "SIMULATED: no real instrument")
        await seat.until(lambda: len(seat.controller.board.report.points) == 2)
    assert statuses() == ["completed"]
    assert writers == {"engine"}


@synchronous
async def test_a_refused_move_shows_its_remedy_and_the_safe_key_works_in_the_dialog(worlds):
    async with seated(options_for("three-chamber", "133 Pa")) as seat:
        await seat.sees("STANDING BY")
        valves = worlds[-1].plant.valves
        assert statuses() == []
        await seat.press("v", "down", "enter")
        await seat.sees("Done: open valve AB", "○ AB")
        assert valves["AB"].position == 1
        # The turbo pump, with no backing.
        await seat.press("end", "up", "up", "enter")
        await seat.sees("REFUSED to start pump turbo", "Remedy: Start the backing pump", "turbo backing")
        assert not worlds[-1].plant.pumps["turbo"].switched_on
        await seat.press("f9")
        await seat.sees("made safe", "╳ AB")
        assert valves["AB"].position == 0
        assert "By hand" not in seat.screen()
    assert [event["action"] for event in recorded("1", "action", "refused")] == ["open valve AB", "start pump turbo"]
    assert cli("verify", "1").code == 0


@synchronous
async def test_no_fault_in_drawing_stops_the_guards(monkeypatch, worlds):
    def broken(*_):
        raise ZeroDivisionError

    monkeypatch.setattr(Diagram, "draw", broken)
    monkeypatch.setattr("rig.console.view_model.Board.event", broken)
    monkeypatch.setattr("rig.console.controller.snapshot_of", broken)
    monkeypatch.setattr("rig.runs.status_file.snapshot_of", broken)
    async with seated(options_for(*SMALL, faults=["pump-trip:tmp@200"])) as seat:
        await seat.press("s")
        await seat.sees("cannot be drawn", "ALARM", "failed: pump tmp has stopped")
        assert seat.controller.last_result.sim.safe
        await seat.press("k")
        await seat.until(lambda: "ALARM" not in seat.screen())
        await seat.press("5")
        await seat.sees("ALARM")


@synchronous
async def test_a_valve_that_is_not_safe_cannot_be_acknowledged_away():
    async with seated(options_for(*SMALL, faults=["valve-stuck-open:V6"])) as seat:
        await seat.press("s")
        await seat.sees("NOT confirmed")
        await seat.press("k")
        await seat.sees("ALARM CHECK THE RIG: valve V6 was told to close")


@synchronous
async def test_names_stay_text_and_need_no_colour(tmp_path, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    names = {'name = "two-chamber"': 'name = "[b]x\\u001b[2J"', "V1 =": '"[/]真空" =', "Pt1 =": '"[@click=quit]" ='}
    async with seated(options_for(copy_of("two-chamber", tmp_path / "lab", rig=names), "100 Pa")) as seat:
        await seat.sees("STANDING BY", "[b]x\\x1b[2J", "[/]真空")
        await seat.press("v")
        await seat.sees("Enter will open valve [/]真空")
        await seat.press("escape", "4")
        await seat.sees("[@click=quit] klein", "╳ shut")


@pytest.fixture
def no_stand_in(monkeypatch):
    """The console's own operator, as on real hardware, in place of the simulated one."""

    @contextmanager
    def open_station(*arguments, operator, **named):
        with station.open_station(*arguments, **named) as opened:
            opened.instruments.operator = operator
            yield opened

    monkeypatch.setattr("rig.runs.runner.open_station", open_station)


@synchronous
async def test_prompts_are_answered_and_the_safe_key_works_while_typing(tmp_path, no_stand_in):
    lab = refitted("two-chamber", tmp_path / "lab", hand_valves("V8"))
    async with seated(options_for(lab, "100 Pa", speed=10)) as seat:
        await seat.sees("YOUR TURN Which hand valves are open")
        await seat.press("escape", "s")
        await seat.until(lambda: statuses() and seat.controller.prompter.prompt)
        await seat.sees("RUNNING", "Enter answer Esc other keys")
        await seat.press("q", "enter")
        await seat.sees("Not taken: there is no hand valve 'q'")
        await seat.press("V", "8", "enter")
        await seat.sees("YOUR TURN SHUT the hand valve V8")
        await seat.press("y", "!")
        await seat.sees("CHECK THE RIG: shut the hand valve V8")
    assert [answer["text"] for answer in recorded("1", "answer")] == ["q", "V8"]
    assert recorded("1", "run_ended")[0]["reason"] == "the safe key was pressed"


@synchronous
async def test_a_doubt_about_a_valve_outlasts_a_later_safe_state_until_it_is_cleared():
    async with seated(options_for(*SMALL, faults=["valve-lying-open:V5"])) as seat:
        await seat.press("s")
        await seat.sees("STANDING BY", "CHECK THE RIG")
        await seat.press("k", "f9")
        await seat.until(lambda: not seat.controller.board.unsafe)
        await seat.sees("STANDING BY", "ALARM CHECK THE RIG")
        assert cli("clear", "--reason", "Mended").code == 0
        await seat.press("f9")
        await seat.until(lambda: not seat.controller.board.to_check())
