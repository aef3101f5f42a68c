"""What reads the clock or an element's past. Operators give these their values, so they have no host code."""

from collections.abc import Callable, Sequence

from monitor.expressions.functions.entry import ELEMENT, INTEGER, NULL, VALUE, Function
from monitor.language.errors import RuleError
from monitor.language.model import Expression


def _refusal(cause: str, fix: str) -> Callable[[Sequence[Expression]], None]:
    """The parser makes a read of each right use, so a call that is left is a wrong one."""

    def refuse(operands: Sequence[Expression]) -> None:
        raise RuleError(cause, operands[0].place, fix)

    return refuse


_NO_ELEMENT = _refusal("`updated` takes a variable of a pattern", "write `updated(n)`")
_NO_PROPERTY = _refusal("`previous` takes one property", "write `previous(n.p)`, and calculate with that")

ENTRIES = [
    Function("now", {}, INTEGER, lambda: None),
    Function("updated", {"x": ELEMENT}, INTEGER, lambda _: None, check=_NO_ELEMENT),
    Function("previous", {"x.p": VALUE}, VALUE | NULL, lambda _: None, check=_NO_PROPERTY),
]
