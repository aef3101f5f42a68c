"""A property's type, where some of its values have another: a text among numbers, or a unit stuck to one."""

from collections import Counter

from mining.model import Settings
from mining.proposal import Proposal
from mining.values.demands import demand
from mining.values.profile import Column
from monitor.cleaning.units import number_in, quantity_in

_LEAST_PLAIN = 0.3  # The share of bare numbers that shows how the rest should be written.
_ONE_SPELLING = 0.8  # If this share writes its unit alike, the unit is part of the format.


def type_rule(column: Column, settings: Settings) -> Proposal | None:
    size, read = column.size, column.read
    allowed = settings.allowed_misses(size)
    if column.text_count == size:
        return _numbers_as_text(column, settings)
    if column.number_count == size:
        return None
    explained = sum(n for text, n in column.texts.items() if quantity_in(text) or number_in(text) is not None)
    numeric = column.number_count + explained + sum(column.null_words.values())
    if size - numeric <= allowed and column.number_count >= _LEAST_PLAIN * size:
        require = f'typeof({read}) IN ["integer", "float"]'
        return demand(column, "type", "is a number", require, 0.9, is_weak=True)
    if size - column.text_count <= allowed:
        return demand(column, "type", "is text", f'typeof({read}) = "string"', 0.7)
    if column.distinct <= 20:
        flags = sum(int(n) for code, n in enumerate(column.counts) if isinstance(column.value(code), bool))
        if 0 < size - flags <= allowed:
            return demand(column, "type", "is true or false", f'typeof({read}) = "boolean"', 0.9)
    return None


def _numbers_as_text(column: Column, settings: Settings) -> Proposal | None:
    """A table's column is read as text as soon as one cell is no number."""
    texts = column.real_texts
    size = sum(texts.values())
    if not size or column.is_code:
        return None
    plain, units, spellings = 0, Counter[str](), Counter[str]()
    for text, count in texts.items():
        if number_in(text) is not None:
            plain += count
        elif quantity := quantity_in(text):
            units[quantity.unit] += count
            spellings[quantity.spelling] += count
    if size - plain - units.total() > settings.allowed_misses(size) or (
        plain == size and not column.null_words
    ):
        return None
    is_untidy = len(units) == 1 and max(spellings.values()) < _ONE_SPELLING * size
    if plain < _LEAST_PLAIN * size and not is_untidy:
        return None
    predicate = (
        "is a number, without a unit" if units.total() > size - plain - units.total() else "is a number"
    )
    return demand(column, "type", predicate, f"toFloat({column.read}) IS NOT NULL", 0.9, is_weak=True)
