"""Searches among a rule's broken bindings, as the engine holds them: a row of words for each."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from monitor.explanation.blame import required_reads
from monitor.explanation.graph_reader import canonical
from monitor.plans.nodes import Plan
from snapshots.events.batch import Int64s
from snapshots.values import words
from snapshots.values.codec import Codec

_SPREAD = 0x1E3779B97F4A7C15
_FILTER_BITS = 16


def among(column: Int64s, wanted: Int64s) -> NDArray[np.bool_]:
    """`np.isin`, which would sort the column. A table of hashes first rules out nearly all of it."""
    if len(wanted) == 1:
        return np.asarray(column == wanted[0])
    table = np.zeros(2**_FILTER_BITS, np.bool_)
    table[_slots(wanted)] = True
    found = table[_slots(column)]
    known, hits = np.sort(wanted), column[found]
    found[found] = known[known.searchsorted(hits).clip(max=len(known) - 1)] == hits
    return found


def hashes(rows: Int64s, columns: Iterable[int]) -> Int64s:
    """One word for each row, the same for rows whose values in these columns are equal."""
    result = np.zeros(len(rows), np.int64)
    for column in columns:
        result = (result ^ canonical(rows[:, column])) * _SPREAD
        result ^= result >> 29
    return result


def binding_hashes(plan: Plan, codec: Codec, matches: Sequence[Mapping[str, str]]) -> Int64s:
    """What `hashes` gives for the variables' columns of these bindings' rows."""
    rows = np.zeros((len(matches), len(plan.rule.variables)), np.int64)
    for column, name in enumerate(plan.rule.variables):
        rows[:, column] = element_words(plan, codec, name, [match[name] for match in matches])
    return hashes(rows, variable_columns(plan))


def group_hashes(plan: Plan, codec: Codec, groups: Sequence[Mapping[str, object]]) -> Int64s:
    """Likewise for the columns of the `SAME` keys."""
    rows = np.zeros((len(groups), len(plan.group)), np.int64)
    for column, text in enumerate(plan.group):
        values = [group[text] for group in groups]
        if plan.group[text] < len(plan.rule.variables):
            rows[:, column] = element_words(
                plan, codec, plan.rule.variables[plan.group[text]], [*map(str, values)]
            )
        else:
            rows[:, column] = codec.words_of(values)
    return hashes(rows, range(len(plan.group)))


def element_words(plan: Plan, codec: Codec, variable: str, ids: Sequence[str]) -> Int64s:
    tag = words.EDGE if any(edge.name == variable for edge in plan.rule.pattern.edges) else words.NODE
    return tag << words.TAG_SHIFT | codec.words_of(ids) & words.SYMBOL_MASK


def variable_columns(plan: Plan) -> range:
    return range(len(plan.rule.variables))


def required_columns(plan: Plan) -> list[int]:
    """Those that `REQUIRE` reads."""
    names, variables = required_reads(plan.rule)
    return [plan.values[name] for name in names if name in plan.values] + [
        *map(plan.rule.variables.index, variables)
    ]


def runs(keys: Int64s) -> tuple[Int64s, Int64s, Int64s]:
    """The order that sorts the keys and, in that order, the start and the length of each run."""
    order = keys.argsort()
    ordered = keys[order]
    starts = np.flatnonzero(np.append(True, ordered[1:] != ordered[:-1])[: len(keys)])
    return order, starts, np.diff(starts, append=len(keys))


def _slots(keys: Int64s) -> Int64s:
    slots: Int64s = (keys * _SPREAD) >> (64 - _FILTER_BITS) & (2**_FILTER_BITS - 1)
    return slots
