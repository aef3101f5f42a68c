"""Keys that a database takes for equal, such as `AB` and `ab`, must give one id.

A fold errs on the side of keeping keys apart: a reference that finds no row is reported by a rule, while two
rows under one id would hide each other.
"""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

Fold = Callable[[str], str]

_BINARY = ("binary", "c")
# Those that are tailored to no language. Swedish, for one, tells å from a.
_WITHOUT_ACCENTS = re.compile(
    r"utf8(mb[34])?_(general|unicode|unicode_520|0900_ai|uca1400(_nopad)?_ai)_c[is]"
)
_DOTTED_I = re.compile(r"turkish|_tr_|azer")
_LATIN = [chr(code) for code in (*range(0xC0, 0x1E0), *range(0x1E00, 0x1EFA))]
_ALPHABETS = [chr(code) for code in (*range(0x41, 0x180), *range(0x391, 0x3AA), *range(0x400, 0x430))]


def is_collation(name: str) -> bool:
    return name.lower() in (*_BINARY, "citext") or bool(re.search(r"_(ci|cs|bin2?|w2)(_|$)", name.lower()))


@cache
def fold_of(collation: str) -> Fold | None:
    """For a collation of MySQL, MariaDB or SQL Server, or for `citext`. None if it ignores nothing."""
    name = collation.lower()
    ignores_case = name == "citext" or "ci" in name.split("_")
    pads = name not in (*_BINARY, "citext") and not re.search("_0900_|_nopad_", name)
    if not (ignores_case or pads):
        return None
    letters: dict[str, str] = {}
    if ignores_case:
        letters = {each: each.lower() for each in _ALPHABETS if len(each.lower()) == 1}
        if _DOTTED_I.search(name):
            letters = {each: small for each, small in letters.items() if each not in "ÌÍÎÏĨĪĬĮ"}
            letters |= {"I": "\N{LATIN SMALL LETTER DOTLESS I}", "İ": "i"}
    if _WITHOUT_ACCENTS.fullmatch(name):
        bases = {each: unicodedata.normalize("NFD", each)[0] for each in _LATIN}
        letters |= {each: letters.get(base, base) for each, base in bases.items() if base.isascii()}
    table = str.maketrans(letters)
    return lambda text: (text.rstrip(" ") if pads else text).translate(table)


def folded(row: Mapping[str, Any], columns: Sequence[str], collations: Sequence[str]) -> Mapping[str, Any]:
    """These columns of the row, each under its collation."""
    values = {}
    for column, collation in zip(columns, collations, strict=True):
        value, fold = row.get(column), fold_of(collation)
        values[column] = fold(value) if fold and type(value) is str else value
    return values
