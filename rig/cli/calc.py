"""The command that does the metrology on a table of readings."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from config.errors import InputError, Problem
from rig.cli import options as opt

_ROTOR = ' --diameter "4.5 mm" --density "7.7 g/cm3"'


def calc(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="expansion, ratio, gauge, srg or en.")],
    file: Annotated[Path | None, typer.Argument(metavar="FILE", help="The table: CSV, TSV or xlsx.")] = None,
    gas: Annotated[str, typer.Option("--gas", metavar="NAME", help="N2, Ar, He, Ne, Kr, Xe, H2 or air.")] = "N2",
    gas_model: Annotated[str, typer.Option(metavar="MODEL", help="virial, vdw or ideal.")] = "virial",
    monte_carlo: Annotated[
        int | None, typer.Option(metavar="N", min=100, max=2_000_000, help="expansion: the interval from N trials.")
    ] = None,
    diameter: Annotated[str | None, typer.Option(metavar="LENGTH", help="srg: the rotor's, such as '4.5 mm'.")] = None,
    density: Annotated[
        str | None, typer.Option("--density", metavar="DENSITY", help="srg: the rotor's, such as '7.7 g/cm3'.")
    ] = None,
    example: Annotated[bool, typer.Option("--example", help="Print a file to start from.")] = False,
    as_json: opt.Json = False,
) -> None:
    """Do the metrology on a table of readings made anywhere.

    \b
    The columns of each KIND; those in brackets are optional:
      expansion  p0, ratio or alpha, T_start, T_end, [expansions, rise]
      ratio      p0, p1, T_start, T_end
      gauge      p, reading, [zero, gauge, run]
      srg        p, dcr, residual_drag, T
      en         x, x_ref, u and u_ref or U and U_ref, [nominal]

    The unit stands in the header, like p0_Pa or 'p0 [mbar]'. A column like u_p0_Pa gives a standard uncertainty.

    Example: rig calc expansion readings.csv --gas Ar
    """
    from config.tables.reader import read_table
    from rig.calc.kinds import KINDS
    from rig.calc.options import choice, read_options
    from rig.terminal.output import say

    kind = choice("KIND", kind, tuple(KINDS))
    if example == (file is not None):
        raise InputError(Problem("FILE", "", "give either a table, or --example to print one to start from"))
    if file is None:
        if as_json:
            opt.print_json({"kind": kind, "example": KINDS[kind].EXAMPLE})
        else:
            sys.stdout.write(KINDS[kind].EXAMPLE)
        if kind == "srg":
            say(f"Save it as a file, then: rig calc srg FILE{_ROTOR}", stderr=True)
        return
    options = read_options(kind, gas, gas_model, monte_carlo, diameter, density)
    table = read_table(file, KINDS[kind].COLUMNS)
    document = {"kind": kind, **KINDS[kind].calculate(table, options)}
    if as_json:
        opt.print_json(document)
    else:
        KINDS[kind].show(document)
        say("\n" + "\n".join(document["notes"]))
    if table.ignored:
        say(f"Columns that were not used: {', '.join(table.ignored)}", stderr=True)


COMMANDS = (calc,)
