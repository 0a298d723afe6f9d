"""What may be corrected after a run: figures that came from a calibration, and what the job says of its customer."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from config.errors import InputError, Problem
from config.job import Job
from config.loader import Setup
from config.rig import Rig
from rig.records.events import Change


class _Rule(NamedTuple):
    taken: tuple[str, ...]
    identity: tuple[str, ...]  # where these differ, the file describes another part under the same name


_RULES = {
    "rig": {
        "gauges": _Rule(("certificate", "piston"), ("kind", "serial")),
        "thermometers": _Rule(
            ("u", "u_common", "correction", "cvd", "its90", "certificate", "due"), ("instrument", "channel", "volume")
        ),
        "paths": _Rule(("ratio", "u_ratio", "shared", "valve_closing", "displaced", "source"), ("start", "into")),
        "volumes": _Rule(("volume", "u_volume"), ("atmosphere",)),
        "restrictions": _Rule(("conductance", "u_conductance", "back_streaming", "u_back_streaming"), ("between",)),
    },
    "job": {"gauges": _Rule(("tolerance", "repeatability", "condition", "received"), ())},
}
_FLOWMETER = _Rule(("u", "certificate"), ("into",))
_WHOLE = {"rig": ("cmc", "budget"), "job": ("customer", "operator", "reference_temperature")}


@dataclass
class CorrectedSetup:
    """A run's setup, in `snapshot`, with the corrections so far. `ignored` names the differences left out of it."""

    snapshot: dict[str, Any]
    changes: list[Change] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        # With the defaults of the keys that came after the run, which are no change.
        self.snapshot = self.snapshot | self.setup().snapshot()

    def take(self, model: Rig | Job, file: str, text: str) -> None:
        role = "rig" if isinstance(model, Rig) else "job"
        old, new = self.snapshot[role], model.model_dump(mode="json")
        if role == "rig" and old["name"] != new["name"]:
            raise InputError(Problem(file, "name", f"is '{new['name']}', but the run was made on '{old['name']}'"))
        for key in _WHOLE[role]:
            self._replace(old, new, key, key)
        for section, rule in _RULES[role].items():
            for name, part in old[section].items():
                if name in new[section]:
                    self._take_part(part, new[section][name], rule, f"{section}.{name}", file)
                else:
                    self.ignored.append(f"{section}.{name}")
        if role == "rig" and old["flowmeter"] and new["flowmeter"]:
            self._take_part(old["flowmeter"], new["flowmeter"], _FLOWMETER, "flowmeter", file)
        if role == "job":
            self.ignored += [key for key in ("gas", "gas_model", "type_a") if old[key] != new[key]]
        self.snapshot["files"] = self.snapshot["files"] | {f"corrected {role}": text}

    def setup(self) -> Setup:
        return Setup.restore(self.snapshot)

    def _take_part(self, old: dict[str, Any], new: dict[str, Any], rule: _Rule, place: str, file: str) -> None:
        # Other customers' gauges come and go under the same name.
        taken = rule.taken if old.get("role", "reference") == "reference" else ()
        if any(old[key] != new[key] for key in taken):
            for key in (*rule.identity, "role"):
                if old.get(key) != new.get(key):
                    message = f"is {new[key]!r}, but was {old[key]!r} in the run: these figures are another part's"
                    raise InputError(Problem(file, f"{place}.{key}", message))
        for key in taken:
            self._replace(old, new, key, f"{place}.{key}")
        self.ignored += [f"{place}.{key}" for key in old if old[key] != new[key]]

    def _replace(self, old: dict[str, Any], new: dict[str, Any], key: str, place: str) -> None:
        self.changes += differences(old[key], new[key], place)
        old[key] = new[key]


def lasting_differences(before: Rig, after: Rig) -> tuple[list[Change], list[Change]]:
    """Gives how the parts of two rigs differ, links apart; and how their figures do, which can be corrected later."""
    old, new = (rig.model_dump(mode="json", exclude={"instruments", "served", "format"}) for rig in (before, after))
    figures = [change for key in _WHOLE["rig"] for change in differences(old.pop(key), new.pop(key), key)]
    pairs = [(old["flowmeter"], new["flowmeter"], _FLOWMETER, "flowmeter")]
    for section, rule in _RULES["rig"].items():
        pairs += [(part, new[section].get(name), rule, f"{section}.{name}") for name, part in old[section].items()]
    for one, other, rule, place in pairs:
        for key in rule.taken if one and other else ():
            figures += differences(one.pop(key), other.pop(key), f"{place}.{key}")
    return [change for key in old for change in differences(old[key], new[key], key)], figures


def differences(before: Any, after: Any, key: str) -> Iterator[Change]:
    """Gives each place under `key` at which two files, as JSON, differ."""
    if isinstance(before, dict) and isinstance(after, dict):
        for name in before | after:
            yield from differences(before.get(name), after.get(name), f"{key}.{name}")
    elif isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        for number, pair in enumerate(zip(before, after, strict=True), 1):
            yield from differences(pair[0], pair[1], f"{key}[{number}]")
    elif before != after:
        yield Change(key, before, after)
