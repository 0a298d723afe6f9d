"""Drivers from other packages, found through the entry point group `rig.drivers`."""

import inspect
import sys
from contextlib import redirect_stdout, suppress
from importlib.metadata import EntryPoint, distributions
from typing import Any

from drivers.base import Driver, FillDriver, PumpDriver, Sensor, Settings, ValveController
from drivers.unloadable import unloadable

GROUP = "rig.drivers"


def plugins() -> dict[str, list[EntryPoint]]:
    """Lists the plug-in drivers by name, each with every package that claims it. Imports none of them."""
    found: dict[str, dict[str, EntryPoint]] = {}
    for package in distributions():
        # One package with unreadable metadata must not hide the rest.
        with suppress(Exception):
            for entry in package.entry_points.select(group=GROUP):
                found.setdefault(entry.name, {}).setdefault(entry.value, entry)
    return {name: list(entries.values()) for name, entries in sorted(found.items())}


def load_plugin(name: str, entries: list[EntryPoint]) -> type[Driver[Any]]:
    """Imports a plug-in's driver. Never raises: one that does not work gives a stand-in that says why."""
    source = " and ".join(entry.value for entry in entries)
    if len(entries) > 1:
        return unloadable(f"the driver name '{name}' is claimed by both {source}: uninstall one")
    try:
        # Standard output may have to hold one JSON document and nothing else.
        with redirect_stdout(sys.stderr):
            return _checked(entries[0].load())
    except (Exception, SystemExit) as error:
        return unloadable(f"the plug-in driver '{name}' ({source}) cannot be loaded: {type(error).__name__}: {error}")


def _checked(kind: Any) -> type[Driver[Any]]:
    if not (isinstance(kind, type) and issubclass(kind, Sensor | ValveController | PumpDriver | FillDriver)):
        raise TypeError("it is no subclass of Sensor, ValveController, PumpDriver or FillDriver")
    if inspect.isabstract(kind):
        raise TypeError(f"it lacks the methods {', '.join(sorted(kind.__abstractmethods__))}")
    models = getattr(kind, "models", None)
    if not (isinstance(models, tuple | list) and all(isinstance(model, str) for model in models)):
        raise TypeError("its `models` must be a tuple of names")
    if not issubclass(kind.settings_model, Settings):
        raise TypeError("its `settings_model` must be a subclass of Settings")
    kind.settings_model.model_construct().model_dump(mode="json")  # pydantic finds mistakes only on first use
    return kind
