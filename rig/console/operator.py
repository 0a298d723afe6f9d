"""The operator at the console. The engine's thread posts a question, and the display's thread answers it."""

from dataclasses import dataclass

from drivers.operator import Question


@dataclass(eq=False)
class Prompt:
    """A question on the screen. An answer belongs to its prompt, so it can never pass for that to a later one."""

    question: Question
    status: str = ""
    answer: str | None = None


class Prompter:
    def __init__(self) -> None:
        self.prompt: Prompt | None = None

    def absence(self) -> str:
        return ""

    def post(self, question: Question) -> None:
        self.prompt = Prompt(question)

    def poll(self) -> str | None:
        answer = self.prompt.answer if self.prompt else None
        if answer is not None:
            self.prompt = None
        return answer

    def show(self, status: str) -> None:
        if self.prompt:
            self.prompt.status = status

    def withdraw(self) -> None:
        self.prompt = None
