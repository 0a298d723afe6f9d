"""From a rig file to live drivers."""

from collections.abc import Callable, Collection, Iterator
from typing import Any

from config.rig import Rig
from drivers.base import DosingDriver, Driver, FillDriver, Measurand, PumpDriver, Sensor, Settings, ValveController
from drivers.clock import Clock
from drivers.link import Link, Wire
from drivers.manual import Manual, NoWire
from drivers.operator import Nobody, Operator
from drivers.registry import driver_class
from drivers.wires import make_wire
from rig.metrology.gases import GASES
from rig.metrology.rotor import pressure_per_deceleration
from sequences.engine.instruments import Instruments
from sequences.model.channels import channels_of

WireMaker = Callable[[str, Settings], Wire]  # from an instrument's name and its settings


def uses_of(rig: Rig) -> Iterator[tuple[str, str, type[Any], Measurand | None]]:
    for channel in channels_of(rig, dict.fromkeys(rig.gauges, 1.0)):
        section = "thermometers" if channel.name in rig.thermometers else "gauges"
        yield f"{section}.{channel.name}.instrument", channel.instrument, Sensor, channel.measurand
    for name, valve in rig.valves.items():
        yield f"valves.{name}.instrument", valve.instrument, ValveController, None
    for name, pump in rig.pumps.items():
        if rig.pump_control(name) != "none":
            yield (
                f"pumps.{name}.instrument",
                pump.instrument,
                PumpDriver if pump.output is None else ValveController,
                None,
            )
    is_dosed = getattr(rig.instruments.get(rig.fill.instrument), "driver", "") == "dosing-valve"
    yield "fill.instrument", rig.fill.instrument, DosingDriver if is_dosed else FillDriver, None


def real_wires(rig: Rig) -> WireMaker:
    def make(name: str, settings: Settings) -> Wire:
        instrument = rig.instruments[name]
        return make_wire(driver_class(instrument.driver).transport, instrument.address, settings)

    return make


def build_instruments(
    rig: Rig,
    gas: str,
    clock: Clock,
    wires: WireMaker,
    under_test: Collection[str] | None = None,
    operator: Operator | None = None,
) -> Instruments:
    """Builds the drivers, but opens nothing. Test gauges not in `under_test` are left unread: they may be unmounted."""
    channels = [
        channel
        for channel in channels_of(rig, _rotor_factors(rig, gas))
        if under_test is None
        or channel.name in under_test
        or getattr(rig.gauges.get(channel.name), "role", "") != "test"
    ]
    needed = {name for _, name, role, _ in uses_of(rig) if role is not Sensor} | {
        channel.instrument for channel in channels
    }
    links: dict[str, Link] = {}
    drivers: dict[str, Driver[Any]] = {}
    for name, instrument in rig.instruments.items():
        if name in needed:
            kind = driver_class(instrument.driver)
            settings = kind.settings_model.model_validate(instrument.settings)
            # One owner for each port: instruments on one bus share its link.
            port = instrument.address or name
            if port not in links:
                links[port] = Link(NoWire() if kind is Manual else wires(name, settings), clock, settings.timeout)
            drivers[name] = kind(links[port], settings)
    return Instruments(rig, drivers, channels, clock, operator or Nobody(), gas)


def _rotor_factors(rig: Rig, gas: str) -> dict[str, float]:
    room = sum(rig.limits.temperature) / 2
    return {
        name: pressure_per_deceleration(GASES[gas], rotor.diameter, rotor.density, room) / rotor.accommodation
        for name, gauge in rig.gauges.items()
        if (rotor := gauge.rotor)
    }
