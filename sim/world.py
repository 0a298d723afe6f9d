"""The plant with its instruments, on a virtual clock."""

import heapq
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from itertools import count
from typing import Any

from config.rig import Rig
from config.simulation import Simulation
from sim.analog_output import MeasuredVoltage
from sim.displays import Displays
from sim.dosing import DosingValve
from sim.emulators.registry import emulator_class
from sim.flowmeter import teach_flowmeter
from sim.handwork import Handwork
from sim.operator import SimulatedOperator
from sim.parts import Hookup
from sim.pipework import forelines
from sim.plant import Plant
from sim.port import Port
from sim.pumps import Pump
from sim.sensors import GaugeHead, Rotor


class World:
    """The plant with its instruments, and the clock that the engine runs on: sleeping makes time pass here."""

    def __init__(
        self,
        rig: Rig,
        simulation: Simulation,
        gas: str,
        seed: int,
        *,
        start: float = 0.0,
        speed: float | None = None,
    ) -> None:
        self.plant = Plant(rig, simulation, gas, seed, start)
        self.start = start
        self.speed = speed
        self.ports: dict[str, Port] = {}  # by instrument; those on one bus share a port
        self._now = start
        self._epoch = datetime.now(UTC) - timedelta(seconds=start)
        self._real_start = time.monotonic()
        self._due: list[tuple[float, int, Callable[[], None]]] = []
        self._order = count()
        self.operator = SimulatedOperator(self.plant.random("operator"), lambda wait, do: self.at(self._now + wait, do))
        teach_flowmeter(self.operator, self.plant)
        self.handwork = Handwork(self.plant, self.operator, self._work_valve)
        self.displays = Displays(self.plant, self.operator)
        if rig.fill.flow:
            settings = rig.instruments[rig.fill.instrument].settings
            self.plant.regulator.doser = DosingValve(rig.fill.flow, settings, self.plant.random("dosing valve"))
        running = [pump for pump in self.plant.pumps.values() if pump.switched_on]
        by_address: dict[str, Port] = {}
        for name, instrument in rig.instruments.items():
            if kind := emulator_class(instrument.driver):
                port = by_address.setdefault(instrument.address or name, Port(self.plant.random("port", name)))
                port.emulators[name] = kind(self._hookup(name))
                port.emulators[name].power_on(start)
                self.ports[name] = port
                if len(port.emulators) == 1:
                    port.lost_share = self.plant.unstated.of(name).size("lost_replies")
                    port.flipped_share = self.plant.unstated.of(name).size("flipped_bits")
                port.is_checked |= port.emulators[name].is_on_checked_line(instrument.address)
        self._each_port = list(by_address.values())
        for pump in running:
            pump.switched_on = True  # its relay's coupler has not really just been switched on

    def now(self) -> float:
        return self._now

    def utc(self) -> datetime:
        return self._epoch + timedelta(seconds=self._now)

    def sleep(self, seconds: float) -> None:
        self.sleep_until(self._now + max(seconds, 0.0))

    def sleep_until(self, end: float) -> None:
        plant = self.plant
        while plant.time + (step := plant.next_step()) <= end:
            self._step(step)
        self._now = end
        if self.speed and (early := (end - self.start) / self.speed - (time.monotonic() - self._real_start)) > 0.002:
            time.sleep(early)

    def at(self, moment: float, action: Callable[[], None]) -> None:
        if moment <= self._now:
            action()
        else:
            heapq.heappush(self._due, (moment, next(self._order), action))

    def valves_are_safe(self) -> bool:
        """Tells whether every valve is really shut, bar those that keep a pump's outlet pumped."""
        pipework = forelines(self.plant.rig)
        return all(valve.position == 0 or set(valve.rated.between) <= pipework for valve in self.plant.valves.values())

    def checkpoint(self) -> dict[str, Any]:
        """Gives what a real rig keeps when the program that runs it dies."""
        plant = self.plant
        return {
            "pressures": {name: vessel.pressure for name, vessel in plant.vessels.items()},
            "traces": {name: dict(vessel.traces) for name, vessel in plant.vessels.items() if vessel.traces},
            "pumps": {name: [pump.switched_on, pump.speed] for name, pump in plant.pumps.items()},
            "valves": {name: [valve.energised, valve.position] for name, valve in plant.valves.items()},
            "regulator": [plant.regulator.controlling, plant.regulator.setpoint],
            "powered": {name: gauge.powered for name, gauge in plant.gauges.items()},
            "damage": plant.damage,
        }

    def restore(self, checkpoint: dict[str, Any]) -> None:
        """Restores a checkpoint, and lets the rig stand until its watchdog has dropped the valves and relays."""
        plant = self.plant
        for name, pressure in checkpoint["pressures"].items():
            plant.vessels[name].set_pressure(pressure)
        for name, traces in checkpoint.get("traces", {}).items():
            plant.vessels[name].traces |= traces
        for name, (switched_on, speed) in checkpoint["pumps"].items():
            plant.pumps[name].switched_on, plant.pumps[name].speed = switched_on, speed
        for name, (energised, position) in checkpoint["valves"].items():
            valve = plant.valves[name]
            valve.energised, valve.position, valve.actuator = energised, position, position
        plant.regulator.controlling, plant.regulator.setpoint = checkpoint["regulator"]
        for name, gauge in plant.gauges.items():
            gauge.powered = checkpoint["powered"][name]
            gauge.follow(1e6, plant.time)
        plant.damage |= checkpoint["damage"]
        self.sleep(plant.rig.limits.watchdog)
        for name, valve in plant.valves.items():
            valve.energised &= name in self.handwork.valves
        for name, pump in plant.pumps.items():
            if plant.rig.pump_control(name) == "relay":
                _Relay(pump).energised = False
        plant.stir()
        self.sleep(max(valve.travel for valve in plant.valves.values()) + 1)

    def _step(self, seconds: float) -> None:
        plant = self.plant
        plant.step(seconds)
        self._now = max(self._now, plant.time)
        while self._due and self._due[0][0] <= plant.time:
            heapq.heappop(self._due)[2]()
        for port in self._each_port:
            port.advance(self._now)

    def _work_valve(self, name: str, energised: bool) -> None:
        _Solenoid(self, name).energised = energised

    def _before_a_valve_moves(self) -> None:
        # Or the move would reach back to the start of the step.
        if (behind := self._now - self.plant.time) > 0:
            self.plant.step(behind)

    def _hookup(self, instrument: str) -> Hookup:
        plant, rig = self.plant, self.plant.rig
        rated = rig.instruments[instrument]
        serial = rated.serial or str(100001 + list(rig.instruments).index(instrument))
        hookup = Hookup(plant.random("instrument", instrument), serial, rated.settings)
        for name, gauge in plant.gauges.items():
            if gauge.rated.instrument == instrument:
                if isinstance(gauge, Rotor):
                    hookup.balls[gauge.rated.channel] = gauge
                elif isinstance(gauge, GaugeHead) and gauge.rated.analog:
                    deviation = plant.random("voltmeter", instrument).gauss(0, 1)
                    hookup.voltages[gauge.rated.channel] = MeasuredVoltage(
                        gauge, plant.random("volts", name), deviation
                    )
                elif isinstance(gauge, GaugeHead):
                    hookup.heads[gauge.rated.channel] = gauge
        for thermometer in plant.thermometers.values():
            if thermometer.rated.instrument == instrument:
                hookup.resistors[thermometer.rated.channel] = thermometer
        for name, valve in plant.valves.items():
            if valve.rated.instrument == instrument:
                hookup.coils[valve.rated.output] = _Solenoid(self, name)
                if valve.rated.open_input is not None:
                    hookup.switches[valve.rated.open_input] = valve.shows_open
                if valve.rated.closed_input is not None:
                    hookup.switches[valve.rated.closed_input] = valve.shows_closed
        for pump in plant.pumps.values():
            if pump.rated.instrument == instrument and pump.rated.output is None:
                hookup.motor = pump
            elif pump.rated.instrument == instrument and pump.rated.output is not None:
                hookup.coils[pump.rated.output] = relay = _Relay(pump)
                if pump.rated.running_input is not None:
                    hookup.switches[pump.rated.running_input] = relay.shows_running
        hookup.regulator = plant.regulator if rig.fill.instrument == instrument else None
        supply = rig.instruments[rig.fill.instrument]
        if plant.regulator.doser and supply.address == rated.address:
            hookup.levels[int(supply.settings.get("output", 0))] = _AnalogueOutput(self, plant.regulator.doser)
        return hookup


class _AnalogueOutput:
    def __init__(self, world: World, valve: DosingValve) -> None:
        self._world = world
        self._valve = valve

    @property
    def word(self) -> int:
        return self._valve.word

    @word.setter
    def word(self, value: int) -> None:
        if value != self._valve.word:
            self._world._before_a_valve_moves()
            self._valve.word = value


class _Relay:
    def __init__(self, pump: Pump) -> None:
        self._pump = pump
        self._rests_on = pump.rated.normally == "on"

    @property
    def energised(self) -> bool:
        return self._pump.switched_on != self._rests_on

    @energised.setter
    def energised(self, on: bool) -> None:
        self._pump.switched_on = on != self._rests_on

    def shows_running(self) -> bool:
        return self._pump.is_driven


class _Solenoid:
    def __init__(self, world: World, valve: str) -> None:
        self._world = world
        self._valve = world.plant.valves[valve]

    @property
    def energised(self) -> bool:
        return self._valve.energised

    @energised.setter
    def energised(self, on: bool) -> None:
        if on != self._valve.energised:
            self._world._before_a_valve_moves()
            self._valve.energised = on
            self._world.plant.stir()
