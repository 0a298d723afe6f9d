"""Questions to the operator, and the runner that puts them one at a time and records both sides."""

import math
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias, TypeVar

from config.fields import folded
from config.units import Dimension, decimal_mark, parse_quantity, split_quantity
from drivers.clock import Clock
from drivers.operator import Operator, Question, Task
from sequences.commands import Wait
from sequences.errors import Cause, Failure, Interrupted
from sequences.events import Answered, Asked, Event, Withdrawn
from sequences.model.channels import Channel
from sequences.model.state import RigState

ANSWERING = 20.0  # s that a person takes, as far as planning goes
_MOST_TRIES = 10
T = TypeVar("T")
PATIENCE = 3600.0  # s for one answer
_LONGEST_ANSWER = 500  # characters
Dialogue: TypeAlias = Generator[Question, str, T]  # yields questions, and is sent their answers


class Typed(NamedTuple):
    value: float  # SI
    step: float  # the worth of the last digit typed, in SI
    unit: str  # that it was typed in


class Conversation(Wait):
    """Until its dialogue has ended, at least. Its time-out does not run while a question is open."""

    def dialogue(self, known: RigState, channels: Mapping[str, Channel]) -> Dialogue[None]:
        raise NotImplementedError

    def needs_operator(self) -> bool:
        return True

    def is_met(self, known: RigState) -> bool:
        return True

    def rehearse(self, known: RigState) -> float:
        return ANSWERING


@dataclass
class Confirm(Conversation):
    """Until the operator has done what `text` says. The run fails if they cannot."""

    text: str
    part: str = ""
    wanted: float | None = None
    task: Task = Task.CONFIRM

    def dialogue(self, known: RigState, channels: Mapping[str, Channel]) -> Dialogue[None]:
        question = Question(f"{self.text} Then type yes.", self.task, self.part, self.wanted)
        if not (yield from insist(question, _is_yes)):
            raise Failure(Cause.OPERATOR, self.part, f"the operator answered no to: {self.text}")


class ConfirmBelow(Confirm):
    """Until the operator has seen a gauge's display under `pressure`."""

    def __init__(self, gauge: str, pressure: float) -> None:
        super().__init__(f"Wait until {gauge} shows less than {pressure:.2g} Pa.", gauge, pressure, Task.WAIT_BELOW)


@dataclass
class AskQuantity(Conversation):
    """Until the operator has typed a number with its unit, inside `plausible`. `expected` serves for planning."""

    text: str
    part: str
    dimension: Dimension
    plausible: tuple[float, float]
    expected: float
    answer: Typed = field(init=False)

    def dialogue(self, known: RigState, channels: Mapping[str, Channel]) -> Dialogue[None]:
        text = f"{self.text} Type it with its unit, like {self.dimension.example}."
        question = Question(text, Task.READ, self.part)
        self.answer = yield from insist(question, lambda answer: read_typed(answer, self.dimension, *self.plausible))

    def rehearse(self, known: RigState) -> float:
        self.answer = Typed(self.expected, 0.0, self.dimension.si_unit)
        return ANSWERING


def insist(question: Question, understand: Callable[[str], T]) -> Dialogue[T]:
    """Asks again, with the reason, for as long as `understand` raises ValueError."""
    for _ in range(_MOST_TRIES):
        answer = yield question
        try:
            return understand(answer)
        except ValueError as error:
            question = question._replace(complaint=str(error))
    text = f"no usable answer in {_MOST_TRIES} tries, last because {question.complaint}"
    raise Failure(Cause.OPERATOR, question.part, text)


def read_typed(text: str, dimension: Dimension, lowest: float, highest: float) -> Typed:
    """Raises ValueError, with what to type instead."""
    value = parse_quantity(text, dimension)
    number, unit = split_quantity(text)
    unit = dimension.find_unit(unit)
    mantissa, _, exponent = number.lower().partition("e")
    mark = decimal_mark(text) or ("." if mantissa.count(".") == 1 else "")
    decimals = len(mantissa.rpartition(mark)[2]) if mark else 0
    step = float(f"1e{int(exponent or 0) - decimals}") * dimension.factors[unit]
    if not (lowest <= value <= highest and math.isfinite(step)):
        si = dimension.si_unit
        raise ValueError(f"'{text}' is {value:.6g} {si}, but only {lowest:.4g} to {highest:.4g} {si} is possible")
    return Typed(value, step, unit)


def _is_yes(answer: str) -> bool:
    word = folded(answer)
    if word not in ("y", "yes", "n", "no"):
        raise ValueError("type yes once it is done, no if it cannot be done, or stop to interrupt the run")
    return word.startswith("y")


class Unanswered(Failure):
    """Nobody is there to answer, or nobody does in time."""


class PromptRunner:
    """What puts questions to the operator, one at a time, and records both sides."""

    def __init__(self, operator: Operator, clock: Clock, journal: Callable[[Event], None]) -> None:
        self.question: Question | None = None  # the one that is open
        self._operator = operator
        self._clock = clock
        self._journal = journal
        self._asked_at = 0.0

    @contextmanager
    def conducting(self, dialogue: Dialogue[None]) -> Iterator[Callable[[], bool]]:
        """Gives a function to call once a round, which says whether a question is still open."""
        try:
            self._post(next(dialogue, None))
            yield lambda: self._attend(dialogue)
        finally:
            if question := self.question:
                self.question = None
                self._operator.withdraw()
                self._journal(Withdrawn(question.text))

    def require_operator(self, what_for: str) -> None:
        if absence := self._operator.absence():
            raise Unanswered(Cause.OPERATOR, "", f"an operator is needed ({what_for}), but {absence}")

    def _attend(self, dialogue: Dialogue[None]) -> bool:
        if self.question is None:
            return False
        answer = self._operator.poll()
        if answer is None:
            self.require_operator(self.question.text)
            if self._clock.now() - self._asked_at > PATIENCE:
                text = f"nobody has answered in {PATIENCE / 60:.0f} min: {self.question.text}"
                raise Unanswered(Cause.OPERATOR, self.question.part, text)
            return True
        self.question, answer = None, answer.strip()[:_LONGEST_ANSWER]
        self._journal(Answered(answer))
        if folded(answer) == "stop":
            raise Interrupted(Cause.STOP_REQUEST, "", "stopped by the operator")
        try:
            self._post(dialogue.send(answer))
        except StopIteration:
            return False
        return True

    def _post(self, question: Question | None) -> None:
        if question:
            self.require_operator(question.text)
            self._journal(Asked(*question))
            self.question, self._asked_at = question, self._clock.now()
            self._operator.post(question)
