"""A key rule costs the same per node however large a group grows. Every violation is reported."""

from collections.abc import Iterator

from benchmarks.feeding import batches_of, put_node, seconds_to_feed, warm_engine
from benchmarks.measuring import Figure, Setting, expect

RULE = "RULE unique_email MATCH (u:User) WHERE SAME u.email REQUIRE SAME u;"


def run(setting: Setting) -> Iterator[Figure]:
    large, *smaller = (2 * setting.scaled(half) for half in (500_000, 125_000, 50_000))
    seconds = _seconds(setting, large)
    for small in smaller:
        what = f"key rule, {large:,} nodes, half in one group"
        # Linear growth, with half as much again for tables that outgrow the processor's caches.
        yield Figure(what, seconds, f"{small:,} nodes", _seconds(setting, small), target=1.5 * large / small)


def _seconds(setting: Setting, node_count: int) -> float:
    emails = (f"user{n}@example.org" if n % 2 else "unknown@example.org" for n in range(node_count))
    batches = list(batches_of(put_node(n, f"u{n}", "User", email=email) for n, email in enumerate(emails)))

    def measure() -> float:
        reported: list[int] = []
        with warm_engine(RULE) as engine:
            seconds = seconds_to_feed(engine, batches, lambda changes: reported.append(len(changes)))
        expect("violations", sum(reported), node_count // 2)
        return seconds

    return setting.best(measure)
