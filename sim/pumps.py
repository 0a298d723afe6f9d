"""Pumps as they really run, and what harms each kind. Every figure here is our own assumption."""

from abc import ABC, abstractmethod
from random import Random

from config.pumps import INERT_GASES
from config.pumps import Pump as RatedPump
from sim.flow import Opening, Passage
from sim.gases import AIR, ATMOSPHERE
from sim.vessel import Vessel

_STOPPED_PUMP_LEAK = 2e-10  # m³/s, back from the room
_PIPE = 0.05  # what a pump at rest conducts, as a share of its speed
_VULNERABLE = 0.5  # of a turbo pump's speed, or of a diffusion pump's heat
_BOILING = 0.7  # of a diffusion pump's heat: below this it has no jet
_MOST_COMPRESSION = 1e12


class Pump(ABC):
    def __init__(self, rated: RatedPump, inlet: Vessel, outlet: Vessel | None, gas: str, random: Random) -> None:
        self.rated = rated
        self.inlet = inlet
        self.outlet = outlet
        self.switched_on = False
        self.has_power = True
        self.tripped = False
        self.speed = 0.0  # as a fraction of the nominal speed; for a diffusion pump, of its working heat
        self.load = 0.0
        self.pumping_speed = rated.speed * random.uniform(0.85, 1.0)
        self.ultimate = rated.lowest_pressure * random.uniform(0.7, 1.2)
        self._spin_up = rated.spin_up_time * random.uniform(0.85, 1.1)
        self._run_down = rated.run_down_time * random.uniform(0.6, 1.0)
        self._is_fed_inert_gas = gas in INERT_GASES
        self._draw(random)

    @property
    def is_driven(self) -> bool:
        return self.switched_on and self.has_power and not self.tripped

    def turn(self, seconds: float) -> None:
        if not self.is_driven:
            self.speed, self.load = max(self.speed - seconds / self._coasting(), 0.0), 0.0
        elif self.speed < 1.0:
            self.speed, self.load = min(self.speed + seconds / self._spin_up, 1.0), 1.0
        else:
            self.load = self._steady_load()

    @abstractmethod
    def connect(self, passages: list[Passage], openings: list[Opening]) -> None: ...

    def harm(self) -> str:
        """Says what is harming it now, if anything is."""
        return ""

    def _draw(self, random: Random) -> None:  # noqa: B027
        """Draws what only this kind has."""

    def _coasting(self) -> float:
        """Gives the seconds from full speed to rest."""
        return 1.0

    def _steady_load(self) -> float:
        return 1.0


class BackingPump(Pump):
    def connect(self, passages: list[Passage], openings: list[Opening]) -> None:
        if self.speed:
            openings.append(Opening(self.inlet, self.pumping_speed * self.speed, self.ultimate))
        else:
            openings.append(Opening(self.inlet, _STOPPED_PUMP_LEAK, ATMOSPHERE, AIR))

    def _steady_load(self) -> float:
        return 0.5 + self.inlet.pressure / 3e5


class TurboPump(Pump):
    outlet: Vessel

    def connect(self, passages: list[Passage], openings: list[Opening]) -> None:
        # It loses its speed in viscous flow, and at rest it is only a pipe.
        drag = self.speed / (1 + self.inlet.pressure / self.rated.max_inlet)
        conductance = self.pumping_speed * (_PIPE + (1 - _PIPE) * drag)
        compression = (self.outlet.pressure / self.ultimate + 1) ** self.speed
        passages.append(Passage(self.inlet, self.outlet, conductance, min(compression, _MOST_COMPRESSION)))

    def harm(self) -> str:
        if self.speed > _VULNERABLE:
            if self.inlet.pressure > self.rated.max_inlet:
                return f"met {self.inlet.pressure:.3g} Pa at speed"
            if self.outlet.pressure > self.rated.max_outlet and self.is_driven:
                return f"was driven against {self.outlet.pressure:.3g} Pa in its foreline"
        return ""

    def _coasting(self) -> float:
        return (self._run_down if self.rated.run_down else 3 * self._spin_up) / (1 + self._friction())

    def _steady_load(self) -> float:
        return min(0.15 + 0.5 * self._friction(), 1.0)

    def _friction(self) -> float:
        return min(self.inlet.pressure / self.rated.max_inlet, 50.0)


