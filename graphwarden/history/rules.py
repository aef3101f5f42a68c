"""A store's rules, read back from their texts."""

from functools import lru_cache

from monitor.language.model import Rule
from monitor.rules import stored_rule
from snapshots.store.store import Store

_rule_in = lru_cache(maxsize=16_384)(stored_rule)


def stored_rules(store: Store) -> dict[str, Rule]:
    return {name: _rule_in(text) for name, text in store.rules().items()}


def origin_of(rule: Rule) -> str:
    return "mined" if dict(rule.annotations).get("origin") == "mined" else "user"
