"""Commands that look after the record: reject, reevaluate, history, note, backup."""

import json
import shlex
from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from config.errors import InputError, Problem, suggest
from rig.cli import options as opt
from rig.cli.documents import Out

if TYPE_CHECKING:
    from rig.evaluation.stored_run import StoredRun
    from rig.records.store import Record

Reason = Annotated[str, typer.Option("--reason", metavar="TEXT", help="Why. Certificates print it.")]
Subject = Annotated[str, typer.Argument(metavar="GAUGE", help="A gauge's serial number or name, or a path's name.")]
Simulated = Annotated[bool, typer.Option("--sim", help="Take the simulated runs, although there are real ones.")]
_EVENTS = ("bake-out", "air-exposure", "shipping", "repair", "adjustment", "other")


def reject(
    name: opt.RunName,
    point: Annotated[int, typer.Argument(metavar="POINT", help="Its number, as 'rig show' gives it.")],
    reason: Reason,
    by: opt.By = None,
    data: opt.Data = None,
    as_json: opt.Json = False,
) -> None:
    """Set a point aside, with who, when and why. Its readings are kept.

    Example: rig reject last 3 --reason "The door was opened"
    """
    from rig.evaluation.revisions import reject_point
    from rig.evaluation.stored_run import stored_run
    from rig.terminal.output import say

    with opt.open_record(data) as record:
        stored = stored_run(record, name)
        done = reject_point(record, stored, point, opt.who(by), opt.said("--reason", reason))
        if not as_json:
            say(f"Point {point} ({done.target_Pa:g} Pa) of {_named(stored)} is set aside.")
        _close_revision(record, stored, done, as_json)


def reevaluate(
    name: opt.RunName,
    reason: Reason,
    rig: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take certificates, ratios, volumes and thermometers from here.")
    ] = None,
    job: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take the customer and tolerances from here.")
    ] = None,
    by: opt.By = None,
    data: opt.Data = None,
    as_json: opt.Json = False,
) -> None:
    """Evaluate an old run again, by today's model and with any corrected figures. The earlier results are kept.

    Example: rig reevaluate 12 --rig lab/rig.toml --reason "The filling gauge's certificate was corrected"
    """
    from rig.evaluation.revisions import evaluate_again
    from rig.evaluation.stored_run import stored_run
    from rig.reports.model_change import moved_text
    from rig.reports.rounding import to_uncertainty
    from rig.reports.tables import print_warnings
    from rig.terminal.output import print_table, say

    with opt.open_record(data) as record:
        stored = stored_run(record, name)
        done = evaluate_again(record, stored, rig, job, opt.who(by), opt.said("--reason", reason))
        if not as_json:
            say(f"Evaluation {done.evaluation} of {_named(stored)} is recorded.", "bold")
            rows = [
                [change.key, *(json.dumps(value, ensure_ascii=False) for value in (change.before, change.after))]
                for change in done.changes
            ]
            print_table("", ["Corrected", "Before", "Now"], rows, left=range(3))
            rows = [
                [str(p.point), *(to_uncertainty(value, p.U_Pa) for value in (p.p_before_Pa, p.p_Pa, p.U_Pa))]
                for p in done.points
            ]
            print_table("", ["Point", "p before/Pa", "p now/Pa", "U/Pa"], rows)
            if done.model != stored.outcome.model:
                say("\n".join(["", *map(moved_text, done.moved)]))
            print_warnings([f"{key} differs too, but stays as it was in the run" for key in done.ignored])
            say(f"\nThe earlier results: rig show {stored.name} --evaluation {stored.outcome.evaluation}")
        _close_revision(record, stored, done, as_json)


def history(
    wanted: Subject,
    limit: Annotated[
        str | None, typer.Option(metavar="FRACTION", help="The largest shift, such as '0.2 %'. By default its U.")
    ] = None,
    since: Annotated[str | None, typer.Option(metavar="DATE", help="Begin here, as after an adjustment.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the control chart as PNG and SVG.")] = None,
    sim: Simulated = False,
    data: opt.Data = None,
    as_json: opt.Json = False,
) -> None:
    """Follow a gauge or an expansion ratio across its runs: shift, drift, events, and whether it keeps its limits.

    Example: rig history CDG --out charts
    """
    from config import units
    from config.fields import positive
    from rig.history.printing import print_history, write_charts
    from rig.history.series import history_of
    from rig.history.subjects import find_subject
    from rig.reports.tables import print_warnings
    from rig.terminal.output import say

    try:
        most = None if limit is None else positive(units.parse_quantity(limit, units.FRACTION))
    except ValueError as error:
        raise InputError(Problem("--limit", "", str(error))) from error
    first = None if since is None else _day("--since", since)
    with opt.open_record(data) as record:
        found = history_of(record, find_subject(record, wanted, sim), most, first)
    found["files"], warnings = write_charts(found, out) if out else ([], [])
    found["warnings"] += warnings
    if as_json:
        opt.print_json(found)
    else:
        print_history(found)
        for file in found["files"]:
            say(f"Wrote {file}")
    print_warnings(found["warnings"], stderr=True)


