"""One violation of a rule, as a line for its reader."""

import json
from collections import Counter
from collections.abc import Sequence
from typing import Any

from monitor.engine.violation import Violation
from monitor.expressions.values import identity
from monitor.language.model import Expression, Rule, Subpattern, Variable, is_read, walk
from monitor.language.printer import expression_text

_LONGEST_VALUE, _MOST_VALUES = 48, 4


def example_of(rule: Rule, violations: Sequence[Violation]) -> str:
    """Of a group, the member with the rarest value, beside one with the commonest."""
    reads = (part for part in walk(rule.require) if is_read(part) and not isinstance(part, Variable))
    shown: dict[str, Expression] = {expression_text(part): part for part in reads}
    ordered = sorted(violations, key=lambda each: [*each.match.values()])
    first = ordered[0]

    def told(match: dict[str, str], values: dict[str, Any]) -> str:
        facts = [
            f"{read.kind if isinstance(read, Subpattern) else text} is {_value(values[text])}"
            for text, read in shown.items()
            if text in values and (len(shown) <= _MOST_VALUES or not is_presence or values[text] is None)
        ]
        named = ", ".join(f"{name}={_value(id_)[1:-1]}" for name, id_ in match.items())
        return f"{named}: {', '.join(facts[:_MOST_VALUES])}" if facts else named

    is_presence = any(first.values.get(text) is None for text in shown)
    if first.group is None or first.witness is None:
        sought = (
            part for read in shown.values() if isinstance(read, Subpattern) for part in read.expressions
        )
        shown |= {expression_text(p): p for each in [*sought] for p in walk(each) if is_read(p)}
        return _one_line(told(first.match, first.values))

    def vote(each: Violation) -> object:
        return identity([each.values.get(text) for text in shown])

    group = [each for each in ordered if identity(each.group) == identity(first.group)]
    votes = Counter(map(vote, group))
    odd = min(group, key=lambda each: votes[vote(each)])
    others = [each for each in group if each is not odd and (not shown or vote(each) != vote(odd))]
    usual = max(others, key=lambda each: votes[vote(each)], default=odd.witness or odd)
    keys = ", ".join(f"{text} is {_value(value)}" for text, value in first.group.items())
    text = told(odd.match, odd.values)
    if (usual.match, usual.values) != (odd.match, odd.values):
        text += f"{'; but' if shown else ' and'} {told(usual.match, usual.values)}"
    return _one_line(f"where {keys}, {text}" if keys else text)


def _value(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= _LONGEST_VALUE else f'{text[: _LONGEST_VALUE - 2]}…"'


def _one_line(text: str) -> str:
    """It stands in a comment, which no value may end."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
