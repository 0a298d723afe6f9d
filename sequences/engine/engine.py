"""Carries out a procedure's commands: through the interlocks, under the guards, and always ending safe."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from typing import Literal

from sequences.answers import Answer, Verdict
from sequences.commands import (
    Action,
    Admit,
    AskPump,
    Command,
    Enter,
    Fact,
    Move,
    Proof,
    SetFill,
    Steps,
    SwitchEmission,
    Wait,
)
from sequences.engine.effects import on_confirmed, on_sent
from sequences.engine.instruments import Instruments
from sequences.engine.policy import Policy
from sequences.engine.safe_state import make_safe
from sequences.errors import CTRL_C, Cause, CutShort, Interrupted, Spoiled, Trouble
from sequences.events import (
    Connected,
    Entered,
    Event,
    MoveRefused,
    NotShown,
    Overridden,
    Paused,
    PointAccepted,
    PointSpoiled,
    Sending,
    ValveMoved,
)
from sequences.fill.dosing import DosingLoop
from sequences.fill.waits import overshoot
from sequences.model.bounds import EQUALISING, GRACE, Contradiction, Regime
from sequences.model.manual_valve import ManualValveBounds
from sequences.model.shutting_valve import ShuttingValveBounds
from sequences.operator.manual_parts import FindOpenValves, FindRunningPumps, is_by_hand
from sequences.operator.prompts import Conversation, PromptRunner, Unanswered
from sequences.safety.guards import Guards
from sequences.safety.interlocks import refusals
from sequences.states import AT_REST, State, is_legal
from sequences.waits.basic import Dwell
from sequences.waits.leak_checks import GateShutCheck

TICK = 1.0  # s between rounds of the guards
_SWITCH_POLL = 0.25  # s
# Gas where it should not be may have come through a valve whose switches say that it is shut.
_UNEXPLAINED_GAS = (Cause.SEAT, Cause.PRESSURE, Cause.DRIFT, Cause.OVERPRESSURE, Cause.FLOODED, Cause.PUMPING)
Journal = Callable[[Event], None]  # returns once the event is on disk
Review = Callable[[list[Contradiction]], list[Contradiction]]  # sees each round's readings before the guards
EndStatus = Literal["completed", "failed", "interrupted"]


@dataclass
class Controls:
    """How another thread, or a signal handler, reaches a running engine."""

    stop: Trouble | None = None
    paused: bool = False  # heeded between points
    on_tick: Callable[["Engine"], None] = lambda engine: None  # called in the engine's thread, so it must not wait

    def request_stop(self, why: Trouble) -> None:
        """Asks for a stop. The first reason stands."""
        self.stop = self.stop or why


@dataclass(frozen=True)
class Ending:
    """How a run ended: its status, the troubles that ended it, and what was left unsafe."""

    status: EndStatus
    troubles: tuple[Trouble, ...] = ()  # why it did not complete
    unsafe: tuple[Trouble, ...] = ()  # what could not be made safe, or confirmed so
    error: BaseException | None = None  # set if the cause was no foreseen one
    had_the_rig: bool = True  # if not, nothing was moved

    @property
    def reason(self) -> str:
        return "\n".join(trouble.text for trouble in self.troubles)


class Engine:
    """What carries out a procedure's commands: through the interlocks, under the guards, and always ending safe."""

    def __init__(
        self, instruments: Instruments, journal: Journal, controls: Controls | None = None, policy: Policy | None = None
    ) -> None:
        self.instruments = instruments
        self.known = instruments.known
        self.state = State.IDLE
        self.controls = controls or Controls()
        self.policy = policy or Policy()
        self.guards = Guards(self.known, {channel.name for channel in instruments.channels})
        self.prompts = PromptRunner(instruments.operator, instruments.clock, self._note)
        self._journal = journal
        self._clock = instruments.clock
        self._next_tick = 0.0
        self._review: Review = list
        self._is_overridden = False
        self._spoiled_by: list[Trouble] = []  # since the last point that was accepted
        self._command: Command | None = None  # the procedure's last

    def run(self, procedure: Steps) -> Ending:
        """Runs `procedure` and then makes the rig safe, however it ended. It never raises."""
        status: EndStatus = "completed"
        troubles: tuple[Trouble, ...] = ()
        unforeseen = None
        try:
            self.start()
            self._follow(procedure)
            self._tidy_up_by_hand()
        except KeyboardInterrupt:
            status, troubles = "interrupted", (CTRL_C,)
        except CutShort as error:
            status, troubles = "interrupted" if isinstance(error, Interrupted) else "failed", error.troubles
        except BaseException as error:
            status, unforeseen = "failed", error
            troubles = (Trouble(Cause.INTERNAL, "", str(error) or type(error).__name__),)
        self.state = State.SAFE
        # Instruments that would not connect may be in another program's hands, and so may the valves.
        had_the_rig = self.instruments.are_taken_over
        unsafe = make_safe(self.instruments) if had_the_rig else []
        unsafe += self._valves_in_doubt(troubles)
        self.instruments.close()
        return Ending(status, troubles, tuple(unsafe), unforeseen, had_the_rig)

    def start(self) -> None:
        instruments, manual = self.instruments, self.instruments.manual_parts
        if parts := manual.parts():
            self.prompts.require_operator(f"for {', '.join(parts)}")
        self.known.pumps_started.clear()
        instruments.connect()
        identities = {name: device.identity for name, device in instruments.devices.items() if device.identity}
        self._note(Connected(identities, {name: bank.has_watchdog for name, bank in instruments.banks.items()}))
        if manual.pumps:
            self.execute(FindRunningPumps(manual.pumps))
        if manual.valves:
            self.execute(FindOpenValves(manual))
        self.execute(SetFill(None))
        for action in manual.towards_safety():
            if not isinstance(action, Move):
                self.execute(action)
        self._linger(EQUALISING + 2 * TICK)

    def execute(self, command: Command) -> None:
        match command:
            case Enter(state):
                self._enter(state)
            case Event():
                self._note(command)
            case Fact():
                command.apply(self.known)
            case Verdict():
                self._heed(command)
            case Wait():
                self._wait(command)
            case AskPump(pump):
                command.figures = self.instruments.pump_details(pump)
            case _:
                self._act(command)

    def tick(self) -> None:
        """Makes one round of readings and guards; more while an instrument is lost, and until it has been read."""
        began, spoiled, was_lost = self._clock.now(), None, True
        try:
            while was_lost or self.instruments.offline():
                was_lost = bool(self.instruments.offline())
                try:
                    self._round()
                except Spoiled as error:
                    spoiled = spoiled or error
        finally:
            self.policy.after_tick(self._clock.now() - began)
        disturbances, self.instruments.disturbances = self.instruments.disturbances, []
        if disturbances:
            raise Spoiled(*disturbances[0])
        if spoiled:
            raise spoiled
        if self.state not in AT_REST and (unfit := self.guards.unfit_to_measure()):
            raise Spoiled(*unfit)

    def _note(self, event: Event) -> None:
        self._journal(event)
        self.policy.hear(event)
        if isinstance(event, PointAccepted):
            self._spoiled_by.clear()
        elif isinstance(event, PointSpoiled) and event.cause:
            self._spoiled_by.append(Trouble(event.cause, event.part, event.reason))

    def _follow(self, procedure: Steps) -> None:
        spoiled: Spoiled | None = None
        while True:
            try:
                command = procedure.throw(spoiled) if spoiled else next(procedure)
            except StopIteration:
                return
            try:
                spoiled, self._command = None, command
                self.execute(command)
            except Spoiled as error:
                spoiled = error
            except Interrupted as error:
                if not (isinstance(command, Dwell) and error.cause is Cause.KEYBOARD):
                    raise
                return

    def _valves_in_doubt(self, troubles: tuple[Trouble, ...]) -> Iterator[Trouble]:
        """Gives what the gas says against the switches: it was in the wrong place, or a gate's proof is overdue."""
        for trouble in (trouble for trouble in (*troubles, *self._spoiled_by) if trouble.cause in _UNEXPLAINED_GAS):
            valve = f"valve {trouble.part}" if trouble.cause is Cause.SEAT else "a valve"
            yield trouble._replace(
                text=f"the pressures suggest that {valve} may not be shut, whatever its switches say"
            )
            return
        if troubles and isinstance(proof := self._command, GateShutCheck) and self._clock.now() - proof.began > GRACE:
            yield Trouble(
                Cause.SEAT, proof.valve, f"the run ended before gas had shown that valve {proof.valve} is shut"
            )

    def _tidy_up_by_hand(self) -> None:
        """Asks for the hand valves to be shut, as there is time. What is left undone, the safe state reports."""
        self.state = State.SAFE
        with suppress(Unanswered, Spoiled, Interrupted):
            for action in self.instruments.manual_parts.towards_safety():
                self._act(action)

    def _round(self) -> None:
        self._clock.sleep(self._next_tick - self._clock.now())
        self._next_tick = self._clock.now() + TICK
        self._heed_stop()
        try:
            self.instruments.poll()
        finally:
            while self.instruments.notices:
                self._note(self.instruments.notices.pop(0))
        contradictions = self._review(self.known.advance(self._clock.now()))
        if self.instruments.valves_are_adrift():
            contradictions = []  # nothing says where the gas should be, and the point is spoiled already
        self.guards.check_hazards(contradictions, self.policy.on_contradiction)
        self.controls.on_tick(self)

    def _heed_stop(self) -> None:
        if self.controls.stop:
            raise Interrupted(*self.controls.stop)

    def _heed(self, verdict: Verdict) -> None:
        if verdict.answer is not Answer.YES:
            assert verdict.trouble
            if verdict.error:
                raise (self.policy.on_timeout or verdict.error)(*verdict.trouble)
            self._note(NotShown(*verdict.trouble))

    def _linger(self, seconds: float) -> None:
        end = self._clock.now() + seconds
        while self._clock.now() < end:
            self.tick()

    def _enter(self, state: State) -> None:
        if not is_legal(self.state, state):
            raise RuntimeError(f"the procedure went from '{self.state}' to '{state}', which is no legal transition")
        self.state = state
        self._note(Entered(state))
        if state is State.PUMP_DOWN and self.controls.paused:
            # Here every valve is shut and no gas has been measured, so the pause costs only its own time.
            self._note(Paused())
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
                    break
                if is_open:
                    deadline = max(deadline, self.known.now + wait.timeout)
                elif self.known.now > deadline:
                    cause, part, text = wait.shortfall(self.known)
                    raise (self.policy.on_timeout or wait.on_timeout)(cause, part, f"after {spent:.0f} s, {text}")
                self.tick()
        if spent:
            self.instruments.log.debug("waited", wait=type(wait).__name__, for_s=round(spent, 3))
        if isinstance(wait, Proof) and wait.verdict is not None:
            self._heed(wait.verdict)

    def _conducting(self, wait: Wait) -> AbstractContextManager[Callable[[], bool]]:
        if not isinstance(wait, Conversation):
            return nullcontext(lambda: False)
        channels = {channel.name: channel for channel in self.instruments.channels}
        return self.prompts.conducting(wait.dialogue(self.known, channels))

    def _act(self, action: Action) -> None:
        self._heed_stop()
        if self.instruments.offline() or self._clock.now() >= self._next_tick:
            was_allowed = isinstance(action, Move) and not refusals(self.known, action)
            self.tick()
            # A bound may have crept over a filament's limit in that round, after the procedure had looked.
            for refusal in refusals(self.known, action) if was_allowed else ():
                if refusal.rule == "emission" and refusal.part in self.known.lit:
                    self._act(SwitchEmission(refusal.part, False))
        self._require_allowed(action)
        self._note(Sending(str(action), **vars(action)))
        self.known.now = self._clock.now()
        is_manual = is_by_hand(self.known.rig, action)
        if isinstance(action, Move):
            self._move(action, self._turn_by_hand if is_manual else self._drive)
            return
        on_sent(self.known, action)
        spoiled = None
        if is_manual:
            spoiled = self._have_done(action)
        elif isinstance(action, Admit):
            self._dose(action)
        else:
            self._send(action)
        on_confirmed(self.known, action)
        if spoiled:
            raise spoiled

    def _require_allowed(self, action: Action) -> None:
        refused, override = tuple(refusals(self.known, action)), self.policy.override
        if refused and override and override.action == action:
            if not self._is_overridden:
                self._is_overridden = True
                self._note(Overridden(str(action), override.reason, override.by, refused))
        elif refused:
            self._note(MoveRefused(str(action), refused[0].rule, refused[0].reason, refused))
            raise self.policy.on_refusal(Cause.INTERLOCK, refused[0].part, f"refused to {action}, by {refused[0]}")
        elif type(action) is SetFill and action.pressure is not None and self.known.rig.fill_only_raises:
            text = f"refused to {action}: with no pressure controller, a gauge must be named to fill by"
            raise self.policy.on_refusal(Cause.INTERLOCK, self.known.rig.fill.instrument, text)

    @contextmanager
    def _reviewed_by(self, review: Review) -> Iterator[None]:
        self._review = review
        try:
            yield
        finally:
            self._review = list

    def _have_done(self, action: Action) -> Spoiled | None:
        """Has the operator do `action`. A spoiled point is given back, not raised, so that they can finish.

        They may act long after they were asked, so the interlocks must go on allowing it.
        """
        manual, spoiled, began = self.instruments.manual_parts, None, self.known.now
        if request := manual.begin(action):
            with self._conducting(request) as is_asking:
                while is_asking():
                    try:
                        self.tick()
                    except Spoiled as error:
                        spoiled = spoiled or error
                    self._require_allowed(action)
                    if isinstance(action, Admit):
                        self.instruments.operator.show(manual.fill_so_far(action))
                        if trouble := overshoot(self.known, action, began):
                            raise Spoiled(*trouble)
        manual.confirmed(action)
        return spoiled

    def _dose(self, admit: Admit) -> None:
        loop = DosingLoop(self.known, admit)

        # In each round, since a tick does not end while an instrument is lost.
        def steer(contradictions: list[Contradiction]) -> list[Contradiction]:
            for device in self.instruments.offline():
                text = f"instrument {device.name} was lost during the fill: {device.error}"
                loop.give_up(Cause.LINK, device.name, text)
            self.instruments.dose(loop.opening())
            return contradictions

        try:
            with self._reviewed_by(steer):
                while not loop.is_over:
                    self.tick()
        finally:
            self.instruments.dose(None)
        if loop.trouble:
            raise Spoiled(*loop.trouble)

    def _send(self, action: Action) -> None:
        if not self.instruments.act(action):
            lost = self.instruments.offline()
            why = "; ".join(f"{device.name}: {device.error}" for device in lost)
            self.tick()
            raise Spoiled(Cause.LINK, lost[0].name, f"could not {action}: {why}")

    def _move(self, move: Move, carry_out: Callable[[Move], Spoiled | None]) -> None:
        valve, began = self.known.rig.valves[move.valve], self._clock.now()
        sides = [self.known.section(end) for end in valve.between]
        self.instruments.moving = move.valve
        try:
            with self._reviewed_by(list if move.open else ShuttingValveBounds(self.known, move.valve).review):
                spoiled = carry_out(move)
        finally:
            self.instruments.moving = None
        self.known.now = self._clock.now()
        on_confirmed(self.known, move)
        self._note(ValveMoved(move.valve, move.open, round(self.known.now - began, 3)))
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
        on_sent(self.known, move)
        return spoiled

    def _drive(self, move: Move) -> None:
        name, valve = move.valve, self.known.rig.valves[move.valve]
        bank = self.instruments.banks[valve.instrument]
        try:
            on_sent(self.known, move)
            self._send(move)
            began, travel = self._clock.now(), 0.0
            while not (travel and bank.has_arrived(name, travel)):
                if travel > valve.max_travel + _SWITCH_POLL:
                    raise self.policy.on_jam(Cause.POSITION, name, f"{bank.describe(name)} after {travel:.1f} s")
                self._clock.sleep(_SWITCH_POLL)
                travel = self._clock.now() - began  # before the reading: a slow round after it is no jam
                is_read = self.instruments.read_switches(name)
                if not is_read or (self._clock.now() >= self._next_tick and not bank.has_arrived(name, travel)):
                    self.tick()
        except Spoiled:
            # It may be anywhere; the next attempt begins by shutting it.
            self.known.set_valve(name, True)
            bank.mismatched.add(name)
            raise
        bank.mismatched.discard(name)

    def _watch_gas_spread(self, volume: str) -> None:
        """Waits until the gauges have shown the pressure step, or the guards have objected."""
        self.known.section(volume).disturbed = began = self._clock.now()
        self._linger(EQUALISING)
        while (section := self.known.section(volume)).regime is Regime.SEALED and section.unconfirmed_by:
            self.tick()
            if self._clock.now() - began > GRACE + 2 * TICK and not section.is_evening_out:
                return
