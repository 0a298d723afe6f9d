"""The valves and relays on one controller: what they were told, and what their switches say."""

from collections.abc import Mapping
from typing import Any

from config.pumps import Pump
from config.rig import Valve
from drivers.base import ValveController
from drivers.errors import Refused
from sequences.answers import Answer


class ValveBank:
    """The valves and relays on one controller: what they were told, and what their switches say."""

    def __init__(
        self, driver: ValveController[Any], valves: Mapping[str, Valve], watchdog: float, relays: Mapping[str, Pump]
    ) -> None:
        self.driver = driver
        self.valves = valves
        self.relays = relays
        self.switched_on: dict[str, bool] = {}  # by pump, as its relay was last set or read
        self.told_open: dict[str, bool] = {}
        self.mismatched: set[str] = set()  # found, or left, where they were not told to be
        self.has_watchdog = False
        self._watchdog = watchdog
        self._unacknowledged = ""  # the valve whose output is being written
        self._outputs = 1 + max(
            [*(valve.output for valve in valves.values()), *(p.output or 0 for p in relays.values())]
        )
        switches = [n for valve in valves.values() for n in (valve.open_input, valve.closed_input) if n is not None]
        switches += [pump.running_input for pump in relays.values() if pump.running_input is not None]
        self._input_count = 1 + max(switches, default=-1)
        self._inputs: list[bool] = []

    def take_over(self) -> None:
        """Arms the watchdog and accepts the outputs as they stand."""
        self.driver.disarm_watchdog()
        self.told_open, self._unacknowledged = self.read_outputs(), ""
        self.has_watchdog = self.driver.arm_watchdog(self._watchdog)
        self.read_switches()
        self.mismatched = {name for name in self.valves if self.is_as_told(name) is Answer.NO}

    def resume(self) -> None:
        """Goes on after a short gap in the link. Raises Refused if the watchdog has expired or an output has changed.

        Whether a write that was not acknowledged has arrived, `told_open` says afterwards.
        """
        self.feed()
        self.check_outputs()

    def check_outputs(self) -> None:
        outputs = self.read_outputs()
        if any(outputs[name] != told for name, told in self.told_open.items() if name != self._unacknowledged):
            raise Refused("its outputs have changed by themselves")
        self.told_open, self._unacknowledged = outputs, ""

    def disarm(self) -> None:
        self.driver.disarm_watchdog()
        self.has_watchdog = False

    def feed(self) -> None:
        if self.has_watchdog:
            self.driver.feed_watchdog()

    def read_outputs(self) -> dict[str, bool]:
        """Reads, for each valve, whether its output tells it to be open."""
        outputs = self.driver.read_outputs(self._outputs)
        self.switched_on = {name: outputs[p.output or 0] != (p.normally == "on") for name, p in self.relays.items()}
        return {name: outputs[valve.output] != valve.rests_open for name, valve in self.valves.items()}

    def read_switches(self) -> None:
        if self._input_count:
            self._inputs = self.driver.read_inputs(self._input_count)

    def tell(self, name: str, to_open: bool) -> None:
        valve = self.valves[name]
        self.told_open[name], self._unacknowledged = to_open, name
        self.driver.set_output(valve.output, to_open != valve.rests_open)
        self._unacknowledged = ""

    def switch(self, name: str, on: bool) -> None:
        pump = self.relays[name]
        self.driver.set_output(pump.output or 0, on != (pump.normally == "on"))
        self.switched_on[name] = on

    def is_running(self, name: str) -> bool:
        """Tells whether that pump's relay is on, and its contact, if it has one, agrees."""
        contact = self.relays[name].running_input
        return self.switched_on[name] and (contact is None or self._inputs[contact])

    def is_as_told(self, name: str) -> Answer:
        """Tells whether the valve is where it was told to be. Only a switch at that end can say yes."""
        valve, is_open = self.valves[name], self.told_open.get(name)
        if is_open is None or not self._inputs:
            return Answer.CANNOT_TELL
        here, there = (valve.open_input, valve.closed_input) if is_open else (valve.closed_input, valve.open_input)
        if there is not None and self._inputs[there]:
            return Answer.NO
        return Answer.CANNOT_TELL if here is None else Answer.of(self._inputs[here])

    def has_arrived(self, name: str, travelling_for: float) -> bool:
        """Tells whether a move is over. A valve with no switch at that end is given its whole travel time."""
        answer = self.is_as_told(name)
        return answer is Answer.YES or (answer is Answer.CANNOT_TELL and travelling_for >= self.valves[name].max_travel)

    def describe(self, name: str) -> str:
        valve = self.valves[name]
        switches = [
            f"its '{label}' switch is {'on' if self._inputs[number] else 'off'}"
            for label, number in (("open", valve.open_input), ("closed", valve.closed_input))
            if number is not None
        ]
        return f"valve {name} was told to {'open' if self.told_open[name] else 'close'}, but {' and '.join(switches)}"
