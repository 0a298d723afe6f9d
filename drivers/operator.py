"""The person at the rig. Like a slow instrument, they are asked and then polled, so that no guard waits for them."""

from enum import StrEnum
from typing import NamedTuple, Protocol


class Task(StrEnum):
    CONFIRM = "confirm"  # anything that a procedure needs done
    READ = "read"  # a gauge's display, or any other quantity
    READ_FREQUENCY = "read frequency"  # of a spinning rotor
    LIST_OPEN = "list open valves"
    OPEN = "open"
    CLOSE = "close"
    EMISSION_ON = "emission on"
    EMISSION_OFF = "emission off"
    ADMIT_GAS = "admit gas"
    SHUT_GAS = "shut gas"
    LIST_RUNNING = "list running pumps"
    START_PUMP = "start pump"
    STOP_PUMP = "stop pump"  # a turbo pump counts as stopped only once it has run down
    WAIT_BELOW = "wait below"  # until a gauge's display is under what is wanted
    CONFIRM_PUMPED = "confirm pumped"  # that a volume which no gauge sees is under what is wanted
    READ_TEMPERATURE = "read temperature"  # of a thermometer, or of a piston gauge's piston
    FLOAT_PISTON = "float piston"  # load a balance until it floats, or its null gauge is in range; then as READ_LOAD
    READ_LOAD = "read load"  # its mass; or its pressure, if the rig file has no `piston` table
    READ_RESIDUAL = "read residual"  # the pressure over a balance's masses


class Question(NamedTuple):
    """What the operator is asked.

    `text` says all that a person needs. The rest is for the record, and for whatever stands in for a person.
    """

    text: str
    task: Task
    part: str = ""  # the valve, gauge or other thing that it is about
    wanted: float | None = None  # what is to be set, in SI
    complaint: str = ""  # why the last answer was not taken


class Operator(Protocol):
    """Whoever answers questions at the rig.

    No method blocks. There is one question at a time, and what was typed before it is never its answer.
    """

    def absence(self) -> str:
        """Says why nobody can be asked; empty if someone can."""

    def post(self, question: Question) -> None: ...

    def poll(self) -> str | None:
        """Gives the answer as it was typed, once there is one. That closes the question."""

    def show(self, status: str) -> None:
        """Keeps one line up to date beside the open question, such as the pressure during a fill."""

    def withdraw(self) -> None:
        """Takes the open question back: it must not be acted on any more."""


class Nobody:
    def absence(self) -> str:
        return "this command asks no questions"

    def post(self, question: Question) -> None:
        pass

    def poll(self) -> str | None:
        return None

    def show(self, status: str) -> None:
        pass

    def withdraw(self) -> None:
        pass
