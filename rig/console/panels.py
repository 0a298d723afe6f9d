"""The console's lines and tables, each a function of the board."""

from collections.abc import Collection, Iterable, Iterator, Sequence

from rich.columns import Columns
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from rig.console import wording
from rig.console.mimic.canvas import one_line
from rig.console.view_model import Board, Mode
from rig.console.wording import BAD, BUSY, GOOD, QUIET, VALVES, Words
from rig.evaluation.results import (
    PointResult,
)
from rig.reports.rounding import duration, to_uncertainty, two_digits
from rig.reports.tables import SIMULATED
from rig.terminal.output import plain

VIEWS = ("Rig", "Plot", "Results", "Readings", "Log")
_LISTED_THERMOMETERS = 12  # with more, they get a block of their own
_MOST_ALARMS = 2  # in the banner; the log has them all


def line(*parts: Words | str) -> Text:
    text = Text(no_wrap=True, overflow="ellipsis")
    for part in parts:
        text.append(*((one_line(part), "") if isinstance(part, str) else (one_line(part.text), part.style)))
    return text


def _apart(left: Text, right: Text, width: int) -> Text:
    """Sets two texts at the two ends of a line. The left one is kept whole."""
    if (room := width - left.cell_len - right.cell_len) > 0:
        left.append(" " * room).append(right)
    return left


def rule(title: str, width: int, note: str = "") -> Text:
    text = line(Words("─ ", QUIET), Words(title, "bold"), Words(f" {note} " if note else " ", QUIET))
    text.append("─" * (width - text.cell_len), QUIET)
    return text


def title_line(board: Board, view: int, width: int) -> Text:
    speed = f" ×{board.speed:g}" if board.speed else ""
    mark = Words(f" SIMULATED{speed} ", "bold reverse magenta") if board.simulated else Words(" REAL RIG ", "bold")
    tabs = line(
        *(
            Words(f"[{number} {name}]", "bold") if number == view else Words(f" {number} {name} ", QUIET)
            for number, name in enumerate(VIEWS, 1)
        )
    )
    name = one_line(board.rig.name, max(width - tabs.cell_len - len(mark.text) - 2, 12))
    return _apart(line(mark, " ", Words(name, "bold")), tabs, width)


def activity(board: Board) -> str:
    """Gives the mode, with what a run's pause makes of it."""
    progress, is_watching = board.progress, board.mode is Mode.WATCHING
    if is_watching and board.is_stop_asked:
        return "WATCHING, STOP ASKED"
    if progress and progress.status == "running" and board.now.pause_asked and board.mode is not Mode.STOPPING:
        return ("WATCHING, " if is_watching else "") + ("PAUSED" if progress.is_held else "PAUSING")
    return board.mode.value


