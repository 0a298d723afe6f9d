"""Commands on single instruments: drivers, read."""

from typing import Annotated

import typer

from rig.cli import options as opt


def drivers(as_json: opt.Json = False) -> None:
    """List the instrument drivers, with their models and the defaults of their settings.

    Example: rig drivers --json
    """
    from rig.commissioning.catalogue import catalogue
    from rig.commissioning.printing import print_catalogue

    (opt.print_json if as_json else print_catalogue)(catalogue())


def read(
    driver: Annotated[str, typer.Argument(metavar="DRIVER", help="A name from 'rig drivers'.")],
    address: Annotated[
        str, typer.Argument(metavar="ADDRESS", help="Such as COM3, /dev/ttyUSB0, socket://host:port or a VISA name.")
    ],
    channel: Annotated[
        int | None, typer.Option("--channel", min=0, metavar="N", help="A channel, or a coupler's input.")
    ] = None,
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="K or V from a scanner, or 1/s from a spinning rotor.")
    ] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A driver's setting, such as baud=19200.")
    ] = None,
    trace: opt.Trace = None,
    as_json: opt.Json = False,
) -> None:
    """Take one reading from one instrument, with no rig file. Nothing is moved, zeroed or switched on.

    Example: rig read pfeiffer-tpg36x COM3 --channel 2 --set baud=19200
    """
    from rig.commissioning.printing import print_reading
    from rig.commissioning.request import parse_request
    from rig.commissioning.single import read_once

    document = read_once(parse_request(driver, address, channel, unit, settings or ()), trace)
    (opt.print_json if as_json else print_reading)(document)
    raise typer.Exit(int(document["value"] is None))


COMMANDS = (
    drivers,
    read,
)
