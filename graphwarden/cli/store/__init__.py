"""`graphwarden store ...`. None of these writes to the store, so all work while its daemon runs."""

from collections.abc import Callable

from graphwarden.cli.store.graphs import diff, export
from graphwarden.cli.store.info import info
from graphwarden.cli.store.maintenance import backup, verify
from graphwarden.cli.store.records import dead_letters, history

COMMANDS: tuple[Callable[..., None], ...] = (info, export, diff, history, dead_letters, backup, verify)
