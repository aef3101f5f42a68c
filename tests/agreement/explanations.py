"""Asserts that a violation's `values` and `note` say what the reference does."""

from functools import lru_cache

from lark import LarkError

from tests.reference.evaluation import evaluate
from tests.reference.grammar import parse_expression
from tests.reference.kinds import identity
from tests.reference.reads import calls_a_user, is_computed, reads_an_item
from tests.reference.rules import Named, Over, Subpattern, everything, is_pair_part, reads_now, resolved


def assert_explained(history, result, violation):
    h, g = result.sighting, result.witness
    _assert_same_values(history, violation.values, h, g, violation)
    if g:
        _assert_same_values(history, violation.witness.values, g, None, violation, is_earlier=True)
    is_due = history.is_due_to_rounding(result)
    assert isinstance(violation.note, str if is_due else type(None)), (
        f"there should be {'a' if is_due else 'no'} note on rounding in {violation}"
    )


def _assert_same_values(history, values, sighting, witness, violation, is_earlier=False):
    required, optional, sorts = _shown(history, bool(witness), is_earlier)
    others = {text: _parsed(history, text) for text in values.keys() - {*required, *optional}}
    computed = {text: read for text, read in others.items() if is_computed(read)}
    missing = sorted(required.keys() - values.keys())
    missing += sorted(sorts - set(map(_sort, computed.values())))
    extra = sorted(others.keys() - computed.keys())
    assert (missing, extra) == ([], []), f"the values lack {missing} and have {extra} too in {violation}"

    for text, got in values.items():
        expression = required.get(text) or optional.get(text) or computed[text]
        if got is None and isinstance(expression, Named) and calls_a_user(expression, everything):
            continue
        if is_computed(expression) and reads_an_item(expression, history.rule):
            continue
        matches = (witness.source, sighting.source) if is_pair_part(expression) else (sighting.source,)
        wanted = evaluate(expression, *matches)
        got = bool(got) if _is_exists(expression) else got  # It may be shown as a count.
        assert identity(got) == identity(wanted), (
            f"{text} at {sighting.ts} should be {wanted!r} in {violation}"
        )


@lru_cache
def _shown(history, has_witness, is_earlier):
    """By their text, what must be shown and what may. And the sorts of computed read that must."""
    lets = [let for let in history.rule.lets if has_witness or not is_pair_part(let)]
    named = {str(let.definition) for let in lets}
    reads = {text: read for text, read in history.reads.items() if not is_computed(read)}
    optional = {text: read for text, read in reads.items() if text in named}
    optional |= {let.name: let for let in lets if calls_a_user(let, everything)}
    optional |= {let.name: let for let in lets if is_earlier and reads_now(let)}
    required = {
        text: one for text, one in (reads | {let.name: let for let in lets}).items() if text not in optional
    }
    computed = [read for text, read in history.reads.items() if is_computed(read) and text not in named]
    return required, optional, set(map(_sort, computed))


def _sort(read):
    if isinstance(read, Subpattern | Over):
        return f"{read.kind} {{ }}" if isinstance(read, Subpattern) else f"{read.kind}( OVER )"
    return "a comparison with now()"


@lru_cache
def _parsed(history, text):
    """The product has its own way to print an expression."""
    try:
        return resolved(parse_expression(text), history.rule.lets)
    except LarkError:
        return None


def _is_exists(expression):
    if isinstance(expression, Named):
        return _is_exists(expression.definition)
    return isinstance(expression, Subpattern) and expression.kind == "EXISTS"
