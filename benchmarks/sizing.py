"""What each stage of a Flink job needs for an edge, and how fast the one ordering task is."""

import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from benchmarks.measuring import Amount, Setting, expect
from benchmarks.memory import in_own_process, require_resident_bytes, resident_bytes
from benchmarks.twitch import Twitch
from graphwarden.daemon.settings import DaemonSettings
from graphwarden.flink.intake.driver import IntakeDriver
from ingest.decoding.lines import decode_lines
from ingest.stream.settings import Ordering
from ingest.stream.source import Partition, Poll, Records
from monitor.rules import load_rules
from monitor.sharding.dispatcher import Dispatcher
from monitor.sharding.element_stage import ElementStage
from monitor.sharding.layout import Layout
from monitor.sharding.search_stage import SearchStage

COPIES = 8

_RECORDS_IN_A_POLL = 32_768


class _Need(NamedTuple):
    grown_bytes: int
    saved_bytes: int
    processor_s: float
    events: int


class _Scale:
    """A list state that only weighs what is put on it."""

    def __init__(self) -> None:
        self.bytes = self.most_bytes = 0

    def get(self) -> None:
        return None

    def add(self, item: bytes, /) -> None:
        self.bytes += len(item)
        self.most_bytes = max(self.most_bytes, self.bytes)

    def clear(self) -> None:
        self.bytes = 0


def run(setting: Setting) -> Iterator[Amount]:
    require_resident_bytes()
    twitch = Twitch.load(setting)
    log, edges = twitch.write_copies(setting.scratch / "copies.jsonl", COPIES), len(twitch.final_graph()[1])
    order = in_own_process(_order, twitch.rules, log)
    resolve, both = (in_own_process(_stages, twitch.rules, log, searches) for searches in (False, True))
    expect("events", {order.events, resolve.events, both.events}, {COPIES * len(twitch)})
    for what, total in {
        "Order, in memory": order.grown_bytes,
        "Order, in Flink's state at its largest": order.saved_bytes,
        "Resolve, in memory": resolve.grown_bytes,
        "Resolve, in Flink's state": resolve.saved_bytes,
        "Search, in memory": both.grown_bytes - resolve.grown_bytes,
    }.items():
        yield Amount(f"{what}, for each of {COPIES * edges:,} edges", total / (COPIES * edges), "bytes")
    yield Amount("Order, for each second of processor time", order.events / order.processor_s, "events")


def _polled(log: Path) -> Iterator[list[bytes]]:
    with log.open("rb") as file:
        while lines := [*islice(file, _RECORDS_IN_A_POLL)]:
            yield lines


def _order(rules: Path, log: Path) -> _Need:
    ordering = Ordering(
        lateness_ms=0,
        runs_when_idle=False,
        max_ahead_ms=None,
        batch_events=DaemonSettings.batch_events,
        buffer_events=DaemonSettings.buffer_events,
    )

    def follow(polls: Iterator[list[bytes]]) -> _Need:
        before, start, ledger, journal = resident_bytes(), time.process_time(), _Scale(), _Scale()
        driver, dispatcher = IntakeDriver(ledger, ordering, ["t"]), Dispatcher(Layout(load_rules(rules), 16))
        partition, read = Partition("t", 0), 0
        for lines in polls:
            records = Records(partition, range(read, read := read + len(lines)), [0] * len(lines), lines)
            ends = {partition: read}
            for events, seal, note in driver.steps(Poll([records], ends, ends), 0):
                if events:
                    list(dispatcher.feed(events, journal, seal))
                taken = note.state.events + note.waiting
        saved_bytes = ledger.most_bytes + journal.most_bytes
        return _Need(resident_bytes() - before, saved_bytes, time.process_time() - start, taken)

    follow(islice(_polled(log), 2))  # Loads the kernels.
    return follow(_polled(log))


def _stages(rules: Path, log: Path, searches: bool) -> _Need:
    """One worker's, with a save at the end."""
    layout = Layout(load_rules(rules), 1)

    def follow(polls: Iterator[list[bytes]], events: int) -> _Need:
        before, start, saved = resident_bytes(), time.process_time(), 0
        dispatcher, journal = Dispatcher(layout, save_every=events), _Scale()
        resolve, search = ElementStage(layout, 0, drops_stale=True), SearchStage(layout, 0)
        for lines in polls:
            for bucket, payload in dispatcher.feed(decode_lines(b"".join(lines)).batch, journal):
                for routed in resolve.receive(bucket, payload, state := _Scale()):
                    if searches:
                        list(search.receive(*routed, None))
                saved += state.bytes
        return _Need(resident_bytes() - before, saved, time.process_time() - start, dispatcher.events)

    follow(islice(_polled(log), 2), 1)  # Loads the kernels.
    return follow(_polled(log), sum(map(len, _polled(log))))
