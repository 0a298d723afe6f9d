"""The one thread that touches the rig. Keys leave requests here, and whatever it does ends in the safe state."""

import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from config.errors import InputError
from config.loader import Setup
from rig.console.manual import HANDING_OVER, Choice, MoveRequest, Standby
from rig.console.monitor import RunMonitor
from rig.console.operator import Prompter
from rig.console.options import ConsoleOptions
from rig.console.view_model import Board, Mode
from rig.evaluation.results import RunResult
from rig.methods.registry import METHODS
from rig.operations.calibrate import resume_job, start_job
from rig.operations.make_safe import make_rig_safe
from rig.records.errors import RecordError
from rig.records.events import Entry
from rig.records.outcome import rig_to_check
from rig.records.store import Record, Run
from rig.reports.rounding import duration
from rig.runs.preflight import resumable
from rig.runs.runner import Runner
from rig.runs.status_file import snapshot_of
from rig.runs.work import Watcher, Work
from rig.station.backend import Checkpoint
from sequences.commands import Action
from sequences.engine.engine import Controls, Engine
from sequences.errors import Failure, Trouble
from sequences.events import Event, Sending

_LOOK_EVERY = 0.25  # s
Task = Callable[[], None]


class Controller:
    """The thread that carries out the console's requests on the rig, one at a time."""

    def __init__(self, options: ConsoleOptions, board: Board, monitor: RunMonitor) -> None:
        self.options, self.board, self.prompter = options, board, Prompter()
        self.closing: Trouble | None = None
        self.last_result: RunResult | None = None  # of a run carried out here
        self.has_let_go = False  # of our own rig, and nobody has been seen on it since
        self.can_resume = False
        self._monitor = monitor
        self._simulate = options.simulate
        self._checkpoint: Checkpoint | None = None  # the simulated rig, as it was left
        self._lock = threading.RLock()  # a signal's handler may run while a key's holds it
        self._wake = threading.Event()
        self._next: Task | None = None if monitor.is_taken or options.setup is None else self._stand_by
        board.mode = Mode.CONNECTING if self._next else Mode.WATCHING
        self._controls = Controls()  # of the task in hand
        self._stopped_by_us = False
        self._own_runs: set[str] = set()
        self._standby: Standby | None = None
        self._thread = threading.Thread(target=self._serve, name="engine")

    # For any thread. None of these waits.

    def open(self) -> None:
        self._thread.start()

    def wait(self, seconds: float | None = None) -> bool:
        """Waits for the thread to end, and tells whether it has."""
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def connect(self) -> None:
        self._request(self._stand_by)

    def start(self) -> None:
        self._request(self._start, HANDING_OVER)

    def resume(self, run: str) -> None:
        self._request(partial(self._resume, run), HANDING_OVER)

    def pause(self, on: bool) -> None:
        self._controls.paused = on

    def move(self, action: Action) -> MoveRequest | None:
        standby = self._standby
        return standby.ask(action) if standby else None

    def choices(self) -> list[Choice]:
        standby = self._standby
        return standby.choices if standby else []

    def make_safe(self, why: Trouble) -> None:
        with self._lock:
            if self.board.mode in (Mode.WATCHING, Mode.APART):
                self._request(self._make_safe_from_afar)
            else:
                self._request(self._stand_by, why)

    def close(self, why: Trouble) -> None:
        with self._lock:
            self.closing = self.closing or why
            self._request(self._next if self._next == self._make_safe_from_afar else None, why)

    def resumable(self) -> Run | None:
        """Gives the last calibration on this rig, unless it is complete."""
        setup = self.options.setup
        with Record(self.options.folder) as record:
            for run in reversed(record.runs()):
                if setup and run.kind in METHODS and run.simulated == self.options.is_simulated:
                    start = record.start_of(run.run)
                    if (start.rig_name, not start.simulation) == (setup.rig.name, not self._simulate):
                        return run if run.status in ("interrupted", "failed") else None
        return None

    def _request(self, task: Task | None, stop: Trouble | None = None) -> None:
        with self._lock:
            self._next = task
            # Only standing by gives way to a run: a second press of the key must not stop the first one's run.
            if stop is HANDING_OVER and self.board.mode is Mode.RUNNING:
                self._next = None
            elif stop:
                self._stopped_by_us |= self._controls.stop is None
                self._controls.request_stop(stop)
                if self.board.mode not in (Mode.WATCHING, Mode.APART):
                    self.board.mode = Mode.STOPPING
        self._wake.set()

    # In the engine's thread.

    def _serve(self) -> None:
        while True:
            with self._lock:
                if self.closing and self._next != self._make_safe_from_afar:
                    return
                task, self._next = self._next, None
                self._controls, self._stopped_by_us = Controls(on_tick=self._show), False
                self._wake.clear()
                if task and task != self._make_safe_from_afar:
                    self.board.mode = Mode.CONNECTING if task == self._stand_by else Mode.RUNNING
            try:
                (task or self._look)()
            except (InputError, Failure, OSError) as error:
                self.board.note(str(error), is_alarm=True)
                self._after_a_setback(task, was_refused=isinstance(error, InputError | RecordError))
            except Exception as error:
                self.board.note(f"Internal error: {traceback.format_exception_only(error)[-1].strip()}", is_alarm=True)
                self._after_a_setback(task)

    def _after_a_setback(self, task: Task | None, *, was_refused: bool = False) -> None:
        had_the_rig, self._standby = self._standby, None
        self.board.go_blind()
        if task:
            with suppress(Exception):
                self._monitor.survey()
        self.board.mode = Mode.APART
        with self._lock:
            # The rig was handed over to a run that has not begun, so it is still ours to guard.
            if was_refused and self.has_let_go and task and not had_the_rig and not self._monitor.is_taken:
                self._next = self._next or self._stand_by
        self._wake.wait(_LOOK_EVERY if task else 10.0)

    def _look(self) -> None:
        self._monitor.look(self.board)
        self.has_let_go &= not self._monitor.is_taken
        self._wake.wait(_LOOK_EVERY)

    def _setup(self) -> Setup:
        """Turns the board to our own rig, and gives its files."""
        setup = self.options.setup
        assert setup
        self.board.turn_to(setup.rig, self.options.is_simulated)
        self.board.speed, self.board.trouble = self._simulate.speed if self._simulate else None, ""
        self.board.others_answer = self.options.is_simulated
        return setup

    def _runner(self) -> Runner:
        """Gives the runner for the task in hand. The screen has asked already whether real hardware may be driven."""
        watcher = _BoardWatcher(self.board)
        return Runner(lambda doing: None, self._simulate, watcher.warn, watcher, self.prompter, self._controls)

    def _show(self, engine: Engine) -> None:
        self.has_let_go = True
        with suppress(Exception):  # a fault in the display never stops the guards
            self.board.show(snapshot_of(engine))

    def _stand_by(self) -> None:
        self._standby = standby = Standby(self._setup(), bool(self.options.plan), self._checkpoint, self._is_ready)
        with suppress(RecordError):
            self.can_resume = self.resumable() is not None
        with Record(self.options.folder, create=True) as record:
            self._look_for_uncleared(record)
            outcome = self._runner().carry_out(record, standby)
            self._look_for_uncleared(record, outcome.run)
        self._standby, self._checkpoint = None, standby.checkpoint
        with self._lock:
            is_ours = self._stopped_by_us and standby.stopped_by is not None
            if self._controls.stop is HANDING_OVER and is_ours and not outcome.unsafe:
                self.board.go_blind()
                return
            if self._next not in (self._stand_by, self._make_safe_from_afar):
                self._next = None
        why = "" if is_ours else f"Disconnected: {outcome.reason.rstrip('.')}."
        self.board.settle(why, outcome.unsafe, is_expected=is_ours, had_the_rig=outcome.had_the_rig)

    def _look_for_uncleared(self, record: Record, own_run: str = "") -> None:
        """Shows what runs have left unsafe on this rig. One that is simulated here has had none but ours."""
        self._own_runs.add(own_run)
        with suppress(RecordError):
            found = rig_to_check(record, self.board.rig.name, self.options.is_simulated)
            runs = [run for run in found if run in self._own_runs or not self._simulate]
            self.board.uncleared = tuple(trouble for run in runs for trouble in found[run])

    def _is_ready(self) -> None:
        with self._lock:
            if self.board.mode is Mode.CONNECTING:
                self.board.mode = Mode.STANDING_BY
        if (plan := self.options.plan) and not self.board.log:
            self.board.note(f"The job has {len(plan.points)} points, and takes about {duration(sum(plan.durations))}")

    def _start(self) -> None:
        setup, plan = self._setup(), self.options.plan
        assert plan
        self._carry_out(lambda record, runner: start_job(record, runner, setup, plan))

    def _resume(self, run: str) -> None:
        setup = self._setup()
        self._carry_out(lambda record, runner: resume_job(record, runner, resumable(record, run), setup))

    def _carry_out(self, job: Callable[[Record, Runner], RunResult]) -> None:
        if self._controls.stop:
            return
        runner = self._runner()
        with Record(self.options.folder, create=True) as record:
            try:
                result = self.last_result = self.board.report = job(record, runner)
            finally:
                if outcome := runner.outcome:
                    is_ours = outcome.status == "completed" or (outcome.status == "interrupted" and self._stopped_by_us)
                    self.board.ended(outcome, is_expected=is_ours)
                    self._look_for_uncleared(record, outcome.run)
            with suppress(RecordError):
                self._checkpoint = record.truth(result.run).get("checkpoint")
        self.can_resume = result.status != "completed"
        if self._simulate and self._simulate.faults:
            self._simulate = replace(self._simulate, faults=())
            self.board.note("The simulator has mended its faults")
        # Whoever stopped it from outside, like `rig safe`, wants the rig next.
        with self._lock:
            if result.status != "interrupted" or self._stopped_by_us:
                self._next = self._next or self._stand_by

    def _make_safe_from_afar(self) -> None:
        if self._monitor.survey():
            self._monitor.ask_to_stop()
        elif self.options.setup is None or self._simulate:
            text = "No rig is connected or watched, so nothing was sent. For real hardware, run: rig safe --rig FILE"
            self.board.note(text, is_alarm=not self.board.simulated)
        else:
            setup = self._setup()
            self.board.note("Making the rig safe")
            self.board.settle("", make_rig_safe(setup, None, self.options.folder).problems, is_expected=True)


class _BoardWatcher(Watcher):
    def __init__(self, board: Board) -> None:
        self._board = board
        self._warnings: list[str] = []
        self._is_recorded = False

    def warn(self, warning: str) -> None:
        self._warnings.append(warning)
        self._board.note(f"Warning: {warning}")

    def begin(self, run: str, work: Work, engine: Engine) -> None:
        board, left, self._is_recorded = self._board, work.points_left(), True
        if plan := work.plan:
            board.begin_run(run, left, len(plan.points), sum(plan.durations))
            board.note(f"Run {run}: {len(left)} of {len(plan.points)} points to take")
            if len(self._warnings) > 1:  # all of them would crowd the diagram out
                board.note(f"There are {len(self._warnings)} warnings: they are in the log, under 5", is_alarm=True)
            elif self._warnings:
                board.unacknowledged.append(f"Warning: {self._warnings[0]}")

    def event(self, entry: Entry[Event]) -> None:
        # Until a part is moved by hand, all that is sent is the routine of connecting.
        if self._is_recorded or not isinstance(entry.event, Sending):
            self._board.event(entry)
