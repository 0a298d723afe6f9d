import math
import time

import pytest

from rig.records.store import Record
from sim.world import World


@pytest.fixture
def worlds(monkeypatch):
    """Each simulated rig that is made, the latest last."""
    made, make = [], World.__init__

    def kept(self, *arguments, **named):
        make(self, *arguments, **named)
        made.append(self)

    monkeypatch.setattr(World, "__init__", kept)
    return made


class Gate:
    """Stops the simulator's clock some rounds after an event, so that a test can act at that very place."""

    def __init__(self):
        self.wanted, self.limit = None, math.inf

    def at(self, kind, **data):
        self.wanted, self.limit = (kind, data), math.inf

    def allow_a_round(self):
        self.limit += 2

    def open(self):
        self.wanted, self.limit = None, math.inf


@pytest.fixture
def gate(monkeypatch):
    gate, append, step = Gate(), Record.append, World.sleep_until

    def heard(self, run, now, utc, event, truth=None):
        entry = append(self, run, now, utc, event, truth)
        if (wanted := gate.wanted) and entry.kind == wanted[0] and wanted[1].items() <= event.to_record().items():
            gate.wanted, gate.limit = None, now + 3
        return entry

    def held(self, end):
        while end > gate.limit:
            time.sleep(0.01)
        step(self, end)

    monkeypatch.setattr(Record, "append", heard)
    monkeypatch.setattr(World, "sleep_until", held)
    return gate
