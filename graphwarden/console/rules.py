"""A store's rules, read back from their texts."""

from functools import lru_cache

from monitor.language.builder import build_rules
from monitor.language.model import Rule
from monitor.language.source import Source
from monitor.language.syntax import syntax_tree
from snapshots.store.store import Store


def stored_rules(store: Store) -> dict[str, Rule]:
    return {name: _rule_in(text) for name, text in store.rules().items()}


def origin_of(rule: Rule) -> str:
    return "mined" if dict(rule.annotations).get("origin") == "mined" else "user"


@lru_cache(maxsize=16_384)
def _rule_in(text: str) -> Rule:
    """Not validated again: the functions that it calls need not be installed here."""
    source = Source(text, "<store>")
    (rule,) = build_rules(syntax_tree(source), source)
    return rule
