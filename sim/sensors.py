"""Gauge heads and rotors with their real errors: those that the rig file admits, and others."""

import math
from bisect import bisect
from collections.abc import Callable
from random import Random

from config import sensors as spec
from config.simulation import TrueGauge
from sim.diaphragm import CorrelatedNoise, Diaphragm
from sim.effects import Unstated
from sim.gases import GAS_CONSTANT, GASES, Gas
from sim.parts import Indication
from sim.vessel import Vessel

_FIRST_KNOT, _KNOTS = 1e-3, 20  # Pa; two to a decade
_ROTOR_REFERENCE_FREQUENCY = 435.0  # Hz
_USUAL_ROOM = 296.15  # K
_MOVING = 0.02  # of the pressure in a second
_FILTER = 1.0  # s, of a CDG's controller
# From one visit of a pressure to the next. All but the rotor's are PTB's usual figures (github.com/wactbprot/vpy).
_CDG_REPEATS = ((9.5, 8e-4), (35.0, 3e-4), (95.0, 2e-4), (math.inf, 1e-4))
_REPEATS = {"ion": 8e-3, "pirani": 8e-3, "wide-range": 8e-3, "quartz": 5e-5, "srg": 3e-4}


class Sensing:
    """What every gauge shares: the pressure at its own height, seen with a lag."""

    def __init__(self, rated: spec.Gauge, truth: TrueGauge, vessel: Vessel, random: Random, unstated: Unstated) -> None:
        self.rated = rated
        self.vessel = vessel
        self.random = random
        self.lag = truth.lag
        self.noise = rated.scatter if truth.noise is None else truth.noise
        self.drift = random.gauss(0, rated.zero_drift)
        self.time = 0.0
        self.frozen = False
        self.is_dead = False  # only an analogue output shows it
        self.stuck_over_range = False
        self.powered = rated.kind != "ion"
        self.height = vessel.height if rated.height is None else rated.height
        self.sensitivities: dict[str, float] = {}  # to other gases, over that to the gas of the job
        self._head_factor = math.exp(vessel.per_metre * (vessel.height - self.height))
        self.felt = vessel.pressure * self._head_factor
        self.on_walls_gas = 1.0  # its sensitivity to that, over that to the gas of the job
        self.room_is_warmer = 0.0  # K, than its mean
        self.visits = unstated.random("visits")
        self._repeatability = unstated.size("repeatability") if rated.role == "test" else 0.0
        self._felt_before, self._on_this_visit = 0.0, 1.0

    def follow(self, seconds: float, now: float) -> None:
        self.time = now
        pressure = self.vessel.pressure * self._head_factor * (1 + (self.on_walls_gas - 1) * self.vessel.from_walls)
        if self.sensitivities:
            pressure *= 1 + sum((ratio - 1) * self.vessel.traces[gas] for gas, ratio in self.sensitivities.items())
        self.felt = pressure + (self.felt - pressure) * math.exp(-seconds / self.lag) if self.lag else pressure
        # A new visit begins whenever gas is moved.
        if self._repeatability and abs(self.felt - self._felt_before) > _MOVING * seconds * self.felt:
            usual = _REPEATS.get(self.rated.kind) or next(u for top, u in _CDG_REPEATS if self.felt <= top)
            self._on_this_visit = self.visits.gauss(1, self._repeatability * usual)
        self._felt_before = self.felt

    def response(self, pressure: float) -> float:
        """Gives what it shows for `pressure`, without zero or noise."""
        raise NotImplementedError

    def error(self, pressure: float) -> float:
        """Gives how far it is off in use."""
        return self.response(pressure) - pressure


