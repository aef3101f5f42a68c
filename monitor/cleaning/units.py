"""Numbers that are written as text, perhaps with a unit."""

import math
import re
from typing import NamedTuple

_DIGITS = r"[-+]?(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
_NUMBER = re.compile(_DIGITS)
_QUANTITY = re.compile(rf"([$€£¥]) ?({_DIGITS})|({_DIGITS}) ?([%$€£¥]|°?[A-Za-z]+)\.?(?: [^0-9]*)?")
_SPELLINGS = (
    "% pct percent; $ usd dollar; € eur euro; £ gbp; ¥ jpy yen; mg milligram; g gr gram; kg kilo kilogram;"
    "oz ounce; lb pound; ml millilitre milliliter; cl; l litre liter; gal gallon; mm; cm; m metre meter;"
    "km kilometre kilometer; in inch inches; ft foot feet; mi mile; ms; s sec second; min minute;"
    "h hr hour; day; wk week; month; yr year; kb; mb; gb; tb; °c; °f; kw; kwh; mph; pc piece"
)
_UNITS = {word: group.split()[0] for group in _SPELLINGS.split(";") for word in group.split()}


class Quantity(NamedTuple):
    number: float
    unit: str  # The same for all its spellings.
    spelling: str


def number_in(text: str) -> float | None:
    """If the text is a number and nothing else."""
    return number if _NUMBER.fullmatch(text) and math.isfinite(number := float(text)) else None


def quantity_in(text: str) -> Quantity | None:
    """Such as `12 oz.` or `$5`. Only well-known units count, so `221B` is none."""
    if not (found := _QUANTITY.fullmatch(text.strip())):
        return None
    digits, word = found[2] or found[3], (found[1] or found[4]).lower()
    unit, number = _UNITS.get(word) or _UNITS.get(word.removesuffix("s")), number_in(digits)
    if unit is None or number is None:
        return None
    return Quantity(number, unit, text.replace(digits, "", 1).lower().removesuffix("s"))
