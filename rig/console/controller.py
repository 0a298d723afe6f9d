"""The one thread that touches the rig. Keys leave requests here, and whatever it does ends in the safe state."""

import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from config.errors import InputError
from config.loader import Setup
from rig.console.manual import Candidate, Request, Standby
from rig.console.monitor import RunMonitor
from rig.console.operator import Prompter
from rig.console.options import ConsoleOptions
from rig.console.view_model import Board, Mode
from rig.methods.registry import METHODS
from rig.operations.calibrate import WatcherMaker, resume_job, start_job
from rig.records.events import RecordError
from rig.records.store import Record, Run
from rig.reports.rounding import duration
from rig.runs.status_file import snapshot_of
from rig.station.in_process import SimulatedRig
from rig.station.station import open_station
from sequences.commands import Action
from sequences.engine.engine import Engine
from sequences.engine.safe_state import make_safe
from sequences.errors import Failure

_LOOK_EVERY = 0.25  # s
_HANDING_OVER = "a run begins"
Task = Callable[[], None]


class Controller:
    def __init__(self, charge: ConsoleOptions, board: Board, lookout: RunMonitor) -> None:
        self.charge, self.board, self.prompter = charge, board, Prompter()
        self.closing = ""  # the reason, once there is one
        self.last_report: dict[str, Any] | None = None  # of a run carried out here
        self.has_let_go = False  # of our own rig, and nobody has been seen on it since
        self.can_resume = False
        self._lookout = lookout
        self._simulate = charge.simulate
        self._checkpoint: dict[str, Any] | None = None  # the simulated rig, as it was left
        self._lock = threading.RLock()  # a signal's handler may run while a key's holds it
        self._wake = threading.Event()
        self._next: Task | None = None if lookout.is_taken or charge.setup is None else self._stand_by
        board.mode = Mode.CONNECTING if self._next else Mode.WATCHING
        self._stop_reason = ""
        self._engine: Engine | None = None
        self._standby: Standby | None = None
        self._thread = threading.Thread(target=self._serve, name="engine")

    # For any thread. None of these waits.

    def open(self) -> None:
        self._thread.start()

    def wait(self, seconds: float | None = None) -> bool:
        """Whether the thread has ended."""
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def connect(self) -> None:
        self._request(self._stand_by)

    def start(self) -> None:
        self._request(self._start, _HANDING_OVER)

    def resume(self, run: str) -> None:
        self._request(partial(self._resume, run), _HANDING_OVER)

    def pause(self, on: bool) -> None:
        if engine := self._engine:
            engine.controls.paused = on

    def move(self, action: Action) -> Request | None:
        standby = self._standby
        return standby.ask(action) if standby else None

    def choices(self) -> list[Candidate]:
        standby = self._standby
        return standby.choices if standby else []

    def make_safe(self, reason: str) -> None:
        with self._lock:
            if self.board.mode in (Mode.WATCHING, Mode.APART):
                self._request(self._make_safe_from_afar)
            else:
                self._request(self._stand_by, reason)

    def close(self, reason: str) -> None:
        with self._lock:
            self.closing = self.closing or reason
            self._request(self._next if self._next == self._make_safe_from_afar else None, reason)

    def resumable(self) -> Run | None:
        """The last calibration on this rig, unless it is complete."""
        setup = self.charge.setup
        with Record(self.charge.folder) as record:
            for run in reversed(record.runs()):
                if setup and run.kind in METHODS and run.simulated == self.charge.is_simulated:
                    start = record.start_of(run.run)
                    if (start["setup"]["rig"]["name"], not start["simulation"]) == (setup.rig.name, not self._simulate):
                        return run if run.status in ("interrupted", "failed") else None
        return None

    def _request(self, task: Task | None, stop_reason: str = "") -> None:
        with self._lock:
            self._next = task
            # Only standing by gives way to a run: a second press of the key must not stop the first one's run.
            if stop_reason == _HANDING_OVER and self.board.mode is Mode.RUNNING:
                self._next = None
            elif stop_reason:
                self._stop_reason = stop_reason
                self._pass_on_stop()
        self._wake.set()

    def _pass_on_stop(self) -> None:
        if self._engine and self._stop_reason:
            self._engine.controls.stop_reason = self._engine.controls.stop_reason or self._stop_reason
            self.board.mode = Mode.STOPPING

    # In the engine's thread.

    def _serve(self) -> None:
        while True:
            with self._lock:
                if self.closing and self._next != self._make_safe_from_afar:
                    return
                task, self._next, self._stop_reason = self._next, None, ""
                self._wake.clear()
                if task and task != self._make_safe_from_afar:
                    self.board.mode = Mode.CONNECTING if task == self._stand_by else Mode.RUNNING
            try:
                (task or self._look)()
            except (InputError, Failure, RecordError, OSError) as error:
                self.board.note(str(error), is_alarm=True)
                self._after_a_setback(task)
            except Exception as error:
                self.board.note(f"Internal error: {traceback.format_exception_only(error)[-1].strip()}", is_alarm=True)
                self._after_a_setback(task)

    def _after_a_setback(self, task: Task | None) -> None:
        self._engine = self._standby = None
        self.board.go_blind()
        if task:
            with suppress(Exception):
                self._lookout.survey()
        self.board.mode = Mode.APART
        self._wake.wait(_LOOK_EVERY if task else 10.0)

    def _look(self) -> None:
        self._lookout.look(self.board)
        self.has_let_go &= not self._lookout.is_taken
        self._wake.wait(_LOOK_EVERY)

    def _setup(self) -> Setup:
        """Turns the board to our own rig."""
        setup = self.charge.setup
        assert setup
        self.board.turn_to(setup.rig, self.charge.is_simulated)
        self.board.speed, self.board.trouble = self._simulate.speed if self._simulate else None, ""
        self.board.others_answer = self.charge.is_simulated
        return setup

    def _attach(self, engine: Engine) -> None:
        before = engine.controls.on_tick

        def on_tick() -> None:
            before()
            with suppress(Exception):  # a fault in the display never stops the guards
                self.board.show(snapshot_of(engine))

        engine.controls.on_tick = on_tick
        with self._lock:
            self._engine, self.has_let_go = engine, True
            self._pass_on_stop()

    def _hear(self, kind: str, data: dict[str, Any]) -> None:
        with suppress(Exception):
            assert self._engine
            self.board.event(kind, data, self._engine.known.now)
            if kind == "valve":
                self.board.show(snapshot_of(self._engine))

    def _stand_by(self) -> None:
        setup = self._setup()
        with suppress(RecordError):
            self.can_resume = self.resumable() is not None
        under_test = setup.job.gauges if self.charge.plan else None
        with open_station(
            setup, self._simulate, "rig console", under_test=under_test, operator=self.prompter
        ) as station:
            world = station.simulated.world if isinstance(station.simulated, SimulatedRig) else None
            if world and self._checkpoint:
                world.restore(self._checkpoint)
            self._standby = standby = Standby(
                replace(self.charge, simulate=self._simulate), station, self._hear, self._is_ready
            )
            self._attach(standby.engine)
            ending = standby.run()
            self._checkpoint = world.checkpoint() if world else None
        self._engine = self._standby = None
        with self._lock:
            is_ours = ending.status == "interrupted" and ending.reason in (self._stop_reason, _HANDING_OVER)
            if self._stop_reason == _HANDING_OVER:
                if is_ours:  # the run takes the valves as it finds them, like any other
                    self.board.go_blind()
                    return
                self._next = None
        why = "" if is_ours else f"Disconnected: {ending.reason.rstrip('.')}."
        self.board.settle(why, ending.unsafe, is_expected=is_ours)

    def _is_ready(self) -> None:
        with self._lock:
            if self.board.mode is Mode.CONNECTING:
                self.board.mode = Mode.STANDING_BY
        if (plan := self.charge.plan) and not self.board.log:
            self.board.note(f"The job has {len(plan.points)} points, and takes about {duration(sum(plan.durations))}")

    def _start(self) -> None:
        setup, plan = self._setup(), self.charge.plan
        assert plan
        self._carry_out(
            lambda record, watch: start_job(record, setup, plan, self._simulate, watch, None, self.prompter)
        )

    def _resume(self, run: str) -> None:
        rig, simulate = self._setup().rig, self._simulate
        faults, speed, rewired = (simulate.faults, simulate.speed, None) if simulate else ((), None, rig)
        self._carry_out(
            lambda record, watch: resume_job(record, run, watch, faults, speed, rewired, None, self.prompter)
        )

    def _carry_out(self, job: Callable[[Record, WatcherMaker], dict[str, Any]]) -> None:
        if self._stop_reason:
            return
        with Record(self.charge.folder, create=True) as record:
            watch = partial(_RunWatcher, self.board, record, self._attach, self._hear)
            report = self.last_report = job(record, watch)
            with suppress(RecordError):
                self._checkpoint = record.truth(report["run"]).get("checkpoint")
        self._engine = None
        status, reason = report["status"], report["reason"]
        self.can_resume = status != "completed"
        is_ours = status == "completed" or reason == self._stop_reason
        self.board.report = report
        self.board.ended(f"Run {report['run']}", status, reason, tuple(report["unsafe"]), is_expected=is_ours)
        if self._simulate and self._simulate.faults:
            self._simulate = replace(self._simulate, faults=())
            self.board.note("The simulator has mended its faults")
        # Whoever stopped it from outside, like `rig safe`, wants the rig next.
        with self._lock:
            if is_ours or status == "failed":
                self._next = self._next or self._stand_by

    def _make_safe_from_afar(self) -> None:
        if self._lookout.survey():
            self._lookout.ask_to_stop()
        elif self.charge.setup is None or self._simulate:
            text = "No rig is connected or watched, so nothing was sent. For real hardware, run: rig safe --rig FILE"
            self.board.note(text, is_alarm=not self.board.simulated)
        else:
            with open_station(self._setup(), None, "rig console", operator=self.prompter) as station:
                self.board.note("Making the rig safe")
                try:
                    self.board.settle("", tuple(make_safe(station.instruments)), is_expected=True)
                finally:
                    station.instruments.close()


class _RunWatcher:
    def __init__(
        self,
        board: Board,
        record: Record,
        attach: Callable[[Engine], None],
        hear: Callable[[str, dict[str, Any]], None],
        left: dict[int, float],
        total: int,
    ) -> None:
        self._board, self._record, self._attach, self._left, self._total = board, record, attach, left, total
        self._hear = hear

    def begin(self, run: str, engine: Engine) -> None:
        self._attach(engine)  # first, so that the safe key works whatever else goes wrong
        self._board.turn_to(engine.known.rig, self._board.simulated)
        start = self._record.start_of(run)
        self._board.begin_run(run, self._left, self._total, sum(start["durations_s"]))
        self._board.note(f"Run {run}: {len(self._left)} of {self._total} points to take")
        warnings = start.get("warnings", ())
        for warning in warnings:
            self._board.note(f"Warning: {warning}", is_alarm=len(warnings) == 1)
        if len(warnings) > 1:  # or they would crowd the diagram out
            self._board.note(f"The plan has {len(warnings)} warnings: they are in the log, under 5", is_alarm=True)

    def event(self, kind: str, data: dict[str, Any]) -> None:
        self._hear(kind, data)

    def end(self) -> None:
        pass
