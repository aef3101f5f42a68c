"""Sums, walks and the clock: ten times the size may cost at most fifteen times as much."""

import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import networkx as nx

from benchmarks.feeding import Line, batches_of, put_node, seconds_to_feed, warm_engine
from benchmarks.measuring import Figure, Setting, expect, seconds_of

_DAY = 86_400_000
_ROOTED = "MATCH (u:Unit) REQUIRE EXISTS { (u)-[:IN*0..]->(:Unit {root: true}) }"
_ACYCLIC = "MATCH (u:Unit) REQUIRE NOT EXISTS { (u)-[:IN*]->(u) }"
_CYCLIC = "MATCH (u:Unit) REQUIRE EXISTS { (u)-[:IN*]->(u) }"
_DAILY = (
    "MATCH (a:Account) REQUIRE SUM { (a)-[t:SENT]->() WHERE t.at > now() - 1d RETURN t.amount } <= a.most"
)
_NEAR_MEAN = "MATCH (p:Item) REQUIRE p.price <= 1.9 * AVG { (q:Item) RETURN q.price }"
_SPREAD = "REQUIRE MAX { (p:Item) RETURN p.price } - MIN { (p:Item) RETURN p.price } > 10"
_FRESH = "MATCH (p:Item) REQUIRE p.expires > now()"

Log = tuple[list[Line], int]  # The events, and how many violations are open after them.


@dataclass(frozen=True)
class Trial:
    what: str
    rule: str
    size: int
    log: Callable[[int], Log]


