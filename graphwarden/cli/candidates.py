"""`graphwarden mine candidates` and `graphwarden mine adopt`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from graphwarden.cli.messages import say

StoreOption = Annotated[Path, typer.Option(metavar="DIR", help="The daemon's store.")]
_STORE = Path("graphwarden-store")


def candidates(store: StoreOption = _STORE) -> None:
    """Print the mined rules that a daemon watches, best first."""
    from graphwarden.history import mining_state
    from mining.output.text import confidence_text
    from snapshots.store.store import Store

    with Store.open_read_only(store) as opened:
        found, tallies = mining_state.candidates(opened), opened.state.tallies
    if not found:
        say("There is no candidate. A daemon mines them once `mining.every` is set.")
    blocks = [
        f"// support {each.support}, confidence {confidence_text(each.confidence)}, "
        f"open violations {tallies[each.name].open}\n{each.fitted_text(tallies[each.name].open)}\n"
        for each in found
    ]
    sys.stdout.buffer.write("\n".join(blocks).encode())


def adopt(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A candidate's name.")],
    rules: Annotated[
        Path, typer.Option("--rules", metavar="RULES", help="The daemon's rules file, or its folder of them.")
    ],
    store: StoreOption = _STORE,
) -> None:
    """Add a candidate to your rules, so that it alerts and is never retired."""
    from graphwarden.daemon.mining import adoption
    from snapshots.store.store import Store

    with Store.open_read_only(store) as opened:
        file = adoption.adopt(name, opened, rules)
    say(f"Added {name} to {file}. A daemon that reads it takes the rule up by itself.")
