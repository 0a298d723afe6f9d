"""The documents of `rig drivers`, `rig read` and `rig check --connect`, for people."""

import json
from collections.abc import Mapping
from typing import Any

from drivers.base import Settings
from rig.terminal.output import print_table, say


def print_catalogue(entries: list[dict[str, Any]]) -> None:
    common = Settings().model_dump(mode="json")
    rows = [
        (entry["name"], ", ".join(entry["roles"]), "\n".join(entry["models"]), _settings(entry["settings"], common))
        for entry in entries
        if not entry["error"]
    ]
    print_table("", ("Driver", "Role", "Models", "Its own settings"), rows, left=range(4))
    say(f"\nEvery driver also takes: {_settings(common, {}, ', ')}.")
    say("No built-in driver has met physical hardware yet.")
    for entry in entries:
        if entry["error"]:
            say(f"warning: {entry['error']}", stderr=True)


def print_reading(document: dict[str, Any]) -> None:
    channel = "" if document["channel"] is None else f", channel {document['channel']}"
    source = f"{_identity(document['identity']) or document['driver']} at {document['address']}{channel}"
    if document["value"] is None:
        say(f"error: no reading from {source}: {_result(document)}", stderr=True)
    else:
        say(f"{_result(document)}\nfrom {source}")


def print_survey(document: dict[str, Any]) -> None:
    mark, instruments = "[simulated] " if document["simulated"] else "", document["instruments"]
    rows = [
        (
            each["name"],
            "by hand" if each["driver"] == "manual" else "ok" if each["ok"] else "FAILED",
            _identity(each["identity"]),
            "\n".join(f"{reading['name']}: {_result(reading)}" for reading in each["readings"]),
        )
        for each in instruments
    ]
    print_table(f"{mark}Instruments", ("Instrument", "Result", "Identity", "Readings"), rows, left=range(4))
    say()
    for each in instruments:
        for problem in each["problems"]:
            say(f"error: {mark}instrument {each['name']} at {each['address']}: {problem}", stderr=True)
    failed = sum(not each["ok"] for each in instruments)
    verdict = f"{failed} of {len(instruments)} instruments failed" if failed else "Every instrument answers"
    if all(each["driver"] == "manual" for each in instruments):
        verdict = "All is worked by hand, so there is nothing to connect to"
    say(f"{mark}{verdict}. Nothing was moved.")


def _settings(settings: Mapping[str, Any], usual: Mapping[str, Any], separator: str = "\n") -> str:
    return separator.join(
        key if value is None else f"{key} = {json.dumps(value, ensure_ascii=False)}"
        for key, value in settings.items()
        if key not in usual or usual[key] != value
    )


def _identity(identity: Mapping[str, str] | None) -> str:
    if identity is None:
        return ""
    return f"{identity['model']} (serial {identity['serial']})" if identity["serial"] else identity["model"]


def _result(reading: Mapping[str, Any]) -> str:
    value, detail = reading["value"], reading["detail"]
    if value is None:
        return ": ".join(filter(None, (reading["status"].replace("_", "-"), detail)))
    if not reading["unit"]:
        return str(detail)
    return f"{value:z.9g} {reading['unit']}" + (f" ({detail})" if detail else "")
