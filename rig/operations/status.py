"""The rig as it stands, part by part. Nothing is moved, switched on or armed, and nothing is recorded."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from config.loader import Setup
from rig.commissioning.survey import survey
from rig.operations.part_history import PartHistory
from rig.records.events import Simulate
from rig.records.outcome import rig_to_check
from rig.records.store import Record
from rig.runs.work import mounted
from rig.station.locks import HardwareInUse
from rig.station.station import is_simulated, open_station
from sequences.engine.instruments import Instruments

_UNREAD = {"status": "unread", "value": None, "unit": "", "detail": ""}


def status_of(
    record: Record, setup: Setup, simulate: Simulate | None, without: Collection[str] = (), trace: Path | None = None
) -> dict[str, Any]:
    """Gives the document of `rig status`. A failed diagnostic stays the last one until it has been made good."""
    rig, simulated = setup.rig, is_simulated(setup, simulate)
    history = PartHistory(record, rig.name, simulated)
    diagnostics = history.standing()
    document = {
        "rig": rig.name,
        "simulated": simulated,
        "in_use_by": None,
        "last_diagnostic": min(diagnostics, key=lambda each: each.passed, default=None),
        "diagnostics": diagnostics,
        "check_the_rig": rig_to_check(record, rig.name, simulated),
    }
    try:
        with open_station(setup, simulate, "rig status", under_test=mounted(setup, without), trace=trace) as station:
            document |= _parts(station.instruments)
    except HardwareInUse as in_use:
        return document | {"ok": False, "in_use_by": in_use.holder, "problems": []}
    return document | {"strokes": dict.fromkeys(rig.valves, 0) | history.strokes()[0]}


def _parts(instruments: Instruments) -> dict[str, Any]:
    rig, found = instruments.rig, survey(instruments)
    readings = {
        (instrument["name"], reading["name"]): {key: reading[key] for key in _UNREAD}
        for instrument in found["instruments"]
        for reading in instrument["readings"]
    }

    def unread(section: str, name: str, instrument: str) -> dict[str, Any]:
        if section == "pumps" and rig.pump_control(name) == "none":
            why = "a getter has no switch" if rig.pumps[name].kind == "getter" else "no instrument, so taken as running"
        elif rig.is_manual(instrument):
            why = "worked by hand" if section in ("valves", "pumps") else "read by eye"
        else:
            why = readings.get((instrument, "watchdog"), _UNREAD)["detail"]
        return _UNREAD | {"detail": why}

    sections: dict[str, dict[str, Any]] = {
        key: getattr(rig, key) for key in ("valves", "pumps", "gauges", "thermometers")
    }
    return {"ok": found["ok"], "problems": found["problems"]} | {
        key: {name: readings.get((p.instrument, name)) or unread(key, name, p.instrument) for name, p in parts.items()}
        for key, parts in sections.items()
    }
