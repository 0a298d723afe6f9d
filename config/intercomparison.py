"""The comparison file: which laboratories measured which transfer gauges, and where their data are."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, StringConstraints, model_validator

from config import fields as f
from config.checks import Finding
from config.errors import InputError, Problem, suggest
from config.fields import TomlTable
from config.loader import MAX_FILE_BYTES
from config.reading.parsing import parse_model, parse_toml
from config.reading.text import decode, read_bytes

SAME_TARGET = 1.001  # the higher over the lower of two targets that differ only by rounding
Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
RunName = Annotated[Name, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
Share = Annotated[f.Fraction, Field(lt=1)]


class TransferGauge(TomlTable):
    """A gauge that travels between the laboratories.

    A "normalised" gauge is scaled to the "direct" ones at the anchor. A "check" gauge only shows its shift.
    """

    role: Annotated[Literal["direct", "normalised", "check"], f.one_of("direct", "normalised", "check")] = "direct"
    serial: Name | None = None  # finds it in a run, whatever its name there
    range: f.PressureRange | None = None
    u_shift: Share | None = None  # the least that is taken for the long-term shift
    drop: Name | None = None  # the reason


class CycleLink(TomlTable):
    cycle: Name
    at: f.Pressure


class Cycle(TomlTable):
    """One stay of the transfer gauges on one system of one laboratory."""

    laboratory: Name
    system: Name | None = None
    table: Name | None = None
    runs: tuple[RunName, ...] = ()
    data: Name | None = None
    link: CycleLink | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if bool(self.table) == bool(self.runs):
            raise ValueError("give either a `table` or a list of `runs`")
        if self.table and self.data:
            raise ValueError("`data` is the folder of `runs`, and has no meaning beside a table")
        return self


class Protocol(TomlTable):
    within: Annotated[Share, f.POSITIVE] = 0.1
    runs: f.Count = 3
    max_shift: Annotated[Share, f.POSITIVE] | None = None


class Comparison(TomlTable):
    """A comparison file."""

    format: Literal[1]
    title: str = ""
    note: str = ""
    pilot: Name
    targets: Annotated[tuple[f.Pressure, ...], Field(max_length=1000)] = ()
    anchor: f.Pressure | None = None
    averaging: Annotated[Literal["common", "published"], f.one_of("common", "published")] = "common"
    scale_standard: f.Flag | None = None
    type_a: Annotated[Literal["mean", "one-run"], f.one_of("mean", "one-run")] = "one-run"
    protocol: Protocol = Field(default_factory=Protocol)
    gauges: dict[str, TransferGauge]
    cycles: dict[str, Cycle]

    @property
    def laboratories(self) -> list[str]:
        """The laboratories, the pilot first."""
        return list(dict.fromkeys([self.pilot, *(cycle.laboratory for cycle in self.cycles.values())]))

    @property
    def scales_standard(self) -> bool:
        return self.averaging == "common" if self.scale_standard is None else self.scale_standard


def load_comparison(path: Path) -> Comparison:
    file = str(path)
    parsed = parse_model(Comparison, parse_toml(decode(read_bytes(path, MAX_FILE_BYTES), file), file), file)
    if parsed.problems or parsed.model is None:
        raise InputError(*parsed.problems)
    if findings := [*_gauge_mistakes(parsed.model), *_cycle_mistakes(parsed.model)]:
        raise InputError(*(Problem(file, key, message) for key, message in findings))
    return parsed.model


def beside(path: Path, named: str) -> Path:
    """Gives a file or folder that the comparison file at `path` names."""
    return path.parent / named.replace("\\", "/")


def _gauge_mistakes(comparison: Comparison) -> Iterator[Finding]:
    roles = {gauge.role for gauge in comparison.gauges.values()}
    if "direct" not in roles:
        yield "gauges", 'needs a gauge with role = "direct", such as an SRG or a CDG'
    if "normalised" in roles and comparison.anchor is None:
        yield "anchor", 'is missing: give the target at which gauges are normalised, like "9e-4 Pa"'
    if "normalised" not in roles and comparison.anchor is not None:
        yield "anchor", 'has no effect: give the ion gauges role = "normalised", or leave it out'
    yield from _twins("gauges", comparison.gauges)
    yield from _twins("gauges", [gauge.serial for gauge in comparison.gauges.values() if gauge.serial])
    for low, high in pairwise(sorted(comparison.targets)):
        if high < SAME_TARGET * low:
            yield "targets", f"has {low:g} Pa twice"


def _cycle_mistakes(comparison: Comparison) -> Iterator[Finding]:
    cycles = comparison.cycles
    laboratories = dict.fromkeys(cycle.laboratory for cycle in cycles.values())
    if comparison.pilot not in laboratories:
        yield "pilot", f"'{comparison.pilot}' is the laboratory of no cycle; {suggest(comparison.pilot, laboratories)}"
    if len(laboratories) < 2:
        yield "cycles", "must come from at least two laboratories"
    yield from _twins("cycles", laboratories)
    for laboratory in laboratories:
        yield from _twins(
            "cycles", {c.system: None for c in cycles.values() if c.system and c.laboratory == laboratory}
        )
    tables: dict[Path, str] = {}
    for name, cycle in cycles.items():
        if cycle.table and (first := tables.setdefault(beside(Path(), cycle.table), name)) != name:
            yield f"cycles.{name}.table", f"is the table of cycle {first} already"
        mains = [main for main, other in cycles.items() if other.laboratory == cycle.laboratory and not other.link]
        if cycle.link and cycle.link.cycle not in mains:
            message = f"must be a cycle of {cycle.laboratory} that has no link itself"
            yield f"cycles.{name}.link.cycle", f"{message}; {suggest(cycle.link.cycle, mains)}"


def _twins(key: str, names: Iterable[str]) -> Iterator[Finding]:
    seen: dict[str, str] = {}
    for name in names:
        if f.folded(name) in seen:
            yield key, f"'{seen[f.folded(name)]}' and '{name}' are too alike: use one spelling, or tell them apart"
        seen[f.folded(name)] = name
