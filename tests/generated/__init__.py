"""Seeded rigs that a vacuum laboratory might build, each with the jobs that it would expect to run.

Every figure is assumed. Nothing here asks the planner what it accepts: a rig follows from practice alone, and a job
from its owner's arithmetic.
"""

import json
from pathlib import Path
from random import Random

from config.rig import Rig
from tests.generated import gauges, jobs, pipework, pumping, surroundings
from tests.generated.sketch import Sketch

_OMISSION_EVERY = 33  # seeds


def write_rig(seed: int, folder: Path) -> frozenset[str]:
    """Writes rig.toml, job.toml, sim.toml and, if a ratio can be measured, ratio.toml. Gives the features drawn."""
    random, job = Random(seed), None
    while job is None:  # nobody builds a rig that reaches none of its gauges
        sketch = _draw(random, f"generated-{seed}")
        rig = Rig.model_validate(sketch.rig)
        job = jobs.calibration(sketch, rig)
    files = {"rig": sketch.rig, "job": job, "ratio": jobs.ratio(sketch, rig, job["gas"])}
    files["sim"] = surroundings.simulation(sketch, rig, seed)
    if files["sim"].get("pumps_running") and sketch.has("start_below", 0.5):
        for each in filter(None, (job, files["ratio"])):
            each["start_below"] = files["sim"]["start_pressure"]
    if (seed + 1) % _OMISSION_EVERY == 0:
        _forget_something(sketch, files["sim"])
    folder.mkdir(parents=True, exist_ok=True)
    for stem, tables in files.items():
        path = folder / f"{stem}.toml"
        path.write_text(_as_toml(tables), encoding="utf-8") if tables else path.unlink(missing_ok=True)
    return frozenset(sketch.features)


def _draw(random, name):
    sketch = Sketch(random, name)
    pipework.add_stages(sketch)
    pipework.add_supply(sketch)
    pumping.add_pumps(sketch)
    gauges.add_references(sketch)
    gauges.add_monitors(sketch)
    gauges.add_gauges_under_test(sketch)
    surroundings.add_thermometers(sketch)
    surroundings.add_limits(sketch)
    return sketch


def _forget_something(sketch, simulation):
    """An honest slip in writing the rig down, which leaves it unusable."""
    section, is_forgotten = {
        "references": ("gauges", lambda gauge: gauge["role"] in ("reference", "null")),
        "thermometers": ("thermometers", lambda thermometer: True),
        "backing pumps": ("pumps", lambda pump: pump["kind"] == "backing"),
        "inlet valves": ("valves", lambda valve: valve["between"][0] == "supply"),
    }[sketch.pick("omission", {"references": 1, "thermometers": 1, "backing pumps": 1, "inlet valves": 1})]
    sketch.rig[section] = {name: part for name, part in sketch.rig[section].items() if not is_forgotten(part)}
    simulation["valves"] = {name: true for name, true in simulation["valves"].items() if name in sketch.rig["valves"]}


def _as_toml(tables):
    lines = [_pair(*item) for item in tables.items() if item[1] is not None and not isinstance(item[1], dict)]
    for name, table in tables.items():
        if isinstance(table, dict):
            lines += ["", f"[{name}]", *(_pair(*item) for item in table.items())]
    return "\n".join(lines) + "\n"


def _pair(key, value):
    return f"{key} = {_inline(value)}"


def _inline(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(_pair(*item) for item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return json.dumps(value, ensure_ascii=False)
