"""`graphwarden store backup` and `verify`."""

from pathlib import Path
from typing import Annotated

import typer

from graphwarden.cli.messages import prints_to_stderr, say
from graphwarden.cli.store.common import StoreArgument, opened
from snapshots.plurals import counted


def backup(
    folder: StoreArgument,
    target: Annotated[Path, typer.Argument(metavar="TARGET", help="A new or empty folder.")],
) -> None:
    """Copy the store as of one write. The copy is a store."""
    from snapshots.store.backup import back_up

    with opened(folder) as store:
        back_up(store, target)
        say(f"Backed up {folder} to {target}, as of {counted(store.state.events, 'event')}.")


def verify(
    folder: StoreArgument,
    max_rows: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="The writer's limit, if it was raised.")
    ] = None,
) -> None:
    """Check that the store is whole, and that a replay gives its results. Exits 2 if not."""
    from graphwarden.history import verification

    with opened(folder) as store, prints_to_stderr():
        result = verification.verify(store, max_rows)
        events = store.state.events - store.forgotten.events
    for rule, cause in result.unchecked.items():
        say(f"warning: rule {rule} was not replayed: {cause}")
    changes = counted(result.replayed_changes, "violation change")
    say(f"{folder} is whole. A replay of its {counted(events, 'event')} gives its {changes}.")