class GaugeHead(Sensing):
    """The head of any gauge but a spinning rotor, with its gain, zero and noise."""

    def __init__(
        self,
        rated: spec.Gauge,
        truth: TrueGauge,
        vessel: Vessel,
        random: Random,
        deviation: Callable[[str], float],
        unstated: Unstated,
    ) -> None:
        """Draws its errors.

        `deviation` tells, for a part of its certificate's u, how many the truth lies above the corrected reading.
        """
        super().__init__(rated, truth, vessel, random, unstated)
        self.kind: str = rated.kind
        self.full_scale = max(rated.range[1], -rated.range[0])
        self._certified: RealErrors | None = None
        self._bow = 0.0
        # A certificate from a simulated run only describes the gauge whose gain or offset is stated here.
        is_stated = truth.gain is not None or truth.offset is not None
        if rated.certificate and not (rated.certificate.simulated and is_stated):
            gain = 1 + random.gauss(0, rated.certificate.u_drift)
            self._certified = RealErrors(rated.certificate, deviation, self._certified_transpiration)
        elif rated.is_linear:
            spread = rated.largest_error / 2 if rated.role == "monitor" else min(3e-3, rated.largest_error / 3)
            gain, self._bow = 1 + random.gauss(0, spread), random.gauss(0, 3e-4)
        else:
            gain = (1 + rated.largest_error) ** min(max(random.gauss(0, 0.5), -1.8), 1.8)
        offset = random.gauss(0, 5e-5 * self.full_scale) if rated.kind in ("cdg", "differential-cdg") else 0.0
        if rated.trusted_down_to and rated.kind != "piston":
            offset = random.uniform(-0.9, 0.9) * rated.trusted_down_to
        self.gain = truth.gain or gain
        self.offset = offset if truth.offset is None else truth.offset
        self._relative_noise = 2e-6 if rated.is_linear else 3e-3
        self._last = Indication("ok", self.felt)
        self.correlated: CorrelatedNoise | None = None
        self._diaphragm: Diaphragm | None = None
        if rated.kind in ("cdg", "differential-cdg"):
            # A gauge that a laboratory vouches for has been left on, and is as good as they say.
            share = min((rated.trusted_down_to or math.inf) / (0.012 * self.full_scale), 1.0)
            self._diaphragm = Diaphragm(unstated, self.full_scale, self._load(), share)
            if longest := unstated.size("correlated_noise"):
                self.correlated = CorrelatedNoise(longest, unstated)
                self.lag = truth.lag if "lag" in truth.model_fields_set else _FILTER

    def follow(self, seconds: float, now: float) -> None:
        super().follow(seconds, now)
        if self._diaphragm:
            self._diaphragm.follow(seconds, self._load(), self.room_is_warmer)

    def _load(self) -> float:
        """Gives the pressure on its diaphragm, which comes to rest on a stop not far beyond its range."""
        return 0.0 if self.kind == "differential-cdg" else min(self.felt, 5 * self.full_scale)

    def response(self, pressure: float) -> float:
        if self._certified:
            certificate = self.rated.certificate
            assert certificate
            if not certificate.includes_transpiration:
                felt = pressure * self._transpiration(pressure)
                return felt * self.gain + self._certified.at(felt)
            # Errors that are stated at no temperature are taken to hold at any.
            excess = pressure * (self._transpiration(pressure, None if certificate.temperature else _USUAL_ROOM) - 1)
            if not certificate.points:
                excess -= self._certified_transpiration(pressure)
            return pressure * self.gain + self._certified.at(pressure) + excess
        bow = self._bow * max(1 - pressure / self.full_scale, 0.0)
        return pressure * self._transpiration(pressure) * (self.gain + bow)

    def error(self, pressure: float) -> float:
        keeps_offset = self.kind not in ("cdg", "ion") if self.rated.zeroed is None else not self.rated.zeroed
        return super().error(pressure) + (self.offset if keeps_offset else 0.0)

    def indicate(self) -> Indication:
        if self.stuck_over_range:
            return Indication("over", self.full_scale)
        if not self.frozen:
            self._last = self._measure()
        return self._last

    def _measure(self) -> Indication:
        rated = self.rated
        if rated.kind == "ion" and not self.powered:
            return Indication("off", 0.0)
        shown = self._shown(self.felt)
        if shown > self.full_scale * (1.05 if rated.is_linear else 1.0):
            return Indication("over", self.full_scale)
        if not rated.is_linear and shown < rated.range[0]:
            return Indication("under", rated.range[0])
        return Indication("ok", shown)

    def _shown(self, pressure: float) -> float:
        rated, offset = self.rated, self.offset
        if rated.trusted_down_to and rated.kind == "quartz" and rated.certificate:
            # Nobody subtracts its zero, so inside its span the certificate has stated the whole error.
            offset *= max(1 - pressure / rated.certificate.span[0], 0.0)
        if self._diaphragm:
            offset += self._diaphragm.shift(self.time, self._load())
        deviate = self.correlated.at(self.time) if self.correlated else self.random.gauss(0, 1)
        noise = deviate * math.hypot(self.noise, self._relative_noise * pressure)
        shown = self.response(pressure) * self._on_this_visit + offset + self.drift * self.time + noise
        return round(shown / rated.resolution) * rated.resolution if rated.resolution else shown

    def _certified_transpiration(self, pressure: float) -> float:
        """Gives the part, in Pa, of a certified error that is transpiration."""
        certificate = self.rated.certificate
        if not (certificate and certificate.includes_transpiration):
            return 0.0
        gas = next((gas for name, gas in GASES.items() if name.lower() == certificate.gas.lower()), None)
        return pressure * (self._transpiration(pressure, certificate.temperature or _USUAL_ROOM, gas) - 1)

    def _transpiration(self, pressure: float, cold: float | None = None, gas: Gas | None = None) -> float:
        """Gives thermal transpiration after Šetina, Metrologia 36, 623 (1999). The evaluation uses another model."""
        heated, gas, cold = self.rated.heated, gas or self.vessel.gas, cold or self.vessel.wall
        if heated is None:
            return 1.0
        mean = (heated.temperature + cold) / 2
        viscosity = gas.viscosity * math.pow(mean / 296, 0.75)
        free_path_times_pressure = viscosity * math.sqrt(math.pi * GAS_CONSTANT * mean / (2 * gas.molar_mass))
        x = heated.tube_diameter * pressure / free_path_times_pressure
        return 1 + (math.sqrt(heated.temperature / cold) - 1) / (0.0181 * x * x + 0.229 * x + 0.211 * math.sqrt(x) + 1)


