"""What a table's columns are, and finding them in a header as people write it."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache

from config import units
from config.tables.cells import Cell
from config.units import Dimension

_LONGEST_HEADING = 100
_GAP = r"[\s_.\-]"
_UNCERTAINTY = re.compile(r"[uU](?![^\W_])[\W_]*")
_COVERAGE_FACTOR = re.compile(r"\bk\s*=\s*\d")
_MISSPELT = 0.8  # difflib's likeness


@dataclass(frozen=True)
class Column:
    """A column that a table may have: numbers in a unit of one of `dimensions`, or text if there is none.

    `check` raises ValueError for a value in SI that cannot be right. With `relative_to`, the column may also be in
    % or ppm of that other column. With `may_be_empty`, an empty cell is left out of its row.
    """

    name: str
    dimensions: tuple[Dimension, ...] = ()
    required: bool = True
    check: Callable[[float], object] | None = None
    relative_to: str = ""
    may_be_empty: bool = False


@dataclass(frozen=True)
class Heading:
    """A column as it was found. `dimension` is None for text."""

    column: Column
    index: int
    text: str
    dimension: Dimension | None = None
    unit: str = ""


@dataclass
class Header:
    """A row, read as the header.

    `faults` holds a heading and what is wrong with it; `named` the columns that were at least recognised.
    """

    headings: dict[str, Heading] = field(default_factory=dict)
    named: set[str] = field(default_factory=set)
    ignored: list[str] = field(default_factory=list)
    faults: list[tuple[str, str]] = field(default_factory=list)

    @property
    def likeness(self) -> tuple[int, int]:
        """How much the row looks like the header."""
        return len(self.headings), len(self.named)


def read_header(cells: Sequence[Cell], columns: Sequence[Column]) -> Header:
    header, doubtful = Header(), []
    for index, cell in enumerate(cells):
        if not (text := " ".join(str(cell).lstrip("#").split())[:_LONGEST_HEADING]):
            continue
        if not (found := _column_of(_plain(text), columns)):
            header.ignored.append(text)
            continue
        column, rest = found
        try:
            heading = Heading(column, index, text, *_unit(column, rest))
        except ValueError as error:
            # `p_room_Pa` beside `p_Pa` is another column. Without it, it may be p with a mistake.
            is_other = re.match(rf"{_GAP}+\w", rest) and not isinstance(error, units.AmbiguousUnit)
            doubtful.append((column.name, text, str(error), bool(is_other) or not column.dimensions))
        else:
            if (first := header.headings.setdefault(column.name, heading)) is not heading:
                header.faults.append((text, f"gives {column.name} again, after '{first.text}': keep one of them"))
        header.named.add(column.name)
    for name, text, message, is_other in doubtful:
        if is_other and name in header.headings:
            header.ignored.append(text)
        else:
            header.faults.append((text, message))
    return header


def header_faults(header: Header, columns: Sequence[Column]) -> Iterator[tuple[str, str]]:
    """Gives all that is wrong with the row that was taken for the header."""
    yield from header.faults
    yield from _unclear_uncertainties(header, columns)
    absent = {column.name.casefold(): column.name for column in columns if column.name not in header.named}
    # `U_Pa` may be an earlier result, and `u_humidity` belongs to `humidity`.
    harmless = {*map(str.casefold, units.PRESSURE.factors), *(w for text in header.ignored for w in _words(text)[:1])}
    for text in header.ignored:
        # Passing over a misspelt optional column would give a wrong result in silence.
        words, mark = _words(text), _UNCERTAINTY.match(_plain(text))
        if mark and words[1:] and words[1] not in harmless:
            known = ", ".join(column.name for column in columns if _UNCERTAINTY.match(column.name)) or "none"
            yield text, f"is no uncertainty that we know ({known}): correct it, or rename the column"
        elif words and len(words[0]) > 3 and (near := get_close_matches(words[0], absent, 1, _MISSPELT)):
            yield text, f"did you mean '{absent[near[0]]}'? Correct it, or rename the column"
    for heading in header.headings.values():
        if heading.dimension is units.FRACTION and heading.column.relative_to not in {"", *header.named}:
            yield heading.text, f"is a share of '{heading.column.relative_to}', but there is no such column"
    for column in columns:
        if column.required and column.name not in header.named:
            yield "", f"has no column '{column.name}': add one headed like {example(column)}"


def example(column: Column) -> str:
    unit = column.dimensions[0].si_unit if column.dimensions else ""
    return f"'{column.name} [{'1' if unit.startswith('/') else ''}{unit}]'" if unit else f"'{column.name}'"


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text.replace("º", "°")).replace("\u200b", "")


def _words(text: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W_]+", _plain(text).casefold()))


@cache
def _pattern(name: str) -> re.Pattern[str]:
    def loose(words: str) -> str:
        return f"{_GAP}*".join(map(re.escape, words.split("_")))

    if name[:2] in ("u_", "U_"):
        return re.compile(rf"u(?:{_GAP}+{loose(name[2:])}(?![^\W_])|\s*\(\s*{loose(name[2:])}\s*\))", re.IGNORECASE)
    return re.compile(rf"{loose(name)}(?![^\W_])", re.IGNORECASE)


def _column_of(text: str, columns: Sequence[Column]) -> tuple[Column, str] | None:
    """Gives the column with the longest name that begins `text`, and the rest of the text."""
    found = [(match.end(), column) for column in columns if (match := _pattern(column.name).match(text))]
    if not found:
        return None
    end, column = max(found, key=lambda item: (item[0], item[1].name[0] == text[0]))
    return column, text[end:]


def _unit(column: Column, rest: str) -> tuple[Dimension | None, str]:
    if not column.dimensions:
        if rest:
            raise ValueError(f"looks like the column '{column.name}': head it just so, or rename it")
        return None, ""
    if _COVERAGE_FACTOR.search(rest):
        raise ValueError(
            "has a coverage factor in its heading: take that out, and mind that u is standard and U expanded"
        )
    written = re.sub(r"^[\s_,:]*(?:in[\s_]+)?", "", rest, flags=re.IGNORECASE)
    unit = re.sub(r"^[/\s]*[\[({]\s*(.*?)\s*[\])}]$", r"\1", written)
    dimensions = column.dimensions + ((units.FRACTION,) if column.relative_to else ())
    for dimension in dimensions:
        for spelling in (unit, unit.removeprefix("/")):
            try:
                return dimension, dimension.find_unit(spelling)
            except units.AmbiguousUnit:
                raise
            except ValueError:
                continue
    if not unit:
        raise ValueError(f"has no unit: write it like {example(column)}")
    known = [known for kind in dimensions for known in (["no unit"] if kind is units.NUMBER else kind.factors)]
    raise ValueError(f"'{unit.lstrip('/ ')}' is not a unit of {column.name}; use {', '.join(dict.fromkeys(known))}")


def _unclear_uncertainties(header: Header, columns: Sequence[Column]) -> Iterator[tuple[str, str]]:
    """Finds headings that could mean u or U. Only letter case tells them apart, so there it is not forgiven."""
    names, found = {column.name for column in columns}, header.headings.values()
    texts = [_plain(heading.text) for heading in found]
    capitalised = not any(text[0].islower() for text in texts)
    lowered = all(text.islower() for text in texts) and any(h.unit != h.unit.lower() for h in found)
    for heading in found:
        name = heading.column.name
        if not _UNCERTAINTY.match(name):
            continue
        if _plain(heading.text)[0] != name[0]:
            yield heading.text, units.u_or_U(name)
        elif name[0].swapcase() + name[1:] in names and (capitalised if name[0] == "U" else lowered):
            yield (
                heading.text,
                "could be u (standard) or U (expanded), as the header's letter case has been changed: "
                f"write the headings like {example(columns[0])}, with u or U as you mean it",
            )
