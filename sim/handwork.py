"""What the simulated operator does with their hands: they work valves, pumps, gauges' switches and the gas."""

import math
from collections.abc import Callable, Generator
from functools import partial

from sim.balance import NullGauge
from sim.machinery import Valve
from sim.operator import Job, SimulatedOperator
from sim.plant import Plant
from sim.pumps import Pump, TurboPump
from sim.sensors import GaugeHead
from sim.vessel import Vessel

_FILL_TIME = 6.0  # s; they let gas in as if to close the rest of the gap in this time
_STAYS, _MOST_TOP_UPS = 4.0, 60  # s for which they watch the display afterwards
_PATIENCE = 10  # looks at a display that does not move


class Handwork:
    """The simulated operator's skills at working valves, pumps, gauges' switches and the gas."""

    def __init__(self, plant: Plant, operator: SimulatedOperator, turn: Callable[[str, bool], None]) -> None:
        """Teaches the operator their skills. `turn` works a valve, as energising its solenoid would."""
        rig = plant.rig
        self.overfill = 0.0  # of the next fill
        self.valves = {name: valve for name, valve in plant.valves.items() if rig.is_manual(valve.rated.instrument)}
        self._plant = plant
        self._turn = turn
        self._random = plant.random("handwork")
        operator.on_withdrawal = self._let_go
        operator.learn("list open valves", "", self._list_open)
        operator.learn("shut gas", "", lambda _: "yes")
        for name, valve in self.valves.items():
            operator.skills["open", name] = partial(self._work_valve, name, valve, True)
            operator.skills["close", name] = partial(self._work_valve, name, valve, False)
        operator.learn("list running pumps", "", self._list_running)
        for name, pump in plant.pumps.items():
            if rig.pump_control(name) in ("hand", "none"):
                operator.learn("start pump", name, partial(_start, pump))
                operator.skills["stop pump", name] = partial(_stop, pump)
        for name, gauge in plant.gauges.items():
            if isinstance(gauge, GaugeHead):
                operator.skills["admit gas", name] = partial(self._admit_gas, gauge)
                operator.learn("emission on", name, partial(_switch, gauge, True))
                operator.learn("emission off", name, partial(_switch, gauge, False))

    def _list_open(self, _: float | None) -> str:
        return ", ".join(name for name, valve in self.valves.items() if not valve.shows_closed()) or "none"

    def _list_running(self, _: float | None) -> str:
        plant = self._plant
        running = [name for name, pump in plant.pumps.items() if pump.is_driven]
        return ", ".join(name for name in running if plant.rig.pump_control(name) == "hand") or "none"

    def _work_valve(self, name: str, valve: Valve, to_open: bool, _: float | None) -> Job:
        self._turn(name, to_open != valve.rated.rests_open)
        yield valve.travel + 0.5
        return "yes" if (valve.shows_open() if to_open else valve.shows_closed()) else "no"

    def _admit_gas(self, gauge: GaugeHead, wanted: float | None) -> Job:
        if wanted is None or wanted <= 0:
            return "no"
        overfill, self.overfill = self.overfill, 0.0
        aim = wanted * (1 + overfill + self._random.gauss(0, 1.5e-3))
        for _ in range(_MOST_TOP_UPS):
            shown = yield from self._bleed_to(gauge, aim)
            if shown <= 0.99 * aim:
                return "no"
            # Behind a narrow pipe there may be more to fill.
            yield _STAYS
            if _absolute(gauge) > 0.997 * aim:
                break
        return "yes"

    def _bleed_to(self, gauge: GaugeHead, aim: float) -> Generator[float, None, float]:
        regulator, before, idle_looks = self._plant.regulator, -math.inf, 0
        while (shown := _absolute(gauge)) < aim and idle_looks < _PATIENCE:
            size = self._felt_size(regulator.vessel, set())
            pace = size / sum(vessel.volume for vessel in self._plant.joined_to(regulator.vessel))
            before, idle_looks = shown, 0 if abs(shown - before) > 1e-4 * aim * pace else idle_looks + 1
            rise = min((1.01 * aim - shown) / _FILL_TIME * self._random.uniform(0.5, 1.2), regulator.slew)
            # With no sign on the display, they do not open up any further.
            regulator.bleed = rise / 4**idle_looks * size / (regulator.bottle - shown)
            yield 1.0
        self._let_go()
        return shown

    def _felt_size(self, vessel: Vessel, counted: set[Vessel]) -> float:
        """Gives the volume that they open up for.

        Gas backs up before a narrow pipe, so they go no faster than it passes.
        """
        counted.add(vessel)
        size = vessel.volume
        for valve in self._plant.valves.values():
            if valve.position and not valve.gas and vessel in valve.ends:
                for beyond in set(valve.ends) - counted:
                    size += min(self._felt_size(beyond, counted), valve.passes() * _FILL_TIME / 2)
        return size

    def _let_go(self) -> None:
        self._plant.regulator.bleed = 0.0


def _absolute(gauge: GaugeHead) -> float:
    """Gives the pressure that they fill by. Behind a null gauge they follow the fill with the balance."""
    return gauge.felt if isinstance(gauge, NullGauge) else gauge.indicate().pressure


def _start(pump: Pump, _: float | None) -> str:
    pump.switched_on = True
    return "yes" if pump.is_driven else "no"


def _stop(pump: Pump, _: float | None) -> Job:
    pump.switched_on = False
    while isinstance(pump, TurboPump) and pump.speed:
        yield 5.0
    return "no" if pump.is_driven else "yes"


def _switch(gauge: GaugeHead, on: bool, _: float | None) -> str:
    gauge.powered = on
    return "yes"
