"""Names, strings, numbers and durations: from their text, and back."""

import math
import re
from fractions import Fraction

from monitor.language.errors import RuleError, quoted
from monitor.language.limits import MOST_DIGITS
from monitor.language.model import Place
from monitor.language.tokens import is_plain_name
from snapshots.events.event import TIME_LIMIT

UNITS = {"ms": 1, "s": 1000, "m": 60_000, "h": 3_600_000, "d": 86_400_000, "w": 604_800_000}

# What people write for a unit, with the unit and how many of it they mean.
_UNIT_WORDS = {
    word: (unit, count)
    for words, unit, count in [
        ("ms milli millis millisecond milliseconds msec", "ms", 1),
        ("s sec secs second seconds", "s", 1),
        ("m min mins minute minutes", "m", 1),
        ("h hr hrs hour hours", "h", 1),
        ("d day days", "d", 1),
        ("w wk week weeks", "w", 1),
        ("mo month months", "d", 30),
        ("y yr year years", "d", 365),
    ]
    for word in words.split()
}
_NUMBER = re.compile(r"(?P<amount>(?P<digits>[0-9.]+)(?:[eE][+-]?[0-9]+)?)(?P<unit>.*)")
_ESCAPES = {"\\\\": "\\", '\\"': '"', "\\'": "'", "\\n": "\n", "\\t": "\t", "\r\n": "\n"}
_ESCAPE = re.compile(r"""\\[\\"'nt]|\r\n""")
_NEEDS_ESCAPE = re.compile(r"""["\n\t]|\\(?=[\\"'nt\n\t]|\Z)""")
_ESCAPED = {'"': '\\"', "\n": "\\n", "\t": "\\t", "\\": "\\\\"}


def name_value(text: str) -> str:
    return text[1:-1].replace("``", "`") if text.startswith("`") else str(text)


def name_text(name: str) -> str:
    return name if is_plain_name(name) else f"`{name.replace('`', '``')}`"


def string_value(text: str) -> str:
    return _ESCAPE.sub(lambda escape: _ESCAPES[escape[0]], text[1:-1])


def string_text(value: str) -> str:
    """A backslash is doubled only where it must be, so that a regular expression stays readable."""
    return '"' + _NEEDS_ESCAPE.sub(lambda special: _ESCAPED[special[0]], value) + '"'


def number_value(text: str, place: Place | None = None) -> int | float:
    """The value of a number, or the milliseconds of a duration."""
    parts = _number_parts(text, place)
    if parts["unit"]:
        return duration_value(text, place)
    if text.isdigit():
        return int(text)
    if math.isinf(value := float(text)):
        fix = "a number with a point or an exponent ends near 1.8e308; write an integer in full"
        raise RuleError(f"the number {quoted(text)} is too large", place, fix)
    return value


def duration_value(text: str, place: Place | None = None) -> int:
    """The milliseconds of a duration, computed exactly: 1.1s is 1100."""
    parts = _number_parts(text, place)
    if not parts["digits"].strip("0."):
        return 0
    # Clamping first keeps an absurd exponent from being multiplied out.
    roughly = min(max(float(parts["amount"]), 1e-30), 1e30)
    amount = Fraction(parts["amount"] if 1e-30 < roughly < 1e30 else roughly)
    milliseconds = amount * UNITS[parts["unit"] or "ms"]
    if milliseconds > TIME_LIMIT:
        fix = "the limit is 2^60 milliseconds; a window without an end is `ACROSS ... TO FOREVER`"
        raise RuleError(f"the duration {quoted(text)} is too long", place, fix)
    if milliseconds.denominator != 1:
        fix = f"write `{math.ceil(milliseconds)}ms`" if parts["unit"] else f"add a unit, as in `{text}s`"
        raise RuleError(f"the duration {quoted(text)} is not a whole number of milliseconds", place, fix)
    return int(milliseconds)


def duration_text(milliseconds: int) -> str:
    """In the largest unit that fits. People count days rather than weeks."""
    if milliseconds == 0:
        return "0"
    unit = next(unit for unit in ("d", "h", "m", "s", "ms") if milliseconds % UNITS[unit] == 0)
    return f"{milliseconds // UNITS[unit]}{unit}"


def duration_meant(amount: str, word: str) -> str | None:
    """How to write what someone meant by, say, `4` and `hours`."""
    if word.lower() not in _UNIT_WORDS or not re.fullmatch(r"[0-9]{1,18}(\.[0-9]{1,18})?", amount):
        return None
    unit, count = _UNIT_WORDS[word.lower()]
    return f"{amount if count == 1 else round(Fraction(amount) * count)}{unit}"


def _number_parts(text: str, place: Place | None) -> re.Match[str]:
    if len(text) > MOST_DIGITS:
        raise RuleError(f"this number has more than {MOST_DIGITS} digits, which is the limit", place)
    parts = _NUMBER.fullmatch(text)
    assert parts is not None, "the tokenizer found a number"
    if parts["unit"] and parts["unit"] not in UNITS:
        cause = f"{quoted(text)} is neither a number nor a duration"
        raise RuleError(cause, place, _unit_fix(text, parts["amount"], parts["unit"]))
    return parts


def _unit_fix(text: str, amount: str, unit: str) -> str:
    if unit == "M":
        return f"units are in lower case: `{amount}m` is minutes; count months in days, as in `30d`"
    if meant := duration_meant(amount, unit):
        return f"write `{meant}`"
    if re.fullmatch(r"([0-9]{1,18}(ms|[smhdw]))+", text):
        terms = re.findall(r"([0-9]+)([a-z]+)", text)
        return f"use one unit: `{duration_text(sum(int(count) * UNITS[name] for count, name in terms))}`"
    if re.fullmatch(r"[0-9_]+", text):
        return f"write {quoted(text.replace('_', ''))}"
    return f"numbers are decimal, and the units of time are {', '.join(UNITS)}"
