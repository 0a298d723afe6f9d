"""The terminal's operator, on a pseudo-terminal."""

import io
import os
import sys
import time

import pytest

from drivers.operator import Question, Task
from rig.terminal.operator import TerminalOperator
from rig.terminal.output import catch_up

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
QUESTION = Question("Open the hand valve [b]V1\x1b[2J.", Task.OPEN, "V1")


@pytest.fixture
def terminal(monkeypatch):
    keys, program = os.openpty()
    monkeypatch.delenv("CI", raising=False)
    with os.fdopen(program, "w", encoding="utf-8") as stream:

        def attach():
            # Only inside the test: pytest puts its own streams back after a fixture.
            monkeypatch.setattr(sys, "stdin", stream)
            monkeypatch.setattr(sys, "stderr", stream)
            return TerminalOperator(), keys

        yield attach
        os.close(keys)


def eventually(look):
    for _ in range(2000):
        if found := look():
            return found
        time.sleep(0.005)
    raise AssertionError("it never came")


def test_what_was_typed_before_a_question_is_not_its_answer(terminal):
    operator, keys = terminal()
    os.write(keys, b"yes\n")
    assert b"yes" in os.read(keys, 100)  # its echo: the line has arrived
    operator.post(QUESTION)
    catch_up()
    assert (operator.absence(), operator.poll()) == ("", None)
    os.write(keys, b"no\n")
    assert eventually(operator.poll) == "no\n"
    assert rb"Open the hand valve [b]V1\x1b[2J." in os.read(keys, 4096)


def test_a_question_after_a_withdrawn_one_gets_its_answer(terminal):
    operator, keys = terminal()
    operator.post(QUESTION)
    operator.withdraw()
    operator.post(QUESTION)
    catch_up()
    os.write(keys, b"no\n")
    assert eventually(operator.poll) == "no\n"


def test_the_end_of_input_is_noticed(terminal):
    operator, keys = terminal()
    operator.post(QUESTION)
    catch_up()
    os.write(keys, b"\x04")
    assert "has ended" in eventually(operator.absence)


def test_nobody_is_there_in_ci_or_on_a_pipe(terminal, monkeypatch):
    operator, _ = terminal()
    monkeypatch.setenv("CI", "true")
    assert "CI" in operator.absence()
    monkeypatch.delenv("CI")
    monkeypatch.setattr(sys, "stdin", io.StringIO("yes\n"))
    assert "not both a terminal" in operator.absence()
