"""The parts of the screen. A fault in drawing one of them harms neither the others nor the run."""

from collections.abc import Callable

from rich.console import RenderableType
from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.widgets import Input, Static

from config.rig import Rig
from rig.console.mimic.diagram import Diagram
from rig.console.operator import Prompt
from rig.console.wording import BAD, BUSY
from rig.terminal.output import plain

Painter = Callable[[int, int], RenderableType]  # from the width and the height
_LEAST_BELOW = 6  # lines for the plot and the results


class Panel(Static):
    def __init__(self, name: str, paint: Painter, shows: Callable[[], object] | None = None) -> None:
        """Takes what paints it. `shows` gives what the picture depends on; without it, the last Text is compared."""
        super().__init__(id=name, markup=False)
        self._paint, self._shows = paint, shows
        self._drawn: object = None

    def repaint(self) -> None:
        if not all(getattr(node, "display", True) for node in self.ancestors_with_self):
            return
        try:
            state = (self.size, self._shows()) if self._shows else None
            if state and state == self._drawn:
                return
            picture = self._paint(self.size.width or self.app.size.width, self.size.height)
        except Exception as error:
            state, picture = None, plain(f"This part cannot be drawn ({error!r}). The guards go on.", BAD)
        if state or not isinstance(picture, Text) or picture != self._drawn:
            self._drawn = state or picture
            self.update(picture, layout=self.styles.is_auto_height)


def fitting_diagram(rig: Rig, width: int, height: int) -> Diagram:
    """Gives a diagram with every sensor named if that leaves a fair plot; else a brief one, scrolled if need be."""
    room = height - max(_LEAST_BELOW + 3, height // 4)
    if width >= 100 and room >= 16 and (diagram := Diagram(rig, width, room, detailed=True)).layout.fits(width, room):
        return diagram
    return Diagram(rig, width, max(min(height - _LEAST_BELOW, height * 3 // 4), 1), detailed=False)


class AnswerField(Input):
    def check_consume_key(self, key: str, character: str | None) -> bool:
        return character != "!" and super().check_consume_key(key, character)  # that one is a safe key


class PromptBar(Vertical):
    def __init__(self) -> None:
        super().__init__(id="prompt")
        self._prompt: Prompt | None = None

    def compose(self) -> ComposeResult:
        yield Static(id="question")
        yield AnswerField(placeholder="Type the answer, then Enter", compact=True, max_length=200)

    def put(self, prompt: Prompt | None) -> None:
        prompt = prompt if prompt and prompt.answer is None else None
        if prompt is not self._prompt:
            self._prompt, self.display = prompt, prompt is not None
            answer = self.query_one(AnswerField)
            answer.clear()
            answer.disabled = prompt is None
            if prompt:
                answer.focus()
                self.app.bell()
        if prompt:
            question = prompt.question
            lines = [plain(f"Not taken: {question.complaint}", "bold red")] if question.complaint else []
            lines.append(Text.assemble((" YOUR TURN ", f"{BUSY} reverse"), " ", plain(question.text, "bold")))
            lines += [plain(prompt.status, "cyan")] if prompt.status else []
            self.query_one("#question", Static).update(Text("\n").join(lines))

    def on_input_submitted(self, typed: Input.Submitted) -> None:
        if self._prompt and typed.value.strip():
            self._prompt.answer = typed.value
            self.put(None)
