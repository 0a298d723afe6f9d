"""The console's screen and keys. It reads the board and leaves requests with the controller, and never waits."""

from collections.abc import Callable
from functools import partial
from typing import ClassVar

from rich.console import Group, RenderableType
from rich.text import Text
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, ScrollableContainer, Vertical, VerticalScroll
from textual.worker import Worker

from rig.console import panels
from rig.console.controller import Controller
from rig.console.dialogs import ByHand, Dialog, Help, YesOrNo
from rig.console.mimic.diagram import Diagram
from rig.console.mimic.plot import plot
from rig.console.view_model import Mode
from rig.console.widgets import AnswerField, Panel, PromptBar, fitting_diagram
from rig.console.wording import Words
from rig.evaluation.stored_run import run_result
from rig.records.errors import RecordError
from rig.records.store import Record
from rig.reports.rounding import duration
from sequences.errors import CTRL_C, Cause, Trouble

QUIT = Trouble(Cause.STOP_REQUEST, "", "the console was closed")
_SAFE_KEY = Trouble(Cause.STOP_REQUEST, "", "the safe key was pressed")
_ABORT = Trouble(Cause.STOP_REQUEST, "", "aborted by the operator")
_FRAME = 0.25  # s
_NOTICE_FRAMES = 24
_FIXED_LINES = 3  # the title, the status and the keys
_SIDE = 46  # columns for the log beside the diagram


