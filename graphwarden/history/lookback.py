"""How much history a rule needs, and how much a store has."""

from monitor.language.model import Rule
from snapshots.events.event import TIME_LIMIT
from snapshots.events.times import format_time
from snapshots.store.records import Checkpoint
from snapshots.store.store import Store, StoreError

BEGINNING = -TIME_LIMIT - 1  # Before all events.


def first_time_read(rule: Rule, ts: int) -> int:
    distance = rule.lookback
    return BEGINNING if distance is None else max(ts - distance, BEGINNING)


def lacks_history(store: Store, rule: Rule, ts: int) -> bool:
    return store.base is not None and first_time_read(rule, ts) < store.base.sealed


def whole_from(store: Store, rule: Rule) -> int | None:
    """For a rule that lacks history: the time from which it no longer does, if there is one."""
    assert store.base is not None
    distance = rule.lookback
    return None if distance is None else store.base.sealed + distance


def partial_note(name: str, until: int | None) -> str:
    end = "for good" if until is None else f"until {format_time(until)}"
    return f"rule {name} is partial {end}: it looks further back than the store's history goes"


def start_for(store: Store, ts: int) -> Checkpoint | None:
    """Where to start reading in order to reach this time, or as early a time as is kept."""
    return store.checkpoints.up_to(ts) or store.base


def check_kept(store: Store, *times: int | None) -> None:
    for ts in times:
        if ts is not None and store.base is not None and ts < store.base.sealed:
            raise StoreError(
                f"{store.path}: {format_time(ts)} is before the oldest time that retention has kept, "
                f"{format_time(store.base.sealed)}: ask for a later time, or use a backup"
            )
