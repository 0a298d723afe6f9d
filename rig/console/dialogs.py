"""The console's dialogs. None has a key of its own that could hide the safe key."""

from typing import ClassVar

from rich.table import Table
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import OptionList, Static

from rig.console import wording
from rig.console.controller import Controller
from rig.console.manual import Choice, MoveRequest
from rig.console.mimic.canvas import one_line
from rig.console.panels import key_line, line
from rig.console.wording import BAD, BUSY, GOOD, QUIET, VALVES, Words
from rig.terminal.output import plain
from sequences.commands import Move, SwitchEmission, SwitchPump
from sequences.errors import Refusal

_HELP = (
    ("F9 or !", "The safe state, at once, from anywhere, with no question"),
    ("s", "Start the job"),
    ("p", "Pause before the next point's gas is let in"),
    ("r", "Resume a pause, or the last run if it was cut short"),
    ("a", "Abort the run; its finished points are kept"),
    ("v", "Move a valve, a pump or a filament by hand"),
    ("c", "Connect again, or take over a rig that is free"),
    ("k", "Acknowledge alarms; the log keeps them"),
    ("1-5, Tab", "Change the view; the arrows scroll it"),
    ("g", "Plot the next gauge"),
    ("q, Ctrl-C", "Quit, leaving the rig safe; a watched run goes on"),
    ("", ""),
    ("○ ╳ ~", "A valve that is open, shut, moving"),
    ("! ?", "A valve that is not where it was told to be, or unknown"),
    ("◊", "A restriction, always open"),
    ("▼ ►", "A pump: ↑ running or warming up, ↓ slowing or cooling"),
    ("(on) (off)", "A pump that nothing reads: as it was said to be"),
    ("<5 Pa", "No gauge reads there: the most that it can hold"),
)


class Dialog(ModalScreen[bool]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss(False)")]


class YesOrNo(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("y", "dismiss(True)"), Binding("n", "dismiss(False)")]

    def __init__(self, question: str, details: str) -> None:
        super().__init__()
        self._words = Text.assemble(plain(question, "bold"), "\n\n", plain(details), "\n")

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog"):
            yield VerticalScroll(Static(self._words), id="details")
            yield Static(key_line([("y", "yes"), ("n", "no")], 60))


class Help(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("question_mark,q,enter", "dismiss(False)")]

    def compose(self) -> ComposeResult:
        table = Table.grid(padding=(0, 2))
        for keys, meaning in _HELP:
            table.add_row(Text(keys, "bold yellow"), Text(meaning))
        with Vertical(classes="dialog"):
            yield VerticalScroll(Static(table), id="help")
            yield Static(key_line([("Esc", "close")], 60))


class ByHand(Dialog):
    """The list of parts to move by hand. It stands at the foot of the screen, so the diagram shows what a move does."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("v,q", "dismiss(False)")]

    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self._controller = controller
        self._shown = controller.choices()  # Enter asks for what the screen says, whatever has changed since
        self._request: MoveRequest | None = None
        self._names = max(line(one_line(choice.part, 20)).cell_len for choice in self._shown)

    def compose(self) -> ComposeResult:
        with Vertical(id="by-hand"):
            with Vertical(id="parts-and-verdict"):
                yield OptionList(*map(self._row, self._shown), id="parts", compact=True)
                yield VerticalScroll(Static(id="verdict"), can_focus=False)
            yield Static(key_line([("↑↓", "choose"), ("Enter", "move it"), ("Esc", "close")], 80))

    def on_mount(self) -> None:
        self.query_one("#by-hand").border_title = "By hand"
        self.query_one(OptionList).highlighted = 0
        self.set_interval(0.2, self._update)

    def on_option_list_option_highlighted(self) -> None:
        if self._request and self._request.outcome:
            self._request = None
        self._update()

    def on_option_list_option_selected(self, chosen: OptionList.OptionSelected) -> None:
        self._request = self._controller.move(self._shown[chosen.option_index].action) or self._request
        self._update()

    def _update(self) -> None:
        parts, request = self.query_one(OptionList), self._request
        if not (choices := self._controller.choices()) or self._controller.prompter.prompt:  # which this would hide
            if self.is_active:
                self.dismiss(False)
            return
        self._shown = choices
        for number, choice in enumerate(choices):
            if (row := self._row(choice)) != parts.get_option_at_index(number).prompt:
                parts.replace_option_prompt_at_index(number, row)
        choice = choices[parts.highlighted or 0]
        if request and request.outcome == "refused":
            verdict = _refusal(f"REFUSED to {request.action}", request.refusals, BAD)
        elif request:
            word, style = {"": ("Moving", BUSY), "done": ("Done", GOOD), "failed": ("FAILED", BAD)}[request.outcome]
            verdict = plain(f"{word}: {request.action}", style)
        elif choice.refusals:
            verdict = _refusal(f"Not allowed: {choice.action}", choice.refusals, BUSY)
        else:
            verdict = plain(f"Enter will {choice.action}")
        self.query_one("#verdict", Static).update(verdict)

    def _row(self, choice: Choice) -> Text:
        now, state = self._controller.board.now, Words("")
        match choice.action:
            case Move(valve):
                position = now.valves.get(valve, "unknown")
                state = Words(f"{VALVES[position][0]} {position}")
            case SwitchPump(pump):
                state = Words(f"▼ {wording.pump(self._controller.board.rig, now, pump, brief=True).text}")
            case SwitchEmission(_, on):
                state = Words("* off" if on else "* lit")
        name = line(one_line(choice.part, 20))
        name.pad_right(self._names + 1 - name.cell_len)
        return name.append(line(f"{state.text:<9}", Words("barred" if choice.refusals else " " * 6, QUIET)))


def _refusal(heading: str, refusals: list[Refusal], style: str) -> Text:
    text = Text.assemble(plain(heading, style))
    for refusal in refusals[:1]:
        text.append("\n").append(plain(f"Remedy: {refusal.remedy}.", "bold"))
        text.append("\n").append(plain(f"Rule '{refusal.rule}': {refusal.reason}."))
    for refusal in refusals[1:]:
        text.append("\n").append(plain(f"Also {refusal}", QUIET))
    return text
