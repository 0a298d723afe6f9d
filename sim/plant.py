"""The apparatus as it really is, stepped through time."""

import math
from collections import deque
from random import Random

from config.pumps import INERT_GASES
from config.rig import Rig
from config.simulation import Simulation, TrueGauge, TrueValve, TrueVolume
from sim.balance import Balance, NullGauge
from sim.effects import Unstated
from sim.flow import Opening, Passage, flow
from sim.gases import GASES, ION_SENSITIVITY, PIRANI_SENSITIVITY, REACTIVE
from sim.geometry import true_volumes
from sim.machinery import Displacement, Regulator, Valve
from sim.mixture import Mixture
from sim.monitors import ColdCathode
from sim.pipework import filling_valves, ways_from
from sim.pumps import PUMPS, CapturePump, Pump
from sim.restriction import Restriction
from sim.sensors import GaugeHead, Rotor, Sensing
from sim.standing import start_pumps
from sim.thermometers import Spot, Thermometer
from sim.vessel import Vessel
from sim.walls import Pocket, water_in
from sim.walls_gas import WallsGas

START_PRESSURE = 500.0  # Pa, in a rig that has stood shut
STEP = 1.0  # s
FINE_STEP = 0.125  # s, while a valve moves and for a moment afterwards
_AFTERMATH = 0.5  # s
_HISTORY = 15000  # steps: more than the longest measurement
_AFTER_THE_SEAL = 0.1  # of what a valve displaces
_FULL_SIZED = 1e-3  # m³; a smaller volume has a valve in proportion
_HEADS: dict[str, type[GaugeHead]] = {"piston": Balance, "differential-cdg": NullGauge}


