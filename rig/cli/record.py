"""Commands on the record: runs, show, verify."""

from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli import options as opt

if TYPE_CHECKING:
    from rig.records.outcome import Outcome
    from rig.records.store import Record


def runs(data: opt.Data = None, as_json: opt.Json = False) -> None:
    """List the runs in the record, the oldest first.

    Example: rig runs
    """
    from rig.records.outcome import rigs_to_check
    from rig.terminal.output import print_rigs_to_check, say

    with opt.open_record(data) as record:
        found = record.runs()
        to_check = rigs_to_check(record, found)
    if as_json:
        keys = ("run", "status", "kind", "title", "started_utc", "simulated")
        opt.print_json(
            [{key: getattr(run, key) for key in keys} | {"check_the_rig": to_check.get(run.run, ())} for run in found]
        )
    elif found:
        # Plain lines: laying out a table of a thousand runs would take longer than all the rest.
        line = "{:13}  {:16}  {:11}  {}{}".format
        say(line("Run", "Started (UTC)", "Status", "What", ""), "bold")
        lines = (
            line(
                run.run,
                run.started_utc[:16].replace("T", " "),
                run.status,
                "[simulated] " if run.simulated else "",
                run.title,
            )
            for run in found
        )
        say("\n".join(lines))
    else:
        say(f"There is no run in {record.folder}. Try: rig demo")
    print_rigs_to_check(to_check, {run.run for run in found if run.simulated}, stderr=as_json)


def show(
    name: opt.RunName,
    evaluation: Annotated[int | None, typer.Option(metavar="N", help="An earlier one; see 'rig reevaluate'.")] = None,
    data: opt.Data = None,
    as_json: opt.Json = False,
) -> None:
    """Work a run's results out from the record, with each point's uncertainty budget.

    Example: rig show last
    """
    from rig.methods.registry import METHODS
    from rig.terminal.output import print_rigs_to_check

    with opt.open_record(data) as record:
        # With --evaluation, it is said that a run with no points has none.
        is_job = record.find(name).kind in METHODS or evaluation is not None
        result = _show_job(record, name, evaluation, as_json) if is_job else _show_without_points(record, name, as_json)
    print_rigs_to_check({result.run: result.check_the_rig}, [result.run] if result.simulated else (), stderr=as_json)


def _show_job(record: "Record", name: str, evaluation: int | None, as_json: bool) -> "Outcome":
    from rig.certificates.printing import print_revisions
    from rig.evaluation.stored_run import run_result
    from rig.reports.tables import print_budgets, print_not_shown, print_results
    from rig.terminal.output import say

    result = run_result(record, name, evaluation)
    if as_json:
        opt.print_json(result)
        return result
    for show_part in (print_results, print_revisions, print_budgets, print_not_shown):
        show_part(result)
    if result.reason:
        say(f"\nWhy it ended: {result.reason}")
    return result


def _show_without_points(record: "Record", name: str, as_json: bool) -> "Outcome":
    from rig.cli.service_printing import print_diagnostic, print_work
    from rig.operations.diagnose import stored_diagnostic
    from rig.operations.part_history import DIAG
    from rig.operations.service import stored_service
    from rig.records.outcome import outcome_of
    from rig.records.verify import require_sound

    run = record.find(name)
    require_sound(record, run.run)
    outcome = outcome_of(record, run)
    if run.kind == DIAG:
        (opt.print_json if as_json else print_diagnostic)(stored_diagnostic(record, outcome))
    else:
        (opt.print_json if as_json else print_work)(stored_service(record, outcome))
    return outcome


def verify(name: opt.RunName, data: opt.Data = None, as_json: opt.Json = False) -> None:
    """Check that no event of a run was altered, taken out or moved.

    Example: rig verify last
    """
    from rig.records.verify import flaws_of
    from rig.terminal.output import say

    with opt.open_record(data) as record:
        run = record.find(name)
        flaws = flaws_of(record, run.run)
    if as_json:
        facts = {key: getattr(run, key) for key in ("run", "simulated", "events", "head")}
        opt.print_json(facts | {"ok": not flaws, "problems": flaws})
    elif flaws:
        say("\n".join(f"Run {run.run}: {flaw}" for flaw in flaws), "bold red")
    else:
        mark = " (simulated)" if run.simulated else ""
        say(f"Run {run.run}{mark}: all {run.events} events are intact.\nLast hash: {run.head}")
    raise typer.Exit(int(bool(flaws)))


COMMANDS = (
    runs,
    show,
    verify,
)