def run(setting: Setting) -> Iterator[Figure]:
    for trial in _TRIALS:
        small = max(setting.scaled(trial.size) // 10, 20)
        seconds = [_seconds(setting, trial.rule, trial.log(size)) for size in (10 * small, small)]
        yield Figure(f"{trial.what}, {10 * small:,}", seconds[0], f"{small:,}", seconds[1], target=15)
    small = max(setting.scaled(1_000_000) // 10, 20)
    idle = [setting.best(partial(_idle_seconds, size)) for size in (10 * small, small)]
    yield Figure(
        f"10,000 idle seconds, {10 * small:,} rows waiting", idle[0], f"{small:,}", idle[1], target=1.5
    )


def _seconds(setting: Setting, rule: str, log: Log) -> float:
    batches = list(batches_of(log[0]))

    def measure() -> float:
        with warm_engine(f"RULE trial {rule};") as engine:
            seconds = seconds_to_feed(engine, batches)
            expect("open violations", (engine.counts()["trial"].open, engine.suspensions()), (log[1], {}))
        return seconds

    return setting.best(measure)


def _idle_seconds(size: int) -> float:
    with warm_engine(f"RULE trial {_FRESH};") as engine:
        seconds_to_feed(engine, list(batches_of(_waiting(size)[0])))
        seconds = seconds_of(lambda: [engine.seal(size + 1000 * second) for second in range(1, 10_001)])
        expect("open violations", engine.counts()["trial"].open, 0)
    return seconds


def _edge(ts: int, name: str, label: str, source: str, target: str, **props: object) -> Line:
    ends = {"from": source, "to": target}
    return {"ts": ts, "op": "put", "type": "edge", "id": name, "label": label, "props": props, **ends}


def _delete(ts: int, kind: str, name: str) -> Line:
    return {"ts": ts, "op": "delete", "type": kind, "id": name}


def _units(parents: list[int]) -> Iterator[Line]:
    """Each comes at a time of its own, with the edge to its parent."""
    yield put_node(0, "u0", "Unit", root=True)
    for unit, parent in enumerate(parents, 1):
        yield put_node(unit, f"u{unit}", "Unit")
        yield _edge(unit, f"e{unit}", "IN", f"u{unit}", f"u{parent}")


def _chain(size: int) -> Log:
    return list(_units(list(range(size - 1)))), 0


def _shuffled_chain(size: int) -> Log:
    order = random.Random(1).sample(range(1, size), size - 1)
    nodes = [put_node(0, f"u{unit}", "Unit") for unit in range(size)]
    return nodes + [_edge(ts, f"e{n}", "IN", f"u{n}", f"u{n - 1}") for ts, n in enumerate(order, 1)], 0


def _moving_tree(size: int) -> Log:
    """A tenth of the units get another parent, near the root as often as near the leaves."""
    rng = random.Random(1)
    events = list(_units([rng.randrange(unit) for unit in range(1, size)]))
    for ts in range(size, size + size // 10):
        unit = int(size ** rng.random())
        events.append(_edge(ts, f"e{unit}", "IN", f"u{unit}", f"u{rng.randrange(unit)}"))
    return events, 0


def _thinning_graph(size: int) -> Log:
    """A ring with four more edges from each node, of which half then go, one at a time."""
    rng = random.Random(1)
    ends = [(n, (n + 1) % size) for n in range(size)] + [
        (n // 4, rng.randrange(size)) for n in range(4 * size)
    ]
    events = [put_node(0, f"u{n}", "Unit") for n in range(size)]
    events += [_edge(0, f"e{n}", "IN", f"u{a}", f"u{b}") for n, (a, b) in enumerate(ends)]
    gone = rng.sample(range(len(ends)), len(ends) // 2)
    events += [_delete(ts, "edge", f"e{n}") for ts, n in enumerate(gone, 1)]
    left = nx.DiGraph(ends[n] for n in set(range(len(ends))).difference(gone))
    on_cycles = {n for each in nx.strongly_connected_components(left) if len(each) > 1 for n in each}
    return events, size - len(on_cycles.union(nx.nodes_with_selfloops(left)))


def _transfers(size: int) -> Log:
    """Over four days, so that a quarter count at any time. The limit is just below their sum."""
    times = [n * 4 * _DAY // size for n in range(1, size + 1)]
    counted = sum(ts > times[-1] - _DAY for ts in times)
    events = [put_node(0, "a", "Account", most=(counted * 1999 - 1) / 100), put_node(0, "b", "Shop")]
    return events + [_edge(ts, f"t{ts}", "SENT", "a", "b", at=ts, amount=19.99) for ts in times], 1


def _prices(size: int) -> Log:
    rng = random.Random(1)
    cents = [rng.randrange(1, 10**7) for _ in range(size)]
    events = [put_node(ts, f"p{ts}", "Item", price=price / 100) for ts, price in enumerate(cents)]
    total = sum(cents)
    return events, sum(10 * price * size > 19 * total for price in cents)


def _peeled(size: int) -> Log:
    """The least and the greatest go in turns, until two neighbours are left."""
    events = [put_node(0, f"p{n}", "Item", price=n) for n in random.Random(1).sample(range(size), size)]
    order = (n // 2 if n % 2 else size - 1 - n // 2 for n in range(size - 2))
    return events + [_delete(ts, "node", f"p{n}") for ts, n in enumerate(order, 1)], 1


def _waiting(size: int) -> Log:
    rng = random.Random(1)
    return [put_node(n, f"p{n}", "Item", expires=_DAY + rng.randrange(_DAY)) for n in range(size)], 0


_TRIALS = (
    Trial("a chain reaches its root", _ROOTED, 200_000, _chain),
    Trial("a chain has no cycle", _ACYCLIC, 200_000, _chain),
    Trial("a chain built in random order has no cycle", _ACYCLIC, 200_000, _shuffled_chain),
    Trial("a tree whose subtrees move reaches its root", _ROOTED, 1_000_000, _moving_tree),
    Trial("a tree whose subtrees move has no cycle", _ACYCLIC, 1_000_000, _moving_tree),
    Trial("a strongly connected graph loses half its edges", _CYCLIC, 200_000, _thinning_graph),
    Trial("one account's transfers, summed over a moving day", _DAILY, 200_000, _transfers),
    Trial("every row beside the mean of all", _NEAR_MEAN, 200_000, _prices),
    Trial("`MIN` and `MAX` lose their extremes", _SPREAD, 200_000, _peeled),
    Trial("rows that wait on `now()`", _FRESH, 1_000_000, _waiting),
)
