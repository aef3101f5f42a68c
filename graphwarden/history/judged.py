"""What a store's writer knew at one time, for readers that must agree with it."""

from collections.abc import Callable, Iterable, Sequence

from graphwarden.history.cursor import ReplayCursor
from graphwarden.history.lookback import check_kept, lacks_history, start_for
from monitor.engine.engine import Engine
from monitor.expressions.values import Functions
from monitor.language.model import Rule
from monitor.language.printer import rule_text
from snapshots.store.store import Store


def restore(
    store: Store,
    engine: Engine,
    rules: Iterable[Rule],
    ts: int,
    before_batch: Callable[[], None] = lambda: None,
) -> None:
    """Bring a new engine to that time, with those of the rules that the writer was judging then."""
    cursor = ReplayCursor(store, engine, start_for(store, ts), before_batch)
    for _ in cursor.replay({rule_text(rule): rule for rule in rules}, ts):
        pass


def kept_states(
    store: Store, rules: Sequence[Rule], ts: int | None, functions: Functions, most_rows: int
) -> dict[str, bytes]:
    """The states of the writer's own rules that look further back than retention has kept events.

    A window such as `FOREVER` still holds what those events said, and only its saved state has that.
    """
    if (sealed := store.state.sealed) is None:
        return {}
    end = sealed if ts is None else ts
    check_kept(store, end)
    start = start_for(store, end)
    known = {*(start.rules if start else ()), *store.rules().values()}
    own = [rule for rule in rules if lacks_history(store, rule, end) and rule_text(rule) in known]
    if not own:
        return {}
    with Engine([], report=False, functions=functions, most_rows=most_rows) as engine:
        restore(store, engine, own, min(end, sealed))
        engine.seal(end)
        return {name: engine.rule_state(name) for name in engine.dataflows()}
