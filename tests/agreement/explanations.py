"""Asserts that a violation's `values` and `note` say what the reference does."""

from functools import lru_cache

from tests.reference.evaluation import evaluate
from tests.reference.grammar import parse_expression
from tests.reference.kinds import identity
from tests.reference.reads import calls_a_user, reads_an_item
from tests.reference.rules import Named, Subpattern, everything, is_pair_part, resolved


def assert_explained(history, result, violation):
    h, g = result.sighting, result.witness
    _assert_same_values(history, violation.values, h, g, violation)
    if g:
        _assert_same_values(history, violation.witness.values, g, None, violation)
    is_due = history.is_due_to_rounding(result)
    assert isinstance(violation.note, str if is_due else type(None)), (
        f"there should be {'a' if is_due else 'no'} note on rounding in {violation}"
    )


def _assert_same_values(history, values, sighting, witness, violation):
    required, optional, needs_a_subpattern = _shown(history, bool(witness))
    subpatterns = {
        text: _subpattern(history, text) for text in values if text.startswith(("EXISTS", "COUNT"))
    }
    missing = sorted(required.keys() - values.keys())
    extra = sorted(values.keys() - {*required, *optional, *subpatterns})
    assert (missing, extra) == ([], []), f"the values lack {missing} and have {extra} too in {violation}"
    assert subpatterns or not needs_a_subpattern, f"no subpattern's value in {violation}"

    for text, got in values.items():
        expression = required.get(text) or optional.get(text) or subpatterns[text]
        if got is None and isinstance(expression, Named) and calls_a_user(expression, everything):
            continue
        if isinstance(expression, Subpattern) and reads_an_item(expression, history.rule):
            continue
        matches = (witness.source, sighting.source) if is_pair_part(expression) else (sighting.source,)
        wanted = evaluate(expression, *matches)
        got = bool(got) if _is_exists(expression) else got  # It may be shown as a count.
        assert identity(got) == identity(wanted), (
            f"{text} at {sighting.ts} should be {wanted!r} in {violation}"
        )


@lru_cache
def _shown(history, has_witness):
    """By their text, what must be shown and what may. And whether some subpattern must."""
    lets = [let for let in history.rule.lets if has_witness or not is_pair_part(let)]
    named = {str(let.definition) for let in lets}
    reads = {text: read for text, read in history.reads.items() if not isinstance(read, Subpattern)}
    optional = {text: read for text, read in reads.items() if text in named}
    optional |= {let.name: let for let in lets if calls_a_user(let, everything)}
    required = {
        text: one for text, one in (reads | {let.name: let for let in lets}).items() if text not in optional
    }
    return required, optional, bool(history.reads.keys() - reads.keys() - named)


@lru_cache
def _subpattern(history, text):
    """The product has its own way to print one."""
    return resolved(parse_expression(text), history.rule.lets)


def _is_exists(expression):
    if isinstance(expression, Named):
        return _is_exists(expression.definition)
    return isinstance(expression, Subpattern) and expression.kind == "EXISTS"
