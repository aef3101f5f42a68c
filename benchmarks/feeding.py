"""Times the engine alone: events are decoded, and kernels loaded, before the clock starts."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import msgspec

from benchmarks.measuring import seconds_of
from ingest.decoding.lines import decode_lines
from monitor.engine.engine import Engine
from monitor.engine.violation import Violation
from monitor.rules import parse_rules
from snapshots.events.batch import EventBatch

BATCH_SIZE = 10_000

Line = dict[str, Any]


def put_node(ts: int, node: str, label: str, **props: object) -> Line:
    return {"ts": ts, "op": "put", "type": "node", "id": node, "labels": [label], "props": props}


def batches_of(events: Iterable[Line]) -> Iterator[EventBatch]:
    remaining, encoder = iter(events), msgspec.json.Encoder()
    while some := list(islice(remaining, BATCH_SIZE)):
        yield decode_lines(encoder.encode_lines(some)).batch


def warm_engine(rules: str, *, report: bool = True) -> Engine:
    engine = Engine(parse_rules(rules) if rules else [], report=report)
    engine.warm_up()
    return engine


def seconds_to_feed(
    engine: Engine,
    batches: Sequence[EventBatch],
    receive: Callable[[list[Violation]], object] = lambda _: None,
) -> float:
    def feed() -> None:
        for batch in batches:
            receive(engine.feed(batch))
        receive(engine.seal(int(batches[-1].ts[-1])))

    return seconds_of(feed)
