"""One volume: its gas, the gas's temperature, and its wall."""

import math

from sim.gases import GAS_CONSTANT, GRAVITY, Gas
from sim.walls import Pocket

_WALL_HEAT_CAPACITY = 0.004 * 3.9e6  # J/K for each m² of 4 mm steel
_CONVECTION_ABOVE = 10.0  # s; slower conduction than this is helped along by convection
_COLDEST = 0.4  # of the wall's temperature


class Vessel:
    """One volume as it really is: its gas, the gas's temperature, and its wall."""

    def __init__(self, name: str, volume: float, height: float, gas: Gas, temperature: float) -> None:
        self.name = name
        self.volume = volume
        self.height = height
        self.gas = gas
        self.amount = 0.0  # mol
        self.traces: dict[str, float] = {}  # the shares of other gases in that, on a rig where they matter
        self.from_walls = 0.0  # the share of it that has come off the walls, where a gauge tells the difference
        self.pressure = 0.0  # at the centre
        self.last_pressure = 0.0  # before this step's outgassing, which a fast pump never lets build up
        self.temperature = temperature
        self.wall = temperature  # what a perfect thermometer on it would read
        self.unseen_offset = 0.0  # how much warmer the inside is than that
        self.room_offset = 0.0
        self.outgassing = 0.0  # Pa m³/s
        self.pockets: list[Pocket] = []
        self.leak = 0.0  # Pa m³/s from the room
        self.inflow = 0.0  # Pa m³/(s K): a metered throughput over its temperature
        self.per_metre = gas.molar_mass * GRAVITY / (GAS_CONSTANT * temperature)
        self.to_datum = math.exp(self.per_metre * height)  # flow follows the pressure at one common level
        radius = (3 * volume / (4 * math.pi)) ** (1 / 3)
        self._heat_capacity = _WALL_HEAT_CAPACITY * 6 * volume ** (2 / 3)
        self._wall_time = 600.0 + 12000.0 * radius
        self._molar_heat = GAS_CONSTANT / (gas.gamma - 1)
        self._conduction_time_per_mol = radius**2 * self._molar_heat / (math.pi**2 * gas.conductivity * volume)
        self._stiffness = 1.0

    def set_pressure(self, pressure: float) -> None:
        """Puts in gas at the temperature of the wall."""
        self.temperature = self.wall + self.unseen_offset
        ideal = pressure / (GAS_CONSTANT * self.temperature)
        density = ideal
        for _ in range(4):
            density = ideal / self.gas.compressibility(density, self.temperature)
        self.amount = density * self.volume
        for pocket in self.pockets:
            pocket.pressure = pressure
        self._update_pressure()

    def exchange_heat(self, seconds: float, room: float) -> None:
        """Lets the gas relax to the wall and the wall to the room; the wall gives off gas."""
        self.last_pressure = self.pressure
        self.wall += (room + self.room_offset - self.wall) * seconds / self._wall_time
        inside = self.wall + self.unseen_offset
        relaxation = self._conduction_time_per_mol * self.amount
        if relaxation * 20 < seconds:
            remaining, self._stiffness = 0.0, 1.0
        else:
            relaxation /= math.sqrt(1 + relaxation / _CONVECTION_ABOVE)
            remaining = math.exp(-seconds / relaxation)
            # Flow during this step is adiabatic only in so far as the walls have no time to undo it.
            self._stiffness = 1 + (self.gas.gamma - 1) * (1 - remaining) * relaxation / seconds
        excess = self.temperature - inside
        self.wall += self.amount * self._molar_heat * excess * (1 - remaining) / self._heat_capacity
        self.temperature = inside + excess * remaining
        self.amount += ((self.outgassing + self.leak) / inside + self.inflow) * seconds / GAS_CONSTANT
        for pocket in self.pockets:
            self.amount += pocket.release(seconds, self.last_pressure) / (GAS_CONSTANT * inside)
        self._update_pressure()

    def lose(self, swept: float) -> None:
        """Loses the gas of `swept` m³ to a pump inside it, which is too slow to cool the rest."""
        self.amount *= math.exp(-swept / self.volume)
        self._update_pressure()

    def capacity(self) -> float:
        """Gives the moles taken up for each pascal of datum pressure during this step."""
        return self.amount / (self._stiffness * self.pressure * self.to_datum)

    def take(self, moles: float) -> None:
        """Takes gas in, or gives it up.

        What comes in is warmed by the work of pushing it; what is left behind cools.
        """
        before, inside = self.amount, self.wall + self.unseen_offset
        stored = before * (self.temperature - inside)
        self.amount = max(before + moles, before * 1e-15)
        if moles > 0:
            self.temperature = (before * self.temperature + self._stiffness * moles * inside) / self.amount
        else:
            cooled = self.temperature * (self.amount / before) ** (self._stiffness - 1)
            self.temperature = max(cooled, _COLDEST * inside)
        kept = self._molar_heat * (self.amount * (self.temperature - inside) - stored)
        self.wall += (GAS_CONSTANT * inside * moles - kept) / self._heat_capacity
        self._update_pressure()

    def _update_pressure(self) -> None:
        density = self.amount / self.volume
        ideal = density * GAS_CONSTANT * self.temperature
        self.pressure = ideal * self.gas.compressibility(density, self.temperature) if ideal > 0.01 else ideal
