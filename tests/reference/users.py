"""What a user might register. Each gives another kind of value, and the order of operands matters."""

from tests.reference.kinds import identity, is_number, only_on


def _never_given_null(function):
    def called(*operands):
        assert None not in operands, "a user's function was called with null"
        return function(*operands)

    return called


def _clamp(value, low, high):
    return max(low, min(value, high)) * 1.0 if all(map(_is_small, (value, low, high))) else None


def _is_small(value):
    return is_number(value) and abs(value) < 10**9


def _place(value, *choices):
    return next((place for place, one in enumerate(choices) if identity(one) == identity(value)), -1)


def _inverse(number):
    assert is_number(number), f"inverse({number!r}) was not needed"
    assert number > 0, f"inverse({number!r}) was not needed"
    return 1 / (1 + min(number, 1000))


def _gap(low, high):
    assert {type(low), type(high)} in ({int}, {float}, {int, float}, {str}), f"gap{low, high} was not needed"
    assert low < high, f"gap{low, high} was not needed"
    return high - low if _is_small(low) and _is_small(high) else None


_FUNCTIONS = {
    "two": (0, lambda: 2),
    "initial": (1, only_on(str, lambda text: text[:1] or None)),
    "words": (1, only_on(str, lambda text: text.split())),
    "starts_with": (2, only_on(str, lambda text, start: text.startswith(start))),
    "likeness": (2, only_on(str, lambda left, right: len(set(left) & set(right)) / (1 + len(set(left))))),
    "clamp": (3, _clamp),
    "record": (4, lambda k, m, first, second: {"k": k, "m": m, "l": [first, second]}),
    "place": (5, _place),
    "inverse": (1, _inverse),
    "gap": (2, _gap),
}
USER_FUNCTIONS = {name: _never_given_null(function) for name, (_, function) in _FUNCTIONS.items()}
USER_ARITIES = {name: arity for name, (arity, _) in _FUNCTIONS.items()}
PARTIAL_FUNCTIONS = {"inverse", "gap"}  # They fail outside their domain, so they need a guard.
