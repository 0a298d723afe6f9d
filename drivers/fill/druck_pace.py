"""Druck PACE 5000 and 6000 pressure controllers, after the PACE SCPI manual (Druck K0472).

The vent command is never sent: it would let the room's air into the rig.
"""

import math
import re

from config.units import PRESSURE
from drivers.base import FillDriver, Settings
from drivers.errors import Refused, WrongInstrument
from drivers.fill.pace_dialogue import Dialogue
from drivers.lines import TERMINATORS, Terminator
from drivers.link import Link
from drivers.reading import Identity, Reading, Status

# Columns of liquid depend on a reference temperature, and user units on a factor: both are refused.
_UNITS = {unit.upper(): unit for unit in ("Pa", "hPa", "kPa", "MPa", "mbar", "bar", "Torr", "psi")}
_ABSOLUTE_RANGE = re.compile(rf"(\d{{1,9}}(?:\.\d{{1,9}})?) ?({'|'.join(_UNITS)})A")
_DECIMALS = 7
# What it sends beyond its range is not documented, so a value well outside the range is not believed.
_LOWEST, _HIGHEST = -0.01, 1.1


class PaceSettings(Settings):
    terminator: Terminator = "lf"


class DruckPace(FillDriver[PaceSettings]):
    models = ("Druck PACE 5000", "Druck PACE 6000 (first module)")
    settings_model = PaceSettings
    transport = "visa"

    def __init__(self, link: Link, settings: PaceSettings) -> None:
        super().__init__(link, settings)
        self._dialogue = Dialogue(link, TERMINATORS[settings.terminator])

    def connect(self) -> Identity:
        """Identifies the controller in any range and unit, so that one that we cannot use can still be stopped."""
        with self.link:
            text = self._dialogue.identify()
            fields = [field.strip() for field in text.split(",")]
            if len(fields) != 4 or not re.match(r"PACE ?[56]000", fields[1].upper()):
                raise WrongInstrument(f"it is not a PACE 5000 or 6000: it identifies itself as '{text[:80]}'")
        return Identity(fields[1].removesuffix(" User Interface"), fields[2], fields[3])

    def control(self, pressure: float, rate: float) -> None:
        if not (0 <= pressure < math.inf and 0 < rate < math.inf):
            raise Refused(f"cannot control to {pressure:g} Pa at {rate:g} Pa/s")
        with self.link:
            # It stays off until every value is confirmed, so that a wrong one is never acted on.
            self.stop()
            self._dialogue.command("*CLS")
            full_scale = self._full_scale(":SOUR:PRES:RANG")
            self._full_scale(":SENS:PRES:RANG")
            if pressure > full_scale:
                raise Refused(f"{pressure:g} Pa is beyond the controller's range of {full_scale:g} Pa")
            unit = self._unit()
            self._limit_rate(rate / PRESSURE.factors[unit])
            self._set(":SOUR:PRES", pressure / PRESSURE.factors[unit])
            self._dialogue.check_errors()
            if self._unit() != unit:
                raise Refused("the controller's unit was changed while its set-point was being sent")
            self._switch(on=True)

    def stop(self) -> None:
        with self.link:
            self._switch(on=False)

    def pressure(self) -> Reading:
        with self.link:
            unit = self._unit()
            value, step = self._dialogue.number(":SENS:PRES")
            now = self.link.clock.now()
            full_scale = self._full_scale(":SOUR:PRES:RANG")
            if self._unit() != unit:
                return Reading.bad(Status.FAULT, "Pa", now, "the unit was changed during the reading")
        factor = PRESSURE.factors[unit]
        if not _LOWEST * full_scale <= value * factor <= _HIGHEST * full_scale:
            status = Status.OVER_RANGE if value > 0 else Status.UNDER_RANGE
            return Reading.bad(status, "Pa", now, f"{value:g} {unit} on a range of {full_scale:g} Pa")
        return Reading.good(value * factor, "Pa", now, step=step * factor, panel_unit=unit)

    def _unit(self) -> str:
        name = self._dialogue.query(":UNIT:PRES")
        if name.upper() not in _UNITS:
            raise Refused(f"the controller's unit is {name[:20]}: set it to {', '.join(_UNITS.values())}")
        return _UNITS[name.upper()]

    def _full_scale(self, header: str) -> float:
        name = self._dialogue.query(header).strip('"')
        match = _ABSOLUTE_RANGE.fullmatch(name.upper())
        if not match:
            raise Refused(
                f"the controller's range '{name[:20]}' is not known to be absolute: "
                "select one whose name ends in 'a' after the unit, such as 2.00bara"
            )
        return float(match[1]) * PRESSURE.factors[_UNITS[match[2]]]

    def _limit_rate(self, rate: float) -> None:
        if round(rate, _DECIMALS) == 0:
            raise Refused("the rate is too small to be sent in the controller's unit")
        # In its other mode it ignores the rate and goes as fast as it can.
        self._dialogue.command(":SOUR:PRES:SLEW:MODE LIN")
        if self._dialogue.query(":SOUR:PRES:SLEW:MODE") != "LIN":
            raise Refused("the controller stays at its maximum rate")
        self._dialogue.command(":SOUR:PRES:SLEW:OVER 0")
        self._set(":SOUR:PRES:SLEW", rate)

    def _set(self, header: str, value: float) -> None:
        self._dialogue.command(f"{header} {value:.{_DECIMALS}f}")
        held, _ = self._dialogue.number(header)
        if not math.isclose(held, value, rel_tol=1e-6, abs_tol=10**-_DECIMALS):
            self._dialogue.check_errors()
            raise Refused(f"{header} reads {held:.9g} after it was set to {value:.9g}")

    def _switch(self, *, on: bool) -> None:
        self._dialogue.command(f":OUTP:STAT {on:d}")
        if self._dialogue.flag(":OUTP:STAT") != on:
            self._dialogue.check_errors()
            raise Refused(f"the controller did not {'start' if on else 'stop'} controlling")
