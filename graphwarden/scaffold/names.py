"""Labels from the names of tables and columns."""

import re
from collections.abc import Container, Iterable
from itertools import chain, count

_WORD = re.compile(r"[A-Z]+(?![a-z])[0-9]*|[A-Z]?[a-z]+[0-9]*|[0-9]+")
_IRREGULAR = {"people": "person", "children": "child", "men": "man", "women": "woman", "movies": "movie"}
_ENDINGS = (
    (r"(ss|us|is|news|series|species|alias)$", r"\1"),
    (r"(ss|tatus|[^aeiou]us|x|[^a]ch|sh|zz|alias)es$", r"\1"),
    (r"(..)ies$", r"\1y"),
    (r"(.)s$", r"\1"),
)


def words(name: str) -> list[str]:
    """`orderID`, `order_id` and `Order Id` have the same."""
    parts = re.findall(r"[^\W_]+", name)
    return [word.lower() for part in parts for word in (_WORD.findall(part) if part.isascii() else [part])]


def singular(name: str) -> list[str]:
    """The words for one row of a table, if its name is English."""
    *first, last = words(name) or ["table"]
    ending = next((each for each in _ENDINGS if re.search(each[0], last)), ("$", ""))
    return [*first, _IRREGULAR.get(last) or re.sub(*ending, last)]


def node_label(parts: Iterable[str]) -> str:
    return "".join(word.capitalize() for word in parts)


def edge_label(parts: Iterable[str]) -> str:
    return "_".join(parts).upper() or "REFERS_TO"


def unused(name: str, taken: Container[str]) -> str:
    return next(each for each in chain([name], (f"{name}_{n}" for n in count(2))) if each not in taken)
