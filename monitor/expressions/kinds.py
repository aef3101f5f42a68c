"""The kinds of value that an expression can have, whatever the data."""

from functools import reduce
from operator import or_

from monitor.expressions.functions.entry import (
    BOOLEAN,
    ELEMENT,
    LIST,
    NULL,
    NUMBER,
    OBJECT,
    STRING,
    VALUE,
    Kind,
)
from monitor.expressions.functions.registry import entry_of
from monitor.language.errors import one_of
from monitor.language.model import (
    LOOPS,
    QUANTIFIERS,
    Constant,
    Expression,
    History,
    Metadata,
    Operation,
    Subpattern,
    Variable,
)

ORDERED = NUMBER | STRING

_NAMES = {
    NUMBER: "a number",
    STRING: "a string",
    BOOLEAN: "a boolean",
    LIST: "a list",
    OBJECT: "an object",
    ELEMENT: "a node or an edge",
}
_OF_CONSTANT = {bool: BOOLEAN, int: NUMBER, float: NUMBER, str: STRING, type(None): NULL}


def kind_text(kind: Kind) -> str:
    return one_of([name for each, name in _NAMES.items() if each & kind] or ["null"])


def kind_of(expression: Expression) -> Kind:
    """What it can be, if it is not null. Whole numbers are not told from others."""
    match expression:
        case Constant():
            return _OF_CONSTANT[expression.kind]
        case Variable():
            return ELEMENT
        case Metadata(part=part):
            return {"type": STRING, "updated": NUMBER}.get(part, LIST)
        case Subpattern(kind="MIN" | "MAX", term=term) | History(kind="MIN" | "MAX", term=term) if term:
            return kind_of(term) & ORDERED or ORDERED
        case History(kind="PREVIOUS"):
            return VALUE
        case Subpattern() | History():
            return BOOLEAN if expression.kind == "EXISTS" else NUMBER
        case Operation("EARLIER" | "LATER", (operand,)):
            return kind_of(operand)
        case Operation("CASE", cases) | Operation("CASE OF", (_, *cases)):
            return reduce(or_, map(kind_of, [*cases[1::2], cases[-1]]))
        case Operation(operator) if operator in ("SAME", "HAS LABELS", *LOOPS):
            return LIST if operator in LOOPS and operator not in QUANTIFIERS else BOOLEAN
    gives = entry.gives & ~NULL if (entry := entry_of(expression)) else VALUE
    return gives | NUMBER if gives & NUMBER else gives
