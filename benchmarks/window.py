"""A pair rule costs the same per event however long its window is.

Each millisecond one of the meters gives a reading that it has never given before, so the long window
holds a thousand times as many. Each meter is set back once, and violates until its window has passed.
"""

from collections.abc import Iterator, Sequence

from benchmarks.feeding import batches_of, put_node, seconds_to_feed, warm_engine
from benchmarks.measuring import Figure, Setting, expect
from snapshots.events.batch import EventBatch

RULE = "RULE rising MATCH (m:Meter) ACROSS 1 TO {} WHERE SAME m REQUIRE LATER(m.reading) >= m.reading;"
METERS, SHORT_MS, TIMES_AS_LONG = 1_000, 1_000, 1_000


def run(setting: Setting) -> Iterator[Figure]:
    short = max(setting.scaled(SHORT_MS), 2)
    long = short * TIMES_AS_LONG
    event_count = 2 * long
    rounds = event_count // METERS
    set_back_at = [(1 + meter * (rounds - 1) // METERS) * METERS + meter for meter in range(METERS)]
    readings = (ts - event_count * (ts >= set_back_at[ts % METERS]) for ts in range(event_count))
    batches = list(
        batches_of(put_node(ts, f"m{ts % METERS}", "Meter", reading=each) for ts, each in enumerate(readings))
    )
    long_s, short_s = (_seconds(setting, batches, window, set_back_at) for window in (long, short))
    what = f"pair rule, {event_count:,} events, a window of {long:,} ms"
    yield Figure(what, long_s, f"{short:,} ms", short_s, target=1.5)


def _seconds(setting: Setting, batches: Sequence[EventBatch], window: int, set_back_at: list[int]) -> float:
    end = int(batches[-1].ts[-1])
    expected = [(ts, "opened") for ts in set_back_at]
    expected += [(ts + window, "closed") for ts in set_back_at if ts + window <= end]

    def measure() -> float:
        found: list[tuple[int, str | None]] = []
        with warm_engine(RULE.format(window)) as engine:
            seconds = seconds_to_feed(
                engine, batches, lambda changes: found.extend((each.ts, each.change) for each in changes)
            )
        expect("changes", sorted(found), sorted(expected))
        return seconds

    return setting.best(measure)
