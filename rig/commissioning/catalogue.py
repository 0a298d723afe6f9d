"""The drivers that are installed."""

from typing import Any

from config.errors import InputError, Problem
from config.rig import Rig
from drivers.base import DosingDriver, FillDriver, PumpDriver, Sensor, ValveController
from drivers.manual import Manual
from drivers.registry import driver_class, driver_names
from drivers.unloadable import Unloadable

_ROLES: dict[str, tuple[type[Any], ...]] = {
    "sensor": (Sensor, Manual),
    "valves": (ValveController, Manual),
    "pump": (PumpDriver,),
    "fill": (FillDriver, DosingDriver, Manual),
}


def catalogue() -> list[dict[str, Any]]:
    return [_entry(name) for name in sorted(driver_names())]


def require_loadable(rig: Rig) -> None:
    """Refuses a rig with a broken plug-in. Loading the rig lets that pass, for the sake of `rig safe`."""
    kinds = {name: driver_class(instrument.driver) for name, instrument in rig.instruments.items()}
    problems = [
        Problem("", f"instruments.{name}.driver", kind.reason)
        for name, kind in kinds.items()
        if issubclass(kind, Unloadable)
    ]
    if problems:
        raise InputError(*problems)


def _entry(name: str) -> dict[str, Any]:
    kind = driver_class(name)
    if issubclass(kind, Unloadable):
        return {"name": name, "roles": [], "models": [], "settings": {}, "error": kind.reason}
    model = kind.settings_model
    defaults = model.model_construct().model_dump(mode="json")
    return {
        "name": name,
        "roles": [role for role, kinds in _ROLES.items() if issubclass(kind, kinds)],
        "models": list(kind.models),
        "settings": {} if kind is Manual else dict.fromkeys(model.model_fields) | defaults,
        "error": None,
    }
