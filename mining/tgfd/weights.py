"""How likely a user is to want a TGFD. Data cannot tell what must not change from what has not yet."""

from collections.abc import Sequence

from mining.patterns.shapes import Shape
from mining.tgfd.proposals import Proposal
from mining.values import names

_LASTING = (
    names.IDENTIFIER | names.TIME | {"created", "currency", "price", "amount", "total", "qty", "quantity"}
)
_EDITABLE = names.STATUS | {
    *("name", "title", "description", "text", "note", "comment", "url", "active", "enabled"),
    *("email", "phone", "address", "street", "city", "county", "country", "zip", "postcode"),
}
_WEIGHT_OF_UNKNOWN, _WEIGHT_OF_EDITABLE = 0.8, 0.5
_WEIGHT_OF_BROKEN = 0.9
_WEIGHT_OF_REUSE, _WEIGHT_OF_STATIC, _WEIGHT_OF_NEIGHBOURS = 0.9, 0.4, 0.5


def weight_of_property(key: str) -> float:
    """By its name. An element itself has no key, and counts in full."""
    if not key or names.says(key, _LASTING):
        return 1.0
    return _WEIGHT_OF_EDITABLE if names.says(key, _EDITABLE) else _WEIGHT_OF_UNKNOWN


def weight_of(shape: Shape, group: Sequence[Proposal]) -> float:
    """What an element keeps comes first. What values imply at all times is better said by a GFD."""
    first = group[0]
    keys, dependent = first.dependency
    owners = {key.element for key in keys}
    weight = min(weight_of_property(term.key) for term in (*keys, dependent))
    weight *= 1.0 if first.is_exact else _WEIGHT_OF_BROKEN
    if any(key.key for key in keys) and not first.interval.shortest:
        is_reuse = not dependent.key and owners == {dependent.element}
        return weight * (_WEIGHT_OF_REUSE if is_reuse else _WEIGHT_OF_STATIC)
    is_own = dependent.element in owners or not dependent.key
    is_own |= shape.is_edge(dependent.element) and {*shape.link(dependent.element)[:2]} <= owners
    return weight if is_own else weight * _WEIGHT_OF_NEIGHBOURS
