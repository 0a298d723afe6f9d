"""The safe state: gas supply stopped, emission off, every valve shut bar the forelines, no pump running unbacked.

Nothing here needs the record or the interlocks. No failure stops the steps after it, and a step that failed is tried
again until its link has been out for too long. Nobody is asked: what only a hand can do is reported as not done.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import NamedTuple

from drivers.base import FillDriver, Sensor
from drivers.errors import WrongInstrument
from sequences.answers import Answer
from sequences.engine.connection import Connection
from sequences.engine.instruments import Instruments
from sequences.errors import Cause, Failure, Trouble

OUTAGE = 25.0  # s that a link may be out: a cable that is plugged in again, or a USB adapter that restarts
_RETRY = 1.0  # s
_SWITCH_POLL = 0.25  # s


class _Task(NamedTuple):
    instrument: str
    what: str


def make_safe(instruments: Instruments) -> list[Trouble]:
    """Takes the rig to its safe state, and gives what could not be done or confirmed."""
    return _SafeState(instruments).reach()


@contextmanager
def _noting(errors: list[Exception]) -> Iterator[None]:
    """Adds what is raised to `errors`, so that the next step still runs."""
    try:
        yield
    except Exception as error:
        errors.append(error)


class _SafeState:
    """One attempt to take the rig to its safe state, in which no failure keeps the next step from running."""

    def __init__(self, instruments: Instruments) -> None:
        self._instruments = instruments
        self._rig, self._known, self._clock = instruments.rig, instruments.known, instruments.clock
        self._done: set[_Task] = set()
        self._failed: dict[_Task, str] = {}  # with the error
        self._strangers: set[str] = set()  # the instruments in whose place another answers
        self._shut_at: dict[str, float] = {}  # by valve controller
        self._mismatches: list[Trouble] = []
        self._unbacked: list[str] = []  # the nearest to its backing pump first

    def reach(self) -> list[Trouble]:
        began = self._clock.now()
        self._try_all()
        # A served rig's clock fails when its server has gone, and then no link comes back.
        with suppress(Failure):
            while self._clock.now() - began < OUTAGE and any(self._may_come_back(name) for name, _ in self._failed):
                self._clock.sleep(_RETRY)
                self._try_all()
        return [
            *self._instruments.manual_parts.towards_safety().values(),
            *(
                Trouble(Cause.LINK, name, f"could not {what}: instrument {name}: {error}")
                for (name, what), error in self._failed.items()
            ),
            *self._mismatches,
            *self._pumps_left_to_hands(),
        ]

    def _may_come_back(self, name: str) -> bool:
        return name not in self._strangers and self._clock.now() - self._instruments.devices[name].lost_at < OUTAGE

    def _try_all(self) -> None:
        instruments = self._instruments
        for name in instruments.banks:
            self._attempt(name, "shut the valves", partial(self._shut, name))
        for name, device in instruments.devices.items():
            driver = device.driver
            if isinstance(driver, FillDriver):
                self._attempt(name, "stop the gas supply", driver.stop)
            for key, gauge in self._rig.gauges.items():
                if isinstance(driver, Sensor) and gauge.kind == "ion" and gauge.instrument == name:
                    self._attempt(name, f"switch off {key}", partial(driver.set_emission, gauge.channel, False))
        for name in self._shut_at:
            self._attempt(name, "read the valves", partial(self._confirm, name))
        # A pump is not left to wait for a link: without the coupler, its watchdog may have shut the foreline.
        for name in sorted(self._known.topology.backing, key=lambda name: len(self._known.topology.stages(name))):
            if name not in self._unbacked and self._is_backed(name) is not Answer.YES:
                self._unbacked.append(name)
        for name in reversed(self._unbacked):
            if self._rig.pump_control(name) in ("drive", "relay"):
                stop = partial(instruments.switch_pump, name, False)
                self._attempt(self._rig.pumps[name].instrument, f"stop {name}, whose backing is in doubt", stop)

    def _attempt(self, name: str, what: str, step: Callable[[], object]) -> None:
        task, device = _Task(name, what), self._instruments.devices[name]
        if task in self._done:
            return
        if self._persist(device, step):
            self._done.add(task)
            self._failed.pop(task, None)
            self._instruments.log.info("safe_state", instrument=name, done=what)
        else:
            self._failed[task] = device.error
            self._instruments.log.warning("safe_state", instrument=name, failed=what, error=device.error)

    def _persist(self, device: Connection, step: Callable[[], object]) -> bool:
        """Tries `step` twice. Each sets a state outright, so it can be sent again on a link that is back in step."""
        for _ in range(2):
            try:
                if not (device.online and device.driver.link.trusted):
                    device.identify()
                step()
            except Exception as error:  # a mistake in one driver must not leave the others unsafe
                device.lose(error, self._clock.now())
                if isinstance(error, WrongInstrument):
                    self._strangers.add(device.name)
            else:
                device.online = True
                return True
        return False

    def _shut(self, name: str) -> None:
        bank, topology = self._instruments.banks[name], self._known.topology
        errors: list[Exception] = []
        try:
            bank.feed()
            bank.told_open = bank.read_outputs()
        except Exception:
            # An expired watchdog blocks the outputs until it is cleared. From here on, only we can shut the valves.
            bank.disarm()
            with _noting(errors):
                bank.told_open = bank.read_outputs()
        # Those on a pump or on the gas supply first. An output that refuses keeps no other valve open.
        valves = sorted(bank.valves, key=lambda valve: topology.dead_ends.isdisjoint(bank.valves[valve].between))
        for valve in (valve for valve in valves if valve not in topology.foreline_valves):
            with _noting(errors):
                bank.tell(valve, False)
        self._instruments.shut_doser_on(bank)
        if errors:
            raise errors[0]
        # Only now: had we died on the way, it would have shut them for us.
        bank.disarm()
        self._shut_at[name] = self._clock.now()

    def _confirm(self, name: str) -> None:
        bank = self._instruments.banks[name]
        while True:
            bank.read_switches()
            waited = self._clock.now() - self._shut_at[name]
            pending = [valve for valve in bank.valves if not bank.has_arrived(valve, waited)]
            if all(waited > bank.valves[valve].max_travel for valve in pending):
                self._mismatches += [Trouble(Cause.POSITION, valve, bank.describe(valve)) for valve in pending]
                return
            self._clock.sleep(_SWITCH_POLL)

    def _is_backed(self, name: str) -> Answer:
        known, pump, backing = self._known, self._rig.pumps[name], self._known.topology.backing[name]
        for limits in known.section(pump.outlet or "").gauges_seeing:
            seen = known.latest(limits.name)
            if seen and (seen.value or (limits.interval(seen) or (0.0,))[0]) > pump.max_outlet:
                return Answer.NO
        for hop in backing.route:
            if (is_open := self._is_open(hop.valve)) is not Answer.YES:
                return is_open
        return Answer.NO if backing.pump in self._unbacked else self._is_running(backing.pump)

    def _is_open(self, valve: str) -> Answer:
        """Tells whether it was last told to open, and no switch denies that."""
        instruments, name = self._instruments, self._rig.valves[valve].instrument
        if name in instruments.banks:
            bank = instruments.banks[name]
            if not self._has_read(name):
                return Answer.CANNOT_TELL
            return Answer.of(bank.told_open[valve] and bank.is_as_told(valve) is not Answer.NO)
        told = instruments.manual_parts.told_open.get(valve)
        return Answer.CANNOT_TELL if told is None else Answer.of(told)

    def _is_running(self, pump: str) -> Answer:
        name, control = self._rig.pumps[pump].instrument, self._rig.pump_control(pump)
        if control == "relay":
            return (
                Answer.of(self._instruments.banks[name].is_running(pump))
                if self._has_read(name)
                else Answer.CANNOT_TELL
            )
        if control == "drive":
            device = self._instruments.devices[name]
            if not self._persist(device, partial(self._instruments.read_pump, pump)):
                return Answer.CANNOT_TELL
        state = self._known.pump(pump)
        return Answer.CANNOT_TELL if state is None else Answer.of(state.running and not state.fault)

    def _has_read(self, controller: str) -> bool:
        return _Task(controller, "read the valves") in self._done

    def _pumps_left_to_hands(self) -> Iterator[Trouble]:
        rig, known = self._rig, self._known
        for name in self._unbacked:
            state = known.pump(name)
            if rig.pump_control(name) in ("hand", "none") and (state is None or state.running):
                yield Trouble(
                    Cause.BACKING, name, f"see that {name} is backed, or stop it by hand: its backing is in doubt"
                )
            if rig.pumps[name].kind == "diffusion" and name in known.pumps_started:
                yield Trouble(
                    Cause.BACKING, name, f"back {name} until it is cold: it is hot, and its backing is in doubt"
                )
        for name in sorted(known.pumps_stopped):
            if rig.pump_control(name) == "none":
                text = f"start {name} again once its inlet is pumped: the next run takes it as running"
                yield Trouble(Cause.STOPPED, name, text)
