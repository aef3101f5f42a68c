"""A property with a closed set of values, and the rare slips for them."""

import math
from itertools import combinations

from rapidfuzz.distance import OSA

from mining.model import Settings
from mining.output.rule_builder import listed
from mining.proposal import Proposal, list_text
from mining.significance import CONVINCING
from mining.values import names
from mining.values.demands import demand
from mining.values.profile import LEAST_VALUES, Column
from monitor.cleaning.spelling import is_near_miss, is_variant
from monitor.cleaning.units import number_in

_MOST_LISTED, _MOST_SAID, _MOST_SLIPS = 12, 5, 100
_MOST_DISTINCT, _MOST_COMMON = 2000, 300
_TIMES_COMMONER = 8  # A value, than a slip for it.
_STRAY_RATIO, _STRAY_SHARE = 30, 0.003  # A value like no other is an error only if it is this rare.
_MOST_UNSEEN = 0.02  # The share of values seen once, which estimates that of values yet to come.
_SHORTEST_WORD, _LONGEST = 6, 60


def vocabulary_rule(column: Column, settings: Settings) -> Proposal | None:
    texts = column.real_texts
    size = sum(texts.values())
    if size < LEAST_VALUES or column.distinct > min(_MOST_DISTINCT, size / 4):
        return None
    if 2 * sum(count for text, count in texts.items() if number_in(text) is not None) > size:
        return None
    slips = _slips(texts)
    sound = {text: count for text, count in texts.items() if text not in slips}
    strays = _strays(sound, size)
    known = [text for text in sound if text not in strays]
    if sum(count == 1 for count in sound.values()) > _MOST_UNSEEN * size:
        return None
    broken = size - sum(sound[text] for text in known)
    is_closed = len(known) <= _MOST_LISTED and sum(sound[text] == 1 for text in known) <= len(known) / 5
    if is_closed and max(map(len, known)) <= _LONGEST and broken <= 2 * settings.allowed_misses(size):
        return _closed_set(column, known, has_slips=bool(slips), is_broken=broken > 0)
    # Among many values, some are alike by chance.
    slips = {text for text in slips if any(_is_one_slip(text, right, texts) for right in known)}
    if not slips or len(slips) > _MOST_SLIPS or max(map(len, slips)) > _LONGEST:
        return None
    require = f"{column.read} NOT IN {list_text(sorted(slips))}"
    return demand(column, "spelling", "is no misspelling of a common value", require, 0.6, is_weak=True)


def _closed_set(column: Column, known: list[str], *, has_slips: bool, is_broken: bool) -> Proposal | None:
    is_category = names.says(column.key, names.CATEGORY)
    counts = [column.texts[text] for text in known]
    if not has_slips and (len(known) == 1 or not (is_category or is_broken or _is_uneven(counts))):
        return None
    values = sorted(known)
    said = listed(map(repr, values), "or")
    if len(values) > _MOST_SAID or len(said) > _LONGEST:
        said = f"one of {len(values)} values"
    interest = (0.9 if has_slips else 0.8 if is_broken else 0.7) - (0 if is_category or has_slips else 0.3)
    interest += 0.1 * names.says(column.key, names.STATUS)
    require = f"{column.read} IN {list_text(values)}"
    return demand(column, "values", f"is {said}", require, interest, is_weak=True)


def _slips(texts: dict[str, int]) -> set[str]:
    """Where the common values are themselves alike, as codes are, only case and spaces give a slip away."""
    common = [text for text, count in texts.items() if count >= _TIMES_COMMONER][:_MOST_COMMON]
    peers = [text for text in common[:40] if _TIMES_COMMONER * texts[text] > texts[common[0]]]
    alike = {one for pair in combinations(peers, 2) if is_near_miss(*pair) for one in pair}
    is_slip = is_variant if 3 * len(alike) > len(peers) else is_near_miss
    return {
        text
        for text, count in texts.items()
        if any(_TIMES_COMMONER * count <= texts[right] and is_slip(text, right) for right in common)
    }


def _is_one_slip(text: str, right: str, counts: dict[str, int]) -> bool:
    if _TIMES_COMMONER * counts[text] > counts[right]:
        return False
    return is_variant(text, right) or (len(right) >= _SHORTEST_WORD and OSA.distance(text, right) == 1)


def _strays(sound: dict[str, int], size: int) -> set[str]:
    """The values after a cliff in the counts."""
    texts, counts = list(sound), list(sound.values())
    for place in range(1, min(len(counts), _MOST_LISTED + 1)):
        if counts[place] <= min(counts[place - 1] / _STRAY_RATIO, _STRAY_SHARE * size):
            return set(texts[place:])
    return set()


def _is_uneven(counts: list[int]) -> bool:
    """Whether they were not drawn at random, each as likely as the next."""
    mean = sum(counts) / len(counts)
    return sum(count * math.log(count / mean) for count in counts) > CONVINCING + len(counts)
