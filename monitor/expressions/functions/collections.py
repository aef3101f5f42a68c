"""Lists, objects, and what can be read of an element."""

import json
from typing import Any

from monitor.expressions.functions.entry import (
    BOOLEAN,
    ELEMENT,
    INTEGER,
    LIST,
    NULL,
    OBJECT,
    STRING,
    VALUE,
    Function,
)
from monitor.expressions.values import identity
from monitor.language.limits import MOST_DEPTH
from snapshots.events.fields import canonical, encode_value


def _is_in(item: Any, items: list[Any]) -> bool:
    return identity(item) in map(identity, items)


def _select(whole: list[Any] | dict[str, Any], key: int | str) -> Any:
    if isinstance(whole, dict):
        return whole.get(key) if isinstance(key, str) else None
    return whole[key] if isinstance(key, int) and -len(whole) <= key < len(whole) else None


def _single(*truths: Any) -> bool | None:
    count = sum(truth is True for truth in truths)
    return count == 1 if count > 1 or all(type(truth) is bool for truth in truths) else None


def _refuse_constant(name: str) -> None:
    raise ValueError(f"{name} is not JSON")


def _is_too_deep(value: Any) -> bool:
    level = [value]
    for _ in range(MOST_DEPTH):
        containers = (each for each in level if isinstance(each, list | dict))
        if not (
            level := [
                item for each in containers for item in (each.values() if isinstance(each, dict) else each)
            ]
        ):
            return False
    return True


def _json(text: str) -> Any:
    try:
        value = json.loads(text, parse_constant=_refuse_constant)
        if _is_too_deep(value):
            return None
        encode_value(value)  # Half of a surrogate pair is valid JSON, but no text.
        return canonical(value) if isinstance(value, list | dict) else value
    except (ValueError, RecursionError):
        return None


_MEMBERSHIP, _SEQUENCE = {"x": VALUE, "list": LIST}, STRING | LIST

ENTRIES = [
    Function(
        "LIST", {"x": VALUE | NULL}, LIST, lambda *items: canonical(items), optional=1, is_variadic=True
    ),
    Function("IN", _MEMBERSHIP, BOOLEAN, _is_in),
    Function("NOT IN", _MEMBERSHIP, BOOLEAN, lambda item, items: not _is_in(item, items)),
    Function("MEMBER", {"x": OBJECT, "key": STRING}, VALUE | NULL, _select),
    Function("INDEX", {"x": LIST | OBJECT, "key": INTEGER | STRING}, VALUE | NULL, _select),
    Function(
        "||",
        {"x": _SEQUENCE, "y": _SEQUENCE},
        _SEQUENCE | NULL,
        lambda left, right: left + right if type(left) is type(right) else None,
    ),
    Function("EXACTLY ONE", {"p": VALUE | NULL}, BOOLEAN | NULL, _single, optional=1, is_variadic=True),
    Function(
        "size",
        {"x": _SEQUENCE},
        INTEGER,
        len,
        "the length of a list or a string",
        ("size([1, null])", "2"),
        is_reserved=True,
        spellings="len length char_length cardinality array_length",
        bounds=(0, None),
    ),
    Function(
        "json",
        {"s": STRING},
        VALUE | NULL,
        _json,
        "the value that JSON text holds; null if it is not JSON",
        ("""json('{"zip": "1010"}').zip""", '"1010"'),
        spellings="parse_json json_extract from_json",
    ),
    Function(
        "id",
        {"x": ELEMENT},
        STRING,
        lambda element: element.id,
        "the id of a node or an edge, as a string",
        ("id(n)", '"o1"'),
        is_reserved=True,
        spellings="elementid element_id",
    ),
    # Of an element, these three are read from the graph, as `Metadata`. Here are the other operands.
    Function(
        "keys",
        {"x": ELEMENT | OBJECT},
        LIST,
        sorted,
        "the names of an element's properties, or of an object's members, in order",
        ("keys(n.ship)", '["city", "zip"]'),
    ),
    Function(
        "labels",
        {"n": ELEMENT},
        LIST | NULL,
        lambda _edge: None,
        "a node's labels, in order",
        ("labels(n)", '["Gift", "Order"]'),
    ),
    Function(
        "type", {"e": ELEMENT}, STRING | NULL, lambda _node: None, "an edge's label", ("type(e)", '"PLACED"')
    ),
]
