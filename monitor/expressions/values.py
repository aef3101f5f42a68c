"""Values as Python holds them: those of JSON, and elements. None is null."""

from collections.abc import Callable, Hashable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

Functions = Mapping[str, Callable[..., Any]]  # The user's own, by name in lower case.
NO_FUNCTIONS: Functions = MappingProxyType({})


class Element(NamedTuple):
    """The value of a variable."""

    is_edge: bool
    id: str


def is_number(value: Any) -> bool:
    return type(value) in (int, float)


def identity(value: Any) -> Hashable:
    """What equal values, and only they, have in common. Python alone takes true for 1."""
    if isinstance(value, list):
        return list, *map(identity, value)
    if isinstance(value, dict):
        return frozenset((key, identity(item)) for key, item in value.items())
    return (bool, value) if isinstance(value, bool) else value


def are_equal(one: Any, other: Any) -> bool:
    return identity(one) == identity(other)


def have_order(*values: Any) -> bool:
    return all(map(is_number, values)) or all(type(value) is str for value in values)