def note(
    wanted: Subject,
    kind: Annotated[str, typer.Argument(metavar="EVENT", help=f"One of {', '.join(_EVENTS)}.")],
    text: Annotated[str, typer.Argument(metavar="[TEXT]", help="What there is to say of it.")] = "",
    on: Annotated[str | None, typer.Option(metavar="DATE", help="When it happened. By default today.")] = None,
    after: Annotated[
        str | None, typer.Option(metavar="RUN", help="The last run before it, where the date does not tell.")
    ] = None,
    by: opt.By = None,
    sim: Simulated = False,
    data: opt.Data = None,
    as_json: opt.Json = False,
) -> None:
    """Note what happened to a gauge or a path, for its history. A certificate keeps runs apart at an adjustment.

    Example: rig note SRG shipping "Back from the pilot laboratory" --on 2025-03-14
    """
    from config.fields import folded
    from rig.history.subjects import find_subject
    from rig.records.notes import add_note
    from rig.records.store import stamp
    from rig.terminal.output import say

    now, known = datetime.now(UTC), folded(kind).replace("_", "-")
    if known not in _EVENTS:
        raise InputError(Problem("EVENT", kind, f"is no kind of event; {suggest(kind, _EVENTS)}"))
    day = now.date() if on is None else _day("--on", on)
    if (day - now.date()).days > 1:  # it may be tomorrow already, east of Greenwich
        raise InputError(Problem("--on", str(day), "is in the future"))
    text = opt.said("TEXT", text) if known == "other" else text.strip()
    event = {"date": day.isoformat(), "kind": known, "text": text, "by": opt.who(by), "noted_utc": stamp(now)}
    with opt.open_record(data) as record:
        last = find_subject(record, wanted, sim).last
        event |= {"after": record.find(after).run} if after else {}
        add_note(record, last.key, last.run.simulated, event)
    if as_json:
        opt.print_json({"name": last.name, "serial": last.serial, "simulated": last.run.simulated} | event)
    else:
        which = ", ".join(filter(None, (last.name, last.serial and f"serial {last.serial}")))
        say(f"Noted for {which}{' (simulated)' if last.run.simulated else ''}: {known} on {day}.")


def backup(out: Out, data: opt.Data = None, as_json: opt.Json = False) -> None:
    """Copy the record, with its certificates, into a new folder, and check the copy. Safe during a run.

    Example: rig backup --out backups
    """
    from rig.records.backup import back_up
    from rig.reports.files import output_folder
    from rig.terminal.output import say

    with opt.open_record(data) as record:
        if not record.path.exists():
            raise InputError(Problem(str(record.folder), "", "holds no record to back up"))
        done = back_up(record, output_folder(out))
    if as_json:
        opt.print_json(done)
    else:
        noun = "run" if done["runs"] == 1 else "runs"
        say(f"Copied {done['runs']} {noun}. To read the copy: rig runs --data {done['folder']}")
    for problem in done["problems"]:
        say(f"The record is damaged, and so is the copy: {problem}", "bold red", stderr=True)
    raise typer.Exit(int(not done["ok"]))


def _close_revision(record: "Record", stored: "StoredRun", done: object, as_json: bool) -> None:
    from rig.records.certificates import certificates_of
    from rig.terminal.output import say

    in_force = [each for each in certificates_of(record, stored.name) if not each.replaced_by]
    if as_json:
        opt.print_json({"run": stored.name, "simulated": stored.run.simulated, **vars(done), "certificates": in_force})
    for each in in_force:
        command = f"rig certificate {' '.join(each.runs)} --gauge {shlex.quote(each.gauge)} --out DIR"
        say(f"Certificate {each.number} rests on this run. To amend it: {command}", "yellow", stderr=True)


def _named(stored: "StoredRun") -> str:
    return f"{'simulated ' if stored.run.simulated else ''}run {stored.name}"


def _day(option: str, text: str) -> date:
    try:
        day = date.fromisoformat(text.strip())
    except ValueError:
        day = date.min
    if day.year < 1970:
        raise InputError(Problem(option, text, "must be a date from 1970 on, written year-month-day like 2030-12-31"))
    return day


COMMANDS = (reject, reevaluate, history, note, backup)
