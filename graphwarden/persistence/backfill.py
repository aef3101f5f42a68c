"""Backfill: the windows of new rules, filled by replaying stored history."""

from collections.abc import Callable, Sequence
from itertools import groupby

from graphwarden.history.cursor import ReplayCursor
from graphwarden.history.lookback import BEGINNING, first_time_read, start_for
from monitor.engine.engine import Engine
from monitor.language.model import Rule
from snapshots.store.store import Store


def backfill(
    store: Store, rules: Sequence[Rule], side: Engine, now: int, after_batch: Callable[[], None]
) -> dict[str, bytes]:
    """Each rule's state at `now`, a sealed time. `side` is a new engine, which then has any suspensions."""
    start = start_for(store, min(first_time_read(rule, now) for rule in rules))
    cursor = ReplayCursor(store, side, start, after_batch)

    def joins_at(rule: Rule) -> int:
        return max(first_time_read(rule, now), start.sealed if start else BEGINNING)

    for ts, joining in groupby(sorted(rules, key=joins_at), joins_at):
        if ts != BEGINNING:
            cursor.move_to(ts)
        side.add_rules(list(joining))
    cursor.move_to(now)
    return {rule.name: side.rule_state(rule.name) for rule in rules if rule.name not in side.suspensions()}