class Plant:
    """The apparatus as it really is: its vessels, valves, pumps and sensors."""

    def __init__(self, rig: Rig, simulation: Simulation, gas: str, seed: int, time: float = 0.0) -> None:
        self.rig = rig
        self.time = time
        self.damage: dict[str, str] = {}
        self.room_offset = 0.0
        self._seed = seed
        self._room = simulation.room
        self._phase = self.random("room").uniform(0, 2 * math.pi)
        self._fine_until = 0.0
        self.unstated = unstated = Unstated(simulation.effects, self.random)
        self._conditioning = unstated.size("air_conditioning"), unstated.size("air_conditioning_period")
        self._conditioning_phase = unstated.random("phase").uniform(0, 2 * math.pi)
        self.vessels = {
            name: self._vessel(name, size, gas, simulation)
            for name, size in true_volumes(rig, simulation, self.random("geometry"), self._deviation).items()
        }
        self._walls = [(v, v.outgassing, water_in(rig, name, unstated)) for name, v in self.vessels.items()]
        self.valves = {name: self._valve(name, simulation.valves.get(name, TrueValve())) for name in rig.valves}
        self._give_valves_their_displacement()
        self.pumps = {name: self._pump(name, gas) for name in rig.pumps}
        self.restrictions = {name: self._restriction(name, simulation) for name in rig.restrictions}
        manifold = [valve for valve in self.valves.values() if valve.gas]
        self.regulator = Regulator(rig.fill, self.vessels[rig.fill.volume], manifold, self.random("regulator"))
        self.foreign_gases = sorted({valve.gas for valve in manifold} - {gas})
        self.mixture = self._mixture(gas)
        start_pumps(rig, simulation.pumps_running, self.pumps, self.valves, self.vessels)
        self._give_vessels_their_pockets(simulation.effects.trapped_in)
        self.gauges = {name: self._gauge(name, simulation.gauges.get(name, TrueGauge()), gas) for name in rig.gauges}
        self._spots = {sensor.volume: self._spot(sensor.volume) for sensor in rig.thermometers.values()}
        self.thermometers = {name: self._thermometer(name) for name in rig.thermometers}
        if simulation.noise_seed:
            # The gauges' lasting errors are drawn by now, so only their noise changes.
            for name, gauge in self.gauges.items():
                gauge.random = self.random("noise", name, str(simulation.noise_seed))
                gauge.visits = self.random("visits", name, str(simulation.noise_seed))
                if isinstance(gauge, GaugeHead) and gauge.correlated:
                    gauge.correlated.random = gauge.random
        is_told = any(gauge.on_walls_gas != 1 for gauge in self.gauges.values())
        self._walls_gas = WallsGas(self.vessels.values(), self.joined_to) if is_told else None
        self._history: deque[tuple[float, list[float]]] = deque(maxlen=_HISTORY)

    def random(self, *part: str) -> Random:
        """Gives a random stream for each part, so that a change to one part leaves the others' truth alone."""
        return Random(repr((self._seed, *part)))

    def next_step(self) -> float:
        return FINE_STEP if self.time < self._fine_until else STEP

    def stir(self) -> None:
        """Says that a valve may have been told to move."""
        if any(valve.is_moving() for valve in self.valves.values()):
            self._fine_until = self.time + _AFTERMATH

    def step(self, seconds: float) -> None:
        self.time += seconds
        room = self._room_temperature()
        for vessel, baked, water in self._walls:
            if water.first:
                vessel.outgassing = baked + water.at(self.time)
            vessel.exchange_heat(seconds, room)
        passages: list[Passage] = []
        openings: list[Opening] = []
        for name, valve in self.valves.items():
            if valve.is_moving():
                valve.move(seconds)
                self._fine_until = self.time + _AFTERMATH
            if valve.position != valve.actuator:
                self._stroke(name, valve)
            if (valve.position or valve.seat_leak) and not valve.gas:
                valve.connect(passages, openings)
        for pump in self.pumps.values():
            pump.turn(seconds)
            pump.connect(passages, openings)
        for restriction in self.restrictions.values():
            restriction.connect(passages)
        self.regulator.connect(openings, seconds)
        if self._walls_gas:
            self._walls_gas.before_flow(seconds)
        (self.mixture.flow if self.mixture else flow)(passages, openings, seconds)
        if self._walls_gas:
            self._walls_gas.after_flow()
        for gauge in self.gauges.values():
            gauge.room_is_warmer = room - self._room.temperature
            gauge.follow(seconds, self.time)
        for spot in self._spots.values():
            spot.follow(seconds)
        self._judge()
        self._history.append((self.time, [vessel.pressure for vessel in self.vessels.values()]))

    def mean_pressure(self, volume: str, start: float, end: float) -> float:
        """Gives the true pressure at the centre of `volume`, averaged over a recent stretch of time."""
        index = list(self.vessels).index(volume)
        recent: list[float] = []
        for time, pressures in reversed(self._history):
            if time < start and recent:
                break
            if time <= end:
                recent.append(pressures[index])
        return math.fsum(recent) / len(recent)

    def impurity(self, volume: str) -> float:
        """Gives the share of the manifold's other gases in `volume` now."""
        return math.fsum(self.vessels[volume].traces[gas] for gas in self.foreign_gases)

    def joined_to(self, vessel: Vessel) -> list[Vessel]:
        """Gives `vessel` with the vessels that stand open to it."""
        pipes = [valve.rated.between for valve in self.valves.values() if valve.position and not valve.gas]
        rooms = self.rig.volumes.keys() - self.vessels.keys()
        return [self.vessels[name] for name in ways_from(vessel.name, pipes, rooms)]

    def _stroke(self, name: str, valve: Valve) -> None:
        was_shut = valve.position == 0
        valve.follow_actuator()
        if self._walls_gas and was_shut != (valve.position == 0):
            self._walls_gas.regroup()
        rating = valve.rated.max_difference
        if was_shut and valve.position and rating and not valve.gas and valve.difference > rating:
            self._harm(f"valve {name}", f"was opened against {valve.difference:.3g} Pa")
        if valve.displacements and not was_shut and not valve.position:
            inner = next(end for end in valve.ends if end in valve.displacements[0].start)
            valve.displace(set(self.joined_to(inner)))
        elif not was_shut and not valve.position:
            valve.push()

    def _judge(self) -> None:
        for name, gauge in self.gauges.items():
            pressure = gauge.vessel.pressure
            if pressure > gauge.rated.max_pressure:
                self._harm(f"gauge {name}", f"saw {pressure:.3g} Pa, over its limit")
            elif gauge.rated.kind == "ion" and gauge.powered and pressure > gauge.rated.range[1] * 2:
                self._harm(f"gauge {name}", f"had its emission on at {pressure:.3g} Pa")
        for name, pump in self.pumps.items():
            if what := pump.harm():
                self._harm(f"pump {name}", what)

    def _harm(self, part: str, what: str) -> None:
        self.damage.setdefault(part, f"{part} {what} at {self.time:.0f} s")

    def _room_temperature(self) -> float:
        room = self._room
        swing = room.swing * math.sin(2 * math.pi * self.time / room.period + self._phase)
        amplitude, period = self._conditioning
        swing += amplitude * math.sin(2 * math.pi * self.time / period + self._conditioning_phase)
        return room.temperature + self.room_offset + swing

    def _vessel(self, name: str, size: float, gas: str, simulation: Simulation) -> Vessel:
        rated, truth = self.rig.volumes[name], simulation.volumes.get(name, TrueVolume())
        random = self.random("volume", name)
        warmer = self._room.rise_per_metre * rated.height
        vessel = Vessel(name, size, rated.height, GASES[gas], self._room_temperature() + warmer)
        vessel.room_offset = warmer
        vessel.unseen_offset = random.gauss(0, rated.u_temperature)
        drawn = rated.gas_load * random.lognormvariate(-0.08, 0.4)
        vessel.outgassing = drawn if truth.outgassing is None else truth.outgassing
        vessel.leak = truth.leak
        # Nobody leaves a fragile gauge standing in more gas than it can bear.
        limits = [gauge.max_pressure for gauge in self.rig.gauges.values() if gauge.volume == name]
        vessel.set_pressure(min([simulation.start_pressure or START_PRESSURE, *(0.6 * limit for limit in limits)]))
        return vessel

    def _valve(self, name: str, truth: TrueValve) -> Valve:
        rated = self.rig.valves[name]
        ends = [self.vessels[end] for end in rated.between if end in self.vessels]
        usual = 0.6 * (ends[0].volume * ends[-1].volume) ** (1 / 3) if len(ends) > 1 else 2e-4
        # A valve on a pump is chosen so as not to throttle it.
        usual = max([usual, *(pump.speed for pump in self.rig.pumps.values() if pump.inlet in rated.between)])
        if rated.conductance:
            usual = rated.conductance * 0.6 * (1.6 / 0.6) ** self.random("conductance", name).random()
        lighter = math.sqrt(GASES["N2"].molar_mass / ends[0].gas.molar_mass)
        travel = truth.travel or rated.max_travel * self.random("valve", name).uniform(0.15, 0.3)
        return Valve(rated, ends, (truth.conductance or usual) * lighter, travel)

    def _give_valves_their_displacement(self) -> None:
        for name, path in self.rig.paths.items():
            if closing := path.valve_closing:
                constant = closing.constant + closing.u * self._deviation(f"valve closing of {name}")
                start = frozenset(self.vessels[volume] for volume in path.start)
                for filling in filling_valves(self.rig, path):
                    self.valves[filling].displacements.append(Displacement(start, constant, closing.per_Pa))
        starts = {volume for path in self.rig.paths.values() for volume in path.start}
        for name, valve in self.valves.items():
            if len(valve.ends) > 1 and not valve.gas:
                inner = min(valve.ends, key=lambda end: (end.name not in starts, end.volume))
                swept = self.unstated.of(name).size("valve_displacement") * min(inner.volume / _FULL_SIZED, 1.0)
                valve.pushes = (inner, _AFTER_THE_SEAL * swept) if swept else None
                for path in self.rig.paths.values():
                    sides = [end for side in (path.start, path.into) for end in valve.ends if end.name in side]
                    if (
                        path.displaced
                        and len(sides) == 2
                        and sides[0].name in path.start
                        and sides[1].name in path.into
                    ):
                        valve.pushes = sides[0], path.displaced.volume + path.displaced.u * self._deviation(name)

    def _give_vessels_their_pockets(self, trapped_in: str | None) -> None:
        chambers = sorted({volume for path in self.rig.paths.values() for volume in path.volumes} or self.vessels)
        trapped_in = trapped_in or self.unstated.random("trapped in").choice(chambers)
        for name, vessel in self.vessels.items():
            own = self.unstated.of(name)
            pockets = [(own.size("seals"), own.size("seal_time"))]
            pockets += [(own.size("trapped_volume"), own.size("trapped_time"))] if name == trapped_in else []
            vessel.pockets = [Pocket(size, time, vessel.pressure) for size, time in pockets if size]

    def _pump(self, name: str, gas: str) -> Pump:
        rated = self.rig.pumps[name]
        inlet, outlet = self.vessels[rated.inlet], self.vessels.get(rated.outlet or "")
        return PUMPS[rated.kind](rated, inlet, outlet, gas, self.random("pump", name))

    def _mixture(self, gas: str) -> Mixture | None:
        """Makes the mixture of gases; None where one gas tells the whole story, which is quicker."""
        pumps = [pump for pump in self.pumps.values() if isinstance(pump, CapturePump) and gas in INERT_GASES]
        traced = [*self.foreign_gases, REACTIVE] if pumps else self.foreign_gases
        if not traced:
            return None
        mixture = Mixture(traced, self.vessels.values(), pumps, self.random("walls"))
        # Nobody has put a gas that it pumps into a vessel with a getter.
        chambers = {volume for path in self.rig.paths.values() for volume in path.volumes}
        has_getter = any(pump.kind == "getter" and pump.inlet in chambers for pump in self.rig.pumps.values())
        if usable := [other for other in self.foreign_gases if other in INERT_GASES or not has_getter]:
            last_used = self.random("manifold").choice(usable)
            for vessel in self.vessels.values():
                vessel.traces[last_used] = 1.0
        return mixture

    def _spot(self, volume: str) -> Spot:
        if vessel := self.vessels.get(volume):
            return Spot(lambda: vessel.wall)
        warmer = self._room.rise_per_metre * self.rig.volumes[volume].height
        return Spot(lambda: self._room_temperature() + warmer)

    def _thermometer(self, name: str) -> Thermometer:
        rated = self.rig.thermometers[name]
        own = self._deviation(f"thermometer {name}")
        common = self._deviation("thermometers in common") if rated.u_common else 0.0
        return Thermometer(rated, self._spots[rated.volume], self.random("thermometer", name), own, common)

    def _deviation(self, error: str) -> float:
        """Draws how many standard uncertainties the truth lies above what an instrument's certificate makes of it."""
        return self.random("deviation", error).gauss(0, 1)

    def _gauge(self, name: str, truth: TrueGauge, gas: str) -> Sensing:
        rated, random = self.rig.gauges[name], self.random("gauge", name)
        vessel = self.vessels[rated.volume]

        def deviation(part: str) -> float:
            owner = f"group {rated.group}" if rated.group and part == "certificate" else name
            return self._deviation(f"{owner}: {part}")

        gauge: Sensing
        unstated = self.unstated.of(name)
        if rated.rotor:
            gauge = Rotor(rated, truth, vessel, random, unstated)
            gauge.sensitivities = {
                other: math.sqrt(GASES[other].molar_mass / GASES[gas].molar_mass) for other in self.foreign_gases
            }
        else:
            has_cathode = rated.role == "monitor" and rated.kind in ("ion", "wide-range")
            head = ColdCathode if has_cathode else _HEADS.get(rated.kind, GaugeHead)
            gauge = head(rated, truth, vessel, random, deviation, unstated)
            if not (rated.is_linear or truth.gain):
                gauge.gain *= (ION_SENSITIVITY if rated.kind == "ion" else PIRANI_SENSITIVITY)[gas]
                if isinstance(gauge, ColdCathode) and rated.kind == "wide-range":
                    gauge.ion_over_pirani = ION_SENSITIVITY[gas] / PIRANI_SENSITIVITY[gas]
        if rated.kind == "ion":
            gauge.sensitivities = {other: ION_SENSITIVITY[other] / ION_SENSITIVITY[gas] for other in self.foreign_gases}
        return gauge

    def _restriction(self, name: str, simulation: Simulation) -> Restriction:
        rated, random = self.rig.restrictions[name], self.random("restriction", name)
        drawn = rated.conductance * random.gauss(1, rated.u_conductance)
        conductance = simulation.restrictions[name].conductance if name in simulation.restrictions else drawn
        upstream, downstream = (self.vessels[end] for end in rated.between)
        restriction = Restriction(upstream, downstream, conductance, rated.molecular_up_to, random)
        if rated.back_streaming:
            # The pump behind an orifice is as fast as the real back-streaming ratio makes it.
            ratio = max(random.gauss(rated.back_streaming, rated.u_back_streaming), rated.back_streaming / 10)
            for pump in self.pumps.values():
                if pump.inlet is downstream:
                    pump.pumping_speed = restriction.conductance * (1 - ratio) / ratio
        return restriction
