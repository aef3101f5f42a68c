"""The order in which a search binds a pattern's nodes: the dense core first, and leaves last."""

from collections.abc import Mapping, Sequence

from monitor.plans.nodes import Search
from monitor.plans.pattern_graphs import among, core_of, names_of, neighbours_of
from monitor.plans.terms import variables_of

# With fewer nodes left to bind, pruning candidates costs as much as trying them.
NODES_FOR_LOCAL_INDEX = 4
NODES_FOR_FULL_INDEX = 2
TRIES_BEFORE_LOCAL_INDEX = 256

_SHARE_PASSING_A_CONDITION = 0.3

Sizes = Mapping[str, int]  # By pattern element, how many in the graph have its labels. May be empty.


def choose_root(search: Search, sizes: Sizes) -> str:
    """Where a full check starts: in the core if there is one, with few candidates and many edges."""
    neighbours, core = neighbours_of(search.pattern), core_of(search.pattern)
    return min(
        (node.name for node in search.pattern.nodes if not core or node.name in core),
        key=lambda name: _candidates(search, name, sizes) / max(len(neighbours[name]), 1),
    )


def binding_order(search: Search, seeds: Sequence[str], sizes: Sizes) -> list[str]:
    """All nodes, from the seeds on, each of the others next to one before it."""
    neighbours, core = neighbours_of(search.pattern), core_of(search.pattern)
    needs = [variables_of(condition) for condition in search.conditions]
    order = list(dict.fromkeys(seeds))

    def merit(name: str) -> tuple[bool, int, int, bool, float]:
        bound = names_of(among(search.pattern, [*order, name]))
        decided = sum(needed <= bound for needed in needs)
        is_leaf = neighbours[name] <= set(order)
        links = len(neighbours[name].intersection(order))
        return name in core, links, decided, not is_leaf, -_candidates(search, name, sizes)

    while reachable := [name for name in neighbours if name not in order and neighbours[name] & set(order)]:
        order.append(max(reachable, key=merit))
    return order


def _candidates(search: Search, name: str, sizes: Sizes) -> float:
    own_conditions = sum(variables_of(condition) == {name} for condition in search.conditions)
    return (sizes.get(name, 0) + 1) * _SHARE_PASSING_A_CONDITION**own_conditions
