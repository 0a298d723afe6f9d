"""The rig's own errors as named quantities: temperatures, heights, volumes and gauge readings."""

import math
import statistics
from collections.abc import Collection
from copy import copy
from dataclasses import replace

from config.rig import Rig
from rig.metrology.gases import GASES
from rig.metrology.inputs import Inputs, value_of
from rig.metrology.quantity import Quantity
from rig.metrology.readings import Mean, SampleMeans
from rig.metrology.transpiration import Head, transpiration
from sequences.model.sensitivity import WALLS_GAS
from sequences.model.zero_shift import zero_wander

_U_HEIGHT = 0.01  # m
_U_HEAD = 0.3  # K, of a heated head's stated temperature
_U_OUTGASSING = 0.45  # of the figure in the rig file, where it is not measured
_MISSED_BY_A_ROTOR = 0.2  # of water. It misses 0.73 of hydrogen and none of carbon monoxide, so u is as large
_MOST_LAG, _U_ROTOR_LAG, _U_TYPED_AT = 1.5, 0.3, 6.0  # s
_HYSTERESIS = 1e-4  # of the highest pressure
_WANDERING = 100.0  # s after which a zero is as likely to come back as to go further
_PAST_GETTER = 0.05  # the most of the walls' gas that is methane or noble, which a getter leaves
MODEL = 2  # the version of the measurement model. A run that was evaluated by version 1 can still be
ALL_THERMOMETERS = "thermometers in common"


def unmeasured_volumes(rig: Rig) -> frozenset[str]:
    """Gives the volumes on those sides of a path that have no thermometer at all."""
    measured = {sensor.volume for sensor in rig.thermometers.values()}
    sides = [side for path in rig.paths.values() for side in (path.start, path.into) if measured.isdisjoint(side)]
    return frozenset().union(*sides)


def u_unmeasured(rig: Rig) -> float:
    """Gives u, in K, of a volume with no thermometer: anywhere in a band as wide as the largest gradient allowed."""
    return rig.limits.max_gradient / math.sqrt(12)


