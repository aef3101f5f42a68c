"""A graph ten times as large: what an event then costs, and how much memory an edge takes."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import Amount, Figure, Setting, expect
from benchmarks.memory import in_own_process, require_resident_bytes, resident_bytes
from benchmarks.twitch import Twitch
from graphwarden.cli.options import BATCH_SIZE
from graphwarden.persistence.recorder import Recorder
from ingest.decoding import lines
from ingest.files.external_sort import rebatched
from ingest.text.utf8 import BLOCK_BYTES, line_blocks
from monitor.rules import parse_rules
from snapshots.store.store import Store

COPIES = 10


@dataclass(frozen=True)
class _Outcome:
    seconds: float
    grown_bytes: int
    edges: int
    open_counts: Counter[str]


def run(setting: Setting) -> Iterator[Figure | Amount]:
    require_resident_bytes()
    twitch = Twitch.load(setting)
    one, ten = (_best(setting, twitch, copies) for copies in (1, COPIES))
    what = f"twitch copied ten times, with a store: a tenth of its {COPIES * len(twitch):,} events"
    yield Figure(what, ten.seconds / COPIES, "twitch", one.seconds, target=1.5)
    what = f"memory that the process has gained, for each of the {ten.edges:,} edges"
    yield Amount(what, ten.grown_bytes / ten.edges, "bytes", target=150)
    what = "what it has gained beyond that of one copy, for each further edge"
    yield Amount(what, (ten.grown_bytes - one.grown_bytes) / (ten.edges - one.edges), "bytes")


def _best(setting: Setting, twitch: Twitch, copies: int) -> _Outcome:
    log, outcomes = twitch.write_copies(setting.scratch / "copies.jsonl", copies), []
    for _ in range(setting.repeats):
        with TemporaryDirectory(dir=setting.scratch) as store:
            outcomes.append(in_own_process(_record, twitch.rules, log, Path(store)))
        expect("violations", outcomes[-1].open_counts, twitch.open_counts(copies))
    return min(outcomes, key=lambda outcome: outcome.seconds)


def _record(rules_path: Path, log: Path, folder: Path) -> _Outcome:
    """As the daemon does, batch by batch: `replay` would hold much of the log in memory to sort it."""
    rules = parse_rules(rules_path.read_text())
    with Store.open(folder) as store, closing(Recorder(store)) as recorder, log.open("rb") as file:
        lines.warm_up()
        recorder.engine.warm_up()
        recorder.restore(rules)
        recorder.change_rules(rules)
        blocks = line_blocks(iter(lambda: file.read(BLOCK_BYTES), b""))
        before, start = resident_bytes(), time.perf_counter()
        for batch in rebatched((lines.decode_lines(block).batch for block in blocks), BATCH_SIZE):
            last = int(batch.ts[-1])
            recorder.record(batch, last if last else None)  # Only time 0 has several events.
            recorder.maintain()
        seconds, grown_bytes = time.perf_counter() - start, resident_bytes() - before
        counts = +Counter({name: tally.open for name, tally in store.state.tallies.items()})
        return _Outcome(seconds, grown_bytes, recorder.engine.edge_count, counts)
