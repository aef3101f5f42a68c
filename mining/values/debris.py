"""What gets into text on its way: words for null, stray spaces and broken encodings."""

import re
from collections.abc import Iterator

from mining.output.rule_builder import listed
from mining.proposal import Proposal, list_text
from mining.values.demands import demand
from mining.values.profile import Column, Profile
from monitor.cleaning.spelling import BROKEN_ENCODING
from monitor.language.literals import string_text

_BROKEN = re.compile(BROKEN_ENCODING)
_COMMON = 0.2


def own_null_word(profile: Profile) -> str | None:
    """The word by which a table says null, if it has no other way. That is its notation, and no error."""
    if not all(column.size == len(profile.slots) for column in profile.columns):
        return None
    for word in sorted({word for column in profile.columns for word in column.null_words}):
        shares = [column.null_words.get(word, 0) / column.size for column in profile.columns]
        if sum(share >= _COMMON / 4 for share in shares) > 1 and max(shares) >= _COMMON:
            return word
    return None


def debris_rules(column: Column, notation: str | None) -> Iterator[Proposal]:
    """Each only where something breaks it, or every text would have all three."""
    read = column.read
    if words := sorted(column.null_words.keys() - {notation}):
        predicate = f"is never {listed(map(repr, words), 'or')} in place of a value"
        interest = 0.8 if sum(column.null_words.values()) > 1 else 0.55
        yield demand(
            column, "null_words", predicate, f"{read} NOT IN {list_text(words)}", interest, is_weak=True
        )
    texts = column.real_texts
    padded = sum(count for text, count in texts.items() if text != text.strip())
    if 0 < 2 * padded < sum(texts.values()):  # Where most are padded, the column has a fixed width.
        yield demand(column, "spaces", "has no stray spaces", f"{read} = trim({read})", 0.75, is_weak=True)
    if any(not text.isascii() and _BROKEN.search(text) for text in texts):
        require = f"NOT {read} =~ {string_text(f'(?s).*({BROKEN_ENCODING}).*')}"
        yield demand(column, "encoding", "has no garbled characters", require, 0.85, is_weak=True)
