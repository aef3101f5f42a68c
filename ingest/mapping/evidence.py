"""What the values of one column in one file show of its type. It is small, so each file's is kept."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import partial
from itertools import filterfalse
from typing import Any

from ingest.decoding.errors import EventError
from ingest.mapping.notation import SPACES, Notation, number_pattern
from ingest.text import cells, dates
from ingest.text.lists import bracketed_items

# What programs write for no value. The second set is also seen as real text: NA is Namibia.
NULL_WORDS = frozenset(("\\N", "NULL", "null", "Null", "(null)", "<NA>", "#N/A", "NaN", "nan", "NaT"))
LIKELY_NULL_WORDS = frozenset(("NA", "N/A", "n/a", "None"))
MOST_ODD_VALUES = 3

_SAMPLE_SIZE = 200
_MARKS = [(".", None), (",", None), (".", ","), (",", "."), (".", " "), (",", " "), (".", "'")]
_USES = {
    ".": re.compile(r"\.[0-9]"),
    ",": re.compile(r",[0-9]"),
    " ": re.compile(rf"[{SPACES}](?<=[0-9].)[0-9]"),
    "'": re.compile(r"['\u2019][0-9]"),
}
_UNIT = re.compile(r"[$€£¥₹%]")
_DIGIT = re.compile(r"[0-9]")
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,999}")
_WITH_ZERO_DECIMALS = re.compile(r"(?:0|-?[1-9][0-9]{0,14})[.,]0{1,2}")
_CODE = re.compile(r"^-?0[0-9]|^\+|^-?[0-9]+[eE][0-9]|[.,]$")  # As 007, +43, 12E3 and "1." are.
_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[T ][0-9:.,+ -]*+Z?(?:\[.*\])?)?")
_DAY_FORMATS = {
    r"\d\d?/\d\d?/\d{4}": ("%d/%m/%Y", "%m/%d/%Y"),
    r"\d\d?-\d\d?-\d{4}": ("%d-%m-%Y", "%m-%d-%Y"),
    r"\d\d?\.\d\d?\.\d{4}": ("%d.%m.%Y",),
    r"\d{4}/\d\d?/\d\d?": ("%Y/%m/%d",),
    r"\d{4}\.\d\d\.\d\d": ("%Y.%m.%d",),
    r"\d{4}-\d\d?-\d\d?": (dates.ISO_DAY,),
    r"\d\d?-[A-Za-z]{3,9}-\d{4}": ("%d-%b-%Y",),
    r"\d\d? [A-Za-z]{3,9} \d{4}": ("%d %b %Y",),
    r"[A-Za-z]{3,9} \d\d?, \d{4}": ("%b %d, %Y",),
    r"[A-Za-z]{3,9} +\d\d? \d{4}": ("%b %d %Y",),
    r"\d\d?/\d\d?/\d\d": ("%d/%m/%y", "%m/%d/%y"),
    r"\d\d\.\d\d\.\d\d": ("%d.%m.%y",),
    r"\d\d?-[A-Za-z]{3}-\d\d": ("%d-%b-%y",),
}
_ANY_DAY = re.compile(f"(?:{'|'.join(f'({shape})' for shape in _DAY_FORMATS)})(?:$|[ ,T])")
_LIST = re.compile(r"\[.*\]|\{[^:]*\}", re.DOTALL)
_GUID = re.compile(r"\{[0-9A-Fa-f-]{36}\}")


class Support(IntEnum):
    IDLE = 0  # The notation fits, but has a mark that no value uses.
    POSSIBLE = 1
    SURE = 2


class Padding(IntEnum):
    NONE = 0
    SLIGHT = 1  # It is regular, but little enough to be chance.
    REGULAR = 2  # A space after each delimiter, or values filled up to one width.
    STRAY = 3


@dataclass
class Evidence:
    file: str
    type: str | None = None  # That which most values have. None is text.
    # The notations under which they have it. There are none if the values need none, as integers do not.
    readings: dict[Notation, Support] = field(default_factory=dict)
    example: str = ""
    count: int = 0  # Of distinct values, without the words for null.
    odd: Sequence[str] = ()  # The first few values that do not have the type.
    odd_count: int = 0
    null_words: frozenset[str] = frozenset()
    padding: Padding = Padding.NONE
    padded_example: str = ""
    keeps_keys: bool = True  # Whether each value is the one way to write its number.
    has_codes: bool = False  # Such as 007 and +43.
    is_codes: bool = False  # Whether its digits have one width too, as postal codes do.
    is_typed: bool = False  # Whether the file's format has types of its own.


def evidence_in(
    texts: Iterable[str | None], file: str, delimiter: str, stated: Notation, *, may_be_null: bool = True
) -> Evidence:
    written = [text for text in dict.fromkeys(texts) if text and text not in (stated.nulls or ())]
    bare = [text.strip(SPACES) for text in written]
    distinct = dict.fromkeys(bare)
    words = distinct.keys() & (NULL_WORDS | LIKELY_NULL_WORDS) if may_be_null else set()
    for word in ("", *(stated.nulls or ())):
        words.discard(word)
        distinct.pop(word, None)
    values = [text for text in distinct if text not in words]
    found = Evidence(file, count=len(values), null_words=frozenset(words))
    if bare != written:
        found.padding, found.padded_example = _padding([text for text in written if text not in words])
    if values:
        found.example = values[0]
        if not any(test(found, values, delimiter, stated) for test in (_booleans, _dates, _numbers, _lists)):
            found.odd, found.odd_count = values[: MOST_ODD_VALUES + 1], len(values)
    return found


def typed_evidence(values: Iterable[Any], file: str) -> Evidence:
    """Of values from a format with types. Those of several types, and lists, give the type "any"."""
    present = [value for value in values if value is not None]
    found = Evidence(file, count=len(present), is_typed=True)
    kinds = set(map(type, present))
    if kinds == {str}:
        found.example = present[0]
        found.type = "date" if all(map(_ISO.fullmatch, present)) else None
        found.odd, found.odd_count = ((), 0) if found.type else (present[:1], len(present))
    elif kinds:
        found.type = "boolean" if kinds == {bool} else "number" if kinds <= {int, float} else "any"
    return found


def _padding(texts: list[str]) -> tuple[Padding, str]:
    padded = [text for text in texts if text != text.strip(SPACES)]
    if not padded:
        return Padding.NONE, ""
    bare = {text.strip(SPACES) for text in texts}
    has_twins = len(bare) < len(texts)
    if not has_twins and all(text.startswith(" ") for text in texts):
        return Padding.REGULAR, padded[0]
    if not has_twins and len(set(map(len, texts))) == 1:
        is_clear = len(padded) > 1 or "  " in padded[0]
        return Padding.REGULAR if is_clear else Padding.SLIGHT, padded[0]
    return Padding.STRAY, padded[0]


def _booleans(found: Evidence, values: list[str], _delimiter: str, stated: Notation) -> bool:
    if len(values) > _SAMPLE_SIZE:
        return False
    plain = {
        word.casefold()
        for word in ("true", "false", *(stated.true_values or ()), *(stated.false_values or ()))
    }
    others = {text for text in values if text.casefold() not in plain}
    if others and (others <= {"t", "f"} or others == {"T", "F"}) and not stated.true_values:
        # A column of f alone may hold a sex.
        found.readings = {Notation("boolean"): Support.POSSIBLE if others == {"f"} else Support.SURE}
    elif 2 * len(others) > len(values):
        return False
    else:
        found.odd, found.odd_count = sorted(others)[: MOST_ODD_VALUES + 1], len(others)
    found.type, found.keeps_keys = "boolean", set(values) <= {"true", "false"}
    return True


def _best(
    found: Evidence, type_: str, values: list[str], tests: dict[Notation, Callable[[str], Any]]
) -> list[Notation]:
    """The notations that fit the most values, if those are at least half. It fills in the type."""
    sample = values[:: len(values) // _SAMPLE_SIZE + 1]
    misses = {reading: sum(not test(text) for text in sample) for reading, test in tests.items()}
    if not misses or 2 * min(misses.values()) > len(sample):
        return []
    odd = {
        each: [*filterfalse(tests[each], values)] for each in tests if misses[each] == min(misses.values())
    }
    fewest = min(odd.values(), key=len)
    found.type, found.odd, found.odd_count = type_, fewest[: MOST_ODD_VALUES + 1], len(fewest)
    return [reading for reading in odd if odd[reading] == fewest]


def _dates(found: Evidence, values: list[str], _delimiter: str, stated: Notation) -> bool:
    if stated.type and stated.date_format in dates.COUNTS:
        return False
    found.keeps_keys = False
    if not (local := [*filterfalse(_ISO.fullmatch, values)] if _ISO.match(values[0]) else values):
        found.type = "date"
        return True
    shaped = [day for text in local[:_SAMPLE_SIZE] if (day := _ANY_DAY.match(text))]
    formats = [each for day in shaped for each in [*_DAY_FORMATS.values()][(day.lastindex or 1) - 1]]
    # A table's format need not be that of each column.
    if (own := stated.date_format) and (
        stated.type or any(_is_date(own, text) for text in local[:_SAMPLE_SIZE])
    ):
        formats = [own]
    if not formats and 2 * len(local) <= len(values):
        found.type, found.odd, found.odd_count = "date", local[: MOST_ODD_VALUES + 1], len(local)
        return True
    tests = {Notation("date", each): partial(_is_date, each) for each in dict.fromkeys(formats)}
    best = _best(found, "date", values, {**tests})
    for reading in best:
        # Two digits leave a year's century open.
        is_sure = reading.date_format == own or (len(best) == 1 and "%y" not in str(reading.date_format))
        found.readings[reading] = Support.SURE if is_sure else Support.POSSIBLE
    if best:
        found.example = next((day.string for day in shaped if day.string not in found.odd), values[0])
    return bool(best)


def _is_date(format_: str, text: str) -> bool:
    try:
        dates.iso_text(format_, text)
    except EventError:
        return False
    return not text.isdecimal()


def _numbers(found: Evidence, values: list[str], delimiter: str, stated: Notation) -> bool:
    if all(map(_INTEGER.fullmatch, values)):
        found.type, found.keeps_keys = "number", True
        return True
    if not any(map(_DIGIT.search, values[:_SAMPLE_SIZE])):
        return False
    count, values = len(values), [*filterfalse(cells.is_not_finite, values)]
    whole = "\n".join(values)
    is_stated = bool(stated.decimal or stated.thousands)
    unit = stated.unit or (symbol[0] if (symbol := _UNIT.search(whole)) else None)
    marks = [(stated.decimal_mark, stated.thousands)] if is_stated else _MARKS
    in_use = {mark for mark, use in _USES.items() if use.search(whole)}
    tests = {
        Notation("number", None, decimal, thousands, unit): number_pattern(decimal, thousands, unit).fullmatch
        for decimal, thousands in marks
        if is_stated or not thousands or thousands in in_use
    }
    if not (best := _best(found, "number", values, {**tests})):
        # A table's marks need not be those of each column.
        unstated = replace(stated, decimal=None, thousands=None)
        return is_stated and not stated.type and _numbers(found, values, delimiter, unstated)
    code = next((text for text in filter(_CODE.search, values) if tests[best[0]](text)), None)
    marked = [text for text in values if not _INTEGER.fullmatch(text) and text not in found.odd]
    found.example = code or (marked or values)[0]
    found.has_codes = bool(code)
    found.is_codes = bool(code) and len({len(text) for text in values if text.isdecimal()}) == 1
    found.keeps_keys = all(map(_WITH_ZERO_DECIMALS.fullmatch, values)) or all(
        map(cells.is_shortest_number, marked)
    )
    found.keeps_keys = found.keeps_keys and count == len(values)
    for reading in best if marked else ():
        is_sure = not code and unit == stated.unit and (is_stated or _is_sure(reading, marked, delimiter))
        found.readings[reading] = Support.SURE if is_sure else Support.POSSIBLE
        if not reading.thousands and not is_stated:
            found.readings |= {
                replace(reading, thousands=mark): Support.IDLE
                for decimal, mark in _MARKS
                if mark and decimal == reading.decimal and mark not in in_use
            }
        if not in_use & {".", ","}:
            break
    return True


def _is_sure(reading: Notation, marked: list[str], delimiter: str) -> bool:
    decimal = reading.decimal_mark
    if reading.thousands:  # One number with both marks shows which is which.
        return any(
            decimal in text and not text.partition(decimal)[0].lstrip("-").isdecimal() for text in marked
        )
    if decimal == delimiter:  # Between commas, "1,5" is as likely a list.
        return False
    return not all(cells.may_be_thousands(text, delimiter) for text in marked)


def _lists(found: Evidence, values: list[str], _delimiter: str, _stated: Notation) -> bool:
    if not all(map(_LIST.fullmatch, values)) or _GUID.fullmatch(values[0]):
        return False
    try:
        for text in values:
            bracketed_items(text)
    except EventError:
        return False
    found.type, found.readings = "list", {Notation("list"): Support.POSSIBLE}
    return True
