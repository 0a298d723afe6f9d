"""Commands on the record: runs, show, verify."""

from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli import options as opt

if TYPE_CHECKING:
    from rig.records.store import Record


def runs(data: opt.Data = None, as_json: opt.Json = False) -> None:
    """List the runs in the record, the oldest first.

    Example: rig runs
    """
    from rig.terminal.output import say

    with opt.open_record(data) as record:
        found = record.runs()
    if as_json:
        keys = ("run", "status", "kind", "title", "started_utc", "simulated")
        opt.print_json([{key: getattr(run, key) for key in keys} for run in found])
    elif found:
        # Plain lines: laying out a table of a thousand runs would take longer than all the rest.
        line = "{:13}  {:16}  {:11}  {}{}".format
        say(line("Run", "Started (UTC)", "Status", "What", ""), "bold")
        lines = (
            line(run.run, run.started_utc[:16].replace("T", " "), run.status, "[simulated] " * run.simulated, run.title)
            for run in found
        )
        say("\n".join(lines))
    else:
        say(f"There is no run in {record.folder}. Try: rig demo")


def show(
    name: opt.RunName,
    evaluation: Annotated[int | None, typer.Option(metavar="N", help="An earlier one; see 'rig reevaluate'.")] = None,
    data: opt.Data = None,
    as_json: opt.Json = False,
) -> None:
    """Work a run's results out from the record, with each point's uncertainty budget.

    Example: rig show last
    """
    from rig.certificates.printing import print_revisions
    from rig.evaluation.stored_run import run_report
    from rig.methods.registry import METHODS
    from rig.reports.tables import print_budgets, print_results
    from rig.terminal.output import say

    with opt.open_record(data) as record:
        # With --evaluation, run_report says that such a run has none.
        if record.find(name).kind not in METHODS and evaluation is None:
            _show_without_points(record, name, as_json)
            return
        report = run_report(record, name, evaluation, verify=True)
    if as_json:
        opt.print_json(report)
        return
    print_results(report)
    print_revisions(report)
    print_budgets(report)
    if report["reason"]:
        say(f"\nWhy it ended: {report['reason']}")


def _show_without_points(record: "Record", name: str, as_json: bool) -> None:
    from rig.cli.service_printing import print_diagnostic, print_work
    from rig.operations.diagnose import diagnostic_report
    from rig.operations.part_history import DIAG
    from rig.operations.service import work_report

    is_diagnostic = record.find(name).kind == DIAG
    report = (diagnostic_report if is_diagnostic else work_report)(record, name, verify=True)
    (opt.print_json if as_json else print_diagnostic if is_diagnostic else print_work)(report)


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
        say(
            f"Run {run.run}{' (simulated)' * run.simulated}: all {run.events} events are intact.\nLast hash: {run.head}"
        )
    raise typer.Exit(int(bool(flaws)))


COMMANDS = (
    runs,
    show,
    verify,
)
