"""The functions that rules can call."""

from collections.abc import Mapping
from types import MappingProxyType

from monitor.language.errors import RuleError, quoted
from monitor.language.tokens import KEYWORDS, is_plain_name

# By name, the number of operands.
BUILT_IN: Mapping[str, int] = MappingProxyType(
    {
        "abs": 1,
        "datetime": 1,
        "edit_distance": 2,
        "id": 1,
        "jaccard": 2,
        "lower": 1,
        "size": 1,
        "trim": 1,
        "upper": 1,
    }
)
NO_FUNCTIONS: Mapping[str, int] = MappingProxyType({})


def function_table(extra: Mapping[str, int]) -> dict[str, int]:
    """The built-in functions and users' own, by their names in lower case."""
    table = dict(BUILT_IN)
    for name, arity in extra.items():
        if not is_plain_name(name) or name.upper() in KEYWORDS:
            fix = "use letters, digits and `_`, and no keyword"
            raise RuleError(f"{quoted(name)} cannot be the name of a function", fix=fix)
        if name.lower() in table:
            fix = "choose another name; those of functions ignore case"
            raise RuleError(f"there is already a function {quoted(name.lower())}", fix=fix)
        if arity not in (1, 2):
            raise RuleError(f"the function {quoted(name)} must take 1 or 2 operands, not {arity}")
        table[name.lower()] = arity
    return table
