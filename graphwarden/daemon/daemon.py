"""The daemon's life: open the store, serve HTTP, and work until told to stop."""

import logging
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from typing import Self

from graphwarden.console.services import Services
from graphwarden.daemon.outbox import Outbox
from graphwarden.daemon.routes import application
from graphwarden.daemon.server import serving
from graphwarden.daemon.settings import Address, DaemonSettings
from graphwarden.daemon.status import DaemonStatus
from graphwarden.daemon.watchdog import Stopped
from graphwarden.daemon.watched_file import Watched
from graphwarden.daemon.worker import Worker
from ingest.mapping.model import TableMapping
from ingest.stream.sink import Sink
from ingest.stream.source import MeasuredSource, Source, monotonic_ms
from monitor.engine.violation import Violation
from monitor.engine.waivers.waivers import Waivers, wall_time
from monitor.expressions.values import NO_FUNCTIONS, Functions
from monitor.language.model import Rule
from snapshots.store.store import Store

log = logging.getLogger(__name__)

OnChanges = Callable[[list[Violation]], None]


class Daemon:
    """Entering opens the store and serves HTTP at `address`; `run` then works until `stop`.

    `on_changes` is called in the thread of `run`, with each batch's changes once they are on disk.
    """

    address: Address

    def __init__(
        self,
        rules: Sequence[Rule] | Watched[Sequence[Rule]],
        source: Source,
        settings: DaemonSettings,
        on_changes: OnChanges | None = None,
        *,
        waivers: Watched[Waivers] | None = None,
        mapping: Watched[TableMapping | None] | None = None,
        sink: Sink | None = None,
        functions: Functions = NO_FUNCTIONS,
    ) -> None:
        self._rules = rules if isinstance(rules, Watched) else Watched(rules)
        self._source, self._settings, self._on_changes = source, settings, on_changes
        self._waivers, self._sink, self._functions = waivers or Watched(Waivers()), sink, functions
        self._mapping = mapping
        self.is_winding_down = False  # Whether `run` has left its work.
        self._stopping = self._reloading = False  # Not Events, whose lock a signal handler could find taken.

    def __enter__(self) -> Self:
        with ExitStack() as resources:
            self._store = store = resources.enter_context(Store.open(self._settings.store))
            resources.enter_context(closing(self._source))
            outbox = resources.enter_context(closing(Outbox(store, self._sink))) if self._sink else None
            self._worker = Worker(
                store,
                self._source,
                self._settings,
                self._rules,
                self._waivers,
                mapping=self._mapping,
                outbox=outbox,
                functions=self._functions,
                after_batch=self._give_up_if_stopping,
            )
            resources.callback(self._worker.close)
            services = resources.enter_context(closing(Services(store, self._worker.lease)))
            routes = application(store, services, lambda: self.status, self._settings.token)
            self.address = resources.enter_context(serving(routes, self._settings.listen))
            self._resources = resources.pop_all()
        log.info("listening on http://%s", self.address)
        return self

    def __exit__(self, *_exception: object) -> None:
        self._resources.close()

    @property
    def status(self) -> DaemonStatus:
        """As of now, however long ago the worker last got to say anything."""
        status = self._worker.status
        if isinstance(self._source, MeasuredSource):
            ends, read = self._source.ends, status.positions
            status = replace(
                status, lag={each: max(ends[each] - read[each], 0) for each in ends.keys() & read}
            )
        blindness = status.report.blindness(monotonic_ms(), wall_time(), sum(status.lag.values()))
        return replace(status, blindness=blindness)

    def stop(self) -> None:
        """Have `run` return once the batch in hand is stored or given up. For any thread or handler."""
        self._stopping = True
        if hasattr(self, "_worker"):
            self._worker.watchdog.is_stopping = True

    def reload(self) -> None:
        """Have rules, waivers and mapping read again after the batch in hand. As safe as `stop`."""
        self._reloading = True

    def run(self) -> None:
        is_between_steps = False
        with suppress(Stopped):
            self._worker.warm_up()
            self._worker.start()
            while not self._stopping:
                if reloads := self._reloading:
                    self._reloading = False
                changes = self._worker.step(reloads=reloads)
                if changes and self._on_changes:
                    self._on_changes(changes)
            is_between_steps = True
        self.is_winding_down = True
        self._worker.drain()
        if is_between_steps:  # Otherwise the engine is not where the store is.
            self._worker.checkpoint_before_stop()
        log.info("stopped after %d events", self._store.state.events)

    def _give_up_if_stopping(self) -> None:
        if self._stopping:
            raise Stopped
