"""An engine for a store that has no daemon: it is restored once, on a thread of its own."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from graphwarden.api.functions import functions_of
from graphwarden.console.present.lease import EngineLease
from graphwarden.history.judged import restore
from graphwarden.history.rules import runnable_rules
from monitor.engine.engine import Engine
from snapshots.errors import GraphwardenError
from snapshots.store.store import Store

log = logging.getLogger(__name__)


class _Closed(Exception):
    """Ends a restore early."""


@contextmanager
def _stored_engine(store: Store, before_batch: Callable[[], None]) -> Iterator[Engine]:
    """At the store's sealed time, with the rules that give here the results that it has stored."""
    rules = runnable_rules(store)
    with Engine([], report=False, functions=functions_of(rules)) as engine:
        if store.state.sealed is not None:
            restore(store, engine, rules, store.state.sealed, before_batch)
        tallies = store.state.tallies
        engine.remove_rules(
            [name for name, counts in engine.counts().items() if counts.open != tallies[name].open]
        )
        yield engine


@contextmanager
def restored_lease(store: Store) -> Iterator[EngineLease]:
    lease, is_closing = EngineLease(), threading.Event()

    def give_up_if_closing() -> None:
        if is_closing.is_set():
            raise _Closed

    def serve() -> None:
        try:
            with suppress(_Closed), _stored_engine(store, give_up_if_closing) as engine, lease.lent(engine):
                is_closing.wait()
        except GraphwardenError as error:
            log.error("violations are shown only as they opened: %s", error)
            with Engine([]) as empty, lease.lent(empty):
                is_closing.wait()

    thread = threading.Thread(target=serve, name="graphwarden-restore")
    thread.start()
    try:
        yield lease
    finally:
        is_closing.set()
        thread.join()
