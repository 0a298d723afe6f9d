"""A person at the simulated rig, who takes their time both over a job and over saying that it is done."""

from collections.abc import Callable, Generator
from random import Random
from typing import Protocol, TypeAlias

Job: TypeAlias = Generator[float, None, str]  # yields the seconds that its steps take, and returns what is typed
Skill: TypeAlias = Callable[[float | None], Job]  # from the value that is wanted, if there is one


class Request(Protocol):
    @property
    def task(self) -> str: ...

    @property
    def part(self) -> str: ...

    @property
    def wanted(self) -> float | None: ...


class SimulatedOperator:
    """A person with a set of skills. Asked for something that they have no skill for, they stop the run."""

    def __init__(self, random: Random, after: Callable[[float, Callable[[], None]], None]) -> None:
        self.skills: dict[tuple[str, str], Skill] = {}  # by task and part
        self.is_away = False
        self.on_withdrawal: Callable[[], None] = lambda: None
        self._random = random
        self._after = after
        self._job: Job | None = None
        self._answer: str | None = None

    def learn(self, task: str, part: str, do: Callable[[float | None], str]) -> None:
        """Adds a skill of one step: `do` acts on the plant or looks at it, and gives what is typed."""

        def skill(wanted: float | None) -> Job:
            yield 0.0
            return do(wanted)

        self.skills[task, part] = skill

    def absence(self) -> str:
        return ""

    def post(self, question: Request) -> None:
        self._answer, self._job = None, self._attend(question)
        self._go_on(self._job)

    def poll(self) -> str | None:
        answer, self._answer = self._answer, None
        return answer

    def show(self, status: str) -> None:
        pass

    def withdraw(self) -> None:
        self._answer = self._job = None
        self._after(self._while(1.0), self.on_withdrawal)

    def _attend(self, question: Request) -> Job:
        yield self._while(6.0)
        while self.is_away:
            yield 5.0
        skill = self.skills.get((question.task, question.part))
        answer = (yield from skill(question.wanted)) if skill else "stop"
        yield self._while(4.0)
        return answer

    def _while(self, usual: float) -> float:
        return 1.0 + usual * self._random.lognormvariate(0.0, 0.8)

    def _go_on(self, job: Job) -> None:
        if job is self._job:
            try:
                self._after(next(job), lambda: self._go_on(job))
            except StopIteration as done:
                self._answer, self._job = done.value, None
