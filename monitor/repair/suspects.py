"""Nodes that are outvoted because their key is wrong, and not their values."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from monitor.expressions.values import Element, are_equal
from monitor.repair.draft import Draft
from monitor.repair.model import Cell


class Outvoted(NamedTuple):
    cell: Cell
    keys: frozenset[str]  # The element's own properties that put it in the group.


def misplaced(outvoted: Iterable[Outvoted], draft: Draft) -> dict[Cell, str]:
    """The cells to leave alone, with the reason.

    Where several of a node's values are outvoted, and all are those of a node with another key, one wrong
    key is likelier than that they all went wrong so as to fit.
    """
    by_node: defaultdict[tuple[Element, frozenset[str]], set[str]] = defaultdict(set)
    for cell, keys in outvoted:
        by_node[cell.element, keys].add(cell.key)

    def agree(one: Element, other: Element, keys: Iterable[str]) -> bool:
        return all(are_equal(draft.value(Cell(one, key)), draft.value(Cell(other, key))) for key in keys)

    reasons: dict[Cell, str] = {}
    for (node, keys), odd in by_node.items():
        if len(odd) > 1:
            alike = min((draft.nodes_with(key, draft.value(Cell(node, key))) for key in sorted(odd)), key=len)
            if twin := next((n for n in alike if agree(node, n, odd) and not agree(node, n, keys)), None):
                shared, key_text = " and ".join(sorted(odd)), " or ".join(sorted(keys))
                reason = (
                    f"`{node.id}` has the {shared} of `{twin.id}`, so its {key_text} may be what is wrong"
                )
                reasons |= {Cell(node, key): reason for key in odd}
    return reasons
