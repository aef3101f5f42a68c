"""Words that people and programs write in place of a value."""

_PLAIN = frozenset(
    {"", "-", "--", "---", "?", "??", "???", "\\n", "#n/a", "n/a", "n.a.", "null", "(null)", "<null>"}
    | {"undefined", "not available", "(blank)", "(none)", "0000-00-00", "0000-00-00 00:00:00"}
)
# Each of these is also a real value somewhere: NA is Namibia, and "none" may be a kind of discount.
_AMBIGUOUS = frozenset({"na", "nil", "none", "unknown", "missing", "empty", "tbd", "tba"})


def is_null_word(value: object) -> bool:
    if value in ("nan", "NaN"):  # Nan is a town, and NAN an airport.
        return True
    return isinstance(value, str) and (is_plain_null_word(value) or value.strip().lower() in _AMBIGUOUS)


def is_plain_null_word(text: str) -> bool:
    """Whether it can mean nothing else."""
    return text.strip().lower() in _PLAIN
