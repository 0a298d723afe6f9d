"""A heated gauge's reading as it would be with the gas at another temperature, or with no thermal transpiration."""

from dataclasses import dataclass

from config.job import Job
from rig.methods.base import Measured
from rig.methods.series import Series
from rig.metrology.inputs import Inputs, value_of
from rig.metrology.quantity import Quantity

_VISCOUS = 0.01  # the share of the full transpiration under which a point shows the gauge's own error
_CLEARLY_HEATED = 0.01  # the least full transpiration that a measured one can be scaled by: a head 6 K over the gas


@dataclass(frozen=True)
class HeatedGauge:
    name: str
    reference_temperature: float
    viscous: Quantity | None  # its reading over the pressure at high pressure, if a point shows that

    @classmethod
    def of(cls, name: str, series: Series, job: Job, inputs: Inputs) -> "HeatedGauge":
        """Takes the gauge's accepted points."""
        gauge = cls(name, job.reference_temperature, None)
        if not series.pairs:
            return gauge
        _, highest, _ = series.by_target()[-1]
        point = highest.points[0]
        full, left = (value_of(gauge._effect(point, pressure)) for pressure in (0.0, point.generated.pressure))
        if abs(left) > _VISCOUS * abs(full):
            return gauge
        viscous = highest.mean(lambda p: gauge.unheated(p) / p.generated.pressure, inputs, name, job.type_a)
        return cls(name, job.reference_temperature, viscous)

    def unheated(self, point: Measured) -> Quantity:
        return point.gauges[self.name].reading / (1 + self._effect(point, point.generated.pressure))

    def at_reference_temperature(self, point: Measured) -> Quantity:
        """Gives the reading with its measured transpiration scaled, as PTB does; or else, with the modelled one.

        e(T0) = e_vis + (e − e_vis)·(√(T_head/T0) − 1)/(√(T_head/T) − 1), after github.com/wactbprot/vpy.
        """
        pressure, wanted = point.generated.pressure, self.reference_temperature
        full = self._effect(point, 0.0)
        if self.viscous is None or value_of(full) < _CLEARLY_HEATED:
            return self.unheated(point) * (1 + self._effect(point, pressure, wanted))
        own, scale = self.viscous * pressure, self._effect(point, 0.0, wanted) / full
        return own + (point.gauges[self.name].reading - own) * scale

    def _effect(self, point: Measured, pressure: Quantity, temperature: float | None = None) -> Quantity:
        """Gives how much more the head sees than the chamber holds; by default, at the point's own temperature."""
        gas = temperature or point.apparatus.temperature(point.generated.volume, (), point.snapshot)
        return point.apparatus.transpiration(self.name, pressure, gas) - 1
