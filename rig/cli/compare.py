"""The command that reduces a comparison between laboratories."""

from pathlib import Path
from typing import Annotated

import typer

from config.errors import InputError, Problem
from rig.cli import options as opt


def compare(
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="The comparison, or the folder that holds comparison.toml.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the results and their plot here.")] = None,
    example: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the published case CCM.P-P1 here, to start from.")
    ] = None,
    data: opt.Data = None,
    as_json: opt.Json = False,
) -> None:
    """Reduce a comparison between laboratories to d, U(d) and En, from runs or from tables.

    Example: rig compare comparison.toml --out results
    """
    from rig.intercomparison.files import write_example, write_results
    from rig.intercomparison.printing import print_comparison
    from rig.intercomparison.results import compare_study
    from rig.intercomparison.study import load_study
    from rig.terminal.output import say

    if example and not (file or out or data):
        written = write_example(example)
        if as_json:
            opt.print_json({"files": written})
        else:
            say(f"Wrote {', '.join(written)}.\nTry it: rig compare {example / 'comparison.toml'}")
        return
    if example or file is None:
        raise InputError(Problem("FILE", "", "give either a comparison file, or only --example DIR to write one"))
    document = compare_study(load_study(file / "comparison.toml" if file.is_dir() else file, data))
    written = write_results(document, out) if out else []
    (opt.print_json if as_json else print_comparison)(document)
    if written:
        say(f"Wrote {', '.join(written)}.", stderr=as_json)


COMMANDS = (compare,)
