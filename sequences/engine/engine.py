"""Carries out a procedure's commands: through the interlocks, under the guards, and always ending safe."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from typing import Any, Literal

from sequences.commands import Action, Admit, Command, Enter, Move, Note, SetFill, Steps, Wait, conclude, expect
from sequences.engine.instruments import Instruments
from sequences.engine.safe_state import make_safe
from sequences.errors import Failure, Forbidden, Interrupted, Spoiled
from sequences.fill.dosing import DosingLoop
from sequences.fill.waits import overshoot
from sequences.model.bounds import EQUALISING, GRACE, Contradiction, Regime
from sequences.model.manual_valve import ManualValveBounds
from sequences.operator.manual_parts import FindOpenValves, FindRunningPumps, is_by_hand
from sequences.operator.prompts import Conversation, PromptRunner, Unanswered
from sequences.safety.guards import Guards
from sequences.safety.interlocks import refusals
from sequences.states import AT_REST, State, is_legal

TICK = 1.0  # s between rounds of the guards
_SWITCH_POLL = 0.25  # s
Journal = Callable[[str, dict[str, Any]], None]  # returns once the event is on disk
Review = Callable[[list[Contradiction]], list[Contradiction]]  # sees each round's readings before the guards


@dataclass
class Controls:
    """How another thread, or a signal handler, reaches a running engine."""

    stop_reason: str | None = None
    paused: bool = False  # heeded between points
    on_tick: Callable[[], None] = lambda: None


@dataclass(frozen=True)
class Ending:
    status: Literal["completed", "failed", "interrupted"]
    reason: str = ""
    unsafe: tuple[str, ...] = ()  # what could not be made safe
    error: BaseException | None = None  # set if the cause was no foreseen one


class Engine:
    def __init__(self, instruments: Instruments, journal: Journal, controls: Controls | None = None) -> None:
        self.instruments = instruments
        self.known = instruments.known
        self.state = State.IDLE
        self.controls = controls or Controls()
        self.guards = Guards(self.known, {channel.name for channel in instruments.channels})
        self.desk = PromptRunner(instruments.operator, instruments.clock, journal)
        self._journal = journal
        self._clock = instruments.clock
        self._next_tick = 0.0
        self._review: Review = list

    def run(self, procedure: Steps) -> Ending:
        """Never raises: however the procedure ends, the rig is made safe first."""
        status: Literal["completed", "failed", "interrupted"] = "completed"
        reason, unforeseen = "", None
        try:
            self.start()
            self._follow(procedure)
            self._tidy_up_by_hand()
        except (Interrupted, KeyboardInterrupt) as error:
            status, reason = "interrupted", str(error) or "interrupted from the keyboard"
        except (Failure, Spoiled) as error:
            status, reason = "failed", str(error)
        except BaseException as error:
            status, reason, unforeseen = "failed", str(error) or type(error).__name__, error
        self.state = State.SAFE
        try:
            unsafe = make_safe(self.instruments)
        finally:
            self.instruments.close()
        return Ending(status, reason, tuple(unsafe), unforeseen)

    def start(self) -> None:
        hands = self.instruments.hands
        if parts := hands.parts():
            self.desk.require_operator(f"for {', '.join(parts)}")
        self.known.pumps_started.clear()
        self.instruments.connect()
        identities = {name: vars(device.identity) for name, device in self.instruments.devices.items()}
        watchdogs = {name: bank.has_watchdog for name, bank in self.instruments.banks.items()}
        self._journal("connected", {"instruments": identities, "watchdogs": watchdogs})
        if hands.pumps:
            self.execute(FindRunningPumps(hands.pumps))
        if hands.valves:
            self.execute(FindOpenValves(hands))
        self.execute(SetFill(None))
        for action in hands.towards_safety():
            if not isinstance(action, Move):
                self.execute(action)
        self._linger(EQUALISING + 2 * TICK)

    def execute(self, command: Command) -> None:
        if isinstance(command, Enter):
            self._enter(command.state)
        elif isinstance(command, Note):
            self._journal(command.kind, command.data)
        elif isinstance(command, Wait):
            self._wait(command)
        else:
            self._act(command)

    def tick(self) -> None:
        """One round of readings and guards. While an instrument is lost, it goes on with such rounds."""
        spoiled = None
        while True:
            try:
                self._round()
            except Spoiled as error:
                spoiled = spoiled or error
            if not self.instruments.offline():
                break
        disturbances, self.instruments.disturbances = self.instruments.disturbances, []
        if disturbances or spoiled:
            raise Spoiled(disturbances[0] if disturbances else str(spoiled))
        if self.state not in AT_REST and (unfit := self.guards.unfit_to_measure()):
            raise Spoiled(unfit)

    def _follow(self, procedure: Steps) -> None:
        spoiled: Spoiled | None = None
        while True:
            try:
                command = procedure.throw(spoiled) if spoiled else next(procedure)
            except StopIteration:
                return
            try:
                spoiled = None
                self.execute(command)
            except Spoiled as error:
                spoiled = error

    def _tidy_up_by_hand(self) -> None:
        """After a run that went well there is time to ask. What is left undone, the safe state reports."""
        self.state = State.SAFE
        with suppress(Unanswered, Spoiled):
            for action in self.instruments.hands.towards_safety():
                self._act(action)

    def _round(self) -> None:
        self._clock.sleep(self._next_tick - self._clock.now())
        self._next_tick = self._clock.now() + TICK
        self._heed_stop()
        try:
            self.instruments.poll()
        finally:
            while self.instruments.notices:
                self._journal(*self.instruments.notices.pop(0))
        self.guards.check_hazards(self._review(self.known.advance(self._clock.now())))
        self.controls.on_tick()

    def _heed_stop(self) -> None:
        if self.controls.stop_reason:
            raise Interrupted(self.controls.stop_reason)

    def _linger(self, seconds: float) -> None:
        end = self._clock.now() + seconds
        while self._clock.now() < end:
            self.tick()

    def _enter(self, state: State) -> None:
        if not is_legal(self.state, state):
            raise RuntimeError(f"the procedure went from '{self.state}' to '{state}', which is no legal transition")
        self.state = state
        self._journal("state", {"state": state.value})
        if state is State.PUMP_DOWN and self.controls.paused:
            # Here every valve is shut and no gas has been measured, so the pause costs only its own time.
            self._journal("paused", {})
            while self.controls.paused:
                self.tick()

    def _wait(self, wait: Wait) -> None:
        self.known.now = self._clock.now()
        wait.begin(self.known)
        deadline = wait.began + wait.minimum + wait.timeout
        with self._conducting(wait) as is_asking:
            while True:
                is_open, spent = is_asking(), self.known.now - wait.began
                if spent >= wait.minimum and wait.is_met(self.known) and not is_open:
                    return
                if is_open:
                    deadline = max(deadline, self.known.now + wait.timeout)
                elif self.known.now > deadline:
                    raise wait.on_timeout(f"after {spent:.0f} s, {wait.shortfall(self.known)}")
                self.tick()

    def _conducting(self, wait: Wait) -> AbstractContextManager[Callable[[], bool]]:
        if not isinstance(wait, Conversation):
            return nullcontext(lambda: False)
        channels = {channel.name: channel for channel in self.instruments.channels}
        return self.desk.conducting(wait.dialogue(self.known, channels))

    def _act(self, action: Action) -> None:
        self._heed_stop()
        if self.instruments.offline() or self._clock.now() >= self._next_tick:
            self.tick()
        self._require_allowed(action)
        self._journal("action", {"action": str(action), **vars(action)})
        self.known.now = self._clock.now()
        is_manual = is_by_hand(self.known.rig, action)
        if isinstance(action, Move):
            self._move(action, self._turn_by_hand if is_manual else self._drive)
            return
        expect(self.known, action)
        spoiled = None
        if is_manual:
            spoiled = self._have_done(action)
        elif isinstance(action, Admit):
            self._dose(action)
        else:
            self._send(action)
        conclude(self.known, action)
        if spoiled:
            raise spoiled

    def _require_allowed(self, action: Action) -> None:
        if refused := refusals(self.known, action):
            self._journal("refused", {"action": str(action), "rule": refused[0].rule, "reason": refused[0].reason})
            raise Forbidden(f"refused to {action}, by {refused[0]}")
        if type(action) is SetFill and action.pressure is not None and self.known.rig.fill_only_raises:
            raise Forbidden(f"refused to {action}: with no pressure controller, a gauge must be named to fill by")

    @contextmanager
    def _reviewed_by(self, review: Review) -> Iterator[None]:
        self._review = review
        try:
            yield
        finally:
            self._review = list

    def _have_done(self, action: Action) -> Spoiled | None:
        """A spoiled point is given back, not raised: a person who is at work is left to finish.

        They may act long after they were asked, so the interlocks must go on allowing it.
        """
        spoiled, began = None, self.known.now
        if request := self.instruments.hands.begin(action):
            with self._conducting(request) as is_asking:
                while is_asking():
                    try:
                        self.tick()
                    except Spoiled as error:
                        spoiled = spoiled or error
                    self._require_allowed(action)
                    if isinstance(action, Admit):
                        self.instruments.operator.show(self.instruments.hands.fill_so_far(action))
                        if trouble := overshoot(self.known, action, began):
                            raise Spoiled(trouble)
        self.instruments.hands.confirmed(action)
        return spoiled

    def _dose(self, admit: Admit) -> None:
        loop = DosingLoop(self.known, admit)

        # In each round, since a tick does not end while an instrument is lost.
        def steer(contradictions: list[Contradiction]) -> list[Contradiction]:
            for device in self.instruments.offline():
                loop.give_up(f"instrument {device.name} was lost during the fill: {device.error}")
            self.instruments.dose(loop.opening())
            return contradictions

        try:
            with self._reviewed_by(steer):
                while not loop.is_over:
                    self.tick()
        finally:
            self.instruments.dose(None)
        if loop.trouble:
            raise Spoiled(loop.trouble)

    def _send(self, action: Action) -> None:
        if not self.instruments.act(action):
            cause = "; ".join(f"{device.name}: {device.error}" for device in self.instruments.offline())
            self.tick()
            raise Spoiled(f"could not {action}: {cause}")

    def _move(self, move: Move, carry_out: Callable[[Move], Spoiled | None]) -> None:
        valve, began = self.known.rig.valves[move.valve], self._clock.now()
        sides = [self.known.section(end) for end in valve.between]
        self.instruments.moving = move.valve
        try:
            spoiled = carry_out(move)
        finally:
            self.instruments.moving = None
        self.known.now = self._clock.now()
        conclude(self.known, move)
        self._journal("valve", {"valve": move.valve, "open": move.open, "travel_s": round(self.known.now - began, 3)})
        if spoiled:
            raise spoiled
        if move.open and sides[0] is not sides[1] and not valve.gas:
            self._watch_gas_spread(valve.between[0])

    def _turn_by_hand(self, move: Move) -> Spoiled | None:
        try:
            with self._reviewed_by(ManualValveBounds(self.known, move.valve).review):
                spoiled = self._have_done(move)
        except BaseException:
            self.known.set_valve(move.valve, True)
            self.known.forget_pressures()
            raise
        expect(self.known, move)
        return spoiled

    def _drive(self, move: Move) -> None:
        valve = self.known.rig.valves[move.valve]
        bank = self.instruments.banks[valve.instrument]
        try:
            expect(self.known, move)
            self._send(move)
            began = self._clock.now()
            while True:
                self._clock.sleep(_SWITCH_POLL)
                if not self.instruments.read_switches(move.valve) or self._clock.now() >= self._next_tick:
                    self.tick()
                travel = self._clock.now() - began
                if bank.confirms(move.valve, travel):
                    break
                if travel > valve.max_travel + _SWITCH_POLL:
                    raise Failure(f"{bank.describe(move.valve)} after {travel:.1f} s")
        except Spoiled:
            # It may be anywhere; the next attempt begins by shutting it.
            self.known.set_valve(move.valve, True)
            bank.astray.add(move.valve)
            raise
        bank.astray.discard(move.valve)

    def _watch_gas_spread(self, volume: str) -> None:
        """Nothing else moves until the gauges have shown the pressure step, or the guards have objected."""
        self.known.section(volume).disturbed = began = self._clock.now()
        self._linger(EQUALISING)
        while (section := self.known.section(volume)).regime is Regime.SEALED and section.unconfirmed_by:
            self.tick()
            if self._clock.now() - began > GRACE + 2 * TICK:
                return
