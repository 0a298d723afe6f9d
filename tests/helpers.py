"""What many tests need: the command line in this process, and edited copies of the templates."""

import contextlib
import io
import json
import shutil
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

from config.documents import as_json
from config.loader import load_job
from config.templates import template_folder
from rig.cli.main import main
from rig.planning.plan import make_plan
from rig.simulation import trial

RIGS = Path(__file__).parent / "rigs"


@dataclass
class Result:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


class Recorded(NamedTuple):
    """An event as the record spells it."""

    seq: int
    time: float
    kind: str
    data: dict

    @classmethod
    def of(cls, entry):
        return cls(entry.seq, entry.time, entry.kind, entry.event.to_record())


class Trial(trial.Trial):
    """Gives its events and its result as JSON, whose keys are what is promised."""

    @property
    def events(self):
        return [Recorded.of(entry) for entry in self.entries]

    def run(self, plan, evaluated_as=None):
        self.on_entry = lambda entry: self.on_event(Recorded.of(entry))
        return as_json(super().run(plan, evaluated_as))

    def on_event(self, event):
        pass


def cli(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        code = main([str(argument) for argument in arguments])
    return Result(code, out.getvalue(), err.getvalue())


def folder_of(name):
    """A template, or one of the tests' own rigs."""
    return RIGS / name if (RIGS / name).is_dir() else template_folder(name)


def copy_of(name, destination, **edits):
    """`edits` gives, for rig, job or sim, a mapping from text that must be there to its replacement."""
    shutil.copytree(folder_of(name), destination, dirs_exist_ok=True)
    for stem, replacements in edits.items():
        path = destination / f"{stem}.toml"
        text = path.read_text(encoding="utf-8")
        for old, new in replacements.items():
            assert old in text, old
            text = text.replace(old, new)
        path.write_text(text, encoding="utf-8")
    return destination


@cache
def planned(folder, *targets):
    setup = load_job(folder if isinstance(folder, Path) else folder_of(folder), targets=targets)
    return setup, make_plan(setup)


def simulate(folder, *targets, seed=1, faults=()):
    setup, plan = planned(folder, *targets)
    return Trial(setup, seed, faults).run(plan)