class DiffusionPump(Pump):
    """A pump whose throughput is constant above its `knee`. Gas beyond the critical backing pressure breaks its jet."""

    outlet: Vessel

    def connect(self, passages: list[Passage], openings: list[Opening]) -> None:
        inlet, outlet = self.inlet.last_pressure, self.outlet.last_pressure
        boiling = (self.speed - _BOILING) / (1 - _BOILING)
        unbroken = 1 - 5 * (max(inlet, outlet) / self._critical - 1)
        jet = max(min(boiling, unbroken, 1.0), 0.0)
        conductance = self.pumping_speed * (jet * self.knee / max(inlet, self.knee) + (1 - jet) * _PIPE)
        compression = (outlet / self.ultimate + 1) ** jet
        passages.append(Passage(self.inlet, self.outlet, conductance, min(compression, _MOST_COMPRESSION)))

    def harm(self) -> str:
        if self.speed > _VULNERABLE:
            if self.inlet.pressure > self.rated.max_inlet:
                return f"met {self.inlet.pressure:.3g} Pa while hot"
            if self.outlet.pressure > self.rated.max_outlet:
                return f"had {self.outlet.pressure:.3g} Pa in its foreline while hot"
        return ""

    def _draw(self, random: Random) -> None:
        self.knee = random.uniform(0.08, 0.2)  # Pa
        self._critical = self.rated.max_outlet * random.uniform(1.0, 1.2)

    def _coasting(self) -> float:
        return self._run_down


class CapturePump(Pump):
    """A pump that keeps the gas, so it has no outlet and leaks nothing back. It takes only a share of an inert gas."""

    inert_share = 0.0

    def connect(self, passages: list[Passage], openings: list[Opening]) -> None:
        if speed := self.speed_for_job():
            openings.append(Opening(self.inlet, speed, self.ultimate))

    def speed_for_job(self) -> float:
        return self._reactive_speed() * (self.inert_share if self._is_fed_inert_gas else 1.0)

    def surplus_speed(self) -> float:
        """Gives how much faster, in m³/s, it pumps a reactive gas than the gas of the job."""
        return self._reactive_speed() - self.speed_for_job()

    @abstractmethod
    def _reactive_speed(self) -> float: ...


class IonPump(CapturePump):
    def harm(self) -> str:
        is_flooded = self.is_driven and self.inlet.pressure > self.rated.max_inlet
        return f"was on at {self.inlet.pressure:.3g} Pa" if is_flooded else ""

    def _draw(self, random: Random) -> None:
        self.inert_share = random.uniform(0.05, 0.3)

    def _reactive_speed(self) -> float:
        if not self.is_driven:
            return 0.0
        return self.pumping_speed * self.speed / (1 + self.inlet.last_pressure / self.rated.max_inlet)


class Getter(CapturePump):
    """A pump that needs no power and has no switch. Once harmed it is spent, which is what `tripped` means here."""

    @property
    def is_driven(self) -> bool:
        return not self.tripped

    def reactive_pressure(self) -> float:
        if not self._is_fed_inert_gas:
            return self.inlet.pressure
        return self.inlet.pressure * sum(share for gas, share in self.inlet.traces.items() if gas not in INERT_GASES)

    def harm(self) -> str:
        if (pressure := self.reactive_pressure()) <= self.rated.max_inlet:
            return ""
        self.tripped = True
        return f"was saturated by {pressure:.3g} Pa of reactive gas"

    def _reactive_speed(self) -> float:
        return 0.0 if self.tripped else self.pumping_speed


PUMPS: dict[str, type[Pump]] = {
    "backing": BackingPump,
    "turbo": TurboPump,
    "diffusion": DiffusionPump,
    "ion": IonPump,
    "getter": Getter,
}
