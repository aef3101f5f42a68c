"""The engine on one core, over the twitch log: each shape by itself, and many rules on few patterns."""

from collections.abc import Iterator, Sequence
from functools import partial

import msgspec

from benchmarks.feeding import BATCH_SIZE, seconds_to_feed
from benchmarks.measuring import Figure, Setting, expect, seconds_of
from benchmarks.twitch import Twitch, essentials, parse_each_line
from ingest.decoding.lines import decode_lines
from monitor.engine.engine import Engine, RuleCounts
from monitor.engine.violation import Violation
from monitor.language.model import Rule
from monitor.rules import parse_rules
from snapshots.events.batch import EventBatch

SHAPES = ("path", "hub", "triangle", "diamond")

# Each has the nodes a, b and c.
PATTERNS = (
    "(a:Casual)-[:FRIEND]-(b:Mature)-[:FRIEND]-(c:Partner)",
    "(a:Casual)-[:FRIEND]-(b:Partner)-[:FRIEND]-(c:Mature)",
    "(a:Mature)-[:FRIEND]-(b:Casual)-[:FRIEND]-(c:Partner)",
    "(a:Partner)-[:FRIEND]-(b:Mature)-[:FRIEND]-(c:Partner)",
    "(a:Partner)-[:FRIEND]->(b:Partner)-[:FRIEND]->(c:Casual)",
    "(a:Casual)-[:FRIEND]->(b:Casual)-[:FRIEND]->(c:Mature)",
    "(a:Partner)-[:FRIEND]-(b:Mature)-[:FRIEND]-(c:Casual)-[:FRIEND]-(a)",
    "(a:Partner)-[:FRIEND]-(b:Partner)-[:FRIEND]-(c:Mature)-[:FRIEND]-(a)",
    "(a:Casual)-[:FRIEND]-(b:Casual)-[:FRIEND]-(c:Partner)-[:FRIEND]-(a)",
    "(a:Partner)-[:FRIEND]-(b:Mature)-[:FRIEND]-(c:Casual)-[:FRIEND]-(a), "
    "(b)-[:FRIEND]-(:Casual)-[:FRIEND]-(a)",
)
# No two ask the same, and most matches satisfy each.
DEMANDS = (
    "REQUIRE a.views <> c.views",
    "REQUIRE a.days <> c.days",
    "REQUIRE a.lang = c.lang",
    "REQUIRE a.views <> b.views",
    "WHERE b.lang = 'DE' REQUIRE b.days <> c.days",
    "WHERE a.days < 100 REQUIRE c.views < 50000000",
    "WHERE c.lang = 'FR' AND b.days > 3500 REQUIRE a.days > 200",
    "WHERE a.views < 100 REQUIRE a.days <= c.days",
    "WHERE b.days < 200 REQUIRE abs(a.days - c.days) < 3000",
    "WHERE a.days > 3000 AND c.days > 3000 REQUIRE a.views + c.views > 10000",
)


def run_shapes(setting: Setting) -> Iterator[Figure]:
    twitch = Twitch.load(setting)
    batches, rules = _batches(twitch), {rule.name: rule for rule in parse_rules(twitch.rules.read_text())}

    def measure(name: str) -> tuple[float, float]:
        found: list[Violation] = []
        with Engine([rules[name]], threads=1) as engine:
            engine.warm_up()
            whole = seconds_to_feed(engine, batches, found.extend)
            wanted = [change for change in twitch.changes if change["rule"] == name]
            expect(name, essentials(msgspec.to_builtins(found)), essentials(wanted))
            return engine.costs()[name], whole

    best = {name: min(measure(name) for _ in range(setting.repeats)) for name in SHAPES}
    log = twitch.write(setting.scratch / "twitch.jsonl")
    parsing = setting.best(partial(seconds_of, partial(parse_each_line, log)))
    each = ", ".join(f"{name} {seconds:.3f} s" for name, (seconds, _) in best.items())
    matching, whole = map(sum, zip(*best.values(), strict=True))
    yield Figure(f"matching alone, one core: {each}", matching, "json.loads loop", parsing, target=0.5)
    yield Figure("the same, and the graph kept up to date four times", whole, "json.loads loop", parsing)


def run_sharing(setting: Setting) -> Iterator[Figure]:
    """Ten sets of ten rules, each set with every pattern and every demand once, beside all at once."""
    batches = _batches(Twitch.load(setting))
    sets = [
        parse_rules(
            "".join(
                f"RULE r{shift}_{number} MATCH {pattern} {DEMANDS[(number + shift) % len(DEMANDS)]};"
                for number, pattern in enumerate(PATTERNS)
            )
        )
        for shift in range(len(DEMANDS))
    ]
    apart: dict[str, RuleCounts] = {}
    together: dict[str, RuleCounts] = {}

    def measure(rules: Sequence[Rule], counts: dict[str, RuleCounts]) -> float:
        with Engine(rules, threads=1, report=False) as engine:
            engine.warm_up()
            seconds = seconds_to_feed(engine, batches)
            expect("suspended rules", engine.suspensions(), {})
            counts.update(engine.counts())
        return seconds

    few = sum(setting.best(partial(measure, rules, apart)) for rules in sets) / len(sets)
    many = setting.best(partial(measure, [rule for rules in sets for rule in rules], together))
    expect("counts", together, apart)
    opened = sum(count.opened for count in together.values())
    what = f"100 rules on ten patterns, one core ({opened:,} violations)"
    yield Figure(what, many, "ten of them, on average", few, target=2)


def _batches(twitch: Twitch) -> list[EventBatch]:
    log = decode_lines(b"".join(twitch.node_lines + twitch.edge_lines)).batch
    return [log.slice(start, start + BATCH_SIZE) for start in range(0, len(log), BATCH_SIZE)]
