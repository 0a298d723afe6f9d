"""What the simulated operator reads off gauges, thermometers and pressure balances, and how they type it."""

import math
from collections.abc import Callable
from functools import partial

from sim.balance import Balance, NullGauge
from sim.operator import Job, SimulatedOperator
from sim.parts import Indication
from sim.plant import Plant
from sim.sensors import GaugeHead, Rotor, Sensing
from sim.thermometers import Thermometer
from sim.vessel import Vessel

_PASCALS = {"Pa": 1.0, "kPa": 1e3, "hPa": 100.0, "mbar": 100.0, "Torr": 133.322368, "mTorr": 0.133322368}
_LONGEST_WAIT = 2700.0  # s
_BETWEEN_LOOKS = 10.0  # s
_LOADING = 45.0  # s to change the masses and float the piston


class Displays:
    """The simulated operator's skills at reading gauges, thermometers and pressure balances."""

    def __init__(self, plant: Plant, operator: SimulatedOperator) -> None:
        self.slips = 0  # readings still to be typed with a wrong digit
        self.misreads_temperature = False  # the next one, by a kelvin
        self.miscounts_load = False  # the next one, however often it is read
        self._plant = plant
        for name, vessel in plant.vessels.items():
            operator.learn("confirm pumped", name, partial(_remember, vessel))
        for name, gauge in plant.gauges.items():
            operator.skills["wait below", name] = partial(self._wait_below, gauge)
            if isinstance(gauge, GaugeHead):
                operator.learn("read", name, partial(self._read_display, gauge))
            if isinstance(gauge, Rotor):
                operator.learn("read frequency", name, lambda _: f"{self._rotor_frequency():.1f} Hz")
                operator.learn("read", name, partial(self._read_rotor, gauge))
            if isinstance(gauge, Balance):
                operator.skills["float piston", name] = partial(self._float, gauge, gauge.float_on_its_volume)
                operator.learn("read load", name, partial(self._read_load, gauge))
                operator.learn("read temperature", name, partial(self._read_piston_temperature, gauge))
                operator.learn("read residual", name, partial(_read_residual, gauge))
            if isinstance(gauge, NullGauge):
                operator.learn("confirm", name, partial(_open_bypass, gauge))
                for behind in plant.rig.balances_for(name)[:1]:
                    balance = plant.gauges[behind]
                    assert isinstance(balance, Balance)
                    operator.skills["float piston", name] = partial(
                        self._float, balance, partial(gauge.balance_with, balance)
                    )
        for name, thermometer in plant.thermometers.items():
            operator.learn("read temperature", name, partial(self._read_thermometer, thermometer))

    def _wait_below(self, gauge: Sensing, wanted: float | None) -> Job:
        if wanted is None:
            return "no"
        for _ in range(round(_LONGEST_WAIT / _BETWEEN_LOOKS)):
            state, pressure = self._look_at(gauge)
            if state == "under" or (state == "ok" and pressure < wanted):
                return "yes"
            yield _BETWEEN_LOOKS
        return "no"

    def _look_at(self, gauge: Sensing) -> Indication:
        if isinstance(gauge, Rotor):
            return Indication("ok", gauge.as_pressure(self._deceleration(gauge)))
        assert isinstance(gauge, GaugeHead)
        state, pressure = gauge.indicate()
        number, unit = _on_display(gauge, pressure).split()
        return Indication(state, float(number) * _PASCALS[unit])

    def _read_display(self, gauge: GaugeHead, _: float | None) -> str:
        state, pressure = gauge.indicate()
        return _on_display(gauge, self._slipped(pressure)) if state == "ok" else state

    def _read_rotor(self, rotor: Rotor, _: float | None) -> str:
        return f"{self._slipped(self._deceleration(rotor)):.4E} /s"

    def _deceleration(self, rotor: Rotor) -> float:
        return rotor.observed(rotor.deceleration(self._rotor_frequency()), 10.0)

    def _rotor_frequency(self) -> float:
        return 440.0 - self._plant.time / 600 % 10

    def _read_thermometer(self, thermometer: Thermometer, _: float | None) -> str:
        u = thermometer.rated.u
        return self._in_celsius(thermometer.temperature(), 1 if u > 0.099 else 2 if u > 0.0099 else 3)

    def _read_piston_temperature(self, balance: Balance, _: float | None) -> str:
        return self._in_celsius(balance.shown_temperature(), 2)

    def _in_celsius(self, kelvin: float, decimals: int) -> str:
        if math.isnan(kelvin):
            return "fault"
        slip, self.misreads_temperature = self.misreads_temperature, False
        return f"{kelvin - 273.15 + slip:.{decimals}f} °C"

    def _float(self, balance: Balance, put_on_masses: Callable[[], str], _: float | None) -> Job:
        yield _LOADING
        state = put_on_masses()
        if state != "ok":
            return state
        if self.miscounts_load and balance.load:
            self.miscounts_load = False
            balance.load -= 10.0 ** math.floor(math.log10(balance.load) - 2)
        return self._read_load(balance, None)

    def _read_load(self, balance: Balance, _: float | None) -> str:
        if balance.load is None and (state := balance.float_on_its_volume()) != "ok":
            return state
        assert balance.load
        load = self._slipped(balance.load)
        return f"{load:.6f} kg" if balance.rated.piston else _on_display(balance, load)

    def _slipped(self, value: float) -> float:
        if self.slips and value:
            self.slips -= 1
            return value + 10.0 ** math.floor(math.log10(abs(value)) - 1)
        return value


def _on_display(gauge: GaugeHead, pressure: float) -> str:
    rated = gauge.rated
    unit = rated.unit if rated.unit in _PASCALS else "Pa"
    shown = pressure / _PASCALS[unit]
    if not rated.is_linear:
        return f"{shown:.2E} {unit}"
    usual = (1e-6 if isinstance(gauge, Balance) else 1e-4) * gauge.full_scale
    # Nobody could trust a gauge further down than its last digit.
    digit = (rated.resolution or min(usual, rated.trusted_down_to or usual)) / _PASCALS[unit]
    return f"{shown:.{max(math.ceil(-math.log10(digit) - 0.01), 0)}f} {unit}"


def _read_residual(balance: Balance, _: float | None) -> str:
    return f"{balance.shown_residual():.3f} Pa"


def _open_bypass(null: NullGauge, _: float | None) -> str:
    null.against = None
    return "yes"


def _remember(vessel: Vessel, wanted: float | None) -> str:
    """Answers whether a vessel is at or below `wanted`: they know how they left the rig."""
    return "yes" if vessel.pressure <= (wanted or 0.0) else "no"
