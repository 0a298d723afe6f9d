"""The manual's commands run, and what it lists is what the program has."""

import re
import runpy
import shlex
from pathlib import Path
from typing import get_args

import pytest
from pydantic import BaseModel

from config.job import Job
from config.rig import Rig
from config.simulation import Simulation
from tests.helpers import cli

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def test_the_operating_manual_runs_from_top_to_bottom(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    steps = re.findall(
        r"save this as `(\S+)`:\s+```toml\n(.*?)```|^\$ rig ([^\n]*)", text_of("operating.md"), re.S | re.M
    )
    assert len(steps) > 15
    for file, content, command in steps:
        if file:
            Path(file).write_text(content, encoding="utf-8")
        else:
            result = cli(*shlex.split(command, comments=True))
            assert result.code == command.endswith("# exit 1"), (command, result.err)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_and_flag_that_a_page_shows_exists(page):
    parts = page.read_text(encoding="utf-8").split("```")
    in_prose = re.findall(r"`rig ([a-z][^`]*)`", " ".join(parts[::2]))
    in_blocks = re.findall(r"^(?:\$ )?rig ([a-z].*)", "".join(parts[1::2]), re.M)
    for line in in_prose + in_blocks:
        words = line.split("#")[0].split()
        command = words[: 2 if words[0] == "sim" and len(words) > 1 else 1]
        shown = cli(*command, "--help")
        assert shown.code == 0, line
        for flag in re.findall(r"(?<![\w-])--[a-z-]+", line):
            assert flag in shown.out, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file(page):
    links = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def keys_of(kind):
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        for key, field in kind.model_fields.items():
            yield key
            yield from keys_of(field.annotation)
    for argument in get_args(kind):
        yield from keys_of(argument)


def test_every_key_of_the_files_is_described():
    named = set(re.findall(r"`\[?(\w+)", text_of("files.md") + text_of("simulator.md")))
    assert {key for model in (Rig, Job, Simulation) for key in keys_of(model)} - named == set()


def test_the_state_diagram_is_that_of_the_transition_table():
    assert runpy.run_path(str(ROOT / "docs" / "make_state_diagram.py"))["diagram"]() in text_of("architecture.md")
