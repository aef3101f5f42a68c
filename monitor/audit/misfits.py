"""From an expectation to the condition that finds the values which do not meet it, and to words for them."""

import unicodedata
from typing import Any

import msgspec

from monitor.audit.expectations import Expectation
from monitor.audit.finding import Mismatch
from monitor.audit.mentions import selector_in
from monitor.audit.profile import KINDS, Profile
from monitor.expressions.functions.entry import BOOLEAN, LIST, NUMBER, OBJECT, STRING, Kind
from monitor.expressions.kinds import kind_text
from monitor.language.errors import printable, quoted
from monitor.language.model import Call, Constant, Expression, Operation
from monitor.language.printer import expression_text

_TYPE_NAMES = {
    BOOLEAN: ("boolean",),
    STRING: ("string",),
    NUMBER: ("integer", "float"),
    LIST: ("list",),
    OBJECT: ("object",),
}
_TRUTHS = ("true", "false", "t", "f", "yes", "no", "y", "n", "1", "0")
_LONGEST_VALUE = 60

MISMATCHES: dict[str, Mismatch] = {
    "kind": "wrong_kind",
    "equality": "wrong_kind",
    "reading": "unreadable_value",
    "text": "near_miss",
}


def folded(text: str) -> str:
    return unicodedata.normalize("NFC", text.strip().lower())


def misfit_condition(each: Expectation, profile: Profile, has_drifted: bool) -> Expression | None:
    """None if the profile shows that no value can have been one.

    `has_drifted` is known from before the profile began, which cannot tell the order of older values.
    """
    read, seen = each.read, profile.kinds(each.owner, each.read.key)
    if each.test == "text":
        forms = {unicodedata.normalize(form, folded(text)) for text in each.texts for form in ("NFC", "NFD")}
        is_near = _is_among(Call("lower", (Call("trim", (read,)),)), *sorted(forms))
        return (
            _both(Operation("NOT", (_is_among(read, *each.texts),)), is_near)
            if forms and seen[STRING]
            else None
        )
    if each.test == "reading":
        assert isinstance(each.part, Call)
        given = each.part.operands[0]  # Of any other kind, it is a misfit of another expectation.
        return _both(_is_of(given, STRING), Operation("IS NULL", (each.part,))) if seen[STRING] else None
    expected = expected_kinds(each, profile)
    if not (wrong := [kind for kind in seen if not kind & expected]):
        return None
    if each.test == "equality" and not has_drifted and _is_mixed(each, profile, expected):
        return _converts(read, expected, wrong)
    return _is_of(read, *wrong)


def expected_kinds(each: Expectation, profile: Profile) -> Kind:
    if each.peer is None:
        return each.kinds
    seen = profile.kinds(selector_in(each.scope, each.peer.variable), each.peer.key)
    if not seen:
        return each.kinds
    seen = seen + profile.kinds(each.owner, each.read.key)
    # In a tie it is more often text that was meant as something else.
    return max((kind for kind in KINDS if kind & each.kinds), key=lambda kind: (seen[kind], kind != STRING))


def _is_mixed(each: Expectation, profile: Profile, expected: Kind) -> bool:
    """Whether values of the expected kind and of others come in turn, as they may by design."""
    for slot in profile.slots(each.owner, each.read.key):
        fitting, others = (
            [tally for kind, tally in slot.kinds.items() if bool(kind & expected) is fits]
            for fits in (True, False)
        )
        if any(one.first < other.last and other.first < one.last for one in fitting for other in others):
            return True
    return False


def _converts(read: Expression, expected: Kind, wrong: list[Kind]) -> Expression | None:
    """Whether it is the expected kind of value, written as another."""
    if expected == NUMBER and STRING in wrong:
        return _both(_is_of(read, STRING), Operation("IS NOT NULL", (Call("tofloat", (read,)),)))
    if expected == BOOLEAN:
        return _both(_is_of(read, *wrong), _is_among(Call("lower", (Call("tostring", (read,)),)), *_TRUTHS))
    return None


def _is_of(value: Expression, *kinds: Kind) -> Expression:
    return _is_among(Call("typeof", (value,)), *(name for kind in kinds for name in _TYPE_NAMES[kind]))


def _is_among(value: Expression, *texts: str) -> Expression:
    return Operation("IN", (value, Operation("LIST", tuple(map(Constant, texts)))))


def _both(first: Expression, second: Expression) -> Expression:
    return Operation("AND", (first, second))


def value_text(value: Any) -> str:
    return printable(msgspec.json.encode(value).decode())[:_LONGEST_VALUE]


def complaint(each: Expectation, profile: Profile, count: str, element: str, value: Any) -> tuple[str, str]:
    """The cause and the fix. `count` says how many values are such as this one of `element`."""
    part, read = quoted(expression_text(each.part)), expression_text(each.read)
    example = f"{count}, such as {value_text(value)} of {quoted(element)}"
    if each.test == "text":
        cause = f"{part} would have been met but for spaces, case or the form of accents by {example}"
        return cause, f"compare `lower(trim({read}))`, or mend the values; a mapping can `trim` them"
    if each.test == "reading":
        is_date = isinstance(each.part, Call) and not each.part.name.startswith(("to", "json"))
        fix = f'dates must be ISO 8601, or have their format: `datetime({read}, "%d/%m/%Y")`'
        return f"{part} cannot read {example}", fix if is_date else "mend the values, or test for them first"
    expected = expected_kinds(each, profile)
    cause = f"{part} needs {kind_text(expected)} as {quoted(read)}, and met another kind in {example}"
    return cause, f"{_conversion(each, read, expected, value)}, or declare the column's type in the mapping"


def _conversion(each: Expectation, read: str, expected: Kind, value: Any) -> str:
    if isinstance(each.part, Call) and each.part.name == "datetime":
        return f"a time that is a number needs no `datetime`: scale `{read}` to milliseconds"
    if expected == STRING:
        return f"convert it with `toString({read})`"
    if expected & NUMBER:
        return f"convert it with `toFloat({read})`, or a time with `datetime({read})`"
    return f"compare it with such values as {value_text(value)}"
