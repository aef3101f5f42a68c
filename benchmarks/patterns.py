"""Patterns of six and eight nodes in twitch's graph: the path index on, off and as planned; and threads.

With three labels such patterns have billions of matches. So, as is usual in papers on subgraph matching,
each node gets one of eight labels by chance.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from random import Random

from benchmarks.feeding import batches_of, seconds_to_feed
from benchmarks.measuring import Figure, Setting, expect, seconds_of
from benchmarks.twitch import Twitch
from monitor.engine.engine import Engine
from monitor.rules import parse_rules
from snapshots.events.batch import EventBatch

LABEL_COUNT, UPDATES = 8, 50_000
TARGET = 1.5  # For the planner's choice, beside the better of on and off.

_RING_6, _RING_8 = "01 12 23 34 45 50", "01 12 23 34 45 56 67 70"
# Its edges, by the numbers of their ends, and the node that must be a rare one.
PATTERNS = {
    "6 nodes, sparse": ("01 12 23 34 25", None),
    "6 nodes, sparse, one rare": ("01 12 23 34 25", 4),
    "6 nodes, dense": (f"{_RING_6} 02 03 24 35", None),
    "8 nodes, sparse, one rare": ("01 12 20 23 34 45 56 67 75", 7),
    "8 nodes, dense": (f"{_RING_8} 02 03 04 24 46 47 57", None),
    "8 nodes, dense, one rare": (f"{_RING_8} 02 03 04 24 46 47 57", 6),
}


def run(setting: Setting) -> Iterator[Figure]:
    nodes, edges = Twitch.load(setting).final_graph()
    rng, cut = Random(1), len(edges) - setting.scaled(UPDATES)
    nodes = [node | {"labels": [f"L{rng.randrange(LABEL_COUNT)}"]} for node in nodes]
    graph = list(batches_of(event | {"ts": 0} for event in nodes + edges[:cut]))
    updates = list(batches_of(event | {"ts": ts} for ts, event in enumerate(edges[cut:], 1)))
    for name, (links, rare) in PATTERNS.items():
        answers: set[tuple[int, int]] = set()
        measure = partial(_measure, setting, _rule(links, rare), graph, updates, answers)
        planned, on, off, threaded = measure(None, 1), measure(True, 1), measure(False, 1), measure(None, 2)
        expect("different answers", len(answers), 1)
        for position, task in enumerate(("full check", f"{len(edges) - cut:,} updates")):
            beside = f"index on {on[position]:.3f} s, off {off[position]:.3f} s"
            better = min(on[position], off[position])
            yield Figure(f"{name}: {task}", planned[position], beside, better, TARGET)
        yield Figure(f"{name}: full check on two threads", threaded[0], "one", planned[0])


def _rule(links: str, rare: int | None) -> str:
    paths = ", ".join(f"(n{a}:L{a})-[:FRIEND]-(n{b}:L{b})" for a, b in map(list, links.split()))
    where = "" if rare is None else f"WHERE n{rare}.days < 200"
    return f"RULE shape MATCH {paths} {where} REQUIRE n1.days <> n5.days;"


def _measure(
    setting: Setting,
    rule: str,
    graph: Sequence[EventBatch],
    updates: Sequence[EventBatch],
    answers: set[tuple[int, int]],
    index: bool | None,
    threads: int,
) -> tuple[float, float]:
    """The seconds of the full check, and of the updates."""

    def once() -> tuple[float, float]:
        with Engine([], threads=threads, local_index=index, report=False) as engine:
            engine.warm_up()
            seconds_to_feed(engine, graph)
            full = seconds_of(partial(engine.add_rules, parse_rules(rule)))
            at_first = engine.counts()["shape"].open
            seconds_to_feed(engine, updates)
            expect("suspended rules", engine.suspensions(), {})
            answers.add((at_first, engine.counts()["shape"].open))
            return full, engine.costs()["shape"]

    fulls, followings = zip(*(once() for _ in range(setting.repeats)), strict=True)
    return min(fulls), min(followings)
