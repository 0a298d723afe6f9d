"""Drivers by name. A module is imported only when its driver is asked for."""

from importlib import import_module
from typing import Any

from config.errors import suggest
from drivers.base import Driver

_BUILT_IN = {
    "pfeiffer-tpg36x": "drivers.gauges.pfeiffer_tpg:Tpg36x",
    "mks-srg3": "drivers.gauges.mks_srg3:Srg3",
    "keysight-34970a": "drivers.thermometers.keysight_34970a:Keysight34970A",
    "wago-750": "drivers.valves.wago_750:Wago750",
    "pfeiffer-tc": "drivers.pumps.pfeiffer_tc:PfeifferTc",
    "edwards-nxds": "drivers.pumps.edwards_nxds:EdwardsNxds",
    "druck-pace": "drivers.fill.druck_pace:DruckPace",
    "inficon-cdg": "drivers.gauges.inficon_cdg:InficonCdg",
    "mks-670b": "drivers.gauges.mks_670b:Mks670B",
    "pfeiffer-tpg26x": "drivers.gauges.pfeiffer_tpg:Tpg26x",
    "inficon-vgc": "drivers.gauges.inficon_vgc:InficonVgc",
    "paroscientific-digiquartz": "drivers.gauges.digiquartz:Digiquartz",
    "leybold-im540": "drivers.gauges.leybold_im540:Im540",
    "keithley-2700": "drivers.thermometers.keithley_2700:Keithley2700",
    "modbus-io": "drivers.valves.modbus_io:ModbusIo",
    "agilent-twistorr": "drivers.pumps.agilent_twistorr:TwisTorr",
    "analog": "drivers.gauges.analog:Analog",
    "dosing-valve": "drivers.fill.dosing_valve:DosingValve",
    "manual": "drivers.manual:Manual",
}


def driver_names() -> list[str]:
    from drivers.plugins import plugins

    return list(dict.fromkeys([*_BUILT_IN, *plugins()]))


def is_built_in(name: str) -> bool:
    return name in _BUILT_IN


def driver_class(name: str) -> type[Driver[Any]]:
    """Gives the driver of that name.

    Raises LookupError, with a suggestion, for an unknown name. A plug-in cannot take a built-in name.
    """
    if name in _BUILT_IN:
        module, _, attribute = _BUILT_IN[name].partition(":")
        found: type[Driver[Any]] = getattr(import_module(module), attribute)
        return found
    # Only now, so that a rig with built-in drivers never depends on another package.
    from drivers.plugins import load_plugin, plugins

    if entries := plugins().get(name):
        return load_plugin(name, entries)
    raise LookupError(f"there is no driver '{name}'; {suggest(name, driver_names())}")
