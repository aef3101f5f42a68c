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

# Given a shop and one of its sold-out items, events that close its violation and reopen it.
Round = Callable[[str, str], list[Line]]


def run(setting: Setting) -> Iterator[Figure]:
    degree = setting.scaled(100_000)
    # The second baseline has as many items as the hub, so only the degree differs, and not the memory.
    baselines = {"100 edges, alone": SMALL_DEGREE, "100 edges, in as large a graph": degree}
    for what, one_round, event_count in (
        ("its edges and neighbours change", _around_the_shop, setting.scaled(300_000)),
        ("the node itself changes", _at_the_shop, setting.scaled(20_000)),
    ):
        large = _seconds(setting, degree, degree, one_round, event_count)
        what = f"EXISTS at a node with {degree:,} edges, {event_count:,} events: {what}"
        for baseline, items in baselines.items():
            yield Figure(
                what, large, baseline, _seconds(setting, items, SMALL_DEGREE, one_round, event_count), TARGET
            )


def _sells(op: str, shop: str, item: str) -> Line:
    return {"ts": 0, "op": op, "type": "edge", "from": shop, "label": "SELLS", "to": item}


def _patch(node: str, **props: object) -> Line:
    return {"op": "patch", "type": "node", "id": node, "props": props}


def _around_the_shop(shop: str, item: str) -> list[Line]:
    return [
        _sells("put", shop, "stocked"),
        _sells("delete", shop, "stocked"),
        _sells("delete", shop, item),
        _sells("put", shop, item),
        _patch(item, stock=-1),
        _patch(item, stock=0),
    ]


def _at_the_shop(shop: str, _: str) -> list[Line]:
    return [_patch(shop, open=False), _patch(shop, open=True)]


def _shop_and_item(number: int, degree: int) -> tuple[str, str]:
    return f"shop{number // degree}", f"item{number}"


def _shops(items: int, degree: int) -> Iterator[Line]:
    yield put_node(0, "stocked", "Item", stock=1)
    for number in range(items):
        shop, item = _shop_and_item(number, degree)
        if number % degree == 0:
            yield put_node(0, shop, "Shop", open=True)
        yield put_node(0, item, "Item", stock=0)
        yield _sells("put", shop, item)


def _seconds(setting: Setting, items: int, degree: int, one_round: Round, event_count: int) -> float:
    rounds, shop_count = event_count // len(one_round("", "")), len(range(0, items, degree))
    events = (
        event
        for number in range(rounds)
        for event in one_round(*_shop_and_item(number * 7919 % items, degree))
    )
    changes = list(batches_of(event | {"ts": ts} for ts, event in enumerate(events, 1)))
    shops = list(batches_of(_shops(items, degree)))

    def measure() -> float:
        # Only counted: building result objects would hide the cost of matching.
        with warm_engine(RULE, report=False) as engine:
            seconds_to_feed(engine, shops)
            seconds = seconds_to_feed(engine, changes)
            counts = engine.counts()["has_stock"]
        expect("opened and closed", (counts.opened, counts.closed), (rounds + shop_count, rounds))
        return seconds

    return setting.best(measure)