class RealErrors:
    """A certified gauge's errors: the certificate's, off by a common deviation and by one that winds with pressure."""

    def __init__(
        self, certificate: spec.Certificate, deviation: Callable[[str], float], apart: Callable[[float], float]
    ) -> None:
        """Takes in `apart` the part of the error at a pressure that follows a law of its own, and is left out."""
        rows = [(point.pressure, point.error - apart(point.pressure), point.U) for point in certificate.points]
        rows = rows or [(end, 0.0, 0.0) for end in certificate.span]
        rows = [(p, e, (U + certificate.U_relative * p + certificate.U_absolute) / certificate.k) for p, e, U in rows]
        # A certificate holds for readings less their zero, so the error vanishes there.
        self._rows = rows if rows[0][0] == 0 else [(0.0, 0.0, 0.0), *rows]
        self._common = deviation("certificate") * math.sqrt(1 - certificate.nonlinearity**2)
        self._knots = [deviation(f"knot {number}") * certificate.nonlinearity for number in range(_KNOTS)]

    def at(self, pressure: float) -> float:
        index = min(max(bisect(self._rows, (pressure,)), 1), len(self._rows) - 1)
        (p0, error0, u0), (p1, error1, u1) = self._rows[index - 1 : index + 1]
        onward = min((pressure - p0) / (p1 - p0), 1.0)
        place = min(2 * math.log10(max(pressure / _FIRST_KNOT, 1.0)), _KNOTS - 1.001)
        knot, part = int(place), place % 1
        winding = (self._knots[knot] * (1 - part) + self._knots[knot + 1] * part) / math.hypot(part, 1 - part)
        return error0 + (error1 - error0) * onward - (u0 + (u1 - u0) * onward) * (self._common + winding)


class Rotor(Sensing):
    def __init__(self, rated: spec.Gauge, truth: TrueGauge, vessel: Vessel, random: Random, unstated: Unstated) -> None:
        super().__init__(rated, truth, vessel, random, unstated)
        assert rated.rotor
        self.on_walls_gas = 1 / (unstated.size("walls_gas") or 1.0)  # water and hydrogen are light
        self.diameter = rated.rotor.diameter
        self.density = rated.rotor.density
        self.nominal_accommodation = rated.rotor.accommodation
        drawn = rated.rotor.accommodation * random.uniform(0.96, 1.06)
        self.accommodation = truth.gain or drawn
        self._fall_per_pascal = random.uniform(0.016, 0.02)
        self._residual_drag = 10 ** random.uniform(-7, -5.7)
        self._drag_slope = random.gauss(rated.rotor.drag_slope, rated.rotor.u_drag_slope)
        self._last = self._residual_drag

    def response(self, pressure: float) -> float:
        return pressure * self.accommodation / self.nominal_accommodation / (1 + self._fall_per_pascal * pressure)

    def deceleration(self, frequency: float) -> float:
        felt = 1e4 if self.stuck_over_range else self.felt
        gas_drag = (
            self.response(felt) * self._on_this_visit * self.nominal_accommodation + self.drift * self.time
        ) * self._drag_per_pascal()
        return gas_drag + self._residual_drag + self._drag_slope * (frequency - _ROTOR_REFERENCE_FREQUENCY)

    def observed(self, mean_deceleration: float, seconds: float) -> float:
        if not self.frozen:
            timing = self.noise * self._drag_per_pascal() * (10 / seconds) ** 1.5
            self._last = self.random.gauss(mean_deceleration, math.hypot(timing, 3e-5 * mean_deceleration))
        return self._last

    def as_pressure(self, deceleration: float) -> float:
        """Gives what its controller shows with no offset taken off."""
        return deceleration / self._drag_per_pascal() / self.nominal_accommodation

    def _drag_per_pascal(self) -> float:
        # Molecules striking a sphere carry off its angular momentum: (10/π)·p/(a·ρ·c) for radius a.
        vessel = self.vessel
        mean_speed = math.sqrt(8 * GAS_CONSTANT * vessel.temperature / (math.pi * vessel.gas.molar_mass))
        return 10 / (math.pi * self.diameter / 2 * self.density * mean_speed)
