"""The rig as it stands, part by part. Nothing is moved, switched on or armed, and nothing is recorded."""

from typing import Any

from rig.commissioning.survey import survey
from rig.operations.part_history import PartHistory
from rig.records.store import Record
from rig.runs.service_run import ServiceRun
from rig.station.locks import HardwareInUse
from rig.station.station import open_station
from sequences.engine.instruments import Instruments

_UNREAD = {"status": "unread", "value": None, "unit": "", "detail": ""}


def status_of(record: Record, visit: ServiceRun) -> dict[str, Any]:
    rig = visit.setup.rig
    simulated = bool(visit.simulate or rig.served)
    history = PartHistory(record, rig.name, simulated)
    last = next(({key: each[key] for key in ("run", "utc", "passed")} for each in history.verdicts), None)
    document = {"rig": rig.name, "simulated": simulated, "in_use_by": None, "last_diagnostic": last}
    try:
        with open_station(
            visit.setup, visit.simulate, "rig status", under_test=visit.mounted(), trace=visit.trace
        ) as at:
            document |= _parts(at.instruments)
    except HardwareInUse as holder:
        return document | {"ok": False, "in_use_by": str(holder).partition(" is in use by ")[2], "problems": []}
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
