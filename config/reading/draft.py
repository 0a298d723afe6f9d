"""A rig file with mistakes, read as kindly as can be, so that one mistake does not hide the next.

Each faulty or missing value gets a stand-in, and is listed as a doubt. A draft is only ever checked, never run.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import product
from typing import Any, NamedTuple

from pydantic import BaseModel, ValidationError

from config.pumps import Pump
from config.rig import ExpansionPath, Fill, Flowmeter, Instrument, Limits, Restriction, Rig, Valve, Volume
from config.sensors import Gauge, Thermometer

_TABLES: dict[str, type[BaseModel]] = {
    "instruments": Instrument,
    "volumes": Volume,
    "valves": Valve,
    "pumps": Pump,
    "gauges": Gauge,
    "thermometers": Thermometer,
    "paths": ExpansionPath,
    "restrictions": Restriction,
}
_SINGLES: dict[str, type[BaseModel]] = {"limits": Limits, "fill": Fill, "flowmeter": Flowmeter}
_RANGE = ["1 Pa", "2 Pa"]
# By key, what is tried in its place. None leaves it out, as is done with any other key; ? is a name that is not known.
_STAND_INS: dict[str, tuple[Any, ...]] = {
    "driver": ("?",),
    "instrument": ("?",),
    "volume": ("1 L",),
    "between": (["?", "??"],),
    "inlet": ("?",),
    "outlet": ("??", None),
    "kind": ("turbo", "backing", "cdg", "srg", "piston", "differential-cdg"),
    "role": ("test", "reference", "null"),
    "output": (0, None),
    "speed": ("1 L/s",),
    "range": (_RANGE,),
    "max_pressure": ("1 Pa",),
    "noise": ("0 Pa",),
    "certificate": ({"range": _RANGE, "U_relative": 0.1},),
    "rotor": ({"diameter": "1 mm", "density": "1 g/cm3"}, None),
    "u": ("1 K",),
    "ratio": (2,),
    "u_ratio": (1e9,),
}
_OFTEN_FORGOTTEN = ("outlet", "certificate", "rotor", "volume", "kind", "role")  # that other keys may call for


class Doubt(NamedTuple):
    section: str
    name: str = ""  # empty for a table that has no entries, or is missing
    key: str = ""  # empty if it was left out whole

    def __str__(self) -> str:
        return ".".join(filter(None, self))


@dataclass
class Draft:
    """A rig as far as its file could be read, with what is in doubt."""

    rig: Rig = field(init=False)
    doubts: set[Doubt] = field(default_factory=set)
    findings: list[tuple[str, str]] = field(default_factory=list)  # between the sound keys of a faulty entry

    def doubts_any(self, section: str, *keys: str) -> bool:
        """Tells whether something is missing from that table, or one of these keys is in doubt anywhere in it."""
        return any(doubt.section == section and doubt.key in ("", *keys) for doubt in self.doubts)

    def in_doubt(self, place: str, *keys: str) -> bool:
        """Tells whether `place`, such as valves.gate.output, is in doubt itself, or one of `keys` in its entry is."""
        return any(
            f"{place}.".startswith(f"{doubt._replace(key='') if doubt.key in keys else doubt}.")
            for doubt in self.doubts
        )


def draft_of(raw: dict[str, Any]) -> Draft:
    draft = Draft()
    parts: dict[str, Any] = {"limits": Limits(), "fill": Fill.model_construct(instrument="?", volume="?", range=(1, 2))}
    for section, model in (_TABLES | _SINGLES).items():
        written = raw.get(section)
        if not isinstance(written, dict) and (section in raw or Rig.model_fields[section].is_required()):
            draft.doubts.add(Doubt(section))
        if section in _TABLES:
            entries = written.items() if isinstance(written, dict) else ()
            read = {name: _entry(draft, model, Doubt(section, name), entry) for name, entry in entries}
            parts[section] = {name: part for name, part in read.items() if part}
        elif written is not None and (part := _entry(draft, model, Doubt(section), written)):
            parts[section] = part
    draft.rig = Rig.model_construct(**parts)
    return draft


def _entry(draft: Draft, model: type[BaseModel], place: Doubt, entry: Any) -> BaseModel | None:
    try:
        return model.model_validate(entry)
    except ValidationError as failure:
        faulty = sorted({str(error["loc"][0]) for error in failure.errors() if error["loc"]})
    complaints: list[str] = []
    # If stand-ins for the faulty keys do not do, the entry has a further mistake.
    for more in ([], *([key] for key in _OFTEN_FORGOTTEN if key in model.model_fields)):
        for tried in _with_stand_ins(entry, [*faulty, *more]) if isinstance(entry, dict) else ():
            try:
                part = model.model_validate(tried)
            except ValidationError as failure:
                complaints += [error["msg"] for error in failure.errors() if not (error["loc"] or more)]
                continue
            draft.doubts |= {place._replace(key=key) for key in (*faulty, *more) if not _is_sure(entry, tried, key)}
            if more and faulty and complaints:
                draft.findings.append((str(place), complaints[0].removeprefix("Value error, ")))
            return part
    draft.doubts.add(place)
    return None


def _with_stand_ins(entry: dict[str, Any], keys: Collection[str]) -> Iterator[dict[str, Any]]:
    choices = [_meant(entry, key) or _STAND_INS.get(key, (None,)) for key in keys]
    for values in product(*choices):
        yield {key: value for key, value in (entry | dict(zip(keys, values, strict=True))).items() if value is not None}


def _meant(entry: dict[str, Any], key: str) -> list[str]:
    """Gives the word that a misspelt `kind` or `role` plainly stands for."""
    kinds = "turbo backing diffusion ion getter cdg quartz piston differential-cdg srg pirani wide-range"
    words = {"kind": kinds, "role": "reference monitor test null"}.get(key, "").split()
    written = str(entry.get(key, ""))
    return [] if written in words else get_close_matches(written, words, 1, 0.7)


def _is_sure(entry: dict[str, Any], tried: dict[str, Any], key: str) -> bool:
    return _meant(entry, key) == [tried.get(key)]
