"""Everyday rules on a shop's log: wide rows with UUIDs, text and dates."""

import json
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from benchmarks.feeding import Line, batches_of, seconds_to_feed, warm_engine
from benchmarks.measuring import Figure, Setting, SkippedError, expect, seconds_of
from snapshots.events.batch import EventBatch

# By name, the label of the one node that each rule matches. The first is the baseline.
_LABELS = {
    "positive_line": "Line",
    "email_shape": "Customer",
    "unique_email": "Customer",
    "shipped_after_placed": "Order",
}
_PER = 100_000
_SUMS_AND_PATHS = """
RULE order_total MATCH (o:Order) REQUIRE o.total = SUM { (o)-[:HAS]->(l:Line) RETURN l.qty * l.price };
RULE no_cycle MATCH (c:Category) REQUIRE NOT EXISTS { (c)-[:PARENT*]->(c) };
RULE rooted MATCH (c:Category) REQUIRE EXISTS { (c)-[:PARENT*0..]->(:Category {root: true}) };
"""


def run_expressions(setting: Setting) -> Iterator[Figure]:
    """A match is counted each time that its node is put or patched."""
    events = [json.loads(line) for line in shop_log(setting).read_bytes().splitlines()]
    labels = {event["id"]: event["labels"][0] for event in events if "labels" in event}
    matches = Counter(labels[each["id"]] for each in events if each["type"] == "node" and "props" in each)
    batches, rules = list(batches_of(events)), (shop_folder(setting) / "shop.rules").read_text()
    lines = (each["props"] for each in events if each.get("labels") == ["Line"])
    empty_lines = sum(line["qty"] < 1 for line in lines)
    runs = [_costs(rules, batches, empty_lines) for _ in range(setting.repeats)]
    seconds = {
        name: min(run[name] for run in runs) * _PER / matches[label] for name, label in _LABELS.items()
    }
    baseline, *others = _LABELS
    for name in others:
        yield Figure(f"`{name}`, {_PER:,} matches", seconds[name], f"`{baseline}`", seconds[baseline], 2)


def run_sums_and_paths(setting: Setting) -> Iterator[Figure]:
    lines = shop_log(setting).read_bytes().splitlines()
    events = list(map(json.loads, lines))
    batches, wrong_totals = list(batches_of(events)), _wrong_totals(events)

    def load() -> None:
        for line in lines:
            json.loads(line)

    def feed(rules: str) -> float:
        with warm_engine(rules) as engine:
            seconds = seconds_to_feed(engine, batches)
            if rules:
                expect("wrong totals", engine.counts()["order_total"].opened, wrong_totals)
        return seconds

    added = setting.best(lambda: feed(_SUMS_AND_PATHS)) - setting.best(lambda: feed(""))
    what = f"what the order total and two rules on the category tree add, {len(lines):,} events"
    yield Figure(what, added, "json.loads", setting.best(lambda: seconds_of(load)), 0.25)


def _wrong_totals(events: list[Line]) -> int:
    """An order's lines follow it in the log, and never change."""
    gaps: list[int] = []
    for event in events:
        if event.get("labels") == ["Order"]:
            gaps.append(round(100 * event["props"]["total"]))
        elif event.get("labels") == ["Line"]:
            gaps[-1] -= event["props"]["qty"] * round(100 * event["props"]["price"])
    return sum(map(bool, gaps))


def shop_log(setting: Setting) -> Path:
    script, size = shop_folder(setting) / "make.py", str(setting.scaled(1_000_000))
    subprocess.run([sys.executable, script, size, setting.scratch], check=True)
    return setting.scratch / "events.jsonl"


def shop_folder(setting: Setting) -> Path:
    if not (setting.data.parent / "shop" / "make.py").is_file():
        raise SkippedError("needs shop/make.py beside the folder given by --data")
    return setting.data.parent / "shop"


def _costs(rules: str, batches: list[EventBatch], empty_lines: int) -> dict[str, float]:
    with warm_engine(rules) as engine:
        seconds_to_feed(engine, batches)
        expect("violations of positive_line", engine.counts()["positive_line"].opened, empty_lines)
        return engine.costs()
