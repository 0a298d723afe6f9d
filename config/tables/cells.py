"""The cells of a CSV, TSV or xlsx file, before anything is known of their meaning."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from config.errors import InputError, Problem
from config.reading.text import decode, read_bytes

MAX_BYTES = 20_000_000
MAX_UNPACKED_BYTES = 50_000_000
MAX_ROWS = 100_000
MAX_COLUMNS = 1_000
MAX_CELLS = 5_000_000  # empty ones too
_MAX_SHEET_ROWS = 1_048_576  # Excel's own limit
_MAX_SHEETS = 100
_LONGEST_TEXT = 1_000  # one long text may stand in every cell of a workbook
_SEPARATORS = ",;\t|"
_OLD_EXCEL = bytes.fromhex("d0cf11e0")
_END = "\ud800"  # no decoded text holds a lone surrogate

Cell = str | float  # a float is a workbook's own number, which needs no reading
Line = tuple[int, list[Cell]]  # with its number, as a spreadsheet counts


@dataclass(frozen=True)
class Grid:
    """One way to see the file: a sheet, or the text cut at one separator. `lines` leaves out the empty ones."""

    lines: Iterator[Line]
    sheet: str = ""
    separator: str = ""


def grids(path: Path) -> list[Grid]:
    data, file = read_bytes(path, MAX_BYTES), str(path)
    if data.startswith(_OLD_EXCEL):
        raise InputError(Problem(file, "", "is an old or password-protected Excel file: save it as xlsx or CSV"))
    if data.startswith(b"PK\x03\x04"):
        return _sheets(data, file)
    text = decode(data, file)
    if text.count("\n") > _MAX_SHEET_ROWS:
        raise too_large(file, f"{MAX_ROWS:,} rows")
    return [Grid(_filled(_records(text, mark, file), file, Counter()), separator=mark) for mark in _SEPARATORS]


def too_large(file: str, limit: str) -> InputError:
    return InputError(Problem(file, "", f"is larger than the limit of {limit}: split it"))


def _filled(rows: Iterable[list[Cell]], file: str, seen: Counter[str]) -> Iterator[Line]:
    """Gives the rows that are not empty, within the limits.

    The sheets of a workbook share `seen`, and so the limits.
    """
    for number, row in enumerate(rows, 1):
        seen["cells"] += len(row)
        seen["lines"] += 1
        if seen["cells"] > MAX_CELLS or seen["lines"] > _MAX_SHEET_ROWS:
            raise too_large(file, f"{MAX_CELLS:,} cells or {_MAX_SHEET_ROWS:,} lines, empty ones included")
        if row.count("") < len(row):
            yield number, row


def _records(text: str, separator: str, file: str) -> Iterator[list[Cell]]:
    # The csv module lets an open quotation mark swallow the rest of the file, and with it this last line.
    lines = chain((line[0] for line in re.finditer(r".*\n|.+", text)), [_END])
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 0
    try:
        for number, record in enumerate(reader, 1):
            if record == [_END]:
                return
            if record and record[-1].endswith(_END):
                raise InputError(Problem(file, f"row {number}", "opens a quotation mark that is never closed"))
            yield [cell.strip() for cell in record]
    except csv.Error as error:
        message = "has an overlong cell, or opens a quotation mark that is never closed"
        raise InputError(Problem(file, f"row {number + 1}", message)) from error


def _sheets(data: bytes, file: str) -> list[Grid]:
    import openpyxl

    try:
        _refuse_bombs(data, file)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which we do not need
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail in any of openpyxl's layers
        raise _damaged(file) from error
    if len(book.worksheets) > _MAX_SHEETS:
        raise too_large(file, f"{_MAX_SHEETS} sheets")
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    seen: Counter[str] = Counter()
    return [Grid(_filled(_sheet_rows(sheet, file), file, seen), sheet=sheet.title) for sheet in visible]


def _refuse_bombs(data: bytes, file: str) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile gives no more of a part than the size that it declares.
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise too_large(file, f"{MAX_UNPACKED_BYTES / 1e6:g} MB when unpacked")
        for part in archive.infolist():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise _damaged(file)
            with archive.open(part) as content:
                xml = content.read(part.file_size).replace(b"\0", b"")  # the zeros are UTF-16's
            # No spreadsheet writes entities, and they can multiply a part's size.
            if b"<!ENTITY" in xml:
                raise _damaged(file)
            if xml.count(b"<") > MAX_CELLS:
                raise too_large(file, f"{MAX_CELLS:,} XML tags")


def _sheet_rows(sheet: Any, file: str) -> Iterator[list[Cell]]:
    sheet.reset_dimensions()  # some programs state them wrongly, and rows would be lost
    try:
        with closing(sheet.iter_rows()) as rows:
            while True:
                with warnings.catch_warnings(action="ignore"):
                    row = next(rows, None)
                if row is None:
                    return
                yield [_cell(cell) for cell in row]
    except Exception as error:
        raise _damaged(file) from error


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)[:_LONGEST_TEXT].strip()
    # A cell that shows 0.1 % holds 0.001. A quoted or escaped sign is a mere label.
    shown = cell.number_format
    if "%" in "".join(shown.replace("\\%", "").split('"')[::2]):
        return f"{100 * value:.14e} %"
    return float(value)


def _damaged(file: str) -> InputError:
    return InputError(Problem(file, "", "is damaged, or is not an xlsx workbook: save it again as xlsx or CSV"))
