"""The live instruments of a rig. Everything that is read or written goes through here."""

import math
import statistics
from collections import ChainMap
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import structlog
from structlog.typing import FilteringBoundLogger

from config.rig import Rig
from drivers.base import DosingDriver, Driver, FillDriver, Measurand, PumpDriver, Sensor, ValveController
from drivers.clock import Clock
from drivers.errors import InstrumentError, Refused
from drivers.operator import Operator
from drivers.reading import Reading
from sequences.answers import Answer
from sequences.commands import Action, Move, SetFill, SwitchEmission, SwitchPump
from sequences.engine.confirming import MOST_READS, Confirmer, confirmed_state
from sequences.engine.connection import Connection
from sequences.engine.valve_bank import ValveBank
from sequences.errors import Cause, Failure, Trouble
from sequences.events import Event, LinkLost, LinkRestored
from sequences.model.channels import FILL_SENSOR, Channel, Observation
from sequences.model.state import RigState
from sequences.operator.manual_parts import ManualParts

_PUMP_INTERVAL = 4.0  # s
_IDLE_FILL_INTERVAL = 4.0  # s
_DOSER_INTERVAL = 2.0  # s
_OUTPUT_CHECK_EVERY = 5  # polls
_CONTACTOR = 3.0  # s for a pump's contact to follow its relay
_SLOW_POLL = 1.5  # s; after this much, the watchdog is fed before anything else is asked
_FILL_CHANNEL = Channel(FILL_SENSOR, "", 0, Measurand.PRESSURE)


