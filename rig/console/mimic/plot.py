"""Pressure against time on a logarithmic scale, in Braille dots. Each line is named at its end."""

import math
from collections.abc import Sequence

from rich.cells import cell_len
from rich.text import Text

from rig.console.mimic.canvas import Canvas, one_line
from rig.console.trace import HOUR, Curve
from rig.console.wording import QUIET

_DOTS = ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))  # by row and column within a cell
_STYLES = ("cyan", "magenta", "yellow", "blue")
_SPANS = (120, 300, 600, 1200, 1800, HOUR)  # s
_MOST_IN_A_COLUMN = 40  # s
_AXIS = 6  # columns


def plot(series: Sequence[Curve], width: int, height: int) -> Text:
    names = [one_line(each.name, 12) for each in series]
    columns, rows = width - _AXIS - 1 - max(map(cell_len, names)), height - 1
    times = [time for time, _ in series[0].points] or [0.0]
    spans = [span for span in _SPANS if span <= _MOST_IN_A_COLUMN * columns]
    if rows < 2 or not spans:
        return Text("Too little room: press 2", QUIET)
    span = next((span for span in spans if span >= times[-1] - times[0]), spans[-1])
    start = times[-1] - span
    shown = [[(time, level) for time, level in each.points if time >= start] for each in series]
    levels = [level for points in shown for _, level in points if level is not None]
    if not levels:
        return Text("No reading in range yet", QUIET)
    low = math.floor(min(levels))
    high = max(math.ceil(max(levels)), low + 1)

    def dot_row(level: float) -> int:
        # From the middle of the top row to the middle of the bottom one, where the labels stand.
        return round(1.5 + (high - level) / (high - low) * 4 * (rows - 1))

    canvas = Canvas(width, height)
    _draw_axes(canvas, columns, rows, span, {decade: dot_row(decade) // 4 for decade in range(high, low - 1, -1)})
    named: set[int] = set()
    for number, points in reversed(list(enumerate(shown))):
        style = _STYLES[number % len(_STYLES)]
        line = [
            None if level is None else (round((time - start) / span * (2 * columns - 1)), dot_row(level))
            for time, level in points
        ]
        for (x, y), dots in _cells(line).items():
            canvas.write(_AXIS + x, y, chr(0x2800 + dots), style)
        last = next((dot for dot in reversed(line) if dot), None)
        if last and (free := sorted(set(range(rows)) - named, key=lambda row: abs(row - last[1] // 4))):
            named.add(free[0])
            # A line that has broken off is named where it did.
            canvas.write(_AXIS + last[0] // 2 + 2, free[0], names[number], f"bold {style}")
    return canvas.as_text()


def _cells(line: Sequence[tuple[int, int] | None]) -> dict[tuple[int, int], int]:
    cells: dict[tuple[int, int], int] = {}
    for before, (x, y) in ((before, dot) for before, dot in zip([None, *line], line, strict=False) if dot):
        x0, y0 = before or (x, y)
        steps = max(abs(x - x0), abs(y - y0), 1)
        for step in range(1, steps + 1):
            across, down = x0 + round((x - x0) * step / steps), y0 + round((y - y0) * step / steps)
            cell = across // 2, down // 4
            cells[cell] = cells.get(cell, 0) | _DOTS[down % 4][across % 2]
    return cells


def _draw_axes(canvas: Canvas, columns: int, rows: int, span: int, decades: dict[int, int]) -> None:
    for y in range(rows):
        canvas.write(_AXIS - 1, y, "│", QUIET)
    top, bottom = max(decades), min(decades)
    every = math.ceil((top - bottom) / (rows - 1))
    between = [decade for decade in decades if decade % every == 0 and 0 < decades[decade] < rows - 1]
    for decade in (*between, top, bottom):
        canvas.write(0, decades[decade], f"1e{decade}".rjust(_AXIS - 1) + "┤", QUIET)
    canvas.write(_AXIS - 1, rows, "└" + "─" * columns, QUIET)
    canvas.write(_AXIS, rows, f"-{span // 60} min ", QUIET)
    if columns > 50:
        canvas.write(_AXIS + columns // 2, rows, f"┴-{span / 120:g} min ", QUIET)
    canvas.write(_AXIS + columns - 4, rows, " now", QUIET)