class Apparatus:
    """The rig's own errors as named quantities.

    Pressures are handled at height zero, and taken to a gauge's or a chamber's height when needed.
    """

    def __init__(
        self,
        rig: Rig,
        gas: str,
        gas_model: str,
        inputs: Inputs,
        run: str = "",
        *,
        noisy: bool = True,
        model: int = MODEL,
    ) -> None:
        """Takes one run's rig and gas.

        Several runs may share `inputs`. Without `noisy`, noise is left to the scatter of repeated points.
        """
        self.rig = rig
        self.gas_name = gas
        self.run = run
        self.noisy = noisy
        self.model = model
        self.gas = GASES[gas]
        self.gas_model = gas_model
        self.inputs = inputs
        self._unmeasured = unmeasured_volumes(rig)
        self._lasting: dict[tuple[str, tuple[str, ...]], Quantity] = {}

    def afresh(self) -> "Apparatus":
        """Gives the same apparatus with new inputs for the GUM, and with its noise."""
        fresh = copy(self)
        fresh.inputs, fresh.noisy, fresh._lasting = Inputs(), True, {}
        return fresh

    def error(self, name: str, u: float, of: str = "") -> Quantity:
        """Gives a lasting error: the same in every point and run, even if the rig file has since changed its size."""
        return u * self.inputs(name, 0.0, 1.0, of=of) if u else 0.0

    def bounded(self, name: str, most: float, of: str = "") -> Quantity:
        """Gives an effect that nothing shows, and that lies between none and `most`. The interval holds either end."""
        return most / 4 + self.error(name, most / math.sqrt(3), of) if self.model > 1 else 0.0

    def noise(self, name: str, u: float, time: float, dof: float = math.inf) -> Quantity:
        return u * self.inputs(name, 0.0, 1.0, dof, of=f"{self.run} {time!r}") if self.noisy and u else 0.0

    def ratio(self, name: str) -> Quantity:
        path = self.rig.paths[name]
        shared = sum(self.error(source, part) for source, part in path.shared.items())
        return path.ratio + self.error(f"ratio {name}", path.u_own) + shared

    def transpiration(self, name: str, pressure: Quantity, temperature: Quantity) -> Quantity:
        """Gives the pressure in a gauge's head over that in the chamber."""
        heated = self.rig.gauges[name].heated
        if heated is None:
            return 1.0
        head = Head(heated.temperature + self.error(f"{name}: head temperature", _U_HEAD), heated.tube_diameter)
        return transpiration(
            self.gas_name, pressure, temperature, head, self.error(f"{name}: transpiration model", 1.0)
        )

    def compressibility(self, pressure: Quantity, temperature: Quantity) -> Quantity:
        gas, p, t = self.gas, value_of(pressure), value_of(temperature)
        if p < 1:
            return 1.0
        if self.gas_model == "virial":
            return gas.compressibility(pressure, t, "virial", self.inputs("real gas", 0.0, gas.u_B))
        # A cruder model was asked for: what it is known to miss goes into the budget.
        z = gas.compressibility(p, t, self.gas_model)
        return z + (gas.compressibility(p, t, "virial") - z) * self.inputs("real gas", 0.0, 1.0)

    def temperature(self, volume: str, beside: Collection[str], snapshot: SampleMeans) -> Quantity:
        """Gives the gas's temperature in `volume`, from its own thermometers or else from those `beside` it."""
        sensors = self.rig.thermometers
        names = [name for name in sensors if sensors[name].volume == volume]
        if volume not in self._unmeasured:
            names = names or [name for name in sensors if sensors[name].volume in beside]
        names = names or list(sensors)
        error = self._lasting_error(volume, tuple(names))
        for name in (name for name in names if name in snapshot.rounded):
            reading, line = snapshot.rounded[name], f"thermometer {name}: resolution"
            error = error + self.error(line, reading.u_resolution / len(names), f"{self.run} {reading.time!r}")
        return statistics.fmean(snapshot.temperatures[name] for name in names) + error

    def at_height(self, height: float, snapshot: SampleMeans) -> float:
        """Gives the pressure there, over that at height zero."""
        return math.exp(-self._fall(snapshot) * height)

    def at_centre(self, volume: str, snapshot: SampleMeans) -> float:
        return self.at_height(self.rig.volumes[volume].height, snapshot)

    def at_gauge(self, name: str, snapshot: SampleMeans) -> Quantity:
        error = self.inputs(f"{name}: head", 0.0, _U_HEIGHT)
        return self.at_height(self.rig.gauge_height(name), snapshot) * (1 - self._fall(snapshot) * error)

    def volume(self, name: str) -> Quantity:
        volume = self.rig.volumes[name]
        return volume.volume + self.error(f"volume of {name}", volume.volume_uncertainty)

    def outgassing(self, volumes: Collection[str]) -> Quantity:
        """Gives the outgassing as the rig file states it, in Pa m³/s."""
        loads = {name: self.rig.volumes[name].gas_load for name in sorted(volumes)}
        return sum(load + self.error("stated outgassing", _U_OUTGASSING * load, name) for name, load in loads.items())

    def mean(self, name: str, mean: Mean, kind: str = "reading") -> Quantity:
        gauge, step = self.rig.gauges[name], math.sqrt(12) * mean.u_resolution
        value = mean.value + self.error(f"voltmeter {gauge.instrument}", mean.u_meter)
        # A test gauge's rounding is weighed against the scatter of the repeats, like its noise.
        if step and (self.noisy or gauge.role != "test"):
            # The same digits are rounded the same way each time, so that does not average out.
            value = value + self.error(f"{name}: resolution", mean.u_resolution, f"{kind} {round(mean.value / step)}")
        if self.model == 1 or not mean.effective:
            return value + self.noise(f"{name}: {kind}", mean.u, mean.time, mean.dof)
        # A line through a typed gauge's three readings would leave one degree of freedom.
        u, dof = (mean.u_level, max(mean.effective - 2, 4)) if mean.dof > 3 else (mean.u, mean.dof)
        return value + self.noise(f"{name}: {kind}", u, mean.time, dof)

    def lag(self, name: str) -> Quantity:
        """Gives the seconds by which a reading is older than its time says. It counts only if the pressure changes."""
        line = f"{name}: lag"
        if self.model == 1 or self.rig.is_typed(name):
            return self.error(line, _U_TYPED_AT if self.model > 1 else 0.0)
        return self.error(line, _U_ROTOR_LAG) if self.rig.gauges[name].rotor else self.bounded(line, _MOST_LAG)

    def above_zero(self, name: str, reading: Mean, zero: Mean, unit_in_pa: float = 1.0) -> Quantity:
        return self.mean(name, reading) - self.zero_during(name, reading, zero, unit_in_pa)

    def zero_during(self, name: str, reading: Mean, zero: Mean, unit_in_pa: float = 1.0) -> Quantity:
        """Gives a gauge's zero at the time of `reading`: between the opening and the closing one, if there are both."""
        gauge, since, line = self.rig.gauges[name], reading.time - zero.time, f"{name}: zero wander"
        drift = gauge.zero_drift / unit_in_pa
        if zero.history:
            found = zero.history.during(reading.time, reading.span)
            # On the way down it reads high. The loop closes at both ends.
            shown, peak = reading.value - found.value, zero.history.peak_before(reading.time)
            loop = self.bounded(f"{name}: hysteresis", _HYSTERESIS * max(min(4 * shown, peak - shown), 0.0))
            level = self.mean(name, replace(zero, value=found.value, u=0.0, effective=0), "zero")
            return level + self.noise(line, found.u, zero.time) + loop
        if closing := zero.closing:
            onward, change = since / (closing.time - zero.time), closing.value - zero.value
            # What noise and drift do not explain may have come at any moment, as a jump.
            explained = 2 * math.hypot(zero.u_level, closing.u_level, drift * (closing.time - zero.time))
            jump = math.sqrt(max(change**2 - explained**2, 0.0) * abs(onward * (1 - onward)))
            between = (1 - onward) * self.mean(name, zero, "zero") + onward * self.mean(name, closing, "zero")
            return between + self.noise(line, jump, zero.time)
        wander = zero_wander(gauge) / 4 * min(abs(since), _WANDERING) if self.model > 1 else 0.0
        moved = self.noise(line, wander, zero.time) - self.error(f"{name}: zero drift", drift) * since
        return self.mean(name, zero, "zero") + moved

    def past_getter(self) -> Quantity:
        """Gives the share of the walls' gas that a getter leaves."""
        return _PAST_GETTER * self.inputs("gas that the getter leaves", 0.5, 1 / math.sqrt(12))

    def residual(self, snapshot: SampleMeans) -> Quantity:
        """Gives what the snapshot's monitor saw; under its range, or with none, anything up to the bound."""
        if snapshot.at_most is not None:
            return snapshot.at_most * self.inputs("residual pressure, from the pumping time", 0.5, 1 / math.sqrt(12))
        name = snapshot.monitor
        gauge, mean = self.rig.gauges[name], snapshot.gauges.get(name)
        if mean is None or gauge.is_linear:
            band = gauge.warm_zero_band if self.model == 1 else gauge.zero_band
            most = band + (max(mean.value, 0.0) if mean else 0.0)
            return most * self.inputs("residual pressure", 0.5, 1 / math.sqrt(12))
        return mean.value * self.monitor_gain(name)

    def measured_rise(self, snapshot: SampleMeans, sealed: Collection[str]) -> Quantity | None:
        """Gives the rate of rise in Pa/s, if the monitor sat in the `sealed` volumes and could tell."""
        name = snapshot.monitor
        gauge, mean = self.rig.gauges.get(name), snapshot.gauges.get(name)
        if not (gauge and mean) or gauge.is_linear or gauge.volume not in sealed or self.rig.is_typed(name):
            return None
        return (mean.slope + self.noise("rate of rise", mean.u_slope, mean.time, mean.dof - 1)) * self.monitor_gain(
            name
        )

    def monitor_gain(self, name: str) -> Quantity:
        """Gives the residual pressure over what a monitor makes of it."""
        u = math.log1p(self.rig.gauges[name].largest_error) / 2
        return 1 + self.error(f"residual pressure and its rise, by {name}", u) + self.walls_gas_missed(name)

    def walls_gas_missed(self, name: str) -> Quantity:
        """Gives the share of the walls' gas that a gauge does not show. A rotor is slowed less by light gases."""
        gauge, line = self.rig.gauges[name], f"{name}: sensitivity to the walls' gas"
        if gauge.rotor and self.model > 1:
            return _MISSED_BY_A_ROTOR + self.error(line, _MISSED_BY_A_ROTOR)
        return 0.0 if gauge.is_linear or self.model == 1 else self.error(line, (WALLS_GAS - 1) / math.sqrt(3))

    def _lasting_error(self, volume: str, names: tuple[str, ...]) -> Quantity:
        """Gives the error of the temperature in `volume` by these thermometers. It is kept: there may be dozens."""
        if (volume, names) not in self._lasting:
            sensors = self.rig.thermometers
            error = sum(self.error(f"thermometer {name}", sensors[name].u / len(names)) for name in names)
            error = error + self.error(ALL_THERMOMETERS, statistics.fmean(sensors[name].u_common for name in names))
            error = error + self.error(f"temperature in {volume}", self.rig.volumes[volume].u_temperature)
            unmeasured = u_unmeasured(self.rig) if volume in self._unmeasured else 0.0
            self._lasting[volume, names] = error + self.error(
                f"temperature in {volume}, which has no thermometer", unmeasured
            )
        return self._lasting[volume, names]

    def _fall(self, snapshot: SampleMeans) -> float:
        return self.gas.fall_per_metre(statistics.fmean(snapshot.temperatures.values()))