def status_line(board: Board, width: int) -> Text:
    word, progress, now = activity(board), board.progress, board.now
    style = {"RUNNING": GOOD, "STANDING BY": "bold", "WATCHING": "bold cyan"}.get(word, BUSY)
    text = line(Words(f" {word} ", f"{style} reverse"), " ")
    if not (progress and progress.status == "running"):
        return text.append(line(Words(f"{board.log[-1].at:%H:%M} ", QUIET), board.log[-1].text) if board.log else "")
    if not progress.number:
        return text.append(line(f"run {progress.run}  ", Words(progress.doing or "connecting", "bold")))
    attempt = f" try {progress.attempt}" if progress.attempt > 1 else ""
    text.append(line(progress.point() + attempt, "  ", Words(f"{now.state:<9}", "bold")))
    if now.setpoint is not None and width >= 110:
        text.append(f" to {wording.pascals(now.setpoint)}")
    left = progress.seconds_left(now.time if now.state else progress.began)
    remaining = f" {duration(left)} left".rjust(16)
    cells = min(width - text.cell_len - len(remaining) - 1, width // 5)
    filled = round(cells * (1 - left / progress.planned))
    return _apart(text, line(Words("█" * filled, "green"), Words("░" * (cells - filled), QUIET), remaining), width)


def _alarm(text: str, count: str = "") -> Text:
    return Text.assemble((f" ALARM{count} ", BAD), " ", plain(text, "bold red"))


def banner(board: Board) -> Text:
    standing, new = board.standing_alarms(), list(board.unacknowledged)[::-1]
    # The newest event, which says why a run ended, is never crowded out.
    alarms = [*standing[:1], *new[:1], *standing[1:], *new[1:]]
    lines = []
    for number, alarm in enumerate(alarms[:_MOST_ALARMS]):
        count = f" {number + 1}/{len(alarms)}" if len(alarms) > 1 else ""
        lines.append(_alarm(alarm.replace("\n", "; "), count))
    if board.now.question and board.others_answer:
        lines.append(Text.assemble((" ASKED ", f"{BUSY} reverse"), " ", plain(board.now.question)))
    return Text("\n").join(lines)


def key_line(keys: Iterable[tuple[str, str]], width: int) -> Text:
    """Lists the keys. The safe key comes first, so no width cuts it off."""
    text = line(Words(" F9 SAFE ", BAD))
    for key, meaning in keys:
        more = line("  ", Words(key, "bold yellow"), f" {meaning}")
        if text.cell_len + more.cell_len <= width:
            text.append(more)
    return text


def with_asides(keys: Text, asides: Sequence[str], width: int) -> Text:
    """Adds as many of the asides as fit, at the right."""
    fitting = ("  ".join(asides[:count]) for count in range(len(asides), 0, -1))
    return _apart(keys, line(Words(next((t for t in fitting if keys.cell_len + 2 < width - len(t)), ""), QUIET)), width)


def _table(headers: Sequence[str], rows: Iterable[Sequence[Words | str]], left: Sequence[int] = (0,)) -> Table:
    table = Table(box=None, pad_edge=False, header_style="underline", show_header=any(headers))
    for number, header in enumerate(headers):
        table.add_column(line(header), justify="left" if number in left else "right", overflow="fold")
    for row in rows:
        cells = [line(cell) for cell in row]
        for cell in cells:
            cell.no_wrap, cell.overflow = False, "fold"  # a number is never cut
        table.add_row(*cells)
    return table


def _error(point: PointResult, gauge: str, with_uncertainty: bool) -> str:
    if (found := point.gauges.get(gauge)) is None:
        return ""
    relative = 100 * found.U_Pa / point.p_Pa
    error = to_uncertainty(100 * found.relative_error, relative, signed=True)
    return f"{error} ± {two_digits(relative)}" if with_uncertainty else error


def _result_columns(points: Sequence[PointResult], with_uncertainty: bool) -> list[list[str]]:
    columns = [
        ["#", *(str(point.point) for point in points)],
        ["p/Pa", *(to_uncertainty(point.p_Pa, point.U_Pa) for point in points)],
        ["U/%", *(two_digits(100 * point.U_Pa / point.p_Pa) for point in points)],
    ]
    for header, pairs in {
        "Ratio": [(point.ratio, point.U_ratio) for point in points if point.ratio and point.U_ratio],
        "V/mL": [(1e6 * p.volume_m3, 1e6 * p.U_volume_m3) for p in points if p.volume_m3 and p.U_volume_m3],
    }.items():
        if pairs:
            columns.append([header, *(f"{to_uncertainty(value, U)} ± {two_digits(U)}" for value, U in pairs)])
    for gauge in dict.fromkeys(name for point in points for name in point.gauges):
        columns.append([f"{one_line(gauge, 12)}/%", *(_error(point, gauge, with_uncertainty) for point in points)])
    return columns


def _widths(columns: list[list[str]]) -> list[int]:
    return [max(Text(cell).cell_len for cell in column) + 2 for column in columns]


def latest_results(board: Board, width: int, height: int) -> RenderableType:
    """Gives the last points, in as many whole columns as there is room for."""
    points = board.report.points[-max(height - 2, 1) :] if board.report else ()
    if not points:
        return Group(rule("Results", width), Text("None yet", QUIET))
    columns = _result_columns(points, True)
    if sum(_widths(columns)) - 2 > width:
        columns = _result_columns(points, False)
    count = len(columns)
    while len(columns) > 2 and sum(_widths(columns)) - 2 > width:
        columns.pop()
    if len(columns) < count:
        note = "more under 3"
    else:
        note = "with gauge errors" if any(point.gauges for point in points) else ""
    headers, *rows = zip(*columns, strict=True)
    return Group(rule("Results", width, note), _table(headers, rows, ()))


def all_results(board: Board, width: int) -> RenderableType:
    report = board.report
    if not (report and (report.points or report.spoiled)):
        return Group(rule("Results", width), Text("None yet", QUIET))
    parts: list[RenderableType] = [rule(f"Results of run {report.run}", width)]
    parts += [Text(SIMULATED, "magenta")] if report.simulated else []
    if report.points:
        columns = _result_columns(report.points, True)
        fixed, further = columns[:3], columns[3:]
        while fixed:  # gauges that find no room go into a further table
            while further and (len(fixed) == 1 or sum(_widths([*fixed, further[0]])) - 2 <= width):
                fixed.append(further.pop(0))
            headers, *rows = zip(*fixed, strict=True)
            parts += [_table(headers, rows, ()), ""]
            fixed = columns[:1] if further else []
    parts += [plain(f"Spoiled: point {each.point}: {each.reason}", "yellow") for each in report.spoiled]
    note = "Under each gauge is its error ± U at that point alone. For means, the CMC and the budgets: rig show"
    return Group(*parts, plain(f"{note} {report.run}", QUIET))


def readings(board: Board, width: int) -> RenderableType:
    rig, now = board.rig, board.now
    packed = rig.thermometers if len(rig.thermometers) > _LISTED_THERMOMETERS else {}
    sensors: list[Sequence[Words | str]] = [
        (name, Words(part.volume, QUIET), wording.sensor(rig, now, name))
        for name, part in (rig.gauges | rig.thermometers).items()
        if name not in packed
    ]
    plant: list[Sequence[Words | str]] = [(name, wording.pump(rig, now, name)) for name in rig.pumps]
    plant.append(("gas supply", wording.gas_supply(now)))
    for name in rig.valves:
        position = now.valves.get(name, "unknown")
        plant.append((name, Words(f"{VALVES[position][0]} {position:<7}", VALVES[position][1].replace("reverse ", ""))))
    both = Table.grid(padding=(0, 3))
    both.add_row(_table(("Sensor", "On", "Reading"), sensors, (0, 1)), _table(("Part", "State"), plant, (0, 1)))
    return Group(
        rule("Readings", width, "gauges as read, with no correction"), both, *_thermometers(board, packed, width)
    )


def _thermometers(board: Board, names: Collection[str], width: int) -> Iterator[RenderableType]:
    """Shows thermometers side by side, under the name of their volume."""
    rig, now = board.rig, board.now
    for volume in dict.fromkeys(rig.thermometers[name].volume for name in names):
        there = [name for name in names if rig.thermometers[name].volume == volume]
        yield rule(f"Thermometers on {volume}", width, wording.volume_temperature(now, there).text)
        yield Columns([line(Words(name, QUIET), " ", wording.sensor(rig, now, name)) for name in there], (0, 3))


def log(board: Board, width: int, count: int | None, standing: Iterable[str] = ()) -> RenderableType:
    table = Table.grid(padding=(0, 1))
    table.add_column(no_wrap=True, style=QUIET, min_width=8)
    table.add_column(overflow="fold")
    for alarm in standing:
        table.add_row("now", _alarm(alarm))
    entries = [*((entry, QUIET) for entry in list(board.moves)), *((entry, "") for entry in list(board.log))]
    for entry, style in sorted(entries, key=lambda pair: pair[0].at)[::-1][:count]:
        table.add_row(f"{entry.at:%H:%M:%S}", _alarm(entry.text) if entry.is_alarm else plain(entry.text, style))
    return Group(rule("Log", width, "newest first"), table)


def whole_log(board: Board, width: int) -> RenderableType:
    return log(board, width, None, board.standing_alarms())
