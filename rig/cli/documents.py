"""Commands that make documents from the record: certificate, export."""

from pathlib import Path
from typing import Annotated

import typer

from config.errors import InputError, Problem, suggest
from rig.cli import options as opt

Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write to; it is made if need be.")]
_RUNS = "Runs by name or number, or 'last'. Several are evaluated together."


def certificate(
    out: Out,
    names: Annotated[list[str] | None, typer.Argument(metavar="RUN...", help=_RUNS)] = None,
    laboratory: Annotated[
        Path | None, typer.Option(metavar="FILE", help="By default laboratory.toml, here or in the data folder.")
    ] = None,
    gauges: Annotated[list[str] | None, typer.Option("--gauge", metavar="NAME", help="Only this gauge.")] = None,
    draft: Annotated[bool, typer.Option("--draft", help="For review: use no number, and record nothing.")] = False,
    amend: Annotated[str, typer.Option(metavar="REASON", help="Replace the certificate, and give this reason.")] = "",
    copy: Annotated[str | None, typer.Option(metavar="NUMBER", help="Write an issued one again; give no RUN.")] = None,
    data: opt.Data = None,
    as_json: opt.Json = False,
) -> None:
    """Issue a certificate for each gauge, as PDF and as DCC (XML). If its runs have changed, it is an amendment.

    Example: rig certificate last --out certificates
    """
    from config.laboratory import find_letterhead
    from rig.certificates.issuing import Issuer, write_again
    from rig.certificates.printing import print_written
    from rig.reports.tables import print_warnings

    if copy is not None and (names or laboratory or gauges or draft or amend):
        raise InputError(Problem("--copy", "", "writes a certificate as it was issued: give only --out with it"))
    if copy is None and not names:
        raise InputError(Problem("RUN", "", "give a run, such as 'last', or --copy NUMBER"))
    warnings: list[str] = []
    changes = {}
    with opt.open_record(data) as record:
        if copy is not None:
            written = [write_again(record, copy.strip(), out)]
        else:
            issuer = Issuer(record, find_letterhead(laboratory, record.folder), out, draft, amend.strip())
            written, warnings = issuer.issue(names or (), gauges or ()), issuer.warnings
            changes = issuer.model_changes
    if as_json:
        opt.print_json(
            {"certificates": written, "warnings": warnings} | ({"model_changes": changes} if changes else {})
        )
    else:
        print_written(written)
    print_warnings(warnings, stderr=True)


def export(
    names: Annotated[list[str], typer.Argument(metavar="RUN...", help=_RUNS)],
    out: Out,
    formats: Annotated[
        list[str] | None, typer.Option("--format", metavar="NAME", help="csv, xlsx, json, png or svg. By default all.")
    ] = None,
    data: opt.Data = None,
    as_json: opt.Json = False,
) -> None:
    """Write a run's points, results, budgets and raw readings as tables, and its plots as images.

    Example: rig export last --out results --format csv --format png
    """
    from rig.evaluation.adjustments import unadjusted_groups
    from rig.evaluation.combining import runs_to_combine
    from rig.reports import export as exports
    from rig.reports.marks import marks_of
    from rig.reports.tables import print_warnings
    from rig.terminal.output import say

    wanted = [word.strip().lower() for given in formats or exports.FORMATS for word in given.split(",")]
    for word in wanted:
        if word not in exports.FORMATS:
            raise InputError(Problem("--format", word, f"is not a format; {suggest(word, exports.FORMATS)}"))
    with opt.open_record(data) as record:
        runs = runs_to_combine(record, names)
        groups = unadjusted_groups(record, runs)
    files: list[str] = []
    warnings = ["a gauge was adjusted between these runs, so they are exported apart"] if len(groups) > 1 else []
    for group in groups:
        written, trouble = exports.export(group, wanted, out)
        files, warnings = files + written, warnings + trouble
    if as_json:
        facts = {"runs": [run.name for run in runs], "simulated": runs[0].run.simulated}
        opt.print_json(facts | {"files": files, "warnings": warnings})
    else:
        say("\n".join([*marks_of(runs).values(), *files]))
    print_warnings(warnings, stderr=True)


COMMANDS = (certificate, export)