class Instruments:
    """The live instruments of a rig, through which everything is read and written."""

    def __init__(
        self,
        rig: Rig,
        drivers: Mapping[str, Driver[Any]],
        channels: list[Channel],
        clock: Clock,
        operator: Operator,
        gas: str,
    ) -> None:
        self.rig = rig
        self.clock = clock
        self.operator = operator
        self.known = RigState(rig, clock.now(), gas)
        self.devices = {
            name: Connection(name, driver, rig.instruments[name].serial) for name, driver in drivers.items()
        }
        self.channels = [channel for channel in channels if channel.instrument in drivers]
        self.known.in_use = frozenset(channel.name for channel in self.channels)
        self.banks: dict[str, ValveBank] = {}
        self.manual_parts = ManualParts(self.known, self.known.in_use)
        self.doser: DosingDriver[Any] | None = None
        self.moving: str | None = None
        self.are_taken_over = False  # once all have answered, so that the rig is ours to move
        self.log: FilteringBoundLogger = structlog.wrap_logger(structlog.ReturnLogger(), [])  # silent until replaced
        self.notices: list[Event] = []  # for the record
        self.disturbances: list[Trouble] = []  # reasons why the gas in the rig can no longer be trusted
        self._panel_units: dict[str, str] = {}
        self._polls: dict[str, Callable[[], float]] = {}  # each gives the seconds until the next
        self._confirmers = {name: Confirmer(rig, name) for name in (*self.known.in_use, FILL_SENSOR)}
        self._in_hand: set[str] = set()  # the valve controllers that have been taken over to the end
        self._count = 0
        for device in self.devices.values():
            self._assign(device)
        self.known.emitting &= self.known.in_use

    def connect(self) -> None:
        """Connects them all, or names every failure. The valve controllers come last, as their watchdogs then run."""
        failures: list[Trouble] = []
        # But for a dosing valve, which cannot be shut before its coupler's expired watchdog has been cleared.
        for device in sorted(self.devices.values(), key=lambda d: (d.driver is self.doser, d.name in self.banks)):
            try:
                if failures:
                    device.introduce()
                else:
                    device.take_into_use()
            except InstrumentError as error:
                text = f"instrument {device.name} at {self.rig.instruments[device.name].address}: {error}"
                failures.append(Trouble(Cause.LINK, device.name, text))
                self._log_error("connection_failed", device, error)
        if failures:
            raise Failure(*failures[0], *failures[1:])
        self.are_taken_over = True
        self.disturbances.clear()

    def offline(self) -> list[Connection]:
        return [device for device in self.devices.values() if not device.online]

    def valves_are_adrift(self) -> bool:
        """Tells whether a valve controller has been lost for so long that its watchdog will have moved the valves."""
        since = self.clock.now() - self.rig.limits.watchdog
        return any(device.name in self.banks and device.lost_at <= since for device in self.offline())

    def poll(self) -> None:
        """Asks each instrument that is due. Of those that are lost, only one is tried again."""
        self._count += 1
        start = fed = self.clock.now()
        retried = False
        for device in self.devices.values():
            if start < device.due:
                continue
            if device.online:
                self._attempt(device, partial(self._poll, device, start))
            elif not retried:
                retried = True
                if device.retry(start):
                    self.notices.append(LinkRestored(device.name))
                else:
                    self._log_error("connection_failed", device, device.error)
            if self.clock.now() - fed > _SLOW_POLL:
                fed = self.clock.now()
                for name, bank in self.banks.items():
                    self._attempt(self.devices[name], bank.feed)

    def read_switches(self, valve: str) -> bool:
        name = self.rig.valves[valve].instrument
        return self._attempt(self.devices[name], self.banks[name].read_switches)

    def dose(self, opening: float | None) -> None:
        """Sets the dosing valve. If the link fails, the watchdog shuts it, or else we do on getting the link back."""
        assert self.doser
        self._attempt(self.devices[self.rig.fill.instrument], partial(self.doser.set_opening, opening))

    def shut_doser_on(self, bank: ValveBank) -> None:
        """Shuts the dosing valve if it is on `bank`: nothing else would when that watchdog is restarted or stopped."""
        if self.doser and self.doser.link is bank.driver.link:
            self.doser.set_opening(None)

    def act(self, action: Action) -> bool:
        """Sends an action. False if the link was lost, so that nobody knows whether it arrived."""
        match action:
            case Move(valve, to_open):
                name = self.rig.valves[valve].instrument
                send = partial(self.banks[name].tell, valve, to_open)
            case SwitchPump(pump, on):
                name = self.rig.pumps[pump].instrument
                send = partial(self.switch_pump, pump, on)
            case SwitchEmission(gauge, on):
                name = self.rig.gauges[gauge].instrument
                send = partial(self._driver(name, Sensor).set_emission, self.rig.gauges[gauge].channel, on)
            case SetFill(pressure):
                name = self.rig.fill.instrument
                send = partial(self._set_fill, pressure)
        self.devices[name].due = min(self.devices[name].due, self.clock.now())
        return self._attempt(self.devices[name], send, lambda: self._has_arrived(action) or send())

    def switch_pump(self, name: str, on: bool) -> None:
        """Starts or stops a pump by its drive or its relay. Raises InstrumentError."""
        instrument = self.rig.pumps[name].instrument
        if instrument in self.banks:
            self.banks[instrument].switch(name, on)
            self.known.set_pump(name, on)
            return
        driver = self._driver(instrument, PumpDriver)
        driver.start() if on else driver.stop()
        self.read_pump(name)

    def read_pump(self, name: str) -> None:
        """Notes the state that a pump's drive reports. Raises InstrumentError."""
        driver = self._driver(self.rig.pumps[name].instrument, PumpDriver)
        self.known.note_pump(name, confirmed_state(driver.state, self.known.pumps.get(name)))

    def pump_details(self, name: str) -> dict[str, float]:
        """Gives the further figures of a pump's drive. Not every one has any; a lost link shows at the next poll."""
        device = self.devices[self.rig.pumps[name].instrument]
        driver, answers = self._driver(device.name, PumpDriver), []
        for _ in range(MOST_READS):
            with suppress(InstrumentError):
                if not driver.link.trusted:
                    device.recover(self.clock.now())
                answers.append(driver.details())
        return {key: statistics.median(each[key] for each in answers if key in each) for key in ChainMap(*answers)}

    def close(self) -> None:
        """Hands the instruments back and closes their links. No failure there hides how the run ended."""
        for device in self.devices.values():
            with suppress(Exception):
                self._attempt(device, device.driver.release)
        for device in self.devices.values():
            with suppress(Exception):
                device.driver.link.close()

    def _driver(self, name: str, role: type[Any]) -> Any:
        driver = self.devices[name].driver
        assert isinstance(driver, role)
        return driver

    def _attempt(
        self, device: Connection, call: Callable[[], object], again: Callable[[], object] | None = None
    ) -> bool:
        """Makes `call`. If it fails, gets the link back at once and makes it `again`; if that fails, it is lost."""
        if not device.online:
            return False
        try:
            call()
        except InstrumentError as error:
            self._log_error("exchange_failed", device, error)
            failed_at = self.clock.now()
            try:
                device.recover(failed_at)
                (again or call)()
            except InstrumentError:
                device.lose(error, failed_at)
                self.notices.append(LinkLost(device.name, str(error)))
            else:
                device.glitches += 1
        return device.online

    def _has_arrived(self, action: Action) -> bool:
        """Tells whether an action that was not acknowledged has taken effect, by what has been read back since."""
        match action:
            case Move(valve, to_open):
                return self.banks[self.rig.valves[valve].instrument].told_open[valve] == to_open
            case SwitchPump(pump, on) if bank := self.banks.get(self.rig.pumps[pump].instrument):
                self._note_relays(bank)
                return bank.switched_on[pump] == on
            case SwitchPump(pump, on):
                return self.known.pumps[pump].running == on
            case SwitchEmission(gauge, True):
                rated = self.rig.gauges[gauge]
                return bool(self._driver(rated.instrument, Sensor).is_emitting(rated.channel))
        # A fill begins anew from its stop, and a filament is put out: the drivers read each step of that back.
        return False

    def _poll(self, device: Connection, start: float) -> None:
        device.due = start + self._polls[device.name]() - 0.5

    def _read(self, read: Callable[[], Mapping[int, Reading]], channels: Mapping[int, Channel]) -> None:
        """Notes the readings that are confirmed. Where one is not, it reads again at once.

        An instrument that has nothing new so soon confirms it with its next result.
        """
        confirmed: dict[str, Observation] = {}
        try:
            settled: set[int] = set()
            began = self.clock.now()
            for _ in range(MOST_READS):
                readings = {number: reading for number, reading in read().items() if number not in settled}
                for number, reading in readings.items():
                    name, seen = channels[number].name, channels[number].observe(reading)
                    if believed := self._confirmers[name].take(seen):
                        confirmed[name] = believed
                        if believed is seen or believed.time > began:
                            settled.add(number)
                if settled.issuperset(readings):
                    break
        finally:
            for name, seen in confirmed.items():
                self.known.observe(name, seen)

    def _log_error(self, what: str, device: Connection, error: object) -> None:
        request = repr(device.driver.link.last_request)
        self.log.warning(what, instrument=device.name, error=str(error), last_request=request)

    def _set_fill(self, pressure: float | None) -> None:
        if self.doser:
            self.doser.set_opening(None)
            return
        driver = self._driver(self.rig.fill.instrument, FillDriver)
        driver.stop() if pressure is None else driver.control(pressure, self.rig.fill.rate)

    def _assign(self, device: Connection) -> None:
        name, driver, rig = device.name, device.driver, self.rig
        if isinstance(driver, Sensor):
            mine = {channel.number: channel for channel in self.channels if channel.instrument == name}
            device.set_up = partial(driver.watch, {number: channel.measurand for number, channel in mine.items()})
            self._polls[name] = partial(self._poll_sensor, driver, mine)
        elif isinstance(driver, ValveController):
            valves = {key: valve for key, valve in rig.valves.items() if valve.instrument == name}
            relays = {
                key: pump for key, pump in rig.pumps.items() if pump.instrument == name and pump.output is not None
            }
            bank = self.banks[name] = ValveBank(driver, valves, rig.limits.watchdog, relays)
            device.set_up, device.resume = partial(self._take_over, name, bank), bank.resume
            self._polls[name] = partial(self._poll_valves, name, bank)
        elif isinstance(driver, PumpDriver):
            pump = next(key for key, pump in rig.pumps.items() if pump.instrument == name)
            device.set_up = self._polls[name] = partial(self._poll_pump, pump)
        elif isinstance(driver, FillDriver):
            self._polls[name] = partial(self._poll_fill, driver)
        elif isinstance(driver, DosingDriver):
            self.doser = driver
            device.set_up = partial(driver.set_opening, None)
            self._polls[name] = partial(self._poll_doser, driver)
        else:
            self._polls[name] = lambda: math.inf

    def _take_over(self, name: str, bank: ValveBank) -> None:
        if name in self._in_hand and self.clock.now() - self.devices[name].lost_at < self.rig.limits.watchdog:
            with suppress(Refused):
                bank.resume()
                return
        self._in_hand.discard(name)
        bank.take_over()
        self.shut_doser_on(bank)
        for valve in bank.valves:
            self.known.set_valve(valve, bank.told_open[valve] or valve in bank.mismatched)
        self._note_relays(bank)
        self.known.forget_pressures()
        text = f"the link to the valve controller {name} was lost: {self.devices[name].error}"
        self.disturbances.append(Trouble(Cause.LINK, name, text))
        self._in_hand.add(name)

    def _poll_sensor(self, driver: Sensor[Any], channels: dict[int, Channel]) -> float:
        self._read(driver.poll, channels)
        for name in (channel.name for channel in channels.values()):
            unit = history[-1].raw.panel_unit if (history := self.known.history[name]) else ""
            if unit and unit != self._panel_units.setdefault(name, unit):
                before, self._panel_units[name] = self._panel_units[name], unit
                text = f"the unit of {name} was changed from {before} to {unit}"
                self.disturbances.append(Trouble(Cause.UNIT, name, text))
        return driver.poll_interval

    def _poll_valves(self, name: str, bank: ValveBank) -> float:
        bank.feed()
        bank.read_switches()
        expected = {self.moving, *bank.mismatched}
        moved = [valve for valve in bank.valves if valve not in expected and bank.is_as_told(valve) is Answer.NO]
        if moved or self._count % _OUTPUT_CHECK_EVERY == 0:
            bank.check_outputs()
            if moved:
                self.known.set_valve(moved[0], True)
                raise Failure(Cause.POSITION, moved[0], bank.describe(moved[0]))
        self._note_relays(bank)
        return 1.0

    def _note_relays(self, bank: ValveBank) -> None:
        known = self.known
        for name, on in bank.switched_on.items():
            known.set_pump(name, on)
            clock = known.clocks[name]
            is_late = on and not bank.is_running(name) and known.now - clock.since > _CONTACTOR
            clock.fault = "its relay is on, but its contact says that it does not run" if is_late else ""

    def _poll_pump(self, pump: str) -> float:
        self.read_pump(pump)
        return _PUMP_INTERVAL

    def _poll_fill(self, driver: FillDriver[Any]) -> float:
        self._read(lambda: {0: driver.pressure()}, {0: _FILL_CHANNEL})
        return _IDLE_FILL_INTERVAL if self.known.setpoint is None else 1.0

    def _poll_doser(self, driver: DosingDriver[Any]) -> float:
        driver.drive()
        return _DOSER_INTERVAL
