"""`graphwarden demo`."""

import sys
from typing import Annotated

import typer

from graphwarden.cli.options import LISTEN


def demo(
    listen: Annotated[
        str | None,
        typer.Option(
            metavar="HOST:PORT",
            help=f"Where to serve metrics and the API. Default: {LISTEN}, or a free port.",
        ),
    ] = None,
    speed: Annotated[
        float, typer.Option(metavar="FACTOR", help="At 1 the story takes 20 seconds, at 2 half of that.")
    ] = 1.0,
    keep_serving: Annotated[
        bool, typer.Option("--keep-serving", help="Stay up after the story, until Ctrl-C.")
    ] = False,
) -> None:
    """Run the whole service on built-in data, with nothing to set up."""
    if not 0 < speed < float("inf"):
        raise typer.BadParameter("it must be a number above 0", param_hint="'--speed'")

    from graphwarden.daemon.settings import Address

    address = None if listen is None else Address.parse(listen)

    from graphwarden.demo.show import show_demo

    show_demo(address, speed, keep_serving, sys.stdout)
