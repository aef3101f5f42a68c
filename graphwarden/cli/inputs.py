"""A command's INPUT arguments as one stream of events in order of time."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np

from graphwarden.api.functions import properties_read
from graphwarden.api.text_reads import properties_read_as_text
from graphwarden.cli.messages import hold_note, say
from graphwarden.cli.progress import OnProgress, progress_bar
from graphwarden.history.event_log import stored_batches
from graphwarden.history.mapping import stored_mapping
from ingest.databases.address import is_url, parse_address
from ingest.files.log import InputError, SortedLog
from ingest.mapping.model import TableMapping
from ingest.text.notes import listening, warn
from monitor.language.model import Rule
from snapshots.events.batch import EventBatch
from snapshots.events.times import format_time
from snapshots.plurals import counted
from snapshots.store.folder import is_store
from snapshots.store.store import Store

_BAD_LINES_SHOWN = 100
_MERGE_BATCH_SIZE = 65536


@dataclass(frozen=True)
class Events:
    count: int
    read: Callable[[int], Iterator[EventBatch]]  # Takes the size of a batch.
    mapping: TableMapping | None = None  # The given one, or else a store's own.

    @contextmanager
    def batches(
        self, size: int, title: str, *, until: int | None = None, show_progress: bool = True
    ) -> Iterator[Iterator[EventBatch]]:
        """The events up to `until`, with a progress bar for as long as the context lasts."""
        with progress_bar(title, wanted=show_progress) as on_progress:
            yield self._counted(size, until, on_progress)

    def _counted(self, size: int, until: int | None, on_progress: OnProgress) -> Iterator[EventBatch]:
        done = 0
        for batch in self.read(size):
            due = len(batch) if until is None else int(np.searchsorted(batch.ts, until, "right"))
            if due:
                yield batch.slice(0, due)
            elif not done and until is not None:
                first = format_time(int(batch.ts[0]))
                warn(f"at {format_time(until)} the graph is still empty: events begin at {first}.")
            if due < len(batch):
                return
            done += due
            on_progress(done, self.count)


@contextmanager
def read_inputs(
    names: Sequence[str],
    *,
    skip_bad: bool,
    keys: Sequence[str] | None = None,
    mapping: Path | None = None,
    array_delimiter: str | None = None,
    rules: Sequence[Rule] = (),
    until: int | None = None,
    only_end: bool = False,
) -> Iterator[Events]:
    """Logs are read to their ends on entry, so a bad line stops a command before it prints or sends.

    `until` is the last time that will be judged. With `only_end` no other is, so a store may skip ahead.
    """
    stored = partial(stored_batches, rules=rules, until=until, only_end=only_end and len(names) == 1)
    with ExitStack() as resources:
        resources.enter_context(listening(hold_note))
        parts, tables = [], _load_mapping(mapping) if mapping else None
        known = tables
        for kind, run in groupby(names, _kind):
            if kind == "database":
                logs = [resources.enter_context(_read_database(url, skip_bad, tables)) for url in run]
                parts += [Events(len(log), log.batches) for log in logs]
            elif kind == "store":
                stores = [resources.enter_context(Store.open_read_only(Path(name))) for name in run]
                parts += [Events(store.state.events, partial(stored, store)) for store in stores]
                known = known or next(filter(None, map(stored_mapping, stores)), None)
            else:
                log = _read_log(list(run), skip_bad, keys or (), tables, array_delimiter, rules)
                resources.enter_context(log)
                parts.append(Events(len(log), log.batches))
        events = parts[0]
        if len(parts) > 1:
            batches = (batch for part in parts for batch in part.read(_MERGE_BATCH_SIZE))
            merged = resources.enter_context(SortedLog.of(batches))
            events = Events(sum(part.count for part in parts), merged.batches)
        if not events.count:
            warn("the input holds no events.")
        yield replace(events, mapping=known)


def _kind(name: str) -> str:
    return "database" if is_url(name) else "store" if name != "-" and is_store(Path(name)) else "file"


def _read_log(
    names: list[str],
    skip_bad: bool,
    keys: Sequence[str],
    mapping: TableMapping | None,
    array_delimiter: str | None,
    rules: Sequence[Rule],
) -> SortedLog:
    with _bad_lines(skip_bad) as on_bad, progress_bar("Reading") as on_progress:
        return SortedLog.read(
            names,
            on_bad=on_bad,
            on_progress=on_progress,
            keys=keys,
            mapping=mapping,
            array_delimiter=array_delimiter,
            properties=properties_read(rules),
            read_as_text=properties_read_as_text(rules),
        )


def _read_database(url: str, skip_bad: bool, mapping: TableMapping | None) -> SortedLog:
    """The transaction ends before any rule is checked."""
    from ingest.databases.session import open_session
    from ingest.databases.snapshot import snapshot_batches

    address = parse_address(url)
    if mapping is None:
        advice = "give --mapping to say how its tables become a graph. `graphwarden init` writes one."
        raise InputError(str(address), None, advice)
    with _bad_lines(skip_bad) as on_bad, progress_bar("Reading"), open_session(address) as session:
        return SortedLog.of(snapshot_batches(session, mapping, on_bad))


@contextmanager
def _bad_lines(skip_bad: bool) -> Iterator[Callable[[InputError], None]]:
    skipped = 0

    def on_bad(error: InputError) -> None:
        nonlocal skipped
        if not skip_bad:
            raise error from None
        skipped += 1
        if skipped <= _BAD_LINES_SHOWN:
            say(str(error))

    yield on_bad
    if skipped:
        shown = f" The first {_BAD_LINES_SHOWN} are above." if skipped > _BAD_LINES_SHOWN else ""
        warn(f"Skipped {counted(skipped, 'bad line')}.{shown}")


def _load_mapping(path: Path) -> TableMapping:
    from graphwarden.config.mapping import load_mapping  # Late: only a mapping needs YAML.

    return load_mapping(path)
