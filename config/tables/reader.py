"""The one reader of tables: CSV, TSV or xlsx, as people really save them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from config import units
from config.errors import InputError, Problem
from config.tables.cells import MAX_COLUMNS, MAX_ROWS, Cell, Grid, Line, grids, too_large
from config.tables.headers import Column, Header, Heading, example, header_faults, read_header

__all__ = ["Column", "Row", "Table", "read_table", "refuse"]

MOST_PROBLEMS = 20
_HEADER_WITHIN = 100  # rows that are not empty
_LONGEST_CELL = 200
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|summe|mean|average|mittelwert|合計|平均)\W?", re.IGNORECASE)
_LARGEST = 1e30  # in SI, so that products and squares stay finite; an instrument's overload code is 9.9e37


@dataclass(frozen=True)
class Row:
    """One row. `values` holds floats in SI and text, by column name. `number` is the row as a spreadsheet counts."""

    number: int
    values: dict[str, Any]


@dataclass(frozen=True)
class Table:
    """A table as it was read. `ignored` holds the headings of the columns that nobody asked for."""

    file: str
    header_row: int
    headings: dict[str, Heading]
    ignored: tuple[str, ...] = ()
    rows: list[Row] = field(default_factory=list)

    def problem(self, row: int, column: str, message: str) -> Problem:
        """Makes a Problem at one place. `column` is a column's name, a heading's text, or empty."""
        heading = self.headings[column].text if column in self.headings else column
        return Problem(self.file, f"row {row}" + (f", column '{heading}'" if heading else ""), message)


def read_table(path: Path, columns: Sequence[Column]) -> Table:
    """Reads `columns` from a file.

    Raises InputError with every mistake at once. Text that differs only in letter case gets its first spelling.
    """
    grid, (number, cells), header, lines = _find_header(path, columns)
    file = f"{path}, sheet '{grid.sheet}'" if grid.sheet else str(path)
    table = Table(file, number, header.headings, tuple(header.ignored))
    below = list(islice((line for line in lines if line[1] != cells), MAX_ROWS + 1))
    if len(below) > MAX_ROWS:
        raise too_large(file, f"{MAX_ROWS:,} rows")

    def problems() -> Iterator[Problem]:
        yield from (table.problem(number, *fault) for fault in header_faults(header, columns))
        reader = _Reader(table, grid.separator, cells, below)
        yield from reader.read()
        if not reader.lines:
            yield table.problem(number, "", "is the header, but no rows follow it")

    refuse(problems())
    return table


def refuse(problems: Iterable[Problem]) -> None:
    """Raises the first of the problems, if there are any, and says so if there are more."""
    found = list(islice(problems, MOST_PROBLEMS + 1))
    if len(found) > MOST_PROBLEMS:
        found[-1] = Problem(found[-1].file, "", f"has more mistakes than these {MOST_PROBLEMS}")
    if found:
        raise InputError(*found)


def _find_header(path: Path, columns: Sequence[Column]) -> tuple[Grid, Line, Header, Iterator[Line]]:
    """Finds the likeliest header row, in the sheet or with the separator that suits best, and the lines below it."""
    candidates, failures = [], []
    for grid in grids(path):
        top: list[Line] = []
        failure = None
        try:
            for line in islice(grid.lines, _HEADER_WITHIN):
                if len(line[1]) - line[1].count("") > MAX_COLUMNS:
                    raise too_large(str(path), f"{MAX_COLUMNS:,} columns")
                top.append(line)
        except InputError as error:  # perhaps only because this is the wrong separator
            failures.append(failure := error)
        headers = [read_header(cells, columns) for _, cells in top]
        if headers and (best := max(headers, key=lambda header: header.likeness)).named:
            candidates.append((best, grid, top[headers.index(best) :], failure))
    if not candidates:
        wanted = ", ".join(example(column) for column in columns if column.required)
        message = f"has no header with the columns {wanted}, set apart by commas, semicolons or tabs"
        raise failures[0] if failures else InputError(Problem(str(path), "", message))
    header, grid, top, failure = max(candidates, key=lambda candidate: candidate[0].likeness)
    if failure:
        raise failure
    required = {column.name for column in columns if column.required}
    sheets = [f"'{other.sheet}'" for found, other, *_ in candidates if other.sheet and required <= found.named]
    if len(sheets) > 1:
        message = f"has such a table on the sheets {', '.join(sheets)}: hide all but one, or save that one as CSV"
        raise InputError(Problem(str(path), "", message))
    return grid, top[0], header, (line for lines in (top[1:], grid.lines) for line in lines)


class _Reader:
    """What fills in a table's rows."""

    def __init__(self, table: Table, separator: str, header: list[Cell], lines: list[Line]) -> None:
        self._table, self._separator, self._header = table, separator, header
        self._numbers = [heading for heading in table.headings.values() if heading.dimension]
        self._spellings: dict[tuple[str, str], str] = {}
        self.lines = [line for line in lines if not self._is_comment(line[1])]
        texts = (cell for _, cells in self.lines for cell in self._number_texts(cells))
        self._marks = {units.decimal_mark(text) for text in texts} - {""}
        self._named_width = max(index for index, cell in enumerate(header, 1) if cell != "")
        self._may_end_empty = not any(
            heading.index == self._named_width - 1 and not heading.column.may_be_empty
            for heading in table.headings.values()
        )
        self._usual_width = max(len(header), min((len(cells) for _, cells in self.lines), default=0))

    def read(self) -> Iterator[Problem]:
        for number, cells in self.lines:
            if message := self._why_no_row(cells):
                yield self._table.problem(number, "", message)
                continue
            values: dict[str, Any] = {}
            # A share of another column comes after that column.
            for heading in sorted(self._table.headings.values(), key=lambda heading: bool(heading.column.relative_to)):
                cell = cells[heading.index] if heading.index < len(cells) else ""
                try:
                    if cell != "" or not heading.column.may_be_empty:
                        values[heading.column.name] = self._value(cell, heading, values)
                except ValueError as error:
                    yield self._table.problem(number, heading.column.name, str(error))
            self._table.rows.append(Row(number, values))

    def _number_texts(self, cells: list[Cell]) -> Iterator[str]:
        for heading in self._numbers:
            if heading.index < len(cells) and isinstance(cell := cells[heading.index], str):
                yield cell[:_LONGEST_CELL]

    def _is_comment(self, cells: list[Cell]) -> bool:
        """Tells whether a row is a comment. It begins with `#`, but `#2` may be a gauge's name or a row's number."""
        if not str(cells[0]).startswith("#") or re.match(r"#[A-Z/0]+[!?]|#N/A|##+$", str(cells[0])):
            return False
        indices = [heading.index for heading in self._numbers]
        return 0 in indices or not any(re.match(r"\W?\d", str(cells[i])) for i in indices if i < len(cells))

    def _why_no_row(self, cells: list[Cell]) -> str:
        filled = [str(cell) for cell in cells if cell != ""]
        if _SUMMARY.fullmatch(filled[0]):
            return f"is a summary ('{filled[0]}'), which would count as a reading: delete it"
        if len(filled) == 1 < len(self._numbers) and not re.match(r"\W?\d", filled[0]):
            return "holds a remark, not readings: delete it, or begin it with #"
        if self._is_shifted(cells):
            return f"has more cells than the header: is there a stray '{self._separator}', as in a number?"
        return ""

    def _is_shifted(self, cells: list[Cell]) -> bool:
        if self._separator == ",":
            # Where the last column may be empty, all that a comma in a number pushes out is an empty cell.
            return any(cells[self._named_width :]) or (self._may_end_empty and len(cells) > self._usual_width)
        return bool(self._separator) and any(cells[len(self._header) :])

    def _value(self, cell: Cell, heading: Heading, values: dict[str, Any]) -> float | str:
        column = heading.column
        if cell == "":
            formula = "" if self._separator else ", or a formula that was never calculated"
            raise ValueError(f"is empty{formula}: fill it in" + ("" if column.required else ", or delete the column"))
        if isinstance(cell, str) and len(cell) > _LONGEST_CELL:
            raise ValueError(f"is longer than {_LONGEST_CELL} characters")
        if heading.dimension is None:
            text = " ".join(unicodedata.normalize("NFKC", f"{cell:.15g}" if isinstance(cell, float) else cell).split())
            return self._spellings.setdefault((column.name, text.casefold()), text)
        number = cell if isinstance(cell, float) else self._number(cell, heading)
        value = heading.dimension.known_to_si(number, heading.unit)
        base = self._table.headings.get(column.relative_to)
        if base and heading.dimension is units.FRACTION and base.dimension is not units.FRACTION:
            value *= abs(values.get(column.relative_to, 1.0))
        if not math.isfinite(value) or (value and not 1 / _LARGEST < abs(value) < _LARGEST):
            raise ValueError(f"{number:g} is beyond anything that can be measured")
        try:
            if column.check:
                column.check(value)
        except ValueError as error:
            raise ValueError(f"is {f'{number:.10g} {heading.unit}'.strip()}, but {error}") from error
        return value

    def _number(self, text: str, heading: Heading) -> float:
        """Reads a number; `1,000` and `1.000` only if the table's other numbers show which mark is the decimal one."""
        assert heading.dimension
        number, unit = units.split_quantity(text)
        if not number or (unit and not heading.dimension.spells(unit, heading.unit)):
            raise ValueError(f"'{text}' is not a number" + (" in the column's unit" if number else ""))
        doubtful_point = "," in self._marks or (self._separator == ";" and not self._marks)
        return units.parse_number(number, decimal_comma=self._marks == {","}, decimal_point=not doubtful_point)
