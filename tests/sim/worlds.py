"""Simulated worlds of the tests' own rigs, with no controller, and what a test does to them."""

import tomllib
from functools import cache

from config.rig import Rig
from config.simulation import Simulation
from drivers.operator import Question, Task
from sim.world import World
from tests.helpers import folder_of

STILL_ROOM = {"swing": "0 K", "rise_per_metre": "0 K"}
COUPLER = {"io": {"driver": "modbus-io", "settings": {"watchdog": "5 s"}}}


def rig_of(name, **changes):
    """`changes` are merged into the tables of the rig file. None takes a key out."""
    return Rig.model_validate(_merged(_content(name), changes))


def world_of(rig, gas="N2", seed=1, **simulation):
    """An ideal plant in a still room, unless `simulation` says otherwise."""
    ideal = {"format": 1, "room": STILL_ROOM, "effects": {"all": False}}
    return World(rig, Simulation.model_validate(ideal | simulation), gas, seed)


def put(world, **pressures):
    for name, pressure in pressures.items():
        world.plant.vessels[name].set_pressure(pressure)


def pressure(world, volume):
    return world.plant.vessels[volume].pressure


def move(world, *valves, to_open=True, then=5.0):
    for name in valves:
        world.plant.valves[name].energised = to_open
    world.plant.stir()
    world.sleep(then)


def ask(world, task, part="", wanted=None):
    world.operator.post(Question("", Task(task), part, wanted))
    while (answer := world.operator.poll()) is None:
        world.sleep(1.0)
    return answer


def number(answer, unit):
    value, typed_unit = answer.split()
    assert typed_unit == unit
    return float(value)


@cache
def _content(name):
    return tomllib.loads((folder_of(name) / "rig.toml").read_text(encoding="utf-8"))


def _merged(table, changes):
    both = table | {
        key: _merged(table[key], value) if isinstance(value, dict) and key in table else value
        for key, value in changes.items()
    }
    return {key: value for key, value in both.items() if value is not None}
