"""The pressure that an MKS SRG-3 shows. It is for a look at the gauge: a calibration takes the deceleration."""

import re
from collections.abc import Mapping

from config.units import PRESSURE
from drivers.base import Measurand
from drivers.gauges.mks_srg3 import Srg3
from drivers.reading import Reading

_UNITS = {b"1": "Pa", b"2": "mbar", b"3": "Torr"}  # 0 is the deceleration
_SHOWN = re.compile(rb" *([0-3]) +(-?\d\.\d{1,6}E[+-]\d\d) ?")
_CAVEAT = "as the gauge shows it, by its own settings for gas, rotor and offset"


class Srg3Display(Srg3):
    """An SRG-3, read as the pressure that it shows. One that is set to 1/s has none, and gives the deceleration."""

    measurands = (Measurand.PRESSURE, Measurand.DECELERATION)
    _wants_pressure = False

    def watch(self, channels: Mapping[int, Measurand]) -> None:
        super().watch(dict.fromkeys(channels, Measurand.DECELERATION))
        self._wants_pressure = Measurand.PRESSURE in channels.values()

    def poll(self) -> Mapping[int, Reading]:
        with self.link:
            readings = super().poll()
            if not (readings and self._wants_pressure):
                return readings
            fresh = readings[1]
            if fresh.value is None:
                return {1: fresh._replace(unit="Pa")}
            # On one line, so that the unit is that of the value.
            code, number = self._query(b"unt val", _SHOWN).groups()
        if code not in _UNITS:
            return readings
        pascals = PRESSURE.to_si(float(number), _UNITS[code])
        return {1: fresh._replace(value=pascals, unit="Pa", step=0.0, panel_unit=_UNITS[code], detail=_CAVEAT)}
