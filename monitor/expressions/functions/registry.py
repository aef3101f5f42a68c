"""All entries, by name in lower case for functions and as the model spells them for operators."""

from collections.abc import Mapping

from monitor.expressions.functions import (
    collections,
    conversions,
    dates,
    logic,
    numbers,
    similarity,
    text,
    time,
)
from monitor.expressions.functions.entry import Function
from monitor.language.model import Call, Expression, Operation

# By their headings in docs/expressions.md.
FAMILIES = {
    "Choices": logic.ENTRIES,
    "Numbers": numbers.ENTRIES,
    "Text": text.ENTRIES,
    "Lists, objects and elements": collections.ENTRIES,
    "Kinds and conversions": conversions.ENTRIES,
    "Dates": dates.ENTRIES,
    "Similarity": similarity.ENTRIES,
}
FUNCTIONS: Mapping[str, Function] = {
    entry.name.lower() if entry.meaning else entry.name: entry
    for family in (*FAMILIES.values(), time.ENTRIES)
    for entry in family
}
SIGNATURES = {name: entry.signature for name, entry in FUNCTIONS.items()}
HINTS = {word: f"write `{entry.usage}`" for entry in FUNCTIONS.values() for word in entry.spellings.split()}


def entry_of(expression: Expression) -> Function | None:
    """None unless it applies a built-in function, or an operator that is evaluated like one."""
    if isinstance(expression, Operation) or (isinstance(expression, Call) and not expression.is_custom):
        return FUNCTIONS.get(expression.name)
    return None
