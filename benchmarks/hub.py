"""`EXISTS` costs the same per event at a hub as at a small node.

The one item that satisfies the rule comes and goes, so a search of the node's edges seldom ends early.
"""

from collections.abc import Callable, Iterator

from benchmarks.feeding import Line, batches_of, put_node, seconds_to_feed, warm_engine
from benchmarks.measuring import Figure, Setting, expect

RULE = """
RULE has_stock MATCH (s:Shop) WHERE s.open
  REQUIRE EXISTS { (s)-[:SELLS]->(i:Item) WHERE i.stock > 0 };
"""
SMALL_DEGREE = 100
TARGET = 1.5  # The same, but for tables that outgrow the processor's caches.

Round = Callable[[str], list[Line]]  # Given a sold-out item, events that close the violation and reopen it.


def run(setting: Setting) -> Iterator[Figure]:
    degree = setting.scaled(100_000)
    for what, one_round, event_count in (
        ("its edges and neighbours change", _around_the_shop, setting.scaled(300_000)),
        ("the node itself changes", _at_the_shop, setting.scaled(20_000)),
    ):
        large, small = (_seconds(setting, edges, one_round, event_count) for edges in (degree, SMALL_DEGREE))
        what = f"EXISTS at a node with {degree:,} edges, {event_count:,} events: {what}"
        yield Figure(what, large, f"{SMALL_DEGREE} edges", small, TARGET)


def _sells(op: str, item: str) -> Line:
    return {"ts": 0, "op": op, "type": "edge", "from": "shop", "label": "SELLS", "to": item}


def _patch(node: str, **props: object) -> Line:
    return {"op": "patch", "type": "node", "id": node, "props": props}


def _around_the_shop(item: str) -> list[Line]:
    stocked = [_sells("put", "stocked"), _sells("delete", "stocked")]
    return [
        *stocked,
        _sells("delete", item),
        _sells("put", item),
        _patch(item, stock=-1),
        _patch(item, stock=0),
    ]


def _at_the_shop(_: str) -> list[Line]:
    return [_patch("shop", open=False), _patch("shop", open=True)]


def _shop(degree: int) -> Iterator[Line]:
    yield put_node(0, "shop", "Shop", open=True)
    yield put_node(0, "stocked", "Item", stock=1)
    for number in range(degree):
        yield put_node(0, f"item{number}", "Item", stock=0)
        yield _sells("put", f"item{number}")


def _seconds(setting: Setting, degree: int, one_round: Round, event_count: int) -> float:
    rounds = event_count // len(one_round(""))
    events = (event for number in range(rounds) for event in one_round(f"item{number * 7919 % degree}"))
    changes = list(batches_of(event | {"ts": ts} for ts, event in enumerate(events, 1)))
    shop = list(batches_of(_shop(degree)))

    def measure() -> float:
        # Only counted: building result objects would hide the cost of matching.
        with warm_engine(RULE, report=False) as engine:
            seconds_to_feed(engine, shop)
            seconds = seconds_to_feed(engine, changes)
            counts = engine.counts()["has_stock"]
        expect("opened and closed", (counts.opened, counts.closed), (rounds + 1, rounds))
        return seconds

    return setting.best(measure)
