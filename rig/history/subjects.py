"""Finds the runs of one gauge or path. A name is only a place on the rig: a gauge is known by its serial number."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from config.errors import InputError, Problem, suggest
from config.fields import folded
from rig.methods.registry import CALIBRATING
from rig.records.errors import RecordError
from rig.records.events import RunStarted
from rig.records.notes import gauge_key
from rig.records.store import Record, Run


class Sighting(NamedTuple):
    run: Run
    kind: str  # the gauge's, or "path"
    name: str
    serial: str
    key: tuple[str, ...]  # the same for the same thing


@dataclass(frozen=True)
class HistorySubject:
    sightings: list[Sighting]  # the oldest first
    warnings: list[str]

    @property
    def last(self) -> Sighting:
        return self.sightings[-1]


def find_subject(record: Record, wanted: str, sim: bool) -> HistorySubject:
    """Finds the subject by serial number, or else whatever last bore the name.

    It takes real runs if there are any, unless `sim`.
    """
    every: list[Sighting] = []
    warnings = []
    for run in record.runs():
        try:
            every += _sightings(run, record.start_of(run.run))
        except (RecordError, KeyError, TypeError):
            warnings.append(f"run {run.run} is left out: its first event is damaged")
    for simulated in (True,) if sim else (False, True):
        alike = [each for each in every if each.run.simulated == simulated]
        if named := _named(alike, wanted):
            break
    else:
        known = dict.fromkeys(w for each in reversed(every) for w in (each.name, each.serial) if w)
        hint = suggest(wanted, list(known)[:200], if_none="it holds none")
        among = "simulated run" if sim else "run"
        message = f"is no gauge calibrated, and no ratio measured, in a {among} of the record in {record.folder}"
        raise InputError(Problem("GAUGE", wanted, f"{message}; {hint}"))
    # A bake-out may have come after the next gauge was mounted.
    key = ([each for each in named if each.run.kind != "bake"] or named)[-1].key
    if others := dict.fromkeys(each.serial or "one with no serial number" for each in named if each.key != key):
        warnings.append(f"'{wanted}' has also meant others, which are left out: {', '.join(list(others)[-10:])}")
    return HistorySubject([each for each in alike if each.key == key], warnings)


def _named(sightings: list[Sighting], wanted: str) -> list[Sighting]:
    for spelling in (str, folded):
        for field in ("serial", "name"):
            if wanted and (found := [e for e in sightings if spelling(getattr(e, field)) == spelling(wanted)]):
                return found
    return []


def _sightings(run: Run, start: RunStarted) -> Iterator[Sighting]:
    if run.kind == "ratio":
        path = start.setup["job"]["path"]
        yield Sighting(run, "path", path, "", ("path", start.setup["rig"]["name"], path))
    elif run.kind in (*CALIBRATING, "bake"):
        for name in (start.gauges or ()) if run.kind == "bake" else start.setup["job"]["gauges"]:
            gauge = start.setup["rig"]["gauges"][name]
            kind, serial = gauge["kind"], gauge["serial"].strip()
            yield Sighting(run, kind, name, serial, gauge_key(kind, name, gauge["model"], serial))
