"""Elements that a rule would join, and that do not meet: by a value that nearly matches, or by an edge."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from monitor.audit.expectations import Expectation
from monitor.audit.finding import Finding
from monitor.audit.mentions import Mention, selector_in
from monitor.audit.misfits import folded, value_text
from monitor.audit.probe import search_for
from monitor.audit.sampling import Sampler
from monitor.language.errors import quoted
from monitor.language.printer import expression_text
from snapshots.graph.graph import Graph
from snapshots.graph.model import ABSENT
from snapshots.plurals import counted
from snapshots.values.words import STRING, TAG_SHIFT

_MOST_TEXTS = 50_000
_MANY_LOOSE = 0.1  # Of a label's edges.


def near_joins(rule: str, expected: Sequence[Expectation], sample: Sampler) -> Iterator[Finding]:
    """Of `a.x = b.y`, the texts on one side that the other has only in another spelling."""
    done = set()
    for each in expected:
        if each.test != "text" or each.peer is None or each.part in done:
            continue
        if (each.owner, each.read.key) == (selector_in(each.scope, each.peer.variable), each.peer.key):
            continue
        done.add(each.part)
        own, others = _texts(each, sample), _texts(replace(each, read=each.peer, guards=()), sample)
        spellings = {folded(text): text for text in others - own}
        if near := sorted(text for text in own - others if folded(text) in spellings):
            cause = (
                f"{quoted(expression_text(each.part))} would have been met but for spaces, case or the form "
                f"of accents by {counted(len(near), 'value')}, such as {value_text(near[0])} and "
                f"{value_text(spellings[folded(near[0])])}"
            )
            fix = "compare both sides in `lower(trim(...))`, or mend the values"
            yield Finding(rule, "near_miss", cause, fix, each.part.place, False)


def _texts(each: Expectation, sample: Sampler) -> set[str]:
    """None at all if there are too many to list: a part of them would miss exact matches."""
    found = sample(search_for(each))
    if found is None or found.scale > 1:
        return set()
    words = np.unique(found.rows[found.rows[:, 1] >> TAG_SHIFT == STRING, 1])
    return set(sample.graph.codec.values(words)) if len(words) <= _MOST_TEXTS else set()


def loose_ends(graph: Graph) -> dict[str, str]:
    """By label, words for the edges whose end never came.

    In a log a few such edges are ordinary, so there must be many, or most must nearly have an end.
    """
    if not graph.data.dormant_count:
        return {}
    edges, nodes, found = graph.data.edges.array(), graph.data.nodes.array(), {}
    labels, is_absent = edges["state"]["labels"], nodes["state"]["labels"] == ABSENT
    never_came = is_absent & (nodes["state"]["since"] == 0)
    ends = np.where(never_came[edges["source"]], edges["source"], edges["target"])
    is_loose = (labels != ABSENT) & never_came[ends]

    def ids(symbols: NDArray[np.int32]) -> list[str]:
        return graph.codec.values(symbols.astype(np.int64) | STRING << TAG_SHIFT)

    is_affordable = is_loose.any() and graph.data.node_count <= _MOST_TEXTS
    spellings = {folded(each): each for each in ids(nodes["id"][~is_absent])} if is_affordable else {}
    for label in np.unique(labels[is_loose]).tolist():
        loose = ids(nodes["id"][ends[is_loose & (labels == label)]][:_MOST_TEXTS])
        count = np.count_nonzero(is_loose & (labels == label))
        nearly = [each for each in loose if folded(each) in spellings]
        near = nearly[0] if nearly else None
        if 2 * len(nearly) > len(loose) or count >= _MANY_LOOSE * np.count_nonzero(labels == label):
            name, but = (
                graph.names()[label],
                f", though there is {quoted(spellings[folded(near)])}" if near else "",
            )
            found[name] = (
                f"{counted(int(count), f'{quoted(name)} edge')} found no node at an end, such as "
                f"{quoted(near or loose[0])}{but}"
            )
    return found


def edges_without_an_end(rule: str, named: Sequence[Mention], loose: Mapping[str, str]) -> Iterator[Finding]:
    for each in named:
        if each.is_label and each.owner.of_edge and each.name in loose:
            fix = "no rule sees such an edge; check that its end is in the input, and spelt the same"
            yield Finding(rule, "no_end", loose[each.name], fix, each.place, False)
