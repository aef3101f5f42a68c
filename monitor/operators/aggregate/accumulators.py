"""Aggregates that can take a term back. A result depends only on the present terms."""

from monitor.expressions.kernels.numbers import NOT_SHORT, decimal_of
from monitor.expressions.program import Machine, call_host
from monitor.operators.ordering import cell, insert_in_order
from monitor.operators.rows import check_weight
from snapshots.containers.table import Table, drop_row, intern_row
from snapshots.containers.trees import Branch, detach, outermost
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Ref, Struct, Vector, i32, struct
from snapshots.values import words
from snapshots.values.words import NULL, ZERO

# `PREVIOUS` has one term at most, which is its value.
KINDS = ("EXISTS", "COUNT", "SUM", "AVG", "STDDEV", "MIN", "MAX", "PREVIOUS")
EXISTS, COUNT, SUM, AVG, STDDEV, MIN, MAX, PREVIOUS = range(len(KINDS))

_BILLION, _PLACES = 10**9, 9
_EXACT_LIMIT = 2**53  # Doubles hold all integers below it.
_TERM = 1  # A column of `Accumulators.terms`.


@struct
class Totals(Struct):
    """The sum of the short terms is in three limbs, which never carry, and so never depend on the order."""

    numbers: int  # How many of the terms are numbers.
    strings: int
    wide: int  # How many are summed in Python.
    billionths: int
    units: int
    billions: int
    terms: i32  # The root of a tree of the distinct terms.


@struct
class Accumulators(Struct):
    kind: int
    is_distinct: bool
    machine: Ref[Machine]
    add_wide: int  # The host's numbers for the methods of `WideSums`.
    wide_result: int
    counts: Vector[int]  # By accumulator, as `totals` is.
    totals: Vector[Totals]  # Empty for a count.
    terms: Table  # An accumulator and one of its terms, if distinct terms or their order matter.
    weights: Vector[int]
    branches: Vector[Branch]
    key: Vector[int]


@inline
def make_room(state: Accumulators, count: int) -> None:
    state.counts.resize(count)
    state.totals.resize(count if state.kind > COUNT else 0)


@kernel
def _call_wide(
    state: Accumulators, function: int, accumulator: int, operands: tuple[int, int, int, int]
) -> int:
    stack, mark = state.machine.stack, len(state.machine.stack)
    stack.append(ZERO + accumulator)
    for operand in operands:
        stack.append(operand)
    result = call_host(state.machine, function, mark, 0)
    stack.allot(mark)
    return result


@kernel
def _add_to_sum(state: Accumulators, accumulator: int, term: int, weight: int) -> None:
    totals, whole, billionths = state.totals[accumulator], term - ZERO, 0
    digits, places = (0.0, 0) if words.is_small(term) else decimal_of(term)
    if places == NOT_SHORT or state.kind == STDDEV:
        totals.wide += weight
        number, places = (ZERO + int(digits), places) if places > 0 else (term, 0)
        _call_wide(state, state.add_wide, accumulator, (ZERO + weight, number, ZERO + places, NULL))
        return
    if not words.is_small(term):
        whole, fraction = divmod(int(digits), 10**places)
        billionths = fraction * 10 ** (_PLACES - places)
    totals.billionths += weight * billionths
    totals.units += weight * (whole % _BILLION)
    totals.billions += weight * (whole // _BILLION)


@kernel
def _list_term(state: Accumulators, accumulator: int, term: int, weight: int) -> int:
    """Returns by how much the number of distinct terms grows."""
    state.key[0], state.key[_TERM] = ZERO + accumulator, term
    row, is_new = intern_row(state.terms, state.key, 0)
    state.weights.resize(state.terms.highest + 1)
    state.weights[row] = check_weight(state.weights[row] + weight)
    is_gone = state.weights[row] == 0
    if state.kind >= MIN:
        totals = state.totals[accumulator]
        if is_new:
            totals.terms = insert_in_order(
                state.machine, state.terms, _TERM, state.branches, totals.terms, row
            )
        if is_gone:
            totals.terms = detach(state.branches, totals.terms, row)
    if is_gone:
        drop_row(state.terms, row)
    return int(is_new) - int(is_gone)


@kernel
def add_term(state: Accumulators, accumulator: int, term: int, weight: int) -> None:
    """Equal terms must be one word. A negative weight takes a term back."""
    if term == NULL:
        return
    if state.is_distinct or state.kind >= MIN:
        weight = _list_term(state, accumulator, term, weight)
    state.counts[accumulator] = check_weight(state.counts[accumulator] + weight)
    if state.kind > COUNT and weight != 0:
        totals = state.totals[accumulator]
        totals.numbers += weight * int(words.is_number(term))
        totals.strings += weight * int(words.tag_of(term) == words.STRING)
        if state.kind < MIN and words.is_number(term):
            _add_to_sum(state, accumulator, term, weight)


@kernel
def _quotient(totals: Totals, count: int, may_be_integer: bool) -> int:
    """The sum over the count, if one division of two exact doubles gives it; else null."""
    whole, fraction = divmod(totals.billionths, _BILLION)
    if totals.wide != 0 or max(abs(totals.billions), totals.units // _BILLION) > _BILLION:
        return NULL
    whole, scale = whole + totals.units + totals.billions * _BILLION, _BILLION
    if fraction == 0 and may_be_integer:
        return ZERO + whole if abs(whole) < words.SMALL_LIMIT else NULL
    while scale > 1 and fraction % 10 == 0:
        fraction, scale = fraction // 10, scale // 10
    if max(abs(whole) + 1, count) >= _EXACT_LIMIT // scale:
        return NULL
    return words.double_word((whole * scale + fraction) / (count * scale))


@kernel
def result_of(state: Accumulators, accumulator: int) -> int:
    count, kind = state.counts[accumulator], state.kind
    if kind <= COUNT:
        return words.truth_word(count > 0) if kind == EXISTS else ZERO + count
    totals = state.totals[accumulator]
    if kind >= MIN:
        is_ordered = kind == PREVIOUS or count == totals.numbers or count == totals.strings
        extreme = outermost(state.branches, totals.terms, kind == MIN)
        return cell(state.terms, extreme, _TERM) if count > 0 and is_ordered else NULL
    if count != totals.numbers or count < kind - SUM:  # A mean needs one term, and a deviation two.
        return NULL
    quick = _quotient(totals, 1 if kind == SUM else count, kind == SUM)
    if quick != NULL:
        return quick
    carry, billionths = divmod(totals.billionths, _BILLION)
    billions, units = divmod(totals.units + carry, _BILLION)
    operands = ZERO + count, ZERO + billionths, ZERO + units, ZERO + billions + totals.billions
    return _call_wide(state, state.wide_result, accumulator, operands)
