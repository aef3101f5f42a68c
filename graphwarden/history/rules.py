"""A store's rules, read back from their texts."""

from functools import cache, lru_cache

from graphwarden.api.plugins import installed
from monitor.language.model import Rule
from monitor.rules import stored_rule
from snapshots.store.store import Store

_plugins = cache(installed)


@lru_cache(maxsize=16_384)
def _rule_in(text: str) -> Rule:
    return stored_rule(text, _plugins())


def stored_rules(store: Store) -> dict[str, Rule]:
    return {name: _rule_in(text) for name, text in store.rules().items()}
