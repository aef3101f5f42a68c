"""A store's rules, read back from their texts."""

from collections.abc import Iterable
from functools import cache, lru_cache

import msgspec

from graphwarden.api.plugins import installed
from graphwarden.api.rules import parse_rules
from monitor.language.errors import RuleError
from monitor.language.model import Call, Rule, walk_rule
from monitor.language.printer import rule_text
from monitor.rules import stored_rule
from snapshots.store.records import Commit, Intake
from snapshots.store.store import Store

# By a rule's text, the user's functions that it calls. The text cannot tell one from a built-in namesake.
_FUNCTIONS_NOTE = b"U"

_plugins = cache(installed)


@lru_cache(maxsize=16_384)
def _rule_in(text: str, functions: tuple[str, ...] | None) -> Rule:
    return stored_rule(text, _plugins() if functions is None else functions)


def stored_rules(store: Store) -> dict[str, Rule]:
    noted = _noted_functions(store)
    return {name: _rule_in(text, noted.get(text)) for name, text in store.rules().items()}


def runnable_rules(store: Store) -> list[Rule]:
    """The stored rules that mean here what they meant to the writer, since their functions are installed."""
    runnable, texts = [], store.rules()
    for name, stored in stored_rules(store).items():
        try:
            [rule] = parse_rules(texts[name])
        except RuleError:
            continue
        if _custom_names(rule) == _custom_names(stored) and name not in store.state.suspended:
            runnable.append(rule)
    return runnable


def note_functions(store: Store, rules: Iterable[Rule]) -> None:
    called = {rule_text(rule): names for rule in rules if (names := _custom_names(rule))}
    if called != _noted_functions(store):
        store.commit(Commit(intake=Intake(notes={_FUNCTIONS_NOTE: msgspec.json.encode(called)})))


def _noted_functions(store: Store) -> dict[str, tuple[str, ...]]:
    return msgspec.json.decode(store.note(_FUNCTIONS_NOTE) or b"{}", type=dict[str, tuple[str, ...]])


def _custom_names(rule: Rule) -> tuple[str, ...]:
    return tuple(
        sorted({part.function for part in walk_rule(rule) if isinstance(part, Call) and part.is_custom})
    )
