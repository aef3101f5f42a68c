"""The miners: beside Desbordante, on openflights with no options, and on a graph of two million edges.

Desbordante 2.5.0 lives in an environment of its own, whose interpreter `DESBORDANTE_PYTHON` names.
"""

import gzip
import json
import re
import resource
import subprocess
from collections.abc import Callable, Iterator
from functools import partial
from itertools import repeat
from pathlib import Path

import msgspec

from benchmarks.ldbc import EDGE_COUNT, copied
from benchmarks.measuring import Figure, Setting, desbordante_python, expect, run_command, seconds_of
from ingest.files.log import SortedLog
from mining.discovery import mine
from mining.model import Settings
from snapshots.events.batch import EventBatch

_THESIS = Settings(max_nodes=2, support=50, confidence=1, keep_all=True, induced=True, undirected=True)
_PEER = """
import sys, time, desbordante
miner, start = desbordante.gfd_mining.algorithms.GfdMiner(), time.perf_counter()
miner.load_data(graph=sys.argv[1], gfd_k=2, gfd_sigma=50)
miner.execute()
print(time.perf_counter() - start, len(miner.get_gfds()))
"""


def run(setting: Setting) -> Iterator[Figure]:
    flights = setting.data_file("openflights/events.jsonl.gz")
    for kind in ("gfd", "tgfd", "ggd"):
        seconds = min(run_command("mine", kind, flights, status=0)[0] for _ in range(setting.repeats))
        yield Figure(f"mine {kind}, openflights", seconds, target=60)
    yield _large_graph(setting)


def run_beside_desbordante(setting: Setting) -> Iterator[Figure]:
    """Both sides are timed once their code is loaded. Desbordante always reads the file too."""
    path, python = setting.data_file("openflights/airports.dot"), desbordante_python()

    def theirs() -> float:
        seconds, count = subprocess.check_output([python, "-c", _PEER, path], text=True).split()
        expect("Desbordante's GFDs", int(count), 32)
        return float(seconds)

    batches, peer = _read(path), setting.best(theirs)
    rules = [found.rule for found in mine("gfd", batches, _THESIS).rules]
    expect("at least its 32 GFDs", sum(bool(rule.where and not rule.window) for rule in rules) >= 32, True)
    for what, source in (("read before", lambda: batches), ("reading included", lambda: _read(path))):
        ours = setting.best(partial(seconds_of, partial(_mine_from, source)))
        yield Figure(f"mine gfd --all, airports, {what}", ours, "Desbordante 2.5.0", peer, target=0.1)


def _read(path: Path) -> list[EventBatch]:
    with SortedLog.read([str(path)]) as log:
        return list(log.batches(2**15))


def _mine_from(source: Callable[[], list[EventBatch]]) -> None:
    mine("gfd", source(), _THESIS)


def _large_graph(setting: Setting) -> Figure:
    with gzip.open(setting.data_file("ldbc/events.jsonl.gz")) as lines:
        events = [json.loads(line) for line in lines]
    edge_count = sum(event["type"] == "edge" for event in events)
    copies, path = -(-setting.scaled(EDGE_COUNT) // edge_count), setting.scratch / "ldbc.jsonl"
    with path.open("wb") as log:
        for copy in range(copies):
            log.write(msgspec.json.Encoder().encode_lines(copied(events, copy, repeat(0))))
    runs = [run_command("mine", "ggd", path, "--max-edges", "2", status=0) for _ in range(setting.repeats)]
    path.unlink()
    printed = runs[0][1]
    coverage = re.search(r"cover ([0-9.]+)%", printed.stdout)
    expect("coverage of 85%", coverage is not None and float(coverage[1]) >= 85, True)
    expect("a search within the budget", "budget" in printed.stderr, False)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 2**20
    what = f"mine ggd, {copies * edge_count:,} edges from a file ({peak:.1f} GiB at most)"
    return Figure(what, min(seconds for seconds, _ in runs), target=60)