class Console(App[None]):
    """The console's screen and keys."""

    CSS_PATH = "console.tcss"
    TITLE = "rig console"
    ENABLE_COMMAND_PALETTE = False
    ALLOW_SELECT = False
    AUTO_FOCUS = "Dialog OptionList, Dialog VerticalScroll"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("f9,exclamation_mark", "safe", priority=True),
        Binding("ctrl+c", "interrupt", priority=True),
        Binding("q,ctrl+q", "quit"),
        Binding("s", "start"),
        Binding("p", "pause"),
        Binding("r", "resume"),
        Binding("a", "abort"),
        Binding("v", "by_hand"),
        Binding("c", "connect"),
        Binding("k", "acknowledge"),
        Binding("g", "next_gauge"),
        Binding("question_mark,f1", "help"),
        Binding("escape", "leave_answer"),
        Binding("enter", "enter_answer"),
        Binding("tab", "turn(1)", priority=True),
        Binding("shift+tab", "turn(-1)", priority=True),
        *(Binding(str(number), f"view({number})") for number in range(1, len(panels.VIEWS) + 1)),
    ]

    def __init__(self, controller: Controller, *, may_drive: bool = False, asks_first: bool = True) -> None:
        """Sets the screen up. `may_drive` says that taking control of real hardware has been agreed to."""
        super().__init__(ansi_color=True)
        self.theme = "ansi-dark"
        self.controller, self.board = controller, controller.board
        self._is_real = not controller.options.is_simulated
        self._may_drive, self._asks_first = may_drive, asks_first
        self._view = 1
        self._gauge: str | None = None  # that is plotted alone
        self._notice, self._notice_frames = "", 0
        self._diagram: Diagram | None = None
        self._arranged: object = None
        self._evaluated: object = None
        self._evaluation: Worker[None] | None = None
        self._alarms: set[str] = set()

    def compose(self) -> ComposeResult:
        board = self.board

        def logged() -> object:
            return [entries[-1] for entries in (board.log, board.moves) if entries], board.standing_alarms()

        def paged() -> object:
            return self._view, {3: board.report, 4: board.now}.get(self._view) or logged()

        yield Panel("title", lambda width, _: panels.title_line(board, self._view, width))
        yield Panel("status", lambda width, _: panels.status_line(board, width))
        yield Panel("banner", lambda *_: panels.banner(board))
        with Vertical(id="overview"):
            with Horizontal(id="upper"):
                with ScrollableContainer(id="schematic"):
                    yield Panel("diagram", lambda *_: self._diagram.draw(board.now) if self._diagram else "")
                yield Panel("recent", partial(panels.log, board), logged)
            with Horizontal(id="lower"):
                yield Panel("plot", self._plot, lambda: (board.now, self._gauge))
                yield Panel("latest", partial(panels.latest_results, board), lambda: board.report)
        yield Panel("big-plot", self._plot, lambda: (board.now, self._gauge))
        with VerticalScroll(id="page"):
            yield Panel("sheet", self._sheet, paged)
        yield PromptBar()
        yield Panel("keys", self._key_line)

    def on_mount(self) -> None:
        self._main = self.screen
        self._panels = list(self._main.query(Panel))
        self.action_view(1)
        self.set_interval(_FRAME, self.draw)

    def draw(self) -> None:
        if self.controller.closing and self.controller.wait(0):
            self.exit()
        if not self._main.is_attached or not self._main.query("#keys"):
            return  # the screen is being taken down
        board, prompt = self.board, self.controller.prompter.prompt
        self._notice_frames -= 1
        self._arrange()
        self._evaluate()
        alarms = {*board.standing_alarms()[:1], *list(board.unacknowledged)}
        if len(alarms) > len(self._alarms):
            self.bell()
        self._alarms = alarms
        self._main.query_one("#banner").display = bool(panels.banner(board))
        self._main.query_one(PromptBar).put(prompt)
        for panel in self._panels:
            panel.repaint()

    def _arrange(self) -> None:
        rig, (width, height) = self.board.rig, self.size
        if self._arranged == (id(rig), width, height):
            return
        self._arranged, height = (id(rig), width, height), height - _FIXED_LINES
        self._gauge = self._gauge if self._gauge in rig.gauges else None
        has_side = width >= 110 + _SIDE
        self._diagram = diagram = fitting_diagram(rig, width - _SIDE if has_side else width, height)
        self._main.query_one("#recent").display = width - diagram.layout.width >= _SIDE
        spare = 2 if height - diagram.layout.height > 12 else int(diagram.layout.width > width)
        self._main.query_one("#upper").styles.height = min(diagram.layout.height + spare, max(height - 5, 3))

    def _evaluate(self) -> None:
        """Works out the results that are due, in a thread of its own, so that neither guards nor keys wait."""
        due = self.board.results_due
        if due and due != self._evaluated and (self._evaluation is None or self._evaluation.is_finished):
            self._evaluated = due
            self._evaluation = self.run_worker(partial(self._fetch_results, due), thread=True, exit_on_error=False)

    def _fetch_results(self, due: tuple[str, int]) -> None:
        try:
            with Record(self.controller.options.folder) as record:
                report = run_result(record, due[0], verify=False)
        except Exception as error:
            self.board.note(f"The results cannot be worked out here: {error}", is_alarm=True)
        else:
            if self.board.results_due == due:
                self.board.report = report

    def _plot(self, width: int, height: int) -> RenderableType:
        lines = plot(self.board.trace.series(self._gauge), width, height - 1)
        return Group(panels.rule("Pressure/Pa", width, "g: next gauge"), lines)

    def _sheet(self, width: int, _: int) -> RenderableType:
        return {3: panels.all_results, 4: panels.readings}.get(self._view, panels.whole_log)(self.board, width)

    def _key_line(self, width: int, _: int) -> Text:
        if self._notice_frames > 0:
            return panels.key_line([], width).append(panels.line(" ", Words(self._notice, "bold yellow")))
        if isinstance(self._main.focused, AnswerField):
            return panels.key_line([("Enter", "answer"), ("Esc", "other keys")], width)
        mode, is_paused, has_rig = (
            self.board.mode,
            self.board.now.pause_asked,
            self.controller.options.setup is not None,
        )
        is_free = mode is Mode.STANDING_BY or (mode is Mode.APART and has_rig)
        offered = {
            ("Enter", "answer"): self.controller.prompter.prompt,
            ("k", "acknowledge"): self.board.unacknowledged,
            ("c", "connect"): is_free and mode is Mode.APART,
            ("s", "start"): is_free and self.controller.options.plan,
            ("r", "resume"): (is_free and self.controller.can_resume) or (mode is Mode.RUNNING and is_paused),
            ("p", "pause"): mode is Mode.RUNNING and not is_paused,
            ("a", "abort"): mode is Mode.RUNNING,
            ("v", "valves"): mode is Mode.STANDING_BY,
            ("?", "help"): True,
            ("q", "quit"): True,
        }
        keys = panels.key_line([key for key, is_offered in offered.items() if is_offered], width)
        aside = "read-only" if mode is Mode.WATCHING else ""
        legend = self._diagram.legend() if self._diagram and self._view == 1 else []
        schematic = self._main.query_one("#schematic")
        if legend and (schematic.max_scroll_x or schematic.max_scroll_y):
            legend.insert(0, "arrows scroll")
        return panels.with_asides(keys, [aside, *legend] if aside else legend, width)

    def _tell(self, notice: str) -> None:
        self._notice, self._notice_frames = notice, _NOTICE_FRAMES
        self.draw()

    def _ask(self, question: str, details: str, then: Callable[[], None]) -> None:
        self.push_screen(YesOrNo(question, details), lambda agreed: then() if agreed else None)

    def _why_not_free(self) -> str:
        if self.board.mode is Mode.WATCHING:
            return "Read-only: another program runs the rig. F9 asks it to stop"
        if self.controller.options.setup is None:
            return "There is no rig file: open the console with JOB, --rig or --sim"
        if self.board.mode in (Mode.RUNNING, Mode.STOPPING):
            return "A run has the rig: wait for its end, or abort it with a"
        return ""

    def _go_ahead(self, question: str, details: str, then: Callable[[], None], *, asks: bool) -> None:
        def proceed() -> None:
            if why := self._why_not_free():  # things may have changed while the dialog stood open
                self._tell(why)
            else:
                self._may_drive, self._notice_frames = True, 0
                then()

        if asks:
            self._ask(question, ("This drives REAL hardware.\n" if self._is_real else "") + details, proceed)
        else:
            proceed()

    def action_safe(self) -> None:
        self.controller.make_safe(_SAFE_KEY)
        while isinstance(self.screen, Dialog):
            self.pop_screen()
        self._notice_frames = 0

    def action_interrupt(self) -> None:
        self.controller.close(CTRL_C)

    async def action_quit(self) -> None:
        if self.board.mode is Mode.RUNNING:
            details = "The run is interrupted and the rig made safe. Its finished points are kept."
            self._ask("Quit in the middle of a run?", details, partial(self.controller.close, QUIT))
        else:
            self.controller.close(QUIT)

    def action_start(self) -> None:
        plan, setup = self.controller.options.plan, self.controller.options.setup
        if why := self._why_not_free():
            self._tell(why)
        elif not (plan and setup):
            self._tell(f"No job: {self.controller.options.no_job}")
        else:
            points = f"{len(plan.points)} points in {setup.job.gas}, about {duration(sum(plan.durations))}."
            details = "\n".join([points, *(f"Warning: {warning}" for warning in plan.warnings)])
            self._go_ahead("Start the job?", details, self.controller.start, asks=self._is_real and self._asks_first)

    def action_pause(self) -> None:
        if self.board.mode is Mode.RUNNING:
            self.controller.pause(True)
            self._tell("It pauses before the next point; r takes that back")
        else:
            self._tell(self._why_not_free() or "No run is going on")

    def action_resume(self) -> None:
        if self.board.mode is Mode.RUNNING:
            self.controller.pause(False)
            self._notice_frames = 0
            return
        try:
            why = self._why_not_free()
            run = None if why else self.controller.resumable()
        except RecordError as error:
            why, run = str(error), None
        if run is None:
            self._tell(why or "Nothing to resume: the last run on this rig was not cut short")
        else:
            details = f"{run.title}; begun {run.started_utc[:16].replace('T', ' ')} UTC, {run.status}."
            self._go_ahead(f"Resume run {run.run}?", details, partial(self.controller.resume, run.run), asks=True)

    def action_abort(self) -> None:
        if self.board.mode is Mode.RUNNING:
            details = "The rig is made safe. The finished points are kept, and r goes on from them."
            self._ask("Abort the run?", details, partial(self.controller.make_safe, _ABORT))
        else:
            self._tell(self._why_not_free() or "No run is going on")

    def action_by_hand(self) -> None:
        if self.board.mode is Mode.STANDING_BY and self.controller.choices():
            self.action_view(1)
            self.push_screen(ByHand(self.controller))
        else:
            hint = ": press c" if self.board.mode is Mode.APART else ""
            self._tell(self._why_not_free() or f"Not connected yet{hint}")

    def action_connect(self) -> None:
        if why := self._why_not_free():
            self._tell(why)
        elif self.board.mode is Mode.APART:
            asks = self._is_real and not self._may_drive
            details = "Its instruments are read, and its valves are shut when the console lets go."
            self._go_ahead("Take control of the rig?", details, self.controller.connect, asks=asks)

    def action_acknowledge(self) -> None:
        self.board.unacknowledged.clear()
        self.draw()

    def action_next_gauge(self) -> None:
        ring = [None, *self.board.rig.gauges, None]
        self._gauge = ring[ring.index(self._gauge) + 1]
        self._tell(f"Plotting {self._gauge or 'the chamber and the reference'}")

    def action_help(self) -> None:
        self.push_screen(Help())

    def action_leave_answer(self) -> None:
        self._focus_the_view()

    def action_enter_answer(self) -> None:
        if self.controller.prompter.prompt:
            self._main.query_one(AnswerField).focus()

    def action_turn(self, step: int) -> None:
        self.action_view((self._view + step - 1) % len(panels.VIEWS) + 1)

    def action_view(self, number: int) -> None:
        self._view = number
        for name, is_shown in (("overview", number == 1), ("big-plot", number == 2), ("page", number > 2)):
            self._main.query_one(f"#{name}").display = is_shown
        self._main.query_one("#page").scroll_home(animate=False)
        if not isinstance(self._main.focused, AnswerField):
            self._focus_the_view()
        self.draw()
        self.call_after_refresh(self.draw)  # the panels know their sizes only then

    def _focus_the_view(self) -> None:
        self._main.set_focus(self._main.query_one("#page" if self._view > 2 else "#schematic"), scroll_visible=False)
