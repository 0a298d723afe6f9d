"""Records for tests of what comes after a run: one simulated run, entered on any date and with edited files."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache

from config.documents import as_json
from config.simulation import Effects
from rig.methods.registry import OF_POINTS
from rig.metrology.apparatus import MODEL
from rig.records.events import RunEnded, RunStarted
from rig.records.folder import data_folder
from rig.records.store import Record
from sequences.events import Connected, Samples
from tests.helpers import Trial, planned

# The SRG reads the first two; the template's CMC covers the last two.
TARGETS = ("0.1 Pa", "1 Pa", "11 Pa", "133 Pa")


@cache
def trial_of(folder, targets):
    setup, plan = planned(folder, *targets)
    # What comes after a run is tested on a plant that has only what the rig file states.
    setup = replace(setup, simulation=setup.simulation.model_copy(update={"effects": Effects(all=False)}))
    trial = Trial(setup, 1)
    assert trial.run(plan)["status"] == "completed"
    return setup, plan, [entry for entry in trial.entries if isinstance(entry.event, (*OF_POINTS, Connected))]


def edited(snapshot, edits):
    for path, value in (edits or {}).items():
        *parents, last = path.split("/")
        table = snapshot
        for key in parents:
            table = table[int(key) if isinstance(table, list) else key]
        table[last] = value
    return snapshot


def enter(
    edits=None,
    *,
    folder="three-chamber",
    targets=TARGETS,
    on="2024-03-01",
    real=False,
    points=None,
    gain=None,
    model=MODEL,
):
    """`edits` maps places such as "job/gas" to values. `gain` multiplies a gauge's readings; `points` cuts it short."""
    setup, plan, events = trial_of(folder, targets)
    start = {"setup": edited(setup.snapshot(), edits), "points": as_json(plan.points), "model": model}
    began, taken = datetime.fromisoformat(f"{on}T08:00Z"), 0
    with Record(data_folder(None), create=True) as record:
        record.database.execute("PRAGMA synchronous = OFF")
        run = record.create_run(RunStarted(setup.job.procedure, "entered", not real, **start))
        for event in events:
            if taken == points:
                return run
            record.append(run, event.time, began + timedelta(seconds=event.time), _scaled(event.event, gain))
            taken += event.kind == "point_accepted"
        record.append(run, events[-1].time, began, RunEnded("completed"))
    return run


def _scaled(event, gain):
    if not (gain and isinstance(event, Samples)):
        return event
    readings = {
        name: [[time, value and value * gain.get(name, 1), *rest] for time, value, *rest in rows]
        for name, rows in event.readings.items()
    }
    return replace(event, readings=readings)


def enter_without_points(kind, **start):
    with Record(data_folder(None), create=True) as record:
        setup = planned("three-chamber", *TARGETS)[0].snapshot()
        run = record.create_run(RunStarted(kind, kind, True, setup=setup, **start))
        record.append(run, 1.0, datetime.fromisoformat("2024-01-01T00:00Z"), RunEnded("completed"))
    return run


def damage(run):
    with closing(sqlite3.connect(data_folder(None) / "record.sqlite")) as database, database:
        database.execute("UPDATE events SET time = time + 1 WHERE seq = 4 AND run = ?", (run,))
